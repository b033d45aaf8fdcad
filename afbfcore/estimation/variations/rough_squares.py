"""Nearly `mean_squares`, for a preview: from tiles of a large region, or rows of a masked one."""

from __future__ import annotations

import numpy as np

from afbfcore._types import BoolArray, FloatArray, IntArray, Progress
from afbfcore.estimation.inputs import bounding_box
from afbfcore.estimation.layout import Part
from afbfcore.estimation.reduction import reduction_factor, tiles
from afbfcore.estimation.variations.increments import rectangle_sides
from afbfcore.estimation.variations.squares import downward, mean_squares

_TILE_SIDE = 200

# A sample takes about this many rows at the least.
_SAMPLED_ROWS = 40

# From this many pixels, an unmasked side of a region is quicker to sum whole than to sample.
_WORTH_PARTING = 250**2


def rough_mean_squares(
    pixels: FloatArray, mask: BoolArray, lags: IntArray, order: int, progress: Progress
) -> tuple[FloatArray, IntArray]:
    found = np.array(
        [
            (mean_squares if mask[part].all() else _from_some_rows)(
                pixels[part], mask[part], lags, order, lambda _: progress(0.0)
            )
            for part in _parts(mask)
        ]
    )
    squares, counts = found[:, 0], found[:, 1]
    total = counts.sum(axis=0)
    return (squares * counts).sum(axis=0) / np.maximum(total, 1), total.astype(int)


def _parts(mask: BoolArray) -> list[Part]:
    whole = np.s_[:, :]
    if reduction_factor(mask.shape) > 1 and (squares := tiles(mask, _TILE_SIDE)):
        return squares
    if mask.all():
        return [whole]
    # The edge of a breast mostly cuts off one side or corner.
    rows, columns = bounding_box(~mask)
    halves = [
        (np.s_[: rows.start, :], np.s_[rows.start :, :]),
        (np.s_[rows.stop :, :], np.s_[: rows.stop, :]),
        (np.s_[:, : columns.start], np.s_[:, columns.start :]),
        (np.s_[:, columns.stop :], np.s_[:, : columns.stop]),
    ]
    clear, rest = max(halves, key=lambda pair: mask[pair[0]].size)
    return [clear, rest] if mask[clear].size >= _WORTH_PARTING else [whole]


def _from_some_rows(
    pixels: FloatArray, mask: BoolArray, lags: IntArray, order: int, progress: Progress
) -> tuple[FloatArray, IntArray]:
    """A long difference is much like its neighbours."""
    values = np.where(mask, pixels - pixels.mean(), np.nan).astype(np.float32)
    squares, counts = np.zeros(len(lags)), np.zeros(len(lags), int)
    strides = np.minimum(np.hypot(*lags.T) / 2, len(pixels) // _SAMPLED_ROWS).astype(int) | 1
    sides, moves = rectangle_sides(pixels.shape, lags, order), downward(lags)
    for index in np.flatnonzero(sides.all(axis=1)).tolist():
        progress(index / len(lags))
        (right, down), (rows, columns), stride = moves[index], sides[index], strides[index]
        # Each lag has other rows, so that what they miss cancels in the regression.
        top, left = index % stride, max(-order * right, 0)
        terms = [
            values[j * down :, left + j * right :][top:rows:stride, :columns]
            for j in range(order + 1)
        ]
        while len(terms) > 1:
            terms = list(map(np.subtract, terms[1:], terms[:-1]))
        steps = terms[0].ravel()
        missing = np.isnan(steps)
        steps[missing] = 0
        used = steps.size - int(np.count_nonzero(missing))
        squares[index], counts[index] = steps @ steps / max(used, 1), used * stride
    return squares, counts
