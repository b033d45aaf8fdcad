"""One batch run under way: what is left to do, and the table of what is done."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import hashlib
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from afbfcore._progress import portion
from afbfcore._shown import Tabled
from afbfcore._types import Progress
from afbfcore.caution_cells import with_cautions
from afbfcore.collection.batches import worker
from afbfcore.collection.batches.column_record import column_cells
from afbfcore.collection.batches.contents import Content, digest_of
from afbfcore.collection.batches.earlier import text_of
from afbfcore.collection.batches.entries import Entry, Listing, RowTask
from afbfcore.collection.batches.output import Output
from afbfcore.collection.batches.result_columns import SUBJECT, record_columns, result_columns
from afbfcore.collection.batches.results import Results
from afbfcore.collection.batches.settings import BatchSettings
from afbfcore.collection.batches.subjects import with_kinds
from afbfcore.collection.batches.versions import SOFTWARE, UNSIGNED, version_warnings
from afbfcore.collection.jobs.journal import Journal
from afbfcore.errors import Caution, InputError
from afbfcore.io.mammogram_kinds import KIND
from afbfcore.io.sources import ReadError, stamp_of

# The table is rewritten during a run, at most this often and for at most this share of the time.
_REWRITE_SECONDS, _REWRITE_SHARE = 1.0, 0.02
# Placing squares and counting vertices is quick beside the estimates.
_SHARE_OF_SURVEY = 0.05
_SIGNED = {"software": SOFTWARE}


@dataclass(frozen=True)
class BatchSummary(Tabled):
    """The number of rows: in all, ``computed`` in this run, and with an error.

    ``skipped`` names the files of a folder that are neither images nor meshes. ``warnings`` count
    the rows that were kept from an earlier version of AFBF Studio, and name the ``unused_columns``
    of a table: those that look like a region, a mask or a slice. ``columns`` gives the heading that
    was taken for each role.
    """

    rows: int
    computed: int
    failed: int
    skipped: tuple[str, ...] = ()
    warnings: tuple[Caution, ...] = dataclasses.field(default=(), repr=False)
    columns: Mapping[str, str] = dataclasses.field(default_factory=dict, repr=False, compare=False)
    unused_columns: tuple[str, ...] = dataclasses.field(default=(), repr=False, compare=False)

    @property
    def reused(self) -> int:
        """The rows that were kept from an earlier run."""
        return self.rows - self.computed


@dataclass
class BatchRun:
    """One run's tasks, in the order of the table. Their rows stay in the journal, not in memory."""

    _source: Path
    _listing: Listing
    _settings: BatchSettings
    _journal: Journal
    _output: Output
    _run: Callable[..., Any]
    _progress: Progress
    _on_rows: Callable[[Results], object] | None

    def __post_init__(self) -> None:
        self._tasks: list[RowTask] = []
        # Failures that may not happen again, such as a missing file, are not journalled.
        self._passing_errors: dict[str, str] = {}
        self._next_rewrite = 0.0
        self._first_files: Collection[str] = ()

    def complete(self, known: Mapping[str, dict[str, Any]]) -> BatchSummary:
        self._first_files = self._output.begin(self._journal)
        content = functools.cache(self._content)
        for entry in self._listing.entries:
            self._tasks.append(self._task(entry, content))
            self._progress(0.0)
        to_survey = [task for task in self._tasks if worker.needs_survey(self._settings, task)]
        start = _SHARE_OF_SURVEY if to_survey else 0.0
        self._do(worker.survey, self._pending(to_survey), portion(self._progress, 0.0, start))
        self._apply_survey(portion(self._progress, start, start))
        for task in self._pending([task for task in self._tasks if task.key in known]):
            self._journal.record(task.key, known[task.key] | _SIGNED)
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
        kept = (self._row(task) for task in self._tasks if task.key not in new)
        warnings = tuple(version_warnings(row["software"] for row in kept if row))
        summary = BatchSummary(len(self._tasks), computed, failed, self._listing.skipped, warnings)
        if not (found := self._listing.assignment):
            return summary
        return dataclasses.replace(
            summary,
            warnings=warnings + found.warnings,
            columns={role: heading for role, heading in found.taken.items() if heading},
            unused_columns=tuple(found.unused),
        )

    def _content(self, path: Path) -> Content:
        """A file is read again for its hash only if it was touched."""
        stamp, known = stamp_of(path), self._journal.get(f"file {path}")
        if not (known and stamp and tuple(known[0]) == stamp):
            known = [stamp, digest_of(path)]
            self._journal.record(f"file {path}", known)
        return Content(path, stamp, known[1])

    def _task(self, entry: Entry, content: Callable[[Path], Content]) -> RowTask:
        problem, contents = entry.problem, []
        for role, path in {
            "": entry.path,
            "mask": entry.mask,
            "flat field": entry.flat_field,
        }.items():
            try:
                contents += [content(path)] if path else []
            except ReadError as error:
                whose = role and f"Its {role}, {error.name}, cannot be used. "
                problem = problem or whose + error.reason
        # Labels and folders may change freely: they have no bearing on the numbers.
        essence = dataclasses.replace(entry, path=None, mask=None, carried=(), problem=problem)
        digests = "".join(one.digest for one in contents)
        lighting = (entry.light, bool(entry.flat_field)) if entry.light or entry.flat_field else ()
        placing = entry.may_overhang, entry.chest_wall, entry.drawn_on, entry.frame_may_be_label
        later = (*lighting, *(placing if any(placing) else ()))
        key = hashlib.sha256(ascii((digests, essence, *later)).encode()).hexdigest()[:32]
        if problem:
            self._passing_errors[key] = problem
        return RowTask(key, entry, tuple(contents))

    def _pending(self, tasks: list[RowTask]) -> list[RowTask]:
        """What is left to do, with the regions of a file together so that it is read once.

        The files of an earlier table come first, since it stays until its rows are all made again.
        """
        left = {
            task.key: task
            for task in tasks
            if task.key not in self._passing_errors and task.key not in self._journal
        }
        order: dict[Path | None, int] = {}

        def turn(task: RowTask) -> tuple[bool, int]:
            is_new = text_of(task.entry.file) not in self._first_files
            return is_new, order.setdefault(task.entry.path, len(order))

        return sorted(left.values(), key=turn)

    def _apply_survey(self, progress: Progress) -> None:
        """Cut images into their squares, and give all meshes the same modes."""
        found = {
            task.key: answer
            for task in self._tasks
            if worker.needs_survey(self._settings, task)
            and isinstance(answer := self._journal.get(task.key), list)
        }
        meshes = [task for task in self._tasks if task.entry.is_mesh and task.key in found]
        meshes.sort(key=lambda task: (found[task.key], task.key))
        modes = self._settle_modes(meshes, found[meshes[0].key], progress) if meshes else None

        def parts(task: RowTask) -> list[RowTask]:
            if task.key not in found:
                return [task]
            if task.entry.is_mesh:  # other modes make a new key, so two bands never mix
                return [dataclasses.replace(task, key=f"{task.key} {modes}")]
            return [
                dataclasses.replace(task, key=f"{task.key} {list(box)}", tile=box, cautions=said)
                for box, said in map(worker.read_square, found[task.key])
            ]

        self._tasks = [part for task in self._tasks for part in parts(task)]

    def _settle_modes(
        self, meshes: list[RowTask], surveyed: list[int], progress: Progress
    ) -> tuple[int, int]:
        """Put the smallest mesh's band and break point in the settings. Gives the modes to fit."""
        asked = self._settings
        band = asked.band or (surveyed[0], surveyed[1])
        try:
            self._settings = dataclasses.replace(asked, band=band)
        except InputError as error:
            raise InputError(f"{meshes[0].entry.file} is too small a mesh. {error}") from None
        for mesh in meshes if asked.break_point == "auto" else ():
            # Where this fails, its row says why, and the next in size decides.
            trial = dataclasses.replace(mesh, key=f"{mesh.key} {band} auto")
            self._do(worker.analyze_mesh, self._pending([trial]), progress)
            if "error" not in (row := self._row(trial) or {}):
                self._settings = dataclasses.replace(self._settings, break_point=row["break_point"])
                break
        modes = self._settings._up_to_break(band)
        self._settings = dataclasses.replace(self._settings, band=asked.band or modes)
        return modes

    def _do(self, work: Callable[..., Any], tasks: list[RowTask], progress: Progress) -> None:
        outcomes = self._run(functools.partial(work, self._settings), tasks, progress=progress)
        with contextlib.closing(outcomes):
            for outcome in outcomes:
                key, error, value = outcome.task.key, outcome.error, outcome.value
                if error is None:
                    self._journal.record(key, value | _SIGNED if isinstance(value, dict) else value)
                elif isinstance(error, InputError) and not getattr(error, "may_pass", False):
                    self._journal.record(key, {"error": _reason(error)} | _SIGNED)
                else:
                    self._passing_errors[key] = _reason(error)
                if work is worker.analyze and time.monotonic() >= self._next_rewrite:
                    self._write()

    def _row(self, task: RowTask) -> dict[str, Any] | None:
        """None until it is finished."""
        if task.key in self._passing_errors:
            return {"error": self._passing_errors[task.key]} | _SIGNED
        row = self._journal.get(task.key)
        return row and {"software": UNSIGNED} | row

    def _write(self) -> int:
        """Write and hand over the rows that are finished, and count those with an error."""
        began = time.monotonic()
        estimated: dict[str, None] = {}
        waiting, failed = [], 0
        for task in self._tasks:
            if (row := self._row(task)) is None:
                waiting.append(task.entry.file)
            elif "error" in row:  # it has few columns, and must not decide the order of the others
                failed += 1
            else:
                estimated.update(dict.fromkeys(row))
        if len(waiting) == len(self._tasks):
            return 0
        carried = {
            f"input_{name}" if name in estimated and name not in SUBJECT else name: kind
            for name, kind in self._listing.carried.items()
        }
        record = record_columns(self._source, self._listing.folder, self._settings, len(waiting))
        if found := self._listing.assignment:
            record = column_cells(found.taken, found.unused_in_words) | record

        def rows() -> Iterator[tuple[int, dict[str, Any]]]:
            for number, task in enumerate(self._tasks):
                if (row := self._row(task)) is not None:
                    given = zip(carried, task.entry.carried, strict=True)
                    own = {name: value for name, value in given if value is not None}
                    cautions = list(task.entry.cautions)
                    if KIND in own:
                        own[KIND], of_kinds = with_kinds(row.get(KIND) or "", own[KIND])
                        cautions += of_kinds
                    row = with_cautions(row, cautions) if cautions else row
                    box = task.entry.box._asdict() if task.entry.box else {}
                    made = record | {"software": row["software"]}
                    yield number, {"file": task.entry.file, **box, **row, **own, **made}

        columns = result_columns(carried, estimated, record)
        self._output.write(self._journal, columns, list(carried), rows, waiting)
        now = time.monotonic()
        self._next_rewrite = now + max(_REWRITE_SECONDS, (now - began) / _REWRITE_SHARE)
        if self._on_rows:
            self._on_rows(self._output.results())
        return failed


def _reason(error: Exception) -> str:
    if isinstance(error, ReadError):
        return error.reason
    if isinstance(error, MemoryError):
        return "It needs more memory than is free. Try fewer workers, or smaller regions."
    if isinstance(error, InputError):
        return str(error)
    return f"An unexpected error stopped its analysis: {type(error).__name__}: {error}"
