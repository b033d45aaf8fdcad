"""A function of direction to sketch on, in a straight and a polar view at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import anywidget
import numpy as np
import traitlets
from numpy.typing import ArrayLike

from afbfapp.widgets.assets import script
from afbfcore import Ridges, SmoothSteps, Steps
from afbfcore.charts import Series
from afbfcore.model import AngularFunction, sketch


@dataclass(frozen=True)
class Stroke:
    """One report of a gesture on the editor: new ``values``, or an ``edge`` at a new ``angle``."""

    gesture: str
    done: bool
    values: list[float] | None = None
    edge: int = 0
    angle: float = 0.0

    def applied(self, function: AngularFunction, bounds: sketch.Bounds) -> AngularFunction:
        if self.values is None:
            return sketch.with_edge(function, self.edge, np.radians(self.angle))
        return sketch.with_values(function, self.values, bounds)


def _rounded(values: ArrayLike | None) -> list[float] | None:
    if values is None:
        return None
    finite = np.nan_to_num(np.asarray(values, dtype=float), posinf=1e300, neginf=0)
    return [float(f"{value:.6g}") for value in finite]


def _drawn(series: Series) -> dict[str, Any]:
    heights = {name: _rounded(getattr(series, name)) for name in ("y", "low", "high")}
    words = {"label": series.label, "style": series.style}
    return {"x": _rounded(np.degrees(series.x)), **heights, **words}


class FunctionEditor(anywidget.AnyWidget):
    """bqplot reports a stroke only when it ends, and has no keyboard: hence a widget of our own.

    It holds no truth. ``on_stroke`` proposes a change, and `show` says what came of it.
    """

    _esm = script("editor_views.js", "function_editor.js")

    symbol = traitlets.Unicode().tag(sync=True)
    colour = traitlets.Unicode().tag(sync=True)
    overlay_stale = traitlets.Bool(False).tag(sync=True)
    _shape = traitlets.Dict().tag(sync=True)
    _overlay = traitlets.List(traitlets.Dict()).tag(sync=True)
    _target = traitlets.List(traitlets.Dict()).tag(sync=True)
    _stroke = traitlets.Dict().tag(sync=True, echo_update=False)
    _answered = traitlets.Unicode().tag(sync=True)

    def __init__(self, symbol: str, colour: str, on_stroke: Callable[[Stroke], object]) -> None:
        super().__init__(symbol=symbol, colour=colour)
        self._on_stroke = on_stroke
        self.observe(self._receive, "_stroke")

    def show(self, function: AngularFunction, bounds: sketch.Bounds) -> None:
        """Dragging keeps within ``bounds``. If the upper one is infinite, the axis follows."""
        handles, theta = sketch.handles(function), sketch.outline(function)
        has_edges = isinstance(function, Steps | SmoothSteps | Ridges) and handles.values.size > 1
        self._shape = {
            "edges": np.degrees(handles.edges).tolist(),
            "values": handles.values.tolist(),
            "curve": {"x": _rounded(np.degrees(theta)), "y": _rounded(function(theta))},
            "stepped": isinstance(function, Steps),
            "hasEdges": has_edges,
            "low": bounds[0],
            "high": bounds[1] if np.isfinite(bounds[1]) else None,
        }

    def lay_over(self, *series: Series) -> None:
        """Draw these curves and their bands over the sketch. ``x`` is in radians."""
        self._overlay = [*map(_drawn, series)]

    def aim_at(self, series: Series | None) -> None:
        """As `lay_over`, for a curve to sketch towards: it is never stale, nor off the axis."""
        self._target = [_drawn(series)] if series else []

    def _receive(self, change: dict[str, Any]) -> None:
        report = dict(change["new"])
        serial = report.pop("serial")
        with self.hold_sync():
            self._on_stroke(Stroke(**report))
            self._answered = serial
