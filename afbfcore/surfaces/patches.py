"""Laying a patch of a smooth mesh anew, so that none of its triangles is folded or collapsed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from afbfcore._progress import pulse
from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.surfaces.factors import Factors
from afbfcore.surfaces.mesh import (
    dots,
    face_areas,
    half_edges,
    sum_at_vertices,
    units,
    vertex_normals,
)

# Springs are slackened where triangles have under this many times the area that they need.
_AMPLE = 25
_MOST_SLACKENINGS, _MOST_SLIDES = 12, 150


class Patch(NamedTuple):
    """Triangles, which of their vertices may move, and the area and least sine that each needs."""

    faces: IntArray
    free: BoolArray
    areas: FloatArray
    sines: FloatArray

    def laid(self, points: FloatArray) -> FloatArray:
        return self._eased(self._sprung(points))

    def _sprung(self, points: FloatArray) -> FloatArray:
        """As a net of springs, held at its rim, which cannot fold.

        Equal springs would crowd a fold with a narrow mouth into a point. So they are slackened
        wherever triangles have shrunk, until each has room.
        """
        faces, free, points = self.faces, self.free, points.copy()
        tails, heads = half_edges(faces)
        tautness = np.ones(len(points))
        for _ in range(_MOST_SLACKENINGS):
            springs = scipy.sparse.csr_array((tautness[tails] * tautness[heads], (tails, heads)))
            springs = (springs + springs.T)[free]
            balance = scipy.sparse.diags_array(springs.sum(axis=1)) - springs[:, free]
            points[free] = Factors(balance).solve(springs[:, ~free] @ points[~free])
            areas = face_areas(points, faces)
            if (areas > self.areas).all():
                break
            room = sum_at_vertices(areas, faces) / sum_at_vertices(self.areas, faces)
            tautness *= (room / _AMPLE).clip(0.01, 1) ** 0.25
        return points

    def _eased(self, points: FloatArray) -> FloatArray:
        """Slid in the tangent planes, to the least squared shortfall of area and of angle."""
        normals = vertex_normals(points, self.faces)
        up = units(normals[self.faces].sum(axis=1))
        reach = self.free * np.sqrt(
            sum_at_vertices(face_areas(points, self.faces) + self.areas, self.faces)
        )

        def tangent(moves: FloatArray) -> FloatArray:
            moves = moves.reshape(-1, 3)
            return reach[:, None] * (moves - dots(moves, normals)[:, None] * normals)

        def shortfall(moves: FloatArray) -> tuple[float, FloatArray]:
            pulse()
            corners = (points + tangent(moves))[self.faces]
            facing = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
            by_corner = np.cross(up[:, None], facing) / 2
            area = dots(by_corner[:, 0], facing[:, 1])
            squares = dots(facing, facing).sum(axis=1) + 1e-9 * self.areas
            # The least angle's sine is at least 4 area / squares.
            wanted = self.sines * squares / 4
            small, thin = (np.maximum(1 - area / least, 0) for least in (self.areas, wanted))
            slopes = -(small / self.areas + thin / wanted)[:, None, None] * by_corner
            arms = corners - corners.mean(axis=1, keepdims=True)
            slopes += (6 * thin * area / wanted / squares)[:, None, None] * arms
            sums = [np.bincount(self.faces.ravel(), part) for part in slopes.reshape(-1, 3).T]
            return (small @ small + thin @ thin) / 2, tangent(np.column_stack(sums)).ravel()

        options = {"maxiter": _MOST_SLIDES, "ftol": 1e-4}
        best = scipy.optimize.minimize(
            shortfall, np.zeros(points.size), jac=True, method="L-BFGS-B", options=options
        )
        return points + tangent(best.x)
