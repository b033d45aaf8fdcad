"""Papers: the plane of H and I, the affinity matrix, clusters, and the nearest references."""

from __future__ import annotations

from dataclasses import replace

import ipywidgets

from afbfapp.framework import replaced
from afbfapp.pages.collection.library_view import LibraryView
from afbfapp.pages.collection.panels.affinity import affinity_card
from afbfapp.pages.collection.panels.unknown import compare, light_menu, unknown_card
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.state import State, radians
from afbfapp.pages.collection.widgets import Scatter, Words
from afbfapp.widgets import Stat, button, card, column, row, set_visible

_TILE_SIDES = (256, 128, 64)


def papers_view(view: View) -> ipywidgets.Widget:
    form, jobs = view.form, view.jobs
    affinity, agreement = affinity_card(view)
    plots = row(_plane(view), affinity, grow=1)
    form.dim_while_stale(jobs.library_view, plots)
    content = [row(_library(view, agreement), plots, grow=1), unknown_card(view)]
    # What may have been refused stays in sight, to be put right.
    remedies = (
        form.shown_if(lambda state: state.papers.only, form.control("papers.only")),
        form.shown_if(lambda state: state.papers.count, form.control("papers.count")),
    )
    return view.or_lack(
        "Paper comparison", [jobs.references, jobs.library_view], content, *remedies
    )


def _plane(view: View) -> ipywidgets.Widget:
    jobs = view.jobs

    def describe(point: int) -> str:
        shown = view.library_view
        one = shown.library.references[point]
        group = f"Sheet {one.sheet}, cluster {shown.clusters[point]}"
        return f"{one.name}\n{group}\nH = {one.hurst:.3f}, I = {one.index:.3f}"

    scatter = Scatter(
        view.banner,
        describe=describe,
        on_open=lambda point: compare(view, view.library_view.library.references[point]),
    )
    view.form.watch(
        lambda _: (jobs.library_view.value, None if jobs.finding.stale else jobs.finding.value),
        lambda now: scatter.show(now[0].plane(now[1])) if now[0] else None,
    )
    actions = [view.form.control("papers.by_cluster")]
    return card("H and I", scatter, hint="click a point for its nearest", actions=actions, grow=1)


def _library(view: View, agreement: Stat) -> ipywidgets.Widget:
    form, jobs, words = view.form, view.jobs, Words()
    same_sheet = Stat(
        "Nearest is same sheet",
        unit="%",
        help="How often a region's nearest neighbour comes from its own sheet.",
    )

    def keep_only(state: State, query: str) -> State:
        state = replaced(state, "papers.only", query)
        state.papers.rows(jobs.table)  # refuses a query that finds nothing
        return state

    def cut() -> None:
        half = min(view.library_view.library.conditions.shape) // 2
        size = next((side for side in _TILE_SIDES if side <= half), _TILE_SIDES[-1])
        jobs.run(region="tiles", size=size)

    def show(now: tuple[LibraryView | None, float | None]) -> None:
        shown, saved = now[0], form.store.value.papers.saved
        if shown is None:
            return
        library, share = shown.library, shown.library.same_sheet_share(shown.metric)
        regions, sheets = len(library.references), len(set(library.sheets))
        figure = None if share is None else f"{100 * share:.0f}"
        same_sheet.show(figure, f"{regions:,} regions, {sheets:,} sheets")
        subject = f"{saved.path.name}: regions" if saved else "Regions"
        conditions = replace(library.conditions, light=now[1])
        words.show(text=f"{subject} of {conditions}.", warnings=library.warnings)
        uneven = regions == sheets or any(one.code == "mixed-sizes" for one in library.warnings)
        set_visible(tiles, uneven and not saved)

    tiles = button("Cut the images into tiles", form.action(cut), help="Regions of one size")
    form.watch(lambda state: (jobs.library_view.value, radians(state.papers.light)), show)
    of_table = (
        form.control("papers.only", keep_only),
        view.menu("papers.sheet", "Sheets", "The column that names each region's sheet"),
    )
    controls = column(
        *(form.shown_if(lambda state: not state.papers.saved, one) for one in of_table),
        light_menu(form, "papers.light", "Where the references' raking light came from"),
        form.control("papers.count"),
        classes="afbf-form",
    )
    figures = row(same_sheet, agreement, classes="afbf-help-above")
    details = column(words, tiles, grow=1, classes="afbf-scroll")
    metric = form.control("papers.metric")
    return card("Library", metric, controls, figures, details, width=316, classes="afbf-library")
