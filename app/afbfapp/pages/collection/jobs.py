"""What the page computes: the table, then what each view makes of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from operator import is_
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from afbfapp import access
from afbfapp.framework import Job, Store, Worker, page_thread, replaced
from afbfapp.pages.collection import examples
from afbfapp.pages.collection.charts import SIDE_FEATURES, Detection
from afbfapp.pages.collection.columns import Columns, Place, Selection
from afbfapp.pages.collection.edited import Edited, Measurer, Moves
from afbfapp.pages.collection.edits import Edits
from afbfapp.pages.collection.groups import Call, Groups
from afbfapp.pages.collection.library_view import arrange, gather, measure, rank
from afbfapp.pages.collection.offers import chosen
from afbfapp.pages.collection.source import SAMPLES, Batches, Origin, Run, open_origin
from afbfapp.pages.collection.state import (
    EXPLORE,
    GROUPS,
    LESIONS,
    PAPERS,
    SIDES,
    Papers,
    SavedLibrary,
    State,
    UnknownFile,
    radians,
)
from afbfapp.samples import cohort
from afbfcore import Box, InputError
from afbfcore._types import Progress
from afbfcore.collection import SideComparison, compare_sides, load_library, study_lesions
from afbfcore.collection.batches import columns_taken
from afbfcore.collection.papers import SPECTRAL
from afbfcore.io import identify

Value = TypeVar("Value")
Arguments = tuple[Any, ...]

_THUMBNAILS = 16
_NO_LABELS = (
    'Open a table of files with a column "label" that says "normal" or a type of lesion, and a '
    'column "patient". mini-MIAS\'s Info.txt is read as it is.'
)


@dataclass(frozen=True)
class Pictured:
    """Rows to show pictures of. While a table grows, equal ``keys`` are the same pictures."""

    table: Columns = field(compare=False)
    rows: tuple[int, ...]
    keys: Columns | tuple[str, ...]
    pictures: dict[int, Any] = field(default_factory=dict, compare=False)


class Jobs:
    def __init__(self, store: Store[State]) -> None:
        self.batches = Batches(lambda: store.value.edits)
        self._store, self._opener = store, Worker(store)
        self._within = lru_cache(1)(Selection.within)
        self.batch = Job(store, key=lambda s: s.run, run=self.batches.table, label="Analysing")
        self._measurer, self._mover = Measurer(), Worker(store)
        self._edited, self._boxes_in = _for_the_last(_edited), _for_the_last(Edits.boxes_in)
        self.moves = Job(store, key=self._to_move, run=self._measurer.moves, label="Measuring")
        Job(store, key=self._to_keep, run=self._keep)
        self.pictures = self._job(EXPLORE, self._to_picture, _pictures, "Reading pictures")
        self.groups, self.repeats, self.overview = (
            self._job(GROUPS, partial(self._to_call, call), Call.run, "Comparing")
            for call in (Groups.comparison, Groups.repeats, Groups.overview)
        )
        self.sides = self._job(SIDES, lambda _: (self._settled,), _sides, "Comparing")
        self.lesions = self._job(LESIONS, self._to_study, _lesions, "Judging the models")
        self.references = self._job(PAPERS, self._to_gather, gather, "Comparing")
        built = self.references
        self.library_view = self._job(PAPERS, self._to_arrange, arrange, "Comparing", built)
        self.measured = self._job(PAPERS, self._to_measure, measure, "Measuring", built)
        both = self.library_view, self.measured
        self.finding = self._job(PAPERS, self._to_rank, rank, "Comparing", *both)

    @property
    def shown(self) -> Columns | None:
        """The table on show, with the user's exclusions and moves."""
        table = self._as_run
        return table and self._edited(table, self._store.value.edits, self.moves.value)

    @property
    def table(self) -> Columns:
        if self.shown is None:
            raise InputError("There are no results yet.")
        return self.shown

    @property
    def is_cancelled(self) -> bool:
        """Whether the run waits for Resume: it was cancelled here, or before a reload."""
        table = self.batch.value
        return self.batch.cancelled or not (self.batch.stale or (table and table.is_complete))

    @property
    def selection(self) -> Selection:
        return self._within(self._store.value.selection, self.table)

    def table_to_save(self) -> Columns:
        """The table once it is current; or its rows so far, if it is unfinished."""
        with page_thread.lock:
            if not self.batch.has_part:
                self.batch.result()
            self.moves.result()
            return self.table

    def move(self, source: Path, place: Place, box: Box) -> None:
        """Measure a row of the collection at ``source`` in another box, and then move it there."""

        def located() -> tuple[Columns, int]:
            table, is_open = self._as_run, self._store.value.run.origin.path == source
            if not (table and is_open and place in table.rows_by_place):
                raise InputError(
                    f"The row of {place.file} is no longer in the table. Open its region again."
                )
            return table, table.rows_by_place[place]

        def moved(state: State) -> State:
            return replaced(state, "edits", state.edits.moving(*located(), box))

        self._mover.submit(
            partial(self._measurer.cells, *located(), box),
            lambda _: self._store.edit(moved),
            label="Measuring",
        )

    def open(self, path: Path) -> None:
        before = self._store.value.run.origin
        columns = before.columns if before.path == path else {}

        def read() -> Origin | SavedLibrary:
            # A damaged library passes for a model, and its reader names the damage.
            is_library = identify(path) in ("library", "model")
            if is_library:
                return SavedLibrary(path, load_library(path))
            return open_origin(path, columns)

        self._open(read)

    def open_samples(self) -> None:
        self._open(lambda: SAMPLES)

    def open_simulated(self) -> None:
        title = "Simulated cohort"
        self._open(lambda: Origin(examples.simulated_cohort(), title, cohort.SETTINGS))

    def resume(self) -> None:
        """Take up a run that failed, or results that were saved before their run had ended."""
        if (results := self._store.value.run.origin.results) is None:
            self.batch.restart()
            return
        if results.source is None:
            raise InputError("These results do not say which files they came from. Open those.")
        source = access.resolve_path(results.source)
        self._opener.submit(
            lambda _: open_origin(source, columns_taken(results.table)),
            lambda origin: self._start(lambda state: state.resuming(origin)),
            label="Opening",
        )

    def _open(self, read: Callable[[], Origin | SavedLibrary]) -> None:
        view = self._store.value.view

        def adopt(found: Origin | SavedLibrary) -> None:
            if isinstance(found, SavedLibrary):
                self._store.edit(lambda state: state.with_library(found))
            elif found.problem:
                self._store.edit(lambda state: replace(state, choice=found), undoable=False)
            else:
                self._start(lambda state: state.opened(found, view))

        self._opener.cancel()
        self._opener.submit(lambda _: read(), partial(self._store.arrive, adopt), label="Opening")

    def run(self, **changes: Any) -> None:
        """Analyse the same files with the form's settings, and these."""
        self._start(lambda state: state.rerun(**changes))

    def apply_columns(self) -> None:
        # To choose and to run are one step to undo, so that the menu goes back with the rows.
        after = self._store.value.with_choice_run()
        self._store.edit(State.without_choice, undoable=False)
        self._start(lambda _: after)

    def _start(self, change: Callable[[State], State]) -> None:
        before = self._store.value.run
        self._store.edit(change)
        if self._store.value.run == before:
            self.batch.restart()

    def _job(
        self,
        view: str,
        key: Callable[[State], Arguments],
        run: Callable[..., Value],
        label: str,
        *after: Job[Any, Any],
    ) -> Job[Any, Value]:
        """A job that follows the state only while its view is in front, which shows its error.

        ``key`` gives the arguments of ``run``, but for ``progress``. The first is None for no work.
        """
        inputs: Arguments = (None,)

        def wanted(state: State) -> Arguments | None:
            nonlocal inputs
            inputs = key(state) if state.view == view else inputs
            return None if inputs[0] is None else inputs

        return Job(
            self._store,
            key=wanted,
            run=lambda arguments, progress: run(*arguments, progress),
            label=label,
            after=after,
            on_error=None if view == EXPLORE else lambda error: None,
        )

    @property
    def _as_run(self) -> Columns | None:
        """The last run's table stays until the new run has a row, or stops."""
        table = self.batch.value
        return table if table and (self.batch.busy or table.run == self._store.value.run) else None

    @property
    def _settled(self) -> Columns | None:
        """The studies wait for the run to end, or to be cancelled, and for the moved rows."""
        return None if self.batch.busy or self.moves.stale else self.shown

    def _to_move(self, state: State) -> tuple[Columns, dict[int, Box]] | None:
        if self.batch.busy or not state.edits.boxes or (table := self._as_run) is None:
            return None
        return table, self._boxes_in(state.edits, table).values

    def _to_keep(self, state: State) -> Columns | None:
        is_done = not (self.batch.stale or self.is_cancelled)
        return self._settled if state.run.kept and is_done else None

    def _keep(self, table: Columns, _: Progress) -> None:
        assert isinstance(table.run, Run)
        if kept := self.batches.kept_table(table.run):
            kept.follow(table)

    def _to_picture(self, _: State) -> Arguments:
        if (table := self.shown) is None:
            return (None,)
        rows = self.selection.rows if len(self.selection.rows) else np.arange(len(table))
        if not table.is_complete:  # pictures spread over it would change before they were read
            rows = rows[:_THUMBNAILS]
        rows = rows[np.unique(np.linspace(0, len(rows) - 1, _THUMBNAILS).round().astype(int))]
        keys = table if table.is_complete else tuple(table.keys[rows])
        return (Pictured(table, tuple(rows.tolist()), keys),)

    def _to_call(self, call: Callable[[Groups, Columns], Call], state: State) -> Arguments:
        table = self._settled
        return (table and call(state.groups, table),)

    def _to_study(self, state: State) -> Arguments:
        table = self._settled
        return table, table and chosen(state.lesions, table)

    def _to_gather(self, state: State) -> Arguments:
        papers = state.papers
        return papers.saved or self._settled, Papers(only=papers.only, sheet=papers.sheet)

    def _to_arrange(self, state: State) -> Arguments:
        papers, references = state.papers, self.references.value
        metric = references and papers.metric_for(references.library)
        return references, metric, papers.thresholds, papers.count, papers.by_cluster

    def _to_measure(self, state: State) -> Arguments:
        papers, references = state.papers, self.references.value
        if references and isinstance(papers.unknown, UnknownFile):
            conditions = references.library.conditions._lit_from(radians(papers.unknown_light))
            is_spectral = papers.metric_for(references.library) in SPECTRAL
            return papers.unknown, conditions, papers.unknown_spacing, is_spectral
        return (None,)

    def _to_rank(self, state: State) -> Arguments:
        lights = radians(state.papers.light), radians(state.papers.unknown_light)
        return self.library_view.value, self.measured.value or state.papers.unknown, *lights


def _for_the_last(make: Callable[..., Value]) -> Callable[..., Value]:
    """A cache of one call, by its arguments' identity: hashing 10,000 edits would be too slow."""
    last: list[Any] = []

    def made(*arguments: object) -> Value:
        if not (last and all(map(is_, arguments, last[0]))):
            last[:] = arguments, make(*arguments)
        return last[1]

    return made


def _edited(table: Columns, edits: Edits, moves: Moves | None) -> Columns:
    return Edited(table, edits, moves) if edits else table


def _pictures(pictured: Pictured, progress: Progress) -> Pictured:
    pictured = replace(pictured, pictures={})
    for done, row in enumerate(pictured.rows):
        progress(done / len(pictured.rows))
        pictured.pictures[row] = pictured.table.picture(row)
    return pictured


def _sides(table: Columns, _: Progress) -> tuple[Columns, dict[str, SideComparison]]:
    return table, {feature: compare_sides(table.results, feature) for feature in SIDE_FEATURES}


def _lesions(table: Columns, options: dict[str, Any], progress: Progress) -> Detection:
    if not options["normal"]:
        other_way = " Or say above which label means normal." if options["label"] else ""
        raise InputError(_NO_LABELS + other_way)
    return Detection(table, options, study_lesions(table.results, **options, progress=progress))
