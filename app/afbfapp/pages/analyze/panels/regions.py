"""Several regions: their table, and their plots laid over one another."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets
import traitlets

from afbfapp.framework import Form
from afbfapp.pages.analyze.jobs import Jobs
from afbfapp.pages.analyze.panels.cards import ChartCard, show_charts
from afbfapp.pages.analyze.state import Review
from afbfapp.widgets import column, row, script, set_visible, warnings_html
from afbfcore.display import summary
from afbfcore.errors import warnings_and_notes
from afbfcore.estimation import charts
from afbfcore.quantities import Quantity
from afbfcore.schema import Text
from afbfcore.study import Entry, Place, kind_warnings, labelled


class RegionTable(anywidget.AnyWidget):
    """Cells are set as text, so no name can become markup."""

    _esm = script(Path(__file__).parents[1] / "static" / "region_table.js")

    headings = traitlets.List(traitlets.Unicode()).tag(sync=True)
    rows = traitlets.List(traitlets.Dict()).tag(sync=True)


def regions_panel(form: Form[Review], jobs: Jobs) -> ipywidgets.Widget:
    table, figures, mixed = RegionTable(), summary.TABLED, ipywidgets.HTML()

    def ties(name: str, blank: str = "") -> tuple[Any, Any]:
        return (
            lambda review: getattr(review.region, name, blank),
            lambda review, value: review.with_region(**{name: value}),
        )

    def show(review: Review) -> None:
        nonlocal figures
        entries = jobs.previewed_entries
        # A row that is on its way does not change the columns.
        if all(one.row or one.error for one in entries) or not table.rows:
            figures = summary.tabled(one.row for one in entries)
        with table.hold_sync():
            table.headings = [one.label for one in figures]
            table.rows = [_row(one, review, figures) for one in entries]
        of_kinds = kind_warnings(entries)
        mixed.value = warnings_html(of_kinds)
        set_visible(mixed, of_kinds)

    select = form.edit(Review.selecting, undoable=False)
    table.on_msg(lambda _, message, __: select(Place(*message["place"])))
    form.follow(show)
    colour = ipywidgets.ColorPicker(concise=True, tooltip="The region's colour")
    editor = row(
        form.control_for(Text("Name"), *ties("name")),
        form.bind(colour, *ties("colour", "#000000")),
        form.control_for(Text("Notes", live=True), *ties("notes")).add_class("afbf-wide"),
    )
    cards = [ChartCard(one) for one in (charts.HURST, charts.TOPOTHESY, charts.INTERCEPTS)]

    def awaits_final_fit() -> bool:
        return form.store.dragging or jobs.estimates.is_preview

    form.dim_if(awaits_final_fit, *cards)
    form.section(lambda: not awaits_final_fit()).watch(
        # The table names them.
        lambda _: [one._replace(label="") for one in labelled(jobs.entries)],
        lambda analyses: show_charts(cards, charts.of_regions(analyses)),
    )
    return column(table, mixed, editor, row(*cards, grow=1), grow=1)


def _row(entry: Entry, review: Review, figures: Sequence[Quantity]) -> dict[str, object]:
    image, marks = entry.task.image, summary.beside(figures, entry.cautions)
    alias = [image.alias] if len(review.study.images) > 1 else []
    return {
        "place": list(entry.place),
        "name": entry.region.name,
        "details": [*alias, summary.size(entry.task.outline.box, image.spacing)],
        "colour": entry.region.colour,
        "selected": entry.place == review.view.selected,
        "cells": [
            [*one.reading(entry.row), summary.band(one, entry.row), *warnings_and_notes(said)]
            for one, said in zip(figures, marks, strict=True)
        ],
        "warnings": list(entry.warnings),
    }
