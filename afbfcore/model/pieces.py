"""A field's two functions on one common set of steps: what every integral runs over."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from afbfcore._types import FloatArray
from afbfcore.model.angular import midpoints
from afbfcore.model.closed_forms import arc_integral

# Lags times pieces in one go: keeps the temporaries in the tens of megabytes.
_BLOCK = 1 << 19


class Pieces(NamedTuple):
    edges: FloatArray  # from −π/2 to π/2
    beta: FloatArray
    tau: FloatArray

    @property
    def widths(self) -> FloatArray:
        return np.diff(self.edges)

    @property
    def centres(self) -> FloatArray:
        return midpoints(self.edges)

    def semivariogram(self, length: FloatArray, angle: FloatArray) -> FloatArray:
        """½ Σ τ r^(2β) ∫ |cos(θ − φ)|^(2β) dθ, for flat arrays of lags in units of the scale."""
        used = self.tau > 0
        beta, tau = self.beta[used], self.tau[used]
        starts, stops = self.edges[:-1][used], self.edges[1:][used]
        result = np.empty(length.size)
        block = max(1, _BLOCK // beta.size)
        for first in range(0, length.size, block):
            lags = slice(first, first + block)
            directions, direction_of = np.unique(angle[lags], return_inverse=True)
            arcs = arc_integral(beta, starts, stops, directions[:, None])[direction_of]
            result[lags] = (length[lags, None] ** (2 * beta) * arcs) @ tau / 2
        return result
