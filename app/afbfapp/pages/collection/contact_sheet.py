"""The contact sheet. The browser asks for the tiles in view, so its length does not matter."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import traitlets

from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.overviews import Overviews, Wanted
from afbfapp.pages.collection.widgets import Answering
from afbfapp.widgets import Banner, script
from afbfcore._types import IntArray
from afbfcore.collection.batches import MOVED

USUAL_REASONS = (
    "Region on the pectoral muscle",
    "Region off the tissue",
    "Artefact in the region",
    "Poor image quality",
    "Duplicate image",
)
_MOST_REASONS, _MOST_TILES, _MOST_BOXES, _MOST_WARNINGS = 10, 400, 300, 3


class ContactSheet(Answering):
    """A tile for each row, or for each image. Its ``actions`` take the selected rows in it.

    Attributes
    ----------
    tiles
        The rows of each tile.
    in_sight
        The pictures of the tiles that the browser last asked for.
    """

    _esm = script(Path(__file__).parent / "static" / "contact_sheet.js")

    _state = traitlets.Dict({"count": 0, "reasons": [], "chosen": 0}).tag(sync=True)
    _pictures_read = traitlets.Int().tag(sync=True)

    def __init__(
        self,
        banner: Banner,
        actions: Mapping[str, Callable[..., object]],
        on_select: Callable[[IntArray, str], object],
        on_scroll: Callable[[], object],
    ) -> None:
        super().__init__(banner)
        self._actions, self._on_select, self._on_scroll = actions, on_select, on_scroll
        self.tiles: list[list[int]] = []
        self.in_sight: Wanted | None = None
        self.overviews = Overviews(None, 0)
        self.is_selecting = False
        self._drawings, self._recent = 0, list[str]()
        self._selection: IntArray = np.array([], int)

    def show(self, table: Columns, listed: IntArray, selection: IntArray, by_image: bool) -> None:
        """Show the ``listed`` rows, and scroll to a new selection unless it was made here."""
        self._table, self._drawings = table, self._drawings + 1
        # The files of a finished run may have changed since an earlier one read them.
        if (run := table.base if table.is_complete else table.run) != self.overviews.run:
            self.overviews, self.in_sight = Overviews(run, self._drawings), None
        tiles: dict[object, list[int]] = {}
        for row in listed.tolist():
            tiles.setdefault(table.base.places[row].image if by_image else row, []).append(row)
        self.tiles, chosen = list(tiles.values()), np.intersect1d(listed, selection)
        is_new = not self.is_selecting and not np.array_equal(selection, self._selection)
        self._selection, self._chosen = selection, set(chosen.tolist())
        places = (at for at, rows in enumerate(self.tiles) if not self._chosen.isdisjoint(rows))
        reasons = dict.fromkeys([*self._recent, *filter(None, table.reasons), *USUAL_REASONS])
        self._state = {
            "count": len(self.tiles),
            "chosen": len(chosen),
            "can_include": bool(table.excluded[chosen].any()),
            "can_put_back": bool(np.any(table.words("region")[chosen] == MOVED)),
            "can_open": "open" in self._actions,
            "reasons": list(reasons)[:_MOST_REASONS],
            "first": next(places, None),
            "reveal": is_new,
            "drawing": self._drawings,
        }

    def show_pictures(self) -> None:
        self._pictures_read += 1

    def answer(self, message: dict[str, Any], buffers: Sequence[Any] = ()) -> dict[str, Any] | None:
        action = message["action"]
        if action == "tiles":
            start, count = message["start"], min(message["count"], _MOST_TILES)
            return self._in_view(self.tiles[start : start + count], message.get("have", {}))
        if action == "select":
            rows = [row for tile in self.tiles[message["start"] : message["stop"]] for row in tile]
            rows = [message["row"]] if message.get("row") in rows else rows
            self.is_selecting = bool(rows)
            try:
                self._on_select(np.array(rows, int), message["mode"])
            finally:
                self.is_selecting = False
        elif action in self._actions and self._chosen:
            reason = [message["reason"]] if action == "exclude" else []
            typed = [" ".join(one.split()) for one in reason if one.strip()]
            self._recent = list(dict.fromkeys(typed + self._recent))
            self._actions[action](sorted(self._chosen), *reason)
        return None

    def _in_view(self, tiles: list[list[int]], have: Mapping[str, bool]) -> dict[str, Any]:
        """``have`` says of each picture that the browser holds whether it is done."""
        names = [self.overviews.name(self._table, rows[0]) for rows in tiles]
        wanted = {name: rows[0] for name, rows in zip(names, tiles, strict=True)}
        known = {name: one for name in wanted if (one := self.overviews.known.get(name))}
        if not self.in_sight or wanted.keys() != self.in_sight.rows.keys():
            self.in_sight = Wanted(self.overviews, self._table.base, wanted)
            self._on_scroll()
        return {
            "tiles": [self._tile(*pair) for pair in zip(tiles, names, strict=True)],
            "pictures": {name: one for name, one in known.items() if have.get(name) != one["done"]},
        }

    def _tile(self, rows: list[int], picture: str) -> dict[str, Any]:
        table, first = self._table, rows[0]
        others = table.base.rows_by_image[table.base.places[first].image]
        reasons, errors, warnings = (
            list(dict.fromkeys(filter(None, words[rows])))
            for words in (table.reasons, table.words("error"), table.words("warnings"))
        )
        excluded, moved = table.excluded[rows].sum(), np.sum(table.words("region")[rows] == MOVED)
        if excluded == len(rows):
            detail = "; ".join(reasons)
        elif len(rows) == 1:
            detail = [*errors, f"{table.words('region')[first]} {table.place(first)}"][0]
        else:
            counts = {"regions": len(rows), "excluded": excluded, "moved": moved}
            detail = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
        lines = [table.words("file")[first], *(f"Excluded: {one}" for one in reasons)]
        if len(rows) == 1:
            lines = [table.describe(first, table.measurements[:1], cautions=False)]
        drawn = list(dict.fromkeys(rows + others))[:_MOST_BOXES]
        return {
            "picture": picture,
            "name": table.words("file")[first].replace("\\", "/").rpartition("/")[2],
            "detail": detail,
            "help": "\n".join([*lines, *errors, *warnings[:_MOST_WARNINGS]]),
            "sign": "error" if errors else "warning" if warnings else "",
            "excluded": bool(excluded == len(rows)),
            "selected": not self._chosen.isdisjoint(rows),
            "boxes": [box for row in reversed(drawn) for box in self._boxes(row, rows)],
        }

    def _boxes(self, row: int, own: list[int]) -> list[dict[str, Any]]:
        """A row's box with its kind; and before a moved one, where it was."""
        table = self._table
        box, was = table.new_boxes.get(row), table.base.places[row].box
        if row not in own:
            return [{"box": box or was, "kind": "other"}] if box or was else []
        is_moved = table.words("region")[row] == MOVED
        kind = "excluded" if table.excluded[row] else "moved" if is_moved else "own"
        is_picked = len(own) > 1 and row in self._chosen
        now = [{"box": box or was, "kind": kind, "row": row, "picked": is_picked}]
        if box and was:
            return [{"box": was, "kind": "was"}, *now]
        return now if box or was else []
