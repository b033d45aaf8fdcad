"""What the page says of its run."""

from __future__ import annotations

from html import escape
from pathlib import Path

import ipywidgets

from afbfapp.framework import Form
from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.jobs import Jobs
from afbfapp.pages.collection.panels.table_columns import columns_news, opening
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.source import Origin
from afbfapp.pages.collection.state import REVIEW, State
from afbfapp.pages.collection.widgets import Words
from afbfapp.widgets import Fold, button, card, note, set_visible
from afbfcore.charts import counted
from afbfcore.collection.batches import column_warnings, version_warnings


def status(form: Form[State], jobs: Jobs, columns: Fold) -> list[ipywidgets.Widget]:
    """The name of what is open, and Resume for a run that was not cancelled here but is not done.

    The banner asks about a file that is in the way, and counts the rows that failed.
    """
    words, batch, batches = note().add_class("afbf-caption"), jobs.batch, jobs.batches
    resume = button("Resume", form.action(jobs.resume), icon="play", help="Finish these results")

    before = form.store.value

    def show(state: State) -> None:
        title, saved, table = state.run.origin.title, state.saved_library, jobs.shown
        is_unfinished = not batch.busy and (batch.stale or not (table and table.is_complete))
        title = f"Unfinished: {title}" if is_unfinished else title
        if common := state.run.settings.common_spacing:
            title += f" · at {common:g} mm"
        if state.run.settings.analysis.acquisition:
            title += " · shared acquisition"
        words.value = escape(saved.path.name if saved else title)
        set_visible(resume, is_unfinished and not (batch.cancelled or saved))

    def ask(error: str) -> None:
        def allow() -> None:
            batches.allowed = run
            batch.restart()

        def unkeep() -> None:
            form.store.edit(lambda state: state.with_keep_in(""))
            jobs.run()

        if error and (run := batches.obstructed):
            answers = {"Keep both": form.action(allow), "Run with no file": form.action(unkeep)}
            text = f"{error} To keep both, it gets another name."
            form.banner.ask(text, answers, lambda: batch.error == error)

    def report(table: Columns | None) -> None:
        origin, said = form.store.value.run.origin, []
        if table is None or batch.stale:
            return
        if left := table.results.rows_left:
            said.append(
                f"The run that made these results stopped with {counted(left, 'row')} to go."
            )
        if not origin.results and (errors := list(filter(None, table.words("error")))):
            advice = origin.advice if len(errors) == len(table) else ""
            said.append(
                f"{len(errors):,} of {counted(len(table), 'row')} could not be analysed. "
                f"The table gives each reason. The first: {errors[0]}\n{advice}".strip()
            )
        earlier = [] if origin.results else version_warnings(table.words("software"))
        if said or earlier:
            answers = {"Compute all again": form.action(start_afresh)} if earlier else {}
            if unused := column_warnings(table.results.table):
                answers |= opening(columns)
            text = " ".join([*earlier, *said, *unused])
            form.banner.ask(text, answers, lambda: batch.value is table and not batch.stale)

    def tell_of_columns(origin: Origin) -> None:
        if (text := columns_news(origin)) and text == str(origin.assignment):
            form.banner.info(text)  # nothing is assumed or left out
        elif text:
            form.banner.ask(text, opening(columns))

    def start_afresh() -> None:
        batches.afresh = form.store.value.run
        batch.restart()

    def tell(path: Path | None) -> None:
        if path:
            form.banner.warn(f"The earlier file is now {path.name}.")

    def warn_of_edits(state: State) -> None:
        nonlocal before
        left, before = before, state
        is_other = state.run.origin.path != left.run.origin.path
        if is_other and left.edits and not state.edits and not form.store.can_redo:
            form.banner.warn(
                f"{left.run.origin.title} had {left.edits}. "
                "If you have not saved its results, Undo brings them back."
            )

    def warn_of_shortfall(text: str) -> None:
        if text and form.store.value.view != REVIEW:  # which says so itself
            form.banner.warn(text, lambda: jobs.shown and jobs.shown.shortfall == text)

    form.follow(show)
    form.follow(warn_of_edits)
    form.watch(lambda _: jobs.shown.shortfall if jobs.shown else "", warn_of_shortfall)
    form.watch(lambda state: state.run.origin, tell_of_columns)
    form.watch(lambda _: batch.error, ask)
    form.watch(lambda _: batches.set_aside, tell)
    form.watch(lambda _: batch.value, report)
    return [words, resume]


def no_rows(view: View) -> ipywidgets.Widget:
    """The card that stands for a view while it has no table."""
    words, batch = Words(), view.jobs.batch
    running = "Analysing the images", "Explore shows the rows as they come."
    view.form.watch(
        lambda _: running if batch.busy else ("Stopped before the first row", batch.error),
        lambda now: words.show(*now),
    )
    return card("", words, grow=1, classes="afbf-empty")
