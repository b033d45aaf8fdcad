"""Where the table comes from: a batch run on a folder or a list, or results saved earlier."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import itertools
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from afbfapp import access, lockers
from afbfapp.framework import Work
from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.edits import Edits
from afbfapp.pages.collection.examples import SAMPLE_TABLE, sample_rows
from afbfapp.pages.collection.kept_table import KeptTable
from afbfcore import InputError
from afbfcore.collection import BatchSettings, Results, read_results
from afbfcore.collection.batches import (
    Assignment,
    FileTable,
    assign,
    follow_batch,
    is_table,
    list_source,
    other_work,
)
from afbfcore.collection.jobs import JournalBusy, SettingsChanged, run_tasks
from afbfcore.io import identify

# Images this small are done before other processes would have started.
_FEW_BYTES = 1_000_000
_RETRY_SECONDS = 0.5


@dataclass(frozen=True, eq=False)
class Origin:
    """One opening of a collection. An example and saved ``results`` bring their ``settings``."""

    path: Path
    title: str
    settings: BatchSettings | None = None
    results: Results | None = None
    advice: str = ""
    """What to say if every row fails, as when its files are not found."""
    table: FileTable | None = None
    columns: Mapping[str, str | None] = field(default_factory=dict)
    """The user's word on the roles of that table's columns."""
    unread: Origin | None = None
    """A table that was uploaded with these images, and waits for its columns to be chosen."""

    @functools.cached_property
    def assignment(self) -> Assignment | None:
        return assign(self.table, self.columns) if self.table else None

    @functools.cached_property
    def lists_lesions(self) -> bool:
        return self.path.is_file() and identify(self.path) == "mias"

    def with_columns(self, columns: Mapping[str, str | None]) -> Origin:
        """To choose the usual column of patients would make patients of its placeholders."""
        usual = self.table and "patient" in columns and assign(self.table, {}).taken.get("patient")
        kept = {
            role: name for role, name in columns.items() if (role, name) != ("patient", usual or "")
        }
        return replace(self, columns=kept)

    @property
    def problem(self) -> str:
        """Why its table cannot be run with these columns."""
        return self.assignment.problem if self.assignment else ""


SAMPLES = Origin(SAMPLE_TABLE, "Squares cut from the samples", BatchSettings())


@dataclass(frozen=True)
class Run:
    """All that decides the table, and the file that it is ``kept`` in, if any."""

    origin: Origin
    settings: BatchSettings
    kept: Path | None = None
    is_restored: bool = field(default=False, compare=False)
    was_cancelled: bool = field(default=False, compare=False)


def open_origin(path: Path, columns: Mapping[str, str | None] = {}) -> Origin:
    """The collection at a path. One that could give no row is refused here, before it is shown.

    If other ``columns`` could mend that, it is returned with its ``problem``.
    """
    is_upload = access.is_upload(path)
    if is_upload and path.is_dir():
        return _among_uploads(path, "Uploaded files")
    if identify(path) == "results":
        results = read_results(path)
        return Origin(path, path.name, results.settings, results)
    advice = f"The images are sought from the folder of {path.name}."
    if is_upload:
        advice = "To upload a list, choose it together with its images."
    origin = with_table(Origin(path, path.name, advice="" if path.is_dir() else advice), columns)
    if not (origin.problem or (origin.table and origin.table.rows)):
        list_source(path, access.resolve_path, BatchSettings(), columns=origin.columns)
    return origin


def with_table(origin: Origin, columns: Mapping[str, str | None]) -> Origin:
    """With its table read, if it is one, and with those ``columns`` that make a difference."""
    if not is_table(origin.path):
        return origin
    table = FileTable(origin.path, access.resolve_path, columns.get("file"))
    present = {role: name for role, name in columns.items() if not name or name in table.names}
    is_usual = not present or assign(table, present).taken == assign(table, {}).taken
    return replace(origin, table=table).with_columns({} if is_usual else present)


class Batches:
    """The runs of one page. Each keeps its file, so that coming back to it computes nothing.

    Attributes
    ----------
    obstructed, allowed
        The last run whose file held other work, and a run that may set such a file aside, once.
    afresh
        A run that is to compute all its rows again, once.
    set_aside
        The new name of the last file that was.
    """

    def __init__(self, edits: Callable[[], Edits]) -> None:
        self._edits = edits
        self.obstructed: Run | None = None
        self.allowed: Run | None = None
        self.afresh: Run | None = None
        self.set_aside: Path | None = None
        self._last_outputs: dict[tuple[Path, BatchSettings], Path] = {}
        self._read_back: set[Run] = set()
        self._passing_folder = functools.cache(lambda name: access.scratch_folder())

    def table(self, run: Run, progress: Work) -> Columns | None:
        """None for a run that was cancelled, before a reload, with no row done."""
        origin = run.origin
        if origin.results:
            return Columns(origin.results, run, is_complete=not origin.results.rows_left)
        if access.is_upload(origin.path) and not origin.path.exists():
            raise InputError("These uploads have been erased from the server. Open them again.")
        checked, restart = None if run == self.allowed else run.kept, run == self.afresh
        self.allowed = self.obstructed = self.afresh = None
        if checked and (
            other := other_work(
                origin.path, checked, run.settings, access.resolve_path, origin.columns
            )
        ):
            self.obstructed = run
            raise InputError(f"{checked.name} holds {other}.")
        kept = self.kept_table(run)
        output = run.kept or self._scratch_output(run)
        earlier = self._last_outputs.get((origin.path, run.settings)) or self._scratch_output(run)
        self._last_outputs[origin.path, run.settings] = output
        is_first_look = run.is_restored and not restart and run not in self._read_back
        if is_first_look and (kept or run.was_cancelled):
            # A reload neither undoes a Cancel nor writes to a file that may have been worked on.
            self._read_back.add(run)
            with contextlib.suppress(InputError):
                results = kept.read() if kept else read_results(output)
                if run.was_cancelled or not results.rows_left:
                    return Columns(results, run, is_complete=not results.rows_left)
            if run.was_cancelled:
                return None
        handed: list[Results] = []

        def show(results: Results) -> None:
            handed[:] = [results]
            if results.rows_left:  # the whole table is about to be returned
                progress.show(Columns(results, run, is_complete=False))

        workers = 0 if origin.settings or _is_small(origin.path) else None
        is_example = (origin.path, run.settings) == (SAMPLES.path, SAMPLES.settings)
        follow = functools.partial(
            follow_batch,
            *(origin.path, output, run.settings, functools.partial(run_tasks, workers=workers)),
            *(progress, access.resolve_path),
            columns=origin.columns,
            on_rows=show,
            rows_from=None if restart else earlier,
            known=sample_rows() if is_example and not restart else None,
            on_set_aside=lambda path: setattr(self, "set_aside", run.kept and path),
        )
        if kept:
            kept.make_ready(self._edits())
        while True:
            try:
                follow(restart=restart)
                if kept:
                    kept.remember()
                return Columns(handed[0], run)
            except SettingsChanged:  # the file was asked about, or is our own
                restart = True
            except JournalBusy:  # another tab is at it, or this one's kernel of before a reload
                progress.dropped.wait(_RETRY_SECONDS)
                progress(0.0)

    def kept_table(self, run: Run) -> KeptTable | None:
        return KeptTable(run.kept, self._folder(run, str(run.kept))) if run.kept else None

    def _scratch_output(self, run: Run) -> Path:
        return self._folder(run) / "results.parquet"

    def _folder(self, run: Run, *more: str) -> Path:
        """Its name follows from the run, so that it is found again after a reload."""
        columns = sorted(run.origin.columns.items())
        key = json.dumps([str(run.origin.path), run.settings.to_dict(), *more, *columns])
        name = f"run-{hashlib.sha256(key.encode()).hexdigest()[:32]}"
        return lockers.folder(name) or self._passing_folder(name)


def _is_small(folder: Path) -> bool:
    sizes = (file.stat().st_size for file in folder.rglob("*") if file.is_file())
    return folder.is_dir() and all(total < _FEW_BYTES for total in itertools.accumulate(sizes))


def _among_uploads(folder: Path, title: str) -> Origin:
    """Images that were uploaded together with their list are read through that list."""
    unread = None
    for file in sorted(folder.iterdir()):
        with contextlib.suppress(InputError):
            if identify(file) in ("mias", "table", "results"):
                if not (origin := replace(open_origin(file), title=title)).problem:
                    return origin
                unread = unread or origin
    try:
        list_source(folder, access.resolve_path, BatchSettings())
    except InputError:
        if unread:
            return unread
        raise
    return Origin(folder, title, unread=unread)
