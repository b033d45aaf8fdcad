"""Differences of an image along lattice vectors.

A lag is a row ``(dx, dy)`` of whole pixels, ``dy`` up.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import comb

import numpy as np
from numpy.polynomial.legendre import legvander

from afbfcore._progress import portion
from afbfcore._types import BoolArray, FloatArray, IntArray, Progress

# A strip of this many pixels stays in the processor's cache.
STRIP = 2**15
# One of this many is transformed in a tenth of a second.
_LARGE_STRIP = 2**20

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


def taps_of(order: int) -> FloatArray:
    """The weight of each pixel in a difference."""
    return np.array([(-1.0) ** j * comb(order, j) for j in range(order + 1)])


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


def difference_strips(
    pixels: FloatArray, mask: BoolArray | None, lag: IntArray, order: int, rows: slice = slice(None)
) -> Iterator[tuple[FloatArray, BoolArray | None]]:
    """Those rows of the `differences` and of the usable ones, a few at a time. Unusable is 0.

    Their sign is arbitrary.
    """
    right, down = int(lag[0]), -int(lag[1])
    if (down, right) < (0, 0):
        right, down = -right, -down
    width = pixels.shape[1]
    columns, shift = width - order * abs(right), down * width + right
    first, last, _ = rows.indices(max(len(pixels) - order * down, 0) if columns > 0 else 0)
    height = max(STRIP // width, 2 * down, 1)

    def along(join: np.ufunc, array: np.ndarray, top: int, count: int) -> np.ndarray:
        # End to end, the rows make one long difference, of which the wrapped part is left out.
        flat = array[top : top + count + order * down].ravel()[max(-order * right, 0) :]
        for _ in range(order):
            flat = join(flat[shift:], flat[:-shift])
        return np.ndarray(
            (count, columns), flat.dtype, flat, 0, (width * flat.itemsize, flat.itemsize)
        )

    for top in range(first, last, height):
        count = min(height, last - top)
        steps = along(np.subtract, pixels, top, count)
        usable = None if mask is None else along(np.logical_and, mask, top, count)
        yield steps if usable is None else steps * usable, usable


def overlapping_strips(
    shape: tuple[int, ...], reach: int, progress: Progress | None
) -> Iterator[tuple[int, slice, Progress]]:
    """Rows with a sign, whose sums over all that spans ``reach`` rows add up to the image's.

    They bound the memory that a large image takes. Each comes with its share of the progress.
    """
    rows, height = shape[0], max(_LARGE_STRIP // shape[1], 4 * reach, 1)
    for top in range(0, max(rows - reach, 1), height):
        report = portion(progress, top / rows, min((top + height) / rows, 1))
        report(0.0)
        if top and reach:
            yield -1, slice(top, top + reach), portion(report, 0, 0)
        yield 1, slice(top, top + height + reach), report


def rectangle_sides(shape: tuple[int, ...], lags: IntArray, order: int) -> IntArray:
    """The rows and columns of the `differences` along each lag."""
    return np.maximum(np.array(shape) - order * np.abs(lags[:, ::-1]), 0)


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
