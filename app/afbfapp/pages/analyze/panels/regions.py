"""Several regions: their table, their plots laid over one another, and the comparison of two."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets
import traitlets

from afbfapp.pages.analyze.panels.cards import ChartCell
from afbfapp.pages.analyze.session import Part, Session, text
from afbfapp.report import summary
from afbfapp.report.results import Entry, Place, coloured, compare
from afbfapp.widgets import Stat, column, dropdown, note, row, script, set_class, set_visible
from afbfapp.wording import cautions_html
from afbfcore import InputError
from afbfcore.estimation import charts


class _Table(anywidget.AnyWidget):
    """Cells are set as text, so no name can become markup."""

    _esm = script(Path(__file__).with_name("region_table.js"))

    headings = traitlets.List(traitlets.Unicode()).tag(sync=True)
    rows = traitlets.List(traitlets.Dict()).tag(sync=True)


class RegionsPanel(Part):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        state = self.state
        self.table = _Table(headings=[one.label for one in summary.TABLE_QUANTITIES])
        choose = self._action(state.select)
        self.table.on_msg(lambda _, message, __: choose(Place(*message["place"])))
        colour = ipywidgets.ColorPicker(concise=True, tooltip="The region's colour")
        editor = row(
            self._bind_region(text("Name"), "name", ""),
            self._bind_region(colour, "colour", "#000000"),
            self._bind_region(text("Notes").add_class("afbf-wide"), "notes", ""),
        )
        self._cells = [
            ChartCell(one) for one in (charts.HURST, charts.TOPOTHESY, charts.INTERCEPTS)
        ]
        self.widget = column(self.table, editor, row(*self._cells, grow=1), grow=1)

    def _bind_region(self, control: ipywidgets.Widget, name: str, blank: str) -> ipywidgets.Widget:
        def write(value: Any) -> None:
            if name == "name" and not value.strip():
                raise InputError("A region needs a name.")
            self.state.edit_region(**{name: value})

        return self._bind(control, lambda: getattr(self.state.region, name, blank), write)

    def _draw(self) -> None:
        entries = self.estimates.entries
        self.table.rows = [self._row(entry) for entry in entries]
        # The table is the legend.
        analyses = [one._replace(label="") for one in coloured(entries)]
        if not self.state.dragging and self._is_new("plots", analyses):
            for cell, chart in zip(self._cells, charts.of_regions(analyses), strict=True):
                cell.show(chart)

    def _row(self, entry: Entry) -> dict[str, object]:
        return {
            "place": list(entry.place),
            "name": entry.region.name,
            "image": entry.task.image.alias if len(self.state.study.images) > 1 else "",
            "colour": entry.region.colour,
            "selected": entry.place == self.state.view.selected,
            "cells": [list(one.figure(entry.row)) for one in summary.TABLE_QUANTITIES],
            "warnings": list(entry.warnings),
        }


class ComparePanel(Part):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        state = self.state

        def choices(but: Place | None = None) -> list[tuple[str, Place]]:
            return [(one.label, one.place) for one in self.estimates.entries if one.place != but]

        first = self._bind(
            dropdown("Compare", []),
            lambda: state.view.selected if state.region else None,
            state.select,
            choices,
        )
        second = self._bind(
            dropdown("with", []),
            lambda: state.view.compared,
            lambda place: state.look(compared=place),
            lambda: choices(state.view.selected),
        )
        help = "One region's less the other's. Under it is its 95 % interval."
        self.stats = {name: Stat(f"Δ {name}", help=help) for name in summary.DIFFERENCES}
        self.verdict = ipywidgets.HTML(_dom_classes=["afbf-verdict"])
        frames = charts.HURST, charts.TOPOTHESY
        self._cells = [*map(ChartCell, frames), ChartCell(charts.DIFFERENCE, grow=1.3)]
        self._outcome = column(
            row(*self.stats.values()), self.verdict, row(*self._cells, grow=1), grow=1
        )
        self._hint = note(
            "Draw a second region, or open a second image, to compare the two. For a left and a "
            "right breast, show one beside the other and mirror one of them."
        )
        self.widget = column(
            row(first, second, classes="afbf-pair"), self._hint, self._outcome, grow=1
        )

    def _draw(self) -> None:
        view, entries = self.state.view, self.estimates.entries
        two = [one for one in entries if one.place in (view.selected, view.compared)]
        set_visible(self._hint, len(two) < 2)
        set_visible(self._outcome, len(two) == 2)
        if not self._is_new("pair", [(one.result, one.error, one.region) for one in two]):
            return
        pair = compare(entries, view.selected, view.compared)
        for part in *self.stats.values(), *self._cells:
            set_class(part, "afbf-stale", pair is None)
        if pair is None:
            errors = (f"{one.label}: {one.error}" for one in two if one.error)
            self.verdict.value = cautions_html(errors) or "<p>Waiting for both estimates.</p>"
            return
        for name, figure in summary.differences(pair.comparison).items():
            self.stats[name].show(*figure)
        first, second = (
            f'<b style="border-color:{one.region.colour}">{escape(one.region.name)}</b>'
            for one in (pair.first, pair.second)
        )
        images = pair.first.task.image, pair.second.task.image
        unmirrored = images[0].checksum != images[1].checksum and not any(
            i.mirrored for i in images
        )
        advice = " For a left and a right breast, mirror one image." * unmirrored
        self.verdict.value = (
            f"<p>{second}minus{first}— {summary.verdict(pair.comparison)}{advice}</p>"
            + cautions_html(pair.warnings)
        )
        # The names above are the legend.
        plots = charts.of_comparison([one._replace(label="") for one in pair.fits], pair.comparison)
        for cell, chart in zip(self._cells, plots, strict=True):
            cell.show(chart)
