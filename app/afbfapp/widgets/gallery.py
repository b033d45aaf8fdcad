"""A strip of captioned thumbnails to pick from."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Mapping

import anywidget
import traitlets
from numpy.typing import NDArray
from PIL import Image

from afbfapp.widgets.assets import script


def _data_url(pixels: NDArray) -> str:
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "PNG", compress_level=1)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


class Gallery(anywidget.AnyWidget):
    """Each of the ``pictures`` is 8-bit grey or RGB."""

    _esm = script("gallery.js")

    label = traitlets.Unicode().tag(sync=True)
    selected = traitlets.Unicode("").tag(sync=True)
    _pictures = traitlets.Dict().tag(sync=True)

    def __init__(
        self, label: str, pictures: Mapping[str, NDArray], on_pick: Callable[[str], object]
    ) -> None:
        urls = {name: _data_url(pixels) for name, pixels in pictures.items()}
        super().__init__(label=label, _pictures=urls)
        self.on_msg(lambda _, message, __: on_pick(message["name"]))
