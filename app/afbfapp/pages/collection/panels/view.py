"""What the page's views have in common."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import ipywidgets

from afbfapp import access
from afbfapp.framework import Form, Job, replaced
from afbfapp.pages.collection.columns import Columns, Selection, label_of
from afbfapp.pages.collection.jobs import Jobs
from afbfapp.pages.collection.library_view import LibraryView
from afbfapp.pages.collection.offers import Offer
from afbfapp.pages.collection.state import QUERY_HELP, State
from afbfapp.pages.collection.widgets import Words
from afbfapp.widgets import button, card, column, dropdown
from afbfcore import Box, InputError
from afbfcore._types import IntArray
from afbfcore.collection.batches import rows
from afbfcore.schema import Text
from afbfcore.study import with_defaults_for

if TYPE_CHECKING:
    from afbfapp.studio import Studio

_QUERY = Text("", help=QUERY_HELP, blank="Select: text, or A2 > 0.2")


class View:
    """A view's ties to the page. It is drawn only while it is in front, with a table to show."""

    def __init__(self, form: Form[State], jobs: Jobs, studio: Studio | None) -> None:
        self.form, self.jobs, self.studio, self.banner = form, jobs, studio, form.banner

    @property
    def library_view(self) -> LibraryView:
        if self.jobs.library_view.value is None:
            raise InputError("There is no library yet.")
        return self.jobs.library_view.value

    def on_value(self, job: Job[Any, Any], show: Callable[[Any], object]) -> None:
        self.form.watch(lambda _: job.value, lambda value: value and show(value))

    def menu(
        self, path: str, label: str, help: str, write: Callable[[State, Any], State] | None = None
    ) -> ipywidgets.Dropdown:
        """The menu of a choice among the table's columns or labels, such as "explore.x"."""
        owner, name = path.split(".")

        def offer(state: State) -> Offer:
            table = self.jobs.shown
            return attrgetter(owner)(state).offers(table)[name] if table else Offer([], None)

        def title(entry: str) -> str:
            words = entry if name == "normal" else label_of(entry)
            return words or ("None" if name == "colour" else "Choose…")

        return self.form.bind(
            dropdown(label, help=help),
            lambda state: offer(state).chosen,
            write or (lambda state, value: replaced(state, path, value)),
            options=lambda state: [(title(entry), entry) for entry in offer(state).names],
        )

    def query_box(self) -> ipywidgets.Widget:
        jobs = self.jobs

        def search(state: State, query: str) -> State:
            selection = Selection(jobs.table, jobs.table.find(query), query)
            return replaced(state, "selection", selection)

        box = self.form.control_for(_QUERY, lambda _: jobs.selection.query, search, undoable=False)
        box.layout.width = "190px"
        return box

    def or_lack(
        self,
        title: str,
        jobs: Sequence[Job[Any, Any]],
        content: Sequence[ipywidgets.Widget],
        *remedies: ipywidgets.Widget,
    ) -> ipywidgets.VBox:
        """What shows the last of these jobs, or else a card that says what is lacking."""
        lack, box = Words(), column(grow=1)
        empty = card("", lack, grow=1, classes="afbf-empty")

        def show(now: tuple[str, bool]) -> None:
            error, has_value = now
            lack.show(title, error)
            empty.children = [lack, *remedies] if error else [lack]
            box.children = content if has_value and not error else [empty]

        self.form.watch(lambda _: (first_error(jobs), jobs[-1].value is not None), show)
        return box

    def simulated_button(self) -> ipywidgets.Button:
        return button("Try a simulated cohort", self.form.action(self.jobs.open_simulated))

    def select(self, chosen: IntArray | list[int], mode: str = "replace") -> None:
        selection = self.jobs.selection.changed(self.jobs.table, chosen, mode)
        self.form.edit(lambda state: replaced(state, "selection", selection), undoable=False)()

    def open(self, table: Columns, row: int) -> None:
        """Select a row. Its image opens in Analyze as it was measured, or its mesh in Surface."""
        if self.jobs.shown is table:
            self.select([row])
        if self.studio is None:
            return
        results = table.results
        path = access.resolve_path(results.path_of(row))
        if table.words("region")[row] == "mesh":
            self.studio.show("Surface")._load_under(path, rows.surface_settings(results))
            return
        own = rows.settings_of(results, row, access.resolve_path)
        if image := rows.resampled_image(results, row, access.resolve_path):
            assert image.spacing
            own = with_defaults_for(own, image)
            how: dict[str, Any] = {"alias": f"{path.stem} at {image.spacing[1]:g} mm"}
        else:
            mask = rows.mask_of(results, row, access.resolve_path)
            how = {
                "frame": rows.frame_of(results, row),
                "spacing": rows.spacing_of(results, row),
                "spacing_source": table.words("spacing_source")[row] or "the table",
                "mask": "auto" if mask is None else mask,
                "flat_field": rows.flat_field_of(results, row, access.resolve_path),
            }
        box, take = rows.box_of(results, row), self._mover(table, row)
        self.studio.show("Analyze")._load_row(
            image or path, box=box, settings=own, take=take, **how
        )

    def _mover(self, table: Columns, row: int) -> Callable[[Box], None]:
        """What brings a row back from Analyze, in another box."""
        source, place = self.form.store.value.run.origin.path, table.base.places[row]

        def move(box: Box) -> None:
            assert self.studio
            self.studio.show("Collection")
            self.jobs.move(source, place, box)

        return self.form.action(move)


def first_error(jobs: Sequence[Job[Any, Any]]) -> str:
    return next((job.error for job in jobs if job.error), "")
