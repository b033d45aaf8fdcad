"""Numbers that sum up a field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from afbfcore._shown import Tabled
from afbfcore._types import FloatArray
from afbfcore.errors import InputError
from afbfcore.model.angular import equal_edges, midpoints, wrap
from afbfcore.model.pieces import Pieces

_SAME_HURST = 1e-9
_DIRECTIONS = 360  # enough for four decimals of A1 and A2


@dataclass(frozen=True)
class FieldFeatures(Tabled):
    """Summaries of a field. Angles are in radians; those of β look only where τ > 0."""

    hurst_index: float
    """The least β."""
    hurst_maximum: float
    """The greatest β."""
    hurst_range: float
    """The greatest β less the least."""
    roughest_length: float
    """Length of the set of directions where β is least. Near 0 if a smooth β only touches it."""
    roughest_centre: float
    """Mean direction of that set; NaN if it has none, as when the field is isotropic."""
    hurst_spread: float
    """Standard deviation over directions."""
    hurst_variation: float
    """Total variation: the sum of the rises and falls over half a turn."""
    topothesy_spread: float
    """The standard deviation of τ over directions."""
    topothesy_variation: float
    """The total variation of τ."""
    anisotropy_1: float
    """The theoretical anisotropy index A₁."""
    anisotropy_2: float
    """The theoretical anisotropy index A₂."""
    anisotropy_max: float
    """The theoretical anisotropy index A∞."""


def summarise(pieces: Pieces) -> FieldFeatures:
    seen = pieces.tau > 0
    beta = pieces.beta[seen]
    rough = roughest(pieces)
    in_set = rough.tau > 0
    resultant = (np.sin(pieces.widths) * np.exp(2j * pieces.centres))[in_set].sum()
    intercepts = asymptotic_intercepts(pieces)
    return FieldFeatures(
        hurst_index=float(beta.min()),
        hurst_maximum=float(beta.max()),
        hurst_range=float(np.ptp(beta)),
        roughest_length=float(pieces.widths[in_set].sum()),
        roughest_centre=float(wrap(np.angle(resultant) / 2)) if abs(resultant) > 1e-8 else np.nan,
        hurst_spread=_spread(beta, pieces.widths[seen]),
        hurst_variation=_total_variation(beta),
        topothesy_spread=_spread(pieces.tau, pieces.widths),
        topothesy_variation=_total_variation(pieces.tau),
        anisotropy_1=float(lp_norm(*intercepts, 1)),
        anisotropy_2=float(lp_norm(*intercepts, 2)),
        anisotropy_max=float(lp_norm(*intercepts, np.inf)),
    )


def roughest(pieces: Pieces) -> Pieces:
    """The part of the field that is left at the finest scales: τ* in place of τ."""
    least = pieces.beta[pieces.tau > 0].min()
    return pieces._replace(tau=np.where(pieces.beta <= least + _SAME_HURST, pieces.tau, 0.0))


def asymptotic_intercepts(pieces: Pieces) -> tuple[FloatArray, FloatArray]:
    """log ∫ τ* |cos(θ − φ)|^(2H) dθ less its mean, at directions φ, and the share of each."""
    rough = roughest(pieces)
    edges = equal_edges(_DIRECTIONS)
    # Across a narrow arc the logarithm dips sharply, so the grid closes in on that direction.
    dip = wrap(rough.centres[np.argmax(rough.tau * rough.widths)] + np.pi / 2)
    closing = np.geomspace(1e-5, 0.1, 60)
    edges = np.union1d(edges, wrap(dip + np.concatenate([-closing, closing])))
    logs = np.log(
        np.maximum(rough.semivariogram(np.ones(edges.size - 1), midpoints(edges)), 1e-300)
    )
    shares = np.diff(edges) / np.pi
    intercepts = logs - logs @ shares
    is_isotropic = np.abs(intercepts).max() < 1e-9  # but for rounding
    return np.zeros_like(intercepts) if is_isotropic else intercepts, shares


def lp_norm(values: FloatArray, shares: FloatArray, p: float) -> FloatArray:
    """The Lᵖ norm over the half circle, along the last axis, whose entries have these shares."""
    if not p > 0:
        raise InputError(f"The anisotropy index needs a positive p (1, 2 or numpy.inf), not {p!r}.")
    peak = np.abs(values).max(axis=-1, keepdims=True)
    if p == np.inf:
        return peak[..., 0]
    relative = np.abs(values) / np.where(peak > 0, peak, 1)
    return peak[..., 0] * (relative**p @ shares) ** (1 / p)


def _spread(values: FloatArray, widths: FloatArray) -> float:
    deviations = values - np.average(values, weights=widths)
    return float(np.sqrt(np.average(deviations**2, weights=widths)))


def _total_variation(values: FloatArray) -> float:
    return float(np.abs(values - np.roll(values, 1)).sum())
