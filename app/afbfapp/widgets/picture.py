"""Arrays shown as pictures: one that fills its room, one to paint on, and a strip of them."""

from __future__ import annotations

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import anywidget
import numpy as np
import traitlets
from numpy.typing import NDArray

from afbfapp.looks import as_png, grey_levels
from afbfapp.widgets.assets import script


class Picture(anywidget.AnyWidget):
    """Raw bytes drawn on a canvas: with nothing to encode or decode, it keeps up with a drag."""

    _esm = script("canvas.js", "picture.js")

    label = traitlets.Unicode("Picture", help="For screen readers.").tag(sync=True)
    _frame = traitlets.Dict().tag(sync=True)

    def show(self, pixels: NDArray | None, *, window: tuple[float, float] | None = None) -> None:
        """Show grey levels, black to white over ``window``; or 8-bit grey, RGB or RGBA as it is."""
        if pixels is None:
            self._frame = {}
            return
        if pixels.dtype != np.uint8 or window is not None:
            low, high = window or np.nanpercentile(pixels, [0.2, 99.8])
            pixels = grey_levels(pixels, low, high)
        self._frame = {"height": len(pixels), "width": pixels.shape[1], "data": pixels.tobytes()}


class PaintablePicture(Picture):
    """A picture to paint on. ``on_paint(gesture, points, done)`` receives all of a stroke so far.

    Points are shares of the picture's width and height, from its top left corner.
    """

    _esm = script("canvas.js", "brush.js")

    radius = traitlets.Float(0.0, help="As a share of the width; 0 for no brush.").tag(sync=True)
    _stroke = traitlets.Dict().tag(sync=True)

    def __init__(self, on_paint: Callable[..., object], **traits: Any) -> None:
        super().__init__(**traits)
        self.observe(lambda change: on_paint(**change["new"]), "_stroke")


@dataclass(frozen=True)
class Thumbnail:
    picture: NDArray[np.uint8] | None
    title: str
    detail: str = ""
    help: str = ""
    on_click: Callable[[], object] = lambda: None
    tone: str = ""


class Gallery(anywidget.AnyWidget):
    """A strip of thumbnails. A click passes through ``action``, which is a form's."""

    _esm = script("gallery.js")

    label = traitlets.Unicode().tag(sync=True)
    selected = traitlets.Unicode(None, allow_none=True, help="A title.").tag(sync=True)
    _items = traitlets.List(traitlets.Dict()).tag(sync=True)
    thumbnails: Sequence[Thumbnail] = ()

    def __init__(self, label: str, action: Callable[[Callable], Callable], classes: str) -> None:
        super().__init__(label=label, _dom_classes=classes.split())
        self.on_msg(action(self._receive))

    def show(self, thumbnails: Sequence[Thumbnail]) -> None:
        self.thumbnails = thumbnails
        self._items = [
            {name: getattr(one, name) for name in ("title", "detail", "help", "tone")}
            | ({} if one.picture is None else {"source": _data_url(one.picture)})
            for one in thumbnails
        ]

    def _receive(self, _: object, message: dict[str, int], __: object) -> None:
        if message["index"] < len(self.thumbnails):  # the click may have crossed a redraw
            self.thumbnails[message["index"]].on_click()


def _data_url(pixels: NDArray[np.uint8]) -> str:
    return "data:image/png;base64," + base64.b64encode(as_png(pixels)).decode()
