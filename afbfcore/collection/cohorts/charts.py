"""The charts of the two sides, of lesion detection and of a model of normal tissue."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import special

from afbfcore.charts import (
    Chart,
    Cloud,
    Frame,
    Series,
    Shading,
    bin_edges,
    histogram,
    histograms,
    theme,
)
from afbfcore.collection.cohorts.lesions import LesionStudy
from afbfcore.collection.cohorts.novelty import NoveltyModel
from afbfcore.collection.cohorts.roc import RocCurve
from afbfcore.collection.cohorts.sides import SIDES, SideComparison
from afbfcore.quantities import QUANTITIES

ROC = Frame("ROC", axes=("Share of normal regions flagged", "Share of lesions flagged"))
METHODS = {
    "brightness": ("Brightness alone", theme.FAINT),
    "hurst": ("High H", theme.CATEGORIES[3]),
    "novelty": ("High H and low A", theme.INK),
    "classifier": ("Classifier on H and A", theme.CATEGORIES[2]),
}


def sides(label: str, found: SideComparison) -> tuple[Chart, Cloud]:
    """The histograms of the two sides, and each patient's left against her right."""
    edges = bin_edges(np.r_[found.left, found.right])
    coloured = zip(SIDES, theme.CATEGORIES, strict=False)
    series = [histogram(getattr(found, side), edges, colour, side) for side, colour in coloured]
    shading = Shading(np.zeros(len(found.pairs), int), [theme.HURST])
    frame = Frame(f"{label}, by patient", axes=("Left", "Right"))
    cloud = Cloud(frame, found.pairs[:, 0], found.pairs[:, 1], shading, diagonal=True)
    return histograms(Frame(label, axes=(label, "Breasts")), series), cloud


def roc_curves(study: LesionStudy, kind: str) -> Chart:
    """Of every method, for one type of lesion."""
    return roc({method: by_kind[kind] for method, by_kind in study.curves.items()})


def roc(curves: Mapping[str, RocCurve], *, named: bool = True) -> Chart:
    series = [Series([0, 1], [0, 1], theme.FAINT, style="dashed", width=1)]
    for method, one in curves.items():
        name, colour = METHODS[method]
        series.append(
            Series(one.false_positives, one.true_positives, colour, name if named else "")
        )
    return Chart(ROC, series, x_range=(-0.005, 1), y_range=(0, 1.01))


def normal_tissue(model: NoveltyModel, region: tuple[float, float | None] | None = None) -> Chart:
    """The law of H, or that of the index at each H; and a ``region`` by its H and its index."""
    law, z = model.law, np.linspace(-3, 3, 61)
    hurst = law.mean + law.deviation * z
    if model.index and law.shape:
        shares = special.gammaincinv(law.shape, [0.05, 0.5, 0.95]) / law.shape
        low, median, high = np.outer(shares, np.exp(law.level + law.slope * z))
        series = [
            Series(hurst, median, theme.ACCENT, "median, and nine in ten", low=low, high=high)
        ]
        axis = QUANTITIES[model.index].label
    else:
        series, axis = [Series(hurst, np.exp(-law.surprise(hurst)), theme.ACCENT)], "Density"
    if region:
        series.append(
            Series([region[0]], [region[1] or 0], theme.INK, "this region", "dots", width=4)
        )
    return Chart(Frame("Normal tissue", axes=("Apparent H", axis)), series)
