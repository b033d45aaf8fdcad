"""A short pass of the four pages in Firefox. The tests run in order."""

import re

import pytest

import afbfcore as afbf
from benchmarks.driver import eventually
from tests.browser.firefox import CONTROL, ENTER, firefox

HURST = '[aria-label="Hurst index"] .afbf-stat-value'
LISTEN = """window.errors = [];
    addEventListener("error", ({ message }) => errors.push(message));
    addEventListener("unhandledrejection", ({ reason }) => errors.push(String(reason)));"""


@pytest.fixture(scope="module")
def opened(server, tmp_path_factory):
    with firefox(tmp_path_factory.mktemp("firefox")) as fox:
        fox.resize(1280, 720)
        fox.do("Navigate", url=server.url)
        fox.script(LISTEN)
        yield fox
        fox.do("Navigate", url="about:blank")


@pytest.fixture
def fox(opened):
    yield opened
    assert not opened.script("return window.errors")
    assert opened.read("html", "scrollWidth") == 1280 and opened.read("html", "scrollHeight") == 720


def test_design_takes_a_drag_undo_and_an_upload_and_gives_a_download(fox, tmp_path):
    fox.click("button", "Clouds")
    fox.find(HURST, "0.60")
    fox.drag(".afbf-hurst .straight", (0.5, 0.5), (0.5, 0.7))
    assert eventually(lambda: fox.read(HURST) != "0.60")
    fox.press(CONTROL, "z")
    fox.find(HURST, "0.60")
    afbf.save_model(tmp_path / "mine.json", afbf.Field(0.77))
    fox.type("input[type=file]", str(tmp_path / "mine.json"))
    fox.find(HURST, "0.77")
    fox.click("button[aria-label=Save]")
    fox.click("[role=menuitem]", "Model")
    assert eventually(lambda: [path for path in fox.downloads.glob("*.json") if path.read_text()])
    assert afbf.load_model(next(fox.downloads.glob("*.json"))).field == afbf.Field(0.77)


def test_analyze_follows_a_drag_and_a_typed_number(fox):
    fox.click("[role=tab]", "Analyze")
    fox.find(".afbf-notices", "Fitted over")
    top = fox.read("input[aria-label=y]", "value")
    fox.drag(".afbf-viewer canvas", (0.4, 0.42), (0.4, 0.52))
    assert eventually(lambda: fox.read("input[aria-label=y]", "value") != top)
    fitted = fox.read(".afbf-notices")
    fox.click("input[aria-label=w]")
    fox.press(CONTROL, "a")
    fox.press(*"128", ENTER)
    assert eventually(lambda: fox.read(".afbf-notices") != fitted)


def test_collection_selects_by_a_drag(fox):
    fox.click("[role=tab]", "Collection")
    fox.find('.afbf-scatter canvas[data-points="36"]')
    fox.drag(".afbf-scatter canvas", (0.45, 0.01), (0.99, 0.95))
    fox.find('.afbf-scatter canvas[data-selected]:not([data-selected="0"])')


def test_surface_follows_a_slider(fox):
    """With no display, Firefox has no WebGL to draw the mesh with."""
    fox.click("[role=tab]", "Surface")
    fox.find(".afbf-surface .afbf-stat-value", "true 0.5")
    fox.drag(".afbf-surface-sliders [type=range]", (0.5, 0.5), (0.78, 0.5))
    assert eventually(lambda: re.search(r"true 0\.[6-9]", fox.read(".afbf-surface .afbf-stat")))


def test_the_work_comes_back_after_a_reload(fox):
    fox.click("[role=tab]", "Design")
    fox.find(HURST)
    fox.do("Refresh")
    fox.find(HURST, "0.77")
