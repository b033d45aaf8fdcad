"""What the model implies: its features, its semi-variogram and its spectrum."""

from __future__ import annotations

from collections.abc import Callable
from html import escape

import ipywidgets
import numpy as np

from afbfapp.framework import Form
from afbfapp.pages.design.charts import VARIOGRAM, Implied
from afbfapp.pages.design.jobs import Jobs
from afbfapp.pages.design.state import Design
from afbfapp.widgets import ChartView, Picture, Stat, card, column, note, row, set_visible
from afbfcore import FieldFeatures
from afbfcore.charts import signed
from afbfcore.quantities import QUANTITIES

_INDEX, _RANGE, _A2, _APPARENT = (
    QUANTITIES[name] for name in ("hurst_index", "hurst_range", "a2", "apparent_h")
)
_AT_INFINITE_ZOOM = "This is the model's, at infinite zoom: a picture often shows less."
_ABOVE_THE_INDEX = "It mixes all directions, so it tends to lie above the Hurst index."
_SPECTRUM = (
    "The model's log spectral density, out to half a cycle per pixel. "
    "Bright directions carry the energy."
)


def _degrees(angle: float) -> str:
    return "none" if np.isnan(angle) else signed(np.degrees(angle), ".1f") + "°"


def _feature_table(features: FieldFeatures) -> str:
    rows = {
        "Least and greatest β": f"{features.hurst_index:.3f}, {features.hurst_maximum:.3f}",
        "Roughest arc: length, centre": (
            f"{_degrees(features.roughest_length)}, {_degrees(features.roughest_centre)}"
        ),
        "β: spread, total variation": (
            f"{features.hurst_spread:.3f}, {features.hurst_variation:.3f}"
        ),
        "τ: spread, total variation": (
            f"{features.topothesy_spread:.3g}, {features.topothesy_variation:.3g}"
        ),
        "Anisotropy A₁, A₂, A∞": (
            f"{features.anisotropy_1:.3f}, {features.anisotropy_2:.3f}, "
            f"{features.anisotropy_max:.3f}"
        ),
    }
    cells = "".join(f"<tr><th>{name}</th><td>{value}</td></tr>" for name, value in rows.items())
    return f'<table class="afbf-table">{cells}</table>'


def readouts(form: Form[Design], jobs: Jobs) -> ipywidgets.Widget:
    def tab(panel: ipywidgets.Widget, show: Callable[[Implied], object]) -> Callable:
        def build(own: Form[Design]) -> ipywidgets.Widget:
            own.watch(lambda _: jobs.implied.value, lambda implied: implied and show(implied))
            own.dim_while_stale(jobs.implied, panel)
            return panel

        return build

    plot, table = ChartView(VARIOGRAM), ipywidgets.HTML()
    spectrum = Picture(label="Spectral density")
    tabs = {
        "Semi-variogram": tab(plot, lambda implied: plot.show(implied.variogram)),
        "Spectrum": tab(
            row(spectrum, column(note(_SPECTRUM), width=150), grow=1),
            lambda implied: spectrum.show(implied.spectrum),
        ),
        "Features": tab(
            column(table, grow=1, classes="afbf-scroll"),
            lambda implied: setattr(table, "value", _feature_table(implied.features)),
        ),
    }
    return row(_figures(form, jobs), form.tabs(tabs), grow=1.05)


def _figures(form: Form[Design], jobs: Jobs) -> ipywidgets.Widget:
    index, spread = (Stat.of(one, one.help) for one in (_INDEX, _RANGE))
    anisotropy = Stat.of(_A2, f"{_A2.help} {_AT_INFINITE_ZOOM}")
    apparent = Stat.of(_APPARENT, f"{_APPARENT.card_help} {_ABOVE_THE_INDEX}")
    warnings = ipywidgets.HTML(_dom_classes=["afbf-brief-holder"])

    def show(design: Design) -> None:
        found, implied = jobs.current_fit(design), jobs.implied.value
        for stat, quantity in (index, _INDEX), (spread, _RANGE):
            detail = "of the model"
            if found:
                reading = quantity.reading(quantity.cells(found))
                detail = f"found {reading.detail if found.fit.has_intervals else reading.value}"
            value = getattr(jobs.latest.texture.design.field, quantity.column)
            stat.show(f"{value:{quantity.format}}", detail)
        if found:
            detail = f"{_A2.value(found.variations):{_A2.format}} at pixel scales"
            apparent.show(*_APPARENT.reading(_APPARENT.cells(found.variations)))
        else:
            detail = "at infinite zoom"
            apparent.show(None, "…" if design.view.recovering else "turn on Recover")
        anisotropy.show(
            f"{implied.features.anisotropy_2:{_A2.format}}" if implied else None, detail
        )
        text = escape(" ".join(found.warnings)) if found else ""
        set_visible(warnings, text)
        warnings.value = text and f'<p class="afbf-caution afbf-brief" tabindex="0">{text}</p>'

    form.follow(show)
    form.dim_while_stale(jobs.drawing, index, spread)
    form.dim_while_stale(jobs.implied, anisotropy)
    rows = row(index, spread), row(anisotropy, apparent)
    return card("", *rows, warnings, width=240, classes="afbf-help-above afbf-spread")
