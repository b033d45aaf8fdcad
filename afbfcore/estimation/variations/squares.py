"""The mean squares of an image's differences, along many lags at once.

One FFT sums them over a whole torus. What remains is to take out the few that cross an edge.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from afbfcore._kept import kept
from afbfcore._progress import portion
from afbfcore._types import BoolArray, FloatArray, IntArray, Progress
from afbfcore.estimation.variations.increments import (
    difference_strips,
    overlapping_strips,
    rectangle_sides,
    taps_of,
)
from afbfcore.estimation.variogram.empirical import masked_variogram

# A mean square this far below the image's variance has lost half its digits in an FFT.
_FFT_PRECISION = 1e-8
# From this many first differences on, the whole variogram is the shortest way to them.
_MANY_LAGS = 100
# Differences that touch a mask's edge are picked out, if they are under this share of the pixels.
_FEW_AT_EDGE = 0.15
# The most differences that are picked out of the corners at once.
_BATCH = 2**17


def mean_squares(
    pixels: FloatArray,
    mask: BoolArray,
    lags: IntArray,
    order: int,
    progress: Progress | None = None,
) -> tuple[FloatArray, IntArray]:
    """The quadratic variation along each lag, and the number of differences behind it."""
    sums, counts = np.zeros(len(lags)), np.zeros(len(lags), int)
    reach = order * int(np.abs(lags[:, 1]).max(initial=0))
    for sign, rows, report in overlapping_strips(pixels.shape, reach, progress):
        if mask[rows].any():
            found = _sums(pixels[rows], mask[rows], lags, order, report)
            sums += sign * found[0]
            counts += sign * found[1]
    return sums / np.maximum(counts, 1), counts


def _sums(
    pixels: FloatArray, mask: BoolArray, lags: IntArray, order: int, report: Progress
) -> tuple[FloatArray, IntArray]:
    counts = rectangle_sides(pixels.shape, lags, order).prod(axis=1)
    sums, fits = np.zeros(len(lags)), counts > 0
    if not fits.any():
        return sums, counts
    whole, fitting = bool(mask.all()), lags[fits]
    centred = pixels - pixels.mean() if whole else (pixels - pixels.mean(where=mask)) * mask
    if order == 1 and len(fitting) >= _MANY_LAGS:
        variogram = masked_variogram(pixels, mask, int(np.abs(fitting).max()))
        counts[fits] = variogram.count(*fitting.T)
        sums[fits] = 2 * np.nan_to_num(variogram(*fitting.T)) * counts[fits]
    elif whole:
        sums[fits] = _in_rectangle(centred, downward(fitting), order)
    else:
        sums[fits], counts[fits] = _in_mask(
            centred, mask, downward(fitting), order, portion(report, 0, 0.5)
        )

    # The others are summed one by one.
    for index in np.flatnonzero(fits & ~(sums > _FFT_PRECISION * np.vdot(centred, centred))):
        report(0.5 + index / len(lags) / 2)
        sums[index] = counts[index] = 0
        for steps, usable in difference_strips(pixels, None if whole else mask, lags[index], order):
            sums[index] += np.vecdot(steps, steps).sum()
            counts[index] += steps.size if usable is None else np.count_nonzero(usable)
    return sums, counts


def downward(lags: IntArray) -> IntArray:
    """Each lag or its opposite, as a move ``(right, down)`` that never goes up."""
    return lags * np.where(lags[:, 1:] > 0, [-1, 1], [1, -1])


def _on_torus(pixels: FloatArray, shape: list[int], moves: IntArray, order: int) -> FloatArray:
    """The sums for pixels that are padded with zeros to that shape, and wrap round."""
    power = np.abs(fft.rfft2(pixels, shape))
    power *= power
    right, down = moves.T[:, :, None] * np.arange(order + 1)
    # The correlation is even, and needed on its first rows only.
    turned = down > shape[0] // 2
    right, down = np.where(turned, -right, right), np.where(turned, shape[0] - down, down)
    correlation = fft.irfft(fft.ihfft(power, axis=0)[: down.max() + 1], shape[1])
    weights = 2 * np.correlate(taps_of(order), taps_of(order), "full")[order:]
    weights[0] /= 2
    return correlation[down, right % shape[1]] @ weights


def _in_rectangle(pixels: FloatArray, moves: IntArray, order: int) -> FloatArray:
    shape = [fft.next_fast_len(side) for side in pixels.shape]
    sideways = moves[:, ::-1] * np.where(moves[:, :1] < 0, -1, 1)
    return (
        _on_torus(pixels, shape, moves, order)
        - _over_floor(pixels, shape, moves, order)
        - _over_floor(pixels.T, shape[::-1], sideways, order)
        + _over_corner(pixels, shape, moves, order)
    )


def _over_floor(pixels: FloatArray, shape: list[int], moves: IntArray, order: int) -> FloatArray:
    """The part of `_on_torus` that leaves by the last row, from the spectra of the rows there."""
    right, down = moves.T
    reach, padding = order * int(down.max()), shape[0] - len(pixels)
    if not reach:
        return np.zeros(len(moves))
    waves = fft.rfft(_seam(pixels, shape[0], reach), shape[1])
    opposite = waves.conj()
    drops, places = np.unique(down, return_inverse=True)
    spectra = np.zeros((len(drops), order + 1, waves.shape[1]), complex)
    for row, drop in zip(spectra, drops.tolist(), strict=True):
        first = reach - order * drop
        for apart, weights in enumerate(_pair_weights(order, drop, padding)):
            upper, lower = opposite[first:], waves[first + apart * drop :]
            products = upper[: len(weights)] * lower[: len(weights)]
            np.dot(weights, products.view(float), out=row[apart].view(float))
    multiples = np.arange(order + 1)
    correlations = fft.irfft(spectra, shape[1])
    return correlations[places[:, None], multiples, right[:, None] * multiples % shape[1]].sum(1)


@kept
def _pair_weights(order: int, drop: int, padding: int) -> list[FloatArray]:
    """How much the product of two rows 0, 1, 2… drops apart counts, by the upper one's place."""
    taps, starts = taps_of(order), order * drop + padding
    weights: list[FloatArray] = [
        np.zeros(starts + (order - apart) * drop) for apart in range(order + 1)
    ]
    for upper, lower in np.ndindex(order + 1, order + 1):
        weights[abs(upper - lower)][min(upper, lower) * drop :][:starts] += (
            taps[upper] * taps[lower]
        )
    return weights


def _over_corner(pixels: FloatArray, shape: list[int], moves: IntArray, order: int) -> FloatArray:
    """The part of `_on_torus` that leaves both by the last row and by a side."""
    wide, high = order * np.abs(moves).max(axis=0)
    down_pad, right_pad = np.subtract(shape, pixels.shape)
    corner = _seam(_seam(pixels, shape[0], high).T, shape[1], wide).T
    flat, width = corner.ravel(), corner.shape[1]
    right, down = moves.T
    heights, widths = order * down + down_pad, order * np.abs(right) + right_pad
    firsts = (high - order * down) * width + wide - order * np.maximum(right, 0)
    sums, sizes = np.zeros(len(moves)), heights * widths
    batches = np.where(sizes > 0, np.cumsum(sizes) // _BATCH, -1)
    for batch in np.unique(batches[batches >= 0]):
        chosen = batches == batch
        row_starts = _ranges(firsts[chosen], heights[chosen], width)
        places = _ranges(row_starts, np.repeat(widths[chosen], heights[chosen]), 1)
        steps = _picked(
            flat, places, np.repeat((down * width + right)[chosen], sizes[chosen]), order
        )
        sums[chosen] = np.add.reduceat(steps * steps, np.cumsum(sizes[chosen]) - sizes[chosen])
    return sums


def _seam(pixels: FloatArray, side: int, reach: int) -> FloatArray:
    """The last rows, the zeros that pad the pixels to that many rows, and the first rows."""
    padding = np.zeros((side - len(pixels), pixels.shape[1]))
    return np.vstack([pixels[len(pixels) - reach :], padding, pixels[:reach]])


def _ranges(starts: IntArray, lengths: IntArray, step: int) -> IntArray:
    """Arithmetic progressions, end to end."""
    ends = np.cumsum(lengths)
    return np.repeat(starts - step * (ends - lengths), lengths) + np.arange(
        0, step * ends[-1], step
    )


def _picked(flat: FloatArray, places: IntArray, shift: IntArray | int, order: int) -> FloatArray:
    """The differences that start at these places, which it moves on."""
    steps = flat.take(places)
    for tap in taps_of(order)[1:]:
        places += shift
        steps += tap * flat.take(places)
    return steps


def _in_mask(
    pixels: FloatArray, mask: BoolArray, moves: IntArray, order: int, progress: Progress
) -> tuple[FloatArray, IntArray]:
    """For pixels that are zero where masked. NaN for a lag that meets the mask's edge too often."""
    wide, high = (order * np.abs(moves).max(axis=0)).tolist()
    shape = [fft.next_fast_len(int(side), real=True) for side in np.add(mask.shape, (high, wide))]
    sums, counts = _on_torus(pixels, shape, moves, order), np.zeros(len(moves), int)
    margins = (high + 1, high + 1), (0, wide)
    flat, inside = np.pad(pixels, margins).ravel(), np.pad(mask, margins).ravel()
    for index, shift in enumerate(np.abs(moves @ [1, mask.shape[1] + wide]).tolist()):
        progress(index / len(moves))
        every = some = inside
        for _ in range(order):
            every, some = every[shift:] & every[:-shift], some[shift:] | some[:-shift]
        counts[index] = np.count_nonzero(every)
        some ^= every
        if np.count_nonzero(some) > _FEW_AT_EDGE * mask.size:
            sums[index] = np.nan
        else:
            steps = _picked(flat, np.flatnonzero(some), shift, order)
            sums[index] -= steps @ steps
    return sums, counts
