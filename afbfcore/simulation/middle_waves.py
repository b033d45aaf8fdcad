"""Middle waves: those of a strip that are longer than its width and shorter than its length."""

from __future__ import annotations

from math import comb

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from afbfcore._progress import blocks
from afbfcore._types import FloatArray, IntArray, Progress, Shape
from afbfcore.model.closed_forms import difference_weights
from afbfcore.model.field import Field
from afbfcore.simulation.density import Density, Points
from afbfcore.simulation.noise import fill_complex_normal
from afbfcore.simulation.torus import long_share

_REACH = 1.7  # of the upper cutoff: φ is 2e-4 there
_GROWTH = 0.08  # from one frequency across the strip to the next


class MiddleWaves:
    """The waves between two cutoffs, by FFT along the strip and one by one across it.

    A narrow strip cannot tell near frequencies apart across it, so few of them are enough there.
    """

    def __init__(self, shape: Shape, lower: float, upper: float) -> None:
        self._is_upright = shape[0] > shape[1]
        width, length = sorted(shape)
        self._period = fft.next_fast_len(2 * length, True)
        cell = 2 * np.pi / self._period
        self._along = np.arange(0, _REACH * upper, cell)
        count = int(np.arcsinh(_REACH * upper / lower) / _GROWTH) + 1
        nodes = _GROWTH * (np.arange(-count, count)[:, None] + 0.5)
        self._across = lower * np.sinh(nodes)
        self._to_pixels = np.exp(1j * self._across * np.arange(width)).T

        # Off the axis, where steps often have an edge, the first column counts half for each side.
        along = np.maximum(self._along, cell / 4)
        down, right = (along, self._across) if self._is_upright else (self._across, along)
        self._points = Points(right, -down)
        radii = np.hypot(along, self._across)
        shares = long_share(radii, upper) - long_share(radii, lower)
        self._areas = (shares * np.cosh(nodes) * (_GROWTH * lower * cell)).astype(np.float32)

    def noise(self, rng: np.random.Generator) -> NDArray[np.complex64]:
        noise = np.empty(self._areas.shape, np.complex64)
        fill_complex_normal(rng, noise)
        noise[:, 0] *= np.float32(np.sqrt(2))  # only their real parts count
        return noise

    def add_to(
        self, picture: FloatArray, field: Field, noise: NDArray[np.complex64], progress: Progress
    ) -> None:
        density = Density(field)
        amplitudes = noise * np.sqrt(density(self._points) * self._areas)
        lines, unit = picture.T if self._is_upright else picture, np.sqrt(density.unit)
        # In single precision, waves this long would drown a smooth field's detail.
        for block in blocks(len(lines), self._period, progress):
            spectra = self._to_pixels[block] @ amplitudes * unit
            lines[block] += fft.irfft(spectra, self._period, norm="forward")[:, : lines.shape[1]]

    def semivariogram(self, field: Field, dx: IntArray, dy: IntArray) -> FloatArray:
        """What `add_to` adds in expectation, at flat arrays of lags."""
        density, power = Density(field), 2 * field.order + 2
        variances = (density(self._points) * self._areas).astype(float)
        variances[:, 1:] *= 2  # a wave stands for w and −w
        along, across = (-dy, dx) if self._is_upright else (dx, -dy)
        a, b = np.outer(self._along, along) / 2, self._across * across / 2
        sine, cosine = np.sin(a), np.cos(a)
        # The power of sin(a + b), expanded so that the two axes are summed apart.
        total = sum(
            comb(power, k)
            * (np.cos(b) ** k * np.sin(b) ** (power - k))
            * (variances @ (sine**k * cosine ** (power - k)))
            for k in range(power + 1)
        )
        return np.sum(total, axis=0) * 2**power * density.unit / difference_weights(field.order)[0]
