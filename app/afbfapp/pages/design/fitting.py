"""What the estimators find in the very picture that was drawn."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import afbfcore as afbf
from afbfapp.pages.design.drawing import Texture
from afbfcore._types import Progress
from afbfcore.charts import Series
from afbfcore.estimation import MethodName
from afbfcore.model import common_edges, sketch
from afbfcore.quantities import QUANTITIES

_SMOOTH_STEPS = 16  # to follow a function that has no steps of its own
_MOST_STEPS = 64
_UNEQUAL_STEPS = (
    "The sketch changes inside the fit's equal steps, so the fit and its intervals can miss "
    "there, and with them the Hurst index."
)


@dataclass(frozen=True, eq=False)
class TextureFit:
    """A fit of a drawn texture, with its curves to lay over the sketched β and τ."""

    texture: Texture
    variations: afbf.Variations
    fit: afbf.FitResult
    hurst: list[Series]
    topothesy: list[Series]

    @property
    def warnings(self) -> list[afbf.Caution]:
        """First, what the fit cannot know: that it could not have found this model."""
        model, found = self.texture.design.field, self.fit.field.hurst
        own = []
        if model.modulation or model.features().hurst_maximum >= 1:
            text = "The fit assumes β below 1, and one τ for all wavelengths."
            own.append(afbf.Caution(text, "beyond-the-fit"))
        elif common_edges(found, model.hurst, model.topothesy).size > common_edges(found).size:
            own.append(afbf.Caution(_UNEQUAL_STEPS, "unequal-steps"))
        return [*own, *self.fit.warnings]


def fit_texture(texture: Texture, method: MethodName, progress: Progress) -> TextureFit:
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
    apparent = Series(theta, level, label=QUANTITIES["apparent_h"].label, style="dashed")
    return TextureFit(texture, variations, fit, [series("hurst"), apparent], [series("topothesy")])
