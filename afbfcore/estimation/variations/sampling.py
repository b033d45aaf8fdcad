"""How far quadratic variations would scatter from one picture of a texture to the next.

A mean square of differences is ∫ G f, with G the difference's gain and f the spectral density.
For a Gaussian texture of n pixels, two of them have the covariance (2/n) ∫ G G′ f². We read f²
off the picture's own periodogram, so this assumes no power law and no isotropy.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.estimation.variations.increments import (
    STAR,
    differences,
    rectangle_sides,
    usable_differences,
)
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
# A region's quarters are compared at these multiples of the shortest lags, where each quarter
# holds this many differences.
_DRIFT_MULTIPLES = (1, 2, 4)
_LEAST_IN_QUARTER = 16
# This share of each variance stands for what the covariance gets wrong, as at the quarters' edges.
_SLACK = 0.01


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

    def covariance(self, lags: IntArray, order: int, counts: IntArray) -> FloatArray:
        """The covariance of the log variations along ``lags``, made of ``counts`` differences."""
        shares = self._shares(lags, order)
        # Two lags' differences cover rectangles that overlap only in part.
        rows, columns = rectangle_sides(self.shape, lags, order).T
        overlap = 1 / (np.maximum.outer(rows, rows) * np.maximum.outer(columns, columns))
        area = rows * columns
        covered = np.minimum(counts / self.unspeckled ** (order + 1), area)
        loss = np.sqrt(area / covered)
        covariance = 2 * self.bins * (shares @ shares.T) * overlap * np.outer(loss, loss)
        # Specks drop differences at random, and not the same ones for every lag.
        covariance += np.diag(2 / counts - 2 / covered)
        return self.kurtosis * self.drift * covariance

    def variance_per_pixel(self, lags: IntArray, order: int, weights: FloatArray) -> float:
        """The variance of a weighted sum of log variations, times the number of pixels."""
        return float(2 * self.bins * np.sum((weights @ self._shares(lags, order)) ** 2))

    def direction(self, scale: float, aspect: float) -> tuple[float, float]:
        """The mean direction of the waves that second differences of that length see; its error.

        The variations themselves would mislead on stripes finer than the lag, which they alias.
        """
        waves = self.frequencies @ [1, 1j / aspect]
        # Waves far longer than the lag hardly move its differences, and far shorter ones move
        # them alike in every direction.
        squares = (scale * np.abs(waves) / 2) ** 2
        gains = squares**2 / (1 + squares) ** 3
        gains[np.abs(waves) > np.pi / max(aspect, 1)] = 0  # not seen in every direction
        doubled = 2 * np.angle(waves)
        resultant = np.sum(gains * self.power * np.exp(1j * doubled))
        sideways = gains * self.spread * np.sin(doubled - np.angle(resultant))
        widening = _TAPER_LOSS * self.kurtosis * self.drift
        variance = 2 * widening * self.bins / self.pixels * (sideways @ sideways)
        signal = abs(resultant) ** 2 - 2 * variance  # chance alone lengthens the resultant
        uniform = np.pi / np.sqrt(12)
        error = min(np.sqrt(variance / signal) / 2, uniform) if signal > 0 else uniform
        return float(wrap(np.angle(resultant) / 2)), float(error)

    def _shares(self, lags: IntArray, order: int) -> FloatArray:
        """For each lag and cell, the cell's standard deviation as a share of the variation."""
        half_phases = lags.astype(np.float32) @ (self.frequencies.T / 2).astype(np.float32)
        squared_sines = np.square(np.sin(half_phases)).astype(float)
        gains = squared_sines.copy()
        for _ in range(order - 1):
            gains *= squared_sines
        totals = np.maximum(gains @ self.power, np.finfo(float).tiny)
        gains *= self.spread
        gains /= totals[:, None]
        return gains


def measure_scatter(pixels: FloatArray, mask: BoolArray, *, smoothed: bool = False) -> Scatter:
    """Pool the periodogram of checked pixels into a few thousand cells.

    Weights for a fit need it ``smoothed``. Otherwise every wave that came out strong by chance
    would count for less, and the fit would run low.
    """
    pixels, filled = _fill_specks(pixels, mask)
    padded = [fft.next_fast_len(side - 1, real=True) for side in pixels.shape]
    wy = -2 * np.pi * fft.fftshift(fft.fftfreq(padded[0]))[:, None]
    wx = 2 * np.pi * fft.rfftfreq(padded[1])[None, :]
    # The slopes' spectra are flat enough to survive the edge of a mask, unlike the image's.
    slopes, slope = _tapered_slopes(pixels, filled)
    spectra = fft.fftshift(fft.rfft2(slopes, padded), axes=1)
    gain = 4 * np.sin(wx / 2) ** 2 + 4 * np.sin(wy / 2) ** 2
    gain[padded[0] // 2, 0] = np.inf
    periodogram = (spectra.real**2 + spectra.imag**2).sum(axis=0)
    if smoothed:
        periodogram = ndimage.gaussian_filter(periodogram, _SMOOTHING, mode=("wrap", "mirror"))
    density = periodogram / gain
    # A frequency off the vertical axis stands for its opposite too.
    copies = np.where((wx == 0) | np.isclose(wx, np.pi), 1.0, 2.0)

    upward = _cell_starts(padded[0], padded[0] - padded[0] // 2)
    downward = _cell_starts(padded[0], padded[0] // 2 + 1)[2:]
    starts = np.unique(np.r_[0, padded[0] // 2 + np.r_[1 - downward, upward]])

    def pool(values: FloatArray) -> FloatArray:
        across = np.add.reduceat(values, _cell_starts(padded[1], wx.size), axis=1)
        return np.add.reduceat(across, starts, axis=0).ravel()

    weighted = density * copies
    power = pool(weighted)
    # A raw periodogram value's mean square is 2 f².
    squares = pool(weighted * density) / (1 if smoothed else 2)
    held = power > 0
    centres = np.column_stack([pool(weighted * wx), pool(weighted * wy)])[held] / power[held, None]

    # The mean slope is a wave longer than the picture. First differences see it; others do not.
    long_wave = 1e-7
    slope_power = slope @ slope / long_wave**2
    return Scatter(
        frequencies=np.vstack([centres, long_wave * slope / (np.hypot(*slope) or 1)]),
        power=np.append(power[held], slope_power),
        spread=np.append(np.sqrt(squares[held]), slope_power / np.sqrt(3)),
        shape=pixels.shape,
        bins=padded[0] * padded[1],
        pixels=int(np.count_nonzero(filled)),
        unspeckled=np.count_nonzero(mask) / np.count_nonzero(filled),
        kurtosis=_kurtosis(pixels, mask),
    )


def with_drift(
    scatter: Scatter, pixels: FloatArray, mask: BoolArray, order: int, shortest: float
) -> Scatter:
    """Allow for a texture that changes from place to place, as nearly every real one does.

    Fine lags are measured so precisely that they show a drift of focus or of fibres within one
    region, where H itself would not. Their dispersion between the quarters is Pearson's χ² per
    degree of freedom, as in quasi-likelihood. Contrast alone does not count: it moves no figure.
    """
    step, whole = max(int(shortest), 1), bool(mask.all())
    lags = np.vstack([STAR * step * multiple for multiple in _DRIFT_MULTIPLES])
    middle = [_median_place(mask.sum(axis=axis)) for axis in (1, 0)]
    sums, counts = np.zeros((2, len(lags), 4))
    for index, lag in enumerate(lags):
        steps = differences(pixels, lag, order)
        usable = None if whole else usable_differences(mask, lag, order)
        halves = (
            (slice(cut), slice(cut, None))
            for cut in np.maximum(middle - order * np.abs(lag[::-1]) // 2, 0)
        )
        for quarter, part in enumerate(itertools.product(*halves)):
            values = steps[part] if usable is None else steps[part][usable[part]]
            sums[index, quarter] = np.einsum("ij,ij" if usable is None else "i,i", values, values)
            counts[index, quarter] = values.size

    quarters = counts.max(axis=0) >= counts.max() / 4
    kept = ((counts >= _LEAST_IN_QUARTER) & (sums > 0))[:, quarters].all(axis=1)
    if quarters.sum() < 2 or kept.sum() < 2:
        return scatter
    sums, counts = sums[kept][:, quarters], counts[kept][:, quarters]
    covariance = scatter.covariance(lags[kept], order, counts.sum(axis=1))
    covariance += _SLACK * np.diag(np.diag(covariance))
    contrasts = np.diff(np.eye(len(sums)), axis=0)
    logs, shares = contrasts @ np.log(sums / counts), counts.sum(axis=0) / counts.sum()
    logs -= (logs @ shares)[:, None]
    squares = logs * np.linalg.solve(contrasts @ covariance @ contrasts.T, logs)
    dispersion = squares.mean(axis=0) @ shares / (len(shares) - 1)
    return replace(scatter, drift=max(float(dispersion), 1.0))


def _median_place(counts: IntArray) -> int:
    return int(np.searchsorted(np.cumsum(counts), counts.sum() / 2, side="right"))


def _tapered_slopes(pixels: FloatArray, mask: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Differences to the right and upwards, and apart from them their mean, as an amplitude."""
    corner, usable = pixels[1:, :-1], mask[1:, :-1] & mask[1:, 1:] & mask[:-1, :-1]
    taper = np.outer(*(_taper(side) for side in usable.shape)) * usable
    slopes = np.stack([pixels[1:, 1:] - corner, pixels[:-1, :-1] - corner])
    mean = np.tensordot(slopes, taper) / (taper.sum() or 1)
    slopes -= mean[:, None, None]
    slopes *= taper
    return slopes.astype(np.float32), mean * np.sqrt(taper.size * np.vdot(taper, taper))


def _taper(side: int) -> FloatArray:
    position = (np.arange(side) + 0.5) / side
    rise = np.minimum(np.minimum(position, 1 - position) / _TAPER_RISE, 1)
    return np.sin(np.pi / 2 * rise) ** 2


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
    share = ndimage.uniform_filter(mask.astype(float), _SPECK_WINDOW)
    enclosed = ndimage.minimum_filter(ndimage.maximum_filter(mask, _SPECK_WINDOW), _SPECK_WINDOW)
    specks = enclosed & ~mask & (share > _SPECK_SHARE)
    sums = ndimage.uniform_filter(pixels * mask, _SPECK_WINDOW)
    return np.divide(sums, share, out=pixels.copy(), where=specks), mask | specks


def _kurtosis(pixels: FloatArray, mask: BoolArray) -> float:
    twist = pixels[1:, 1:] - pixels[1:, :-1] - pixels[:-1, 1:] + pixels[:-1, :-1]
    squares = np.square(twist[mask[1:, 1:] & mask[1:, :-1] & mask[:-1, 1:] & mask[:-1, :-1]])
    if not squares.any():
        return 1.0
    return max(1.0, float(squares @ squares * squares.size / squares.sum() ** 2 / 3))
