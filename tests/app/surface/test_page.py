import json

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp import SurfacePage
from afbfcore import surfaces


@pytest.fixture
def page():
    page = SurfacePage()
    page._state.edit(subdivisions=3)
    yield page
    page._state.wait()


def estimate(page):
    page._state.wait()
    assert page.banner.text == ""
    return page._state.result.estimate


def copied(page):
    names = {}
    exec(page._state.recipe.as_python(), names)
    return names["estimate"]


def test_sliders_keep_the_noise_and_the_newest_wins(page):
    for hurst in 0.2, 0.3, 0.8:
        page._controls.hurst.value = hurst
    expected = surfaces.simulate_surface(*surfaces.bean(subdivisions=3), hurst=0.8, seed=1)
    assert np.array_equal(estimate(page).vertices, expected.vertices)
    assert page._state.dependence.estimates[1] is estimate(page)


def test_copied_python_gives_the_numbers_on_the_page(page):
    controls = page._controls
    controls.shape.value, controls.axes[0].value = "ellipsoid", 1.3
    controls.smoothing.value = 0.05
    estimate(page)
    page._results.last.value = 500
    assert estimate(page).band == (70, 500)
    assert copied(page).to_dict() == estimate(page).to_dict()
    controls.method.value, controls.use_truth.value = "paper", True
    assert estimate(page).smoothing is None
    page._results.break_point.click()
    assert copied(page).to_dict() == estimate(page).to_dict()


def test_a_mesh_is_measured_and_then_simulated_on(page, tmp_path):
    rough = surfaces.simulate_surface(*surfaces.sphere(subdivisions=3), hurst=0.3, seed=4)
    afbf.write_mesh(tmp_path / "mine.stl", *rough)
    page.load(tmp_path / "mine.stl")
    assert estimate(page).hurst == pytest.approx(surfaces.estimate_hurst(*rough).hurst, abs=1e-4)
    assert "Merged 3,198" in page._results.notes.value
    assert page._controls.shape.label == "mine.stl"
    assert copied(page).hurst == estimate(page).hurst
    page._controls.mode.value = True
    assert copied(page).hurst == estimate(page).hurst
    assert not np.allclose(estimate(page).vertices, page._state.recipe.base().vertices)


def test_bad_input_is_named_and_nothing_is_lost(page, tmp_path):
    before = estimate(page)
    afbf.write_mesh(tmp_path / "open.off", before.vertices, before.faces[1:])
    results, controls = page._results, page._controls
    for box, value, message in [
        (results.first, 9000, "at least 10 modes"),
        (controls.seed, -3, "seed must be"),
        (controls.smoothing, 40, "smoothing must be"),
    ]:
        was, box.value = box.value, value
        page._state.wait()
        assert message in page.banner.text
        assert box.value == was
        assert not page._state.fitting.stale
    page.load(tmp_path / "open.off")
    page._state.wait()
    assert "Cannot use open.off. The mesh is open" in page.banner.text
    assert page._state.result.estimate.hurst == before.hurst


def test_a_band_is_kept_for_the_next_mesh_only_if_it_fits(page, tmp_path):
    estimate(page)
    page._state.set_band((60, 600))
    page._controls.shape.value = "sphere"
    assert estimate(page).band == (60, 600)
    afbf.write_mesh(tmp_path / "small.ply", *surfaces.bean(subdivisions=2))
    page.load(tmp_path / "small.ply")
    page._state.wait()
    assert page._state.result.estimate.band == surfaces.default_band(162)
    assert "default band" in page.banner.text


def test_a_cancelled_estimate_looks_stale_and_can_be_resumed(page):
    estimate(page)
    page._controls.hurst.value = 0.9
    page._state.drawing.wait()
    page._state.fitting.cancel()
    page._state.wait()
    assert page._viewer.stale
    assert page._resume.layout.display is None
    with pytest.raises(afbf.InputError, match="not up to date"):
        page._save.makers["Reference (mesh)"]()
    page._resume.click()
    assert copied(page).hurst == estimate(page).hurst
    assert (page._viewer.stale, page._resume.layout.display) == (False, "none")


def test_everything_can_be_saved(page):
    found = estimate(page)
    page._controls.mesh_format.value = ".off"
    files = dict(make() for make in page._save.makers.values())
    assert np.allclose(afbf.read_mesh(files["bean-surface.off"])[0], found.vertices)
    for name in "reference.off", "displacement.gii", "displacement.ply":
        assert np.allclose(afbf.read_mesh(files[f"bean-{name}"])[0], found.reference, atol=1e-6)
    document = json.loads(files["bean-estimate.json"])
    assert (document["hurst"], len(document["dependence"])) == (found.hurst, 12)
    assert len(files["bean-spectrum.csv"].splitlines()) == 1 + len(found.spectrum.modes)
    assert files["bean-plots.png"].startswith(b"\x89PNG")
