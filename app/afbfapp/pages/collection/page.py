"""The Collection page: a toolbar over one of four views of the same table."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afbfapp import access
from afbfapp.pages.collection.examples import SAMPLE_TABLE
from afbfapp.pages.collection.exports import figure_file, table_file
from afbfapp.pages.collection.panels.explore import ExploreView
from afbfapp.pages.collection.panels.lesions import LesionsView
from afbfapp.pages.collection.panels.papers import PapersView
from afbfapp.pages.collection.panels.sides import SidesView
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.source import Origin, Source
from afbfapp.pages.collection.state import State
from afbfapp.pages.collection.widgets import Style, Words
from afbfapp.pages.page import Page
from afbfapp.pages.worker import Activity, SaveMenu, Worker
from afbfapp.widgets import (
    CopyPython,
    FilePicker,
    button,
    card,
    column,
    dropdown,
    segmented,
    set_visible,
    spacer,
)
from afbfcore.collection import BatchSettings

if TYPE_CHECKING:
    from afbfapp.studio import Studio


class CollectionPage(Page):
    """Many images at once: batch runs, left against right, lesion detection, paper comparison.

    Examples
    --------
    In a notebook::

        page = afbfapp.CollectionPage()
        page.load("scans")
        page
    """

    def __init__(self, *, studio: Studio | None = None) -> None:
        super().__init__(studio)
        banner, state = self.banner, State(studio)
        source = Source(state, banner, on_start=self._expect_table)
        self._state, self._source = state, source
        self._workers = pictures, lesions, papers, matching = [
            Worker(banner.error) for _ in range(4)
        ]
        self._makers: dict[str, Callable[[], View]] = {
            "Explore": lambda: ExploreView(state, banner, pictures),
            "Left and right": lambda: SidesView(state, banner, pictures, source),
            "Lesions": lambda: LesionsView(state, banner, lesions, source),
            "Papers": lambda: PapersView(state, banner, papers, matching, source),
        }
        self._views: dict[str, View] = {}
        self._selector = segmented(list(self._makers))
        self._examples = dropdown(
            "",
            [
                ("Examples", ""),
                ("The samples", source.open_samples),
                ("Simulated cohort", source.open_simulated),
            ],
            help="Collections to try",
        )
        self._picker = FilePicker(
            self._open, banner, multiple=True, placeholder="or a folder or table"
        )
        self._save, self._body = SaveMenu({}, banner), column(grow=1)
        self._no_rows = Words()
        self._resume = button("Resume", banner.catching()(source.run), icon="play")
        self._unstarted = card("", self._no_rows, self._resume, grow=1, classes="afbf-empty")
        self.add_class("afbf-collection")
        self._lay_out(
            [
                *(self._selector, self._picker, self._examples, source.caption, spacer()),
                *(Activity(worker) for worker in (source.worker, *self._workers)),
                *(source.form, self._save, CopyPython(self._code, banner), Style()),
            ],
            [self._body],
        )
        self._selector.observe(self._show_view, "value")
        self._examples.observe(self._open_example, "value")
        state.observe(self._show_view, "columns")
        state.observe(lambda _: self._freshen(), "columns")
        source.worker.observe(self._follow_run, "busy")
        self._show_view()
        source.open_samples()

    def load(self, source: str | os.PathLike[str]) -> None:
        """Analyse a folder or a table of files, or show saved results or a reference library."""
        self._picker.pick(Path(source))

    def _open(self, path: Path) -> None:
        if path.suffix.lower() != ".json" or path.is_dir():
            self._source.open(path, self._selector.value)
            return
        papers = self._view("Papers")
        assert isinstance(papers, PapersView)
        papers.load(path)
        self._selector.value = "Papers"
        self._show_view()

    def _expect_table(self) -> None:
        """What is on show looks out of date until the first new row comes, or the run ends."""
        self._body.add_class("afbf-stale")
        if isinstance(papers := self._views.get("Papers"), PapersView):
            papers.unload()

    def _follow_run(self, change: dict[str, Any]) -> None:
        running = change["new"]
        self._no_rows.show("Analysing the images" if running else "Stopped before the first row")
        set_visible(self._resume, not running)
        if not running:
            self._freshen()
            if self._state.columns is None:
                self._show_view()

    def _freshen(self) -> None:
        self._body.remove_class("afbf-stale")

    def _open_example(self, _: object) -> None:
        if open_example := self._examples.value:
            self._examples.value = ""
            with self.banner.catching():
                open_example()

    def _view(self, name: str) -> View:
        if name not in self._views:
            self._views[name] = self._makers[name]()
        return self._views[name]

    def _show_view(self, _: object = None) -> None:
        name, state = self._selector.value, self._state
        with self.banner.catching():
            view = self._view(name)
            if state.columns is None and self._source.origin and not view.stands_alone:
                # The views still hold the last collection.
                self._body.children = [self._unstarted]
                self._save.makers = {"Results (CSV)": lambda: table_file(state.table, ".csv")}
                self._save.entries = list(self._save.makers)
                return
            self._body.children = [view]
            self._save.makers = {
                **view.files(),
                "Results (CSV)": lambda: table_file(state.table, ".csv"),
                "Results (Parquet)": lambda: table_file(state.table, ".parquet"),
                "Plots (PNG)": lambda: figure_file([plot.chart for plot in view.plots], ".png"),
                "Plots (SVG)": lambda: figure_file([plot.chart for plot in view.plots], ".svg"),
            }
            self._save.entries = list(self._save.makers)
            view.follow()

    def _code(self) -> str:
        view, origin = self._view(self._selector.value), self._source.origin
        lines = ["import afbfcore as afbf", "from afbfcore import collection", ""]
        if not view.stands_alone:
            settings = self._state.table.results.settings
            assert origin
            lines += _results_code(origin, settings)
        return "\n".join([*lines, *view.code(), ""])

    def _wait(self) -> None:
        """For tests. Each worker may start the next."""
        for worker in self._source.worker, *self._workers:
            worker.wait()


def _results_code(origin: Origin, settings: BatchSettings) -> list[str]:
    name = repr(access.display_path(origin.path))
    if origin.is_results:
        return [f"results = collection.read_results({name})"]
    read = 'results = collection.read_results("results.csv")'
    if access.is_upload(origin.path):
        return [f"{read}  # from Save, Results (CSV)"]
    lines = []
    if origin.path == SAMPLE_TABLE:
        lines, name = ["from afbfapp.samples import FOLDER", ""], f'FOLDER / "{SAMPLE_TABLE.name}"'
    changed = _changed(settings.to_dict(), BatchSettings().to_dict())
    return [
        *lines,
        f"settings = collection.BatchSettings.from_dict({changed})",
        f'collection.run_batch({name}, "results.csv", settings=settings)',
        read,
    ]


def _changed(entries: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return {
        name: _changed(value, defaults[name]) if name == "analysis" else value
        for name, value in entries.items()
        if value != defaults[name]
    }
