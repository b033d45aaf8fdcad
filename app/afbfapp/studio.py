"""The whole application: a top bar over pages that are built when first opened."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets
import traitlets

import afbfapp
from afbfapp import access
from afbfapp.framework import page_thread
from afbfapp.framework.page import theme
from afbfapp.routes import PAGES, page_for
from afbfapp.widgets import Banner, script, set_visible
from afbfcore import Acquisition, Box, Field
from afbfcore._types import FloatArray


class _TopBar(anywidget.AnyWidget):
    _esm = script("top_bar.js")

    pages = traitlets.List(traitlets.Unicode(), list(PAGES)).tag(sync=True)
    page = traitlets.Unicode(PAGES[0]).tag(sync=True)
    shown = traitlets.Unicode("").tag(sync=True)
    served = traitlets.Bool(help="Under `afbf app`, and not in a notebook.").tag(sync=True)


class Studio(ipywidgets.VBox):
    """All the pages, with work passing between them.

    Parameters
    ----------
    file
        A file or a folder to open at the start, on the page that suits it.
    """

    def __init__(self, file: str | os.PathLike[str] | None = None) -> None:
        super().__init__(_dom_classes=["afbf", "afbf-studio"])
        self._pages: dict[str, Any] = {}
        self._banner = Banner()
        self._bar = _TopBar(served=access.SERVER_FOLDER in os.environ)
        self._bar.observe(lambda change: self._switch(change["new"]), "page")
        self.children = [theme(), self._bar, self._banner]
        self._switch(PAGES[0])
        if file is not None and self._bar.served:
            # The server builds pages ahead of their visitors: the work can wait for one.
            page_thread.post(lambda: self._open_file(Path(file)))
        elif file is not None:
            self._open_file(Path(file))

    def show(self, name: str) -> Any:
        """Bring a page to the front, and return it."""
        if name not in self._pages:
            self._pages[name] = getattr(afbfapp, f"{name}Page")(studio=self)
            self.children = [*self.children, self._pages[name]]
        for other, page in self._pages.items():
            set_visible(page, other == name)
        self._bar.page = self._bar.shown = name
        return self._pages[name]

    def open_in_design(self, field: Field, acquisition: Acquisition | None = None) -> None:
        self.show("Design").load(field, acquisition)

    def open_in_analyze(
        self, source: FloatArray | Path, *, name: str | None = None, box: Box | None = None
    ) -> None:
        self.show("Analyze").load(source, name=name, box=box)

    def _switch(self, name: str) -> None:
        with page_thread.lock, self._banner.catching():
            self.show(name)
        self._bar.page = self._bar.shown or name

    def _open_file(self, path: Path) -> None:
        with self._banner.catching():
            self.show(page_for(path)).load(path)
