"""What leads the page: a sentence and a few figures, over β, τ, the region and its twin."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import Any

import ipywidgets

from afbfapp.framework import Form
from afbfapp.pages.analyze.jobs import Jobs
from afbfapp.pages.analyze.panels.cards import ChartCard, figure_cards, sheet_test, tagged
from afbfapp.pages.analyze.panels.twin import twin_panel
from afbfapp.pages.analyze.state import Review
from afbfapp.widgets import card, column, note, row, set_class, warnings_html
from afbfapp.widgets.feedback import mark_html
from afbfcore.charts import Labelled, theme
from afbfcore.display import sheets, summary
from afbfcore.errors import Caution, Note, warnings_and_notes
from afbfcore.estimation import charts
from afbfcore.quantities import HEADLINE, QUANTITIES
from afbfcore.study import Measurement

# Two lines on a small screen. The rest unfolds on pointing.
_LETTERS_IN_SIGHT = 240


def headline(form: Form[Review], jobs: Jobs, activity: ipywidgets.Widget) -> ipywidgets.Widget:
    """The region in words and figures, and whatever must be known before trusting them."""
    sentence = ipywidgets.HTML(_dom_classes=["afbf-sentence"])
    verdict = ipywidgets.HTML(_dom_classes=["afbf-unusualness"])
    notices = ipywidgets.HTML(_dom_classes=["afbf-notices"])

    def show(_: Review) -> None:
        shown, said = jobs.figures, _notices(jobs, is_dragged=form.store.dragging)
        sentence.value = escape(summary.sentence(shown.row, shown.warnings))
        fitted = jobs.estimates.fitted
        words, *warnings = (fitted and fitted.novelty) or [""]
        verdict.value = mark_html(warnings) + escape(words)
        notices.value = f'<div tabindex="0" role="status">{said}</div>'

    def cards(of_sheet: bool, section: Form[Review]) -> list[ipywidgets.Widget]:
        return [figure_cards(section, jobs, sheets.HEADLINE if of_sheet else HEADLINE)]

    is_sheet = sheet_test(jobs)
    form.follow(show)
    form.dim_if(lambda: jobs.fit_looks_stale, sentence, verdict)
    form.shown_if(lambda review: review.novelty, verdict)
    figures = form.one_of(is_sheet, cards)
    box = card("", sentence, figures, verdict, row(notices, activity), classes="afbf-headline")
    form.watch(is_sheet, lambda of_sheet: set_class(box, "afbf-sheet", of_sheet))
    return box


def _notices(jobs: Jobs, *, is_dragged: bool) -> str:
    entry, estimates = jobs.entry, jobs.estimates
    if entry is None:
        return "<p>Draw a region: choose a shape above the image and drag, or type its box.</p>"
    name, shown = tagged(entry.region), jobs.figures
    leading, of_indices = summary.grouped(shown.row, shown.cautions).values()
    if entry.task.image.pixels is None:
        return f"<p>{name}As saved with the study.</p>{warnings_html(leading, summary.subject)}"
    if error := jobs.selected.error or ("" if jobs.selected.looks_stale else estimates.error):
        return f'<p>{name}No estimate.</p><p class="afbf-refusal">{escape(error)}</p>'
    if estimates.fitted is None or jobs.fit_looks_stale:
        return f"<p>{name}{'Cancelled.' if jobs.selected.cancelled else 'Estimating…'}</p>"
    pattern = summary.pattern(estimates.fitted.result.analysis.fit, shown.row)
    of_model: Sequence[Any] = estimates.fitted.novelty[1:]
    status = [f"Fitted over {summary.fitted_over(estimates.fitted.result.analysis)}."]
    if estimates.is_preview:
        status.append(f"Preview: {'release' if is_dragged else 'wait'} for the final fit.")
    else:
        status.append(_counted([*leading, *of_model], pattern))
        if elsewhere := summary.count(of_indices):
            status.append(f"Under Indices: {elsewhere}.")
    before, after = (warnings_html(one, summary.subject) for one in warnings_and_notes(leading))
    of_pattern = pattern and f'<p class="afbf-pattern">{escape(pattern)}</p>'
    said = before + warnings_html(of_model, lambda _: "Novelty model") + of_pattern + after
    if entry.has_changed:
        changed = "Computed afresh, these estimates differ from those that were saved."
        said = warnings_html([changed]) + said
    return f"<p>{name}{' '.join(status)}</p>{said}"


def _counted(cautions: Sequence[Caution], pattern: str) -> str:
    counts = [summary.count(cautions)] if cautions else []
    if all(isinstance(one, Note) for one in cautions):
        counts.insert(0, "No warning")
    letters = sum(map(len, (*cautions, pattern)))
    hint = ": point here for all" if letters > _LETTERS_IN_SIGHT else ""
    return f"{', '.join(counts)}{hint}."


def estimates_panel(form: Form[Review], jobs: Jobs) -> ipywidgets.Widget:
    def show(result: Measurement | None) -> None:
        fit = result.analysis.fit if result else None
        hurst.show(charts.hurst([Labelled("", theme.HURST, fit)]) if fit else None)
        is_doubtful = result and any(map(QUANTITIES["mean_hurst"].is_concerned, result.warnings))
        if result and result.analysis.grain and is_doubtful:
            hurst.set_caption("⚠ see Indices")
        topothesy.show(charts.topothesy(fit) if fit else None)

    hurst, topothesy = cards = [ChartCard(charts.HURST), ChartCard(charts.TOPOTHESY)]
    form.watch(lambda _: jobs.estimates.result, show)
    form.dim_if(lambda: jobs.fit_looks_stale, *cards)
    key = note("On the plots, a lobe at 0° ↔ means vertical stripes ∣∣∣. Bands are 95 % intervals.")
    plots = column(*cards, grow=1, classes="afbf-plots")
    return column(row(plots, twin_panel(form, jobs), grow=1), key, grow=1)
