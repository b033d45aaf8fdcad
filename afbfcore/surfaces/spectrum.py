"""The spectrum of a displacement on its reference, and smooth windows on it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from afbfcore._progress import portion
from afbfcore._shown import shown_tuple
from afbfcore._types import FloatArray, IntArray, Progress
from afbfcore.surfaces.lanczos import Lines, Resolvent
from afbfcore.surfaces.modes import mode_powers, vertex_noise_powers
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
# One probe in this many is repeated as noise on the vertices. Only the ratio of the two is used.
_PAIRED = 6
# Bins are this wide in the angle, and hold at least this many modes.
_BIN_WIDTH, _BIN_MODES = 2 * _QUADRATURE_BLUR, 10
# Points are drawn no closer than this in log λ, and for no fewer modes than this.
_POINT_SPACING, _POINT_MODES = 0.2, 3


@shown_tuple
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
    noise_gains: Lines | None = None
    """The power that a mode gets from noise of unit variance at each vertex."""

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

    def noise_gain(self, eigenvalues: ArrayLike) -> FloatArray:
        if self.noise_gains is None:
            return np.zeros(np.shape(eigenvalues))
        return np.exp(np.interp(np.log(eigenvalues), *np.log(self.noise_gains)))

    def bins_from(self, first: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """All modes from ``first`` on, in soft bins, each weighted by `transmission`.

        Returns eigenvalues, the power in each bin, and its number of modes at each eigenvalue.
        """
        eigenvalues, counts = self.counts
        low, high = self.eigenvalue_at([first - 0.5, self.size - _BIN_MODES])
        edges = _edges(low, high, self.mode_at)
        windows = _windows(eigenvalues, edges) * counts * self.transmission(eigenvalues)
        return eigenvalues, _windows(self.power.eigenvalues, edges) @ self.power.weights, windows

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
    paired = probes // _PAIRED
    fields = np.column_stack([field, resolvent.probes(probes), resolvent.signs(paired)])
    power, *noises = resolvent.powers(fields, _STEPS, portion(progress, 0.1, 1))
    eigenvalues, weights = _pooled(noises[:probes])
    counts = Lines(eigenvalues, weights * (len(reference) - 1) / weights.sum())
    gains = _gains(_pooled(noises[probes:]), _pooled(noises[:paired]))
    return Spectrum(power, counts, smoothing, probes, gains)


def spectrum_by_modes(
    reference: FloatArray,
    faces: IntArray,
    field: FloatArray,
    count: int,
    progress: Progress,
    *,
    with_noise: bool = False,
) -> Spectrum:
    """At least the first ``count`` modes, one by one. The noise's gains take every mode."""
    power = mode_powers(reference, faces, field, count, progress)
    counts = Lines(power.eigenvalues, np.ones(len(power.eigenvalues)))
    if not with_noise:
        return Spectrum(power, counts)
    noise = vertex_noise_powers(reference, faces, portion(None))
    return Spectrum(power, counts, noise_gains=_gains(noise, counts))


def _pooled(parts: list[Lines]) -> Lines:
    eigenvalues, weights = np.concatenate(parts, axis=1)
    order = np.argsort(eigenvalues)
    return Lines(eigenvalues[order], weights[order])


def _gains(noise: Lines, counts: Lines) -> Lines:
    """The noise's power for each mode, bin by bin."""
    eigenvalues, weights = counts
    below = np.cumsum(weights)
    edges = _edges(eigenvalues[0], eigenvalues[-1], lambda at: np.interp(at, eigenvalues, below))
    windows = _windows(eigenvalues, edges) * weights
    modes = windows.sum(axis=1)
    power = _windows(noise.eigenvalues, edges) @ noise.weights
    return Lines(np.exp(windows @ np.log(eigenvalues) / modes), power / modes)


def _edges(low: float, high: float, mode_at: Callable[[FloatArray], FloatArray]) -> FloatArray:
    """The angles at which bins begin. The last bin has no end."""
    angles = np.arange(float(_angle(low)), float(_angle(max(high, 1.001 * low))), _BIN_WIDTH)
    found, last_mode = [], -np.inf
    for angle, mode in zip(angles, mode_at(_SHIFT * np.tan(angles / 2) ** 2), strict=True):
        if mode >= last_mode + _BIN_MODES:
            found.append(angle)
            last_mode = mode
    return np.array(found)


def _windows(eigenvalues: FloatArray, edges: FloatArray) -> FloatArray:
    """The share of each eigenvalue in each bin."""
    above = ndtr((_angle(eigenvalues) - edges[:, None]) / _QUADRATURE_BLUR)
    return -np.diff(above, axis=0, append=0)


def _angle(eigenvalue: ArrayLike) -> FloatArray:
    return 2 * np.arctan(np.sqrt(np.asarray(eigenvalue) / _SHIFT))
