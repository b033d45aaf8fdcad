"""The file of a batch's table, which is never rewritten at the cost of what it holds."""

from __future__ import annotations

import contextlib
import dataclasses
import filecmp
import tempfile
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from afbfcore.collection.batches.contents import digest_of
from afbfcore.collection.batches.earlier import Cells, EarlierTable, text_of
from afbfcore.collection.batches.entries import Listing, Resolve
from afbfcore.collection.batches.paths import find_file
from afbfcore.collection.batches.results import Results
from afbfcore.collection.batches.results_file import read_results
from afbfcore.collection.batches.settings import BatchSettings
from afbfcore.collection.batches.versions import SOFTWARE, is_readable
from afbfcore.collection.jobs.journal import Journal
from afbfcore.errors import InputError
from afbfcore.io.aside import OnSetAside, journal_of, set_aside
from afbfcore.io.dispatch import identify
from afbfcore.io.formats import NOUNS
from afbfcore.io.sources import ReadError, Stamp, stamp_of
from afbfcore.io.table_writing import write_table

Rows = Callable[[], Iterator[tuple[int, Cells]]]
"""Gives the finished rows, each with its place among all of the run's."""

# In a journal: what was last written, and the table set aside whose added columns are moving over.
_WRITTEN, _DONOR = ABOUT_THE_TABLE = "table written", "table set aside"
_FILES_COMPARED = 3


class Output:
    """The path that a run writes to, and what is there.

    Other work is set aside. An earlier table of the same work hands on the columns that its user
    added, and is set aside too if the new table lacks any cell of it.
    """

    def __init__(
        self,
        path: Path,
        listing: Listing,
        settings: BatchSettings,
        resolve: Resolve,
        on_set_aside: OnSetAside | None = None,
    ) -> None:
        self._path, self._listing, self._settings = path, listing, settings
        self._resolve, self._on_set_aside = resolve, on_set_aside
        self._stamp: Stamp = ()
        self._other_work = ""
        self._is_resumed = False  # and so keeps the rows of an earlier version
        self._earlier: EarlierTable | None = None  # the table at the path, until it is replaced
        self._donors: list[EarlierTable] = []  # of the user's cells, the latest last
        self._donor_name = ""
        self._unwritten: tuple[dict[str, Any], Rows] | None = None

    def other_work(self) -> str:
        """What the file holds that this run would not, in a few words."""
        self._is_resumed = journal_of(self._path).exists()
        self._look(None)
        listed = {text_of(entry.file) for entry in self._listing.entries}
        if not self._other_work and self._earlier and self._earlier.measured_files - listed:
            return "rows of files that are not in this collection"
        return self._other_work

    def begin(self, journal: Journal) -> Collection[str]:
        """Gives the files that must have their rows before the earlier table can be replaced."""
        self._is_resumed = journal.is_resumed
        if self._donor_name:
            journal.record(_DONOR, self._donor_name)
        elif name := journal.get(_DONOR):
            donor, _ = _read(self._path.with_name(name), journal)
            if donor and self._is_same_collection(donor):
                self._donors.insert(0, donor)
        self._look(journal)
        return self._earlier.distinct("file") if self._earlier else ()

    def make_room(self, journal: Journal) -> None:
        """Set other work aside, before its journal is emptied."""
        self._look(journal)
        if self._other_work:
            self._set_aside(journal, with_journal=True)

    def write(
        self,
        journal: Journal,
        columns: dict[str, Any],
        carried: Sequence[str],
        rows: Rows,
        waiting: Collection[str],
    ) -> None:
        """Write these rows, unless the file holds rows of ``waiting`` files that they lack."""
        self._look(journal)
        waiting = set(map(text_of, waiting))
        own: dict[int, dict[str, Any]] = {}
        ours, lost = set(columns), list[str]()
        spent = None
        for donor in self._donors:
            donor.make_way(ours.difference(carried))
            added, pairs = donor.added_columns(ours), donor.match(rows(), carried, waiting)
            columns = _with_added(columns, added)
            cells = {number: donor.own_cells(at, added) for number, at in pairs.items()}
            if donor is self._earlier and not self._other_work:
                lost = self._check(donor, rows, pairs, cells, added)
                spent = None if added or any(cells.values()) else donor
            own = {number: own.get(number, {}) | cells.get(number, {}) for number in own | cells}

        def merged() -> Iterator[tuple[int, Cells]]:
            return ((number, _merged(row, own.get(number, {}))) for number, row in rows())

        self._unwritten = columns, merged
        if waiting.intersection(lost):
            return

        def keep_earlier(*_: Path) -> None:
            earlier = self._earlier
            is_saved_since = stamp_of(self._path) != self._stamp
            if self._other_work or lost or is_saved_since or (earlier and earlier.has_extras):
                self._set_aside(
                    journal, with_journal=bool(earlier and not self._other_settings(earlier))
                )

        write_table(self._path, columns, (row for _, row in merged()), keep_earlier)
        self._stamp, self._other_work = stamp_of(self._path), ""
        self._earlier = self._unwritten = None
        self._donors = [donor for donor in self._donors if donor is not spent]
        journal.record(_WRITTEN, {"digest": digest_of(self._path), "carried": carried})
        if not waiting:
            journal.record(_DONOR, None)

    def results(self) -> Results:
        """The rows last given to `write`, through the one reader, so typed as the file opens."""
        if not self._unwritten:
            return read_results(self._path)
        columns, rows = self._unwritten
        with tempfile.TemporaryDirectory() as folder:
            write_table(path := Path(folder, self._path.name), columns, (row for _, row in rows()))
            return dataclasses.replace(read_results(path), location=self._path)

    def _look(self, journal: Journal | None) -> None:
        """Read the file if it is new to this run. Its user may save it while the run goes on."""
        if (stamp := stamp_of(self._path)) == self._stamp:
            return
        self._stamp = stamp
        self._earlier, self._other_work = _read(self._path, journal)
        if self._earlier and not self._is_same_collection(self._earlier):
            self._other_work = "the results of another collection"
        elif self._earlier:
            self._other_work = self._other_settings(self._earlier)
            self._donors.append(self._earlier)

    def _check(
        self,
        earlier: EarlierTable,
        rows: Rows,
        pairs: dict[int, int],
        cells: dict[int, dict[str, Any]],
        added: Collection[str],
    ) -> list[str]:
        """The files whose earlier rows would lose a cell."""
        files, paired = earlier.files(), set(pairs.values())
        lost = [at for at in range(len(files)) if at not in paired and earlier.loses(at, {}, added)]
        is_elsewhere = earlier.distinct("folder") != {text_of(str(self._listing.folder))}
        altered, remeasured = [], 0
        for number, row in rows():
            if number in pairs and earlier.loses(pairs[number], _merged(row, cells[number]), added):
                altered.append(number)
                remeasured += earlier.measures_otherwise(pairs[number], row)
        # Other numbers in another folder, or for every file, are other images of the same names.
        is_refilled = remeasured == len(files) and len(set(files)) > 1
        for number in altered:
            lost.append(pairs[number])
            if is_elsewhere or is_refilled:
                earlier.strangers.add(pairs[number])
                del cells[number]
        return [files[at] for at in lost]

    def _set_aside(self, journal: Journal, *, with_journal: bool) -> None:
        name = set_aside(self._path, self._on_set_aside)
        if with_journal and self._earlier and journal.is_resumed:
            journal.copy_to(journal_of(name))
        if self._other_work and self._earlier in self._donors:
            self._donor_name = name.name
            journal.record(_DONOR, name.name)
        self._stamp, self._other_work, self._earlier = (), "", None

    def _other_settings(self, earlier: EarlierTable) -> str:
        if not all(found and self._settings._may_settle_as(found) for found in earlier.settings):
            return "results made with other settings"
        others = earlier.distinct("software") - {SOFTWARE}
        if others and not (self._is_resumed and all(map(is_readable, others))):
            return "results made by another version of AFBF Studio"
        return ""

    def _is_same_collection(self, earlier: EarlierTable) -> bool:
        """Whether it names some of these files: here, or in a folder since moved or copied."""
        files, folders = earlier.distinct("file"), earlier.distinct("folder")
        shared = [entry for entry in self._listing.entries if text_of(entry.file) in files]
        if not shared or text_of(str(self._listing.folder)) in folders:
            return bool(shared)
        alike = []
        for entry in shared[:_FILES_COMPARED]:
            with contextlib.suppress(InputError, OSError, ValueError):
                original = self._resolve(find_file(Path(min(folders)), entry.file))
                alike.append(filecmp.cmp(original, entry.path or "", shallow=False))
        return any(alike) or not alike


def _read(path: Path, journal: Journal | None) -> tuple[EarlierTable | None, str]:
    """The results at a path, or else what is there."""
    if not path.is_file() or not path.stat().st_size:
        return None, ""
    try:
        if (kind := identify(path)) != "results":
            is_table = kind in ("table", "image", "mias", "unknown")
            return None, "a table of your own" if is_table else NOUNS[kind]
        written = (journal.get(_WRITTEN) if journal is not None else None) or {}
        is_untouched = bool(written) and written["digest"] == digest_of(path)
        return EarlierTable(path, written.get("carried", ()), is_untouched), ""
    except ReadError as error:
        if error.may_pass:
            raise
        return None, "a table that cannot be read"


def _merged(row: Cells, own: Cells) -> Cells:
    return {**own, **{name: cell for name, cell in row.items() if cell or name not in own}}


def _with_added(
    columns: dict[str, Any], added: dict[str, tuple[str | None, Any]]
) -> dict[str, Any]:
    """Each added column stays behind the one that it followed."""
    names = list(columns)
    for name, (before, _) in added.items():
        if name not in names:
            place = names.index(before) + 1 if before in names else len(names) if before else 0
            names.insert(place, name)
    return {name: added[name][1] if name in added else columns[name] for name in names}
