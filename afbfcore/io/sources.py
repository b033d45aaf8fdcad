"""Open a path or bytes for reading, so that whatever goes wrong names the file and the cause."""

from __future__ import annotations

import contextlib
import io
import os
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, TypeAlias

from afbfcore.errors import Cancelled, InputError
from afbfcore.io import limits
from afbfcore.io.formats import NOUNS, Kind, stored_kind
from afbfcore.io.libraries import library_error

Source: TypeAlias = str | os.PathLike[str] | bytes | bytearray | memoryview
"""The path of a file, or its content."""
Stamp: TypeAlias = tuple[int, ...]
"""What a file's system says of it. It changes whenever the file is written or replaced."""

CUT_OFF = "It is cut off: it holds fewer values than its header says."

_SYSTEM_CAUSES = {
    FileNotFoundError: "There is no such file.",
    PermissionError: "You do not have permission to read it.",
    MemoryError: "It needs more memory than this computer has free.",
}
_LACKING = re.compile(r"not (yet )?(supported|implemented)|^Unsupported|is encrypted")


class ReadError(InputError):
    """A file could not be read.

    ``reason`` is the message without the file's name. ``may_pass`` is true if the cause lies in
    the computer and not in the file's content, so that another try may succeed.
    """

    def __init__(self, name: str, reason: str, may_pass: bool = False) -> None:
        super().__init__(name, reason, may_pass)
        self.name, self.reason, self.may_pass = name, reason, may_pass

    def __str__(self) -> str:
        return f"Cannot read {self.name}. {self.reason}"


def source_name(source: Source, name: str | None = None) -> str:
    """What to call a source in a message: never more than the last part of its path."""
    if name is None and isinstance(source, str | os.PathLike):
        name = Path(source).name or str(source)
    return name or "the file"


@contextlib.contextmanager
def open_source(
    source: Source,
    name: str | None = None,
    *,
    limit: int = limits.MAX_FILE_BYTES,
    kinds: Sequence[Kind] = (),
) -> Iterator[BinaryIO]:
    """Open a file that is neither empty nor over ``limit`` bytes. Errors become `ReadError`.

    A file in one of our own formats that is not among the reader's ``kinds`` is refused by name.
    Whatever a reader makes of it, a library that fails to load is never blamed on the file.
    """
    name, earlier = source_name(source, name), sys.exception()
    try:
        with _open(source) as stream:
            size = stream_size(stream)
            if size == 0:
                raise InputError("The file is empty.")
            if kinds and (found := stored_kind(stream)) and found not in kinds:
                raise InputError(f"It is {NOUNS[found]}, not {NOUNS[kinds[0]]}.")
            limits.check_bytes(size, limit)
            stream.seek(0)
            yield stream
    except ReadError:
        raise
    except Exception as error:
        if failure := library_error(error, earlier):
            raise ReadError(name, str(failure), may_pass=True) from error
        if isinstance(error, InputError):
            raise ReadError(name, str(error)) from error.__cause__
        if not isinstance(error, OSError | MemoryError):
            raise
        known = (text for kind, text in _SYSTEM_CAUSES.items() if isinstance(error, kind))
        reason = next(known, f"{getattr(error, 'strerror', '') or error}.")
        raise ReadError(name, reason, may_pass=True) from None


@contextlib.contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Report what a decoder raises as damage to a file of this kind, or as the decoder's own lack.

    The decoder's own words are left out, because they can quote a header, and so a patient.
    """
    try:
        yield
    except (InputError, MemoryError, Cancelled):
        raise
    except Exception as error:
        if isinstance(error, NotImplementedError) or _LACKING.search(str(error)):
            raise InputError(
                f"This {kind} file uses a compression or another feature that is not read. "
                "Save it again with no compression, or as a plain TIFF."
            ) from error
        raise InputError(f"This {kind} file is cut off or damaged.") from error


def stamp_of(path: Path) -> Stamp:
    """Empty for a file that cannot be reached."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def stream_size(stream: BinaryIO) -> int:
    """The length of a stream, which is left at its start."""
    size = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    return size


def _open(source: Source) -> BinaryIO:
    if isinstance(source, bytes | bytearray | memoryview):
        return io.BytesIO(source)
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path's fails on a name like "~$a")
    if "\0" in str(path):
        raise FileNotFoundError
    if path.is_dir():
        next(path.iterdir(), None)  # a closed folder is better reported as closed
        raise InputError("It is a folder, not a file.")
    if path.exists() and not path.is_file():
        raise InputError("It is not an ordinary file.")
    return path.open("rb")
