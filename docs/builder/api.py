"""The pages that come from the code: every public name, and every command's options."""

import contextlib
import inspect
import io
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from unittest import mock

import afbfapp
import afbfcore
from afbfapp.cli.main import build_parser
from afbfcore.schema import Schema, declared
from docs.builder import ROOT

PUBLIC = {
    name: package
    for package in (afbfcore, afbfcore.collection, afbfcore.surfaces, afbfapp)
    for name in package.__all__
    if callable(getattr(package, name))
}
"""Each public function and class, with the package that offers it."""

_TOPICS = {
    "model": "Models",
    "simulation": "Simulation",
    "estimation": "Estimators",
    "results": "Results of the estimators",
    "mammography": "Mammograms",
    "io": "Reading and writing files",
    "collection": "Collections",
    "surfaces": "Surfaces",
    "pages": "The pages in a notebook",
    "basics": "Regions, warnings and errors",
}
_OPENING = """# Functions and classes

Every public name, as `help()` describes it. For an overview with examples, read
[The Python interface](../python.md) first. `afbfcore.__version__` is the version, here {version}.

The examples take for granted that you have typed:

```python
import numpy as np
import afbfcore as afbf
from afbfcore import *  # and likewise from afbfcore.collection or afbfcore.surfaces
```

| Topic | In | Names |
|---|---|---|
"""


def pages() -> dict[str, str]:
    """The text of each page, by its path in the site."""
    topics = defaultdict(list)
    for name in sorted(PUBLIC, key=lambda name: (name[0].isupper(), name)):
        topics[_topic(name)].append(name)
    contents, found = _OPENING.format(version=afbfcore.__version__), {}
    for topic, title in _TOPICS.items():
        names = topics[topic]
        package = PUBLIC[names[0]].__name__
        links = ", ".join(f"{{py:obj}}`~{package}.{name}`" for name in names)
        contents += f"| [{title}]({topic}.rst) | `{package}` | {links} |\n"
        found[f"api/{topic}.rst"] = "\n".join(_topic_page(title, package, names))
    return {**found, "api/README.md": contents, "options.md": "\n\n".join(_options_page())}


def with_links(markdown: str) -> str:
    """The same text, where each public name in backticks leads to its entry."""

    def link(found: re.Match[str]) -> str:
        name = found[1]
        return f"{{py:obj}}`~{PUBLIC[name].__name__}.{name}`" if name in PUBLIC else found[0]

    return re.sub(r"(?s)```.*?```|\[[^\]\n]*\]\(|`(\w+)`|`[^`]+`", link, markdown)


def _topic(name: str) -> str:
    item = getattr(PUBLIC[name], name)
    if PUBLIC[name] is not afbfcore:
        return PUBLIC[name].__name__.partition(".")[2] or "pages"
    home = item.__module__.split(".")[1]
    if home == "estimation" and inspect.isclass(item) and ">>>" not in (item.__doc__ or ""):
        return "results"  # a class that users build has an example
    return home if home in _TOPICS else "estimation" if home == "transformer" else "basics"


def _topic_page(title: str, package: str, names: list[str]) -> Iterator[str]:
    yield f"{title}\n{'=' * len(title)}\n"
    yield f".. currentmodule:: {package}\n\n.. autosummary::\n   :signatures: none\n"
    yield from (f"   {name}" for name in names)
    for name in names:
        item = getattr(PUBLIC[name], name)
        yield f"\n{name}\n{'-' * len(name)}"
        yield f"\n.. auto{'class' if inspect.isclass(item) else 'function'}:: {name}"
        if inspect.isclass(item) and (members := _members(item)):
            yield f"   :members: {', '.join(members)}\n   :undoc-members:"


def _members(kind: Any) -> list[str]:
    """What our own code gives the class, less the fields that its entry lists already."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("afbf")]
    names = {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}
    entries = re.findall(r"^([\w, ]+)\n    \S", inspect.getdoc(kind) or "", re.MULTILINE)
    names -= set(re.findall(r"\w+", " ".join(entries)))
    names -= set(declared(kind) if issubclass(kind, Schema) else ())
    return sorted(name for name in names if name == "__call__" or not name.startswith("_"))


def _options_page() -> Iterator[str]:
    yield "# Every command's options"
    yield "This is what `afbf COMMAND --help` prints. [The command line](cli.md) has examples."
    parser = build_parser()
    for file in sorted((ROOT / "app/afbfapp/cli/commands").glob("[a-z]*.py")):
        with (
            mock.patch.dict(os.environ, COLUMNS="92", NO_COLOR="1"),
            contextlib.redirect_stdout(io.StringIO()) as printed,
            contextlib.suppress(SystemExit),
        ):
            parser.parse_args([file.stem, "--help"])
        yield f"## afbf {file.stem}\n\n```text\n{printed.getvalue()}```"
