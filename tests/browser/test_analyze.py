"""The Analyze page in Chromium, with real mouse and key events."""

import json
import re
from itertools import pairwise

import numpy as np
import pytest
from playwright.sync_api import expect

import afbfcore as afbf
from afbfapp.cli.main import main
from afbfcore.study.file import read_study
from benchmarks import driver


class Analyze:
    def __init__(self, tab):
        self.tab, self.root = tab, tab.locator(".afbf-analyze")
        self.canvas = self.root.locator(".afbf-viewer canvas").first
        self.notices = self.root.locator(".afbf-notices")

    def button(self, name):
        return self.root.get_by_role("button", name=name, exact=True).locator("visible=true").first

    def field(self, label):
        return self.root.get_by_label(label, exact=True).locator("visible=true").first

    def type(self, label, value):
        self.field(label).fill(str(value))
        self.field(label).press("Enter")

    def figure(self, label):
        return self.root.locator(f'[role=group][aria-label="{label}"] .afbf-stat-value')

    def box(self):
        return [int(self.field(label).input_value()) for label in "xywh"]

    def on_screen(self, x, y):
        frame = self.canvas.bounding_box()
        t = json.loads(self.canvas.get_attribute("data-transform"))
        return frame["x"] + t["a"] * x + t["e"], frame["y"] + t["d"] * y + t["f"]

    def drag(self, *points, release=True, button="left"):
        first, *others = (self.on_screen(*point) for point in points)
        self.tab.mouse.move(*first)
        self.tab.mouse.down(button=button)
        for point in others:
            self.tab.mouse.move(*point, steps=3)
        if release:
            self.tab.mouse.up(button=button)

    def upload(self, path, where=".afbf-toolbar"):
        self.root.locator(f"{where} input[type=file]").first.set_input_files(path)

    def save(self, entry, path):
        self.root.locator(".afbf-toolbar button", has_text="Save").last.click()
        with self.tab.expect_download() as download:
            self.root.get_by_text(entry, exact=True).locator("visible=true").last.click()
        download.value.save_as(path)
        return path

    def fitted(self, region):
        expect(self.notices).to_contain_text(f"{region}Fitted over")
        driver.settle(self.tab)


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    """Rough on the left and smooth on the right, each 320 px wide."""
    halves = [afbf.simulate(afbf.Field(h), (640, 320), seed=1) for h in (0.25, 0.7)]
    path = tmp_path_factory.mktemp("scans") / "two halves.tif"
    afbf.write_image(path, np.hstack([(half - half.mean()) / half.std() for half in halves]))
    return path


@pytest.fixture(scope="module")
def visitor(visit):
    page = Analyze(visit("Analyze", size=(1280, 720)))
    page.fitted("Region 1")
    return page


@pytest.fixture
def page(visitor, scan):
    """The scan alone, uploaded, with one region in its rough half."""
    visitor.button("Study").click()
    visitor.button("New study").click()
    expect(visitor.root).to_contain_text("CBIS-DDSM")
    visitor.button("Estimates").click()
    visitor.upload(scan)
    expect(visitor.root).to_contain_text(scan.name)
    for label, value in zip("whxy", (160, 160, 40, 40), strict=True):
        visitor.type(label, value)
    visitor.fitted("Region 1")
    return visitor


def test_it_opens_with_results_and_fits_a_small_screen(visitor):
    expect(visitor.figure("Mean β")).to_contain_text("0.")
    expect(visitor.root.locator(".afbf-stat:visible")).to_have_count(5)
    assert visitor.root.get_by_role("img", name="Resynthesis").bounding_box()["width"] > 290
    expect(visitor.root.get_by_role("img", name="Resynthesis")).to_be_visible()
    expect(visitor.notices.locator("p").first).to_be_in_viewport(ratio=1)
    overflow = "([e = document.documentElement]) => [e.scrollWidth, e.scrollHeight]"
    assert visitor.tab.evaluate(overflow, []) == [1280, 720]


def test_a_button_with_only_an_icon_has_a_name(visitor):
    for name in "Undo", "Redo", "Remove the region":
        expect(visitor.button(name)).to_be_visible()


def test_escape_closes_a_fold_from_one_of_its_boxes(visitor):
    visitor.button("Study").click()
    visitor.field("Title").press("Escape")
    expect(visitor.field("Title")).to_be_hidden()


def test_estimates_follow_a_drag_and_end_as_on_the_command_line(page, scan, tmp_path, capsys):
    page.button("Indices").click()
    expect(page.figure("Apparent H")).to_contain_text("0.2")
    page.drag((120, 120), (480, 300), release=False)
    expect(page.notices).to_contain_text("Preview")
    expect(page.figure("Apparent H")).to_contain_text(re.compile(r"0\.[67]"))
    page.tab.mouse.up()
    expect(page.notices).not_to_contain_text("Preview")
    assert page.box() == pytest.approx([400, 220, 160, 160], abs=2)
    saved = page.save("This region's results (JSON)", tmp_path / "result.json")
    main(["analyze", str(scan), "--roi", ",".join(map(str, page.box())), "--json"])
    printed, shown = json.loads(capsys.readouterr().out), json.loads(saved.read_text())
    assert shown["hurst"] == pytest.approx(printed["hurst"], abs=1e-6)
    expect(page.figure("Hurst index")).to_have_text(f"{printed['hurst_index']:.2f}")
    expect(page.figure("Mean β")).to_have_text(f"{printed['mean_hurst']:.2f}")


def test_zoom_window_keys_and_bad_input(page, tmp_path):
    before = page.figure("Mean β").inner_text()
    level = page.field("Level").input_value()
    grey = "c => c.getContext('2d').getImageData(c.width / 2 + 30, c.height / 2, 1, 1).data[0]"
    bright = page.canvas.evaluate(grey)
    page.drag((500, 400), (520, 500), button="right")
    expect(page.field("Level")).not_to_have_value(level)
    page.tab.wait_for_function(f"c => ({grey})(c) < {bright}", arg=page.canvas.element_handle())
    anchor, fitted = page.on_screen(200, 200), page.canvas.get_attribute("data-transform")
    page.tab.mouse.move(*anchor)
    page.tab.mouse.wheel(0, -300)
    expect(page.canvas).not_to_have_attribute("data-transform", fitted)
    assert page.on_screen(200, 200) == pytest.approx(anchor, abs=2)

    (tmp_path / "notes.png").write_text("These are no pixels.")
    page.upload(tmp_path / "notes.png")
    expect(page.root.locator(".afbf-error")).to_contain_text("Cannot read notes.png")
    page.type("x", 600)
    expect(page.root.locator(".afbf-error")).to_contain_text("runs off the image")
    expect(page.figure("Mean β")).to_have_text(before)

    page.drag((200, 200), (150, 120))  # the corner's handle, while zoomed
    assert driver.eventually(lambda: page.box() == pytest.approx([40, 40, 110, 80], abs=1))
    page.fitted("Region 1")
    page.canvas.press("ArrowRight")
    expect(page.field("x")).not_to_have_value("40")
    page.tab.keyboard.press("Control+z")
    expect(page.field("x")).to_have_value("40")
    page.type("h", 4)
    expect(page.notices).to_contain_text("small")


def test_typing_is_never_overwritten_misread_or_refused_unseen(page):
    keys, error = page.tab.keyboard, page.root.locator(".afbf-error")
    page.button("Settings").click()
    page.field("Pixel width (mm)").focus()
    keys.type("0.04")
    keys.press("Tab")
    expect(page.field("Pixel height (mm)")).to_have_value("0.04")
    keys.type("0,0")
    page.fitted("Region 1")
    keys.type("5")
    keys.press("Tab")
    page.fitted("Region 1")
    expect(page.root).to_contain_text("0.04 × 0.05 mm pixels")
    keys.press("Control+z")
    expect(page.field("Pixel height (mm)")).to_have_value("0.04")
    keys.press("Escape")

    page.field("w").select_text()
    keys.type("15,5")
    page.button("Place the region in the densest tissue").click(delay=50)
    driver.settle(page.tab)
    expect(error).to_contain_text("not 15.5")


def test_the_scale_range_is_dragged_on_the_spectrum(page):
    page.button("Fit").click()
    handles = page.root.locator(".afbf-cell", has_text="Spectrum").locator(".object_grp")
    expect(handles).to_have_count(2)
    driver.settle(page.tab)
    automatic = float(page.field("Coarsest scale (px)").get_attribute("placeholder"))
    frame = handles.last.bounding_box()
    x, y = frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2
    page.tab.mouse.move(x, y)
    page.tab.mouse.down()
    page.tab.mouse.move(x - 120, y, steps=4)
    page.tab.mouse.up()
    expect(page.field("Coarsest scale (px)")).not_to_have_value("")
    coarsest = page.field("Coarsest scale (px)").input_value()
    assert float(coarsest) < 0.7 * automatic
    expect(page.notices).to_contain_text(f"to {coarsest} px")


def test_two_sides_are_compared_by_keyboard(page, scan, tmp_path):
    def press(control, *keys):
        control.focus()
        for key in keys:
            page.tab.keyboard.press(key)

    np.save(tmp_path / "other side.npy", np.fliplr(afbf.read_image(scan).pixels))
    page.type("Path on the server", tmp_path / "other side.npy")
    page.fitted("Region 2")
    for label, value in zip("whxy", (160, 160, 440, 40), strict=True):
        page.type(label, value)
    press(page.field("beside"), "ArrowDown")
    expect(page.root.locator(".afbf-image-panel select").first).to_contain_text("other side.npy")
    press(page.button("Flatten"), "Tab", "ArrowRight", "Enter", "Tab")
    expect(page.button("Draw a rectangle")).to_have_attribute("aria-pressed", "true")
    expect(page.canvas).to_be_focused()
    page.button("Move: drag a region, or drag beside it to pan").click()
    press(page.field("Mirror"), "Space")
    press(page.canvas, "F6", "F6", "Tab", "Tab", "Tab", "Tab", "Enter")
    expect(page.root.locator(".afbf-viewer-caption").last).to_have_text("Image 2, mirrored")
    expect(page.root.locator(".afbf-verdict")).to_contain_text("Chance can explain")
    expect(page.figure("Δ Orientation")).to_have_text("+0°")
    press(page.canvas, "ArrowDown")
    page.fitted("Region 1")
    press(page.canvas, "Enter")
    page.fitted("Region 3")


def test_a_figure_keeps_the_focus_when_its_value_changes(page):
    card = page.root.locator('[role=group][aria-label="Mean β"]')
    before = card.inner_text()
    page.type("x", 400)
    card.focus()
    expect(card).not_to_have_text(before, use_inner_text=True)
    page.fitted("Region 1")
    expect(card).to_be_focused()


def test_a_whole_review(page, scan, tmp_path):
    page.button("Brush pixels out of the mask").click()
    page.drag((20, 600), (300, 600))
    page.button("Draw an ellipse").click()
    page.drag((380, 40), (600, 240))
    page.fitted("Region 2")
    page.button("Draw a free shape").click()
    page.drag((40, 300), (260, 280), (280, 480), (60, 500))
    page.fitted("Region 3")
    page.button("Maps").click()
    page.field("Map").select_option(label="Apparent H")
    expect(page.root.locator(".afbf-viewer-legend").first).to_contain_text("Apparent H")
    page.tab.mouse.click(*page.on_screen(450, 420))
    page.fitted("Region 4")
    assert page.box() == pytest.approx([386, 356, 128, 128], abs=2)

    page.field("Keep waves above (px), slider").press("ArrowRight")
    expect(page.root).to_contain_text("keeping waves above 125 px")
    page.button("Regions").click()
    page.type("Name", "<b>Smooth</b>")
    expect(page.root.locator(".afbf-region-table")).to_contain_text("<b>Smooth</b>")
    page.button("Compare").click()
    page.field("with").select_option(label="Region 1 · Image")
    expect(page.root.locator(".afbf-verdict")).to_contain_text("differ by more than chance")
    difference = page.figure("Δ Mean β").inner_text()
    assert float(difference) == pytest.approx(0.45, abs=0.15)

    (image,) = read_study(page.save("Study", tmp_path / "case.afbf")).images
    kinds = [region.outline.kind for region in image.regions]
    assert kinds == ["rectangle", "ellipse", "free", "rectangle"]
    assert image.mask[600, [150, 500]].tolist() == [False, True]

    expect(page.tab.locator("[data-unkept]")).to_have_count(0)
    page.tab.reload()
    driver.wait_for_page(page.tab, "Analyze")
    page.fitted("<b>Smooth</b>")
    expect(page.field("Keep waves above (px)")).to_have_value("125")
    expect(page.field("Keep waves above (px), slider")).to_have_value("1")
    report = page.save("Report (HTML)", tmp_path / "report.html").read_text(encoding="utf-8")
    for expected in "&lt;b&gt;Smooth&lt;/b&gt;", "Region 3", difference, "map window 64 px":
        assert expected in report
    assert "two halves" not in report


# At each frame: the twin, the plots and the layout.
_FILM = """(root) => {
    const twin = root.querySelector('canvas[aria-label="Resynthesis"]');
    const lines = () => [...root.querySelectorAll(".afbf-polar .line")];
    window.film = [];
    const note = () => film.push({
        twin: twin.dataset.frame,
        plot: lines().map((line) => line.getAttribute("d")).join(),
        blank: twin.style.visibility === "hidden",
        place: JSON.stringify(twin.getBoundingClientRect()),
    });
    // It is heard after all else that a frame does, and before the frame is painted.
    const shutter = document.body.appendChild(document.createElement("div"));
    new ResizeObserver(note).observe(shutter);
    const tick = () => {
        shutter.style.cssText = `position: fixed; height: 1px; width: ${1 + (film.length % 2)}px`;
        window.filming = requestAnimationFrame(tick);
    };
    tick();
}"""


def test_the_twin_changes_with_the_plots_and_never_blanks_or_moves(page):
    page.drag((120, 120), (130, 130), release=False)
    driver.settle(page.tab)
    page.root.evaluate(_FILM)
    for x in range(150, 450, 60):
        page.tab.mouse.move(*page.on_screen(x, 200), steps=4)
        assert driver.eventually(lambda x=x: abs(page.box()[0] - (x - 80)) <= 2)
    page.tab.mouse.up()
    page.fitted("Region 1")
    film = page.tab.evaluate("cancelAnimationFrame(filming), film")
    assert len({frame["twin"] for frame in film}) > 4
    assert len({frame["place"] for frame in film}) == 1
    assert not any(frame["blank"] for frame in film)
    for before, after in pairwise(film):
        assert (before["twin"] == after["twin"]) == (before["plot"] == after["plot"])


def test_an_address_builds_its_own_page_and_no_other(visitor):
    expect(visitor.tab.locator(".afbf-page")).to_have_count(1)


def test_another_visitor_turns_to_a_page_of_their_own_by_its_address_and_back(page, scan, visit):
    tab = visit("Design")
    tab.evaluate("location.hash = '#analyze'")
    driver.wait_for_page(tab, "Analyze")
    expect(Analyze(tab).root).to_contain_text("CBIS-DDSM")
    driver.settle(tab)
    expect(Analyze(tab).root).not_to_contain_text(scan.name)
    tab.go_back()
    driver.wait_for_page(tab, "Design")
    driver.leave(tab)


def test_undo_halfway_puts_a_drag_back_and_other_keys_leave_it_alone(page):
    page.drag((120, 120), (480, 300), release=False)
    expect(page.field("x")).not_to_have_value("40")
    page.tab.keyboard.press("Control+z")
    expect(page.field("x")).to_have_value("40")
    page.tab.mouse.up()

    def cursor_at(*place):
        page.tab.mouse.move(*page.on_screen(*place), steps=2)
        return page.canvas.evaluate("canvas => canvas.style.cursor")

    assert driver.eventually(lambda: cursor_at(120, 120) == "move")
    assert cursor_at(480, 300) == "grab"

    page.fitted("Region 1")
    page.drag((120, 120), (480, 300), release=False)
    for key in "Delete", "Enter", "n", "ArrowLeft":
        page.tab.keyboard.press(key)
    page.tab.mouse.up()
    page.fitted("Region 1")
    assert page.box() == pytest.approx([400, 220, 160, 160], abs=2)
    expect(page.root.locator(".afbf-error")).to_have_count(0)


def test_the_lamp_is_dragged_turned_by_keys_and_typed(page):
    dial, box, mouse = (
        page.field("Light from (°), dial"),
        page.field("Light from (°)"),
        page.tab.mouse,
    )
    frame = dial.bounding_box()
    x, y = frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2
    mouse.move(x + 20, y)
    mouse.down()
    mouse.move(x - 60, y - 60, steps=4)
    expect(page.notices).to_contain_text("Preview")
    mouse.up()
    expect(box).to_have_value("135")
    page.fitted("Region 1")
    page.tab.keyboard.press("Control+z")
    expect(dial).to_have_attribute("aria-valuetext", "none")
    page.type("Light from (°)", "-10")
    expect(dial).to_have_attribute("aria-valuetext", "350°")
    for key, text in ("Shift+ArrowUp", "5"), ("ArrowLeft", "4"), ("a", "auto"), ("Delete", ""):
        dial.press(key)
        expect(box).to_have_value(text)
