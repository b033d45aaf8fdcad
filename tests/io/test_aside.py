"""Studies and libraries never take the place of other work."""

from pathlib import Path

import pytest

import afbfcore as afbf
from afbfcore.collection import load_library, save_library
from afbfcore.io.aside import set_aside
from afbfcore.study import Study, read_study, write_study

FORMATS = Path(__file__).parents[1] / "formats"


def test_each_different_study_is_kept_under_a_name_of_its_own(tmp_path, capsys):
    for title in "first", "second", "second", "third":
        write_study(tmp_path / "case.afbf", Study(title=title))
    titles = {path.name: read_study(path).title for path in tmp_path.iterdir()}
    kept = {"case-earlier-1.afbf": "first", "case-earlier-2.afbf": "second"}
    assert titles == kept | {"case.afbf": "third"}
    said = capsys.readouterr().err.splitlines()
    assert all(name in line for name, line in zip(kept, said, strict=True))


def test_a_library_sets_another_aside_but_not_itself(tmp_path):
    first, second = map(load_library, sorted(FORMATS.glob("library-*1.json")))
    for library in first, first, second:
        save_library(tmp_path / "papers.json", library)
    (earlier,) = tmp_path.glob("*earlier*")
    assert load_library(earlier).sheets.tolist() == first.sheets.tolist()


def test_a_write_that_fails_sets_nothing_aside(tmp_path, monkeypatch):
    def fill_disk(_):
        raise OSError(28, "full")

    (tmp_path / "case.afbf").write_text("mine")
    monkeypatch.setattr("os.fsync", fill_disk)
    with pytest.raises(afbf.InputError, match="disk is full"):
        write_study(tmp_path / "case.afbf", Study())
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("case.afbf", "mine")]


def test_a_name_whose_journal_is_left_is_passed_over(tmp_path):
    for name in "r.csv", "r-earlier-1.csv.journal":
        (tmp_path / name).write_text(name)
    assert set_aside(tmp_path / "r.csv").name == "r-earlier-2.csv"
