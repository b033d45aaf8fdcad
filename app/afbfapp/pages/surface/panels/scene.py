"""Three views of one mesh that turn together: observed, reference and displacement."""

from __future__ import annotations

from pathlib import Path

import anywidget
import numpy as np
import traitlets
from ipywidgets import Widget

from afbfapp.framework import Form
from afbfapp.pages.surface.jobs import Jobs
from afbfapp.pages.surface.panels import controls
from afbfapp.pages.surface.state import SurfaceState
from afbfapp.widgets import card, column, note, script
from afbfcore._types import FloatArray
from afbfcore.charts import signed
from afbfcore.surfaces import Mesh, SurfaceEstimate

_STATIC = Path(__file__).parents[1] / "static"
# The colours end at this percentile, so that a few spikes do not wash out the rest.
_COLOUR_PERCENTILE = 99
_MOST_SHRINKAGE = 1.4


def scene(form: Form[SurfaceState], jobs: Jobs, activity: Widget) -> Widget:
    viewer, summary = MeshViewer(), note()
    holder = column(viewer, grow=1, classes="afbf-surface-scene")

    def show(_: object) -> None:
        surface, result = jobs.surface.value, jobs.shown
        assert surface
        viewer.show_surface(surface.observed, surface.base)
        viewer.show_estimate(result.estimate if result else None)
        parts = [f"{len(surface.observed.vertices):,} vertices"]
        if result:
            smoothing = result.estimate.smoothing
            parts.append(f"smoothing {smoothing:g}" if smoothing else "true reference")
        summary.value = " · ".join(parts)

    form.watch(lambda _: (jobs.surface.value, jobs.shown), show)
    form.dim_while_stale(jobs.spectrum, holder)
    sliders, hint = controls.roughness(form), "Drag to turn, scroll to zoom"
    return card("Surface", holder, sliders, hint=hint, actions=[activity, summary], grow=3)


class MeshViewer(anywidget.AnyWidget):
    """Positions are sent about the centre of the shape and in units of its reach."""

    _esm = script(_STATIC / "scene.js", _STATIC / "viewer.js")

    _shape = traitlets.Dict().tag(sync=True)
    _observed = traitlets.Bytes().tag(sync=True)
    _recovered = traitlets.Dict().tag(sync=True)

    def __init__(self) -> None:
        super().__init__()
        self._base: Mesh | None = None
        self._reference: FloatArray | None = None

    def show_surface(self, observed: Mesh, base: Mesh) -> None:
        """The frame is that of ``base``, so it holds still while the roughness changes."""
        with self.hold_sync():
            if self._base is None or not all(map(np.array_equal, base, self._base)):
                low, high = base.vertices.min(axis=0), base.vertices.max(axis=0)
                self._base, self._centre = base, (low + high) / 2
                self._reach = np.linalg.norm(base.vertices - self._centre, axis=1).max()
                self._shape = {
                    "faces": base.faces.astype("<u4").tobytes(),
                    "thinnest": int(np.argmin((high - low) / self._reach - [0, 0, 0.01])),
                }
                self.show_estimate(None)
            self._observed = self._packed(observed.vertices)

    def show_estimate(self, estimate: SurfaceEstimate | None) -> None:
        if estimate is None:
            self._reference, self._recovered = None, {}
        elif estimate.reference is not self._reference:  # another band changes no picture
            middle = np.median(estimate.displacement)
            heights = estimate.displacement - middle
            limit = np.percentile(np.abs(heights), _COLOUR_PERCENTILE) or 1.0
            self._reference = estimate.reference
            # The paper's method shrinks its reference, to a tenth at worst.
            centre = estimate.reference.mean(axis=0)
            spread = estimate.reference - centre
            zoom = np.ptp(estimate.vertices, axis=0).max() / np.ptp(spread, axis=0).max()
            zoom = round(zoom, 1) if zoom > _MOST_SHRINKAGE else 1
            self._recovered = {
                "positions": self._packed(centre + zoom * spread),
                "zoom": zoom,
                "values": (heights / limit).astype("<f4").tobytes(),
                "ends": [signed(float(middle + end), "+.2g") for end in (-limit, limit)],
            }

    def _packed(self, vertices: FloatArray) -> bytes:
        return ((vertices - self._centre) / self._reach).astype("<f4").tobytes()
