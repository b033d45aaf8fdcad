"""What the page says of its run."""

from __future__ import annotations

from html import escape

import ipywidgets

from afbfapp.framework import Form
from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.jobs import Jobs
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.state import State
from afbfapp.pages.collection.widgets import Words
from afbfapp.widgets import card, note


def caption(form: Form[State], jobs: Jobs) -> ipywidgets.Widget:
    """The name of what is open. At the end of a run, the banner counts the rows that failed."""
    words = note().add_class("afbf-caption")

    def show(state: State) -> None:
        title, saved = state.run.origin.title, state.saved_library
        if jobs.batch.stale and not jobs.batch.busy:
            title = f"Unfinished: {title}"
        words.value = escape(saved.path.name if saved else title)

    def report(table: Columns | None) -> None:
        origin = form.store.value.run.origin
        is_new = table and table.is_complete and not origin.results
        if table and is_new and (errors := list(filter(None, table.words("error")))):
            form.banner.warn(
                f"{len(errors):,} of {len(table):,} rows could not be analysed. "
                f"The table gives each reason. The first: {errors[0]}\n{origin.advice}".strip()
            )

    form.follow(show)
    form.watch(lambda _: jobs.batch.value, report)
    return words


def no_rows(view: View) -> ipywidgets.Widget:
    """The card that stands for a view while it has no table."""
    words, batch = Words(), view.jobs.batch
    running = "Analysing the images", "Explore shows the rows as they come."
    view.form.watch(
        lambda _: running if batch.busy else ("Stopped before the first row", batch.error),
        lambda now: words.show(*now),
    )
    return card("", words, grow=1, classes="afbf-empty")
