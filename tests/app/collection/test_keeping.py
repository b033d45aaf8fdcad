"""A collection's settings, rows and files stay with it: over a reload, a Cancel or another run."""

import shutil
from unittest.mock import Mock

import pytest

import afbfapp
import afbfcore as afbf
from afbfapp import CollectionPage, access
from afbfapp.framework import Keeper
from afbfapp.pages.collection.table import RowTable
from afbfapp.widgets.picture import Gallery
from afbfcore import collection, surfaces
from afbfcore.collection.batches import batch, worker
from benchmarks.driver import eventually
from tests.app.collection.steps import act, cancel, hold_tiles, results, show, tile
from tests.app.visitor import Visitor
from tests.collection.batching import as_made_by

KEEP = "Keep results in"
LIGHT = "Where the references' raking light came from"


def new_page():
    return CollectionPage(studio=Mock())


def cancel_a_run(user, folder, monkeypatch):
    """Two of its six tiles are done. Returns the list of the regions that get analysed."""
    go, done = hold_tiles(user, folder, monkeypatch)
    cancel(user, go)
    return done


def test_what_served_one_collection_does_not_pass_to_the_next(user, papers, mias, tmp_path):
    user.type("Pixel size (mm)", 0.0065)
    user.type(KEEP, tmp_path / "papers.csv")
    user.choose("Papers", "Preset")
    tile(user, papers)
    user.choose("left (180°)", LIGHT)
    assert results(user).settings.spacing == (0.0065, 0.0065)
    show(user, "Explore", mias)
    assert results(user).settings == collection.BatchSettings(size=100)
    assert [user.value(name) for name in ("Preset", KEEP, "Pixel size (mm)")] == ["", "", ""]
    user.type("Steps", 4)
    tile(user, papers)
    assert (results(user).settings.analysis.steps, user.value(LIGHT)) == (4, "")


@pytest.mark.parametrize("other", ["your own", "another collection", "other settings"])
def test_a_file_that_holds_other_work_is_asked_about(user, papers, mias, tmp_path, other):
    kept = tmp_path / "out" / "cohort.csv"
    kept.parent.mkdir()
    if other == "your own":
        kept.write_text("name,age\nA,61\n")
    else:
        settings = collection.BatchSettings(analysis=afbf.Settings(steps=2))
        source, settings = (papers, settings) if other == "other settings" else (mias, None)
        collection.run_batch(source, kept, settings=settings, workers=0)
    before = kept.read_bytes()
    user.type(KEEP, kept)
    user.open(papers)
    assert "cohort.csv holds" in user.message and kept.read_bytes() == before
    user.answer("Run with no file")
    assert len(results(user).table) == 2 and kept.read_bytes() == before
    user.undo()
    user.answer("Keep both")
    assert "cohort-earlier-1.csv" in user.message
    assert (kept.parent / "cohort-earlier-1.csv").read_bytes() == before
    assert collection.read_results(kept).table.file.tolist() == ["fibrous.npy", "ribbed.npy"]
    user.press("Run")
    assert not user.message and len(list(kept.parent.glob("*.csv"))) == 2


def test_an_earlier_versions_rows_are_kept_until_asked_for_again(user, papers, tmp_path):
    def makers(name):
        return set(collection.read_results(tmp_path / name).table.software)

    collection.run_batch(papers, tmp_path / "old.csv", workers=0)
    as_made_by("0.0.9", tmp_path / "old.csv")
    user.type(KEEP, tmp_path / "old.csv")
    user.open(papers)
    assert "2 rows come from AFBF Studio 0.0.9" in user.message
    user.answer("Compute all again")
    assert makers("old.csv") == {f"AFBF Studio {afbf.__version__}"}
    assert makers("old-earlier-1.csv") == {"AFBF Studio 0.0.9"} and "0.0.9" not in user.message


def test_naming_a_file_after_cancel_takes_the_rows_along(user, papers, tmp_path, monkeypatch):
    done = cancel_a_run(user, papers, monkeypatch)
    user.type(KEEP, tmp_path / "late.csv")
    user.press("Run")
    assert len(collection.read_results(tmp_path / "late.csv").table) == len(done) == 6


def test_an_unfinished_table_reopens_as_such_and_resumes(user, papers, tmp_path, monkeypatch):
    user.type(KEEP, tmp_path / "half.csv")
    done = cancel_a_run(user, papers, monkeypatch)
    user.open(tmp_path / "half.csv")
    assert "Unfinished: half.csv" in user.text and "4 rows to go" in user.message
    name, content = user.save("Results (CSV)")
    assert (name, collection.read_results(content).rows_left) == ("unfinished-results.csv", 4)
    user.press("Resume")
    whole = collection.read_results(tmp_path / "half.csv")
    assert (len(whole.table), whole.rows_left, len(done)) == (6, 0, 6)
    assert not (user.message or user.sees("Resume") or "Unfinished" in user.text)


def test_a_cancelled_run_of_uploads_waits_over_reloads_and_then_resumes(user, papers, monkeypatch):
    user.mount()
    uploads = shutil.copytree(papers, access.scratch_folder(), dirs_exist_ok=True)
    done = cancel_a_run(user, uploads, monkeypatch)
    act(user, RowTable, action="select", mode="replace", start=1, stop=2)
    later = user.reloaded(new_page()).reloaded(new_page())
    assert "1 selected of 2 regions" in later.text and "Unfinished" in later.text
    later.press("Resume")
    tiles = [one for one in done if uploads.name in str(one)]
    assert "1 selected of 6 regions" in later.text and len(tiles) == 6
    assert later.save("Selected rows (CSV)")[1].count(b"\n") == 2


def test_a_run_that_a_reload_cut_short_goes_on_by_itself(user, papers, monkeypatch):
    user.mount()
    go, _ = hold_tiles(user, papers, monkeypatch)
    assert eventually(lambda: papers.name in (user.one(Keeper).kept or ""))
    kept = user.one(Keeper).kept
    cancel(user, go)
    assert "6 regions" in Visitor(new_page(), kept).text


def test_a_table_is_listed_once_and_its_missing_files_get_advice(user, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "list_table", listing := Mock(wraps=batch.list_table))
    (table := tmp_path / "list.csv").write_text("file\ngone.png")
    user.open(table)
    assert listing.call_count == 1
    assert "1 of 1 row could" in user.message and "from the folder of list.csv" in user.message


def test_a_reload_does_not_write_to_a_finished_file(user, papers, tmp_path):
    user.type(KEEP, kept := tmp_path / "mine.csv")
    user.open(papers)
    kept.write_text(edited := kept.read_text().replace(",whole,", ",looked at,", 1))
    later = user.reloaded(new_page())
    assert results(later).table.region.tolist() == ["looked at", "whole"]
    assert [path.read_text() for path in tmp_path.glob("*.csv")] == [edited]


def test_a_reload_brings_back_the_papers_view_whole(user, papers, tmp_path, monkeypatch):
    user.mount()
    tile(user, papers)
    (tmp_path / "mine.csv").write_text(",fibrous.npy,ribbed.npy\nfibrous.npy,4,3\nribbed.npy,,4")
    user.open(tmp_path / "mine.csv", "Your matrix…")
    user.press("Fit to your matrix")
    user.choose("left (180°)", LIGHT)
    user.open(shutil.copy(papers.parent / "unknown.npy", access.scratch_folder()), "Unknown…")
    monkeypatch.setattr(worker, "analyze_region", Mock(side_effect=afbf.Cancelled))
    later = user.reloaded(new_page())
    assert later.figure("Matches your matrix") == user.figure("Matches your matrix")
    for entry in "Reference library (JSON)", "Nearest references (CSV)":
        assert later.save(entry) == user.save(entry)


def test_a_collection_out_of_reach_is_said_so_and_waits_for_another_reload(user, papers, tmp_path):
    user.open(drive := shutil.copytree(papers, tmp_path / "drive"))
    kept, later = user.mount(), Visitor(new_page())
    drive.rename(tmp_path / "unplugged")
    assert later.mount(kept) is None  # so the browser keeps what it has
    assert "“drive” is no longer where it was" in later.message


def test_a_library_that_lacks_pictures_says_so(user, papers, tmp_path):
    tile(user, folder := shutil.copytree(papers, tmp_path / "papers"))
    (folder / "ribbed.npy").unlink()
    assert user.save("Reference library (JSON)")
    assert "No picture for 3 of the 6" in user.message


def test_lesions_says_how_its_rows_were_measured_and_runs_them_as_it_needs(user, mias):
    show(user, "Lesions", mias)
    needed = results(user).settings
    assert not user.sees("Run as published")
    for view, cause in ("Explore", "Order: 2 here, 1 there"), ("Left and right", "on each lesion"):
        show(user, view, mias)
        show(user, "Lesions")
        assert cause in user.text
        user.press("Run as published")
        assert results(user).settings == needed and not user.sees("Run as published")


def test_a_mesh_shows_in_surface_what_its_row_has_and_its_band_stays_with_it(tmp_path):
    for cuts in 2, 3:
        mesh = surfaces.simulate_surface(*surfaces.sphere(subdivisions=cuts), hurst=0.7, seed=1)
        afbf.write_mesh(tmp_path / f"{cuts}.ply", *mesh)
    studio = afbfapp.Studio(tmp_path)
    user = Visitor(studio.show("Collection"))
    row = results(user).table.iloc[1]
    act(user, Gallery, index=1)
    surface = Visitor(studio.show("Surface"))
    assert float(surface.figure("Hurst index H")[0]) == pytest.approx(row.hurst, abs=6e-4)
    assert int(surface.value("to")) == row.last_mode
    for shape, is_the_rows in ("Sphere", False), ("3.ply", True):
        surface.choose(shape)
        assert (int(surface.value("to")) == row.last_mode) == is_the_rows
    surface.open(tmp_path / "3.ply")
    assert int(surface.value("to")) == surfaces.default_band(642)[1] != row.last_mode
