"""Drive the real application in Chromium: for browser tests, benchmarks and screenshots.

with studio_page("Analyze", size=(1280, 720)) as page:
    page.screenshot(path="analyze.png")
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil
from playwright.sync_api import Browser, Page, sync_playwright

_ROOT = Path(__file__).resolve().parents[1]
PATIENCE_SECONDS = 180  # generous, because a busy machine must not fail a test
_SPARE_SECONDS = 4  # by then a spare kernel has started
_PRINTED_ADDRESS = re.compile(r"(http://\S+?)/(?:lab)?\?token=(\w+)\s")


def find_chromium() -> str | None:
    """The browser named by AFBF_CHROMIUM or found on the PATH; None leaves it to Playwright."""
    # The headless shell opens a page in half the time of the whole browser.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome", "chrome")
    return os.environ.get("AFBF_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


def eventually(test: Callable[[], object]) -> bool:
    """Whether ``test`` comes true, given time."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        # Meshes need WebGL, which a machine with no graphics card only has in software.
        arguments = ["--enable-unsafe-swiftshader"]
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=arguments)
        yield browser
        browser.close()


@dataclass(frozen=True)
class Server:
    process: subprocess.Popen[bytes]
    address: str
    token: str
    log: Path

    @property
    def url(self) -> str:
        return f"{self.address}/?token={self.token}"


@contextmanager
def running_server(
    *arguments: object,
    command: Sequence[object] | None = None,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
) -> Iterator[Server]:
    """`afbf app` on a free port: from this checkout, unless another ``command`` is given."""
    environment = {**os.environ, **(env or {})}
    if command is None:
        command = [sys.executable, "-P", "-m", "afbfapp", "app"]
        environment["PYTHONPATH"] = os.pathsep.join([str(_ROOT), str(_ROOT / "app")])
    words = [str(word) for word in (*command, "--no-browser", "--port", 0, *arguments)]
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "server.log")
        if "AFBF_KEEP_FOLDER" not in (env or {}):  # never among the user's own uploads
            environment["AFBF_KEEP_FOLDER"] = folder
        with log.open("wb") as out:
            process = subprocess.Popen(words, stdout=out, stderr=out, cwd=cwd, env=environment)
        try:
            deadline = time.monotonic() + PATIENCE_SECONDS
            while not (found := _PRINTED_ADDRESS.search(log.read_text())):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"The server did not start:\n{log.read_text()}")
                time.sleep(0.05)
            yield Server(process, found[1], found[2], log)
        finally:
            process.terminate()
            process.wait(PATIENCE_SECONDS)


def open_studio(
    browser: Browser, server: Server, name: str = "Design", *, size: tuple[int, int] = (1440, 900)
) -> Page:
    """A new visitor, on the page of that name."""
    context = browser.new_context(viewport={"width": size[0], "height": size[1]})
    context.set_default_timeout(PATIENCE_SECONDS * 1000)
    page = context.new_page()
    page.goto(f"{server.url}#{name.lower()}")
    wait_for_page(page, name)
    return page


def wait_for_page(page: Page, name: str) -> None:
    tab = page.locator('.afbf-top-bar [aria-selected="true"][aria-busy="false"]', has_text=name)
    tab.or_(page.locator(".afbf-studio > .afbf-banner .afbf-error")).first.wait_for()
    if not tab.count():
        raise RuntimeError(page.locator(".afbf-error").first.inner_text())
    page.locator(".afbf-page:visible .afbf-columns > *").first.wait_for()


def settle(page: Page) -> None:
    """Wait until no worker has been busy for a moment."""
    page.evaluate("window.quietSince = performance.now()")
    page.wait_for_function(
        """() => {
            if (document.querySelector(".afbf-busy")) window.quietSince = performance.now();
            return performance.now() - window.quietSince > 700;
        }""",
        polling=50,
    )


def wait_for_spare(server: Server) -> None:
    """Wait until the server has prepared its next kernel, which would disturb a clock."""

    def seconds_of_work() -> float:
        kernels = psutil.Process(server.process.pid).children()
        return sum(sum(kernel.cpu_times()[:2]) for kernel in kernels)

    time.sleep(_SPARE_SECONDS)
    worked = -1.0
    while abs(worked - (worked := seconds_of_work())) > 0.05:
        time.sleep(2)


def leave(page: Page) -> None:
    """Close the page as a user would, which ends its kernel."""
    page.goto("about:blank")
    page.context.close()


@contextmanager
def studio_page(
    name: str = "Design", *arguments: object, size: tuple[int, int] = (1440, 900)
) -> Iterator[Page]:
    """A server, a browser and a settled page, all stopped afterwards."""
    with running_server(*arguments) as server, chromium() as browser:
        page = open_studio(browser, server, name, size=size)
        settle(page)
        try:
            yield page
        finally:
            print(server.log.read_text().partition(server.token)[2].strip(), file=sys.stderr)
