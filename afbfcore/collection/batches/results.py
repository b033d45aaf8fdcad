"""The table that a batch run wrote, and what follows from it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._shown import Tabled
from afbfcore._types import BoolArray, IntArray, Progress
from afbfcore.collection.batches.column_record import column_warnings
from afbfcore.collection.batches.exclusions import (
    checked_reason,
    exclusion_notes,
    exclusion_reasons,
    with_reasons,
)
from afbfcore.collection.batches.paths import find_file, moved_folders
from afbfcore.collection.batches.settings import BatchSettings
from afbfcore.collection.batches.versions import version_warnings
from afbfcore.errors import Caution, InputError
from afbfcore.io.text import parse_number
from afbfcore.region import Box

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Results(Tabled):
    """A batch run's table. In ``table``, missing text is "" and a missing number is NaN."""

    table: DataFrame
    settings: BatchSettings
    location: Path | None = None
    """Where the table was read from, so that images that moved with it are found."""

    @property
    def rows_left(self) -> int:
        """How many rows its run had yet to compute when it stopped: 0 for a whole table."""
        counts = (parse_number(str(cell)) for cell in set(self.table.get("batch_rows_left", ())))
        return int(max(filter(None, counts), default=0))

    @property
    def source(self) -> Path | None:
        """The folder, image or table of files to run again. A whole table does not name one."""
        for row, source in enumerate(self.table.get("batch_source", ())):
            if isinstance(source, str) and source:
                is_folder = source == self.table["folder"].iloc[row]
                return self._find(row, "." if is_folder else re.split(r"[/\\]", source)[-1])
        return None

    @property
    def excluded(self) -> BoolArray:
        """Which rows every study leaves out: those with text in ``exclusion_reason``."""
        return exclusion_reasons(self.table) != ""

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """About the table as a whole, such as columns of its table of files that were not used."""
        return tuple(table_warnings(self))

    def excluding(self, rows: ArrayLike, reason: str) -> Results:
        """These results with some rows, given by position or as a mask, left out for a reason."""
        return self._with_reason(rows, checked_reason(reason))

    def including(self, rows: ArrayLike) -> Results:
        """These results with some rows no longer excluded."""
        return self._with_reason(rows, "")

    def moving(
        self, row: int, box: Box | tuple[int, int, int, int], *, progress: Progress | None = None
    ) -> Results:
        """These results with one row, by position, measured again at x, y, width and height.

        The box counts pixels as the table does. The row is measured as the batch would have, under
        the same settings and mask. Its ``region`` becomes "moved", and your own columns stay.
        """
        from afbfcore.collection.batches import moving  # which builds on this class

        sides = np.asarray(box)
        if sides.shape != (4,) or sides.dtype.kind not in "iuf" or np.any(sides % 1 != 0):
            raise InputError("A box is four whole numbers: x, y, width and height.")
        if len(rows := self._positions(row)) != 1:
            raise InputError("Move one row at a time.")
        task = moving.move_task(self, rows[0], Box(*map(int, sides)), Path)
        return moving.with_cells(self, {rows[0]: moving.moved_cells(self, task, progress)})

    def path_of(self, row: int) -> Path:
        """The file of a row, by position: where it was, or where it has moved with the table."""
        return self._find(row, str(self.table["file"].iloc[row]))

    def _with_reason(self, rows: ArrayLike, reason: str) -> Results:
        reasons = exclusion_reasons(self.table)
        reasons[self._positions(rows)] = reason
        return replace(self, table=with_reasons(self.table, reasons))

    def _positions(self, rows: ArrayLike) -> IntArray:
        given, count = np.ravel(rows), len(self.table)
        if given.dtype == bool and len(given) == count:
            return np.flatnonzero(given)
        if given.size and (given.dtype.kind not in "iu" or given.min() < 0 or given.max() >= count):
            raise InputError(
                f"Give rows by their positions, from 0 to {count - 1}, or as True or False each."
            )
        return given.astype(int)

    def _find(self, row: int, name: str) -> Path:
        """What a name means from the folder of a row."""
        folder = str(self.table["folder"].iloc[row])

        def candidates() -> Iterator[Path]:
            yield find_file(Path(folder), name)
            # A folder is known by the row's file, as another one may have taken its place.
            file = str(self.table["file"].iloc[row]) if name == "." else name
            for place in moved_folders(folder, self.location) if self.location else ():
                if os.path.exists(find_file(place, file)):  # noqa: PTH110
                    yield find_file(place, name)

        return next(filter(os.path.exists, candidates()), Path(folder, name))


def table_warnings(results: Results, rows: IntArray | None = None) -> list[Caution]:
    """What goes with any conclusion from a table that is unfinished, or of several versions.

    Last is a note of how many rows are excluded: of these ``rows``, or else of all.
    """
    makers, reasons = results.table.get("software", ()), exclusion_reasons(results.table)
    others = version_warnings(makers) if len(set(makers)) > 1 else []
    others += column_warnings(results.table)
    others += exclusion_notes(reasons if rows is None else reasons[rows])
    if not (left := results.rows_left):
        return others
    text = (
        f"The table is unfinished: its run stopped with {left:,} {'row' if left == 1 else 'rows'} "
        "left to compute. Run it again to complete it."
    )
    return [Caution(text, "unfinished"), *others]
