"""A table of results as a page shows it: plain labels, formatted cells, and typed queries."""

from __future__ import annotations

import operator
import re
from functools import cached_property

import numpy as np

from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.charts import written
from afbfcore.collection import Results
from afbfcore.collection.batches import rows
from afbfcore.collection.batches.results import SUBJECT, is_own_column
from afbfcore.errors import InputError
from afbfcore.io.tables import folded
from afbfcore.io.text import parse_number

ESTIMATES = {
    "apparent_h": ("Apparent H", "The slope of the quadratic variations: low is rough."),
    "a2": ("Anisotropy A2", "How much the variations depend on direction: 0 for not at all."),
    "hurst_index": ("Hurst index", "The least β of the fitted Hurst function."),
    "hurst_range": ("Hurst range", "The greatest β less the least."),
    "topothesy_index": ("Index I", "The standard deviation of the asymptotic topothesy."),
    "orientation_degrees": ("Orientation (°)", "The way the fibres run, from the horizontal."),
    "mean_hurst": ("Mean β", "The Hurst function, averaged over the directions."),
    "a1": ("Anisotropy A1", "As A2, with the mean in place of the root mean square."),
    "a_max": ("Anisotropy A∞", "As A2, in the direction that stands out most."),
    "mean_grey": ("Brightness", "The mean grey level of the region."),
    "blur": ("Blur (px)", "The width of the fitted blur."),
    "outer_scale": ("Outer scale (px)", "The length beyond which the texture levels off."),
    "hurst": ("Surface H", "The Hurst index of a mesh: low is rough."),
    "amplitude": ("Amplitude", "How far a mesh departs from its smooth shape."),
}
_RECORD = ("folder", "format", "format_version", "software", "settings", "method", "steps")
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


def label_of(name: str) -> str:
    if name in ESTIMATES:
        return ESTIMATES[name][0]
    if step := re.fullmatch(r"(hurst|topothesy)_(\d+)", name):
        return f"{'β' if step[1] == 'hurst' else 'τ'}, step {step[2]}"
    return name if len(name) < 2 else name[0].upper() + name[1:].replace("_", " ")


def choices(names: list[str]) -> list[tuple[str, str]]:
    return [(label_of(name), name) for name in names]


class Columns:
    """Rows are named by their position in ``results.table``."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self._table = results.table
        self._words: dict[str, np.ndarray] = {}
        self._numbers: dict[str, FloatArray] = {}

    def __len__(self) -> int:
        return len(self._table)

    @cached_property
    def features(self) -> list[str]:
        """The columns of numbers, the usual estimates first."""
        names = [n for n in self._table if self.is_numeric(n) and self._table[n].notna().any()]
        names = [n for n in names if n not in _RECORD and not self._is_uncertainty(n)]
        return [n for n in ESTIMATES if n in names] + [n for n in names if n not in ESTIMATES]

    @cached_property
    def categories(self) -> list[str]:
        """The columns of text that hold something, the likeliest groupings first."""
        names = [
            n for n in self._table if not self.is_numeric(n) and n not in (*_RECORD, "warnings")
        ]
        if rows.SUBFOLDER not in names and len(set(self.words(rows.SUBFOLDER))) > 1:
            names.append(rows.SUBFOLDER)
        first = [n for wanted in _GROUPINGS for n in names if folded(n) == wanted]
        return [n for n in dict.fromkeys(first + names) if any(self.words(n))]

    @cached_property
    def carried(self) -> list[str]:
        """The user's own columns, then side, view and patient."""
        names = list(self._table)
        # They come before the estimates, and whatever was added in a spreadsheet comes last.
        first = names.index("patient") + 1 if "patient" in names else 0
        added = names[names.index("settings") + 1 :]
        own = [name for name in names[:first] + added if name in SUBJECT or not is_own_column(name)]
        return [name for name in own if any(self.words(name))]

    def is_numeric(self, name: str) -> bool:
        return name in self._table and self._table[name].dtype.kind in "iufb"

    def numbers(self, name: str) -> FloatArray:
        if name not in self._numbers:
            self._numbers[name] = rows.numbers(self._table, name)
        return self._numbers[name]

    def words(self, name: str) -> np.ndarray:
        if name not in self._words:
            self._words[name] = rows.words(self._table, name)
        return self._words[name]

    def cell(self, row: int, name: str) -> str:
        """With its uncertainty: a standard error after ±, or a 95 % interval in brackets."""
        if not self.is_numeric(name):
            return str(self.words(name)[row])
        error, low, high = (
            self.numbers(f"{name}_{end}")[row] if self.is_numeric(f"{name}_{end}") else np.nan
            for end in ("error", "low", "high")
        )
        value = self.numbers(name)[row]
        if np.isfinite(low + high):
            digits = ".0f" if name.endswith("degrees") else ".2f" if "hurst" in name else ".3g"
            return f"{value:{digits}} ({low:{digits}} to {high:{digits}})".replace("-", "−")
        return written(value) + (f" ± {error:.3f}" if np.isfinite(error) else "")

    def place(self, row: int) -> str:
        box = rows.box_of(self.results, row)
        return f"at {box.x}, {box.y}" if box else ""

    def describe(self, row: int, *names: str) -> str:
        lines = [f"{self.words('file')[row]} {self.place(row)}"]
        lines += [
            f"{label_of(n)}: {self.cell(row, n)}" for n in dict.fromkeys(names) if n != "file"
        ]
        if codes := self.words("warning_codes")[row]:
            lines.append(f"Warnings: {codes.replace(' ', ', ')}")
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
        """The rows that meet every clause of a query such as ``side = left and A2 > 0.2``."""
        clauses = [clause for clause in re.split(r"\s+and\s+|;", query.strip()) if clause.strip()]
        meets = [self._meets(clause.strip()) for clause in clauses]
        return np.flatnonzero(np.all(meets, axis=0)) if meets else np.array([], int)

    def _meets(self, clause: str) -> BoolArray:
        if not (parts := _CLAUSE.fullmatch(clause)):
            text = clause.casefold()
            found = [[text in word.casefold() for word in self.words(n)] for n in self.categories]
            return np.any(found, axis=0)
        known = {folded(label_of(n)): n for n in self.features}
        known |= {folded(n): n for n in (*self._table, *self.categories)} | {"h": "apparent_h"}
        if (name := known.get(folded(parts[1]))) is None:
            raise InputError(f'There is no column "{parts[1]}". Try: Apparent H > 0.3')
        compare = _COMPARISONS[parts[2]]
        if not self.is_numeric(name):
            return compare(np.char.lower(self.words(name).astype(str)), parts[3].lower())
        if (number := parse_number(parts[3])) is None:
            raise InputError(f'{label_of(name)} holds numbers, and "{parts[3]}" is not one.')
        return compare(self.numbers(name), number)

    def _is_uncertainty(self, name: str) -> bool:
        estimate, _, end = name.rpartition("_")
        return end in ("low", "high", "error") and estimate in self._table
