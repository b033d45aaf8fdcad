"""Squares of even tissue: the densest ones, or the nearest behind the nipple."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._types import BoolArray, FloatArray
from afbfcore.errors import InputError
from afbfcore.mammography.breast import find_breast
from afbfcore.mammography.muscle_and_fat import fat_level, muscle_and_folds
from afbfcore.mammography.thumbnail import block_means, thumbnail_of
from afbfcore.mammography.tissue import tissue_mask
from afbfcore.model.checks import boolean_mask, real_image, whole_number
from afbfcore.region import SMALLEST_SIDE, Box

_SHRINKING = 0.9

Corner = tuple[int, int]


def densest_box(image: ArrayLike, mask: ArrayLike | None = None, *, size: int = 512) -> Box:
    """The square of densest tissue that lies wholly in the mask and off the pectoral muscle.

    A whole breast is brighter where it is thicker, so density is measured above the level of the
    fat at the same depth under the skin.

    Parameters
    ----------
    image, mask
        A mammogram, and the pixels to use: by default, its `tissue_mask`.
    size
        The side in pixels. If no square so large fits, a smaller one is returned.

    Returns
    -------
    Box

    Examples
    --------
    >>> image = np.random.default_rng(0).normal(size=(200, 300))
    >>> image[50:114, 120:184] += 1
    >>> densest_box(image, np.ones((200, 300)), size=64)
    Box(x=120, y=50, width=64, height=64)
    """
    return densest_boxes(image, mask, size=size, count=1)[0]


def densest_boxes(image: ArrayLike, mask: ArrayLike | None, *, size: int, count: int) -> list[Box]:
    """Up to ``count`` squares of one size that do not overlap, the densest first."""
    pixels = real_image(image)
    usable = tissue_mask(pixels) if mask is None else boolean_mask(mask, pixels.shape)
    density, factor = thumbnail_of(pixels)
    allowed = block_means(usable & np.isfinite(pixels), factor) == 1
    if outline := find_breast(density):
        density = outline.polarity * density
        off_muscle = allowed & ~muscle_and_folds(density, outline.inside)
        allowed = off_muscle if off_muscle.sum() > allowed.sum() / 4 else allowed
        density = density - fat_level(density, outline.inside)
    return best_boxes(density, allowed, factor, pixels.shape, size, count)


def best_boxes(
    merit: FloatArray,
    allowed: BoolArray,
    factor: int,
    shape: tuple[int, ...],
    size: int,
    count: int,
) -> list[Box]:
    """The squares of most merit on a thumbnail, at the largest side at which ``count`` fit."""
    size = whole_number(size, "The size of the square", least=SMALLEST_SIDE, most=10**6)
    count = whole_number(count, "The number of squares", least=1, most=10**3)
    boxes: list[Box] = []
    side = min(size, *shape)
    while side >= SMALLEST_SIDE and len(boxes) < count:
        blocks = math.ceil(side / factor)
        fits = _window_sums(allowed, blocks) == blocks**2
        fits[(shape[0] - side) // factor + 1 :] = False
        fits[:, (shape[1] - side) // factor + 1 :] = False
        corners = _pack(np.where(fits, _window_sums(merit, blocks), -np.inf), blocks, count)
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
    for order, down, right in product("CF", (1, -1), (1, -1)):
        rank = np.arange(merit.size).reshape(merit.shape, order=order)  # type: ignore[call-overload]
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


def _window_sums(values: np.ndarray, side: int) -> np.ndarray:
    total = np.pad(values.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    return total[side:, side:] - total[:-side, side:] - total[side:, :-side] + total[:-side, :-side]


def nipple_boxes(image: ArrayLike, mask: ArrayLike | None, *, size: int, count: int) -> list[Box]:
    """Up to ``count`` squares of one size that do not overlap, nearest the nipple first."""
    from afbfcore.mammography.breast import chest_wall

    pixels = real_image(image)
    usable = tissue_mask(pixels) if mask is None else boolean_mask(mask, pixels.shape)
    levels, factor = thumbnail_of(pixels)
    if (outline := find_breast(levels)) is None:
        raise InputError("No skin line was found, and so no nipple.")
    allowed = (block_means(usable & np.isfinite(pixels), factor) == 1) & (outline.depth > 8)
    allowed &= ~muscle_and_folds(outline.polarity * levels, outline.inside)
    turns, _ = chest_wall(outline.inside)
    forward = np.rot90(np.indices(np.rot90(levels, turns).shape)[1], -turns)
    row, column = _best(np.where(outline.inside, forward, -1.0))
    rows, columns = np.indices(levels.shape)
    nearness = -((rows - row) ** 2.0 + (columns - column) ** 2)
    return best_boxes(nearness, allowed, factor, pixels.shape, size, count)
