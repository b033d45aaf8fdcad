"""The measurement of one region of an image."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from afbfcore._types import FloatArray, Progress
from afbfcore.errors import Caution
from afbfcore.estimation import Analysis, Settings, analyze
from afbfcore.estimation.analysis import estimate_cells
from afbfcore.outline import Outline, centred_box
from afbfcore.quantities import cells_of
from afbfcore.study.images import MaskedImage

TOPOTHESY_SCALE = 8.0
"""Pixels, at which tables state τ. Near the middle of a fit's scales, τ depends least on β."""

TWIN_SEED = 7919
"""None that a user would pick: a texture simulated with this seed would be its own twin."""

# A larger region is shown by its middle: reduced to fit, it would show no texture.
_TWIN_SIZE = 512


@dataclass(frozen=True, eq=False)
class Measurement:
    """A region's analysis. ``warnings`` also holds those about its file and its placing."""

    analysis: Analysis
    warnings: tuple[Caution, ...]
    mean_grey: float
    used_share: float

    @cached_property
    def estimates(self) -> dict[str, Any]:
        """The cells of its row in any table of several regions, but for the warnings."""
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
    analysis = analyze(
        pixels, mask=used, spacing=image.spacing, settings=settings, start=start, progress=progress
    )
    warnings = image.warnings + warnings + analysis.warnings
    return Measurement(analysis, warnings, float(pixels.mean(where=used)), float(used.mean()))


def twins(image: MaskedImage, outline: Outline, analysis: Analysis, match_histogram: bool) -> Twins:
    pixels, used = image.cut(outline)
    step = max(1, min(used.shape) // _TWIN_SIZE)
    y, x = step * np.nan_to_num(ndimage.center_of_mass(used[::step, ::step]))
    middle = centred_box(x, y, _TWIN_SIZE, used.shape).slices(used.shape)
    original = np.where(used[middle], pixels[middle], np.nan)
    twin = analysis.fit.resynthesize(
        original.shape, seed=TWIN_SEED, match_histogram=match_histogram
    )
    twin = np.where(used[middle], twin, np.nan)
    black, white = np.nanpercentile(original, [0.2, 99.8]) if used[middle].any() else (0, 1)
    return Twins(original, twin, (float(black), float(white)), original.shape != used.shape)
