"""A compact copy of a fitted picture, from which a twin takes its long waves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from afbfcore._types import BoolArray, FloatArray, Shape
from afbfcore.errors import InputError

Part = tuple[slice, slice]
"""Rows and columns of a picture."""

# The last code of 16 bits marks a masked pixel.
_MASKED = 2**16 - 1


@dataclass(frozen=True, eq=False, repr=False)
class Layout:
    """A picture's usable pixels in two bytes each, since pages hold many fits at once."""

    codes: np.ndarray
    black: float
    step: float
    box: Part
    """Where the codes lie in the picture."""

    @classmethod
    def of(cls, pixels: FloatArray, mask: BoolArray, box: Part) -> Layout:
        black = float(pixels.min())
        span = float(pixels.max()) - black
        # A power of two keeps whole grey levels exact.
        step = float(2 ** np.ceil(np.log2(span / (_MASKED - 1))))
        codes = np.rint((pixels - black) / step).astype(np.uint16)
        codes[~mask] = _MASKED
        return cls(codes, black, step, box)

    def around(self, part: Part, reach: FloatArray) -> tuple[FloatArray, Part]:
        """The pixels of a part and of a margin, NaN where masked; and the part's place in them."""
        spans, within = [], []
        for side, held, margin, count in zip(part, self.box, reach, self.codes.shape, strict=True):
            start, stop = side.start - held.start, side.stop - held.start
            first = int(min(start, max(start - margin, 0)))
            spans.append(np.arange(first, int(max(stop, min(stop + margin, count)))))
            within.append(slice(start - first, stop - first))
        rows, columns = spans
        codes = self.codes.take(rows, 0, mode="clip").take(columns, 1, mode="clip")
        codes[(rows < 0) | (rows >= len(self.codes))] = _MASKED
        codes[:, (columns < 0) | (columns >= self.codes.shape[1])] = _MASKED
        pixels = np.where(codes == _MASKED, np.nan, self.black + self.step * codes)
        return pixels, (within[0], within[1])


def middle_part(shape: Shape, whole: Shape) -> Part:
    if shape[0] > whole[0] or shape[1] > whole[1]:
        raise InputError(
            f"A twin that keeps the picture's waves cannot be larger than the picture: "
            f"{shape[1]} × {shape[0]} pixels were asked of {whole[1]} × {whole[0]}."
        )
    top, left = (whole[0] - shape[0]) // 2, (whole[1] - shape[1]) // 2
    return slice(top, top + shape[0]), slice(left, left + shape[1])


def spread_into_gaps(pixels: FloatArray) -> FloatArray:
    """Fill NaN smoothly, each from the finest level of a pyramid that has values near it."""
    known = np.isfinite(pixels)
    if known.all():
        return pixels
    sums, shares = (
        ndimage.gaussian_filter(layer, 1, truncate=2)[::2, ::2]
        for layer in (np.where(known, pixels, 0), known.astype(float))
    )
    coarse = spread_into_gaps(sums / np.where(shares > 0, shares, np.nan))
    doubled = coarse.repeat(2, axis=0).repeat(2, axis=1)[: len(pixels), : pixels.shape[1]]
    # A box of two pixels turns the repeats into linear interpolation.
    return np.where(known, pixels, ndimage.uniform_filter(doubled, 2, origin=-1))
