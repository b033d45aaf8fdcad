"""Analyse a folder or a table of files, doing only what an earlier run has not done."""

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

from afbfcore._types import Progress
from afbfcore._version import __version__
from afbfcore.collection import regions
from afbfcore.collection.batch_settings import DEFAULT_SIZE, MIAS_SIZE, BatchSettings
from afbfcore.collection.entries import Entry, Listing, Resolve, list_folder, list_mias
from afbfcore.collection.journal import Journal, SettingsChanged
from afbfcore.collection.manifest import list_table
from afbfcore.collection.pools import WorkerDied
from afbfcore.collection.regions import Job
from afbfcore.collection.results import SUBJECT, record_columns, result_columns
from afbfcore.collection.runner import run_tasks
from afbfcore.errors import InputError
from afbfcore.io.atomic import check_writable
from afbfcore.io.images import HEAD_BYTES, image_format
from afbfcore.io.mias import is_mias
from afbfcore.io.sources import ReadError, open_source
from afbfcore.io.table_writing import check_table_name, write_table
from afbfcore.region import Box

# The table is rewritten during a run, at most this often and for at most this share of the time.
_REWRITE_SECONDS, _REWRITE_SHARE = 1.0, 0.02
# Finding the tiles is quick beside analysing them.
_SHARE_OF_TILING = 0.05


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


def run_batch(
    source: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    settings: BatchSettings | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    restart: bool = False,
    progress: Progress | None = None,
    resolve: Resolve | None = None,
) -> BatchSummary:
    """Write a table with one row for each region of each file.

    Finished rows are kept in a journal beside the table, so a second run does only what is new or
    changed, however the first one ended. A file that cannot be used gets a row with the reason.

    Parameters
    ----------
    source
        A folder, a table of files (CSV, Excel or Parquet), or mini-MIAS's ``Info.txt``.
    output
        A name ending in ``.csv``, ``.parquet`` or ``.xlsx``.
    workers
        The number of processes: by default one a core. With 0, this process does the work.
    scheduler
        The address of a Dask scheduler, whose workers see the files under the same paths.
    restart
        Discard the rows of earlier runs. Without it, changed settings are an error.
    resolve
        Called with each path that is about to be read. It returns the path, or refuses it by
        raising `InputError`.

    Examples
    --------
    >>> import afbfcore as afbf
    >>> from afbfcore.collection import read_results
    >>> folder = getfixture("tmp_path")
    >>> afbf.write_image(folder / "a.png", afbf.simulate(afbf.Field(0.4), (128, 128), seed=1))
    >>> run_batch(folder, folder / "results.csv", workers=0)
    BatchSummary(rows=1, computed=1, failed=0, skipped=())
    >>> read_results(folder / "results.csv").table[["file", "apparent_h"]].round(1).values.tolist()
    [['a.png', 0.4]]
    """
    source, output = (Path(path).expanduser().resolve() for path in (source, output))
    journal_path = output.with_name(f"{output.name}.journal")
    check_table_name(output)
    if source == output:
        raise InputError("The results would overwrite the table of files. Give them another name.")
    check_writable(output)
    listing = _list(source, {output, journal_path}, resolve or (lambda path: path))
    settings = settings or BatchSettings()
    if not isinstance(settings, BatchSettings):
        raise InputError("settings must be a BatchSettings, as in BatchSettings(analysis=...).")
    if settings.size is None:
        size = MIAS_SIZE if listing.is_mias else DEFAULT_SIZE
        settings = dataclasses.replace(settings, size=size)
    recorded = settings.to_dict() | {"the version of AFBF Studio": __version__}
    with contextlib.ExitStack() as stack:
        stack.callback(regions.forget_images)
        journal = stack.enter_context(_open_journal(journal_path, recorded, restart, output))
        run = _Run(listing, settings, journal, output, progress or (lambda share: None))
        return run.complete(functools.partial(run_tasks, workers=workers, scheduler=scheduler))


def _open_journal(path: Path, recorded: dict[str, Any], restart: bool, output: Path) -> Journal:
    try:
        return Journal(path, recorded, restart=restart)
    except SettingsChanged:
        if output.exists():
            raise
        return Journal(path, recorded, restart=True)  # whoever deleted the table is done with it


def _list(source: Path, own_files: set[Path], resolve: Resolve) -> Listing:
    if source.is_dir():
        return list_folder(source, own_files, resolve)
    with open_source(source) as stream:
        head = stream.read(16 * HEAD_BYTES)
    if image_format(head[:HEAD_BYTES]):
        return Listing(source.parent, [Entry(source.name, source)])
    return list_mias(source, resolve) if is_mias(head) else list_table(source, resolve)


class _Run:
    """One run's jobs, in the order of the table. Their rows stay in the journal, not in memory."""

    def __init__(
        self,
        listing: Listing,
        settings: BatchSettings,
        journal: Journal,
        output: Path,
        progress: Progress,
    ) -> None:
        self._listing, self._settings, self._journal = listing, settings, journal
        self._output, self._progress = output, progress
        self._jobs: list[Job] = []
        # Failures that may not happen again, such as a missing file, are not journalled.
        self._passing_errors: dict[str, str] = {}
        self._next_rewrite = 0.0

    def complete(self, run: Callable[..., Any]) -> BatchSummary:
        digest = functools.cache(self._digest)
        for entry in self._listing.entries:
            self._jobs.append(self._job(entry, digest))
            self._progress(0.0)
        start = _SHARE_OF_TILING if self._settings.region == "tiles" else 0.0
        if start:
            untiled = [job for job in self._jobs if not (job.entry.box or job.entry.centre)]
            self._do(run, regions.find_tiles, self._pending(untiled), 0.0, start)
            self._jobs = [tile for job in self._jobs for tile in self._tiles(job)]
        pending = self._pending(self._jobs)
        new = {job.key for job in pending} | self._passing_errors.keys()
        try:
            self._do(run, regions.analyze_region, pending, start, 1.0, rewrite=True)
        except BaseException:
            with contextlib.suppress(InputError):
                self._write()
            raise
        failed = self._write()
        self._progress(1.0)
        computed = sum(job.key in new for job in self._jobs)
        return BatchSummary(len(self._jobs), computed, failed, self._listing.skipped)

    def _digest(self, path: Path) -> str:
        """A hash of a file's content, which is read again only if the file was touched."""
        with open_source(path) as stream:
            status = os.fstat(stream.fileno())
            stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
            known = self._journal.get(f"file {path}")
            if known and known[0] == stamp:
                return known[1]
            digest = hashlib.file_digest(stream, "sha256").hexdigest()[:32]  # type: ignore[arg-type]
        self._journal.record(f"file {path}", [stamp, digest])
        return digest

    def _job(self, entry: Entry, digest: Callable[[Path], str]) -> Job:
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
        return Job(key, entry, content)

    def _pending(self, jobs: list[Job]) -> list[Job]:
        """What is left to do, with the regions of a file together so that it is read once."""
        left = {
            job.key: job
            for job in jobs
            if job.key not in self._passing_errors and job.key not in self._journal
        }
        order: dict[Path | None, int] = {}
        return sorted(left.values(), key=lambda job: order.setdefault(job.entry.path, len(order)))

    def _tiles(self, job: Job) -> list[Job]:
        found = self._journal.get(job.key)
        if not isinstance(found, list):
            return [job]
        return [Job(f"{job.key} {box}", job.entry, job.content, Box(*box)) for box in found]

    def _do(
        self,
        run: Callable[..., Any],
        work: Callable[[BatchSettings, Job], Any],
        jobs: list[Job],
        start: float,
        stop: float,
        *,
        rewrite: bool = False,
    ) -> None:
        outcomes = run(
            functools.partial(work, self._settings),
            jobs,
            progress=lambda share: self._progress(start + (stop - start) * share),
        )
        with contextlib.closing(outcomes):
            for outcome in outcomes:
                key, error = outcome.task.key, outcome.error
                if error is None:
                    self._journal.record(key, outcome.value)
                elif isinstance(error, InputError) and not getattr(error, "may_pass", False):
                    self._journal.record(key, {"error": _reason(error)})
                else:
                    self._passing_errors[key] = _reason(error)
                if rewrite and time.monotonic() >= self._next_rewrite:
                    self._write()

    def _finished(self) -> Iterator[tuple[Entry, dict[str, Any]]]:
        for job in self._jobs:
            if job.key in self._passing_errors:
                yield job.entry, {"error": self._passing_errors[job.key]}
            elif (row := self._journal.get(job.key)) is not None:
                yield job.entry, row

    def _write(self) -> int:
        """Write the rows that are finished, and count those with an error."""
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
        return failed


def _reason(error: Exception) -> str:
    if isinstance(error, ReadError):
        return error.reason
    if isinstance(error, MemoryError):
        return "It needs more memory than is free. Try fewer workers, or smaller regions."
    if isinstance(error, InputError | WorkerDied):
        return str(error)
    return f"An unexpected error stopped its analysis: {type(error).__name__}: {error}"
