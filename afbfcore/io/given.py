"""An image as a caller gives it: an array, a `Scan` or a path."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._types import BoolArray
from afbfcore.errors import Caution
from afbfcore.io.images import read_image
from afbfcore.io.masks import mask_for
from afbfcore.io.scan import Scan, known_pixels
from afbfcore.model.checks import real_image
from afbfcore.outline import Outline
from afbfcore.region import Box

ImageLike: TypeAlias = ArrayLike | Scan | str | os.PathLike[str]
MaskLike: TypeAlias = ArrayLike | str | os.PathLike[str] | Box | Outline


def scan_of(image: ImageLike) -> Scan | None:
    """None for an array."""
    if isinstance(image, str | os.PathLike):
        return read_image(image)
    return image if isinstance(image, Scan) else None


def mask_in_file(
    image: ImageLike, path: str | os.PathLike[str]
) -> tuple[BoolArray, tuple[Caution, ...]]:
    """`mask_for`, for an image that may be a bare array."""
    if (scan := scan_of(image)) is None:
        shape = pixels_of(image).shape
        scan = Scan(np.zeros(shape), np.ones(shape, bool))
    return mask_for(scan, path)


def is_one_image(given: Any) -> bool:
    """Or else it holds several: it is a list, a stack, a column of paths or a generator."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return True
    if isinstance(given, list | tuple):
        is_file = bool(given) and isinstance(given[0], str | os.PathLike | Scan)
        return bool(given) and not is_file and np.ndim(given[0]) < 2
    if not hasattr(given, "__array__"):
        return False
    array = np.asarray(given)
    return array.ndim != 3 and array.dtype.kind not in "OU"


def pixels_of(image: ImageLike) -> np.ndarray:
    """A 2-D array of real numbers, with NaN where a file has no value."""
    scan = scan_of(image)
    return known_pixels(scan) if scan else real_image(image)  # type: ignore[arg-type]
