"""The estimates and maps that follow the study."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

from afbfapp.framework import Job, Store, Work
from afbfapp.pages.analyze.state import Review
from afbfcore import Analysis, InputError, Variations
from afbfcore._aside import aside
from afbfcore._progress import portion
from afbfcore.display import summary
from afbfcore.quantities import OF_VARIATIONS, cells_of
from afbfcore.study import (
    Entry,
    Mapped,
    MapRequest,
    Measurement,
    ResultCache,
    SavedResult,
    Task,
    TwinLook,
    Twins,
)

if TYPE_CHECKING:
    from afbfcore.collection import NoveltyModel


class _Request(NamedTuple):
    task: Task
    look: TwinLook
    novelty: NoveltyModel | None
    is_preview: bool


@dataclass(frozen=True, eq=False)
class Fitted:
    """What shows once the fit is done."""

    task: Task
    result: Measurement
    twins: Twins
    novelty: tuple[str, ...]
    judged_by: NoveltyModel | None
    resized: bool
    """Whether it is a preview, in a drag that has changed the region's size."""

    def start_for(self, task: Task) -> Analysis | None:
        """What was found of one image's scanner and patterns would mislead on another."""
        one, other = self.task.image, task.image
        is_same = one.checksum == other.checksum and one.mirrored == other.mirrored
        return self.result.analysis if is_same else None


@dataclass(frozen=True, eq=False)
class Estimates:
    """What shows of the selected region. After an edit, the variations come first.

    Where the ``fit_lags``, it is of an earlier region, and stands in until it is replaced.
    """

    variations: Variations | None = None
    fitted: Fitted | None = None
    error: str = ""
    fit_lags: bool = False
    is_preview: bool = False

    @property
    def result(self) -> Measurement | None:
        return self.fitted.result if self.fitted else None

    @cached_property
    def figures(self) -> SavedResult:
        """While the fit lags, the variations are newer, so only the fit's warnings stay."""
        result = self.result
        known = SavedResult(result.estimates, result.warnings, result.notes) if result else _UNKNOWN
        if self.variations is None or not self.fit_lags:
            return known
        of_fit = (one for one in known.warnings if not set(one.about) & set(OF_VARIATIONS))
        return SavedResult({**known.row, **cells_of("variations", self.variations)}, tuple(of_fit))


class Jobs:
    def __init__(self, store: Store[Review]) -> None:
        self.results, self._store = ResultCache(), store
        self.selected = Job(store, key=self._request, run=self._estimate, label="Estimating")
        self.others = Job(
            store,
            key=self._tasks,
            run=self._estimate_all,
            label="Estimating",
            after=[self.selected],
        )
        self.maps = Job(store, key=_map_requests, run=self._map, label=_map_label)

    @property
    def entries(self) -> list[Entry]:
        return self.results.entries(self._store.value.study)

    @property
    def previewed_entries(self) -> list[Entry]:
        """For the screen alone: the selected region's preview stands in for its result."""
        selected, estimates = self._store.value.view.selected, self.estimates
        preview = estimates.result if estimates.is_preview and not self.fit_looks_stale else None
        return [
            replace(one, result=one.result or preview) if one.place == selected else one
            for one in self.entries
        ]

    @property
    def entry(self) -> Entry | None:
        """The selected region's."""
        selected = self._store.value.view.selected
        return next((one for one in self.entries if one.place == selected), None)

    @property
    def estimates(self) -> Estimates:
        """Those of an earlier region stand in only while this one's are on their way."""
        job = self.selected
        if job.value and (job.error or job.cancelled):
            return Estimates(job.value.variations, fit_lags=True) if job.has_part else _NOTHING
        return job.value or _NOTHING

    @property
    def figures(self) -> SavedResult:
        """The selected region's row, warnings and notes: as saved, if its image is missing."""
        if (entry := self.entry) and entry.task.image.pixels is None:
            return entry.known or _UNKNOWN
        return self.estimates.figures

    @property
    def fit_looks_stale(self) -> bool:
        return self._awaits_figures or self.estimates.fit_lags

    @property
    def variations_look_stale(self) -> bool:
        is_awaited = self._awaits_figures and not self.selected.has_part
        return is_awaited or bool(self.estimates.error)

    @property
    def _awaits_figures(self) -> bool:
        """Work that only draws another twin leaves the figures current."""
        if not self.selected.looks_stale:
            return False
        entry, shown = self.entry, self.estimates.result
        return not (entry and shown and entry.result is shown)

    def shown_maps(self) -> dict[int, Mapped]:
        """The maps that are ready, by the index of their images."""
        study = self._store.value.study
        ready = {one.request: one for one in self.maps.value or ()}
        wanted = {index: MapRequest(one, study.view) for index, one in enumerate(study.images)}
        return {index: ready[request] for index, request in wanted.items() if request in ready}

    def _request(self, review: Review) -> _Request | None:
        task = self.results.tasks(review.study).get(review.view.selected)
        if task is None or task.image.pixels is None:
            return None
        is_preview = self._store.dragging and not self.results.knows(task)
        return _Request(task, review.view.twin_look(task.image.spacing), review.novelty, is_preview)

    def _estimate(self, request: _Request, work: Work) -> Estimates:
        task, is_preview = request.task, request.is_preview
        earlier = replace(self.estimates, error="", fit_lags=True, is_preview=is_preview)
        last, model = earlier.fitted, request.novelty
        result: Measurement | str
        if is_preview:
            try:
                result = task.measure(work, start=last.start_for(task) if last else None)
            except InputError as error:
                return replace(earlier, error=str(error))
        else:
            if not (self.results.knows(task) or self.estimates.is_preview):
                with contextlib.suppress(InputError):  # the full analysis will name the cause
                    work.show(replace(earlier, variations=task.variations(portion(work, 0, 0))))
            result = self.results.compute(task, work)
        if isinstance(result, str):
            return Estimates(error=result)
        is_judged = last and last.result is result and last.judged_by is model
        novelty = last.novelty if last and is_judged else summary.unusualness(task, model)
        resized = bool(is_preview and last and (last.resized or _size(last.task) != _size(task)))
        twins = partial(task.twins, result.analysis, request.look, resizing=resized)
        with aside(lambda _: twins()) as drawn:
            _ = result.estimates  # here, and not later on the page's thread
            shown = drawn(portion(None))
        fitted = Fitted(task, result, shown, novelty, model, resized)
        return Estimates(result.analysis.variations, fitted, is_preview=is_preview)

    def _tasks(self, review: Review) -> list[Task] | None:
        tasks = self.results.tasks(review.study).values()
        return (
            None if self._store.dragging else [one for one in tasks if one.image.pixels is not None]
        )

    def _estimate_all(self, tasks: list[Task], work: Work) -> None:
        """The results go to the cache."""
        pending = [task for task in tasks if not self.results.knows(task)]
        for done, task in enumerate(pending):
            self.results.compute(
                task, portion(work, done / len(pending), (done + 1) / len(pending))
            )
            work.show(None)
        work(1.0)  # work that was dropped must forget nothing
        self.results.forget_all_but(tasks)

    def _map(self, requests: list[MapRequest], work: Work) -> list[Mapped]:
        maps = [one for one in self.maps.value or () if one.request in requests]
        for request in requests:
            if all(one.request != request for one in maps):
                work.show(maps)
                maps = [*maps, request.compute(work)]
        return maps


_NOTHING, _UNKNOWN = Estimates(), SavedResult({})


def _size(task: Task) -> tuple[int, int]:
    return task.outline.box.width, task.outline.box.height


def _map_requests(review: Review) -> list[MapRequest] | None:
    study, view = review.study, review.view
    shown = [study.images[index] for index in view.shown] if study.images and view.map else []
    return [MapRequest(image, view) for image in shown if image.pixels is not None] or None


def _map_label(requests: list[MapRequest]) -> str:
    return "Segmenting" if requests[0].view.map == "segments" else "Mapping"
