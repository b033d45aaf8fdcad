"""A Sphinx extension that suits our docstrings, which are written for `help()`."""

import inspect
import re
from typing import Any

from sphinx.application import Sphinx

from afbfcore.schema import Schema, declared
from docs.builder.api import PUBLIC

_BEFORE_NAPOLEON, _AFTER_NAPOLEON = 400, 600


def _tidy(app: Sphinx, what: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    if lines and lines[0].startswith("Alias for field number"):  # a named tuple's own words
        lines.clear()
    if what == "class" and issubclass(item, Schema) and "Attributes" not in lines:
        lines += ["", "Attributes", "----------"]
        for field, setting in declared(item).items():
            lines += [field, f"    {setting.help.rstrip('.')}."]
        lines.append("")
    paragraphs = re.split(r"(?<!::)\n\n", "\n".join(lines))  # code stays with what announces it
    lines[:] = "\n\n".join(map(_paragraph, paragraphs)).split("\n")


def _paragraph(text: str) -> str:
    """Bars and stars are mathematics, not markup, and an indented paragraph is a formula."""
    prose, prompt, example = text.partition("::\n" if "::\n" in text else ">>>")
    prose = re.sub(r"`+[^`]+`+|([|*])", lambda one: f"\\{one[1]}" if one[1] else one[0], prose)
    if not prompt and prose.strip() and all(line[:1] == " " for line in prose.splitlines()):
        return re.sub(r"(?m)^ +", "    | ", prose)
    return prose + prompt + example


def _dashes(app: Sphinx, what: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    lines[:] = [line.replace("* -- ", "* – ", 1) for line in lines]


def _plain_signature(
    app: Sphinx, what: str, name: str, item: Any, options: Any, signature: str | None, result: str
) -> tuple[str, str] | None:
    """Names and defaults only: the docstring says what each may be. The result keeps its type."""
    if not signature or what in ("attribute", "property"):
        return None
    if inspect.isclass(item) and hasattr(item, "model_id"):
        item = item.__init__  # a widget's __new__ takes anything
    found = inspect.signature(item)
    parameters = [one for one in found.parameters.values() if one.name not in ("self", "cls")]
    if any(one.name.startswith("_") for one in parameters):
        return "", ""  # a result, which only our functions build
    bare = inspect.Signature([one.replace(annotation=one.empty) for one in parameters])
    returned = found.return_annotation
    shown = what != "class" and isinstance(returned, str) and returned not in ("None", "Any")
    return str(bare), re.sub(r"\b\w+Array\b", "ndarray", returned) if shown else ""


def _public_name(app: Sphinx, env: Any, node: Any, text: Any) -> Any:
    """A name in backticks leads to its entry, whichever package it is in."""
    name = re.sub(r"^afbf\w*\.(\w+\.)*?(?=[A-Z]|\w+$)", "", node["reftarget"])
    if node["refdomain"] != "py" or (package := PUBLIC.get(name.partition(".")[0])) is None:
        return None
    target = f"{package.__name__}.{name}"
    source = node.get("refdoc", env.docname)
    return env.domains["py"].resolve_xref(env, source, app.builder, "obj", target, node, text)


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("autodoc-process-docstring", _tidy, priority=_BEFORE_NAPOLEON)
    app.connect("autodoc-process-docstring", _dashes, priority=_AFTER_NAPOLEON)
    app.connect("autodoc-process-signature", _plain_signature)
    app.connect("missing-reference", _public_name)
    return {}
