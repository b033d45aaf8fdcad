"""How a library of papers, its references and its matches are shown."""

from __future__ import annotations

import itertools
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from afbfcore.charts import (
    AnyChart,
    Cloud,
    Frame,
    LevelMatrix,
    Raster,
    Series,
    Shading,
    counted,
    theme,
)
from afbfcore.collection import AffinityAgreement, Library, Reference, SheetMatch, SheetRanking
from afbfcore.collection.papers.affinity import LEVELS
from afbfcore.display.entries import COUNT, entries_chart, entry
from afbfcore.display.tables import Cell, Table
from afbfcore.display.view import View, charts_of, frame_of, view_of

_MOST_LISTED = 12


@view_of.register
def _library_view(library: Library) -> View:
    sheets = Counter(library.sheets.tolist())
    rows = []
    for sheet, count in itertools.islice(sheets.items(), _MOST_LISTED):
        own = [(one.hurst, one.index) for one in library.references if one.sheet == sheet]
        rows.append(
            [Cell(sheet), Cell(f"{count:,}"), *(Cell(f"{x:.2f}") for x in np.mean(own, axis=0))]
        )
    key = f"And {len(sheets) - len(rows):,} more." if len(sheets) > len(rows) else ""
    regions = counted(len(library.references), "region")
    return View(
        "Library",
        f"{regions} from {counted(len(sheets), 'sheet')}, each of {library.conditions}.",
        tables=[Table("", ("Sheet", "Regions", "Mean apparent H", "Mean index I"), rows, key)],
        cautions=library.warnings,
    )


@charts_of.register
def _library_charts(library: Library) -> list[AnyChart]:
    x, y = library.coordinates().T
    frame = Frame("Map", axes=("Distance, first axis", "Second axis"))
    order = np.argsort(library.sheets, kind="stable")
    bands = list(Counter(library.sheets[order].tolist()).items())
    return [
        Cloud(frame, x, y, Shading.by_group(library.sheets)),
        LevelMatrix(Frame("Affinity"), library.affinities()[np.ix_(order, order)], LEVELS, bands),
    ]


@frame_of.register
def _library_frame(library: Library) -> Any:
    import pandas as pd

    rows = [(one.name, one.file, one.sheet, one.hurst, one.index) for one in library.references]
    return pd.DataFrame(
        rows, columns=["reference", "file", "sheet", "apparent_h", "topothesy_index"]
    )


@view_of.register
def _reference_view(reference: Reference) -> View:
    entries = [
        entry("apparent_h", "Apparent H", reference.hurst, format=".3f"),
        entry("topothesy_index", "Index I", reference.index, format=".3f"),
    ]
    return View(f"Reference {reference.name}", f"Of the sheet {reference.sheet}.", entries)


@charts_of.register
def _reference_charts(reference: Reference) -> list[AnyChart]:
    picture = (
        [] if reference.picture is None else [Raster(Frame(reference.name), reference.picture)]
    )
    return [*picture, *charts_of(reference.field)]


def _matches(result: SheetRanking | SheetMatch) -> tuple[SheetMatch, ...]:
    return result.nearest if isinstance(result, SheetRanking) else (result,)


@view_of.register
def _ranking_view(result: SheetRanking | SheetMatch) -> View:
    rows = [
        [
            Cell(one.reference.sheet),
            Cell(f"{one.distance:.3f}"),
            Cell("Yes" if one.is_close else "No"),
            Cell(f"{one.limit:.3f}"),
            Cell(one.affinity),
        ]
        for one in _matches(result)
    ]
    tables = [Table("", ("Sheet", "Distance", "Close?", "Close if under", "Affinity"), rows)]
    if isinstance(result, SheetMatch):
        return View("A sheet beside the unknown", tables=tables)
    return View(result.verdict, result.explanation, tables=tables, cautions=result.warnings)


@charts_of.register
def _ranking_charts(result: SheetRanking | SheetMatch) -> list[AnyChart]:
    matches = _matches(result)
    distances = (entry("distance", one.reference.sheet, one.distance) for one in matches)
    chart = entries_chart("Nearest sheets", "Distance from the unknown", distances, 0)
    x = np.arange(len(matches))[:, None] + [-0.3, 0.3, np.nan]
    limits = np.repeat([one.limit for one in matches], 3)
    close = Series(x.ravel(), limits, theme.MUTED, "close, if under this")
    return [replace(chart, series=[*chart.series, close])]


@frame_of.register
def _ranking_frame(result: SheetRanking | SheetMatch) -> Any:
    import pandas as pd

    return pd.DataFrame(
        {
            "sheet": one.reference.sheet,
            "reference": one.reference.name,
            **{
                name: getattr(one, name)
                for name in ("distance", "limit", "is_close", "affinity", "zoom")
            },
            "turn_degrees": np.degrees(one.turn),
        }
        for one in _matches(result)
    )


@view_of.register
def _agreement_view(agreement: AffinityAgreement) -> View:
    entries = [
        entry("share", "Share that agree", agreement.share, format=".2f"),
        entry("baseline", "By the commonest level alone", agreement.baseline, format=".2f"),
        entry("pairs", "Pairs rated", agreement.pairs, format=COUNT),
    ]
    return View("Agreement of affinities", entries=entries)


@charts_of.register
def _agreement_charts(agreement: AffinityAgreement) -> list[AnyChart]:
    return [entries_chart("Agreement", "Share of pairs", view_of(agreement).entries[:2], 0)]
