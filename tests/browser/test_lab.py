"""The pages in JupyterLab, whose kernel hears widgets on a thread of their own. In order."""

import re
import sys

import nbformat
import pytest
from playwright.sync_api import expect

import afbfcore as afbf
from afbfcore.study import read_study
from benchmarks import driver
from tests.browser.test_analyze import Analyze
from tests.browser.test_design import model, stat

CUT_OFF = """(page) => {
    const edge = page.closest(".jp-OutputArea-output").getBoundingClientRect().right;
    const parts = page.querySelectorAll(".afbf-card, .afbf-toolbar > *, .afbf-tabs button");
    return [...parts].filter((one) => one.getBoundingClientRect().right > edge + 1).length;
}"""


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    path = tmp_path_factory.mktemp("lab") / "a.ipynb"
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    cells = [nbformat.v4.new_code_cell()]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), path)
    return path


@pytest.fixture(scope="module")
def tab(browser, notebook):
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = dict.fromkeys(folders, str(notebook.parent / "home"))
    command = [sys.executable, "-m", "afbfapp", "lab"]
    with (
        driver.running_server(notebook.parent, command=command, env=env) as server,
        browser.new_context(viewport={"width": 1280, "height": 1000}) as context,
    ):
        context.set_default_timeout(driver.PATIENCE_SECONDS * 1000)
        tab = context.new_page()
        tab.goto(f"{server.address}/lab/tree/a.ipynb?token={server.token}")
        # A cell that is run before its kernel is there asks which kernel to use.
        tab.get_by_role("button", name=re.compile(r"Python 3.*\| Idle")).wait_for()
        tab.locator(".jp-Notebook-ExecutionIndicator[data-status=idle]").wait_for()
        yield tab


def run(tab, name):
    """The code is typed, so that Jupyter has something to undo."""
    code = tab.locator(".jp-Cell .cm-content")
    code.fill(f"import afbfapp; afbfapp.{name}()")
    code.press("Control+Enter")
    return code


def test_analyze_follows_a_drag_before_and_after_a_reload(tab, notebook):
    run(tab, "AnalyzePage")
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
            assert driver.eventually(lambda: "model_id" in notebook.read_text())
            tab.reload()
    assert page.root.evaluate(CUT_OFF) == 0


def test_an_image_goes_up_and_its_study_comes_down(tab, tmp_path):
    page = Analyze(tab)
    afbf.write_image(tmp_path / "mine.png", afbf.simulate(afbf.Field(0.5), 96, seed=1))
    page.upload(tmp_path / "mine.png")
    expect(page.root).to_contain_text("mine.png")
    assert read_study(page.save("Study", tmp_path / "study.afbf")).images[-1].shape == (96, 96)


def test_undo_and_letters_go_to_the_page_and_leave_the_cell_alone(tab, tmp_path):
    code = run(tab, "Studio")
    driver.wait_for_page(tab, "Design")
    for hurst in 0.33, 0.77:
        afbf.save_model(tmp_path / "mine.json", afbf.Field(hurst))
        tab.locator(".afbf-design input[type=file]").first.set_input_files(tmp_path / "mine.json")
        expect(stat(tab, "Hurst index")).to_have_text(str(hurst))
    tab.locator(".afbf-design .afbf-heading").first.click()  # which is no control
    for key, hurst in ("Control+z", "0.33"), ("Control+y", "0.77"):
        tab.keyboard.press(key)
        expect(stat(tab, "Hurst index")).to_have_text(hurst)
    tab.keyboard.press("b")  # to Jupyter, a new cell
    tab.get_by_role("button", name="Undo", exact=True).click()
    expect(stat(tab, "Hurst index")).to_have_text("0.33")
    box = tab.locator(".afbf-design input[type=number]:visible").first
    before = box.input_value()
    box.press_sequentially("1")
    box.press("Control+z")
    expect(box).to_have_value(before)
    assert model(tab) == afbf.Field(0.33)
    tab.get_by_role("button", name="Look").click()  # at the left edge, where Jupyter's prompt was
    expect(tab.locator(".afbf-floating > .afbf-fold-body:visible")).to_be_in_viewport(ratio=1)
    tab.keyboard.press("Escape")
    assert code.all_inner_texts() == ["import afbfapp; afbfapp.Studio()"]


@pytest.mark.parametrize("name", ["Design", "Collection", "Surface"])
def test_no_page_is_cut_off_beside_the_file_browser(tab, name):
    tab.locator(".afbf-top-bar").get_by_role("tab", name=name).click()
    driver.wait_for_page(tab, name)
    driver.settle(tab)
    assert tab.locator(".afbf-page:visible").evaluate(CUT_OFF) == 0
