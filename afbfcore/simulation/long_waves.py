"""Long waves: plane waves on a polar grid of frequencies, which no torus is wide enough to hold."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from afbfcore._products import add_product
from afbfcore._types import FloatArray, IntArray, Shape
from afbfcore.model.angular import equal_edges, midpoints
from afbfcore.model.closed_forms import difference_weights
from afbfcore.model.field import Field
from afbfcore.simulation.torus import long_share

_DIRECTIONS = 128
_GEOMETRIC_RINGS = 20
_REACH = 1.7  # of the cutoff: φ is 2e-4 there
_SPARE_NODES = 14  # beyond the fastest wave's need: interpolation is then exact to rounding


class LongWaves:
    """The waves for one picture size. They are summed at Chebyshev nodes, then interpolated."""

    def __init__(self, shape: Shape, cutoff: float) -> None:
        self._cutoff = cutoff
        cell = min(np.pi / max(shape), cutoff / 10)
        linear = np.arange(2.5 * cell, _REACH * cutoff + cell / 4, cell / 2)
        geometric = np.geomspace(cell / 16, 2 * cell, _GEOMETRIC_RINGS)
        self._rings = np.concatenate([[0], geometric, linear])
        self._radii = midpoints(self._rings)
        self._sectors = equal_edges(_DIRECTIONS)
        theta = midpoints(self._sectors)
        self._wx = np.outer(np.cos(theta), self._radii).ravel()
        self._wy = np.outer(np.sin(theta), self._radii).ravel()
        self._down = _Axis(shape[0], self._wy)  # conjugate, as rows run down and y runs up
        self._across = _Axis(shape[1], self._wx)

    def noise(self, rng: np.random.Generator) -> NDArray[np.complex128]:
        return rng.standard_normal(2 * self._wx.size).view(complex)

    def add_to(self, picture: FloatArray, field: Field, noise: NDArray[np.complex128]) -> None:
        # The longest waves of a higher-order field dwarf its detail: they need double precision.
        kind = np.complex128 if field.order else np.complex64
        amplitudes = np.sqrt(self._variances(field))
        unit = amplitudes.max() or 1.0
        # Re(a b) is the dot product of conj(a) and b, read as pairs of reals.
        weighted = self._down.waves(kind) * np.conj(noise * amplitudes / unit).astype(kind)
        real = weighted.real.dtype
        at_nodes = weighted.view(real) @ self._across.waves(kind).view(real).T
        terms = self._down.to_terms @ (unit * at_nodes.astype(float)) @ self._across.to_terms.T
        # An intrinsic field is only defined up to a polynomial: show the one with no such trend.
        degree = np.add.outer(np.arange(terms.shape[0]), np.arange(terms.shape[1]))
        terms[degree <= field.order] = 0
        add_product(picture, self._down.to_pixels, terms @ self._across.to_pixels.T)

    def semivariogram(self, field: Field, dx: IntArray, dy: IntArray) -> FloatArray:
        """What `add_to` adds in expectation, at flat arrays of lags."""
        half_phases = (np.outer(dx, self._wx) + np.outer(dy, self._wy)) / 2
        response = (2 * np.sin(half_phases)) ** (2 * field.order + 2)
        return response @ self._variances(field) / difference_weights(field.order)[0]

    def _variances(self, field: Field) -> FloatArray:
        """Each wave matches its cell's moment ∫ ρ^(2k+2) f, which keeps β near its top right."""
        pieces = field._pieces
        beta = pieces.beta[:, None]
        power = 2 * (field.order + 1 - beta)
        moments = np.diff(self._rings**power) / power
        if not field._is_power_law:
            moments *= self._mean_gain(field, power)
        rings = (
            moments * long_share(self._radii, self._cutoff) / self._radii ** (2 * field.order + 2)
        )
        level = field._density_level(pieces.beta, pieces.tau)
        shared = np.diff(
            np.clip(self._sectors[:, None], pieces.edges[:-1], pieces.edges[1:]), axis=0
        )
        return 2 * ((shared * level) @ rings).ravel()  # a wave stands for w and −w

    def _mean_gain(self, field: Field, power: FloatArray) -> FloatArray:
        theta, beta = field._pieces.centres[:, None], field._pieces.beta[:, None]
        gain = field._gain(self._radii, theta, beta)
        # The first ring spans every longer wavelength, so one sample of it will not do.
        quantiles = self._rings[1] * midpoints(np.linspace(0, 1, 65)) ** (1 / power)
        gain[:, 0] = field._gain(np.maximum(quantiles, 1e-100), theta, beta).mean(axis=1)
        return gain


class _Axis:
    """The waves along one side of the picture, and the way from its nodes to its pixels."""

    def __init__(self, pixels: int, frequencies: FloatArray) -> None:
        half = pixels / 2
        nodes = chebyshev.chebpts1(int(np.abs(frequencies).max() * half) + _SPARE_NODES)
        self._phases = half * nodes, frequencies
        self._single = np.exp(1j * np.outer(*self._phases)).astype(np.complex64)
        self.to_terms = np.linalg.inv(legendre.legvander(nodes, nodes.size - 1))
        self.to_pixels = legendre.legvander((np.arange(pixels) + 0.5) / half - 1, nodes.size - 1)

    def waves(self, kind: type[np.complexfloating]) -> NDArray[np.complexfloating]:
        return self._single if kind is np.complex64 else self._double

    @cached_property
    def _double(self) -> NDArray[np.complex128]:
        return np.exp(1j * np.outer(*self._phases))
