"""Squares of one size that do not overlap, placed on a thumbnail where they have most merit."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from afbfcore._types import BoolArray, FloatArray
from afbfcore.errors import InputError
from afbfcore.mammography.thumbnail import block_side
from afbfcore.model.checks import whole_number
from afbfcore.region import SMALLEST_SIDE, Box

_SHRINKING = 0.9

Corner = tuple[int, int]


def best_boxes(
    merit: Callable[[int], FloatArray],
    allowed: BoolArray,
    shape: tuple[int, ...],
    *,
    size: int,
    count: int,
) -> list[Box]:
    """The best squares first, at the largest side at which ``count`` fit; or as many as ever do.

    ``merit`` takes a side in blocks, and rates the square at each top left corner, as
    `window_sums` does. ``shape`` is the image's.
    """
    size = whole_number(size, "The size of the square", least=SMALLEST_SIDE, most=10**6)
    count = whole_number(count, "The number of squares", least=1, most=10**3)
    factor, boxes = block_side(shape), list[Box]()
    side = min(size, *shape)
    while side >= SMALLEST_SIDE and len(boxes) < count:
        blocks = math.ceil(side / factor)
        fits = window_sums(allowed, blocks) == blocks**2
        fits[(shape[0] - side) // factor + 1 :] = False
        fits[:, (shape[1] - side) // factor + 1 :] = False
        corners = _pack(np.where(fits, merit(blocks), -np.inf), blocks, count)
        if len(corners) > len(boxes):
            boxes = [Box(column * factor, row * factor, side, side) for row, column in corners]
        side = int(side * _SHRINKING)
    if not boxes:
        raise InputError(f"No square of {SMALLEST_SIDE} pixels or more fits in the tissue.")
    return boxes


def _pack(merit: FloatArray, side: int, count: int) -> list[Corner]:
    """The best corners in turn; or, if the first ones leave no room, a tight packing, loosened."""
    corners = _in_turn(merit, side, count)
    if 0 < len(corners) < count:
        tight = max((_in_turn(one, side, count) for one in _sweeps(merit)), key=len)
        if len(tight) > len(corners):
            corners = _loosened(tight, merit, side)
    return corners


def _in_turn(merit: FloatArray, side: int, count: int) -> list[Corner]:
    left, corners = merit.copy(), list[Corner]()
    while len(corners) < count and left.max(initial=-np.inf) > -np.inf:
        corners.append(_best(left))
        left[_overlapping(corners[-1], side)] = -np.inf
    return corners


def _sweeps(merit: FloatArray) -> Iterator[FloatArray]:
    """Merits that fill the room by rows or by columns, from each of its corners."""
    ranks = np.arange(merit.size)
    orders = ranks.reshape(merit.shape), ranks.reshape(merit.shape, order="F")
    for rank, down, right in product(orders, (1, -1), (1, -1)):
        yield np.where(merit > -np.inf, rank[::down, ::right], -np.inf)


def _loosened(corners: list[Corner], merit: FloatArray, side: int) -> list[Corner]:
    """Each square moves to the best place that the others leave, until none gains."""
    before = None
    while corners != before:
        before = corners.copy()
        for index in range(len(corners)):
            left = merit.copy()
            for other in corners[:index] + corners[index + 1 :]:
                left[_overlapping(other, side)] = -np.inf
            corners[index] = max(corners[index], _best(left), key=lambda corner: merit[corner])
    return sorted(corners, key=lambda corner: -merit[corner])


def _best(merit: FloatArray) -> Corner:
    return divmod(int(np.argmax(merit)), merit.shape[1])


def _overlapping(corner: Corner, side: int) -> tuple[slice, ...]:
    return tuple(slice(max(at - side + 1, 0), at + side) for at in corner)


def window_sums(values: np.ndarray, side: int) -> np.ndarray:
    total = np.pad(values.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    return total[side:, side:] - total[:-side, side:] - total[side:, :-side] + total[:-side, :-side]
