"""The repair of a mesh as people have it, into the form that the mathematics needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from afbfcore._progress import pulse
from afbfcore._shown import Tabled
from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.charts import counted
from afbfcore.errors import InputError
from afbfcore.surfaces.mesh import (
    enclosed_volume,
    following,
    half_edges,
    radius,
    ring_mean,
    smallest_angles,
    squared_sides,
    twins,
)
from afbfcore.surfaces.topology import (
    Locate,
    check_surface,
    components,
    triangles_per_edge,
)

DEGENERATE = 1e-4
"""Single precision rounds a zero angle to about this sine, and a zero side to this share of one."""

_MOST_FLIP_ROUNDS = 20
# A surface whose volume is under this share of a ball's of equal area is two sides of one sheet.
_FLAT = 1e-9
# Beyond these sizes, the squares of areas leave the range of floating point.
_SMALLEST, _LARGEST = 1e-30, 1e30


@dataclass(frozen=True, eq=False)
class RepairedMesh(Tabled):
    """A closed mesh in one piece, facing outwards.

    ``kept`` gives each vertex's index in the input, and ``repairs`` says what was done.
    """

    vertices: FloatArray
    faces: IntArray
    kept: IntArray
    repairs: tuple[str, ...]


def repair_mesh(vertices: ArrayLike, faces: ArrayLike) -> RepairedMesh:
    """A mesh with no duplicated or unused vertex and no degenerate triangle, facing outwards.

    A sound mesh comes back as it is. Two vertices at one place are merged only across a seam or
    along an edge, so a surface may touch itself.

    Parameters
    ----------
    vertices, faces
        n × 3 coordinates, and m × 3 indices of the triangles' corners.

    Returns
    -------
    RepairedMesh

    Raises
    ------
    InputError
        If the mesh is open, non-manifold, one-sided or in several pieces. The message gives the
        place, with vertices counted from 0.

    Examples
    --------
    >>> from afbfcore import surfaces
    >>> vertices, faces = surfaces.sphere(subdivisions=1)
    >>> repair_mesh(vertices, faces[:, ::-1]).repairs
    ('Turned 80 triangles to face outwards.',)
    """
    points, triangles = _checked_arrays(vertices, faces)

    def locate(vertex: int) -> str:
        return "vertex {} ({:.5g}, {:.5g}, {:.5g})".format(vertex, *points[vertex])

    used = np.unique(triangles)
    if (unknown := used[~np.isfinite(points[used]).all(axis=1)]).size:
        raise InputError(f"The mesh has a coordinate that is no number, at {locate(unknown[0])}.")
    extent = np.abs(points[used]).max()
    if extent > _LARGEST or 0 < extent < _SMALLEST:
        raise InputError(f"The mesh's coordinates reach {extent:.3g}, which is no usable size.")

    pulse()
    merged = _first_copies(points, _without_repeats(triangles))
    duplicates = int((merged != np.arange(len(points))).sum())
    pulse()
    proper = _without_loose_slivers(points, _without_repeats(merged[triangles]))
    pulse()
    check_surface(proper, locate)
    pulse()
    oriented, turned = _facing_outwards(points, proper, locate)
    pulse()
    mended, slivers = _without_slivers(points, oriented)
    pulse()
    points, opened = _with_needles_opened(points, mended, locate)
    pulse()
    kept, renumbered = np.unique(mended, return_inverse=True)
    done = (
        ("Merged {}.", duplicates, "duplicated vertex", "duplicated vertices"),
        ("Dropped {}.", len(points) - duplicates - kept.size, "unused vertex", "unused vertices"),
        ("Dropped {}.", len(triangles) - len(proper), "degenerate or repeated triangle", None),
        ("Removed {} by flipping the longest edge.", slivers, "degenerate triangle", None),
        ("Opened {} by a hundredth of an edge.", opened, "degenerate triangle", None),
        ("Turned {} to face outwards.", turned, "triangle", None),
    )
    repairs = tuple(text.format(counted(n, noun, plural)) for text, n, noun, plural in done if n)
    return RepairedMesh(points[kept], renumbered.reshape(-1, 3), kept, repairs)


def _checked_arrays(vertices: ArrayLike, faces: ArrayLike) -> tuple[FloatArray, IntArray]:
    try:
        points, indices = np.asarray(vertices, dtype=float), np.asarray(faces, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("vertices and faces must be arrays of numbers, in 3 columns.") from None
    for name, array in ("vertices", points), ("faces", indices):
        if array.size == 0:
            raise InputError(f"The mesh has no {name}.")
        if array.ndim != 2 or array.shape[1] != 3:
            raise InputError(f"{name} must have 3 columns, not the shape {array.shape}.")
    valid = (indices >= 0) & (indices < len(points)) & (indices == np.floor(indices))
    if not valid.all():
        triangle, corner = np.argwhere(~valid)[0]
        raise InputError(
            f"Triangle {triangle} names vertex {indices[triangle, corner]:.12g}, but the vertices "
            f"are numbered from 0 to {len(points) - 1}."
        )
    return points, indices.astype(np.int64)


def _first_copies(points: FloatArray, faces: IntArray) -> IntArray:
    """For each vertex, the first of those that it duplicates."""
    tails, heads = half_edges(faces)
    sides = np.sqrt(squared_sides(points, faces)).ravel()
    tolerance = DEGENERATE * np.median(sides)
    links = [np.array([tails, heads])[:, sides <= tolerance]]
    on_seam = triangles_per_edge(faces) != 2
    if on_seam.any():
        seam = np.unique([tails[on_seam], heads[on_seam]])
        # Exact copies go first: a tree cannot split many points at one place.
        places, first, copy_of = np.unique(
            points[seam] + 0.0, axis=0, return_index=True, return_inverse=True
        )
        links.append(np.array([seam, seam[first][copy_of.ravel()]]))
        distances, nearest = scipy.spatial.KDTree(places).query(
            places, 8, distance_upper_bound=tolerance
        )
        place, rank = np.nonzero(np.isfinite(distances))
        links.append(seam[first][np.array([place, nearest[place, rank]])])
    group = components(len(points), *np.hstack(links))
    return np.unique(group, return_index=True)[1][group]


def _without_repeats(faces: IntArray) -> IntArray:
    """Drop the triangles that repeat another, or a corner of their own."""
    corners = np.sort(faces, axis=1)
    first = np.sort(np.unique(corners, axis=0, return_index=True)[1])
    return _some(faces[first[np.diff(corners[first], axis=1).all(axis=1)]])


def _without_loose_slivers(points: FloatArray, faces: IntArray) -> IntArray:
    """Drop the triangles of no area that are not needed to keep the mesh closed."""
    sharing = triangles_per_edge(faces).reshape(-1, 3)
    loose = (sharing == 1).any(axis=1) | (sharing > 2).all(axis=1)
    return _some(faces[~(loose & _is_sliver(points, faces))])


def _some(faces: IntArray) -> IntArray:
    if not len(faces):
        raise InputError("The mesh has no triangle with any area.")
    return faces


def _is_sliver(points: FloatArray, faces: IntArray) -> BoolArray:
    return smallest_angles(points, faces) < DEGENERATE


def _facing_outwards(points: FloatArray, faces: IntArray, locate: Locate) -> tuple[IntArray, int]:
    # Each triangle has two sides. Joined across the edges, they make an outside and an inside.
    count = len(faces)
    tails, twin = faces.ravel(), twins(faces)
    own, other = np.arange(faces.size) // 3, twin // 3 + count * (tails[twin] == tails)
    side = components(
        2 * count, np.r_[own, own + count], np.r_[other, (other + count) % (2 * count)]
    )
    if side[0] == side[count]:
        raise InputError(
            "The mesh is one-sided, like a Klein bottle, so it has no outside. Its triangles "
            f"disagree at {locate(tails[np.argmax(tails[twin] == tails)])}."
        )
    turn = side[:count] != side[0]
    used, compact = np.unique(np.where(turn[:, None], faces[:, ::-1], faces), return_inverse=True)
    agreeing = points[used], compact.reshape(-1, 3)
    volume = enclosed_volume(*agreeing)
    if abs(volume) <= _FLAT * radius(*agreeing) ** 3:
        raise InputError("The mesh is flat: it encloses no volume.")
    turn ^= volume < 0
    return np.where(turn[:, None], faces[:, ::-1], faces), int(turn.sum())


def _without_slivers(points: FloatArray, faces: IntArray) -> tuple[IntArray, int]:
    """Dropping three corners in a line would open a slit. Flip their longest edge instead."""
    slivers = np.flatnonzero(_is_sliver(points, faces))
    found = slivers.size
    for _ in range(_MOST_FLIP_ROUNDS):
        if not slivers.size:
            return faces, found
        tails, heads = half_edges(faces.copy())
        twin, edges = twins(faces), set(zip(tails.tolist(), heads.tolist(), strict=True))
        longest = 3 * slivers + squared_sides(points, faces[slivers]).argmax(axis=1)
        changed: set[int] = set()
        for edge, opposite in zip(longest, twin[longest], strict=True):
            middle, far = heads[following(edge)], heads[following(opposite)]
            if middle == far or (middle, far) in edges or changed & {edge // 3, opposite // 3}:
                continue
            faces[edge // 3] = tails[edge], far, middle
            faces[opposite // 3] = far, heads[edge], middle
            changed |= {edge // 3, opposite // 3}
            edges |= {(middle, far), (far, middle)}
        slivers = np.flatnonzero(_is_sliver(points, faces))
        if not changed:
            break
    return faces, max(found - slivers.size, 0)


def _with_needles_opened(
    points: FloatArray, faces: IntArray, locate: Locate
) -> tuple[FloatArray, int]:
    """No flip helps where two corners all but meet. Each moves a little towards its neighbours."""
    needles = faces[_is_sliver(points, faces)]
    if not len(needles):
        return points, 0
    moved, opened, mean = np.unique(needles), points.copy(), ring_mean(faces)
    opened[moved] += (mean[moved] @ points[: mean.shape[1]] - points[moved]) / 100
    if (slivers := np.flatnonzero(_is_sliver(opened, faces))).size:
        raise InputError(
            f"The mesh has {counted(slivers.size, 'degenerate triangle')} that cannot be removed. "
            f"One is at {locate(faces[slivers[0], 0])}."
        )
    return opened, len(needles)
