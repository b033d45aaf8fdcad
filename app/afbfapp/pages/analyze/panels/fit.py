"""The scales and the acquisition terms of the fit, and where it misses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import ipywidgets
import numpy as np

from afbfapp.framework import Form
from afbfapp.pages.analyze.jobs import Fitted, Jobs
from afbfapp.pages.analyze.panels.cards import Card, ChartCard, TwinCards
from afbfapp.pages.analyze.state import Review
from afbfapp.plots.overlays import residual_overlay
from afbfapp.report import summary
from afbfapp.widgets import Picture, column, note, row
from afbfcore import Settings
from afbfcore.estimation import TERMS, charts
from afbfcore.schema import Numbers, declared

_RESIDUAL_HELP = (
    "Measured less fitted power, by direction and frequency: coarse waves near the centre, fine "
    "ones at the rim. Dark patches are where the model misses."
)


def fit_panel(form: Form[Review], jobs: Jobs) -> ipywidgets.Widget:
    def with_range(review: Review, low: float, high: float) -> Review:
        return review.with_settings(scale_range=(round(low, 1), round(high, 1)))

    def show(fitted: Fitted | None) -> None:
        fit = fitted.result.analysis.fit if fitted else None
        spectrum.show(charts.spectrum(fit) if fit else None)
        found = fit and fit.spectrum
        picture.show(residual_overlay(found.residuals).rgba() if found else None)
        twins.show(fitted.twins if fitted else None)
        for name, term in terms.items():
            term.value = summary.acquisition(fit).get(name, "") if fit else ""

    spectrum = ChartCard(charts.SPECTRUM, grow=2, on_span=form.edit(with_range))
    picture, twins = Picture(label="Residual map"), TwinCards()
    residuals = Card("Residual map", _RESIDUAL_HELP, picture, _colour_bar())
    residuals.set_caption("coarse at the centre")
    terms = {
        name: note()
        for name in declared(Settings, TERMS)
        if "scale_range" not in name and name != "acquisition"
    }
    controls = column(
        *(_range_end(form, jobs, end) for end in (0, 1)),
        *(row(form.control(f"study.settings.{name}"), found) for name, found in terms.items()),
        form.control("study.view.match_histogram", undoable=False),
        width=310,
        classes="afbf-terms afbf-scroll",
    )
    form.watch(lambda _: jobs.estimates.fitted, show)
    form.dim_if(lambda: jobs.fit_looks_stale, spectrum, residuals, *twins.cards)
    return column(row(spectrum, residuals, grow=1), row(controls, *twins.cards, grow=1), grow=1)


def _range_end(form: Form[Review], jobs: Jobs, end: int) -> ipywidgets.Widget:
    """One end of the scale range: in pixels, and in millimetres where the spacing is known."""

    def pixel_mm() -> float | None:
        image = form.store.value.image
        return image.spacing[1] if image and image.spacing else None

    def box(setting: Numbers, pixel: Callable[[], float]) -> Any:
        def scaled(ends: Any, factor: float) -> Any:
            return ends and tuple(factor * one for one in ends)

        def found() -> Any:
            fitted = jobs.estimates.fitted
            return scaled(fitted and fitted.result.analysis.fit.scale_range, pixel())

        return form.part(
            setting,
            end,
            lambda review: scaled(review.study.settings.scale_range, pixel()),
            lambda review, ends: review.with_settings(scale_range=scaled(ends, 1 / pixel())),
            found=found,
        )

    in_pixels = cast(Numbers, declared(Settings)["scale_range"])
    in_mm = replace(in_pixels, parts=tuple(replace(part, unit="mm") for part in in_pixels.parts))
    millimetres = row(box(in_mm, lambda: pixel_mm() or 1).add_class("afbf-bare"), note("mm"))
    return row(box(in_pixels, lambda: 1), form.shown_if(lambda _: pixel_mm(), millimetres))


def _colour_bar() -> ipywidgets.HTML:
    key = residual_overlay(np.zeros((1, 1)))
    ticks = "".join(f"<span>{tick}</span>" for tick in key.ticks())
    bar = f'<i style="background:linear-gradient(to right,{key.css_stops()})"></i>'
    return ipywidgets.HTML(bar + ticks, _dom_classes=["afbf-colour-bar"])
