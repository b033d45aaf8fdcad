"""The spectrum of a displacement on its reference, and smooth windows on it."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from afbfcore._progress import portion
from afbfcore._types import FloatArray, IntArray, Progress
from afbfcore.surfaces.lanczos import Lines, Resolvent
from afbfcore.surfaces.modes import mode_powers
from afbfcore.surfaces.operators import laplacian
from afbfcore.surfaces.reference import filter_gain

# The quadrature's nodes are evenly spaced in the angle 2 arctan √(λ / shift), and so closest, on a
# log scale, in the middle of the default band.
_SHIFT = 600.0
_STEPS = 64
# A window's edge this wide, in that angle, hides where the nodes lie to a part in a thousand.
_QUADRATURE_BLUR = 0.6 * np.pi / _STEPS
# With exact modes an edge only has to treat equal eigenvalues alike.
_EXACT_BLUR = 1e-3
# Counting modes with p fields of noise adds 1/p to the variance of H. Large meshes get fewer.
_PROBES, _FEWER_PROBES, _LARGE_MESH = 24, 12, 20_000
# Points are drawn no closer than this in log λ, and for no fewer modes than this.
_POINT_SPACING, _POINT_MODES = 0.2, 3


class SurfaceSpectrum(NamedTuple):
    """A spectrum as it is drawn: mean squared coefficients around some mode indices."""

    modes: FloatArray
    power: FloatArray


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Power and number of modes against the eigenvalue, on a reference of area 4π."""

    power: Lines
    counts: Lines
    smoothing: float | None = None
    """That of the filter which the displacement went through, if any."""
    probes: int | None = None
    """How many fields of noise counted the modes, or None if each mode was computed."""

    @property
    def size(self) -> int:
        """The highest mode index that it holds."""
        return round(self.counts.weights.sum())

    def eigenvalue_at(self, mode: ArrayLike) -> FloatArray:
        return np.interp(np.asarray(mode), self._ladder.weights, self._ladder.eigenvalues)

    def mode_at(self, eigenvalue: ArrayLike) -> FloatArray:
        return np.interp(np.asarray(eigenvalue), *self._ladder)

    def transmission(self, eigenvalues: FloatArray) -> FloatArray:
        """The share of a mode's power that the smoothing has left in the displacement."""
        if self.smoothing is None:
            return np.ones_like(eigenvalues)
        return filter_gain(eigenvalues, self.smoothing) ** 2

    def within(self, band: tuple[float, float]) -> tuple[Lines, Lines]:
        """The power in a band of modes, and their number, each mode weighted by `transmission`."""
        low, high = self.eigenvalue_at([band[0] - 0.5, band[1] + 0.5])
        edges = (low if band[0] > 1 else None, high if band[1] < self.size else None)
        power, counts = self.power, self.counts
        passed = counts.weights * self.transmission(counts.eigenvalues)
        return (
            self._windowed(power, *edges),
            self._windowed(Lines(counts.eigenvalues, passed), *edges),
        )

    def points(self) -> SurfaceSpectrum:
        """Mean power in narrow bands, with the smoothing undone where it left enough to undo."""
        found, first = [], 1
        while first <= self.size:
            last = min(
                max(first + _POINT_MODES - 1, int(first * np.exp(_POINT_SPACING))), self.size
            )
            power, counts = self.within((first, last))
            if counts.weights.sum() > (last - first + 1) / 20:
                centre = np.exp(np.average(np.log(counts.eigenvalues), weights=counts.weights))
                found.append((self.mode_at(centre), power.weights.sum() / counts.weights.sum()))
            first = last + 1
        return SurfaceSpectrum(*np.reshape(found, (-1, 2)).T)

    @functools.cached_property
    def _ladder(self) -> Lines:
        """The mode index at ascending eigenvalues."""
        eigenvalues, weights = self.counts
        if not self.probes:
            return Lines(eigenvalues, np.cumsum(weights))
        # The probes' nodes come in bunches, which would make a plain running sum a staircase.
        rungs = np.geomspace(eigenvalues[0], eigenvalues[-1], 4 * _STEPS)
        below = ndtr((_angle(rungs)[:, None] - _angle(eigenvalues)) / _QUADRATURE_BLUR)
        return Lines(rungs, below @ weights + 0.5)

    def _windowed(self, lines: Lines, low: float | None, high: float | None) -> Lines:
        blur = _QUADRATURE_BLUR if self.probes else _EXACT_BLUR
        angles = _angle(lines.eigenvalues)
        above_low = 1.0 if low is None else ndtr((angles - _angle(low)) / blur)
        above_high = 0.0 if high is None else ndtr((angles - _angle(high)) / blur)
        window = np.broadcast_to(above_low - above_high, angles.shape)
        kept = window > 1e-9
        return Lines(lines.eigenvalues[kept], (lines.weights * window)[kept])


def spectrum_by_quadrature(
    reference: FloatArray,
    faces: IntArray,
    field: FloatArray,
    smoothing: float | None,
    progress: Progress,
) -> Spectrum:
    """The whole spectrum, at the cost of one sparse factorisation."""
    resolvent = Resolvent(laplacian(reference, faces), _SHIFT)
    progress(0.1)
    probes = _PROBES if len(reference) < _LARGE_MESH else _FEWER_PROBES
    fields = np.column_stack([field, resolvent.probes(probes)])
    power, *noises = resolvent.powers(fields, _STEPS, portion(progress, 0.1, 1))
    eigenvalues, weights = np.concatenate(noises, axis=1)
    order = np.argsort(eigenvalues)
    counts = Lines(eigenvalues[order], weights[order] * (len(reference) - 1) / weights.sum())
    return Spectrum(power, counts, smoothing, probes)


def spectrum_by_modes(
    reference: FloatArray, faces: IntArray, field: FloatArray, count: int, progress: Progress
) -> Spectrum:
    """At least the first ``count`` modes, one by one."""
    power = mode_powers(reference, faces, field, count, progress)
    return Spectrum(power, Lines(power.eigenvalues, np.ones(len(power.eigenvalues))))


def _angle(eigenvalue: ArrayLike) -> FloatArray:
    return 2 * np.arctan(np.sqrt(np.asarray(eigenvalue) / _SHIFT))
