"""The pectoral muscle of an oblique view. Lengths are shares of the breast's height."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from afbfcore._types import FloatArray
from afbfcore.mammography.breast import distance_inside
from afbfcore.mammography.edges import Edge
from afbfcore.mammography.upright import Upright
from afbfcore.region import SMALLEST_SIDE

_EDGE_WIDTH, _SLOPE_WIDTH = 0.005, 0.02  # what is wider than an edge is the breast's own slope
_MARGIN = 0.017  # the skin line and the film's end are edges too
_REACH = 0.033  # how far the edge may stray from the best arc, in each of two passes
_STIFFNESS = 0.5  # the evidence that a sideways step of one lane costs
_FAINT = 1.2  # a gradient that counts half, in the image's contrast over the breast's height
_CHANCE = 0.12  # the evidence that some arc has anywhere in tissue

_HEIGHTS = np.geomspace(0.1, 0.9, 34)
_BENDS = np.array([-0.7, -0.35, 0, 0.3, 0.7])
_SLOPES = 0.1, 1.3  # of width to height

# An edge must have a high score, or else be sharp all along, as that of a small muscle is.
_LEAST_SCORE, _CLEAR_SCORE = 0.045, 0.1
_LEAST_SHARPNESS, _CLEAR_SHARPNESS = 0.33, 0.55
_LEAST_STEP = 0.06  # of the image's contrast


@dataclass(frozen=True, eq=False)
class Muscle:
    """The muscle lies left of ``edge``, a column for each row of ``breast``, whose head is up."""

    breast: Upright
    edge: FloatArray
    score: float
    sharpness: float

    @property
    def is_clear(self) -> bool:
        return self.score >= _CLEAR_SCORE or self.sharpness >= _CLEAR_SHARPNESS

    @property
    def tilt(self) -> float:
        """The angle between its edge and the chest wall."""
        return float(np.arctan2(self.edge[0], (self.edge > 0).sum()))

    def depth(self) -> FloatArray:
        """How far each pixel of the thumbnail lies within it, or within its edge's own width."""
        rows = self.breast.rows.clip(0, len(self.edge) - 1)
        return self.edge[rows] + 1.5 * _EDGE_WIDTH * len(self.edge) - self.breast.columns.clip(0)


def find_muscle(breast: Upright) -> Muscle | None:
    """The muscle, at whichever end of the chest wall it is."""
    if min(len(breast.levels), breast.depth) < SMALLEST_SIDE:
        return None
    ends = (_at_top(one) for one in (breast, breast.upside_down()))
    return max(filter(None, ends), key=lambda muscle: muscle.score, default=None)


def _at_top(breast: Upright) -> Muscle | None:
    gradient = _gradient(breast)
    columns, score = _best_arc(breast, gradient)
    if score < _LEAST_SCORE:
        return None
    for _ in range(2):
        columns = _followed(columns, gradient)
    columns = np.minimum.accumulate(columns)
    muscle = Muscle(breast, columns, score, _sharpness(columns, gradient))
    is_edge = muscle.score >= _CLEAR_SCORE or muscle.sharpness >= _LEAST_SHARPNESS
    return muscle if is_edge and _step(muscle) > _LEAST_STEP else None


def _best_arc(breast: Upright, gradient: FloatArray) -> tuple[FloatArray, float]:
    """Its column in every row, below zero once it has met the chest wall; and its score."""
    height = len(breast.levels)
    widths = np.arange(0.025 * height, breast.depth, 1.5 * _EDGE_WIDTH * height)
    widths = widths[widths < 1.1 * breast.front[int(0.04 * height)]]
    shapes = np.reshape(np.meshgrid(widths, _HEIGHTS * height, _BENDS), (3, -1, 1))
    slopes = shapes[0, :, 0] / shapes[1, :, 0]
    width, length, bend = shapes[:, (slopes > _SLOPES[0]) & (slopes < _SLOPES[1])]
    if not len(width):
        return np.zeros(height), 0.0
    arcs = Edge.arcs(width, length, np.linspace(0.03, 0.95, 32), bend)
    at = arcs.pixels(breast.levels.shape)
    evidence = _evidence(arcs, gradient[0][at], gradient[1][at]).mean(axis=1)
    # A long edge is less likely by chance, and a fold within the muscle encloses less than it.
    extent = (np.hypot(width, length) / height)[:, 0] ** 0.5 * (width[:, 0] / height) ** 0.3
    scores = (evidence - _CHANCE) * extent * _brightness(breast, at)
    best = np.argmax(scores)
    rows = np.arange(height)
    edge = Edge.arcs(width[best], length[best], np.minimum(rows / length[best], 1), bend[best])
    columns = edge.columns - (rows - edge.rows) * np.maximum(edge.down / edge.right, _SLOPES[0])
    return columns, float(scores[best])


def _gradient(breast: Upright) -> FloatArray:
    """Of the brightness, without most of its broad slopes. It is zero at the breast's bounds."""
    height = len(breast.levels)
    core = distance_inside(breast.inside) > 2
    nearest = ndimage.distance_transform_edt(~core, return_distances=False, return_indices=True)
    sharp, broad = (
        ndimage.gaussian_filter(breast.levels[tuple(nearest)], width * height, mode="nearest")
        for width in (_EDGE_WIDTH, _SLOPE_WIDTH)
    )
    counts = breast.under_skin > _MARGIN * height
    counts[:, : round(_MARGIN * height)] = False
    return np.array(np.gradient(sharp - 0.8 * broad)) * height * counts


def _evidence(edge: Edge, down: FloatArray, right: FloatArray) -> FloatArray:
    """Near 1 where the brightness falls steeply and squarely over an edge; below 0 if it rises."""
    size = np.sqrt(down**2 + right**2) + 1e-9
    cosine = edge.fall(down, right) / size
    return np.where(cosine > 0, ((cosine**2) ** 2) ** 2, cosine / 2) * size / (size + _FAINT)


def _brightness(breast: Upright, at: tuple[np.ndarray, np.ndarray]) -> FloatArray:
    """From 0 to 1, for each arc: how bright its corner is beside the breast as a whole."""
    enclosed = np.cumsum(breast.levels, axis=1)[at].sum(axis=1) / (at[1] + 1).sum(axis=1)
    return np.clip(enclosed / np.percentile(breast.levels[breast.inside], 70), 0, 1)


def _followed(columns: FloatArray, gradient: FloatArray) -> FloatArray:
    """The smooth path of most evidence near an edge, by dynamic programming down the rows."""
    height, lanes = len(columns), np.arange(-20, 21)
    shifts = lanes / lanes[-1] * _REACH * height
    paths = Edge.through(columns + shifts[:, None])
    points = np.broadcast_arrays(paths.rows, paths.columns)
    down, right = (ndimage.map_coordinates(one, points, order=1) for one in gradient)
    gains = _evidence(paths, down, right).T - _CHANCE * (lanes / lanes[-1]) ** 2
    costs = _STIFFNESS * (lanes[:, None] - lanes) ** 2
    totals, origins = gains[0], []
    for gain in gains[1:]:
        origins.append(np.argmax(totals - costs, axis=1))
        totals = np.max(totals - costs, axis=1) + gain
    path = [np.argmax(totals)]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return columns + ndimage.gaussian_filter1d(shifts[path[::-1]], _MARGIN * height, mode="nearest")


def _sharpness(columns: FloatArray, gradient: FloatArray) -> float:
    """The mean evidence along an edge, where it is clear of the breast's bounds."""
    edge = Edge.through(columns)
    down, right = (one[edge.pixels(one.shape)] for one in gradient)
    return float(_evidence(edge, down, right).sum() / max(np.count_nonzero(right), 1))


def _step(muscle: Muscle) -> float:
    """How much brighter it is than the fat beside it. Lower down, gland may lie over its edge."""
    breast, height = muscle.breast, len(muscle.edge)
    upper = slice(int(0.6 * (muscle.edge > 0).sum()))
    beyond = (np.arange(breast.levels.shape[1]) - muscle.edge[:, None])[upper] / height
    sides = beyond < 0, (beyond > _EDGE_WIDTH) & (beyond < 2 * _SLOPE_WIDTH)
    within, beside = (breast.levels[upper][side & breast.inside[upper]] for side in sides)
    return float(np.median(within) - np.median(beside)) if len(within) and len(beside) else 0.0
