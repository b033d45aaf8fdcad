"""The measurement of one region of an image."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from afbfcore._types import BoolArray, FloatArray, Progress
from afbfcore.errors import Caution, Note, warnings_and_notes
from afbfcore.estimation import Analysis, Settings, analyze
from afbfcore.estimation.analysis import estimate_cells
from afbfcore.estimation.diagnostics import grey_levels
from afbfcore.estimation.illumination.flattening import illumination_under
from afbfcore.estimation.opening import for_mammogram, without_lamp
from afbfcore.outline import Outline
from afbfcore.quantities import cells_of
from afbfcore.study.images import MaskedImage

TOPOTHESY_SCALE = 8.0
"""Pixels, at which tables state τ. Near the middle of a fit's scales, τ depends least on β."""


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


def with_defaults_for(settings: Settings, image: MaskedImage) -> Settings:
    """The settings with a mammogram's defaults, if it is one."""
    return for_mammogram(settings, image.spacing) if image.is_mammogram else settings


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
    settings = with_defaults_for(settings, image)
    with image.admitting_guess():
        pixels, used = image.cut(outline)
        analysis = analyze(
            pixels,
            mask=used,
            spacing=image.spacing,
            settings=settings,
            start=start,
            progress=progress,
        )
    if flat := image.lighting.flat_field:
        # Clipping and rounding no longer show once the pixels are divided.
        recorded = (
            () if start else grey_levels(np.sort(image.cut(outline, as_recorded=True)[0][used]))
        )
        warnings += (flat.note, *(one for one in recorded if one not in analysis.warnings))
    warnings, notes = warnings_and_notes(
        image.cautions + warnings + analysis.warnings + analysis.notes
    )
    if image.is_mammogram:
        warnings = without_lamp(warnings)
    brightness, share = float(pixels.mean(where=used)), float(used.mean())
    return Measurement(analysis, warnings, brightness, share, notes)


def evenly_cut(
    image: MaskedImage, outline: Outline, settings: Settings
) -> tuple[FloatArray, BoolArray]:
    """`MaskedImage.cut`, flattened as `measure` flattens it under these settings."""
    pixels, used = image.cut(outline)
    light = illumination_under(with_defaults_for(settings, image), pixels, used)
    return light.removed(pixels) if light else pixels, used


def as_analysed(
    shown: FloatArray,
    image: MaskedImage,
    outline: Outline,
    settings: Settings,
    middle: tuple[slice, slice],
) -> FloatArray:
    """The ``middle`` of a region as it is ``shown``, with the illumination that `measure` left."""
    if settings.flatten == "off" and not image.lighting.flat_field:
        return shown
    (pixels, used), (rows, columns) = image.cut(outline), middle
    left = outline.box.width - columns.stop if image.mirrored else columns.start
    part = pixels[rows, left : left + shown.shape[1]]
    if light := illumination_under(settings, pixels, used):
        part = light.removed(part, rows.start, left)
    return np.where(np.isnan(shown), np.nan, part)
