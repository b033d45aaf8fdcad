"""Menus whose entries depend on the table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from afbfapp.pages.collection.columns import Columns
from afbfcore.schema import Choice, setting


class Offer(NamedTuple):
    """The entries of a menu, and the one in force."""

    names: list[str]
    chosen: Any


class Choices(Protocol):
    def offers(self, table: Columns) -> dict[str, Offer]: ...


def offer(names: Sequence[str], *wanted: str | None) -> Offer:
    return Offer(list(names), next((one for one in (*wanted, *names) if one in names), None))


def chosen(choices: Choices, table: Columns) -> dict[str, Any]:
    """What each menu comes to for this table: the user's choice, if it has such a column."""
    return {name: one.chosen for name, one in choices.offers(table).items()}


def segments(options: Mapping[Any, str], help: str) -> Any:
    return setting(next(iter(options)), Choice("", options, help=help, segmented=True))
