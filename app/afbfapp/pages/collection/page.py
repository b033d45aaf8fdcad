"""The Collection page: a toolbar over one of four views of the same table."""

from __future__ import annotations

import os
from functools import cache
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ipywidgets

from afbfapp.framework import Page, save_menu
from afbfapp.pages.collection import exports
from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.jobs import Jobs
from afbfapp.pages.collection.panels.explore import explore_view
from afbfapp.pages.collection.panels.lesions import lesions_view
from afbfapp.pages.collection.panels.papers import papers_view
from afbfapp.pages.collection.panels.settings import settings_menu
from afbfapp.pages.collection.panels.sides import sides_view
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.source import SAMPLES
from afbfapp.pages.collection.state import EXPLORE, LESIONS, PAPERS, SIDES, State
from afbfapp.pages.collection.widgets import Words
from afbfapp.widgets import CopyPython, FilePicker, card, column, dropdown, note, set_class

if TYPE_CHECKING:
    from afbfapp.studio import Studio

_VIEWS = {EXPLORE: explore_view, SIDES: sides_view, LESIONS: lesions_view, PAPERS: papers_view}


class CollectionPage(Page[State]):
    """Many images at once: batch runs, left against right, lesion detection, paper comparison.

    Examples
    --------
    In a notebook::

        page = afbfapp.CollectionPage()
        page.load("scans")
        page
    """

    def __init__(self, *, studio: Studio | None = None) -> None:
        super().__init__(State(), studio)
        form, self._jobs = self._form, Jobs(self._store)
        jobs = self._jobs
        self._picker = FilePicker(
            form.action(jobs.open), self.banner, multiple=True, placeholder="or a folder or table"
        )
        self._caption = note().add_class("afbf-caption")
        self._body, self._no_rows = column(grow=1), Words()
        self._waiting = card("", self._no_rows, grow=1, classes="afbf-empty")
        self._view = cache(self._build_view)
        form.follow(self._show)
        form.watch(lambda _: jobs.batch.value, self._report)
        self._lay_out(
            [form.control("view", undoable=False), self._picker, self._examples(), self._caption],
            [
                self._activity,
                settings_menu(form, jobs),
                save_menu(form, lambda state: exports.Files(jobs, state).makers()),
                CopyPython(lambda: exports.python(self._store.value, jobs), self.banner),
            ],
            [self._body],
        )

    def load(self, source: str | os.PathLike[str]) -> None:
        """Analyse a folder or a table of files, or show saved results or a reference library."""
        self._picker.pick(Path(source))

    def _examples(self) -> ipywidgets.Dropdown:
        options = [
            ("Examples", ""),
            ("The samples", lambda: self._jobs.open_with(lambda: SAMPLES)),
            ("Simulated cohort", self._jobs.open_simulated),
        ]

        def pick(change: dict[str, Any]) -> None:
            if open_example := change["new"]:
                menu.value = ""
                open_example()

        menu = dropdown("", options, help="Collections to try")
        menu.observe(self._form.action(pick), "value")
        return menu

    def _in_front(self) -> str | None:
        """The view that is drawn, unless it must wait for rows."""
        state, jobs = self._store.value, self._jobs
        has_rows = jobs.shown and (state.view == EXPLORE or not jobs.batch.busy)
        return state.view if has_rows or state.saved_library else None

    def _build_view(self, name: str) -> ipywidgets.Widget:
        section = self._form.section(lambda: self._in_front() == name)
        return _VIEWS[name](View(section, self._jobs, self.studio))

    def _show(self, state: State) -> None:
        batch, table, front = self._jobs.batch, self._jobs.shown, self._in_front()
        self._body.children = [self._view(front) if front else self._waiting]
        is_earlier = front == EXPLORE and table and table.run != state.run
        set_class(self._body, "afbf-stale", is_earlier)
        if batch.busy:
            self._no_rows.show("Analysing the images", "Explore shows the rows as they come.")
        else:
            self._no_rows.show("Stopped before the first row", batch.error)
        title = state.run.origin.title
        if batch.stale and not batch.busy:
            title = f"Unfinished: {title}"
        saved = state.saved_library
        self._caption.value = escape(saved.path.name if saved else title)

    def _report(self, table: Columns | None) -> None:
        origin = self._store.value.run.origin
        is_new = table and table.is_complete and not origin.results
        if table and is_new and (errors := list(filter(None, table.words("error")))):
            self.banner.warn(
                f"{len(errors):,} of {len(table):,} rows could not be analysed. "
                f"The table gives each reason. The first: {errors[0]}\n{origin.advice}".strip()
            )
