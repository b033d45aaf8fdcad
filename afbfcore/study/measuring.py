"""The measurement of one region of an image."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from afbfcore._types import FloatArray, Progress
from afbfcore.errors import Caution, Note, warnings_and_notes
from afbfcore.estimation import Analysis, FitResult, Settings, analyze
from afbfcore.estimation.analysis import estimate_cells
from afbfcore.estimation.exponent import MAMMOGRAM_BAND_MM
from afbfcore.outline import Outline, centred_box
from afbfcore.quantities import cells_of
from afbfcore.study.images import MaskedImage
from afbfcore.study.view import TwinLook

TOPOTHESY_SCALE = 8.0
"""Pixels, at which tables state τ. Near the middle of a fit's scales, τ depends least on β."""

TWIN_SEED = 7919
"""None that a user would pick: a texture simulated with this seed would be its own twin."""

TWIN_SIZE = 512
"""A larger region is shown by its middle: reduced to fit, it would show no texture."""


@dataclass(frozen=True, eq=False)
class Measurement:
    """A region's analysis. Its warnings and notes include those about its file and its placing."""

    analysis: Analysis
    warnings: tuple[Caution, ...]
    mean_grey: float
    used_share: float
    notes: tuple[Note, ...] = ()

    @cached_property
    def estimates(self) -> dict[str, Any]:
        """The cells of its row in any table of several regions, but for warnings and notes."""
        return self.estimates_at(TOPOTHESY_SCALE)

    def estimates_at(self, scale: float) -> dict[str, Any]:
        return cells_of("region", self) | estimate_cells(self.analysis, scale)


@dataclass(frozen=True, eq=False)
class Twins:
    """A region and its resynthesis, with the one grey scale on which to show them."""

    original: FloatArray
    twin: FloatArray
    window: tuple[float, float]
    cropped: bool
    caption: str = ""
    """What the twin keeps of the region, if anything."""


def with_usual_band(settings: Settings, image: MaskedImage) -> Settings:
    """A region cannot tell that it is of a mammogram, whose exponent has a band of its own."""
    is_automatic = settings.exponent_band is settings.exponent_band_mm is None
    if is_automatic and image.is_mammogram and image.spacing:
        return replace(settings, exponent_band_mm=MAMMOGRAM_BAND_MM)
    return settings


def measure(
    image: MaskedImage,
    outline: Outline,
    settings: Settings,
    *,
    warnings: tuple[Caution, ...] = (),
    start: Analysis | None = None,
    progress: Progress | None = None,
) -> Measurement:
    """Analyse a region. ``warnings`` are about its placing, and a ``start`` makes a preview."""
    pixels, used = image.cut(outline)
    settings = with_usual_band(settings, image)
    analysis = analyze(
        pixels, mask=used, spacing=image.spacing, settings=settings, start=start, progress=progress
    )
    warnings, notes = warnings_and_notes(
        image.warnings + warnings + analysis.warnings + analysis.notes
    )
    brightness, share = float(pixels.mean(where=used)), float(used.mean())
    return Measurement(analysis, warnings, brightness, share, notes)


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
