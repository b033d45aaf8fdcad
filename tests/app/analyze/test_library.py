"""Studies and images coming into the Analyze page: opened, moved, changed or restored."""

import base64

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp import access, samples
from afbfapp.pages.analyze.recovery import Recovery
from afbfcore.region import Box
from afbfcore.study.file import encode_study, read_study
from tests.app.analyze.sessions import ROUGH, SMOOTH, TRIANGLE, saved, shown


@pytest.fixture
def study_file(session, tmp_path):
    session.state.add_region(TRIANGLE)
    session.state.brush([(10, 10)], 6, False)
    session.state.describe(title="Case", notes="Two halves")
    session.state.look(opacity=0.3)
    session.wait()
    (tmp_path / "case.afbf").write_bytes(saved(session, "Study"))
    return tmp_path / "case.afbf"


def test_a_study_opens_as_it_was(session, study_file, new_session):
    assert read_study(study_file).images[0].pixels is None
    reopened = new_session(study_file)
    assert reopened.state.view == session.state.view
    assert saved(reopened, "Study") == study_file.read_bytes()
    assert not reopened.estimates.results.has_changed(reopened.estimates.entry)


def test_an_image_that_moved_with_its_study_is_found(study_file, scan, new_session):
    scan.rename(study_file.parent / scan.name)
    assert shown(new_session(study_file))


def test_a_moved_image_is_named_and_can_be_pointed_to(session, study_file, scan, new_session):
    moved = scan.rename(scan.with_name("other.npy"))
    reopened = new_session(study_file)
    assert "no longer where it was" in reopened.library.reasons[reopened.state.image.checksum]
    assert reopened.estimates.entry.row == session.estimates.entry.row
    assert b"was not found" in saved(reopened, "Report (HTML)")
    reopened.library.point_to(moved)
    assert shown(reopened).row == session.estimates.entry.row


def test_a_changed_image_is_used_only_on_request(study_file, scan, halves, new_session):
    np.save(scan, halves[:, ::-1])
    reopened = new_session(study_file)
    assert "has changed" in reopened.library.reasons[reopened.state.image.checksum]
    reopened.library.point_to(scan)
    reopened.wait()
    assert reopened.state.image.pixels is None
    reopened.library.accept_candidate()
    assert shown(reopened).row["apparent_h"] == pytest.approx(0.25, abs=0.08)


def test_a_study_cannot_reach_the_files_of_a_shared_server(study_file, new_session, monkeypatch):
    upload = study_file.rename(access.scratch_folder() / study_file.name)
    monkeypatch.setenv(access.SHARED, "1")
    assert new_session(upload).state.image.pixels is None


def test_an_upload_is_embedded_but_never_kept_in_the_browser(new_session, scan, halves):
    session = new_session(scan.rename(access.scratch_folder() / scan.name), ROUGH)
    image = read_study(saved(session, "Study")).images[0]
    assert image.path is None
    assert np.array_equal(image.pixels, halves)
    kept = encode_study(session.library.to_save([], embed=False))
    assert read_study(kept).images[0].pixels is None


def test_kept_work_comes_back_beside_an_image_that_was_asked_for(session, new_session, halves):
    kept = encode_study(session.library.to_save([], embed=False))
    later = new_session(halves[::-1].copy(), SMOOTH)
    later.library.restore(kept, lambda: None)
    later.wait()
    assert [entry.task.outline.box for entry in later.estimates.entries] == [ROUGH, SMOOTH]
    assert later.state.view.image == 1


def test_only_an_untouched_image_gives_way_to_the_next(new_session, halves):
    session = new_session()
    for count, shift in ((1, 0), (1, 1), (2, 2)):
        session.library.open(halves + shift, passing=True, box=ROUGH)
        session.wait()
        assert len(session.state.study.images) == count
        if shift == 1:
            session.state.set_box(SMOOTH)


def test_a_folder_or_a_mesh_is_sent_to_its_page(new_session, tmp_path):
    library = new_session().library
    with pytest.raises(afbf.InputError, match="Collection page"):
        library.open(tmp_path)
    with pytest.raises(afbf.InputError, match="Surface page"):
        library.open(tmp_path / "cortex.GII")


def test_settings_that_come_with_an_image_are_announced_and_undone_with_it(session, halves):
    before = session.state.study
    session.banner.error("An old error.")
    session.library.open(halves + 1, box=ROUGH, settings=session.state.settings, passing=True)
    session.wait()
    assert session.banner.text == ""
    session.state.undo()
    session.library.open(halves + 2, box=ROUGH, settings=afbf.Settings(steps=2, detrend=True))
    session.wait()
    assert session.banner.kind == "warning"
    assert "steps from 4 to 2, trend subtracted from no to yes." in session.banner.text
    assert "earlier region too" in session.banner.text
    session.state.undo()
    assert session.state.study is before


def test_an_image_that_cannot_be_read_brings_no_settings(session, tmp_path):
    (tmp_path / "cut.png").write_bytes(b"broken")
    session.library.open(tmp_path / "cut.png", settings=afbf.Settings(steps=2))
    session.wait()
    assert session.state.settings.steps == 4


def test_kept_work_does_not_undo_the_settings_that_were_asked_for(session, new_session, halves):
    kept = encode_study(session.library.to_save([], embed=False))
    later = new_session()
    later.library.open(halves + 1, box=SMOOTH, settings=afbf.Settings(steps=2), passing=True)
    later.wait()
    later.library.restore(kept, lambda: later.banner.info("Back."))
    later.wait()
    assert "steps from 4 to 2" in later.banner.text
    later.state.undo()
    assert (later.state.settings.steps, len(later.state.study.images)) == (4, 1)


def test_undo_after_a_reload_keeps_the_work(session, new_session):
    kept = base64.b64encode(encode_study(session.library.to_save([], embed=False)))
    later = new_session()
    recovery = Recovery(later)
    later.library.open_first_sample()
    recovery._receive(None, {"event": "mounted", "kept": kept}, None)
    later.wait()
    assert not later.state.can_undo
    later.state.undo()
    recovery.worker.wait()
    (image,) = read_study(base64.b64decode(recovery.kept)).images
    assert image.checksum == session.state.image.checksum


@pytest.mark.parametrize("then", ["match", "unreadable", "reopen", "afresh"])
def test_a_rejected_file_is_not_offered_later(study_file, scan, halves, new_session, then):
    moved, wrong = scan.rename(scan.with_name("moved.npy")), scan.with_name("wrong.npy")
    np.save(wrong, halves + 1)
    reopened = new_session(study_file)
    library = reopened.library
    library.point_to(wrong)
    reopened.wait()
    assert library.candidate
    wrong.write_bytes(b"broken")
    {
        "match": lambda: library.point_to(moved),
        "unreadable": lambda: library.point_to(wrong),
        "reopen": lambda: library.open(study_file),
        "afresh": library.start_afresh,
    }[then]()
    reopened.wait()
    assert library.candidate is None


@pytest.fixture
def two_sides(tmp_path):
    """A stack of one breast, facing one way and then the other."""
    film = afbf.read_image(samples.FOLDER / "mammogram-mlo.png").pixels[::6, ::6]
    np.save(tmp_path / "sides.npy", [film, film[:, ::-1]] * 3)
    return tmp_path / "sides.npy"


def has_its_own_tissue(session):
    session.wait()
    return np.array_equal(session.state.image.mask, afbf.tissue_mask(session.state.image.pixels))


def test_another_slice_gets_its_own_tissue_unless_the_mask_was_edited(new_session, two_sides):
    session = new_session(two_sides, Box(0, 0, 64, 64))
    session.library.choose_frame(1)
    assert has_its_own_tissue(session)
    session.state.brush([(10, 10)], 6, True)
    edited = session.state.image.mask
    session.library.choose_frame(0)
    session.wait()
    assert session.state.image.mask is edited
    assert "mask is kept" in session.banner.text
    session.masks.find_tissue()
    session.wait()
    session.library.choose_frame(1)
    assert has_its_own_tissue(session)


def test_a_file_that_is_used_anyway_gets_its_own_tissue(new_session, two_sides, tmp_path):
    (tmp_path / "case.afbf").write_bytes(saved(new_session(two_sides, Box(0, 0, 64, 64)), "Study"))
    np.save(two_sides, np.load(two_sides)[:, :, ::-1])
    reopened = new_session(tmp_path / "case.afbf")
    reopened.library.point_to(two_sides)
    reopened.wait()
    reopened.library.accept_candidate()
    assert has_its_own_tissue(reopened)
