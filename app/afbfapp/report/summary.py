"""The headline figures in words: the same on the page, in the terminal and in a report."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import afbfcore as afbf
from afbfcore.charts import signed

DISCLAIMER = "For research and teaching. Not a medical device: nothing here is a diagnosis."

_SIGNIFICANCE = 0.05


class Figure(NamedTuple):
    """A value and its uncertainty, formatted."""

    value: str | None
    detail: str = ""


@dataclass(frozen=True)
class Quantity:
    """``column`` is its name in a table of results."""

    column: str
    label: str
    help: str

    def figure(self, row: Mapping[str, Any] | None) -> Figure:
        def number(suffix: str = "") -> float | None:
            value = (row or {}).get(self.column + suffix)
            return value if isinstance(value, float) and np.isfinite(value) else None

        value, error, low, high = map(number, ("", "_error", "_low", "_high"))
        if value is None:
            return Figure(None)
        if self.column == "isotropy_p_value":
            return Figure("No" if value < _SIGNIFICANCE else "Maybe", p_value(value))
        if self.column == "orientation_degrees":
            margin = None if low is None or high is None else (high - low) / 2
            return Figure(_degrees(value), "" if margin is None else _angle_margin(margin))
        if low is not None and high is not None:
            return Figure(f"{value:.2f}", f"{low:.2f} to {high:.2f}")
        if error is None:
            return Figure(f"{value:.2f}", "no interval")
        return Figure(signed(value, ".3f"), f"± {error:.3f}")


_ERROR = "± is one standard error."
_INTERVAL = "Under it is its 95 % interval."

QUICK = (
    Quantity(
        "apparent_h",
        "Apparent H",
        f"The slope of the quadratic variations: near 0 is rough, near 1 is smooth. {_ERROR}",
    ),
    Quantity("a1", "Index A₁", f"Anisotropy: the mean size of the intercepts. {_ERROR}"),
    Quantity(
        "a2",
        "Index A₂",
        f"Anisotropy: the root mean square of the intercepts, 0 if no direction differs. {_ERROR}",
    ),
    Quantity("a_max", "Index A∞", f"Anisotropy: the largest intercept in size. {_ERROR}"),
)
FITTED = (
    Quantity("topothesy_index", "Index I", f"Anisotropy: the standard deviation of τ*. {_ERROR}"),
    Quantity("hurst_index", "Hurst index", f"The least β: the roughest direction's. {_INTERVAL}"),
    Quantity("hurst_range", "Hurst range", f"The greatest β less the least. {_INTERVAL}"),
    Quantity(
        "orientation_degrees",
        "Orientation",
        "The way the fibres run, counter-clockwise from the horizontal, with its 95 % interval.",
    ),
    Quantity(
        "isotropy_p_value",
        "Isotropic?",
        "p is how often a texture with no favoured direction would look this directional.",
    ),
)
QUANTITIES = (QUICK[0], *FITTED[1:3], *QUICK[1:], FITTED[0], *FITTED[3:])
"""In the order in which they are shown."""

TABLE_QUANTITIES = tuple(
    one for one in QUANTITIES if one.column not in ("a1", "a_max", "topothesy_index")
)


DIFFERENCES = {
    "Mean β": "mean_hurst",
    "Hurst index": "hurst_index",
    "Hurst range": "hurst_range",
    "Orientation": "orientation",
}


def p_value(value: float) -> str:
    # Some tests count random draws, and so cannot tell smaller values apart.
    return "p < 0.002" if value < 0.002 else f"p = {value:.2g}"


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


def differences(comparison: afbf.Comparison) -> dict[str, Figure]:
    """The second region less the first."""

    def figure(difference: tuple[Any, ...], is_angle: bool) -> Figure:
        factor, spec, unit = (180 / np.pi, "+z.0f", "°") if is_angle else (1, "+z.2f", "")
        value, low, high = (
            None if part is None else signed(factor * part, spec) + unit for part in difference
        )
        return Figure(value, f"{low} to {high}" if low else "")

    return {
        label: figure(getattr(comparison, name), name == "orientation")
        for label, name in DIFFERENCES.items()
    }


def verdict(comparison: afbf.Comparison) -> str:
    p = comparison.p_value
    if p is None:
        return "The variogram method gives no intervals, so chance cannot be ruled out."
    if p < _SIGNIFICANCE:
        return f"The two Hurst functions differ by more than chance explains ({p_value(p)})."
    return f"Chance can explain the difference between the two Hurst functions ({p_value(p)})."


def _degrees(value: float) -> str:
    return f"{signed(round(value))}°"


def _angle_margin(margin: float) -> str:
    return "any may be right" if margin > 89 else f"± {max(margin, 1):.0f}°"
