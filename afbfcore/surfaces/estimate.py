"""The estimator of the Hurst index of a closed surface."""

from __future__ import annotations

import os
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._progress import portion, pulsing
from afbfcore._threads import one_blas_thread
from afbfcore._types import FloatArray, IntArray, Progress
from afbfcore.errors import InputError
from afbfcore.io import read_mesh
from afbfcore.model.checks import finite_array
from afbfcore.surfaces import paper
from afbfcore.surfaces.bands import Method, check_band, check_vertex_count, default_band
from afbfcore.surfaces.mesh import Mesh, canonical_order, dots, radius, vertex_normals
from afbfcore.surfaces.modes import DENSE_LIMIT
from afbfcore.surfaces.noise import sideways_scatter
from afbfcore.surfaces.repair import RepairedMesh, repair_mesh
from afbfcore.surfaces.result import SurfaceEstimate
from afbfcore.surfaces.settings import SurfaceSettings
from afbfcore.surfaces.spectrum import spectrum_by_modes, spectrum_by_quadrature
from afbfcore.surfaces.split import split_as_given, split_by_smoothing
from afbfcore.surfaces.tangles import nearest_left

# Relative to the reference's radius, a displacement under this is no more than rounding.
_NO_DISPLACEMENT = 1e-12
_CUT = (
    "Cut {:,} of the {:,} vertices out of the fit: bridges, tunnels or pockets with a narrow "
    "mouth, under which no smooth reference can lie."
)


def estimate_hurst(
    vertices: ArrayLike | Mesh | RepairedMesh | str | os.PathLike[str],
    faces: ArrayLike | None = None,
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
        A closed triangle mesh; or the path of its file, or a `Mesh`, in place of both. It goes
        through `repair_mesh` first.
    method
        "likelihood", or "paper" for the flow, dilation and binned regression of [1]_.
    band
        The first and last mode to fit, counted from 1. See `default_band`.
    smoothing
        The diffusion time that parts the shape from the roughness, at area 4π: 0.03 by default.
        For the paper's method, the flow's time step: 0.1 by default.
    reference
        The reference's vertices, one for each of ``vertices``, if they are known. One that was
        found by smoothing holds the long waves of the roughness, and would make H too low.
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
    return estimate_with(settings, *_mesh_of(vertices, faces), reference, progress=progress)


def _mesh_of(given: Any, faces: ArrayLike | None) -> tuple[ArrayLike, ArrayLike]:
    if faces is not None:
        return given, faces
    if isinstance(given, str | os.PathLike):
        return read_mesh(given)
    if isinstance(given, RepairedMesh):
        return given.vertices, given.faces
    if isinstance(given, tuple) and len(given) == 2:
        return given
    raise InputError("Give the faces as well as the vertices, or the path of a mesh's file.")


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

    # The cuts and the quadrature's noise follow the numbering, so the shape itself must set that.
    as_numbered = exact and reference is not None
    order = np.arange(count) if as_numbered else canonical_order(mesh.vertices, mesh.faces)
    ordered = Mesh(mesh.vertices[order], np.argsort(order)[mesh.faces])
    midway = 0.05 if exact else 0.4
    if smoothing is None:
        split = split_as_given(ordered, _checked(reference, np.shape(vertices), mesh.kept)[order])
    else:
        split = split_by_smoothing(ordered, settings, smoothing, portion(progress, 0.02, midway))
    left, smooth = order[split.origins], Mesh(split.reference, split.faces)
    heights = split.heights / radius(*smooth)
    if not heights.std() > _NO_DISPLACEMENT:
        raise InputError("The surface is no rougher than its reference: there is nothing to fit.")
    rest = portion(progress, midway, 1)
    if exact:
        modes = 1 + (max(asked[1], usual[1]) if refittable else band[1])
        spectrum = spectrum_by_modes(*smooth, heights, modes, rest, with_noise=method != "paper")
    else:
        spectrum = spectrum_by_quadrature(*smooth, heights, smoothing, rest)

    # A vertex that was cut out stands over the nearest one that is left.
    cut = count - len(left)
    beneath = nearest_left(Mesh(mesh.vertices, mesh.faces), left) if cut else np.argsort(left)
    above = dots(mesh.vertices - split.observed[beneath], vertex_normals(*smooth)[beneath])
    estimate = SurfaceEstimate(
        method=method,
        band=(band[0], min(band[1], spectrum.size)),
        smoothing=smoothing,
        vertices=mesh.vertices,
        faces=left[split.faces],
        reference=split.reference[beneath],
        displacement=split.heights[beneath] + above,
        repairs=(*mesh.repairs, _CUT.format(cut, count)) if cut else mesh.repairs,
        bin_size=settings.bin_size,
        flow_steps=settings.flow_steps,
        _uncut_faces=mesh.faces,
        _sideways=sideways_scatter(split.observed, *smooth),
        _spectrum=spectrum,
        _recovery_warnings=tuple(split.warnings(by_flow=method == "paper" and reference is None)),
    )
    return estimate.refit(break_point="auto") if break_point == "auto" else estimate


def _checked(reference: ArrayLike | None, shape: tuple[int, ...], kept: IntArray) -> FloatArray:
    """For the vertices that the repair ``kept``. An estimate's own reference has only those."""
    points = finite_array(reference, "reference")  # type: ignore[arg-type]
    if points.shape not in (shape, (len(kept), 3)):
        raise InputError(
            f"The reference must have a vertex for each observed one: shape {shape}, "
            f"not {points.shape}."
        )
    return points[kept] if points.shape == shape else points
