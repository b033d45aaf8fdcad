import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import afbfcore as afbf
from benchmarks.driver import eventually, settle, wait_for_page


@pytest.fixture(scope="module")
def opened(visit):
    return visit("Design", size=(1280, 720))


@pytest.fixture
def page(opened):
    opened.keyboard.press("Escape")
    press(opened, "Sketch")
    press(opened, "Clouds")
    expect(stat(opened, "Hurst index")).to_have_text("0.60")
    return opened


def press(page, name):
    page.get_by_role("button", name=re.compile(rf"^\W*{name}$")).click()


def stat(page, label):
    return page.get_by_role("group", name=label, exact=True).locator(".afbf-stat-value").first


def move(page, target, across, down, steps=1):
    box = page.locator(target).bounding_box()
    page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"], steps=steps)


def drag(page, target, start, end):
    move(page, target, *start)
    page.mouse.down()
    move(page, target, *end)
    page.mouse.up()


def saved(page, entry):
    press(page, "Save")
    with page.expect_download() as download:
        page.get_by_role("menuitem", name=entry).click()
    return download.value.path().read_bytes()


def model(page):
    return afbf.load_model(saved(page, "Model")).field


def canvas(page):
    return page.locator('canvas[aria-label="The texture"]')


def shown(page):
    return np.array(
        canvas(page).evaluate(
            "c => [...c.getContext('2d').getImageData(0, 0, 512, 512).data"
            ".filter((_, k) => k % 388 === 0)]"
        )
    )


def test_it_fits_a_small_screen(page):
    size = page.evaluate(
        "[document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
    )
    assert size == [1280, 720]
    assert canvas(page).bounding_box()["width"] > 450


def test_the_texture_morphs_before_the_mouse_is_released_and_undo_restores_it(page):
    settle(page)
    before, frame = shown(page), canvas(page).get_attribute("data-frame")
    move(page, ".afbf-hurst .straight", 0.5, 0.5)
    page.mouse.down()
    expect(canvas(page)).not_to_have_attribute("data-frame", frame)
    during = shown(page)
    move(page, ".afbf-hurst .straight", 0.5, 0.7, steps=4)
    page.mouse.up()
    assert (during != before).any() and np.corrcoef(during, before)[0, 1] > 0.9
    page.keyboard.press("Control+z")
    assert eventually(lambda: (shown(page) == before).all())


def test_a_drag_on_a_decimal_slider_is_one_step_and_undo_keeps_redo(page):
    press(page, "Look")
    press(page, "Threshold")
    cover, slider = page.get_by_label("Cover", exact=True), '[aria-label="Cover, slider"]'
    page.locator(slider).hover()
    page.mouse.down()
    move(page, slider, 0.8, 0.5, steps=5)
    page.mouse.up()
    settle(page)
    dragged = cover.input_value()
    assert float(dragged) > 0.7
    page.keyboard.press("Control+z")
    expect(cover).to_have_value("0.5")
    settle(page)
    page.keyboard.press("Control+y")
    expect(cover).to_have_value(dragged)
    press(page, "Levels")


def test_one_fast_stroke_paints_every_step_that_it_crosses(page):
    drag(page, ".afbf-hurst .straight", (0.12, 0.7), (0.95, 0.1))
    assert (np.diff(model(page).hurst.values) > 0.05).all()


def test_the_polar_view_edits_the_direction_under_the_pointer(page):
    drag(page, ".afbf-topothesy .polar", (0.56, 0.41), (0.55, 0.42))  # near 56°
    assert np.flatnonzero(model(page).topothesy.values != 1).tolist() == [6]


def test_an_edge_can_be_dragged(page):
    marker = page.locator(".afbf-hurst .edge").nth(4).bounding_box()
    page.mouse.move(marker["x"] + 4, marker["y"] + 4)
    page.mouse.down()
    page.mouse.move(marker["x"] + 24, marker["y"] + 4, steps=3)
    page.mouse.up()
    hurst = model(page).hurst
    assert 5 < np.degrees(hurst.edges[4]) < 15 and (hurst.values == 0.6).all()


def test_the_keyboard_alone_sketches_and_a_bad_value_is_refused(page):
    page.locator(".afbf-hurst .straight").focus()
    for key in ("ArrowRight", "PageDown", "ArrowDown", "Tab"):
        page.keyboard.press(key)
    expect(stat(page, "Hurst index")).to_have_text("0.49")
    page.keyboard.type("1,5\n")
    expect(page.get_by_role("alert")).to_contain_text("between 0 and 1, but it is 1.5")
    expect(page.get_by_label("β on this step")).to_have_value("0.49")
    assert sorted(model(page).hurst.values) == [0.49] + [0.6] * 7


def test_typing_replaces_a_value_that_was_redrawn_after_tab_selected_it(page):
    box = page.get_by_label("β on this step")
    # Within one task, so that the redraw is sure to come after the selection.
    page.locator(".afbf-hurst .straight").evaluate(
        """(sketch, box) => {
            sketch.dispatchEvent(new KeyboardEvent("keydown", { key: "PageDown" }));
            box.focus();
            box.select();
        }""",
        box.element_handle(),
    )
    expect(box).to_have_value("0.5")
    page.keyboard.type("0,3")
    assert box.input_value() == "0,3"
    page.keyboard.press("Enter")
    expect(stat(page, "Hurst index")).to_have_text("0.30")


def test_recovery_draws_bands_over_the_sketch(page):
    page.get_by_label("Recover").check()
    expect(page.locator(".afbf-editor .band")).to_have_count(4)
    assert float(stat(page, "Apparent H").inner_text()) == pytest.approx(0.6, abs=0.03)
    page.get_by_label("Recover").uncheck()
    expect(page.locator(".afbf-editor .band")).to_have_count(0)


def test_a_model_is_opened_and_its_image_saved(page, tmp_path):
    field = afbf.Field([0.25, 0.75], [1, 2], 8)
    afbf.save_model(tmp_path / "model.json", field)
    page.locator(".afbf-toolbar input[type=file]").first.set_input_files(tmp_path / "model.json")
    expect(stat(page, "Hurst index")).to_have_text("0.25")
    image = np.load(io.BytesIO(saved(page, "NumPy")))
    np.testing.assert_allclose(image, afbf.simulate(field, 512, seed=1), atol=1e-4)
    press(page, "Copy as Python")
    expect(page.locator(".afbf-code pre:visible")).to_contain_text("values=[0.25, 0.75]")


@pytest.mark.parametrize("entry", ["Design, whole", "16-bit PNG"])
def test_what_is_saved_opens_as_it_was_seen(page, tmp_path, entry):
    press(page, "Patchwork")
    drag(page, '.afbf-painting [aria-label="The texture"]', (0.1, 0.5), (0.9, 0.5))
    settle(page)
    seen = shown(page)
    (tmp_path / "saved").write_bytes(saved(page, entry))
    for name in "Undo", "Sketch", "New seed":
        press(page, name)
    assert eventually(lambda: (shown(page) != seen).mean() > 0.5)
    page.locator(".afbf-toolbar input[type=file]").first.set_input_files(tmp_path / "saved")
    expect(page.get_by_role("heading", name="Patches")).to_be_visible()
    assert eventually(lambda: (shown(page) == seen).all())


def test_one_of_four_copies_takes_the_brush(page):
    press(page, "Patchwork")
    press(page, "C")
    press(page, "Picture")
    page.get_by_label("2 × 2 copies").check()
    page.keyboard.press("Escape")
    expect(canvas(page)).to_have_attribute("width", "1024")
    drag(page, '.afbf-painting [aria-label="The texture"]', (0.55, 0.6), (0.65, 0.6))
    with page.expect_download() as download:
        press(page, "Save maps")
    assert np.load(download.value.path())["labels"][[102, 400], 102].tolist() == [2, 0]
    for _ in range(2):
        press(page, "Undo")
    expect(canvas(page)).to_have_attribute("width", "512")


def test_the_brush_combs_the_fibres(page):
    press(page, "Paint")
    drag(page, '.afbf-painting [aria-label="The texture"]', (0.1, 0.9), (0.9, 0.1))
    with page.expect_download() as download:
        press(page, "Save maps")
    angle = np.load(download.value.path())["orientation"][256, 256]
    assert np.sin(2 * angle) == pytest.approx(1, abs=0.01)


def test_a_morph_plays_outside_the_history_and_is_saved_as_an_animation(page):
    press(page, "Morph")
    frames = page.get_by_label("Frames")
    for count in "5", "3":
        frames.fill(count)
        page.keyboard.press("Enter")
    expect(page.get_by_label("Frame, slider")).to_have_attribute("max", "2")
    press(page, "Play")
    expect(page.get_by_label("Frame", exact=True)).to_have_value("2")
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    page.keyboard.press("Control+z")
    expect(frames).to_have_value("5")
    page.keyboard.press("Control+y")
    expect(frames).to_have_value("3")
    with page.expect_download() as download:
        press(page, "GIF")
    with Image.open(download.value.path()) as animation:
        assert animation.n_frames == 4  # there and back


def test_a_cancelled_picture_is_dimmed_until_it_is_current(page):
    picture = canvas(page).locator("..")
    press(page, "Warp")
    press(page, "Picture")
    for side in "Width", "Height":
        page.get_by_label(f"{side} (px)").fill("4096")
        page.keyboard.press("Enter")
    press(page, "Cancel")
    expect(page.get_by_role("button", name="Resume")).to_be_visible()
    expect(picture).to_have_css("opacity", "0.45")
    for _ in range(3):
        press(page, "Undo")
    expect(picture).to_have_css("opacity", "1")
    expect(canvas(page)).to_have_attribute("height", "512")


def test_a_sketch_comes_back_from_analyze_at_its_scale_and_beside_its_region(page):
    press(page, "Analyze this")
    wait_for_page(page, "Analyze")
    expect(page.locator(".afbf-page:visible")).to_contain_text("Design, seed 1")
    press(page, "Open in Design")
    real = page.get_by_role("img", name="The real texture")
    expect(real).to_be_visible()
    expect(page.locator(".afbf-editor .target .band")).to_have_count(4)
    assert real.get_attribute("width") == canvas(page).get_attribute("width")
    assert real.bounding_box()["width"] == pytest.approx(
        canvas(page).bounding_box()["width"], abs=1
    )
    field = model(page)
    assert field.scale == 8 and field.topothesy.values.mean() == pytest.approx(1, rel=0.15)
    page.get_by_role("button", name="Dismiss", exact=False).first.click()
    expect(real).to_be_hidden()
