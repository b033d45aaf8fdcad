"""What the views share: the table, the selection, and the way to each row's image."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import traitlets
from numpy.typing import ArrayLike, NDArray

from afbfapp import access
from afbfapp.pages.collection.columns import Columns
from afbfcore._types import FloatArray
from afbfcore.collection import Results
from afbfcore.collection.batches import rows
from afbfcore.collection.papers.reference import small_picture
from afbfcore.errors import InputError

if TYPE_CHECKING:
    from afbfapp.studio import Studio

_KEPT_PICTURES = 500


class State(traitlets.HasTraits):
    """``columns`` is None until a row is ready, and is ``complete`` unless a run is adding more."""

    columns = traitlets.Instance(Columns, allow_none=True)
    selection = traitlets.Any(np.array([], int))

    def __init__(self, studio: Studio | None) -> None:
        super().__init__()
        self.studio = studio
        self.complete = False
        self._reading = threading.Lock()

    @property
    def table(self) -> Columns:
        if self.columns is None:
            raise InputError("There are no results yet.")
        return self.columns

    def show(self, results: Results, *, complete: bool, growing: bool = False) -> None:
        """A ``growing`` table is the last one with more rows, so the selection is carried over."""
        old, new = self.columns, Columns(results)
        kept: list[int] = []
        if growing and old and len(self.selection):
            chosen = set(_keys(old)[self.selection])
            kept = [row for row, key in enumerate(_keys(new)) if key in chosen]
        self._read = rows.region_reader(results, access.resolve_path)
        self._picture = functools.lru_cache(_KEPT_PICTURES)(functools.partial(_picture, self._read))
        self.complete = complete
        with self.hold_trait_notifications():
            self.columns, self.selection = new, np.array(kept, int)

    def clear(self) -> None:
        self.complete = False
        with self.hold_trait_notifications():
            self.columns, self.selection = None, np.array([], int)

    def select(self, chosen: ArrayLike, mode: str = "replace") -> None:
        """The other modes are "add" and "toggle"."""
        before = [] if mode == "replace" else self.selection
        after = np.setxor1d(before, chosen) if mode == "toggle" else np.union1d(before, chosen)
        self.selection = after.astype(int)

    def picture(self, row: int, *, whole: bool = True) -> NDArray[np.uint8] | None:
        """None if the image cannot be read."""
        with self._reading:
            return self._picture(int(row), whole)

    def open(self, row: int) -> None:
        """Select a row. Its image opens in Analyze as it was measured, or its mesh in Surface."""
        self.select([row])
        if self.studio is None:
            return
        results = self.table.results
        path: Path = access.resolve_path(results.path_of(row))
        if self.table.words("region")[row] == "mesh":
            self.studio.show("Surface").load(path)
            return
        self.studio.show("Analyze").load(
            path,
            box=rows.box_of(results, row),
            frame=rows.frame_of(results, row),
            spacing=rows.spacing_of(results, row),
            mask=rows.mask_of(results, row, access.resolve_path),
            settings=results.settings.analysis,
        )


def _picture(read: Callable[[int], FloatArray], row: int, whole: bool) -> NDArray[np.uint8] | None:
    try:
        return small_picture(read(row), whole=whole)
    except InputError:
        return None


def _keys(columns: Columns) -> np.ndarray:
    return columns.words("file") + " " + columns.words("x") + " " + columns.words("y")
