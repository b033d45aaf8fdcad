"""Sums of the differences' gains over the cells of a spectrum, singly and in pairs.

Along the lag u, a difference of order L has the gain sin²ᴸ(u · w / 2), but for a constant.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from afbfcore._progress import blocks
from afbfcore._types import FloatArray, IntArray, Progress
from afbfcore.model.closed_forms import difference_weights

# Temporary arrays of about this many entries stay in the processor's cache.
_BLOCK = 2**15
# From this many lags on, and up to this order, the way through the lattice is the shorter.
_MANY_LAGS, _HIGHEST_ORDER = 400, 2
# On the lattice, a cell's cosines cancel. One that outweighs a whole sum by this much stays off it.
_CANCELLING = 1e4


def gains(lags: IntArray, frequencies: FloatArray, order: int) -> FloatArray:
    """A row per lag and a column per cell."""
    sines = lags.astype(np.float32) @ (frequencies.T / 2).astype(np.float32)
    squares = np.square(np.sin(sines, out=sines), out=sines).astype(float)
    return squares if order == 1 else squares**order


def shared_spread(
    lags: IntArray,
    order: int,
    frequencies: FloatArray,
    power: FloatArray,
    spread: FloatArray,
    progress: Progress,
) -> tuple[FloatArray, FloatArray]:
    """Σ G G′ spread² for each pair of lags, and Σ G power for each lag."""
    if len(lags) < _MANY_LAGS or order > _HIGHEST_ORDER:
        return _cell_by_cell(lags, order, frequencies, power, spread, progress)
    shortest = lags[np.argsort(np.hypot(*lags.T))[:8]]
    least = np.square(gains(shortest, frequencies, order) * spread).sum(axis=1).min()
    strong = spread**2 > _CANCELLING * least
    weights = gains(lags, frequencies[strong], order)
    totals = weights @ power[strong]
    weights *= spread[strong]

    # A gain is a sum of cosines of u, 2u…, and so a product of two is one of u ± u′, 2u ± u′…
    taps = 2 * difference_weights(order - 1) / 4**order
    taps[0] /= 2
    reach = 2 * order * int(np.abs(lags).max())
    waves = _Waves(frequencies[~strong], reach)
    centre, moves = 2 * reach * (reach + 1), lags @ [2 * reach + 1, 1]
    multiples = np.outer(moves, np.arange(order + 1)) + centre
    totals += waves.cosine_sums(power[~strong], reach // 2)[multiples] @ taps
    table = waves.cosine_sums(spread[~strong] ** 2, reach)
    # The terms without u′, or without u, depend on one lag alone. They join the strong cells.
    alone = taps[0] * (table[multiples] @ taps - taps[0] * table[centre] / 2)[:, None]
    ones = np.ones_like(alone)
    left, right = np.hstack([weights, alone, ones]), np.hstack([weights, ones, alone])
    tables = {
        (j, k): taps[j] * taps[k] / 2 * table for j, k in np.ndindex(order + 1, order + 1) if j * k
    }
    pairs = np.empty((len(lags), len(lags)))
    for rows in row_blocks(len(lags)):
        progress((rows.start / len(lags)) ** 2)
        block = left[rows] @ right[: rows.stop].T
        for (j, k), values in tables.items():
            for others in k * moves[: rows.stop], -k * moves[: rows.stop]:
                block += values.take(multiples[rows, j, None] + others)
        pairs[rows, : rows.stop], pairs[: rows.stop, rows] = block, block.T
    return pairs, totals


def row_blocks(count: int) -> Iterator[slice]:
    """Of a square matrix."""
    return blocks(count, count, None, max(_BLOCK, 16 * count))


def _cell_by_cell(
    lags: IntArray,
    order: int,
    frequencies: FloatArray,
    power: FloatArray,
    spread: FloatArray,
    progress: Progress,
) -> tuple[FloatArray, FloatArray]:
    pairs, totals = np.zeros((len(lags), len(lags))), np.zeros(len(lags))
    for cells in blocks(len(power), len(lags), progress, max(_BLOCK, 256 * len(lags))):
        weights = gains(lags, frequencies[cells], order)
        totals += weights @ power[cells]
        weights *= spread[cells]
        pairs += weights @ weights.T
    return pairs, totals


class _Waves:
    """Some frequencies, at every lag of a square lattice."""

    def __init__(self, frequencies: FloatArray, reach: int) -> None:
        steps = np.exp(1j * frequencies.T)
        self._parts = np.empty((2, 2, reach + 1, len(frequencies)))
        waves = np.ones_like(steps)
        for multiple in range(reach + 1):
            self._parts[0, :, multiple], self._parts[1, :, multiple] = waves.real, waves.imag
            waves *= steps

    def cosine_sums(self, weights: FloatArray, most: int) -> FloatArray:
        """Σ weights cos(u · w) out to ``most``. It is flat: by dx, then by dy, over the lattice."""
        even, odd = ((across * weights) @ up.T for across, up in self._parts[:, :, : most + 1])
        right = np.hstack([(even + odd)[:, :0:-1], even - odd])
        margin = self._parts.shape[2] - most - 1
        return np.pad(np.vstack([right[:0:-1, ::-1], right]), margin).ravel()
