"""The reduced copy of a mammogram, on which all its anatomy is found."""

from __future__ import annotations

import numpy as np

from afbfcore._types import FloatArray

# About a millimetre a pixel: enough for an outline, and it averages the noise away.
_SIDE = 300


def block_side(shape: tuple[int, ...]) -> int:
    return max(round(max(shape) / _SIDE), 1)


def block_means(values: np.ndarray, factor: int) -> FloatArray:
    """The means of square blocks. Those on the last row and column may be smaller."""
    for _ in range(2):
        starts = range(0, len(values), factor)
        values = np.array([values[at : at + factor].mean(axis=0, dtype=float) for at in starts]).T
    return values


def thumbnail_of(pixels: np.ndarray) -> tuple[FloatArray, int]:
    """The reduced copy, and the side of the block that each of its pixels stands for."""
    factor = block_side(pixels.shape)
    with np.errstate(invalid="ignore"):
        thumbnail = block_means(pixels, factor)
    known = np.isfinite(thumbnail)
    thumbnail[~known] = thumbnail[known].min() if known.any() else 0
    return thumbnail, factor
