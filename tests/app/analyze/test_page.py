"""The page's controls, driven with no browser."""

import threading

import ipywidgets
import numpy as np
import pytest

import afbfapp
import afbfcore as afbf
from afbfapp.pages.analyze import estimates
from afbfapp.widgets.viewer import ImageViewer, layers
from afbfcore.collection import Conditions, fit_novelty
from afbfcore.region import Box


@pytest.fixture(scope="module")
def built():
    page = afbfapp.AnalyzePage()
    page._session.wait()
    return page


@pytest.fixture
def page(built, halves):
    built._session.library.start_afresh()
    built.load(halves, box=(0, 0, 128, 128))
    built._session.wait()
    built.banner.clear()
    return built


def walk(widget):
    if isinstance(widget, afbfapp.widgets.Fold):
        widget.toggle.value = True
    yield widget
    for child in getattr(widget, "children", ()):
        yield from walk(child)


def enter(page, label, value):
    control = next(one for one in walk(page) if getattr(one, "description", None) == label)
    control.value = value
    page._session.wait()
    return control


def show_tab(page, name):
    page._tabs.widget.selector.value = name
    return page._tabs.panels[name]


def figures(page):
    return {quantity.label: stat.figure for quantity, stat in page._headline.stats.items()}


def test_it_opens_on_a_masked_sample_with_results(built):
    built._session.library.start_afresh()
    built._session.wait()
    assert not built._session.state.image.applied_mask.all()
    assert all(figures(built).values())
    assert built.banner.text == ""


def test_a_box_can_be_typed_through_a_state_that_is_off_the_image(page):
    enter(page, "x", 160)
    assert "runs off the image" in page.banner.text
    assert page._session.state.region.outline.box.x == 0
    enter(page, "w", 96)
    assert page._session.state.region.outline.box == (160, 0, 96, 128)
    assert float(figures(page)["Apparent H"]) == pytest.approx(0.7, abs=0.1)
    assert page.banner.text == ""


def test_a_refused_value_is_taken_back(page):
    assert enter(page, "Steps", 99).value == 8
    assert "64" in page.banner.text
    assert enter(page, "Pixel width (mm)", "wide").value == ""
    assert "must be a number" in page.banner.text


def test_scales_are_given_and_taken_in_millimetres(page):
    enter(page, "Pixel width (mm)", "0,05")
    panel = show_tab(page, "Fit")
    panel._ends[1, "mm"].value = "1.5"
    page._session.wait()
    assert page._session.state.settings.scale_range[1] == pytest.approx(30)
    assert "mm)" in page._headline.notices.value
    assert enter(page, "Noise", "0.01").value == "0.01"
    assert panel._found["noise"].value == "0.01"


def test_an_image_is_loaded_with_its_mask_spacing_and_settings(page, halves):
    mask, settings = halves != 0, afbf.Settings(steps=2, max_scale=7)
    page.load(2 * halves, box=(0, 64, 128, 128), mask=mask, spacing=(0.2, 0.1), settings=settings)
    page._session.wait()
    part = np.s_[64:192, :128]
    expected = afbf.analyze(
        2 * halves[part], mask=mask[part], spacing=(0.2, 0.1), settings=settings
    )
    assert page._session.estimates.full.result.analysis.to_dict() == expected.to_dict()


def test_a_novelty_model_speaks_and_claims_no_diagnosis(page):
    hurst = np.random.default_rng(0).normal(0.6, 0.03, 200)
    page.use_novelty(fit_novelty(hurst, conditions=Conditions((128, 128))))
    page._session.wait()
    assert "unusual texture" in page._headline.notices.value.lower()
    assert "not a diagnosis" in page._headline.notices.value
    page.use_novelty(None)


def test_every_panel_survives_the_other_method_and_an_empty_study(page):
    state = page._session.state
    state.add_region_at(190, 60)
    for edit in (
        lambda: state.configure(method="variogram"),
        state.remove_region,
        state.remove_image,
    ):
        edit()
        page._session.wait()
        for name in "Fit", "Regions", "Compare", "Estimates":
            show_tab(page, name)
        assert any(isinstance(one, ipywidgets.Textarea) for one in walk(page))
        assert page.banner.text == ""
    assert not any(figures(page).values())


def test_figures_and_the_twin_are_saved(page):
    made = {name: page._save.makers[name]()[1] for name in page._save.makers if "plots" in name}
    assert made["This region's plots (PNG)"].startswith(b"\x89PNG")
    assert b"<svg" in made["This region's plots (SVG)"]
    twin = afbf.read_image(page._save.makers["Resynthesis (float TIFF)"]()[1]).pixels
    assert twin == pytest.approx(page._session.estimates.full.twins.twin, abs=1e-4)


def test_a_grey_layer_averages_even_the_ragged_edge():
    pixels = np.arange(25.0).reshape(5, 5)
    layer = layers.grey_layer(pixels, Box(0, 0, 5, 5), 2, (0, layers.LEVELS))
    assert np.frombuffer(layer["data"], "<u2").tolist() == [3, 5, 6, 13, 15, 16, 20, 22, 24]


def test_zooming_in_brings_the_very_pixels():
    pixels = np.random.default_rng(0).integers(0, 2, (1500, 1000)).astype(float)
    viewer = ImageViewer()
    viewer.show(pixels)
    assert viewer._picture["columns"] < 1000
    look = {"event": "look", "x": 700, "y": 900, "width": 40, "height": 30, "zoom": 4}
    viewer._receive(viewer, look, [])
    levels = np.frombuffer(viewer._detail["data"], "<u2").reshape(30, 40)
    assert np.array_equal(levels / layers.LEVELS, pixels[900:930, 700:740])


def test_the_label_belongs_to_the_mask_that_is_open(page, halves, tmp_path):
    session, labels = page._session, np.tile(np.repeat([1, 2], 128), (200, 1))
    afbf.write_image(tmp_path / "labels.png", labels)
    afbf.write_image(tmp_path / "plain.png", halves != 0)
    session.masks.open(tmp_path / "labels.png")
    session.wait()
    box = enter(page, "Only label", "1")
    assert np.array_equal(session.state.image.mask, labels == 1)
    assert enter(page, "Only label", "7").value == "1"
    assert "label 7" in page.banner.text
    enter(page, "Only label", "2")
    session.state.undo()
    assert box.value == "1"
    session.masks.open(tmp_path / "plain.png")
    session.wait()
    assert np.array_equal(session.state.image.mask, halves != 0)
    assert box.value == ""


def test_a_cancelled_map_says_so_and_can_be_resumed(page, monkeypatch):
    session, cancelled, compute = page._session, threading.Event(), estimates.compute_map
    monkeypatch.setattr(estimates, "compute_map", lambda *how: cancelled.wait() and compute(*how))
    session.state.look(map="hurst", window=32)
    session.maps.worker.stop()
    cancelled.set()
    session.wait()
    session.state.notify()
    notice, resume = page._stage._stopped.children
    assert "cancelled" in notice.value
    with pytest.raises(afbf.InputError, match="Press Resume"):
        page._save.makers["Map (float TIFF)"]()
    resume.click()
    session.wait()
    assert page._save.makers["Map (float TIFF)"]()
    assert notice.value == ""
    session.state.look(window=1)
    session.wait()
    with pytest.raises(afbf.InputError, match="could not be made"):
        page._save.makers["Map (float TIFF)"]()


def test_a_file_that_differs_is_named(page, scan, halves, tmp_path):
    library = page._session.library
    page.load(scan)
    page._session.wait()
    (tmp_path / "case.afbf").write_bytes(page._save.makers["Study"]()[1])
    scan.unlink()
    np.save(tmp_path / "other.npy", halves + 1)
    for act, name in (library.open, "case.afbf"), (library.point_to, "other.npy"):
        act(tmp_path / name)
        page._session.wait()
    assert "The pixels of other.npy differ" in page._stage._missing._message.value
