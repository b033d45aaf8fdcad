"""Which paper is this? An unknown, the finding, and the nearest references with their pictures."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import afbfcore as afbf
from afbfapp import access
from afbfapp.pages.collection.exports import csv_file
from afbfapp.pages.collection.panels.library_view import Shelf, light_menu, light_of
from afbfapp.pages.collection.state import State
from afbfapp.pages.collection.widgets import Gallery, Thumbnail, Words
from afbfapp.pages.worker import Worker, dim_while_stale
from afbfapp.widgets import Banner, FilePicker, card, column, number, row
from afbfapp.widgets.transfer import File
from afbfcore._types import Progress
from afbfcore.collection import Conditions
from afbfcore.collection.conditions import light_cautions
from afbfcore.collection.papers.library import SheetRanking, measure_unknown, rank_sheets
from afbfcore.collection.papers.reference import Reference
from afbfcore.errors import Caution, InputError

_SHOWN = 5


class _Finding(NamedTuple):
    name: str
    region: Reference
    matches: SheetRanking
    thumbnails: list[Thumbnail]


class UnknownPanel:
    """The unknown is a file, or else one of the references, set against all the others."""

    def __init__(
        self, state: State, banner: Banner, worker: Worker, on_found: Callable[[], object]
    ) -> None:
        self._state, self._worker, self._on_found = state, worker, on_found
        self.picker = FilePicker(self.compare, banner, label="Unknown…")
        self.spacing = number("Pixel size (mm)", 0.0, help="Of the unknown. 0 takes the file's.")
        self.light = light_menu("Where the unknown's light came from")
        self.finding, self.gallery = Words(), Gallery(banner).add_class("afbf-matches")
        answer = row(column(self.finding, grow=1), self.gallery, classes="afbf-answer")
        controls = [self.picker, self.spacing, self.light]
        self.card = card("Which paper is this?", answer, actions=controls)
        dim_while_stale(worker, answer)
        for control in self.spacing, self.light:
            control.observe(lambda _: self._rank(), "value")
        self.region: Reference | None = None
        self.matches: SheetRanking | None = None
        self._shelf: Shelf | None = None
        self._subject: Path | int = 0
        self._measured: dict[object, tuple[list[Reference], list[Caution]]] = {}

    def show(self, shelf: Shelf) -> None:
        is_new = not self._shelf or self._shelf.library.references is not shelf.library.references
        if is_new and isinstance(self._subject, int):
            self._subject = 0
        self._shelf = shelf
        self._rank()

    def compare(self, subject: Path | int) -> None:
        self._subject, self._measured = subject, {}  # the file may have been scanned again
        self._rank()

    def code(self) -> list[str]:
        if not (isinstance(self._subject, Path) and self._shelf):
            return []
        spacing = self.spacing.value or "scan.spacing"
        options = f"spacing={spacing}, light={light_of(self.light)}, metric={self._shelf.metric!r}"
        return [
            f"scan = afbf.read_image({access.display_path(self._subject)!r})",
            f"matches = library.match(scan.pixels, mask=scan.mask, {options})",
            "print(matches)",
        ]

    def file(self) -> File:
        if self.matches is None:
            raise InputError("Choose an unknown first.")
        doubts, rows = " | ".join(self.matches.warnings), []
        for one in self.matches.nearest:
            names = one.reference.sheet, one.reference.name
            rows.append([*names, one.distance, one.limit, one.is_close, one.affinity, doubts])
        header = ["sheet", "reference", "distance", "limit", "close", "affinity", "warnings"]
        return csv_file("nearest-references", header, rows)

    def _rank(self) -> None:
        shelf, subject = self._shelf, self._subject
        spacing, light = self.spacing.value or None, light_of(self.light)
        if shelf is None:
            return

        def rank(progress: Progress) -> _Finding | str:
            library = shelf.library
            try:
                if isinstance(subject, Path):
                    regions, doubts = self._measure(subject, library.conditions, spacing, progress)
                    name, doubts = subject.name, doubts + light_cautions(shelf.conditions, light)
                else:
                    regions, doubts = [library.references[subject]], []
                    name = f"the reference {regions[0].name}, against the others"
                matches = rank_sheets(library, regions, doubts, shelf.metric, _SHOWN)
            except InputError as error:
                return str(error)
            thumbnails = self._thumbnails(shelf, subject, regions[0], matches)
            return _Finding(name, regions[0], matches, thumbnails)

        self._worker.submit(rank, self._show, label="Comparing")

    def _measure(
        self, path: Path, conditions: Conditions, spacing: float | None, progress: Progress
    ) -> tuple[list[Reference], list[Caution]]:
        """The last is kept, so that a change of distance or of thresholds fits nothing again."""
        key = path, conditions, spacing
        if (found := self._measured.get(key)) is None:
            scan = afbf.read_image(path)
            regions, cautions = measure_unknown(
                conditions, scan.pixels, scan.mask, spacing or scan.spacing, progress
            )
            found = regions, [*scan.warnings, *cautions]
            self._measured = {key: found}
        return found

    def _show(self, found: _Finding | str) -> None:
        if isinstance(found, str):
            self.region = self.matches = None
            self.finding.show("Nothing to compare", cautions=[found])
            self.gallery.show([])
        else:
            self.region, self.matches = found.region, found.matches
            text = f"For {found.name}. {found.matches.explanation}"
            self.finding.show(found.matches.verdict, text, found.matches.warnings)
            self.gallery.show(found.thumbnails)
        self._on_found()

    def _thumbnails(
        self, shelf: Shelf, subject: Path | int, region: Reference, matches: SheetRanking
    ) -> list[Thumbnail]:
        def of(reference: Reference, title: str, detail: str, tone: str) -> Thumbnail:
            place = shelf.library.references.index(reference)
            if shelf.rows is None:
                compare = functools.partial(self.compare, place)
                return Thumbnail(reference.picture, title, detail, reference.name, compare, tone)
            at = int(shelf.rows[place])
            picture = self._state.picture(at, whole=False)
            show = functools.partial(self._state.open, at)
            return Thumbnail(picture, title, detail, f"Open {reference.name}", show, tone)

        if isinstance(subject, Path):
            show = functools.partial(self._open, subject)
            first = Thumbnail(region.picture, "Unknown", subject.name, "Open it", show, "unknown")
        else:
            first = of(region, "Unknown", region.name, "unknown")
        thumbnails = [first]
        for one in matches.nearest:
            detail = f"{one.distance:.2f} · {one.affinity}"
            thumbnails.append(
                of(one.reference, one.reference.sheet, detail, "close" * one.is_close)
            )
        return thumbnails

    def _open(self, path: Path) -> None:
        if self._state.studio:
            self._state.studio.open_in_analyze(path)
