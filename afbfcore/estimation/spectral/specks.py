"""Specks and scratches: marks that stand out of the fine detail further than its own tails do."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.estimation.spectral import detail, holes, scratches
from afbfcore.estimation.spectral.window import grade

# A mark is the connected pixels that score over the first figure. It is left alone if its peak is
# under the second, which a Gaussian field seldom reaches, and wholly filled from the third.
_EXTENT, _FAINT, _PLAIN = 3.0, 5.0, 7.0

# Marks that come more often than once in this many pixels are the texture's own grain, and a speck
# must then peak this many times higher than they do.
_GRAIN_AREA, _ABOVE_GRAIN = 1000, 1.45

# A level at which a mark scores under this share of its peak only smears it.
_SMEAR = 0.25

# How far a speck reaches beyond its half height, in pixels, by the level at which it peaks.
_SKIRTS = (1.0, 2.3, 4.9, 7.5)

# Filling fades out as the marks' share of the region goes from the first figure to the second.
CROWDED = (0.18, 0.3)


@dataclass(frozen=True, eq=False)
class Specks:
    places: IntArray
    """The flat indices of the pixels to fill."""
    weights: FloatArray
    """How much of each is to be replaced, up to 1."""
    shares: FloatArray
    """The same, as parts of the region under the taper."""
    lines: list[scratches.Line]
    crowding: float
    """The marks' part of the region, filled or not."""

    def lost(self, cleaned: detail.Level) -> float:
        """The share of a level's power that the filled pixels lack."""
        left = np.minimum(cleaned.scores.take(self.places) ** 2, 4)
        return float(self.shares @ (cleaned.valid.take(self.places) - left))

    def removed(self, pixels: FloatArray, inner: BoolArray) -> FloatArray:
        cleaned, old = pixels.copy(), pixels.take(self.places)
        change = holes.fill_few(pixels, inner, self.places) - old
        cleaned.put(self.places, old + self.weights * change)
        return cleaned


def find_specks(levels: list[detail.Level], mask: BoolArray, taper: FloatArray) -> Specks:
    weight = np.zeros(mask.size, np.float32)
    lines = list(scratches.find_lines(levels))
    if levels:
        for places, strengths in _spots(levels, mask):
            np.maximum.at(weight, places, strengths.astype(np.float32))
        for line in lines:
            weight[line.places] = np.maximum(weight[line.places], line.strength)
        weight *= levels[0].valid.ravel()
    places = np.flatnonzero(weight > 0)
    shares = weight[places] * taper.take(places) ** 2 / np.vdot(taper, taper)
    crowding = float(shares.sum())
    filled = 1 - float(grade(crowding, *CROWDED))
    if not filled:
        places, shares = places[:0], shares[:0]
    return Specks(places, filled * weight[places], filled * shares, lines, crowding)


def _spots(levels: list[detail.Level], mask: BoolArray) -> Iterator[tuple[IntArray, FloatArray]]:
    """Level by level, pixels to fill and their weights."""
    found = [np.flatnonzero(np.abs(level.scores) > _EXTENT) for level in levels]
    scores = [np.abs(level.scores.take(at)) for level, at in zip(levels, found, strict=True)]
    marked = np.zeros(mask.shape, bool)
    marked.flat[np.concatenate(found)] = True
    labels, count = ndimage.label(marked, np.ones((3, 3)))
    owners = [labels.take(at) for at in found]
    peaks = np.zeros((len(levels), count + 1), np.float32)
    for peak, owner, score in zip(peaks, owners, scores, strict=True):
        np.maximum.at(peak, owner, score)
    best, top = peaks.argmax(axis=0), peaks.max(axis=0)
    # A mean over ranks, so that one mark more or less does not move the bar.
    rank = max(int(mask.sum()) // _GRAIN_AREA, 4)
    grain = np.sort(np.r_[top, np.zeros(2 * rank)])[::-1][rank : 2 * rank].mean()
    strength = grade(top / max(1, _ABOVE_GRAIN * grain / _FAINT), _FAINT, _PLAIN)

    for index, (at, owner, score) in enumerate(zip(found, owners, scores, strict=True)):
        own = (strength[owner] > 0) & (peaks[index:].max(axis=0) > _SMEAR * top)[owner]
        core = own & (best[owner] == index) & (score > top[owner] / 2)
        for chosen, reach in (own, min(index, 1)), (core, _SKIRTS[index]):
            places = _discs(at[chosen], reach, mask.shape)
            yield places.ravel(), strength[owner[chosen]].repeat(places.shape[1])


def _discs(centres: IntArray, radius: float, shape: tuple[int, ...]) -> IntArray:
    """The flat indices around each centre. No level scores within its own skirt of the border."""
    down, right = np.mgrid[-int(radius) : int(radius) + 1, -int(radius) : int(radius) + 1]
    return centres[:, None] + (down * shape[1] + right)[np.hypot(down, right) <= radius]
