"""Which paper is this? An unknown, the finding, and the nearest references with their pictures."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ipywidgets

import afbfcore as afbf
from afbfapp import access
from afbfapp.pages.collection.export import csv_file
from afbfapp.pages.collection.parts import Gallery, Thumbnail, Words
from afbfapp.pages.collection.state import State
from afbfapp.widgets import Banner, FilePicker, card, column, dim_while_stale, dropdown, number, row
from afbfapp.widgets.transfer import File
from afbfapp.worker import Worker
from afbfcore._types import IntArray, Progress
from afbfcore.collection import Conditions, Library
from afbfcore.collection.conditions import light_cautions
from afbfcore.collection.library import Matches, measure_unknown, rank_sheets
from afbfcore.collection.reference import Reference
from afbfcore.errors import Caution, InputError

_SHOWN = 5
_SIDES = ("right", "top right", "top", "top left", "left", "bottom left", "bottom", "bottom right")
LIGHTS = [("not known", None), *((f"{side} ({45 * k}°)", 45 * k) for k, side in enumerate(_SIDES))]


def light_menu(help: str) -> ipywidgets.Dropdown:
    return dropdown("Light from", LIGHTS, help=help)


def radians(menu: ipywidgets.Dropdown) -> float | None:
    return None if menu.value is None else math.radians(menu.value)


@dataclass(frozen=True)
class Shelf:
    """The library on show. ``rows`` places its references in the table, unless it was loaded."""

    library: Library
    rows: IntArray | None
    metric: str
    light: float | None

    @property
    def conditions(self) -> Conditions:
        return dataclasses.replace(self.library.conditions, light=self.light)


class UnknownPanel:
    """The unknown is a file, or else one of the references, set against all the others."""

    def __init__(
        self, state: State, banner: Banner, worker: Worker, on_found: Callable[[], object]
    ) -> None:
        self._state, self._banner, self._worker, self._on_found = state, banner, worker, on_found
        self.picker = FilePicker(self.compare, banner, label="Unknown…")
        self.spacing = number("Pixel size (mm)", 0.0, help="Of the unknown. 0 takes the file's.")
        self.light = light_menu("Where the unknown's light came from")
        self.finding, self.gallery = Words(), Gallery(banner).add_class("afbf-matches")
        answer = row(column(self.finding, grow=1), self.gallery, classes="afbf-answer")
        self.card = card(
            "Which paper is this?", answer, actions=[self.picker, self.spacing, self.light]
        )
        dim_while_stale(worker, answer)
        for control in self.spacing, self.light:
            control.observe(lambda _: self._rank(), "value")
        self.shelf: Shelf | None = None
        self.subject: Path | int = 0
        self.region: Reference | None = None
        self.matches: Matches | None = None
        self._measured: dict[object, tuple[list[Reference], list[Caution]]] = {}

    def show(self, shelf: Shelf) -> None:
        old, self.shelf = self.shelf, shelf
        if isinstance(self.subject, int) and (
            not old or old.library.references is not shelf.library.references
        ):
            self.subject = 0
        self._rank()

    def compare(self, subject: Path | int) -> None:
        self._measured.clear()  # the file may have been scanned again
        self._rank(subject)

    def code(self) -> list[str]:
        if not (isinstance(self.subject, Path) and self.shelf):
            return []
        spacing = self.spacing.value or "scan.spacing"
        return [
            f"scan = afbf.read_image({access.display_path(self.subject)!r})",
            f"print(library.match(scan.pixels, mask=scan.mask, spacing={spacing}, "
            f"light={radians(self.light)}, metric={self.shelf.metric!r}))",
        ]

    def file(self) -> File:
        if self.matches is None:
            raise InputError("Choose an unknown first.")
        doubts = " | ".join(self.matches.warnings)
        rows = (
            [
                m.reference.sheet,
                m.reference.name,
                m.distance,
                m.limit,
                m.is_close,
                m.affinity,
                doubts,
            ]
            for m in self.matches.nearest
        )
        header = ["sheet", "reference", "distance", "limit", "close", "affinity", "warnings"]
        return csv_file("nearest-references", header, rows)

    def _rank(self, subject: Path | int | None = None) -> None:
        shelf, chosen = self.shelf, self.subject if subject is None else subject
        spacing, light = self.spacing.value or None, radians(self.light)
        if shelf is None:
            return

        def rank(progress: Progress) -> tuple[Any, ...]:
            if isinstance(chosen, Path):
                regions, cautions = self._measure(
                    chosen, shelf.library.conditions, spacing, progress
                )
                cautions = [*cautions, *light_cautions(shelf.conditions, light)]
            elif len(shelf.library.references) > 1:
                regions, cautions = [shelf.library.references[chosen]], []
            else:
                return chosen, None, None, []
            matches = rank_sheets(shelf.library, regions, cautions, shelf.metric, _SHOWN)
            return chosen, regions[0], matches, self._thumbnails(shelf, chosen, regions[0], matches)

        self._worker.submit(rank, lambda found: self._show(*found), label="Comparing")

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

    def _show(
        self,
        subject: Path | int,
        region: Reference | None,
        matches: Matches | None,
        thumbnails: list[Thumbnail],
    ) -> None:
        self.subject, self.region, self.matches = subject, region, matches
        self.gallery.show(thumbnails)
        if matches is None or region is None:
            self.finding.show(text="Open an unknown to compare it with this one reference.")
        else:
            asked = (
                subject.name
                if isinstance(subject, Path)
                else f"{region.name}, against the other references"
            )
            self.finding.show(
                matches.verdict, f"For {asked}. {matches.explanation}", matches.warnings
            )
        self._on_found()

    def _thumbnails(
        self, shelf: Shelf, subject: Path | int, region: Reference, matches: Matches
    ) -> list[Thumbnail]:
        def of(reference: Reference, title: str, detail: str, tone: str) -> Thumbnail:
            place = shelf.library.references.index(reference)
            if shelf.rows is None:
                compare = functools.partial(self.compare, place)
                return Thumbnail(reference.picture, title, detail, reference.name, compare, tone)
            at = int(shelf.rows[place])
            picture, show = (
                self._state.picture(at, whole=False),
                functools.partial(self._state.open, at),
            )
            return Thumbnail(picture, title, detail, f"Open {reference.name}", show, tone)

        if isinstance(subject, Path):
            show = functools.partial(self._open, subject)
            first = Thumbnail(region.picture, "Unknown", subject.name, "Open it", show, "unknown")
        else:
            first = of(region, "Unknown", region.name, "unknown")
        return [first] + [
            of(
                m.reference,
                m.reference.sheet,
                f"{m.distance:.2f} · {m.affinity}",
                "close" * m.is_close,
            )
            for m in matches.nearest
        ]

    def _open(self, path: Path) -> None:
        if self._state.studio:
            self._state.studio.open_in_analyze(path)
