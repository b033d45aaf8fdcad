"""The Surface page."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from afbfapp.framework import Page, save_menu
from afbfapp.pages.surface import exports
from afbfapp.pages.surface.jobs import Jobs
from afbfapp.pages.surface.keeping import SurfaceKeeping
from afbfapp.pages.surface.panels import controls, plots
from afbfapp.pages.surface.panels.figures import figures
from afbfapp.pages.surface.panels.scene import scene
from afbfapp.pages.surface.state import SurfaceState
from afbfapp.widgets import CopyPython, FilePicker, column
from afbfcore.surfaces import SurfaceSettings

if TYPE_CHECKING:
    from afbfapp.studio import Studio


class SurfacePage(Page[SurfaceState]):
    """Simulate a Brownian surface or open a mesh, and see its reference, spectrum and H."""

    def __init__(self, *, studio: Studio | None = None) -> None:
        super().__init__(SurfaceState(), studio)
        store, form = self._store, self._form
        self._jobs = jobs = Jobs(store)
        self._keep("surface", SurfaceKeeping())
        inputs = [FilePicker(self.load, self.banner, label="Open mesh…"), *controls.shape(form)]
        outputs = [
            form.control("settings.method", SurfaceState.with_method),
            form.menu("Settings", controls.settings),
            save_menu(form, lambda state: exports.files(state, jobs)),
            CopyPython(lambda: exports.as_python(store.value), self.banner),
        ]
        results = figures(form, jobs), plots.spectrum(form, jobs), plots.dependence(form, jobs)
        self._lay_out(
            inputs, outputs, [scene(form, jobs, self._activity), column(*results, grow=2)]
        )

    def load(self, path: str | os.PathLike[str]) -> None:
        """Open a mesh and estimate its Hurst index. If it cannot be used, the banner says why."""
        self._load_under(Path(path), None)

    def _load_under(self, path: Path, settings: SurfaceSettings | None) -> None:
        self.banner.clear()
        self._jobs.open(path, settings)
