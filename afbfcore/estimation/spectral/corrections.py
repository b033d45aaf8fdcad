"""What a full measurement makes of a glance, kept so that a preview need only glance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage

from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.reduction import reduced
from afbfcore.estimation.spectral import detail
from afbfcore.estimation.spectral.glance import Glance
from afbfcore.estimation.spectral.periodogram import FrequencyBins

# A ratio is smoothed over this many rings and half sectors. A bin that holds this many values
# counts as much as its neighbours.
_NEIGHBOURS, _OWN_VALUES = (1.0, 4.0), 20

# A bin that lost more than this share of its power held a pattern or a band, which may move.
_SPOILED = 0.5

# Cleaning a region with fewer pixels than this is quick, and one mark more may sway its fit.
_SMALL = 300**2

# Detail that scores over the first figure is a mark. The corrections hold until the marks' power,
# against the rest, has changed by the second, or until their size times the share of new
# pixels reaches the third.
_MARK, _MORE_MARKS, _STALE = 4.0, 0.03, 0.03

# The least size of corrections that came with a warning, so that a drag soon looks again.
_IF_WARNED = 0.1

# The median of a squared normal score.
_MEDIAN_SQUARE = 0.455


@dataclass(frozen=True, eq=False)
class Corrections:
    """Factors for the power and the weight of each bin, by its label from the knee."""

    sectors: int
    first_label: int
    gains: FloatArray
    shares: FloatArray
    size: float
    """The typical change that they make to a bin's log power."""
    glanced: FrequencyBins
    marks: FloatArray | None
    """The marks' power over that of the other detail, at a few sizes. None for a large region."""

    @classmethod
    def of(cls, seen: Glance, mask: BoolArray, full: FrequencyBins, warned: bool) -> Self:
        """``full`` are the bins that all the work gave, in the glance's unit, from the knee."""
        quick, sectors = seen.bins, seen.whole.plane.sectors
        first = int(min(quick.ring.min(), full.ring.min()))
        shape = int(max(quick.ring.max(), full.ring.max())) - first + 1, 2 * sectors

        def gridded(bins: FrequencyBins) -> FloatArray:
            grids = np.zeros((2, shape[0] * shape[1]))
            grids[:, bins.label - first * shape[1]] = bins.weight, bins.power * bins.radius**2
            return grids.reshape(2, *shape)

        (weight, power), (full_weight, full_power) = gridded(quick), gridded(full)
        # Sparse bins of a reduced copy may be missing from the full plane by chance.
        is_spoiled = (full_power < _SPOILED * power) & (weight > (4 if seen.tiled else 0))
        common = np.minimum(weight, full_weight) * ~is_spoiled
        logs = np.log(np.divide(full_power, power, out=np.ones(shape), where=common > 0))
        nearby = _smoothed(common * logs) / (_smoothed(common) + 1e-3)
        gains = np.exp(nearby + (logs - nearby) * common / (common + _OWN_VALUES))
        shares = np.divide(common, weight, out=1.0 - is_spoiled, where=common > 0)
        size = float(np.average(np.log(gains) ** 2, weights=np.minimum(weight, _OWN_VALUES)) ** 0.5)
        size = max(size, _IF_WARNED * warned)
        marks = None if seen.tiled or mask.size < _SMALL else _marks(seen.pixels, mask | seen.gaps)
        return cls(sectors, first * shape[1], gains.ravel(), shares.ravel(), size, quick, marks)

    def hold_for(self, seen: Glance, mask: BoolArray) -> bool:
        """A large region is too slow to clean, and too large for a few more marks to matter."""
        if seen.whole.plane.sectors != self.sectors:
            return False
        if seen.tiled:
            return True
        if self.marks is None or self.size * _new_share(self.glanced, seen.bins) > _STALE:
            return False
        return bool(np.abs(_marks(seen.pixels, mask | seen.gaps) - self.marks).max() < _MORE_MARKS)

    def applied(self, bins: FrequencyBins) -> FrequencyBins:
        places = bins.label - self.first_label
        is_known = (places >= 0) & (places < len(self.gains))
        gains, shares = (
            np.where(is_known, factors.take(places, mode="clip"), 1)
            for factors in (self.gains, self.shares)
        )
        return replace(bins, power=bins.power * gains, weight=bins.weight * shares)[shares > 0]


def _smoothed(grid: FloatArray) -> FloatArray:
    return ndimage.gaussian_filter(grid, _NEIGHBOURS, mode=("constant", "wrap"), truncate=2.5)


def _new_share(old: FrequencyBins, new: FrequencyBins) -> float:
    """About how much of a region is new: unrelated bins differ by twice a bin's variance."""
    _, before, after = np.intersect1d(old.label, new.label, assume_unique=True, return_indices=True)
    changes = np.log(new.power[after] / old.power[before])
    squares = (changes - np.median(changes)) ** 2 * np.maximum(new.weight[after], 1)
    return min(float(np.median(squares)) / _MEDIAN_SQUARE / 2, 1)


def _marks(pixels: FloatArray, mask: BoolArray) -> FloatArray:
    shares, pixels = np.zeros(3), pixels.astype(np.float32)
    for level in range(len(shares)):
        pixels, mask = reduced(pixels, mask, 2)
        values, valid = detail.bending(pixels, mask)
        if (count := np.count_nonzero(valid)) < detail.FEWEST_PIXELS:
            break
        sizes = np.abs(values).ravel()
        excess = sizes[sizes > _MARK * 1.25 * sizes.sum() / count]
        shares[level] = excess @ excess / (sizes @ sizes - excess @ excess + 1e-30)
    return shares
