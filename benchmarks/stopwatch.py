"""Clocks that run inside the browser: from the hand's event to the frame that shows its effect."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Sequence

import numpy as np
from playwright.sync_api import Page

from benchmarks.harness import share_of_p

Place = tuple[float, float]

# A resizing is noticed after all else that a frame's scripts do, and a message that is posted then
# is heard once that frame has been painted.
_INSTALL = """(selectors) => {
    window.watch?.ending.abort();
    window.watch = { painted: selectors.map(() => [0]), ending: new AbortController() };
    const { signal } = watch.ending;
    for (const type of ["pointermove", "pointerup"]) {
        const note = ({ timeStamp }) => Object.assign(watch, { at: timeStamp, changed: new Set() });
        addEventListener(type, note, { capture: true, signal });
    }
    const due = new Set();
    function afterPaint() {
        const [parts, channel] = [[...due], new MessageChannel()];
        due.clear();
        channel.port1.onmessage = () => {
            const now = performance.now();
            for (const part of parts) {
                watch.painted[part].push(now);
                watch.changed?.add(part);
            }
        };
        channel.port2.postMessage(null);
    }
    const shutter = document.body.appendChild(document.createElement("div"));
    shutter.style.cssText = "position: fixed; top: 0; height: 1px; contain: strict";
    new ResizeObserver(afterPaint).observe(shutter);
    let frames = 0;
    selectors.forEach((selector, part) => {
        const observer = new MutationObserver(() => {
            if (!due.size) shutter.style.width = `${1 + (++frames % 2)}px`;
            due.add(part);
        });
        const changes = { subtree: true, childList: true, attributeFilter: ["d", "data-frame"] };
        for (const node of document.querySelectorAll(selector)) observer.observe(node, changes);
        signal.addEventListener("abort", () => observer.disconnect());
    });
}"""

_ANSWER = """(quiet) => new Promise((resolve, reject) => {
    const patience = setTimeout(reject, 120_000, new Error("The page did not follow the pointer."));
    const poll = setInterval(() => {
        const last = Math.max(...watch.painted.map((times) => times.at(-1)));
        const isOver = !document.querySelector(".afbf-busy") || !quiet;
        if (watch.changed?.has(0) && isOver && performance.now() - last >= quiet) {
            clearInterval(poll);
            clearTimeout(patience);
            resolve((last - watch.at) / 1000);
        }
    }, 25);
})"""


class Stopwatch:
    """Watches some parts of a page. The first must change at every move, and the others may."""

    def __init__(self, page: Page, parts: Sequence[str]) -> None:
        self._page = page
        page.evaluate(_INSTALL, list(parts))

    def seconds(self, act: Callable[[], object], *, quiet_milliseconds: int = 100) -> float:
        """From the pointer's event until the last part is painted, and nothing more follows."""
        act()
        return self._page.evaluate(_ANSWER, quiet_milliseconds)

    def updates_a_second(self, path: Callable[[float], Place], seconds: float) -> float:
        """Of the first part, while the pointer follows a path in time and never rests."""
        count = "watch.painted[0].length"
        before, start = self._page.evaluate(count), time.perf_counter()
        while (elapsed := time.perf_counter() - start) < seconds:
            self._page.mouse.move(*path(elapsed))
        return (self._page.evaluate(count) - before) / elapsed


def timed(name: str, seconds: Sequence[float]) -> list[str]:
    """A row of a table: the median, and its `share_of_p`."""
    median = statistics.median(seconds)
    shown = f"{median:.2f} s" if median >= 1 else f"{1000 * median:.0f} ms"
    if len(seconds) >= 20:
        shown += f", 95 % under {1000 * np.quantile(seconds, 0.95):.0f} ms"
    return [name, shown, share_of_p(median)]
