"""JPEG's damage: on its own grid of blocks, and on no other, cosine coefficients pile up at 0."""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from afbfcore._types import BoolArray, FloatArray

_SIDE = 8

# A patch of this many blocks each way is examined at each of the grid's 64 offsets.
_BLOCKS, _FEWEST_BLOCKS = 10, 6

# A coefficient is 0 when it is under this share of its typical size.
_NEAR_ZERO = 0.15

# The pile, times the root of the number of coefficients. Chance gives up to about 3.
_SURE = 4.5


def has_blocks(pixels: FloatArray, mask: BoolArray) -> bool:
    """Whether the region was compressed at its present size, whatever was cropped off since."""
    patch, known = _patch(pixels, mask)
    rows, columns = (side // _SIDE - 1 for side in patch.shape)
    if min(rows, columns) < 2:
        return False
    whole = ndimage.minimum_filter(known, _SIDE, origin=-_SIDE // 2)
    whole = whole[: _SIDE * rows, : _SIDE * columns].astype(np.float32)
    counts = whole.reshape(rows, _SIDE, columns, _SIDE).sum(axis=(0, 2))
    if counts.min() < _FEWEST_BLOCKS:
        return False
    cosines = fft.dct(np.eye(_SIDE, dtype=np.float32), norm="ortho", axis=0)
    sizes = (patch - patch.mean()).astype(np.float32)
    for count in rows, columns:
        windows = np.lib.stride_tricks.sliding_window_view(sizes, _SIDE, axis=-2)
        sizes = np.tensordot(cosines, windows[..., : _SIDE * count, :, :], (1, -1)).swapaxes(-1, -2)
    sizes = np.abs(sizes.reshape(_SIDE**2, -1)[1:])
    typical = (np.sqrt(sizes) @ whole.ravel() / whole.sum())[:, None] ** 2 + 1e-20
    # Large coefficients count alike, or a grid that happens to cut few specks would win.
    logs = np.log(np.minimum(sizes / typical, 1) + _NEAR_ZERO).mean(axis=0) * whole.ravel()
    means = logs.reshape(rows, _SIDE, columns, _SIDE).sum(axis=(0, 2)) / counts
    # Against the grid that lies half a block off both ways, which no shorter period tells apart.
    gains = np.roll(means, _SIDE // 2, (0, 1)) - means
    return bool(gains.max() * np.sqrt(counts.min() * len(sizes)) > _SURE)


def _patch(pixels: FloatArray, mask: BoolArray) -> tuple[FloatArray, BoolArray]:
    """The middle of the region, or another part if more of that is usable."""
    side = _SIDE * (_BLOCKS + 1)
    tops, lefts = (
        (max(length - side, 0) * np.array([2, 1, 3, 0, 4])) // 4 for length in mask.shape
    )
    boxes = [np.s_[top : top + side, left : left + side] for top in tops for left in lefts]
    box = max(boxes, key=lambda box: np.count_nonzero(mask[box]))
    return pixels[box], mask[box]
