"""The Surface page."""

from __future__ import annotations

import os
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import traitlets

from afbfapp.pages.page import Page
from afbfapp.pages.surface import exports
from afbfapp.pages.surface.panels.controls import Controls
from afbfapp.pages.surface.panels.results import ResultsPanel
from afbfapp.pages.surface.state import SurfaceState
from afbfapp.pages.surface.viewer import MeshViewer
from afbfapp.pages.worker import Activity, SaveMenu
from afbfapp.widgets import CopyPython, FilePicker, button, card, note, set_visible, spacer

if TYPE_CHECKING:
    from afbfapp.studio import Studio


class SurfacePage(Page):
    """Simulate a Brownian surface or open a mesh, and see its reference, spectrum and H."""

    def __init__(self, *, studio: Studio | None = None) -> None:
        super().__init__(studio)
        self._state = state = SurfaceState()
        self._controls = controls = Controls(state)
        self._results = ResultsPanel(state)
        self._viewer = MeshViewer()
        self._summary = note()
        self._save = SaveMenu(
            exports.makers(state, lambda: controls.mesh_format.value), self.banner
        )
        self._resume = button("Resume", state.edit, icon="play", help="Redo the cancelled work")
        activities = [Activity(worker) for worker in (state.reading, state.drawing, state.fitting)]
        scene = card(
            "Surface",
            self._viewer,
            controls.sliders,
            hint="Drag to turn, scroll to zoom",
            actions=[*activities, self._resume, self._summary],
            grow=3,
        )
        self._lay_out(
            [
                FilePicker(self.load, self.banner, label="Open mesh…"),
                controls.shape,
                controls.mode,
                spacer(),
                controls.method,
                controls.settings,
                self._save,
                CopyPython(lambda: state.recipe.as_python(), self.banner),
            ],
            [scene, self._results.panel],
        )

        traitlets.dlink((state.fitting, "stale"), (self._viewer, "stale"))
        state.observe(self._show_surface, "surface")
        state.observe(self._show_result, "result")
        state.observe(self._show_error, "error")
        state.observe(lambda change: self.banner.warn(change["new"]), "notice")
        for worker in state.drawing, state.fitting:
            worker.observe(self._offer_to_resume, "busy")
        # What a thread sends while the browser is still loading the page is lost.
        self._viewer.observe(lambda _: state.vary_if_quick(), "mounted")
        self._show_surface()
        self._show_result()
        self._offer_to_resume()

    def load(self, path: str | os.PathLike[str]) -> None:
        """Open a mesh file and estimate its Hurst index."""
        self.banner.clear()
        self._state.load(Path(path))

    def _show_surface(self, _: object = None) -> None:
        surface = self._state.surface
        self._viewer.show_surface(surface.observed, surface.base)
        self._summarize()

    def _show_result(self, _: object = None) -> None:
        result = self._state.result
        self._viewer.show_estimate(result.estimate if result else None)
        self._summarize()

    def _summarize(self) -> None:
        parts = [f"{len(self._state.surface.observed.vertices):,} vertices"]
        if result := self._state.result:
            smoothing = result.estimate.smoothing
            parts.append(f"smoothing {smoothing:g}" if smoothing else "true reference")
        self._summary.value = escape(" · ".join(parts))

    def _offer_to_resume(self, _: object = None) -> None:
        drawing, fitting = self._state.drawing, self._state.fitting
        is_stopped = fitting.stale and not drawing.busy and not fitting.busy
        set_visible(self._resume, is_stopped)

    def _show_error(self, change: dict[str, Any]) -> None:
        if change["new"]:
            self.banner.error(change["new"])
        else:
            self.banner.clear()
