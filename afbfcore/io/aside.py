"""Earlier work is set aside under a new name, where other work would replace it."""

from __future__ import annotations

import contextlib
import itertools
import os
import sys
from collections.abc import Callable
from pathlib import Path

from afbfcore.io.atomic import atomic_write, explaining_write_errors

OnSetAside = Callable[[Path], object]
"""Gets the new name of a file that was set aside, in place of the line on standard error."""

_BLOCK_BYTES = 2**20


def journal_of(table: Path) -> Path:
    return table.with_name(f"{table.name}.journal")


def set_aside(path: Path, on_set_aside: OnSetAside | None = None) -> Path:
    """Rename ``a.csv`` to ``a-earlier-1.csv``, or the next such name that is free, and say so."""
    path = path.resolve()  # a link stays, and is written through
    with explaining_write_errors(path):
        name = _reserve_name(path)
        try:
            path.replace(name)
        except OSError:
            name.unlink()
            raise
    if on_set_aside:
        on_set_aside(name)
    else:
        # Not `warnings.warn`, which scripts and notebooks often silence.
        print(f"The earlier {path.name} is kept as {name}.", file=sys.stderr)
    return name


def set_aside_if_different(path: Path, draft: Path) -> None:
    """For `atomic_write`: keep the file at ``path``, unless its successor begins with all of it."""
    with contextlib.suppress(PermissionError), path.open("rb") as old, draft.open("rb") as new:
        blocks = iter(lambda: old.read(_BLOCK_BYTES), b"")
        if all(block == new.read(len(block)) for block in blocks):
            return
    set_aside(path)


def write_work(path: str | os.PathLike[str], content: bytes | str) -> None:
    """`write_file` for a study or a library, which never takes the place of another."""
    with atomic_write(path, before_replacing=set_aside_if_different) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)


def _reserve_name(path: Path) -> Path:
    """Create the empty file, so that no other process can choose its name."""
    for number in itertools.count(1):
        name = path.with_stem(f"{path.stem[:200]}-earlier-{number}")
        if not os.path.lexists(journal_of(name)):
            with contextlib.suppress(FileExistsError):
                name.touch(exist_ok=False)
                break
    return name
