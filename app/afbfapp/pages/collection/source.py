"""Where the table comes from: a batch run on a folder or a list, or results saved earlier."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from pathlib import Path

from afbfapp import access
from afbfapp.pages.collection import examples
from afbfapp.pages.collection.form import GENERAL, PRESETS, SettingsForm
from afbfapp.pages.collection.state import State
from afbfapp.pages.worker import Worker
from afbfapp.widgets import Banner, note
from afbfcore._types import Progress
from afbfcore.collection import BatchSettings, BatchSummary, Results, read_results, run_batch
from afbfcore.collection.batches.manifest import list_table
from afbfcore.collection.jobs.journal import SettingsChanged
from afbfcore.errors import InputError
from afbfcore.io.table_writing import TABLE_SUFFIXES

# Redrawing a growing table takes at most about this share of a run's time.
_PREVIEW_SHARE = 0.1
# Images this small are done before other processes would have started.
_FEW_BYTES = 1_000_000
_UNFINISHED = " (unfinished: Run, in Settings, goes on)"
_NO_SUCH_FILE = "no such file"


@dataclass(frozen=True)
class Origin:
    path: Path
    title: str
    is_results: bool = False
    is_example: bool = False


class Source:
    """``origin`` is that of the table on show. A run that is cancelled leaves its finished rows."""

    def __init__(self, state: State, banner: Banner, *, on_start: Callable[[], object]) -> None:
        self._state, self._banner, self._on_start = state, banner, on_start
        self.worker = Worker(banner.error)
        self.form = SettingsForm(banner.catching()(self.run))
        self.caption = note().add_class("afbf-caption")
        self.origin: Origin | None = None
        self._asked: Origin | None = None
        self._outputs: dict[tuple[Path, BatchSettings], Path] = {}
        self._kept_for: dict[Path, Path] = {}

    def open_samples(self) -> None:
        origin = Origin(examples.SAMPLE_TABLE, "Squares cut from the samples", is_example=True)
        self._start(lambda: origin, PRESETS[GENERAL])

    def open_simulated(self) -> None:
        def simulate() -> Origin:
            return Origin(examples.simulated_cohort(), "Simulated cohort", is_example=True)

        self._start(simulate, dataclasses.replace(PRESETS["Left and right"], region="auto"))

    def open(self, path: Path, preset: str) -> None:
        settings = self.form.read_over(preset)
        title = "Uploaded files" if path.is_dir() and access.is_upload(path) else path.name
        self._start(lambda: Origin(_table_among(path), title), settings)

    def run(self) -> None:
        """Analyse the same files with the form's settings."""
        settings, origin = self.form.read(), self._asked
        self.form.toggle.value = False
        if origin:
            self._start(lambda: origin, settings, again=True)

    def run_with(self, **fields: object) -> None:
        with self._banner.catching():
            self.form.propose(**fields)
            self._asked = self.origin  # the views speak of what they show
            self.run()

    def _start(
        self, find: Callable[[], Origin], settings: BatchSettings, *, again: bool = False
    ) -> None:
        typed = self.form.output.value.strip()
        kept = access.resolve_path(typed, write=True) if typed else None

        def job(progress: Progress) -> None:
            origin = find()
            if not origin.is_example and not again and (saved := _saved_results(origin.path)):
                progress(1.0)
                self._asked = dataclasses.replace(origin, is_results=True)
                self._show(self._asked, saved, complete=True, growing=False)
                return
            if origin.is_results:
                raise InputError(
                    "These results were saved earlier. To analyse their images again, "
                    "open the folder or the table of files that they came from."
                )
            self._asked = origin
            self.form.show(settings)
            try:
                self._batch(origin, settings, self._output(origin, settings, kept), progress)
            except InputError:
                # A refused file for the results is mended in Settings, and Run then goes on.
                if not kept:
                    self._go_back()
                raise

        self._on_start()
        self.worker.submit(job, label="Analysing")

    def _go_back(self) -> None:
        """After a refusal, Run is again about the table on show."""
        if self._asked != self.origin and self._state.columns:
            self._asked = self.origin
            self.form.show(self._state.table.results.settings)

    def _output(self, origin: Origin, settings: BatchSettings, kept: Path | None) -> Path:
        if kept and not origin.is_example:
            if self._kept_for.setdefault(kept, origin.path) != origin.path:
                raise InputError(
                    f"{kept.name} holds the results of another collection. "
                    "In Settings, keep these in another file, then press Run."
                )
            return kept
        if (origin.path, settings) not in self._outputs:
            self._outputs[origin.path, settings] = access.scratch_folder() / "results.parquet"
        return self._outputs[origin.path, settings]

    def _batch(
        self, origin: Origin, settings: BatchSettings, output: Path, progress: Progress
    ) -> None:
        written, due, growing = _changed_at(output), 0.0, False

        def show(*, complete: bool, stopped: bool = False) -> None:
            nonlocal written, due, growing
            written, began = _changed_at(output), time.monotonic()
            results = read_results(output)
            self._show(origin, results, complete=complete, growing=growing, stopped=stopped)
            growing, due = True, began + (time.monotonic() - began) / _PREVIEW_SHARE

        def watch(share: float) -> None:
            progress(share)
            if time.monotonic() >= due and _changed_at(output) != written:
                show(complete=False)

        try:
            summary = run_batch(
                origin.path,
                output,
                settings=settings,
                workers=0 if origin.is_example or _is_small(origin.path) else None,
                progress=watch,
                resolve=access.resolve_path,
            )
        except SettingsChanged as error:
            raise InputError(
                f"{output.name} holds results made with other settings. Keep these in another file."
            ) from error
        except Exception:
            if growing or _changed_at(output) != written:
                show(complete=True, stopped=True)
            elif self.worker.stopping and origin != self.origin:
                self._show_unstarted(origin)
            raise
        show(complete=True)
        self._report(origin, summary)

    def _show(
        self,
        origin: Origin,
        results: Results,
        *,
        complete: bool,
        growing: bool,
        stopped: bool = False,
    ) -> None:
        self.origin = origin
        if origin.is_results:
            self.form.show(results.settings)
        self.caption.value = escape(origin.title + _UNFINISHED * stopped)
        self._state.show(results, complete=complete, growing=growing)

    def _show_unstarted(self, origin: Origin) -> None:
        """The last collection must not pass for the one that Run would go on with."""
        self.origin = origin
        self.caption.value = escape(origin.title + _UNFINISHED)
        self._state.clear()

    def _report(self, origin: Origin, summary: BatchSummary) -> None:
        if summary.failed:
            errors = [error for error in self._state.table.words("error") if error]
            hint = ""
            if origin.path.is_file() and any(_NO_SUCH_FILE in error for error in errors):
                hint = (
                    "\nTo upload a list, choose it together with its images."
                    if access.is_upload(origin.path)
                    else f"\nThe images are sought from the folder of {origin.path.name}."
                )
            self._banner.warn(
                f"{summary.failed:,} of {summary.rows:,} rows could not be analysed. "
                f"The table gives each reason. The first: {errors[0]}{hint}"
            )


def _is_small(folder: Path) -> bool:
    sizes = (file.stat().st_size for file in folder.rglob("*") if file.is_file())
    return folder.is_dir() and all(total < _FEW_BYTES for total in itertools.accumulate(sizes))


def _changed_at(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def _saved_results(path: Path) -> Results | None:
    if path.suffix.lower() not in (*TABLE_SUFFIXES, ".xls") or path.is_dir():
        return None
    try:
        return read_results(path)
    except InputError as error:
        if "not a table of batch results" in str(error):
            return None
        raise


def _table_among(path: Path) -> Path:
    """Images that were uploaded together with their list are read through that list."""
    if not (path.is_dir() and access.is_upload(path)):
        return path
    for file in sorted(path.iterdir()):
        if file.name.lower() == "info.txt":
            return file
        if file.suffix.lower() in (*TABLE_SUFFIXES, ".xls"):
            with contextlib.suppress(InputError):
                list_table(file, access.resolve_path)
                return file
    return path
