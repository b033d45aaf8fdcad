"""Papers: the plane of H and I, the affinity matrix, clusters, and the nearest references."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from afbfapp import access
from afbfapp.pages.collection.columns import choices
from afbfapp.pages.collection.export import csv_file
from afbfapp.pages.collection.parts import Cloud, Matrix, Scatter, Shading, Words
from afbfapp.pages.collection.state import State
from afbfapp.pages.collection.unknown import LIGHTS, Shelf, UnknownPanel, light_menu, radians
from afbfapp.pages.collection.view import View
from afbfapp.widgets import (
    Banner,
    FilePicker,
    Fold,
    Stat,
    button,
    card,
    column,
    dim_while_stale,
    dropdown,
    note,
    number,
    row,
    segmented,
)
from afbfapp.widgets.transfer import File
from afbfapp.worker import Worker
from afbfcore._types import IntArray, Progress
from afbfcore.collection import (
    Library,
    affinity_agreement,
    build_library,
    fit_thresholds,
    load_library,
)
from afbfcore.collection.affinity import LEVELS, affinity_levels, cluster
from afbfcore.collection.library_building import reference_rows
from afbfcore.collection.library_file import encode_library
from afbfcore.errors import InputError

_METRICS = [("Whole fit", "fit"), ("Fit, any rotation", "fit-any-rotation"), ("H and I", "indices")]


class PapersView(View):
    def __init__(self, state: State, banner: Banner, worker: Worker, matching: Worker) -> None:
        super().__init__(state, banner, worker)
        self.sheet = dropdown(
            "Sheets", [], help="The column that says which sheet a region is from"
        )
        self.metric = segmented(_METRICS, help="The distance between two regions")
        self.light = light_menu("Where the references' raking light came from")
        self.grouping = segmented(
            ["Sheets", "Clusters"], help="What colours the points and orders the matrix"
        )
        self.count = number("Clusters", 0, help="How many. 0 joins regions of good affinity.")
        self.bounds = [number(f"{level.title()} up to", 0.0, step=0.01) for level in LEVELS[:0:-1]]
        self.whose = segmented(["Computed", "Yours"])
        self.picker = FilePicker(self.read_matrix, banner, label="Your matrix…")
        self.scatter = Scatter(banner, describe=self._describe, on_open=self._compare)
        self.matrix, self.doubts = Matrix(banner, self._describe_pair), Words()
        self.unknown = UnknownPanel(state, banner, matching, self._draw_plane)
        self.same_sheet = Stat(
            "Nearest is same sheet",
            unit="%",
            help="How often a region's nearest neighbour comes from its own sheet.",
        )
        self.agreement = Stat(
            "Matches your matrix",
            unit="%",
            help="The share of pairs whose level is the one that you gave. Thresholds fitted to it flatter it a little.",
        )
        self.plots = {"H and I": self.scatter, "Affinity": self.matrix}
        self.shelf: Shelf | None = None
        self._expected: IntArray | None = None
        self._clusters: IntArray = np.array([], int)
        self._loaded: Path | None = None

        thresholds = Fold(
            "Thresholds",
            *self.bounds,
            note(
                "Or fit them to a table of levels, 1 to 5 or in words, headed by sheets or files."
            ),
            self.picker,
            row(
                button("Fit", banner.catching()(self.fit)), button("Reset", lambda: self._set(None))
            ),
            floating=True,
        )
        controls = column(
            self.sheet,
            self.light,
            self.count,
            row(self.same_sheet, self.agreement),
            classes="afbf-form",
        )
        plots = row(
            card(
                "H and I",
                self.scatter,
                hint="click a point to find its nearest",
                actions=[self.grouping],
                grow=1,
            ),
            card("Affinity", self.matrix, actions=[self.whose, thresholds], grow=1),
            grow=1,
        )
        library = card(
            "Library", self.metric, controls, self.doubts, width=316, classes="afbf-library"
        )
        self._results = [row(library, plots, grow=1), self.unknown.card]
        self._empty = self._empty_card()
        dim_while_stale(worker, plots)
        self._on_change(self.refresh, self.sheet)
        self._on_change(
            self._redraw, self.metric, self.light, self.grouping, self.count, self.whose
        )
        self._on_change(lambda: self._set([bound.value for bound in self.bounds]), *self.bounds)
        self._offered: object = None
        self._find: Callable[[Progress], tuple[Library, IntArray | None]] | None = None

    def refresh(self) -> None:
        table = self.state.table
        if self._offered is not table:
            self._offered = table
            own = [name for name in table.carried if name not in ("side", "view")]
            names = [n for n in table.categories if n in (*own, "subfolder", "file")]
            sheets = [name for name in names if name.casefold() == "sheet"]
            self._offer(self.sheet, choices(list(dict.fromkeys(names + own))), *sheets, "file")
        sheet = self.sheet.value

        def build(progress: Progress) -> tuple[Library, IntArray]:
            library = build_library(table.results, sheet=sheet, pictures=False, progress=progress)
            return library, reference_rows(table.results, sheet)[0]

        self._submit(build, is_new=True)

    def load(self, path: Path) -> None:
        """Show a saved library in place of the one made from the table."""
        library = load_library(path)
        self._drawn = self.state.columns
        self._loaded, light = path, library.conditions.light
        degrees = None if light is None else round(math.degrees(light), 6) % 360
        extra = [(f"{degrees:g}°", degrees)] if degrees and degrees % 45 else []
        self._offer(self.light, LIGHTS + extra, degrees)
        self._submit(lambda _: (library, None), is_new=True)

    def read_matrix(self, path: Path) -> None:
        self._expected = self._shelf().library.read_affinities(path)
        self._redraw()
        self.banner.info("Your matrix is read. Fit sets the thresholds that match it best.")

    def fit(self) -> None:
        if self._expected is None:
            raise InputError("Open your matrix of levels first.")
        self._set(
            fit_thresholds(self._shelf().library.distances(self.metric.value), self._expected)
        )

    def files(self) -> dict[str, Callable[[], File]]:
        return {
            "Reference library (JSON)": self._library_file,
            "Nearest references (CSV)": self.unknown.file,
            "Affinity matrix (CSV)": self._matrix_file,
            "Clusters (CSV)": self._clusters_file,
        }

    @property
    def stands_alone(self) -> bool:
        return self.shelf is not None and self.shelf.rows is None

    def code(self) -> list[str]:
        shelf = self._shelf()
        metric, options = repr(shelf.metric), f"sheet={self.sheet.value!r}, light={shelf.light}"
        lines = [f"library = collection.build_library(results, {options})"]
        if self.stands_alone and self._loaded:
            lines = [f"library = collection.load_library({access.display_path(self._loaded)!r})"]
        if bounds := shelf.library.thresholds.get(shelf.metric):
            lines.append(f"library = library.with_thresholds({list(bounds)}, {metric})")
        lines.append(f"levels = library.affinities({metric})")
        lines.append(f"clusters = library.clusters({metric}, count={self.count.value or None})")
        return lines + self.unknown.code()

    def _shelf(self) -> Shelf:
        if self.shelf is None:
            raise InputError("There is no library yet.")
        return self.shelf

    def _set(self, bounds: ArrayLike | None) -> None:
        with self.banner.catching():
            shelf = self._shelf()
            library = shelf.library.with_thresholds(bounds, self.metric.value)
            self._submit(lambda _: (library, shelf.rows))

    def _redraw(self) -> None:
        if self._find:
            self._submit(self._find)

    def _submit(
        self, find: Callable[[Progress], tuple[Library, IntArray | None]], *, is_new: bool = False
    ) -> None:
        metric, light, count = self.metric.value, radians(self.light), self.count.value or None
        self._find = find
        if is_new:
            self._expected = None

        def prepare(progress: Progress) -> tuple[Shelf, IntArray, IntArray] | str:
            try:
                library, rows = find(progress)
            except InputError as error:
                return str(error)
            if self._find is find:
                self._find = lambda _: (library, rows)
            within = library.thresholds_for(metric)[1]
            clusters = cluster(library.distances(metric), count=count, within=within)
            return Shelf(library, rows, metric, light), *clusters

        self.worker.submit(prepare, self._show, label="Comparing the references")

    def _show(self, prepared: tuple[Shelf, IntArray, IntArray] | str) -> None:
        if isinstance(prepared, str):
            self.shelf = None
            self.lack.show("Paper comparison", prepared)
            self.children = [self._empty]
            return
        shelf, self._clusters, order = prepared
        self.shelf, library = shelf, shelf.library
        levels = library.affinities(shelf.metric)
        with self._filling():
            for box, bound in zip(self.bounds, library.thresholds_for(shelf.metric), strict=True):
                box.value = float(f"{bound:.4g}")
        self.sheet.layout.display = "none" if self.stands_alone else None
        self.whose.layout.display = "none" if self._expected is None else None
        if self.grouping.value == "Sheets":
            order = np.argsort(library.sheets, kind="stable")
        yours = self._expected if self.whose.value == "Yours" else None
        self.matrix.draw(levels if yours is None else yours, order, self._groups())
        self._show_figures(shelf, levels)
        self._draw_plane()
        self.children = self._results
        self.unknown.show(shelf)

    def _show_figures(self, shelf: Shelf, levels: IntArray) -> None:
        library = shelf.library
        share = library.same_sheet_share(shelf.metric)
        sizes = f"{len(library.references):,} regions, {len(set(library.sheets)):,} sheets"
        self.same_sheet.show(None if share is None else f"{100 * share:.0f}", sizes)
        if self._expected is None:
            self.agreement.show(None, "see Thresholds")
        else:
            found = affinity_agreement(levels, self._expected)
            self.agreement.show(
                f"{100 * found.share:.0f}", f"one level for all: {found.baseline:.0%}"
            )
        origin = f"{self._loaded.name}: " if self.stands_alone and self._loaded else ""
        self.doubts.show(text=f"{origin}Regions of {shelf.conditions}.", cautions=library.warnings)

    def _groups(self) -> np.ndarray:
        if self.grouping.value == "Sheets":
            return self._shelf().library.sheets
        return np.array([f"cluster {number}" for number in self._clusters])

    def _draw_plane(self) -> None:
        if self.shelf is None:
            return
        references, region = self.shelf.library.references, self.unknown.region
        hurst, index = np.array([(one.hurst, one.index) for one in references]).T
        marker = (region.hurst, region.index) if region else None
        shading = Shading.by_group(self._groups())
        self.scatter.draw(
            Cloud(hurst, index, "Apparent H", "Anisotropy index I", shading, marker=marker)
        )

    def _compare(self, point: int) -> None:
        self.unknown.compare(point)

    def _describe(self, point: int) -> str:
        one = self._shelf().library.references[point]
        group = f"Sheet {one.sheet}, cluster {self._clusters[point]}"
        return f"{one.name}\n{group}\nH = {one.hurst:.3f}, I = {one.index:.3f}"

    def _describe_pair(self, first: int, second: int) -> str:
        shelf = self._shelf()
        distance = shelf.library.distances(shelf.metric)[first, second]
        level = LEVELS[
            int(affinity_levels(distance, shelf.library.thresholds_for(shelf.metric))) - 1
        ]
        given = 0 if self._expected is None else self._expected[first, second]
        names = "\n".join(shelf.library.references[one].name for one in (first, second))
        return f"{names}\n{distance:.3f}: {level}" + (
            f" (yours: {LEVELS[given - 1]})" * bool(given)
        )

    def _library_file(self) -> File:
        shelf = self._shelf()
        library = shelf.library
        if not self.stands_alone:
            results, sheet = self.state.table.results, self.sheet.value
            library = build_library(results, sheet=sheet, resolve=access.resolve_path)
        library = dataclasses.replace(
            library, conditions=shelf.conditions, thresholds=shelf.library.thresholds
        )
        return "library.json", encode_library(library)

    def _matrix_file(self) -> File:
        shelf = self._shelf()
        names = [one.name for one in shelf.library.references]
        levels = shelf.library.affinities(shelf.metric).tolist()
        return csv_file(
            "affinity",
            ["", *names],
            ([name, *row] for name, row in zip(names, levels, strict=True)),
        )

    def _clusters_file(self) -> File:
        pairs = zip(self._shelf().library.references, self._clusters, strict=True)
        rows = ([one.name, one.sheet, one.hurst, one.index, cluster] for one, cluster in pairs)
        return csv_file(
            "clusters", ["reference", "sheet", "apparent_h", "topothesy_index", "cluster"], rows
        )
