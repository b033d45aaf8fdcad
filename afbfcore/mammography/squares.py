"""Squares of even tissue: the densest ones, or the nearest behind the nipple."""

from __future__ import annotations

import os
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._types import BoolArray, FloatArray
from afbfcore.errors import warn_of
from afbfcore.io import ImageLike, MaskLike, mask_in_file, pixels_of, scan_of
from afbfcore.mammography.anatomy import Anatomy
from afbfcore.mammography.muscle_and_fat import corners, fat_level, muscle_and_folds
from afbfcore.mammography.packing import best_boxes, window_sums
from afbfcore.mammography.thumbnail import block_means, block_side
from afbfcore.mammography.tissue import tissue_mask
from afbfcore.model.checks import boolean_mask
from afbfcore.outline import Outline
from afbfcore.region import Box

_RIM = 0.15  # of the greatest depth under the skin; there the breast thins fast
_ASIDE = 3.0  # a step to one side of the nipple's line counts as this many steps back


def densest_box(image: ImageLike, mask: MaskLike | None = None, *, size: int = 512) -> Box:
    """The square of densest tissue that lies wholly in the mask and off the pectoral muscle.

    A whole breast is brighter where it is thicker, so density is measured above the level of the
    fat at the same depth under the skin.

    Parameters
    ----------
    image, mask
        A mammogram, and the pixels to use: by default, its `tissue_mask`.
        A `Box` or an `Outline` stands for the tissue within it.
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
    return densest_boxes(*_as_arrays(image, mask), size=size, count=1)[0]


def nipple_box(image: ImageLike, mask: MaskLike | None = None, *, size: int = 512) -> Box:
    """The square nearest behind the nipple: in the mask, off the muscle and the thinning rim.

    Parameters
    ----------
    image, mask
        A mammogram of a whole breast, and the pixels to use: by default, its `tissue_mask`.
        A `Box` or an `Outline` stands for the tissue within it.
    size
        The side in pixels. If no square so large fits, a smaller one is returned.

    Returns
    -------
    Box

    Examples
    --------
    >>> y, x = np.mgrid[-100:100, 0:150]
    >>> breast = (np.hypot(x, y) < 90) * np.random.default_rng(0).uniform(1, 1.1, x.shape)
    >>> box = nipple_box(breast, size=32)
    >>> box.y < 100 < box.y + 32, 70 < box.x + 32 < 90
    (True, True)
    """
    pixels, usable = _as_arrays(image, mask)
    return nipple_boxes(Anatomy(pixels), pixels, usable, size=size, count=1)[0]


def densest_boxes(
    pixels: FloatArray, mask: ArrayLike | None, *, size: int, count: int
) -> list[Box]:
    """Up to ``count`` squares of one size that do not overlap, the densest first."""
    allowed, anatomy = _usable_blocks(pixels, mask), Anatomy(pixels)
    density = anatomy.thumbnail
    if outline := anatomy.outline:
        density = outline.polarity * density
        off_muscle = allowed & ~muscle_and_folds(density, outline.inside)
        allowed = off_muscle if off_muscle.sum() > allowed.sum() / 4 else allowed
        density = density - fat_level(density, outline.inside)
    best = partial(
        best_boxes, partial(window_sums, density), shape=pixels.shape, size=size, count=count
    )
    # Several squares are crowded out to the breast's bounds, where one seldom goes. On a processed
    # image one goes there too, for its rim is bright; but it is not made smaller to keep off.
    is_drawn_out = count > 1 or (outline is not None and outline.is_sharp)
    if is_drawn_out and (even := allowed & _even_tissue(anatomy)).sum() > allowed.sum() / 4:
        boxes = best(even)
        if count > 1 or boxes[0].width == size:
            return boxes
    return best(allowed)


def nipple_boxes(
    anatomy: Anatomy, pixels: FloatArray, mask: ArrayLike | None, *, size: int, count: int
) -> list[Box]:
    """Up to ``count`` squares of one size that do not overlap, the nearest to the nipple first."""
    offsets = anatomy.nipple.offsets()
    allowed = _usable_blocks(pixels, mask) & _even_tissue(anatomy)

    def nearness(side: int) -> FloatArray:
        behind, aside = (window_sums(one, side) / side**2 for one in offsets)
        # The nipple's line passes well within one square. Several have a wider band.
        is_behind = np.abs(aside) <= side * (count - 2 / 3)
        return np.where(is_behind, -np.hypot(behind, _ASIDE * aside), -np.inf)

    return best_boxes(nearness, allowed, pixels.shape, size=size, count=count)


def _as_arrays(image: ImageLike, mask: MaskLike | None) -> tuple[FloatArray, ArrayLike | None]:
    image = scan_of(image) or image
    pixels = pixels_of(image)
    if isinstance(mask, str | os.PathLike):
        usable, cautions = mask_in_file(image, mask)
        warn_of(cautions, stacklevel=3)
        return pixels, usable
    if isinstance(mask, Box | Outline):
        outline = Outline(mask) if isinstance(mask, Box) else mask
        inside = np.zeros(pixels.shape, bool)
        inside[outline.box.slices(pixels.shape)] = outline.inside()
        return pixels, inside & tissue_mask(pixels)
    return pixels, mask


def _usable_blocks(pixels: FloatArray, mask: ArrayLike | None) -> BoolArray:
    usable = tissue_mask(pixels) if mask is None else boolean_mask(mask, pixels.shape)
    return block_means(usable & np.isfinite(pixels), block_side(pixels.shape)) == 1


def _even_tissue(anatomy: Anatomy) -> BoolArray:
    """The blocks of the breast that are off its rim, its folds and its muscle."""
    if (breast := anatomy.upright) is None:
        return np.ones(anatomy.thumbnail.shape, dtype=bool)
    depth = breast.on_thumbnail(breast.under_skin * breast.inside)
    folds = corners(breast.rows, breast.columns, len(breast.levels), breast.depth)
    even = (depth > _RIM * depth.max()) & ~folds
    return even & (anatomy.muscle.depth() < -1) if anatomy.muscle else even
