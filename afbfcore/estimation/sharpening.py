"""An unsharp mask: the picture, plus some of what a Gaussian blur would take from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft

from afbfcore._types import FloatArray


class Sharpening(NamedTuple):
    amount: float = 0.0
    sigma: float = 0.0
    """The width of the blur, in pixels."""

    def gain(self, squares: FloatArray) -> FloatArray:
        """What it multiplies waves by, given their squared frequencies in rad/px."""
        return 1 - self.amount * np.expm1(-(self.sigma**2) / 2 * squares)

    def applied(self, pixels: FloatArray) -> FloatArray:
        if not self.amount:
            return pixels
        rows, columns = (np.pi * np.arange(side) / side for side in pixels.shape)
        squares = np.add.outer(rows**2, columns**2, dtype=pixels.dtype)
        cosines = fft.dctn(pixels)
        cosines *= self.gain(squares)
        return fft.idctn(cosines, overwrite_x=True)
