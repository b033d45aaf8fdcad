"""Flags that commands share or that settings declare, and settings made from flags."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from afbfcore import InputError
from afbfcore.schema import (
    AUTOMATIC,
    Choice,
    Direction,
    Loaded,
    Numbers,
    Schema,
    Setting,
    Switch,
    Whole,
    declared,
    twins,
    with_values,
)

Declared = TypeVar("Declared", bound=Schema)

Names = Mapping[str, str]
"""The settings to offer, if not all, each with the name of its flag."""

_groups: WeakKeyDictionary[argparse.ArgumentParser, dict[str, Any]] = WeakKeyDictionary()


def add_flag(parser: Any, name: str, setting: Setting, default: Any = None) -> None:
    """``--name`` holds what was typed, or None. ``default`` is only for the help."""
    options: dict[str, Any] = {"metavar": _placeholder(setting)}
    if isinstance(setting, Switch):
        options = {"action": "store_const", "const": True}
    elif isinstance(setting, Choice):
        options = {"choices": list(map(str, setting.options))}
    help = f"{setting.label}. {setting.help}".strip()
    if not isinstance(setting, Switch) and (default is not None or setting.may_be_automatic):
        help += f" (default: {setting.typed(default) or setting.placeholder})"
    parser.add_argument("--" + name.replace("_", "-"), help=help.replace("%", "%%"), **options)


def add_flags(parser: argparse.ArgumentParser, usual: Schema, flags: Names | None = None) -> None:
    """A flag for each setting, and for those of a `Schema` within, under their groups' headings."""
    for inner in _within(usual, flags).values():
        add_flags(parser, inner)
    for name, flag, setting in _flagged(usual, flags):
        add_flag(flag_group(parser, setting.group), flag, setting, getattr(usual, name))


def flag_group(parser: argparse.ArgumentParser, heading: str) -> Any:
    """The flags under a heading, which is made when it is first asked for."""
    groups = _groups.setdefault(parser, {})
    if heading and heading not in groups:
        groups[heading] = parser.add_argument_group(heading.lower())
    return groups.get(heading, parser)


def add_server_flags(parser: argparse.ArgumentParser, *, port: int) -> None:
    help = f"default {port}; if it is busy, the next free one"
    parser.add_argument("--port", type=int, default=port, metavar="N", help=help)
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")


def picture_size(text: str) -> tuple[int, int]:
    """Rows and columns, from N or WIDTHxHEIGHT."""
    if not (match := re.fullmatch(r"\s*(\d+)\s*(?:[xX×,]\s*(\d+)\s*)?", text)):
        raise argparse.ArgumentTypeError(f'expected N or WIDTHxHEIGHT in pixels, not "{text}"')
    return int(match[2] or match[1]), int(match[1])


def flag_value(setting: Setting, given: Any, pixel_mm: float | None = None) -> Any:
    if not isinstance(given, str):
        return given
    if setting.unit == "px" and "mm" in given and pixel_mm is None:
        raise needing_spacing(setting)
    return setting.parse(given, pixel_mm)


def needing_spacing(length: Setting) -> InputError:
    return InputError(f"The {length.label.lower()} in mm needs the spacing: give --spacing.")


def refuse_flags(arguments: argparse.Namespace, names: Iterable[str], needed: str) -> None:
    """Refuse the flags of these settings, which have no effect without the ``needed`` one."""
    for name in names:
        if getattr(arguments, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} goes with {needed}.")


def from_flags(
    arguments: argparse.Namespace,
    usual: Declared,
    pixel_mm: float | None = None,
    flags: Names | None = None,
    *,
    keep_mm: bool = True,
) -> Declared:
    """``usual``, but for the flags that were given.

    A length that ends in "mm" is held so if it can be, and is otherwise counted in ``pixel_mm``.
    """
    inner = {
        name: from_flags(arguments, one, pixel_mm, keep_mm=keep_mm)
        for name, one in _within(usual, flags).items()
    }
    given: dict[str, Any] = {}
    for name, flag, _ in _flagged(usual, flags):
        if (typed := getattr(arguments, flag)) is not None:
            held = twins(usual).get(name, name) if keep_mm and "mm" in str(typed).lower() else name
            if held in given:
                raise InputError(f"Give the {declared(usual)[name].label.lower()} only once.")
            given[held] = flag_value(declared(usual)[held], typed, pixel_mm)
    return with_values(usual, **inner, **given)


def _flagged(schema: Schema, flags: Names | None) -> list[tuple[str, str, Setting]]:
    settings = declared(schema)
    names = flags or {name: name for name in settings}
    return [(name, flag, settings[name]) for name, flag in names.items()]


def _within(schema: Schema, flags: Names | None) -> dict[str, Schema]:
    """A choice of ``flags`` leaves them out."""
    values = {} if flags else vars(schema)
    return {name: value for name, value in values.items() if isinstance(value, Schema)}


def _placeholder(setting: Setting) -> str:
    if isinstance(setting, Loaded):
        return "FILE"
    if isinstance(setting, Direction):
        return f"DEGREES|{AUTOMATIC}"
    if isinstance(setting, Numbers):
        if setting.one_for_all:
            return f"{setting.unit.upper()}[,{setting.unit.upper()}]"
        return ",".join(part.label.split()[0].upper() for part in setting.parts)
    bare = "N" if isinstance(setting, Whole) else "X"
    word = setting.unit.upper() if setting.unit.isalpha() else bare
    return f"{word}|{AUTOMATIC}" if setting.automatic == AUTOMATIC else word
