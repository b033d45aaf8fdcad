"""The observed and the fitted spectrum, arranged for plots."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.estimation.spectral.periodogram import FrequencyBins
from afbfcore.estimation.spectral.scoring import Solution
from afbfcore.estimation.spectral.selection import deviations

_MAP_SIDE = 129

# The longest waves lie on a circle of this radius, as a share of the map's.
_HUB = 0.12

# Patches of the residual map are at least this wide, and hold about this many values or more.
_PATCH_SECTORS, _PATCH_VALUES = 48, 6


@dataclass(frozen=True, eq=False, repr=False)
class FitSpectrum:
    """How a fit meets the picture's spectrum."""

    wavelengths: FloatArray
    """In pixels, ascending."""
    observed: FloatArray
    """The mean power over all directions. White noise has its variance."""
    fitted: FloatArray
    used: BoolArray
    """Whether each wavelength lies in the scale range."""
    residuals: FloatArray
    """Observed less fitted power in standard deviations, as a picture of the frequency plane.

    Directions are as in the image. The distance from the centre grows with log frequency, from
    the coarsest scale used to the finest at the rim. NaN where nothing was fitted.
    """
    excess_scatter: float
    """The typical miss in log power, beyond the chance of a Gaussian field. 0 is a perfect fit."""


def view_spectrum(
    bins: FrequencyBins, fitted: FloatArray, solution: Solution, unit: float
) -> FitSpectrum:
    """A fit's spectrum. ``fitted`` is the power in all ``bins``, also beyond the scale range."""
    return FitSpectrum(
        wavelengths=2 * np.pi / bins.ring_means(bins.radius)[::-1],
        observed=unit * bins.ring_means(bins.power)[::-1],
        fitted=unit * bins.ring_means(fitted)[::-1],
        used=np.isin(np.unique(bins.ring), solution.problem.density.bins.ring)[::-1],
        residuals=_residual_map(solution),
        excess_scatter=float(np.sqrt(solution.problem.scatter)),
    )


def _residual_map(solution: Solution) -> FloatArray:
    bins = solution.problem.density.bins
    ring = np.unique(bins.ring, return_inverse=True)[1]
    counts = bins.ring_weights()
    sectors = 2 * np.clip(counts // (2 * _PATCH_VALUES), 1, _PATCH_SECTORS // 2).astype(int)

    def patch(rings: IntArray, angles: FloatArray) -> IntArray:
        turn = (angles / np.pi + 0.5) % 1
        return rings * _PATCH_SECTORS + (turn * sectors[rings]).astype(int)

    patches, size = patch(ring, bins.angle), len(counts) * _PATCH_SECTORS
    weights = np.bincount(patches, bins.weight, size).astype(float)
    weights[weights == 0] = np.nan
    ratios = np.bincount(patches, bins.weight * solution.ratios, size) / weights
    scores = deviations(ratios, weights)

    y, x = np.ogrid[1 : -1 : _MAP_SIDE * 1j, -1 : 1 : _MAP_SIDE * 1j]
    reach = (np.hypot(x, y) - _HUB) / (1 - _HUB)
    logs = np.log(bins.ring_means(bins.radius))
    nearest = np.searchsorted((logs[1:] + logs[:-1]) / 2, logs[0] + reach * np.ptp(logs))
    return np.where((reach >= 0) & (reach <= 1), scores[patch(nearest, np.arctan2(y, x))], np.nan)
