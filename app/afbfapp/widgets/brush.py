"""A picture that can be painted on, with the pointer or the keyboard."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import traitlets

from afbfapp.widgets.assets import script
from afbfapp.widgets.picture import Picture


class PaintablePicture(Picture):
    """``on_paint(gesture, points, done)`` receives all of a stroke so far.

    Points are shares of the picture's width and height, from its top left corner.
    """

    _esm = script("canvas.js", "brush.js")

    radius = traitlets.Float(0.0, help="As a share of the width; 0 for no brush.").tag(sync=True)
    _stroke = traitlets.Dict().tag(sync=True)

    def __init__(self, on_paint: Callable[..., object], **traits: Any) -> None:
        super().__init__(**traits)
        self.observe(lambda change: on_paint(**change["new"]), "_stroke")
