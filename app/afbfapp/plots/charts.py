"""What each plot of a result shows. The page draws these live, and `figures` for export."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import afbfcore as afbf
from afbfapp import theme
from afbfapp.plots.series import Series
from afbfapp.wording import signed
from afbfcore._types import FloatArray
from afbfcore.model.angular import equal_edges

Coloured = Sequence[tuple[str, str, Any]]
"""Things to lay over one another, each after its label and its colour."""

_SMOOTH = np.linspace(-np.pi / 2, np.pi / 2, 91)
_HAIR = 1e-6  # radians inside a step's edges, so that both of its corners are drawn
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

TALLEST_BAND = 2.0
"""A band may reach this many times as high as its curve before the plot's rim cuts it."""


@dataclass(frozen=True)
class Frame:
    """The title and axes of a plot. With no ``axes`` it is polar."""

    title: str
    help: str
    axes: tuple[str, str] | None = None
    log: bool = False


@dataclass(frozen=True)
class Chart:
    """``span`` is a range of the horizontal axis to shade."""

    frame: Frame
    series: Sequence[Series]
    y_range: tuple[float, float] | None = None
    x_range: tuple[float, float] | None = None
    span: tuple[float, float] | None = None
    caption: str = ""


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


def hurst(fits: Coloured) -> Chart:
    curves = [
        _steps(fit.field.hurst, fit.has_intervals and fit.hurst_interval, label, colour)
        for label, colour, fit in fits
    ]
    return Chart(HURST, curves, (0, 1))


def topothesy(fit: afbf.FitResult) -> Chart:
    interval = fit.has_intervals and fit.topothesy_interval
    curve = _steps(fit.field.topothesy, interval, "", theme.TOPOTHESY)
    return _topothesy_chart([curve], fit.field.scale)


def topothesies(fields: Coloured) -> Chart:
    """Of fields that state τ at one scale."""
    curves = [_steps(field.topothesy, None, label, colour) for label, colour, field in fields]
    return _topothesy_chart(curves, fields[0][2].scale) if fields else Chart(TOPOTHESY, [], (0, 1))


def _topothesy_chart(curves: Sequence[Series], scale: float) -> Chart:
    """In thousands or thousandths and so on, since long numbers would cover a polar plot."""
    power = 3 * int(np.floor((np.log10(_radii(curves)[1]) + 0.5) / 3))

    def scaled(values: Any) -> Any:
        return None if values is None else np.divide(values, 10.0**power)

    curves = [replace(c, y=scaled(c.y), low=scaled(c.low), high=scaled(c.high)) for c in curves]
    unit = f", ×10{str(power).translate(_SUPERSCRIPTS)}" if power else ""
    return Chart(TOPOTHESY, curves, _radii(curves), caption=f"at {scale:.3g} px{unit}")


def asymptotic(estimate: afbf.AsymptoticTopothesy) -> Chart:
    low, high = estimate.interval(_SMOOTH)
    curve = Series(_SMOOTH, estimate(_SMOOTH), theme.TOPOTHESY, low=low, high=high)
    return Chart(ASYMPTOTIC, [curve, _level(_SMOOTH, 1)], _radii([curve]))


def intercepts(regressions: Coloured) -> Chart:
    curves = []
    for label, colour, one in regressions:
        low, high = one.intercepts + np.outer([-1.96, 1.96], one.intercept_errors)
        curves.append(Series(one.directions, one.intercepts, colour, label, low=low, high=high))
    reach = 1.05 * max((np.abs(np.r_[one.low, one.high]).max() for one in curves), default=1)
    return Chart(INTERCEPTS, [*curves, _level(_SMOOTH, 0)], (-1.8 * reach, reach))


def regression(variations: afbf.Variations) -> Chart:
    # Grey levels squared make long numbers, and only the slope matters here.
    least = variations.levelled.min()
    span = variations.min_scale, variations.max_scale
    points = np.exp(variations.levelled - least)
    series = [
        Series(variations.scales, points, theme.ACCENT, style="dots", width=1.2, opacity=0.6),
        Series(span, np.exp(variations.line(span) - least), width=1.5),
    ]
    caption = f"{span[0]:.2g}–{span[1]:.3g} px"
    return Chart(REGRESSION, series, None, (0.85, 2.2 * span[1]), span, caption)


def variogram(fit: afbf.FitResult) -> Chart:
    curves = fit.variogram()
    least = np.nanmin(np.where(curves.empirical > 0, curves.empirical, np.nan))
    series = []
    for index, colour in enumerate(theme.CATEGORIES[: len(curves.directions)]):
        label = signed(np.degrees(curves.directions[index]), ".0f") + "°"
        lags = curves.lags[index]
        series.append(Series(lags, curves.empirical[index] / least, colour, style="dots"))
        series.append(Series(lags, curves.fitted[index] / least, colour, label, width=1.3))
    return Chart(VARIOGRAM, series)


def spectrum(fit: afbf.FitResult) -> Chart:
    found = fit.spectrum
    if found is None:
        return Chart(SPECTRUM, [], caption="(the variogram method has none)")
    x, least = found.wavelengths, found.observed[found.observed > 0].min()
    observed = found.observed / least
    series = [
        Series(x, observed, theme.ACCENT, "Measured", "dots"),
        Series(x, found.fitted / least, theme.INK, "Fitted", width=1.5),
    ]
    x_range = min(x[0], fit.scale_range[0]) / 1.2, max(x[-1], fit.scale_range[1]) * 1.2
    return Chart(SPECTRUM, series, (0.4, 3 * observed.max()), x_range, fit.scale_range)


def difference(comparison: afbf.Comparison) -> Chart:
    interval = comparison.has_intervals and comparison.hurst_interval
    curve = _steps(comparison.hurst, interval, "", theme.HURST)
    in_degrees = Series(np.degrees(curve.x), curve.y, theme.HURST, low=curve.low, high=curve.high)
    return Chart(DIFFERENCE, [in_degrees, _level(np.array([-90, 90]), 0)], x_range=(-90, 90))


def of_variations(variations: afbf.Variations) -> list[Chart]:
    return [intercepts([("", theme.ACCENT, variations)]), regression(variations)]


def of_fit(analysis: afbf.Analysis) -> list[Chart]:
    fit = analysis.fit
    return [
        hurst([("", theme.HURST, fit)]),
        topothesy(fit),
        asymptotic(analysis.topothesy),
        variogram(fit),
    ]


def of_regions(analyses: Coloured) -> list[Chart]:
    """Several regions laid over one another, with τ restated at the first one's scale."""
    fits = [(label, colour, one.fit) for label, colour, one in analyses]
    fields = [
        (label, colour, afbf.compare_fits(fits[0][2], fit, scale=fits[0][2].field.scale).second)
        for label, colour, fit in fits
    ]
    regressions = [(label, colour, one.variations) for label, colour, one in analyses]
    return [hurst(fits), topothesies(fields), intercepts(regressions)]


def of_comparison(pair: Coloured, comparison: afbf.Comparison) -> list[Chart]:
    """``pair`` holds the two fits that were compared."""
    fields = (comparison.first, comparison.second)
    restated = [(*one[:2], field) for one, field in zip(pair, fields, strict=True)]
    return [hurst(pair), topothesies(restated), difference(comparison)]


def _steps(function: Any, interval: Callable | bool | None, label: str, colour: str) -> Series:
    edges = getattr(function, "edges", equal_edges(1))
    theta = np.sort(np.r_[edges[:-1] + _HAIR, edges[1:] - _HAIR, _SMOOTH[1:-1] + 2 * _HAIR])
    low, high = interval(theta) if callable(interval) else (None, None)
    return Series(theta, function(theta), colour, label, low=low, high=high)


def _level(x: FloatArray, value: float) -> Series:
    return Series(x, np.full(len(x), value), theme.MUTED, style="dashed", width=1)


def _radii(curves: Sequence[Series]) -> tuple[float, float]:
    top = max((float(np.max(one.y)) for one in curves), default=0) or 1
    bands = [float(np.max(one.high)) for one in curves if one.high is not None]
    return 0, 1.04 * min(max([top, *bands]), TALLEST_BAND * top)
