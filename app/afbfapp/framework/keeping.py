"""A page's work, kept in the visitor's own browser over a reload or a dead kernel."""

from __future__ import annotations

import base64
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from afbfapp.framework.form import Form
from afbfapp.framework.job import Job
from afbfapp.framework.store import State
from afbfapp.framework.worker import Worker
from afbfapp.widgets import script
from afbfcore.schema import Switch

_SWITCH = Switch("Keep my work in this browser", help="Off erases what was kept")


class Keeper(anywidget.AnyWidget):
    """An invisible widget that keeps bytes under a ``name`` in the browser's storage.

    Parameters
    ----------
    select
        What is worth keeping of a state, as a `Job`'s key: None if nothing.
    encode, decode
        To bytes and back, in the background. What they store is a format, with a version.
    restore
        Receives what was decoded, once, when the page opens.
    """

    _esm = script(Path(__file__).parent / "static" / "keeper.js")

    name = traitlets.Unicode().tag(sync=True)
    enabled = traitlets.Bool(True).tag(sync=True)
    kept = traitlets.Unicode(help="In base 64.").tag(sync=True)

    def __init__(
        self,
        form: Form[State],
        name: str,
        *,
        select: Callable[[State], Any],
        encode: Callable[[Any], bytes],
        decode: Callable[[bytes], Any],
        restore: Callable[[Any], object],
    ) -> None:
        super().__init__(name=name)
        self._banner, self._decode, self._restore = form.banner, decode, restore
        self._store, self._restoring, self._is_mounted = form.store, Worker(form.store), False

        def wanted(state: State) -> list[Any] | None:
            # What the browser holds must not be overwritten before it is back.
            is_ready = self._is_mounted and not self._restoring.busy and not form.store.dragging
            return [select(state)] if is_ready else None

        def encoded(selected: list[Any], _: object) -> str:
            return "" if selected[0] is None else base64.b64encode(encode(selected[0])).decode()

        job = Job(form.store, key=wanted, run=encoded)
        form.follow(lambda _: setattr(self, "kept", self.kept if job.value is None else job.value))
        self.on_msg(self._receive)
        self.observe(lambda _: form.store.notify(), "enabled")

    def switch(self, form: Form[State]) -> Any:
        """The control that turns keeping off."""

        def turn(state: State, enabled: bool) -> State:
            self.enabled = enabled
            if not enabled:
                self._banner.info("What this browser kept is erased.")
            return state

        return form.control_for(_SWITCH, lambda _: self.enabled, turn)

    def _receive(self, _: object, message: dict[str, Any], __: object) -> None:
        if message["event"] == "refused":
            self._banner.warn("This browser cannot keep your work, so a reload loses it. Save it.")
            return
        if message["kept"] and not self._is_mounted:
            self._restoring.submit(
                lambda _: self._decode(base64.b64decode(message["kept"])),
                self._restore,
                label="Restoring",
            )
        self._is_mounted = True
        self._store.notify()
