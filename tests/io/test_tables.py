import csv
import datetime
import io
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
import xlrd
from hypothesis import given, settings
from hypothesis import strategies as st

from afbfcore import InputError
from afbfcore.io.mias import read_mias
from afbfcore.io.table_writing import as_text, encode_csv, from_text, write_table
from afbfcore.io.tables import read_rows
from afbfcore.io.text import parse_number

quickly = settings(derandomize=True, deadline=None, max_examples=100)
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
CELLS = st.text("ab é1,;|\"'=\n", min_size=1, max_size=6).map(str.strip).filter(bool)


def cells_of(content):
    return [row.cells for row in read_rows(content, is_header=lambda row: "file" in row)]


@quickly
@given(
    st.lists(st.lists(CELLS, min_size=3, max_size=3), min_size=1, max_size=4),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "Cohort, 2024; all\n\n", "sep={}\n"]),
    ENCODINGS,
)
def test_any_table_in_any_dialect(rows, separator, ending, title, encoding):
    table = [["age", "file", "note"], *rows]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows([*table, [], ["", ""]])
    content = (title.format(separator) + text.getvalue()).replace("\n", ending).encode(encoding)
    assert cells_of(content) == table


def test_a_single_column_keeps_its_commas():
    assert cells_of(b"file\nleft, 2019.png\na;b.png") == [["file"], ["left, 2019.png"], ["a;b.png"]]


def test_a_workbook_gives_what_its_cells_show():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in (["file", "x", "day"], [12, 3.0, datetime.date(2024, 2, 1)], [None, 0.5]):
        book.active.append(row)
    book.save(buffer)
    assert cells_of(buffer.getvalue())[1:] == [["12", "3", "2024-02-01"], ["", "0.5"]]
    with pytest.raises(InputError, match="cut off"):
        read_rows(buffer.getvalue()[:-200])


def test_a_formula_that_was_never_computed_is_no_blank():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in (["file", "x", "y", "width"], ["a.png", "=2*3", None, 4]):
        book.active.append(row)
    book.save(buffer)
    assert cells_of(buffer.getvalue())[1] == ["a.png", "=2*3", "", "4"]


def test_an_old_workbook_gives_what_its_visible_cells_show(monkeypatch):
    def sheet(visibility, *cells):
        rows = [[(xlrd.XL_CELL_TEXT, "file")], cells]
        made = [[xlrd.sheet.Cell(*cell) for cell in row] for row in rows]
        return SimpleNamespace(visibility=visibility, get_rows=lambda: made)

    hidden = sheet(1, (xlrd.XL_CELL_TEXT, "old.png"))
    shown = sheet(0, (xlrd.XL_CELL_ERROR, 42), (xlrd.XL_CELL_BOOLEAN, 1))
    book = SimpleNamespace(sheets=lambda: [hidden, shown])  # no dependency writes this format
    monkeypatch.setattr(xlrd, "open_workbook", lambda **_: book)
    assert cells_of(b"\xd0\xcf\x11\xe0") == [["file"], ["#N/A", "True"]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b",,\n\n", "empty"),
        (bytes(range(256)), "not a table"),
        (b'file,note\na,"never closed\nb,x\nc,y\n', "line 2 is never closed"),
        (b'file,note\na,"big\nb,x\nc,"small"\nd,y\n', "line 2 is never closed"),
        (b'file,note\n"a,b\nc,y', "line 2 is never closed"),
    ],
)
def test_an_unusable_table_says_why(content, cause):
    with pytest.raises(InputError, match=cause):
        cells_of(content)


@quickly
@given(st.text("=+-@' \t1a(", max_size=5))
def test_no_text_is_written_as_a_formula_and_all_text_comes_back(text):
    written = as_text(text)
    assert from_text(written) == text
    assert not written.lstrip(" ").startswith(tuple("=+-@\t")) or float(written) == float(text)


def test_formulas_stay_text_in_headings_and_in_workbooks(tmp_path):
    rows = [{"=a": "=1+1", "b": np.float64(-0.1)}, {"b": np.nan}]
    assert encode_csv(["=a", "b"], rows) == b"'=a,b\r\n'=1+1,-0.1\r\n,\r\n"
    write_table(tmp_path / "t.xlsx", ["=a", "b"], rows)
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet[2]] == [("=1+1", "s"), (-0.1, "n")]


@quickly
@given(
    st.integers(-(10**11), 10**11),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
)
def test_numbers_as_any_country_types_them(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans({",": marks[0], ".": marks[1]}))
    assert parse_number(text) == cents / 100


@pytest.mark.parametrize("text", ["", "1 2", "1_000", "1.2.3", "1,23,4", "nan", "0x10", "1,5 mm"])
def test_what_is_no_number(text):
    assert parse_number(text) is None


def test_mini_mias_counts_y_from_the_bottom_and_names_a_bad_line():
    (row,) = read_mias(b"Notes on the films\r\n\r\nmdb005 F CIRC B 477 133 30 \r\n")
    assert (row.x, row.y, row.radius, row.patient) == (477, 891, 30, "mias-003")
    with pytest.raises(InputError, match="Line 2"):
        read_mias(b"mdb004 D NORM\nmdb005 F CIRC B 477")
