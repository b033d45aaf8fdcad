from unittest.mock import Mock

import ipywidgets
import numpy as np
import pytest

import afbfcore as afbf
from afbfapp import CollectionPage, access
from afbfapp.widgets import Banner
from tests.app.collection.steps import results
from tests.collection.batching import cancelled, texture

RUN = "Run with these columns"


@pytest.fixture
def table(tmp_path):
    np.save(tmp_path / "a.npy", texture(0.4))
    rows = 'a.npy,"[4, 8, 44, 40]"\na.npy,"[20, 8, 40, 48]"\n'
    (tmp_path / "list.csv").write_text(f"file,bbox\n{rows}")
    (tmp_path / "photos.csv").write_text(f"photo,xywh\n{rows}")
    return tmp_path / "list.csv"


def widths(user):
    return results(user).table.width.tolist()


def test_an_unused_column_is_named_and_then_taken(user, table, monkeypatch):
    user.mount()
    assert not user.sees(RUN)
    user.open(table)
    assert 'not used: "bbox"' in user.message and 'file = "file"' in user.message
    assert 'not used: "bbox"' in user.text and widths(user) == [64, 64]
    table.with_name("saved.csv").write_bytes(user.save("Results (CSV)")[1])

    user.choose("bbox", "Centre x")
    user.press(RUN)
    assert "no centre_y" in user.message
    user.press("Discard")
    user.choose("bbox", "Two corners")
    assert "not used" not in user.text
    user = user.reloaded(CollectionPage(studio=Mock()))
    assert user.value("Two corners") == "bbox" and widths(user) == [64, 64]
    user.press(RUN)
    assert widths(user) == [40, 20]
    user.undo()
    assert widths(user) == [64, 64] and user.one(ipywidgets.Dropdown, "Two corners").value == ""
    user.redo()
    user = user.reloaded(CollectionPage(studio=Mock()))
    user.open(table)
    assert widths(user) == [40, 20]

    monkeypatch.chdir(table.parent)
    exec(
        user.python().rpartition("results.table.plot")[0].replace("s)", "s, workers=0)"), run := {}
    )
    assert run["results"].table.width.tolist() == [40, 20]
    user.open(table.with_name("saved.csv"))
    assert 'not used: "bbox"' in user.message and not user.sees(RUN)


def test_the_banner_warns_only_if_there_is_something_to_check(user, table):
    table.write_text("file,left,top,width,height\na.npy,4,8,40,32\n")
    user.open(table)
    assert 'x = "left"' in user.message and user.one(Banner).kind == "info"


def test_the_usual_column_of_patients_may_be_chosen_again(user, table):
    table.write_text("file,patient\na.npy,removed\n")
    user.open(table)
    user.choose("file", "Patient")
    user.choose("patient", "Patient")
    user.press(RUN)
    assert results(user).table.patient.tolist() == [""]


def test_a_table_with_no_known_column_of_files_waits_for_one(user, table):
    user.open(table.with_name("photos.csv"))
    assert 'column headed "file"' in user.message
    user.answer("Choose columns")
    assert len(results(user).table) == 240
    assert user.one(ipywidgets.Dropdown, "x, y, w, h").value == "xywh"
    user.choose("photo", "File")
    user.press(RUN)
    assert widths(user) == [44, 40]


def test_a_table_uploaded_with_its_images_is_not_passed_over_in_silence(user, table):
    uploads = access.scratch_folder()
    for name in "a.npy", "photos.csv":
        table.with_name(name).rename(uploads / name)
    user.open(uploads)
    assert "Cannot read photos.csv" in user.message and widths(user) == [64]
    user.choose("photo", "File")
    user.press(RUN)
    assert widths(user) == [44, 40]


def test_unfinished_results_resume_under_their_columns(user, table):
    output = table.with_name("r.csv")
    cancelled(table, output, 0.5, columns={"corners": "bbox"})
    assert afbf.collection.read_results(output).rows_left == 1
    user.open(output)
    user.press("Resume")
    assert widths(user) == [40, 20]
