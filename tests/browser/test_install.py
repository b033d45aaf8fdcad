"""The wheel, in a new environment outside the checkout, with no way out to the network."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks import driver

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The environment borrows this one's libraries, which spares minutes of downloads."""
    folder = tmp_path_factory.mktemp("install")
    build = ["build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run([sys.executable, "-m", *build], check=True)
    venv.create(folder / "env", symlinks=sys.platform != "win32")
    paths = sysconfig.get_paths("venv", {"base": folder / "env", "platbase": folder / "env"})
    install = [
        "--python",
        folder / "env",
        "install",
        "--no-deps",
        "--no-index",
        *folder.glob("*.whl"),
    ]
    env = {"PYTHONPATH": "", "JUPYTER_PATH": str(Path(sys.prefix, "share", "jupyter"))}
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, env=os.environ | env)
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return Path(paths["scripts"], "afbf"), Path(paths["purelib"]), {"cwd": folder, "env": env}


def test_analyze_runs_on_an_installed_sample(installed):
    command, packages, options = installed
    words = [
        command,
        "analyze",
        packages / "afbfapp/samples/paper-rough.png",
        "--roi",
        "0,0,96,96",
        "--json",
    ]
    environment = os.environ | options["env"]
    printed = subprocess.check_output(words, cwd=options["cwd"], env=environment, text=True)
    assert '"topothesy"' in printed


def test_the_installed_application_runs_whole_and_asks_nothing_of_the_outside(browser, installed):
    command, packages, options = installed
    sample = shutil.copy(packages / "afbfapp/samples/paper-rough.png", options["cwd"] / "mine.png")
    with (
        driver.running_server(sample, command=[command, "app"], **options) as server,
        browser.new_context() as context,
    ):
        outside = []
        context.set_default_timeout(driver.PATIENCE_SECONDS * 1000)
        context.route(
            lambda url: not url.removeprefix("blob:").startswith((server.address, "data:")),
            lambda route: (outside.append(route.request.url), route.abort()),
        )
        page = context.new_page()
        page.goto(server.url)
        driver.wait_for_page(page, "Analyze")
        expect(page.locator(".afbf-page:visible")).to_contain_text("mine.png")
        with context.expect_page() as course:
            page.get_by_role("link", name="Course").click()
        # The first lesson is a tour of every page.
        course.value.locator(".afbf-lessons a").first.click()
        expect(course.value.locator(".afbf-page .afbf-columns")).to_have_count(4)
        assert outside == []
        assert "Traceback" not in server.log.read_text()
