"""A region's spectrum as it is, with nothing cleaned, at a cost that hardly grows with its size.

A large region gives its long waves from a reduced copy, and its short ones from a sample of tiles.
"""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from afbfcore._types import BoolArray, FloatArray
from afbfcore.errors import InputError
from afbfcore.estimation.reduction import reduced, reduction_factor, tiles
from afbfcore.estimation.spectral import holes
from afbfcore.estimation.spectral.periodogram import (
    RINGS_PER_OCTAVE,
    FrequencyBins,
    Plane,
    plane_of,
)
from afbfcore.estimation.spectral.window import Leakage

# With fewer frequencies than this there is no spectrum to fit.
FEWEST_FREQUENCIES = 24

# A tile is this many reduced pixels wide, so the longest wave that it must give repeats 7 times.
_TILE_SIDE, _SMALLEST_TILE = 32, 96

# The tiles' chance counts twice: as it is, and as it was when their corrections were found.
_WORTH = 0.5


class Periodogram(NamedTuple):
    plane: Plane
    power: FloatArray
    factor: int = 1
    """How many times the picture was reduced."""


@dataclass(frozen=True, eq=False)
class Glance:
    pixels: FloatArray
    """Over their ``contrast``, with small holes filled, and reduced if the region is large."""
    gaps: BoolArray
    """Those holes."""
    contrast: float
    whole: Periodogram
    tiled: Periodogram | None = None
    tile_count: int = 0

    @property
    def leakage(self) -> Leakage:
        leakage, factor = self.whole.plane.window.leakage, self.whole.factor
        return leakage if factor == 1 else leakage.finer(factor)

    def holding(self, wavelength: float) -> Periodogram:
        """The one that best shows the waves of about this length."""
        return self.tiled if self.tiled and wavelength < 4 * self.whole.factor else self.whole

    @cached_property
    def bins(self) -> FrequencyBins:
        """Their rings and labels are counted from the knee, so they compare between sizes."""
        if self.tiled is None:
            return from_the_knee(self.whole.plane, self.whole.plane.pool(self.whole.power))
        factor = self.whole.factor
        shift = RINGS_PER_OCTAVE * round(np.log2(factor))
        long = from_the_knee(self.whole.plane, self.whole.plane.pool(self.whole.power), shift)
        short = from_the_knee(self.tiled.plane, self.tiled.plane.pool(self.tiled.power))
        parts = (
            replace(long, radius=long.radius / factor)[long.ring < -shift],
            replace(short, weight=short.weight * self.tile_count * _WORTH)[short.ring >= -shift],
        )
        return FrequencyBins(
            *(np.concatenate([vars(part)[one.name] for part in parts]) for one in fields(long))
        )


def glance(
    pixels: FloatArray, mask: BoolArray, steps: int, aspect: float, roughly: bool = False
) -> Glance:
    """At all the pixels, and ``roughly`` as for `make_window`."""
    gaps = holes.small_holes(mask)
    plane = plane_of(mask | gaps, steps, aspect, roughly and not mask.all())
    if np.count_nonzero(plane.usable) < FEWEST_FREQUENCIES:
        raise InputError("The region is too small or too thin to hold a range of scales.")
    contrast = float(pixels.std(where=mask.all() or mask))
    pixels = holes.fill(pixels / contrast, mask, gaps)
    return Glance(pixels, gaps, contrast, Periodogram(plane, plane.periodogram(pixels)))


def sampled_glance(pixels: FloatArray, mask: BoolArray, steps: int, aspect: float) -> Glance | None:
    """At fewer pixels. None if the region is small, or too ragged for that."""
    factor = reduction_factor(mask.shape)
    side = max(_TILE_SIDE * factor, _SMALLEST_TILE)
    if factor == 1 or not (chosen := tiles(mask, side)):
        return None
    plane, powers = plane_of(np.ones((side, side), bool), steps, aspect, False), []
    try:
        coarse = glance(*reduced(pixels, mask, factor), steps, aspect, roughly=True)
    except InputError:  # It may hold short waves alone.
        return None
    for tile in chosen:
        gaps = holes.small_holes(mask[tile])
        if (mask[tile] | gaps).all():
            filled = holes.fill(pixels[tile] / coarse.contrast, mask[tile], gaps)
            with contextlib.suppress(InputError):  # A flat tile.
                powers.append(plane.periodogram(filled))
    if not powers:
        return None
    wide = coarse.whole.plane
    gain = (np.sinc(wide.wx / (2 * np.pi)) * np.sinc(wide.wy / (2 * np.pi))) ** 4 / factor**2
    return replace(
        coarse,
        whole=Periodogram(wide, coarse.whole.power / gain, factor),
        tiled=Periodogram(plane, sum(powers[1:], powers[0]) / len(powers)),
        tile_count=len(powers),
    )


def from_the_knee(plane: Plane, bins: FrequencyBins, shift: int = 0) -> FrequencyBins:
    first = plane.first_ring - shift
    return replace(bins, ring=bins.ring + first, label=bins.label + first * 2 * plane.sectors)
