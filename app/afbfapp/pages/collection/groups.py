"""The Groups view's choices, and the calls of the core that they come to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.offers import Offer, chosen, offer, segments
from afbfcore import InputError
from afbfcore._types import Progress
from afbfcore.collection import GroupComparison, compare_groups, repeatability
from afbfcore.collection.batches import rows
from afbfcore.collection.statistics import (
    FEW_VALUES,
    FEWEST_SUBJECTS,
    MOST_GROUPS,
    usual_quantities,
)
from afbfcore.schema import Schema, Text, setting

COMPARE, OVERVIEW, REPEATS, METHODS = "Compare", "All quantities", "Repeatability", "Methods"
REGIONS, VIEWS, SIDES, SUBJECTS = (
    "regions of an image",
    "two views",
    "two sides",
    "a subject's rows",
)

_NAMES_HELP = (
    "Which groups to compare, in what order and by what names: F = fatty, G = glandular, "
    "D = dense. Two of one name make one group. Press Enter."
)
_NO_GROUPS = (
    "Open a table of files with a column for the group, such as “tissue” or “age”, and one for the "
    "patient; or a folder with a subfolder for each group. mini-MIAS's Info.txt is read as it is."
)


class Call(NamedTuple):
    """A function of `afbfcore.collection` on a table: to run, or to write as Python."""

    function: Callable[..., Any]
    table: Columns
    quantity: str | tuple[str, ...]
    options: dict[str, Any]

    def run(self, progress: Progress) -> Any:
        if None in self.options.values():
            raise InputError(_NO_GROUPS)
        found = self.function(self.table.results, self.quantity, **self.options)
        if isinstance(found, GroupComparison):  # here, and not later on the page's thread
            for done, name in enumerate(["means", "differences", "added"], 1):
                progress(done / 4)
                getattr(found, name)
        return found

    def code(self) -> str:
        given = [repr(self.quantity), *(f"{name}={one!r}" for name, one in self.options.items())]
        return f"collection.{self.function.__name__}(results, {', '.join(given)})"


@dataclass(frozen=True)
class Groups(Schema):
    """``continuous`` is None until the user says how to take a column of numbers."""

    tab: str = segments(
        {name: name for name in (COMPARE, OVERVIEW, REPEATS, METHODS)}, "Which part of the study"
    )
    quantity: str | None = None
    by: str | None = None
    continuous: bool | None = None
    names: str = setting("", Text("Groups", help=_NAMES_HELP, blank="all, or rename them"))
    subject: str | None = None
    covariates: tuple[str, ...] = ()
    pair: tuple[str, str] | None = None
    over: str | None = None

    def offers(self, table: Columns) -> dict[str, Offer]:
        own = [*table.carried, *(n for n in (rows.SUBFOLDER,) if n in table.categories)]
        owners = [name for name in own if name.casefold() in ("patient", "subject", "sheet")]
        subject = offer([*own, "file"], self.subject, *owners, "file")
        varied = [n for n in own if _count(table, n) > 1 and n not in ("mask", subject.chosen)]
        few = [name for name in varied if _count(table, name) <= MOST_GROUPS]
        usable = [name for name in varied if name in few or table.is_numeric(name)]
        named = [name for name in usable if name.casefold() in ("group", "tissue")]
        columns = list(dict.fromkeys([*usable, *varied, *table.measurements]))
        by = offer(["", *columns], self.by, *named, *few, *usable)
        quantity = offer(table.features, self.quantity)
        taken = by.chosen, quantity.chosen
        others = [name for name in (*columns, "width") if name not in taken]
        return {
            "quantity": quantity,
            "by": by,
            "subject": subject,
            "covariates": Offer(others, tuple(name for name in self.covariates if name in others)),
            "over": offer([REGIONS, VIEWS, SIDES, SUBJECTS], self.over, *_repeated(table), REGIONS),
        }

    def is_continuous(self, table: Columns) -> bool | None:
        """None for a column of text."""
        if not table.is_numeric(by := chosen(self, table)["by"]):
            return None
        is_usually = _count(table, by) > FEW_VALUES and not self.names.strip()
        return is_usually if self.continuous is None else self.continuous

    def of_another_collection(self) -> Groups:
        return Groups(tab=self.tab, quantity=self.quantity)

    def grouped_by(self, name: str) -> Groups:
        return replace(self, by=name, continuous=None, pair=None, names="")

    def comparison(self, table: Columns) -> Call:
        choice = chosen(self, table)
        options = {"by": choice["by"] or None}
        if choice["subject"] != "file" or self.subject:  # or else the core warns that none is named
            options["subject"] = choice["subject"]
        if self.names.strip() and not self.continuous:
            options["groups"] = _parse_names(self.names)
        if choice["covariates"]:
            options["covariates"] = list(choice["covariates"])
        if self.continuous is not None and table.is_numeric(choice["by"]):
            options["continuous"] = self.continuous
        return Call(compare_groups, table, choice["quantity"], options)

    def overview(self, table: Columns) -> Call:
        call = self.comparison(table)
        taken = call.options["by"], *call.options.get("covariates", ())
        names = dict.fromkeys([*usual_quantities(table.results.table), str(call.quantity)])
        return call._replace(quantity=tuple(name for name in names if name not in taken))

    def repeats(self, table: Columns) -> Call:
        choice = chosen(self, table)
        subject, over = choice["subject"], choice["over"]
        options: dict[str, Any] = {"subject": "file" if over == REGIONS else subject}
        if over in (VIEWS, SIDES):
            options["across"] = "view" if over == VIEWS else "side"
        names = dict.fromkeys([choice["quantity"], *usual_quantities(table.results.table)])
        return Call(repeatability, table, tuple(names), options)


def _count(table: Columns, name: str) -> int:
    """Every redraw asks, so it does not go through them: the empty text sorts first."""
    distinct = table.distinct(name)
    return len(distinct) - ("" in distinct[:1])


def _parse_names(text: str) -> dict[str, str]:
    entries = (one.partition("=") for one in text.split(";" if ";" in text else ","))
    pairs = ((value.strip(), name.strip()) for value, _, name in entries)
    return {value: name or value for value, name in pairs if value}


def _repeated(table: Columns) -> list[str]:
    """The kinds of repeat that a table seems to hold, the closest first."""
    files = _count(table, "file")
    held = {
        REGIONS: FEWEST_SUBJECTS <= files < len(table) / 1.5,
        VIEWS: _count(table, "view") > 1,
        SIDES: _count(table, "side") > 1,
    }
    return [kind for kind, is_held in held.items() if is_held]
