"""The noise on a mesh's vertices, told from the power law by the fine end of the spectrum.

Within a band the two are hard to part. But noise reaches the last mode of the mesh, where a power
law has fallen further, or has ended: the paper's surfaces have no wave beyond their 1,600th mode.
So every mode from the band's first is used, and the law may end anywhere beyond the band.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from afbfcore._types import FloatArray, IntArray
from afbfcore.surfaces.mesh import UNIT_AREA, dots, radius, ring_mean, vertex_normals
from afbfcore.surfaces.spectrum import Spectrum

# The gain in −2 log likelihood at which a floor is believed. Less will do if the vertices also
# scatter sideways by as much, within this factor.
_NOISE_SHOWS, _CONFIRMED_NOISE_SHOWS, _AGREEMENT = 9.0, 2.7, 1.4
# Beyond this mean squared slope, errors in the reference level the spectrum as noise does, so ever
# more is asked for.
_STEEP = 0.1
# The gain at which a power law shows above the noise
_LAW_SHOWS = 10.6
# The loss at which a floor is ruled out
_RULED_OUT = 3.84
# In edges. A regular mesh scatters sideways by less than the first, an irregular one by more than
# the second. Between them, noise is the likely cause.
_SCATTER_OF_NOISE = 0.06, 0.15
# A floor under the first share of the power at the band's end moves H by under 0.01. Errors in the
# reference can leave the second, but they move no vertex sideways.
_NEGLIGIBLE, _LEFT_BY_REFERENCE = 0.03, 0.3
# Floors are tried up to this multiple of the power in the finest modes, and then around the best.
_HIGHEST, _FLOORS = 1.3, 14
_ENDS, _LEAST_BINS = 16, 4
_SCORING_STEPS = 10
_TINY = 1e-200


class Noise(NamedTuple):
    """The variance of each coordinate, on a reference of area 4π, and its standard error."""

    variance: float = 0.0
    error: float = 0.0
    alone: bool = False
    """Whether no power law shows above it."""
    possible: float = 0.0
    """Where none shows: the variance of the sideways scatter, if that could be noise after all."""

    @property
    def floor(self) -> float:
        """The variance to allow for. With no law to find, H is left to describe the noise."""
        return 0.0 if self.alone else self.variance

    def exceeds(self, sideways: float) -> bool:
        """Whether the vertices scatter sideways too little for noise on each coordinate."""
        return self.variance > (_AGREEMENT * sideways) ** 2


NO_NOISE = Noise()


class _Bins(NamedTuple):
    """Mean power against log λ, in units of the noise that would explain the finest modes."""

    x: FloatArray
    power: FloatArray
    modes: FloatArray
    gain: FloatArray


def sideways_scatter(observed: FloatArray, reference: FloatArray, faces: IntArray) -> float:
    """The noise that would explain how far vertices lie beside their neighbours' middle.

    Heights move no vertex sideways. An irregular mesh does, so this can only confirm a floor.
    """
    mean = ring_mean(faces)
    offsets = (observed - mean @ observed) / np.sqrt(1 + mean.power(2).sum(axis=1))[:, None]
    squares = dots(offsets, offsets) - dots(offsets, vertex_normals(reference, faces)) ** 2
    # The median of χ² with two degrees of freedom is log 4.
    return float(np.sqrt(abs(np.median(squares)) / np.log(4))) / radius(reference, faces)


def find_noise(
    spectrum: Spectrum, band: tuple[int, int], sideways: float, *, suspected: bool
) -> Noise:
    """The likeliest noise, or none unless it matters in the band, and shows or is ``suspected``."""
    eigenvalues, power, windows = spectrum.bins_from(band[0])
    modes = windows.sum(axis=1)
    if spectrum.noise_gains is None or len(modes) < _LEAST_BINS or not power[-1] > 0:
        return NO_NOISE
    means = windows / modes[:, None]
    gain = means @ spectrum.noise_gain(eigenvalues)
    unit = power[-1] / modes[-1] / gain[-1]
    edge = spectrum.eigenvalue_at(band[1])
    bins = _Bins(means @ np.log(eigenvalues / edge), power / modes / unit, modes, gain)
    ends = np.append(spectrum.eigenvalue_at(np.geomspace(band[1], spectrum.size, _ENDS)), np.inf)
    reach = (eigenvalues <= ends[:, None]) @ means.T

    floors = np.linspace(0, _HIGHEST, _FLOORS)
    *coarse, at_sideways = _fit(bins, np.append(floors, sideways**2 / unit), reach)[0].min(axis=1)
    without, step = coarse[0], floors[1]
    floors = (floors[np.argmin(coarse)] + np.linspace(-step, step, 2 * _FLOORS + 1)).clip(0)
    misfits, levels, errors = _fit(bins, floors, reach)
    best = np.unravel_index(np.argmin(misfits), misfits.shape)
    floor = floors[best[0]]

    flat = np.average(bins.power / gain, weights=modes)
    if suspected and _misfit(bins, flat * gain) - misfits[best] < _LAW_SHOWS:
        return Noise(float(flat * unit), alone=True)
    noise = Noise(float(floor * unit), float(errors[best] * unit))
    least = _LEFT_BY_REFERENCE if noise.exceeds(sideways) else _NEGLIGIBLE
    matters = floor * spectrum.noise_gain(edge) > least * levels[best]
    if matters and (suspected or without - misfits[best] > _needed_gain(spectrum, noise, sideways)):
        return noise
    side = np.sqrt(2 * UNIT_AREA / (np.sqrt(3) * spectrum.size))  # of equilateral triangles
    is_telling = _SCATTER_OF_NOISE[0] < sideways / side < _SCATTER_OF_NOISE[1]
    is_possible = is_telling and at_sideways - misfits[best] < _RULED_OUT
    return Noise(possible=sideways**2) if is_possible else NO_NOISE


def _needed_gain(spectrum: Spectrum, noise: Noise, sideways: float) -> float:
    if noise.variance > (sideways / _AGREEMENT) ** 2 and not noise.exceeds(sideways):
        return _CONFIRMED_NOISE_SHOWS
    squared_slope = spectrum.power.eigenvalues @ spectrum.power.weights / UNIT_AREA
    return float(_NOISE_SHOWS * (1 + (squared_slope / _STEEP) ** 2))


def _fit(bins: _Bins, floors: FloatArray, reach: FloatArray) -> tuple[FloatArray, ...]:
    """By floor and by end of the law: the misfit, the law at the band's end, the floor's error.

    ``reach`` is the share of each bin that lies before each end. The law's level and slope are
    found by Fisher scoring.
    """
    design = np.vander(bins.x, 2, increasing=True)
    in_band = slice(max(_LEAST_BINS, np.count_nonzero(bins.x <= 0)))
    start = np.linalg.lstsq(design[in_band], np.log(bins.power[in_band] + _TINY))[0]
    law = np.broadcast_to(start, (len(floors), len(reach), 2))
    noise = floors[:, None, None] * bins.gain

    def moments(law: FloatArray) -> tuple[FloatArray, FloatArray]:
        waves = np.exp(law @ design.T) * reach
        mean = np.maximum(waves + noise, 1e-12)
        return mean, (waves / mean)[..., None] * design

    def information(slopes: FloatArray) -> FloatArray:
        return slopes.mT @ (bins.modes[:, None] * slopes) + 1e-6 * np.eye(slopes.shape[-1])

    for _ in range(_SCORING_STEPS):
        mean, slopes = moments(law)
        score = slopes.mT @ (bins.modes * (bins.power / mean - 1))[..., None]
        law = law + np.linalg.solve(information(slopes), score)[..., 0].clip(-0.5, 0.5)
    mean, slopes = moments(law)
    with_floor = np.concatenate([slopes, (bins.gain / mean)[..., None]], axis=-1)
    variances = 2 * np.abs(np.linalg.pinv(information(with_floor), hermitian=True)[..., -1, -1])
    return _misfit(bins, mean), np.exp(law[..., 0]), np.sqrt(variances)


def _misfit(bins: _Bins, mean: FloatArray) -> FloatArray:
    """−2 log likelihood, less a constant."""
    return (np.log(mean) + bins.power / mean) @ bins.modes
