"""A field's two functions on one common set of steps: what every integral runs over."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from afbfcore._types import FloatArray
from afbfcore.model.angular import midpoints
from afbfcore.model.closed_forms import cosine_integral, difference_weights

Gain = Callable[[FloatArray, float, float], FloatArray]
"""The density over its power law, given frequencies, a direction and β there."""

# The quadrature of a field that is no pure power law in each direction.
_LOG_STEP = 0.04  # follows the cosine up to where it is faded out
_FADE = 20.0  # the phase beyond which the cosine only averages out
_LOG_PHASES = np.arange(-450, 451) * _LOG_STEP
_LOG_LENGTHS = np.arange(-300, 401) * _LOG_STEP  # projected lags from 6e-6 to 9e6 pixels
_DIRECTIONS = 720  # midpoints over the half circle: within about 0.1 %
_LEAST_PER_PIECE = 2

# Lags times directions in one go: keeps the temporaries in the tens of megabytes.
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
            lower = cosine_integral(beta, starts - directions[:, None])
            upper = cosine_integral(beta, stops - directions[:, None])
            arcs = np.maximum(upper - lower, 0)[direction_of]
            result[lags] = (length[lags, None] ** (2 * beta) * arcs) @ tau / 2
        return result


def filtered_semivariogram(
    pieces: Pieces, gain: Gain, dx: FloatArray, dy: FloatArray, *, scale: float, order: int
) -> FloatArray:
    """½ ∫ τ |t/ℓ|^(2β) G(t) dθ, with t = ⟨h, u(θ)⟩ and G the mean gain that a lag t feels."""
    used = np.flatnonzero(pieces.tau > 0)
    support = pieces.widths[used].sum()
    result = np.zeros(dx.size)
    for piece in used:
        beta, width = pieces.beta[piece], pieces.widths[piece]
        felt = _felt_gain(gain, pieces.centres[piece], beta, order)
        log_profile = 2 * beta * (_LOG_LENGTHS - np.log(scale)) + np.log(np.maximum(felt, 1e-300))
        count = max(_LEAST_PER_PIECE, round(_DIRECTIONS * width / support))
        theta = pieces.edges[piece] + width * (np.arange(count) + 0.5) / count
        block = _BLOCK // count
        for first in range(0, dx.size, block):
            lags = slice(first, first + block)
            along = np.abs(np.outer(dx[lags], np.cos(theta)) + np.outer(dy[lags], np.sin(theta)))
            with np.errstate(divide="ignore"):
                profile = np.interp(np.log(along), _LOG_LENGTHS, log_profile, left=-np.inf)
            result[lags] += pieces.tau[piece] * width * np.exp(profile).mean(axis=1) / 2
    return result


def _felt_gain(gain: Gain, theta: float, beta: float, order: int) -> FloatArray:
    """At each of the tabulated lengths t, the mean of gain(s/t) under (1 − cos s) s^(−2β−1) ds."""
    phase = np.exp(_LOG_PHASES)
    fade = np.exp(-((phase / _FADE) ** 4))
    response = (2 * np.sin(phase / 2)) ** (2 * order + 2)
    weights = (fade * response + (1 - fade) * difference_weights(order)[0]) * phase ** (-2 * beta)
    # Both tails are geometric series, and heavy when β is near an end of its range.
    weights[0] /= -np.expm1(-2 * (order + 1 - beta) * _LOG_STEP)
    weights[-1] /= -np.expm1(-2 * beta * _LOG_STEP)
    steps = np.arange(_LOG_PHASES.size + _LOG_LENGTHS.size - 1) * _LOG_STEP
    gains = gain(np.exp(_LOG_PHASES[0] - _LOG_LENGTHS[-1] + steps), theta, beta)
    return np.correlate(gains, weights / weights.sum())[::-1]
