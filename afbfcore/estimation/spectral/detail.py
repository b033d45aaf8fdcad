"""A region's fine detail at a few resolutions, as scores that a Gaussian field makes normal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.spectral.periodogram import ROUNDING, FrequencyBins, laplacian
from afbfcore.estimation.spectral.window import hats

# Each level is the one before, smoothed by (1, 2, 1) with its taps this far apart.
_STRIDES = (0, 1, 2, 4)

# Contrast varies over a real region, so scores are against that within about so many pixels.
_NEIGHBOURHOODS = (24, 32, 48, 96)

# A level needs this many pixels.
FEWEST_PIXELS = 400

# Of a normal score z: the square of the mean of √|z|, and the mean of |z| cut off at `_CUT`.
_CUT, _ROOT_MEAN, _CUT_MEAN = 2.5, 0.6760, 0.7939

# A flat part would make the faintest mark on it a speck.
_LEAST_CONTRAST = 0.5


@dataclass(frozen=True, eq=False)
class Level:
    """The smoothed Laplacian over its local contrast. The arrays have the region's shape."""

    scores: FloatArray
    """0 where not valid."""
    valid: BoolArray
    scale: FloatArray
    """One over the local contrast, on a coarse grid."""


def levels(
    pixels: FloatArray, mask: BoolArray, scales: Sequence[FloatArray] = ()
) -> Iterator[Level]:
    """From the finest level up. The contrast is measured, unless ``scales`` give it."""
    for index, (values, valid) in enumerate(_smoothed(pixels, mask)):
        side = _NEIGHBOURHOODS[index]
        rows, columns = (hats(length, max(round(length / side), 1)) for length in mask.shape)
        scale = scales[index] if scales else _scale(values, valid, rows, columns, side)
        scores = rows.T @ scale @ columns
        scores *= values
        yield Level(scores, valid, scale)


def _scale(
    values: FloatArray, valid: BoolArray, rows: FloatArray, columns: FloatArray, side: int
) -> FloatArray:
    sizes = np.abs(values)
    typical = (np.sqrt(sizes).sum() / np.count_nonzero(valid)) ** 2 / _ROOT_MEAN + ROUNDING
    sums = rows @ np.minimum(sizes, np.float32(_CUT * typical), out=sizes) @ columns.T
    counts = rows @ valid.astype(np.float32) @ columns.T
    # Where few pixels are valid, the contrast leans on the region's.
    local = (sums / _CUT_MEAN + side * typical) / (counts + side)
    return (1 / np.maximum(local, _LEAST_CONTRAST * typical)).astype(np.float32)


def _smoothed(pixels: FloatArray, mask: BoolArray) -> Iterator[tuple[FloatArray, BoolArray]]:
    """Each level's values, and where they owe nothing to a pixel beyond the mask."""
    values, valid = bending(pixels, mask)
    for stride in _STRIDES:
        values, valid = _smooth(values, stride, np.add), _smooth(valid, stride, np.logical_and)
        count = np.count_nonzero(valid)
        if count < FEWEST_PIXELS:
            break
        values *= valid
        if not stride:  # What is left of the mean is a bowl of uneven lighting.
            values -= values.sum() / count
            values *= valid
        yield values, valid


def bending(pixels: FloatArray, mask: BoolArray) -> tuple[FloatArray, BoolArray]:
    """The Laplacian in the region's shape, and where it is valid. Elsewhere it is 0."""
    values, valid = np.zeros(mask.shape, np.float32), np.zeros(mask.shape, bool)
    valid[1:-1, 1:-1] = mask[1:-1, 1:-1] & mask[2:, 1:-1] & mask[:-2, 1:-1]
    valid[1:-1, 1:-1] &= mask[1:-1, 2:] & mask[1:-1, :-2]
    values[1:-1, 1:-1] = laplacian(pixels)
    values *= valid
    return values, valid


def level_powers(bins: FrequencyBins, aspect: float) -> FloatArray:
    """The power of each level (rows) in each bin."""
    w = bins.radius * np.array([np.cos(bins.angle), aspect * np.sin(bins.angle)])
    gains = [(np.cos(stride * w / 2) ** 4).prod(axis=0) for stride in _STRIDES]
    return bins.power * (np.sin(w / 2) ** 2).sum(axis=0) ** 2 * np.cumprod(gains, axis=0)


def _smooth(picture: np.ndarray, stride: int, join: np.ufunc) -> np.ndarray:
    """(1, 2, 1) both ways. It runs on the flat array, and what wraps round is not valid anyway."""
    for step in (stride, stride * picture.shape[1]) if stride else ():
        pairs = join(picture.ravel()[:-step], picture.ravel()[step:])
        picture = np.zeros(picture.shape, picture.dtype)
        join(pairs[:-step], pairs[step:], out=picture.ravel()[step:-step])
    return picture
