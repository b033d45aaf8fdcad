"""The application in Chromium: first figure, mouse move to new texture, memory over many drags."""

from __future__ import annotations

import statistics
import time

import numpy as np
import psutil
from playwright.sync_api import Page

from benchmarks import driver
from benchmarks.harness import print_table

_STEPS = 16
_TEXTURE = ".afbf-page canvas[data-frame]"

# Timed inside the browser, from the event to the animation frame that shows the new picture.
_STOPWATCH = f"""() => {{
    window.delays = [];
    addEventListener("pointermove", (event) => {{ window.movedAt = event.timeStamp; }}, true);
    new MutationObserver(() => requestAnimationFrame(
        () => window.delays.push(performance.now() - window.movedAt)
    )).observe(document.querySelector("{_TEXTURE}"), {{ attributeFilter: ["data-frame"] }});
}}"""


def _first_figure(page: Page, url: str) -> float:
    start = time.perf_counter()
    page.goto(url)
    page.locator(_TEXTURE).wait_for()
    page.locator(".afbf-hurst .curve").first.wait_for()
    return time.perf_counter() - start


def _place(page: Page, across: float, down: float) -> tuple[float, float]:
    box = page.locator(".afbf-hurst .straight").bounding_box()
    assert box
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def _move_delays(page: Page, moves: int) -> list[float]:
    """Each move waits for its picture, so that none is skipped."""
    x, y = _place(page, 0.5, 0.4)
    page.mouse.move(x, y)
    page.mouse.down()
    driver.settle(page)
    page.evaluate(_STOPWATCH)
    for move in range(moves):
        page.mouse.move(x, y + 3 + move % 10 * 3)
        page.wait_for_function(f"window.delays.length > {move}", polling=20)
    delays = page.evaluate("window.delays")
    page.mouse.up()
    return delays


def _drag(page: Page, times: int) -> None:
    rng = np.random.default_rng(1)
    (left, top), (right, bottom) = _place(page, 0.1, 0.1), _place(page, 0.9, 0.7)
    for _ in range(times):
        drawn = page.evaluate("window.delays.length")
        start, end = rng.uniform([left, top], [right, bottom], (2, 2))
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*end)
        page.mouse.up()
        page.wait_for_function(f"window.delays.length > {drawn}", polling=10)
    driver.settle(page)


def run(full: bool) -> None:
    moves, drags = (200, 1000) if full else (50, 150)
    with driver.chromium() as browser:
        launched = time.perf_counter()
        with driver.running_server() as server:
            address = time.perf_counter() - launched
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            cold = _first_figure(page, server.url)
            kernel = min(
                psutil.Process(server.process.pid).children(), key=psutil.Process.create_time
            )
            for name in ("hurst", "topothesy"):
                count = page.locator(f".afbf-{name} input[type=number]:visible")
                count.fill(str(_STEPS))
                count.press("Enter")
            delays = _move_delays(page, moves)
            _drag(page, 100)  # fills the undo history and the caches
            before = kernel.memory_info().rss / 1e6
            _drag(page, drags)
            after = kernel.memory_info().rss / 1e6
            warm = _first_figure(browser.new_page(), server.url)

    median, slowest = statistics.median(delays), np.quantile(delays, 0.95)
    print_table(
        ["Design page, 512², 16 steps", "Measured", "Target"],
        [
            ["From the command to its address", f"{address:.1f} s", ""],
            ["First figure, address opened at once", f"{cold:.1f} s", "5 s"],
            ["First figure, a later visitor", f"{warm:.1f} s", "5 s"],
            [
                f"Mouse move to new texture, {moves} moves",
                f"median {median:.0f} ms, 95 % under {slowest:.0f} ms",
                "about 100 ms",
            ],
            [f"Kernel memory over {drags} drags", f"{before:.0f} to {after:.0f} MB", "flat"],
        ],
    )
