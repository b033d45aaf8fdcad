"""The spectral split: short waves by FFT on a torus, long waves one by one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from afbfcore._kept import kept
from afbfcore._progress import portion
from afbfcore._types import FloatArray, IntArray, Progress, Shape
from afbfcore.model.field import Field
from afbfcore.simulation.long_waves import LongWaves
from afbfcore.simulation.noise import stream
from afbfcore.simulation.torus import Torus

_CUTOFF_CELLS = 10  # short waves then decorrelate within the torus's margin
_LEAST_MARGIN = 64  # keeps the long waves well below the pixel grid's highest frequency
_LARGEST_KEPT = 1100**2  # pixels; a larger geometry holds too much memory to keep around


class Noise(NamedTuple):
    """It does not depend on the model, so pictures morph as models move."""

    short: NDArray[np.complex64]
    long: NDArray[np.complex128] | None


class Split:
    """The part of the method that depends on the picture's size alone."""

    def __init__(self, shape: Shape, seamless: bool, progress: Progress | None = None) -> None:
        self.shape, report = shape, portion(progress)
        if seamless:
            self.torus, self.long_waves = Torus(shape, None, report), None
            return
        # A strip gets a margin nearer its width than its length, and more long waves to make up.
        margin = max(min(max(shape), 2 * min(shape)), max(shape) // 4, _LEAST_MARGIN)
        rows, columns = (fft.next_fast_len(max(side, margin) + margin, True) for side in shape)
        cutoff = _CUTOFF_CELLS * np.pi / margin
        self.torus = Torus((rows, columns), cutoff, report)
        self.long_waves = LongWaves(shape, cutoff)

    def noise(self, seed: int, progress: Progress | None = None) -> Noise:
        rng = stream(seed)
        short = self.torus.noise(rng, portion(progress))
        return Noise(short, self.long_waves.noise(rng) if self.long_waves else None)

    def draw(
        self, field: Field, noise: Noise, progress: Progress | None = None, kind: type = float
    ) -> FloatArray:
        picture: FloatArray = np.empty(self.shape, kind)
        self.torus.draw(field, noise.short, picture, portion(progress))
        if self.long_waves and noise.long is not None:
            self.long_waves.add_to(picture, field, noise.long)
        return picture

    def semivariogram(self, field: Field, dx: IntArray, dy: IntArray) -> FloatArray:
        """What the pictures have in expectation, at flat arrays of lags."""
        short = self.torus.semivariogram(field, dx, dy)
        return short + self.long_waves.semivariogram(field, dx, dy) if self.long_waves else short


_kept_split = kept(Split)


def split_for(shape: Shape, seamless: bool = False, progress: Progress | None = None) -> Split:
    if shape[0] * shape[1] <= _LARGEST_KEPT:
        return _kept_split(shape, seamless)
    return Split(shape, seamless, progress)


def draw_again(field: Field, shape: Shape, seed: int, kind: type = float) -> FloatArray:
    """A picture from a seed that is likely to come again, whose noise is therefore kept."""
    split = split_for(shape)
    is_kept = shape[0] * shape[1] <= _LARGEST_KEPT
    noise = _kept_noise(shape, seed) if is_kept else split.noise(seed)
    return split.draw(field, noise, kind=kind)


@kept
def _kept_noise(shape: Shape, seed: int) -> Noise:
    return split_for(shape).noise(seed)
