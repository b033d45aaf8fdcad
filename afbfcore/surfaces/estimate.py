"""The estimator of the Hurst index of a closed surface."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._progress import portion, pulsing
from afbfcore._threads import one_blas_thread
from afbfcore._types import FloatArray, IntArray, Progress
from afbfcore.errors import Caution, InputError
from afbfcore.model.checks import finite_array
from afbfcore.surfaces import paper
from afbfcore.surfaces.bands import Method, check_band, check_vertex_count, default_band
from afbfcore.surfaces.guard import Guard
from afbfcore.surfaces.mesh import (
    Mesh,
    area_vectors,
    canonical_order,
    centroid,
    dots,
    face_areas,
    lengths,
    radius,
    smallest_angles,
    sum_at_vertices,
    vertex_normals,
)
from afbfcore.surfaces.modes import DENSE_LIMIT
from afbfcore.surfaces.noise import sideways_scatter
from afbfcore.surfaces.reference import DEFAULT_SMOOTHING, recover_reference
from afbfcore.surfaces.repair import DEGENERATE, RepairedMesh, repair_mesh
from afbfcore.surfaces.result import SurfaceEstimate
from afbfcore.surfaces.settings import SurfaceSettings
from afbfcore.surfaces.spectrum import spectrum_by_modes, spectrum_by_quadrature
from afbfcore.surfaces.tangles import Untangler, nearest_left

# Relative to the reference's radius: a displacement under this is no more than rounding,
_NO_DISPLACEMENT = 1e-12
# and one under this is what the filter leaves of a smooth shape.
_FAINT_DISPLACEMENT = 5e-4
# On Brownian surfaces, errors in the reference make less than this share of the area face back.
_OVERHANG_SHARE = 0.02
# Normal heights have a kurtosis of 3, and one draw of them seldom passes this.
_LARGE_KURTOSIS = 6.0
_CUT = (
    "Cut {:,} of the {:,} vertices out of the fit: bridges, tunnels or pockets with a narrow "
    "mouth, under which no smooth reference can lie."
)


def estimate_hurst(
    vertices: ArrayLike,
    faces: ArrayLike,
    *,
    method: Method = "likelihood",
    band: tuple[int, int] | None = None,
    smoothing: float | None = None,
    reference: ArrayLike | None = None,
    bin_size: int | None = None,
    break_point: int | Literal["auto"] | None = None,
    flow_steps: int | None = None,
    progress: Progress | None = None,
) -> SurfaceEstimate:
    """H and C of a closed surface, taken as a smooth reference plus a Brownian height.

    The height's coefficients c on the reference's modes have the variance C² λ^−(1+H). The
    likeliest H solves Σ x c² exp((1 + H) x) = 0 over the band, where x is log λ less its mean.

    Parameters
    ----------
    vertices, faces
        A closed triangle mesh. It goes through `repair_mesh` first.
    method
        "likelihood", or "paper" for the flow, dilation and binned regression of [1]_.
    band
        The first and last mode to fit, counted from 1. See `default_band`.
    smoothing
        The diffusion time that parts the shape from the roughness, at area 4π: 0.03 by default.
        For the paper's method, the flow's time step: 0.1 by default.
    reference
        The reference's vertices, one for each of ``vertices``, if they are known.
    bin_size, break_point, flow_steps
        For the paper's method: the modes in a bin (10); the number of bins to keep in a partial
        regression, or "auto"; and a number of flow steps in place of its stopping rule.
    progress
        Receives the share done. Raising from it cancels the work.

    Returns
    -------
    SurfaceEstimate

    Examples
    --------
    >>> from afbfcore import surfaces
    >>> vertices, faces = surfaces.simulate_surface(*surfaces.bean(), hurst=0.6, seed=1)
    >>> low, high = estimate_hurst(vertices, faces).hurst_interval()
    >>> low < 0.6 < high
    True

    References
    ----------
    .. [1] H. Rabiei, O. Coulon, J. Lefèvre and F. Richard, "Surface regularity via the estimation
       of fractional Brownian motion index", IEEE Transactions on Image Processing,
       doi:10.1109/TIP.2020.3043892.
    """
    settings = SurfaceSettings(
        method=method,
        band=band,
        smoothing=smoothing,
        bin_size=bin_size,
        break_point=break_point,
        flow_steps=flow_steps,
    )
    return estimate_with(settings, vertices, faces, reference, progress=progress)


@one_blas_thread
@pulsing
def estimate_with(
    settings: SurfaceSettings,
    vertices: ArrayLike,
    faces: ArrayLike,
    reference: ArrayLike | None = None,
    *,
    refittable: bool = True,
    progress: Progress | None = None,
) -> SurfaceEstimate:
    """`estimate_hurst` from its settings. Exact modes beyond the band serve only a refit."""
    settings = settings.completed(reference_known=reference is not None)
    method, smoothing, break_point = settings.method, settings.smoothing, settings.break_point
    portion(progress)(0.0)
    mesh = repair_mesh(vertices, faces)
    count = check_vertex_count(len(mesh.vertices))
    usual = default_band(count, method=method, reference_known=reference is not None)
    band = asked = check_band(settings.band or usual, count - 1)
    if settings.bin_size and isinstance(break_point, int):
        band = paper.up_to_break(band, settings.bin_size, break_point)
    exact = method == "paper" or (reference is not None and count <= DENSE_LIMIT)

    # The quadrature's noise is tied to the numbering, so the shape itself must set the numbering.
    order = np.arange(count) if exact else canonical_order(mesh.vertices, mesh.faces)
    observed = mesh.vertices[order]
    triangles: IntArray = np.argsort(order)[mesh.faces]
    midway = 0.05 if exact else 0.4
    if smoothing is None:
        smooth = _checked_reference(reference, np.shape(vertices), mesh)[order]
        displacement = dots(observed - smooth, vertex_normals(smooth, triangles))
    else:
        left, triangles, smooth, displacement = _recovered(
            Mesh(observed, triangles), settings, smoothing, portion(progress, 0.02, midway)
        )
        order, observed = order[left], observed[left]
    heights = displacement / radius(smooth, triangles)
    if not heights.std() > _NO_DISPLACEMENT:
        raise InputError("The surface is no rougher than its reference: there is nothing to fit.")
    rest = portion(progress, midway, 1)
    if exact:
        modes = 1 + (max(asked[1], usual[1]) if refittable else band[1])
        spectrum = spectrum_by_modes(smooth, triangles, heights, modes, rest)
    else:
        spectrum = spectrum_by_quadrature(smooth, triangles, heights, smoothing, rest)
    by_flow = method == "paper" and reference is None
    cut = count - len(order)
    beneath = nearest_left(Mesh(mesh.vertices, mesh.faces), order) if cut else np.argsort(order)
    above = dots(mesh.vertices - observed[beneath], vertex_normals(smooth, triangles)[beneath])
    estimate = SurfaceEstimate(
        method=method,
        band=(band[0], min(band[1], spectrum.size)),
        smoothing=smoothing,
        vertices=mesh.vertices,
        faces=order[triangles],
        reference=smooth[beneath],
        displacement=displacement[beneath] + above,
        repairs=(*mesh.repairs, _CUT.format(cut, count)) if cut else mesh.repairs,
        bin_size=settings.bin_size,
        flow_steps=settings.flow_steps,
        _uncut_faces=mesh.faces,
        _sideways=sideways_scatter(observed, smooth, triangles),
        _spectrum=spectrum,
        _recovery_warnings=tuple(_warnings(observed, triangles, smooth, displacement, by_flow)),
    )
    return estimate.refit(break_point="auto") if break_point == "auto" else estimate


def _recovered(
    mesh: Mesh, settings: SurfaceSettings, smoothing: float, progress: Progress
) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
    """The vertices that are left without its tangles, with their faces, reference and heights."""
    centre, size = centroid(*mesh), radius(*mesh)
    untangler = Untangler(Mesh((mesh.vertices - centre) / size, mesh.faces))
    if settings.method == "paper":
        recover_reference(untangler, DEFAULT_SMOOTHING, portion(progress, 0, 0.5))  # for its cuts
        smooth, heights = paper.recover_by_flow(
            *untangler.mesh, smoothing, settings.flow_steps, portion(progress, 0.5, 1)
        )
    else:
        smooth, heights = recover_reference(untangler, smoothing, progress)
    return untangler.origins, untangler.mesh.faces, centre + size * smooth, size * heights


def _warnings(
    observed: FloatArray, faces: IntArray, reference: FloatArray, heights: FloatArray, by_flow: bool
) -> Iterator[Caution]:
    if damaged := int(Guard(observed, faces).damaged(reference).sum()):
        text = f"{damaged:,} triangles of the reference are folded or collapsed, which distorts H."
        yield Caution(text, "damaged-reference")
    if heights.std() < _FAINT_DISPLACEMENT * radius(reference, faces):
        yield Caution(
            "The surface is all but smooth: H may describe its shape or the rounding of its file.",
            "smooth-surface",
        )
    if by_flow:
        if paper.depth(observed, reference, faces) <= 0:
            yield Caution(
                "The flow did not end inside the surface, so some distances have lost their sign.",
                "flow-outside",
            )
        return
    vectors = area_vectors(observed, faces)
    facing_back = dots(vectors, area_vectors(reference, faces)) < 0
    if (share := np.average(facing_back, weights=lengths(vectors))) > _OVERHANG_SHARE:
        text = f"{share:.0%} of the surface overhangs its reference, which no Brownian height does."
        yield Caution(text, "overhangs")
    areas = sum_at_vertices(face_areas(reference, faces), faces)
    squares = (heights - np.average(heights, weights=areas)) ** 2
    kurtosis = np.average(squares**2, weights=areas) / np.average(squares, weights=areas) ** 2
    if kurtosis > _LARGE_KURTOSIS:
        yield Caution(
            "The displacement is concentrated in a few places, such as sharp edges or spikes. "
            "H then describes those, and not the whole surface.",
            "uneven-roughness",
        )


def _checked_reference(
    reference: ArrayLike | None, shape: tuple[int, ...], mesh: RepairedMesh
) -> FloatArray:
    points = finite_array(reference, "reference")  # type: ignore[arg-type]
    if points.shape != shape:
        raise InputError(
            f"The reference must have a vertex for each observed one: shape {shape}, "
            f"not {points.shape}."
        )
    points = points[mesh.kept]
    if smallest_angles(points, mesh.faces).min() < DEGENERATE:
        raise InputError("The reference has a collapsed triangle.")
    return points
