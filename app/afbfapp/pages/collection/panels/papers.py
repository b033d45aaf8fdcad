"""Papers: the plane of H and I, the affinity matrix, clusters, and the nearest references."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from afbfapp import access
from afbfapp.pages.collection.columns import choices
from afbfapp.pages.collection.examples import SAMPLE_PAPERS, SAMPLE_TABLE
from afbfapp.pages.collection.exports import csv_file
from afbfapp.pages.collection.panels.affinity import AffinityPanel
from afbfapp.pages.collection.panels.library_view import LIGHTS, Shelf, light_menu, light_of
from afbfapp.pages.collection.panels.unknown import UnknownPanel
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.source import Source
from afbfapp.pages.collection.state import State
from afbfapp.pages.collection.widgets import Scatter, Words, query_box
from afbfapp.pages.worker import Worker, dim_while_stale
from afbfapp.widgets import (
    Banner,
    Stat,
    button,
    card,
    column,
    dropdown,
    number,
    row,
    segmented,
    set_visible,
)
from afbfapp.widgets.transfer import File
from afbfcore._types import IntArray, Progress
from afbfcore.charts import Cloud, Frame, Shading
from afbfcore.collection import Library, build_library, load_library
from afbfcore.collection.papers.building import reference_rows
from afbfcore.collection.papers.file import encode_library
from afbfcore.errors import InputError

_METRICS = [("Whole fit", "fit"), ("Fit, any rotation", "fit-any-rotation"), ("H and I", "indices")]
_TILE_SIDES = (256, 128, 64)
_Found = tuple[Library, IntArray | None]


class PapersView(View):
    def __init__(
        self, state: State, banner: Banner, worker: Worker, matching: Worker, source: Source
    ) -> None:
        super().__init__(state, banner, worker)
        self._source = source
        self.metric = segmented(_METRICS, help="The distance between two regions")
        self.only = query_box("Only", "every region")
        self.sheet = dropdown("Sheets", [], help="The column that names each region's sheet")
        self.light = light_menu("Where the references' raking light came from")
        self.count = number("Clusters", 0, help="How many. 0 joins regions of good affinity.")
        self.grouping = segmented(["Sheets", "Clusters"], help="The colours and the matrix's order")
        self.same_sheet = Stat(
            "Nearest is same sheet",
            unit="%",
            help="How often a region's nearest neighbour comes from its own sheet.",
        )
        self.unknown = UnknownPanel(state, banner, matching, self._draw_plane)
        self.affinity = AffinityPanel(banner, self._set_thresholds)
        self.scatter = Scatter(banner, describe=self._describe, on_open=self.unknown.compare)
        self.doubts = Words()
        self.plots = [self.scatter, self.affinity.matrix]
        self._loaded: Path | None = None
        self._find: Callable[[Progress], _Found] | None = None
        self._arrange_cards()
        self._on_change(self._build, self.sheet, self.only)
        self._on_change(self._redraw, self.metric, self.light, self.grouping, self.count)

    def _arrange_cards(self) -> None:
        self._tiles = button("Cut the images into tiles", self._cut, help="Regions of one size")
        form = column(self.only, self.sheet, self.light, self.count, classes="afbf-form")
        figures = row(self.same_sheet, self.affinity.agreement, classes="afbf-help-above")
        details = column(self.doubts, self._tiles, grow=1, classes="afbf-scroll")
        library = card(
            "Library", self.metric, form, figures, details, width=316, classes="afbf-library"
        )
        hint = "click a point for its nearest"
        plane = card("H and I", self.scatter, hint=hint, actions=[self.grouping], grow=1)
        plots = row(plane, self.affinity.card, grow=1)
        dim_while_stale(self.worker, plots)
        self._results = [row(library, plots, grow=1), self.unknown.card]
        self._empty = self._empty_card()

    @property
    def stands_alone(self) -> bool:
        return self._loaded is not None

    def refresh(self) -> None:
        table, origin = self.state.table, self._source.origin
        own = [name for name in table.carried if name not in ("side", "view")]
        names = [*own, *(name for name in ("subfolder", "file") if name in table.categories)]
        sheets = [name for name in own if name.casefold() == "sheet"]
        self._offer(self.sheet, choices(list(dict.fromkeys(names))), *sheets, "file")
        with self._filling():
            self.only.value = SAMPLE_PAPERS if origin and origin.path == SAMPLE_TABLE else ""
        self._build()

    def load(self, path: Path) -> None:
        """Show a saved library in place of the one made from the table."""
        library = load_library(path)
        self._loaded, light = path, library.conditions.light
        degrees = "" if light is None else round(math.degrees(light), 6) % 360
        unlisted = [] if degrees in dict(LIGHTS).values() else [(f"{degrees}°", degrees)]
        self._offer(self.light, LIGHTS + unlisted, degrees)
        self._submit(lambda _: (library, None))

    def unload(self) -> None:
        """Go back to the table."""
        if self._loaded:
            self._loaded = self._drawn = None
            self._offer(self.light, LIGHTS)

    def files(self) -> dict[str, Callable[[], File]]:
        return {
            "Reference library (JSON)": self._library_file,
            "Nearest references (CSV)": self.unknown.file,
            "Affinity matrix (CSV)": self.affinity.file,
            "Clusters (CSV)": self._clusters_file,
        }

    def code(self) -> list[str]:
        shelf = self.affinity.shelf
        if self._loaded:
            lines = [f"library = collection.load_library({access.display_path(self._loaded)!r})"]
        else:
            options = f"sheet={self.sheet.value!r}, light={shelf.light}"
            if (rows := self._rows()) is not None:
                options += f", rows={rows.tolist()}"
            lines = [f"library = collection.build_library(results, {options})"]
        metric = repr(shelf.metric)
        if bounds := shelf.library.thresholds.get(shelf.metric):
            lines.append(f"library = library.with_thresholds({list(bounds)}, {metric})")
        lines.append(f"levels = library.affinities({metric})")
        lines.append(f"clusters = library.clusters({metric}, count={self.count.value or None})")
        return lines + self.unknown.code()

    def _cut(self) -> None:
        half = min(self.affinity.shelf.conditions.shape) // 2
        size = next((side for side in _TILE_SIDES if side <= half), _TILE_SIDES[-1])
        self._source.run_with(region="tiles", size=size)

    def _rows(self) -> IntArray | None:
        if not self.only.value.strip():
            return None
        if not len(rows := self.state.table.find(self.only.value)):
            raise InputError(f'No region meets "{self.only.value}".')
        return rows

    def _build(self) -> None:
        results, sheet, rows = self.state.table.results, self.sheet.value, self._rows()

        def build(progress: Progress) -> _Found:
            library = build_library(
                results, rows=rows, sheet=sheet, pictures=False, progress=progress
            )
            return library, reference_rows(results, rows, sheet)[0]

        self._submit(build)

    def _set_thresholds(self, bounds: ArrayLike | None) -> None:
        shelf = self.affinity.shelf
        library = shelf.library.with_thresholds(bounds, shelf.metric)
        self._submit(lambda _: (library, shelf.rows))

    def _redraw(self) -> None:
        if self._find:
            self._submit(self._find)

    def _submit(self, find: Callable[[Progress], _Found]) -> None:
        self._find = find
        arrange = functools.partial(
            Shelf.arrange,
            metric=self.metric.value,
            light=light_of(self.light),
            count=self.count.value or None,
            by_cluster=self.grouping.value == "Clusters",
        )

        def prepare(progress: Progress) -> Shelf | str:
            try:
                found = find(progress)
            except InputError as error:
                if self.only.value:  # the box must stay in sight, to be put right
                    raise
                return str(error)
            if self._find is find:
                self._find = lambda _: found
            return arrange(*found)

        self.worker.submit(prepare, self._show, label="Comparing")

    def _show(self, shelf: Shelf | str) -> None:
        if isinstance(shelf, str):
            self.lack.show("Paper comparison", shelf)
            self.children = [self._empty]
            return
        library, share = shelf.library, shelf.library.same_sheet_share(shelf.metric)
        regions, sheets = len(library.references), len(set(library.sheets))
        figure = None if share is None else f"{100 * share:.0f}"
        self.same_sheet.show(figure, f"{regions:,} regions, {sheets:,} sheets")
        origin = f"{self._loaded.name}: r" if self._loaded else "R"
        self.doubts.show(text=f"{origin}egions of {shelf.conditions}.", cautions=library.warnings)
        uneven = regions == sheets or any(doubt.code == "mixed-sizes" for doubt in library.warnings)
        set_visible(self._tiles, uneven and not self._loaded)
        for control in self.only, self.sheet:
            set_visible(control, not self._loaded)
        self.affinity.show(shelf)
        self._draw_plane()
        self.children = self._results
        self.unknown.show(shelf)

    def _draw_plane(self) -> None:
        shelf, region = self.affinity.shelf, self.unknown.region
        hurst, index = np.array([(one.hurst, one.index) for one in shelf.library.references]).T
        marker = (region.hurst, region.index) if region else None
        frame = Frame("H and I", axes=("Apparent H", "Anisotropy index I"))
        self.scatter.show(Cloud(frame, hurst, index, Shading.by_group(shelf.groups), marker=marker))

    def _describe(self, point: int) -> str:
        shelf = self.affinity.shelf
        one = shelf.library.references[point]
        group = f"Sheet {one.sheet}, cluster {shelf.clusters[point]}"
        return f"{one.name}\n{group}\nH = {one.hurst:.3f}, I = {one.index:.3f}"

    def _library_file(self) -> File:
        shelf = self.affinity.shelf
        library, thresholds = shelf.library, shelf.library.thresholds
        if not self._loaded:  # it was built without pictures
            library = build_library(
                self.state.table.results,
                rows=self._rows(),
                sheet=self.sheet.value,
                resolve=access.resolve_path,
            )
        saved = dataclasses.replace(library, conditions=shelf.conditions, thresholds=thresholds)
        return "library.json", encode_library(saved)

    def _clusters_file(self) -> File:
        shelf = self.affinity.shelf
        pairs = zip(shelf.library.references, shelf.clusters, strict=True)
        header = ["reference", "sheet", "apparent_h", "topothesy_index", "cluster"]
        return csv_file(
            "clusters", header, ([r.name, r.sheet, r.hurst, r.index, k] for r, k in pairs)
        )
