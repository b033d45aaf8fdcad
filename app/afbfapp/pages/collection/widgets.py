"""The page's own widgets. They know points, rows and pictures, and nothing of the studies."""

from __future__ import annotations

import itertools
from collections import Counter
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

from afbfapp import theme
from afbfapp.pages.collection.columns import written
from afbfapp.widgets import Banner, script, set_visible
from afbfapp.wording import cautions_html
from afbfcore._types import FloatArray, IntArray
from afbfcore.collection.papers.affinity import LEVELS

_STATIC = Path(__file__).parent / "static"
# Viridis, without its palest end, which a white card would swallow.
_RAMP = (
    *("#440154", "#481d6f", "#453581", "#3d4d8a", "#34618d", "#2b748e"),
    *("#24878e", "#1f998a", "#25ac82", "#40bd72", "#67cc5c", "#98d83e"),
)
LEVEL_COLOURS = ("#ffffff", "#f4f6f8", "#d3e8e1", "#86c9b3", "#1f9673", "#0a4434")
"""For a pair with no level, then for each of the five."""


@dataclass(frozen=True)
class Shading:
    """Which of the ``colours`` each point has, and their ``names``, or a ramp's two ends."""

    shades: IntArray
    colours: Sequence[str]
    names: Sequence[str] = ()
    ramp: tuple[str, str] | None = None

    @classmethod
    def by_group(cls, words: np.ndarray, *, grey: str = "") -> Shading:
        """The commonest groups get a colour each. The rest share a grey with the one so named."""
        counts = Counter(word for word in words if word not in ("", grey))
        names = sorted(name for name, _ in counts.most_common(len(theme.CATEGORIES)))
        places = {name: place for place, name in enumerate(names)}
        shades = np.array([places.get(word, len(names)) for word in words], dtype=int)
        rest = ["others" if len(counts) > len(names) else grey or "none"] * (len(names) in shades)
        return cls(shades, [*theme.CATEGORIES[: len(names)], theme.FAINT], names + rest)

    @classmethod
    def by_value(cls, values: FloatArray) -> Shading:
        known = np.isfinite(values)
        low, high = np.percentile(values[known], [2, 98]) if known.any() else (0, 1)
        steps = ((values - low) / ((high - low) or 1) * len(_RAMP)).clip(0, len(_RAMP) - 1)
        shades = np.where(known, steps, len(_RAMP)).astype(int)
        return cls(shades, [*_RAMP, theme.FAINT], ramp=(written(low), written(high)))


@dataclass(frozen=True)
class Cloud:
    """What a scatter plot shows. A ``marker`` stands for an unknown."""

    x: FloatArray
    y: FloatArray
    x_label: str
    y_label: str
    shading: Shading
    diagonal: bool = False
    marker: tuple[float, float] | None = None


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
    """Callbacks name a point by its place in the cloud's arrays."""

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
        self.cloud: Cloud | None = None

    def draw(self, cloud: Cloud) -> None:
        """Points that lack a coordinate are left out."""
        self.cloud, self._drawn = cloud, np.flatnonzero(np.isfinite(cloud.x + cloud.y))
        shading = cloud.shading
        self._points = {
            "x": cloud.x[self._drawn].astype("<f8").tobytes(),
            "y": cloud.y[self._drawn].astype("<f8").tobytes(),
            "shades": shading.shades[self._drawn].astype(np.uint8).tobytes(),
            "colours": list(shading.colours),
            "legend": list(shading.names),
            "ramp": shading.ramp,
        } | {name: getattr(cloud, name) for name in ("x_label", "y_label", "diagonal", "marker")}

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
    """Levels of affinity. ``describe`` takes the two references of a cell."""

    _esm = script(_STATIC / "tip.js", _STATIC / "matrix.js")
    _MOST_SHOWN = 600  # about a pixel each

    _matrix = traitlets.Dict().tag(sync=True)

    def __init__(self, banner: Banner, describe: Callable[[int, int], str]) -> None:
        super().__init__(banner)
        self._describe = describe
        self._shown: IntArray = np.array([], int)
        self.levels: IntArray = np.zeros((0, 0), int)
        self.bands: list[tuple[str, int]] = []

    def draw(self, levels: IntArray, order: IntArray, names: np.ndarray) -> None:
        """Show these references in this order. Each run of one name is labelled once."""
        self._shown = order[:: -(-len(order) // self._MOST_SHOWN)]
        self.levels = levels[np.ix_(self._shown, self._shown)]
        runs = itertools.groupby(names[self._shown])
        self.bands = [(str(name), len(list(run))) for name, run in runs]
        self._matrix = {
            "size": len(self._shown),
            "levels": self.levels.astype(np.uint8).tobytes(),
            "bands": self.bands,
            "colours": LEVEL_COLOURS,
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
