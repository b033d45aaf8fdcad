"""`pip install git+…` in a new environment outside the checkout, with no way out to the network."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from playwright.sync_api import expect

from benchmarks import driver
from tests.lowest import PROJECT

ROOT = Path(__file__).resolve().parents[2]


def needed(requirements):
    """The installed distributions that these require, directly or not."""
    found, seen, waiting = {}, set(), [(text, "") for text in requirements]
    while waiting:
        text, extra = waiting.pop()
        one = Requirement(text)
        if text not in seen and (not one.marker or one.marker.evaluate({"extra": extra})):
            seen.add(text)
            library = metadata.distribution(one.name)
            found[library.name] = library
            waiting += [(its, own) for its in library.requires or () for own in ("", *one.extras)]
    return found.values()


def lend(requirements, packages):
    """Lay this environment's copies of them in another, which spares minutes of downloads."""
    packages.mkdir(parents=True, exist_ok=True)
    for library in needed(requirements):
        for file in library.files:
            if file.parts[0] == "..":  # a command, or Jupyter's templates and extensions
                (packages / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(file.locate(), packages / file)
        for top in {file.parts[0] for file in library.files} - {"..", "__pycache__"}:
            if not (packages / top).exists():
                (packages / top).symlink_to(library.locate_file(top))


def committed(repository, environment):
    """The URL of a new repository of the checkout as it stands, whatever its own history."""
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    subprocess.run([*git, "init", "--quiet", "--bare", repository], check=True, env=environment)
    git += ["-c", "core.compression=0", "--git-dir", repository, "--work-tree", ROOT]
    for words in ["add", "--all"], ["commit", "--quiet", "--message", "All"]:
        subprocess.run([*git, *words], check=True, cwd=ROOT, env=environment)
    return f"git+{repository.as_uri()}"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The environment holds what the project declares and no more, and pip checks that."""
    if not (shutil.which("git") or os.environ.get("CI")):
        pytest.skip("git is not installed")
    folder = tmp_path_factory.mktemp("install")
    venv.create(folder / "env", symlinks=sys.platform != "win32")
    paths = sysconfig.get_paths("venv", {"base": folder / "env", "platbase": folder / "env"})
    packages, builder = Path(paths["purelib"]), folder / "builder/lib/python/packages"
    lend(PROJECT["dependencies"], packages)
    lend(["hatchling"], builder)
    plain = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    plain |= {"GIT_CONFIG_GLOBAL": os.devnull, "PYTHONPATH": str(builder)}
    url = committed(folder / "project.git", plain)
    pip = [sys.executable, "-m", "pip", "--python", folder / "env", "--quiet"]
    install = ["install", "--no-index", "--no-build-isolation", url]
    subprocess.run([*pip, *install], check=True, cwd=folder, env=plain)
    return Path(paths["scripts"]), packages, {"cwd": folder, "env": {"PYTHONPATH": ""}}


def printed(installed, program, *words):
    scripts, _, options = installed
    words, environment = [scripts / program, *words], os.environ | options["env"]
    return subprocess.check_output(words, cwd=options["cwd"], env=environment, text=True)


def test_neither_the_checkout_nor_a_tool_is_within_reach(installed):
    modules = "afbfcore", "afbfapp", "benchmarks", "dask", "hatchling", "pytest", "sphinx"
    code = f"from importlib.util import find_spec as f; print(*filter(f, {modules}), f('afbfapp'))"
    found = printed(installed, "python", "-c", code)
    assert found.startswith("afbfcore afbfapp ModuleSpec") and str(installed[1]) in found


def test_analyze_runs_on_an_installed_sample(installed):
    sample = installed[1] / "afbfapp/samples/mammogram-cc.dcm"
    words = "analyze", sample, "--roi", "0,0,96,96", "--json"
    assert '"topothesy"' in printed(installed, "afbf", *words)


def test_the_installed_application_runs_whole_and_asks_nothing_of_the_outside(browser, installed):
    scripts, packages, options = installed
    sample = shutil.copy(packages / "afbfapp/samples/paper-rough.png", options["cwd"] / "mine.png")
    with (
        driver.running_server(sample, command=[scripts / "afbf", "app"], **options) as server,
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
