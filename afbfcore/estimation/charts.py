"""The charts of a picture's estimates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from afbfcore._types import FloatArray, Spacing
from afbfcore.charts import Chart, Frame, Labelled, Raster, Series, signed, theme
from afbfcore.estimation.analysis import Analysis
from afbfcore.estimation.comparison import Comparison, compare_fits
from afbfcore.estimation.exponent import SpectralExponent
from afbfcore.estimation.fit_result import FitResult
from afbfcore.estimation.spectral.view import FitSpectrum
from afbfcore.estimation.variations.inversion import AsymptoticTopothesy
from afbfcore.estimation.variations.result import Variations
from afbfcore.estimation.variogram.curves import VariogramCurves
from afbfcore.model.field import Field
from afbfcore.model.sketch import outline

_SMOOTH = np.linspace(-np.pi / 2, np.pi / 2, 91)
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

TALLEST_BAND = 2.0
"""A band may reach this many times as high as its curve before the plot's rim cuts it."""

RESIDUAL_PALETTE, RESIDUAL_LIMITS = "PuOr_r", (-4.0, 4.0)
"""Chance leaves residuals within two or three standard deviations, which stay pale."""

_ANGLES = "Angles are directions of variation: a lobe at 0° means vertical stripes."
HURST = Frame("Hurst function β", f"Smoothness by direction, with its 95 % band. {_ANGLES}")
TOPOTHESY = Frame("Topothesy τ", f"Contrast by direction at one scale, in grey levels². {_ANGLES}")
ASYMPTOTIC = Frame("Asymptotic τ*", f"Contrast at the finest scales, with mean 1. {_ANGLES}")
INTERCEPTS = Frame("Intercepts", f"Log variation by direction: zero if isotropic. {_ANGLES}")
REGRESSION = Frame(
    "Quadratic variations",
    "The slope over the shaded scales is twice the apparent H.",
    ("Scale (px)", "Relative variation"),
    log=True,
)
VARIOGRAM = Frame(
    "Semi-variogram",
    "Dots are measured, and lines are the fitted model's, in four directions.",
    ("Lag (px)", "Relative value"),
    log=True,
)
SPECTRUM = Frame(
    "Spectrum",
    "The fit uses the shaded wavelengths.",
    ("Wavelength (px)", "Relative power"),
    log=True,
)
DIFFERENCE = Frame(
    "Difference in β",
    "One region's less the other's, with its 95 % band.",
    ("Direction of variation (°)", "Δβ"),
)


def hurst(fits: Sequence[Labelled[FitResult]]) -> Chart:
    curves = [
        _steps(fit.field.hurst, fit.has_intervals and fit.hurst_interval, label, colour)
        for label, colour, fit in fits
    ]
    return Chart(HURST, curves, (0, 1))


def hursts(fields: Sequence[Labelled[Field]]) -> Chart:
    return Chart(
        HURST, [_steps(field.hurst, None, label, colour) for label, colour, field in fields], (0, 1)
    )


def topothesy(fit: FitResult, *, in_thousands: bool = True) -> Chart:
    interval = fit.has_intervals and fit.topothesy_interval
    curve = _steps(fit.field.topothesy, interval, "", theme.TOPOTHESY)
    return topothesy_chart([curve], fit.field.scale, fit.spacing, in_thousands=in_thousands)


def topothesies(fields: Sequence[Labelled[Field]], spacing: Spacing | None = None) -> Chart:
    """Of fields that state τ at one scale, in pixels of this spacing."""
    curves = [_steps(field.topothesy, None, label, colour) for label, colour, field in fields]
    return topothesy_chart(curves, fields[0].value.scale, spacing) if fields else Chart(TOPOTHESY)


def topothesy_chart(
    curves: Sequence[Series], scale: float, spacing: Spacing | None, *, in_thousands: bool = True
) -> Chart:
    """By default in thousands or thousandths and so on, as long numbers would cover the plot."""
    power = 3 * int(np.floor((np.log10(_radii(curves)[1]) + 0.5) / 3)) if in_thousands else 0

    def scaled(values: Any) -> Any:
        return None if values is None else np.divide(values, 10.0**power)

    curves = [replace(c, y=scaled(c.y), low=scaled(c.low), high=scaled(c.high)) for c in curves]
    unit = f", ×10{str(power).translate(_SUPERSCRIPTS)}" if power else ""
    caption = f"at {_lengths([scale], spacing)}{unit}"
    return Chart(TOPOTHESY, curves, _radii(curves), caption=caption, stated_at=scale)


def asymptotic(estimate: AsymptoticTopothesy) -> Chart:
    low, high = estimate.interval(_SMOOTH)
    curve = Series(_SMOOTH, estimate(_SMOOTH), theme.TOPOTHESY, low=low, high=high)
    return Chart(ASYMPTOTIC, [curve, _level(_SMOOTH, 1)], _radii([curve]))


def intercepts(regressions: Sequence[Labelled[Variations]]) -> Chart:
    curves = []
    for label, colour, one in regressions:
        low, high = one.intercepts + np.outer([-1.96, 1.96], one.intercept_errors)
        curves.append(Series(one.directions, one.intercepts, colour, label, low=low, high=high))
    reach = 1.05 * max((np.abs(np.r_[one.low, one.high]).max() for one in curves), default=1)
    return Chart(INTERCEPTS, [*curves, _level(_SMOOTH, 0)], (-1.8 * reach, reach))


def regression(variations: Variations) -> Chart:
    # Grey levels squared make long numbers, and only the slope matters here.
    least = variations.levelled.min()
    span = variations.min_scale, variations.max_scale
    points = np.exp(variations.levelled - least)
    series = [
        Series(variations.scales, points, theme.ACCENT, style="dots", width=1.2, opacity=0.6),
        Series(span, np.exp(variations.line(span) - least), width=1.5),
    ]
    caption = _lengths([float(f"{span[0]:.2g}"), span[1]], variations.spacing)
    chart = Chart(REGRESSION, series, None, (0.85, 2.2 * span[1]), span, caption)
    return _on_object(chart, variations.spacing)


def variogram(fit: FitResult) -> Chart:
    return _on_object(variogram_curves(fit.variogram()), fit.spacing)


def variogram_curves(curves: VariogramCurves) -> Chart:
    least = np.nanmin(np.where(curves.empirical > 0, curves.empirical, np.nan))
    series = []
    for index, colour in enumerate(theme.CATEGORIES[: len(curves.directions)]):
        label = signed(np.degrees(curves.directions[index]), ".0f") + "°"
        lags = curves.lags[index]
        series.append(Series(lags, curves.empirical[index] / least, colour, style="dots"))
        series.append(Series(lags, curves.fitted[index] / least, colour, label, width=1.3))
    return Chart(VARIOGRAM, series)


def spectrum(fit: FitResult) -> Chart:
    found = fit.spectrum
    if found is None:
        return _on_object(Chart(SPECTRUM, caption="(the variogram method has none)"), fit.spacing)
    return _on_object(measured_spectrum(found, fit.scale_range), fit.spacing)


def measured_spectrum(found: FitSpectrum, span: tuple[float, float]) -> Chart:
    x, least = found.wavelengths, found.observed[found.observed > 0].min()
    observed = found.observed / least
    series = [
        Series(x, observed, theme.ACCENT, "Measured", "dots"),
        Series(x, found.fitted / least, theme.INK, "Fitted", width=1.5),
    ]
    x_range = min(x[0], span[0]) / 1.2, max(x[-1], span[1]) * 1.2
    return Chart(SPECTRUM, series, (0.4, 3 * observed.max()), x_range, span)


def residuals(found: FitSpectrum) -> Raster:
    return Raster(Frame("Residuals (σ)"), found.residuals, RESIDUAL_PALETTE, RESIDUAL_LIMITS)


def power_law(exponent: SpectralExponent) -> Chart:
    wavelengths, power = exponent._rings
    level = np.exp(np.mean(np.log(power) - exponent.value * np.log(wavelengths)))
    line = level * np.power(exponent.band, exponent.value)
    series = [
        Series(wavelengths, power, theme.ACCENT, "Measured", "dots"),
        Series(exponent.band, line, theme.INK, f"Exponent {exponent.value:.2f}", width=1.5),
    ]
    return _on_object(Chart(replace(SPECTRUM, title="Power law"), series), exponent.spacing)


def difference(comparison: Comparison) -> Chart:
    interval = comparison.has_intervals and comparison.hurst_interval
    curve = _steps(comparison.hurst, interval, "", theme.HURST)
    in_degrees = replace(curve, x=np.degrees(curve.x))
    return Chart(DIFFERENCE, [in_degrees, _level(np.array([-90, 90]), 0)], x_range=(-90, 90))


def of_variations(variations: Variations) -> list[Chart]:
    return [intercepts([Labelled("", theme.ACCENT, variations)]), regression(variations)]


def of_fit(analysis: Analysis) -> list[Chart]:
    fit = analysis.fit
    return [
        hurst([Labelled("", theme.HURST, fit)]),
        topothesy(fit),
        asymptotic(analysis.topothesy),
        variogram(fit),
    ]


def of_regions(analyses: Sequence[Labelled[Analysis]]) -> list[Chart]:
    """Several regions laid over one another, with τ restated at the first one's scale."""
    fits, fields, regressions = [], [], []
    for label, colour, one in analyses:
        first = analyses[0].value.fit
        restated = compare_fits(first, one.fit, scale=first.field.scale).second
        fits.append(Labelled(label, colour, one.fit))
        fields.append(Labelled(label, colour, restated))
        regressions.append(Labelled(label, colour, one.variations))
    spacing = fits[0].value.spacing if fits else None
    return [hurst(fits), topothesies(fields, spacing), intercepts(regressions)]


def of_comparison(pair: Sequence[Labelled[FitResult]], comparison: Comparison) -> list[Chart]:
    """``pair`` holds the two fits that were compared."""
    fields = (comparison.first, comparison.second)
    restated = [Labelled(*one[:2], field) for one, field in zip(pair, fields, strict=True)]
    return [hurst(pair), topothesies(restated, pair[0].value.spacing), difference(comparison)]


def _on_object(chart: Chart, spacing: Spacing | None) -> Chart:
    return chart.in_millimetres(spacing[1] if spacing else None)


def _lengths(pixels: Sequence[float], spacing: Spacing | None) -> str:
    pixel, unit = (spacing[1], "mm") if spacing else (1, "px")
    return "–".join(f"{pixel * one:.3g}" for one in pixels) + f" {unit}"


def _steps(function: Any, interval: Callable | bool | None, label: str, colour: str) -> Series:
    theta = outline(function)
    low, high = interval(theta) if callable(interval) else (None, None)
    return Series(theta, function(theta), colour, label, low=low, high=high)


def _level(x: FloatArray, value: float) -> Series:
    return Series(x, np.full(len(x), value), theme.MUTED, style="dashed", width=1)


def _radii(curves: Sequence[Series]) -> tuple[float, float]:
    top = max((float(np.max(one.y)) for one in curves), default=0) or 1
    bands = [float(np.max(one.high)) for one in curves if one.high is not None]
    return 0, 1.04 * min(max([top, *bands]), TALLEST_BAND * top)
