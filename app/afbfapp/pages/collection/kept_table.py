"""The file that a run's results are kept in, which follows the page's exclusions and moves."""

from __future__ import annotations

import contextlib
import hashlib
import json
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.edited import Edited
from afbfapp.pages.collection.edits import Edits
from afbfcore import InputError
from afbfcore.collection import Results, read_results
from afbfcore.collection.batches import write_amended
from afbfcore.io import explaining_write_errors, write_file

_ONE_AT_A_TIME = threading.Lock()


class KeptTable:
    """A file, with a copy in ``folder`` of how its run left it, and the hash of its last writing.

    It is written only while it is still that, so nothing that its user saved in it is replaced.
    """

    def __init__(self, path: Path, folder: Path) -> None:
        self._path = path
        self._as_run, self._hash = folder / f"as-run{path.suffix}", folder / "written"
        self._edits = folder / "edits"

    def remember(self) -> None:
        """A run has just written it."""
        with self._working():
            write_file(self._as_run, self._path.read_bytes(), durable=False)
            self._record()

    def read(self) -> Results:
        """Without the page's edits, unless its user has worked on it since."""
        with self._working():
            source = self._as_run if self._is_ours() else self._path
            return replace(read_results(source), location=self._path)

    def make_ready(self, edits: Edits) -> None:
        """Take these edits out before a run, which would set a file with moved rows aside.

        Any others are of an earlier opening, and the file may be all that holds them.
        """
        with contextlib.suppress(OSError):
            if self._edits.read_text() == _hash_of_edits(edits):
                self._restore()

    def follow(self, table: Columns) -> None:
        if not (isinstance(table, Edited) and (table.new_reasons or table.new_boxes)):
            self._restore()
            return
        with self._working():
            self._check()
            tables = table.base.results, table.results
            write_amended(self._as_run, self._path, tables, table.new_boxes, self._check)
            write_file(self._edits, _hash_of_edits(table.edits), durable=False)
            self._record()

    def _restore(self) -> None:
        with self._working():
            if self._is_ours() and _hash_of(self._as_run) != _hash_of(self._path):
                write_file(self._path, self._as_run.read_bytes())
                self._record()

    def _check(self, *_: Path) -> None:
        if not self._is_ours():
            raise InputError(
                f"{self._path.name} has changed since this page wrote it, so it is left as it is. "
                "To put your exclusions and moves in it, press Run under Settings."
            )

    def _is_ours(self) -> bool:
        try:
            return self._as_run.exists() and self._hash.read_text() == _hash_of(self._path)
        except OSError:
            return False

    def _record(self) -> None:
        write_file(self._hash, _hash_of(self._path), durable=False)

    @contextlib.contextmanager
    def _working(self) -> Iterator[None]:
        with _ONE_AT_A_TIME, explaining_write_errors(self._path):
            yield


def _hash_of_edits(edits: Edits) -> str:
    return hashlib.sha256(json.dumps(edits.to_dict()).encode()).hexdigest()


def _hash_of(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
