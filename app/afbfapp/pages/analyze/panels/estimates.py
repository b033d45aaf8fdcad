"""The estimates of the selected region: figures, warnings and plots."""

from __future__ import annotations

from html import escape

import ipywidgets

from afbfapp.framework import Form
from afbfapp.pages.analyze.jobs import Fitted, Jobs
from afbfapp.pages.analyze.panels.cards import ChartCard, TwinCards, show_charts, tagged
from afbfapp.pages.analyze.state import Review
from afbfapp.report import summary
from afbfapp.widgets import Stat, column, note, row, warnings_html
from afbfcore.estimation import LARGEST_SCALE, charts
from afbfcore.quantities import CARDS


def headline(form: Form[Review], jobs: Jobs, activity: ipywidgets.Widget) -> ipywidgets.Widget:
    """The figures, and under them whatever must be known before trusting them."""
    stats = {one: Stat.of(one) for one in CARDS}
    notices = ipywidgets.HTML(_dom_classes=["afbf-notices"])

    def show(_: Review) -> None:
        entry = jobs.entry
        cells = entry.row if entry and entry.task.image.pixels is None else jobs.estimates.row()
        for quantity, stat in stats.items():
            stat.show(*quantity.reading(cells))
        notices.value = f'<div tabindex="0" role="status">{_notices(jobs)}</div>'

    form.follow(show)
    quick = [stat for one, stat in stats.items() if one.subject == "variations"]
    form.dim_if(lambda: jobs.variations_look_stale, *quick)
    form.dim_if(lambda: jobs.fit_looks_stale, *(one for one in stats.values() if one not in quick))
    figures = row(*stats.values(), classes="afbf-figures")
    return column(figures, row(notices, activity), classes="afbf-card")


def _notices(jobs: Jobs) -> str:
    entry, estimates = jobs.entry, jobs.estimates
    if entry is None:
        return "<p>Draw a region: choose a shape above the image and drag, or type its box.</p>"
    name = tagged(entry.region)
    if entry.task.image.pixels is None:
        return f"<p>{name}As saved with the study.</p>{warnings_html(entry.warnings)}"
    if error := jobs.selected.error or ("" if jobs.selected.looks_stale else estimates.error):
        return f'<p>{name}No estimate.</p><p class="afbf-refusal">{escape(error)}</p>'
    if estimates.fitted is None or jobs.fit_looks_stale:
        return f"<p>{name}{'Cancelled.' if jobs.selected.cancelled else 'Estimating…'}</p>"
    result, novelty = estimates.fitted.result, estimates.fitted.novelty
    warnings = [*result.warnings, *novelty[1:]]
    if entry.has_changed:
        warnings.append("Computed afresh, these estimates differ from those that were saved.")
    counts = {0: "No warning on this fit.", 1: "1 warning."}
    status = counts.get(len(warnings), f"{len(warnings)} warnings. Point here to read them all.")
    status = "Preview: release for the final fit." if estimates.is_preview else status
    verdict = f'<p class="afbf-novelty">{escape(novelty[0])}</p>' if novelty else ""
    scales = f"Fitted over {summary.scale_range(result.analysis.fit)}."
    return f"<p>{name}{scales} {status}</p>{verdict}{warnings_html(warnings)}"


def estimates_panel(form: Form[Review], jobs: Jobs) -> ipywidgets.Widget:
    def with_lags(review: Review, low: float, high: float) -> Review:
        shortest = None if low <= 1.1 else round(low, 1)
        return review.with_settings(
            min_scale=shortest, max_scale=min(round(high, 1), LARGEST_SCALE)
        )

    def show_fit(fitted: Fitted | None) -> None:
        twins.show(fitted.twins if fitted else None)
        show_charts(of_fit, charts.of_fit(fitted.result.analysis) if fitted else None)

    polar = map(ChartCard, (charts.HURST, charts.TOPOTHESY, charts.ASYMPTOTIC))
    hurst, topothesy, asymptotic, variogram = of_fit = [
        *polar,
        ChartCard(charts.VARIOGRAM, grow=1.12),
    ]
    intercepts, regression = quick = [
        ChartCard(charts.INTERCEPTS),
        ChartCard(charts.REGRESSION, grow=1.12, on_span=form.edit(with_lags)),
    ]
    twins = TwinCards(grow=1.12)
    form.watch(
        lambda _: jobs.estimates.variations,
        lambda found: show_charts(quick, charts.of_variations(found) if found else None),
    )
    form.watch(lambda _: jobs.estimates.fitted, show_fit)
    form.dim_if(lambda: jobs.variations_look_stale, *quick)
    form.dim_if(lambda: jobs.fit_looks_stale, *of_fit, *twins.cards)
    return column(
        row(hurst, topothesy, *twins.cards, grow=1),
        row(intercepts, asymptotic, regression, variogram, grow=1),
        note(
            "Angles on the plots are directions of variation, and stripes run across them: "
            "a lobe at 0° ↔ means vertical stripes ∣∣∣. Bands are 95 % intervals."
        ),
        grow=1,
    )
