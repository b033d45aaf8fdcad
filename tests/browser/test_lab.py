"""A page in JupyterLab, whose kernel hears widgets on a thread of their own."""

import re
import sys

import nbformat
from playwright.sync_api import expect

from benchmarks import driver
from tests.browser.test_analyze import Analyze


def test_analyze_follows_a_drag_in_a_notebook_before_and_after_a_reload(browser, tmp_path):
    cell = nbformat.v4.new_code_cell("import afbfapp\nafbfapp.AnalyzePage()")
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=metadata), tmp_path / "a.ipynb")
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = dict.fromkeys(folders, str(tmp_path / "home"))
    command = [sys.executable, "-m", "afbfapp", "lab"]
    with (
        driver.running_server(tmp_path, command=command, env=env) as server,
        browser.new_context(viewport={"width": 1600, "height": 1200}) as context,
    ):
        context.set_default_timeout(driver.PATIENCE_SECONDS * 1000)
        tab = context.new_page()
        tab.goto(f"{server.address}/lab/tree/a.ipynb?token={server.token}")
        # A cell that is run before its kernel is there asks which kernel to use.
        tab.get_by_role("button", name=re.compile(r"Python 3.*\| Idle")).wait_for()
        tab.locator(".jp-Notebook-ExecutionIndicator[data-status=idle]").wait_for()
        tab.locator(".jp-Cell .cm-content").first.press("Control+Enter")
        page = Analyze(tab)
        for step in 100, -100:
            page.fitted("Region 1")
            page.canvas.hover()  # which waits until it is in sight, uncovered and still
            x, y, *_ = page.box()
            page.drag((x + 200, y + 200), (x + 200, y + 200 + step), release=False)
            expect(page.notices).to_contain_text("Preview")
            tab.mouse.up()
            expect(page.notices).not_to_contain_text("Preview")
            assert abs(page.box()[1] - y - step) < 5
            if step > 0:
                tab.keyboard.press("Control+s")
                assert driver.eventually(lambda: "model_id" in (tmp_path / "a.ipynb").read_text())
                tab.reload()
