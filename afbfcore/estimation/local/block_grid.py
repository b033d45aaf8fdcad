"""Local sums on a coarse grid of square blocks, which maps and segmentation work on."""

from __future__ import annotations

import numpy as np

from afbfcore._progress import pulse
from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.estimation.variations.increments import differences, usable_differences

# A mean square difference of `single_precision` pixels that rounding alone can make.
ROUNDING = 3e-14


def block_sums(values: np.ndarray, block: int, shape: tuple[int, ...] | None = None) -> FloatArray:
    """Sum over each block, with ``values`` centred in an image of ``shape`` (or its own)."""
    pulse()
    shape = shape or values.shape
    rows, columns = (-(-side // block) for side in shape)
    top, left = ((side - held) // 2 for side, held in zip(shape, values.shape, strict=True))
    padded = np.zeros((rows * block, columns * block), np.float32)
    padded[top : top + values.shape[0], left : left + values.shape[1]] = values
    strips = padded.reshape(rows, block, -1).sum(axis=1)
    return (strips.reshape(-1, block) @ np.ones(block, np.float32)).reshape(rows, columns)


def block_variations(
    pixels: FloatArray, mask: BoolArray, lag: IntArray, block: int
) -> tuple[FloatArray, FloatArray]:
    """The sum and the number of the squared second differences that are centred in each block."""
    usable = usable_differences(mask, lag, 2)
    steps = differences(pixels, lag, 2)
    steps *= steps
    steps *= usable
    return block_sums(steps, block, pixels.shape), block_sums(usable, block, pixels.shape)


def single_precision(pixels: FloatArray) -> FloatArray:
    """The pixels about 0 with a range of 1, which halves the memory and loses no texture."""
    pulse()
    centred = pixels / np.abs(pixels).max()  # so that no sum overflows
    centred -= centred.mean()
    return np.divide(centred, np.ptp(centred), out=centred).astype(np.float32)
