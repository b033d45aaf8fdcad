"""The factors of a sparse positive definite matrix."""

from __future__ import annotations

import threading
import weakref

import scipy

from afbfcore._aside import aside
from afbfcore._progress import pulse
from afbfcore._types import FloatArray, Progress

# Rows, beyond which one factorisation would keep a Cancel waiting.
_MANY_ROWS = 30_000
_PATIENCE_SECONDS = 0.1


class Factors:
    def __init__(self, matrix: scipy.sparse.csr_array) -> None:
        pulse()
        if matrix.shape[0] <= _MANY_ROWS:
            self._held = [_factorize(matrix)]
            return
        held = self._held = []
        ready, in_use = threading.Event(), threading.Lock()
        in_use.acquire()
        weakref.finalize(self, in_use.release)

        def hold(_: Progress) -> None:
            """SciPy frees the factors only on the thread that made them, which therefore stays."""
            try:
                held.append(_factorize(matrix))
            finally:
                ready.set()
            with in_use:
                held.clear()

        with aside(hold, lingers=True) as finished:
            while not ready.wait(_PATIENCE_SECONDS):
                pulse()
            if not held:
                finished(pulse)  # raises what went wrong

    def solve(self, fields: FloatArray) -> FloatArray:
        pulse()
        return self._held[0].solve(fields)


def _factorize(matrix: scipy.sparse.csr_array) -> scipy.sparse.linalg.SuperLU:
    """It needs no pivoting, so the factors stay sparse."""
    return scipy.sparse.linalg.splu(
        matrix.tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        relax=1,  # on some numberings, padded supernodes take minutes and gigabytes
        options={"SymmetricMode": True},
    )
