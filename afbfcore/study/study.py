"""A study: the images, masks, regions, settings, notes and results of one review."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from afbfcore._types import BoolArray, FloatArray, Shape, Spacing
from afbfcore.errors import Caution
from afbfcore.outline import Outline


@dataclass(frozen=True)
class Region:
    """A named part of an image. ``result`` is the record of its analysis, if that was finished."""

    outline: Outline
    name: str
    colour: str
    notes: str = ""
    result: Mapping[str, Any] | None = None


@dataclass(frozen=True, eq=False)
class StudyImage:
    """One image of a study. Nothing of its file's header is kept but the geometry and display.

    Attributes
    ----------
    alias
        What tables and reports call it, in place of its path.
    checksum
        Of the pixels (see `checksum`), so that a copy with another header is still recognised.
    path, frame, frames
        Where it was read from, and which slice of how many. An upload has no path.
    pixels
        None if the study only refers to the file, or the file was not found.
    mask, use_mask
        True where a pixel may be used; and whether that is applied.
    automatic_mask
        Whether the mask is the tissue as it was found, unedited, and so is only for these pixels.
    mirrored
        Shown and analysed flipped from left to right, for comparison with the other side.
    window
        The values shown as black and white.
    """

    alias: str
    checksum: str
    shape: Shape
    path: str | None = None
    frame: int = 0
    frames: int = 1
    pixels: FloatArray | None = None
    spacing: Spacing | None = None
    mask: BoolArray | None = None
    use_mask: bool = True
    automatic_mask: bool = False
    mirrored: bool = False
    window: tuple[float, float] = (0.0, 1.0)
    warnings: tuple[Caution, ...] = ()
    regions: tuple[Region, ...] = ()

    @property
    def applied_mask(self) -> BoolArray | None:
        return self.mask if self.use_mask else None


@dataclass(frozen=True, eq=False)
class Study:
    """``settings`` are those of the analysis; ``view`` is what the page was showing."""

    images: tuple[StudyImage, ...] = ()
    title: str = ""
    notes: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    view: Mapping[str, Any] = field(default_factory=dict)


def checksum(pixels: FloatArray) -> str:
    """SHA-256 of an image's shape and values, whatever type holds them.

    >>> checksum(np.eye(3)) == checksum(np.eye(3, dtype="float32"))
    True
    """
    digest = hashlib.sha256(np.array(pixels.shape, "<i8").tobytes())
    for row in pixels:
        # NaN and zero each have several bit patterns.
        digest.update(np.where(np.isnan(row), np.nan, row + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()
