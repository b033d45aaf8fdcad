"""The affinity matrix, its thresholds, and the user's own matrix to match."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from numpy.typing import ArrayLike

from afbfapp.pages.collection.exports import csv_file
from afbfapp.pages.collection.panels.library_view import Shelf
from afbfapp.pages.collection.widgets import Matrix
from afbfapp.widgets import (
    Banner,
    FilePicker,
    Fold,
    Stat,
    button,
    card,
    note,
    number,
    row,
    segmented,
    set_visible,
)
from afbfapp.widgets.transfer import File
from afbfcore._types import IntArray
from afbfcore.collection import affinity_agreement, fit_thresholds
from afbfcore.collection.papers.affinity import LEVELS, affinity_levels
from afbfcore.errors import InputError

_FORMAT = (
    "Or fit them to a matrix of your own: a table headed by sheets or files, "
    "with levels from 1 (very poor) to 5 (perfect)."
)


class AffinityPanel:
    """``set_thresholds`` is to change the library's, None for the default, and `show` it again."""

    def __init__(
        self, banner: Banner, set_thresholds: Callable[[ArrayLike | None], object]
    ) -> None:
        self._banner, self._set = banner, banner.catching()(set_thresholds)
        self.matrix = Matrix(banner, self._describe)
        self.bounds = [number(f"{level.title()} up to", 0.0, step=0.01) for level in LEVELS[:0:-1]]
        self.whose = segmented(["Computed", "Yours"])
        self.picker = FilePicker(self.read, banner, label="Your matrix…")
        self.fit = button("Fit to your matrix", banner.catching()(self._fit), primary=True)
        self.agreement = Stat(
            "Matches your matrix",
            unit="%",
            help="The share of pairs at the level that you gave. Fitted thresholds flatter it.",
        )
        choices = row(self.fit, button("Reset", lambda: self._set(None)))
        fold = Fold("Thresholds", *self.bounds, note(_FORMAT), self.picker, choices, floating=True)
        self.card = card("Affinity", self.matrix, actions=[self.whose, fold], grow=1)
        self._expected: IntArray | None = None
        self._shelf: Shelf | None = None
        self._is_filling = False
        self.whose.observe(lambda _: self.show(self.shelf), "value")
        for bound in self.bounds:
            bound.observe(self._take_bounds, "value")

    @property
    def shelf(self) -> Shelf:
        if self._shelf is None:
            raise InputError("There is no library yet.")
        return self._shelf

    def show(self, shelf: Shelf) -> None:
        library = shelf.library
        if self._shelf and self._shelf.library.references is not library.references:
            self._expected = None
        self._shelf, levels, expected = shelf, library.affinities(shelf.metric), self._expected
        self._is_filling = True
        for box, bound in zip(self.bounds, library.thresholds_for(shelf.metric), strict=True):
            box.value = float(f"{bound:.4g}")
        self._is_filling = False
        self.fit.disabled = expected is None
        set_visible(self.whose, expected is not None)
        yours = expected if self.whose.value == "Yours" else None
        self.matrix.draw(levels if yours is None else yours, shelf.order, shelf.groups)
        if expected is None:
            self.agreement.show(None, "open it in Thresholds")
        else:
            share, baseline, _ = affinity_agreement(levels, expected)
            self.agreement.show(f"{100 * share:.0f}", f"one level for all: {100 * baseline:.0f} %")

    def read(self, path: Path) -> None:
        expected = self.shelf.library.read_affinities(path)
        affinity_agreement(expected, expected)  # refuses a matrix that rates no pair
        self._expected = expected
        self.show(self.shelf)

    def file(self) -> File:
        library = self.shelf.library
        names = [one.name for one in library.references]
        levels = library.affinities(self.shelf.metric).tolist()
        rows = ([name, *cells] for name, cells in zip(names, levels, strict=True))
        return csv_file("affinity", ["reference", *names], rows)

    def _take_bounds(self, _: object) -> None:
        if not self._is_filling:
            self._set([bound.value for bound in self.bounds])

    def _fit(self) -> None:
        assert self._expected is not None
        self._set(fit_thresholds(self.shelf.library.distances(self.shelf.metric), self._expected))

    def _describe(self, first: int, second: int) -> str:
        library, metric = self.shelf.library, self.shelf.metric
        distance = library.distances(metric)[first, second]
        level = int(affinity_levels(distance, library.thresholds_for(metric)))
        lines = [library.references[one].name for one in (first, second)]
        lines.append(f"Distance {distance:.3f}: {LEVELS[level - 1]}")
        if self._expected is not None and (given := self._expected[first, second]):
            lines.append(f"Yours: {LEVELS[given - 1]}")
        return "\n".join(lines)
