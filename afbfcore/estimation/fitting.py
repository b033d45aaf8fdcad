"""Fit a field to a picture, by either method."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from afbfcore._aside import promptly_cancelled
from afbfcore._later import Later
from afbfcore._progress import portion
from afbfcore._threads import one_blas_thread
from afbfcore._types import BoolArray, FloatArray, Progress, Spacing
from afbfcore.errors import InputError, warnings_and_notes
from afbfcore.estimation import diagnostics, resynthesis
from afbfcore.estimation.fit_result import FitResult
from afbfcore.estimation.illumination.flat_field import FlatSource
from afbfcore.estimation.illumination.flattening import Evened, evenly_lit
from afbfcore.estimation.inputs import crop_to_mask
from afbfcore.estimation.methods import METHODS, MethodName
from afbfcore.estimation.opening import opened
from afbfcore.estimation.reduction import middle_tile
from afbfcore.estimation.settings import Settings
from afbfcore.estimation.sharing import Scanner
from afbfcore.estimation.variogram import curves
from afbfcore.io import ImageLike, MaskLike
from afbfcore.model import Acquisition, Blur
from afbfcore.schema import in_pixels


@promptly_cancelled
def fit(
    image: ImageLike,
    *,
    steps: int = 8,
    mask: MaskLike | None = None,
    spacing: float | Spacing | None = None,
    method: MethodName = "spectral",
    scale_range: tuple[float, float] | None = None,
    scale_range_mm: tuple[float, float] | None = None,
    noise: float | None = None,
    grain: float | None = None,
    blur: Blur | float | None = None,
    sharpening: float | None = None,
    outer_scale: float | None = None,
    acquisition: Scanner | Acquisition | None = None,
    light: float | Literal["auto"] | None = None,
    flatten: Literal["auto", "on", "off"] | bool | None = "auto",
    flat_field: FlatSource | None = None,
    start: FitResult | None = None,
    progress: Progress | None = None,
) -> FitResult:
    """Estimate the Hurst function and the topothesy of a picture, in equal steps.

    The spectral method minimises Whittle's negative log-likelihood over frequency bins,

        Σ n (log S + I / S),    S = sharpening · (blur · (bend · aliased f + grain) + noise),

    where I is the mean periodogram of a bin's n frequencies and f the `Field`'s spectral density.
    It does so for several sets of those terms, and averages the results by how likely each set is.
    The variogram method minimises Σ w (v̂(h) − v(h) − noise)² over lags h, where v̂ is the
    picture's semi-variogram and v the field's.

    Parameters
    ----------
    image
        A 2-D array, a path or a `Scan`. NaN counts as masked. A file or a scan brings its spacing,
        its padding and its warnings; a mammogram is read within its `tissue_mask`, unflattened.
    mask
        True where a pixel is to be used, or the path of a mask's file. It replaces the tissue.
        A `Box` or an `Outline` instead cuts the image down to that region.
    steps
        From 1 to 64.
    spacing
        Millimetres per row and per column, in place of a file's own. If they differ, angles are
        those on the object and lengths are in pixel widths.
    method
        ``"spectral"`` maximises the likelihood of the periodogram. ``"variogram"`` is least
        squares after Escande and Richard (2024), with our own weights and solver: it has no
        intervals, and no term but noise.
    scale_range, scale_range_mm
        The finest and the coarsest wavelength to use: in pixels, or in millimetres if ``spacing``
        is given. By default the data choose. The variogram method takes the coarsest as its
        longest lag.
    noise, grain, blur, sharpening, outer_scale
        As in `Acquisition` and `Field`; ``sharpening`` is the amount of an unsharp mask, 1 for
        100 %. Each is fitted unless it is given. 0 turns the first four off, and infinity the last.
    acquisition
        The scanner's, from `estimate_acquisition` or `load_acquisition`. It fixes the noise, grain
        and blur that are not given.
    light
        Where a raking light comes from, in radians counter-clockwise from the right: π/2 is the
        top. ``"auto"`` finds it, and None is no lamp. Under a lamp the field, the orientation and
        the test of isotropy describe the relief. Only the spectral method has one.
    flatten
        Whether uneven illumination is evened out first: True or False. ``"auto"`` does it under a
        lamp, and for an evenly grained sheet under uneven light. A note says so if it mattered.
    flat_field
        A photograph of a blank card under the same lamp and of the same size, or its file. The
        picture is divided by it before anything else.
    start
        The fit of a region much like this one. It makes a quick preview, which takes shortcuts
        and, in a large region, reads only part of the pixels. Do not report it.
    progress
        Called with the share done. Raising from it cancels the fit.

    Returns
    -------
    FitResult
        The field and the acquisition, with their intervals and warnings.

    References
    ----------
    P. Escande and F. J. P. Richard, "Full inference for the anisotropic fractional Brownian
    field", Theory of Probability and Mathematical Statistics 110, 13–29, 2024.

    Examples
    --------
    >>> import afbfcore as afbf
    >>> image = afbf.simulate(afbf.Field([0.3, 0.6], scale=8), (256, 256), seed=1)
    >>> result = fit(image, steps=2)
    >>> result.field.hurst.values.round(1)
    array([0.3, 0.6])
    >>> low, high = result.hurst_interval(np.pi / 4)
    >>> bool(high - low < 0.12), result.warnings
    (True, ())
    """
    settings = Settings(
        steps=steps,
        method=method,
        scale_range=scale_range,
        scale_range_mm=scale_range_mm,
        noise=noise,
        grain=grain,
        blur=blur,
        sharpening=sharpening,
        outer_scale=outer_scale,
        light=light,
        flatten=flatten,
        acquisition=Scanner(acquisition) if isinstance(acquisition, Acquisition) else acquisition,
    )
    if not isinstance(start, FitResult | None):
        raise InputError("start must be the result of an earlier fit, or None.")
    given = opened(image, mask, spacing)
    settings = given.suited(settings)
    evened = evenly_lit(given.pixels, given.mask, settings, given.flat_field(flat_field))
    return given.remarked(fit_under(settings, evened, given.spacing, start, progress))


@one_blas_thread
def fit_under(
    settings: Settings,
    evened: Evened,
    spacing: Spacing | None,
    start: FitResult | None,
    progress: Progress | None,
) -> FitResult:
    """`fit`, for what `evenly_lit` gave. A preview keeps those pixels, for what it puts off."""
    uncropped = evened.region
    report = portion(progress)
    settings = in_pixels(settings, spacing[1] if spacing else None, "scale_range")
    remarks = settings.acquisition._check(spacing) if settings.acquisition else ()
    settings = _with_shared_terms(settings)
    report(0.0)
    pixels, usable = crop_to_mask(*uncropped)
    previous = start._restart if start else None
    estimate = METHODS[settings.method].estimate
    # A preview with nothing to go on, as by the variogram method, makes do with a part.
    part = middle_tile(usable) if start and not previous else np.s_[:, :]
    found = estimate(
        pixels[part], usable[part], spacing, settings, previous, portion(report, 0, 0.9)
    )
    report(0.9)
    values = Later(_sorted_values, pixels, usable)
    if start:
        of_levels = start._of_grey_levels
    elif evened.recorded is uncropped[0]:
        of_levels = tuple(diagnostics.grey_levels(values.value))
    else:
        of_levels = tuple(diagnostics.grey_levels(_sorted_values(evened.recorded, uncropped[1])))
    warnings, notes = warnings_and_notes(
        (
            *diagnostics.fading(*uncropped, found.field, found.acquisition),
            *of_levels,
            *found.warnings,
            *remarks,
            *evened.notes,
        )
    )
    result = FitResult(
        **vars(replace(found, warnings=warnings)),
        method=settings.method,
        spacing=spacing,
        notes=notes,
        _appearance=Later(_appearance, pixels, usable, values, uncropped[1]).now_unless(start),
        _empirical=Later(curves.measure, pixels, usable).now_unless(start),
        _of_grey_levels=of_levels,
    )
    report(1.0)
    return result


def _sorted_values(pixels: FloatArray, mask: BoolArray) -> FloatArray:
    return np.sort(pixels if mask.all() else pixels[mask], axis=None)


def _appearance(
    pixels: FloatArray, mask: BoolArray, values: Later[FloatArray], uncropped: BoolArray
) -> resynthesis.Appearance:
    return resynthesis.describe(pixels, mask, values.value, uncropped)


def _with_shared_terms(settings: Settings) -> Settings:
    shared = vars(settings.acquisition.acquisition) if settings.acquisition else {}
    unset = {name: term for name, term in shared.items() if getattr(settings, name) is None}
    return replace(settings, **unset) if unset else settings
