"""One run at a time in a folder."""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from afbfcore.errors import InputError
from afbfcore.io.atomic import WriteError, check_writable


@contextlib.contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder, or refuse this one. The lock ends with its process.

    It is SQLite's, which works on every system, between threads, and on network disks.
    """
    path = folder / ".afbf-lock"
    busy = InputError(f"Another run is writing to {folder}. Let it finish, then run this again.")
    check_writable(path)
    with contextlib.closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorname.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                raise busy from None
            raise WriteError(f"Cannot write {path}: {error}.") from error
        if not path.exists():  # its last holder removed it just now, so it locks nothing
            raise busy
        try:
            yield
        finally:
            with contextlib.suppress(OSError):  # Windows keeps a file that is open
                path.unlink()
