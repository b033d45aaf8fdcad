"""The geometry and connectivity of a closed triangle mesh."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from afbfcore._progress import pulse
from afbfcore._shown import shown_tuple
from afbfcore._types import FloatArray, IntArray

UNIT_AREA = 4 * np.pi
"""Every reference is scaled to the unit sphere's area, so that mode l has λ close to l."""


@shown_tuple
class Mesh(NamedTuple):
    """Vertices, n × 3, and triangles, m × 3, counter-clockwise as seen from outside."""

    vertices: FloatArray
    faces: IntArray


def area_vectors(vertices: FloatArray, faces: IntArray) -> FloatArray:
    """Each triangle's normal, as long as its area."""
    a, b, c = vertices[faces.T]
    return np.cross(b - a, c - a) / 2


def lengths(vectors: FloatArray) -> FloatArray:
    return np.sqrt(dots(vectors, vectors))


def dots(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.einsum("...i,...i->...", first, second)


def units(vectors: FloatArray) -> FloatArray:
    return vectors / np.maximum(lengths(vectors), np.finfo(float).tiny)[..., None]


def face_areas(vertices: FloatArray, faces: IntArray) -> FloatArray:
    return lengths(area_vectors(vertices, faces))


def sum_at_vertices(face_values: FloatArray, faces: IntArray) -> FloatArray:
    return np.bincount(faces.ravel(), np.repeat(face_values, 3)).astype(float, copy=False)


def vertex_normals(vertices: FloatArray, faces: IntArray) -> FloatArray:
    """Outer unit normals: the mean of the triangles around each vertex, weighted by area."""
    vectors = area_vectors(vertices, faces)
    return units(np.column_stack([sum_at_vertices(part, faces) for part in vectors.T]))


def centroid(vertices: FloatArray, faces: IntArray) -> FloatArray:
    return np.average(vertices, axis=0, weights=sum_at_vertices(face_areas(vertices, faces), faces))


def enclosed_volume(vertices: FloatArray, faces: IntArray) -> float:
    """Negative if the triangles face inwards."""
    arms = vertices[faces[:, 0]] - vertices.mean(axis=0)
    return float(dots(arms, area_vectors(vertices, faces)).sum() / 3)


def radius(vertices: FloatArray, faces: IntArray) -> float:
    """The radius of the sphere with the same area: the unit of length of the model."""
    return float(np.sqrt(face_areas(vertices, faces).sum() / UNIT_AREA))


def squared_sides(vertices: FloatArray, faces: IntArray) -> FloatArray:
    """Side k of a triangle runs from its corner k to the next."""
    corners = vertices[faces]
    sides = np.roll(corners, -1, axis=1) - corners
    return dots(sides, sides)


def smallest_angles(vertices: FloatArray, faces: IntArray) -> FloatArray:
    """The sine of each triangle's smallest angle: 0.87 if equilateral, 0 if collapsed."""
    sides = np.sqrt(np.sort(squared_sides(vertices, faces), axis=1))
    longest_two = np.maximum(sides[:, 1] * sides[:, 2], np.finfo(float).tiny)
    return 2 * face_areas(vertices, faces) / longest_two


def half_edges(faces: IntArray) -> tuple[IntArray, IntArray]:
    """Tails and heads. Half-edge 3t + k leaves corner k of triangle t."""
    return faces.ravel(), np.roll(faces, -1, axis=1).ravel()


def ring_mean(faces: IntArray) -> scipy.sparse.csr_array:
    """The matrix that gives each vertex the mean of its neighbours."""
    tails, heads = half_edges(faces)
    return scipy.sparse.csr_array((1 / np.bincount(tails)[tails], (tails, heads)))


def following(half_edge: IntArray) -> IntArray:
    """The next half-edge of the same triangle."""
    return half_edge - half_edge % 3 + (half_edge + 1) % 3


def edge_keys(faces: IntArray) -> IntArray:
    """A number for each half-edge, equal for those that join the same two vertices."""
    tails, heads = half_edges(faces)
    return np.minimum(tails, heads) * (faces.max() + 1) + np.maximum(tails, heads)


def twins(faces: IntArray) -> IntArray:
    """The other half of each half-edge. Every edge must have exactly two."""
    first, second = np.argsort(edge_keys(faces), kind="stable").reshape(-1, 2).T
    twin = np.empty(faces.size, dtype=np.int64)
    twin[first], twin[second] = second, first
    return twin


def canonical_order(vertices: FloatArray, faces: IntArray) -> IntArray:
    """The vertices in an order that depends on the shape alone, not on its pose or numbering.

    The walk starts at the triangle farthest from the centroid and spreads from edge to edge.
    It turns the way that triangle's corners rank, so a mirror image gives the same order.
    """
    reach = lengths(vertices - centroid(vertices, faces))[faces]
    farthest = np.lexsort(np.sort(reach, axis=1).T)[-1]
    top = int(np.argmax(reach[farthest]))
    if reach[farthest, (top + 1) % 3] < reach[farthest, (top + 2) % 3]:
        faces, top = faces[:, ::-1], 2 - top
    pulse()
    twin = twins(faces)
    seen = np.zeros(len(faces), dtype=bool)
    walk = []
    entries = np.array([3 * farthest + top])
    while entries.size:
        seen[entries // 3] = True
        sides = np.column_stack([entries, following(entries), following(following(entries))])
        walk.append(sides.ravel())
        across = twin[sides.ravel()]
        across = across[~seen[across // 3]]
        entries = across[_first_visits(across // 3)]
    visited = faces.ravel()[np.concatenate(walk)]
    return visited[_first_visits(visited)]


def _first_visits(sequence: IntArray) -> IntArray:
    return np.sort(np.unique(sequence, return_index=True)[1])
