"""Where the tissue is in a mammogram."""

from __future__ import annotations

import numpy as np

from afbfcore._blocks import to_pixels
from afbfcore._types import BoolArray, FloatArray
from afbfcore.io import ImageLike, pixels_of
from afbfcore.mammography.breast import Breast, find_breast
from afbfcore.mammography.thumbnail import thumbnail_of

# In thumbnail pixels. Keeps the skin line itself, which is an edge and no texture, out of the mask.
_MARGIN = 1.0
# A sharp outline takes in every block with any tissue: the larger the block, the more air.
_CLEAR_OF_AIR = 1.5


def tissue_mask(image: ImageLike) -> BoolArray:
    """The breast in a mammogram, without the background, labels and film borders.

    Parameters
    ----------
    image
        An array, a path or a `Scan`. The breast may lie on any side, bright on dark or dark on
        bright. An image with no background, such as a crop from within the tissue, is kept whole.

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
    pixels = pixels_of(image)
    thumbnail, factor, outline = outlined(pixels)
    known = np.isfinite(pixels)
    if outline is None:
        return known
    depth = to_pixels(outline.depth, factor, pixels.shape)
    if not outline.is_sharp:
        return known & (depth > _MARGIN)
    clear = depth > _CLEAR_OF_AIR - 1 / factor
    air = np.median(thumbnail[~outline.inside])
    if np.mean(thumbnail[~outline.inside] == air) > 0.5:  # it is one value, so each pixel tells
        clear |= (depth > 0) & (pixels != air)
    return known & clear


def outlined(pixels: FloatArray) -> tuple[FloatArray, int, Breast | None]:
    """The thumbnail, the side of its blocks, and the breast on it."""
    thumbnail, factor = thumbnail_of(pixels)
    return thumbnail, factor, find_breast(thumbnail)
