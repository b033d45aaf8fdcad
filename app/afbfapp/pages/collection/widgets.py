"""The page's own widgets. They know points and cells, and nothing of the studies."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets
import numpy as np
import traitlets
from numpy.typing import ArrayLike

from afbfapp.framework import page_thread
from afbfapp.widgets import Banner, script, set_visible, warnings_html
from afbfcore._types import BoolArray, IntArray
from afbfcore.charts import Cloud, LevelMatrix, theme

_STATIC = Path(__file__).parent / "static"


class Answering(anywidget.AnyWidget):
    """A widget whose script sends messages, and may wait for the answer."""

    def __init__(self, banner: Banner) -> None:
        super().__init__()
        self._banner = banner
        self.on_msg(self._receive)

    def answer(self, message: dict[str, Any], buffers: Sequence[Any] = ()) -> dict[str, Any] | None:
        raise NotImplementedError

    def _receive(self, _: object, message: dict[str, Any], buffers: list[Any]) -> None:
        reply = None
        with page_thread.lock, self._banner.catching():
            reply = self.answer(message, buffers)
        if "id" in message:
            self.send({"id": message["id"], **(reply or {})})


class Scatter(Answering):
    """A `Cloud` on a canvas. Callbacks name a point by its place in the cloud's arrays.

    It is hand-written because bqplot, with an SVG node for each point, is too slow to zoom and to
    select among tens of thousands.
    """

    _esm = script(_STATIC / "tip.js", _STATIC / "scatter.js")

    _points = traitlets.Dict().tag(sync=True)
    _chosen = traitlets.Dict().tag(sync=True)

    def __init__(
        self,
        banner: Banner,
        *,
        describe: Callable[[int], str],
        on_open: Callable[[int], object],
        on_select: Callable[[IntArray, str], object] = lambda points, mode: None,
    ) -> None:
        super().__init__(banner)
        self._describe, self._on_open, self._on_select = describe, on_open, on_select
        self._drawn: IntArray = np.array([], int)
        self.chart: Cloud | None = None

    def show(self, cloud: Cloud, excluded: BoolArray | None = None) -> None:
        """Points that lack a coordinate are left out, and the ``excluded`` are crosses."""
        self.chart, self._drawn = cloud, np.flatnonzero(np.isfinite(cloud.x + cloud.y))
        shading, (x_label, y_label) = cloud.shading, cloud.frame.axes or ("", "")
        crosses = np.array([]) if excluded is None else excluded[self._drawn]
        self._points = {
            "x": cloud.x[self._drawn].astype("<f8").tobytes(),
            "y": cloud.y[self._drawn].astype("<f8").tobytes(),
            "bars": cloud.bars and np.transpose(cloud.bars)[self._drawn].astype("<f8").tobytes(),
            "shades": shading.shades[self._drawn].astype(np.uint8).tobytes(),
            "crosses": crosses.astype(np.uint8).tobytes() if crosses.any() else None,
            "colours": list(shading.colours),
            "legend": list(shading.names),
            "ramp": shading.ramp,
            "x_label": x_label,
            "y_label": y_label,
            "diagonal": cloud.diagonal,
            "marker": cloud.marker,
        }

    def highlight(self, points: ArrayLike) -> None:
        chosen = np.flatnonzero(np.isin(self._drawn, points))
        self._chosen = {"points": chosen.astype("<u4").tobytes()} if len(chosen) else {}

    def answer(self, message: dict[str, Any], buffers: Sequence[Any] = ()) -> dict[str, Any] | None:
        # A message may have crossed a redraw on its way.
        if message["action"] == "select":
            points = np.frombuffer(buffers[0] if buffers else b"", "<u4")
            self._on_select(self._drawn[points[points < len(self._drawn)]], message["mode"])
        elif message["point"] < len(self._drawn):
            point = int(self._drawn[message["point"]])
            if message["action"] == "describe":
                return {"text": self._describe(point)}
            self._on_open(point)
        return None


class Matrix(Answering):
    """A `LevelMatrix` of affinities on a canvas. ``describe`` takes a cell's row and column.

    It is hand-written because bqplot's grid has an SVG node for each of up to 360,000 cells.
    """

    _esm = script(_STATIC / "tip.js", _STATIC / "matrix.js")

    _matrix = traitlets.Dict().tag(sync=True)

    def __init__(self, banner: Banner, describe: Callable[[list[int]], str]) -> None:
        super().__init__(banner)
        self._describe = describe

    def show(self, chart: LevelMatrix) -> None:
        self.chart = chart
        self._matrix = {
            "size": len(chart.levels),
            "levels": chart.levels.astype(np.uint8).tobytes(),
            "bands": chart.bands,
            "colours": theme.LEVELS,
            "words": chart.words,
        }

    def answer(self, message: dict[str, Any], buffers: Sequence[Any] = ()) -> dict[str, Any]:
        return {"text": self._describe(message["cell"])}


class Words(ipywidgets.HTML):
    """A finding in words, with the warnings about it."""

    def __init__(self) -> None:
        super().__init__(_dom_classes=["afbf-finding"])

    def show(self, headline: str = "", text: str = "", warnings: Iterable[str] = ()) -> None:
        parts = [("h3", headline), ("p", text)]
        markup = "".join(f"<{tag}>{escape(words)}</{tag}>" for tag, words in parts if words)
        markup += warnings_html(warnings)
        self.value = f'<div role="status">{markup}</div>'
        set_visible(self, markup)
