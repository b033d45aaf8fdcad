"""One set of positions for all the lags, as in equation 11 of Richard (2016).

The difference at the position m reads the pixels m, m − u, m − 2u…, and the paper's lags u have
their angles in (−π/2, π/2].
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from afbfcore._progress import blocks, portion
from afbfcore._types import BoolArray, FloatArray, IntArray, Progress
from afbfcore.estimation.inputs import bounding_box
from afbfcore.estimation.variations.gains import row_blocks
from afbfcore.estimation.variations.increments import STRIP, polar, taps_of
from afbfcore.estimation.variogram.empirical import masked_variogram

# The longest lags are given up if they would leave fewer positions than this.
_LEAST_POSITIONS = 100
# A preview takes about this many.
_PREVIEW_POSITIONS = 200**2
# Positions within a square this wide count as neighbours.
_NEIGHBOURHOOD = 5


def shared_positions(
    mask: BoolArray,
    lags: IntArray,
    order: int,
    aspect: float,
    progress: Progress | None = None,
) -> tuple[BoolArray, BoolArray]:
    """The pixels at which every difference is usable, and the `paired_lags` that this covers."""
    lengths, angles = polar(lags, aspect)
    # A direction joins in with its second lag.
    firsts = np.flatnonzero(np.diff(angles, prepend=np.inf))
    lengths[firsts] = lengths[firsts + 1]
    moves, (rows, columns) = _moves(lags), mask.shape
    high, wide = order * np.abs(moves).max(axis=0)
    padded, report = np.pad(mask, ((high, high), (wide, 0))), portion(progress)
    positions, covered = mask, np.zeros(len(lags), bool)
    for length in np.unique(lengths):
        report(float(covered.mean()))
        fewer = positions.copy()
        for down, right in np.vstack([j * moves[lengths == length] for j in range(1, order + 1)]):
            fewer &= padded[high + down :, wide + right :][:rows, :columns]
        if np.count_nonzero(fewer) < _LEAST_POSITIONS:
            break
        positions, covered = fewer, lengths <= length
    return positions, covered


def squares_at(
    pixels: FloatArray,
    positions: BoolArray,
    lags: IntArray,
    order: int,
    progress: Progress | None = None,
    *,
    rough: bool = False,
) -> FloatArray:
    """The mean square difference along each lag. A ``rough`` one skips rows of a large region."""
    box = bounding_box(positions)
    stride = np.count_nonzero(positions) // _PREVIEW_POSITIONS | 1 if rough else 1
    used, moves, sums = positions[box][::stride], _moves(lags).tolist(), np.zeros(len(lags))
    for rows in blocks(len(used), used.shape[1], progress, STRIP):
        top, left, strip = box[0].start + stride * rows.start, box[1].start, used[rows]
        holes = None if strip.all() else ~strip
        for index, (down, right) in enumerate(moves):
            terms = [
                pixels[top + j * down :: stride, left + j * right :][: len(strip), : strip.shape[1]]
                for j in range(order + 1)
            ]
            while len(terms) > 1:
                terms = list(map(np.subtract, terms[1:], terms[:-1]))
            if holes is not None:
                terms[0][holes] = 0
            sums[index] += np.vdot(terms[0], terms[0])
    return sums / np.count_nonzero(used)


def overlaps(
    positions: BoolArray, lags: IntArray, order: int, progress: Progress
) -> tuple[FloatArray, float]:
    """For each pair of lags, the share of the pixels that their differences both read.

    A difference reaches out to one side of its position, so two lags see different parts of the
    region. Each pixel of a difference counts as the square of its weight. The positions are blurred
    first, and the share of them that this loses comes second.
    """
    moves, inside = _moves(lags), positions[bounding_box(positions)]
    reach = 2 * order * int(np.abs(moves).max()) + _NEIGHBOURHOOD
    counted = masked_variogram(np.zeros(inside.shape), inside, reach, portion(progress, 0, 0.5))
    table = ndimage.uniform_filter(counted.pairs / np.count_nonzero(inside), _NEIGHBOURHOOD)
    table = ndimage.uniform_filter(table, _NEIGHBOURHOOD).ravel()
    shifts, weights = moves @ [2 * reach + 1, 1], taps_of(order) ** 2
    shares = np.zeros((len(lags), len(lags)))
    for rows in row_blocks(len(lags)):
        progress(0.5 + rows.start / len(lags) / 2)
        for j, k in np.ndindex(order + 1, order + 1):
            places = len(table) // 2 + j * shifts[rows, None] - k * shifts
            shares[rows] += weights[j] * weights[k] * table.take(places)
    return shares / weights.sum() ** 2, 1 - table[len(table) // 2]


def correlations(
    lags: IntArray, order: int, frequencies: FloatArray, power: FloatArray, progress: Progress
) -> FloatArray:
    """Between the lags' differences at one position, for a spectrum that is pooled into cells."""
    down, right = _moves(lags).T
    products = np.zeros((len(lags), len(lags)))
    for cells in blocks(len(power), len(lags), progress):
        # A difference answers a wave with (1 − e^(2iφ))^L, or (e^(iφ) sin φ)^L but for a constant.
        phases = (np.column_stack([right, -down]) @ frequencies[cells].T / 2).astype(np.float32)
        sizes = np.sin(phases).astype(float) ** order * np.sqrt(power[cells])
        for wave in np.cos, np.sin:
            responses = sizes * wave(order * phases)
            products += responses @ responses.T
    deviations = np.sqrt(np.diag(products)).clip(np.finfo(float).tiny ** 0.5)
    return products / deviations / deviations[:, None]


def _moves(lags: IntArray) -> IntArray:
    """−u, as ``(down, right)``. Our vertical lags point down, and the paper's up."""
    dx, dy = lags.T
    return np.column_stack([np.where(dx == 0, np.abs(dy), dy), -dx])
