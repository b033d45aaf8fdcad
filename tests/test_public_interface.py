"""What a release offered stays. After adding to it, run this file as a script to list the new."""

import argparse
import dataclasses
import inspect
import re
from pathlib import Path

import ipywidgets

import afbfapp
import afbfcore
from afbfapp import samples
from afbfapp.cli.main import build_parser
from afbfapp.plots import lesson

RECORD = Path(__file__).with_name("public_interface.txt")
PACKAGES = [afbfcore, afbfcore.collection, afbfcore.surfaces, afbfapp]
BUILT_BY_USERS = {
    *("Field", "Steps", "SmoothSteps", "Ridges", "Fourier", "Modulation", "Acquisition", "Blur"),
    *("RandomFields", "Simulator", "Swirl", "Ripple", "Settings", "Box", "Outline", "Dataset"),
    *("BatchSettings", "Conditions", "Mesh", "SurfaceSimulator"),
    *("Studio", "DesignPage", "AnalyzePage", "CollectionPage", "SurfacePage"),
}


def arguments(function):
    """A positional argument is listed with its place, since that is promised too."""
    if inspect.isclass(function) and issubclass(function, ipywidgets.Widget):
        function = function.__init__  # a widget's __new__ takes anything
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    return [
        p.name if p.kind is p.KEYWORD_ONLY else f"{place}:{p.name}"
        for place, p in enumerate(parameters)
        if not p.name.startswith("_")
    ]


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("afbf")]
    names = {name for base in ours for name in vars(base)}
    if issubclass(kind, ipywidgets.Widget):
        # A page is slow to build, so the attributes that it sets are read from its source.
        source = "".join(map(inspect.getsource, ours))
        names |= set(re.findall(r"self\.(\w+)(?=[\w., ]*(?::[^=\n]+)? = )", source))
        names -= set(dir(ipywidgets.VBox))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in names if not name.startswith("_"))


def offered():
    """Each public module with its names. The manual promises the last two to kept notebooks."""
    yield from ((package, package.__all__) for package in PACKAGES)
    own = [n for n, v in vars(lesson).items() if getattr(v, "__module__", "") == lesson.__name__]
    yield lesson, sorted({*lesson.__all__, *(name for name in own if not name.startswith("_"))})
    yield samples, ["FOLDER"]


def interface():
    for package, names in offered():
        for name in names:
            item, path = getattr(package, name), f"{package.__name__}.{name}"
            called = inspect.isfunction(item) or name in BUILT_BY_USERS
            yield path, arguments(item) if called else []
            for member in members(item) if inspect.isclass(item) else []:
                value = getattr(item, member, None)
                yield f"{path}.{member}", arguments(value) if callable(value) else []
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        yield f"afbf:{name}", [flag for a in command._actions for flag in a.option_strings]


def recorded():
    return {name: rest for name, *rest in map(str.split, RECORD.read_text().splitlines())}


def test_nothing_that_was_public_is_gone():
    now = dict(interface())
    assert [name for name in recorded() if name not in now] == []
    for name, promised in recorded().items():
        assert set(promised) <= set(now[name]), name


def test_every_public_name_is_recorded_and_in_the_manual():
    assert dict(interface()).keys() - recorded().keys() == set()
    manual = (Path(__file__).parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"`(\w+)", manual)) | {"__version__", "surfaces"}
    assert {name for package in PACKAGES for name in package.__all__} <= listed


if __name__ == "__main__":
    # It only adds, so that a broken promise stays on record.
    entries = recorded()
    for name, rest in interface():
        entries[name] = list(dict.fromkeys([*entries.get(name, []), *rest]))
    RECORD.write_text("".join(" ".join([name, *rest]) + "\n" for name, rest in entries.items()))
