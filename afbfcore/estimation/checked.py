"""A region that has been checked once, for the estimators that take any scale of grey levels."""

from __future__ import annotations

from typing import NamedTuple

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
    uncropped, spacing = check_image(image, mask, any_scale=True), check_spacing(spacing)
    portion(progress)(0.0)
    return scaled(uncropped, spacing)


def scaled(uncropped: tuple[FloatArray, BoolArray], spacing: Spacing | None) -> Checked:
    """From what `check_image` gave, which is left as it is."""
    pixels, usable = crop_to_mask(*uncropped)
    far = tuple(outliers(pixels, usable))
    unit = float(max(pixels.max(), -pixels.min()))
    return Checked(pixels / unit, usable, unit, spacing, far)
