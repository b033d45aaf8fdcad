"""The Collection page's behaviour, with no browser."""

import csv
import io
import shutil
import threading
from unittest.mock import Mock

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp import CollectionPage, access
from afbfapp.pages.collection import source as source_module
from afbfapp.pages.collection.source import Source
from afbfapp.samples import FOLDER
from afbfcore import collection
from afbfcore.io.table_writing import write_table
from benchmarks.speed_collection import write_cohort


@pytest.fixture
def page(monkeypatch):
    """Empty at first, which spares each test the samples."""
    monkeypatch.setattr(Source, "open_samples", lambda _: None)
    page = CollectionPage(studio=Mock())
    yield page
    page._wait()


@pytest.fixture(scope="module")
def papers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    for name in "fibrous", "ribbed":
        pixels = afbf.read_image(FOLDER / f"paper-{name}.png").pixels
        afbf.write_image(folder / f"{name}.npy", pixels[:128, :384])
    afbf.write_image(folder.parent / "unknown.npy", pixels[300:428, 300:428])
    return folder


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("cohort"), 240)


def show(page, name, path=None):
    page._selector.value = name
    if path:
        page.load(path)
    page._wait()
    return page._view(name)


def tiled(page, papers):
    page._source.form.fields["size"].value = 128  # the rest comes from the view's preset
    return show(page, "Papers", papers)


def saved(page, entry):
    name, content = page._save.makers[entry]()
    return (
        content
        if name.endswith(("parquet", "png")) or isinstance(content, str)
        else content.decode()
    )


def test_one_selection_links_the_plot_the_histograms_the_table_and_the_pictures(page, cohort):
    view, table = show(page, "Explore", cohort), collection.read_results(cohort).table
    view.query.value = "apparent h > 0,4 and Side = LEFT"
    wanted = np.flatnonzero((table.apparent_h > 0.4) & (table.side == "left"))
    view.only_selected.value = True
    for _ in range(2):
        view.table.answer({"action": "sort", "name": "a2"})
    page._wait()
    assert np.frombuffer(view.scatter._chosen["points"], "<u4").tolist() == wanted.tolist()
    assert view.histograms.chart.series[-1].y.sum() == 2 * len(wanted)
    assert view.table.order.tolist() == table.a2[wanted].sort_values(ascending=False).index.tolist()
    assert all(one.picture.shape == (64, 64) for one in view.gallery.thumbnails)
    again = collection.read_results(saved(page, "Selected rows (CSV)").encode())
    assert again.table.a2.tolist() == table.a2[wanted].tolist()
    view.query.value = "colour > 3"
    assert 'no column "colour"' in page.banner.text


def test_a_point_opens_its_image_as_it_was_measured(page, cohort):
    view = show(page, "Explore", cohort)
    view.scatter.answer({"action": "open", "point": 3})
    page.studio.show.assert_called_with("Analyze")
    (path,), options = page.studio.show().load.call_args
    assert (path.name, options["box"]) == ("tissue.npy", (192, 0, 64, 64))
    assert options["settings"] == collection.read_results(cohort).settings.analysis


def test_a_point_opens_under_the_mask_that_it_was_measured_with(page, tmp_path):
    labels = np.repeat([[1] * 40 + [2] * 24], 64, axis=0)
    afbf.write_image(tmp_path / "labels.png", labels)
    afbf.write_image(tmp_path / "a.npy", afbf.simulate(afbf.Field(0.4), 64, seed=1))
    (tmp_path / "list.csv").write_text("file,mask,mask_label\na.npy,labels.png,1\na.npy,,\n")
    whole = collection.BatchSettings(region="whole")
    collection.run_batch(tmp_path / "list.csv", tmp_path / "r.csv", settings=whole, workers=0)
    show(page, "Explore", tmp_path / "r.csv")
    for row, mask in enumerate([labels == 1, labels > 0]):
        page._state.open(row)
        assert np.array_equal(page.studio.show().load.call_args.kwargs["mask"], mask)


def test_a_mesh_opens_in_surface_and_a_broken_file_keeps_its_row(page, tmp_path):
    import trimesh

    sphere = trimesh.creation.icosphere(3)
    bumps = 1 + 0.01 * np.random.default_rng(0).normal(size=(len(sphere.vertices), 1))
    afbf.write_mesh(tmp_path / "a.ply", sphere.vertices * bumps, sphere.faces)
    (tmp_path / "b.png").write_bytes(b"broken")
    view = show(page, "Explore", tmp_path)
    assert "1 of 2 rows" in page.banner.text
    assert view.x.value == "hurst"
    view.gallery.thumbnails[0].on_click()
    page.studio.show.assert_called_with("Surface")
    for name in "Left and right", "Lesions", "Papers":
        assert show(page, name).lack.value
        assert page.banner.kind == "warning"


def test_a_cancelled_run_keeps_its_rows_and_goes_on(page, papers):
    source = page._source
    page._state.observe(lambda _: source.worker.cancel(), "columns")
    tiled(page, papers)
    assert 0 < len(page._state.table) < 6
    assert "unfinished" in source.caption.value
    page._state.unobserve_all("columns")
    source.run()
    page._wait()
    assert len(page._state.table) == 6
    assert "unfinished" not in source.caption.value


def test_the_studies_are_the_cores_and_their_code_runs(page, cohort, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sides, scope = show(page, "Left and right", cohort), {}
    exec(page._code(), scope)
    assert sides.panels["hurst_range"].stats[0].figure == f"{scope['hurst_range'].left.mean():.3f}"
    assert "16 in the published study" in sides.departures.value

    lesions = show(page, "Lesions")
    lesions.index.value = "a1"
    page._wait()
    exec(page._code(), scope)
    assert f"{scope['study'].curves['novelty']['all'].auc:.2f}" in lesions.areas.value
    assert saved(page, "Novelty model (JSON)") == (tmp_path / "novelty.json").read_text()
    assert "Brightness alone" in saved(page, "Areas under the curve (CSV)")
    assert saved(page, "Plots (PNG)").startswith(b"\x89PNG")


def test_a_library_is_built_fitted_saved_and_used_again(page, papers, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    view, scope = tiled(page, papers), {}
    view.light.value = 180
    (tmp_path / "mine.csv").write_text(",fibrous.npy,ribbed.npy\nfibrous.npy,4,3\nribbed.npy,,4")
    view.affinity.picker.pick(tmp_path / "mine.csv")
    assert float(view.affinity.agreement.figure) < 50
    view.affinity.fit.click()
    view.unknown.picker.pick(papers.parent / "unknown.npy")
    page._wait()
    assert view.affinity.agreement.figure == "100"
    assert "Closest match: ribbed.npy" in view.unknown.finding.value
    assert "lit from 180°" in view.unknown.finding.value
    exec(page._code(), scope)
    assert str(scope["matches"]) == str(view.unknown.matches)
    written = list(csv.reader(io.StringIO(saved(page, "Affinity matrix (CSV)"))))
    assert np.array(written)[1:, 1:].astype(int).tolist() == scope["levels"].tolist()
    assert "<svg" in saved(page, "Plots (SVG)")

    (tmp_path / "library.json").write_text(saved(page, "Reference library (JSON)"))
    view.light.value = ""
    show(page, "Explore", tmp_path / "library.json")
    assert (page._selector.value, view.light.value, view.stands_alone) == ("Papers", 180, True)
    assert view.affinity.matrix.chart.levels.tolist() == scope["levels"].tolist()
    assert all(one.picture is not None for one in view.unknown.gallery.thumbnails)
    assert not page.banner.text


def test_a_visitors_results_reach_no_file_outside_the_data_folder(
    page, cohort, tmp_path, monkeypatch
):
    shutil.copy(cohort, tmp_path)
    monkeypatch.setenv(access.SHARED, "1")
    monkeypatch.setenv(access.DATA_FOLDER, str(tmp_path))
    view = show(page, "Explore", tmp_path / cohort.name)
    assert [one.picture for one in view.gallery.thumbnails] == [None] * 16
    with pytest.raises(afbf.InputError, match="shared"):
        view.gallery.thumbnails[0].on_click()


def test_a_bad_table_leaves_the_results_on_show(page, cohort, tmp_path):
    write_table(tmp_path / "ages.csv", {"age": int}, [{"age": 61}])
    show(page, "Explore", cohort)
    show(page, "Explore", tmp_path / "ages.csv")
    assert 'column headed "file"' in page.banner.text
    assert len(page._state.table) == 240
    page._source.run()
    page._wait()
    assert "saved earlier" in page.banner.text


@pytest.mark.parametrize("is_first", [False, True])
def test_a_run_cancelled_before_its_first_row_shows_no_other_collection(
    page, cohort, papers, monkeypatch, is_first
):
    started, cancelled = threading.Event(), threading.Event()

    def held(*arguments, **options):
        started.set()
        cancelled.wait()
        return collection.run_batch(*arguments, **options)

    monkeypatch.setattr(source_module, "run_batch", held)
    show(page, "Explore", None if is_first else cohort)
    page.load(papers)
    started.wait()
    page._source.worker.stop()
    cancelled.set()
    page._wait()
    assert page._source.caption.value.startswith(f"{papers.name} (unfinished")
    assert page._body.children == (page._unstarted,)
    for name in "Lesions", "Explore":
        show(page, name)
        assert page._body.children == (page._unstarted,)
    page._resume.click()
    page._wait()
    assert len(page._state.table) == 2
    assert page._body.children == (page._view("Explore"),)
    assert not page.banner.text


@pytest.fixture
def mias(tmp_path):
    for seed in 1, 2:
        film = afbf.simulate(afbf.Field(0.4), 160, seed=seed)
        afbf.write_image(tmp_path / f"mdb00{seed}.npy", film)
    (tmp_path / "Info.txt").write_text(
        "mdb001 G CIRC B 60 950 9\nmdb001 G CIRC B 90 930 9\nmdb002 F NORM\n"
    )
    return tmp_path / "Info.txt"


def test_mini_mias_gives_the_published_study_or_says_that_it_does_not(page, mias):
    def regions():
        page._wait()
        return page._state.table.words("region").tolist()

    show(page, "Explore", mias)
    sides = show(page, "Left and right")
    assert "squares about lesions (2), densest squares of 100 pixels (1)" in sides.departures.value
    sides.rerun.click()
    assert regions() == ["densest"] * 2
    published = page._state.table.results.settings
    assert (published.size, published.analysis.steps) == (512, 16)
    assert "In 2 of the 2 images no square" in sides.departures.value
    assert sides.rerun.layout.display == "none"
    show(page, "Lesions", mias)
    assert regions() == ["lesion", "lesion", "densest"]
    show(page, "Left and right", mias)
    assert page._state.table.results.settings == published


def test_a_list_uploaded_alone_asks_for_its_images_and_leaves_no_axis_behind(page, mias, cohort):
    view = show(page, "Explore", mias.rename(access.scratch_folder() / mias.name))
    assert "together with its images" in page.banner.text
    show(page, "Explore", cohort)
    assert (view.x.value, view.y.value) == ("apparent_h", "a2")
    view.y.value = "a1"
    assert show(page, "Explore", cohort).y.value == "a1"
