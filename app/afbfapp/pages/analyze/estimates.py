"""Keep estimates and maps in step with the state, in the background."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import afbfcore as afbf
from afbfapp.pages.analyze.state import AnalyzeState
from afbfapp.pages.worker import Worker
from afbfapp.report.maps import Mapped, compute_map, map_inputs
from afbfapp.report.results import Entry, Result, ResultCache, Task, Twins
from afbfcore._types import Progress
from afbfcore.quantities import cells_of
from afbfcore.study.study import Study, StudyImage

LARGEST_PREVIEW = 1200**2
"""Pixels. For a larger region only the quadratic variations can follow a drag."""

CANCELLED_MAP = "The map was cancelled."


@dataclass(frozen=True, eq=False)
class Quick:
    """What shows first."""

    task: Task
    variations: afbf.Variations
    row: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Full:
    """What shows when the fit is done. A ``preview`` is never saved."""

    task: Task
    result: Result
    twins: Twins
    novelty: tuple[str, ...]
    preview: bool = False

    @property
    def row(self) -> Mapping[str, Any]:
        return self.result.row


class Estimates:
    """``quick`` and ``full`` are the last estimates of a selected region, current or not."""

    def __init__(self, state: AnalyzeState, on_error: Callable[[str], object]) -> None:
        self.results = ResultCache()
        self.worker = Worker(on_error)
        self.entries: list[Entry] = []
        self.quick: Quick | None = None
        self.full: Full | None = None
        self.preview_error = ""
        self._state = state
        self._asked: object = None
        self._previewing = False
        state.subscribe(self._follow)

    @property
    def entry(self) -> Entry | None:
        """The selected region's."""
        return next((one for one in self.entries if one.place == self._state.view.selected), None)

    @property
    def is_stopped(self) -> bool:
        """Whether some region waits for an estimate that was cancelled."""
        idle = not (self.worker.busy or self._state.dragging)
        return idle and self.worker.stale

    def is_current(self, shown: Quick | Full | None) -> bool:
        """During a drag, a preview counts as current although the pointer has moved on."""
        if shown is None or self.entry is None:
            return False
        if self._state.dragging:
            return not self.preview_error and (isinstance(shown, Quick) or shown.preview)
        return shown.task.key == self.entry.task.key and not getattr(shown, "preview", False)

    def resume(self) -> None:
        """Take up what was cancelled."""
        self._asked = None
        self._state.notify()

    def finished(self, study: Study | None = None) -> list[Entry]:
        """Every region with its final result. Call it in the background: it computes the rest."""
        study = study or self._state.study
        settings = afbf.Settings.from_dict(dict(study.settings))
        for entry in self.results.entries(study, settings):
            if entry.pending:
                self.results.compute(entry.task)
        return list(self.results.entries(study, settings))

    def _follow(self) -> None:
        state = self._state
        self.entries = list(self.results.entries(state.study, state.settings))
        entry, matched = self.entry, state.view.match_histogram
        if entry is None or entry.task.image.pixels is None:
            entry = self.quick = self.full = None
        keys = [one.task.key for one in self.entries if one.task.image.pixels is not None]
        asked = (entry and entry.task.key, keys, matched, state.dragging, id(state.novelty))
        if asked == self._asked:
            return
        self._asked = asked
        if state.dragging and entry:
            job = partial(self._preview, entry.task, matched)
            self.worker.submit(job, label="Preview", interrupt=not self._previewing)
        else:
            self.results.forget_others(self.entries)
            job = partial(self._estimate, entry, self.entries, matched)
            self.worker.submit(job, label="Estimating")
        self._previewing = state.dragging

    def _estimate(
        self, selected: Entry | None, entries: list[Entry], matched: bool, progress: Progress
    ) -> None:
        others = [one.task for one in entries if one.pending and one is not selected]
        count = len(others) + 1
        if selected:
            self._estimate_selected(selected.task, matched, lambda share: progress(share / count))
        for done, task in enumerate(others, 1):
            self.results.compute(task, lambda share, done=done: progress((done + share) / count))  # type: ignore[misc]
            self._state.notify()

    def _estimate_selected(self, task: Task, matched: bool, progress: Progress) -> None:
        if not self.results.knows(task):
            with contextlib.suppress(afbf.InputError):  # the full analysis will name the cause
                self._show_quick(task, progress)
        result = self.results.compute(task, progress)
        if isinstance(result, str):
            self._state.notify()
        else:
            self._show_full(task, result, matched, progress)

    def _preview(self, task: Task, matched: bool, progress: Progress) -> None:
        _, _, width, height = task.outline.box
        try:
            if width * height > LARGEST_PREVIEW:
                self._show_quick(task, progress)
            else:
                start = self.full.result.analysis if self.full else None
                result = task.analyze(progress, start=start)
                self._show_full(task, result, matched, progress, preview=True)
        except afbf.InputError as error:
            self.preview_error = str(error)
            self._state.notify()

    def _show_quick(self, task: Task, progress: Progress) -> None:
        variations = task.variations(lambda _: progress(0))
        quick = Quick(task, variations, cells_of("variations", variations))
        progress(0)
        with self._state.lock:
            self.quick, self.preview_error = quick, ""
            self._state.notify()

    def _show_full(
        self, task: Task, result: Result, matched: bool, progress: Progress, preview: bool = False
    ) -> None:
        twins = task.twins(result.analysis.fit, match_histogram=matched)
        novelty = task.unusualness(self._state.novelty)
        progress(1)
        with self._state.lock:
            self.quick = Quick(task, result.analysis.variations, result.row)
            self.full, self.preview_error = Full(task, result, twins, novelty, preview), ""
            self._state.notify()


class Maps:
    """The maps of the images on screen. Those of others are let go: each is as large as four."""

    def __init__(self, state: AnalyzeState, on_error: Callable[[str], object]) -> None:
        self.worker = Worker(self._fail)
        self._state, self._on_error, self._error = state, on_error, ""
        self._mapped: list[Mapped] = []
        self._asked: list[object] = []
        state.subscribe(self._follow)

    def of(self, image: StudyImage) -> Mapped | None:
        view = self._state.view
        return next((one for one in self._mapped if view.map and one.serves(image, view)), None)

    def shown(self) -> dict[int, Mapped]:
        """By the index of their images."""
        images = enumerate(self._state.study.images)
        return {index: mapped for index, image in images if (mapped := self.of(image))}

    @property
    def why_stopped(self) -> str:
        """Why a map that is chosen is neither there nor coming. Empty if it is."""
        if not self._asked or self.worker.busy:
            return ""
        return f"The map could not be made. {self._error}" if self._error else CANCELLED_MAP

    def resume(self) -> None:
        self._asked = []
        self._state.notify()

    def _fail(self, error: str) -> None:
        self._error = error
        self._on_error(error)

    def _follow(self) -> None:
        study, view = self._state.study, self._state.view
        shown = [study.images[index] for index in view.shown] if study.images else []
        lacking = [one for one in shown if view.map and one.pixels is not None and not self.of(one)]
        asked: list[object] = [map_inputs(image, view) for image in lacking]
        if not lacking and self._asked:
            self.worker.cancel()
        elif asked != self._asked:
            self._mapped = [mapped for image in shown if (mapped := self.of(image))]
            job = partial(compute_map, lacking[0], view)
            label = "Segmenting" if view.map == "segments" else "Mapping"
            self._error = ""
            self.worker.submit(job, self._keep, label=label)
        self._asked = asked

    def _keep(self, mapped: Mapped) -> None:
        with self._state.lock:
            self._mapped.append(mapped)
            self._state.notify()
