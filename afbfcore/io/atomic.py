"""Files that are written whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from afbfcore.errors import InputError

BeforeReplacing = Callable[[Path, Path], object]
"""Called with an earlier file and its finished successor, just before it is replaced."""

_CAUSES = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk quota is used up",
    errno.EFBIG: "the file is larger than this disk allows",
    errno.EROFS: "the folder is read-only",
    errno.EACCES: "the folder or the file is read-only, or another program has it open",
    errno.EPERM: "the folder or the file is read-only",
    errno.ENOENT: "its folder does not exist",
    errno.ENOTDIR: "its folder does not exist",
    errno.EISDIR: "it is a folder",
}


class WriteError(InputError, OSError):
    """A file could not be written. The message names the file and the cause."""


@contextlib.contextmanager
def explaining_write_errors(path: Path) -> Iterator[None]:
    """Turn what the system says about writing to ``path`` into plain words."""
    try:
        yield
    except WriteError:
        raise
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0) or error.strerror or str(error)
        raise WriteError(f"Cannot write {path}: {cause}.") from error


@contextlib.contextmanager
def atomic_write(
    path: str | os.PathLike[str],
    *,
    durable: bool = True,
    before_replacing: BeforeReplacing | None = None,
) -> Iterator[BinaryIO]:
    """Open a binary file that takes the place of ``path`` only once it is complete.

    If the block fails, an earlier file of that name stays as it was. With ``durable=False`` the
    bytes are not forced to the disk: that is faster, and safe against all but a power cut.
    """
    with explaining_write_errors(Path(path)):
        if Path(path).exists() and not Path(path).is_file():
            # A pipe or a device, such as /dev/stdout, must not be replaced. A folder fails here.
            with Path(path).open("wb") as stream:
                yield stream
            return
        target, draft = _target_and_draft(path)
        try:
            with draft.open("xb") as stream:
                yield stream
                if durable:
                    stream.flush()
                    os.fsync(stream.fileno())
            with contextlib.suppress(OSError):  # a new file, or a disk without permissions
                shutil.copymode(target, draft)
            if before_replacing and target.exists():
                before_replacing(target, draft)
            draft.replace(target)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()


def write_file(path: str | os.PathLike[str], content: bytes | str, *, durable: bool = True) -> None:
    """`atomic_write` for content that is at hand. Text is written as UTF-8."""
    with atomic_write(path, durable=durable) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Fail now, before long work, if the result could not be written to ``path``."""
    with explaining_write_errors(Path(path)):
        if Path(path).is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        _, draft = _target_and_draft(path)
        draft.touch()
        draft.unlink()


def _target_and_draft(path: str | os.PathLike[str]) -> tuple[Path, Path]:
    target = Path(path).resolve()  # write through a link, and keep the link
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    return target, target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
