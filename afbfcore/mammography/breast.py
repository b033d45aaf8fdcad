"""The outline of a breast, found on a thumbnail. Lengths are shares of the film's longer side."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import ndimage

from afbfcore._types import BoolArray, FloatArray

# Grey levels are shares of the contrast between background and tissue.
_ROUGH_CUT = 0.25  # above any fog on the film, below the thinnest fat that matters
_SKIN_CUT = 0.06  # just clear of the background
_BORDER_STEP = 0.1  # along half a side, a step like this is the edge of the film
_LABEL_STEP = 0.4  # lead markers rise this much in two pixels, and tissue does not
_FLAT_SPREAD = 0.02  # a background this even is no part of a texture

_BORDER_ZONE = 0.1  # film borders lie this near the edge
_NECK = 0.03  # half the width of what may join a label or a strip to the breast
_SKIN_GLOW = 0.04  # how far the faintest tissue reaches beyond the rough cut
_RAGGED_ROWS = 4  # a film is scanned a little askew
_MOST_FRONT_CUT = 0.7  # of the chest wall's length
_LEAST_BACKGROUND = 0.01  # of the image's area
_LEAST_ROUGHNESS_RATIO = 3.5  # tissue against background; fat against gland stays under 3
_WEIGHT_OF_CONVEXITY = 6.0  # settles the polarity where noise makes both sides as rough


@dataclass(frozen=True)
class Breast:
    """A breast on a thumbnail. ``depth`` is the signed distance to its edge, positive inside."""

    depth: FloatArray
    polarity: int  # 1 where tissue is brighter than the background, else -1
    convexity: float
    score: float

    @property
    def inside(self) -> BoolArray:
        return self.depth > 0


def find_breast(thumbnail: FloatArray) -> Breast | None:
    """The breast, or None if the picture has no background to tell it from."""
    is_padding = [np.ptp(thumbnail, axis=axis) <= 1e-9 * np.ptp(thumbnail) for axis in (1, 0)]
    if any(lines.all() for lines in is_padding):
        return None
    rows, columns = (np.flatnonzero(~lines) for lines in is_padding)
    film = np.zeros(thumbnail.shape, dtype=bool)
    film[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] = True
    film = _without_borders(thumbnail, film)
    roughness = np.abs(ndimage.gaussian_laplace(thumbnail - np.median(thumbnail), 1.5, truncate=6))
    found = [_if_bright(polarity * thumbnail, polarity, film, roughness) for polarity in (1, -1)]
    return max(filter(None, found), key=lambda outline: outline.score, default=None)


def distance_inside(region: BoolArray) -> FloatArray:
    """The distance to the nearest pixel outside the region. The picture's frame does not count."""
    if region.all():
        return np.full(region.shape, float(sum(region.shape)))
    return ndimage.distance_transform_edt(region)


def _without_borders(levels: FloatArray, film: BoolArray) -> BoolArray:
    """Cut each side back past the innermost straight edge that runs along it."""
    contrast = np.subtract(*np.percentile(levels[film], [95, 5]))
    kept = film.copy()
    for turns in range(4):
        turned, in_film = np.rot90(levels, turns), np.rot90(film, turns)
        rows = np.flatnonzero(in_film.any(axis=1))
        zone = turned[
            rows[0] : rows[0] + max(int(_BORDER_ZONE * len(rows)), 3), in_film.any(axis=0)
        ]
        steps = zone[2:] - zone[:-2]
        for sign in (1, -1):
            # Films are scanned a little askew, so an edge may wander by a pixel or two.
            nearby = ndimage.maximum_filter1d(sign * steps, 3, axis=0)
            (edges,) = np.nonzero(np.median(nearby, axis=1) > _BORDER_STEP * contrast)
            if len(edges):
                np.rot90(kept, turns)[: rows[0] + edges[-1] + 3] = False
    return kept if kept.any() else film


def _if_bright(
    levels: FloatArray, polarity: int, film: BoolArray, roughness: FloatArray
) -> Breast | None:
    """The breast, supposing that it is brighter than its background."""
    size = max(levels.shape)
    dark, bright = np.percentile(levels[film], [1, 95])
    rough_cut = _body(film & (levels > dark + _ROUGH_CUT * (bright - dark)), size)
    if not rough_cut.any():
        return None
    is_dark = film & (levels <= dark + _ROUGH_CUT * (bright - dark))
    background = is_dark & (distance_inside(is_dark | ~film) > _SKIN_GLOW * size)
    if background.mean() < _LEAST_BACKGROUND:
        background = is_dark & (levels <= np.median(levels[is_dark]))
    if background.mean() < _LEAST_BACKGROUND:
        return None
    low, middle, high, floor = np.percentile(levels[background], [25, 50, 75, 90])
    contrast = np.median(levels[rough_cut]) - middle

    least = ndimage.minimum_filter(levels, 3)
    is_label_edge = (ndimage.maximum_filter(levels, 3) - least > _LABEL_STEP * contrast) & (
        least < middle + contrast / 2
    )
    inside = _body(film & (levels > floor + _SKIN_CUT * contrast) & ~is_label_edge, size)
    if not inside.any():
        return None
    faint = 1e-5 * contrast
    ratio = (np.median(roughness[inside]) + faint) / (np.median(roughness[background]) + faint)
    if ratio < _LEAST_ROUGHNESS_RATIO and high - low > _FLAT_SPREAD * contrast:
        return None
    convexity = _convexity(inside)
    depth = distance_inside(inside) - distance_inside(~inside)
    # Under the wrong polarity the "breast" takes in background, and so is smooth in places.
    score = np.log(np.percentile(roughness[inside], 25) + faint) + _WEIGHT_OF_CONVEXITY * convexity
    return Breast(ndimage.gaussian_filter(depth, 1), polarity, convexity, float(score))


def _body(region: BoolArray, size: int) -> BoolArray:
    """The largest part of a region, without holes and without what hangs on it by a neck."""
    region = ndimage.binary_fill_holes(region)
    parts, count = ndimage.label(distance_inside(region) > _NECK * size)
    if not count:
        return np.zeros_like(region)
    core = parts == np.argmax(np.bincount(parts.ravel())[1:]) + 1
    return region & (distance_inside(~core) <= _NECK * size + 1)


def _convexity(region: BoolArray) -> float:
    """The share of its convex hull that a region fills."""
    rim = np.argwhere(region & ~ndimage.binary_erosion(region))
    corners = np.concatenate([rim + corner for corner in ((0, 0), (0, 1), (1, 0), (1, 1))])
    return float(region.sum() / scipy.spatial.ConvexHull(corners).volume)


def chest_wall(inside: BoolArray) -> tuple[int, float]:
    """The quarter turns that put the chest wall on the left, and how much of the height it takes.

    It is the side along which the breast is cut off straight.
    """
    cuts = _straight_cuts(inside)
    turns = max(range(4), key=lambda turns: cuts[turns][0])
    return turns, cuts[turns][1]


def overflows(inside: BoolArray) -> bool:
    """Whether the picture cuts the breast off in front nearly as widely as at the chest wall."""
    cuts, (turns, _) = _straight_cuts(inside), chest_wall(inside)
    return cuts[turns - 2][0] > _MOST_FRONT_CUT * cuts[turns][0]


def _straight_cuts(inside: BoolArray) -> list[tuple[int, float]]:
    """For each quarter turn, the rows that end on the left side: their number, and their share."""
    cuts = []
    for turns in range(4):
        turned = np.rot90(inside, turns)
        first = np.argmax(turned, axis=1)[turned.any(axis=1)]
        on_wall = first <= first.min() + max(0.01 * max(inside.shape), 1)
        cuts.append((int(on_wall.sum()), float(on_wall.mean())))
    return cuts


def depth_under_skin(inside: BoolArray, turns: int) -> FloatArray:
    """Where the film cuts the body off, at the chest wall and at either end, there is no skin."""
    turned = np.rot90(inside, turns)
    body = np.logical_or.accumulate(turned[:, ::-1], axis=1)[:, ::-1]
    rows = np.flatnonzero(body.any(axis=1))
    trim = min(_RAGGED_ROWS, (rows[-1] - rows[0]) // 2)
    body = body[np.clip(np.arange(len(body)), rows[0] + trim, rows[-1] - trim)]
    return np.rot90(distance_inside(body), -turns)
