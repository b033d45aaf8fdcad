"""That we declare what we import, why four libraries have an upper bound, and that the locks agree.

To raise a bound: change it, run `make lock ARGS="--upgrade-package NAME"`, then `make test`.
"""

import inspect
import json
import re
import sys
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from voila.app import Voila
from voila.paths import collect_template_paths

from afbfcore.io.libraries import PIP_NAMES
from tests.lowest import PROJECT, RUN_TIME

ROOT = Path(__file__).parents[1]
NEEDED = {r.name: r for r in map(Requirement, PROJECT["dependencies"])}
EXTRAS = [Requirement(r) for extra in PROJECT["optional-dependencies"].values() for r in extra]

INSIDES_TOUCHED = {
    "anywidget": "patience.js lengthens its timeout, which it knows by the value 2000",
    "ipywidgets": "the outbox replaces `Widget._send`, and its script calls `_handle_comm_msg`",
    "loky": "the pool closes its copy of a private pipe: see test_runner.py, on dying in mid-reply",
    "tornado": "on a hub, `server/hub.py` raises its private limit on a message's size",
    "voila": "the server overrides undocumented methods and blocks, and reads `notebook_data`",
}


def pins(name):
    lines = (ROOT / name).read_text(encoding="utf-8").splitlines()
    found = [re.match(r"([\w.-]+)==(\S+)", line) for line in lines]
    return {match.groups() for match in found if match}


def imported_libraries():
    """By the source and the lessons, at any depth, under the names that pip knows."""
    files = [*(ROOT / "afbfcore").rglob("*.py"), *(ROOT / "app").rglob("*.py")]
    statement = re.compile(
        r"^ *(?:from (\w+)[\w.]* import |import (\w+)[\w.]*(?: as \w+)?(?:  #.*)?$)", re.M
    )
    texts = [file.read_text(encoding="utf-8") for file in files]
    for file in (ROOT / "notebooks").glob("*.ipynb"):
        cells = json.loads(file.read_bytes())["cells"]
        texts += ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    modules = {one or other for text in texts for one, other in statement.findall(text)}
    theirs = modules - {"afbfapp", "afbfcore", *sys.stdlib_module_names}
    return {canonicalize_name(PIP_NAMES.get(module, module)) for module in theirs}


def test_we_declare_the_libraries_that_we_import_and_no_other():
    imported = imported_libraries() - {"distributed"}  # which is dask[distributed]
    assert imported <= {Requirement(one).name for one in RUN_TIME}
    assert set(NEEDED) - imported == {"psutil"}  # for loky


def test_each_has_a_lower_bound_for_make_lowest_to_test():
    assert [one for one in RUN_TIME if ">=" not in one] == []


def test_the_libraries_whose_insides_we_touch_have_an_upper_bound_and_no_other_has():
    bounded = {n for n, r in NEEDED.items() if any(s.operator == "<" for s in r.specifier)}
    assert bounded == set(INSIDES_TOUCHED)


@pytest.mark.parametrize("name", INSIDES_TOUCHED)
def test_the_version_under_test_is_within_the_bound(name):
    assert metadata.version(name) in NEEDED[name].specifier, INSIDES_TOUCHED[name]


def test_conda_gets_the_same_bounds():
    text = (ROOT / "environment.yml").read_text(encoding="utf-8").partition("dependencies:")[2]
    listed = [Requirement(line) for line in re.findall(r"^  - (?!pip|python=)(.*)", text, re.M)]
    assert listed
    for one in listed:
        assert one.specifier == NEEDED[canonicalize_name(one.name.removesuffix("-base"))].specifier


def test_the_hubs_proxy_still_takes_its_limit_from_the_name_that_we_set():
    from jupyter_server_proxy import websocket

    assert "_default_max_message_size" in inspect.getsource(websocket)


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
    scripts = Path(sys.prefix, "share/jupyter/labextensions/anywidget").rglob("*.js")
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
    assert not names & {"dask", "mypy", "playwright", "pytest", "ruff", "sphinx", "aiohttp"}
