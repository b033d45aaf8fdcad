"""The design file."""

import base64
import json
import zlib
from dataclasses import replace

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp.pages.design import presets
from afbfapp.pages.design.drawing import Drawer
from afbfapp.pages.design.file import encode_design, read_design, with_design
from afbfapp.pages.design.formula import Formula
from afbfapp.pages.design.maps import MAP_GRID, PATTERNS, Ground
from afbfapp.pages.design.settings import Look, NamedField, View, Warp
from afbfapp.pages.design.state import MORPH, PAINT, PATCHWORK, WARP, Design

SMALL = Design(width=64, height=48, seed=2**70)
NOISE = np.random.default_rng(1).uniform(0.1, 0.9, MAP_GRID)
DESIGNS = {
    **{name: SMALL.with_model(field).turned(23) for name, field in presets.MODELS.items()},
    **{name: replace(SMALL, mode=PAINT, maps=presets.maps(name)) for name in presets.GROUNDS},
    "painted": replace(SMALL, mode=PAINT, map_outer_scale=np.inf).with_map("hurst", NOISE),
    "patches": SMALL.in_mode(PATCHWORK).selecting(3).with_map("labels", 3 * (NOISE > 0.5)),
    "ripple": replace(SMALL, mode=WARP, warp=Warp("Ripple", amplitude=5)),
    "morph": replace(SMALL, mode=MORPH, frames=7, frame=2, look=Look("bone", tiled=True)),
    "bands": replace(SMALL, method="turning-bands", view=View(1, NamedField(arc=5))).turned(7),
    "scanned": replace(SMALL, acquisition=afbf.Acquisition(0.1, 0.2, afbf.Blur(1, 0.5, 0.1))),
    "formula": SMALL.with_model(afbf.Field(0.4, Formula("2 + cos(2*θ)")).normalized()).turned(9),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_comes_back_equal_to_the_last_bit(name):
    design = DESIGNS[name]
    again = read_design(encode_design(design))
    assert again == design and encode_design(again) == encode_design(design)
    np.testing.assert_array_equal(*(Drawer().draw(d, bool).pixels for d in (design, again)))


def test_only_paint_takes_room():
    dab = SMALL.maps.orientation.copy()
    dab[100:120, 100:120] = 0.5
    assert len(encode_design(SMALL)) < 8000
    assert len(encode_design(SMALL.with_map("orientation", dab))) < 20_000


def test_a_file_outlives_a_change_to_the_presets(monkeypatch):
    content = encode_design(SMALL)
    monkeypatch.setattr(presets, "GROUNDS", {})
    monkeypatch.setattr(presets, "maps", None)
    assert read_design(content).maps == SMALL.maps


def test_the_patterns_that_files_name_never_change():
    x, y = 2 * 300 / 511 - 1, 1 - 2 * 140 / 511
    island = np.exp(-((np.hypot(x, y) / 0.55) ** 4))
    at = {"flat": 0, "angle": np.arctan2(y, x), "ramp": x, "waves": np.sin(5 * x)}
    found = {name: Ground(0, 1, name).values()[140, 300] for name in PATTERNS}
    assert found == pytest.approx(at | {"island": island, "disc": 1})
    assert Ground(0, 1, "disc").values().mean() == pytest.approx(np.pi * 0.55**2 / 4, rel=0.01)


def packed(content):
    return base64.b64encode(zlib.compress(content)).decode()


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        ("version", 2, "Update AFBF Studio"),
        ("settings.width", 10**6, "width must be"),
        ("settings.mode", "Collage", "mode must be one of"),
        ("settings.look", 3, "names and values"),
        ("models", [], "4 models, not 0"),
        ("models.0.hurst.kind", "spline", "must be one of"),
        ("models.0.hurst.arguments", {"heights": [1]}, "not made of heights"),
        ("models.0.hurst.arguments.values", [1.5] * 8, "between 0 and 1"),
        ("models.0.hurst.arguments.values", [0.5] * 5000, "the limit is 2,048"),
        ("models.0.hurst", {"kind": "formula", "text": "t.size", "arguments": {}}, "only numbers"),
        ("models.0.turned.field", 400, "angle"),
        ("maps.hurst.base", 1e300, "Hurst map"),
        ("maps.labels.gain", 7, "from 0 to 3"),
        ("maps.hurst.pattern", "spiral", "must be one of"),
        ("maps.hurst.paint", "é?", "damaged"),
        ("maps.hurst.paint", packed(bytes(100)), "damaged"),
        ("maps.hurst.paint", packed(bytes(4 * 512 * 512 + 4)), "damaged"),
        ("maps", {}, 'key "hurst" is missing'),
    ],
    ids=lambda value: f"{value!s:.20}",
)
def test_a_wrong_value_is_named(place, value, cause):
    part = document = json.loads(encode_design(SMALL))
    *path, last = (int(key) if key.isdigit() else key for key in place.split("."))
    for key in path:
        part = part[key]
    part[last] = value
    with pytest.raises(afbf.InputError, match=f"Cannot read the file.*{cause}"):
        read_design(json.dumps(document).encode())


def test_a_file_that_is_cut_too_large_or_of_another_kind_is_refused():
    content = encode_design(SMALL)
    png = with_design(afbf.encode_image(np.eye(4), ".png"), SMALL)
    for bad, cause in [
        (content[:900], "cut off"),
        (content + b" " * 16_000_000, "too large"),
        (b'{"format": "afbf-model", "version": 1, "hurst": 0.3}', "a model, not a design"),
        (png[:900], "cut off or damaged"),
        (png.replace(b'"width": 64', b'"width": 65'), "cut off or damaged"),
    ]:
        with pytest.raises(afbf.InputError, match=cause):
            read_design(bad)


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_a_picture_that_carries_much_paint_is_still_the_same_picture(suffix):
    plain = afbf.encode_image(NOISE[:40, :50], suffix, spacing=(0.1, 0.05))
    carrier = with_design(plain, DESIGNS["painted"].with_map("strength", NOISE))
    before, after = afbf.read_image(plain), afbf.read_image(carrier)
    np.testing.assert_array_equal(after.pixels, before.pixels)
    assert after.spacing == before.spacing and len(carrier) > 2**21
    np.testing.assert_allclose(read_design(carrier).maps.strength, NOISE, rtol=1e-6)
