"""The Laplace–Beltrami operator by linear finite elements: A η = λ B η."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy

from afbfcore._progress import pulse
from afbfcore._types import FloatArray, IntArray
from afbfcore.surfaces.factors import Factors
from afbfcore.surfaces.mesh import UNIT_AREA, dots, half_edges, squared_sides

Filter: TypeAlias = Callable[[FloatArray], FloatArray]

# Scaled by its row sums, B has its eigenvalues in [1/4, 1] on every mesh. There a polynomial of
# this degree gives the inverse square root to six digits.
_ROOT_DEGREE = 12


class Laplacian(NamedTuple):
    """The stiffness matrix A, positive semi-definite, and the mass matrix B."""

    stiffness: scipy.sparse.csr_array
    mass: scipy.sparse.csr_array

    def diffusion(self, time: float) -> Filter:
        """One implicit step of the heat equation. It multiplies each mode by 1 / (1 + time λ)."""
        factors = Factors(self.mass + time * self.stiffness)
        return lambda fields: factors.solve(self.mass @ fields)


def laplacian(vertices: FloatArray, faces: IntArray) -> Laplacian:
    """The operator of a mesh that is scaled to the unit sphere's area."""
    return laplacian_of_sides(squared_sides(vertices, faces), faces)


def laplacian_of_sides(squares: FloatArray, faces: IntArray) -> Laplacian:
    """The same from the squared sides of each triangle, which need not fit together in space.

    On an edge, A has minus half the cotangents of the angles that face it, and B the two areas
    over 12. On the diagonal, B has the areas around over 6.
    """
    areas = areas_of_sides(squares)
    shares = areas * UNIT_AREA / areas.sum()
    return Laplacian(
        _from_edges(faces, -cotangents(squares).ravel() / 2, diagonal_sign=-1),
        _from_edges(faces, np.repeat(shares / 12, 3), diagonal_sign=1),
    )


def areas_of_sides(squares: FloatArray) -> FloatArray:
    """Heron's formula, kept above its own rounding error."""
    total = squares.sum(axis=1) ** 2
    return np.sqrt(np.maximum(total - 2 * dots(squares, squares), 1e-15 * total)) / 4


def cotangents(squares: FloatArray) -> FloatArray:
    """The cotangent of the angle that faces each side."""
    return (squares.sum(axis=1)[:, None] - 2 * squares) / (4 * areas_of_sides(squares)[:, None])


def _from_edges(faces: IntArray, weights: FloatArray, diagonal_sign: int) -> scipy.sparse.csr_array:
    pulse()
    size = int(faces.max()) + 1
    tails, heads = (ends.astype(np.int32) for ends in half_edges(faces))
    one_way = scipy.sparse.csr_array((weights, (tails, heads)), shape=(size, size))
    both_ways = one_way + one_way.T
    return (both_ways + scipy.sparse.diags_array(diagonal_sign * both_ways.sum(axis=1))).tocsr()


def white_noise(mass: scipy.sparse.csr_array, draws: FloatArray) -> FloatArray:
    """Turn independent draws, a row per vertex, into fields with unit variance in every mode."""
    scaling = scipy.sparse.diags_array(mass.sum(axis=1) ** -0.5)
    series = np.polynomial.Chebyshev.interpolate(lambda t: t**-0.5, _ROOT_DEGREE, domain=(0.25, 1))
    offset, stretch = series.mapparms()
    mapped = stretch * (scaling @ mass @ scaling) + offset * scipy.sparse.eye_array(mass.shape[0])
    previous, current = draws, mapped @ draws
    total = series.coef[0] * previous + series.coef[1] * current
    for coefficient in series.coef[2:]:
        pulse()
        previous, current = current, 2 * (mapped @ current) - previous
        total += coefficient * current
    return scaling @ total
