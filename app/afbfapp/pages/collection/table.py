"""The sortable table. The browser asks for the rows in view, so its length does not matter."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import traitlets

from afbfapp.pages.collection.columns import ESTIMATES, label_of
from afbfapp.pages.collection.state import State
from afbfapp.pages.collection.widgets import Answering
from afbfapp.widgets import Banner, script
from afbfcore._types import IntArray

# Columns are as wide as their longest cell in a sample of the rows, in pixels.
_LETTER, _PADDING, _WIDEST, _SAMPLED = 7.2, 20, 240, 50
_KEY = "± is one standard error, and brackets hold a 95 % interval."


class RowTable(Answering):
    _esm = script(Path(__file__).parent / "static" / "table.js")

    _state = traitlets.Dict({"columns": [], "count": 0}).tag(sync=True)

    def __init__(self, state: State, banner: Banner) -> None:
        super().__init__(banner)
        self._shared = state
        self._names: list[str] = []
        self._sort, self._descending = "", False
        self._only_selected = self._is_selecting = False
        self._drawings = 0
        self.order: IntArray = np.array([], int)

    def draw(self, names: Sequence[str], *, only_selected: bool, reveal: bool = False) -> None:
        """With ``reveal``, scroll to the first selected row, unless it was selected here."""
        self._names, self._only_selected = list(dict.fromkeys(names)), only_selected
        table, selection = self._shared.table, self._shared.selection
        if not self._is_selecting:
            by_column = self._sort in self._names
            order = (
                table.order(self._sort, self._descending) if by_column else np.arange(len(table))
            )
            filtered = only_selected and len(selection)
            self.order = order[np.isin(order, selection)] if filtered else order
        places = np.flatnonzero(np.isin(self.order, selection))
        self._drawings += 1
        self._state = {
            "columns": [self._heading(name) for name in self._names],
            "count": len(self.order),
            "sort": self._sort,
            "descending": self._descending,
            "reveal": int(places[0]) if reveal and len(places) and not self._is_selecting else None,
            "drawing": self._drawings,
        }

    def answer(self, message: dict[str, Any], buffers: Sequence[Any] = ()) -> dict[str, Any] | None:
        match message["action"]:
            case "rows":
                return {"rows": self._rows(self.order[message["start"] :][: message["count"]])}
            case "sort":
                self._descending = message["name"] == self._sort and not self._descending
                self._sort = message["name"]
                self.draw(self._names, only_selected=self._only_selected)
            case "select":
                self._is_selecting = message["stop"] > 0
                try:
                    chosen = self.order[message["start"] : message["stop"]]
                    self._shared.select(chosen, message["mode"])
                finally:
                    self._is_selecting = False
            case "open":
                self._shared.open(int(self.order[message["index"]]))
        return None

    def _rows(self, rows: IntArray) -> list[dict[str, Any]]:
        table = self._shared.table
        return [
            {"selected": bool(selected), "cells": [table.cell(row, name) for name in self._names]}
            for row, selected in zip(rows, np.isin(rows, self._shared.selection), strict=True)
        ]

    def _heading(self, name: str) -> dict[str, Any]:
        table = self._shared.table
        cells = (table.cell(row, name) for row in range(0, len(table), len(table) // _SAMPLED + 1))
        letters = max(len(label_of(name)) + 2, *map(len, cells))
        width = _WIDEST if name == "error" else min(round(_LETTER * letters + _PADDING), _WIDEST)
        return {
            "name": name,
            "label": label_of(name),
            "help": f"{ESTIMATES[name][1]} {_KEY}" if name in ESTIMATES else "",
            "numeric": table.is_numeric(name),
            "width": width,
        }
