"""How a sheet's grain and its periodic pattern are shown."""

from __future__ import annotations

from types import SimpleNamespace

import numpy as np

from afbfcore.charts import AnyChart, Chart, Frame, Series, theme
from afbfcore.display import sheets
from afbfcore.display.entries import entries_chart, entries_of, entry
from afbfcore.display.view import View, charts_of, view_of
from afbfcore.estimation import Grain, GrainComparison, Lines, Pattern
from afbfcore.quantities import OF_GRAIN, QUANTITIES

OF_PATTERN = tuple(
    column
    for column in QUANTITIES
    if column.startswith(("pattern_", "chain_")) and not column.endswith("_mm")
)
_LINES_EACH_SIDE = 3


def _holding(result: Grain | Pattern) -> SimpleNamespace:
    """The table of quantities reads these figures from the analysis that holds them."""
    return SimpleNamespace(
        grain=result, fit=SimpleNamespace(pattern=result, spacing=result.spacing)
    )


@view_of.register
def _grain_view(grain: Grain) -> View:
    entries = entries_of(_holding(grain), [*OF_GRAIN, "texture_deviation"])
    return View("Grain", entries=entries, cautions=grain._cautions)


@charts_of.register
def _grain_charts(grain: Grain) -> list[AnyChart]:
    unit = "mm" if grain.spacing else "px"
    sizes = (one for one in view_of(grain).entries if one.quantity.unit == unit)
    return [entries_chart("Grain", f"Size ({unit}), with its 95 % interval", sizes, 0)]


@view_of.register
def _comparison_view(grain: GrainComparison) -> View:
    entries = [one.entry() for one in sheets.changes(grain)]
    return View("Two sheets", grain.sentence(), entries, cautions=grain._cautions)


@charts_of.register
def _comparison_charts(grain: GrainComparison) -> list[AnyChart]:
    shares = (one.entry() for one in sheets.changes(grain) if one.unit == "%")
    return [entries_chart("Two sheets", "The second over the first (%)", shares, 0)]


@view_of.register
def _pattern_view(pattern: Pattern) -> View:
    return View("Pattern", f"It shows {pattern}.", entries_of(_holding(pattern), OF_PATTERN))


@view_of.register
def _lines_view(lines: Lines) -> View:
    angle, error = np.degrees([lines.direction, lines.direction_error])
    entries = [
        entry("pitch", "Pitch", lines.pitch, error=lines.pitch_error, unit="px", format=".4g"),
        entry("degrees", "Angle", angle, error=error, unit="°", format="z.2f"),
    ]
    return View("Parallel lines", entries=entries)


@charts_of.register
def _pattern_charts(pattern: Pattern) -> list[AnyChart]:
    return [_sketch(pattern.families)]


charts_of.register(Lines, lambda lines: [_sketch((lines,))])


def _sketch(families: tuple[Lines, ...]) -> Chart:
    """A few lines of each family, as they lie on the picture."""
    reach = _LINES_EACH_SIDE * max(one.pitch for one in families)
    series = []
    for place, (pitch, angle, *_) in enumerate(families):
        count = int(1.5 * reach / pitch)
        across = pitch * np.arange(-count, count + 1)[:, None]
        points = (
            (2 * reach * np.array([-1, 1, np.nan]) + 1j * across) * np.exp(1j * angle)
        ).ravel()
        series.append(Series(points.real, points.imag, theme.category(place), width=1.5))
    frame = Frame("Pattern", axes=("To the right (px)", "Up (px)"))
    return Chart(frame, series, (-reach, reach), (-reach, reach), is_to_scale=True)
