"""Studies and images coming into the Analyze page: opened, moved or changed."""

import base64
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp import access, samples
from afbfapp.pages.analyze.panels.regions import RegionTable
from afbfcore import Box
from afbfcore.study import read_study
from tests.app.analyze.analyst import ROUGH, TRIANGLE

KEPT = Path(__file__).parents[2] / "formats"


@pytest.fixture
def study_file(user, tmp_path):
    user.draw(TRIANGLE)
    user.brush((10, 10))
    user.type("Title", "Case")
    user.type("Notes", "Two halves")
    user.type("Opacity", 0.3)
    (tmp_path / "case.afbf").write_bytes(user.save("Study")[1])
    return tmp_path / "case.afbf"


def test_a_study_opens_as_it_was_whatever_its_name(study_file, new_user):
    assert read_study(study_file).images[0].pixels is None
    reopened = new_user(study_file.rename(study_file.with_suffix(".png")))
    assert reopened.save("Study") == ("Case.afbf", study_file.with_suffix(".png").read_bytes())
    assert "differ from those that were saved" not in reopened.text


def test_an_image_that_moved_with_its_study_is_found(study_file, scan, new_user):
    scan.rename(study_file.parent / scan.name)
    assert "Fitted over" in new_user(study_file).text


def test_a_moved_image_is_named_and_can_be_pointed_to(user, study_file, scan, new_user):
    moved = scan.rename(scan.with_name("other.npy"))
    reopened = new_user(study_file)
    assert "no longer where it was" in reopened.text
    assert reopened.table() == user.table()
    assert reopened.figure("Hurst index") == user.figure("Hurst index")
    assert b"was not found" in reopened.save("Report (HTML)")[1]
    reopened.choose("Compare")
    assert "Its image is missing" in reopened.text
    reopened.open(moved, "Point to it…")
    assert reopened.result() == user.result()


def test_a_changed_image_is_used_only_on_request(study_file, scan, halves, new_user):
    np.save(scan, halves[:, ::-1])
    reopened = new_user(study_file)
    assert "has changed" in reopened.text
    reopened.open(scan, "Point to it…")
    assert f"The pixels of {scan.name} differ" in reopened.text
    reopened.press("Use it anyway")
    assert reopened.number("Apparent H") == pytest.approx(0.25, abs=0.08)


def test_a_rejected_file_is_not_offered_later(study_file, scan, halves, new_user):
    moved, wrong = scan.rename(scan.with_name("moved.npy")), scan.with_name("wrong.npy")
    np.save(wrong, halves + 1)
    scan.with_name("broken.npy").write_bytes(b"broken")
    user = new_user(study_file)
    for then in (
        lambda: user.open(scan.with_name("broken.npy"), "Point to it…"),
        lambda: user.open(study_file),
        lambda: user.open(moved, "Point to it…"),
    ):
        user.open(wrong, "Point to it…")
        assert user.sees("Use it anyway")
        then()
        assert not user.sees("Use it anyway")


def test_a_study_cannot_reach_the_files_of_a_shared_server(study_file, new_user, monkeypatch):
    upload = study_file.rename(access.scratch_folder() / study_file.name)
    monkeypatch.setenv(access.SHARED, "1")
    assert "is missing" in new_user(upload).text


def test_settings_of_another_type_are_refused_at_once(user, halves):
    with pytest.raises(afbf.InputError, match="Settings"):
        user.load(halves, settings={"steps": 2})


def test_a_file_of_another_page_is_sent_there(user, tmp_path):
    afbf.write_mesh(tmp_path / "cortex.GII", *afbf.surfaces.sphere(subdivisions=1))
    for path, page in [
        (tmp_path, "Collection"),
        (tmp_path / "cortex.GII", "Surface"),
        (KEPT / "results-1.csv", "Collection"),
        (KEPT / "model-v1.json", "Design"),
    ]:
        user.open(path)
        assert f"Open it on the {page} page" in user.message


def test_damaged_json_is_called_damaged(user, tmp_path):
    (tmp_path / "bad.json").write_text('{"a": 1')
    user.open(tmp_path / "bad.json")
    assert "cut off" in user.message


def test_a_file_that_is_no_image_leaves_the_study_alone(user, tmp_path):
    before = user.save("Study")
    (tmp_path / "letter.pdf").write_bytes(b"%PDF-1.4")
    user.load(tmp_path / "letter.pdf", settings=afbf.Settings(steps=2))
    assert "It is a PDF" in user.message
    assert user.save("Study") == before


def test_an_image_is_loaded_with_its_mask_spacing_and_settings(user, halves):
    mask, settings = halves != 0, afbf.Settings(steps=2, max_scale=7)
    user.load(2 * halves, box=(0, 64, 128, 128), mask=mask, spacing=(0.2, 0.1), settings=settings)
    part = np.s_[64:192, :128]
    expected = afbf.analyze(
        2 * halves[part], mask=mask[part], spacing=(0.2, 0.1), settings=settings
    )
    assert expected.to_dict().items() <= user.result().items()


def test_settings_that_come_with_an_image_are_announced_and_undone_with_it(user, halves):
    user.type("This image's alias", "Mine")
    before = user.save("Study")
    user.load(halves + 2, box=ROUGH, settings=afbf.Settings(steps=2, detrend=True))
    assert "steps from 4 to 2; subtract a plane from no to yes." in user.message
    assert "earlier region too" in user.message
    user.undo()
    assert (user.message, user.save("Study")) == ("", before)


def test_another_slice_keeps_the_regions(new_user, halves, tmp_path):
    np.save(tmp_path / "stack.npy", [halves, halves[:, ::-1]] * 3)
    user = new_user(tmp_path / "stack.npy", ROUGH)
    assert "frames" in user.result()["warning_codes"]
    user.type("Slice (0–5)", 1)
    assert user.number("Apparent H") == pytest.approx(0.7, abs=0.08)
    assert "frames" not in user.result()["warning_codes"]
    user.type("Slice (0–5)", 6)
    assert "There is no" in user.message and user.value("Slice (0–5)") == "1"
    assert [row["frame"] for row in user.table()] == ["1"]


@pytest.fixture
def two_sides(tmp_path):
    """A stack of one breast, facing one way and then the other."""
    film = afbf.read_image(samples.FOLDER / "mammogram-mlo.png").pixels[::6, ::6]
    np.save(tmp_path / "sides.npy", [film, film[:, ::-1]] * 3)
    return tmp_path / "sides.npy"


def has_its_own_tissue(user):
    (image,) = user.study("Study, with all its pixels").images
    return np.array_equal(image.mask, afbf.tissue_mask(image.pixels))


def test_another_slice_gets_its_own_tissue_unless_the_mask_was_edited(new_user, two_sides):
    user = new_user(two_sides, Box(0, 0, 64, 64))
    user.type("Slice (0–5)", 1)
    assert has_its_own_tissue(user)
    user.brush((10, 10), keep=True)
    edited = user.save("Mask (PNG)")
    user.type("Slice (0–5)", 0)
    assert "mask is kept" in user.message and user.save("Mask (PNG)") == edited
    user.press("Find the tissue")
    user.type("Slice (0–5)", 1)
    assert has_its_own_tissue(user)


def test_a_file_that_is_used_anyway_gets_its_own_tissue(new_user, two_sides, tmp_path):
    (tmp_path / "case.afbf").write_bytes(new_user(two_sides, Box(0, 0, 64, 64)).save("Study")[1])
    np.save(two_sides, np.load(two_sides)[:, :, ::-1])
    reopened = new_user(tmp_path / "case.afbf")
    reopened.open(two_sides, "Point to it…")
    reopened.press("Use it anyway")
    assert has_its_own_tissue(reopened)


# What releases stored


def manifest(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("study.json"))


def assert_whole(user, stored, tmp_path):
    """Saved again, the study holds all that it did."""
    (tmp_path / "again.afbf").write_bytes(user.save("Study")[1])
    again = manifest(tmp_path / "again.afbf")
    assert (again["title"], again["notes"]) == (stored["title"], stored["notes"])
    for key in "settings", "view":
        assert again[key].items() >= stored[key].items()
    for new, old in zip(again["images"], stored["images"], strict=True):
        for key in old.keys() - {"path", "embedded", "regions"}:
            assert new[key] == old[key], key
        for ours, theirs in zip(new["regions"], old["regions"], strict=True):
            assert ours | {"result": None} == theirs | {"result": None}
            # A later release may fit otherwise, but the pixels are the same.
            for column, gap in ("apparent_h", 1e-3), ("mean_hurst", 0.25):
                assert ours["result"][column] == pytest.approx(theirs["result"][column], abs=gap)


@pytest.mark.parametrize("name", ["study-1.afbf", "study-2.afbf"])
def test_a_kept_study_opens_whole(new_user, tmp_path, name):
    user = new_user(KEPT / name)
    assert not user.message
    assert_whole(user, manifest(KEPT / name), tmp_path)


def test_the_first_study_with_a_missing_image_shows_what_was_saved(new_user, tmp_path):
    path = KEPT / "study-missing-image-1.afbf"
    user, stored = new_user(path), manifest(path)
    saved = [one["result"] for image in stored["images"] for one in image["regions"]]
    assert "this texture" in user.text and user.figure("Mean β")[1] == "no interval"
    user.choose("Regions")
    shown = [row["warnings"] for row in user.one(RegionTable).rows]
    assert shown == [one["warnings"].split(" | ") if one["warnings"] else [] for one in saved]
    assert [row["warning_codes"] for row in user.table()] == [one["warning_codes"] for one in saved]
    assert_whole(user, stored, tmp_path)
    user.open(KEPT / "scans" / "gone.jpg", "Point to it…")
    assert "Fitted over" in user.text and user.figure("Fractal dimension")[0]


def test_what_a_browser_kept_of_the_first_release_comes_back(new_user, tmp_path):
    kept, user = (KEPT / "browser-study-1.txt").read_text(), new_user()
    (tmp_path / "kept.afbf").write_bytes(base64.b64decode(kept))
    user.mount(kept)
    assert_whole(user, manifest(tmp_path / "kept.afbf"), tmp_path)


@pytest.mark.parametrize("path", sorted(KEPT.glob("novelty-*.json")), ids=lambda path: path.name)
def test_the_first_novelty_models_open(user, path):
    user.open(path, "Open a model…")
    assert "not a diagnosis" in user.text
