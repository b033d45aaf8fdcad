"""The Design page as a visitor uses it, with no browser."""

import io

import ipywidgets
import numpy as np
import pytest
from PIL import Image

import afbfapp
import afbfcore as afbf
from afbfapp.framework.page import History
from afbfapp.pages.design import presets
from afbfapp.widgets import Box, Picture
from afbfcore.estimation.methods import METHODS
from tests.app.design.designer import (
    ANGLE,
    overlay,
    pick,
    sketch,
    visit,
)
from tests.app.visitor import PATIENCE_SECONDS, tell


@pytest.mark.parametrize("mode", ["Sketch", "Paint", "Patchwork", "Warp", "Morph"])
def test_every_control_can_be_used(user, mode):
    tried = set() if mode == "Sketch" else set(user.all())
    user.choose(mode)
    if mode == "Morph":
        user.type("Frames", 2)
    count, start = 0, user.page.field
    for widget in [one for one in user.all() if one not in tried]:
        if isinstance(widget, ipywidgets.Button):
            widget.click()
        elif isinstance(widget, ipywidgets.Dropdown | ipywidgets.ToggleButtons):
            if "Morph" not in widget.get_state()["_options_labels"]:
                widget.index = len(widget.options) - 1
        elif isinstance(widget, Box) and (reach := widget.get_state()["_kind"].get("range")):
            tell(widget, {"id": "", "text": str(reach["max"])})
        elif isinstance(widget, ipywidgets.Checkbox) and widget.description != "Recover":
            widget.value = not widget.value
        else:
            continue
        user.wait()
        count += 1
        assert "Something went wrong" not in user.message, widget
        assert np.isfinite(user.page.image).all()
        if user.value("Seed") != "7" or (mode == "Sketch" and user.page.field is not start):
            user.undo()
    assert count >= 3


def test_every_preset_takes_every_kind_of_function(user):
    user.patient = False
    for kind in user.all(ipywidgets.Dropdown, "The kind of function"):
        for field in presets.MODELS.values():
            for _, name in kind.options:
                user.page.load(field)
                was, kind.value = kind.value, name
                assert (kind.value, user.message) == (name, "")
                if was != name:
                    user.undo()


def test_a_drag_is_one_step_to_undo_and_redo(user):
    first = user.page.image
    for hurst, done in (0.3, False), (0.4, False), (0.5, False), (0.5, True):
        sketch(user, "β", [hurst] * 8, "drag", done)
    last = user.page.image
    assert user.figure("Hurst index") == ("0.50", "of the model")
    user.undo()
    np.testing.assert_array_equal(user.page.image, first)
    user.redo()
    np.testing.assert_array_equal(user.page.image, last)
    user.undo()
    user.press("New seed")
    assert not user.one(History).can_redo


def test_the_late_end_of_an_undone_stroke_is_ignored(user):
    start = user.page.field
    sketch(user, "β", [0.3] * 8, "late", done=False)
    user.undo()
    sketch(user, "β", [0.4] * 8, "late")
    assert user.page.field is start


def test_a_picture_that_keeps_up_with_a_drag_is_not_dimmed(user, gate):
    user.patient = False
    sketch(user, "β", [0.3] * 8, "brisk", done=False)
    assert user.one(Picture, "The texture") not in user.dimmed and not user.sees("Cancel")
    sketch(user, "β", [0.3] * 8, "brisk")
    assert user.one(Picture, "The texture") in user.dimmed and user.sees("Cancel")


def test_the_engine_changes_only_once_a_drag_has_ended(user):
    user.page.load(afbf.Field(0.5, afbf.Ridges([0.3], 0.01, base=1.0)))
    user.wait()
    sketch(user, "τ", [1.0, 0.0], "narrow", done=False)
    assert "turning bands" not in user.text
    sketch(user, "τ", [1.0, 0.0], "narrow")
    assert "turning bands" in user.text


def test_undo_on_a_decimal_slider_keeps_redo(user):
    user.choose("Threshold")
    for cover, dragging in (0.31, True), (0.57, True), (0.57, False):
        user.type("Cover", cover, gesture="slide", dragging=dragging)
    user.undo()
    assert user.value("Cover") == "0.5"
    user.redo()
    shown = np.asarray(Image.open(io.BytesIO(user.save("Picture as shown (PNG)")[1])))
    assert np.mean(shown > 0) == pytest.approx(0.57, abs=0.005)


def test_after_cancel_the_old_picture_is_dimmed_and_kept_from_use_until_resume(gate):
    gate.set()
    studio = afbfapp.Studio()
    handed = []
    studio.open_in_analyze = lambda pixels, name: handed.append((pixels, name))
    user = visit(studio.show("Design"))
    gate.clear()
    user.patient = False
    user.type("Seed", 2)
    user.press("Cancel")
    user.patient = True
    user.wait()
    assert user.one(Picture, "The texture") in user.dimmed
    for entry in "Image, NumPy", "Picture as shown (PNG)", "Plots (SVG)":
        assert user.save(entry) is None and "Resume" in user.message
    user.press("Analyze this")
    assert not handed and "Resume" in user.message
    with pytest.raises(afbf.InputError, match="cancelled"):
        _ = user.page.image
    gate.set()
    user.press("Resume")
    user.press("Analyze this")
    ((pixels, name),) = handed
    np.testing.assert_allclose(pixels, afbf.simulate(user.page.field, (48, 64), seed=2), atol=1e-4)
    assert (name, user.dimmed, user.message) == ("Design, seed 2", [], "")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("Outer scale (px)", -3, "outer scale"),
        ("Restate τ at ℓ (px)", 0, "scale"),
        ("Change ℓ alone (px)", 0, "scale"),
        ("Arc (°)", 200, "at most 180"),
        ("Noise", -1, "noise"),
        ("Blur (px)", -2, "blur"),
        ("Blur (px)", 300, "at most 200"),
        ("Width (px)", 100_000, "width"),
        ("Seed", -1, "seed"),
        (ANGLE, 200, "angle"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(user, name, text, cause):
    shown, image = user.value(name), user.page.image
    user.type(name, text)
    assert cause in user.message and user.value(name) == shown and user.page.image is image
    user.type(name, 40)
    assert user.message == ""


def test_a_mode_that_cannot_be_seamless_is_refused(user):
    user.switch("Seamless tile")
    user.choose("Warp")
    assert "cannot be seamless" in user.message and user.sees("Recover")


def test_no_outer_scale_is_typed_as_inf_or_0(user):
    for none in "inf", 0:
        user.type("Outer scale (px)", 30)
        assert user.page.field.outer_scale == 30 and "outer scale 30 px" in user.text
        user.type("Outer scale (px)", none)
        assert user.page.field.outer_scale is None and user.value("Outer scale (px)") == "inf"


def test_rotation_turns_the_whole_field_or_one_function(user):
    start = user.page.field
    user.type(ANGLE, 10)
    user.type(ANGLE, 30)
    turned = user.page.field
    assert np.degrees(turned.hurst.edges[0] - start.hurst.edges[0]) == pytest.approx(30)
    assert turned.topothesy.edges == pytest.approx(turned.hurst.edges)
    user.page.load(start)
    user.choose("Shift β (°)")
    user.type(ANGLE, 20)
    assert user.page.field.hurst != start.hurst and user.page.field.topothesy == start.topothesy


def test_each_turn_of_each_model_has_its_own_readout(user):
    start, turns = user.page.field, {"Rotate (°)": 30, "Shift β (°)": 10, "Shift τ (°)": -20}
    for part, degrees in turns.items():
        user.choose(part)
        assert user.value(ANGLE) == "0"
        user.type(ANGLE, degrees)
    assert user.page.field.hurst == start.hurst.shifted(np.radians(40))
    assert user.page.field.topothesy == start.topothesy.shifted(np.radians(10))
    user.choose("Morph")
    user.choose("B")
    assert user.value(ANGLE) == "0"
    user.choose("A")
    for part, degrees in turns.items():
        user.choose(part)
        assert user.value(ANGLE) == str(degrees)


@pytest.mark.parametrize(("mode", "other"), [("Morph", "B"), ("Patchwork", "D")])
@pytest.mark.parametrize("back", ["Sketch", "Warp"])
def test_choosing_another_model_does_not_hide_the_sketch(user, mode, other, back):
    sketch(user, "β", [0.35] * 8, f"{mode}{back}")
    user.type("Noise", 0.5)
    user.choose(back)
    field, image = user.page.field, user.page.image
    user.choose(mode)
    user.choose(other)
    pick(user, "Sand")
    user.choose(back)
    assert user.page.field is field
    np.testing.assert_array_equal(user.page.image, image)


def test_a_gain_is_sketched_in_place_of_the_topothesy(user):
    pick(user, "Twill")
    start = user.page.field
    user.choose("Gain at 32 px")
    sketch(user, "τ", [2.0, 0.5], "gain")
    field = user.page.field
    assert field.topothesy == start.topothesy
    assert field.modulation.gains[0] == start.modulation.gains[0]
    assert field.modulation.gains[1]([-np.pi / 4, np.pi / 4]).tolist() == [2.0, 0.5]


def test_a_named_field_follows_its_boxes(user):
    user.choose("Elementary")
    user.type("Arc (°)", 30)
    assert user.page.field == afbf.Field.elementary(0.5, np.radians(30), 0, scale=8)
    assert user.one(Box, "Strength").disabled
    user.undo()
    assert user.value("Arc (°)") == "45"


def test_a_random_model_keeps_to_its_law(user):
    user.choose("Steps", among="Kind")
    user.type("Least β", 0.96)
    user.press("Random")
    assert "bounds of β" in user.message
    user.type("Greatest β", 0.98)
    user.type("Steps or terms", 3)
    user.choose("Random", among="Edges")
    user.type("Least width (°)", 55)
    user.press("Random")
    hurst = user.page.field.hurst
    assert hurst.values.size == 3 and ((hurst.values >= 0.96) & (hurst.values <= 0.98)).all()
    assert np.degrees(np.diff(hurst.edges)).min() >= 55


def test_recover_follows_the_sketch_and_the_method(user):
    user.page.load(afbf.Field([0.3, 0.6], 1.0, 8))
    user.switch("Recover")
    expected = afbf.regress_variations(user.page.image)
    assert user.figure("Apparent H") == (f"{expected.hurst:.3f}", f"± {expected.hurst_error:.3f}")
    assert " to " in user.figure("Hurst index")[1] and overlay(user)[0]["low"]
    assert "equal steps" not in user.text
    user.type(ANGLE, 23)
    assert "equal steps" in user.text
    offered = user.one(ipywidgets.Dropdown, "Method").options
    assert [name for _, name in offered] == list(METHODS)
    user.choose("Variogram")
    assert overlay(user)[0]["low"] is None and " to " not in user.figure("Hurst index")[1]
    user.switch("Recover", False)
    assert overlay(user) == [] and user.figure("Apparent H") == (None, "turn on Recover")


def test_a_change_of_tab_is_no_step_to_undo(user):
    pick(user, "Clouds")
    user.choose("Spectrum")
    assert user.one(Picture, "Spectral density").get_state()["_frame"]["width"] == 200
    user.choose("Features")
    assert "0.600, 0.600" in user.text
    user.undo()
    assert "0.180, 0.700" in user.text
    assert user.page.field is presets.MODELS["Drift"]


def test_a_morph_plays_to_its_end_and_leaves_nothing_to_undo(user):
    user.choose("Morph")
    user.type("Frames", 1)
    assert "frames" in user.message
    user.type("Frames", 4)
    user.type("Frame", 4)
    assert "from 0 to 3" in user.message
    user.press("Play")
    *_, last = afbf.morph(*presets.PATCH_MODELS[:2], (48, 64), frames=4, seed=7)
    np.testing.assert_allclose(user.page.image, last, atol=1e-4)
    user.undo()
    assert user.value("Frames") == "30"


@pytest.mark.parametrize("interruption", ["Pause", "Stop", "New seed"])
def test_playing_can_be_interrupted(user, gate, interruption):
    user.patient = False
    user.choose("Morph")
    user.press("Play")
    user.press(interruption)
    gate.set()
    user.page.wait(PATIENCE_SECONDS)
    assert user.value("Frame") == "0" and user.sees("Play")
