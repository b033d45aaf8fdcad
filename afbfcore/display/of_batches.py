"""How a batch's table, its summary and a simulated data set are shown."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from afbfcore.charts import (
    AnyChart,
    Frame,
    Raster,
    bin_edges,
    counted,
    histogram,
    histograms,
    theme,
    written,
)
from afbfcore.collection import BatchSummary, Dataset, Results
from afbfcore.collection.batches import rows
from afbfcore.display.entries import COUNT, entries_chart, entry
from afbfcore.display.summary import TABLED
from afbfcore.display.tables import Cell, Table
from afbfcore.display.view import View, charts_of, frame_of, view_of
from afbfcore.errors import Caution, InputError
from afbfcore.quantities import OF_GRAIN, QUANTITIES, Quantity

_SPREAD = [
    *(one for one in TABLED if one.format not in ("axis", "test") and not one.follows),
    *(QUANTITIES[column] for column in (*OF_GRAIN, "hurst", "amplitude")),
]
_MOST_CHARTS, _PICTURES, _FIRST_ROWS = 4, 4, 5


def _used(results: Results) -> np.ndarray:
    return (_words(results, "error") == "") & ~results.excluded


def _words(results: Results, column: str) -> np.ndarray:
    table = results.table
    return rows.words(table, column) if column in table else np.full(len(table), "", object)


def _values(results: Results) -> dict[Quantity, np.ndarray]:
    """Each leading quantity that the table has, in the rows that a study would use."""
    held, used = (one for one in _SPREAD if one.column in results.table), _used(results)
    columns = {one: rows.numbers(results.table, one.column)[used] for one in held}
    return {
        one: known for one, values in columns.items() if len(known := values[np.isfinite(values)])
    }


def _first_rows(results: Results, shown: list[Quantity]) -> Table:
    head = results.table.head(_FIRST_ROWS)
    lines = []
    files = _words(results, "file"), results.excluded
    for row, file, is_excluded in zip(head.to_dict("records"), *files, strict=False):
        concerned, said = str(row.get("warning_columns", "")).split(), [str(row.get("warnings"))]
        error = [row["error"]] if row.get("error") else []
        cells = [Cell(file, "excluded" if is_excluded else "failed" if error else "", error)]
        for one in shown:
            value, spread = one.reading(row)
            cells.append(Cell(value or "", spread, said if one.is_among(concerned) else ()))
        lines.append(cells)
    key = f"The first {len(head)} rows. " if len(head) < len(results.table) else ""
    key += "Small figures are 95 % intervals, and ± is one standard error."
    return Table("", ("File", *(one.title for one in shown)), lines if shown else [], key)


@view_of.register
def _results_view(results: Results) -> View:
    columns, lines = _values(results), []
    first_rows = _first_rows(results, list(columns)[:_MOST_CHARTS])
    for quantity, values in columns.items():
        low, middle, high = map(written, np.percentile(values, [25, 50, 75]))
        lines.append(
            list(map(Cell, [quantity.title, f"{len(values):,}", middle, f"{low} to {high}"]))
        )
    errors = Counter(filter(None, _words(results, "error")))
    codes = _words(results, "warning_codes")[_used(results)]
    cautions = list(results.warnings)
    if errors:
        text = f"{counted(errors.total(), 'row')} failed. The commonest cause: "
        cautions.append(Caution(text + errors.most_common(1)[0][0], "failed-rows"))
    if warned := np.count_nonzero(codes != ""):
        kinds = Counter(code for cell in codes for code in cell.split()).most_common(3)
        listed = ", ".join(f"{code} ({count:,})" for code, count in kinds)
        text = f"Rows with a warning: {warned:,}. The commonest: {listed}. See their “warnings”."
        cautions.append(Caution(text, "warned-rows"))
    size = f"{counted(len(results.table), 'row')} and {counted(results.table.shape[1], 'column')}"
    return View(
        "Results",
        f"{size}: to_frame() gives them all.",
        tables=[first_rows, Table("", ("", "Rows", "Median", "Middle half"), lines)],
        cautions=cautions,
    )


@charts_of.register
def _results_charts(results: Results) -> list[AnyChart]:
    if not (columns := _values(results)):
        raise InputError("No row of this table holds an estimate, so there is nothing to plot.")
    return [
        histograms(
            Frame("", axes=(one.title, "Rows")), [histogram(values, bin_edges(values), theme.HURST)]
        )
        for one, values in list(columns.items())[:_MOST_CHARTS]
    ]


frame_of.register(Results, lambda results: results.table.copy())


@view_of.register
def _summary_view(summary: BatchSummary) -> View:
    labels = {
        "rows": "Rows",
        "computed": "Computed now",
        "reused": "Kept from before",
        "failed": "Failed",
    }
    return View(
        "Batch run",
        entries=[
            entry(name, label, getattr(summary, name), format=COUNT)
            for name, label in labels.items()
        ],
        facts={
            "Files skipped": ", ".join(summary.skipped),
            "Columns taken": ", ".join(f"{role}: {name}" for role, name in summary.columns.items()),
        },
        cautions=summary.warnings,
    )


@charts_of.register
def _summary_charts(summary: BatchSummary) -> list[AnyChart]:
    return [entries_chart("Batch run", "Rows", view_of(summary).entries, 0)]


@view_of.register
def _dataset_view(dataset: Dataset) -> View:
    height, width = dataset._shape
    source = "random fields" if dataset._law else counted(len(dataset._given), "model")
    finding = f"{counted(len(dataset), 'picture')} of {width} × {height} pixels, from {source}."
    return View("Data set", finding)


@charts_of.register
def _dataset_charts(dataset: Dataset) -> list[AnyChart]:
    items = (dataset[index] for index in range(min(len(dataset), _PICTURES)))
    return [
        Raster(Frame(f"Hurst index {truth['hurst_index']:.2f}"), picture)
        for picture, truth in items
    ]


@frame_of.register
def _dataset_frame(dataset: Dataset) -> Any:
    import pandas as pd

    def row(index: int) -> dict[str, Any]:
        truth = dataset._truth(*dataset._choose(index))
        steps = {name: truth.pop(name) for name in ("hurst", "topothesy")}
        return truth | {
            f"{name}_{step}": value
            for name, values in steps.items()
            for step, value in enumerate(values, 1)
        }

    return pd.DataFrame(map(row, range(len(dataset))))
