"""The page's own widgets. They know points, rows and pictures, and nothing of the studies."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets
import numpy as np
import traitlets
from numpy.typing import ArrayLike, NDArray

from afbfapp.widgets import Banner, script, set_visible
from afbfapp.wording import cautions_html
from afbfcore._types import IntArray
from afbfcore.charts import Cloud, Frame, LevelMatrix, theme
from afbfcore.collection.papers.affinity import LEVELS

_STATIC = Path(__file__).parent / "static"


class Style(anywidget.AnyWidget):
    """Invisible: it brings the page's style sheet."""

    _esm = "export default { render({ el }) { el.style.display = 'none'; } };"
    _css = (_STATIC / "collection.css").read_text(encoding="utf-8")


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
        with self._banner.catching():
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

    def show(self, cloud: Cloud) -> None:
        """Points that lack a coordinate are left out."""
        self.chart, self._drawn = cloud, np.flatnonzero(np.isfinite(cloud.x + cloud.y))
        shading, (x_label, y_label) = cloud.shading, cloud.frame.axes or ("", "")
        self._points = {
            "x": cloud.x[self._drawn].astype("<f8").tobytes(),
            "y": cloud.y[self._drawn].astype("<f8").tobytes(),
            "shades": shading.shades[self._drawn].astype(np.uint8).tobytes(),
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


@dataclass(frozen=True)
class Thumbnail:
    picture: NDArray[np.uint8] | None
    title: str
    detail: str = ""
    help: str = ""
    on_click: Callable[[], object] = lambda: None
    tone: str = ""


class Gallery(Answering):
    """A strip of small pictures."""

    _esm = script(_STATIC / "gallery.js")

    _items = traitlets.List(traitlets.Dict()).tag(sync=True)
    thumbnails: Sequence[Thumbnail] = ()

    def show(self, thumbnails: Sequence[Thumbnail]) -> None:
        self.thumbnails = thumbnails
        self._items = [
            {name: getattr(one, name) for name in ("title", "detail", "help", "tone")}
            | ({} if one.picture is None else _grey(one.picture))
            for one in thumbnails
        ]

    def answer(self, message: dict[str, Any], buffers: Sequence[Any] = ()) -> None:
        for thumbnail in self.thumbnails[message["index"] :][:1]:
            thumbnail.on_click()


def _grey(picture: NDArray[np.uint8]) -> dict[str, Any]:
    return {"width": picture.shape[1], "grey": picture.tobytes()}


class Matrix(Answering):
    """A `LevelMatrix` of affinities on a canvas. ``describe`` takes the two references of a cell.

    It is hand-written because bqplot's grid has an SVG node for each of up to 360,000 cells.
    """

    _esm = script(_STATIC / "tip.js", _STATIC / "matrix.js")
    _MOST_SHOWN = 600  # about a pixel each

    _matrix = traitlets.Dict().tag(sync=True)

    def __init__(self, banner: Banner, describe: Callable[[int, int], str]) -> None:
        super().__init__(banner)
        self._describe = describe
        self._shown: IntArray = np.array([], int)
        self.chart: LevelMatrix | None = None

    def draw(self, levels: IntArray, order: IntArray, names: np.ndarray) -> None:
        """Show these references in this order. Each run of one name is labelled once."""
        self._shown = order[:: -(-len(order) // self._MOST_SHOWN)]
        levels = levels[np.ix_(self._shown, self._shown)]
        runs = itertools.groupby(names[self._shown])
        bands = [(str(name), len(list(run))) for name, run in runs]
        self.chart = LevelMatrix(Frame("Affinity"), levels, LEVELS, bands)
        self._matrix = {
            "size": len(self._shown),
            "levels": levels.astype(np.uint8).tobytes(),
            "bands": bands,
            "colours": theme.LEVELS,
            "words": LEVELS,
        }

    def answer(self, message: dict[str, Any], buffers: Sequence[Any] = ()) -> dict[str, Any]:
        return {"text": self._describe(*self._shown.take(message["cell"], mode="clip"))}


def query_box(label: str, placeholder: str) -> ipywidgets.Text:
    help = 'Text to look for, or clauses such as "A2 > 0.2 and side = left". Press Enter.'
    return ipywidgets.Text(
        description=label, placeholder=placeholder, tooltip=help, continuous_update=False
    )


class Words(ipywidgets.HTML):
    """A finding in words, with the doubts about it."""

    def __init__(self) -> None:
        super().__init__(_dom_classes=["afbf-finding"])

    def show(self, headline: str = "", text: str = "", cautions: Iterable[str] = ()) -> None:
        parts = [f"<h3>{escape(headline)}</h3>"] * bool(headline)
        parts += [f"<p>{escape(text)}</p>"] * bool(text)
        parts += filter(None, [cautions_html(cautions)])
        self.value = f'<div role="status">{"".join(parts)}</div>' if parts else ""
        set_visible(self, parts)
