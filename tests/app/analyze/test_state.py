"""The page's behaviour, with no view."""

import csv
import io
import json
import threading
from pathlib import Path

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp.cli.main import main
from afbfapp.pages.analyze.exports import Downloads
from afbfapp.report.results import Place, Task, compare
from afbfcore.outline import Outline
from afbfcore.region import Box
from tests.app.analyze.sessions import FLAT, ROUGH, SMOOTH, TRIANGLE, saved, shown


def test_quick_estimates_show_before_the_fit(session):
    estimates, seen = session.estimates, []
    session.state.subscribe(
        lambda: seen.append(
            (estimates.is_current(estimates.quick), estimates.is_current(estimates.full))
        )
    )
    session.state.set_box(SMOOTH)
    assert shown(session).row["apparent_h"] == pytest.approx(0.7, abs=0.08)
    assert seen[:3] == [(False, False), (True, False), (True, True)]


def test_a_drag_previews_and_its_release_gives_the_numbers_of_the_command(session, scan, capsys):
    for x in (40, 128):
        session.state.drag(Outline(Box(x, 0, 128, 128)), released=False)
        assert shown(session).preview
    during = json.loads(saved(session, "This region's results (JSON)"))
    session.state.drag(Outline(SMOOTH), released=True)
    assert not shown(session).preview
    assert main(["analyze", str(scan), "--roi", "128,0,128,128", "--steps", "4", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed == during == json.loads(saved(session, "This region's results (JSON)"))
    assert shown(session).result.analysis.to_dict()["hurst"] == printed["hurst"]
    session.state.undo()
    assert session.state.region.outline.box == ROUGH


def test_cancelled_work_looks_out_of_date_and_can_be_resumed(session, monkeypatch):
    started, cancelled, analyze = threading.Event(), threading.Event(), Task.analyze

    def held(*arguments):
        started.set()
        cancelled.wait()
        return analyze(*arguments)

    monkeypatch.setattr(Task, "analyze", held)
    session.state.set_box(SMOOTH)
    started.wait()
    session.estimates.worker.cancel()
    cancelled.set()
    session.wait()
    assert session.estimates.is_stopped
    assert not session.estimates.is_current(session.estimates.full)
    session.estimates.resume()
    assert shown(session).task.outline.box == SMOOTH


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda state: state.set_box(Box(200, 0, 128, 128)), "runs off the image"),
        (lambda state: state.set_box(Box(0, 0, 0, 50)), "empty"),
        (lambda state: state.configure(steps=0), "steps"),
        (lambda state: state.configure(blur=-1), "blur"),
        (lambda state: state.configure(scale_range=(9, 3)), "scale range"),
        (lambda state: state.set_spacing(1, -2), "spacing"),
    ],
)
def test_a_refused_edit_changes_nothing(session, edit, cause):
    before = session.state.study
    with pytest.raises(afbf.InputError, match=cause):
        edit(session.state)
    assert session.state.study is before


@pytest.mark.parametrize(("box", "cause"), [(FLAT, "flat"), (Box(0, 0, 5, 5), "small")])
def test_a_useless_region_says_why_and_spares_the_others(session, box, cause):
    session.state.add_region(Outline(box))
    session.wait()
    first, second = session.estimates.entries
    assert cause in second.error
    assert first.result
    assert not session.estimates.is_current(session.estimates.full)


def test_a_file_that_is_no_image_leaves_the_study_alone(session, tmp_path):
    before = session.state.study
    (tmp_path / "letter.pdf").write_bytes(b"%PDF-1.4")
    session.library.open(tmp_path / "letter.pdf")
    session.wait()
    assert "It is a PDF" in session.banner.text
    assert session.state.study is before


def test_each_method_keeps_its_own_terms(session):
    session.state.configure(blur=0.5)
    session.state.configure(method="variogram")
    assert not shown(session).result.analysis.fit.has_intervals
    session.state.configure(method="spectral")
    assert shown(session).result.analysis.fit.acquisition.blur.sigma == pytest.approx(0.5)


def test_a_brush_stroke_refits_only_the_regions_under_it(session):
    session.state.add_region(Outline(SMOOTH))
    session.wait()
    before = [entry.result for entry in session.estimates.entries]
    session.state.brush([(200, 20), (220, 40)], 10, False)
    full = shown(session)
    after = [entry.result for entry in session.estimates.entries]
    assert after[0] is before[0]
    assert after[1] is not before[1]
    assert np.isnan(full.twins.original[30, 210 - 128])


def test_two_regions_are_compared_in_one_order(session):
    session.state.add_region(Outline(SMOOTH, "ellipse"))
    session.wait()
    for selected in Place(0, 0), Place(0, 1):
        session.state.select(selected)
        pair = compare(session.estimates.entries, selected, session.state.view.compared)
        assert 0.2 < pair.comparison.mean_hurst.low < 0.45 < pair.comparison.mean_hurst.high
    assert "overlap" not in [warning.code for warning in pair.warnings]
    session.state.set_box(Box(60, 0, 128, 128))
    session.wait()
    pair = compare(session.estimates.entries, Place(0, 0), Place(0, 1))
    assert "overlap" in [warning.code for warning in pair.warnings]


def test_a_mirrored_image_matches_its_flipped_copy(new_session):
    pixels = afbf.simulate(afbf.Field.elementary(0.5, 0.8, np.radians(30)), 128, seed=2)
    session = new_session(pixels)
    session.library.open(np.fliplr(pixels))
    assert shown(session).row["orientation_degrees"] == pytest.approx(60, abs=8)
    session.state.edit_image(mirrored=True)
    session.wait()
    first, second = (entry.row for entry in session.estimates.entries)
    assert first["orientation_degrees"] == pytest.approx(-60, abs=8)
    assert second["orientation_degrees"] == pytest.approx(first["orientation_degrees"])


def test_a_map_follows_the_mask_and_is_saved_as_floats(session):
    session.state.look(map="hurst", window=32)
    session.wait()
    session.state.mask_region(keep=False)
    session.wait()
    values = afbf.read_image(saved(session, "Map (float TIFF)")).pixels
    assert np.isnan(values[:128, :128]).all()
    assert np.median(values[20:120, 160:240]) == pytest.approx(0.7, abs=0.1)
    assert np.array_equal(afbf.read_mask(saved(session, "Mask (PNG)")), session.state.image.mask)


def test_another_slice_keeps_the_regions(new_session, halves, tmp_path):
    np.save(tmp_path / "stack.npy", [halves, halves[:, ::-1]] * 3)
    session = new_session(tmp_path / "stack.npy", ROUGH)
    assert "frames" in [warning.code for warning in shown(session).result.warnings]
    session.library.choose_frame(1)
    assert shown(session).row["apparent_h"] == pytest.approx(0.7, abs=0.08)
    assert "frames" not in [warning.code for warning in shown(session).result.warnings]
    session.library.choose_frame(6)
    session.wait()
    assert "There is no" in session.banner.text
    assert session.state.image.frame == 1
    table = saved(session, "Every region's results (CSV)").decode("utf-8-sig")
    assert [row["frame"] for row in csv.DictReader(io.StringIO(table))] == ["1"]


def test_copied_python_repeats_the_analysis(session):
    session.state.add_region(TRIANGLE)
    session.state.configure(outer_scale=np.inf, max_scale=9)
    session.state.set_spacing(1, 0.1)
    session.state.edit_image(mirrored=True)
    names = {}
    exec(Downloads(session).python(), names)
    assert names["analysis"].to_dict() == shown(session).result.analysis.to_dict()


def test_the_first_formats_of_results_keep_their_names(session):
    kept = Path(__file__).parents[2] / "formats"
    old, new = (kept / "regions-1.csv").read_bytes(), saved(session, "Every region's results (CSV)")
    old_row, new_row = (
        next(csv.DictReader(io.StringIO(one.decode("utf-8-sig")))) for one in (old, new)
    )
    assert old_row.keys() <= new_row.keys()
    assert (new_row["format"], new_row["format_version"]) == (old_row["format"], "1")
    document = json.loads((kept / "region-result-1.json").read_text())
    assert document.keys() <= json.loads(saved(session, "This region's results (JSON)")).keys()
    assert (
        afbf.load_model(kept / "region-result-1.json").field.hurst_index == document["hurst_index"]
    )


def test_names_stay_text_and_paths_stay_out(session):
    hostile = "=1+1 <script>alert(1)</script> $\\bad{$"
    session.state.edit_region(name=hostile, notes=hostile)
    session.state.add_region(Outline(SMOOTH))
    session.state.describe(title=hostile, notes=hostile)
    session.state.edit_image(alias=hostile)
    table = saved(session, "Every region's results (CSV)").decode("utf-8-sig")
    report = saved(session, "Report (HTML)").decode()
    assert [row["region"] for row in csv.DictReader(io.StringIO(table))] == [
        f"'{hostile}",
        "Region 2",
    ]
    assert "<script" not in report
    assert "&lt;script&gt;" in report
    for text in table, report, saved(session, "This region's results (JSON)"):
        assert "jane-roe" not in text
        assert "private-folder" not in text
