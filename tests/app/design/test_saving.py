"""What the Design page saves, and how it opens again."""

import ipywidgets
import numpy as np
import pytest
from PIL import Image

import afbfapp
import afbfcore as afbf
from afbfapp.cli.main import main
from afbfapp.pages.design.file import read_design
from afbfapp.routes import kind_for, page_for
from afbfapp.widgets.transfer import SaveMenu
from tests.app.design.designer import (
    ANGLE,
    DESIGN,
    MODEL,
    frame,
    paint,
    pick,
)
from tests.app.visitor import PATIENCE_SECONDS, tell

CARRIERS = [DESIGN, "Image, 16-bit PNG", "Image, float TIFF", "Picture as shown (PNG)"]


def keep(user, entry, folder):
    name, content = user.save(entry)
    (folder / name).write_bytes(content)
    return folder / name


def test_a_fitted_model_opens_whole_and_its_blur_keeps_its_shape(user):
    field = afbf.Field([0.4, 0.7], [3e4, 5e4], 11.3, outer_scale=20.123456)
    user.page.load(field, afbf.Acquisition(30, 200, afbf.Blur(1.0, 0.25, 0.1)))
    assert user.value("Outer scale (px)") == "20.123" and user.page.field == field
    user.type("Blur (px)", 2)
    blur = afbf.load_model(user.save(MODEL)[1]).acquisition.blur
    assert (blur.sigma, blur.xx / blur.yy) == pytest.approx((2, 4))


def test_opening_a_model_can_be_undone_and_a_bad_file_changes_nothing(user, tmp_path):
    before, field = user.page.field, afbf.Field([0.25, 0.75])
    (tmp_path / "notes.json").write_text("Dear colleague")
    user.open(tmp_path / "notes.json")
    assert "notes.json" in user.message and user.page.field is before
    with pytest.raises(afbf.InputError, match="notes"):
        user.page.load(tmp_path / "notes.json")
    afbf.save_model(tmp_path / "model.json", field)
    user.open(tmp_path / "model.json")
    assert user.page.field == field and "a model alone" in user.message
    user.undo()
    assert user.page.field is before


def test_saved_files_read_back(user):
    user.type("Noise", 0.1)
    user.choose("Magma")
    user.switch("Show 2 × 2 copies")
    model = afbf.load_model(user.save(MODEL)[1])
    assert model == (user.page.field, afbf.Acquisition(noise=0.1))
    for entry in "Image, 16-bit PNG", "Image, float TIFF", "Image, NumPy":
        pixels = afbf.read_image(user.save(entry)[1]).pixels
        assert np.corrcoef(pixels.ravel(), user.page.image.ravel())[0, 1] > 1 - 1e-8
    assert b"<svg" in user.save("Plots (SVG)")[1]
    assert afbf.read_image(user.save("Picture as shown (PNG)")[1]).pixels.shape == (96, 128)
    user.choose("Paint")
    assert not any(entry.startswith("Model") for entry in user.entries)


@pytest.mark.parametrize("mode", ["Sketch", "Paint", "Patchwork", "Warp", "Morph"])
def test_a_design_and_its_pictures_open_as_they_were_seen(user, tmp_path, mode):
    user.type(ANGLE, 17)
    user.choose("Relief")
    user.choose(mode)
    if mode in ("Patchwork", "Morph"):
        user.choose("B")
        pick(user, "Twill")
    if mode in ("Paint", "Patchwork"):
        paint(user, [[0.1, 0.2], [0.8, 0.9]], mode)
    if mode in ("Warp", "Morph"):
        user.type({"Warp": "Twist (°)", "Morph": "Frame"}[mode], 11)
    image, shown, code = user.page.image, frame(user), user.python()
    files = [keep(user, entry, tmp_path) for entry in CARRIERS]
    user.choose("Sketch")
    user.choose("Levels")
    user.type("Seed", 8)
    pick(user, "Sand")
    for file in files:
        user.open(file)
        np.testing.assert_array_equal(user.page.image, image)
        np.testing.assert_array_equal(frame(user), shown)
        assert (user.python(), user.message) == (code, "")
        user.undo()
        assert user.value("Seed") == "8"


@pytest.mark.parametrize("entry", CARRIERS)
def test_the_studio_opens_a_saved_file_in_design(user, tmp_path, entry):
    file = keep(user, entry, tmp_path)
    assert page_for(file) == "Design"
    np.testing.assert_array_equal(afbfapp.Studio(file).show("Design").image, user.page.image)
    if entry != DESIGN:
        assert kind_for("Analyze", file) == "image"
        with Image.open(file) as picture:
            assert np.asarray(picture).shape == (48, 64)


def test_a_file_that_is_no_design_says_where_it_belongs(user, tmp_path):
    afbf.write_image(tmp_path / "scan.png", np.eye(40))
    (tmp_path / "files.csv").write_text("file\na.png\n")
    assert page_for(tmp_path / "scan.png") == "Analyze"
    user.open(tmp_path / "scan.png")
    assert "scan.png is a picture with no design" in user.message and "Analyze" in user.message
    user.open(tmp_path / "files.csv")
    assert "Collection page" in user.message


def test_a_model_file_opens_as_one_patch(user, tmp_path):
    first, file = user.page.field, keep(user, MODEL, tmp_path)
    user.choose("Patchwork")
    user.choose("C")
    user.open(file)
    assert user.page.field == first and "Model C alone, no seed (JSON)" in user.entries


def test_a_formula_is_saved_in_a_design_but_not_in_a_model(user, tmp_path):
    user.all(ipywidgets.Dropdown, "The kind of function")[0].value = "Formula"
    assert user.save(MODEL) is None and "Save the whole design" in user.message
    assert read_design(keep(user, DESIGN, tmp_path)).field == user.page.field


def test_a_notebooks_function_is_named_and_its_picture_still_saved(user):
    user.page.load(afbf.Field(lambda theta: 0.5 + 0.1 * np.cos(2 * theta)))
    assert user.save(DESIGN) is None and "choose Steps" in user.message
    assert afbf.read_image(user.save("Image, float TIFF")[1]).pixels.shape == (48, 64)
    assert "without its design" in user.message


def test_a_picture_is_of_the_design_that_it_was_asked_for(user, gate):
    user.patient = False
    user.type("Seed", 3)
    answers = tell(user.one(SaveMenu, "Save"), {"entry": "Image, float TIFF"})
    user.type("Seed", 4)
    gate.set()
    user.page.wait(PATIENCE_SECONDS)
    content = bytes(answers[0][1][0])
    expected = afbf.simulate(user.page.field, (48, 64), seed=3)
    np.testing.assert_allclose(afbf.read_image(content).pixels, expected, atol=1e-4)
    assert read_design(content).seed == 3


@pytest.mark.parametrize("options", [["-o", "a.tif", "--seamless"], ["-o", "a.png", "--relief"]])
def test_the_commands_pictures_open_in_design(user, tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    field, seen = afbf.Field([0.3, 0.6]), afbf.Acquisition(noise=0.1)
    afbf.save_model("model.json", field, acquisition=seen)
    assert main(["simulate", "model.json", "--size", "40x32", "--seed", "5", *options]) == 0
    assert page_for(tmp_path / options[1]) == "Analyze"
    user.page.load(options[1])
    tile = "--seamless" in options
    expected = afbf.simulate(field, (32, 40), seed=5, acquisition=seen, seamless=tile)
    np.testing.assert_array_equal(user.page.image, expected)
