"""Differences of an image along lattice vectors, and their mean squares.

A lag is a row ``(dx, dy)`` of whole pixels, ``dy`` up.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft

from afbfcore._progress import portion
from afbfcore._types import BoolArray, FloatArray, IntArray, Progress
from afbfcore.model.closed_forms import difference_weights

# A mean square this far below the image's variance has lost half its digits in an FFT.
_FFT_PRECISION = 1e-8

STAR = np.array([(1, 0), (0, 1), (1, 1), (1, -1)])
"""The shortest lags along the axes and the diagonals."""


def half_disc(radius: float, aspect: float = 1.0) -> IntArray:
    """Every lag no longer than ``radius`` with its angle in [−π/2, π/2), by angle, then length."""
    width, height = int(radius + 1e-9), int(radius / aspect + 1e-9)
    dx, dy = np.mgrid[: width + 1, -height : height + 1].reshape(2, -1)
    lags = np.column_stack([dx, dy])[(dx > 0) | (dy < 0)]
    lengths, angles = polar(lags, aspect)
    by_angle = np.lexsort((lengths, angles))
    return lags[by_angle][lengths[by_angle] <= radius + 1e-9]


def polar(lags: IntArray, aspect: float = 1.0) -> tuple[FloatArray, FloatArray]:
    """Lengths in pixel widths, and angles, which are exactly equal for parallel lags."""
    multiples = np.gcd(*lags.T)
    dx, dy = lags.T // multiples
    return multiples * np.hypot(dx, dy * aspect), np.arctan2(dy * aspect, dx)


def differences(pixels: FloatArray, lag: IntArray, order: int) -> FloatArray:
    """The difference of that order along ``lag``, wherever it fits in the image."""
    for _ in range(order):
        pixels = np.subtract(*_ends(pixels, lag))
    return pixels


def usable_differences(mask: BoolArray, lag: IntArray, order: int) -> BoolArray:
    """Which of the `differences` touch no masked pixel."""
    for _ in range(order):
        mask = np.logical_and(*_ends(mask, lag))
    return mask


def rectangle_sides(shape: tuple[int, ...], lags: IntArray, order: int) -> IntArray:
    """The rows and columns of the `differences` along each lag."""
    return np.maximum(np.array(shape) - order * np.abs(lags[:, ::-1]), 0)


def mean_squares(
    pixels: FloatArray,
    mask: BoolArray,
    lags: IntArray,
    order: int,
    progress: Progress | None = None,
) -> tuple[FloatArray, IntArray]:
    """The quadratic variation along each lag, and the number of differences behind it."""
    counts = rectangle_sides(pixels.shape, lags, order).prod(axis=1)
    fits = counts > 0
    sums = np.zeros(len(lags))
    if mask.all() and fits.any():
        sums[fits] = _sums_by_fft(pixels, lags[fits], order)
        fits &= sums < _FFT_PRECISION * pixels.var() * pixels.size
    for index in np.flatnonzero(fits):
        portion(progress)(index / len(lags))
        usable = usable_differences(mask, lags[index], order)
        steps = differences(pixels, lags[index], order)
        steps *= usable
        sums[index], counts[index] = np.vdot(steps, steps), np.count_nonzero(usable)
    return sums / np.maximum(counts, 1), counts


def remove_trend(pixels: FloatArray, mask: BoolArray, degree: int) -> FloatArray:
    """Subtract the polynomial of that degree which best fits the usable pixels."""
    down, across = (legvander(np.linspace(-1, 1, side), degree) for side in pixels.shape)
    i, j = np.nonzero(np.add.outer(range(degree + 1), range(degree + 1)) <= degree)
    # The terms are products, so the normal equations need only sums along rows, then columns.
    down_pairs, across_pairs = (np.einsum("pa,pb->pab", part, part) for part in (down, across))
    moments = np.tensordot(down_pairs, np.tensordot(mask, across_pairs, 1), (0, 0))
    normal = moments[i[:, None], i, j[:, None], j]
    projections = down.T @ (pixels * mask) @ across
    weights = np.linalg.lstsq(normal, projections[i, j])[0]
    return pixels - (down[:, i] * weights) @ across[:, j].T


def _ends(array: np.ndarray, lag: IntArray) -> tuple[np.ndarray, np.ndarray]:
    """Two views whose pixels lie ``lag`` apart."""
    right, down = int(lag[0]), -int(lag[1])
    rows, columns = max(array.shape[0] - abs(down), 0), max(array.shape[1] - abs(right), 0)
    head = array[max(down, 0) :, max(right, 0) :]
    tail = array[max(-down, 0) :, max(-right, 0) :]
    return head[:rows, :columns], tail[:rows, :columns]


def _sums_by_fft(pixels: FloatArray, lags: IntArray, order: int) -> FloatArray:
    """Sums of squared differences: those of the whole torus, less the few that wrap round it."""
    rows, columns = pixels.shape
    pixels = pixels - pixels.mean()
    spectrum = fft.rfft2(pixels)
    correlation = fft.irfft2(spectrum.real**2 + spectrum.imag**2, pixels.shape)
    shifts = np.arange(-order, order + 1)
    kernel = difference_weights(order - 1)[np.abs(shifts)]
    at_shifts = np.outer(-lags[:, 1], shifts) % rows, np.outer(lags[:, 0], shifts) % columns
    sums = correlation[at_shifts] @ kernel

    most_wide, most_high = order * np.abs(lags).max(axis=0)
    floor_seam = pixels[np.arange(-most_high, most_high)]
    floor_seam = floor_seam[:, np.arange(columns + most_wide) % columns]
    side_seam = pixels.T[np.arange(-most_wide, most_wide)]  # transposed, for long rows
    for index, lag in enumerate(lags):
        wide, high = order * np.abs(lag)
        over_floor = floor_seam[most_high - high : most_high + high, : columns + wide]
        over_side = side_seam[most_wide - wide : most_wide + wide]
        for wrapped in (
            differences(over_floor, lag, order),
            differences(over_side, lag[::-1], order),
        ):
            sums[index] -= np.vdot(wrapped, wrapped)
    return sums
