"""The pectoral muscle."""

from __future__ import annotations

import numpy as np

from afbfcore._blocks import to_pixels
from afbfcore._types import BoolArray, FloatArray
from afbfcore.mammography.breast import find_breast
from afbfcore.mammography.muscle_and_fat import muscle_and_folds
from afbfcore.mammography.thumbnail import thumbnail_of


def find_muscle(pixels: FloatArray) -> BoolArray:
    levels, factor = thumbnail_of(pixels)
    if (outline := find_breast(levels)) is None:
        return np.zeros(pixels.shape, dtype=bool)
    found = muscle_and_folds(outline.polarity * levels, outline.inside)
    return to_pixels(found, factor, pixels.shape) > 0.5
