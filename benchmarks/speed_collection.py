"""The Collection page in Chromium: its opening, and gestures on 100 rows and on 10,000."""

from __future__ import annotations

import functools
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from playwright.sync_api import Page

import afbfcore as afbf
from afbfcore.collection import BatchSettings, read_results, run_batch
from benchmarks import driver
from benchmarks.driver import settle, studio_page
from benchmarks.harness import print_table
from benchmarks.stopwatch import timed

_SIZES = (100, 10_000)
_REPEATS = 5
_POINTS = ".afbf-scatter canvas"

# From the click until the frame that has every point and every picture, and no work under way.
_CLOCK = """() => { window.complete = new Promise((resolve) => {
    addEventListener("click", ({ timeStamp }) => {
        const poll = () => {
            const points = document.querySelector(".afbf-scatter canvas")?.dataset.points;
            const pictures = document.querySelectorAll(".afbf-strip img").length;
            const rows = document.querySelector(".afbf-grid-body > div");
            if (points === "36" && pictures === 16 && rows && !document.querySelector(".afbf-busy"))
                setTimeout(() => resolve((performance.now() - timeStamp) / 1000));
            else requestAnimationFrame(poll);
        };
        poll();
    }, { capture: true, once: true });
}) }"""


def write_cohort(folder: Path, count: int) -> Path:
    """A table of results of that length: four real rows, repeated with made-up indices."""
    afbf.write_image(folder / "tissue.npy", afbf.simulate(afbf.Field(0.35), (64, 256), seed=0))
    tiles = BatchSettings(region="tiles", size=64)
    run_batch(folder / "tissue.npy", folder / "four.csv", settings=tiles, workers=0)
    rng, row = np.random.default_rng(0), np.arange(count)
    table = read_results(folder / "four.csv").table.iloc[row % 4]
    table.insert(table.columns.get_loc("side"), "label", np.where(row % 5, "normal", "mass"))
    table = table.assign(
        patient=[f"p{number}" for number in row // 2],
        side=np.where(row % 2, "right", "left"),
        apparent_h=rng.normal(np.where(row % 5, 0.35, 0.5), 0.08),
        mean_hurst=rng.normal(np.where(row % 5, 0.45, 0.6), 0.08),
        **{name: rng.gamma(6, 0.03, count) for name in ("a1", "a2", "hurst_index", "hurst_range")},
    )
    table.to_csv(folder / f"cohort-{count}.csv", index=False)
    return folder / f"cohort-{count}.csv"


def seconds_to_example() -> float:
    """For the first visitor of a new server, who has been looking at Design."""
    with driver.running_server() as server, driver.chromium() as browser:
        page = driver.open_studio(browser, server)
        driver.wait_for_spare(server)
        page.evaluate(_CLOCK)
        page.locator(".afbf-top-bar").get_by_text("Collection").click()
        return page.evaluate("window.complete")


def run(full: bool) -> None:
    seconds = [seconds_to_example() for _ in range(5 if full else 2)]
    name = "From a click on Collection to its example, complete"
    print_table(["Opening", "Median", "Ratio"], [timed(name, seconds)])
    with tempfile.TemporaryDirectory() as folder, studio_page("Collection") as page:
        times = [_gestures(page, write_cohort(Path(folder), count), count) for count in _SIZES]
    print_table(
        ["Gesture", *(f"{count:,} rows (ms)" for count in _SIZES)],
        ([name, *(f"{1000 * one[name]:.0f}" for one in times)] for name in times[0]),
    )


def _gestures(page: Page, table: Path, count: int) -> dict[str, float]:
    path_box = page.get_by_placeholder("or a folder or table")
    path_box.fill(str(table))
    opening = _until_changed(page, _POINTS, "dataset.points", lambda: path_box.press("Enter"))
    settle(page)
    plot = page.locator(_POINTS).bounding_box()
    assert plot

    def select(turn: int) -> None:
        page.mouse.move(plot["x"] + 60, plot["y"] + 10)
        page.mouse.down()
        page.mouse.move(plot["x"] + 250 + 50 * turn, plot["y"] + plot["height"] - 40)
        page.mouse.up()

    def sort(_: int) -> None:
        page.locator(".afbf-grid-head button", has_text="Apparent H").dispatch_event("click")

    def scroll(turn: int) -> None:
        page.evaluate(f"document.querySelector('.afbf-grid').scrollTop = {count * 4 * (turn + 1)}")

    first_row = ".afbf-grid-body > div"
    gestures = {
        "Drag a selection": (_POINTS, "dataset.selected", select),
        "Sort the table": (first_row, "textContent", sort),
        "Jump down the table": (first_row, "dataset.index", scroll),
    }
    return {"Open the results": opening} | {
        name: statistics.median(
            _until_changed(page, selector, what, functools.partial(act, turn))
            for turn in range(_REPEATS)
        )
        for name, (selector, what, act) in gestures.items()
    }


def _until_changed(page: Page, selector: str, what: str, act: Callable[[], None]) -> float:
    value = f"document.querySelector({selector!r})?.{what}"
    before, start = page.evaluate(value), time.perf_counter()
    act()
    page.wait_for_function(f"before => ({value} ?? before) !== before", arg=before)
    seconds = time.perf_counter() - start
    page.wait_for_timeout(300)
    return seconds
