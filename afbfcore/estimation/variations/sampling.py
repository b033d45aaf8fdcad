"""How far quadratic variations would scatter from one picture of a texture to the next.

A mean square of differences is ∫ G f, with G the difference's gain and f the spectral density.
For a Gaussian texture of n pixels, two of them have the covariance (2/n) ∫ G G′ f². We read f²
off the picture's own periodogram, so this assumes no power law and no isotropy.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy import fft, ndimage

from afbfcore._kept import kept
from afbfcore._progress import blocks, portion
from afbfcore._types import BoolArray, FloatArray, IntArray, Progress
from afbfcore.estimation.spectral.holes import small_holes
from afbfcore.estimation.tapers import edge_taper
from afbfcore.estimation.transform import rfft2
from afbfcore.estimation.variations.gains import gains, row_blocks, shared_spread
from afbfcore.estimation.variations.increments import STRIP, rectangle_sides
from afbfcore.estimation.variations.positions import correlations, overlaps
from afbfcore.model.angular import wrap

# The share of each side over which the taper rises: enough to stop leakage from the edges.
_TAPER_RISE = 0.15
# The taper t raises a variance by mean(t⁴) / mean(t²)².
_TAPER_LOSS = (1 - 2 * _TAPER_RISE * 93 / 128) ** 2 / (1 - 2 * _TAPER_RISE * 5 / 8) ** 4
# Cells of the pooled spectrum grow by this factor away from the origin, where it is steep,
# until this many would span an axis. That resolves the gain of a difference 40 pixels long.
_CELL_GROWTH = 1.15
_CELLS_PER_AXIS = 80
# In frequency bins: some thirty independent values then share each weight.
_SMOOTHING = 2.0
# Masked specks are filled from a neighbourhood this wide, if this share of it is usable.
_SPECK_WINDOW = 5
_SPECK_SHARE = 0.3
# Keeps a lag along which nothing varies from dividing by zero.
_NO_POWER = 1e-140


@dataclass(frozen=True, eq=False)
class Scatter:
    """What the covariance of an image's quadratic variations depends on."""

    frequencies: FloatArray
    """The centre ``(wx, wy)`` of each cell of the periodogram."""
    power: FloatArray
    """The sum of f over each cell."""
    spread: FloatArray
    """The root of the sum of f² over each cell."""
    shape: tuple[int, ...]
    bins: int
    """The number of frequencies in the whole periodogram."""
    pixels: int
    unspeckled: float
    """The share of the region that is not lost to scattered masked pixels."""
    kurtosis: float
    """Of fine detail, over a Gaussian's. Uneven contrast multiplies every variance by it."""
    drift: float = 1.0
    """So does this: the variance between the region's quarters, over what chance would give."""

    def covariance(
        self, lags: IntArray, order: int, counts: IntArray, progress: Progress | None = None
    ) -> FloatArray:
        """The covariance of the log variations along ``lags``, made of ``counts`` differences."""
        covariance, totals = shared_spread(
            lags, order, self.frequencies, self.power, self.spread, portion(progress)
        )
        rows, columns = rectangle_sides(self.shape, lags, order).T
        area, widening = rows * columns, self.kurtosis * self.drift
        covered = np.minimum(counts / self.unspeckled ** (order + 1), area)
        scales = np.sqrt(2 * widening * self.bins * area / covered) / totals.clip(_NO_POWER)
        # Two lags' differences cover rectangles that overlap only in part.
        per_row, per_column = 1 / rows, 1 / columns
        for block in row_blocks(len(lags)):
            factors = np.minimum(per_row[block, None], per_row)
            factors *= np.minimum(per_column[block, None], per_column)
            factors *= scales[block, None] * scales
            covariance[block] *= factors
        # Specks drop differences at random, and not the same ones for every lag.
        covariance[np.diag_indices(len(lags))] += widening * (2 / counts - 2 / covered)
        return covariance

    def shared_covariance(
        self, lags: IntArray, order: int, positions: BoolArray, progress: Progress
    ) -> FloatArray:
        """`covariance`, where every lag's differences are taken at the same ``positions``."""
        spectrum, count = (self.frequencies, self.power), np.count_nonzero(positions)
        shared, totals = shared_spread(
            lags, order, *spectrum, self.spread, portion(progress, 0, 0.3)
        )
        shares, scattered = overlaps(positions, lags, order, portion(progress, 0.3, 0.7))
        totals = totals.clip(_NO_POWER)
        shared *= shares * self.bins / totals / totals[:, None]
        # A position without neighbours, as specks leave them, is a draw of its own.
        shared += scattered * correlations(lags, order, *spectrum, portion(progress, 0.7, 1)) ** 2
        return 2 * self.kurtosis * self.drift / count * shared

    def variance_per_pixel(self, lags: IntArray, order: int, weights: FloatArray) -> float:
        """The variance of a weighted sum of log variations, times the number of pixels."""
        seen = gains(lags, self.frequencies, order)
        shares = (weights / (seen @ self.power).clip(_NO_POWER)) @ seen * self.spread
        return float(2 * self.bins * (shares @ shares))

    def direction(self, scale: float, aspect: float) -> tuple[float, float]:
        """The mean direction of the waves that second differences of that length see; its error.

        The variations themselves would mislead on stripes finer than the lag, which they alias.
        """
        waves = self.frequencies @ [1, 1j / aspect]
        # Waves far longer than the lag hardly move its differences, and far shorter ones move
        # them alike in every direction.
        squares = (scale * np.abs(waves) / 2) ** 2
        pulls = squares**2 / (1 + squares) ** 3 * np.exp(2j * np.angle(waves))
        pulls[np.abs(waves) > np.pi / max(aspect, 1)] = 0  # not seen in every direction
        resultant = pulls @ self.power
        sideways = self.spread * (pulls * np.exp(-1j * np.angle(resultant))).imag
        widening = _TAPER_LOSS * self.kurtosis * self.drift
        variance = 2 * widening * self.bins / self.pixels * (sideways @ sideways)
        signal = abs(resultant) ** 2 - 2 * variance  # chance alone lengthens the resultant
        uniform = np.pi / np.sqrt(12)
        error = min(np.sqrt(variance / signal) / 2, uniform) if signal > 0 else uniform
        return float(wrap(np.angle(resultant) / 2)), float(error)


def measure_scatter(
    pixels: FloatArray, mask: BoolArray, *, smoothed: bool = False, progress: Progress | None = None
) -> Scatter:
    """Pool the periodogram of checked pixels into a few thousand cells.

    Weights for a fit need it ``smoothed``. Otherwise every wave that came out strong by chance
    would count for less, and the fit would run low.
    """
    report = portion(progress)
    report(0.0)
    pixels, filled = _fill_specks(pixels, mask)
    report(0.2)
    cells = _cells(*pixels.shape)
    # The slopes' spectra are flat enough to survive the edge of a mask, unlike the image's.
    periodogram, slope = _slope_periodogram(
        pixels, filled, cells.padded, portion(progress, 0.2, 0.8)
    )
    if smoothed:
        for axis, mode in enumerate(("wrap", "mirror")):
            periodogram = ndimage.gaussian_filter1d(periodogram, _SMOOTHING, axis, mode=mode)
            report(0.8)
    report(0.85)
    gain = 4 * np.sin(cells.wx / 2) ** 2 + 4 * np.sin(cells.wy[:, None] / 2) ** 2
    gain[0, 0] = np.inf
    density = np.divide(periodogram, gain, out=gain)

    def pool(by_row: FloatArray) -> FloatArray:
        return np.add.reduceat(by_row * cells.copies, cells.column_starts, axis=1).ravel()

    by_row, upward = cells.row_sums @ density, cells.row_moments @ density
    power = pool(by_row)
    # A raw periodogram value's mean square is 2 f².
    squares = pool(cells.row_sums @ np.square(density, out=density)) / (1 if smoothed else 2)
    held = power > 0
    centres = np.column_stack([pool(by_row * cells.wx)[held], pool(upward)[held]])
    report(0.9)

    # The mean slope is a wave longer than the picture. First differences see it; others do not.
    long_wave = 1e-7
    slope_power = slope @ slope / long_wave**2
    return Scatter(
        frequencies=np.vstack(
            [centres / power[held, None], long_wave * slope / (np.hypot(*slope) or 1)]
        ),
        power=np.append(power[held], slope_power),
        spread=np.append(np.sqrt(squares[held]), slope_power / np.sqrt(3)),
        shape=pixels.shape,
        bins=cells.padded[0] * cells.padded[1],
        pixels=int(np.count_nonzero(filled)),
        unspeckled=np.count_nonzero(mask) / np.count_nonzero(filled),
        kurtosis=_kurtosis(pixels, mask),
    )


class _Cells(NamedTuple):
    """How the periodogram of a picture's slopes is pooled."""

    padded: tuple[int, int]
    wy: FloatArray
    wx: FloatArray
    copies: FloatArray
    """A frequency off the vertical axis stands for its opposite too."""
    row_sums: Any
    """A sparse matrix that sums the rows of each cell."""
    row_moments: Any
    """Likewise, times wy."""
    column_starts: IntArray


@kept
def _cells(rows: int, columns: int) -> _Cells:
    height, width = (fft.next_fast_len(side - 1, real=True) for side in (rows, columns))
    wy, wx = -2 * np.pi * fft.fftfreq(height), 2 * np.pi * fft.rfftfreq(width)
    upward = _cell_starts(height, height - height // 2)
    downward = _cell_starts(height, height // 2 + 1)[2:]
    starts = np.unique(np.r_[0, height // 2 + np.r_[1 - downward, upward], height])
    ordered = fft.fftshift(np.arange(height))
    sums, moments = (
        scipy.sparse.csr_array((weights[ordered], ordered, starts)) for weights in (wy**0, wy)
    )
    copies = np.where((wx == 0) | np.isclose(wx, np.pi), 1.0, 2.0)
    return _Cells((height, width), wy, wx, copies, sums, moments, _cell_starts(width, wx.size))


def _slope_periodogram(
    pixels: FloatArray, mask: BoolArray, padded: tuple[int, int], progress: Progress
) -> tuple[FloatArray, FloatArray]:
    """Of differences to the right and upwards, and apart from it their mean, as an amplitude."""
    corner = pixels[1:, :-1]
    down, across = (edge_taper(side, _TAPER_RISE * side) for side in corner.shape)
    usable = None if mask.all() else mask[1:, :-1] & mask[1:, 1:] & mask[:-1, :-1]
    taper = np.empty(corner.shape)
    for rows in blocks(len(down), len(across), portion(progress, 0, 0)):
        np.outer(down[rows], across, out=taper[rows])
        if usable is not None:
            taper[rows] *= usable[rows]
    total, means = taper.sum() or 1, np.zeros(2)
    slopes, tapered = np.empty(corner.shape), np.zeros(padded, np.float32)
    periodogram = np.zeros((padded[0], padded[1] // 2 + 1), np.float32)
    for axis, ahead in enumerate((pixels[1:, 1:], pixels[:-1, :-1])):
        for rows in blocks(len(down), len(across), portion(progress, axis / 2, axis / 2 + 0.1)):
            np.subtract(ahead[rows], corner[rows], out=slopes[rows])
        means[axis] = np.vdot(slopes, taper) / total
        for rows in blocks(
            len(down), len(across), portion(progress, axis / 2 + 0.1, axis / 2 + 0.25), STRIP
        ):
            tapered[rows, : len(across)] = (slopes[rows] - means[axis]) * taper[rows]
        parts = rfft2(tapered, padded, portion(progress, axis / 2 + 0.25, axis / 2 + 0.5)).view(
            np.float32
        )
        parts *= parts
        periodogram += parts[:, ::2] + parts[:, 1::2]
    return periodogram, means * np.sqrt(taper.size * np.vdot(taper, taper))


def _cell_starts(side: int, count: int) -> IntArray:
    """Where the cells begin among the first ``count`` frequencies of an axis."""
    widest, starts = max(side / _CELLS_PER_AXIS, 1), [0.0]
    while starts[-1] < count:
        starts.append(starts[-1] + min(max(starts[-1] * (_CELL_GROWTH - 1), 1), widest))
    return np.array(starts[:-1], dtype=int)


def _fill_specks(pixels: FloatArray, mask: BoolArray) -> tuple[FloatArray, BoolArray]:
    """Give scattered masked pixels their neighbours' mean: holes would whiten the spectrum."""
    if mask.all():
        return pixels, mask
    rows, columns = np.divmod(np.flatnonzero(small_holes(mask, _SPECK_WINDOW)), mask.shape[1])
    reach, width = _SPECK_WINDOW // 2, mask.shape[1] + _SPECK_WINDOW - 1
    usable, values = (np.pad(one, reach, "symmetric").ravel() for one in (mask, pixels))
    places, sums, counts = rows * width + columns, np.zeros(len(rows)), np.zeros(len(rows))
    for down, right in np.ndindex(_SPECK_WINDOW, _SPECK_WINDOW):
        found = usable[down * width + right :].take(places)
        sums += found * values[down * width + right :].take(places)
        counts += found
    enough = counts > _SPECK_SHARE * _SPECK_WINDOW**2
    if enough.any():
        pixels, mask, specks = pixels.copy(), mask.copy(), (rows[enough], columns[enough])
        pixels[specks], mask[specks] = sums[enough] / counts[enough], True
    return pixels, mask


def _kurtosis(pixels: FloatArray, mask: BoolArray) -> float:
    usable = mask[1:] & mask[:-1]
    usable = usable[:, 1:] & usable[:, :-1]
    count, seconds, fourths = np.count_nonzero(usable), 0.0, 0.0
    height = STRIP // mask.shape[1] + 1
    for top in range(0, len(usable), height):
        twist = np.diff(np.diff(pixels[top : top + height + 1], axis=0))
        if count < usable.size:
            twist *= usable[top : top + height]
        seconds += np.vdot(twist, twist)
        twist *= twist
        fourths += np.vdot(twist, twist)
    return max(1.0, float(fourths * count / seconds**2 / 3)) if seconds else 1.0
