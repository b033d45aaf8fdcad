"""Whether a picture with no header is a mammogram. A patch of light can have a breast's shape."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from afbfcore._types import BoolArray, FloatArray
from afbfcore.io import ImageLike, pixels_of
from afbfcore.mammography.breast import Breast
from afbfcore.mammography.shapes import chest_wall, is_rounded
from afbfcore.mammography.tissue import outlined

GUESSED = "guessed-mammogram"
"""The code of the note that a result carries when the guess shaped it."""

_LEAST_AREA = 0.03  # of the picture
_LEAST_WALL = 0.5  # of the breast's height
_MOST_PIECES_OF_AIR = 4  # above it, below it, and padding at either side
# The air's finest detail is under this share of the tissue's, or this of their contrast.
_DETAIL_OF_TISSUE, _DETAIL_OF_CONTRAST = 0.45, 0.025
_DETAIL_OF_RAW_CONTRAST = 0.07  # on a raw image the air is noisier than the tissue
# The bands on either side of the outline, as shares of the longer side.
_BAND = 0.02, 0.04
# Just outside a patch of light there is still this share of the brightness just inside, and of
# the texture.
_SPILT_LIGHT, _SPILT_TEXTURE = 0.21, 0.03


def looks_like_mammogram(image: ImageLike) -> bool:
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
    thumbnail, _, outline = outlined(pixels_of(image))
    if outline is None or not _has_a_breasts_shape(outline):
        return False
    levels = outline.polarity * thumbnail
    return not (_has_textured_background(levels, outline) or _fades_like_light(levels, outline))


def _has_a_breasts_shape(outline: Breast) -> bool:
    return bool(
        outline.inside.mean() > _LEAST_AREA
        and is_rounded(outline.inside)
        and chest_wall(outline.inside)[1] > _LEAST_WALL
        and ndimage.label(outline.depth < -2)[1] <= _MOST_PIECES_OF_AIR
    )


def _has_textured_background(levels: FloatArray, outline: Breast) -> bool:
    inside, outside = outline.inside, outline.depth < -2
    if not outside.any():
        return False
    detail = np.abs(ndimage.laplace(levels))
    contrast = abs(np.median(levels[inside]) - np.median(levels[outside]))
    share = _DETAIL_OF_RAW_CONTRAST if outline.is_sharp else _DETAIL_OF_CONTRAST
    most = max(_DETAIL_OF_TISSUE * np.median(detail[inside]), share * contrast)
    return bool(np.median(detail[outside]) > most)


def _fades_like_light(levels: FloatArray, outline: Breast) -> bool:
    """A breast ends at its skin. Light goes on fading, and still shows the material's texture."""
    depth, in_front = outline.depth / max(levels.shape), _before_wall(outline.inside)
    band = in_front & (np.abs(depth) > _BAND[0]) & (np.abs(depth) < _BAND[1])
    parts = band & (depth > 0), band & (depth < 0), in_front & (depth < -_BAND[1])
    if not all(part.any() for part in parts):
        return False
    within, beyond = (np.median(levels[part]) for part in parts[:2])
    darkest = np.percentile(levels[parts[2]], 25)
    texture = np.abs(ndimage.gaussian_laplace(levels - within, 2, truncate=6))
    # The smoothest part, since a film has labels and borders.
    in_air, in_tissue = (np.percentile(texture[part], 20) for part in (parts[2], outline.inside))
    return bool(
        beyond - darkest > _SPILT_LIGHT * (within - darkest) and in_air > _SPILT_TEXTURE * in_tissue
    )


def _before_wall(inside: BoolArray) -> BoolArray:
    """Behind the chest wall there is padding, not air."""
    turns, _ = chest_wall(inside)
    turned = np.rot90(inside, turns)
    start = np.argmax(turned.any(axis=0)) + _BAND[1] * max(inside.shape)
    return np.rot90(np.indices(turned.shape)[1] > start, -turns)
