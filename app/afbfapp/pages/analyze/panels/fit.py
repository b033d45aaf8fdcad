"""The scales and the acquisition terms of the fit, and where it misses."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import ipywidgets
import numpy as np

from afbfapp.acquisition import sharing_controls
from afbfapp.framework import Form, Worker
from afbfapp.pages.analyze.jobs import Fitted, Jobs
from afbfapp.pages.analyze.panels.cards import Card, ChartCard
from afbfapp.pages.analyze.state import Review
from afbfapp.plots.overlays import residual_overlay
from afbfapp.widgets import Picture, column, note, row, set_class
from afbfcore import Analysis, InputError, Scanner, Settings
from afbfcore.display import summary
from afbfcore.estimation import TERMS, charts
from afbfcore.schema import Number, Numbers, declared, length_in_pixels, twins

Ends = tuple[float, float]

_RESIDUAL_HELP = (
    "Measured less fitted power, by direction and frequency: coarse waves near the centre, fine "
    "ones at the rim. Dark patches are where the model misses."
)
_FOUND: dict[str, Callable[[Analysis], Ends | None]] = {
    "scale_range": lambda analysis: analysis.fit.scale_range,
    "exponent_band": lambda analysis: analysis.exponent.band if analysis.exponent else None,
}


def fit_panel(form: Form[Review], jobs: Jobs) -> ipywidgets.Widget:
    def with_range(review: Review, low: float, high: float) -> Review:
        """In the unit of the axis that it was dragged on."""
        if pixel := review.pixel_mm:
            return review.with_settings(scale_range_mm=_rounded((low * pixel, high * pixel)))
        return review.with_settings(scale_range=(round(low, 1), round(high, 1)))

    def show(fitted: Fitted | None) -> None:
        fit = fitted.result.analysis.fit if fitted else None
        spectrum.show(charts.spectrum(fit) if fit else None)
        variogram.show(charts.variogram(fit) if fit else None)
        found = fit and fit.spectrum
        picture.show(residual_overlay(found.residuals).rgba() if found else None)
        for name, term in terms.items():
            term.value = summary.acquisition(fit).get(name, "") if fit else ""

    spectrum = ChartCard(charts.SPECTRUM, grow=1.7, on_span=form.edit(with_range))
    variogram, picture = ChartCard(charts.VARIOGRAM, grow=1.3), Picture(label="Residual map")
    residuals = Card("Residual map", _RESIDUAL_HELP, picture, _colour_bar())
    residuals.set_caption("coarse at the centre")
    terms = {n: note() for n, one in declared(Settings, TERMS).items() if isinstance(one, Number)}
    fitted, band = ([_range_end(form, jobs, name, end) for end in (0, 1)] for name in _FOUND)
    fixed = (row(form.control(f"study.settings.{name}"), found) for name, found in terms.items())
    controls = row(
        column(*fitted, note("The spectral exponent's band"), *band, classes="afbf-terms"),
        column(*fixed, classes="afbf-terms afbf-fixed"),
        _sharing(form),
        classes="afbf-fit-controls afbf-wrap",
    )
    form.watch(lambda _: jobs.estimates.fitted, show)
    form.dim_if(lambda: jobs.fit_looks_stale, spectrum, variogram, residuals)
    return column(row(spectrum, variogram, residuals, grow=1), controls, grow=1)


def _range_end(form: Form[Review], jobs: Jobs, name: str, end: int) -> ipywidgets.Widget:
    """One end of a range of wavelengths, in pixels and in mm. It stays in the unit last typed."""
    in_mm = twins(Settings)[name]

    def held_in_mm(review: Review) -> Ends | None:
        return getattr(review.study.settings, in_mm)

    def pixels(review: Review) -> Ends | None:
        try:
            return length_in_pixels(review.study.settings, name, review.pixel_mm)
        except InputError:  # the estimate says why
            return None

    def found() -> Ends | None:
        fitted = jobs.estimates.fitted
        return _FOUND[name](fitted.result.analysis) if fitted else None

    def millimetres(ends: Ends | None) -> Ends | None:
        pixel = form.store.value.pixel_mm
        return _rounded(np.multiply(ends, pixel)) if ends and pixel else None

    def box(held: str, read: Callable[[Review], Any], found: Callable[[], Any]) -> Any:
        def write(review: Review, ends: Ends | None) -> Review:
            return review.with_settings(**{held: ends})

        control = form.part(cast(Numbers, declared(Settings)[held]), end, read, write, found=found)
        form.follow(
            lambda now: set_class(control, "afbf-derived", not getattr(now.study.settings, held))
        )
        return control

    of_mm = box(
        in_mm, lambda now: held_in_mm(now) or millimetres(pixels(now)), lambda: millimetres(found())
    )
    beside = row(of_mm.add_class("afbf-bare"), note("mm"))
    return row(
        box(name, pixels, found), form.shown_if(lambda now: now.pixel_mm or held_in_mm(now), beside)
    )


def _rounded(ends: Any) -> Ends:
    return float(f"{ends[0]:.3g}"), float(f"{ends[1]:.3g}")


def _sharing(form: Form[Review]) -> ipywidgets.Widget:
    worker = Worker(form.store)

    def measure() -> None:
        review = form.store.value
        image = review.require_image()
        if review.study.settings.method != "spectral":
            raise InputError("Only the spectral method can share an acquisition. Choose it first.")

        def share(scanner: Scanner) -> None:
            if form.store.value.identity is review.identity:  # not another study, opened since
                form.edit(Review.sharing)(scanner)

        worker.cancel()
        worker.submit(image.measure_acquisition, share, label="Measuring the acquisition")

    return sharing_controls(
        form,
        lambda review: review.study.settings.acquisition,
        Review.sharing,
        measure=("Measure it on this image", measure),
        remark=lambda review: "" if review.shares else "This image's pixels differ: not used here.",
    )


def _colour_bar() -> ipywidgets.HTML:
    key = residual_overlay(np.zeros((1, 1)))
    ticks = "".join(f"<span>{tick}</span>" for tick in key.ticks())
    bar = f'<i style="background:linear-gradient(to right,{key.css_stops()})"></i>'
    return ipywidgets.HTML(bar + ticks, _dom_classes=["afbf-colour-bar"])
