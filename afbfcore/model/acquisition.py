"""What a scanner or a camera adds to a texture."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._shown import Tabled
from afbfcore._types import FloatArray
from afbfcore.errors import InputError
from afbfcore.model.checks import finite_number, positive_number

# Wider than any optics; it bounds the size of the kernel.
_WIDEST_BLUR = 200.0


@dataclass(frozen=True)
class Blur(Tabled):
    """A Gaussian blur, by the covariance of its kernel in square pixels (x right, y up)."""

    xx: float = 0.0
    yy: float = 0.0
    xy: float = 0.0

    def __post_init__(self) -> None:
        xx, yy = (positive_number(v, "A blur's variance", or_zero=True) for v in (self.xx, self.yy))
        xy = finite_number(self.xy, "A blur's covariance")
        if xy * xy > xx * yy * (1 + 1e-9):
            raise InputError(f"A blur's xy ({xy:g}) cannot exceed the root of xx · yy in size.")
        if max(xx, yy) > _WIDEST_BLUR**2:
            raise InputError(f"A blur can be at most {_WIDEST_BLUR:g} pixels wide.")
        vars(self).update(xx=xx, yy=yy, xy=xy)

    @property
    def sigma(self) -> float:
        """The root mean square width, in pixels."""
        return float(np.sqrt((self.xx + self.yy) / 2))

    def power_gain(self, wx: ArrayLike, wy: ArrayLike) -> FloatArray:
        """What the blur multiplies a spectrum by, at frequencies in radians per pixel."""
        wx, wy = np.asarray(wx), np.asarray(wy)
        return np.exp(-(self.xx * wx**2 + self.yy * wy**2 + 2 * self.xy * wx * wy))

    def __bool__(self) -> bool:
        return self.xx + self.yy > 0


@dataclass(frozen=True, init=False)
class Acquisition(Tabled):
    """The noise, grain and blur of a scanner: the picture is blur(field + grain) + noise.

    Parameters
    ----------
    noise
        The variance of white noise added after the blur.
    grain
        The variance of white noise that passes through the blur, such as film grain.
    blur
        A `Blur`, or the standard deviation in pixels of a round one.
    """

    noise: float
    grain: float
    blur: Blur

    def __init__(self, noise: float = 0.0, grain: float = 0.0, blur: Blur | float = 0.0) -> None:
        if not isinstance(blur, Blur):
            sigma = min(positive_number(blur, "The blur", or_zero=True), 2 * _WIDEST_BLUR)
            blur = Blur(sigma**2, sigma**2)
        vars(self).update(
            noise=positive_number(noise, "The noise variance", or_zero=True),
            grain=positive_number(grain, "The grain variance", or_zero=True),
            blur=blur,
        )

    def __bool__(self) -> bool:
        return bool(self.noise or self.grain or self.blur)
