"""How fields, their functions of direction and acquisitions are shown."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from afbfcore._types import FloatArray
from afbfcore.charts import AnyChart, Chart, Frame, Series, signed, theme
from afbfcore.display.entries import Entry, entries_chart, entry
from afbfcore.display.tables import Cell, Table
from afbfcore.display.view import View, charts_of, frame_of, view_of
from afbfcore.estimation import Scanner, charts
from afbfcore.io import Model, spacing_in_words
from afbfcore.model import Acquisition, Blur, Field, FieldFeatures, Modulation, RandomFields
from afbfcore.model.angular import AngularFunction, common_edges, midpoints
from afbfcore.model.sketch import outline

# With more steps, as a smooth function has, a view lists it in a few directions instead.
_MOST_LISTED = 16
SAMPLED = np.radians(np.arange(-90, 90, 22.5))
SAMPLED_NAMES = [signed(one, "z.3g") + "°" for one in np.degrees(SAMPLED)]
_DRAWS = 6
_FEATURES = {
    "hurst_index": "Hurst index",
    "hurst_range": "Hurst range",
    "anisotropy_2": "Index A₂",
    "hurst_maximum": "Greatest β",
    "anisotropy_1": "Index A₁",
    "anisotropy_max": "Index A∞",
    "roughest_length": "Width of the roughest directions",
    "roughest_centre": "Their middle",
    "hurst_spread": "Standard deviation of β",
    "hurst_variation": "Total variation of β",
    "topothesy_spread": "Standard deviation of τ",
    "topothesy_variation": "Total variation of τ",
}
_LEADING_FEATURES = 3


def arcs(edges: FloatArray) -> list[str]:
    """Each step's directions, in words."""
    ends = [signed(end, "z.4g") + "°" for end in np.degrees(edges).round(1)]
    return list(map("{} to {}".format, ends, ends[1:]))


def _table(functions: Mapping[str, AngularFunction]) -> Table:
    edges = common_edges(*functions.values())
    theta, names = midpoints(edges), arcs(edges)
    if len(theta) > _MOST_LISTED:
        theta, names = SAMPLED, SAMPLED_NAMES
    columns = [[signed(value, "z.3g") for value in one(theta)] for one in functions.values()]
    rows = [list(map(Cell, row)) for row in zip(names, *columns, strict=True)]
    return Table("", ("Direction of variation", *functions), rows)


def _frame(functions: Mapping[str, AngularFunction]) -> Any:
    import pandas as pd

    edges = common_edges(*functions.values())
    ends = {"from_degrees": np.degrees(edges[:-1]), "to_degrees": np.degrees(edges[1:])}
    return pd.DataFrame(ends | {name: one(midpoints(edges)) for name, one in functions.items()})


def _curve(function: AngularFunction, colour: str, label: str = "") -> Series:
    theta = outline(function)
    return Series(theta, function(theta), colour, label)


@view_of.register
def _function_view(function: AngularFunction) -> View:
    title = f"{type(function).__name__}: a function of direction"
    return View(title, tables=[_table({"Value": function})])


@charts_of.register
def _function_charts(function: AngularFunction) -> list[AnyChart]:
    return [Chart(Frame(type(function).__name__), [_curve(function, theme.INK)])]


@frame_of.register
def _function_frame(function: AngularFunction) -> Any:
    return _frame({"value": function})


@view_of.register
def _field_view(field: Field) -> View:
    features = view_of(field.features())
    levels_off = field.outer_scale and f" It levels off beyond {field.outer_scale:.3g} px."
    modulated = field.modulation and " Its topothesy changes with the wavelength."
    return View(
        f"Field of order {field.order}" if field.order else "Field",
        f"τ is stated at {field.scale:.3g} px.{levels_off or ''}{modulated or ''}",
        features.entries,
        [_table({"Hurst function β": field.hurst, "Topothesy τ": field.topothesy})],
        features.more,
    )


@charts_of.register
def _field_charts(field: Field) -> list[AnyChart]:
    tau = _curve(field.topothesy, theme.TOPOTHESY)
    return [
        Chart(charts.HURST, [_curve(field.hurst, theme.HURST)], (0, field.order + 1)),
        charts.topothesy_chart([tau], field.scale, None, in_thousands=False),
    ]


@frame_of.register
def _field_frame(field: Field) -> Any:
    return _frame({"hurst": field.hurst, "topothesy": field.topothesy})


@view_of.register
def _model_view(model: Model) -> View:
    view = view_of(model.field)
    terms = view_of(model.acquisition).entries if model.acquisition else ()
    return replace(view, entries=[*view.entries, *terms])


charts_of.register(Model, lambda model: charts_of(model.field))
frame_of.register(Model, lambda model: frame_of(model.field))


@view_of.register
def _features_view(features: FieldFeatures) -> View:
    entries = [
        entry(name, label, getattr(features, name), unit="rad" if "roughest" in name else "")
        for name, label in _FEATURES.items()
    ]
    return View("Features", "", entries[:_LEADING_FEATURES], more=entries[_LEADING_FEATURES:])


@charts_of.register
def _features_charts(features: FieldFeatures) -> list[AnyChart]:
    names = [name for name in _FEATURES if name.startswith(("hurst", "anisotropy"))]
    shown = (entry(name, _FEATURES[name], getattr(features, name)) for name in sorted(names))
    return [entries_chart("Features", "Value", shown, 0)]


def _gains(modulation: Modulation) -> dict[str, AngularFunction]:
    names = (f"At {wavelength:g} px" for wavelength in modulation.wavelengths)
    return dict(zip(names, modulation.gains, strict=True))


@view_of.register
def _modulation_view(modulation: Modulation) -> View:
    return View("Modulation", "The gain on τ, by wavelength.", tables=[_table(_gains(modulation))])


@charts_of.register
def _modulation_charts(modulation: Modulation) -> list[AnyChart]:
    curves = [
        _curve(gain, theme.category(place), name)
        for place, (name, gain) in enumerate(_gains(modulation).items())
    ]
    return [Chart(Frame("Gain on τ"), curves)]


@frame_of.register
def _modulation_frame(modulation: Modulation) -> Any:
    names = (f"gain_{wavelength:g}" for wavelength in modulation.wavelengths)
    return _frame(dict(zip(names, modulation.gains, strict=True)))


@view_of.register
def _law_view(law: RandomFields) -> View:
    facts = {
        "Kind": f"{law.kind} ({law.steps}), with {law.edges} edges",
        "Hurst function β": "{:g} to {:g}".format(*law.hurst) + f", {law.values}",
        "Topothesy τ": "{:g} to {:g}".format(*law.topothesy) + f", at {law.scale:g} px",
    }
    return View("Random fields", facts=facts)


@charts_of.register
def _law_charts(law: RandomFields) -> list[AnyChart]:
    fields = [law.draw(seed=seed) for seed in range(_DRAWS)]
    hurst, tau = (
        [_curve(getattr(one, name), theme.category(at)) for at, one in enumerate(fields)]
        for name in ("hurst", "topothesy")
    )
    caption = f"of {_DRAWS} draws"
    return [
        Chart(charts.HURST, hurst, (0, 1), caption=caption),
        Chart(charts.TOPOTHESY, tau, caption=caption),
    ]


def _moments(blur: Blur) -> list[Entry]:
    return [
        entry(f"blur_{name}", f"Blur {name}", value, unit="px²")
        for name, value in vars(blur).items()
    ]


@view_of.register
def _blur_view(blur: Blur) -> View:
    return View("Blur", "", [entry("blur", "Width", blur.sigma, unit="px"), *_moments(blur)])


@view_of.register
def _acquisition_view(acquisition: Acquisition) -> View:
    entries = [
        entry("noise", "Noise variance", acquisition.noise),
        entry("grain", "Film grain variance", acquisition.grain),
        entry("blur", "Blur", acquisition.blur.sigma, unit="px"),
    ]
    return View("Acquisition", "", entries, more=_moments(acquisition.blur))


@view_of.register
def _scanner_view(scanner: Scanner) -> View:
    finding = f"It holds for pixels of {spacing_in_words(scanner.spacing)}."
    return replace(view_of(scanner.acquisition), finding=finding)


@charts_of.register
def _blur_charts(blur: Blur) -> list[AnyChart]:
    wavelengths = np.geomspace(2, max(16, 24 * blur.sigma), 60)
    w = 2 * np.pi / wavelengths
    series = [
        Series(wavelengths, blur.power_gain(w, 0 * w), theme.category(0), "0°"),
        Series(wavelengths, blur.power_gain(0 * w, w), theme.category(1), "90°", "dashed"),
    ]
    frame = Frame("Blur", axes=("Wavelength (px)", "Share of power kept"))
    return [Chart(frame, series, (0, 1.03), caption=f"of {blur.sigma:.2g} px")]


charts_of.register(Acquisition, lambda acquisition: charts_of(acquisition.blur))
charts_of.register(Scanner, lambda scanner: charts_of(scanner.acquisition))
