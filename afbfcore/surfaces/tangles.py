"""The cutting out of what no smooth reference can lie under.

A segmentation leaves bridges and tunnels where two folds touch, and cavities behind a pinhole.
Smoothing draws them into threads and points, whose triangles no relaxation can unfold.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy

from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.surfaces.guard import Guard
from afbfcore.surfaces.mesh import Mesh, face_areas, half_edges, lengths, ring_mean, twins
from afbfcore.surfaces.topology import components

# More of the area than this is no flaw of the mesh, but part of the shape.
_MOST_CUT = 0.05
_MOST_CUTS = 16
# A fan over a longer rim would be too thin to mend.
_LONGEST_RIM = 8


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
    """Those triangles, and in each hole a fan about the cut vertex that is nearest its middle."""
    observed, faces = mesh
    spare, smooth = np.setdiff1d(faces[~kept], faces[kept]), smooth.copy()
    near = faces[kept & np.isin(faces, faces[~kept]).any(axis=1)]
    edges = set(zip(*(ends.tolist() for ends in half_edges(near)), strict=True))
    added: list[tuple[int, int, int]] = []
    for rim in _rims(faces, kept):
        # Triangles over every other corner halve a long rim.
        place, refused = 0, 0
        while len(rim) > _LONGEST_RIM and refused < len(rim):
            before, corner, after = (rim[(place + step) % len(rim)] for step in range(3))
            refused = refused + 1 if (after, before) in edges or (before, after) in edges else 0
            if not refused:
                added.append((before, corner, after))
                edges.add((after, before))
                rim.remove(corner)
            place = rim.index(corner if refused else after)
        hub = spare[lengths(observed[spare] - observed[rim].mean(axis=0)).argmin()]
        spare, smooth[hub] = spare[spare != hub], smooth[rim].mean(axis=0)
        added += [(*side, hub) for side in zip(rim, rim[1:] + rim[:1], strict=True)]
    return np.vstack([faces[kept], added]), smooth


def _rims(faces: IntArray, kept: BoolArray) -> Iterator[list[int]]:
    """The vertices around each hole, in the turn of the triangles that are gone."""
    on_rim = np.repeat(kept, 3) & ~kept[twins(faces) // 3]
    tails, heads = (ends[on_rim].tolist() for ends in half_edges(faces))
    after = dict(zip(heads, tails, strict=True))
    while after:
        rim = [min(after)]
        while (following := after.pop(rim[-1])) != rim[0]:
            rim.append(following)
        yield rim
