"""The eigenvectors themselves, for the estimators that need each mode's own coefficient."""

from __future__ import annotations

import functools

import numpy as np

from afbfcore._types import FloatArray, IntArray, Progress
from afbfcore.surfaces.lanczos import Lines
from afbfcore.surfaces.operators import Laplacian, laplacian

DENSE_LIMIT = 3000
"""Up to this many vertices, a dense solver gives every mode in a few seconds."""

# ARPACK's cost grows with the square of the modes asked for at once.
_SLICE = 80


def mode_powers(
    vertices: FloatArray, faces: IntArray, field: FloatArray, count: int, progress: Progress
) -> Lines:
    """The squared coefficients of a field in at least the first ``count`` modes that vary."""
    if len(vertices) > DENSE_LIMIT:
        return _by_slices(laplacian(vertices, faces), field, count, progress)
    eigenvalues, analysis = _all_modes(vertices.tobytes(), faces.astype(np.int64).tobytes())
    progress(1.0)
    return Lines(eigenvalues[1:].copy(), (field @ analysis)[1:] ** 2)


@functools.lru_cache(maxsize=1)  # many surfaces in a row often share one known reference
def _all_modes(vertex_bytes: bytes, face_bytes: bytes) -> tuple[FloatArray, FloatArray]:
    from scipy.linalg import eigh

    stiffness, mass = laplacian(
        np.frombuffer(vertex_bytes).reshape(-1, 3),
        np.frombuffer(face_bytes, dtype=np.int64).reshape(-1, 3),
    )
    eigenvalues, vectors = eigh(stiffness.toarray(), mass.toarray())
    return eigenvalues, mass @ vectors


def _by_slices(operator: Laplacian, field: FloatArray, count: int, progress: Progress) -> Lines:
    """Walk up the spectrum. Each slice holds every eigenvalue within some reach of its centre."""
    from scipy.sparse.linalg import eigsh

    weighted = operator.mass @ field
    start = np.random.default_rng(0).standard_normal(len(field))
    count = min(count, len(field) - 1)
    found = np.empty((2, 0))
    covered, centre, size = -1.0, -1.0, _SLICE
    while found.shape[1] <= count:
        values, vectors = eigsh(operator.stiffness, size, operator.mass, sigma=centre, v0=start)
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
