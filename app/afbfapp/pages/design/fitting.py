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
_LARGER = "A larger picture would tell more."
# The fit's own warnings speak of scans, regions and controls that this page does not have.
_WARNINGS = {
    "at-bound": "In some directions the fit's β is at its bound: read it as a limit there.",
    "banding": "The fit took lines of this picture for banding, and took them out.",
    "empty-steps": "The fit finds no texture in some steps, so its β means nothing there.",
    "levels-off": "The texture levels off, as noise or a short outer scale makes it do, so the "
    "fit has few scales to find β from.",
    "noise": "The picture is mostly noise, so the fit barely determines β.",
    "not-converged": "The fit stopped before it had settled.",
    "periodic": "The fit took a wave of this picture for a periodic pattern, and left it out.",
    "poor-fit": "The fit follows this picture poorly, so its β and τ may be wrong.",
    "scale-range": "The fit's β changes from fine to coarse scales, so its intervals can miss.",
    "sharpened": "The fit took this picture's fine waves for sharpening, and set that apart.",
    "slope": "The longest waves swamp this picture, so the fit's β may be off.",
    "small-region": f"The picture is small: the fit's β may be off by 0.1 or more. {_LARGER}",
    "specks": "The fit took spots of this picture for specks of dust.",
    "uneven": "The picture's contrast is uneven, so the fit's intervals can miss.",
    "vague": f"The picture holds too few scales to be sure of β. {_LARGER}",
}
_OTHER_WARNING = "This picture is unlike those that the fit expects, so its intervals can miss."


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
        codes = {_WARNINGS.get(one.code, _OTHER_WARNING): one.code for one in self.fit.warnings}
        return [*own, *(afbf.Caution(text, code) for text, code in codes.items())]


def fit_texture(texture: Texture, method: MethodName, progress: Progress) -> TextureFit:
    """The estimators are told the number of steps, and nothing else about the model."""
    model = texture.design.field
    steps = max(
        function.values.size if isinstance(function, afbf.Steps) else _SMOOTH_STEPS
        for function in (model.hurst, model.topothesy)
    )
    steps = min(steps, _MOST_STEPS)
    try:
        variations = afbf.regress_variations(texture.pixels, order=max(2, model.order + 1))
        fit = afbf.fit(texture.pixels, steps=steps, method=method, progress=progress)
    except afbf.InputError as error:
        raise afbf.InputError(
            f"Recover cannot fit {steps} steps to this picture: it is too small, too smooth or "
            "too faint. Enlarge it under Picture, or change the sketch."
        ) from error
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
