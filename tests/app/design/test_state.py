from dataclasses import replace

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp.pages.design import exports, presets
from afbfapp.pages.design.design import MODES, PAINT, Design, Look, Warp
from afbfapp.pages.design.formula import Formula
from afbfapp.pages.design.state import DesignState
from afbfcore.model.angular import Custom
from afbfcore.simulation.painting import BrushStroke

SMALL = Design(width=64, height=48)


def edited(state, path, value, **options):
    state.edit(lambda design: design.with_(path, value), **options)
    state.wait()
    return state.texture


def test_a_gesture_is_one_step_to_undo_and_redo():
    state = DesignState(SMALL)
    first = state.texture.pixels
    for hurst in (0.3, 0.4, 0.5):
        last = edited(state, "field.hurst", hurst, gesture="drag", dragging=True).pixels
    for step, pixels in ((state.undo, first), (state.redo, last)):
        step()
        state.wait()
        np.testing.assert_array_equal(state.texture.pixels, pixels)
    state.undo()
    assert not state.can_undo
    edited(state, "seed", 2)
    assert not state.can_redo


def test_the_late_end_of_an_undone_stroke_is_ignored():
    state = DesignState(SMALL)
    edited(state, "field.hurst", 0.3, gesture="drag", dragging=True)
    state.undo()
    assert edited(state, "field.hurst", 0.4, gesture="drag").design is SMALL


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("field.hurst", 1.5, "between 0 and 1"),
        ("field.topothesy", [1, -1], "cannot be negative"),
        ("field.topothesy", 0, "zero in every direction"),
        ("field.outer_scale", -3, "outer scale"),
        ("acquisition.noise", -1, "noise"),
        ("width", 100_000, "width"),
        ("seed", -1, "seed"),
        ("frames", 1, "frames"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(path, value, cause):
    state = DesignState(SMALL)
    assert edited(state, path, value).design is SMALL
    assert cause in state.error
    assert not state.can_undo


def test_the_engine_changes_only_once_a_drag_has_ended():
    state, narrow = DesignState(SMALL), afbf.Ridges([0.3], 0.01)
    assert edited(state, "field.topothesy", narrow, gesture=1, dragging=True).method == "spectral"
    assert edited(state, "field.topothesy", narrow, gesture=1).method == "turning-bands"


def test_the_recovered_overlay_lies_on_the_sketch_at_the_sketchs_own_scale():
    field = afbf.Field([0.3, 0.6], [200.0, 900.0], 100)
    state = DesignState(Design(width=256, height=256).with_model(field))
    state.recovering = True
    state.wait()
    (hurst, _), (topothesy,) = state.recovery.hurst, state.recovery.topothesy
    np.testing.assert_allclose(hurst.y, field.hurst(hurst.x), atol=0.05)
    np.testing.assert_allclose(topothesy.y, field.topothesy(hurst.x), rtol=0.4)
    assert (hurst.low < hurst.y).all() and (topothesy.high > topothesy.y).all()
    assert not any("equal steps" in text for text in state.recovery.warnings)
    edited(state, "field", field.rotated(0.4))
    assert "equal steps" in state.recovery.warnings[0]
    state.estimator = "variogram"
    state.wait()
    assert state.recovery.hurst[0].low is None
    state.recovering = False
    assert state.recovery is None


def test_a_painted_hurst_index_is_found_under_the_brush():
    design = Design(
        mode=PAINT, width=256, height=256, maps=presets.maps("Plain"), map_outer_scale=0
    )
    stroke = BrushStroke(presets.MAP_GRID, design.shape, radius=110)
    stroke.move_to(0, 20)
    stroke.move_to(256, 20)
    maps = {**design.maps, "hurst": stroke.on_values(design.maps["hurst"], 0.8)}
    pixels = DesignState(replace(design, maps=maps)).texture.pixels
    found = [
        afbf.regress_variations(part, max_scale=6).hurst for part in (pixels[:64], pixels[-100:])
    ]
    np.testing.assert_allclose(found, [0.8, 0.3], atol=0.06)


DESIGNS = {
    **{name: SMALL.with_model(field) for name, field in presets.MODELS.items()},
    **{mode: replace(SMALL.in_mode(mode), frames=4, frame=1) for mode in MODES[1:]},
    "affine": replace(SMALL, mode="Warp", warp=Warp("Affine")),
    "scanned": replace(
        SMALL, acquisition=afbf.Acquisition(0.1, 0.2, 0.8), look=Look(style="Relief")
    ),
    "tile": replace(SMALL, seamless=True, look=Look("copper", "Laplacian", tiled=True)),
    "formula": SMALL.with_("field.hurst", Custom(Formula("0.5 + cos(2*θ)^2 / 4")).shifted(0.2)),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_the_copied_python_draws_the_same_picture(name, tmp_path, monkeypatch):
    texture = DesignState(DESIGNS[name]).texture
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.pyplot.imshow", lambda *_, **__: None)
    file, content = exports.maps_file(texture.design)
    (tmp_path / file).write_bytes(content)
    names = {}
    exec(exports.as_python(texture), names)
    np.testing.assert_allclose(names["image"], texture.pixels, atol=1e-4)


def test_saved_files_read_back():
    design = replace(SMALL, acquisition=afbf.Acquisition(noise=0.1), look=Look("magma", tiled=True))
    texture = DesignState(design).texture
    assert afbf.load_model(exports.model_file(design)[1].encode()) == (
        design.field,
        design.acquisition,
    )
    for suffix in (".png", ".tif", ".npy"):
        pixels = afbf.read_image(exports.values_file(texture, suffix)[1]).pixels
        assert np.corrcoef(pixels.ravel(), texture.pixels.ravel())[0, 1] > 1 - 1e-8
    assert b"<svg" in exports.plots_file(texture, "svg")[1]
    assert afbf.read_image(exports.shown_file(texture)[1]).pixels.shape == (96, 128)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "0.5 +",
        "x",
        "t.size",
        "open('a')",
        "'a'",
        "[t]",
        "9**9**9",
        "(-1)**0.5",
        "sin",
        "1/0",
        "log(t)",
    ],
)
def test_a_formula_is_arithmetic_or_is_refused(text):
    with pytest.raises(afbf.InputError):
        afbf.Field(0.5, Formula(text))
