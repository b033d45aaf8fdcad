"""The recovery of the smooth reference under a rough surface."""

from __future__ import annotations

import numpy as np

from afbfcore._types import FloatArray, IntArray, Progress
from afbfcore.surfaces.mesh import (
    centroid,
    dots,
    enclosed_volume,
    radius,
    squared_sides,
    units,
    vertex_normals,
)
from afbfcore.surfaces.operators import (
    Filter,
    Laplacian,
    areas_of_sides,
    cotangents,
    laplacian,
    laplacian_of_sides,
)
from afbfcore.surfaces.tangles import Untangler

DEFAULT_SMOOTHING = 0.03
"""The filter's diffusion time. It gives about the first 35 modes to the shape."""

# The high-pass filter is (1 − G³)⁶, with G one step of diffusion. A steep edge leaves the shape
# out and the band whole.
_DIFFUSIONS, _PASSES = 3, 6
# Each round slides the vertices and filters again, and the slides soon become small.
_ROUNDS = 3
# Sides are stretched where the radius of curvature is under about twice that of the whole.
_BENDING_WEIGHT = 4.0
# Smoothed less, the normals carry the roughness into the metric, and H comes out low.
_NORMAL_DIFFUSIONS = 2


def filter_gain(eigenvalues: FloatArray, smoothing: float) -> FloatArray:
    """How much of a mode's amplitude `recover_reference` leaves in the displacement."""
    return (1 - (1 + smoothing * eigenvalues) ** -_DIFFUSIONS) ** _PASSES


def cutoff(smoothing: float) -> float:
    """The eigenvalue at which `filter_gain` is one half."""
    return ((1 - 0.5 ** (1 / _PASSES)) ** (-1 / _DIFFUSIONS) - 1) / smoothing


def recover_reference(
    untangler: Untangler, smoothing: float, progress: Progress
) -> tuple[FloatArray, FloatArray]:
    """Split a surface into a low-pass reference and signed heights along its normals."""
    observed, faces = untangler.mesh
    reference, stiffness = observed, laplacian(observed, faces).stiffness
    for step in range(2):
        # The conformalised flow keeps the first stiffness, and so does not pinch the folds.
        flow = Laplacian(stiffness, laplacian(reference, faces).mass).diffusion(smoothing / 3)
        reference = _with_volume_of(observed, flow(reference), faces)
        progress((step + 1) / (2 + 2 * _ROUNDS))
    reference = untangler.mended(reference)
    diffuse: Filter | None = None
    for done in range(1, _ROUNDS + 1):
        if diffuse and untangler.mesh.faces is not faces:  # a tangle was cut out
            diffuse = laplacian(reference, untangler.mesh.faces).diffusion(smoothing)
        observed, faces = untangler.mesh
        normals = vertex_normals(reference, faces)
        bending = units(_repeated(diffuse, normals, _NORMAL_DIFFUSIONS)) if diffuse else normals
        # The model moves each vertex along its normal only, so slide it under its observed place.
        slide = observed - reference
        slide -= dots(slide, normals)[:, None] * normals
        slid = reference + untangler.guard.allowed_share(reference, slide)[:, None] * slide
        sides = _stretched_sides(slid / radius(slid, faces), bending, faces)
        diffuse = laplacian_of_sides(sides, faces).diffusion(smoothing)
        progress((1 + 2 * done) / (2 + 2 * _ROUNDS))
        roughness = observed
        for _ in range(_PASSES):
            roughness = roughness - _repeated(diffuse, roughness, _DIFFUSIONS)
        reference = untangler.mended(observed - roughness)
        progress((2 + 2 * done) / (2 + 2 * _ROUNDS))
    observed, faces = untangler.mesh
    return reference, dots(observed - reference, vertex_normals(reference, faces))


def _stretched_sides(vertices: FloatArray, normals: FloatArray, faces: IntArray) -> FloatArray:
    """Squared sides in a metric that lengthens the surface across its sharp bends.

    In the surface's own metric, the rim of a flat ellipsoid is a fine detail, and a filter takes
    it for roughness. A direction of curvature κ is stretched here by (1 + 4κ²)^¼, which makes an
    ellipsoid nearly a sphere. That is the geometric mean of the metrics |dx|² and |dx|² + 4|dn|²,
    and for 2 × 2 matrices it has this closed form.
    """
    flat = squared_sides(vertices, faces)
    bent = flat + _BENDING_WEIGHT * squared_sides(normals, faces)
    areas = areas_of_sides(flat)
    swelling = areas_of_sides(bent) / areas
    trace = dots(bent, cotangents(flat)) / (2 * areas)
    return (bent + swelling[:, None] * flat) / np.sqrt(trace + 2 * swelling)[:, None]


def _with_volume_of(observed: FloatArray, shrunk: FloatArray, faces: IntArray) -> FloatArray:
    ratio = enclosed_volume(observed, faces) / enclosed_volume(shrunk, faces)
    return centroid(observed, faces) + (shrunk - centroid(shrunk, faces)) * np.cbrt(abs(ratio))


def _repeated(step: Filter, fields: FloatArray, times: int) -> FloatArray:
    for _ in range(times):
        fields = step(fields)
    return fields
