"""Keep the study in the visitor's own browser, so that a reload or a dead kernel loses nothing."""

from __future__ import annotations

import base64
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from afbfapp.pages.analyze.session import Session
from afbfapp.pages.worker import Worker
from afbfapp.widgets import script
from afbfcore.study.file import encode_study

_FOLDER = Path(__file__).parent


class Recovery(anywidget.AnyWidget):
    """Invisible. It also brings the page's style."""

    _esm = script(_FOLDER / "recovery.js")
    _css = (_FOLDER / "page.css").read_text(encoding="utf-8")

    enabled = traitlets.Bool(True).tag(sync=True)
    kept = traitlets.Unicode(help="The study without its pixels, in base 64.").tag(sync=True)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.worker = Worker(session.banner.error)
        self._session = session
        self._mounted = False
        self._followed: object = None
        self.on_msg(self._receive)
        session.state.subscribe(self._follow)

    def set_enabled(self, enabled: bool) -> None:
        self.enabled = enabled
        if not enabled:
            self._session.banner.info("What this browser kept is erased.")

    def _receive(self, _: object, message: dict[str, Any], __: object) -> None:
        banner = self._session.banner
        if message["event"] == "refused":
            banner.warn("This browser cannot keep the study, so a reload would lose it. Save it.")
            return
        is_first, self._mounted = not self._mounted, True
        if is_first and message["kept"]:
            with banner.catching():
                self._session.library.restore(
                    base64.b64decode(message["kept"]),
                    lambda: banner.info(
                        "Your work is back. To start afresh, press Study, New study."
                    ),
                )
        self._session.state.notify()

    def _follow(self) -> None:
        state, library = self._session.state, self._session.library
        entries = self._session.estimates.entries
        # What the browser holds must not be overwritten before it is back.
        restoring = not self._mounted or library.is_restoring
        followed = state.study, state.view, [entry.result for entry in entries]
        if restoring or state.dragging or followed == self._followed:
            return
        self._followed = followed
        if library.is_untouched:
            self.worker.cancel()
            self.kept = ""
            return
        study = library.to_save(entries, embed=False)
        self.worker.submit(lambda _: encode_study(study), self._keep, interrupt=False)

    def _keep(self, content: bytes) -> None:
        self.kept = base64.b64encode(content).decode()
