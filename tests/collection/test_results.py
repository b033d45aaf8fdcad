"""Reading results that other programs have saved again."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from afbfcore.collection import read_results
from tests.collection.batching import batch, rows_of, scans

RELEASED = Path(__file__).parents[1] / "formats" / "results-1.csv"
IDENTIFIERS = ["12345678901234567891", "-9007199254740993", "12E3", "0042", "1_2", "+33612345678"]


def saved(separator=",", **columns):
    """The released table, with the first cells of some columns replaced."""
    rows = rows_of(RELEASED)
    for name, cells in columns.items():
        for row, cell in zip(rows, cells, strict=False):
            row[name] = cell
    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(rows[0]), delimiter=separator)
    writer.writeheader()
    writer.writerows(rows)
    return stream.getvalue().encode()


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("identifier", IDENTIFIERS)
def test_an_identifier_stays_text(separator, identifier):
    table = read_results(saved(separator, **{"code, long": [identifier, "5"]})).table
    assert table["code, long"].tolist()[:3] == [identifier, "5", ""]


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".xlsx"])
def test_identifiers_are_carried_from_a_list_into_every_format(tmp_path, suffix):
    names = [f"id{number}" for number in range(len(IDENTIFIERS))]
    lines = [
        ["file", *names, "age"],
        ["a.npy", *IDENTIFIERS, "#DIV/0!"],
        ["b.npy", *"777777", "61"],
    ]
    (scans(tmp_path) / "list.csv").write_text("\n".join(map(", ".join, lines)))
    for _ in range(2):
        batch(tmp_path / "list.csv", tmp_path / f"r{suffix}")
    table = read_results(tmp_path / f"r{suffix}").table
    assert table[names].values.tolist() == [IDENTIFIERS, list("777777")]
    np.testing.assert_array_equal(table["age"], [np.nan, 61])


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("mark", ["#N/A", "#DIV/0!", "#NV", "#¡VALOR!", "NA", "n/a", "NaN", "<NA>"])
def test_a_mark_for_a_missing_number_is_one(separator, mark):
    table = read_results(saved(separator, a2=[mark, "0,25", "1e-05"], label=[mark])).table
    np.testing.assert_array_equal(table["a2"][:3], [np.nan, 0.25, 1e-5])
    assert table["label"][0] == mark


def test_a_mark_for_a_missing_number_is_one_in_parquet():
    table = read_results(RELEASED).table.assign(a2=["#N/A", *"12345"]).set_index("file")
    found = read_results(table.to_parquet()).table
    np.testing.assert_array_equal(found["a2"], [np.nan, 1, 2, 3, 4, 5])


def test_headings_in_capitals_are_known_but_a_users_own_keep_their_case():
    header, _, body = RELEASED.read_bytes().partition(b"\n")
    table = read_results(header.upper() + b"\n" + body).table
    pd.testing.assert_frame_equal(table, read_results(RELEASED).table)
    assert {"Area", "area"} <= set(read_results(saved(Area=["north"])).table)


def test_a_space_after_each_comma_changes_nothing():
    def quoted(cell):
        return '"{}"'.format(cell.replace('"', '""')) if "," in cell or '"' in cell else cell

    rows = rows_of(RELEASED)
    lines = [", ".join(map(quoted, cells)) for cells in [rows[0], *(row.values() for row in rows)]]
    spaced = read_results("\n".join(lines).encode())
    pd.testing.assert_frame_equal(spaced.table, read_results(RELEASED).table)
    assert spaced.rows_left == 0
