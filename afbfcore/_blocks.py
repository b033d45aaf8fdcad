"""The way back from a coarse grid of blocks to the pixels."""

import numpy as np

from afbfcore._types import FloatArray


def to_pixels(values: np.ndarray, block: int, shape: tuple[int, ...]) -> FloatArray:
    """Interpolate linearly from the blocks' centres to every pixel, in single precision."""
    values = values.astype(np.float32)
    for axis in 1, 0:
        position = ((np.arange(shape[axis]) + 0.5) / block - 0.5).clip(0, values.shape[axis] - 1)
        before = position.astype(int)
        rises = np.diff(values, axis=axis, append=values.take([-1], axis)).take(before, axis)
        rises *= np.expand_dims(position - before, 1 - axis).astype(np.float32)
        values = np.add(rises, values.take(before, axis), out=rises)
    return values
