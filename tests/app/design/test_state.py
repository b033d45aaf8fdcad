"""A design and its pure edits, and what is drawn, fitted and written from it."""

from dataclasses import replace

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp.pages.design import exports, presets
from afbfapp.pages.design.drawing import Drawer
from afbfapp.pages.design.fitting import fit_texture
from afbfapp.pages.design.formula import Formula
from afbfapp.pages.design.maps import MAP_GRID
from afbfapp.pages.design.panels.brush import Tool
from afbfapp.pages.design.settings import Look, Warp
from afbfapp.pages.design.state import MORPH, PAINT, PATCHWORK, WARP, Design
from afbfcore.model.angular import Custom
from afbfcore.simulation.painting import BrushStroke

SMALL = Design(width=64, height=48)


def drawn(design):
    return Drawer().draw(design, lambda _: None)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"hurst": 1.5}, "between 0 and 1"),
        ({"topothesy": [1, -1]}, "cannot be negative"),
        ({"topothesy": 0}, "zero in every direction"),
    ],
)
def test_an_impossible_field_is_refused(changes, cause):
    with pytest.raises(afbf.InputError, match=cause):
        SMALL.with_field(**changes)


def test_the_recovered_overlay_lies_on_the_sketch_at_the_sketchs_own_scale():
    field = afbf.Field([0.3, 0.6], [200.0, 900.0], 100)
    found = fit_texture(drawn(Design(width=256, height=256).with_model(field)), "spectral", bool)
    (hurst, _), (topothesy,) = found.hurst, found.topothesy
    np.testing.assert_allclose(hurst.y, field.hurst(hurst.x), atol=0.05)
    np.testing.assert_allclose(topothesy.y, field.topothesy(hurst.x), rtol=0.4)
    assert (hurst.low < hurst.y).all() and (topothesy.high > topothesy.y).all()
    assert "unequal-steps" not in [warning.code for warning in found.warnings]


def test_a_painted_hurst_index_is_found_under_the_brush():
    design = Design(
        mode=PAINT, width=256, height=256, maps=presets.maps("Plain"), map_outer_scale=0
    )
    stroke = BrushStroke(MAP_GRID, design.shape, radius=110)
    stroke.move_to(0, 20)
    stroke.move_to(256, 20)
    pixels = drawn(Tool(layer="hurst", hurst=0.8).painted(design, stroke)).pixels
    found = [
        afbf.regress_variations(part, max_scale=6).hurst for part in (pixels[:64], pixels[-100:])
    ]
    np.testing.assert_allclose(found, [0.8, 0.3], atol=0.06)


DESIGNS = {
    **{name: SMALL.with_model(field) for name, field in presets.MODELS.items()},
    **{m: replace(SMALL.in_mode(m), frames=4, frame=1) for m in (PAINT, PATCHWORK, WARP, MORPH)},
    "endless": replace(SMALL, mode=PAINT, map_outer_scale=np.inf),
    "affine": replace(SMALL, mode=WARP, warp=Warp("Affine")),
    "scanned": replace(
        SMALL, acquisition=afbf.Acquisition(0.1, 0.2, 0.8), look=Look(style="Relief")
    ),
    "tile": replace(SMALL, seamless=True, look=Look("copper", "Laplacian", tiled=True)),
    "formula": SMALL.with_field(hurst=Custom(Formula("0.5 + cos(2*θ)^2 / 4")).shifted(0.2)),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_the_copied_python_draws_the_same_picture(name, tmp_path, monkeypatch):
    design = DESIGNS[name]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.pyplot.imshow", lambda *_, **__: None)
    file, content = exports.maps_file(design)
    (tmp_path / file).write_bytes(content)
    names = {}
    exec(exports.as_python(design), names)
    np.testing.assert_allclose(names["image"], drawn(design).pixels, atol=1e-4)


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
