"""What the model implies: its features, its semi-variogram and its spectrum."""

from __future__ import annotations

from html import escape

import ipywidgets
import numpy as np

from afbfapp.framework import Form, replaced
from afbfapp.pages.design.charts import VARIOGRAM
from afbfapp.pages.design.jobs import Implied, Jobs
from afbfapp.pages.design.settings import TABS
from afbfapp.pages.design.state import Design
from afbfapp.widgets import ChartView, Picture, Stat, Tabs, card, column, note, row, set_visible
from afbfcore import FieldFeatures
from afbfcore.charts import signed, theme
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
    return row(_figures(form, jobs), _tabs(form, jobs), grow=1.05)


def _tabs(form: Form[Design], jobs: Jobs) -> Tabs:
    plot, table = ChartView(VARIOGRAM), ipywidgets.HTML()
    spectrum = Picture(label="Spectral density")
    panels = (
        plot,
        row(spectrum, column(note(_SPECTRUM), width=150), grow=1),
        column(table, grow=1, classes="afbf-scroll"),
    )
    tabs = Tabs(dict(zip(TABS, panels, strict=True)))

    def show(implied: Implied | None) -> None:
        if implied:
            table.value = _feature_table(implied.features)
            if implied.variogram:
                plot.show(implied.variogram)
            if implied.spectrum is not None:
                spectrum.show(implied.spectrum)

    form.bind(
        tabs.selector,
        lambda design: design.view.tab,
        lambda design, tab: replaced(design, "view.tab", tab),
        undoable=False,
    )
    form.watch(lambda _: jobs.implied.value, show)
    form.dim_while_stale(jobs.implied, tabs)
    return tabs


def _figures(form: Form[Design], jobs: Jobs) -> ipywidgets.Widget:
    index, spread = (Stat(one.label, help=one.help, colour=theme.HURST) for one in (_INDEX, _RANGE))
    anisotropy = Stat(_A2.label, help=f"{_A2.help} {_AT_INFINITE_ZOOM}")
    apparent = Stat(_APPARENT.label, help=f"{_APPARENT.card_help} {_ABOVE_THE_INDEX}")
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
