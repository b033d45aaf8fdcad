"""The guard against triangles that fold over or collapse while a mesh is smoothed."""

from __future__ import annotations

import numpy as np

from afbfcore._progress import pulse
from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.surfaces.mesh import (
    area_vectors,
    dots,
    face_areas,
    half_edges,
    lengths,
    ring_mean,
    smallest_angles,
    twins,
    units,
    vertex_normals,
)
from afbfcore.surfaces.patches import Patch
from afbfcore.surfaces.topology import components

# A triangle has collapsed once it keeps less than this of its observed share of the area,
_LEAST_AREA = 0.02
# or once its smallest angle is both under this sine (3°) and under half of what was observed.
_LEAST_ANGLE = 0.05
# The triangles that close a cut may be observed with no area or angle, and `Patch` divides by both.
_NOTHING = 1e-9
# Neighbours on a smooth surface meet at far less than a right angle, unless one has flipped.
_CREASE_COSINE = 0.0
# A held move keeps this much of each triangle's area, which leaves room for the moves to come.
_KEPT_AREA = 0.3
_MOST_ROUNDS = 60
# More would relax much more than a patch.
_MOST_RELAXATIONS = 10
# A patch is widened by these rings of vertices in turn, up to this share of the mesh.
_RINGS, _LARGEST_PATCH = (0, 1, 2, 4, 8), 0.6
# It is laid so that each triangle has this many times its least area and angle.
_ROOM = 2


class Guard:
    """The judge and mender of smoothed versions of one observed mesh."""

    def __init__(self, observed: FloatArray, faces: IntArray) -> None:
        self._faces = faces
        self._neighbours = (twins(faces) // 3).reshape(-1, 3)
        pulse()
        areas = face_areas(observed, faces)
        self._least_share = _LEAST_AREA * np.maximum(areas / areas.sum(), _NOTHING / len(faces))
        self._least_angle = (smallest_angles(observed, faces) / 2).clip(_NOTHING, _LEAST_ANGLE)
        self._ring_mean = ring_mean(faces)

    def damaged(self, vertices: FloatArray) -> BoolArray:
        """Which triangles are flipped or collapsed."""
        pulse()
        vectors = area_vectors(vertices, self._faces)
        areas, normals = lengths(vectors), units(vectors)
        sound = dots(normals[self._neighbours], normals[:, None]).min(axis=1) > _CREASE_COSINE
        pulse()
        around = vertex_normals(vertices, self._faces)[self._faces]
        sound &= dots(around, normals[:, None]).min(axis=1) > _CREASE_COSINE
        sound &= areas > self._least_share * areas.sum()
        sound &= smallest_angles(vertices, self._faces) > self._least_angle
        return ~sound

    def allowed_share(self, vertices: FloatArray, move: FloatArray) -> FloatArray:
        """How much of its ``move`` each vertex can make, from 0 to 1, and turn no triangle over."""
        before = area_vectors(vertices, self._faces)
        least = _KEPT_AREA * dots(before, before)
        share = np.ones(len(vertices))
        for _ in range(_MOST_ROUNDS):
            pulse()
            after = area_vectors(vertices + share[:, None] * move, self._faces)
            squeezed = dots(after, before) < least
            if not squeezed.any():
                break
            share[self._faces[squeezed]] *= 0.7
            # The neighbours slow down too, or they would run into the vertices that are held.
            share = np.minimum(share, self._ring_mean @ share)
        return share

    def mended(self, vertices: FloatArray) -> FloatArray:
        """With as few damaged triangles as can be had by moving the vertices near them."""
        vertices = vertices.copy()
        for attempt in range(_MOST_RELAXATIONS):
            damaged = self.damaged(vertices)
            if not damaged.any():
                return vertices
            patch = self._around(damaged, attempt // 2)
            mean = self._ring_mean[np.flatnonzero(patch)]
            for _ in range(1 + attempt):
                vertices[patch] = (vertices[patch] + mean @ vertices) / 2
        return self._patched(vertices)

    def _around(self, triangles: BoolArray, rings: int) -> BoolArray:
        patch = np.zeros(self._ring_mean.shape[0], dtype=bool)
        patch[self._faces[triangles]] = True
        for _ in range(rings):
            patch |= self._ring_mean @ patch > 0
        return patch

    def _patched(self, vertices: FloatArray) -> FloatArray:
        """Relaxing irons out a crease, but gives a crowded fold no room. So lay it anew.

        A patch that is no better for it stays as it was, and a wider one is tried.
        """
        damaged = self.damaged(vertices)
        for rings in _RINGS:
            if not damaged.any():
                break
            patch = self._around(damaged, rings)
            if patch.mean() > _LARGEST_PATCH:
                break
            laid = self._laid_anew(vertices, patch)
            # Two rings further out, a triangle is still judged by vertices that have moved.
            reach = self._around(damaged, rings + 2)
            tails, heads = half_edges(self._faces[reach[self._faces].all(axis=1)])
            piece = components(len(vertices), tails, heads)
            gain = np.bincount(
                piece[self._faces[:, 0]], 1.0 * damaged - self.damaged(laid), len(vertices)
            )
            vertices = np.where(gain[piece, None] > 0, laid, vertices)
            damaged = self.damaged(vertices)
        return vertices

    def _laid_anew(self, vertices: FloatArray, patch: BoolArray) -> FloatArray:
        touched = patch[self._faces].any(axis=1)
        areas = self._least_share[touched] * face_areas(vertices, self._faces).sum()
        used, local = np.unique(self._faces[touched], return_inverse=True)
        needs = _ROOM * areas, _ROOM * self._least_angle[touched]
        laid = vertices.copy()
        laid[used] = Patch(local.reshape(-1, 3), patch[used], *needs).laid(vertices[used])
        return laid
