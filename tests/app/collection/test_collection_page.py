"""Opening, running and exploring a collection on its page, with no browser."""

import shutil
from unittest.mock import Mock

import numpy as np

import afbfcore as afbf
from afbfapp import CollectionPage, access
from afbfapp.framework import page_thread
from afbfapp.pages.collection.table import RowTable
from afbfapp.pages.collection.widgets import Scatter
from afbfapp.widgets import ChartView
from afbfapp.widgets.picture import Gallery
from afbfcore import collection
from afbfcore.collection.batches import worker
from afbfcore.collection.jobs import runner
from afbfcore.collection.jobs.runner import _in_pool
from afbfcore.io.table_writing import write_table
from afbfcore.schema import declared
from tests.app.collection.steps import act, cancel, hold, hold_tiles, results, show
from tests.app.visitor import PATIENCE_SECONDS, Visitor

QUERY = 'Text to look for, or clauses such as "A2 > 0.2 and side = left". Press Enter.'
ACROSS = "The feature on the horizontal axis"


def listed(user):
    """The table's rows, by heading."""
    headings = [one["label"] for one in user.one(RowTable).get_state()["_state"]["columns"]]
    rows = act(user, RowTable, action="rows", start=0, count=1000)["rows"]
    return [dict(zip(headings, row["cells"], strict=True)) for row in rows]


def test_one_selection_links_the_plot_the_histograms_the_table_and_the_pictures(user, cohort):
    table = collection.read_results(cohort).table
    user.type(QUERY, "apparent h > 0,4 and Side = LEFT and Index A2 > 0")
    wanted = np.flatnonzero((table.apparent_h > 0.4) & (table.side == "left"))
    user.switch("Selected only")
    for _ in range(2):
        act(user, RowTable, action="sort", name="a2")
    chosen = user.one(Scatter).get_state()["_chosen"]["points"]
    assert np.frombuffer(chosen, "<u4").tolist() == wanted.tolist()
    assert user.one(ChartView).chart.series[-1].y.sum() == 2 * len(wanted)
    in_order = table.iloc[wanted].sort_values("a2", ascending=False)
    cells = [f"{row.a2:.3f} ± {row.a2_error:.3f}" for row in in_order.itertuples()]
    assert [row["Index A₂"] for row in listed(user)] == cells
    assert [one.picture.shape for one in user.one(Gallery).thumbnails] == [(64, 64)] * 16
    again = collection.read_results(user.save("Selected rows (CSV)")[1])
    assert again.table.a2.tolist() == table.a2[wanted].tolist()
    user.type(QUERY, "side = 'left' AND label = mass OR apparent h < 0.3")
    count = np.sum((table.side == "left") & (table.label == "mass") | (table.apparent_h < 0.3))
    assert f"{count} selected" in user.text
    user.type(QUERY, "apparent h > 9")
    assert user.message == 'No region meets "apparent h > 9".'
    user.type(QUERY, "colour > 3")
    assert 'no column "colour"' in user.message
    act(user, RowTable, action="select", mode="replace", start=0, stop=0)
    assert (user.save("Selected rows (CSV)"), user.message) == (None, "Select some rows first.")


def test_a_point_opens_its_image_as_it_was_measured(user, cohort):
    assert "Mean β: " in act(user, Scatter, action="describe", point=3)["text"]
    act(user, Scatter, action="open", point=3)
    user.page.studio.show.assert_called_with("Analyze")
    (path,), options = user.page.studio.show()._load_row.call_args
    assert (path.name, options["box"]) == ("tissue.npy", (192, 0, 64, 64))
    assert options["settings"] == collection.read_results(cohort).settings.analysis


def test_a_point_opens_under_the_mask_that_it_was_measured_with(user, tmp_path):
    labels = np.repeat([[1] * 40 + [2] * 24], 64, axis=0)
    afbf.write_image(tmp_path / "labels.png", labels)
    afbf.write_image(tmp_path / "a.npy", afbf.simulate(afbf.Field(0.4), 64, seed=1))
    (tmp_path / "list.csv").write_text("file,mask,mask_label\na.npy,labels.png,1\na.npy,,\n")
    whole = collection.BatchSettings(region="whole")
    collection.run_batch(tmp_path / "list.csv", tmp_path / "r.csv", settings=whole, workers=0)
    user.open((tmp_path / "r.csv").rename(tmp_path / "known by content.txt"))
    for row, mask in enumerate([labels == 1, labels > 0]):
        act(user, RowTable, action="open", index=row)
        assert np.array_equal(user.page.studio.show()._load_row.call_args.kwargs["mask"], mask)


def test_a_mesh_opens_in_surface_and_a_broken_file_keeps_its_row(user, tmp_path):
    import trimesh

    sphere = trimesh.creation.icosphere(3)
    bumps = 1 + 0.01 * np.random.default_rng(0).normal(size=(len(sphere.vertices), 1))
    afbf.write_mesh(tmp_path / "a.ply", sphere.vertices * bumps, sphere.faces)
    (tmp_path / "b.png").write_bytes(b"broken")
    user.open(tmp_path)
    assert "1 of 2 rows" in user.message
    assert user.value(ACROSS) == "hurst"
    act(user, Gallery, index=0)
    user.page.studio.show.assert_called_with("Surface")
    for view, lack in (
        ("Left and right", "mean_hurst"),
        ("Lesions", "label"),
        ("Papers", "apparent_h"),
    ):
        show(user, view)
        assert f'column "{lack}"' in user.text
        assert user.page.banner.kind == "warning"


def test_a_cancelled_run_keeps_its_rows_looks_unfinished_and_resumes(user, papers, monkeypatch):
    go, done = hold_tiles(user, papers, monkeypatch)
    page_thread.wait_until(lambda: "1 region" in user.text, PATIENCE_SECONDS)
    act(user, RowTable, action="select", mode="replace", start=0, stop=1)
    cancel(user, go)
    assert f"Unfinished: {papers.name}" in user.text
    name, content = user.save("Results (CSV)")
    assert (name, len(collection.read_results(content).table)) == ("unfinished-results.csv", 2)
    user.press("Resume")
    assert "1 selected of 6 regions" in user.text
    assert (len(done), user.save("Results (CSV)")[0]) == (6, "results.csv")
    assert "Unfinished" not in user.text
    assert not (user.sees("Resume") or user.dimmed)


def test_a_run_cancelled_before_its_first_row_shows_no_other_collection(user, papers, monkeypatch):
    paused, go, _ = hold(user, monkeypatch, after=0)
    user.open(papers)
    paused.wait(PATIENCE_SECONDS)
    page_thread.wait_until(lambda: user.dimmed, PATIENCE_SECONDS)
    cancel(user, go)
    assert f"Unfinished: {papers.name}" in user.text
    for view in "Lesions", "Explore":
        show(user, view)
        assert "Stopped before the first row" in user.text
        assert not user.all(Scatter)
    assert (user.save("Results (CSV)"), "Resume" in user.message) == (None, True)
    user.press("Resume")
    assert len(listed(user)) == 2
    assert not user.message


def test_undo_takes_back_a_choice_a_run_and_an_opening(user, papers, monkeypatch):
    user.open(papers)
    user.type("Steps", 4)
    user.press("Run")
    user.choose("Index A₁", "Up")
    assert results(user).settings.analysis.steps == 4
    monkeypatch.setattr(worker, "analyze_region", Mock(side_effect=AssertionError))
    user.undo()
    assert user.value("Up") == "a2"
    user.undo()
    assert (results(user).settings.analysis.steps, user.value("Steps")) == (8, "4")
    user.undo()
    user.undo()
    assert len(listed(user)) == 240
    for _ in range(3):
        user.redo()
    assert results(user).table.error.tolist() == ["", ""]
    assert results(user).settings.analysis.steps == 4


def test_the_form_has_every_declared_setting_and_its_presets(user, papers):
    user.choose("Paper", "Surface method")
    for setting in (declared(collection.BatchSettings) | declared(afbf.Settings)).values():
        is_seen = user.sees(setting.title) or setting.title in user.text
        assert is_seen or getattr(setting, "segmented", False)
    user.type("Pixel size (mm)", "0,5")
    user.choose("Whole image")
    user.type("Side (px)", 0)
    assert "size of the squares must be" in user.message
    user.choose("Lesions", "Preset")
    assert [user.value(name) for name in ("Regions", "Side (px)", "Order")] == ["auto", "100", "1"]
    user.type("Order", "")
    user.type("Scale range (px)", "3, 30")
    user.open(papers)
    settings = results(user).settings
    assert (settings.spacing, settings.size, settings.analysis.max_scale) == ((0.5, 0.5), 100, 40)
    assert (settings.analysis.order, settings.analysis.scale_range) == ("auto", (3, 30))


def test_a_visitors_results_reach_no_file_outside_the_data_folder(cohort, tmp_path, monkeypatch):
    shutil.copy(cohort, tmp_path)
    monkeypatch.setenv(access.SHARED, "1")
    monkeypatch.setenv(access.DATA_FOLDER, str(tmp_path))
    page = CollectionPage(studio=Mock())
    page.load(tmp_path / cohort.name)
    user = Visitor(page)
    assert [one.picture for one in user.one(Gallery).thumbnails] == [None] * 16
    act(user, Gallery, index=0)
    assert "shared" in user.message
    assert not (user.sees("Keep results in") or page.studio.show.called)


def test_a_bad_table_leaves_the_results_on_show(user, tmp_path):
    write_table(tmp_path / "ages.csv", {"age": int}, [{"age": 61}])
    for name, cause in ("ages.csv", 'column headed "file"'), ("lost", "no file or folder"):
        show(user, "Explore", tmp_path / name)
        assert cause in user.message
    assert len(listed(user)) == 240
    user.press("Run")
    assert "saved earlier" in user.message


def test_a_list_is_measured_in_other_processes(user, mias, monkeypatch):
    monkeypatch.setattr(runner, "_in_pool", _in_pool)  # which the other tests do without
    monkeypatch.setattr(worker, "measure", Mock(side_effect=AssertionError))
    user.open(mias)
    table = results(user).table
    assert table.error.tolist() == [""] * 3 and table.mean_hurst.notna().all()


def test_a_list_uploaded_alone_asks_for_its_images_and_leaves_no_axis_behind(user, mias, cohort):
    uploads = access.scratch_folder()
    user.open(mias.rename(uploads / mias.name))
    assert "together with its images" in user.message
    user.open(cohort)
    assert (user.value(ACROSS), user.value("Up")) == ("mean_hurst", "a2")
    user.choose("Index A₁", "Up")
    shutil.copytree(mias.parent, uploads, dirs_exist_ok=True)
    user.open(uploads)
    assert (user.value("Up"), results(user).table.label.tolist()) == (
        "a1",
        ["CIRC", "CIRC", "NORM"],
    )
