"""The measurement of an image's quadratic variations: the choice of lags, and warnings."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._kept import kept
from afbfcore._progress import portion
from afbfcore._threads import one_blas_thread
from afbfcore._types import BoolArray, FloatArray, IntArray, Progress, Spacing
from afbfcore.errors import Caution, InputError, Note, warnings_and_notes
from afbfcore.estimation.checked import Checked, checked
from afbfcore.estimation.inputs import pixel_aspect
from afbfcore.estimation.opening import opened
from afbfcore.estimation.settings import DEFAULT_MAX_SCALE, RegressionName, Settings, lag_range
from afbfcore.estimation.variations.drift import with_drift
from afbfcore.estimation.variations.increments import (
    STAR,
    half_disc,
    polar,
    remove_trend,
)
from afbfcore.estimation.variations.positions import shared_positions, squares_at
from afbfcore.estimation.variations.result import Regression, Variations
from afbfcore.estimation.variations.rough_squares import rough_mean_squares
from afbfcore.estimation.variations.sampling import Scatter, measure_scatter
from afbfcore.estimation.variations.squares import mean_squares
from afbfcore.io import ImageLike, MaskLike

# The automatic longest lag of Richard (2018) where the log-log plot bends.
_SHORT_SCALE = 7.0

# A plot bends if its slope changes by this much from fine to coarse, and by this many errors.
_BEND, _BEND_ERRORS = 0.1, 3.0
# A trend that differences of order L do not remove drives their slope to L. They count as
# levelling off while it stays this far below.
_TREND_MARGIN = 0.1
_HIGHEST_AUTOMATIC_ORDER = 4

# A lag is used only if it has this share of the differences of the best lag, and this many.
_LEAST_SHARE, _LEAST_COUNT = 0.1, 16
# Differences smaller than this, relative to the grey levels, are rounding.
_ROUNDING = 1e-13
# Variations this far below the largest are taken for none at all.
_NO_VARIATION = 1e-14
# A standard error of H beyond which it tells rough from smooth and no more.
_VAGUE = 0.1
# Fine detail with this many times a Gaussian's kurtosis comes from edges or spikes.
_UNEVEN = 5.0
# White noise: the slope and the spread of the log variations are those of chance, within bounds.
_WHITE_SLOPE, _WHITE_SPREAD = (0.005, 0.1), (0.01, 0.25)

_SLOPE = ("apparent_h",)


def regress_variations(
    image: ImageLike,
    *,
    mask: MaskLike | None = None,
    spacing: float | Spacing | None = None,
    order: int | Literal["auto"] | None = 2,
    max_scale: float | Literal["auto"] | None = DEFAULT_MAX_SCALE,
    min_scale: float | None = None,
    detrend: bool | int = False,
    regression: RegressionName = "symmetric",
    progress: Progress | None = None,
) -> Variations:
    """The apparent H and the anisotropy of an image, from its quadratic variations.

    W(u) is the mean square of the image's differences along the lag u. The fit is
    log W(u) = H log |u|² + intercept(arg u), over the directions that hold two lags or more.
    The anisotropy index A_p is the Lᵖ norm of the centred intercepts over the half circle.

    Parameters
    ----------
    image, mask, spacing, progress
        As for `fit`. A difference counts only if all its pixels are usable.
    order
        Of the differences. Order L ignores a polynomial trend of degree L − 1. ``"auto"`` (or
        None) takes one more than the lowest order that no trend dominates.
    max_scale, min_scale
        The longest and shortest lag, in pixels. ``max_scale="auto"`` (or None) takes 20, or 7
        where the log-log plot bends. Give images that you compare the same fixed settings.
    detrend
        Subtract a fitted polynomial of this degree first. True is a plane.
    regression
        ``"symmetric"`` takes each lag's differences wherever they fit, and weighs a direction by
        the arc on both its sides. ``"paper"`` takes them only where those of every lag fit, and
        weighs it by the arc before it. Its errors are larger, and a mirror image reads otherwise.

    Returns
    -------
    Variations

    Examples
    --------
    >>> import afbfcore as afbf
    >>> image = afbf.simulate(afbf.Field(hurst=0.4), (256, 256), seed=1)
    >>> variations = regress_variations(image)
    >>> abs(variations.hurst - 0.4) < 3 * variations.hurst_error
    True

    References
    ----------
    F. J. P. Richard, "Some anisotropy indices for the characterization of Brownian textures and
    their application to breast images", Spatial Statistics 18, 147–162, 2016.
    """
    chosen: dict[str, Any] = {"order": order, "max_scale": max_scale}  # these may be None
    settings = Settings(**chosen, min_scale=min_scale, detrend=detrend, regression=regression)
    given = opened(image, mask, spacing)
    found = variations_under(settings, given.pixels, given.mask, given.spacing, progress)
    return given.remarked(found)


def variations_under(
    settings: Settings,
    image: ArrayLike,
    mask: ArrayLike | None,
    spacing: float | Spacing | None,
    progress: Progress | None = None,
) -> Variations:
    """`regress_variations`, for settings that are at hand."""
    region = checked(image, mask, spacing, progress)
    return variations_of(region, settings, None, progress)


@one_blas_thread
def variations_of(
    region: Checked, settings: Settings, start: Variations | None, progress: Progress | None
) -> Variations:
    """With a ``start`` that has the same lags it is a preview, which takes over its errors."""
    pixels, usable, unit, spacing, far = region
    aspect, report = pixel_aspect(spacing), portion(progress)
    shortest, longest = lag_range(settings)
    report(0.0)
    if settings.detrend:
        pixels = remove_trend(pixels, usable, int(settings.detrend))
    order = settings.order
    if order == "auto":
        order = _choose_order(pixels, usable, longest, portion(progress, 0, 0))

    wanted = paired_lags(shortest, longest, aspect)
    kind, summing = settings.regression, portion(progress, 0, 0.5)
    squares: FloatArray
    counts: IntArray
    if kind == "paper":
        positions, fit = shared_positions(usable, wanted, order, aspect, portion(summing, 0, 0.2))
        squares, counts = np.zeros(len(wanted)), fit * np.count_nonzero(positions)
        squares[fit] = squares_at(
            pixels, positions, wanted[fit], order, portion(summing, 0.2, 1), rough=bool(start)
        )
    else:
        summed = rough_mean_squares if start else mean_squares
        squares, counts = summed(pixels, usable, wanted, order, summing)
    enough = _paired(wanted, counts >= max(_LEAST_COUNT, _LEAST_SHARE * counts.max()))
    if not _spans_directions(wanted[enough]):
        raise InputError(
            f"The region is too small or too thin for differences of order {order} "
            f"from {polar(wanted, aspect)[0].min():.3g} pixels up. Enlarge it or lower them."
            + " The paper's regression needs more room than the symmetric one."
            * (kind == "paper")
        )
    if squares[enough].max() < (2**order * _ROUNDING) ** 2:
        raise InputError(
            f"The region is flat but for a smooth trend, to within the rounding of grey levels "
            f"near {unit:.3g}, so it has no texture."
        )

    floored = squares.clip(_NO_VARIATION * squares[enough].max())
    logs = np.log(floored) + 2 * np.log(unit)

    def along(chosen: BoolArray, scatter: Scatter, covariance: FloatArray) -> Variations:
        lags, held = wanted[chosen], counts[chosen]
        return Variations(
            lags, logs[chosen], order, spacing, (), held, scatter, covariance, regression=kind
        )

    is_alike = start and (start.order, start.regression) == (order, kind)
    if start and is_alike and np.array_equal(start.lags, wanted[enough]):
        shrink = np.sqrt(start._counts / counts[enough])
        carried = along(enough, start._scatter, start.covariance * np.outer(shrink, shrink))
        variations = replace(carried, _unmeasured=(pixels, usable))
    else:
        scatter = measure_scatter(pixels, usable, progress=portion(progress, 0.5, 0.7))
        scatter = with_drift(scatter, pixels, usable, order, shortest, portion(progress, 0.7, 0.85))
        rest = portion(progress, 0.85, 1)
        if kind == "paper":
            covariance = scatter.shared_covariance(wanted[enough], order, positions, rest)
        else:
            covariance = scatter.covariance(wanted[enough], order, counts[enough], rest)
        variations = along(enough, scatter, covariance)
    if settings.max_scale == "auto" and _bend(variations):
        short = _paired(wanted, enough & (polar(wanted, aspect)[0] <= _SHORT_SCALE))
        if _spans_directions(wanted[short]):
            if kind == "paper":  # Shorter lags share more positions.
                fixed = replace(settings, order=order, max_scale=_SHORT_SCALE)
                return variations_of(region, fixed, start, portion(progress, 1, 1))
            among = np.ix_(short[enough], short[enough])
            shorter = along(short, variations._scatter, variations.covariance[among])
            variations = replace(shorter, _unmeasured=variations._unmeasured)

    warnings = [*far, *_cautions(variations)]
    if not enough.all():
        text = (
            f"The region is too small for {np.count_nonzero(~enough)} of the {len(enough)} lags, "
            "which are left out. Compare it only with regions analysed at the same scales."
        )
        warnings.append(Caution(text, "scales-reduced"))
    if kind == "paper" and counts.max() < _LEAST_SHARE * np.count_nonzero(usable):
        text = (
            f"The lags share only {counts.max():,} positions among the region's "
            f"{np.count_nonzero(usable):,} pixels. A shorter longest lag, or the symmetric "
            "regression, would use more of it."
        )
        warnings.append(Note(text, "few-positions"))
    if np.any(floored[enough] > squares[enough]):
        text = "The image does not vary at all along some lags: it is a pattern, not a texture."
        warnings.append(Caution(text, "no-variation"))
    serious, notes = warnings_and_notes(warnings)
    report(1.0)
    return replace(variations, warnings=serious, notes=notes)


@kept
def paired_lags(shortest: float, longest: float, aspect: float = 1.0) -> IntArray:
    """The lags in that range of lengths whose direction holds at least two of them."""
    lags = half_disc(longest, aspect)
    lags = lags[_paired(lags, polar(lags, aspect)[0] >= shortest - 1e-9)]
    if not _spans_directions(lags):
        raise InputError(
            f"The scales from {max(shortest, 1):g} to {longest:g} pixels are too close together: "
            "too few directions hold two of them. Raise the largest or lower the smallest."
        )
    return lags


@kept
def _paired(lags: IntArray, chosen: BoolArray) -> BoolArray:
    """Those chosen that share their direction with another."""
    members = np.unique(polar(lags)[1], return_inverse=True)[1]
    return chosen & (np.bincount(members, weights=chosen)[members] >= 2)


@kept
def _spans_directions(lags: IntArray) -> bool:
    return len(np.unique(polar(lags)[1])) >= 2


def _choose_order(pixels: FloatArray, mask: BoolArray, longest: float, progress: Progress) -> int:
    """M + 2, with M the degree of the trend that the differences must remove to level off."""
    for order in range(1, _HIGHEST_AUTOMATIC_ORDER):
        step = max(int(min(longest, min(pixels.shape) / (2 * order + 2)) / 2), 1)
        lags = np.vstack([STAR, 2 * STAR]) * step
        squares, counts = mean_squares(pixels, mask, lags, order, progress)
        near, far = squares.reshape(2, -1).sum(axis=1)
        if counts.min() < _LEAST_COUNT or far <= near * 4 ** (order - _TREND_MARGIN):
            return order + 1
    return _HIGHEST_AUTOMATIC_ORDER


def _bend(variations: Variations) -> float:
    """The slope over the coarser half of the scales less that over the finer; 0 if it is slight."""
    middle = np.sqrt(variations.min_scale * variations.max_scale)
    weights = np.zeros(len(variations.lags))
    for sign, half in (1, variations.scales >= middle), (-1, variations.scales <= middle):
        half = _paired(variations.lags, half)
        if not half.any():
            return 0.0
        regression = Regression.along(variations.lags[half], pixel_aspect(variations.spacing))
        weights[half] += sign * regression.to_slope
    error = float(np.sqrt(weights @ variations.covariance @ weights))
    bend = float(weights @ variations.log_variations)
    return bend if abs(bend) > max(_BEND, _BEND_ERRORS * error) else 0.0


def _is_white(variations: Variations) -> bool:
    """Whether every lag varies alike, to within chance."""
    chance = np.sqrt(np.diag(variations.covariance).mean())
    level = abs(variations.hurst) < np.clip(_BEND_ERRORS * variations.hurst_error, *_WHITE_SLOPE)
    return bool(level and variations.log_variations.std() < np.clip(2 * chance, *_WHITE_SPREAD))


def _cautions(variations: Variations) -> Iterator[Caution]:
    hurst, error, scatter = variations.hurst, variations.hurst_error, variations._scatter
    if scatter.kurtosis > _UNEVEN:
        yield Caution(
            "A few edges or spikes carry much of the fine detail, so the region is not one "
            "texture. Mask them or move the region.",
            "uneven",
        )
    elif _is_white(variations):
        yield Caution(
            "Near pixels differ as much as far ones, in every direction: at these scales the "
            "region is white noise, with no texture to measure.",
            "white-noise",
        )
        return
    if not 0 < hurst < 1:
        cause = "noise or a periodic pattern" if hurst <= 0 else "blur or a trend"
        yield Caution(
            f"The apparent H is {hurst:.2f}, outside the model's range of 0 to 1: "
            f"{cause} may dominate these scales.",
            "hurst-out-of-range",
            _SLOPE,
        )
    if variations.order == 1 and hurst > 0.5:
        yield Caution(
            "With H above 0.5, first differences are swayed by trends and their errors are only "
            "rough. Order 2 is safer.",
            "order-too-low",
        )
    if error > _VAGUE * np.sqrt(scatter.drift):
        text = f"The apparent H is uncertain by ±{error:.2f}: use more pixels."
        yield Caution(text, "vague", _SLOPE)
    elif error > _VAGUE:
        yield Note(
            f"The texture changes across the region, which widens the error of the apparent H "
            f"to ±{error:.2f}.",
            "drifting",
            _SLOPE,
        )
    if bend := _bend(variations):
        yield Note(
            f"The log-log plot bends: its slope changes by {bend:+.2f} from fine "
            "to coarse, so the apparent H depends on the scales chosen.",
            "bent",
            _SLOPE,
        )
