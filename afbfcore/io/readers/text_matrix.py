"""A matrix written as text, with any usual separator and either decimal mark."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from afbfcore._types import FloatArray
from afbfcore.errors import Caution, InputError
from afbfcore.io import limits
from afbfcore.io.scan import Scan, choose_frame, grey_and_mask
from afbfcore.io.sources import stream_size
from afbfcore.io.text import decode_text, may_be_grouped, parse_number

Line = tuple[int, str]
"""A line's number in the file, and its text."""

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "inf", "-inf"}
_NOT_A_MATRIX = "It is text, but not a matrix of numbers"
# Counting 0, 1, 2 could be data. Counting further than this is a heading.
_LEAST_NUMBERED = 6


def read(stream: BinaryIO, frame: int | None) -> Scan:
    choose_frame(frame, 1, "frame")
    limits.check_bytes(stream_size(stream), limits.MAX_TEXT_BYTES)
    lines = [
        (number, line)
        for number, line in enumerate(decode_text(stream.read()).split("\n"), start=1)
        if line.strip(' \t,;|"\u00a0') and not re.match(r"\s*(#(?!N/A)|%|//|sep=)", line)
    ]
    if not lines:
        raise InputError("The file is empty.")
    separator = _separator(lines[len(lines) // 2][1])
    values = _values(lines, separator)
    values, warnings = _without_numbering(values)
    if min(values.shape) < 2:
        raise InputError(f"{_NOT_A_MATRIX}: it has {len(values)} × {values.shape[1]} of them.")
    return Scan(*grey_and_mask(values), warnings=warnings)


def _separator(line: str) -> str | None:
    """The separator of a line of data. None stands for any run of spaces."""
    unquoted = re.sub(r'"[^"]*"', "0", line).strip(" ")
    for separator in ";\t|":
        if separator in unquoted.strip("\t").rstrip(";"):
            return separator
    words = unquoted.split()
    has_decimal_commas = len(words) > 1 and all(parse_number(w) is not None for w in words)
    ends_with_comma = any(word.endswith(",") for word in words)
    return "," if "," in unquoted and (ends_with_comma or not has_decimal_commas) else None


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return line.replace('"', "").rstrip("; ").split()
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.rstrip("; " if separator != ";" else " ").split(separator)


def _number(cell: str) -> float | None:
    return np.nan if cell.strip().lower() in _MISSING else parse_number(cell)


def _rows(lines: list[Line], separator: str | None) -> Iterator[tuple[int, FloatArray]]:
    """The rows of numbers, after any title and without the names in a first column."""
    middle = _cells(lines[len(lines) // 2][1], separator)
    first = int(len(middle) > 2 and _number(middle[0]) is None)
    has_begun = False
    for number, line in lines:
        cells = _cells(line, separator)[first:]
        try:
            if "_" in line:
                raise ValueError  # Python alone takes 1_000 for a number
            row = np.array([cell.replace(",", ".") for cell in cells], dtype=np.float64)
        except ValueError:
            numbers = [_number(cell) for cell in cells]
            known = sum(value is not None and value == value for value in numbers)
            if None in numbers and not has_begun and known <= len(numbers) / 2:
                continue
            if None in numbers:
                bad = cells[numbers.index(None)].strip()
                raise InputError(f'{_NOT_A_MATRIX}: line {number} holds "{bad:.30}".') from None
            row = np.array(numbers, dtype=np.float64)
        if len(row):
            has_begun = True
            yield number, row


def _values(lines: list[Line], separator: str | None) -> FloatArray:
    limits.check_pixels(len(lines), max(len(_cells(lines[len(lines) // 2][1], separator)), 1))
    rows = list(_rows(lines, separator))
    if not rows:
        raise InputError(f"{_NOT_A_MATRIX}.")
    _check_thousands([line for line in lines if line[0] >= rows[0][0]], separator)
    width = len(rows[len(rows) // 2][1])
    for index, (number, row) in enumerate(rows):
        # A separator at the end of a line adds an empty cell.
        if len(row) != width and not np.isnan(row[width:] if len(row) > width else 0).all():
            is_last = index == len(rows) - 1 and len(row) < width
            raise InputError(
                f"{'It is cut off' if is_last else _NOT_A_MATRIX}: "
                f"line {number} has {len(row)} values, and others have {width}."
            )
    values = np.array([row[:width] for _, row in rows])
    if separator and not any(
        _cells(line, separator)[-1].strip() for _, line in lines[-len(rows) :]
    ):
        values = values[:, :-1]
    while (
        separator
        and values.shape[1] > 1
        and all(not _cells(line, separator)[0].strip() for _, line in lines[-len(rows) :])
    ):
        values = values[:, 1:]
        lines = [(number, line.partition(separator)[2]) for number, line in lines]
    return values


def _check_thousands(lines: list[Line], separator: str | None) -> None:
    """Refuse 987 beside 1,234 when nothing tells whether the comma is decimal."""
    marks = "[,.]" if separator == ";" else ","
    doubtful, has_whole = None, False
    for number, line in lines:
        for cell in _cells(line, separator):
            if not re.search(marks, cell):
                if "." in cell and doubtful is None and not has_whole:
                    return
                has_whole = has_whole or cell.strip().lstrip("-").isdigit()
            elif not may_be_grouped(cell):
                return
            elif doubtful is None:
                doubtful = number, cell.strip()
        if doubtful is None and not any(
            re.search(marks, "".join(_cells(text, separator))) for _, text in lines
        ):
            return
    if doubtful and has_whole:
        raise InputError(
            f'Line {doubtful[0]} holds "{doubtful[1]}", which could be a decimal or thousands. '
            "Save the matrix without thousands separators."
        )


def _is_numbering(values: FloatArray) -> bool:
    return len(values) >= _LEAST_NUMBERED and values[0] in (0, 1) and all(np.diff(values) == 1)


def _without_numbering(values: FloatArray) -> tuple[FloatArray, tuple[Caution, ...]]:
    """Drop the 0, 1, 2, ... that pandas and R write above and beside a matrix."""
    if min(values.shape) < 3:
        return values, ()
    has_corner = bool(np.isnan(values[0, 0]))
    is_ramp = _is_numbering(values[1] - values[1, 0]) and _is_numbering(values[2] - values[2, 0])
    top = not is_ramp and _is_numbering(values[0, int(has_corner) :])
    body = values[int(top) :]
    left = _is_numbering(body[:, 0]) and not _is_numbering(body[:, 1] - body[0, 1])
    if not (top or left):
        return values, ()
    dropped = " and ".join(name for name, is_so in (("row", top), ("column", left)) if is_so)
    text = f"The first {dropped} only counted 1, 2, 3 and so on: taken as headings, not as pixels."
    return body[:, int(left) :], (Caution(text, "headings"),)
