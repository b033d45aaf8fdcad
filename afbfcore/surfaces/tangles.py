"""The cutting out of what no smooth reference can lie under.

A segmentation leaves bridges and tunnels where two folds touch, and cavities behind a pinhole.
Smoothing draws them into threads and points, whose triangles no relaxation can unfold.
"""

from __future__ import annotations

import numpy as np
import scipy

from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.surfaces.guard import Guard
from afbfcore.surfaces.mesh import Mesh, face_areas, half_edges, lengths, ring_mean, twins
from afbfcore.surfaces.topology import components

# More of the area than this is no flaw of the mesh, but part of the shape.
_MOST_CUT = 0.05
_MOST_CUTS = 16


class Untangler:
    """An observed mesh, which loses its tangles as its smoothed versions show them.

    ``origins`` has each vertex's index in the whole mesh.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.guard = mesh, Guard(*mesh)
        self.origins = np.arange(len(mesh.vertices))
        self._least_area = (1 - _MOST_CUT) * face_areas(*mesh).sum()

    def mended(self, smooth: FloatArray) -> FloatArray:
        """``smooth`` with no damaged triangle, if that can be had, on the vertices now left."""
        smooth = self.guard.mended(smooth)
        for _ in range(_MOST_CUTS):
            damaged = self.guard.damaged(smooth)
            if not damaged.any():
                break
            kept = _sheet_without(self.mesh.faces, damaged)
            if face_areas(*self.mesh)[kept].sum() < self._least_area:
                break
            faces, smooth = _closed(self.mesh, smooth, kept)
            used, renumbered = np.unique(faces, return_inverse=True)
            self.origins = self.origins[used]
            self.mesh = Mesh(self.mesh.vertices[used], renumbered.reshape(-1, 3))
            self.guard = Guard(*self.mesh)
            smooth = self.guard.mended(smooth[used])
        return smooth


def nearest_left(whole: Mesh, left: IntArray) -> IntArray:
    """For each vertex, the place in ``left`` of the one that is fewest edges away."""
    *_, nearest = scipy.sparse.csgraph.dijkstra(
        ring_mean(whole.faces),
        indices=left,
        unweighted=True,
        min_only=True,
        return_predecessors=True,
    )
    places = np.zeros(len(whole.vertices), dtype=np.int64)
    places[left] = np.arange(len(left))
    return places[nearest]


def _sheet_without(faces: IntArray, unwanted: BoolArray) -> BoolArray:
    """The triangles of the largest piece that touches none of these, and has plain holes."""
    tails, across = faces.ravel(), twins(faces) // 3
    gone = np.zeros(int(faces.max()) + 1, dtype=bool)
    gone[faces[unwanted]] = True
    while True:
        kept: BoolArray = ~np.any(gone[faces], axis=1)
        inner = np.flatnonzero(np.repeat(kept, 3) & kept[across])
        piece = components(len(faces), inner // 3, across[inner])
        kept &= piece == np.bincount(piece).argmax()
        on_rim = np.repeat(kept, 3) & ~kept[across]
        pinched = np.bincount(tails[on_rim], minlength=len(gone)) > 1
        if not pinched.any():
            return kept
        gone |= pinched


def _closed(mesh: Mesh, smooth: FloatArray, kept: BoolArray) -> tuple[IntArray, FloatArray]:
    """Those triangles, and a fan in each hole about the cut vertex that is nearest its middle."""
    observed, faces = mesh
    on_rim = np.repeat(kept, 3) & ~kept[twins(faces) // 3]
    tails, heads = (ends[on_rim] for ends in half_edges(faces))
    holes = components(len(observed), tails, heads)[tails]
    spare = np.setdiff1d(faces[~kept], faces[kept])
    hubs, smooth = np.empty_like(tails), smooth.copy()
    for hole in np.unique(holes):
        rim = tails[holes == hole]
        hub = spare[lengths(observed[spare] - observed[rim].mean(axis=0)).argmin()]
        hubs[holes == hole], smooth[hub] = hub, smooth[rim].mean(axis=0)
        spare = spare[spare != hub]
    return np.vstack([faces[kept], np.column_stack([heads, tails, hubs])]), smooth
