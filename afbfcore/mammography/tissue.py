"""Where the tissue is in a mammogram, and where it is densest."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._blocks import to_pixels
from afbfcore._types import BoolArray, FloatArray
from afbfcore.errors import InputError
from afbfcore.mammography.breast import chest_wall, find_breast
from afbfcore.mammography.muscle_and_fat import fat_level, muscle_and_folds
from afbfcore.model.checks import boolean_mask, real_image, whole_number
from afbfcore.region import SMALLEST_SIDE, Box

# About a millimetre a pixel: enough for an outline, and it averages the noise away.
_THUMBNAIL_SIDE = 300
# In thumbnail pixels. Keeps the skin line itself, which is an edge and no texture, out of the mask.
_MARGIN = 1.0
# A breast is nearly convex, leans on the chest wall, and does not fill its bounding box.
_LEAST_CONVEXITY, _LEAST_WALL, _MOST_FILL = 0.8, 0.5, 0.92
_SHRINKING = 0.9


def tissue_mask(image: ArrayLike) -> BoolArray:
    """The breast in a mammogram, without the background, labels and film borders.

    Parameters
    ----------
    image
        The breast may lie on any side, bright on dark or dark on bright. An image with no
        background, such as a crop from within the tissue, is kept whole.

    Returns
    -------
    ndarray of bool
        True for the pixels to use.

    Examples
    --------
    >>> y, x = np.mgrid[-100:100, 0:150]
    >>> breast = np.hypot(x, y) < 90
    >>> mask = tissue_mask(breast * np.random.default_rng(0).uniform(1, 2, x.shape))
    >>> bool(mask[100, 40]), bool(mask[~breast].any())
    (True, False)
    """
    pixels = real_image(image)
    thumbnail, factor = _thumbnail(pixels)
    known = np.isfinite(pixels)
    if (outline := find_breast(thumbnail)) is None:
        return known
    return known & (to_pixels(outline.depth, factor, pixels.shape) > _MARGIN)


def looks_like_mammogram(image: ArrayLike) -> bool:
    """Whether an image shows a whole breast against its background. For files with no header.

    Parameters
    ----------
    image
        As for `tissue_mask`.

    Returns
    -------
    bool

    Examples
    --------
    >>> y, x = np.mgrid[-100:100, 0:150]
    >>> texture = np.random.default_rng(0).uniform(1, 2, x.shape)
    >>> looks_like_mammogram(texture * (np.hypot(x, y) < 90)), looks_like_mammogram(texture)
    (True, False)
    """
    outline = find_breast(_thumbnail(real_image(image))[0])
    if outline is None or outline.convexity < _LEAST_CONVEXITY or not outline.inside.any():
        return False
    inside = outline.inside
    fill = inside.sum() / (inside.any(axis=0).sum() * inside.any(axis=1).sum())
    return bool(fill < _MOST_FILL and chest_wall(inside)[1] > _LEAST_WALL)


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
    pixels = real_image(image)
    size = whole_number(size, "The size of the square", least=SMALLEST_SIDE, most=10**6)
    usable = tissue_mask(pixels) if mask is None else boolean_mask(mask, pixels.shape)
    density, factor = _thumbnail(pixels)
    allowed = _blocks(usable & np.isfinite(pixels), factor) == 1
    if outline := find_breast(density):
        density = outline.polarity * density
        off_muscle = allowed & ~muscle_and_folds(density, outline.inside)
        allowed = off_muscle if off_muscle.sum() > allowed.sum() / 4 else allowed
        density = density - fat_level(density, outline.inside)

    side = min(size, *pixels.shape)
    while side >= SMALLEST_SIDE:
        blocks = math.ceil(side / factor)
        fits = _window_sums(allowed, blocks) == blocks**2
        fits[(pixels.shape[0] - side) // factor + 1 :] = False
        fits[:, (pixels.shape[1] - side) // factor + 1 :] = False
        if fits.any():
            best = np.argmax(np.where(fits, _window_sums(density, blocks), -np.inf))
            row, column = np.unravel_index(best, fits.shape)
            return Box(int(column) * factor, int(row) * factor, side, side)
        side = int(side * _SHRINKING)
    raise InputError(f"No square of {SMALLEST_SIDE} pixels or more fits in the tissue.")


def _blocks(values: np.ndarray, factor: int) -> FloatArray:
    """The means of square blocks. Those on the last row and column may be smaller."""
    for _ in range(2):
        starts = range(0, len(values), factor)
        values = np.array([values[at : at + factor].mean(axis=0, dtype=float) for at in starts]).T
    return values


def _thumbnail(pixels: np.ndarray) -> tuple[FloatArray, int]:
    factor = max(round(max(pixels.shape) / _THUMBNAIL_SIDE), 1)
    with np.errstate(invalid="ignore"):
        thumbnail = _blocks(pixels, factor)
    known = np.isfinite(thumbnail)
    thumbnail[~known] = thumbnail[known].min() if known.any() else 0
    return thumbnail, factor


def _window_sums(values: np.ndarray, side: int) -> np.ndarray:
    total = np.pad(values.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    return total[side:, side:] - total[:-side, side:] - total[side:, :-side] + total[:-side, :-side]
