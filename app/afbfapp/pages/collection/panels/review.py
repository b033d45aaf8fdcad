"""Review: a contact sheet of where each region lies, on which rows are excluded and moved."""

from __future__ import annotations

from collections.abc import Callable

import ipywidgets
import numpy as np

from afbfapp.framework import Job, replaced
from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.contact_sheet import ContactSheet
from afbfapp.pages.collection.edits import Edits
from afbfapp.pages.collection.overviews import Wanted
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.state import REVIEW, State
from afbfapp.pages.collection.widgets import Words
from afbfapp.widgets import card, note
from afbfcore._types import BoolArray
from afbfcore.charts import counted
from afbfcore.collection.batches import MOVED


def review_view(view: View) -> ipywidgets.Widget:
    form, jobs = view.form, view.jobs
    counts, shortfall = note(), Words()

    def editing(change: Callable[..., Edits]) -> Callable[..., None]:
        def edited(state: State, *given: object) -> State:
            return replaced(state, "edits", change(state.edits, jobs.table.base, *given))

        return form.edit(edited)

    actions = {
        "exclude": editing(Edits.excluding),
        "include": editing(Edits.including),
        "put back": editing(Edits.putting_back),
    }
    if view.studio:
        actions["open"] = lambda rows: view.open(jobs.table, rows[0])
    sheet = ContactSheet(view.banner, actions, view.select, form.store.notify)
    # Under "Selected", a click in the sheet must not empty it: it follows only other selections.
    followed, own = jobs.selection, None

    def show(_: object) -> None:
        nonlocal followed, own
        table, state = jobs.table, form.store.value
        own = state.selection if sheet.is_selecting else own
        if state.selection is not own or state.sheet.only != "selected":
            followed = state.selection
        selected = np.isin(np.arange(len(table)), followed.within(table).rows)
        marked = _kinds(table)
        kinds = marked | {"all": np.ones(len(table), bool), "selected": selected}
        listed = np.flatnonzero(kinds[state.sheet.only])
        sheet.show(table, listed, jobs.selection.rows, state.sheet.by_image)
        some = (f"{rows.sum():,} {word}" for word, rows in marked.items() if rows.any())
        counts.value = " · ".join([counted(len(table), "row"), *some])
        shortfall.show(warnings=filter(None, [table.shortfall]))

    def wanted(state: State) -> Wanted | None:
        return sheet.in_sight if state.view == REVIEW else None

    form.watch(lambda state: (jobs.selection, state.sheet), show)
    pictures = Job(form.store, key=wanted, run=Wanted.read)
    form.watch(lambda _: pictures.value, lambda _: sheet.show_pictures())
    controls = [
        counts,
        view.query_box(),
        form.control("sheet.only", undoable=False),
        form.control("sheet.by_image", undoable=False),
    ]
    whole = card("Contact sheet", shortfall, sheet, actions=controls, grow=1)
    form.dim_if(lambda: jobs.table.run != form.store.value.run, sheet)
    return whole


def _kinds(table: Columns) -> dict[str, BoolArray]:
    return {
        "warned": (table.words("warnings") != "") | (table.words("error") != ""),
        "excluded": table.excluded,
        "moved": table.words("region") == MOVED,
    }
