"""The whole application: a top bar over pages that are built when first opened."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import anywidget
import ipywidgets
import traitlets

import afbfapp
from afbfapp import access
from afbfapp.framework.page import theme
from afbfapp.widgets import Banner, script, set_visible
from afbfcore.io.meshes import has_mesh_name

if TYPE_CHECKING:
    from afbfcore import Acquisition, Field
    from afbfcore._types import FloatArray
    from afbfcore.region import Box

PAGES = ("Design", "Analyze", "Collection", "Surface")


class _TopBar(anywidget.AnyWidget):
    _esm = script("top_bar.js")

    pages = traitlets.List(traitlets.Unicode(), list(PAGES)).tag(sync=True)
    page = traitlets.Unicode(PAGES[0]).tag(sync=True)
    shown = traitlets.Unicode("").tag(sync=True)
    served = traitlets.Bool(help="Under `afbf app`, and not in a notebook.").tag(sync=True)
    mounted = traitlets.Bool(False).tag(sync=True)


class Studio(ipywidgets.VBox):
    """All the pages, with work passing between them.

    Parameters
    ----------
    file
        An image, a model or a mesh to open at the start, on the page that suits it.
    """

    def __init__(self, file: str | os.PathLike[str] | None = None) -> None:
        super().__init__(_dom_classes=["afbf", "afbf-studio"])
        self._pages: dict[str, Any] = {}
        self._banner = Banner()
        self._bar = _TopBar(served=access.SERVER_FOLDER in os.environ)
        self._bar.observe(lambda change: self._switch(change["new"]), "page")
        self.children = [theme(), self._bar, self._banner]
        self._switch(PAGES[0])
        if file is not None:
            # What a thread sends while the browser is still loading the page is lost.
            self._bar.observe(lambda _: self._open_file(Path(file)), "mounted")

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
        with self._banner.catching():
            self.show(name)
        self._bar.page = self._bar.shown or name

    def _open_file(self, path: Path) -> None:
        with self._banner.catching():
            if path.suffix.lower() == ".json":
                self.show("Design").load(path)
            elif has_mesh_name(path):
                self.show("Surface").load(path)
            elif path.is_dir():
                self.show("Collection").load(path)
            else:
                self.open_in_analyze(path)
