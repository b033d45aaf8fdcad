"""What is expected of β and τ before the picture is seen: that neighbouring steps are alike.

How alike is left to the data, which choose among the Gaussian laws listed here. The prior on τ is
on the *level* log(τ / unit topothesy), the log semi-variogram that a step would give on its own.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from itertools import product

import numpy as np

from afbfcore._types import FloatArray
from afbfcore.estimation.spectral.density import (
    BLUR,
    HALO,
    REFERENCE_FREQUENCY,
    SHEAR,
    STRETCH,
    TERMS,
)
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

# A scanner's blur is nearly round: the deviation of its stretch and its shear.
_BLUR_SHAPE_SPREAD = 0.15

# Most blurs are under a pixel wide, and a wider one can mimic a bend in the texture's own spectrum.
# Its variance, in px², follows Student's law, whose tail gives way to a blur that is there.
_BLUR_SPREAD, _BLUR_FREEDOM = 0.1, 3

# A blur is nearly Gaussian too. Left freer, the halo would mimic a change of β.
_HALO_SPREAD = 0.2


@dataclass(frozen=True, eq=False)
class Laws:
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

    def penalty(self, model: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """Minus the log prior, its gradient, and its Gauss–Newton curvature."""
        steps = len(self.hurst_precision)
        hurst, level = slice(steps), slice(steps, 2 * steps)
        beta = model[hurst]
        offset, slope = level_offset(beta, self.scale)
        levels = model[level] + offset
        pull_hurst, pull_level = self.hurst_precision @ (beta - 0.5), self.level_precision @ levels
        precisions = _TERM_PRECISIONS.copy()
        value = pull_hurst @ (beta - 0.5) + pull_level @ levels + precisions @ model[-TERMS:] ** 2
        width = 1 + (model[BLUR] / _BLUR_SPREAD) ** 2 / _BLUR_FREEDOM
        value += _BLUR_FREEDOM * np.log(width)
        precisions[BLUR] = 1 / (width * _BLUR_SPREAD**2)
        pull_terms = precisions * model[-TERMS:]

        curvature = np.zeros((len(model), len(model)))
        cross = self.level_precision * slope
        curvature[hurst, hurst] = self.hurst_precision + slope[:, None] * cross
        curvature[level, hurst], curvature[hurst, level] = cross, cross.T
        curvature[level, level] = self.level_precision
        curvature[-TERMS:, -TERMS:] = np.diag(precisions)
        gradient = np.concatenate([pull_hurst + slope * pull_level, pull_level, pull_terms])
        return float(value) / 2, gradient, curvature


_TERM_PRECISIONS = np.zeros(TERMS)
_TERM_PRECISIONS[[STRETCH, SHEAR]] = _BLUR_SHAPE_SPREAD**-2
_TERM_PRECISIONS[HALO] = _HALO_SPREAD**-2


def level_offset(beta: FloatArray, scale: float) -> tuple[FloatArray, FloatArray]:
    """The level at ``scale`` less log G, up to a constant, and its derivative by β."""
    # Shrinking β a little towards ½ keeps the slope finite at 0 and 1.
    nearby = 0.04 + 0.92 * (beta + np.array([[0], [1e-5]]))
    offsets = -np.log(unit_topothesy(nearby) * density_factor(nearby))
    rate = 2 * np.log(REFERENCE_FREQUENCY * scale)
    return offsets[0] + rate * beta, (offsets[1] - offsets[0]) / 1e-5 + rate


@functools.cache
def candidate_laws(steps: int) -> tuple[Laws, Laws]:
    """The laws for β, and those for the level."""
    return (
        _laws(steps, _HURST_SPREADS, _MEAN_HURST_VARIANCE),
        _laws(steps, _LEVEL_SPREADS, _MEAN_LEVEL_VARIANCE),
    )


@functools.cache
def loose_prior(steps: int) -> Prior:
    """A prior that rules out little, under which models with different terms are compared."""
    shape = 0.7 * _correlation(steps, 0.5) + 0.3 * _correlation(steps, 0.1)
    return Prior(
        np.linalg.inv(0.2**2 * shape + _MEAN_HURST_VARIANCE),
        np.linalg.inv(1.5**2 * shape + _MEAN_LEVEL_VARIANCE),
        scale=14.0,
    )


def _laws(steps: int, spreads: dict[float, float], mean_variance: float) -> Laws:
    pairs = list(product(spreads, _WIDTHS))
    covariances = np.array([s**2 * _correlation(steps, w) + mean_variance for s, w in pairs])
    odds = np.array([spreads[s] * _WIDTHS[w] for s, w in pairs])
    log_odds = np.log(odds) - np.linalg.slogdet(covariances)[1] / 2
    return Laws(covariances, np.linalg.inv(covariances), log_odds)


def _correlation(steps: int, width: float) -> FloatArray:
    """A covariance on the half circle, with unit variance about its mean."""
    angles = np.arange(steps) * np.pi / steps
    kernel = np.exp(-(np.sin(angles[:, None] - angles) ** 2) / (2 * width**2))
    return kernel / max(1 - kernel.mean(), 0.1) + _NUGGET * np.eye(steps)
