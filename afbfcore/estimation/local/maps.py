"""Maps of the apparent H, the anisotropy and the orientation, from a sliding window."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from afbfcore._blocks import to_pixels
from afbfcore._progress import blocks, portion, pulse, pulsing
from afbfcore._shown import Tabled
from afbfcore._threads import one_blas_thread
from afbfcore._types import BoolArray, FloatArray, IntArray, Progress, Spacing
from afbfcore.errors import Caution, InputError
from afbfcore.estimation.inputs import (
    bounding_box,
    check_image,
    outliers,
    pixel_aspect,
)
from afbfcore.estimation.local.block_grid import (
    ROUNDING,
    block_sums,
    block_variations,
    single_precision,
)
from afbfcore.estimation.opening import opened
from afbfcore.estimation.settings import LARGEST_SCALE, Settings, lag_range
from afbfcore.estimation.variations.increments import polar, rectangle_sides
from afbfcore.estimation.variations.regress import paired_lags
from afbfcore.estimation.variations.result import Regression
from afbfcore.estimation.variations.sampling import measure_scatter
from afbfcore.io import ImageLike, MaskLike
from afbfcore.model.checks import whole_number

DEFAULT_WINDOW = 64
_SMALLEST_WINDOW = 12
# The maps are worked out this many times per window and interpolated, in blocks of at least 3 px.
_BLOCKS_PER_WINDOW, _SMALLEST_BLOCK = 8, 3
# Lags beyond an eighth of the window add more error than they take away. 4.5 px is the least
# that gives eight directions.
_SCALE_PER_WINDOW, _DEFAULT_SCALES = 1 / 8, (4.5, 16.0)
# Each lag costs a pass over the image, and more directions or multiples would tell little more.
_MOST_DIRECTIONS = 8
# A window needs this share of its differences along every lag. A corner of the image has a quarter.
_LEAST_SHARE = 0.08
# The side of the pieces from which the standard error is worked out, and how many are tried.
_PROBE_SIDE, _PROBES = 256, 5
# The share of the map that may be doubtful before the user is told.
_TOLERATED = 0.05


@dataclass(frozen=True, eq=False)
class LocalMaps(Tabled):
    """Estimates around every pixel: float32 arrays of the image's shape, NaN where unknown."""

    hurst: FloatArray = field(repr=False)
    """The apparent H."""
    hurst_error: FloatArray = field(repr=False)
    """Its standard error, for a texture typical of the image and as many pixels as lie there."""
    anisotropy: FloatArray = field(repr=False)
    """The index A2."""
    orientation: FloatArray = field(repr=False)
    """The way that the fibres run: radians in [−π/2, π/2), counter-clockwise from horizontal."""
    window: int
    """The side, in pixels, of a square with as much data as the Gaussian window."""
    min_scale: float
    """The shortest lag used, in pixel widths."""
    max_scale: float
    """The longest lag used, in pixel widths."""
    warnings: tuple[Caution, ...]


@one_blas_thread
@pulsing
def local_maps(
    image: ImageLike,
    *,
    window: int = DEFAULT_WINDOW,
    mask: MaskLike | None = None,
    spacing: float | Spacing | None = None,
    min_scale: float | None = None,
    max_scale: float | None = None,
    progress: Progress | None = None,
) -> LocalMaps:
    """Maps of the apparent H, the anisotropy and the orientation.

    The first two are those of `regress_variations`, at order 2, in a window around every pixel.

    Parameters
    ----------
    image, mask, spacing, progress
        As for `fit`. Masked pixels take no part, and get NaN.
    window
        In pixels. The window is a Gaussian that holds as much data as a square of this side.
        Twice the window has about half the error and half the resolution.
    min_scale, max_scale
        The shortest and longest lag. The longest is by default an eighth of the window, from
        4.5 to 16 pixels, and at least five times the shortest.

    Returns
    -------
    LocalMaps

    Examples
    --------
    >>> import afbfcore as afbf
    >>> painted = np.tile(np.linspace(0.2, 0.8, 256), (256, 1))
    >>> maps = local_maps(afbf.simulate_multifractional(painted, seed=1), window=48)
    >>> bool(np.abs(maps.hurst - painted).mean() < 0.06)
    True
    """
    report = portion(progress)
    report(0.0)
    given = opened(image, mask, spacing)
    pixels, usable = check_image(given.pixels, given.mask, any_scale=True)
    pulse()
    shape, box, far = pixels.shape, bounding_box(usable), tuple(outliers(pixels, usable))
    pixels, usable = single_precision(pixels[box]), usable[box]
    aspect = pixel_aspect(given.spacing)
    window = whole_number(window, "The window", least=_SMALLEST_WINDOW, most=4096)
    lags = _lags(window, min_scale, max_scale, aspect)
    regression, lengths = Regression.along(lags, aspect), polar(lags, aspect)[0]
    if not rectangle_sides(pixels.shape, lags, 2).all():
        raise InputError(f"The region is too small for scales up to {lengths.max():.3g} pixels.")

    sliding = _Window(window, pixels.shape, aspect)
    logs, sound = _local_variations(pixels, usable, lags, sliding, portion(progress, 0.05, 0.7))
    hurst = logs @ regression.to_slope
    anisotropy = regression.norm(logs @ regression.to_intercepts.T, 2)
    variance = _variance_per_pixel(pixels, usable, lags, regression)
    error = np.sqrt(variance / sliding.effective_pixels(usable))
    report(0.75)
    scale = float(np.sqrt(lengths.min() * lengths.max()))
    cosine, sine = _structure(pixels, usable, scale, aspect, sliding)

    nearest = tuple(ndimage.distance_transform_edt(~sound, return_indices=True)[1])
    known = usable & (to_pixels(sound, sliding.block, pixels.shape) >= 0.5)
    maps = [np.full(shape, np.nan, np.float32) for _ in range(5)]
    for index, coarse in enumerate([hurst, error, anisotropy, cosine, sine]):
        report(0.85 + 0.03 * index)
        np.copyto(
            maps[index][box], to_pixels(coarse[nearest], sliding.block, known.shape), where=known
        )
    # Fibres run across the gradient, which negates the doubled angle's cosine and sine.
    orientation = np.arctan2(-maps[4], -maps[3]) / 2
    orientation[orientation >= np.float32(np.pi / 2)] *= -1
    held = block_sums(usable, sliding.block) > 0
    warnings = _warnings(hurst[sound & held], sound[held], window, pixels.shape)
    report(1.0)
    return LocalMaps(
        hurst=maps[0],
        hurst_error=maps[1],
        anisotropy=maps[2],
        orientation=orientation,
        window=window,
        min_scale=float(lengths.min()),
        max_scale=float(lengths.max()),
        warnings=(*given.cautions, *far, *warnings),
    )


class _Window:
    """Gaussian weights that slide over the blocks."""

    def __init__(self, side: int, shape: tuple[int, ...], aspect: float) -> None:
        self.side = side
        self.block = max(min(side, *shape) // _BLOCKS_PER_WINDOW, _SMALLEST_BLOCK)
        # A Gaussian's weights hold as much data as 4πσ² pixels. It is round on the object.
        self.sigma = side / np.sqrt(4 * np.pi) / self.block * aspect ** np.array([-0.5, 0.5])

    def smooth(self, sums: FloatArray, narrowing: float = 1.0) -> FloatArray:
        return ndimage.gaussian_filter(sums, self.sigma / narrowing, mode="constant", truncate=3)

    def total(self, values: np.ndarray) -> FloatArray:
        """The weighted sum of the pixels around each block."""
        return self.smooth(block_sums(values, self.block))

    def effective_pixels(self, mask: BoolArray) -> FloatArray:
        """(Σ w)² / Σ w² over the usable pixels. A Gaussian's square is one narrower by √2."""
        held = block_sums(mask, self.block)
        ratio = self.smooth(held) ** 2 / self.smooth(held, np.sqrt(2)).clip(1e-9)
        return np.maximum((self.side / self.block) ** 2 * ratio, 1)


def _local_variations(
    pixels: FloatArray, mask: BoolArray, lags: IntArray, window: _Window, progress: Progress
) -> tuple[FloatArray, BoolArray]:
    """Log variations by block and lag, and the blocks where they can be trusted."""
    room = window.total(np.ones_like(mask))
    logs = np.zeros((*room.shape, len(lags)), np.float32)
    sound, varying = np.ones(room.shape, bool), np.zeros(room.shape, bool)
    for index, lag in enumerate(lags):
        progress(index / len(lags))
        sums, counts = block_variations(pixels, mask, lag, window.block)
        # A block's own pixels say if it is flat: a window's tail reaches far into a background.
        varying |= sums > ROUNDING * counts
        sums, counts = window.smooth(sums), window.smooth(counts)
        sound &= counts > _LEAST_SHARE * room.max()
        logs[..., index] = np.log((sums / counts.clip(1e-9)).clip(ROUNDING))
    sound &= ndimage.maximum_filter(varying, 3)
    if not sound.any():
        raise InputError("No window holds enough texture: the image is flat, or the mask too thin.")
    return logs, sound


def _lags(window: int, min_scale: float | None, max_scale: float | None, aspect: float) -> IntArray:
    """In each of a few directions, the shortest lag, its doublings and the longest."""
    if max_scale is None:
        shortest = Settings(min_scale=min_scale, max_scale=LARGEST_SCALE).min_scale or 0
        usual = np.clip(window * _SCALE_PER_WINDOW, *_DEFAULT_SCALES) * max(aspect, 1)
        max_scale = float(min(max(usual, 5 * shortest), LARGEST_SCALE))
    lags = paired_lags(*lag_range(Settings(min_scale=min_scale, max_scale=max_scale)), aspect)
    multiples = np.gcd(*lags.T)
    steps, members = np.unique(lags // multiples[:, None], axis=0, return_inverse=True)
    step_lengths = polar(steps, aspect)[0]
    reach = np.sort(step_lengths)[:_MOST_DIRECTIONS].max()
    chosen = np.zeros(len(lags), bool)
    for direction in np.flatnonzero(step_lengths <= reach + 1e-9):
        own = members.ravel() == direction
        first, last = multiples[own].min(), multiples[own].max()
        doublings = first * 2 ** np.arange(max(np.log2(last / first) - 0.5, 1))
        chosen |= own & np.isin(multiples, [*doublings, last])
    return lags[chosen]


def _structure(
    pixels: FloatArray, mask: BoolArray, scale: float, aspect: float, window: _Window
) -> tuple[FloatArray, FloatArray]:
    """Cosine and sine of twice the direction of greatest variation, from the structure tensor.

    Gaussian derivatives see every direction alike, and fine stripes without aliasing.
    """
    # A derivative of this width sees the same waves as a difference of that length.
    sigma = np.maximum(max(scale / 3, 0.8 * max(aspect, 1)) / np.array([aspect, 1]), 0.8)
    radius = [round(3.5 * width) for width in sigma]
    pulse()
    inside = ndimage.minimum_filter(mask, [2 * r + 1 for r in radius], mode="constant")
    down, right = np.empty_like(pixels), np.empty_like(pixels)
    for rows in blocks(len(pixels), pixels.shape[1], pulse, 2**21):
        first = max(rows.start - radius[0], 0)
        around = pixels[first : rows.stop + radius[0]]
        for slope, order in (down, (1, 0)), (right, (0, 1)):
            filtered = ndimage.gaussian_filter(around, sigma, order=order, radius=radius)
            slope[rows] = filtered[rows.start - first : rows.stop - first] * inside[rows]
    cosine, sine, count = _tensor(right, -down / aspect, inside, window)
    # Where the filter fits nowhere near, as in a speckled mask, first differences stand in.
    sparse = count < _LEAST_SHARE * window.total(mask)
    if sparse.any():
        pulse()
        square = np.zeros_like(mask)
        square[:-1, :-1] = mask[1:, 1:] & mask[1:, :-1] & mask[:-1, 1:] & mask[:-1, :-1]
        rising, falling = np.zeros_like(pixels), np.zeros_like(pixels)
        rising[:-1, :-1] = pixels[:-1, 1:] - pixels[1:, :-1]
        falling[:-1, :-1] = pixels[1:, 1:] - pixels[:-1, :-1]
        right, up = (rising + falling) * square / 2, (rising - falling) * square / (2 * aspect)
        fine = _tensor(right, up, square, window)
        cosine, sine = np.where(sparse, fine[0], cosine), np.where(sparse, fine[1], sine)
    return cosine, sine


def _tensor(
    right: FloatArray, up: FloatArray, usable: BoolArray, window: _Window
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """xx − yy and 2 xy of the slopes' local covariance, which no ramp sways, and their count."""
    count = window.total(usable)

    def mean(values: FloatArray) -> FloatArray:
        return window.total(values) / count.clip(1e-9)

    x, y = mean(right), mean(up)
    return mean(right**2 - up**2) - (x**2 - y**2), 2 * (mean(right * up) - x * y), count


def _variance_per_pixel(
    pixels: FloatArray, mask: BoolArray, lags: IntArray, regression: Regression
) -> float:
    """The variance of H times the number of pixels behind it: the median of a few pieces."""
    side = max(_PROBE_SIDE, 4 * int(np.abs(lags).max()))
    held = block_sums(mask, side)
    fullest = np.flatnonzero(held >= 0.9 * held.max())
    variances = []
    for tile in fullest[:: -(-len(fullest) // _PROBES)]:
        row, column = np.unravel_index(tile, held.shape)
        top = max(min(row * side, pixels.shape[0] - side), 0)
        left = max(min(column * side, pixels.shape[1] - side), 0)
        piece = np.s_[top : top + side, left : left + side]
        pulse()
        scatter = measure_scatter(pixels[piece].astype(float), mask[piece])
        variances.append(scatter.variance_per_pixel(lags, 2, regression.to_slope))
    return float(np.median([value for value in variances if value > 0] or [np.nan]))


def _warnings(
    hurst: FloatArray, sound: BoolArray, window: int, shape: tuple[int, ...]
) -> Iterator[Caution]:
    if window > min(shape):
        yield Caution("The window is larger than the region, so the maps barely vary.", "window")
    if (lost := 1 - sound.mean()) > _TOLERATED:
        text = f"{lost:.0%} of the map is blank: the image is flat there, or the mask too thin."
        yield Caution(text, "blank")
    if (outside := np.mean((hurst <= 0) | (hurst >= 1))) > _TOLERATED:
        yield Caution(
            f"The apparent H lies outside 0 to 1 on {outside:.0%} of the map. Noise, blur, edges "
            "or too small a window can do that.",
            "hurst-out-of-range",
        )
