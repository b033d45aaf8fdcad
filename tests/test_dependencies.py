"""Why four libraries have an upper bound, and that the two lock files agree.

To raise a bound: change it, run `make lock ARGS="--upgrade-package NAME"`, then `make test`.
"""

import re
import tomllib
from importlib import metadata
from pathlib import Path

import anywidget
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from voila.app import Voila
from voila.paths import collect_template_paths

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NEEDED = {r.name: r for r in map(Requirement, PROJECT["dependencies"])}
EXTRAS = [Requirement(r) for extra in PROJECT["optional-dependencies"].values() for r in extra]

INSIDES_TOUCHED = {
    "anywidget": "patience.js lengthens its timeout, which it knows by the value 2000",
    "ipywidgets": "the outbox replaces `Widget._send`, and its script calls `_handle_comm_msg`",
    "loky": "the pool closes its copy of a private pipe: see test_runner.py, on dying in mid-reply",
    "voila": "the server overrides undocumented methods and blocks, and reads `notebook_data`",
}


def pins(name):
    lines = (ROOT / name).read_text(encoding="utf-8").splitlines()
    found = [re.match(r"([\w.-]+)==(\S+)", line) for line in lines]
    return {match.groups() for match in found if match}


def test_the_libraries_whose_insides_we_touch_have_an_upper_bound_and_no_other_has():
    bounded = {n for n, r in NEEDED.items() if any(s.operator == "<" for s in r.specifier)}
    assert bounded == set(INSIDES_TOUCHED)


@pytest.mark.parametrize("name", INSIDES_TOUCHED)
def test_the_version_under_test_is_within_the_bound(name):
    assert metadata.version(name) in NEEDED[name].specifier, INSIDES_TOUCHED[name]


def test_conda_gets_the_same_voila():
    line = re.search(r"- (voila.*)", (ROOT / "environment.yml").read_text(encoding="utf-8"))[1]
    assert Requirement(line) == NEEDED["voila"]


def test_voila_still_calls_the_methods_that_we_override():
    """It has no setting to drop its routes to files, or to serve on sockets bound already."""
    assert {"init_handlers", "listen"} <= set(Voila.start.__code__.co_names)


def test_voila_still_has_the_blocks_that_we_override():
    """They fetch from other sites, and Jinja ignores the override of a block that is gone."""

    def blocks(path):
        return set(re.findall(r"{%-? *block (\w+)", path.read_text(encoding="utf-8")))

    folders = map(Path, collect_template_paths(["voila", "nbconvert"], "lab", prune=True))
    theirs = set().union(*(blocks(path) for folder in folders for path in folder.glob("*.j2")))
    ours = blocks(ROOT / "app/afbfapp/server/template/index.html.j2")
    assert ours and ours <= theirs


def test_anywidget_still_gives_up_after_the_two_seconds_that_we_lengthen():
    """It has no setting for this. If the timeout goes, so can patience.js and the bound."""
    scripts = (Path(anywidget.__file__).parent / "labextension").rglob("*.js")
    theirs = "".join(script.read_text(encoding="utf-8") for script in scripts)
    giving_up = r"AbortSignal\.timeout\((\w+)\)[^}]{0,200}Failed to initialize model"
    (ours,) = (ROOT / "app").rglob("patience.js")
    lengthened = re.search(r"=== (\d+)", ours.read_text(encoding="utf-8"))[1]
    assert set(map(float, re.findall(giving_up, theirs))) == {float(lengthened)}


@pytest.mark.parametrize(
    ("lock", "wanted"),
    [("requirements.lock", []), ("requirements-dev.lock", EXTRAS)],
    ids=["application", "tools"],
)
def test_a_lock_meets_the_requirements(lock, wanted):
    for requirement in [*NEEDED.values(), *wanted]:
        versions = [v for name, v in pins(lock) if name == canonicalize_name(requirement.name)]
        assert versions and all(v in requirement.specifier for v in versions), requirement


def test_the_application_gets_the_tested_versions_and_no_tool():
    assert pins("requirements.lock") < pins("requirements-dev.lock")
    names = {name for name, _ in pins("requirements.lock")}
    assert not names & {"dask", "mypy", "playwright", "pytest", "ruff"}
