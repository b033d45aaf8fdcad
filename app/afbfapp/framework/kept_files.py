"""The files that a page's kept work needs: putting them in the locker, and finding them again."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from afbfapp import access, lockers
from afbfcore import InputError
from afbfcore.io import write_file

Found = TypeVar("Found")


class KeptFiles:
    """What a page's kept work needs besides itself. ``is_whole`` says that all of it is kept."""

    def __init__(self, own_folder: str) -> None:
        self.is_whole, self._own_folder = True, own_folder

    def path(self, path: Path) -> str | None:
        """Where a file or folder that the page uses will be found, if it will. Uploads are kept."""
        if not access.is_upload(path):
            return str(path)
        try:
            path.stat()
            if not lockers.holds(path):  # it came while nothing was being kept
                source = access.upload_folder(path)
                if not any((copy := self._folder(source.name)).iterdir()):
                    shutil.copytree(source, copy, dirs_exist_ok=True)
                path = copy / path.relative_to(source)
            lockers.claim(path)
        except OSError:
            self.is_whole = False
            return None
        return str(path)

    def hold(self, key: str, name: str, make: Callable[[], bytes]) -> str | None:
        """The path of a file with what is only in memory. One ``key`` is made only once."""
        try:
            if not (path := self._folder(key) / name).exists():
                write_file(path, make())
        except OSError:
            self.is_whole = False
            return None
        return str(path)

    def rewrite(self, name: str, text: str) -> str | None:
        """As `hold`, for what changes at every edit: the page has one file of this name."""
        try:
            write_file(path := self._folder(self._own_folder) / name, text, durable=False)
        except OSError:
            self.is_whole = False
            return None
        return str(path)

    def _folder(self, name: str) -> Path:
        if (folder := lockers.folder(name)) is None:
            raise OSError("Nothing is kept.")
        return folder


def find_kept(stored: str | None, subject: str) -> Path:
    """The file or folder that kept work names. If it is gone, the error begins with ``subject``."""
    path = Path(stored or lockers.root() / "nothing")
    try:
        return access.resolve_path(path)
    except InputError:
        fate = "kept on the server" if path.is_relative_to(lockers.root()) else "where it was"
        raise InputError(f"{subject} is no longer {fate}.") from None


class Losses(list[str]):
    """A sentence for each file that kept work must come back without."""

    def read(self, stored: str | None, subject: str, read: Callable[[Path], Found]) -> Found | None:
        """What ``read`` makes of a kept file; or None, and one more loss."""
        try:
            return read(find_kept(stored, subject))
        except InputError as error:
            self.append(str(error))
            return None
