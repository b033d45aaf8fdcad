"""The Design page on a touch screen of 1024 × 768."""

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks import driver
from tests.browser.test_design import model, press, stat

# Words that an ellipsis or an edge cuts, or that run out of their card.
CUT = """(page) => [...page.querySelectorAll(".afbf-card *")]
    .filter((el) => el instanceof HTMLElement && el.textContent.trim())
    .filter((el) => el.checkVisibility({ visibilityProperty: true }))
    .filter((el) => !el.closest(".afbf-brief, .afbf-help, select") && !el.querySelector("*:not(i)"))
    .filter((el) => el.scrollWidth > el.clientWidth + 1 || el.getBoundingClientRect().right
        > el.closest(".afbf-card").getBoundingClientRect().right)
    .map((el) => el.textContent)"""


@pytest.fixture(scope="module")
def opened(browser, server):
    context = browser.new_context(viewport={"width": 1024, "height": 768}, has_touch=True)
    context.set_default_timeout(driver.PATIENCE_SECONDS * 1000)
    page = context.new_page()
    page.goto(server.url)
    driver.wait_for_page(page, "Design")
    yield page
    driver.leave(page)


@pytest.fixture
def page(opened):
    press(opened, "Clouds")
    expect(stat(opened, "Hurst index")).to_have_text("0.60")
    return opened


def centres(page, selector):
    return np.array(
        page.locator(".afbf-hurst").evaluate(
            """(card, selector) => [...card.querySelectorAll(selector)]
                .map((el) => el.getBoundingClientRect())
                .map(({ x, y, width, height }) => [x + width / 2, y + height / 2])""",
            selector,
        )
    )


def swipe(page, start, way):
    session = page.context.new_cdp_session(page)
    for kind, share in ("Start", 0), ("Move", 0.3), ("Move", 0.6), ("Move", 1), ("End", None):
        places = [] if share is None else [start + share * np.array(way)]
        touches = [{"x": float(x), "y": float(y)} for x, y in places]
        session.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})
    session.detach()


def test_a_tap_off_the_plot_or_near_an_edge_changes_nothing(page):
    before, markers = model(page), centres(page, ".edge")
    polar = page.locator(".afbf-hurst .polar").bounding_box()
    corner = np.array([polar["x"], polar["y"]])
    near = [markers[[0, 4]] + way for way in [(8, 0), (-8, 0), (16, 2), (8, -10), (0, 0)]]
    places = [centres(page, "svg text, .stripes"), *near, [corner + 6]]
    for x, y in [*np.concatenate(places), *centres(page, ".polar")]:
        page.touchscreen.tap(x, y)
    swipe(page, markers[4] + (8, 8), (3, -3))  # no finger keeps quite still
    assert model(page) == before


def test_a_tap_in_the_plot_sets_its_step(page):
    (x, y), floor = centres(page, ".straight .dot")[2], centres(page, ".edge")[0, 1] - 3.5
    page.touchscreen.tap(x, (y + floor) / 2)
    assert model(page).hurst.values == pytest.approx([0.6, 0.6, 0.3, *[0.6] * 5], abs=0.02)


def test_a_finger_takes_an_edge_from_the_side(page):
    markers = centres(page, ".edge")
    swipe(page, markers[4] + (12, 5), ((markers[5, 0] - markers[4, 0]) / 2, 0))
    hurst = model(page).hurst
    assert np.degrees(hurst.edges[4]) == pytest.approx(11.25, abs=1) and (hurst.values == 0.6).all()


def test_a_finger_takes_a_step_down_to_its_bound_and_up_again(page):
    swipe(page, centres(page, ".straight .dot")[2], (0, 90))
    expect(stat(page, "Hurst index")).to_have_text("0.01")
    swipe(page, centres(page, ".straight .dot")[2], (0, -50))
    assert model(page).hurst.values[2] > 0.3


def test_nothing_is_cut(page):
    design = page.locator(".afbf-design")
    page.get_by_label("Recover").check()
    expect(design).to_contain_text("at pixel scales")
    assert page.locator(".afbf-design > .afbf-toolbar").bounding_box()["height"] < 40
    for name in "Features", "Paint", "Patchwork", "Warp", "Morph", "Sketch":
        press(page, name)
        driver.settle(page)
        assert design.evaluate(CUT) == [], name


def test_cancel_is_whole_beside_a_long_caption(page):
    """The work and the caption are staged, since real work would end at a time of its own."""
    gap = page.locator(".afbf-design .afbf-status").evaluate(
        """(line) => {
            const caption = line.querySelector(".widget-html-content");
            const work = line.querySelector(".afbf-working");
            const [words, style] = [caption.textContent, work.style.cssText];
            caption.textContent += " · turning bands · outer scale 40 px · grain · blur · noise";
            Object.assign(work.style, { display: "flex", animation: "none" });
            const box = (selector) => line.querySelector(selector).getBoundingClientRect();
            const gap = box(".afbf-link").left - box(".afbf-working button").right;
            [caption.textContent, work.style.cssText] = [words, style];
            return gap;
        }"""
    )
    assert gap >= 0
