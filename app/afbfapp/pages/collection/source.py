"""Where the table comes from: a batch run on a folder or a list, or results saved earlier."""

from __future__ import annotations

import contextlib
import functools
import itertools
from dataclasses import dataclass
from pathlib import Path

from afbfapp import access
from afbfapp.framework import Work
from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.examples import SAMPLE_TABLE
from afbfcore import InputError
from afbfcore.collection import BatchSettings, Results, read_results
from afbfcore.collection.batches import follow_batch, list_source
from afbfcore.collection.jobs import SettingsChanged, run_tasks
from afbfcore.io import identify

# Images this small are done before other processes would have started.
_FEW_BYTES = 1_000_000


@dataclass(frozen=True, eq=False)
class Origin:
    """One opening of a collection. An example and saved ``results`` bring their ``settings``."""

    path: Path
    title: str
    settings: BatchSettings | None = None
    results: Results | None = None
    advice: str = ""
    """What to say about its rows that fail."""


SAMPLES = Origin(SAMPLE_TABLE, "Squares cut from the samples", BatchSettings())


@dataclass(frozen=True)
class Run:
    """All that decides the table, and the file that it is ``kept`` in, if any."""

    origin: Origin
    settings: BatchSettings
    kept: Path | None = None


def open_origin(path: Path) -> Origin:
    """The collection at a path. One that could give no row is refused here, before it is shown."""
    is_upload = access.is_upload(path)
    title = "Uploaded files" if is_upload and path.is_dir() else path.name
    if is_upload and path.is_dir():
        path = _table_among(path)
    if identify(path) == "results":
        results = read_results(path)
        return Origin(path, title, results.settings, results)
    entries = list_source(path, access.resolve_path, BatchSettings()).entries
    found = [entry.path.exists() for entry in entries if entry.path]
    if path.is_dir() or (found and all(found)):
        return Origin(path, title)
    if is_upload:
        return Origin(path, title, advice="To upload a list, choose it together with its images.")
    return Origin(path, title, advice=f"The images are sought from the folder of {path.name}.")


class Batches:
    """The runs of one page. Each keeps its file, so that coming back to it computes nothing."""

    def __init__(self) -> None:
        self._outputs: dict[tuple[Path, BatchSettings], Path] = {}
        self._kept_for: dict[Path, Path] = {}

    def table(self, run: Run, progress: Work) -> Columns:
        origin = run.origin
        if origin.results:
            return Columns(origin.results, run)
        output = self._output(run)
        handed: list[Results] = []

        def show(results: Results) -> None:
            handed[:] = [results]
            progress.show(Columns(results, run, is_complete=False))

        workers = 0 if origin.settings or _is_small(origin.path) else None
        pool = functools.partial(run_tasks, workers=workers)
        try:
            follow_batch(
                origin.path, output, run.settings, pool, progress, access.resolve_path, on_rows=show
            )
        except SettingsChanged as error:
            raise InputError(
                f"{output.name} holds results made with other settings. Keep these in another file."
            ) from error
        return Columns(handed[0], run)

    def _output(self, run: Run) -> Path:
        path = run.origin.path
        if run.kept and self._kept_for.setdefault(run.kept, path) != path:
            raise InputError(
                f"{run.kept.name} holds the results of another collection. "
                "In Settings, keep these in another file, then press Run."
            )
        if (path, run.settings) not in self._outputs:
            self._outputs[path, run.settings] = access.scratch_folder() / "results.parquet"
        return run.kept or self._outputs[path, run.settings]


def _is_small(folder: Path) -> bool:
    sizes = (file.stat().st_size for file in folder.rglob("*") if file.is_file())
    return folder.is_dir() and all(total < _FEW_BYTES for total in itertools.accumulate(sizes))


def _table_among(folder: Path) -> Path:
    """Images that were uploaded together with their list are read through that list."""
    for file in sorted(folder.iterdir()):
        with contextlib.suppress(InputError):
            if identify(file) in ("mias", "table", "results"):
                list_source(file, access.resolve_path, BatchSettings())
                return file
    return folder
