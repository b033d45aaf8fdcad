"""Fit a field to a picture, by either method."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._threads import one_blas_thread
from afbfcore._types import BoolArray, FloatArray, Progress, Spacing
from afbfcore.errors import InputError
from afbfcore.estimation import diagnostics, resynthesis
from afbfcore.estimation.fit_result import FitResult
from afbfcore.estimation.inputs import (
    check_image,
    check_spacing,
    crop_to_mask,
    pixel_aspect,
)
from afbfcore.estimation.spectral.estimate import Estimate, Options, estimate
from afbfcore.estimation.variogram import curves
from afbfcore.estimation.variogram.empirical import DEFAULT_MAX_LAG
from afbfcore.estimation.variogram.fitting import LONGEST_LAG, MOST_STEPS, fit_variogram
from afbfcore.model import Acquisition, Blur
from afbfcore.model.angular import equal_edges, midpoints, wrap
from afbfcore.model.checks import one_of, positive_number, whole_number

METHODS = ("spectral", "variogram")


@one_blas_thread
def fit(
    image: ArrayLike,
    *,
    steps: int = 8,
    mask: ArrayLike | None = None,
    spacing: float | Spacing | None = None,
    method: str = "spectral",
    scale_range: tuple[float, float] | None = None,
    noise: float | None = None,
    grain: float | None = None,
    blur: Blur | float | None = None,
    outer_scale: float | None = None,
    start: FitResult | None = None,
    progress: Progress | None = None,
) -> FitResult:
    """Estimate the Hurst function and the topothesy of a picture, in equal steps.

    Parameters
    ----------
    image, mask
        A 2-D array, and True where a pixel is to be used. NaN counts as masked.
    steps
        From 1 to 64.
    spacing
        Millimetres per row and per column. If they differ, angles are those on the object and
        lengths are in pixel widths.
    method
        ``"spectral"`` maximises the likelihood of the periodogram. ``"variogram"`` is the least
        squares fit of Escande and Richard (2024): it has no intervals, and no term but noise.
    scale_range
        The finest and the coarsest wavelength to use, in pixels. By default the data choose. The
        variogram method takes the coarsest as its longest lag.
    noise, grain, blur, outer_scale
        As in `Acquisition` and `Field`. Each is fitted where the data call for it, unless it is
        given. 0 turns the first three off, and infinity the last.
    start
        The fit of a region much like this one. It makes a quick preview, which keeps that fit's
        choice of terms and does not test the scale range.
    progress
        Called with the share done. Raising from it cancels the fit.

    Examples
    --------
    >>> import afbfcore as afbf
    >>> image = afbf.simulate(afbf.Field([0.3, 0.6], scale=8), (256, 256), seed=1)
    >>> result = fit(image, steps=2)
    >>> result.field.hurst.values.round(1)
    array([0.3, 0.6])
    >>> low, high = result.hurst_interval(np.pi / 4)
    >>> bool(high - low < 0.1), result.warnings
    (True, ())
    """
    options = check_options(method, steps, scale_range, noise, grain, blur, outer_scale)
    if not isinstance(start, FitResult | None):
        raise InputError("start must be the result of an earlier fit, or None.")
    spacing = check_spacing(spacing)
    report = progress or (lambda share: None)
    report(0.0)
    uncropped = check_image(image, mask)
    shape = len(uncropped[0]), uncropped[0].shape[1]
    pixels, usable = crop_to_mask(*uncropped)

    if method == "variogram":
        found = _fit_variogram(pixels, usable, spacing, options, report)
    else:
        previous = start._restart if start else None
        found = estimate(pixels, usable, pixel_aspect(spacing), options, previous, report)
    values = np.sort(pixels[usable])
    faults = (
        *diagnostics.fading(*uncropped, found.field, found.acquisition),
        *diagnostics.unevenness(pixels, usable),
        *diagnostics.grey_levels(values),
    )
    result = FitResult(
        found.field,
        found.acquisition,
        method,
        found.scale_range,
        spacing,
        found.orientation,
        faults + found.warnings,
        found.spectrum,
        found.uncertainty,
        resynthesis.describe(pixels, usable, values, shape, found.waves),
        curves.measure(pixels, usable),
        found.restart,
    )
    report(1.0)
    return result


def check_options(
    method: str,
    steps: int,
    scale_range: tuple[float, float] | None,
    noise: float | None,
    grain: float | None,
    blur: Blur | float | None,
    outer_scale: float | None,
) -> Options:
    one_of(method, "The method", METHODS)
    given = Acquisition(*(0 if value is None else value for value in (noise, grain, blur)))  # type: ignore[arg-type]
    if outer_scale is not None and outer_scale != np.inf:
        outer_scale = positive_number(outer_scale, "The outer scale (infinite for none)")
    if method == "variogram" and (given or outer_scale not in (None, np.inf)):
        raise InputError(
            "The variogram method fits white noise or none, and no grain, blur or outer scale. "
            'To set those, use method="spectral".'
        )
    return Options(
        whole_number(steps, "The number of steps", least=1, most=MOST_STEPS),
        None if scale_range is None else _check_range(scale_range),
        None if noise is None else given.noise,
        None if grain is None else given.grain,
        None if blur is None else given.blur,
        outer_scale,
    )


def _check_range(scale_range: tuple[float, float]) -> tuple[float, float]:
    try:
        finest, coarsest = map(float, scale_range)
    except (TypeError, ValueError):
        finest = coarsest = np.nan
    if not 0 <= finest < coarsest:
        raise InputError(
            "The scale range must be two lengths in pixels, the finest then the coarsest, "
            f"not {scale_range!r}."
        )
    return finest, coarsest


def _fit_variogram(
    pixels: FloatArray,
    mask: BoolArray,
    spacing: Spacing | None,
    options: Options,
    progress: Progress,
) -> Estimate:
    longest = options.scale_range[1] if options.scale_range else DEFAULT_MAX_LAG
    found = fit_variogram(
        pixels,
        steps=options.steps,
        mask=mask,
        spacing=spacing,
        max_lag=int(np.clip(longest, 4, LONGEST_LAG)),
        noise=options.noise is None,
        progress=lambda share: progress(0.9 * share),
    )
    field = found.field
    lengths = np.hypot(found.lags[:, 0], found.lags[:, 1] * pixel_aspect(spacing))
    theta = midpoints(equal_edges(180))
    variation = field.semivariogram(field.scale * np.cos(theta), field.scale * np.sin(theta))
    direction = np.angle(variation @ np.exp(2j * theta)) / 2
    return Estimate(
        field,
        found.acquisition,
        (float(lengths.min()), float(lengths.max())),
        float(wrap(direction + np.pi / 2)),
        found.warnings,
    )
