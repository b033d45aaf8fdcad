"""The spectral split: short waves by FFT on a torus, long waves one by one."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import fft

from afbfcore._types import FloatArray, IntArray, Shape
from afbfcore.model.field import Field
from afbfcore.simulation.long_waves import LongWaves
from afbfcore.simulation.noise import stream
from afbfcore.simulation.torus import Torus

_CUTOFF_CELLS = 10  # short waves then decorrelate within the torus's margin
_LEAST_MARGIN = 64  # keeps the long waves well below the pixel grid's highest frequency
_LARGEST_CACHED = 1100**2  # pixels; a larger geometry holds too much memory to keep around


class Split:
    """The part of the method that depends on the picture's size alone."""

    def __init__(self, shape: Shape, seamless: bool) -> None:
        self.shape = shape
        if seamless:
            self.torus, self.long_waves = Torus(shape, None), None
            return
        # A strip gets a margin nearer its width than its length, and more long waves to make up.
        margin = max(min(max(shape), 2 * min(shape)), max(shape) // 4, _LEAST_MARGIN)
        rows, columns = (fft.next_fast_len(max(side, margin) + margin, True) for side in shape)
        cutoff = _CUTOFF_CELLS * np.pi / margin
        self.torus, self.long_waves = Torus((rows, columns), cutoff), LongWaves(shape, cutoff)

    def semivariogram(self, field: Field, dx: IntArray, dy: IntArray) -> FloatArray:
        """What the pictures have in expectation, at flat arrays of lags."""
        short = self.torus.semivariogram(field, dx, dy)
        return short + self.long_waves.semivariogram(field, dx, dy) if self.long_waves else short


_cached_split = lru_cache(maxsize=4)(Split)


def split_for(shape: Shape, seamless: bool = False) -> Split:
    build = _cached_split if shape[0] * shape[1] <= _LARGEST_CACHED else Split
    return build(shape, seamless)


class SpectralEngine:
    """One draw of the noise. It does not depend on the model, so pictures morph as models move."""

    def __init__(self, shape: Shape, seed: int, *, seamless: bool = False) -> None:
        self._split = split = split_for(shape, seamless)
        rng = stream(seed)
        self._short_noise = split.torus.noise(rng)
        if split.long_waves:
            self._long_noise = split.long_waves.noise(rng)

    def draw(self, field: Field) -> FloatArray:
        split = self._split
        if split.long_waves:
            picture = split.long_waves.draw(field, self._long_noise)
        else:
            picture = np.zeros(split.shape)
        split.torus.add_waves(field, self._short_noise, picture)
        return picture
