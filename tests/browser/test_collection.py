"""The Collection page in Chromium, with real mouse and keyboard events. The tests run in order."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import afbfcore as afbf
from afbfapp.samples import FOLDER
from afbfcore import collection
from benchmarks.driver import eventually, settle, wait_for_page
from benchmarks.speed_collection import write_cohort


@pytest.fixture(scope="module")
def page(visit):
    return visit("Collection", size=(1280, 720))


def press(page, name):
    page.get_by_role("button", name=re.compile(rf"^\W*{name}$")).locator("visible=true").click()


def open_path(page, path):
    page.get_by_placeholder("or a folder or table").fill(str(path))
    page.keyboard.press("Enter")


def plot(page):
    return page.locator(".afbf-scatter canvas")


def drag(page, start, end):
    box = plot(page).bounding_box()
    for action, (across, down) in (page.mouse.down, start), (page.mouse.up, end):
        page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"], steps=3)
        action()


def fits_the_window(page):
    """Given time, since plots take their new size a frame after the window does."""
    fits = """[...document.querySelectorAll(".afbf-collection :is(.afbf-card, .afbf-toolbar > *)")]
        .map((node) => node.getBoundingClientRect())
        .every(({ right, bottom }) => right <= innerWidth && bottom <= innerHeight)"""
    return eventually(lambda: page.evaluate(fits))


def test_it_opens_on_the_samples_and_a_drag_selects_everywhere(page):
    expect(plot(page)).to_have_attribute("data-points", "36")
    press(page, "ribbed")
    expect(page.locator(".afbf-strip b")).to_have_text(["paper-ribbed.png"] * 6)
    expect(page.locator('.afbf-grid [aria-selected="true"]')).to_have_count(6)
    across = page.get_by_role("combobox", name="Across")
    expect(across).to_have_value("Mean β")
    across.select_option(label="Apparent H")
    expect(page.locator(".afbf-grid-head button").nth(1)).to_have_text("Apparent H")
    drag(page, (0.45, 0.005), (0.995, 0.95))  # the smooth half: no paper is there
    expect(page.locator(".afbf-strip b").first).to_contain_text("mammogram")
    assert "paper" not in page.locator(".afbf-strip").inner_text()
    assert fits_the_window(page)
    across.select_option(label="Mean β")
    expect(page.locator(".afbf-grid-head button").nth(1)).to_have_text("Mean β")


def test_keys_and_shift_clicks_select_points(page):
    plot(page).press("Escape")
    expect(plot(page)).to_have_attribute("data-selected", "0")
    page.mouse.move(0, 0)
    for key in "+", "-", "ArrowLeft", "Space":
        plot(page).press(key)
    expect(plot(page)).to_have_attribute("data-selected", "1")
    ring = page.locator(".afbf-scatter .afbf-ring").bounding_box()
    page.keyboard.down("Shift")
    page.mouse.click(ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2)
    page.keyboard.up("Shift")
    expect(plot(page)).to_have_attribute("data-selected", "0")


def test_ctrl_z_takes_back_a_choice_of_axis(page):
    up = page.get_by_role("combobox", name="Up")
    up.select_option(label="Index I")
    expect(page.locator(".afbf-grid-head button").nth(2)).to_have_text("Index I")
    page.locator(".afbf-grid").press("Control+z")
    expect(page.locator(".afbf-grid-head button").nth(2)).to_have_text("Index A₂")
    expect(up).to_have_value("Index A₂")


def test_a_click_on_a_point_opens_it_in_analyze_with_the_same_number(page):
    plot(page).press("ArrowRight")
    tip = page.locator(".afbf-scatter .afbf-tip")
    expect(tip).to_be_visible()
    hurst = re.search(r"Mean β: ([\d.]+)", tip.inner_text())[1]
    ring = page.locator(".afbf-scatter .afbf-ring").bounding_box()
    page.mouse.click(ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2)
    wait_for_page(page, "Analyze")
    shown = page.get_by_role("group", name="Mean β").locator(".afbf-stat-value").first
    expect(shown).to_have_text(hurst)
    page.locator(".afbf-top-bar").get_by_text("Collection").click()


def test_an_uploaded_unknown_finds_its_paper(page, tmp_path):
    sheet = afbf.read_image(FOLDER / "paper-ribbed.png").pixels
    afbf.write_image(tmp_path / "print.png", np.rot90(sheet[-128:, :128]))
    press(page, "Papers")
    verdict = page.locator(".afbf-answer h3")
    expect(verdict).to_have_text("Closest match: fibrous")
    with page.expect_file_chooser() as chooser:
        press(page, "Unknown…")
    chooser.value.set_files(tmp_path / "print.png")
    expect(verdict).to_have_text("No close match")
    page.get_by_label("Distance").select_option(label="Spectrum, any rotation")
    expect(verdict).to_have_text("Closest match: ribbed")
    expect(page.locator(".afbf-why")).to_contain_text("a turn of")
    expect(page.locator(".afbf-pair img")).to_have_count(2)
    expect(page.locator(".afbf-matches img")).to_have_count(5)
    page.locator(".afbf-matrix canvas").hover(position={"x": 2, "y": 2})
    expect(page.locator(".afbf-matrix .afbf-tip")).to_contain_text("perfect")
    for _ in range(6):  # along the first row, to the next sheet
        page.locator(".afbf-matrix canvas").press("ArrowRight")
    expect(page.locator(".afbf-matrix .afbf-tip")).to_contain_text("paper-ribbed")
    assert fits_the_window(page)

    press(page, "Save")
    with page.expect_download() as download:
        page.get_by_role("menuitem", name="Reference library").click()
    assert len(collection.load_library(download.value.path()).references) == 24


def test_ten_thousand_rows_sort_scroll_and_answer_the_keyboard(page, tmp_path):
    cohort = write_cohort(tmp_path, 10_000)
    press(page, "Explore")
    open_path(page, cohort)
    expect(plot(page)).to_have_attribute("data-points", "10000")
    page.locator(".afbf-grid-head").get_by_text("Apparent H").click()
    expect(page.locator('[aria-sort="ascending"]')).to_have_text("Apparent H")
    page.locator(".afbf-grid").press("End")
    greatest = collection.read_results(cohort).table["apparent_h"].max()
    expect(page.locator('.afbf-grid [aria-selected="true"]')).to_contain_text(f"{greatest:.3f}")
    page.keyboard.press("Shift+ArrowUp")
    expect(plot(page)).to_have_attribute("data-selected", "2")
    assert page.locator('.afbf-grid [role="row"]').count() < 40


def test_a_contact_sheet_excludes_and_moves_rows_by_keyboard(page):
    press(page, "Review")
    sheet, chosen = page.get_by_role("listbox"), page.locator('.afbf-tiles [aria-selected="true"]')
    sheet.press("End")
    expect(chosen).to_have_attribute("aria-posinset", "10000")
    expect(chosen.locator("image")).to_be_visible()
    assert page.locator(".afbf-tiles > div").count() < 60 and fits_the_window(page)
    page.keyboard.press("x")
    page.keyboard.type("A fold")
    page.keyboard.press("Enter")
    expect(chosen).to_contain_text("Excluded: A fold")
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("Enter")
    wait_for_page(page, "Analyze")
    left = page.get_by_role("spinbutton", name="x", exact=True)
    expect(left).to_have_value("128")
    left.fill("100")
    press(page, "Move the row here")
    expect(chosen).to_contain_text("moved at 100, 0")
    expect(page.get_by_text("1 excluded · 1 moved")).to_be_visible()
    for key in "b", "ArrowRight", "i":
        page.keyboard.press(key)
    expect(page.locator(".afbf-tiles > div").nth(-2)).to_contain_text("tile at 128, 0")
    expect(chosen).to_contain_text("tile at 192, 0")


def test_the_two_studies_of_a_cohort_fit_the_window(page):
    press(page, "Left and right")
    expect(page.get_by_text("5,000 patients with both sides")).to_have_count(3)
    assert fits_the_window(page)
    press(page, "Lesions")
    expect(page.locator(".afbf-auc")).to_contain_text("Brightness alone")
    settle(page)
    assert fits_the_window(page)
    page.set_viewport_size({"width": 1024, "height": 768})
    page.wait_for_function("innerWidth === 1024")
    assert fits_the_window(page)
    expect(page.locator(".afbf-error")).to_have_count(0)


def test_groups_are_compared_drawn_and_reported(page, tmp_path):
    press(page, "Groups")
    open_path(page, write_cohort(tmp_path, 120))
    expect(page.get_by_text("60 subjects and 120 regions")).to_be_visible()
    page.get_by_label("By", exact=True).select_option(label="Side")
    expect(page.locator(".afbf-study h3").first).to_contain_text("between left and right")
    page.locator(".afbf-group-names input").fill("right = R, left")
    page.keyboard.press("Enter")
    expect(page.locator(".afbf-x-names span")).to_have_text(["R", "left"])
    assert fits_the_window(page)
    press(page, "Repeatability")
    expect(page.get_by_text("Which quantities repeat")).to_be_visible()
    assert fits_the_window(page)
    press(page, "Save")
    with page.expect_download() as download:
        page.get_by_role("menuitem", name="Report of the study (HTML)").click()
    assert "Bland" in download.value.path().read_text(encoding="utf-8")
