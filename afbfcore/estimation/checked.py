"""A region that has been checked once, for the estimators that take any scale of grey levels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._progress import portion
from afbfcore._types import BoolArray, FloatArray, Progress, Spacing
from afbfcore.errors import Caution
from afbfcore.estimation.inputs import check_image, check_spacing, crop_to_mask, outliers


class Checked(NamedTuple):
    pixels: FloatArray
    """Over ``unit``, so that none is larger than 1 and no square overflows."""
    mask: BoolArray
    unit: float
    spacing: Spacing | None
    outliers: tuple[Caution, ...]


def checked(
    image: ArrayLike,
    mask: ArrayLike | None,
    spacing: float | Spacing | None,
    progress: Progress | None = None,
) -> Checked:
    pixels, usable = crop_to_mask(*check_image(image, mask, any_scale=True))
    spacing = check_spacing(spacing)
    portion(progress)(0.0)
    far = tuple(outliers(pixels, usable))
    unit = float(max(pixels.max(), -pixels.min()))
    pixels = np.ascontiguousarray(pixels)
    pixels /= unit
    return Checked(pixels, usable, unit, spacing, far)
