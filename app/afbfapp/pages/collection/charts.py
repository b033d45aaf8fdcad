"""The plots of a table and of its two studies, for the page to show and for Save to write."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from afbfapp.pages.collection.columns import Columns, label_of
from afbfcore._types import BoolArray, IntArray
from afbfcore.charts import (
    Chart,
    Cloud,
    Frame,
    Shading,
    bin_edges,
    histogram,
    histograms,
    signed,
    theme,
)
from afbfcore.collection import LesionStudy, SideComparison
from afbfcore.collection.cohorts import ALL, charts
from afbfcore.collection.statistics import is_axial, rank_correlation

SIDE_FEATURES = ("mean_hurst", "hurst_index", "hurst_range")
# A column of numbers with no more values than this is a set of groups.
_FEW_VALUES = 6
_FEW_COLOURS = 4


def regions(table: Columns, x: str | None, y: str | None, colour: str | None) -> Cloud:
    if colour and table.is_numeric(colour) and len(table.distinct(colour)) > _FEW_VALUES:
        shading = Shading.by_value(table.numbers(colour))
    elif colour:
        shading = Shading.by_group(table.words(colour))
    else:
        shading = Shading(np.zeros(len(table), int), [theme.CATEGORIES[0]])
    across, up = (table.numbers(axis) if axis else np.full(len(table), np.nan) for axis in (x, y))
    axes = _axis_label(table, x or ""), _axis_label(table, y or "")
    return Cloud(Frame("Regions", axes=axes), across, up, shading)


def _axis_label(table: Columns, name: str) -> str:
    """The two estimates of a mesh's H do not compare, so a picture must say which it shows."""
    is_papers = name == "hurst" and "paper" in table.words("method")
    return f"{label_of(name)}, by the paper's method" if is_papers else label_of(name)


def included(cloud: Cloud, table: Columns) -> Cloud:
    """Without the points of the excluded rows."""
    x, y = (np.where(table.excluded, np.nan, values) for values in (cloud.x, cloud.y))
    return replace(cloud, x=x, y=y)


def correlations(cloud: Cloud, axes: dict[str, Any]) -> str:
    """Of all the points, and of each colour's if they are few. Groups has the tests."""

    def among(points: BoolArray) -> str:
        found = rank_correlation(cloud.x[points], cloud.y[points])
        return "" if np.isnan(found) else signed(found, "z.2f")

    if axes["x"] == axes["y"] or any(is_axial(axes[one] or "") for one in "xy"):
        return ""
    if not (overall := among(drawn := np.isfinite(cloud.x + cloud.y))):
        return ""
    names, shades = cloud.shading.names, cloud.shading.shades
    own = {name: among(shades == shade) for shade, name in enumerate(names)}
    apart = ", ".join(f"{name} {found}" for name, found in own.items() if found)
    text = f"Rank correlation {overall} over {drawn.sum():,} points"
    return f"{text} ({apart})" if apart and 1 < len(names) <= _FEW_COLOURS else text


def counts(cloud: Cloud, axis: str, selection: IntArray, *, named: bool = False) -> Chart:
    """A histogram of each group's "x" or "y", and of the selection. ``named`` adds a legend."""
    values, shading = getattr(cloud, axis), cloud.shading
    edges = bin_edges(values)
    groups = [
        (values[shading.shades == shade], edges, shading.colours[shade], name if named else "")
        for shade, name in enumerate(shading.names)
    ] or [(values, edges, theme.MUTED, "")]
    series = [histogram(*group, filled=not len(selection)) for group in groups]
    if len(selection):
        series = [replace(one, opacity=0.4) for one in series]
        series.append(histogram(values[selection], edges, theme.INK, "selected"))
    label = (cloud.frame.axes or ("", ""))["xy".index(axis)]
    return histograms(Frame("Histograms", axes=(label, "Regions")), series)


def sides(feature: str, found: SideComparison) -> tuple[Chart, Cloud]:
    return charts.sides(label_of(feature), found)


@dataclass(frozen=True, eq=False)
class Detection:
    """A study of lesions, with the table and the ``options`` that it was made from."""

    table: Columns
    options: dict[str, Any]
    study: LesionStudy

    @property
    def kinds(self) -> list[str]:
        return list(self.study.curves.get("novelty", [ALL]))

    def kind(self, wanted: str | None) -> str:
        return wanted if wanted in self.kinds else ALL

    def regions(self) -> Cloud:
        cloud = regions(self.table, "apparent_h", self.options["index"], None)
        took_part = np.isin(np.arange(len(self.table)), self.study.rows)
        labels = self.table.words(self.options["label"])
        shading = Shading.by_group(labels, grey=self.options["normal"])
        return replace(cloud, x=np.where(took_part, cloud.x, np.nan), shading=shading)

    def curves(self, wanted: str | None) -> Chart:
        return charts.roc_curves(self.study, self.kind(wanted))
