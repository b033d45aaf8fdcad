import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import afbfcore as afbf
from afbfcore import surfaces
from benchmarks.driver import settle


@pytest.fixture(scope="module")
def page(visit):
    return visit("Surface", size=(1280, 720))


def view(page):
    """The canvas itself, once the browser has painted it."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.locator(".afbf-mesh-stage canvas").evaluate("(canvas) => canvas.toDataURL()")


def wait_for_another_view(page, before):
    page.wait_for_function(
        "(before) => document.querySelector('.afbf-mesh-stage canvas').toDataURL() !== before",
        arg=before,
        polling=100,
    )


def hold_and_move(page, target, right):
    box = target.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + right, y, steps=3)


def hurst(page):
    return page.get_by_role("group", name="Hurst index H").locator(".afbf-stat-value")


def test_it_opens_with_three_views_and_needs_no_network_or_scrolling(page, server):
    expect(hurst(page)).to_contain_text("true 0.5")
    with page.expect_download() as download:
        page.get_by_role("button", name="Save this view").click()
    pixels = np.asarray(Image.open(io.BytesIO(download.value.path().read_bytes())))
    rows, columns, _ = pixels.shape
    for down, across in (1 / 2, 1 / 3), (1 / 4, 5 / 6), (3 / 4, 5 / 6):
        assert pixels[int(down * rows), int(across * columns), 3] == 255
    fetched = page.evaluate("performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert all(name.startswith((server.address, "blob:", "data:")) for name in fetched)
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")


def test_mouse_and_keys_turn_the_view(page):
    start = view(page)
    hold_and_move(page, page.locator(".afbf-mesh-pane").first, 60)
    page.mouse.up()
    assert view(page) != start
    page.keyboard.press("0")
    assert view(page) == start
    page.keyboard.press("ArrowLeft")
    assert view(page) != start


def test_the_surface_follows_the_slider_while_it_is_held_and_ctrl_z_brings_it_back(page):
    start = view(page)
    hold_and_move(page, page.locator(".afbf-surface-sliders [type=range]").first, -50)
    wait_for_another_view(page, start)
    page.mouse.up()
    expect(hurst(page)).not_to_contain_text("true 0.5")
    page.keyboard.press("Control+z")
    expect(hurst(page)).to_contain_text("true 0.5")
    settle(page)
    assert view(page) == start


def test_the_band_is_dragged_and_typed(page):
    first, last = page.locator(".afbf-surface-band input").all()
    hold_and_move(page, page.locator(".afbf-page:visible .object_grp").last, -80)
    page.mouse.up()
    expect(last).not_to_have_value("1400")
    assert 300 < int(last.input_value()) < 1000
    first.fill("100")
    first.press("Enter")
    expect(page.get_by_text(f"Modes 100–{last.input_value()}")).to_be_visible()
    page.get_by_title("Use the default band").press("Enter")
    expect(last).to_have_value("1400")
    page.keyboard.press("Control+z")
    expect(first).to_have_value("100")
    page.keyboard.press("Control+y")
    expect(first).to_have_value("70")


def test_an_upload_is_measured_and_its_reference_saved(page, tmp_path):
    rough = surfaces.simulate_surface(*surfaces.sphere(subdivisions=3), hurst=0.6, seed=1)
    afbf.write_mesh(tmp_path / "open.ply", rough.vertices, rough.faces[1:])
    afbf.write_mesh(tmp_path / "lh.pial", *rough)
    upload = page.locator(".afbf-page:visible input[type=file]")
    upload.set_input_files(tmp_path / "open.ply")
    expect(page.get_by_text("The mesh is open")).to_be_visible()
    upload.set_input_files(tmp_path / "lh.pial")
    expected = surfaces.estimate_hurst(*afbf.read_mesh(tmp_path / "lh.pial"))
    expect(hurst(page)).to_have_text(f"{expected.hurst:.3f}")
    settle(page)
    page.get_by_role("button", name="Save", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("menuitem", name="Reference").click()
    assert np.allclose(afbf.read_mesh(download.value.path())[0], expected.reference, atol=1e-6)
