"""A table of results as a page shows it: plain labels, formatted cells, and typed queries."""

from __future__ import annotations

import contextlib
import operator
import re
import textwrap
import threading
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from afbfapp import access
from afbfapp.looks import mesh_picture
from afbfcore import Box, InputError, read_mesh
from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.charts import written
from afbfcore.collection import Results
from afbfcore.collection.batches import (
    RECORD_COLUMNS,
    SUBJECT,
    exclusion_reasons,
    is_estimate,
    is_exclusion_column,
    is_own_column,
    rows,
)
from afbfcore.collection.papers import small_picture
from afbfcore.collection.statistics import is_axial
from afbfcore.io import folded, parse_number
from afbfcore.quantities import CARDS, OF_GRAIN, QUANTITIES

_KEPT_PICTURES, _MESH_SIDE = 500, 160
_ESTIMATES = sorted(QUANTITIES.values(), key=lambda one: (not one.tabled, one.card or np.inf))
_RECORD = (*RECORD_COLUMNS, "method", "steps")
# Numbers that say where and how a row was measured, and nothing of its texture.
_BOOKKEEPING = re.compile(
    r"x|y|width|height|frame|mask_label|(file_)?spacing_(row|column)|used_share|light_degrees"
    r"|((finest|coarsest|topothesy)_scale|exponent_(finest|coarsest))(_mm)?"
    r"|vertices|triangles|(first|last)_mode|smoothing(_wavelength)?|bin_size|break_point|flow_steps"
)
_GROUPINGS = ("sheet", "label", "group", "side", rows.SUBFOLDER, "file")
_COMPARISONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
_CLAUSE = re.compile(rf"(.+?)\s*({'|'.join(_COMPARISONS)})=?\s*(.+)")
_AND, _OR = re.compile(r"(?i)\s+(?:and|&&?)\s+|;"), re.compile(r"(?i)\s+(?:or|\|\|?)\s+")


def label_of(name: str) -> str:
    if name in QUANTITIES:
        return QUANTITIES[name].title
    if step := re.fullmatch(r"(hurst|topothesy)_(\d+)", name):
        return f"{'β' if step[1] == 'hurst' else 'τ'}, step {step[2]}"
    return name if len(name) < 2 else name[0].upper() + name[1:].replace("_", " ")


class Place(NamedTuple):
    """What names a row in every run of its files that has its region.

    ``box`` is empty if it has none, and counts pixels ``zoom`` times as wide as the file's.
    ``twin`` counts the earlier rows that are alike in all the rest.
    """

    file: str
    frame: int
    box: tuple[int, ...]
    zoom: float
    twin: int

    @property
    def image(self) -> tuple[str, int]:
        return self.file, self.frame


class Columns:
    """The rows of one ``run``, or those so far. Each is named by its position in the table.

    It is its own ``base``, and has no new reasons or boxes, unless it is an `Edited` one.
    """

    def __init__(self, results: Results, run: Hashable, *, is_complete: bool = True) -> None:
        self.results, self.run, self.is_complete = results, run, is_complete
        self.base: Columns = self
        self.new_reasons: dict[int, str] = {}
        self.new_boxes: dict[int, Box] = {}
        self.shortfall = ""
        self._table = table = results.table
        self._numeric = {name for name, dtype in table.dtypes.items() if dtype.kind in "iufb"}
        self.numbers = cache(lambda name: rows.numbers(table, name))
        self.words = words = cache(lambda name: rows.words(table, name))
        self.distinct = cache(lambda name: np.array(sorted(set(words(name))), object))
        self._read_region = rows.region_reader(results, access.resolve_path)
        self._picture = lru_cache(_KEPT_PICTURES)(self._draw)
        self._reading = threading.Lock()

    def __len__(self) -> int:
        return len(self._table)

    @cached_property
    def measurements(self) -> list[str]:
        """The estimates that say something of the texture, the usual ones first."""
        return [n for n in self.features if n in QUANTITIES and not _BOOKKEEPING.fullmatch(n)]

    @cached_property
    def features(self) -> list[str]:
        """The columns of numbers: measurements, the user's own, steps of β and τ, bookkeeping."""
        names = [n for n in filter(self.is_numeric, self._table) if self._table[n].notna().any()]
        names = [n for n in names if n not in _RECORD and not self._is_uncertainty(n)]
        usual = dict.fromkeys([one.column for one in _ESTIMATES if one.column in names] + names)
        return sorted(usual, key=lambda name: bool(_BOOKKEEPING.fullmatch(name)))

    @cached_property
    def categories(self) -> list[str]:
        """The columns of text that hold something, the likeliest groupings first."""
        prose = "warnings", "warning_columns", "analysis_notes"
        names = [n for n in self._table if not self.is_numeric(n) and n not in _RECORD + prose]
        if rows.SUBFOLDER not in names and len(self.distinct(rows.SUBFOLDER)) > 1:
            names.append(rows.SUBFOLDER)
        first = [n for wanted in _GROUPINGS for n in names if folded(n) == wanted]
        return [n for n in dict.fromkeys(first + names) if any(self.words(n))]

    @cached_property
    def carried(self) -> list[str]:
        """The user's own columns, then side, view and patient."""
        names = list(self._table)
        # They come before the estimates, and whatever was added in a spreadsheet comes last.
        first = max((names.index(name) + 1 for name in SUBJECT if name in names), default=0)
        is_mesh = self.words("region") == "mesh"
        kinds = {"of_images": not is_mesh.all(), "of_meshes": bool(is_mesh.any())}
        ours = (n for n in names[first:] if is_own_column(n) or is_estimate(n, **kinds))
        first = names.index(next(ours, names[-1]))
        added = [name for name in names[names.index("settings") :] if name not in RECORD_COLUMNS]
        own = [name for name in names[:first] + added if name in SUBJECT or not is_own_column(name)]
        return [name for name in own if any(self.words(name)) and not is_exclusion_column(name)]

    @cached_property
    def reasons(self) -> np.ndarray:
        """Why each row is excluded, or ""."""
        return exclusion_reasons(self._table)

    @cached_property
    def excluded(self) -> BoolArray:
        return self.reasons != ""

    @cached_property
    def keys(self) -> np.ndarray:
        """What names a row while the table grows about it."""
        keys = self.words("file") + " " + self.words("x") + " " + self.words("y")
        twins = [f" {twin}" if twin else "" for twin in _twins(keys)]
        return keys + np.array(twins, object)

    @cached_property
    def places(self) -> list[Place]:
        sides = np.column_stack([self.numbers(side) for side in Box._fields]).tolist()
        boxes = [tuple(map(int, box)) if np.isfinite(sum(box)) else () for box in sides]
        frames = np.nan_to_num(self.numbers("frame")).astype(int).tolist()
        zooms = self.numbers("spacing_column") / self.numbers("file_spacing_column")
        zooms = np.nan_to_num(zooms, nan=1).round(4).tolist()
        alike = list(zip(self.words("file"), frames, boxes, zooms, strict=True))
        return [Place(*one, twin) for one, twin in zip(alike, _twins(alike), strict=True)]

    @cached_property
    def rows_by_place(self) -> dict[Place, int]:
        return {place: row for row, place in enumerate(self.places)}

    @cached_property
    def rows_by_image(self) -> dict[tuple[str, int], list[int]]:
        found: dict[tuple[str, int], list[int]] = {}
        for row, place in enumerate(self.places):
            found.setdefault(place.image, []).append(row)
        return found

    def is_numeric(self, name: str) -> bool:
        return name in self._numeric

    def interval(self, name: str | None) -> tuple[FloatArray, FloatArray] | None:
        """The ends of each row's 95 % interval, if any row has one. A direction's may wrap."""
        ends = f"{name}_low", f"{name}_high"
        if name and all(map(self.is_numeric, ends)) and not is_axial(name):
            low, high = map(self.numbers, ends)
            if np.isfinite(low + high).any():
                return low, high
        return None

    def picture(self, row: int, *, whole: bool = True) -> NDArray[np.uint8] | None:
        """Of a row's region or mesh. None if its file cannot be read."""
        with self._reading, contextlib.suppress(InputError):
            return self._picture(int(row), whole)
        return None

    def cell(self, row: int, name: str) -> str:
        """With its uncertainty: a standard error after ±, or a 95 % interval in brackets."""
        if not self.is_numeric(name):
            return str(self.words(name)[row])
        names = (name + end for end in ("", "_error", "_low", "_high"))
        cells = {one: self.numbers(one)[row] for one in names if self.is_numeric(one)}
        if name not in QUANTITIES and len(cells) == 1:
            return written(cells[name])
        like = QUANTITIES["mean_hurst" if "hurst" in name else "amplitude"]  # for a step of β or τ
        quantity = QUANTITIES.get(name) or replace(like, column=name)
        if name not in QUANTITIES or f"{name}_low" not in cells:  # as in an older table
            quantity = replace(quantity, interval=None)
        value, detail = quantity.reading(cells)
        warned = self.words("warning_columns")[row].split()
        is_shown_first = quantity in CARDS or name.removesuffix("_mm") in (*OF_GRAIN, "hurst")
        if value and is_shown_first and quantity.is_among(warned):
            value = f"⚠ {value}"
        return f"{value or ''} {detail if detail[:1] in '±' else f'({detail})'}".strip()

    def place(self, row: int) -> str:
        box = rows.box_of(self.results, row)
        return f"at {box.x}, {box.y}" if box else ""

    def describe(self, row: int, names: Iterable[str], *, cautions: bool = True) -> str:
        lines = [f"{self.words('file')[row]} {self.place(row)}"]
        lines += [
            f"{label_of(n)}: {self.cell(row, n)}" for n in dict.fromkeys(names) if n != "file"
        ]
        for kind, column in ("Warning", "warnings"), ("Note", "analysis_notes"):
            if cautions and (said := self.words(column)[row]):
                first, *others = said.split(" | ")
                count = f" 1 of {len(others) + 1}" if others else ""
                lines.append(f"{kind}{count}: {textwrap.shorten(first, 120, placeholder='…')}")
        if self.reasons[row]:
            lines.append(f"Excluded: {self.reasons[row]}")
        return "\n".join(lines)

    def order(self, name: str, descending: bool) -> IntArray:
        """Empty cells come last either way."""
        if self.is_numeric(name):
            keys = self.numbers(name)
        else:
            words = np.char.lower(self.words(name).astype(str))
            keys = np.where(words == "", np.nan, np.unique(words, return_inverse=True)[1])
        return np.argsort(-keys if descending else keys, kind="stable")

    def find(self, query: str) -> IntArray:
        """The rows that meet a query such as ``side = left and A2 > 0.2 or label = mass``."""
        found = np.zeros(len(self), bool)
        for alternative in _OR.split(query):
            if clauses := [clause.strip() for clause in _AND.split(alternative) if clause.strip()]:
                found |= np.all([self._meets(clause) for clause in clauses], axis=0)
        if query.strip() and not found.any():
            raise InputError(f'No region meets "{query.strip()}".')
        return np.flatnonzero(found)

    def _meets(self, clause: str) -> BoolArray:
        if not (parts := _CLAUSE.fullmatch(clause)):
            text = clause.casefold()
            found = [[text in word.casefold() for word in self.words(n)] for n in self.categories]
            return np.any(found, axis=0)
        known = {_plain(label_of(n)): n for n in self.features}
        known |= {_plain(n): n for n in (*self._table, *self.categories)}
        known["h"] = "apparent_h" if "apparent_h" in self._table else "hurst"
        if (name := known.get(_plain(parts[1]))) is None:
            raise InputError(f'There is no column "{parts[1]}". Try: Mean β > 0.3')
        compare = _COMPARISONS[parts[2]]
        if not self.is_numeric(name):
            return compare(
                np.char.lower(self.words(name).astype(str)), parts[3].strip("\"'").lower()
            )
        if (number := parse_number(parts[3])) is None:
            raise InputError(f'{label_of(name)} holds numbers, and "{parts[3]}" is not one.')
        return compare(self.numbers(name), number)

    def _draw(self, row: int, whole: bool) -> NDArray[np.uint8]:
        if self.words("region")[row] == "mesh":
            mesh = read_mesh(access.resolve_path(self.results.path_of(row)))
            return mesh_picture(*mesh, _MESH_SIDE)
        return small_picture(self._read_region(row), whole=whole)

    def _is_uncertainty(self, name: str) -> bool:
        estimate, _, end = name.rpartition("_")
        return end in ("low", "high", "error") and estimate in self._table


class Keyed(NamedTuple):
    """All that a selection needs of a table that is no longer at hand."""

    run: Hashable
    keys: np.ndarray


@dataclass(frozen=True, eq=False)
class Selection:
    """Some rows of a table, and the query that found them, if one did."""

    table: Columns | Keyed | None = None
    rows: IntArray = field(default_factory=lambda: np.array([], int))
    query: str = ""

    @property
    def keys(self) -> np.ndarray:
        return np.array([]) if self.table is None else self.table.keys[self.rows]

    def within(self, table: Columns) -> Selection:
        """The same regions in a later table of the run. No other table has any selected."""
        if table is self.table:
            return self
        if self.table is None or self.table.run != table.run:
            return Selection(table)
        keys = set(self.keys)
        return Selection(table, np.flatnonzero([key in keys for key in table.keys]), self.query)

    def changed(self, table: Columns, chosen: ArrayLike, mode: str) -> Selection:
        """``mode`` is as the browser sends it: "replace", "add" or "toggle"."""
        before: ArrayLike = [] if mode == "replace" else self.within(table).rows
        after = np.setxor1d(before, chosen) if mode == "toggle" else np.union1d(before, chosen)
        return Selection(table, after.astype(int))


def _twins(keys: Iterable[Hashable]) -> list[int]:
    """For each key, how many times it came before."""
    seen, counts = Counter[Hashable](), []
    for key in keys:
        counts.append(seen[key])
        seen[key] += 1
    return counts


def _plain(label: str) -> str:
    """A label as it can be typed: A₂ is a2."""
    return folded(unicodedata.normalize("NFKC", label.replace("∞", "max").replace("β", "beta")))
