"""An array shown as a picture that fills the room it is given."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import anywidget
import numpy as np
import traitlets
from numpy.typing import NDArray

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
            levels = (pixels.astype(np.float32) - low) * (255 / ((high - low) or 1))
            pixels = np.nan_to_num(levels).clip(0, 255).round().astype(np.uint8)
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
