"""Explore: a scatter plot, histograms, the table and thumbnails, all on one selection."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from html import escape

import ipywidgets
import numpy as np

from afbfapp.pages.collection import charts
from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.offers import chosen
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.table import RowTable
from afbfapp.pages.collection.widgets import Scatter, Words
from afbfapp.widgets import ChartView, card, column, note, row, spacer
from afbfapp.widgets.picture import Gallery, Thumbnail
from afbfcore import Caution
from afbfcore.charts import Frame, counted
from afbfcore.collection.batches import is_exclusion_column, rows
from afbfcore.quantities import CARDS, QUANTITIES


def explore_view(view: View) -> ipywidgets.Widget:
    form, jobs = view.form, view.jobs

    def open_row(one: int) -> None:
        view.open(jobs.table, one)

    scatter = Scatter(
        view.banner,
        describe=lambda one: jobs.table.describe(one, _axes(view, jobs.table)),
        on_open=open_row,
        on_select=view.select,
    )
    histograms = ChartView(Frame("Histograms", axes=("", "Regions")))
    listing, mixed = RowTable(view.banner, open_row, view.select), Words()
    ranks = note()

    def show_selection(_: object) -> None:
        table, selected, explore = jobs.table, jobs.selection.rows, form.store.value.explore
        assert scatter.chart
        scatter.highlight(selected)
        cloud = charts.included(scatter.chart, table)
        histograms.show(charts.counts(cloud, explore.counted, selected))
        failed = ["error"] if any(table.words("error")) else []
        failed += filter(is_exclusion_column, table.results.table if table.excluded.any() else ())
        usual = [name for name in table.features[: len(CARDS)] if name in QUANTITIES]
        place = [name for name in ("x", "y", "width", "height") if name in table.features]
        names = ["file", *_axes(view, table), *failed, *table.carried, *usual, *place]
        if any(table.words("spacing_source")):
            names += [
                name for name in ("spacing_column", "spacing_source") if name in table.results.table
            ]
        names += ["warnings"]
        names += ["analysis_notes"] if "analysis_notes" in table.results.table else []
        listing.show(table, selected, names, explore.only_selected)

    def show_points(_: object) -> None:
        table, explore = jobs.table, form.store.value.explore
        axes = chosen(explore, table)
        cloud = replace(charts.regions(table, **axes), bars=explore.bars(table))
        scatter.show(cloud, table.excluded)
        ranks.value = escape(charts.correlations(charts.included(cloud, table), axes))

    form.watch(
        lambda state: (jobs.table, chosen(state.explore, jobs.table), state.explore.intervals),
        show_points,
    )
    form.watch(lambda _: jobs.table, lambda table: mixed.show(warnings=_of_kinds(table)))
    form.watch(lambda state: (jobs.selection, state.explore), show_selection)
    menus = row(
        view.menu("explore.x", "Across", "The feature on the horizontal axis"),
        view.menu("explore.y", "Up", "The feature on the vertical axis"),
        view.menu("explore.colour", "Colour", "The column that colours the points"),
        classes="afbf-card-header afbf-wrap",
    )
    axis = form.control("explore.counted", undoable=False)
    only = form.control("explore.only_selected", undoable=False)
    right = column(
        card("By group", histograms, actions=[axis], grow=4),
        card("Table", listing, actions=[view.query_box(), only], grow=5),
        grow=1,
    )
    hint = "click a point to open it, drag to select, scroll to zoom"
    intervals = form.shown_if(
        lambda state: jobs.table.interval(chosen(state.explore, jobs.table)["y"]) is not None,
        form.control("explore.intervals"),
    )
    foot = row(ranks, spacer(), intervals, classes="afbf-card-header afbf-wrap")
    plots = row(card("Regions", menus, scatter, foot, hint=hint, grow=1), right, grow=1)
    whole = column(mixed, plots, _pictures(view), grow=1)
    form.dim_if(lambda: jobs.table.run != form.store.value.run, whole)
    return whole


def _of_kinds(table: Columns) -> list[Caution]:
    """The histograms pool the rows."""
    shown = np.flatnonzero((table.words("error") == "") & ~table.excluded)
    return rows.kind_warnings(table.results.table, shown)


def _axes(view: View, table: Columns) -> list[str]:
    return list(filter(None, chosen(view.form.store.value.explore, table).values()))


def _pictures(view: View) -> ipywidgets.Widget:
    jobs, gallery, count = view.jobs, Gallery("Regions", view.form.action, "afbf-strip"), note()

    def show(_: object) -> None:
        if (pictured := jobs.pictures.value) is None:
            return
        table, thumbnails = pictured.table, []
        axes = _axes(view, table)
        for one, picture in pictured.pictures.items():
            name, error = table.words("file")[one].rpartition("/")[2], table.words("error")[one]
            detail, help = error or table.place(one), error or table.describe(one, axes)
            detail = "excluded" if table.excluded[one] else detail
            thumbnails.append(
                Thumbnail(picture, name, detail, help, partial(view.open, table, one))
            )
        gallery.show(thumbnails)

    def show_count(_: object) -> None:
        table, selected, shown = jobs.table, len(jobs.selection.rows), len(gallery.thumbnails)
        nouns = (
            ("mesh", "meshes")
            if set(table.distinct("region")) == {"mesh"}
            else ("region", "regions")
        )
        total = counted(len(table), *nouns)
        parts = [f"{selected:,} selected of {total}" if selected else total]
        if 0 < shown < (selected or len(table)):
            parts.append(f"{shown} shown")
        if failed := np.count_nonzero(table.words("error") != ""):
            parts.append(f"{failed:,} with an error")
        if excluded := np.count_nonzero(table.excluded):
            parts.append(f"{excluded:,} excluded")
        count.value = " · ".join(parts)

    view.form.watch(lambda state: (jobs.pictures.value, state.explore), show)
    view.form.watch(lambda _: (jobs.pictures.value, jobs.selection), show_count)
    view.form.dim_while_stale(jobs.pictures, gallery)
    return card("Pictures", gallery, actions=[count])
