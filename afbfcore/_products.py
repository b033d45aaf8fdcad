"""Sums that BLAS makes in place, where NumPy would first fill a temporary array."""

from __future__ import annotations

import scipy

from afbfcore._types import FloatArray


def add_product(total: FloatArray, left: FloatArray, right: FloatArray) -> None:
    """``total += left @ right``, in the precision of ``total``."""
    if not total.flags.c_contiguous:
        total += left @ right
        return
    multiply = scipy.linalg.get_blas_funcs("gemm", dtype=total.dtype)
    multiply(1.0, right.T, left.T, 1.0, total.T, overwrite_c=True)
