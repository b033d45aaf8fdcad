"""Warnings that a region's pixels call for, whichever method fits it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from afbfcore._kept import kept
from afbfcore._types import BoolArray, FloatArray
from afbfcore.errors import Caution
from afbfcore.estimation.spectral.periodogram import laplacian
from afbfcore.model import Acquisition, Field

# Clipping: this share of the pixels has the extreme value, and it is this many times commoner than
# the values next to it.
_CLIPPED_SHARE, _PILE_UP = 0.005, 3

# With fewer grey levels than this, rounding is no longer like a little white noise.
_FEWEST_LEVELS = 24

# The region is cut into at most this many blocks each way, each of at least this many pixels.
_BLOCKS, _SMALLEST_BLOCK = 8, 10

# The contrast of a block may differ from the typical block's by this factor, beyond chance.
_UNEVEN = 1.9

# The rim of a mask is this share of its pixels. Its brightness may differ from that of the inner
# half by this many times what two points of the model would, so far apart.
_RIM, _FADING = 0.15, 1.4
_RIM_GRID = 256  # pixels each way are enough to measure that


def grey_levels(values: FloatArray) -> Iterator[Caution]:
    """Warnings of few or clipped levels. ``values`` are the usable pixels, in ascending order."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    if len(starts) < _FEWEST_LEVELS:
        yield Caution(
            f"The region has only {len(starts)} grey levels, so rounding roughens its fine detail. "
            "Use the scan at its full bit depth, or leave out the finest scales.",
            "few-levels",
        )
        return
    # Each end's count, then those of the levels next to it.
    ends = {"darkest": np.diff(starts[:6]), "brightest": np.diff([*starts[-5:], len(values)])[::-1]}
    for name, counts in ends.items():
        if counts[0] > max(_CLIPPED_SHARE * len(values), _PILE_UP * counts[1:].max(), 10):
            yield Caution(
                f"{counts[0] / len(values):.1%} of the pixels are clipped at the {name} grey "
                "level, so they show no texture. Mask them, or use a scan that is not saturated.",
                "clipped",
            )


def unevenness(pixels: FloatArray, mask: BoolArray) -> Iterator[Caution]:
    """Compare the contrast of fine detail from block to block, at ever coarser resolution."""
    for contrasts, chance in block_contrasts(pixels, mask):
        typical = np.median(contrasts)
        low, high = contrasts.min(), contrasts.max()
        if max(typical / low, high / typical) > _UNEVEN * chance:
            how = "is flat" if low < 1e-3 * high else f"has {high / low:.0f} times less contrast"
            yield Caution(
                f"The region is not one texture: part of it {how}"
                f"{'' if how == 'is flat' else ' than another'}, as when it holds background or an "
                "edge. Move or shrink the region, or mask that part.",
                "uneven",
            )
            return


def fading(
    pixels: FloatArray, mask: BoolArray, field: Field, acquisition: Acquisition
) -> Iterator[Caution]:
    """Whether the brightness runs off towards the mask's edge, as where a breast thins."""
    step = -(-max(mask.shape) // _RIM_GRID)
    pixels, mask = pixels[::step, ::step], mask[::step, ::step]
    if mask.all() or not mask.any():
        return
    (rim, inner, apart), values = _rim_and_inner(mask), pixels[mask]
    lag = step * apart * np.exp(1j * np.linspace(0, np.pi, 9))
    chance = field.semivariogram(lag.real, lag.imag).max() + acquisition.noise + acquisition.grain
    if abs(values[rim].mean() - values[inner].mean()) > _FADING * np.sqrt(2 * chance):
        yield Caution(
            "The brightness changes steeply towards the edge of the mask, as where a breast thins "
            "at the skin line. That is no texture, and it can raise β. Move the region inwards.",
            "fading",
        )


@kept
def _rim_and_inner(mask: BoolArray) -> tuple[BoolArray, BoolArray, float]:
    """Which of the usable pixels lie in each, and how much deeper the inner ones lie."""
    depth = ndimage.distance_transform_edt(mask)[mask]
    rim, inner = depth <= np.quantile(depth, _RIM), depth >= np.median(depth)
    return rim, inner, float(depth[inner].mean() - depth[rim].mean())


def block_contrasts(pixels: FloatArray, mask: BoolArray) -> Iterator[tuple[FloatArray, float]]:
    """For each resolution, each block's r.m.s. Laplacian, and the factor that chance may give."""
    values: FloatArray = np.empty(pixels.shape, np.float32)
    np.divide(pixels - pixels.mean(), np.ptp(pixels), out=values, casting="same_kind")
    weights = None if mask.all() else mask.astype(np.float32)
    if weights is not None:
        values *= weights
    while min(values.shape) >= 2 * _SMALLEST_BLOCK + 2:
        rows, columns = _blocks(len(values) - 2), _blocks(values.shape[1] - 2)
        if weights is None:
            squares, counts = (
                laplacian(values) ** 2,
                np.outer(rows.sum(axis=1), columns.sum(axis=1)),
            )
        else:
            valid = weights > 0.7
            whole = laplacian(valid.view(np.int8)) == 0
            whole &= valid[1:-1, 1:-1]
            squares = laplacian(values / np.maximum(weights, 0.7)) ** 2 * whole
            counts = rows @ whole.astype(np.float32) @ columns.T
            weights = _halved(weights)
        sums = rows @ squares @ columns.T
        filled = counts > max(_SMALLEST_BLOCK**2 / 2, counts.max() / 8)
        if filled.sum() >= 4:
            chance = float(np.exp(4 / np.sqrt(np.median(counts[filled]))))
            yield np.sqrt(sums[filled] / counts[filled]) + 1e-12, chance
        values = _halved(values)


@kept
def _blocks(side: int) -> FloatArray:
    """Rows of ones that mark half-overlapping blocks, placed alike from either end."""
    count = min(side // _SMALLEST_BLOCK, _BLOCKS)
    centres = np.arange(1, 2 * count)[:, None] * side
    return (np.abs((2 * np.arange(side) + 1) * count - centres) <= side).astype(np.float32)


def _halved(picture: FloatArray) -> FloatArray:
    """Half the resolution. An odd side is averaged over threes, so that mirror images agree."""
    for _ in range(2):
        if len(picture) % 2:
            picture = ((picture[:-2:2] + picture[2::2]) / 4 + picture[1::2] / 2).T
        else:
            picture = ((picture[::2] + picture[1::2]) / 2).T
    return picture
