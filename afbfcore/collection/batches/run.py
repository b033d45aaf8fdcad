"""One batch run under way: what is left to do, and the table of what is done."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import hashlib
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from afbfcore._progress import portion
from afbfcore._types import Progress
from afbfcore.collection.batches import worker
from afbfcore.collection.batches.entries import Entry, Listing, RowTask
from afbfcore.collection.batches.results import (
    SUBJECT,
    Results,
    read_results,
    record_columns,
    result_columns,
)
from afbfcore.collection.batches.settings import BatchSettings
from afbfcore.collection.jobs.journal import Journal
from afbfcore.collection.jobs.pools import WorkerDied
from afbfcore.errors import InputError
from afbfcore.io.sources import ReadError, open_source
from afbfcore.io.table_writing import write_table
from afbfcore.region import Box

# The table is rewritten during a run, at most this often and for at most this share of the time.
_REWRITE_SECONDS, _REWRITE_SHARE = 1.0, 0.02
# Finding tiles and counting vertices is quick beside the estimates.
_SHARE_OF_SURVEY = 0.05


@dataclass(frozen=True)
class BatchSummary:
    """The number of rows: in all, ``computed`` in this run, and with an error.

    ``skipped`` names the files of a folder that are neither images nor meshes.
    """

    rows: int
    computed: int
    failed: int
    skipped: tuple[str, ...] = ()

    @property
    def reused(self) -> int:
        """The rows that were kept from an earlier run."""
        return self.rows - self.computed


@dataclass
class BatchRun:
    """One run's tasks, in the order of the table. Their rows stay in the journal, not in memory."""

    _listing: Listing
    _settings: BatchSettings
    _journal: Journal
    _output: Path
    _run: Callable[..., Any]
    _progress: Progress
    _on_rows: Callable[[Results], object] | None

    def __post_init__(self) -> None:
        self._tasks: list[RowTask] = []
        # Failures that may not happen again, such as a missing file, are not journalled.
        self._passing_errors: dict[str, str] = {}
        self._next_rewrite = 0.0

    def complete(self) -> BatchSummary:
        digest = functools.cache(self._digest)
        for entry in self._listing.entries:
            self._tasks.append(self._task(entry, digest))
            self._progress(0.0)
        to_survey = [task for task in self._tasks if worker.needs_survey(self._settings, task)]
        start = _SHARE_OF_SURVEY if to_survey else 0.0
        self._do(worker.survey, self._pending(to_survey), portion(self._progress, 0.0, start))
        self._apply_survey()
        pending = self._pending(self._tasks)
        new = {task.key for task in pending} | self._passing_errors.keys()
        try:
            self._do(worker.analyze, pending, portion(self._progress, start))
        except BaseException:
            with contextlib.suppress(InputError):
                self._write()
            raise
        failed = self._write()
        self._progress(1.0)
        computed = sum(task.key in new for task in self._tasks)
        return BatchSummary(len(self._tasks), computed, failed, self._listing.skipped)

    def _digest(self, path: Path) -> str:
        """A hash of a file's content, which is read again only if the file was touched."""
        with open_source(path) as stream:
            status = os.fstat(stream.fileno())
            stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
            known = self._journal.get(f"file {path}")
            if known and known[0] == stamp:
                return known[1]
            digest = hashlib.file_digest(stream, "sha256").hexdigest()[:32]  # type: ignore[call-overload]
        self._journal.record(f"file {path}", [stamp, digest])
        return digest

    def _task(self, entry: Entry, digest: Callable[[Path], str]) -> RowTask:
        problem, content = entry.problem, ""
        for path in filter(None, (entry.path, entry.mask)):
            try:
                content += digest(path)
            except ReadError as error:
                whose = "" if path is entry.path else f"Its mask, {error.name}, cannot be used. "
                problem = problem or whose + error.reason
        # Labels and folders may change freely: they have no bearing on the numbers.
        essence = dataclasses.replace(entry, path=None, mask=None, carried=(), problem=problem)
        key = hashlib.sha256(ascii((content, essence)).encode()).hexdigest()[:32]
        if problem:
            self._passing_errors[key] = problem
        return RowTask(key, entry, content)

    def _pending(self, tasks: list[RowTask]) -> list[RowTask]:
        """What is left to do, with the regions of a file together so that it is read once."""
        left = {
            task.key: task
            for task in tasks
            if task.key not in self._passing_errors and task.key not in self._journal
        }
        order: dict[Path | None, int] = {}
        return sorted(left.values(), key=lambda task: order.setdefault(task.entry.path, len(order)))

    def _apply_survey(self) -> None:
        """Cut images into their tiles, and give all meshes one band."""
        found = {
            task.key: answer
            for task in self._tasks
            if worker.needs_survey(self._settings, task)
            and isinstance(answer := self._journal.get(task.key), list)
        }
        meshes = (task.key for task in self._tasks if task.entry.is_mesh)
        if bands := [tuple(found[key]) for key in meshes if key in found]:
            self._settings = dataclasses.replace(self._settings, band=min(bands))

        def parts(task: RowTask) -> list[RowTask]:
            if task.key not in found:
                return [task]
            if task.entry.is_mesh:  # a new band makes a new key, so two bands never mix
                return [dataclasses.replace(task, key=f"{task.key} {self._settings.band}")]
            return [
                dataclasses.replace(task, key=f"{task.key} {box}", tile=Box(*box))
                for box in found[task.key]
            ]

        self._tasks = [part for task in self._tasks for part in parts(task)]

    def _do(self, work: Callable[..., Any], tasks: list[RowTask], progress: Progress) -> None:
        outcomes = self._run(functools.partial(work, self._settings), tasks, progress=progress)
        with contextlib.closing(outcomes):
            for outcome in outcomes:
                key, error = outcome.task.key, outcome.error
                if error is None:
                    self._journal.record(key, outcome.value)
                elif isinstance(error, InputError) and not getattr(error, "may_pass", False):
                    self._journal.record(key, {"error": _reason(error)})
                else:
                    self._passing_errors[key] = _reason(error)
                if work is worker.analyze and time.monotonic() >= self._next_rewrite:
                    self._write()

    def _finished(self) -> Iterator[tuple[Entry, dict[str, Any]]]:
        for task in self._tasks:
            if task.key in self._passing_errors:
                yield task.entry, {"error": self._passing_errors[task.key]}
            elif (row := self._journal.get(task.key)) is not None:
                yield task.entry, row

    def _write(self) -> int:
        """Write and hand over the rows that are finished, and count those with an error."""
        began = time.monotonic()
        estimated: dict[str, None] = {}
        count = failed = 0
        # Rows with an error have few columns, and must not decide the order of the others.
        for _, row in self._finished():
            count += 1
            failed += "error" in row
            if "error" not in row:
                estimated.update(dict.fromkeys(row))
        if not count:
            return 0
        carried = {
            f"input_{name}" if name in estimated and name not in SUBJECT else name: kind
            for name, kind in self._listing.carried.items()
        }
        record = record_columns(self._listing.folder, self._settings)

        def rows() -> Iterator[dict[str, Any]]:
            for entry, row in self._finished():
                given = zip(carried, entry.carried, strict=True)
                own = {name: value for name, value in given if value is not None}
                box = entry.box._asdict() if entry.box else {}
                yield {"file": entry.file, **box, **row, **own, **record}

        write_table(self._output, result_columns(carried, estimated), rows())
        now = time.monotonic()
        self._next_rewrite = now + max(_REWRITE_SECONDS, (now - began) / _REWRITE_SHARE)
        if self._on_rows:  # through the one reader, so that they are typed as the file will open
            self._on_rows(read_results(self._output))
        return failed


def _reason(error: Exception) -> str:
    if isinstance(error, ReadError):
        return error.reason
    if isinstance(error, MemoryError):
        return "It needs more memory than is free. Try fewer workers, or smaller regions."
    if isinstance(error, InputError | WorkerDied):
        return str(error)
    return f"An unexpected error stopped its analysis: {type(error).__name__}: {error}"
