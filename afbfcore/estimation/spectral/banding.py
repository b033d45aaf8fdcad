"""Banding: an offset for each row or column, whose power lies on one axis of the spectrum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.spectral.detail import bending
from afbfcore.estimation.spectral.periodogram import FEWEST_CYCLES, Plane
from afbfcore.estimation.spectral.window import grade

# Lines of the spectrum, by their cycles along the bands: those that show what the axis should
# hold, and those that bands of uneven strength reach too.
_BESIDE, _FURTHER, _CLEAR = (2, 3), (5, 6), (10, 12)

# Bands are left alone under the first of these normal scores, and wholly removed from the second.
_FAINT, _PLAIN = 3.0, 6.0

# An axis that is less than this many times too strong leaks nothing that matters.
_HARMLESS = 1.5

# Offsets are means under the taper, like the spectrum. The rows that it hides need one too.
_LEAST_WEIGHT = 0.003

# Aliases and noise dilute a ridge among the short waves. Its height there is raised to this power.
_DILUTION = 2.5

# Short waves start about here, in rad/px.
_SHORT = 0.3

# Evidence is pooled over octaves that start this far apart.
_OCTAVE_STEP = 2**0.5

# Lines up to so many cycles from the axis lose their weight as `near` and `far` go from the first
# of the next figures to the second. The longest waves are too few to spare.
_REACH, _SPILLS = (4, 8), (1.2, 1.8)


@dataclass(frozen=True, eq=False)
class Bands:
    removed: FloatArray
    """How much of them is removed, from 0 to 1, by half cycles across the region."""
    near: float
    """How many times too strong they leave the lines beside the axis."""
    far: float
    """The same for the lines further out."""

    def __bool__(self) -> bool:
        return bool(self.removed.any())


def remove_bands(
    pixels: FloatArray, mask: BoolArray, taper: FloatArray
) -> tuple[FloatArray, list[Bands]]:
    """The pixels without their bands, and what was found of rows and of columns."""
    values, valid = bending(pixels, mask)
    weights = (taper + np.float32(_LEAST_WEIGHT)) * valid
    rows, columns = _offsets(values, weights)
    rest = (values - rows[:, None] - columns) * valid
    found = [_evidence(rest, rows, taper), _evidence(rest.T, columns, taper.T)]
    if not any(found):
        return pixels, found
    # A speck, or a line that stops short, must not pass into its row's offset.
    means = rows, columns
    for _ in range(2):
        limit = 3.5 * np.abs(rest).sum() / np.count_nonzero(valid)
        down, across = _offsets(rest.clip(-limit, limit), weights)
        rest -= (down[:, None] + across) * valid
        rows, columns = rows + down, columns + across
    rows, columns = map(_profile, means, (rows, columns), found)
    return pixels - rows[:, None] - columns, found


def trust(found: list[Bands], plane: Plane) -> FloatArray | float:
    """The weight of each frequency."""
    if not any(found):
        return 1.0
    height, width = plane.window.taper.shape
    cycles = np.abs(plane.wx) * width / (2 * np.pi), np.abs(plane.wy) * height / (2 * np.pi)
    weights = np.ones(plane.radius.shape)
    for bands, beside, along in zip(found, cycles, cycles[::-1], strict=True):
        removed = np.interp(2 * along, np.arange(len(bands.removed)), bands.removed)
        # No band is quite even, so short waves next to the axis go too.
        weights *= 1 - removed * (beside < np.where(along > _CLEAR[0], 2.5, 0.5))
        for excess, reach in zip((bands.near, bands.far), _REACH, strict=True):
            if spill := grade(excess, *_SPILLS):
                weights *= 1 - spill * ((beside < reach + 0.5) & (along > _CLEAR[0]))
    return weights


def _offsets(values: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The offsets of rows and of columns, by weighted least squares."""
    ones, weighted = [np.ones(side, np.float32) for side in values.shape], values * weights
    sums = weighted @ ones[1], ones[0] @ weighted
    counts = weights @ ones[1] + 1e-9, ones[0] @ weights + 1e-9
    level = sums[0].sum() / counts[0].sum() / 2
    rows, columns = sums[0] / counts[0] - level, sums[1] / counts[1] - level
    for _ in range(4):
        down = (sums[0] - weights @ columns) / counts[0] - rows
        across = (sums[1] - rows @ weights) / counts[1] - columns
        rows, columns = rows + down / 2, columns + across / 2
        if down @ down + across @ across < 1e-6 * (rows @ rows + columns @ columns):
            break  # Without a mask, at once.
    return rows, columns


def _profile(mean: FloatArray, robust: FloatArray, bands: Bands) -> FloatArray:
    """What is to be removed of the offsets, from two estimates of their second difference."""
    offsets = np.r_[0, 0, np.cumsum(np.cumsum(mean[1:-1], dtype=float))]
    places = np.linspace(-1, 1, len(offsets))
    offsets -= np.polyval(np.polyfit(places, offsets, 2), places)  # A bowl is no band.
    # The robust estimate's noise would swamp the long waves, so it serves for the short ones.
    gains = 4 * np.sin(np.pi / 2 * np.arange(len(offsets)) / len(offsets)) ** 2 + _SHORT**2
    waves = fft.dct(offsets) - fft.dct(robust - mean) / gains
    return fft.idct(waves * bands.removed)


def _evidence(rest: FloatArray, means: FloatArray, taper: FloatArray) -> Bands:
    """Of bands along the rows. ``rest`` is the Laplacian without their ``means``."""
    height, width = rest.shape
    outer = [2**k * np.array(_CLEAR) for k in range(1, 12) if 2**k * _CLEAR[1] < width / 4]
    pairs = np.array([_BESIDE, _FURTHER, _CLEAR, *outer])
    cycles = np.r_[0, pairs.ravel()]
    phases = 2 * np.pi * np.arange(width)[:, None] * cycles / width
    sums = (rest * taper) @ np.hstack([np.cos(phases), np.sin(phases)]).astype(np.float32)
    sums[:, 0] += (means - np.average(means, weights=taper.sum(axis=1))) * taper.sum(axis=1)
    power = (np.abs(fft.rfft(sums.astype(float), axis=0)) ** 2).reshape(-1, 2, len(cycles)).sum(1)
    power += 1e-12 * power.mean() + 1e-100
    axis, lines = power[:, 0], power[:, 1:].reshape(len(power), -1, 2).mean(axis=2).T
    beside, further, clear = lines[:3]

    # A ridge of the texture widens with frequency, and bands do not. So long waves may stand as
    # far above their neighbours as the short ones near the axis do above those at that angle.
    short = lines[:, height // 5 : height // 2 + 1].sum(axis=1)
    ridge = np.maximum.accumulate(short[0] / short) ** _DILUTION
    angles = pairs[:, 0] / (height / 2)
    removed, near, far = np.zeros(height), 1.0, 1.0
    start = FEWEST_CYCLES
    while start < height / 3:
        band = slice(int(np.ceil(start)), int(min(max(2 * start, start + 4), height / 2)))
        start *= _OCTAVE_STEP
        count = 0.85 * (band.stop - band.start)
        if count < 2:
            break
        allowed = np.interp(_BESIDE[1] / start, angles, ridge)
        ratio = axis[band].sum() / beside[band].sum() / allowed
        if ratio < _HARMLESS:
            continue
        sure = grade(_score(ratio, count), _FAINT, _PLAIN) * grade(ratio, _HARMLESS, 2 * _HARMLESS)
        # Longer waves than those that show bands are left to the texture, but for an octave.
        removed = np.maximum(removed, sure * grade(np.arange(height) / band.start, 0.5, 1))
        if band.start >= _CLEAR[1]:
            excess = np.array([beside[band].sum(), further[band].sum()]) / clear[band].sum()
            near, far = np.maximum([near, far], 1 + sure * (excess / np.exp(1.5 / count**0.5) - 1))
    return Bands(removed, float(near), float(far))


def _score(ratio: float, count: float) -> float:
    """A ratio of the mean of ``count`` exponentials to that of four times as many, as a score."""
    return float(-special.ndtri(max(special.fdtrc(2 * count, 7 * count, ratio), 1e-30)))
