"""Processing is not texture: take out what can be taken out, and name the rest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from afbfcore._types import BoolArray, FloatArray, Progress
from afbfcore.errors import Caution, Note
from afbfcore.estimation.spectral import banding, detail, jpeg, scratches
from afbfcore.estimation.spectral.periodogram import FrequencyBins, Plane
from afbfcore.estimation.spectral.specks import CROWDED, Specks, find_specks
from afbfcore.quantities import OF_VARIATIONS

# The columns of the figures that take the picture as it is, and of those that tell its direction.
UNCORRECTED = (*OF_VARIATIONS, "spectral_exponent")
_DIRECTIONAL = ("isotropy_p_value", "orientation_degrees", "hurst_index", "hurst_range")

# Of an octave's power, what was removed is worth telling from the first share. From the second it
# sways the figures that include it.
_VISIBLE, _STRONG = 0.12, 0.4

# An octave with fewer frequencies than this is mostly chance.
_FEWEST_FREQUENCIES = 100

# Bands that leave the lines beside the axis this many times too strong are not all removed.
_UNEVEN_BANDS = 2.5

# The excess kurtosis of fine detail that no tissue reaches, and the excess that tells of specks
# when it is at one size only.
_SPIKY, _SPIKY_AT_ONE_SIZE = 3.0, 0.55

# That excess, times the root of the number of pixels, which a Gaussian field seldom reaches.
_CHANCE = 60


@dataclass(frozen=True, eq=False)
class Cleaned:
    pixels: FloatArray
    """The very array that was given, if nothing was removed."""
    bands: list[banding.Bands]
    specks: Specks
    lost: list[float]
    """The share of each level of detail that went with the filled pixels."""
    spiky: bool
    compressed: bool

    def to_judge(self, original: FloatArray) -> FloatArray:
        """The pixels whose contrast should be even: the original ones, if filling smeared an edge.

        Filling a scratch moves its pixels one way, and filling an edge moves them both ways.
        """
        if not any(line.strength == 1 for line in self.specks.lines):
            return self.pixels
        change = self.pixels.take(self.specks.places) - original.take(self.specks.places)
        return original if abs(change.sum()) < np.abs(change).sum() / 4 else self.pixels

    def trust(self, plane: Plane) -> FloatArray | float:
        """The weight of each frequency, which is less where bands or scratches may linger."""
        return banding.trust(self.bands, plane) * scratches.trust(self.specks.lines, plane)

    def restore(self, bins: FrequencyBins, plane: Plane) -> FrequencyBins:
        """The bins with the power that the filled pixels would have had, and less weight."""
        if not self.specks.places.size:
            return bins
        powers = detail.level_powers(bins, plane.aspect)[: len(self.lost)] * bins.weight
        centres = powers @ np.log(bins.radius) / powers.sum(axis=1)
        # Waves twice as long as the coarsest level's lose nothing.
        kept = 1 - np.interp(
            -np.log(bins.radius), np.r_[-centres, np.log(2) - centres[-1]], np.r_[self.lost, 0]
        )
        return replace(
            bins, power=bins.power / kept, weight=bins.weight * (1 - self.specks.shares.sum()) ** 2
        )

    def cautions(
        self, plane: Plane, before: FloatArray, after: FloatArray, spoiled: BoolArray
    ) -> Iterator[Caution]:
        """From the periodograms before and after, but for the frequencies of periodic waves."""
        if self.compressed:
            yield Caution(
                "The picture bears the 8 × 8 blocks of JPEG compression, which change its fine "
                "detail, so β and the test of isotropy may be wrong. Use the uncompressed image.",
                "jpeg",
            )
            return
        on_axes, elsewhere = _removed(plane, before, after, spoiled)
        yield from self._of_bands(on_axes)
        yield from self._of_specks(elsewhere if self._banded() else max(on_axes, elsewhere))

    def _banded(self) -> str:
        names = zip(("rows", "columns"), self.bands, strict=True)
        return " and ".join(name for name, bands in names if bands)

    def _of_bands(self, share: float) -> Iterator[Caution]:
        if not (which := self._banded()) or share < _VISIBLE:
            return
        found = f"Some {which} are brighter than their neighbours (banding)."
        if max(bands.near for bands in self.bands) > _UNEVEN_BANDS:
            yield Caution(
                f"{found} That varies along them, so the fit cannot remove it all, and the texture "
                "may seem to have a direction. Correct the scan, or mask those lines.",
                "banding",
                _DIRECTIONAL + UNCORRECTED,
            )
        else:
            yield _left_out(f"{found} The fit leaves that out", "banding", share)

    def _of_specks(self, share: float) -> Iterator[Caution]:
        if self.specks.crowding > CROWDED[0] or self.spiky:
            yield Caution(
                "The region holds specks, scratches or edges that are too many, too large or too "
                "faint to remove, so β describes them too. Unless they belong to the texture, mask "
                "them or move the region.",
                "specks",
            )
        elif self.specks.places.size and share > _VISIBLE:
            yield _left_out(
                "The region holds specks or scratches. The fit fills them in", "specks", share
            )


def clean(pixels: FloatArray, mask: BoolArray, taper: FloatArray, progress: Progress) -> Cleaned:
    """Remove bands, then specks and scratches, each as far as it is sure to be one."""
    even, bands = banding.remove_bands(pixels, mask, taper)
    progress(0.2)
    levels = list(detail.levels(even, mask))
    progress(0.4)
    specks = find_specks(levels, mask, taper)
    progress(0.6)
    if specks.places.size:
        even, scales = specks.removed(even, levels[0].valid), [level.scale for level in levels]
        levels.clear()
        progress(0.8)
        levels.extend(detail.levels(even, mask, scales))
    lost = [specks.lost(level) for level in levels]
    return Cleaned(even, bands, specks, lost, _spiky(levels), jpeg.has_blocks(pixels, mask))


def _left_out(text: str, code: str, share: float) -> Caution:
    if share < _STRONG:
        return Note(f"{text}, so β and τ describe the texture beneath.", code)
    return Caution(
        f"{text}, so β and τ hold, but the apparent H, the indices and the spectral exponent do "
        f"not: up to {share:.0%} of their detail is not texture.",
        code,
        UNCORRECTED,
    )


def _removed(
    plane: Plane, before: FloatArray, after: FloatArray, spoiled: BoolArray
) -> tuple[float, float]:
    """The greatest share of an octave's power that was removed on the axes, and off them."""
    if before is after:
        return 0.0, 0.0
    octaves = np.log2(plane.radius.max() / plane.radius, dtype=np.float32).astype(np.intp)
    weights = plane.gain * ~spoiled
    whole, left = (np.bincount(octaves.ravel(), (x * weights).ravel()) for x in (before, after))
    axes = np.zeros(before.shape, bool)
    axes[[-1, 0, 1]] = axes[:, :2] = True
    on_axes = np.bincount(octaves[axes], (before[axes] - after[axes]) * weights[axes], len(whole))
    wide = np.bincount(octaves.ravel()) >= _FEWEST_FREQUENCIES
    shares = np.array([on_axes, whole - left - on_axes])[:, wide] / (whole[wide] + 1e-300)
    first, second = shares.max(axis=1, initial=0)
    return float(first), float(second)


def _spiky(levels: list[detail.Level]) -> bool:
    """Whether the fine detail has the heavy tails of specks. A material's own span all sizes."""
    excess = [_kurtosis(level.scores[::2, ::2][level.valid[::2, ::2]]) for level in levels]
    if len(excess) < 3:
        return max(excess, default=0) > _SPIKY
    ends = max(excess[0], excess[-1], 0)
    chance = _CHANCE / np.sqrt(np.count_nonzero(levels[-1].valid))
    return max(excess) > _SPIKY or max(excess) - 2 * ends > max(_SPIKY_AT_ONE_SIZE, chance)


def _kurtosis(scores: FloatArray) -> float:
    """The excess over a Gaussian's. Scores are cut off, so that no one mark decides."""
    squares = np.minimum(scores**2, 36)
    return len(squares) * float(squares @ squares) / (float(squares.sum()) ** 2 + 1e-9) - 3
