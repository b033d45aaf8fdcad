"""A file is known by its content, whatever its name."""

import csv
import io
import json
import sqlite3
import subprocess
import sys
import tracemalloc
import zipfile
from contextlib import closing
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afbfcore as afbf
from afbfcore import collection
from afbfcore.io.dispatch import identify
from afbfcore.io.formats import NOUNS, VERSIONS, StoredKind
from afbfcore.io.table_writing import write_table
from afbfcore.study.file import read_study

FORMATS = Path(__file__).parents[1] / "formats"


def kept(kind):
    path = min(FORMATS.glob(f"{kind}-*1*"), key=lambda path: len(path.name))
    return path / "dataset.json" if path.is_dir() else path


def results_rows():
    return list(csv.DictReader(io.StringIO(kept("results").read_text(encoding="utf-8"))))


@pytest.mark.parametrize("kind", get_args(StoredKind))
def test_each_stored_format_is_known_under_a_misleading_name(kind):
    assert identify(kept(kind).read_bytes(), name="lh.ply") == kind
    assert kind in VERSIONS.keys() & NOUNS.keys()


def test_folders(tmp_path):
    assert (identify(tmp_path), identify(kept("dataset").parent)) == ("folder", "dataset")
    (tmp_path / "dataset.json").write_text('{"name": "Another program\'s"}')
    assert identify(tmp_path) == "folder"
    with pytest.raises(afbf.InputError, match="no such file"):
        identify(tmp_path / "missing.png")


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".xlsx"])
def test_results_and_a_table_of_files_are_told_apart_in_each_container(tmp_path, suffix):
    rows, path = results_rows(), tmp_path / f"table{suffix}"
    write_table(path, dict.fromkeys(rows[0], str), rows)
    assert identify(path.read_bytes()) == "results"
    write_table(path, {name: str for name in rows[0] if name != "settings"}, rows)
    assert identify(path.read_bytes()) == "table"


@pytest.mark.parametrize(("separator", "encoding"), [(";", "utf-8-sig"), ("\t", "utf-16")])
def test_results_that_a_spreadsheet_saved_again(separator, encoding):
    rows, text = results_rows(), io.StringIO()
    lines = [[name.title() for name in rows[0]], *(row.values() for row in 200 * rows)]
    csv.writer(text, delimiter=separator).writerows(lines)
    assert identify(text.getvalue().encode(encoding)) == "results"


@pytest.mark.parametrize("suffix", [".png", ".tif", ".npy"])
def test_an_image_is_known_by_its_signature(suffix):
    assert identify(afbf.encode_image(np.eye(4), suffix), name="a.obj") == "image"


@pytest.mark.parametrize("suffix", [".gii", ".ply", ".obj", ".off", ".surf", ".stl"])
def test_a_mesh_needs_its_name_only_if_it_has_no_signature(suffix):
    content = afbf.encode_mesh(np.eye(3), [[0, 1, 2]], suffix)
    assert identify(content, name="a.stl" if suffix == ".stl" else "a.csv") == "mesh"


@pytest.mark.parametrize(
    ("content", "name", "kind"),
    [
        (b"1,2\n3,4", "results.csv", "image"),
        (b"# image\n1,5;NaN\n-3e2;4", "a.csv", "image"),
        (b"image,a,b\n0,1,2\n1,3,4", "a.csv", "image"),
        (b"Cohort\n\nFile name;Age\na.png;61", "a.txt", "table"),
        (b"file,a,b,c,d,e,f,g,h\n" + b"a.png,1,2,3,4,5,6,7,8\n" * 3, "a.txt", "table"),
        ("file\n🙂".encode("utf-16")[:-2], "a.txt", "table"),
        (("a" + 8 * ";1\u00a0234" + "\n").encode("cp1252") * 3, "a.txt", "image"),
        (b"name,age\nann,61", "a.csv", "table"),
        (b"Notes\nmdb001 G CIRC B 535 425 197\n", "list.csv", "mias"),
        (
            b'{"model": {"format": "afbf-model"}, "": "}", "Format": "AFBF analysis"',
            "",
            "analysis",
        ),
        (b'{"format": "afbf-library", "version": 9, "cond', "a.png", "library"),
        (b'{"form', "a.json", "model"),
        (b"\0\1\2", "A.AFBF", "study"),
        (b"\0\1\2", "a.dcm", "image"),
        (b"\0\1\2", "lh.pial", "mesh"),
        (b"\0\1\2", "a.csv.journal", "journal"),
        (b"%PDF-1.7\n\0", "a.pdf", "unknown"),
    ],
)
def test_text_and_damaged_files(content, name, kind):
    assert identify(content, name=name) == kind


def test_a_study_packed_again_and_another_program_s_database(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("pixels/0.npy", bytes(100))
        archive.writestr("study.json", json.dumps({}))
    with closing(sqlite3.connect(tmp_path / "a.db")) as database:
        database.execute("CREATE TABLE patients (name TEXT)")
    assert (identify(tmp_path / "a.zip"), identify(tmp_path / "a.db")) == ("study", "unknown")


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.sampled_from([b"PK\3\4", b"PAR1", b"{", b"\xff\xfe", b";"]), st.binary(max_size=99))
def test_any_content_has_a_kind(start, rest):
    assert identify(start + rest) in NOUNS


def test_a_large_file_is_not_read_whole(tmp_path):
    (tmp_path / "large").write_bytes(b"1,2,3,4\n" * 3_000_000)
    tracemalloc.start()
    try:
        assert identify(tmp_path / "large") == "image"
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


def test_no_heavy_library_is_imported(tmp_path):
    paths = [tmp_path / "a.parquet", tmp_path / "a.xlsx"]
    for path in paths:
        write_table(path, {"file": str}, [{"file": "a.png"}])
    script = (
        "import sys; from afbfcore.io.dispatch import identify;"
        "print(*map(identify, sys.argv[1:]), *{'pandas', 'pyarrow', 'openpyxl'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", script, *paths]).split() == [b"table"] * 2


READERS = {
    "image": afbf.read_image,
    "mesh": afbf.read_mesh,
    "model": afbf.load_model,
    "novelty": collection.load_novelty,
    "library": collection.load_library,
    "results": collection.read_results,
    "study": read_study,
}


@pytest.mark.parametrize("wanted", READERS)
def test_a_reader_says_which_of_our_other_formats_it_was_given(wanted):
    for kind in VERSIONS.keys() - {wanted, "analysis" if wanted == "model" else ""}:
        with pytest.raises(afbf.InputError) as raised:
            READERS[wanted](kept(kind))
        assert str(raised.value).endswith(f"It is {NOUNS[kind]}, not {NOUNS[wanted]}.")
