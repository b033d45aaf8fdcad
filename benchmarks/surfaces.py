"""The paper's way to draw Brownian surfaces, built on LaPy and on nothing of our estimator."""

from __future__ import annotations

import numpy as np

from afbfcore._types import FloatArray
from afbfcore.surfaces import Mesh

MODES = 1600
AMPLITUDE = 0.07


class PaperModel:
    """The first 1,600 modes of a reference that is scaled to area 4π."""

    def __init__(self, mesh: Mesh, modes: int = MODES) -> None:
        from lapy import Solver, TriaMesh
        from scipy.linalg import eigh

        self.faces = mesh.faces
        self.reference = mesh.vertices * np.sqrt(4 * np.pi / TriaMesh(*mesh).area())
        scaled = TriaMesh(self.reference, self.faces)
        solver = Solver(scaled)
        eigenvalues, vectors = eigh(solver.stiffness.toarray(), solver.mass.toarray())
        self.eigenvalues, self.vectors = eigenvalues[1:modes], vectors[:, 1:modes]
        self._normals = scaled.vertex_normals()

    def draw(
        self, hurst: float, rng: np.random.Generator, amplitude: float = AMPLITUDE
    ) -> FloatArray:
        noise = rng.standard_normal(len(self.eigenvalues))
        heights = amplitude * self.vectors @ (self.eigenvalues ** (-(1 + hurst) / 2) * noise)
        return self.reference + (heights - heights[0])[:, None] * self._normals


def bias_and_rmse(errors: FloatArray) -> list[str]:
    """Each with its standard error."""
    root = np.sqrt(len(errors))
    rmse = np.sqrt(np.mean(errors**2))
    return [
        f"{errors.mean():+.3f} ± {errors.std(ddof=1) / root:.3f}",
        f"{rmse:.3f} ± {np.std(errors**2, ddof=1) / (2 * rmse * root):.3f}",
    ]
