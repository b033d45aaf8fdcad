"""Papers: the library's map, H and I, affinities, and the references nearest to an unknown."""

from __future__ import annotations

from collections.abc import Callable

import ipywidgets

from afbfapp.framework import replaced
from afbfapp.pages.collection.library_view import Finding, LibraryView
from afbfapp.pages.collection.panels.affinity import affinity_card
from afbfapp.pages.collection.panels.unknown import compare, light_menu, unknown_card
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.panels.why import why_card
from afbfapp.pages.collection.state import METRICS, State, radians
from afbfapp.pages.collection.widgets import Scatter, Words
from afbfapp.widgets import Stat, button, card, column, dropdown, row, set_visible
from afbfcore.charts import Cloud, counted
from afbfcore.collection.papers import SPECTRAL, Metric

_TILE_SIDES = (256, 128, 64)


def papers_view(view: View) -> ipywidgets.Widget:
    form, jobs = view.form, view.jobs
    affinity, agreement = affinity_card(view)
    colours = [form.control("papers.by_cluster")]
    plots = row(
        card("Map", _points(view, LibraryView.map), actions=colours, grow=1),
        card("H and I", _points(view, LibraryView.plane), hint="click a point", grow=1),
        affinity,
        grow=1,
    )
    form.dim_while_stale(jobs.library_view, plots)
    answer = row(unknown_card(view), why_card(view), classes="afbf-answers")
    content = [row(_library(view, agreement), plots, grow=1), answer]
    # What may have been refused stays in sight, to be put right.
    remedies = (
        form.shown_if(lambda state: state.papers.only, form.control("papers.only")),
        form.shown_if(lambda state: state.papers.count, form.control("papers.count")),
    )
    return view.or_lack(
        "Paper comparison", [jobs.references, jobs.library_view], content, *remedies
    )


def _points(view: View, chart: Callable[[LibraryView, Finding | None], Cloud]) -> ipywidgets.Widget:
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
        lambda now: scatter.show(chart(now[0], now[1])) if now[0] else None,
    )
    return scatter


def _metric_menu(view: View) -> ipywidgets.Widget:
    """It offers the measured spectrum only if the library holds it."""

    def shown(state: State) -> Metric:
        built = view.jobs.references.value
        return state.papers.metric_for(built.library) if built else state.papers.metric

    def options(_: State) -> list[tuple[str, Metric]]:
        built = view.jobs.references.value
        has_spectra = not built or built.library.best_metric in SPECTRAL
        return [(name, one) for one, name in METRICS.items() if has_spectra or one not in SPECTRAL]

    help = "The spectrum allows for the lamp, the focus and a zoom of 15 %. The others do not."
    return view.form.bind(
        dropdown("Distance", help=help),
        shown,
        lambda state, metric: replaced(state, "papers.metric", metric),
        options=options,
    )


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
        same_sheet.show(figure, f"{counted(regions, 'region')}, {counted(sheets, 'sheet')}")
        subject = f"{saved.path.name}: regions" if saved else "Regions"
        older = " It holds no measured spectra." if saved and library.best_metric == "fit" else ""
        words.show(
            text=f"{subject} of {shown.conditions(now[1])}.{older}", warnings=library.warnings
        )
        uneven = regions == sheets or any(one.code == "mixed-sizes" for one in library.warnings)
        set_visible(tiles, uneven and not saved)

    tiles = button("Cut the images into tiles", form.action(cut), help="Regions of one size")
    form.watch(lambda state: (jobs.library_view.value, radians(state.papers.light)), show)
    of_table = (
        form.control("papers.only", keep_only),
        view.menu("papers.sheet", "Sheets", "The column that names each region's sheet"),
    )
    controls = column(
        _metric_menu(view),
        *(form.shown_if(lambda state: not state.papers.saved, one) for one in of_table),
        light_menu(form, "papers.light", "Where the references' raking light came from"),
        form.control("papers.count"),
        classes="afbf-form",
    )
    figures = row(same_sheet, agreement, classes="afbf-help-above")
    details = column(words, tiles, grow=1, classes="afbf-scroll")
    return card("Library", controls, figures, details, width=290, classes="afbf-library")
