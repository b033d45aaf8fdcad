"""The simulation of a fractional Brownian surface on any closed mesh."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._progress import portion, pulsing
from afbfcore._threads import one_blas_thread
from afbfcore._types import FloatArray, Progress
from afbfcore.errors import InputError
from afbfcore.model.checks import finite_number, positive_number, whole_number
from afbfcore.surfaces.lanczos import Resolvent
from afbfcore.surfaces.mesh import Mesh, radius, vertex_normals
from afbfcore.surfaces.operators import laplacian, white_noise
from afbfcore.surfaces.repair import repair_mesh

DEFAULT_AMPLITUDE = 0.07
"""It gives surfaces like the paper's. At 1 a sphere turns inside out."""

# The error of a power law falls as exp(−2 steps / n^¼) on n vertices: here to a part in 10⁵.
_STEPS_PER_ROOT = 6


class SurfaceSimulator:
    """One draw of noise on a reference, so that H and C can change at once.

    The reference is pushed along its normals by the R of `simulate_surface`, over all the modes
    that the mesh carries. The origin is the first vertex. R is computed at area 4π and scaled
    back, so C does not depend on the mesh's unit.

    Parameters
    ----------
    vertices, faces
        The reference. It goes through `repair_mesh` first.
    seed
        The same seed gives the same ξ.
    progress
        Receives the share done. Raising from it cancels the work.

    Examples
    --------
    >>> from afbfcore import surfaces
    >>> simulator = SurfaceSimulator(*surfaces.sphere(subdivisions=3), seed=1)
    >>> bool(simulator.displacement(0.2).std() > simulator.displacement(0.8).std())
    True
    """

    @one_blas_thread
    @pulsing
    def __init__(
        self,
        vertices: ArrayLike,
        faces: ArrayLike,
        *,
        seed: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        rng = np.random.default_rng(None if seed is None else whole_number(seed, "seed", least=0))
        mesh = repair_mesh(vertices, faces)
        self.reference = Mesh(mesh.vertices, mesh.faces)
        self._normals, self._radius = vertex_normals(*self.reference), radius(*self.reference)
        count = len(mesh.vertices)
        operator = laplacian(*self.reference)
        noise = white_noise(operator.mass, rng.standard_normal(count))
        # The eigenvalues run from about 2 to 2n, and the recurrence is best at their middle.
        resolvent = Resolvent(operator, shift=2 * np.sqrt(count))
        steps = min(round(_STEPS_PER_ROOT * count**0.25), count - 1)
        self._eigenvalues, self._parts = resolvent.split(noise, steps, portion(progress))

    @one_blas_thread
    def displacement(self, hurst: float, *, amplitude: float = DEFAULT_AMPLITUDE) -> FloatArray:
        """R at each vertex, in the mesh's unit."""
        hurst = finite_number(hurst, "hurst")
        if not 0 < hurst < 1:
            raise InputError(f"hurst must lie between 0 and 1, not {hurst:g}.")
        scale = self._radius * positive_number(amplitude, "amplitude", or_zero=True)
        weights = self._eigenvalues ** (-(1 + hurst) / 2)
        field = (weights.astype(self._parts.dtype) @ self._parts).astype(float)
        return scale * (field - field[0])

    def draw(self, hurst: float, *, amplitude: float = DEFAULT_AMPLITUDE) -> Mesh:
        """The rough surface."""
        heights = self.displacement(hurst, amplitude=amplitude)
        vertices, faces = self.reference
        return Mesh(vertices + heights[:, None] * self._normals, faces)


def simulate_surface(
    vertices: ArrayLike,
    faces: ArrayLike,
    *,
    hurst: float,
    amplitude: float = DEFAULT_AMPLITUDE,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Mesh:
    """One fractional Brownian surface: a reference, pushed along its normals by

        R = C Σ λₗ^(−(1+H)/2) ξₗ (ηₗ − ηₗ(origin)),    over its modes ηₗ, with ξₗ standard normal.

    Parameters
    ----------
    vertices, faces, seed, progress
        As for `SurfaceSimulator`.
    hurst, amplitude
        H, between 0 and 1, and C, for a reference scaled to area 4π.

    Returns
    -------
    Mesh

    Examples
    --------
    >>> from afbfcore import surfaces
    >>> rough = simulate_surface(*surfaces.sphere(subdivisions=3), hurst=0.4, seed=1)
    >>> bool(0.01 < np.linalg.norm(rough.vertices, axis=1).std() < 0.1)
    True

    References
    ----------
    The paper under `estimate_hurst` (Rabiei, Coulon, Lefèvre and Richard).
    """
    simulator = SurfaceSimulator(vertices, faces, seed=seed, progress=progress)
    return simulator.draw(hurst, amplitude=amplitude)
