"""What a view can declare for the Save menu: tables, figures and other files.

Each has a title and a function that makes it, in the background, once it is asked for.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from afbfapp import access
from afbfapp.framework import Job, Lacking
from afbfapp.widgets.transfer import File
from afbfcore import InputError
from afbfcore.charts import AnyChart, charts_figure, encode_figure, journal_figure
from afbfcore.io import write_table

if TYPE_CHECKING:
    from pandas import DataFrame

Value = TypeVar("Value")
Maker = Callable[[], File | Lacking]
Rows = tuple[Sequence[str], Iterable[Sequence[Any]]]
"""A header, and the rows under it."""

_SUFFIXES = {"CSV": "csv", "Excel": "xlsx", "Parquet": "parquet"}
_KINDS = {"f": float, "i": int}
_PANEL_INCHES = (5.6, 4.2)


@dataclass(frozen=True)
class Table:
    """``make`` gives a DataFrame, or a header and rows. The files' ``name`` follows the title."""

    title: str
    make: Callable[[], DataFrame | Rows]
    name: str = ""
    formats: Sequence[str] = ("CSV", "Excel")

    def makers(self) -> dict[str, Maker]:
        return {kind: partial(self._encode, _SUFFIXES[kind]) for kind in self.formats}

    def _encode(self, suffix: str) -> File:
        made, columns = self.make(), dict[str, type]()
        if isinstance(made, tuple):
            columns, rows = dict.fromkeys(_distinct(made[0]), str), made[1]
        else:
            columns = {str(name): _KINDS.get(made[name].dtype.kind, str) for name in made}
            rows = made.itertuples(index=False)
        path = access.scratch_folder() / f"{self.name or _stem(self.title)}.{suffix}"
        write_table(path, columns, (dict(zip(columns, row, strict=True)) for row in rows))
        content = path.read_bytes()
        path.unlink()
        return path.name, content


@dataclass(frozen=True)
class Figure:
    """One chart, saved at the width of a journal's column."""

    title: str
    make: Callable[[], AnyChart]
    name: str = ""

    def makers(self) -> dict[str, Maker]:
        return {kind.upper(): partial(self._encode, kind) for kind in ("svg", "pdf")}

    def _encode(self, kind: str) -> File:
        content = encode_figure(journal_figure(self.make()), kind)
        return f"{self.name or _stem(self.title)}.{kind}", content


@dataclass(frozen=True)
class Document:
    """A file of one ``format``, such as "HTML". ``make`` gives its name and its content."""

    title: str
    make: Maker
    format: str

    def makers(self) -> dict[str, Maker]:
        return {self.format: self.make}


Download = Table | Figure | Document


def menu_of(downloads: Sequence[Download]) -> dict[str, Maker]:
    """The entries of the Save menu, as "Title (FORMAT)". The last holds all the figures."""
    by_title: list[tuple[str, Mapping[str, Maker]]] = [(d.title, d.makers()) for d in downloads]
    if figures := [one for one in downloads if isinstance(one, Figure)]:
        together = {kind.upper(): partial(_together, figures, kind) for kind in ("png", "svg")}
        by_title.append(("Plots", together))
    return {f"{title} ({kind})": make for title, own in by_title for kind, make in own.items()}


def result_of(job: Job[Any, Value]) -> Value:
    if (value := job.result()) is None:
        raise InputError("This view has nothing to save until the run has ended.")
    return value


def _together(figures: Sequence[Figure], kind: str) -> File:
    figure = charts_figure([one.make() for one in figures], columns=2, size=_PANEL_INCHES)
    return f"collection.{kind}", encode_figure(figure, kind)


def _stem(title: str) -> str:
    spelt = title.lower().replace("β", "beta").replace("τ", "tau")
    return "-".join(re.findall(r"\w+", spelt))


def _distinct(header: Sequence[str]) -> Iterable[str]:
    """A heading that comes again is numbered, or its cells would take the place of the first's."""
    seen = Counter[str]()
    for name in header:
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name} ({seen[name]})"
