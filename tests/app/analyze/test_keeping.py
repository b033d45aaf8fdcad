"""Nothing of a study is lost: over a reload, in a download, or where it is written."""

import base64
import io
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import afbfapp
import afbfcore as afbf
from afbfapp import access, lockers
from afbfapp.framework import Keeper
from afbfapp.framework.page import History
from afbfcore.study import read_study
from tests.app.analyze.analyst import ROUGH, SMOOTH

FORMATS = Path(__file__).parents[2] / "formats"
PATH_BOX = "Where to write it"
SWITCH = "Keep my work in this browser"
ALL_PIXELS = "Study, with all its pixels"


@pytest.fixture
def kept(user):
    """What the browser holds of a study with one region."""
    user.type("Title", "Kept")
    user.type("This image's alias", "Worked on")
    return user.mount()


@pytest.fixture
def uploader(new_user, scan, halves):
    """With an upload, and an image that has no file at all."""
    user = new_user()
    user.mount()
    user.open(shutil.copy(scan, access.scratch_folder()))
    user.draw(SMOOTH)
    user.load(halves[::-1].copy(), name="Array", box=SMOOTH)
    user.type("Title", "Mine")
    return user


def stored_files():
    return [path for path in lockers._locker.rglob("*") if path.is_file()]


def test_images_with_no_home_come_back_and_their_pixels_stay_out_of_the_browser(uploader):
    study = base64.b64decode(json.loads(uploader.mount())["work"]["study"])
    assert zipfile.ZipFile(io.BytesIO(study)).namelist() == ["study.json"]
    later = uploader.reloaded(afbfapp.AnalyzePage())
    assert "Your work is back" in later.message and not later.one(Keeper).at_risk
    assert later.save("Study") == uploader.save("Study")
    assert all(image.pixels is not None for image in later.study().images)


def test_another_browser_gets_none_of_them_and_is_told(uploader, monkeypatch):
    monkeypatch.setenv(access.SHARED, "1")
    later = uploader.reloaded(afbfapp.AnalyzePage(), secret="another browser")
    assert "Not all of your work is back" in later.message and "“Array” is missing" in later.message
    assert [image.pixels for image in later.study().images] == [None, None]
    assert "lacks the pixels of “Image”, “Array”" in later.message


def test_kept_work_cannot_tell_which_files_a_shared_server_has(uploader, tmp_path, monkeypatch):
    monkeypatch.setenv(access.SHARED, "1")
    way = lockers._locker.joinpath(*[".."] * 20, *tmp_path.parts[1:])
    (tmp_path / "there").touch()
    said = set()
    for name in "there", "absent":
        later = type(uploader)(afbfapp.AnalyzePage())
        later.mount(json.dumps({"format": "afbf-kept", "version": 1, "file": str(way / name)}))
        said.add(later.message)
    assert len(said) == 1 and "cannot come back" in said.pop()


def test_the_switch_erases_the_server_too_and_turned_on_again_keeps_all(uploader):
    assert stored_files()
    uploader.switch(SWITCH, False)
    keeper = uploader.one(Keeper)
    assert (stored_files(), keeper.kept, keeper.at_risk) == ([], "", True)
    uploader.switch(SWITCH, True)
    assert not keeper.at_risk
    assert uploader.reloaded(afbfapp.AnalyzePage()).save("Study") == uploader.save("Study")


def test_a_server_that_keeps_no_upload_has_the_browser_ask(user, halves, monkeypatch):
    monkeypatch.setenv(lockers.DAYS, "0")
    user.mount()
    assert not user.one(Keeper).at_risk
    user.load(halves + 1, box=ROUGH)
    assert user.one(Keeper).at_risk and "keeps no upload" in user.text


@pytest.mark.parametrize("fate", [Path.unlink, lambda path: np.save(path, np.eye(99))])
def test_an_image_whose_file_is_lost_under_it_is_kept_and_saved_whole(user, scan, halves, fate):
    user.mount()
    fate(scan)
    user.type("Title", "Orphan")
    for one in user, user.reloaded(afbfapp.AnalyzePage()):
        assert np.array_equal(one.study().images[0].pixels, halves)


def test_the_novelty_model_and_each_methods_terms_come_back(user):
    user.open(FORMATS / "novelty-1.json", "Open a model…")
    user.choose("Fit")
    user.type("Noise", 0.5)
    user.choose("Variogram")
    later = user.reloaded(afbfapp.AnalyzePage())
    assert "not a diagnosis" in later.text
    later.choose("Spectral")
    later.choose("Fit")
    assert later.value("Noise") == "0.5"


def test_a_sample_that_was_only_looked_at_is_not_kept_and_gives_way(new_user, halves):
    user = new_user()
    user.on_image("window", black=0, white=9)
    assert user.mount() == ""
    for count, shift in ((1, 0), (1, 1), (2, 2)):
        user.load(halves + shift, box=ROUGH)
        user = user.reloaded(afbfapp.AnalyzePage())
        assert len(user.images) == count
        if shift == 1:
            user.drag(SMOOTH)
    user.press("New study")
    assert (len(user.images), user.mount()) == (1, "")


def test_kept_work_comes_back_beside_an_image_that_was_asked_for(kept, new_user, halves):
    later = new_user()
    later.load(halves[::-1].copy(), box=SMOOTH, settings=afbf.Settings(steps=2))
    later.mount(kept)
    assert later.box == SMOOTH and "steps from 4 to 2" in later.message
    assert [int(row["x"]) for row in later.table()] == [ROUGH.x, SMOOTH.x]
    later.undo()
    assert (later.value("Steps"), later.value("Title"), later.box) == ("4", "Kept", ROUGH)


def test_kept_work_does_not_displace_a_study_that_was_asked_for(kept, new_user):
    later = new_user(FORMATS / "study-2.afbf")
    later.mount(kept)
    assert later.value("Title") == read_study(FORMATS / "study-2.afbf").title
    assert "Undo" in later.message
    later.undo()
    assert later.value("Title") == "Kept"


def test_undo_after_a_reload_keeps_the_work(kept, new_user):
    later = new_user()
    later.mount(kept)
    assert "Your work is back" in later.message and not later.one(History).can_undo
    later.undo()
    assert later.mount() == kept


def write(user, path):
    user.type(PATH_BOX, path)
    user.press("Write")


@pytest.mark.parametrize("leave", ["New study", "Start afresh", "Remove this image"])
def test_a_study_is_written_over_itself_but_over_no_other_unasked(user, halves, tmp_path, leave):
    path = tmp_path / "caseB.afbf"
    for title in "First draft", "First":
        user.type("Title", title)
        write(user, tmp_path / "caseB")
        assert read_study(path).title == title
    first = path.read_bytes()
    user.press(leave)
    user.load(halves + 1, box=ROUGH)
    for _ in range(2):
        user.press("Write")
        assert "caseB.afbf exists" in user.message and path.read_bytes() == first
    user.answer("Keep both")
    assert (tmp_path / "caseB-earlier-1.afbf").read_bytes() == first != path.read_bytes()
    assert "caseB-earlier-1.afbf" in user.message


def test_a_file_that_another_program_has_written_since_is_asked_about(user, tmp_path):
    write(user, path := tmp_path / "case.afbf")
    shutil.copy(FORMATS / "study-2.afbf", path)
    user.press("Write")
    user.type("Title", "Mine")
    assert not user.page.banner.answers  # the question was about the study as it stood
    user.press("Write")
    user.answer("Replace it")
    assert [read_study(one).title for one in tmp_path.glob("*.afbf")] == ["Mine"]


def test_writing_while_an_image_is_missing_leaves_the_files_pixels_in_it(uploader, tmp_path):
    (path := tmp_path / "case.afbf").write_bytes(uploader.save(ALL_PIXELS)[1])
    before, kept = read_study(path), uploader.mount()
    lockers.erase()
    later = type(uploader)(afbfapp.AnalyzePage())
    later.mount(kept)
    assert "is missing" in later.text
    later.type("Title", "Later")
    write(later, path)
    later.answer("Replace it")
    after = read_study(path)
    assert after.title == "Later" and "lacks" not in later.message
    for old, new in zip(before.images, after.images, strict=True):
        assert np.array_equal(old.pixels, new.pixels)


def test_settings_that_came_with_an_image_leave_with_it_or_are_named(user, scan, halves):
    user.load(halves + 1, box=ROUGH)
    assert "hold for this one too: steps from 8 to 4" in user.message
    user.open(scan)
    assert user.value("Steps") == "8" and "have left with it" in user.message


def test_a_title_names_its_downloads_whole(user):
    user.type("Title", "Case 0: left/right")
    assert user.save("Study")[0] == "Case 0 - left-right.afbf"
