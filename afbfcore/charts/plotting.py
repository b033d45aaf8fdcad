"""Charts for a user's own script: in a new pyplot figure, or in axes that are given."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from afbfcore.charts import paper, theme
from afbfcore.charts.curves import Chart
from afbfcore.charts.paper import AnyChart
from afbfcore.charts.points import Cloud
from afbfcore.errors import InputError

_MOST_COLUMNS = 4
_GUIDES = theme.MUTED, theme.FAINT
_SCALES: WeakKeyDictionary[Any, float] = WeakKeyDictionary()  # of the τ that some axes hold


def plot_charts(
    charts: Sequence[AnyChart],
    ax: Any,
    label: str | None = None,
    colour: Any = None,
    *,
    for_journal: bool = False,
) -> Any:
    """`Shown.plot`. For a journal, each chart is a column wide, and one legend stands below."""
    if ax is None:
        charts = [_restyled(chart, label, colour) for chart in charts]
        rows = -(-len(charts) // _MOST_COLUMNS)
        size = (5.0, 3.6) if len(charts) == 1 else (3.2, 3.2)
        return paper.charts_figure(
            charts,
            columns=-(-len(charts) // rows),
            size=(paper.COLUMN_INCHES,) * 2 if for_journal else size,
            shared_legend=for_journal,
            in_pyplot=True,
        )
    for axes, chart in zip(_places(ax), charts, strict=False):
        if axes is not None:
            _note_scale(axes, chart)
            own = _free_colour(axes, chart) if colour is None and label else colour
            paper.draw_over(axes, _suited(_restyled(chart, label, own), axes.name == "polar"))
    return ax


def scale_shown(ax: Any) -> float | None:
    """The scale of a topothesy that these axes hold already."""
    held = (axes for axes in _places(ax) if axes is not None and axes.has_data())
    return next((_SCALES[axes] for axes in held if axes in _SCALES), None)


def _places(ax: Any) -> list[Any]:
    places = np.ravel(np.asarray(ax, dtype=object)).tolist()
    if not all(axes is None or hasattr(axes, "fill_between") for axes in places):
        raise InputError(f"ax must be Matplotlib axes, or a list of them, not {ax!r}.")
    return places


def _note_scale(axes: Any, chart: AnyChart) -> None:
    if isinstance(chart, Chart) and chart.stated_at:
        shown = scale_shown(axes) or chart.stated_at
        if not np.isclose(shown, chart.stated_at):
            text = f"These curves of τ are stated at {shown:g} and at {chart.stated_at:g} pixels."
            warnings.warn(f"{text} They do not compare.", stacklevel=5)
        _SCALES[axes] = shown


def _free_colour(axes: Any, chart: AnyChart) -> str | None:
    """Another colour, if the axes use the chart's own already."""
    used = {paper.hex_colour(line.get_color()) for line in axes.lines}
    own = {one.colour for one in getattr(chart, "series", ())} - set(_GUIDES)
    return next((one for one in theme.CATEGORIES if one not in used), None) if own & used else None


def _restyled(chart: AnyChart, label: str | None, colour: Any) -> AnyChart:
    """Guides, which are grey, keep their look."""
    if isinstance(chart, Cloud) and len(chart.shading.colours) == 1:
        colours = chart.shading.colours if colour is None else [colour]
        names = chart.shading.names if label is None else [label]
        return replace(chart, shading=replace(chart.shading, colours=colours, names=names))
    if not isinstance(chart, Chart):
        return chart
    series = list(chart.series)
    own = [at for at, one in enumerate(series) if one.colour not in _GUIDES]
    for at in own:
        if colour is not None:
            series[at] = replace(series[at], colour=paper.hex_colour(colour))
        if label is not None:
            series[at] = replace(series[at], label=label if at == own[0] else "")
    return replace(chart, series=series)


def _suited(chart: AnyChart, is_polar: bool) -> AnyChart:
    if isinstance(chart, Chart) and chart.frame.axes is None:
        return chart if is_polar else chart.unrolled()
    if is_polar:
        raise InputError(f"The chart “{chart.frame.title}” needs axes that are not polar.")
    return chart
