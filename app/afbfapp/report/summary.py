"""Results in words: the same on the page, in the terminal and in a report."""

from __future__ import annotations

from typing import Any

import numpy as np

import afbfcore as afbf
from afbfcore.charts import signed
from afbfcore.collection import NoveltyModel
from afbfcore.quantities import CARDS, QUANTITIES, SIGNIFICANCE, Reading, p_value
from afbfcore.study import Task

DISCLAIMER = "For research and teaching. Not a medical device: nothing here is a diagnosis."

TABLED = tuple(one for one in CARDS if one.tabled)
"""What a table of several regions shows."""

DIFFERENCES = {
    QUANTITIES[column].label: column.removesuffix("_degrees")
    for column in ("mean_hurst", "hurst_index", "hurst_range", "orientation_degrees")
}
"""The attributes of a `Comparison`, by their labels."""


def length(pixels: float, spacing: tuple[float, float] | None) -> str:
    return f"{pixels:.3g} px" + (f" ({pixels * spacing[1]:.3g} mm)" if spacing else "")


def scale_range(fit: afbf.FitResult) -> str:
    text = "{:.3g} to {:.4g} px".format(*(round(end, 1) for end in fit.scale_range))
    millimetres = fit.scale_range_mm
    return text + (" ({:.3g} to {:.3g} mm)".format(*millimetres) if millimetres else "")


def acquisition(fit: afbf.FitResult) -> dict[str, str]:
    """What the fit found besides the texture, under the names of the settings that fix it."""
    found, outer = fit.acquisition, fit.field.outer_scale
    return {
        "noise": f"{found.noise:.3g}" if found.noise else "none",
        "grain": f"{found.grain:.3g}" if found.grain else "none",
        "blur": length(found.blur.sigma, fit.spacing) if found.blur else "none",
        "outer_scale": length(outer, fit.spacing) if outer else "none",
    }


def differences(comparison: afbf.Comparison) -> dict[str, Reading]:
    """The second region less the first."""

    def figure(difference: tuple[Any, ...], is_angle: bool) -> Reading:
        factor, spec, unit = (180 / np.pi, "+z.0f", "°") if is_angle else (1, "+z.2f", "")
        value, low, high = (
            None if part is None else signed(factor * part, spec) + unit for part in difference
        )
        return Reading(value, f"{low} to {high}" if low else "")

    return {
        label: figure(getattr(comparison, name), name == "orientation")
        for label, name in DIFFERENCES.items()
    }


def verdict(comparison: afbf.Comparison) -> str:
    p = comparison.p_value
    if p is None:
        return "This method gives no intervals, so chance cannot be ruled out."
    if p < SIGNIFICANCE:
        return f"The two Hurst functions differ by more than chance explains ({p_value(p)})."
    return f"Chance can explain the difference between the two Hurst functions ({p_value(p)})."


def unusualness(task: Task, model: NoveltyModel | None) -> tuple[str, ...]:
    """What a novelty model says of a region, then its warnings. Empty with no model."""
    if model is None:
        return ()
    pixels, used = task.image.cut(task.outline)
    try:
        found = model.assess(pixels, mask=used, spacing=task.image.spacing)
    except afbf.InputError as error:
        return "The novelty model cannot judge this region.", str(error)
    return str(found), *found.warnings
