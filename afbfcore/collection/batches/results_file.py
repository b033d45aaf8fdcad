"""Read back the table that a batch run wrote, whatever has saved it since."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from afbfcore.collection.batches.exclusions import (
    EXCLUSION,
)
from afbfcore.collection.batches.result_columns import (
    RECORD,
    SUBJECT,
    TEXT,
    VERDICT,
    headings_of,
    is_results_header,
)
from afbfcore.collection.batches.results import Results
from afbfcore.collection.batches.settings import BatchSettings
from afbfcore.errors import InputError
from afbfcore.io import limits
from afbfcore.io.documents import check_header, parse_json
from afbfcore.io.formats import PARQUET
from afbfcore.io.sources import Source, decoding, open_source
from afbfcore.io.table_writing import from_text
from afbfcore.io.tables import open_parquet, read_rows
from afbfcore.io.text import IDENTIFIER, PLAIN_NUMBER, is_missing, parse_number

if TYPE_CHECKING:
    from pandas import DataFrame, Series
    from pyarrow import Array, Table

_NUMBER = re.compile(rf"{PLAIN_NUMBER.pattern}|[-+]?(?i:inf(inity)?)|")
# Most cells are such fractions or empty, and Arrow reads a column of them at once.
_FRACTION = r"^(-?((0|[1-9]\d*)\.\d+(e[-+][0-2]?\d?\d)?|[1-9]e-\d\d|inf))?$"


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
        start = stream.read(9).removeprefix(codecs.BOM_UTF8)
        stream.seek(0)
        table = None
        with decoding("results"):
            if start.startswith(PARQUET):
                table = _read_parquet(stream)
            elif start.startswith(b"file,") and not start.startswith(b"file, "):
                table = _read_own_csv(stream.read().removeprefix(codecs.BOM_UTF8))
        if table is None:
            table = _read_any(source, name)
        if missing := [column for column in ("file", "error", *RECORD) if column not in table]:
            raise InputError(
                f'It is not a table of batch results: it has no "{missing[0]}" column.'
            )
        if table.empty:
            raise InputError("It has no rows.")
        if len(bare := table.index[table["settings"] == ""]):
            raise InputError(
                f"It is cut off, or row {bare[0] + 1} under its header is not a result: "
                "that row has no settings."
            )
        for kind, version in set(zip(table["format"], table["format_version"], strict=True)):
            check_header({"format": kind, "version": version}, "results")
        settings = {BatchSettings.from_dict(parse_json(text)) for text in set(table["settings"])}
        if len(settings) > 1:
            raise InputError("Its rows were made with different settings, so they cannot be mixed.")
    location = None
    if isinstance(source, str | os.PathLike):
        location = Path(os.path.expanduser(source)).absolute()  # noqa: PTH111
    return Results(table, settings.pop(), location)


def _read_parquet(stream: BinaryIO) -> DataFrame:
    import pyarrow

    stored = open_parquet(stream).read()
    table = stored.to_pandas(ignore_metadata=True)
    for name, column in zip(stored.column_names, stored.columns, strict=True):
        if pyarrow.types.is_integer(column.type) and (name in TEXT or _is_long(table[name])):
            table[name] = column.cast(pyarrow.string()).to_pandas()
        elif "string" in str(column.type) and name not in TEXT:
            cells = _texts(table[name])
            has_gaps = any(map(is_missing, cells.unique()))
            if has_gaps and (found := _numbers(pyarrow.array(cells.tolist()))) is not None:
                table[name] = found
        if name in TEXT or table[name].dtype.kind not in "iufb":
            table[name] = _texts(table[name])
    return table.drop(columns="__index_level_0__", errors="ignore")


def _texts(column: Series) -> Series:
    return column.astype(str).where(column.notna(), "")


def _is_long(numbers: Series) -> bool:
    return bool(numbers.abs().max() >= 1e15)


def _read_own_csv(content: bytes) -> DataFrame | None:
    """The quick way, for a table still in the dialect that it was written in."""
    import pyarrow.csv

    limits.check_count(content.count(b"\n") - 1, limits.MAX_TABLE_ROWS, "rows")
    header = next(
        csv.reader([re.split(rb"[\r\n]", content, maxsplit=1)[0].decode(errors="replace")])
    )
    if header != headings_of([name.strip() for name in header]):
        return None
    options = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(header, pyarrow.string()))
    try:
        cells = pyarrow.csv.read_csv(
            io.BytesIO(content),
            parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
            convert_options=options,
        )
    except pyarrow.ArrowInvalid:
        return None
    if header.count("file") > 1:  # the first column, repeated for programs that mind the mark
        if header[-1] != "file" or not cells.column(0).equals(cells.column(len(header) - 1)):
            return None
        cells = cells.remove_column(len(header) - 1)
    table = _typed_table(cells)
    return table[(table.get("format", "") != "") | (table["file"] != "")].reset_index(drop=True)


def _read_any(source: Source, name: str | None) -> DataFrame:
    import pyarrow

    header, *rows = read_rows(source, name=name, is_header=is_results_header)
    names = headings_of(header.cells)
    for row in rows:
        if len(row.cells) > len(names):
            raise InputError(f"Line {row.line} has more cells than there are headings.")
    cells = [row.cells + [""] * (len(names) - len(row.cells)) for row in rows]
    columns = [[row[at] for row in cells] for at in range(len(names))]
    return _typed_table(pyarrow.table([pyarrow.array(one, "string") for one in columns], names))


def _typed_table(cells: Table) -> DataFrame:
    """In Arrow, since pandas takes milliseconds over each column, however short it is."""
    import pyarrow

    names = cells.column_names
    if twice := [name for at, name in enumerate(names) if name in names[:at]]:
        raise InputError(f'Two of its columns are headed "{twice[0]}".')
    typed = {from_text(name): _typed(name, cells[name].combine_chunks()) for name in names}
    return pyarrow.table(typed).to_pandas(use_threads=False)


def _typed(name: str, cells: Array) -> Array | np.ndarray:
    import pyarrow

    if name not in TEXT and (numbers := _numbers(cells)) is not None:
        return numbers
    coded = cells.dictionary_encode()
    texts = coded.dictionary.to_pylist()
    if name in (*SUBJECT, *VERDICT, EXCLUSION) and texts == ["NA"]:
        texts = [""]  # as R writes a column that is empty
    return pyarrow.array(map(from_text, texts), "string").take(coded.indices)


def _numbers(cells: Array) -> np.ndarray | None:
    """The column as numbers, if it holds nothing else and loses nothing by it."""
    from pyarrow import compute

    if not compute.match_substring_regex(cells, _FRACTION).false_count:
        known = compute.if_else(compute.binary_length(cells).cast("bool"), cells, None)
        return known.cast("float64").to_numpy(zero_copy_only=False, writable=True)
    coded = cells.dictionary_encode()
    texts, places = [text.strip() for text in coded.dictionary.to_pylist()], coded.indices
    if any(map(IDENTIFIER.fullmatch, texts)):
        return None
    if all(re.fullmatch(r"-?\d+", text) for text in texts):
        return np.array([int(text) for text in texts])[places]
    numbers = []
    for text in texts:
        number = float(text or "nan") if _NUMBER.fullmatch(text) else parse_number(text)
        if number is None and not is_missing(text):
            return None
        numbers.append(number)
    return np.array(numbers, float)[places]
