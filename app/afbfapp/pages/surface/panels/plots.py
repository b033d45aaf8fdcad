"""The spectrum with its band, and how H depends on the settings."""

from __future__ import annotations

from operator import attrgetter

from ipywidgets import Widget

from afbfapp.framework import Form
from afbfapp.pages.surface.jobs import Jobs
from afbfapp.pages.surface.state import SurfaceState
from afbfapp.widgets import ChartView, button, card, note, row, spacer
from afbfcore.charts import written
from afbfcore.surfaces import BAND, charts


def spectrum(form: Form[SurfaceState], jobs: Jobs) -> Widget:
    def drag(low: float, high: float) -> None:
        if result := jobs.shown:
            band = max(round(low), 1), min(round(high), result.estimate.highest_mode)
            form.edit(SurfaceState.with_band)(band)
        show()  # if that was refused, the dragged end goes back

    def end_at_break_point(state: SurfaceState) -> SurfaceState:
        if jobs.fit.stale or not jobs.fit.value:
            return state
        return state.with_band(jobs.fit.value.estimate.refit(break_point="auto").band)

    def show(_: object = None) -> None:
        if (result := jobs.shown) and jobs.fit.stale:
            return
        view.show(charts.spectrum(result.estimate) if result else None)
        ends = " to ".join(map(written, result.estimate.wavelengths)) if result else ""
        wavelengths.value = ends and f"Wavelengths {ends}"

    view, wavelengths = ChartView(charts.SPECTRUM, on_span=drag), note()
    first, last = (form.part(BAND, k, attrgetter("band"), SurfaceState.with_band) for k in (0, 1))
    first.description, last.description = "Modes", "to"
    default = form.button(
        "", lambda state: state.with_band(None), icon="undo", help="Use the default band"
    )
    break_point = form.button(
        "Break point", end_at_break_point, help="End the band where the spectrum bends"
    )
    form.shown_if(lambda state: state.by_paper, break_point)
    form.watch(lambda _: (jobs.shown, jobs.fit.stale), show)
    form.dim_while_stale(jobs.fit, view)
    controls = first, last, default, break_point, spacer(), wavelengths
    footer = row(*controls, classes="afbf-surface-band afbf-card-header")
    return card(view.frame.title, view, footer, hint=view.frame.help, grow=3)


def dependence(form: Form[SurfaceState], jobs: Jobs) -> Widget:
    job, view = jobs.dependence, ChartView(charts.DEPENDENCE)

    def show(_: object) -> None:
        if not (jobs.shown and job.value):
            view.show(None)
        elif not job.stale:
            view.show(charts.dependence(job.value, jobs.shown.estimate))

    compute = button("Compute", form.action(jobs.vary), help="Estimate at three other smoothings")
    form.shown_if(lambda _: not (job.value or job.stale), compute)
    form.watch(lambda _: (jobs.shown, job.value, job.stale), show)
    form.dim_while_stale(job, view)
    return card(view.frame.title, view, hint=view.frame.help, actions=[compute], grow=2.2)
