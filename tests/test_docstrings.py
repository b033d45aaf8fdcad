"""Every public function documents its arguments and its result, whose type is public too."""

import doctest
import inspect
import re
import sys
from collections import Counter

import pytest

import afbfcore

PACKAGES = [afbfcore, afbfcore.collection, afbfcore.surfaces]
NAMES = [(name, getattr(package, name)) for package in PACKAGES for name in package.__all__]
FUNCTIONS = {name: item for name, item in NAMES if inspect.isfunction(item)}
CLASSES = {name: item for name, item in NAMES if inspect.isclass(item)}

every_function = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)


def sections(function):
    _, *parts = re.split(r"\n\n(\w+)\n-{3,}\n", inspect.getdoc(function))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def result_of(function):
    return str(function.__annotations__["return"])


def public_functions_and_methods():
    yield from FUNCTIONS.items()
    for class_name, kind in CLASSES.items():
        for name, member in inspect.getmembers(kind):
            # A property keeps its function in fget, and a cached one in func.
            function = getattr(member, "fget", None) or getattr(member, "func", member)
            is_public = name == "__call__" or not name.startswith("_")
            if is_public and "return" in getattr(function, "__annotations__", {}):
                yield f"{class_name}.{name}", function


@every_function
def test_parameters_names_every_argument_once_and_nothing_else(function):
    entries = re.findall(r"^\S[^:\n]*", sections(function).get("Parameters", ""), re.MULTILINE)
    documented = re.findall(r"\w+", " ".join(entries))
    assert sorted(documented) == sorted(inspect.signature(function).parameters)


@every_function
def test_the_result_is_documented_if_there_is_one(function):
    documented = bool({"Returns", "Yields"} & sections(function).keys())
    assert documented == (result_of(function) != "None")


@every_function
def test_an_example_calls_the_function_and_shows_something(function):
    examples = doctest.DocTestParser().get_examples(sections(function).get("Examples", ""))
    assert any(f"{function.__name__}(" in example.source for example in examples)
    assert any(example.want for example in examples)


def test_the_types_of_results_are_exported():
    modules = [module for name, module in sys.modules.items() if name.startswith("afbfcore.")]
    ours = {
        name
        for module in modules
        for name, kind in vars(module).items()
        if inspect.isclass(kind) and kind.__module__ == module.__name__
    }
    hidden = {
        name: kinds
        for name, function in public_functions_and_methods()
        if (kinds := set(re.findall(r"\w+", result_of(function))) & ours - CLASSES.keys())
    }
    assert hidden == {}


def test_no_two_public_things_share_a_name():
    assert [name for name, count in Counter(name for name, _ in NAMES).items() if count > 1] == []
