"""Short waves: the spectral density on the frequencies of a torus, and one FFT."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from afbfcore._types import FloatArray, IntArray, Shape
from afbfcore.model.closed_forms import difference_weights
from afbfcore.model.field import Field
from afbfcore.simulation.density import Aliases, Density, Points
from afbfcore.simulation.noise import fill_complex_normal

_NEAR_CELLS = 40  # closer to the origin, the density changes too fast for one sample a cell
_BLOCK = 1 << 16  # cells at a time, to stay in the processor's cache

# Sixteen points of a cell, on a slanted grid so that no axis or diagonal passes through one.
_A, _B = (axis.ravel() for axis in np.mgrid[-1.5:2, -1.5:2])
_OFFSET_X, _OFFSET_Y = (_A + _B / 4) / 4, (_B - _A / 4) / 4


def long_share(frequency: FloatArray, cutoff: float) -> FloatArray:
    """φ: the share of the density that is left to the long waves."""
    return np.exp(-((frequency / cutoff) ** 4))


class Torus:
    """The half spectrum of a torus, with all that does not depend on the model worked out once.

    Frequencies below about ``cutoff`` are left out. With none, the picture tiles.
    """

    def __init__(self, shape: Shape, cutoff: float | None) -> None:
        self.shape = shape
        rows, columns = shape
        self.wy = -2 * np.pi * fft.fftfreq(rows)  # rows run down and y runs up
        self.wx = 2 * np.pi * fft.rfftfreq(columns)
        self._cell = 2 * np.pi / columns, 2 * np.pi / rows

        self._spare: deque[NDArray[np.complex64]] = deque(maxlen=1)

        half = (rows, self.wx.size)
        self._grid = Points(np.empty(half, np.float32), np.empty(half, np.uint16))
        for block in self._blocks():
            part = Points.at(self.wx, self.wy[block, None])
            self._grid.squared[block], self._grid.bins[block] = part

        self._refined_rows, self._refined_columns = self._cells_to_refine()
        wx = self.wx[self._refined_columns] + self._cell[0] * _OFFSET_X[:, None]
        wy = self.wy[self._refined_rows] + self._cell[1] * _OFFSET_Y[:, None]
        self._refined = Points.at(wx, wy)
        kept = 1 - long_share(np.hypot(wx, wy), cutoff) if cutoff else np.ones(wx.shape)
        kept[:, (self._refined_rows == 0) & (self._refined_columns == 0)] = 0
        self._refined_weights = (kept / _OFFSET_X.size).astype(np.float32)

        self._aliases = Aliases(self.wx, self.wy)

    def noise(self, rng: np.random.Generator) -> NDArray[np.complex64]:
        """Complex white noise on the half spectrum, scaled for a real inverse transform."""
        noise = np.empty(self._grid.bins.shape, np.complex64)
        for block in self._blocks():
            fill_complex_normal(rng, noise[block])
        noise[:, self._unpaired_columns] *= np.float32(np.sqrt(2))
        return noise

    def add_waves(self, field: Field, noise: NDArray[np.complex64], picture: FloatArray) -> None:
        """Add the top left corner of the torus to ``picture``."""
        density = Density(field)
        try:  # fresh memory costs as much as the transform, so the last draw's is used again
            spectrum = self._spare.pop()
        except IndexError:
            spectrum = np.empty_like(noise)
        for block, variance in self._variances(density):
            np.multiply(noise[block], np.sqrt(variance, out=variance), out=spectrum[block])
        top = fft.ifft(spectrum, axis=0, norm="forward", overwrite_x=True)[: len(picture)]
        unit = np.sqrt(np.float64(density.unit) * self._cell[0] * self._cell[1])
        for block in self._blocks():
            if block.start < len(picture):
                rows = fft.irfft(top[block], self.shape[1], norm="forward")
                picture[block] += unit * rows[:, : picture.shape[1]]
        self._spare.append(spectrum)

    def semivariogram(self, field: Field, dx: IntArray, dy: IntArray) -> FloatArray:
        """What `add_waves` adds in expectation, at flat arrays of whole lags."""
        weights = difference_weights(field.order)
        multiples = np.arange(weights.size)[:, None]
        covariance = self._covariance(field, (multiples * dx).ravel(), (multiples * dy).ravel())
        covariance = covariance.reshape(weights.size, -1)
        return 2 * weights[1:] @ (covariance[1:] - covariance[0]) / weights[0]

    def _covariance(self, field: Field, dx: IntArray, dy: IntArray) -> FloatArray:
        density = Density(field)
        copies = np.full(self.wx.size, 2.0)
        copies[self._unpaired_columns] = 1
        distinct_dx, dx_index = np.unique(dx, return_inverse=True)
        distinct_dy, dy_index = np.unique(dy, return_inverse=True)
        across = (copies[:, None] * np.exp(1j * np.outer(self.wx, distinct_dx))).view(float)
        summed = np.vstack([variance @ across for _, variance in self._variances(density)])
        table = np.exp(1j * np.outer(distinct_dy, self.wy)) @ summed.view(complex)
        return table.real[dy_index, dx_index] * density.unit * self._cell[0] * self._cell[1]

    def _variances(self, density: Density) -> Iterator[tuple[slice, FloatArray]]:
        refined = (density(self._refined) * self._refined_weights).sum(axis=0)
        aliases = self._aliases.coarse(density)
        for block in self._blocks():
            variance = density(Points(self._grid.squared[block], self._grid.bins[block]))
            here = slice(*np.searchsorted(self._refined_rows, [block.start, block.stop]))
            cells = self._refined_rows[here] - block.start, self._refined_columns[here]
            variance[cells] = refined[here]
            variance += self._aliases.at_rows(aliases, block)
            yield block, variance

    def _cells_to_refine(self) -> tuple[IntArray, IntArray]:
        """Those near the origin, and those along the axes and diagonals.

        There a whole line of cells can lie on a step's edge, and must count half for each side.
        """
        wx, wy = self.wx, np.abs(self.wy[:, None])
        reach = _NEAR_CELLS * max(self._cell)
        near = (wx < reach) & (wy < reach)
        margin = min(self._cell) / 4
        diagonal = (wx < wy + margin) & (wx > wy - margin)
        rows, columns = np.nonzero(near | (wx == 0) | (wy == 0) | diagonal)
        return rows, columns

    @property
    def _unpaired_columns(self) -> list[int]:
        """Columns of the half spectrum whose mirror image is in the same column."""
        return [0] if self.shape[1] % 2 else [0, self.wx.size - 1]

    def _blocks(self) -> Iterator[slice]:
        rows = max(1, _BLOCK // self.wx.size)
        return (slice(first, first + rows) for first in range(0, self.wy.size, rows))
