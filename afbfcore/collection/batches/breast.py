"""The way a mammogram's breast faces, and its fibres' direction as if it faced right."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from afbfcore.errors import InputError
from afbfcore.estimation import FitResult
from afbfcore.mammography import as_facing_right, facing, tissue_mask
from afbfcore.study import MaskedImage


class BreastOrientation(NamedTuple):
    """In degrees. The interval is centred on the value, so it may pass ±90°."""

    degrees: float | None = None
    interval: tuple[float, float] | None = None


def breast_faces(image: MaskedImage) -> str:
    """Empty if it is no mammogram, or if its outline does not tell, as in a cutting from one."""
    if not image.is_mammogram:
        return ""
    try:  # a mask from a file may be of a lesion
        found = image.mask if image.automatic_mask else None
        return facing(tissue_mask(image.require_pixels()) if found is None else found)
    except InputError:
        return ""


def breast_orientation(fit: FitResult, faces: str) -> BreastOrientation:
    if not faces:
        return BreastOrientation()
    degrees = float(np.degrees(as_facing_right(fit.orientation, faces)))
    if not fit.has_intervals:
        return BreastOrientation(degrees)
    margin = float(np.degrees(np.ptp(fit.orientation_interval()))) / 2
    return BreastOrientation(degrees, (degrees - margin, degrees + margin))
