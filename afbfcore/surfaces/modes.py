"""The eigenvectors themselves, for the estimators that need each mode's own coefficient."""

from __future__ import annotations

import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

import numpy as np
import scipy

from afbfcore._threads import one_blas_thread
from afbfcore._types import FloatArray, IntArray, Progress
from afbfcore.surfaces.lanczos import Lines
from afbfcore.surfaces.operators import Laplacian, laplacian

DENSE_LIMIT = 3000
"""Up to this many vertices, a dense solver gives every mode in a few seconds."""

# ARPACK's cost grows with the square of the modes asked for at once.
_SLICE = 80
# With more vertices than this for each mode that is wanted, slices beat the dense solver.
_VERTICES_A_MODE = 10
# Between two chances to cancel the dense solver.
_PATIENCE_SECONDS = 0.1


def mode_powers(
    vertices: FloatArray, faces: IntArray, field: FloatArray, count: int, progress: Progress
) -> Lines:
    """The squared coefficients of a field in at least the first ``count`` modes that vary."""
    if len(vertices) > min(DENSE_LIMIT, _VERTICES_A_MODE * max(count, _SLICE)):
        return _by_slices(laplacian(vertices, faces), field, count, progress)
    eigenvalues, analysis = _all_modes(vertices, faces, progress)
    progress(1.0)
    return Lines(eigenvalues[1:].copy(), (field @ analysis)[1:] ** 2)


def vertex_noise_powers(vertices: FloatArray, faces: IntArray, progress: Progress) -> Lines:
    """What each mode gets from noise of unit variance at each vertex. For a small mesh."""
    eigenvalues, analysis = _all_modes(vertices, faces, progress)
    return Lines(eigenvalues[1:], np.einsum("ij,ij->j", analysis, analysis)[1:])


class _DenseSolver:
    """A solver that works on another thread while the caller waits: LAPACK cannot be interrupted.

    Only the wait is cancelled. The last answer is kept, for a caller who resumes and for the many
    surfaces in a row that share one known reference.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._last: tuple[object, Future[tuple[FloatArray, FloatArray]]] | None = None

    def __call__(
        self, vertices: FloatArray, faces: IntArray, progress: Progress
    ) -> tuple[FloatArray, FloatArray]:
        key = vertices.tobytes(), faces.astype(np.int64).tobytes()
        while True:
            with self._lock:
                # One at a time, or abandoned ones would pile up.
                if self._last is None or self._is_spent(key, *self._last):
                    pool = ThreadPoolExecutor(1, "afbf-modes")
                    self._last = key, pool.submit(_solve_densely, laplacian(vertices, faces))
                    pool.shutdown(wait=False)
                solving, answer = self._last
            while not wait([answer], _PATIENCE_SECONDS).done:
                progress(0.0)
            if solving == key:
                return answer.result()

    @staticmethod
    def _is_spent(key: object, solving: object, answer: Future[Any]) -> bool:
        return answer.done() and (solving != key or answer.exception() is not None)


_all_modes = _DenseSolver()


@one_blas_thread
def _solve_densely(operator: Laplacian) -> tuple[FloatArray, FloatArray]:
    """The eigenvalues, and the matrix that gives a field's coefficients.

    SciPy's eigh would take the mass as it is, but it halts every other thread until it is done.
    """
    root = np.linalg.cholesky(operator.mass.toarray())
    reduced = operator.stiffness.toarray()
    for _ in range(2):
        reduced = scipy.linalg.solve_triangular(root, reduced.T, lower=True, overwrite_b=True)
    eigenvalues, vectors = np.linalg.eigh(reduced)
    return eigenvalues, root @ vectors


def _by_slices(operator: Laplacian, field: FloatArray, count: int, progress: Progress) -> Lines:
    """Walk up the spectrum. Each slice holds every eigenvalue within some reach of its centre."""
    weighted = operator.mass @ field
    start = np.random.default_rng(0).standard_normal(len(field))
    count = min(count, len(field) - 1)
    found = np.empty((2, 0))
    covered, centre, size = -1.0, -1.0, _SLICE

    def inverse_about(centre: float) -> scipy.sparse.linalg.LinearOperator:
        """What ARPACK would make for itself, with a chance to cancel at each of its steps."""
        factors = scipy.sparse.linalg.splu((operator.stiffness - centre * operator.mass).tocsc())

        def solve(vector: FloatArray) -> FloatArray:
            progress(found.shape[1] / (count + 1))
            return factors.solve(vector)

        return scipy.sparse.linalg.LinearOperator(factors.shape, solve, dtype=float)

    while found.shape[1] <= count:
        options = {"sigma": centre, "v0": start, "OPinv": inverse_about(centre)}
        values, vectors = scipy.sparse.linalg.eigsh(
            operator.stiffness, size, operator.mass, **options
        )
        order = np.argsort(values)
        values, powers = values[order], (weighted @ vectors)[order] ** 2
        reach = np.abs(values - centre).max()
        if centre - reach > covered:  # the slice does not join the last one
            centre = (centre + covered) / 2
            continue
        new = np.flatnonzero(values > covered)
        if found.shape[1] + new.size <= count:
            # Stop at a wide gap, so that equal eigenvalues are never split between slices.
            upper = new[new.size // 2 :]
            gaps = np.diff(values[upper])
            if gaps.size == 0 or gaps.max() < 1e-6 * reach:
                size = min(2 * size, len(field) - 1)
                centre = covered + reach
                continue
            last = upper[np.flatnonzero(gaps >= gaps.max() / 10)[-1]]
            new, covered = new[new <= last], (values[last] + values[last + 1]) / 2
            centre = covered + 0.4 * np.ptp(values)
        found = np.hstack([found, [values[new], powers[new]]])
        progress(min(found.shape[1] / (count + 1), 1.0))
    return Lines(*found[:, 1:])
