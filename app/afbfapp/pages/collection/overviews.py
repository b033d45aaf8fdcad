"""Small pictures of whole images, with the outlines of their masks, for the contact sheet."""

from __future__ import annotations

import base64
import contextlib
import io
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from afbfapp import access
from afbfapp.framework import Work
from afbfapp.looks import grey_levels
from afbfapp.pages.collection.columns import Columns
from afbfapp.widgets.feedback import describe_error
from afbfcore import InputError, read_image
from afbfcore._types import BoolArray
from afbfcore.collection.batches import rows
from afbfcore.io import known_pixels

_SIDE = 240
_MOST_KEPT, _MOST_CONTOURS = 2000, 40
_OF_THE_IMAGE = ("file", "frame", "mask", "mask_label", "spacing_row", "file_spacing_row")

Overview = dict[str, Any]
"""For the browser: a ``source`` and its ``size`` in the table's pixels, or a ``problem``. It is
``done`` once it has its mask's ``outline``, or is known to have none."""


class Overviews:
    """Those that are ``known`` of one run, by name."""

    def __init__(self, run: Hashable, serial: int) -> None:
        self.run, self._serial = run, serial
        self.known: dict[str, Overview] = {}

    def name(self, table: Columns, row: int) -> str:
        """The same for all the rows that have one image under one mask."""
        return "|".join([str(self._serial), *(table.words(name)[row] for name in _OF_THE_IMAGE)])


@dataclass(frozen=True, eq=False)
class Wanted:
    """Some overviews to make: a row of the table for each name."""

    overviews: Overviews
    table: Columns
    rows: Mapping[str, int]

    def read(self, progress: Work) -> object:
        """Pictures first, as masks take much longer. A new object is shown after every step."""
        known = self.overviews.known
        spare = [name for name in known if name not in self.rows]
        for name in spare[: max(len(known) - _MOST_KEPT, 0)]:
            del known[name]
        for name, row in self.rows.items():
            progress(0.0)
            if name not in known:
                known[name] = _picture(self.table, row)
                progress.show(object())
        for name, row in self.rows.items():
            progress(0.0)
            if not known[name]["done"]:
                known[name] = known[name] | {"outline": _outline(self.table, row), "done": True}
                progress.show(object())
        return object()


def _picture(table: Columns, row: int) -> Overview:
    results = table.results
    if table.words("region")[row] == "mesh":
        if (drawn := table.picture(row)) is None:
            return {"problem": "The mesh cannot be read.", "done": True}
        return {"source": _data_url(drawn), "size": drawn.shape, "done": True}
    try:
        path = access.resolve_path(results.path_of(row))
        pixels = known_pixels(read_image(path, frame=rows.frame_of(results, row)))
    except (InputError, MemoryError) as error:
        return {"problem": describe_error(error), "done": True}
    own, new = (rows.spacing_of(results, row, name) for name in ("file_spacing", "spacing"))
    height, width = np.multiply(pixels.shape, np.divide(own, new) if own and new else 1).tolist()
    stride = max(max(pixels.shape) // (4 * _SIDE), 1)
    pixels = pixels[::stride, ::stride]
    known = pixels[np.isfinite(pixels)]
    window = np.percentile(known, [0.5, 99.5]) if known.size else (0, 1)
    source = _data_url(grey_levels(pixels, *window))
    return {"source": source, "size": [width, height], "done": False}


def _data_url(greys: NDArray[np.uint8]) -> str:
    picture, buffer = Image.fromarray(greys), io.BytesIO()
    picture.thumbnail((_SIDE, _SIDE))
    picture.save(buffer, "JPEG", quality=85)
    return "data:image/jpeg;base64," + base64.b64encode(buffer.getvalue()).decode()


def _outline(table: Columns, row: int) -> str:
    with contextlib.suppress(InputError, MemoryError):
        mask = rows.measured_image(table.results, row, access.resolve_path).applied_mask
        return "" if mask is None else _path_around(mask)
    return ""


def _path_around(mask: BoolArray) -> str:
    """An SVG path, in the mask's pixels."""
    from skimage.measure import approximate_polygon, find_contours

    stride = max(max(mask.shape) // _SIDE, 1)
    coarse = np.pad(mask[stride // 2 :: stride, stride // 2 :: stride], 1)
    longest = sorted(find_contours(coarse, 0.5), key=len)[-_MOST_CONTOURS:]
    loops = (stride * (approximate_polygon(loop, 0.6) - 0.5) for loop in longest)
    return "".join("M" + "L".join(f"{x:.0f} {y:.0f}" for y, x in loop) for loop in loops)
