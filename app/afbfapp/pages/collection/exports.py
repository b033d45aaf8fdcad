"""What the page saves: tables and charts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from afbfapp import access
from afbfapp.pages.collection.columns import Columns
from afbfapp.widgets.transfer import File
from afbfcore._types import IntArray
from afbfcore.charts import AnyChart, charts_figure, encode_figure
from afbfcore.errors import InputError
from afbfcore.io.table_writing import encode_csv, write_table

_PANEL_INCHES = (5.6, 4.2)
_KINDS = {"f": float, "i": int}


def csv_file(name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> File:
    return f"{name}.csv", encode_csv(header, (dict(zip(header, row, strict=True)) for row in rows))


def table_file(columns: Columns, suffix: str, rows: IntArray | None = None) -> File:
    """The results, or some of their rows, in a table that opens here again."""
    if rows is not None and not len(rows):
        raise InputError("Select some rows first.")
    table = columns.results.table if rows is None else columns.results.table.iloc[rows]
    kinds: dict[str, type] = {name: _KINDS.get(table[name].dtype.kind, str) for name in table}
    path = access.scratch_folder() / f"{'results' if rows is None else 'selection'}{suffix}"
    records = (dict(zip(kinds, cells, strict=True)) for cells in table.itertuples(index=False))
    write_table(path, kinds, records)
    content = path.read_bytes()
    path.unlink()
    return path.name, content


def figure_file(charts: Sequence[AnyChart | None], suffix: str) -> File:
    shown = [chart for chart in charts if chart]
    if not shown or len(shown) < len(charts):
        raise InputError("There is no plot to save in this view.")
    figure = charts_figure(shown, columns=2, size=_PANEL_INCHES)
    return f"collection{suffix}", encode_figure(figure, suffix[1:])
