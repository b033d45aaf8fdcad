"""What is expected of β and τ before the picture is seen: that neighbouring steps are alike.

How alike is left to the data, which choose among the Gaussian laws listed here. The prior on τ is
on the *level* log(τ / unit topothesy), the log semi-variogram that a step would give on its own.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.spectral import calibration
from afbfcore.estimation.spectral.density import REFERENCE_FREQUENCY
from afbfcore.estimation.spectral.periodogram import FrequencyBins
from afbfcore.estimation.spectral.terms import GRAIN, LOGGED, NOISE, TERMS, Laws
from afbfcore.model.closed_forms import density_factor, unit_topothesy

# Standard deviations over the directions, with their odds. The least stands for "constant".
_HURST_SPREADS = {0.003: 0.12, 0.04: 0.18, 0.08: 0.2, 0.15: 0.25, 0.28: 0.25}
_LEVEL_SPREADS = {0.02: 0.12, 0.17: 0.2, 0.4: 0.33, 1.0: 0.2, 3.0: 0.15}

# Correlation widths in radians, with their odds. The narrowest leaves the steps independent.
_WIDTHS = {0.5: 0.65, 0.25: 0.2, 0.01: 0.15}

# Where β varies, the level is smoothest at one scale. These are the candidates, in pixels.
LEVEL_SCALES = (1.0, 4.0, 14.0, 45.0, 150.0, 500.0)

# The share of each step's variance that is its own, however smooth the rest.
_NUGGET = 0.002

# The means are all but free.
_MEAN_HURST_VARIANCE, _MEAN_LEVEL_VARIANCE = 1.0, 400.0

# The level less log G, by β. Shrinking β a little towards ½ keeps the slope finite at 0 and 1.
_HURST_GRID = np.linspace(0, 1, 4001)
_SHRUNK = 0.04 + 0.92 * _HURST_GRID
_OFFSETS = -np.log(unit_topothesy(_SHRUNK) * density_factor(_SHRUNK))
_OFFSET_TABLE = _OFFSETS + 1j * np.gradient(_OFFSETS, _HURST_GRID)  # One lookup gives both.


@dataclass(frozen=True, eq=False)
class StepLaws:
    """Alternative Gaussian laws for a function's steps, stacked along the first axis."""

    covariances: FloatArray
    precisions: FloatArray
    log_odds: FloatArray
    """The log of each law's prior odds, times its normalising constant."""


@dataclass(frozen=True, eq=False)
class Prior:
    """One law for β and one for the level at ``scale``."""

    hurst_precision: FloatArray
    level_precision: FloatArray
    scale: float


class Penalty:
    """Minus the log prior of a model's β and log G."""

    def __init__(self, prior: Prior, model: FloatArray) -> None:
        self._prior, steps = prior, len(prior.hurst_precision)
        hurst = model[:steps] - 0.5
        offset, self._slope = level_offset(model[:steps], prior.scale)
        levels = model[steps:-TERMS] + offset
        self._pulls = prior.hurst_precision @ hurst, prior.level_precision @ levels
        self.value = float(self._pulls[0] @ hurst + self._pulls[1] @ levels) / 2

    def gradient(self) -> FloatArray:
        of_hurst, of_level = self._pulls
        return np.concatenate([of_hurst + self._slope * of_level, of_level, np.zeros(TERMS)])

    def curvature(self) -> FloatArray:
        """Gauss and Newton's."""
        prior, steps = self._prior, len(self._slope)
        hurst, level = slice(steps), slice(steps, 2 * steps)
        curvature = np.zeros((2 * steps + TERMS,) * 2)
        cross = prior.level_precision * self._slope
        curvature[hurst, hurst] = prior.hurst_precision + self._slope[:, None] * cross
        curvature[level, hurst], curvature[hurst, level] = cross, cross.T
        curvature[level, level] = prior.level_precision
        return curvature


@dataclass(frozen=True, eq=False)
class TermLaws:
    """Independent laws for the terms: Gaussian, in the term or in its log."""

    centres: FloatArray
    spreads: FloatArray
    most_noise: float

    @classmethod
    def of(cls, bins: FrequencyBins, laws: Laws) -> Self:
        """These ``laws``, and wide ones for noise and grain."""
        radius, power, weights = bins.rings
        # Noise lies under the whole spectrum, so under its weakest ring, give or take the error.
        most_noise = float(np.min(power * np.exp(4 / np.sqrt(weights))))
        grain = np.exp(np.interp(calibration.GRAIN_FREQUENCY, radius, np.log(power)))
        laws = {NOISE: (0, 3 * most_noise), GRAIN: (0, grain)} | laws
        centres, spreads = np.transpose([laws.get(term, (1, 1)) for term in range(-TERMS, 0)])
        return cls(centres, spreads, most_noise)

    def having(self, term: int, mean: float, deviation: float) -> Self:
        centres, spreads = self.centres.copy(), self.spreads.copy()
        centres[term], spreads[term] = mean, deviation
        return replace(self, centres=centres, spreads=spreads)

    def scores(self, terms: FloatArray, free: BoolArray) -> tuple[FloatArray, FloatArray]:
        """How many deviations each free term lies from its centre, and the derivative of that."""
        logged = LOGGED & free
        bases = np.where(logged, terms, 1)
        offsets = np.where(logged, np.log(bases), terms) - self._middles
        precisions = free / self.spreads
        return offsets * precisions, precisions / bases

    @functools.cached_property
    def _middles(self) -> FloatArray:
        return np.where(LOGGED, np.log(np.where(LOGGED, self.centres, 1)), self.centres)


def level_offset(beta: FloatArray, scale: float) -> tuple[FloatArray, FloatArray]:
    """The level at ``scale`` less log G, up to a constant, and its derivative by β."""
    both, rate = (
        np.interp(beta, _HURST_GRID, _OFFSET_TABLE),
        2 * math.log(REFERENCE_FREQUENCY * scale),
    )
    return both.real + rate * beta, both.imag + rate


@functools.cache
def candidate_laws(steps: int) -> tuple[StepLaws, StepLaws]:
    """The laws for β, and those for the level."""
    return (
        _laws(steps, _HURST_SPREADS, _MEAN_HURST_VARIANCE),
        _laws(steps, _LEVEL_SPREADS, _MEAN_LEVEL_VARIANCE),
    )


@functools.cache
def loose_prior(steps: int) -> Prior:
    """A prior that rules out little, under which models with different terms are compared."""
    shape = 0.55 * _correlation(steps, 0.5) + 0.45 * _correlation(steps, 0.1)
    return Prior(
        np.linalg.inv(0.25**2 * shape + _MEAN_HURST_VARIANCE),
        np.linalg.inv(1.5**2 * shape + _MEAN_LEVEL_VARIANCE),
        scale=14.0,
    )


def _laws(steps: int, spreads: dict[float, float], mean_variance: float) -> StepLaws:
    pairs = list(product(spreads, _WIDTHS))
    covariances = np.array([s**2 * _correlation(steps, w) + mean_variance for s, w in pairs])
    odds = np.array([spreads[s] * _WIDTHS[w] for s, w in pairs])
    log_odds = np.log(odds) - np.linalg.slogdet(covariances)[1] / 2
    return StepLaws(covariances, np.linalg.inv(covariances), log_odds)


def _correlation(steps: int, width: float) -> FloatArray:
    """A covariance on the half circle, with unit variance about its mean."""
    angles = np.arange(steps) * np.pi / steps
    kernel = np.exp(-(np.sin(angles[:, None] - angles) ** 2) / (2 * width**2))
    return kernel / max(1 - kernel.mean(), 0.1) + _NUGGET * np.eye(steps)
