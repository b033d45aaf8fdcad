"""The semi-variogram of each of equal steps alone, for a search that tries many β at fixed lags."""

from __future__ import annotations

import functools

import numpy as np
from numpy.polynomial import chebyshev

from afbfcore._types import FloatArray
from afbfcore.model.angular import equal_edges
from afbfcore.model.closed_forms import cosine_integral

# The logarithm of an arc's integral is so smooth in β that this degree gives it to about 1e-8.
_DEGREE = 12


class StepBasis:
    """A row per lag and a column per step. The lags' ``lengths`` are over the scale ℓ."""

    def __init__(self, lengths: FloatArray, angles: FloatArray, steps: int) -> None:
        distinct, self._members = np.unique(angles, return_inverse=True)
        self._series = _log_arc_series(distinct.tobytes(), steps)
        self._log_squares = 2 * np.log(lengths)[:, None]

    def columns(self, hurst: FloatArray) -> FloatArray:
        """The semi-variogram of each step, with τ = 1."""
        return np.exp(self._log_arcs(self._series, hurst) + hurst * self._log_squares) / 2

    def log_slopes(self, hurst: FloatArray) -> FloatArray:
        """The derivative of each column's logarithm by its own β."""
        return self._log_arcs(self._slope_series, hurst) + self._log_squares

    @functools.cached_property
    def _slope_series(self) -> FloatArray:
        return 2 * chebyshev.chebder(self._series)

    def _log_arcs(self, series: FloatArray, hurst: FloatArray) -> FloatArray:
        terms = chebyshev.chebvander(2 * hurst - 1, len(series) - 1)
        return np.einsum("kaj,jk->aj", series, terms)[self._members]


@functools.lru_cache(maxsize=16)
def _log_arc_series(angles: bytes, steps: int) -> FloatArray:
    """Chebyshev series in 2β − 1 of log ∫|cos(θ − angle)|^2β dθ, by term, angle and step."""
    nodes = chebyshev.chebpts1(_DEGREE + 1)
    offsets = equal_edges(steps) - np.frombuffer(angles)[:, None]
    arcs = np.diff(cosine_integral((nodes[:, None, None] + 1) / 2, offsets))
    return np.tensordot(np.linalg.inv(chebyshev.chebvander(nodes, _DEGREE)), np.log(arcs), 1)
