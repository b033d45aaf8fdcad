"""An image viewer with zoom, window and level, regions, a mask brush and map overlays.

The browser holds an overview of the picture, and asks for sharper pixels of the part that it
shows. So a scan of any size opens at once, and panning and windowing never wait for Python.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from afbfapp.plots.overlays import Overlay, step_for
from afbfapp.widgets.assets import script
from afbfapp.widgets.viewer import layers
from afbfcore import Box, Outline
from afbfcore._types import BoolArray, FloatArray
from afbfcore.study import Region

OVERVIEW_CELLS = 600_000
"""About what a viewer shows at once, and light enough to be sent with the page."""

DETAIL_CELLS = 6_000_000
"""The most that is sent for one view, which a full screen of high density can ask for."""

_SCRIPTS = ("camera.js", "paint.js", "gestures.js", "viewer.js")


class ImageViewer(anywidget.AnyWidget):
    """Shows a picture and reports what the user does to it; it changes no region or mask itself.

    Subscribe with ``on(event, handler)``. The events and their handlers' arguments are
    ``add(outline)``, ``drag(id, outline)``, ``drop(id, outline)``, ``select(id)``, ``remove()``,
    ``brush(points, radius, keep)``, ``window(black, white)``, ``click(x, y)`` and ``focus()``.
    A region's id is its index.
    """

    _esm = script(*(Path(__file__).parent / name for name in _SCRIPTS))

    tool = traitlets.Unicode("move").tag(sync=True)
    window = traitlets.List(traitlets.CFloat(), [0.0, 1.0]).tag(sync=True)
    spacing = traitlets.List(traitlets.CFloat(), help="Empty if unknown.").tag(sync=True)
    mirrored = traitlets.Bool(False).tag(sync=True)
    opacity = traitlets.Float(0.55).tag(sync=True)
    active = traitlets.Bool(True, help="Of two side by side.").tag(sync=True)
    caption = traitlets.Unicode().tag(sync=True)

    _picture = traitlets.Dict().tag(sync=True)
    _detail = traitlets.Dict().tag(sync=True)
    _mask = traitlets.Dict().tag(sync=True)
    _overlay = traitlets.Dict().tag(sync=True)
    _regions = traitlets.Dict().tag(sync=True)

    def __init__(self) -> None:
        super().__init__()
        self._pixels: FloatArray | None = None
        self._shown_mask: BoolArray | None = None
        self._serials = count()  # the browser cannot tell two layers apart by their bytes
        self._handlers: dict[str, Callable[..., object]] = {"look": self._send_detail}
        self.on_msg(self._receive)

    def on(self, event: str, handler: Callable[..., object]) -> None:
        self._handlers[event] = handler

    def show(self, pixels: FloatArray | None) -> None:
        if pixels is self._pixels:
            return
        self._pixels, self._detail = pixels, {}
        if pixels is None:
            self._picture = {}
            return
        rows, columns = pixels.shape
        limits, step = layers.value_range(pixels), step_for(pixels.shape, OVERVIEW_CELLS)
        overview = layers.grey_layer(pixels, Box(0, 0, columns, rows), step, limits)
        about = {"shape": pixels.shape, "range": limits, "step": step}
        self._picture = overview | about | {"serial": next(self._serials)}

    def show_mask(self, mask: BoolArray | None) -> None:
        """Tint the pixels that the mask leaves out."""
        if mask is not self._shown_mask:
            self._shown_mask = mask
            layer = {} if mask is None else layers.mask_layer(mask)
            self._mask = layer | {"serial": next(self._serials)}

    def show_overlay(self, overlay: Overlay | None) -> None:
        layer = {} if overlay is None else layers.overlay_layer(overlay)
        self._overlay = layer | {"serial": next(self._serials)}

    def show_regions(self, regions: Iterable[Region], selected: int | None) -> None:
        drawn = [
            {"id": index, "name": one.name, "colour": one.colour, **one.outline.to_dict()}
            for index, one in enumerate(regions)
        ]
        self._regions = {"list": drawn, "selected": selected}

    def _receive(self, _widget: object, message: dict[str, Any], _buffers: object) -> None:
        try:
            if handler := self._handlers.get(message.pop("event")):
                self._call(handler, message)
        finally:
            if "region" in message and "id" in message:
                self.send({"id": message["id"]})

    def _call(self, handler: Callable[..., object], message: dict[str, Any]) -> None:
        region = message.get("region")
        if region is None:
            handler(*message.values())
        elif "id" in region:
            handler(region["id"], Outline.from_dict(region))
        else:
            handler(Outline.from_dict(region))

    def _send_detail(self, x: int, y: int, width: int, height: int, zoom: float) -> None:
        pixels, picture = self._pixels, self._picture
        if pixels is None or x + width > pixels.shape[1] or y + height > pixels.shape[0]:
            return  # the question was about the picture before this one
        step = max(int(1 / zoom), step_for((height, width), DETAIL_CELLS))
        if step < picture["step"]:
            detail = layers.grey_layer(pixels, Box(x, y, width, height), step, picture["range"])
            self._detail = detail | {"serial": picture["serial"]}
        else:
            self._detail = {}
