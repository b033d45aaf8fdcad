"""The rows of a table that a statistic may use, and the subject of each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from afbfcore._types import FloatArray, IntArray
from afbfcore.collection.batches import exclusion_reasons
from afbfcore.collection.batches import rows as cells
from afbfcore.collection.batches.entries import natural_order
from afbfcore.collection.batches.results import Results
from afbfcore.collection.statistics.arrays import as_vectors, numbered
from afbfcore.errors import Caution, InputError
from afbfcore.io.text import parse_number
from afbfcore.quantities import CARDS, COMPARATORS, QUANTITIES

if TYPE_CHECKING:
    from pandas import DataFrame

FEWEST_SUBJECTS = 3
FEW_VALUES = 6
"""A column of numbers with no more values than this is a set of groups."""
IN_PICTURE, IN_BREAST, FACES = "orientation_degrees", "breast_orientation_degrees", "breast_faces"


Found = TypeVar("Found")
Names = str | Sequence[str]


def listed(names: Names | None) -> list[str]:
    return (
        [names] if isinstance(names, str) else list(dict.fromkeys(() if names is None else names))
    )


def title_of(column: str) -> str:
    return QUANTITIES[column].label if column in QUANTITIES else column


def is_axial(column: str) -> bool:
    """Whether a column holds directions in degrees, of which 90 and −90 are the same."""
    return column.endswith("_degrees")


def check_varies(values: FloatArray, axial: bool, title: str) -> None:
    vectors = as_vectors(values, axial)
    if np.ptp(vectors, axis=0).max() <= 1e-12 * np.abs(vectors).max():
        raise InputError(f"{title} is constant: it is {values[0]:g} in every row.")


def check_levels(column: str, levels: Sequence[str], consequence: str) -> None:
    if len(levels) < 2:
        held = f'is "{levels[0]}" in every row' if levels else "is empty"
        raise InputError(f'The column "{column}" {held}, so {consequence}.')


def each_that_serves(
    quantities: Sequence[str], study: Callable[[str], Found]
) -> tuple[dict[str, Found], list[Caution]]:
    """One quantity that cannot be studied is left out with a warning, unless none can."""
    found, errors = {}, {}
    for name in quantities:
        try:
            found[name] = study(name)
        except InputError as error:
            errors[name] = error
    if not found:
        raise errors[quantities[0]]
    return found, [
        Caution(f"{title_of(name)} is left out. {error}", "left-out", (name,))
        for name, error in errors.items()
    ]


def usual_quantities(table: DataFrame) -> list[str]:
    """The figures of a region or a mesh that the table holds, then its comparators."""
    ours = [one.column for one in CARDS if one.format != "test" and not one.follows]

    def is_held(name: str) -> bool:
        return name in table and table[name].dtype.kind in "iuf" and table[name].notna().any()

    if is_held(IN_BREAST) and table[IN_BREAST].notna().mean() > 0.5:
        ours[ours.index(IN_PICTURE)] = IN_BREAST
    return list(filter(is_held, [*ours, "hurst", "amplitude", *COMPARATORS]))


class Cohort:
    """A table without the rows that failed or were excluded. ``rows`` are their places in it."""

    def __init__(self, source: DataFrame | Results) -> None:
        import pandas as pd

        self.results = source if isinstance(source, Results) else None
        table = source.table if isinstance(source, Results) else source
        if not isinstance(table, pd.DataFrame):
            raise InputError("The table must be a pandas DataFrame, or what read_results gives.")
        self._words: dict[str, np.ndarray] = {}  # every quantity asks for the same few
        self.table = table.rename(columns=str).infer_objects()
        if self.table.columns.has_duplicates:
            twice = self.table.columns[self.table.columns.duplicated()][0]
            raise InputError(f'Two columns are headed "{twice}".')
        # In a table of the user's own, a column "error" may hold standard errors.
        has_failures = self.has("error") and not self.is_numeric("error")
        self.errors = self.words("error") if has_failures else np.full(len(table), "")
        self.reasons = exclusion_reasons(self.table)
        self.rows = np.flatnonzero((self.errors == "") & (self.reasons == ""))
        if not len(self.rows):
            why = "every row failed or is excluded" if len(table) else "it has no rows"
            raise InputError(f"There is nothing to study in this table: {why}.")
        self.table = self.table.iloc[self.rows]
        self._words.clear()

    def __len__(self) -> int:
        return len(self.table)

    def has(self, name: str) -> bool:
        return cells.find_column(self.table, name) is not None

    def column(self, name: str) -> str:
        """The table's own spelling of a heading."""
        if not isinstance(name, str):
            raise InputError(f"A column is named by text, not by {name!r}.")
        if found := cells.find_column(self.table, name):
            return found
        if name == cells.SUBFOLDER and self.has("file"):
            return name
        advice = " Run the batch with comparators." if name in COMPARATORS else ""
        raise InputError(f'The table has no column "{name}".{advice}')

    def is_numeric(self, name: str) -> bool:
        return self.has(name) and self.table[self.column(name)].dtype.kind in "iuf"

    def numbers(self, name: str) -> FloatArray:
        """NaN for whatever is not finite."""
        values = cells.numbers(self.table, self.column(name))
        return np.where(np.isfinite(values), values, np.nan)

    def words(self, name: str) -> np.ndarray:
        if (name := self.column(name)) not in self._words:
            self._words[name] = cells.words(self.table, name).astype(str)
        return self._words[name]

    def words_if_any(self, name: str) -> np.ndarray:
        return self.words(name) if self.has(name) else np.full(len(self), "")

    def levels(self, name: str) -> list[str]:
        """A column's distinct values: in the order of a categorical column, or else sorted."""
        words = self.words(name)
        order = self.table[self.column(name)].reset_index(drop=True) if self.has(name) else None
        if order is not None and (self.is_numeric(name) or order.dtype == "category"):
            return list(filter(None, dict.fromkeys(words[order.sort_values().index].tolist())))
        return sorted(filter(None, set(words.tolist())), key=natural_order)

    def categories(self, name: str) -> list[str]:
        """`levels`, unless the column is a measurement that a few texts have spoilt."""
        levels = self.levels(name)
        odd = [f'"{level}"' for level in levels if parse_number(level) is None]
        if len(levels) - len(odd) > max(FEW_VALUES, len(odd)) and odd:
            raise InputError(
                f'The column "{name}" holds numbers, but also {", ".join(odd[:3])}. '
                "Make those cells numbers, or empty them."
            )
        return levels

    def quantities(self, asked: Names | None) -> list[str]:
        names = listed([self.column(name) for name in listed(asked)])
        if not (names := names or usual_quantities(self.table)):
            raise InputError("Name the column to study: the table holds none of our estimates.")
        return names

    def subjects(self, columns: Sequence[str]) -> tuple[IntArray, list[Caution]]:
        """A number for each row's subject. With no subject, its file or itself stands for one."""
        names = [self.words(column) for column in columns]
        is_unknown = names[0] == "" if names else np.ones(len(self), bool)
        files = self.words_if_any("file")
        alone = np.where(is_unknown & (files == ""), np.arange(len(self)), -1)
        codes = numbered(*names, np.where(is_unknown, files, ""), alone)
        if not is_unknown.any():
            return codes, []
        stand_in = "file" if (files[is_unknown] != "").all() else "row"
        some = "1 row has" if is_unknown.sum() == 1 else f"{is_unknown.sum():,} rows have"
        lack = f"{some} no {columns[0]}" if names else "No subject is named"
        text = (
            f"{lack}, so each {stand_in} counts as a subject of its own. "
            "If several come from one, the intervals are too narrow."
        )
        return codes, [Caution(text, "no-subject")]
