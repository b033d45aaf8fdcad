"""The papers' indices, with the intercepts, τ* and the regression that they come from."""

from __future__ import annotations

import ipywidgets

from afbfapp.framework import Form
from afbfapp.pages.analyze.jobs import Jobs
from afbfapp.pages.analyze.panels.cards import ChartCard, figure_cards, sheet_test, show_charts
from afbfapp.pages.analyze.state import Review
from afbfapp.widgets import column, row, warnings_html
from afbfcore.display import summary
from afbfcore.errors import Note
from afbfcore.estimation import LARGEST_SCALE, charts
from afbfcore.quantities import PAPER_CARDS
from afbfcore.study import Measurement


def indices_panel(form: Form[Review], jobs: Jobs) -> ipywidgets.Widget:
    def with_lags(review: Review, low: float, high: float) -> Review:
        shortest = None if low <= 1.1 else round(low, 1)
        return review.with_settings(
            min_scale=shortest, max_scale=min(round(high, 1), LARGEST_SCALE)
        )

    def show_cautions(_: Review) -> None:
        leading, own = summary.grouped(jobs.figures.row, jobs.figures.cautions).values()
        # A note on both mean β and the apparent H is wanted beside each.
        shared = [one for one in leading if isinstance(one, Note) and "apparent_h" in one.about]
        said = warnings_html(shared + own, summary.subject)
        notices.value = f'<div tabindex="0" role="status">{said}</div>'

    def show_inversion(result: Measurement | None) -> None:
        asymptotic.show(charts.asymptotic(result.analysis.topothesy) if result else None)

    def cards(of_sheet: bool, section: Form[Review]) -> list[ipywidgets.Widget]:
        groups = (summary.MOVED, PAPER_CARDS) if of_sheet else (PAPER_CARDS,)
        return [figure_cards(section, jobs, figures) for figures in groups]

    notices = ipywidgets.HTML(_dom_classes=["afbf-index-notices"])
    asymptotic = ChartCard(charts.ASYMPTOTIC)
    intercepts, regression = quick = [
        ChartCard(charts.INTERCEPTS),
        ChartCard(charts.REGRESSION, grow=1.35, on_span=form.edit(with_lags)),
    ]
    form.follow(show_cautions)
    form.watch(
        lambda _: jobs.estimates.variations,
        lambda found: show_charts(quick, charts.of_variations(found) if found else None),
    )
    form.watch(lambda _: jobs.estimates.result, show_inversion)
    form.dim_if(lambda: jobs.variations_look_stale, *quick)
    form.dim_if(lambda: jobs.fit_looks_stale, asymptotic, notices)
    return column(
        form.one_of(sheet_test(jobs), cards),
        row(notices),
        row(intercepts, asymptotic, regression, grow=1),
        grow=1,
    )
