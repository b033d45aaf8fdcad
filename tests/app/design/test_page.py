"""The page's controls, driven with no browser."""

import ipywidgets
import numpy as np
import pytest

import afbfapp
import afbfcore as afbf
from afbfapp.pages.design import presets
from afbfapp.pages.design.design import MODES, Design
from afbfapp.widgets import FilePicker, Fold


def walk(widget):
    if widget.layout.display == "none":
        return
    if isinstance(widget, Fold):
        widget.toggle.value = True
    yield widget
    for child in getattr(widget, "children", ()):
        yield from walk(child)


def control(root, label, kind=ipywidgets.Widget):
    def named(widget):
        return label in (
            getattr(widget, name, None) for name in ("description", "tooltip", "label")
        )

    return next(widget for widget in walk(root) if isinstance(widget, kind) and named(widget))


@pytest.fixture(scope="module")
def built():
    return afbfapp.DesignPage()


@pytest.fixture
def page(built):
    built._state.edit(lambda _: Design(width=48, height=48))
    yield built
    built._state.wait()


@pytest.mark.parametrize("mode", MODES)
def test_every_control_can_be_used(page, mode):
    start = Design(width=32, height=32, frames=2).in_mode(mode)
    page._state.edit(lambda _: start)
    shared = page._hurst.widget, page._topothesy.widget  # these are tried in the first mode
    root = (
        page
        if mode == MODES[0]
        else ipywidgets.VBox([c for c in page._side.children if c not in shared])
    )
    for widget in list(walk(root)):
        if isinstance(widget, ipywidgets.Button):
            widget.click()
        elif isinstance(widget, ipywidgets.Dropdown | ipywidgets.ToggleButtons):
            widget.index = len(widget.options) - 1
        elif isinstance(widget, ipywidgets.IntSlider | ipywidgets.FloatSlider):
            widget.value = widget.max
        elif isinstance(widget, ipywidgets.Checkbox) and widget.description != "Recover":
            widget.value = not widget.value
        else:
            continue
        page._state.wait()
        assert "Something went wrong" not in page.banner.text, widget
        assert np.isfinite(page.image).all()
        page._state.edit(lambda _: start)


def test_every_preset_takes_every_kind_of_function(page):
    for card in (page._hurst, page._topothesy):
        kind = control(card.widget, "The kind of function")
        for field in presets.MODELS.values():
            for name in kind.options:
                page.load(field)
                kind.value = name
                assert (kind.value, page.banner.text) == (name, "")


def test_a_refused_number_goes_back(page):
    box = control(page, "Blur σ (px)")
    box.value = 1.5
    box.value = -2
    assert box.value == 1.5 and "blur" in page.banner.text
    box.value = 1.0
    assert page.banner.text == ""


def test_rotation_turns_the_whole_field_or_one_function(page):
    start, slider = page.field, control(page, "Degrees, counter-clockwise")
    part = control(page, "Turn the whole field, or one function alone")
    part.value = "field"
    slider.value = 10
    slider.value = 30
    turned = page.field.hurst
    assert np.degrees(turned.edges[0] - start.hurst.edges[0]) == pytest.approx(30)
    assert page.field.topothesy.edges == pytest.approx(turned.edges)
    page.load(start)
    part.value = "hurst"
    slider.value = 20
    assert page.field.hurst != start.hurst and page.field.topothesy == start.topothesy


def test_a_fitted_model_opens_whole_and_its_blur_keeps_its_shape(page):
    field = afbf.Field([0.4, 0.7], [3e4, 5e4], 11.3, outer_scale=20.123456)
    page.load(field, afbf.Acquisition(30, 200, afbf.Blur(1.0, 0.25, 0.1)))
    assert control(page, "Outer scale (px)").value == 20.12 and page.field == field
    control(page, "Blur σ (px)").value = 2
    blur = page._state.design.acquisition.blur
    assert (blur.sigma, blur.xx / blur.yy) == pytest.approx((2, 4))


def test_a_file_that_is_no_model_is_named_and_changes_nothing(page, tmp_path):
    before = page.field
    (tmp_path / "notes.json").write_text("Dear colleague")
    control(page, "Open model…", FilePicker).pick(tmp_path / "notes.json")
    assert "notes.json" in page.banner.text and page.field is before


def test_a_label_image_makes_the_patches(page, tmp_path):
    page._state.edit(lambda design: design.in_mode("Patchwork"))
    np.save(tmp_path / "labels.npy", np.repeat([[10] * 20 + [70] * 20], 30, axis=0))
    control(page, "Open labels…", FilePicker).pick(tmp_path / "labels.npy")
    labels = page._state.design.full_maps()["labels"]
    assert (labels[:, :24] == 0).all() and (labels[:, 24:] == 1).all()
