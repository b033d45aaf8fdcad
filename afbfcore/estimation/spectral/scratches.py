"""Straight lines, too faint to see pixel by pixel: peaks of the fine detail's Radon transform."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from afbfcore._types import FloatArray, IntArray
from afbfcore.estimation.spectral.detail import Level
from afbfcore.estimation.spectral.periodogram import Plane
from afbfcore.estimation.spectral.window import grade

# A line is left alone under the first score, which a Gaussian field seldom reaches along any of
# its million lines, and is wholly filled from the second.
_FAINT, _PLAIN = 5.5, 7.5

# The transform is rough, so lines from this score on are summed again in the picture.
_CANDIDATE, _MOST_CANDIDATES = 4.3, 60

# Pixels' scores are cut off here, so that a speck makes no line.
_CUT = 5.0

# In rad/px. Thin lines have little power beyond.
_HIGHEST = 2.4

# A line is filled this far to either side, in pixels.
_HALF_WIDTH = 1.9

# What filling leaves of a line lies on a ridge of the spectrum, this many cycles to either side.
# Leaving that out costs little, so it is done from lower scores, but not for the longest waves.
_RIDGE, _SUSPECT, _KEPT_CYCLES = 3.0, (4.9, 5.9), 10

# The transform costs the square of the longer side. A region over this long, and over this many
# times its width, is searched in pieces of a quarter of that.
_STRIP_LENGTH, _STRIP_RATIO = 2048, 16


class Line(NamedTuple):
    places: IntArray
    """Its pixels, as flat indices."""
    angle: float
    """Of its normal, with y down."""
    score: float

    @property
    def strength(self) -> float:
        """How surely it is a scratch, from 0 to 1."""
        return float(grade(self.score, _FAINT, _PLAIN))


def trust(lines: list[Line], plane: Plane) -> FloatArray | float:
    """The weight of each frequency."""
    if not lines:
        return 1.0
    weights, short = np.ones(plane.radius.shape, np.float32), plane.cycles > _KEPT_CYCLES
    for line in lines:
        x, y = np.sin(line.angle), np.cos(line.angle)
        length = plane.window.cycles(x, y)
        along = np.abs(
            (length * x * plane.wx).astype(np.float32) + (length * y * plane.wy).astype(np.float32)
        )
        near = short & (along < _RIDGE + 0.5)
        weights[near] *= 1 - grade(line.score, *_SUSPECT) * np.minimum(
            _RIDGE + 0.5 - along[near], 1
        )
    return weights


def find_lines(levels: list[Level]) -> Iterator[Line]:
    if len(levels) < 2:
        return
    picture = (levels[0].scores + levels[1].scores).clip(-_CUT, _CUT)
    if max(picture.shape) <= max(_STRIP_LENGTH, _STRIP_RATIO * min(picture.shape)):
        yield from _lines_in(picture)
        return
    along, indices = int(np.argmax(picture.shape)), np.arange(picture.size).reshape(picture.shape)
    pieces = -(
        -max(picture.shape) // max(_STRIP_LENGTH // 4, _STRIP_RATIO // 4 * min(picture.shape))
    )
    for piece in np.array_split(indices, pieces, along):
        for line in _lines_in(picture.take(piece)):
            yield line._replace(places=piece.take(line.places))


def _lines_in(picture: FloatArray) -> Iterator[Line]:
    angles, offsets, sums = _radon(picture)
    # Fibres raise all the sums along them, so each direction is judged by its own.
    sizes = np.abs(sums)
    spread = np.minimum(sizes, 3 * sizes.mean(axis=1, keepdims=True)).mean(axis=1) / 0.79
    spread = np.mean([np.roll(spread, shift) for shift in range(-2, 3)], axis=0) + 1e-20
    which, where = np.nonzero(sizes > _CANDIDATE * spread[:, None])
    order = np.argsort(-sizes[which, where] / spread[which])[: 20 * _MOST_CANDIDATES]
    which, where = which[order], where[order]
    shifts = offsets[where]
    weaker, stronger = np.nonzero(np.tril(np.abs(shifts[:, None] - shifts) < 2, -1))
    near = np.abs(np.cos(angles[which[weaker]] - angles[which[stronger]])) > np.cos(4 * angles[1])
    near &= np.sign(shifts[weaker]) == np.sign(shifts[stronger])
    summits = np.delete(np.arange(len(which)), weaker[near])[:_MOST_CANDIDATES]
    for one, at in zip(which[summits], where[summits], strict=True):
        places, distances, length = _line(picture.shape, angles[one], offsets[at])
        values = picture.take(places)
        along = (values * np.maximum(1 - distances, 0)).sum()
        # The sum over fewer pixels than the mean chord varies less.
        score = abs(along) / spread[one] * min(np.sqrt(length), 1.5)
        if score > _SUSPECT[0]:
            line = Line(places[distances < _HALF_WIDTH], float(angles[one]), float(score))
            picture.flat[places] = values * (1 - line.strength)
            yield line


def _radon(picture: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The normals' angles, the offsets from the centre, and the sums, by the Fourier slices."""
    shape = [fft.next_fast_len(side, real=True) for side in picture.shape]
    transform = fft.rfft2(picture, shape)
    for axis, frequencies in enumerate((fft.fftfreq(shape[0]), fft.rfftfreq(shape[1]))):
        centring = np.exp(1j * np.pi * frequencies * (picture.shape[axis] - 1))
        transform *= np.expand_dims(centring.astype(np.complex64), 1 - axis)
    # A power of two times 1 or 5 holds both axes, and no angle whose sine is a half.
    side = max(shape)
    count = min(n for k in range(3, 20) for n in (2**k, 5 * 2**k // 2) if n >= 0.9 * side)
    angles = np.pi * np.arange(count) / count
    steps = np.arange(int(_HIGHEST * side / (2 * np.pi)), dtype=np.float32)
    sines = np.sin(angles[: count // 2 + 1]).astype(np.float32)
    rows, columns = (
        np.rint(np.outer(part, steps * (length / side))).astype(np.int32)
        for part, length in zip((sines, sines[::-1]), shape, strict=True)
    )
    width = transform.shape[1]
    slices = np.vstack(
        [
            transform.take(rows * width + columns),
            transform.take((columns - rows * width)[-2:0:-1]).conj(),
        ]
    )
    return angles, fft.fftfreq(side, 1 / side), fft.irfft(slices, side)


def _line(
    shape: tuple[int, ...], angle: float, offset: float
) -> tuple[IntArray, FloatArray, float]:
    """The pixels near a line, their distances from it, and the mean chord over its length."""
    normal = np.array([np.sin(angle), np.cos(angle)])
    across = int(np.abs(normal).argmax())
    along = 1 - across
    centre = (np.array(shape) - 1) / 2
    steps = np.arange(shape[along])[:, None]
    middle = centre[across] + (offset - normal[along] * (steps - centre[along])) / normal[across]
    sideways = np.rint(middle).astype(int) + np.arange(-5, 6)
    distances = np.abs((sideways - middle) * normal[across])
    inside = (sideways >= 0) & (sideways < shape[across]) & (distances < 3.2)
    places = sideways * shape[1] + steps if along else steps * shape[1] + sideways
    chord = np.maximum(1 - distances[inside], 0).sum()
    return places[inside], distances[inside], min(shape) / max(chord, 1)
