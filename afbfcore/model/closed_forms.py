"""The integrals behind the model, in closed form."""

from __future__ import annotations

from math import comb

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from afbfcore._types import FloatArray


def cosine_integral(beta: ArrayLike, stop: ArrayLike) -> FloatArray:
    """∫ |cos t|^(2β) dt from 0 to ``stop``."""
    half_turns = np.round(np.divide(stop, np.pi))
    rest = np.subtract(stop, half_turns * np.pi)
    b = np.add(beta, 0.5)
    # Near ±π/2 the sine squared rounds to 1, so there the complement is taken from the cosine.
    steep = np.abs(rest) > np.pi / 4
    part = special.betainc(
        np.where(steep, b, 0.5),
        np.where(steep, 0.5, b),
        np.where(steep, np.cos(rest), np.sin(rest)) ** 2,
    )
    share = np.where(steep, 1 - part, part)
    return special.beta(0.5, b) * (half_turns + np.sign(rest) * share / 2)


def unit_topothesy(beta: ArrayLike) -> FloatArray:
    """The constant τ for which a constant β has the semi-variogram (r/ℓ)^(2β)."""
    return 2 / special.beta(0.5, np.add(beta, 0.5))


def off_integers(beta: ArrayLike) -> FloatArray:
    """β moved a hair above any whole number that it is on, where the formulas are 0/0."""
    beta = np.asarray(beta, dtype=float)
    nearest = np.round(beta)
    return np.where((nearest > 0) & (np.abs(beta - nearest) < 1e-7), nearest + 1e-7, beta)


def difference_weights(order: int) -> FloatArray:
    """The autocorrelation of a difference taken ``order`` + 1 times, at lags 0, 1, 2, …"""
    m = order + 1
    return np.array([(-1) ** j * comb(2 * m, m + j) for j in range(m + 1)], dtype=float)


def density_factor(beta: ArrayLike, order: int = 0) -> FloatArray:
    """g/τ at unit scale, where g is the angular part of the spectral density.

    For an ordinary field it is Γ(2β + 1) sin(πβ) / 2π.
    """
    beta = off_integers(beta) if order else np.asarray(beta, dtype=float)
    weights = difference_weights(order)
    lags = np.arange(1, weights.size)
    moment = -2 * (lags ** (2 * beta[..., None])) @ weights[1:] / weights[0]
    return special.gamma(2 * beta + 1) * np.sin(np.pi * beta) / (2 * np.pi * moment)
