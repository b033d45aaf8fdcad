"""What each view of the page saves."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from afbfapp.framework import Lacking, Work
from afbfapp.pages.collection import charts, group_downloads
from afbfapp.pages.collection.columns import label_of
from afbfapp.pages.collection.downloads import (
    Document,
    Download,
    Figure,
    Maker,
    Rows,
    Table,
    menu_of,
    result_of,
)
from afbfapp.pages.collection.jobs import Jobs
from afbfapp.pages.collection.library_view import Finding, gather
from afbfapp.pages.collection.offers import chosen
from afbfapp.pages.collection.state import (
    EXPLORE,
    GROUPS,
    LESIONS,
    PAPERS,
    REVIEW,
    SIDES,
    State,
    radians,
)
from afbfapp.widgets.transfer import File
from afbfcore import InputError
from afbfcore.caution_cells import warning_cells
from afbfcore.charts import AnyChart, Chart, Cloud
from afbfcore.collection import cohorts
from afbfcore.collection.batches import MOVED
from afbfcore.collection.cohorts import ALL, encode_novelty
from afbfcore.collection.papers import MISSING_PICTURES, SPECTRA, encode_library

if TYPE_CHECKING:
    from pandas import DataFrame

_TITLE_LETTERS = 38  # of one line, over a figure as wide as a journal's column


def makers(state: State, jobs: Jobs) -> dict[str, Maker]:
    """The entries of the Save menu: the results, then what the view in front declares."""
    downloads = _BY_VIEW[state.view](state, jobs)
    if state.saved_library:
        return menu_of(downloads)

    def marked(make: Maker) -> Lacking:
        """What comes of a run's first rows says so in its name."""
        table, made = jobs.table_to_save(), make()
        (name, content), warning = made if isinstance(made, Lacking) else (made, "")
        file = name if table.is_complete else f"unfinished-{name}", content
        return Lacking(file, warning or table.shortfall)

    formats = "CSV", "Excel", "Parquet"
    results = Table("Results", lambda: jobs.table_to_save().results.table, formats=formats)
    return {entry: partial(marked, make) for entry, make in menu_of([results, *downloads]).items()}


def _selected(state: State, jobs: Jobs) -> Table:
    def rows() -> DataFrame:
        table = jobs.table_to_save()
        if not len(selected := state.selection.within(table).rows):
            raise InputError("Select some rows first.")
        return table.results.table.iloc[selected]

    return Table("Selected rows", rows, "selection")


def _explore(state: State, jobs: Jobs) -> list[Download]:
    def regions() -> Cloud:
        table = jobs.table_to_save()
        axes = chosen(state.explore, table)
        cloud = charts.included(charts.regions(table, **axes), table)
        title = textwrap.fill(charts.correlations(cloud, axes) or cloud.frame.title, _TITLE_LETTERS)
        frame = replace(cloud.frame, title=title)
        return replace(cloud, frame=frame, bars=state.explore.bars(table))

    def counts() -> AnyChart:
        selected = state.selection.within(jobs.table_to_save()).rows
        return charts.counts(regions(), state.explore.counted, selected, named=True)

    return [_selected(state, jobs), Figure("Regions", regions), Figure("Histograms", counts)]


def _review(state: State, jobs: Jobs) -> list[Download]:
    def edited() -> DataFrame:
        table = jobs.table_to_save()
        if not (is_edited := table.excluded | (table.words("region") == MOVED)).any():
            raise InputError("No row is excluded or moved.")
        return table.results.table[is_edited]

    return [_selected(state, jobs), Table("Excluded and moved rows", edited)]


def _sides(_: State, jobs: Jobs) -> list[Download]:
    def summary() -> Rows:
        header = ["feature", *(f"{s}_{n}" for s in ("left", "right") for n in ("n", "mean", "sd"))]
        header += ["patients", "difference", "difference_low", "difference_high", "correlation"]
        rows = []
        for feature, found in result_of(jobs.sides)[1].items():
            row: list[Any] = [feature]
            for values in found.left, found.right:
                row += [len(values), values.mean(), values.std(ddof=1) if len(values) > 1 else None]
            row += [len(found.pairs), *(found.difference or [None] * 3), found.correlation]
            rows.append([*row, " | ".join(found.warnings)])
        return [*header, "warnings"], rows

    def pairs() -> Rows:
        (table, comparisons), rows = result_of(jobs.sides), []
        for feature, found in comparisons.items():
            patients = table.words("patient")[found.pair_rows[:, 0]]
            rows += [[who, feature, *pair] for who, pair in zip(patients, found.pairs, strict=True)]
        return ["patient", "feature", "left", "right"], rows

    def chart(feature: str, which: int) -> AnyChart:
        return charts.sides(feature, result_of(jobs.sides)[1][feature])[which]

    return [
        Table("Left and right in summary", summary),
        Table("Left and right by patient", pairs, "left-and-right"),
        *(
            Figure(f"{label_of(feature)} by {what}", partial(chart, feature, which))
            for feature in charts.SIDE_FEATURES
            for which, what in enumerate(["side", "patient"])
        ),
    ]


def _lesions(state: State, jobs: Jobs) -> list[Download]:
    found = partial(result_of, jobs.lesions)

    def curves() -> list[tuple[str, str, Any]]:
        by_method = found().study.curves.items()
        return [
            (cohorts.charts.METHODS[m][0], *one) for m, kinds in by_method for one in kinds.items()
        ]

    def areas() -> Rows:
        apart = ", ".join(found().study.apart)
        rows = [
            [method, kind, roc.lesions, roc.auc, *roc.interval, apart if kind == ALL else ""]
            for method, kind, roc in curves()
        ]
        return ["method", "type", "lesions", "auc", "auc_low", "auc_high", "without"], rows

    def points() -> Rows:
        rows = [
            [*names, *point]
            for *names, roc in curves()
            for point in np.c_[roc.false_positives, roc.true_positives]
        ]
        return ["method", "type", "false_positive_rate", "true_positive_rate"], rows

    def model() -> File:
        return "novelty.json", encode_novelty(found().study.model)

    return [
        Table("Areas under the curve", areas, "auc"),
        Table("Points of the ROC curves", points, "roc-points"),
        Document("Novelty model", model, "JSON"),
        Figure("Regions", lambda: found().regions()),
        Figure("ROC curves", lambda: found().curves(state.lesions.kind)),
    ]


def _papers(state: State, jobs: Jobs) -> list[Download]:
    shown, papers = partial(result_of, jobs.library_view), state.papers

    def library() -> File | Lacking:
        view = shown()
        library = view.library
        if view.table:  # it was built without pictures
            library = gather(view.table, papers, Work.unwatched(), pictures=True).library
        conditions = view.conditions(radians(papers.light))
        saved = replace(library, conditions=conditions, thresholds=papers.thresholds)
        file = "library.json", encode_library(saved)
        if lack := [one for one in saved.warnings if one.code == MISSING_PICTURES]:
            return Lacking(file, lack[0])
        return file

    def nearest() -> Rows:
        ranking = result_of(jobs.finding).ranking
        warnings, rows = warning_cells(ranking.warnings)["warnings"], []
        for one in ranking.nearest:
            names = one.reference.sheet, one.reference.name
            rows.append([*names, one.distance, one.limit, one.is_close, one.affinity, warnings])
        return ["sheet", "reference", "distance", "limit", "close", "affinity", "warnings"], rows

    def affinities() -> Rows:
        view = shown()
        levels = view.library.affinities(view.metric).tolist()
        rows = ([name, *cells] for name, cells in zip(view.names, levels, strict=True))
        return ["reference", *view.names], rows

    def clusters() -> Rows:
        view = shown()
        places = zip(view.library.references, view.clusters, *view.coordinates.T, strict=True)
        header = ["reference", "sheet", "apparent_h", "topothesy_index", "cluster"]
        rows = ([one.name, one.sheet, one.hurst, one.index, *place] for one, *place in places)
        return [*header, "map_x", "map_y"], rows

    def finding() -> Finding | None:
        return None if jobs.finding.stale else jobs.finding.value

    def spectra() -> AnyChart:
        try:
            return result_of(jobs.finding).spectra(papers.beside)
        except InputError:  # the library's own plots are still saved together
            return Chart(SPECTRA)

    return [
        Table("Nearest references", nearest),
        Table("Affinity matrix", affinities, "affinity"),
        Table("Clusters", clusters),
        Document("Reference library", library, "JSON"),
        Figure("Map", lambda: shown().map(finding())),
        Figure("H and I", lambda: shown().plane(finding())),
        Figure("Affinity", lambda: shown().matrix(papers)),
        Figure("Spectra", spectra),
    ]


_BY_VIEW: dict[str, Callable[[State, Jobs], list[Download]]] = {
    EXPLORE: _explore,
    REVIEW: _review,
    GROUPS: group_downloads.downloads,
    SIDES: _sides,
    LESIONS: _lesions,
    PAPERS: _papers,
}
