"""A region beside its twin."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from afbfcore._types import FloatArray
from afbfcore.estimation import Analysis, FitResult
from afbfcore.outline import Outline, centred_box
from afbfcore.study.images import MaskedImage
from afbfcore.study.view import TwinLook

TWIN_SEED = 7919
"""None that a user would pick: a texture simulated with this seed would be its own twin."""

TWIN_SIZE = 512
"""A larger region is shown by its middle: reduced to fit, it would show no texture."""


@dataclass(frozen=True, eq=False)
class Twins:
    """A region and its resynthesis, with the one grey scale on which to show them."""

    original: FloatArray
    twin: FloatArray
    window: tuple[float, float]
    cropped: bool
    caption: str = ""
    """What the twin keeps of the region, if anything."""


def twins(image: MaskedImage, outline: Outline, analysis: Analysis, look: TwinLook) -> Twins:
    pixels, used = image.cut(outline)
    step = max(1, min(used.shape) // TWIN_SIZE)
    y, x = step * np.nan_to_num(ndimage.center_of_mass(used[::step, ::step]))
    middle = centred_box(x, y, TWIN_SIZE, used.shape).slices(used.shape)
    original = np.where(used[middle], pixels[middle], np.nan)
    twin = analysis.fit._resynthesize_part(middle, seed=TWIN_SEED, **look._asdict())
    twin = np.where(used[middle], twin, np.nan)
    black, white = np.nanpercentile(original, [0.2, 99.8]) if used[middle].any() else (0, 1)
    width, unit = (image.spacing[1], "mm") if image.spacing else (1, "px")
    kept = f"keeping waves above {look.keep_above * width:.3g} {unit}" if look.keep_above else ""
    return Twins(original, twin, (float(black), float(white)), original.shape != used.shape, kept)


def whole_twin(fit: FitResult, look: TwinLook) -> FloatArray:
    """The twin that is saved: of all the region's box, whatever its size and its mask."""
    return fit.resynthesize(seed=TWIN_SEED, **look._asdict())
