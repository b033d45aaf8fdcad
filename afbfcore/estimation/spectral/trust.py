"""How far each bin is trusted: no real picture keeps to the model as a Gaussian field would."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.spectral import calibration
from afbfcore.estimation.spectral.density import Density

# The values that are tried for the scatter and for the fine miss. The least stands for none.
_SCATTERS, _FINE_MISSES = np.geomspace(1e-5, 10, 25), np.geomspace(1e-4, 100, 21)

# No picture shows a scatter under this to differ from none.
_NO_SCATTER = 1e-3

# Neighbouring bins miss alike, so the evidence on those is taken at this share of its face value.
_TEMPER = 0.3

# Bins worth fewer values than this are too noisy to show any excess scatter.
_LARGE_BIN = 8

# A bin that misses by more standard deviations than this loses weight.
_OUTLIER = 3.5

# A bin whose log power may be missed by this much says nothing, and counts as not used.
_FADED = 1.5


@dataclass(frozen=True)
class Trust:
    """The variance of a bin's log power beyond chance: what is measured, and a blur's allowance.

    A blur never keeps to a formula up to the pixel, whether or not the misses show it.
    """

    scatter: float
    """At all scales."""
    blurred: float
    """The share of the allowance that applies, from 0 to 1."""
    fine: float
    """A further deviation at 2 rad/px, as where a blur's gain has a zero."""

    @classmethod
    def at_first(cls) -> Self:
        """Until the misses are known, no bin is trusted to better than a tenth."""
        return cls(0.01, 1, 0)

    @classmethod
    def measured(
        cls, density: Density, ratios: FloatArray, blur: float, roughly: bool = False
    ) -> Self:
        """From the observed over the fitted power, and the variance of the fitted blur.

        ``roughly``, it tries a quarter as many values.
        """
        blurred = blur**2 / (blur**2 + calibration.PLAIN_BLUR**2)
        counts = density.bins.weight
        large = counts > min(_LARGE_BIN, float(np.quantile(counts, 0.75)) * 0.999)
        counts = np.maximum(counts[large], 1)
        scatters, fine_misses = (one[:: 1 + roughly] for one in (_SCATTERS, _FINE_MISSES))
        misses = (np.log(ratios[large] * counts) - special.digamma(counts)) ** 2
        chance = special.polygamma(1, counts) + blurred * _allowance(density)[large]
        shape = (density.grid_radius[large] / 2) ** 8
        variances = (chance + fine_misses[:, None] ** 2 * shape).astype(np.float32)
        costs, misses = np.empty((len(scatters), len(fine_misses))), misses.astype(np.float32)
        for cost, scatter in zip(costs, scatters.astype(np.float32), strict=True):
            total = variances + scatter
            cost[:] = (np.log(total) + np.minimum(misses / total, _OUTLIER**2)).sum(1, dtype=float)
        odds = special.softmax(-_TEMPER / 2 * costs)
        scatter = np.exp(odds.sum(axis=1) @ np.log(scatters))
        return cls(float(scatter), blurred, float(np.exp(odds.sum(axis=0) @ np.log(fine_misses))))

    @property
    def excess_scatter(self) -> float:
        """The scatter as a deviation, and 0 if it may be none."""
        return float(np.sqrt(max(self.scatter - _NO_SCATTER, 0)))

    def weights(self, density: Density, ratios: FloatArray | None = None) -> FloatArray:
        """The number of independent values that each bin counts for. Outliers count for less."""
        excess = self.scatter + self.blurred * _allowance(density) + self._fine_miss(density) ** 2
        weights = 1 / (1 / density.bins.weight + excess)
        if ratios is None:
            return weights
        misses = np.abs(deviations(ratios, np.maximum(weights, 1)))
        return weights * (_OUTLIER / np.maximum(misses, _OUTLIER)) ** 2

    def used(self, density: Density) -> BoolArray:
        misses = self._fine_miss(density)
        return misses < max(_FADED, 100 * misses.min())

    def _fine_miss(self, density: Density) -> FloatArray:
        # Such misses are no noise that bins average out: those scales are shut out, and steeply.
        return calibration.SHUTTING_OUT * self.fine * (density.grid_radius / 2) ** 8


def _allowance(density: Density) -> FloatArray:
    at_fine_scales = calibration.BLUR_MISS_AT_TWO * (density.grid_radius / 2) ** 4
    return calibration.BLUR_MISS**2 + at_fine_scales**2


def deviations(ratios: FloatArray, counts: FloatArray) -> FloatArray:
    """Means of ``counts`` unit exponentials, as standard normal scores (Wilson and Hilferty)."""
    return (np.cbrt(ratios) - 1 + 1 / (9 * counts)) * 3 * np.sqrt(counts)
