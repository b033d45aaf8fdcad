"""What a file holds, by its hash, so that numbers are stored under the content that gave them."""

from __future__ import annotations

import contextlib
import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from afbfcore.io.sources import ReadError, Stamp, open_source, stamp_of


class Content(NamedTuple):
    """A file's hash, and its stamp just before that was taken."""

    path: Path
    stamp: Stamp
    digest: str


def digest_of(path: Path) -> str:
    with open_source(path) as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:32]  # type: ignore[call-overload]


@contextlib.contextmanager
def unchanged(contents: Sequence[Content]) -> Iterator[None]:
    """Refuse what the block read, or failed to read, unless the files held these contents."""
    stamps = [stamp_of(one.path) for one in contents]
    for one, stamp in zip(contents, stamps, strict=True):
        if stamp != one.stamp and digest_of(one.path) != one.digest:
            raise _changed(one.path)
    try:
        yield
    finally:
        for one, stamp in zip(contents, stamps, strict=True):
            if stamp_of(one.path) != stamp:
                raise _changed(one.path)


def _changed(path: Path) -> ReadError:
    reason = f"{path.name} changed while the batch ran. Run it again to analyse this row."
    return ReadError(path.name, reason, may_pass=True)
