"""The checks that a mesh is one closed sheet. Each refusal says what is wrong, and where."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy

from afbfcore._types import IntArray
from afbfcore.charts import counted
from afbfcore.errors import InputError
from afbfcore.surfaces.mesh import edge_keys, following, half_edges, twins

Locate: TypeAlias = Callable[[int], str]
"""Names a vertex as the user knows it."""


def components(size: int, first: IntArray, second: IntArray) -> IntArray:
    """A label for each of ``size`` items, equal where a chain of the given pairs joins them."""
    links = scipy.sparse.coo_array(
        (np.ones(len(first), dtype=bool), (first, second)), shape=(size, size)
    )
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1].astype(np.int64)


def triangles_per_edge(faces: IntArray) -> IntArray:
    """The number of triangles at each half-edge. It is 2 everywhere on a closed surface."""
    _, edge, counts = np.unique(edge_keys(faces), return_inverse=True, return_counts=True)
    return counts[edge]


def check_surface(faces: IntArray, locate: Locate) -> None:
    """Refuse what is not one closed sheet."""
    tails, heads = half_edges(faces)
    size = int(faces.max()) + 1
    sharing = triangles_per_edge(faces)
    if (crowded := np.flatnonzero(sharing > 2)).size:
        edges = counted(round((1 / sharing[crowded]).sum()), "edge")
        raise InputError(
            f"The mesh is non-manifold: more than two triangles meet at {edges}. One runs from "
            f"{locate(tails[crowded[0]])} to {locate(heads[crowded[0]])}."
        )

    piece = components(size, tails, heads)[faces[:, 0]]
    _, first_face, sizes = np.unique(piece, return_index=True, return_counts=True)
    if len(sizes) > 1:
        place = locate(faces[first_face[np.argmin(sizes)], 0])
        raise InputError(
            f"The mesh is in {len(sizes):,} separate pieces, and must be one. The smallest, of "
            f"{counted(sizes.min(), 'triangle')}, is at {place}."
        )

    if (rim := np.flatnonzero(sharing == 1)).size:
        hole = components(size, tails[rim], heads[rim])[tails[rim]]
        _, first_edge, sizes = np.unique(hole, return_index=True, return_counts=True)
        largest = np.argmax(sizes)
        raise InputError(
            f"The mesh is open: it has {counted(len(sizes), 'hole')}, and must be closed. "
            f"{'It has' if len(sizes) == 1 else 'The largest has'} {sizes[largest]:,} boundary "
            f"edges and begins at {locate(tails[rim[first_edge[largest]]])}. "
            "A file that was cut off looks like this too."
        )

    # The corners around a vertex form one fan, each joined to the next across an edge.
    corner, twin = np.arange(faces.size), twins(faces)
    across = np.where(tails[twin] == tails, twin, following(twin))
    ahead = np.where(tails[twin] == tails, following(twin), twin)
    fan = components(faces.size, np.r_[corner, following(corner)], np.r_[across, ahead])
    fans = np.bincount(tails[np.unique(fan, return_index=True)[1]])
    if (pinched := np.flatnonzero(fans > 1)).size:
        raise InputError(
            "The mesh is non-manifold: separate sheets touch at "
            f"{counted(pinched.size, 'vertex', 'vertices')}. One is {locate(pinched[0])}."
        )
