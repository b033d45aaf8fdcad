"""The way back from a coarse grid of blocks to the pixels."""

import numpy as np

from afbfcore._types import FloatArray


def stretch_blocks(values: FloatArray, axis: int, length: int, block: int) -> FloatArray:
    """Interpolate linearly from the blocks' centres to ``length`` pixels along one axis."""
    position = ((np.arange(length) + 0.5) / block - 0.5).clip(0, values.shape[axis] - 1)
    before = position.astype(int)
    rises = np.diff(values, axis=axis, append=values.take([-1], axis)).take(before, axis)
    rises *= np.expand_dims(position - before, 1 - axis).astype(values.dtype)
    return np.add(rises, values.take(before, axis), out=rises)
