"""A run's table with the user's exclusions and moves applied, which is what every view shows."""

from __future__ import annotations

import contextlib
import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afbfapp import access, lockers
from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.edits import Edits
from afbfcore import Box, InputError, __version__
from afbfcore._types import Progress
from afbfcore.collection.batches import move_task, moved_cells, with_cells, with_reasons
from afbfcore.io import write_file

Cells = Mapping[str, Any]


class Moves(NamedTuple):
    """For rows of a table in other boxes: their new cells, or else why they have none."""

    table: Columns
    cells: Mapping[tuple[int, Box], Cells | str]


class Measurer:
    """The cells of moved rows. Each is kept, in the browser's locker too, and measured once."""

    def __init__(self) -> None:
        self._known: dict[str, Cells] = {}

    def cells(self, table: Columns, row: int, box: Box, progress: Progress) -> Cells:
        results = table.results
        task = move_task(results, row, box, access.resolve_path)
        essence = ascii((__version__, results.settings.to_dict(), task))
        name = hashlib.sha256(essence.encode()).hexdigest()[:32]
        folder = lockers.folder("moved-rows")
        if name not in self._known and folder:
            with contextlib.suppress(OSError, ValueError):
                self._known[name] = json.loads((folder / name).read_bytes())
        if name not in self._known:
            self._known[name] = moved_cells(results, task, progress)
            if folder:
                with contextlib.suppress(InputError):
                    write_file(folder / name, json.dumps(self._known[name]), durable=False)
        return self._known[name]

    def moves(self, wanted: tuple[Columns, Mapping[int, Box]], progress: Progress) -> Moves:
        table, boxes = wanted
        found: dict[tuple[int, Box], Cells | str] = {}
        for row, box in boxes.items():
            try:
                found[row, box] = self.cells(
                    table, row, box, lambda _: progress(len(found) / len(boxes))
                )
            except InputError as error:
                found[row, box] = f"{table.words('file')[row]}: {error}"
        return Moves(table, found)


class Edited(Columns):
    """Its rows keep the positions and the keys that they have in its ``base``.

    Attributes
    ----------
    new_reasons, new_boxes
        What was applied, by row.
    shortfall
        A sentence on the edits that were not, if there are any.
    """

    def __init__(self, base: Columns, edits: Edits, moves: Moves | None) -> None:
        reasons, boxes = edits.reasons_in(base), edits.boxes_in(base)
        known = moves.cells if moves and moves.table is base else {}
        found = {row: known[row, box] for row, box in boxes.values.items() if (row, box) in known}
        cells = {row: one for row, one in found.items() if not isinstance(one, str)}
        results = with_cells(base.results, cells) if cells else base.results
        if reasons.values:
            column = base.reasons.copy()
            column[list(reasons.values)] = list(reasons.values.values())
            results = replace(results, table=with_reasons(results.table, column))
        super().__init__(results, base.run, is_complete=base.is_complete)
        self.base, self.keys, self.edits = base, base.keys, edits
        self.new_reasons = dict(sorted(reasons.values.items()))
        self.new_boxes = {row: boxes.values[row] for row in sorted(cells)}
        said = []
        if base.is_complete and (left := Edits(tuple(reasons.left_over), tuple(boxes.left_over))):
            said.append(
                f"Not applied, as this run has other regions: {left}. "
                "Each is kept, and holds again in a run that has its region."
            )
        if failed := [one for one in found.values() if isinstance(one, str)]:
            said.append(f"Moves that could not be measured: {len(failed):,}. {failed[0]}")
        self.shortfall = " ".join(said)

    def picture(self, row: int, *, whole: bool = True) -> NDArray[np.uint8] | None:
        if row in self.new_boxes:
            return super().picture(row, whole=whole)
        return self.base.picture(row, whole=whole)
