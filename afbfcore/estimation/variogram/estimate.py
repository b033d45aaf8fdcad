"""The variogram fit, as a method of `fit`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from afbfcore._progress import portion
from afbfcore._types import BoolArray, FloatArray, Progress, Spacing
from afbfcore.errors import InputError
from afbfcore.estimation.diagnostics import unevenness
from afbfcore.estimation.fit_result import Estimate
from afbfcore.estimation.inputs import pixel_aspect
from afbfcore.estimation.spectral.restart import Restart
from afbfcore.estimation.variogram.empirical import DEFAULT_MAX_LAG
from afbfcore.estimation.variogram.fitting import LONGEST_LAG, fit_variogram
from afbfcore.model.angular import equal_edges, midpoints, wrap

if TYPE_CHECKING:
    from afbfcore.estimation.settings import Settings


def check(settings: Settings) -> None:
    if settings.acquisition:
        raise InputError('The variogram method cannot share an acquisition. Use method="spectral".')
    has_outer_scale = settings.outer_scale not in (None, np.inf)
    if settings.noise or settings.grain or settings.blur or settings.sharpening or has_outer_scale:
        raise InputError(
            "The variogram method fits white noise or none, and no grain, blur or outer scale, "
            'nor sharpening. To set those, use method="spectral".'
        )


def estimate(
    pixels: FloatArray,
    mask: BoolArray,
    spacing: Spacing | None,
    settings: Settings,
    start: Restart | None,
    progress: Progress,
) -> Estimate:
    """The coarsest scale is its longest lag. It makes no use of a ``start``."""
    longest = settings.scale_range[1] if settings.scale_range else DEFAULT_MAX_LAG
    found = fit_variogram(
        pixels,
        steps=settings.steps,
        mask=mask,
        spacing=spacing,
        max_lag=int(np.clip(longest, 4, LONGEST_LAG)),
        noise=settings.noise is None,
        progress=portion(progress, 0, 0.9),
    )
    field = found.field
    lengths = np.hypot(found.lags[:, 0], found.lags[:, 1] * pixel_aspect(spacing))
    theta = midpoints(equal_edges(180))
    variation = field.semivariogram(field.scale * np.cos(theta), field.scale * np.sin(theta))
    direction = np.angle(variation @ np.exp(2j * theta)) / 2
    return Estimate(
        field,
        found.acquisition,
        (float(lengths.min()), float(lengths.max())),
        float(wrap(direction + np.pi / 2)),
        (*unevenness(pixels, mask), *found.warnings),
    )
