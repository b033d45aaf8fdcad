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
from afbfcore.simulation.middle_waves import MiddleWaves
from afbfcore.simulation.noise import stream
from afbfcore.simulation.torus import Torus

_CUTOFF_CELLS = 10  # short waves then decorrelate within the torus's margin
_LEAST_MARGIN = 64  # keeps the long waves well below the pixel grid's highest frequency
_LARGEST_KEPT = 1100**2  # pixels; a larger geometry holds too much memory to keep around
# Beyond both of these, a margin that follows the length would cost far more than the pixels.
_STRIP_LENGTH, _STRIP_ASPECT = 2048, 16


def is_strip(shape: Shape) -> bool:
    return max(shape) > max(_STRIP_LENGTH, _STRIP_ASPECT * min(shape))


class Noise(NamedTuple):
    """It does not depend on the model, so pictures morph as models move."""

    short: NDArray[np.complex64]
    middle: NDArray[np.complex64] | None
    long: NDArray[np.complex128] | None


class Split:
    """The part of the method that depends on the picture's size alone."""

    def __init__(self, shape: Shape, seamless: bool, progress: Progress | None = None) -> None:
        self.shape, report = shape, portion(progress)
        self._middle: MiddleWaves | None = None
        self._long: LongWaves | None = None
        if seamless:
            self._torus = Torus(shape, None, report)
        elif is_strip(shape):
            margin = max(2 * min(shape), _LEAST_MARGIN)
            rows, columns = (fft.next_fast_len(side + margin, True) for side in shape)
            upper, lower = _CUTOFF_CELLS * np.pi / margin, _CUTOFF_CELLS * np.pi / max(shape)
            self._torus = Torus((rows, columns), upper, report, is_thin=True)
            self._middle, self._long = MiddleWaves(shape, lower, upper), LongWaves(shape, lower)
        else:
            # An oblong gets a margin nearer its width than its length, and more long waves.
            margin = max(min(max(shape), 2 * min(shape)), max(shape) // 4, _LEAST_MARGIN)
            rows, columns = (fft.next_fast_len(max(side, margin) + margin, True) for side in shape)
            cutoff = _CUTOFF_CELLS * np.pi / margin
            self._torus = Torus((rows, columns), cutoff, report)
            self._long = LongWaves(shape, cutoff)

    @property
    def later_bytes(self) -> int:
        """For `kept`: the torus holds on to its last spectrum."""
        return 8 * self._torus.wy.size * self._torus.wx.size

    def noise(self, seed: int, progress: Progress | None = None) -> Noise:
        rng = stream(seed)
        return Noise(
            self._torus.noise(rng, portion(progress)),
            self._middle.noise(rng) if self._middle else None,
            self._long.noise(rng) if self._long else None,
        )

    def draw(
        self,
        field: Field,
        noise: Noise,
        progress: Progress | None = None,
        kind: type = float,
        spend: bool = False,
    ) -> FloatArray:
        """With ``spend`` it overwrites the noise, which saves as much memory."""
        picture: FloatArray = np.empty(self.shape, kind)
        self._torus.draw(field, noise.short, picture, portion(progress, 0, 0.9), spend)
        if self._middle and noise.middle is not None:
            self._middle.add_to(picture, field, noise.middle, portion(progress, 0.9, 1))
        if self._long and noise.long is not None:
            self._long.add_to(picture, field, noise.long)
        return picture

    def semivariogram(self, field: Field, dx: IntArray, dy: IntArray) -> FloatArray:
        """What the pictures have in expectation, at flat arrays of lags."""
        parts = self._torus, self._middle, self._long
        return np.sum([part.semivariogram(field, dx, dy) for part in parts if part], axis=0)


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
    return split.draw(field, noise, kind=kind, spend=not is_kept)


@kept
def _kept_noise(shape: Shape, seed: int) -> Noise:
    return split_for(shape).noise(seed)
