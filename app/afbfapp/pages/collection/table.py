"""The sortable table. The browser asks for the rows in view, so its length does not matter."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import traitlets

from afbfapp.pages.collection.columns import Columns, label_of
from afbfapp.pages.collection.widgets import Answering
from afbfapp.widgets import Banner, script
from afbfcore._types import IntArray
from afbfcore.collection.batches import is_exclusion_column
from afbfcore.quantities import QUANTITIES

# Columns are as wide as their longest cell in a sample of the rows, in pixels.
_LETTER, _PADDING, _WIDEST, _SAMPLED = 7.2, 20, 240, 50
_KEY = "± is one standard error, and brackets hold a 95 % interval. ⚠ marks a warning."


class RowTable(Answering):
    _esm = script(Path(__file__).parent / "static" / "table.js")

    _state = traitlets.Dict({"columns": [], "count": 0}).tag(sync=True)

    def __init__(
        self,
        banner: Banner,
        on_open: Callable[[int], object],
        on_select: Callable[[IntArray, str], object],
    ) -> None:
        super().__init__(banner)
        self._on_open, self._on_select = on_open, on_select
        self._sort, self._descending, self._is_selecting = "", False, False
        self._drawings = 0
        self.order: IntArray = np.array([], int)

    def show(self, table: Columns, selection: IntArray, names: Sequence[str], only: bool) -> None:
        """Show all the rows or ``only`` the selected, and scroll to these unless it chose them."""
        self._table, self._selection, self._only_selected = table, selection, only
        self._names = list(dict.fromkeys(names))
        self._draw(reveal=not self._is_selecting)

    def _draw(self, *, reveal: bool) -> None:
        table, selection = self._table, self._selection
        if not self._is_selecting:
            by_column = self._sort in self._names
            order = (
                table.order(self._sort, self._descending) if by_column else np.arange(len(table))
            )
            filtered = self._only_selected and len(selection)
            self.order = order[np.isin(order, selection)] if filtered else order
        places = np.flatnonzero(np.isin(self.order, selection))
        self._drawings += 1
        self._state = {
            "columns": [self._heading(name) for name in self._names],
            "count": len(self.order),
            "sort": self._sort,
            "descending": self._descending,
            "reveal": int(places[0]) if reveal and len(places) else None,
            "drawing": self._drawings,
        }

    def answer(self, message: dict[str, Any], buffers: Sequence[Any] = ()) -> dict[str, Any] | None:
        match message["action"]:
            case "rows":
                return {"rows": self._rows(self.order[message["start"] :][: message["count"]])}
            case "sort":
                self._descending = message["name"] == self._sort and not self._descending
                self._sort = message["name"]
                self._draw(reveal=False)
            case "select":
                self._is_selecting = message["stop"] > 0
                try:
                    self._on_select(self.order[message["start"] : message["stop"]], message["mode"])
                finally:
                    self._is_selecting = False
            case "open":
                self._on_open(int(self.order[message["index"]]))
        return None

    def _rows(self, rows: IntArray) -> list[dict[str, Any]]:
        table = self._table
        return [
            {
                "selected": bool(selected),
                "excluded": bool(table.excluded[row]),
                "cells": [table.cell(row, name) for name in self._names],
            }
            for row, selected in zip(rows, np.isin(rows, self._selection), strict=True)
        ]

    def _heading(self, name: str) -> dict[str, Any]:
        table = self._table
        cells = (table.cell(row, name) for row in range(0, len(table), len(table) // _SAMPLED + 1))
        letters = max(len(label_of(name)) + 2, *map(len, cells))
        is_sparse = name == "error" or is_exclusion_column(name)
        width = _WIDEST if is_sparse else min(round(_LETTER * letters + _PADDING), _WIDEST)
        return {
            "name": name,
            "label": label_of(name),
            "help": f"{QUANTITIES[name].help} {_KEY}" if name in QUANTITIES else "",
            "numeric": table.is_numeric(name),
            "width": width,
        }
