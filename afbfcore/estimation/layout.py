"""A compact copy of a fitted picture, from which a twin takes its long waves."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from afbfcore._types import BoolArray, FloatArray
from afbfcore.errors import InputError

Part = tuple[slice, slice]
"""Rows and columns of a picture."""

# The last code of 16 bits marks a masked pixel.
_MASKED = 2**16 - 1

_GAUSSIAN = np.exp(-(np.arange(-2, 3) ** 2) / 2)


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
        step = float(2 ** np.ceil(np.log2((span or 1) / (_MASKED - 1))))
        levels = pixels - black
        levels *= 1 / step
        codes = np.rint(levels, out=levels).astype(np.uint16)
        codes[~mask] = _MASKED
        return cls(codes, black, step, box)

    def around(self, part: Part, reach: FloatArray) -> tuple[FloatArray, Part]:
        """The pixels of a part and of a margin, NaN where masked; and the part's place in them."""
        spans, beyond, within = [], [], []
        for side, held, margin, count in zip(part, self.box, reach, self.codes.shape, strict=True):
            start, stop = side.start - held.start, side.stop - held.start
            first = int(min(start, max(start - margin, 0)))
            last = int(max(stop, min(stop + margin, count)))
            beyond.append((max(-first, 0), max(last - count, 0)))
            spans.append(slice(max(first, 0), max(first, 0) + last - first))
            within.append(slice(start - first, stop - first))
        codes = np.pad(self.codes, beyond, constant_values=_MASKED)[spans[0], spans[1]]
        pixels = self.step * codes
        pixels += self.black
        pixels[codes == _MASKED] = np.nan
        return pixels, (within[0], within[1])


def middle_part(shape: tuple[int, ...], whole: tuple[int, ...]) -> Part:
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
    sums, shares = _halved(np.where(known, pixels, 0)), _halved(known.astype(pixels.dtype))
    coarse = spread_into_gaps(sums / np.where(shares > 0, shares, np.nan))
    rows, columns = pixels.shape
    return np.where(known, pixels, _doubled(_doubled(coarse.T, columns).T, rows))


def _halved(layer: FloatArray) -> FloatArray:
    """Blurred, at every other row and column."""
    weights = (_GAUSSIAN / _GAUSSIAN.sum()).astype(layer.dtype)
    padded = np.pad(layer, 2, "symmetric")
    for side in layer.shape:
        padded = reduce(np.add, (w * padded[k : k + side : 2] for k, w in enumerate(weights))).T
    return padded


def _doubled(layer: FloatArray, rows: int) -> FloatArray:
    """With the mean of each two rows between them."""
    doubled = layer.repeat(2, axis=0)[:rows]
    doubled[1:-1:2] = (doubled[:-2:2] + doubled[2::2]) / 2
    return doubled
