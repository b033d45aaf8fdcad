"""A record of finished tasks that outlives a crash, so that a long job can resume."""

from __future__ import annotations

import contextlib
import json
import os
import sqlite3
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from afbfcore.errors import InputError
from afbfcore.io.atomic import WriteError, check_writable, explaining_write_errors
from afbfcore.io.documents import Document, plain


class _Header(Document):
    kind = "journal"

    settings: dict[str, Any]


class SettingsChanged(InputError):
    """A journal was kept under other settings. The message names them."""


class JournalBusy(InputError):
    """Another job holds a journal."""


class Journal:
    """JSON values by key, in an SQLite file that one job at a time may hold.

    A value is safe from the death of the process once `record` returns. Opening a journal under
    other ``settings`` than it was kept under raises `SettingsChanged`, unless ``restart`` is set,
    which empties it, after a call of ``before_restart``. ``updated`` first puts the stored settings
    as this release would write them.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        settings: Mapping[str, Any],
        *,
        restart: bool = False,
        updated: Callable[[dict[str, Any]], dict[str, Any]] = dict,
        before_restart: Callable[[Journal], object] = lambda _: None,
    ) -> None:
        self._path, self._updated, self._before_restart = Path(path), updated, before_restart
        self.is_resumed = False
        """Whether it holds entries of an earlier job."""
        check_writable(self._path)
        try:
            self._open(plain(settings), restart)
        except _Damaged:
            if not restart:
                raise
            with explaining_write_errors(self._path):
                self._path.unlink()
            self._open(plain(settings), restart)

    def __enter__(self) -> Journal:
        return self

    def __exit__(self, *_: object) -> None:
        self._database.close()

    def __contains__(self, key: str) -> bool:
        return bool(self._execute("SELECT 1 FROM entries WHERE key = ?", _stored(key)))

    def __len__(self) -> int:
        return self._execute("SELECT count(*) FROM entries")[0][0]

    def get(self, key: str) -> Any:
        """The value recorded under ``key``, or None."""
        found = self._execute("SELECT value FROM entries WHERE key = ?", _stored(key))
        return json.loads(found[0][0]) if found else None

    def record(self, key: str, value: Any) -> None:
        """Keep ``value`` in place of any earlier one. NaN is kept as None."""
        self._execute("REPLACE INTO entries VALUES (?, ?)", _stored(key), json.dumps(plain(value)))

    def take_over(self, other: Journal, but: Collection[str] = ()) -> None:
        """Add the entries of another journal, ``but`` for some keys."""
        left_out = set(map(_stored, but))
        with self._explaining(), self._database:
            self._database.execute("BEGIN")
            entries = other._database.execute("SELECT key, value FROM entries")
            wanted = (entry for entry in entries if entry[0] not in left_out)
            self._database.executemany("INSERT OR IGNORE INTO entries VALUES (?, ?)", wanted)

    def copy_to(self, path: Path) -> None:
        """A copy, since a journal that is held cannot be moved."""
        with self._explaining(), contextlib.closing(sqlite3.connect(path)) as copy:
            self._database.backup(copy)

    def _open(self, settings: dict[str, Any], restart: bool) -> None:
        with self._explaining():
            self._database = sqlite3.connect(self._path, timeout=0, isolation_level=None)
        try:
            # Exclusive locking keeps a second job out, and lets the log work on a network disk.
            self._execute("PRAGMA locking_mode = EXCLUSIVE")
            self._execute("PRAGMA journal_mode = WAL")
            self._execute("PRAGMA synchronous = NORMAL")
            self._execute("BEGIN EXCLUSIVE")
            self._execute("CREATE TABLE IF NOT EXISTS header (document TEXT)")
            self._execute("CREATE TABLE IF NOT EXISTS entries (key BLOB PRIMARY KEY, value TEXT)")
            self._execute("COMMIT")  # the lock is kept
            self.is_resumed = bool(len(self))
            if restart:
                self._before_restart(self)
            self._execute("BEGIN")
            if restart:
                self._execute("DELETE FROM entries")
                self.is_resumed = False
            elif header := self._execute("SELECT document FROM header"):
                earlier = self._updated(_Header.parse(header[0][0]).settings)
                if self.is_resumed and (
                    changed := ", ".join(differences_between(earlier, settings))
                ):
                    text = f"The earlier results were made with other settings: {changed}."
                    raise SettingsChanged(text)
            self._execute("DELETE FROM header")
            self._execute("INSERT INTO header VALUES (?)", _Header.of(settings=settings).encode())
            self._execute("COMMIT")
        except BaseException:
            self._database.close()
            raise

    def _execute(self, statement: str, *values: object) -> list[Any]:
        with self._explaining():
            return self._database.execute(statement, values).fetchall()

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            kind = getattr(error, "sqlite_errorname", "")
            if kind.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                raise JournalBusy(f"Another run is using {self._path}. Let it finish.") from None
            if kind.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT")):
                raise _Damaged(f"{self._path} is damaged. Delete it to start afresh.") from None
            is_full = kind.startswith(("SQLITE_FULL", "SQLITE_IOERR"))
            cause = "the disk is full, or cannot be reached" if is_full else error
            raise WriteError(f"Cannot write {self._path}: {cause}.") from error


class _Damaged(InputError):
    pass


def _stored(key: str) -> bytes:
    return key.encode(errors="surrogatepass")  # a file's name need not be valid Unicode


def differences_between(earlier: Any, now: Any, name: str = "") -> Iterator[str]:
    """Each setting that changed, in words."""
    if isinstance(earlier, dict) and isinstance(now, dict):
        for key in earlier | now:
            yield from differences_between(earlier.get(key), now.get(key), key)
    elif earlier != now:
        yield f"{name} was {json.dumps(earlier):.60} and is now {json.dumps(now):.60}"
