"""A surface split into a reference and heights, by either method or as given."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from afbfcore._progress import portion
from afbfcore._types import FloatArray, IntArray, Progress
from afbfcore.errors import Caution, InputError
from afbfcore.surfaces import paper
from afbfcore.surfaces.guard import Guard
from afbfcore.surfaces.mesh import (
    Mesh,
    area_vectors,
    centroid,
    dots,
    face_areas,
    lengths,
    radius,
    smallest_angles,
    sum_at_vertices,
    vertex_normals,
)
from afbfcore.surfaces.reference import DEFAULT_SMOOTHING, recover_reference
from afbfcore.surfaces.repair import DEGENERATE
from afbfcore.surfaces.settings import SurfaceSettings
from afbfcore.surfaces.tangles import Untangler

# A displacement under this many radii is what the filter leaves of a smooth shape.
_FAINT_DISPLACEMENT = 5e-4
# On Brownian surfaces, errors in the reference make less than this share of the area face back.
_OVERHANG_SHARE = 0.02
# Normal heights have a kurtosis of 3, and one draw of them seldom passes this.
_LARGE_KURTOSIS = 6.0
# A given reference with more of its triangles collapsed is none that tangles were cut from.
_MOST_COLLAPSED = 0.2


class Split(NamedTuple):
    """A mesh less its tangles. ``origins`` has each vertex's index in the whole one."""

    origins: IntArray
    observed: FloatArray
    faces: IntArray
    reference: FloatArray
    heights: FloatArray

    def warnings(self, *, by_flow: bool) -> Iterator[Caution]:
        _, observed, faces, reference, heights = self
        if damaged := int(Guard(observed, faces).damaged(reference).sum()):
            noun, verb = ("triangle", "is") if damaged == 1 else ("triangles", "are")
            fault = f"{damaged:,} {noun} of the reference {verb} folded or collapsed"
            yield Caution(f"{fault}, which distorts H.", "damaged-reference")
        if heights.std() < _FAINT_DISPLACEMENT * radius(reference, faces):
            yield Caution(
                "The surface is all but smooth: H may describe its shape or the rounding of its "
                "file.",
                "smooth-surface",
            )
        if by_flow:
            if paper.depth(observed, reference, faces) <= 0:
                yield Caution(
                    "The flow did not end inside the surface, so some distances have lost their "
                    "sign.",
                    "flow-outside",
                )
            return
        vectors = area_vectors(observed, faces)
        facing_back = dots(vectors, area_vectors(reference, faces)) < 0
        if (share := np.average(facing_back, weights=lengths(vectors))) > _OVERHANG_SHARE:
            yield Caution(
                f"{share:.0%} of the surface overhangs its reference, which no Brownian height "
                "does.",
                "overhangs",
            )
        areas = sum_at_vertices(face_areas(reference, faces), faces)
        squares = (heights - np.average(heights, weights=areas)) ** 2
        kurtosis = np.average(squares**2, weights=areas) / np.average(squares, weights=areas) ** 2
        if kurtosis > _LARGE_KURTOSIS:
            yield Caution(
                "The displacement is concentrated in a few places, such as sharp edges or spikes. "
                "H then describes those, and not the whole surface.",
                "uneven-roughness",
            )


def split_by_smoothing(
    mesh: Mesh, settings: SurfaceSettings, smoothing: float, progress: Progress
) -> Split:
    centre, size = centroid(*mesh), radius(*mesh)
    untangler = Untangler(Mesh((mesh.vertices - centre) / size, mesh.faces))
    if settings.method == "paper":
        recover_reference(untangler, DEFAULT_SMOOTHING, portion(progress, 0, 0.5))  # for its cuts
        smooth, heights = paper.recover_by_flow(
            *untangler.mesh, smoothing, settings.flow_steps, portion(progress, 0.5, 1)
        )
    else:
        smooth, heights = recover_reference(untangler, smoothing, progress)
    left, faces = untangler.origins, untangler.mesh.faces
    return Split(left, mesh.vertices[left], faces, centre + size * smooth, size * heights)


def split_as_given(mesh: Mesh, reference: FloatArray) -> Split:
    """The reference of an earlier estimate is collapsed at its tangles, which are cut again."""
    left, faces = np.arange(len(reference)), mesh.faces
    if 0 < np.mean(smallest_angles(reference, faces) < DEGENERATE) < _MOST_COLLAPSED:
        untangler = Untangler(mesh)
        reference = untangler.mended(reference)
        left, faces = untangler.origins, untangler.mesh.faces
    if smallest_angles(reference, faces).min() < DEGENERATE:
        raise InputError("The reference has a collapsed triangle.")
    observed = mesh.vertices[left]
    heights = dots(observed - reference, vertex_normals(reference, faces))
    return Split(left, observed, faces, reference, heights)
