"""How fits, whole analyses and their comparisons are shown."""

from __future__ import annotations

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from afbfcore.charts import AnyChart, Labelled, theme
from afbfcore.display import sheets, summary
from afbfcore.display.entries import Entry, entries_chart, entries_frame, entries_of, entry
from afbfcore.display.of_models import arcs
from afbfcore.display.of_sheets import OF_PATTERN
from afbfcore.display.tables import Cell, Table
from afbfcore.display.view import View, cautions_of, charts_of, frame_of, view_of
from afbfcore.estimation import (
    Analysis,
    Comparison,
    Difference,
    FitResult,
    FitSpectrum,
    SpectralExponent,
    charts,
)
from afbfcore.model.angular import midpoints
from afbfcore.quantities import HEADLINE, OF_FIT, OF_VARIATIONS, QUANTITIES

_FIGURES = ("mean_hurst", "fractal_dimension", *OF_FIT[1:])
_CONDITIONS = (
    *("noise", "grain", "blur", "sharpening", "outer_scale", "light_degrees"),
    *("finest_scale", "coarsest_scale", "topothesy_scale", *OF_PATTERN),
)
_SYMBOLS = {"hurst": "β", "topothesy": "τ"}


def _of_fit(fit: FitResult, columns: tuple[str, ...]) -> list[Entry]:
    # The table of quantities reads a fit's figures from the analysis that holds it.
    return entries_of(SimpleNamespace(fit=fit), columns)


def _steps(fit: FitResult, name: str) -> list[Entry]:
    edges = fit._hurst.edges
    theta = midpoints(edges)
    values, ends = getattr(fit.field, name)(theta), [[None] * len(theta)] * 2
    if fit.has_intervals:
        ends = getattr(fit, f"{name}_interval")(theta)
    spec = ".2f" if name == "hurst" else ".0f" if np.median(values) >= 100 else ".3g"
    steps = [
        entry(f"{name}_{step}", f"{_SYMBOLS[name]}, {arc}", value, interval, format=spec)
        for step, (arc, value, *interval) in enumerate(
            zip(arcs(edges), values, *ends, strict=True), 1
        )
    ]
    return [Entry(replace(one.quantity, follows="mean_hurst"), one.row) for one in steps]


def _steps_table(fit: FitResult) -> Table:
    def cell(one: Entry) -> Cell:
        value, interval = one.quantity.reading(one.row)
        return Cell(value or "", interval)

    hurst, topothesy = (map(cell, _steps(fit, name)) for name in _SYMBOLS)
    rows = list(zip(map(Cell, arcs(fit._hurst.edges)), hurst, topothesy, strict=True))
    header = (
        "Direction of variation",
        "Hurst function β",
        f"Topothesy τ at {fit.field.scale:.3g} px",
    )
    return Table("", header, rows, "Small figures are 95 % intervals." if fit.has_intervals else "")


def _row(entries: list[Entry]) -> dict[str, Any]:
    return {column: cell for one in entries for column, cell in one.row.items()}


@view_of.register
def _fit_view(fit: FitResult) -> View:
    figures, conditions = _of_fit(fit, _FIGURES), _of_fit(fit, _CONDITIONS)
    finding = summary.sentence(_row(figures + conditions), fit.warnings)
    if fit.pattern:
        finding += f" It has a periodic part, which the fit leaves out: {fit.pattern}."
    title = f"{fit.method.capitalize()} fit"
    return View(title, finding, figures, [_steps_table(fit)], conditions, {}, cautions_of(fit))


@charts_of.register
def _fit_charts(fit: FitResult) -> list[AnyChart]:
    return [
        charts.hurst([Labelled("", theme.HURST, fit)]),
        charts.topothesy(fit, in_thousands=False),
        *([charts.spectrum(fit)] if fit.spectrum else []),
        charts.variogram(fit),
    ]


@view_of.register
def _analysis_view(analysis: Analysis) -> View:
    def of(columns: list[str]) -> list[Entry]:
        subjects = {"analysis": analysis, "variations": analysis.variations}
        return [one for c in columns for one in entries_of(subjects[QUANTITIES[c].subject], [c])]

    leading = [one.column for one in (sheets.HEADLINE if analysis.grain else HEADLINE)]
    band = "exponent_finest", "exponent_coarsest"
    others = (*_FIGURES, "spectral_exponent", *band, *OF_VARIATIONS, *_CONDITIONS)
    figures, more = of(leading), of([column for column in others if column not in leading])
    row = analysis.to_row()
    finding = f"{summary.sentence(row, analysis.warnings)} {summary.pattern(analysis.fit, row)}"
    if analysis.exponent and not analysis.grain:
        finding += f"The exponent holds {summary.band(QUANTITIES['spectral_exponent'], row)}."
    tables = [] if analysis.grain else [_steps_table(analysis.fit)]
    return View("Analysis", finding.strip(), figures, tables, more, {}, cautions_of(analysis))


@charts_of.register
def _analysis_charts(analysis: Analysis) -> list[AnyChart]:
    parts = analysis.fit, analysis.variations, analysis.topothesy, analysis.exponent
    return [chart for part in parts if part for chart in charts_of(part)]


@frame_of.register
def _frame_with_steps(result: FitResult | Analysis) -> Any:
    view, fit = view_of(result), result.fit if isinstance(result, Analysis) else result
    steps = [one for name in _SYMBOLS for one in _steps(fit, name)]
    return entries_frame([*view.entries, *view.more, *steps], view.cautions)


@view_of.register
def _spectrum_view(spectrum: FitSpectrum) -> View:
    used = spectrum.wavelengths[spectrum.used]
    fitted = f" from {used.min():.3g} to {used.max():.3g} px" if used.size else ""
    scatter = entry("excess_scatter", "Miss in log power, beyond chance", spectrum.excess_scatter)
    return View("Spectrum", f"The mean power by wavelength, fitted{fitted}.", [scatter])


@charts_of.register
def _spectrum_charts(spectrum: FitSpectrum) -> list[AnyChart]:
    used = spectrum.wavelengths[spectrum.used]
    span = used if used.size else spectrum.wavelengths
    return [
        charts.measured_spectrum(spectrum, (span.min(), span.max())),
        charts.residuals(spectrum),
    ]


@frame_of.register
def _spectrum_frame(spectrum: FitSpectrum) -> Any:
    import pandas as pd

    columns = {name: getattr(spectrum, name) for name in ("observed", "fitted", "used")}
    return pd.DataFrame({"wavelength": spectrum.wavelengths} | columns)


@view_of.register
def _exponent_view(exponent: SpectralExponent) -> View:
    value, ends = exponent.value, exponent.interval()
    entries = [
        entry("spectral_exponent", "Exponent", value, ends, error=exponent.error, format=".2f")
    ]
    for suffix, unit, band in ("", "px", exponent.band), ("_mm", "mm", exponent.band_mm):
        for end, length in zip(("finest", "coarsest"), band or (), strict=False):
            entries.append(
                entry(f"exponent_{end}{suffix}", f"{end.title()} wave", length, unit=unit)
            )
    finding = "Power falls as frequency to the minus this power, over this band of wavelengths."
    return View("Spectral exponent", finding, entries, cautions=cautions_of(exponent))


charts_of.register(SpectralExponent, lambda exponent: [charts.power_law(exponent)])


@view_of.register
def _comparison_view(comparison: Comparison) -> View:
    finding = comparison.grain.sentence() if comparison.grain else summary.verdict(comparison)
    entries = [one.entry() for one in summary.changes(comparison)]
    p = entry("p_value", "p, for one Hurst function", comparison.p_value, format=".2g")
    title = "Comparison: the second less the first"
    return View(title, finding, entries, more=[p], cautions=comparison.warnings)


@charts_of.register
def _comparison_charts(comparison: Comparison) -> list[AnyChart]:
    pair = [
        Labelled(name.title(), theme.category(place), getattr(comparison, name))
        for place, name in enumerate(["first", "second"])
    ]
    of_grain = charts_of(comparison.grain) if comparison.grain else []
    return [charts.difference(comparison), charts.hursts(pair), charts.topothesies(pair), *of_grain]


@view_of.register
def _difference_view(difference: Difference) -> View:
    one = entry("difference", "Difference", difference.value, difference[1:], format="+z.3g")
    return View("The second less the first", entries=[one])


@charts_of.register
def _difference_charts(difference: Difference) -> list[AnyChart]:
    return [entries_chart("", "The second less the first", view_of(difference).entries, 0)]
