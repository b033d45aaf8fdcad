"""A batch never costs its user what the output held."""

import csv
import datetime
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest

import afbfcore as afbf
from afbfcore.collection import BatchSettings, read_results
from afbfcore.collection.batches import other_work
from tests.collection.batching import QUICK, batch, cancelled, rows_of, scans, set_aside, texture

SETTINGS = BatchSettings(analysis=QUICK)
NOTES = {"a.npy": "007", "b.npy": " =1+1, see “b” ", "c.npy": "1,50"}


@pytest.fixture
def source(tmp_path):
    return scans(tmp_path / "scans")


@pytest.fixture
def output(source, tmp_path):
    batch(source, tmp_path / "r.csv")
    return tmp_path / "r.csv"


def save(path, rows, separator=","):
    with path.open("w", newline="", encoding="utf-8-sig") as stream:
        writer = csv.DictWriter(stream, list(rows[0]), delimiter=separator)
        writer.writeheader()
        writer.writerows(rows)
    return path.read_bytes()


def annotate(path):
    return save(path, [row | {"note": NOTES[row["file"]]} for row in rows_of(path)])


def notes(path):
    return {row["file"]: row["note"] for row in rows_of(path) if row["note"]}


@pytest.mark.parametrize("content", [b"name,age\nAnn,61\n", b"file,age\na.npy,61\n", b"\0\1\2"])
def test_a_table_of_the_users_own_is_set_aside_each_time(source, tmp_path, capsys, content):
    output = tmp_path / "r.csv"
    for number in 1, 2:
        output.write_bytes(content * number)
        assert other_work(source, output, SETTINGS) == "a table of your own"
        batch(source, output)
        assert f"r-earlier-{number}.csv" in capsys.readouterr().err
    assert [(tmp_path / name).read_bytes() for name in set_aside(tmp_path)] == [
        content,
        content * 2,
    ]
    assert len(rows_of(output)) == 3


@pytest.mark.parametrize("names", ["xy", "abc"])
def test_another_collection_is_set_aside_and_still_resumes(source, output, tmp_path, names):
    before = annotate(output)
    other = scans(tmp_path / "other", names, seed=9)
    assert other_work(other, output, SETTINGS) == "the results of another collection"
    batch(other, output)
    assert "note" not in rows_of(output)[0]
    assert (tmp_path / "r-earlier-1.csv").read_bytes() == before
    assert batch(source, tmp_path / "r-earlier-1.csv").computed == 0
    assert set_aside(tmp_path) == ["r-earlier-1.csv", "r-earlier-1.csv.journal"]


def test_other_images_under_the_names_of_a_lost_folder_get_none_of_its_notes(source, output):
    before = annotate(output)
    shutil.rmtree(source)
    batch(scans(source.with_name("other"), "abcde", seed=9), output)
    assert output.with_stem("r-earlier-1").read_bytes() == before
    assert not notes(output)


def test_a_folder_filled_anew_under_the_same_names_gets_none_of_the_notes(source, output):
    before = annotate(output)
    for seed, path in enumerate(sorted(source.iterdir())):
        afbf.write_image(path, afbf.simulate(afbf.Field(0.85), np.load(path).shape, seed=seed))
    batch(source, output)
    assert output.with_stem("r-earlier-1").read_bytes() == before
    assert not notes(output)


@pytest.mark.parametrize("restart", [False, True])
def test_other_settings_set_the_table_aside_and_keep_the_notes(source, output, tmp_path, restart):
    before = annotate(output)
    if not restart:
        (tmp_path / "r.csv.journal").unlink()
    one_step = afbf.Settings(steps=1, blur=0, outer_scale=np.inf)
    assert "other settings" in other_work(source, output, BatchSettings(analysis=one_step))
    cancelled(source, output, 0.3, analysis=one_step, restart=restart)
    assert batch(source, output, analysis=one_step).computed == 2
    assert notes(output) == NOTES and "hurst_2" not in rows_of(output)[0]
    assert (tmp_path / "r-earlier-1.csv").read_bytes() == before
    assert batch(source, tmp_path / "r-earlier-1.csv").computed == (0 if restart else 3)
    assert len(set_aside(tmp_path)) == 2


def test_the_same_work_again_sets_nothing_aside(source, tmp_path, capsys):
    home = tmp_path / "home"
    source = scans(home / "scans")
    (source / "d.npy").write_bytes(b"")
    cancelled(source, home / "r.csv", 0.3)
    batch(source, home / "r.csv")
    batch(scans(source, "de"), home / "r.csv")
    batch(source, home / "r.csv", restart=True)
    (home / "r.csv.journal").unlink()
    batch(source, home / "r.csv")
    for move, name in (shutil.copytree, "copied"), (shutil.move, "moved"):
        there = move(home, tmp_path / name)
        assert other_work(there / "scans", there / "r.csv", SETTINGS) == ""
        assert batch(there / "scans", there / "r.csv").computed == 0
        assert not set_aside(there)
    assert not capsys.readouterr().err


def test_a_column_stays_with_its_rows_after_a_french_spreadsheet(source, output, tmp_path):
    def french(cell):
        is_decimal = cell[-1:].isdigit() and "." in cell and " " not in cell and "/" not in cell
        return f"{float(cell):.5G}".replace(".", ",") if is_decimal else cell

    rows = [
        {"note": NOTES[row["file"]]} | {name: french(cell) for name, cell in row.items()}
        for row in rows_of(output)
    ]
    save(output, [rows[2] | {"area": "12E3", "patient": "0042"}, rows[1]], ";")
    for names in "0", "z":
        batch(scans(source, names), output)
        assert notes(output) == {name: NOTES[name] for name in ("b.npy", "c.npy")}
        row = rows_of(output)[3]
        assert (next(iter(row)), row["area"], row["patient"]) == ("note", "12E3", "0042")
    assert len(rows_of(output)) == 5 and not set_aside(tmp_path)


def test_a_column_keeps_its_type_in_parquet(source, tmp_path):
    batch(source, output := tmp_path / "r.parquet")
    added = {
        "id": pd.array([2**62 + 1, None, 3], "Int64"),
        "seen": pd.to_datetime(["2024-01-02", None, "2023-05-06"]),
        "good": pd.array([True, False, None], "boolean"),
        "kind": pd.Categorical(["x", "y", "x"]),
    }
    table = pd.read_parquet(output).assign(**added)
    table.iloc[[2, 0, 1]].to_parquet(output)
    batch(scans(source, "d"), output)
    now = pd.read_parquet(output, dtype_backend="numpy_nullable")[:3]
    assert now[list(added)].astype(str).equals(table[list(added)].astype(str))
    assert read_results(output).table["id"].tolist() == [str(2**62 + 1), "", "3", ""]
    assert not set_aside(tmp_path)


@pytest.mark.parametrize("extra", [None, "sheet", "formula", "colour", "comment"])
def test_a_workbook_hands_on_its_cells_and_is_set_aside_for_the_rest(source, tmp_path, extra):
    batch(source, output := tmp_path / "r.xlsx")
    book, typed = (
        openpyxl.load_workbook(output),
        ["note", "007", 1.5, datetime.datetime(2024, 1, 2)],
    )
    book.active.insert_cols(2)
    for line, value in enumerate(typed, 1):
        book.active.cell(line, 2, value)
    if extra == "sheet":
        book.create_sheet("Mine")["A1"] = "totals"
    elif extra == "formula":
        book.active.cell(2, book.active.max_column + 1, "=B3*2")
    elif extra == "colour":
        book.active["A2"].fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")
    elif extra == "comment":
        book.active["A2"].comment = openpyxl.comments.Comment("Check", "me")
    book.save(output)
    before = output.read_bytes()
    for _ in range(2):
        batch(scans(source, "d"), output)
    assert [cell.value for cell in openpyxl.load_workbook(output).active["B"]] == [*typed, None]
    kept = [path.read_bytes() for path in tmp_path.glob("*earlier*.xlsx")]
    assert kept == ([before] if extra else [])


@pytest.mark.parametrize("cause", ["gone", "unreadable", "changed", "edited", "excluded", "total"])
def test_what_cannot_be_carried_over_is_set_aside(source, output, tmp_path, cause):
    rows = [row | {"note": NOTES[row["file"]]} for row in rows_of(output)]
    if cause == "gone":
        (source / "b.npy").unlink()
        assert "not in this collection" in other_work(source, output, SETTINGS)
    elif cause == "unreadable":
        (source / "b.npy").write_bytes(b"")
    elif cause == "changed":
        np.save(source / "b.npy", texture(0.8))
    elif cause == "edited":
        rows[1]["apparent_h"] = f"{float(rows[1]['apparent_h']) + 0.0003:.5f}"
    elif cause == "excluded":
        rows[1]["error"] = "moved during the scan"
    else:
        rows.append({"file": "Mean", "apparent_h": "0.4"})
    before = save(output, rows)
    for _ in range(2):
        batch(source, output)
    assert set_aside(tmp_path) == ["r-earlier-1.csv", "r-earlier-1.csv.journal"]
    assert (tmp_path / "r-earlier-1.csv").read_bytes() == before
    assert notes(output) == {name: NOTES[name] for name in NOTES if (source / name).exists()}


def test_a_remark_in_place_of_an_error_is_set_aside(source, tmp_path):
    (source / "d.npy").write_bytes(b"")
    batch(source, output := tmp_path / "r.csv")
    *sound, failed = rows_of(output)
    before = save(output, [*sound, failed | {"error": "Ask for another scan"}])
    batch(source, output)
    assert (tmp_path / "r-earlier-1.csv").read_bytes() == before


def test_a_table_stays_whole_until_its_rows_are_made_again(source, output, tmp_path):
    before = annotate(output)
    scans(source, "01")
    cancelled(source, output, 0.3, restart=True)
    assert output.read_bytes() == before
    cancelled(source, output, 0.3)
    assert notes(output) == NOTES and read_results(output).rows_left == 2
    assert batch(source, output).computed == 2
    assert notes(output) == NOTES and not set_aside(tmp_path)


def test_a_column_that_is_added_during_a_run_stays(source, tmp_path):
    output = tmp_path / "r.csv"

    def add_once(share):
        if 0.3 < share < 0.4:
            annotate(output)

    batch(source, output, progress=add_once)
    assert notes(output) == {"a.npy": "007"} and not set_aside(tmp_path)


def test_notes_follow_regions_and_labels_follow_their_list(source, tmp_path):
    def run(*lines):
        (source / "list.csv").write_text("\n".join(["file,roi,reader", *lines]))
        batch(source / "list.csv", tmp_path / "r.csv")
        return rows_of(tmp_path / "r.csv")

    lines = ["a.npy,0 0 32 32,Ann", "a.npy,0 0 32 32,Bob", "a.npy,8 8 32 32,Ann", "z.npy,,Ann"]
    run(*lines[:3], "z.npy,,Eve")
    rows = [row | {"note": str(number)} for number, row in enumerate(run(*lines))]
    save(tmp_path / "r.csv", rows[:0:-1])
    scans(source, "z")
    found = [(row["note"], row["error"]) for row in run(*reversed(lines))]
    assert found == [("3", ""), ("2", ""), ("1", ""), ("", "")]
    assert not set_aside(tmp_path)
