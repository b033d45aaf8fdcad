"""A reload, a dead kernel and a dropped connection, in Chromium. The tests run in order."""

import re

import psutil
import pytest
from playwright.sync_api import expect

import afbfcore as afbf
from afbfcore.study import read_study
from benchmarks import driver

STORED = "JSON.stringify([{...localStorage}, {...sessionStorage}])"
SWITCH = "Keep my work in this browser"
NOTE_SOCKETS = """window.sockets = [];
WebSocket = class extends WebSocket {
    constructor(...all) { super(...all); sockets.push(this); }
}"""


@pytest.fixture(scope="module")
def lockers(tmp_path_factory):
    return tmp_path_factory.mktemp("lockers")


@pytest.fixture(scope="module")
def server(lockers):
    with driver.running_server("--idle", 0.5, env={"AFBF_KEEP_FOLDER": str(lockers)}) as server:
        yield server


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scans")
    for seed in range(3):
        afbf.write_image(
            folder / f"scan {seed}.tif", afbf.simulate(afbf.Field(0.4), 256, seed=seed)
        )
    return sorted(folder.iterdir())


@pytest.fixture(scope="module")
def tab(visit):
    tab = visit("Analyze", size=(1280, 720))
    tab.add_init_script(NOTE_SOCKETS)  # from its first reload on
    tab.questions = []
    tab.stays = False

    def answer(dialog):
        tab.questions.append(dialog.type)
        (dialog.dismiss if tab.stays else dialog.accept)()

    tab.on("dialog", answer)
    return tab


def front(tab):
    return tab.locator(".afbf-page:visible")


def go(tab, name):
    tab.get_by_role("tab", name=name).click()
    driver.wait_for_page(tab, name)
    driver.settle(tab)


def press(tab, name):
    front(tab).get_by_role("button", name=name, exact=True).locator("visible=true").first.click()


def field(tab, label):
    return front(tab).get_by_label(label, exact=True).locator("visible=true").first


def upload(tab, files):
    front(tab).locator("input[type=file]").first.set_input_files(files)


def reload(tab, name):
    expect(front(tab).locator("[data-unkept]")).to_have_count(0)
    tab.reload()
    driver.wait_for_page(tab, name)


def bring_back(tab):
    press(tab, "What is kept over a reload")
    front(tab).get_by_role("button", name="Earlier work").last.click()


def kernel_of(tab, server):
    identity = tab.evaluate("JSON.parse(window['jupyter-config-data'].textContent).kernelId")
    children = psutil.Process(server.process.pid).children()
    return next(one for one in children if identity in " ".join(one.cmdline()))


def test_every_page_comes_back_with_its_uploads_even_after_its_kernel_died(
    tab, server, scans, tmp_path
):
    upload(tab, scans[0])
    expect(front(tab)).to_contain_text("scan 0.tif")
    go(tab, "Design")
    press(tab, "Clouds")
    expect(front(tab).get_by_role("group", name="Hurst index")).to_contain_text("0.60")
    go(tab, "Surface")
    afbf.write_mesh(tmp_path / "ball.ply", *afbf.surfaces.bean(subdivisions=3))
    upload(tab, tmp_path / "ball.ply")
    expect(front(tab)).to_contain_text("642 vertices")
    go(tab, "Collection")
    upload(tab, scans)
    expect(front(tab)).to_contain_text("3 regions")
    go(tab, "Analyze")
    press(tab, "Study")
    field(tab, "Notes").press_sequentially("Half a senten")  # and the box is never left

    expect(tab.locator("[data-unkept]")).to_have_count(0)
    tab.context.expected_errors = r"WebSocket|404|Cannot send|[Kk]ernel"
    kernel_of(tab, server).kill()
    tab.get_by_role("button", name="Reload", exact=True).click()
    expect(tab.locator(".afbf-lost")).to_be_hidden()
    driver.wait_for_page(tab, "Analyze")
    expect(front(tab)).to_contain_text(re.compile(r"scan 0\.tif.*Fitted over", re.S))
    press(tab, "Study")
    expect(field(tab, "Notes")).to_have_value("Half a senten")
    for name, shown in ("Collection", "3 regions"), ("Surface", "642 vertices"), ("Design", "0.60"):
        go(tab, name)
        expect(front(tab)).to_contain_text(shown)
    tab.context.expected_errors = ""
    assert not tab.questions and len(tab.evaluate(STORED)) < scans[0].stat().st_size / 4


def test_a_question_comes_before_a_study_is_written_over_another(tab, tmp_path):
    go(tab, "Analyze")
    press(tab, "Study")
    field(tab, "Where to write it").fill(str(tmp_path / "caseB"))
    field(tab, "Where to write it").press("Enter")
    expect(front(tab)).to_contain_text("The study is saved")
    press(tab, "New study")
    press(tab, "Write")
    expect(front(tab).get_by_role("button", name="Keep both")).to_be_focused()
    tab.keyboard.press("Enter")
    expect(front(tab)).to_contain_text("caseB-earlier-1.afbf")
    assert read_study(tmp_path / "caseB-earlier-1.afbf").notes == "Half a senten"
    press(tab, "Undo")
    expect(front(tab)).to_contain_text("scan 0.tif")


def test_downloads_asked_for_during_a_computation_all_come(tab):
    names = []
    tab.on("download", lambda download: names.append(download.suggested_filename))
    press(tab, "Study")
    field(tab, "Title").fill("Case 0: left/right")
    field(tab, "Steps").fill("32")
    field(tab, "Steps").press("Enter")
    for entry in "Report (HTML)", "Study", "Every region's results (CSV)":
        press(tab, "Save")
        tab.get_by_role("menuitem", name=entry, exact=True).click()
    assert driver.eventually(lambda: tab.evaluate("1") and len(names) == 3)
    assert names == ["Case 0 - left-right.html", "Case 0 - left-right.afbf", "regions.csv"]


def test_what_is_not_kept_makes_the_browser_ask_and_staying_costs_nothing(tab, lockers):
    assert list(lockers.rglob("scan 0.tif"))
    press(tab, "What is kept over a reload")
    field(tab, SWITCH).uncheck()
    expect(front(tab)).to_contain_text("is erased")
    assert not [path for path in lockers.rglob("*") if path.is_file()]
    assert driver.eventually(lambda: "afbf-kept" not in tab.evaluate(STORED))
    tab.stays = True
    tab.evaluate("setTimeout(() => location.reload())")
    assert driver.eventually(lambda: tab.evaluate("1") and tab.questions == ["beforeunload"])
    tab.stays = False
    field(tab, SWITCH).check()
    field(tab, "w").fill("100")
    field(tab, "w").press("Enter")
    driver.settle(tab)
    reload(tab, "Analyze")
    expect(field(tab, "w")).to_have_value("100")
    expect(front(tab)).to_contain_text("Fitted over")


def test_a_quiet_page_keeps_its_kernel_for_the_idle_time_after_its_connection_drops(tab, server):
    """The server's own record of the time is read, so nothing here is timed."""
    context = tab.context
    driver.settle(tab)
    kernel = kernel_of(tab, server)
    url = f"{server.address}/api/kernels/{re.search(r'kernel-([^.]+)', kernel.cmdline()[-1])[1]}"
    before = context.request.get(url).json()["last_activity"]
    context.expected_errors = "404|CLOSING or CLOSED"
    tab.evaluate("sockets.forEach((one) => { one.onclose = one.onerror = null; one.close(); })")
    assert driver.eventually(lambda: context.request.get(url).json()["connections"] == 0)
    assert context.request.get(url).json()["last_activity"] > before
    expect(tab.locator(".afbf-lost")).to_be_visible()
    context.close()


def test_the_file_that_the_server_was_given_does_not_undo_the_work_at_a_reload(browser, tmp_path):
    afbf.save_model(tmp_path / "model.json", afbf.Field(0.77))
    with driver.running_server(tmp_path / "model.json") as server:
        tab = driver.open_studio(browser, server)
        index = front(tab).get_by_role("group", name="Hurst index")
        expect(index).to_contain_text("0.77")
        press(tab, "Clouds")
        expect(index).to_contain_text("0.60")
        reload(tab, "Design")
        expect(front(tab)).to_contain_text("Your work is back")
        driver.settle(tab)
        expect(index).to_contain_text("0.60")
        tab.evaluate("localStorage.removeItem('afbf-server')")  # as after a restart
        tab.goto("about:blank")
        tab.goto(server.url)
        expect(index).to_contain_text("0.77")
        driver.settle(tab)
        reload(tab, "Design")
        expect(front(tab)).to_contain_text("Your work is back")
        bring_back(tab)
        expect(index).to_contain_text("0.60")
        driver.leave(tab)


def test_an_older_tab_does_not_erase_the_work_of_one_that_was_closed(browser, server):
    def shows(tab, hurst):
        expect(front(tab).get_by_role("group", name="Hurst index")).to_contain_text(hurst)
        driver.settle(tab)

    def new_tab():
        tab = older.context.new_page()
        tab.goto(server.url)
        driver.wait_for_page(tab, "Design")
        return tab

    older = driver.open_studio(browser, server)
    press(older, "Sand")
    shows(older, "0.08")
    newer = new_tab()
    shows(newer, "0.08")
    press(newer, "Clouds")
    shows(newer, "0.60")
    newer.goto("about:blank")
    expect(older.locator("[data-unkept]")).to_have_count(1)
    older.reload()
    shows(older, "0.08")
    shows(latest := new_tab(), "0.60")
    press(older, "Drift")
    press(older, "New seed")
    shows(older, "0.18")
    bring_back(older)
    shows(older, "0.60")
    older.goto("about:blank")
    driver.leave(latest)
