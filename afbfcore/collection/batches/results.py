"""The table that a batch run writes: its columns, and how to read it back."""

from __future__ import annotations

import io
import json
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afbfcore._version import __version__
from afbfcore.collection.batches.paths import find_file
from afbfcore.collection.batches.settings import BatchSettings
from afbfcore.errors import InputError
from afbfcore.io import limits
from afbfcore.io.documents import check_header, parse_json
from afbfcore.io.formats import PARQUET, VERSIONS, format_name
from afbfcore.io.sources import Source, decoding, open_source
from afbfcore.io.table_writing import from_text
from afbfcore.io.tables import folded, open_parquet, read_rows
from afbfcore.io.text import parse_number

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_PLACE: dict[str, type] = {"file": str, "region": str} | dict.fromkeys(
    ("x", "y", "width", "height", "frame"), int
)
SUBJECT: dict[str, type] = dict.fromkeys(("side", "view", "patient"), str)
_VERDICT: dict[str, type] = dict.fromkeys(("warnings", "warning_codes", "error"), str)
_RECORD: dict[str, type] = {
    "folder": str,
    "format": str,
    "format_version": int,
    "software": str,
    "settings": str,
}
_COUNTS = {"steps", "vertices", "triangles", "first_mode", "last_mode"}
_TEXT = {"method", "repairs", "label", "group", "mask"} | {
    name for name, kind in (_PLACE | SUBJECT | _VERDICT | _RECORD).items() if kind is str
}


def is_own_column(name: str) -> bool:
    """Whether a batch run writes a column of this name whatever its estimates are."""
    return name in _PLACE | SUBJECT | _VERDICT | _RECORD


def result_columns(carried: Mapping[str, type], estimated: Iterable[str]) -> dict[str, type]:
    """The columns in order. The user's own come early, where they can be seen."""
    estimates: dict[str, type] = {
        name: str if name in _TEXT else int if name in _COUNTS else float
        for name in estimated
        if not is_own_column(name)
    }
    return _PLACE | dict(carried) | SUBJECT | estimates | _VERDICT | _RECORD


def record_columns(folder: Path, settings: BatchSettings) -> dict[str, Any]:
    """What every row repeats, so that it still explains itself when copied elsewhere."""
    return {
        "folder": str(folder),
        "format": format_name("results"),
        "format_version": VERSIONS["results"],
        "software": f"AFBF Studio {__version__}",
        "settings": json.dumps(settings.to_dict(), separators=(",", ":")),
    }


@dataclass(frozen=True, eq=False)
class Results:
    """A batch run's table. In ``table``, missing text is "" and a missing number is NaN."""

    table: DataFrame
    settings: BatchSettings
    location: Path | None = None

    def path_of(self, row: int) -> Path:
        """The file of a row, by position: where it was, or where it has moved with the table."""
        file, folder = (str(self.table[column].iloc[row]) for column in ("file", "folder"))
        places = [Path(folder)]
        if self.location:
            last = re.split(r"[/\\]", folder)[-1]
            places += [self.location.parent / last, self.location.parent]
        found = (find_file(place, file) for place in places)
        return next(filter(os.path.exists, found), places[0] / file)


def read_results(source: Source, *, name: str | None = None) -> Results:
    """The table that `run_batch` wrote, even after a spreadsheet has saved it again.

    Rows made under different settings are refused: their numbers cannot be compared.

    Parameters
    ----------
    source, name
        The path or the bytes of a table in CSV, Parquet or Excel, and what to call it in messages.

    Returns
    -------
    Results
        Its ``table`` is a pandas DataFrame, and ``settings`` are those of the run.

    Examples
    --------
    >>> import afbfcore as afbf
    >>> folder = getfixture("tmp_path")
    >>> afbf.write_image(folder / "a.png", afbf.simulate(afbf.Field(0.4), (64, 64), seed=1))
    >>> _ = afbf.collection.run_batch(folder, folder / "results.csv", workers=0)
    >>> results = read_results(folder / "results.csv")
    >>> results.path_of(0).name, results.table["width"].tolist(), results.settings.region
    ('a.png', [64], 'auto')
    """
    with open_source(source, name, kinds=["results"]) as stream:
        start = stream.read(5)
        stream.seek(0)
        table = None
        with decoding("results"):
            if start.startswith(PARQUET):
                table = open_parquet(stream).read().to_pandas()
            elif start == b"file,":
                table = _read_own_csv(stream.read())
        if table is None:
            table = _read_any(source, name)
        if missing := [column for column in ("file", "error", *_RECORD) if column not in table]:
            raise InputError(
                f'It is not a table of batch results: it has no "{missing[0]}" column.'
            )
        if table.empty:
            raise InputError("It has no rows.")
        for column in table:
            if column in _TEXT or table[column].dtype.kind not in "iufb":
                table[column] = table[column].fillna("").astype(str)
        if (table["settings"] == "").any():
            raise InputError("It is cut off, or one of its rows has lost its settings.")
        for kind, version in set(zip(table["format"], table["format_version"], strict=True)):
            check_header({"format": kind, "version": version}, "results")
        settings = {BatchSettings.from_dict(parse_json(text)) for text in set(table["settings"])}
        if len(settings) > 1:
            raise InputError("Its rows were made with different settings, so they cannot be mixed.")
    location = Path(source).absolute() if isinstance(source, str | os.PathLike) else None
    return Results(table, settings.pop(), location)


def _read_own_csv(content: bytes) -> DataFrame | None:
    """The quick way, for a table still in the dialect that it was written in."""
    import pandas as pd
    import pyarrow
    from pyarrow import csv

    limits.check_count(content.count(b"\n") - 1, limits.MAX_TABLE_ROWS, "rows")
    header = content[: content.find(b"\n")].decode(errors="replace").rstrip().split(",")
    options = csv.ConvertOptions(column_types=dict.fromkeys(header, pyarrow.string()))
    try:
        cells = csv.read_csv(
            io.BytesIO(content),
            parse_options=csv.ParseOptions(newlines_in_values=True),
            convert_options=options,
        )
    except pyarrow.ArrowInvalid:
        return None
    table = _typed_table(pd.DataFrame(cells.to_pandas()).astype(str))
    return table[(table.get("format", "") != "") | (table["file"] != "")].reset_index(drop=True)


def _read_any(source: Source, name: str | None) -> DataFrame:
    import pandas as pd

    header, *rows = read_rows(source, name=name, is_header=lambda row: "file" in map(folded, row))
    names = [cell.lower() if is_own_column(cell.lower()) else cell for cell in header.cells]
    for row in rows:
        if len(row.cells) > len(names):
            raise InputError(f"Line {row.line} has more cells than there are headings.")
    cells = [row.cells + [""] * (len(names) - len(row.cells)) for row in rows]
    return _typed_table(pd.DataFrame(cells, columns=names, dtype=str))


def _typed_table(cells: DataFrame) -> DataFrame:
    import pandas as pd

    if cells.columns.has_duplicates:
        twice = cells.columns[cells.columns.duplicated()][0]
        raise InputError(f'Two of its columns are headed "{twice}".')
    return pd.DataFrame({from_text(name): _typed(name, cells[name]) for name in cells})


def _typed(name: str, cells: Series) -> Series:
    if name not in _TEXT and not cells.str.match(r"0\d").any():
        blanked = cells.where(cells != "", "nan")
        try:
            numbers = blanked.astype(float)
        except ValueError:
            parsed = {cell: parse_number(cell) for cell in cells.unique() if cell}
            numbers = None if None in parsed.values() else cells.map(parsed).astype(float)
        if numbers is not None:
            is_whole = bool(cells.str.fullmatch(r"-?\d{1,15}").all())
            return numbers.astype(int) if is_whole else numbers
    return cells.map(from_text) if cells.str.startswith("'").any() else cells
