"""The quantities that are estimated: one table for rows, cards, axes, reports and the manual."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from operator import attrgetter, methodcaller
from typing import Any, Literal, NamedTuple

import numpy as np

from afbfcore.charts import signed
from afbfcore.errors import Caution

SIGNIFICANCE = 0.05

INDICES = {"a1": 1.0, "a2": 2.0, "a_max": np.inf}
"""The anisotropy indices by their columns, each with its p."""

Subject = Literal["variations", "analysis", "region", "mesh"]
"""What a quantity is read from: a `Variations`, `Analysis`, `Measurement` or `SurfaceEstimate`."""


class Reading(NamedTuple):
    """A value and its uncertainty, formatted. None is an unknown value."""

    value: str | None
    detail: str = ""


@dataclass(frozen=True)
class Quantity:
    """One column of a table of results.

    Attributes
    ----------
    subject, value, error, interval
        What it is read from, and how to get it, its standard error and its 95 % interval.
    format
        A format specification; or "axis" for a direction in degrees, or "test" for a p-value.
    card
        Its place among the headline figures, if it is one.
    tabled
        Whether it is among the few that a table of several regions shows.
    """

    column: str
    label: str
    help: str
    subject: Subject
    value: Callable[[Any], float | None]
    _: KW_ONLY
    error: Callable[[Any], float] | None = None
    interval: Callable[[Any], tuple[float, float] | None] | None = None
    unit: str = ""
    format: str = ".3g"
    card: int | None = None
    tabled: bool = False

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def card_help(self) -> str:
        if self.interval:
            return f"{self.help} Under it is its 95 % interval."
        return f"{self.help} ± is one standard error." if self.error else self.help

    def cells(self, result: Any) -> dict[str, Any]:
        """Its own column, then those of its uncertainty."""
        cells = {self.column: self.value(result)}
        if self.interval:
            low, high = self.interval(result) or (None, None)
            cells |= {f"{self.column}_low": low, f"{self.column}_high": high}
        if self.error:
            cells[f"{self.column}_error"] = self.error(result)
        return cells

    def reading(self, row: Mapping[str, Any] | None) -> Reading:
        """What a row says of it."""
        cells = ((row or {}).get(self.column + end) for end in ("", "_error", "_low", "_high"))
        value, error, low, high = (
            cell if isinstance(cell, float) and np.isfinite(cell) else None for cell in cells
        )
        if value is None:
            return Reading(None)
        if self.format == "test":
            return Reading("No" if value < SIGNIFICANCE else "Maybe", p_value(value))
        if self.format == "axis":
            margin = "" if low is None or high is None else _angle_margin((high - low) / 2)
            return Reading(f"{signed(round(value))}°", margin)
        detail = "no interval" if self.interval else ""
        if low is not None and high is not None:
            detail = f"{signed(low, self.format)} to {signed(high, self.format)}"
        elif error is not None and not self.interval:
            detail = f"± {error:{self.format}}"
        return Reading(signed(value, self.format), detail)


def p_value(value: float) -> str:
    # Some tests count random draws, and so cannot tell smaller values apart.
    return "p < 0.002" if value < 0.002 else f"p = {value:.2g}"


def _angle_margin(margin: float) -> str:
    return "any may be right" if margin > 89 else f"± {max(margin, 1):.0f}°"


def _index(column: str, label: str, help: str, **shown: Any) -> Quantity:
    value, error = (
        methodcaller(name, INDICES[column]) for name in ("anisotropy", "anisotropy_error")
    )
    return Quantity(column, label, help, "variations", value, error=error, format=".3f", **shown)


def _fitted(column: str, label: str, help: str, attribute: str, **options: Any) -> Quantity:
    return Quantity(column, label, help, "analysis", attrgetter(f"fit.{attribute}"), **options)


def _of_mesh(column: str, label: str, help: str, **options: Any) -> Quantity:
    return Quantity(column, label, help, "mesh", attrgetter(column), **options)


def _interval(method: str, unit: Callable[[Any], Any] = float) -> Callable[[Any], Any]:
    def ends(analysis: Any) -> Any:
        fit = analysis.fit
        return [float(unit(end)) for end in getattr(fit, method)()] if fit.has_intervals else None

    return ends


# In the order of a row's columns.
_TABLE = (
    Quantity(
        "apparent_h",
        "Apparent H",
        "The slope of the quadratic variations: near 0 is rough, near 1 is smooth.",
        "variations",
        attrgetter("hurst"),
        error=attrgetter("hurst_error"),
        format=".3f",
        card=1,
        tabled=True,
    ),
    _index("a1", "Index A₁", "Anisotropy: the mean size of the intercepts.", card=4),
    _index(
        "a2",
        "Index A₂",
        "Anisotropy: the root mean square of the intercepts, 0 if no direction differs.",
        card=5,
        tabled=True,
    ),
    _index("a_max", "Index A∞", "Anisotropy: the largest intercept in size.", card=6),
    Quantity(
        "topothesy_index",
        "Index I",
        "Anisotropy: the standard deviation of the asymptotic topothesy τ*.",
        "analysis",
        attrgetter("topothesy.index"),
        error=attrgetter("topothesy.index_error"),
        format=".3f",
        card=7,
    ),
    _fitted(
        "hurst_index",
        "Hurst index",
        "The least β: the roughest direction's.",
        "field.hurst_index",
        interval=_interval("hurst_index_interval"),
        format=".2f",
        card=2,
        tabled=True,
    ),
    _fitted(
        "hurst_range",
        "Hurst range",
        "The greatest β less the least.",
        "field.hurst_range",
        interval=_interval("hurst_range_interval"),
        format=".2f",
        card=3,
        tabled=True,
    ),
    Quantity(
        "orientation_degrees",
        "Orientation",
        "The way the fibres run, counter-clockwise from the horizontal.",
        "analysis",
        lambda analysis: float(np.degrees(analysis.fit.orientation)),
        interval=_interval("orientation_interval", np.degrees),
        unit="°",
        format="axis",
        card=8,
        tabled=True,
    ),
    Quantity(
        "mean_hurst",
        "Mean β",
        "The Hurst function, averaged over the directions.",
        "analysis",
        lambda analysis: float(np.mean(analysis.fit.field.hurst.values)),
        format=".2f",
    ),
    _fitted(
        "isotropy_p_value",
        "Isotropic?",
        "p is how often a texture with no favoured direction would look this directional.",
        "isotropy_p_value",
        format="test",
        card=9,
        tabled=True,
    ),
    _fitted("noise", "Noise", "The variance of white noise after the blur.", "acquisition.noise"),
    _fitted("grain", "Grain", "The variance of white noise before the blur.", "acquisition.grain"),
    _fitted("blur", "Blur", "The width of the fitted blur.", "acquisition.blur.sigma", unit="px"),
    *(
        _fitted(
            f"blur_{moment}",
            f"Blur {moment}",
            "One moment of the blur's kernel.",
            f"acquisition.blur.{moment}",
            unit="px²",
        )
        for moment in ("xx", "yy", "xy")
    ),
    _fitted(
        "outer_scale",
        "Outer scale",
        "The length beyond which the texture levels off; empty if it does not.",
        "field.outer_scale",
        unit="px",
    ),
    *(
        Quantity(
            f"{end}_scale",
            f"{end.title()} scale",
            f"The {end} scale that the fit used.",
            "analysis",
            lambda analysis, index=index: analysis.fit.scale_range[index],  # type: ignore[misc]
            unit="px",
        )
        for index, end in enumerate(["finest", "coarsest"])
    ),
    _fitted(
        "topothesy_scale",
        "Scale of τ",
        "The length at which τ is stated.",
        "field.scale",
        unit="px",
    ),
    Quantity(
        "mean_grey",
        "Brightness",
        "The mean grey level of the pixels that were used.",
        "region",
        attrgetter("mean_grey"),
        format=".5g",
    ),
    Quantity(
        "used_share",
        "Share used",
        "The share of the region's box that the mask leaves.",
        "region",
        attrgetter("used_share"),
    ),
    Quantity(
        "hurst",
        "Hurst index H",
        "Of a mesh: from 0, rough, to 1, smooth. It holds for one band and one smoothing, and is "
        "never clipped.",
        "mesh",
        attrgetter("hurst"),
        error=attrgetter("hurst_error"),
        interval=lambda found: None if found.method == "paper" else found.hurst_interval(),
        format=".3f",
    ),
    _of_mesh("amplitude", "Amplitude C", "How far a mesh departs from its shape, at area 4π."),
    _of_mesh("area", "Area", "Of a mesh, before any rescaling.", unit="mesh units²", format=".6g"),
    _of_mesh(
        "volume", "Volume", "Inside a mesh, before any rescaling.", unit="mesh units³", format=".6g"
    ),
)

QUANTITIES = {one.column: one for one in _TABLE}

CARDS = tuple(sorted((one for one in _TABLE if one.card), key=attrgetter("card")))
"""The headline figures of a region, in the order in which they are shown."""


def cells_of(subject: Subject, result: Any) -> dict[str, Any]:
    """The columns of every quantity that is read from this kind of result."""
    chosen = (one for one in _TABLE if one.subject == subject)
    return {column: cell for one in chosen for column, cell in one.cells(result).items()}


def warning_cells(warnings: Sequence[Caution]) -> dict[str, str]:
    """The two cells in which a table holds warnings: the one place where they are joined."""
    return {"warnings": " | ".join(warnings), "warning_codes": " ".join(w.code for w in warnings)}
