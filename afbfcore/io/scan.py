"""An image as it comes out of a file."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from afbfcore._shown import Shown
from afbfcore._types import BoolArray, FloatArray, Spacing
from afbfcore.errors import Caution, InputError
from afbfcore.io.grid import Grid

# Rec. 601 luma, which is what image editors and JPEG call grey.
_RED_SHARE, _BLUE_SHARE = 0.299, 0.114

SAME_SPACING = 0.02
"""Headers round their spacing, and resampling by less than this would only blur."""

LOSSY = Caution(
    "The image has been through lossy compression, which alters the finest texture. "
    "Use the original if you have it.",
    "lossy",
)


@dataclass(frozen=True, eq=False, repr=False)
class Scan(Shown):
    """Grey levels, and what their file says about them. It holds no patient identifier.

    Attributes
    ----------
    pixels
        2-D float64, row 0 on top, larger meaning brighter, in the file's own grey levels.
    mask
        False where the file has no value: padding, a shutter, transparency or NaN.
    spacing
        Millimetres per row and per column, or None. ``spacing_source`` says where it is from.
    window
        The grey levels that the file would show as black and as white. For display only.
    frame, frames
        Which slice or page this is, from 0, and how many the file holds.
    is_mammogram
        What the header says, or None when it does not tell.
    side, view
        "left" or "right"; "CC", "MLO" and so on; None when unknown.
    patient
        A pseudonymous key, the same for all the images of one patient.
    mammogram_kind
        What sets a mammogram apart from a plain view, as in "spot compression, magnified"; or "".
    """

    pixels: FloatArray
    mask: BoolArray
    spacing: Spacing | None = None
    spacing_source: str | None = None
    window: tuple[float, float] | None = None
    warnings: tuple[Caution, ...] = ()
    format: str = ""
    name: str = ""
    frame: int = 0
    frames: int = 1
    is_mammogram: bool | None = None
    side: str | None = None
    view: str | None = None
    patient: str | None = None
    mammogram_kind: str = ""
    _grid: Grid | None = None

    def __repr__(self) -> str:
        rows, columns = self.pixels.shape
        return f"<Scan: {self.format}, {columns} × {rows} pixels, spacing {self.spacing}>"


def known_pixels(scan: Scan) -> FloatArray:
    """The pixels, with NaN where the file has no value, so that padding never passes for tissue."""
    return scan.pixels if scan.mask.all() else np.where(scan.mask, scan.pixels, np.nan)


def grey_and_mask(samples: np.ndarray) -> tuple[FloatArray, BoolArray]:
    """Grey levels and usable pixels of grey or RGB samples, either with or without alpha."""
    if samples.dtype.kind not in "biuf":
        what = "complex numbers" if samples.dtype.kind == "c" else "something other than numbers"
        raise InputError(f"It holds {what}, and an image needs real ones.")
    channels = np.moveaxis(np.atleast_3d(samples), -1, 0)
    with np.errstate(invalid="ignore", over="ignore"):
        if len(channels) < 3:
            pixels = channels[0].astype(np.float64, order="C")
        else:
            # Written from green outwards, so that equal channels give exactly their value.
            pixels = channels[1].astype(np.float64, order="C")
            for channel, share in ((0, _RED_SHARE), (2, _BLUE_SHARE)):
                difference = np.subtract(channels[channel], channels[1], dtype=np.float64)
                difference *= share
                pixels += difference
    mask = np.isfinite(pixels)
    pixels[~mask] = np.nan
    if len(channels) in (2, 4):
        mask &= channels[-1] > 0
    return pixels, mask


def valid_spacing(values: Any) -> Spacing | None:
    """Two positive lengths, or None: headers often hold zeros, blanks or a single number."""
    try:
        lengths = [float(value) for value in np.atleast_1d(values)]
    except (TypeError, ValueError):
        return None
    if len(lengths) in (1, 2) and all(0 < length < math.inf for length in lengths):
        return lengths[0], lengths[-1]
    return None


def same_spacing(one: Spacing, other: Spacing) -> bool:
    return bool(np.abs(np.divide(one, other) - 1).max() <= SAME_SPACING)


def spacing_in_words(spacing: Spacing | None) -> str:
    """What follows "pixels of": their width, then their height if it differs."""
    if spacing is None:
        return "unknown size"
    return " × ".join(dict.fromkeys(f"{length:.3g}" for length in spacing[::-1])) + " mm"


def choose_frame(
    frame: int | None, frames: int, noun: str, *, default: int = 0
) -> tuple[int, tuple[Caution, ...]]:
    """The frame to read, and a warning if it was one of several and nobody chose it."""
    if frame is None:
        text = f"The file holds {frames} {noun}s, numbered from 0. This is {noun} {default}."
        return default, (Caution(text, "frames"),) if frames > 1 else ()
    if not 0 <= frame < frames:
        held = f"{frames} {noun}s, numbered from 0" if frames > 1 else f"only {noun} 0"
        raise InputError(f"There is no {noun} {frame}: it holds {held}.")
    return int(frame), ()
