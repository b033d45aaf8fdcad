"""What a served kernel shows first: an empty frame, which the studio fills once a browser is in.

It imports next to nothing, so the browser loads its scripts while the kernel loads its libraries.
Only the browser knows which page its address names.
"""

from __future__ import annotations

import contextlib
import gc
import sys
import threading
import traceback
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import anywidget
import ipywidgets
from IPython import get_ipython

from afbfapp import outbox

if TYPE_CHECKING:
    from afbfapp.studio import ServedStudio

# A kernel that no browser has come to by then is a spare, with time to prepare.
_SPARE_SECONDS = 1.5
# How long a message may wait for the interpreter while another thread has it. Python's is 5 ms.
_SWITCH_SECONDS = 0.0005


class _Bell(anywidget.AnyWidget):
    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")


class Entrance(ipywidgets.Box):
    def __init__(self, file: str | None) -> None:
        outbox.install()
        self._file, self._bell = file, _Bell()
        super().__init__([self._bell], _dom_classes=["afbf-entrance"])
        self._bell.on_msg(self._enter)
        self._loop = get_ipython().kernel.io_loop
        sys.setswitchinterval(_SWITCH_SECONDS)
        self._loading = threading.Thread(target=self._load, daemon=True)
        self._loop.add_callback(self._loading.start)

    @cached_property
    def _studio(self) -> ServedStudio:
        from afbfapp.studio import ServedStudio

        return ServedStudio(self._file)

    def _load(self) -> None:
        # Modules last for good: to look among them for garbage would slow this, and every drag.
        gc.disable()
        with contextlib.suppress(Exception):  # it is met again on entering
            import_module("afbfapp.studio")
        gc.freeze()
        gc.enable()
        self._loop.add_callback(self._loop.call_later, _SPARE_SECONDS, self._prepare)

    def _prepare(self) -> None:
        if self._bell in self.children:
            import_module("afbfapp.studio").ServedStudio.prepare()
            gc.freeze()

    def _enter(self, _: object, message: dict[str, Any], __: object) -> None:
        self._loading.join()
        try:
            with outbox.together():
                self._studio.enter(message["page"])
                self.children = [self._studio]
        except Exception:
            traceback.print_exc(file=sys.__stderr__)
            self._bell.send({"failed": True})
