"""A class on one server, over loopback."""

import os
from contextlib import ExitStack

import psutil
import pytest
from playwright.sync_api import expect

import afbfcore as afbf
from afbfcore.io.limits import MAX_UPLOAD_BYTES
from benchmarks import driver

VISITORS = 5


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return tmp_path_factory.mktemp("data")


@pytest.fixture(scope="module")
def server(data):
    # The hardest case: uploads are kept under the folder that visitors may read.
    options = ["--host", "127.0.0.1", "--data", data, "--max-visitors", VISITORS]
    with driver.running_server(
        *options, env=dict.fromkeys(("TMPDIR", "AFBF_KEEP_FOLDER"), str(data))
    ) as server:
        yield server


@pytest.fixture(scope="module")
def pages(browser, server):
    with ExitStack() as stack:
        pages = [driver.open_studio(browser, server) for _ in range(VISITORS)]
        for page in pages:
            stack.callback(page.context.close)
        yield pages


def upload(page, path):
    page.locator(".afbf-page:visible input[type=file]").first.set_input_files(path)


def test_five_visitors_each_see_their_own_upload(pages, tmp_path):
    for number, page in enumerate(pages, 1):
        (tmp_path / str(number)).mkdir()
        afbf.save_model(tmp_path / f"{number}/mine.json", afbf.Field(number / 10))
        upload(page, tmp_path / f"{number}/mine.json")
    for number, page in enumerate(pages, 1):
        expect(page.get_by_role("group", name="Hurst index")).to_contain_text(f"0.{number}0")


def test_a_typed_path_reaches_the_data_folder_but_not_anothers_upload(pages, data, tmp_path):
    afbf.save_model(tmp_path / "private.json", afbf.Field(0.77))
    upload(pages[1], tmp_path / "private.json")
    expect(pages[1].get_by_role("group", name="Hurst index")).to_contain_text("0.77")
    afbf.write_image(data / "lesson.png", afbf.simulate(afbf.Field(0.5), 96, seed=1))
    page = pages[0]
    page.get_by_role("tab", name="Analyze").click()
    driver.wait_for_page(page, "Analyze")
    box = page.get_by_label("Path on the server").first
    for path in (*data.rglob("private.json"), tmp_path / "private.json"):
        box.fill(str(path))
        box.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("only paths inside its data folder")
        page.keyboard.press("Escape")
    box.fill("lesson.png")
    box.press("Enter")
    expect(page.locator(".afbf-page:visible")).to_contain_text("lesson.png")


def test_an_upload_of_200_megabytes_arrives_whole(pages, data, tmp_path):
    (tmp_path / "large.json").write_bytes(os.urandom(1_000_003) * 200)
    upload(pages[2], tmp_path / "large.json")
    expect(pages[2].get_by_role("alert")).to_contain_text("large.json")  # it is no model
    (arrived,) = data.rglob("large.json")
    assert arrived.read_bytes() == (tmp_path / "large.json").read_bytes()


def test_an_upload_that_is_too_large_says_so(pages, data, tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(MAX_UPLOAD_BYTES + 1)
    upload(pages[3], tmp_path / "huge.json")
    expect(pages[3].get_by_role("alert")).to_contain_text("upload of huge.json is too large")
    assert not list(data.rglob("huge.json"))


def test_the_one_too_many_waits_through_a_reload_and_gets_in_when_another_leaves(
    pages, browser, server
):
    with browser.new_context() as context:
        context.expected_errors = pages[0].context.expected_errors = "503"
        late = context.new_page()
        late.goto(f"{server.url}#design")
        expect(late.get_by_role("heading")).to_have_text("The studio is full")
        assert pages[0].reload().status == 200
        driver.wait_for_page(pages[0], "Analyze")
        expect(late.get_by_role("heading")).to_have_text("The studio is full")
        pages[3].goto("about:blank")
        expect(late.get_by_role("group", name="Hurst index")).to_be_visible()


def test_leaving_ends_the_kernel_and_removes_the_uploads_that_no_work_needs(
    pages, server, data, tmp_path
):
    afbf.save_model(tmp_path / "parting.json", afbf.Field(0.88))
    upload(pages[4], tmp_path / "parting.json")
    expect(pages[4].get_by_role("group", name="Hurst index")).to_contain_text("0.88")
    kernels = psutil.Process(server.process.pid).children()
    assert list(data.rglob("parting.json"))
    pages[4].goto("about:blank")
    assert driver.eventually(lambda: not all(kernel.is_running() for kernel in kernels))
    assert not list(data.rglob("parting.json"))
