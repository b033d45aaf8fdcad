"""What the estimators find in the very picture that was drawn."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import afbfcore as afbf
from afbfapp.pages.design.drawing import Texture
from afbfapp.plots.series import Series
from afbfcore._types import Progress
from afbfcore.model import sketch

_SMOOTH_STEPS = 16  # to follow a function that has no steps of its own
_MOST_STEPS = 64


@dataclass(frozen=True, eq=False)
class Recovery:
    texture: Texture
    variations: afbf.Variations
    fit: afbf.FitResult
    hurst: list[Series]
    topothesy: list[Series]


def recover(texture: Texture, method: str, progress: Progress) -> Recovery:
    """The estimators are told the number of steps, and nothing else about the model."""
    model = texture.design.field
    steps = max(
        function.values.size if isinstance(function, afbf.Steps) else _SMOOTH_STEPS
        for function in (model.hurst, model.topothesy)
    )
    variations = afbf.regress_variations(texture.pixels, order=max(2, model.order + 1))
    fit = afbf.fit(texture.pixels, steps=min(steps, _MOST_STEPS), method=method, progress=progress)
    restated = fit.at_scale(model.scale)
    theta = sketch.outline(restated.field.hurst, restated.field.topothesy)

    def series(name: str) -> Series:
        values = getattr(restated.field, name)(theta)
        if not fit.has_intervals:
            return Series(theta, values, label="Found")
        low, high = getattr(restated, f"{name}_interval")(theta)
        return Series(theta, values, label="Found, 95 %", low=low, high=high)

    level = np.full(theta.shape, variations.hurst)
    apparent = Series(theta, level, label="Apparent H", style="dashed")
    return Recovery(texture, variations, fit, [series("hurst"), apparent], [series("topothesy")])
