"""The comparison of two regions."""

from __future__ import annotations

from html import escape

import ipywidgets

from afbfapp.framework import Form
from afbfapp.pages.analyze.jobs import Jobs
from afbfapp.pages.analyze.panels.cards import ChartCard, show_charts, tagged
from afbfapp.pages.analyze.state import Review
from afbfapp.widgets import Stat, column, dropdown, note, row, set_class, warnings_html
from afbfcore.display import sheets, summary
from afbfcore.estimation import charts
from afbfcore.study import Entry, Pair, Place, compare


def comparison_panel(form: Form[Review], jobs: Jobs) -> ipywidgets.Widget:
    def choices(but: Place | None = None) -> list[tuple[str, Place]]:
        return [(one.label, one.place) for one in jobs.entries if one.place != but]

    def two(review: Review) -> list[Entry]:
        places = review.view.selected, review.view.compared
        return [one for one in jobs.entries if one.place in places]

    def show(_: object) -> None:
        pair = compare(jobs.entries, form.store.value.view)
        for part in *stats.values(), *cards:
            set_class(part, "afbf-stale", pair is None)
        if pair is None:
            verdict.value = _why_not(two(form.store.value))
            return
        readings = summary.differences(pair.comparison)
        marks = summary.beside(list(readings), pair.comparison.warnings)
        for (figure, reading), cautions in zip(readings.items(), marks, strict=True):
            stats[figure].show(*reading, cautions=cautions)
        figures.children = [stats[one] for one in readings]
        verdict.value = _verdict(pair)
        unnamed = [one._replace(label="") for one in pair.fits]  # the verdict names them
        show_charts(cards, charts.of_comparison(unnamed, pair.comparison))

    first = form.bind(
        dropdown("Compare"),
        lambda review: review.view.selected if review.region else None,
        Review.selecting,
        options=lambda _: choices(),
        undoable=False,
    )
    second = form.bind(
        dropdown("with"),
        lambda review: review.view.compared,
        lambda review, place: review.with_view(compared=place),
        options=lambda review: choices(review.view.selected),
        undoable=False,
    )
    help = "One region's less the other's; in %, of the other's. Under it is its 95 % interval."
    stats = {one: Stat(f"Δ {one.label}", help=help) for one in summary.COMPARED + sheets.COMPARED}
    figures = row(*(stats[one] for one in summary.COMPARED), classes="afbf-figures")
    verdict = ipywidgets.HTML(_dom_classes=["afbf-verdict"])
    cards = [
        *map(ChartCard, (charts.HURST, charts.TOPOTHESY)),
        ChartCard(charts.DIFFERENCE, grow=1.3),
    ]
    form.watch(lambda review: [(one.result, one.error, one.region) for one in two(review)], show)
    hint = note(
        "Draw a second region, or open a second image, to compare the two. For a left and a "
        "right breast, show one beside the other and mirror one of them."
    )
    outcome = column(figures, verdict, row(*cards, grow=1), grow=1)
    return column(
        row(first, second, classes="afbf-pair"),
        form.shown_if(lambda review: len(two(review)) < 2, hint),
        form.shown_if(lambda review: len(two(review)) == 2, outcome),
        grow=1,
    )


def _why_not(entries: list[Entry]) -> str:
    lacking = [one for one in entries if one.error or one.task.image.pixels is None]
    reasons = (f"{one.label}: {one.error or 'Its image is missing.'}" for one in lacking)
    return warnings_html(reasons) or "<p>Waiting for both estimates.</p>"


def _verdict(pair: Pair) -> str:
    one, other = pair.first.task.image, pair.second.task.image
    names = f"{tagged(pair.second.region)}minus{tagged(pair.first.region)}"
    if pair.sentence:
        said = warnings_html(pair.cautions, summary.subject)
        return f"<p>{names}— <strong>{escape(pair.sentence)}</strong></p>{said}"
    words = summary.verdict(pair.comparison)
    are_breasts = one.is_mammogram and other.is_mammogram and one.checksum != other.checksum
    if are_breasts and not (one.mirrored or other.mirrored):
        words += " For a left and a right breast, mirror one image."
    return f"<p>{names}— {words}</p>{warnings_html(pair.cautions)}"
