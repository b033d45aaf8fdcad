"""What the user did to a collection's rows: exclusions and moves, and which rows they are of."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from afbfapp.pages.collection.columns import Columns, Place
from afbfcore import Box, InputError
from afbfcore.charts import counted
from afbfcore.collection.batches import MOVED, checked_reason


class Edit(NamedTuple):
    """A row's reason, which is empty to include it again, or its new box.

    It is ``of_image`` if it held for every row of its image. It then passes to the regions that
    another run puts there.
    """

    place: Place
    value: Any
    of_image: bool


class Applied(NamedTuple):
    """The value that each edited row takes, and the edits that are of no row of this table."""

    values: dict[int, Any]
    left_over: list[Edit]


@dataclass(frozen=True)
class Edits:
    """Each method takes the table as its run made it, and names rows by their position there."""

    reasons: tuple[Edit, ...] = ()
    boxes: tuple[Edit, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.reasons or self.boxes)

    def __str__(self) -> str:
        counts = {"exclusion": len(self.reasons), "move": len(self.boxes)}
        return " and ".join(counted(n, noun) for noun, n in counts.items() if n)

    def reasons_in(self, table: Columns) -> Applied:
        return _applied(self.reasons, table, lambda edit, rows: rows)

    def boxes_in(self, table: Columns) -> Applied:
        """A box passes only to an image's one region, and only if that is as large as it was."""

        def heirs(edit: Edit, rows: list[int]) -> list[int]:
            then, now = edit.place, table.places[rows[0]]
            is_alike = (then.zoom, then.box[2:]) == (now.zoom, now.box[2:])
            return rows if is_alike and len(rows) == 1 else []

        return _applied((one for one in self.boxes if not _is_done(one, table)), table, heirs)

    def excluding(self, table: Columns, rows: Iterable[int], reason: str) -> Edits:
        return self._with_reasons(table, dict.fromkeys(rows, checked_reason(reason)))

    def including(self, table: Columns, rows: Iterable[int]) -> Edits:
        return self._with_reasons(table, dict.fromkeys(rows, ""))

    def moving(self, table: Columns, row: int, box: Box) -> Edits:
        return self._with_boxes(table, {row: None if box == table.places[row].box else box})

    def putting_back(self, table: Columns, rows: Iterable[int]) -> Edits:
        if not (moved := self.boxes_in(table).values.keys() & set(rows)):
            raise InputError(
                "Only a row that was moved on this page can be put back. One that was saved as "
                "moved returns to its place when its files are analysed again."
            )
        return self._with_boxes(table, dict.fromkeys(moved))

    def _with_reasons(self, table: Columns, changes: Mapping[int, str]) -> Edits:
        applied = self.reasons_in(table)
        reasons = dict(enumerate(table.reasons)) | applied.values | dict(changes)

        def covers(rows: list[int]) -> bool:
            return all(reasons[row] for row in rows)

        own = {row: reason for row, reason in reasons.items() if reason != table.reasons[row]}
        for image in {table.places[row].image for row in own}:
            if covers(rows := table.rows_by_image[image]):  # or one's reason would pass to the rest
                own |= {row: reasons[row] for row in rows}
        edits = _edits(table, own, covers)
        return replace(self, reasons=(*applied.left_over, *edits))

    def _with_boxes(self, table: Columns, changes: Mapping[int, Box | None]) -> Edits:
        applied = self.boxes_in(table)
        own = {row: box for row, box in (applied.values | dict(changes)).items() if box}
        edits = _edits(table, own, lambda rows: len(rows) == 1)
        done = (one for one in self.boxes if _is_done(one, table))
        return replace(self, boxes=(*done, *applied.left_over, *edits))

    def to_dict(self) -> dict[str, Any]:
        return {
            name: [[*one.place, one.value, one.of_image] for one in edits]
            for name, edits in vars(self).items()
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Edits:
        def read(name: str, kind: Callable[[Any], Any]) -> tuple[Edit, ...]:
            return tuple(
                Edit(Place(file, frame, tuple(box), zoom, twin), kind(value), bool(of_image))
                for file, frame, box, zoom, twin, value, of_image in stored.get(name, ())
            )

        return cls(read("reasons", str), read("boxes", lambda sides: Box(*map(int, sides))))


def _is_done(move: Edit, table: Columns) -> bool:
    """Whether the table has it already, as one does that is read back from the page's own file."""
    row = table.rows_by_place.get(move.place._replace(box=tuple(move.value), twin=0))
    is_there = row is not None and table.words("region")[row] == MOVED
    return is_there and move.place not in table.rows_by_place


def _applied(
    edits: Iterable[Edit], table: Columns, heirs: Callable[[Edit, list[int]], list[int]]
) -> Applied:
    """An edit of the very region goes before one that passes from its image."""
    exact, left_over = {}, []
    passed: dict[int, Any] = {}
    for edit in edits:
        rows = table.rows_by_image.get(edit.place.image, []) if edit.of_image else []
        if taken := rows and heirs(edit, rows):
            passed |= dict.fromkeys(taken if taken[0] not in passed else (), edit.value)
        if (row := table.rows_by_place.get(edit.place)) is not None:
            exact[row] = edit.value
        elif not taken:
            left_over.append(edit)
    return Applied(passed | exact, left_over)


def _edits(
    table: Columns, values: Mapping[int, Any], covers: Callable[[list[int]], bool]
) -> list[Edit]:
    places = table.places
    images = {places[row].image for row in values}
    whole = {image: table.is_complete and covers(table.rows_by_image[image]) for image in images}
    return [Edit(places[row], values[row], whole[places[row].image]) for row in sorted(values)]
