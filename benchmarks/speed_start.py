"""From the address to a page's first result in Chromium, with nothing in the browser's cache."""

from __future__ import annotations

import time
from collections import defaultdict

from playwright.sync_api import Browser

from benchmarks import driver
from benchmarks.harness import print_table
from benchmarks.stopwatch import timed

_FIRST_RESULTS = {
    "Design": ("first texture", [".afbf-design canvas[data-frame]", ".afbf-hurst .curve"]),
    "Analyze": (
        "first fit",
        [".afbf-twins .afbf-cell:last-child canvas[data-frame]", ".afbf-plots path.line[d]"],
    ),
}

# The browser's clock starts as it asks for the address.
_CLOCK = """window.shown = new Promise((resolve) => {
    const observer = new MutationObserver(() => {
        if (!SELECTORS.every((one) => document.querySelector(one))) return;
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(() => resolve(performance.now() / 1000)));
    });
    observer.observe(document, { subtree: true, childList: true, attributes: true });
})"""


def _visit(browser: Browser, name: str, url: str) -> float:
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    page.add_init_script(_CLOCK.replace("SELECTORS", repr(_FIRST_RESULTS[name][1])))
    page.goto(f"{url}#{name.lower()}", wait_until="commit")
    seconds = page.evaluate("window.shown")
    driver.leave(page)
    return seconds


def run(full: bool) -> None:
    found: dict[str, list[float]] = defaultdict(list)
    with driver.chromium() as browser:
        for name in [*_FIRST_RESULTS] * (5 if full else 2):
            result, launched = f"{name}'s {_FIRST_RESULTS[name][0]}", time.perf_counter()
            with driver.running_server() as server:
                found["From the command to its address"].append(time.perf_counter() - launched)
                found[f"{result}, address opened at once"].append(_visit(browser, name, server.url))
                driver.wait_for_spare(server)
                found[f"{result}, a later visitor"].append(_visit(browser, name, server.url))
    print_table(["Starting", "Median", "Ratio"], (timed(*row) for row in found.items()))
