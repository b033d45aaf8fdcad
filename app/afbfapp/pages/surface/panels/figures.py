"""The headline figures, with the warnings and repairs under them."""

from __future__ import annotations

from dataclasses import replace
from html import escape

from ipywidgets import HTML, Widget

from afbfapp.framework import Form
from afbfapp.pages.surface.jobs import Jobs, Result
from afbfapp.pages.surface.state import SurfaceState
from afbfapp.widgets import Stat, card, row, set_visible, warnings_html
from afbfcore.quantities import QUANTITIES

_CARDS = (
    QUANTITIES["hurst"],
    replace(  # a table of results has no columns for this interval
        QUANTITIES["amplitude"],
        interval=lambda found: None if found.method == "paper" else found.amplitude_interval(),
    ),
    QUANTITIES["area"],
    QUANTITIES["volume"],
    QUANTITIES["vertex_noise"],
)
_WARNINGS_IN_SIGHT = 2
_OVERSHOOT = "This mesh has no mode {1:,}, so the default band is used in place of {0:,} to {1:,}."


def figures(form: Form[SurfaceState], jobs: Jobs) -> Widget:
    stats = [Stat.of(one) for one in _CARDS]
    notes = HTML(_dom_classes=["afbf-surface-notes"])

    def show_figures(result: Result | None) -> None:
        for quantity, stat in zip(_CARDS, stats, strict=True):
            value, detail = quantity.reading(quantity.cells(result.estimate) if result else None)
            truth = getattr(result and result.request.surface.roughness, quantity.column, None)
            warnings = result.estimate.warnings if result and quantity.column == "hurst" else ()
            unit = f" true {truth:g}" if truth else ""
            stat.show(value, detail or quantity.unit, unit=unit, cautions=warnings)
        set_visible(stats[-1], result and result.estimate.noise)

    def show_notes(state: SurfaceState) -> None:
        band = state.settings.band
        text = warnings_html([_OVERSHOOT.format(*band)]) if band and state.band_overshoots else ""
        if result := jobs.shown:
            warnings = result.estimate.warnings
            if len(warnings) > _WARNINGS_IN_SIGHT:
                text += f'<p class="afbf-surface-repair">{len(warnings)} warnings: scroll down.</p>'
            text += warnings_html(warnings)
            if repairs := " ".join(result.estimate.repairs):
                text += f'<p class="afbf-surface-repair">{escape(repairs)}</p>'
        notes.value = text
        set_visible(notes, text)

    panel = card("", row(*stats, classes="afbf-surface-figures"), notes)
    form.watch(lambda _: jobs.shown, show_figures)
    form.follow(show_notes)
    form.dim_while_stale(jobs.fit, panel)
    return panel
