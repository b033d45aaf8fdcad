"""The whole application: a top bar over pages that are built when first opened."""

from __future__ import annotations

import contextlib
import os
from importlib import import_module
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets
import traitlets

import afbfapp
from afbfapp import access, lockers, outbox, samples
from afbfapp.framework import page_thread
from afbfapp.framework.page import theme
from afbfapp.routes import PAGES, page_for
from afbfapp.widgets import Banner, script, set_visible
from afbfcore import Acquisition, Box, Field, InputError
from afbfcore._types import FloatArray
from afbfcore.study import open_image


class _TopBar(anywidget.AnyWidget):
    _esm = script("top_bar.js")

    pages = traitlets.List(traitlets.Unicode(), list(PAGES)).tag(sync=True)
    page = traitlets.Unicode(PAGES[0]).tag(sync=True)
    shown = traitlets.Unicode("").tag(sync=True)
    served = traitlets.Unicode(help="Names this run of `afbf app`, if any.").tag(sync=True)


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
        self._bar = _TopBar()
        self._bar.observe(lambda change: self._switch(change["new"]), "page")
        self.children = [theme(), self._bar, self._banner]
        self._file = None if file is None else Path(file)
        self._start()

    def show(self, name: str) -> Any:
        """Bring a page to the front, and return it."""
        if (shown := self._page(name)) not in self.children:
            self.children = [*self.children, shown]
        for other, page in self._pages.items():
            set_visible(page, other == name)
        self._bar.page = self._bar.shown = name
        return shown

    def open_in_design(self, field: Field, acquisition: Acquisition | None = None) -> None:
        self.show("Design").load(field, acquisition)

    def open_in_analyze(
        self, source: FloatArray | Path, *, name: str | None = None, box: Box | None = None
    ) -> None:
        self.show("Analyze").load(source, name=name, box=box)

    def _page(self, name: str) -> Any:
        if name not in self._pages:
            self._pages[name] = getattr(afbfapp, f"{name}Page")(studio=self)
        return self._pages[name]

    def _start(self) -> None:
        self._switch(PAGES[0])
        self._open_file()

    def _switch(self, name: str) -> None:
        with page_thread.lock, outbox.together(), self._banner.catching():
            self._banner.clear()
            self.show(name)
        self._bar.page = self._bar.shown or name

    def _open_file(self) -> None:
        path, self._file = self._file, None
        if path:
            with page_thread.lock, self._banner.catching():
                self.show(page_for(path)).load(path)


class ServedStudio(Studio):
    """The studio of `afbf app`, which is made once its visitor has named a page."""

    @staticmethod
    def prepare() -> None:
        """Import beforehand what a visitor is likely to need.

        It must make no widget: a browser that connected meanwhile would hear of only some.
        """
        for name in "design", "analyze":
            import_module(f"afbfapp.pages.{name}.page")
        with contextlib.suppress(InputError, OSError):  # opening it says what is wrong
            open_image(samples.SAMPLES[0].path)  # for its reader's imports

    def enter(self, named: str) -> None:
        """Show the page that the address names, or else the file's, or else the first."""
        name = named.title()
        if name not in PAGES and self._file:
            with contextlib.suppress(InputError, OSError):  # opening it says what is wrong
                name = page_for(self._file)
        self._switch(name if name in PAGES else PAGES[0])

    def _start(self) -> None:
        self._bar.served = Path(os.environ[access.SERVER_FOLDER]).name
        self._bar.on_msg(lambda _, message, __: self._welcome(**message))

    def _welcome(self, secret: str | None, is_back: bool) -> None:
        """A browser that has had the file gets back its work on it, in place of the file."""
        lockers.attach(secret)
        if not is_back:
            self._open_file()
