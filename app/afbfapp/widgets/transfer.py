"""Files in and out of the browser, and code to the clipboard."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from afbfapp import access
from afbfapp.widgets.assets import script
from afbfapp.widgets.feedback import Banner
from afbfcore import InputError
from afbfcore.io import MAX_UPLOAD_BYTES, check_bytes

File = tuple[str, bytes | str]
"""A name, and what the file holds."""


class FilePicker(anywidget.AnyWidget):
    """A button to upload with or drop files on, and a box for a path on the server.

    Either way ``on_pick`` receives a path that may be read, and what it raises goes to the banner.
    An upload keeps its name. With ``multiple``, several files arrive as the folder that holds them.
    Uploads travel in small pieces, so they pass whatever the server's limit on one message.
    """

    _esm = script("file_picker.js")

    label = traitlets.Unicode().tag(sync=True)
    accept = traitlets.Unicode().tag(sync=True)
    multiple = traitlets.Bool().tag(sync=True)
    placeholder = traitlets.Unicode(help="Of the path box; empty for no box.").tag(sync=True)

    def __init__(
        self,
        on_pick: Callable[[Path], object],
        banner: Banner,
        *,
        label: str = "Open…",
        accept: str = "",
        multiple: bool = False,
        placeholder: str = "or type a path",
    ) -> None:
        placeholder = placeholder if access.paths_allowed() else ""
        super().__init__(label=label, accept=accept, multiple=multiple, placeholder=placeholder)
        self._on_pick, self._banner = on_pick, banner
        self._folder: Path | None = None
        self._files: list[Path] = []
        self.on_msg(self._receive)

    def pick(self, typed: str | Path) -> None:
        """Do what typing this path does."""
        with self._banner.catching():
            path = access.resolve_path(typed)
            self._banner.clear()
            self._on_pick(path)

    def _receive(self, _: object, message: dict[str, Any], buffers: list[memoryview]) -> None:
        accepted = False
        with self._banner.catching():
            match message["step"]:
                case "path":
                    self.pick(message["path"])
                case "begin":
                    self._begin(message["files"])
                case "piece":
                    self._append(self._files[message["index"]], buffers[0])
                case "end":
                    folder, self._folder = self._folder, None
                    self.pick(self._files[0] if len(self._files) == 1 else folder or "")
                case "unreadable":
                    raise InputError("The browser could not read that. Is it a folder?")
            accepted = True
        if not accepted:
            self._discard()
        self.send({"id": message["id"], "accepted": accepted})

    def _begin(self, files: list[dict[str, Any]]) -> None:
        for file in files:
            _check_size(file["name"], file["size"])
        self._discard()
        self._folder, self._files = access.scratch_folder(), []
        for index, file in enumerate(files):
            path = self._folder / access.safe_name(file["name"])
            self._files.append(path.with_stem(f"{path.stem}-{index}") if path.exists() else path)
            self._files[-1].touch()

    def _append(self, path: Path, piece: memoryview) -> None:
        _check_size(path.name, path.stat().st_size + len(piece))
        with path.open("ab") as file:
            file.write(piece)

    def _discard(self) -> None:
        """Remove an upload that was left unfinished."""
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
        self._folder = None


def _check_size(name: str, size: int) -> None:
    try:
        check_bytes(size, MAX_UPLOAD_BYTES, f"The upload of {name}")
    except InputError as error:
        advice = " Type its path instead." if access.paths_allowed() else ""
        raise InputError(f"{error}{advice}") from None


class SaveMenu(anywidget.AnyWidget):
    """A menu of downloads, or a plain button if there is only one.

    A ``compact`` one puts entries such as "Results (CSV)" and "Results (Excel)" on one line.
    """

    _esm = script("save_menu.js")

    label = traitlets.Unicode().tag(sync=True)
    entries = traitlets.List(traitlets.Unicode()).tag(sync=True)
    busy = traitlets.Bool(False).tag(sync=True)
    compact = traitlets.Bool(False).tag(sync=True)

    def __init__(
        self, label: str, on_pick: Callable[[str], object], *, compact: bool = False
    ) -> None:
        super().__init__(label=label, compact=compact)
        self.on_msg(lambda _, message, __: on_pick(message["entry"]))

    def offer(self, file: File) -> None:
        """Have the browser save this file now."""
        name, content = file
        self.send({"name": name}, [content.encode() if isinstance(content, str) else content])


class CopyPython(anywidget.AnyWidget):
    """A button that copies, and shows, the lines that ``write`` returns."""

    _esm = script("copy_python.js")

    def __init__(self, write: Callable[[], str], banner: Banner) -> None:
        super().__init__()
        self.write, self._banner = write, banner
        self.on_msg(self._receive)

    def _receive(self, _: object, message: dict[str, Any], __: object) -> None:
        with self._banner.catching():
            self.send({"id": message["id"], "code": self.write()})
