"""Short waves: the spectral density on the frequencies of a torus, and one FFT."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from afbfcore._progress import blocks, portion
from afbfcore._types import FloatArray, IntArray, Progress, Shape
from afbfcore.model.closed_forms import difference_weights
from afbfcore.model.field import Field
from afbfcore.simulation.density import Aliases, Density, Points
from afbfcore.simulation.noise import fill_complex_normal

_NEAR_CELLS = 40  # closer to the origin, the density changes too fast for one sample a cell
_BLOCK = 1 << 16  # cells at a time, to stay in the processor's cache

# Points of a cell, x then y, on a slanted grid so that no axis or diagonal passes through one.
_A, _B = (axis.ravel() for axis in np.mgrid[-1.5:2, -1.5:2])
_SIXTEEN_POINTS = np.array([_A + _B / 4, _B - _A / 4]) / 4
_FOUR_POINTS = np.array([[-3, -1, 1, 3], [-1, 3, -3, 1]]) / 8


def long_share(frequency: FloatArray, cutoff: float) -> FloatArray:
    """φ: the share of the density that is left to the long waves."""
    return np.exp(-((frequency / cutoff) ** 4))


class Torus:
    """The half spectrum of a torus, with all that does not depend on the model worked out once.

    Frequencies below about ``cutoff`` are left out. With none, the picture tiles. A torus that
    ``is_thin`` has so many cells near the origin that it refines fewer, and less finely.
    """

    def __init__(
        self, shape: Shape, cutoff: float | None, progress: Progress, is_thin: bool = False
    ) -> None:
        self.shape = shape
        rows, columns = shape
        self.wy = -2 * np.pi * fft.fftfreq(rows)  # rows run down and y runs up
        self.wx = 2 * np.pi * fft.rfftfreq(columns)
        self._cell = 2 * np.pi / columns, 2 * np.pi / rows
        self._spare: deque[NDArray[np.complex64]] = deque(maxlen=1)

        reach, offsets = _NEAR_CELLS * max(self._cell), _SIXTEEN_POINTS
        if cutoff and is_thin:
            reach, offsets = 2 * cutoff, _FOUR_POINTS
        self._grid, cells = [], []
        for block in self._blocks(progress):
            self._grid.append(Points(self.wx, self.wy[block, None]))
            cells.append(self._cells_to_refine(block, reach) + block.start * self.wx.size)
        self._refined_cells = np.concatenate(cells)
        row, column = np.divmod(self._refined_cells, self.wx.size)
        wx = self.wx[column] + self._cell[0] * offsets[0][:, None]
        wy = self.wy[row] + self._cell[1] * offsets[1][:, None]
        self._refined = Points(wx, wy)
        kept = 1 - long_share(np.hypot(wx, wy), cutoff) if cutoff else np.ones(wx.shape)
        kept[:, self._refined_cells == 0] = 0
        self._refined_weights = (kept / len(wx)).astype(np.float32)

        self._aliases = Aliases(self.wx, self.wy, self._blocks(portion(None)))

    def noise(self, rng: np.random.Generator, progress: Progress) -> NDArray[np.complex64]:
        """Complex white noise on the half spectrum, scaled for a real inverse transform."""
        noise = self._half_spectrum()
        for block in self._blocks(progress):
            fill_complex_normal(rng, noise[block])
        noise[:, self._unpaired_columns] *= np.float32(np.sqrt(2))
        return noise

    def draw(
        self,
        field: Field,
        noise: NDArray[np.complex64],
        picture: FloatArray,
        progress: Progress,
        spend: bool,
    ) -> None:
        """Fill ``picture`` with the top left corner of the torus. It may ``spend`` the noise."""
        density, spectrum = Density(field), noise if spend else self._half_spectrum()
        for block, variance in self._variances(density, portion(progress, 0, 0.5)):
            np.multiply(noise[block], np.sqrt(variance, out=variance), out=spectrum[block])
        rows, columns = picture.shape
        for block in blocks(self.wx.size, self.wy.size, portion(progress, 0.5, 0.8)):
            part = fft.ifft(spectrum[:, block], axis=0, norm="forward", overwrite_x=True)
            if not np.may_share_memory(part, spectrum):
                spectrum[:, block] = part
        unit = picture.dtype.type(np.sqrt(density.unit * self._cell[0] * self._cell[1]))
        for block in blocks(rows, self.wx.size, portion(progress, 0.8, 1), _BLOCK):
            part = fft.irfft(spectrum[block], self.shape[1], norm="forward")
            np.multiply(part[:, :columns], unit, out=picture[block])
        self._spare.append(spectrum)

    def semivariogram(self, field: Field, dx: IntArray, dy: IntArray) -> FloatArray:
        """What `draw` has in expectation, at flat arrays of whole lags."""
        weights = difference_weights(field.order)
        multiples = np.arange(weights.size)[:, None]
        covariance = self._covariance(field, (multiples * dx).ravel(), (multiples * dy).ravel())
        covariance = covariance.reshape(weights.size, -1)
        return 2 * weights[1:] @ (covariance[1:] - covariance[0]) / weights[0]

    def _half_spectrum(self) -> NDArray[np.complex64]:
        try:  # fresh memory costs as much as the transform, so the last draw's is used again
            return self._spare.pop()
        except IndexError:
            return np.empty((self.wy.size, self.wx.size), np.complex64)

    def _covariance(self, field: Field, dx: IntArray, dy: IntArray) -> FloatArray:
        density = Density(field)
        copies = np.full(self.wx.size, 2.0)
        copies[self._unpaired_columns] = 1
        distinct_dx, dx_index = np.unique(dx, return_inverse=True)
        distinct_dy, dy_index = np.unique(dy, return_inverse=True)
        across = (copies[:, None] * np.exp(1j * np.outer(self.wx, distinct_dx))).view(float)
        variances = self._variances(density, portion(None))
        summed = np.vstack([variance @ across for _, variance in variances])
        table = np.exp(1j * np.outer(distinct_dy, self.wy)) @ summed.view(complex)
        return table.real[dy_index, dx_index] * density.unit * self._cell[0] * self._cell[1]

    def _variances(
        self, density: Density, progress: Progress
    ) -> Iterator[tuple[slice, FloatArray]]:
        refined = np.einsum("ij,ij->j", density(self._refined), self._refined_weights)
        aliases = self._aliases.coarse(density)
        for index, block in enumerate(self._blocks(progress)):
            variance, first = density(self._grid[index]), block.start * self.wx.size
            here = slice(*self._refined_cells.searchsorted([first, first + variance.size]))
            variance.put(self._refined_cells[here] - first, refined[here])
            self._aliases.add_rows(aliases, index, variance)
            yield block, variance

    def _cells_to_refine(self, rows: slice, reach: float) -> IntArray:
        """Those near the origin, and those along the axes and diagonals.

        There a whole line of cells can lie on a step's edge, and must count half for each side.
        """
        wx, wy = self.wx, np.abs(self.wy[rows, None])
        near = (wx < reach) & (wy < reach)
        margin = min(self._cell) / 4
        diagonal = (wx < wy + margin) & (wx > wy - margin)
        return np.flatnonzero(near | (wx == 0) | (wy == 0) | diagonal)

    @property
    def _unpaired_columns(self) -> list[int]:
        """Columns of the half spectrum whose mirror image is in the same column."""
        return [0] if self.shape[1] % 2 else [0, self.wx.size - 1]

    def _blocks(self, progress: Progress) -> Iterator[slice]:
        """The noise is drawn by these, so a seed's picture depends on them."""
        return blocks(self.wy.size, self.wx.size, progress, _BLOCK)
