"""How a field's power is spread over the eigenvalues, without computing an eigenvector.

Lanczos' recurrence on the resolvent (A + sB)⁻¹ sB gives a Gauss quadrature: a few nodes λ and
weights p with Σ p g(λ) ≈ Σₗ cₗ² g(λₗ) for every smooth g, where c are the field's coefficients.
White noise has cₗ² = 1 on average, so the same recurrence also counts the modes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from afbfcore._types import FloatArray, Progress
from afbfcore.surfaces.factors import Factors
from afbfcore.surfaces.operators import Laplacian, white_noise

# The recurrence has spanned the whole field once a new direction is this short.
_EXHAUSTED = 1e-10


class Lines(NamedTuple):
    """Weights at ascending eigenvalues: a field's power, or a count of modes."""

    eigenvalues: FloatArray
    weights: FloatArray


class Resolvent:
    """The operator s / (s + λ) of a mesh. It tells eigenvalues apart best around s."""

    def __init__(self, operator: Laplacian, shift: float) -> None:
        self._mass, self._shift = operator.mass, shift
        self._solve = Factors(operator.mass + operator.stiffness / shift).solve

    def powers(self, fields: FloatArray, steps: int, progress: Progress) -> list[Lines]:
        """The quadrature of each column of ``fields``."""
        norms, diagonals, couplings = self._recur(fields, steps, progress)
        found = []
        for norm, diagonal, coupling in zip(norms, diagonals.T, couplings.T, strict=True):
            eigenvalues, rotation = self._diagonalize(diagonal, coupling)
            found.append(Lines(eigenvalues, (norm * rotation[0]) ** 2))
        return found

    def split(
        self, field: FloatArray, steps: int, progress: Progress
    ) -> tuple[FloatArray, FloatArray]:
        """Eigenvalues and rows such that g(eigenvalues) @ rows is the field filtered by g."""
        basis = np.empty((steps, len(field)), dtype=np.float32)
        norms, diagonals, couplings = self._recur(field[:, None], steps, progress, basis)
        eigenvalues, rotation = self._diagonalize(diagonals[:, 0], couplings[:, 0])
        weighted = (norms[0] * rotation[0] * rotation).astype(np.float32)
        return eigenvalues, weighted.T @ basis[: len(rotation)]

    def probes(self, count: int) -> FloatArray:
        """Fields of white noise, always the same ones."""
        return white_noise(self._mass, self.signs(count))

    def signs(self, count: int) -> FloatArray:
        """The draws of `probes`, one at each vertex. Signs vary less than normal draws do."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (count, self._mass.shape[0]))
        return np.ascontiguousarray(signs.T)

    def _recur(
        self, fields: FloatArray, steps: int, progress: Progress, basis: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        diagonals, couplings = np.zeros((2, steps, fields.shape[1]))
        vectors = np.asarray(fields, dtype=float)
        previous = np.zeros_like(vectors)
        areas = self._mass.sum(axis=1)
        for step in range(steps):
            # Rounding would bring the constant mode back, and λ = 0 has no logarithm.
            vectors = vectors - areas @ vectors / areas.sum()
            weighted = self._mass @ vectors
            couplings[step] = np.sqrt(np.einsum("ij,ij->j", vectors, weighted))
            scale = 1 / np.maximum(couplings[step], _EXHAUSTED * couplings[0] + 1e-300)
            current = vectors * scale
            weighted *= scale
            if basis is not None:
                basis[step] = current[:, 0]
            vectors = np.ascontiguousarray(self._solve(weighted))
            diagonals[step] = np.einsum("ij,ij->j", vectors, weighted)
            vectors -= diagonals[step] * current + couplings[step] * previous
            previous = current
            progress((step + 1) / steps)
        return couplings[0], diagonals, couplings[1:]

    def _diagonalize(
        self, diagonal: FloatArray, coupling: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        size = 1 + np.argmax(np.append(coupling, 0) < _EXHAUSTED)
        values, rotation = eigh_tridiagonal(diagonal[:size], coupling[: size - 1])
        values = np.clip(values[::-1], 1e-12, 1 - 1e-12)
        return self._shift * (1 / values - 1), rotation[:, ::-1]
