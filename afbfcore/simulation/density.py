"""A field's spectral density as a pixel grid sees it, fast enough to follow a drag."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from afbfcore._products import add_product
from afbfcore._types import FloatArray, IntArray
from afbfcore.model.angular import wrap
from afbfcore.model.field import Field

# Directions are looked up in a table. Most numbers of equal steps divide this one exactly.
_BINS = 15360

_ALIASES = 2  # aliases are summed one by one up to this |k|∞
_BORDER = (2 * _ALIASES + 1) * np.pi
_CELLS = 96  # a side of the coarse grid on which they are summed
_STRIP_SAMPLES = 8


class Points:
    """Frequencies, ready for any model. ``wx`` and ``wy`` broadcast."""

    def __init__(self, wx: FloatArray, wy: FloatArray) -> None:
        bins = (wrap(np.arctan2(wy, wx)) / np.pi + 0.5) * _BINS
        self._bins = np.minimum(bins, _BINS - 1).astype(np.uint16).ravel()
        self._squares = np.maximum(wx**2, 1e-12).astype(np.float32), (wy**2).astype(np.float32)
        self.log_squares = np.log(self.squares())
        self._last_runs: tuple[bytes, IntArray, IntArray] | None = None

    def squares(self, corner: float = 0.0) -> FloatArray:
        return self._squares[0] + (self._squares[1] + np.float32(corner**2))

    def runs(self, density: Density) -> tuple[IntArray, IntArray]:
        """The piece and the length of each run of points in one piece.

        Repeating a value along a run is faster than looking it up, and a drag seldom moves an edge.
        """
        last = self._last_runs
        if last is None or last[0] != density.edges:
            pieces = density.piece_of_bin.take(self._bins, mode="wrap")
            bounds = np.flatnonzero(np.concatenate([[True], pieces[1:] != pieces[:-1], [True]]))
            last = self._last_runs = density.edges, pieces[bounds[:-1]], np.diff(bounds)
        return last[1:]


class Density:
    """A field's spectral density in single precision, divided by ``unit`` to stay in range."""

    def __init__(self, field: Field) -> None:
        self.field, pieces = field, field._pieces
        level = field._density_level(pieces.beta, pieces.tau)
        self.unit = float(level.max())
        counts = np.diff(np.round((pieces.edges / np.pi + 0.5) * _BINS).astype(int))
        self.edges = counts.tobytes()
        self.piece_of_bin = np.arange(len(counts), dtype=np.int32).repeat(counts)
        self._level = (level / self.unit).astype(np.float32)
        self._exponent = (-pieces.beta - 1).astype(np.float32)
        gains = field.modulation.gains if field.modulation else ()
        self._gains = [gain(pieces.centres).astype(np.float32) for gain in gains]

    def __call__(self, points: Points) -> FloatArray:
        pieces, lengths = points.runs(self)

        def spread(values: FloatArray) -> FloatArray:
            return values.take(pieces).repeat(lengths).reshape(points.log_squares.shape)

        corner, modulation = self.field._corner, self.field.modulation
        density = spread(self._exponent)
        density *= np.log(points.squares(corner)) if corner else points.log_squares
        np.exp(density, out=density)
        density *= spread(self._level)
        if modulation:
            shares = modulation._shares(np.sqrt(points.squares()))
            density *= sum(s * spread(gain) for s, gain in zip(shares, self._gains, strict=True))
        return density


class Aliases:
    """What waves too short for the grid add to its spectrum: Σ f(w + 2πk) over k ≠ 0.

    It is summed on a coarse grid, then interpolated to the frequencies ``wy`` × ``wx``, one of
    the ``blocks`` of rows at a time.
    """

    def __init__(self, wx: FloatArray, wy: FloatArray, blocks: Iterable[slice]) -> None:
        # No line of nodes may lie on an axis or a diagonal, where steps often have their edges.
        up, right = _straddling(-np.pi, _CELLS + 2), _straddling(0, _CELLS // 2)
        shifts = 2 * np.pi * np.arange(-_ALIASES, _ALIASES + 1)
        kx, ky = (axis.reshape(-1, 1, 1) for axis in np.meshgrid(shifts, shifts))
        others = ((kx != 0) | (ky != 0)).ravel()
        self._near = Points(right + kx[others], up[:, None] + ky[others])

        # The rest is a constant, but for the strips along the axes: a narrow step there folds onto
        # a narrow band of the grid. They are integrated in 1/|w|, which keeps the integrand level.
        inverse = (np.arange(_STRIP_SAMPLES) + 0.5) / _STRIP_SAMPLES / _BORDER
        far = np.concatenate([1 / inverse, -1 / inverse])[:, None, None]
        self._strip_weights = (far**2 / (2 * np.pi * _STRIP_SAMPLES * _BORDER)).astype(np.float32)
        self._upright = Points(right + shifts[:, None], far)
        self._level = Points(far, up + shifts[:, None])

        self._spread_down = []
        for rows in blocks:
            weights = _linear_interpolation(wy[rows], up)
            nodes = np.flatnonzero(weights.any(axis=0))
            self._spread_down.append((weights.take(nodes, axis=1), nodes))
        self._spread_across = _linear_interpolation(wx, right).T.copy()

    def coarse(self, density: Density) -> FloatArray:
        """The sum at a few rows, from which `add_rows` takes the others."""
        by_column, by_row = (
            (density(strip) * self._strip_weights).sum(axis=(0, 1))
            for strip in (self._upright, self._level)
        )
        strips = by_column - by_column[1:-1].mean() + (by_row - by_row[1:-1].mean())[:, None]
        far = np.maximum(strips + np.float32(_far_mean(density.field) / density.unit), 0)
        return (density(self._near).sum(axis=0) + far) @ self._spread_across

    def add_rows(self, coarse: FloatArray, block: int, total: FloatArray) -> None:
        weights, nodes = self._spread_down[block]
        add_product(total, weights, coarse.take(nodes, axis=0))


def _far_mean(field: Field) -> float:
    """The integral of the density outside the aliases that are summed, over (2π)²."""
    pieces = field._pieces
    theta = pieces.edges[:-1] + np.outer((np.arange(8) + 0.5) / 8, pieces.widths)
    border = _BORDER / np.maximum(np.abs(np.cos(theta)), np.abs(np.sin(theta)))
    beyond = (border**2 + field._corner**2) ** -pieces.beta / pieces.beta
    if field.modulation:
        beyond *= field.modulation(border, pieces.centres)
    level = field._density_level(pieces.beta, pieces.tau)
    return float(beyond.mean(axis=0) @ (level * pieces.widths)) / (2 * np.pi) ** 2


def _straddling(start: float, cells: int) -> FloatArray:
    """The centres of equal cells from ``start`` to π, and one more at each end."""
    return start + (np.arange(-1, cells + 1) + 0.5) * (np.pi - start) / cells


def _linear_interpolation(points: FloatArray, nodes: FloatArray) -> FloatArray:
    """The matrix that takes values at evenly spaced nodes to values at the points."""
    distance = np.abs(points[:, None] - nodes) / (nodes[1] - nodes[0])
    return np.maximum(1 - distance, 0).astype(np.float32)
