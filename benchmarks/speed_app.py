"""The pages in Chromium: the time from a move, a release or Cancel to its effect."""

from __future__ import annotations

import json
import math
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Page

import afbfcore as afbf
from benchmarks import driver
from benchmarks.harness import print_table, share_of_p
from benchmarks.stopwatch import Place, Stopwatch, timed

_STEPS = 16
_LARGE, _HUGE = 1600, 4096
_TEXTURE = [".afbf-design .afbf-picture"]
_ESTIMATES = [".afbf-twins .afbf-cell:last-child .afbf-picture", ".afbf-plots", ".afbf-figures"]

# A worker counts as busy until its thread has returned.
_TIME_CANCEL = """() => new Promise((resolve) => {
    const activity = document.querySelector(".afbf-analyze .afbf-activity");
    const start = performance.now();
    new MutationObserver(() => {
        if (!activity.matches(".afbf-busy")) resolve((performance.now() - start) / 1000);
    }).observe(activity, { attributeFilter: ["class"] });
    activity.querySelector(".afbf-working button").click();
})"""


def _circling(centre: Place, radius: float, turn: float) -> Place:
    return centre[0] + radius * math.cos(turn), centre[1] + radius * math.sin(turn)


def _drag_rows(
    page: Page, name: str, parts: list[str], centre: Place, moves: int
) -> Iterator[list[str]]:
    """Leaves the button down. Each timed move waits for its answer, so that none is skipped."""
    watch, path = Stopwatch(page, parts), partial(_circling, centre, 20)
    page.mouse.move(*centre)
    page.mouse.down()
    driver.settle(page)
    delays = [watch.seconds(partial(page.mouse.move, *path(turn))) for turn in range(moves)]
    yield timed(f"{name}: from a move to its frame", delays)
    rate = watch.updates_a_second(lambda seconds: path(4 * seconds), seconds=moves / 10)
    yield [f"{name}: a continuous drag", f"{rate:.1f} updates a second", share_of_p(1 / rate)]


def _design_rows(page: Page, server: driver.Server, moves: int, drags: int) -> Iterator[list[str]]:
    for name in ("hurst", "topothesy"):
        count = page.locator(f".afbf-{name} input[type=number]:visible")
        count.fill(str(_STEPS))
        count.press("Enter")
    box = page.locator(".afbf-hurst .straight").bounding_box()
    assert box
    corner, size = np.array([box["x"], box["y"]]), np.array([box["width"], box["height"]])
    name = f"Design, 512², {_STEPS} steps"
    yield from _drag_rows(page, name, _TEXTURE, tuple(corner + size * (0.5, 0.4)), moves)
    page.mouse.up()

    watch, rng = Stopwatch(page, _TEXTURE), np.random.default_rng(1)
    kernel = min(psutil.Process(server.process.pid).children(), key=psutil.Process.create_time)

    def megabytes_after(strokes: int) -> float:
        for _ in range(strokes):
            start, end = corner + size * rng.uniform((0.1, 0.1), (0.9, 0.7), (2, 2))
            page.mouse.move(*start)
            page.mouse.down()
            watch.seconds(partial(page.mouse.move, *end), quiet_milliseconds=0)
            page.mouse.up()
        driver.settle(page)
        return kernel.memory_info().rss / 1e6

    before = megabytes_after(100)  # fills the undo history and the caches
    after = megabytes_after(drags)
    yield [f"Design: the kernel over {drags} drags", f"{before:.0f} to {after:.0f} MB", ""]


def _type(page: Page, label: str, value: object) -> None:
    box = page.locator(".afbf-analyze").get_by_label(label, exact=True).locator("visible=true")
    box.first.fill(str(value))
    box.first.press("Enter")


def _region_centre(page: Page) -> Place:
    x, y, width, height = (
        int(page.locator(".afbf-box").get_by_label(side, exact=True).input_value())
        for side in "xywh"
    )
    canvas = page.locator(".afbf-viewer canvas").first
    frame, to = canvas.bounding_box(), json.loads(canvas.get_attribute("data-transform") or "")
    assert frame
    return (
        frame["x"] + to["a"] * (x + width / 2) + to["e"],
        frame["y"] + to["d"] * (y + height / 2) + to["f"],
    )


def _region_rows(page: Page, where: str, side: int, moves: int) -> Iterator[list[str]]:
    for label in "wh":
        _type(page, label, side)
    driver.settle(page)
    name, centre = f"Analyze, {side}² {where}", _region_centre(page)
    yield from _drag_rows(page, name, _ESTIMATES, centre, moves)
    watch, delays = Stopwatch(page, _ESTIMATES), []
    for turn in range(max(3, moves // 8)):
        page.mouse.move(*_circling(centre, 10, turn))
        driver.settle(page)
        delays.append(watch.seconds(page.mouse.up))
        page.mouse.down()
    page.mouse.up()
    yield timed(f"{name}: from release to the final fit", delays)


def _cancel_row(page: Page) -> list[str]:
    """The longest wait, of presses at several stages of one fit."""
    page.get_by_role("button", name="Stretch the region over the whole image").click()
    delays = []
    for milliseconds in (0, 200, 500, 1000):
        cancel = page.get_by_role("button", name="Cancel", exact=True)
        cancel.wait_for()
        page.wait_for_timeout(milliseconds)
        if not cancel.is_visible():
            break
        delays.append(page.evaluate(_TIME_CANCEL))
        page.get_by_role("button", name="Resume").click()
    return timed(f"Analyze, {_HUGE}²: from Cancel until work stops, at worst", [max(delays)])


def _analyze_rows(page: Page, moves: int) -> Iterator[list[str]]:
    yield from _region_rows(page, "on the sample, across its mask", 512, moves)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.npy")
        np.save(path, afbf.simulate(afbf.Field(0.35), _HUGE, seed=1).astype(np.float32))
        _type(page, "Path on the server", path)
        page.locator(".afbf-origin", has_text=path.name).wait_for()
        for label in "xy":
            _type(page, label, (_HUGE - _LARGE) // 2)
        yield from _region_rows(page, "with no mask", 512, moves)
        yield from _region_rows(page, "with no mask", _LARGE, moves // 2)
        yield _cancel_row(page)


def _rows(moves: int, drags: int) -> Iterator[list[str]]:
    with driver.chromium() as browser, driver.running_server() as server:
        page = driver.open_studio(browser, server, "Design")
        driver.wait_for_spare(server)
        yield from _design_rows(page, server, moves, drags)
        driver.leave(page)
        page = driver.open_studio(browser, server, "Analyze")
        driver.wait_for_spare(server)
        yield from _analyze_rows(page, moves)


def run(full: bool) -> None:
    print_table(["In the browser", "Median", "Ratio"], _rows(*(200, 1000) if full else (40, 150)))
