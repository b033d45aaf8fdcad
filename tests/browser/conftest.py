"""One browser and one server for each test process; a new visitor for each call of `visit`."""

import os
import re

import pytest
from playwright.sync_api import Error, expect

from benchmarks import driver

expect.set_options(timeout=driver.PATIENCE_SECONDS * 1000)

# ipywidgets says both when a box leaves the page before its children are drawn, which harms
# nothing. A child that really cannot be drawn is still heard, as its own error is thrown again.
_BOX_HAS_GONE = re.compile(r"null \(reading 'processLuminoMessage'|Could not add child view to box")


def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.browser)


def _hear_errors(browser):
    """A test that breaks something on purpose sets its context's ``expected_errors``."""
    browser.errors, new_context = [], browser.new_context

    def listening(**options):
        def hear(text):
            is_expected = context.expected_errors and re.search(context.expected_errors, text)
            if not (is_expected or _BOX_HAS_GONE.search(text)):
                browser.errors.append(text)

        context = new_context(**options)
        context.expected_errors = ""
        context.on(
            "console", lambda one: one.type == "error" and hear(f"{one.text} {one.location}")
        )
        context.on("weberror", lambda one: hear(str(one.error.stack)))
        return context

    browser.new_context = listening


@pytest.fixture(autouse=True)
def no_console_error(browser):
    yield
    errors, browser.errors[:] = browser.errors[:], []
    assert not errors


@pytest.fixture(scope="session")
def browser():
    launched = False
    try:
        with driver.chromium() as browser:
            launched = True
            _hear_errors(browser)
            yield browser
    except Error:
        if launched or os.environ.get("CI"):
            raise
        pytest.skip("No Chromium: run tests/browser/ensure_chromium.py")


@pytest.fixture(scope="session")
def server():
    with driver.running_server() as server:
        yield server


@pytest.fixture(scope="module")
def visit(browser, server):
    """``visit("Analyze")`` returns a settled page. It stays open until the module's tests end."""
    pages = []

    def open_page(name="Design", *, size=(1440, 900)):
        pages.append(driver.open_studio(browser, server, name, size=size))
        driver.settle(pages[-1])
        return pages[-1]

    yield open_page
    for page in pages:
        if not page.is_closed():
            driver.leave(page)
