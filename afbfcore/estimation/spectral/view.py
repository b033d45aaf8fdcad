"""The observed and the fitted spectrum, arranged for plots."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from afbfcore._shown import Tabled
from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.estimation.spectral.density import Density, Prediction
from afbfcore.estimation.spectral.explanations import Explanations
from afbfcore.estimation.spectral.periodogram import FrequencyBins
from afbfcore.estimation.spectral.trust import deviations

_MAP_SIDE = 129

# The longest waves lie on a circle of this radius, as a share of the map's.
_HUB = 0.12

# Patches of the residual map are at least this wide, and hold about this many values or more.
_PATCH_SECTORS, _PATCH_VALUES = 48, 6

# With fewer, as where a lamp shows nothing, a patch is left blank.
_FEWEST_VALUES = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class FitSpectrum(Tabled):
    """How a fit meets the picture's spectrum."""

    wavelengths: FloatArray
    """In pixels, ascending."""
    observed: FloatArray
    """The mean power over all directions. White noise has its variance."""
    fitted: FloatArray
    """The model's power at the same wavelengths."""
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
    everything: Density, found: Explanations, bins: FrequencyBins, unit: float
) -> FitSpectrum:
    """A fit's spectrum, also beyond its scale range.

    ``bins`` are the picture's, and differ from those that were fitted by a lamp's gain, if any.
    """
    gains, density = bins.power / everything.bins.power, found.likeliest.problem.density
    everything = everything.muting(density.empty).about(density.middle)
    fitted = sum(share * Prediction(everything, fit.model).power for share, fit in found)
    used = found.trust.used(density)
    return FitSpectrum(
        wavelengths=2 * np.pi / bins.rings.radius[::-1],
        observed=unit * bins.rings.power[::-1],
        fitted=unit * bins.ring_means(gains * fitted)[::-1],
        used=np.isin(np.unique(bins.ring), density.bins.ring[used])[::-1],
        residuals=_residual_map(density.bins[used], (density.bins.power / found.power)[used]),
        excess_scatter=found.trust.excess_scatter,
    )


def _residual_map(bins: FrequencyBins, ratios: FloatArray) -> FloatArray:
    ring = np.unique(bins.ring, return_inverse=True)[1]
    counts = bins.rings.weight
    sectors = 2 * np.clip(counts // (2 * _PATCH_VALUES), 1, _PATCH_SECTORS // 2).astype(int)

    def patch(rings: IntArray, turn: FloatArray) -> IntArray:
        return rings * _PATCH_SECTORS + (turn * sectors[rings]).astype(int)

    patches, size = patch(ring, _turn(bins.angle)), len(counts) * _PATCH_SECTORS
    weights = np.bincount(patches, bins.weight, size).astype(float)
    weights[weights < _FEWEST_VALUES] = np.nan
    scores = deviations(np.bincount(patches, bins.weight * ratios, size) / weights, weights)

    reach, turn = _map_places()
    logs = np.log(bins.rings.radius)
    nearest = np.searchsorted((logs[1:] + logs[:-1]) / 2, logs[0] + reach * np.ptp(logs))
    return np.where((reach >= 0) & (reach <= 1), scores[patch(nearest, turn)], np.nan)


@functools.cache
def _map_places() -> tuple[FloatArray, FloatArray]:
    """Each pixel's share of the way from the hub to the rim, and of the half turn."""
    y, x = np.ogrid[1 : -1 : _MAP_SIDE * 1j, -1 : 1 : _MAP_SIDE * 1j]
    return (np.hypot(x, y) - _HUB) / (1 - _HUB), _turn(np.arctan2(y, x))


def _turn(angles: FloatArray) -> FloatArray:
    return (angles / np.pi + 0.5) % 1
