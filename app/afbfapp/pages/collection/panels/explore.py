"""Explore: a scatter plot, histograms, the table and thumbnails, all on one selection."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable

import ipywidgets
import numpy as np

from afbfapp.pages.collection.columns import ESTIMATES, choices, label_of
from afbfapp.pages.collection.exports import table_file
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.state import State
from afbfapp.pages.collection.table import RowTable
from afbfapp.pages.collection.widgets import Gallery, Scatter, Thumbnail, query_box
from afbfapp.pages.worker import Worker
from afbfapp.widgets import Banner, ChartView, card, column, dropdown, note, row, segmented, switch
from afbfapp.widgets.transfer import File
from afbfcore._types import Progress
from afbfcore.charts import Cloud, Frame, Shading, bin_edges, histogram, histograms, theme

_THUMBNAILS = 16
_LISTED = 6  # of the usual estimates, besides those on the axes
# A column of numbers with no more values than this is a set of groups.
_FEW_VALUES = 6


class ExploreView(View):
    shows_partial_tables = True

    def __init__(self, state: State, banner: Banner, worker: Worker) -> None:
        super().__init__(state, banner, worker)
        self.x = dropdown("Across", [], help="The feature on the horizontal axis")
        self.y = dropdown("Up", [], help="The feature on the vertical axis")
        self.colour = dropdown("Colour", [], help="The column that colours the points")
        self.axis = segmented(["Across", "Up"], help="Which axis's feature to count")
        self.only_selected = switch("Selected only")
        self.query = query_box("", "Select: text, or A2 > 0.2")
        self.query.layout.width = "190px"
        self.scatter = Scatter(
            banner, describe=self._describe, on_open=state.open, on_select=state.select
        )
        self.histograms = ChartView(Frame("Histograms", axes=("", "Regions")))
        self.table, self.gallery, self.count = RowTable(state, banner), Gallery(banner), note()
        self.plots = [self.scatter, self.histograms]
        self._chosen: dict[object, str] = {}  # by menu: only the user's choices outlast a table

        axes = row(self.x, self.y, self.colour, classes="afbf-card-header afbf-wrap")
        hint = "click a point to open it, drag to select, scroll to zoom"
        counts = card("By group", self.histograms, actions=[self.axis], grow=4)
        listing = card("Table", self.table, actions=[self.query, self.only_selected], grow=5)
        self.children = [
            row(
                card("Regions", axes, self.scatter, hint=hint, grow=1),
                column(counts, listing, grow=1),
                grow=1,
            ),
            card("Pictures", self.gallery, actions=[self.count]),
        ]
        for menu in self.x, self.y, self.colour:
            self._on_change(functools.partial(self._choose, menu), menu)
        self._on_change(self._draw_histograms, self.axis)
        self._on_change(self._draw_table, self.only_selected)
        self._on_change(lambda: state.select(state.table.find(self.query.value)), self.query)
        state.observe(lambda _: self._show_selection(), "selection")

    def refresh(self) -> None:
        table = self.state.table
        if not len(self.state.selection):
            with self._filling():
                self.query.value = ""
        features = choices(table.features)
        self._offer(self.x, features, self._chosen.get(self.x))
        self._offer(self.y, features, self._chosen.get(self.y), "a2", *table.features[1:2])
        varied = [name for name in table.categories if len(set(table.words(name))) > 1]
        colours = choices(table.categories) + features
        self._offer(self.colour, colours, self._chosen.get(self.colour), *varied)
        self._draw()

    def files(self) -> dict[str, Callable[[], File]]:
        state = self.state
        return {"Selected rows (CSV)": lambda: table_file(state.table, ".csv", state.selection)}

    def code(self) -> list[str]:
        return [f"results.table.plot.scatter({self.x.value!r}, {self.y.value!r})"]

    def _choose(self, menu: ipywidgets.Dropdown) -> None:
        self._chosen[menu] = menu.value
        self._draw()

    def _draw(self) -> None:
        table, name = self.state.table, self.colour.value
        if name and table.is_numeric(name) and len(np.unique(table.numbers(name))) > _FEW_VALUES:
            shading = Shading.by_value(table.numbers(name))
        else:
            shading = Shading.by_group(table.words(name or "file"))
        axes = [menu.value for menu in (self.x, self.y)]
        x, y = (table.numbers(axis) if axis else np.full(len(table), np.nan) for axis in axes)
        x_label, y_label = (label_of(axis or "") for axis in axes)
        self.scatter.show(Cloud(Frame("Regions", axes=(x_label, y_label)), x, y, shading))
        self._show_selection()

    def _show_selection(self) -> None:
        if self._drawn is not self.state.columns or self._drawn is None:
            return
        self.scatter.highlight(self.state.selection)
        self._draw_histograms()
        self._draw_table()
        self._draw_pictures()

    def _draw_histograms(self) -> None:
        if (cloud := self.scatter.chart) is None:
            return
        across = self.axis.value == "Across"
        values, shading = cloud.x if across else cloud.y, cloud.shading
        edges, selection = bin_edges(values), self.state.selection
        groups = [
            (values[shading.shades == shade], shading.colours[shade])
            for shade in range(len(shading.names))
        ] or [(values, theme.MUTED)]
        series = [
            histogram(part, edges, colour, filled=not len(selection)) for part, colour in groups
        ]
        if len(selection):
            series = [dataclasses.replace(one, opacity=0.4) for one in series]
            series.append(histogram(values[selection], edges, theme.INK, "selected"))
        label = label_of((self.x if across else self.y).value or "")
        self.histograms.show(histograms(Frame("Histograms", axes=(label, "Regions")), series))

    def _draw_table(self) -> None:
        table = self.state.table
        failed = ["error"] * any(table.words("error"))
        shown = [menu.value for menu in (self.x, self.y, self.colour) if menu.value]
        usual = [name for name in table.features[:_LISTED] if name in ESTIMATES]
        place = [name for name in ("x", "y", "width", "height") if name in table.features]
        names = ["file", *shown, *failed, *table.carried, *usual, *place, "warnings"]
        self.table.draw(names, only_selected=self.only_selected.value, reveal=True)

    def _draw_pictures(self) -> None:
        state, table = self.state, self.state.table
        rows = state.selection if len(state.selection) else np.arange(len(table))
        shown = rows[np.unique(np.linspace(0, len(rows) - 1, _THUMBNAILS).round().astype(int))]
        failed = np.count_nonzero(table.words("error") != "")
        total = f"{len(table):,} region{'s' * (len(table) > 1)}"
        self.count.value = " · ".join(
            [f"{len(rows):,} selected of {total}" if len(state.selection) else total]
            + [f"{len(shown)} shown"] * (len(shown) < len(rows))
            + [f"{failed:,} with an error"] * bool(failed)
        )

        def cut(progress: Progress) -> list[Thumbnail]:
            thumbnails = []
            for done, one in enumerate(shown):
                progress(done / len(shown))
                thumbnails.append(
                    Thumbnail(
                        state.picture(one),
                        table.words("file")[one].rpartition("/")[2],
                        table.words("error")[one] or table.place(one),
                        table.words("error")[one] or self._describe(one),
                        functools.partial(state.open, one),
                    )
                )
            return thumbnails

        self.worker.submit(
            cut, self.gallery.show, label="Reading pictures", interrupt=state.complete
        )

    def _describe(self, one: int) -> str:
        names = [menu.value for menu in (self.x, self.y, self.colour) if menu.value]
        return self.state.table.describe(one, *names)
