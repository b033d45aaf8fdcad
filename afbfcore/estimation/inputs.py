"""The checks that every estimator makes on its input."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._types import BoolArray, FloatArray, Spacing
from afbfcore.errors import InputError
from afbfcore.model.checks import boolean_mask, real_image
from afbfcore.region import SMALLEST_SIDE

# Pixels this close, relative to their size, differ by rounding alone.
_ROUNDING = 1e-12


def check_image(
    image: ArrayLike, mask: ArrayLike | None = None, *, smallest: int = SMALLEST_SIDE
) -> tuple[FloatArray, BoolArray]:
    """Return a float64 copy of the pixels, all finite, and the mask of those to use.

    NaN, infinities and the hidden entries of a masked array count as masked. Masked pixels take
    the mean of the others, so that what lay under the mask can never reach a result. A region
    needs ``smallest`` pixels each way, and as many in all as half such a square.
    """
    pixels = np.array(real_image(image), dtype=np.float64, order="C")
    if min(pixels.shape) < smallest:
        raise InputError(
            f"The region is too small: {pixels.shape[1]} × {pixels.shape[0]} pixels. "
            f"It needs at least {smallest} × {smallest}."
        )
    usable = np.isfinite(pixels)
    if np.ma.isMaskedArray(image):
        usable &= ~np.ma.getmaskarray(image)
    if mask is not None:
        usable &= boolean_mask(mask, pixels.shape)

    count, needed = int(np.count_nonzero(usable)), smallest**2 // 2
    if count == 0:
        raise InputError("The region is empty: every pixel is masked or not a number.")
    if count < needed:
        raise InputError(
            f"The region is too small: the mask leaves {count} pixels. It needs at least {needed}."
        )
    low = pixels.min(where=usable, initial=np.inf)
    high = pixels.max(where=usable, initial=-np.inf)
    if high - low <= _ROUNDING * max(abs(low), abs(high)):
        raise InputError(f"The region is flat: every pixel is {low:g}, so it has no texture.")
    if count < usable.size:
        pixels[~usable] = pixels.mean(where=usable)
    return pixels, usable


def check_spacing(spacing: float | Spacing | None) -> Spacing | None:
    """Millimetres per row and per column. One number stands for square pixels."""
    if spacing is None:
        return None
    try:
        row, column = np.broadcast_to(np.asarray(spacing, dtype=float), 2)
    except (TypeError, ValueError):
        row = column = np.nan
    if not (0 < row < np.inf and 0 < column < np.inf):
        raise InputError(
            f"The spacing must be one or two positive numbers (mm per row and per column), "
            f"not {spacing!r}."
        )
    return float(row), float(column)


def pixel_aspect(spacing: Spacing | None) -> float:
    """A pixel's height over its width.

    Estimators measure lengths in pixel widths and angles on the object, so a lag of ``dy`` rows
    is ``dy * aspect`` long.
    """
    return 1.0 if spacing is None else spacing[0] / spacing[1]


def bounding_box(mask: BoolArray) -> tuple[slice, slice]:
    """The index of the smallest rectangle that holds every usable pixel."""
    rows, columns = np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def crop_to_mask(pixels: FloatArray, mask: BoolArray) -> tuple[FloatArray, BoolArray]:
    """Views of the `bounding_box`."""
    box = bounding_box(mask)
    return pixels[box], mask[box]
