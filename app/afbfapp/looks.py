"""Ways to show a texture, in a colour map or in relief, and a small picture of a mesh."""

from __future__ import annotations

import io

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from afbfcore import InputError, shaded_relief
from afbfcore._types import FloatArray, IntArray

_CLIPPED = 0.002  # at each end of the colour map, so that outliers do not flatten the contrast
_AMBIENT = 0.35  # the light that reaches a slope which faces away
# By a mesh's thinnest axis: those that point right, down and to the eye, and their signs.
_VIEWS = ([1, 2, 0], [-1, -1, -1]), ([0, 2, 1], [1, -1, -1]), ([0, 1, 2], [1, -1, 1])


def render(
    picture: FloatArray,
    *,
    colormap: str | None = None,
    relief: bool = False,
    window: tuple[float, float] | None = None,
) -> NDArray[np.uint8]:
    """8-bit grey, or RGB in one of Matplotlib's colour maps, which then spans ``window``."""
    levels = grey_levels(picture, *(window or full_window(picture[::2, ::2])))
    if colormap is None:
        return np.rint(255 * shaded_relief(picture)).astype(np.uint8) if relief else levels
    colours = palette(colormap)[levels]
    if relief:
        light = _AMBIENT + (1 - _AMBIENT) * np.sqrt(2) * shaded_relief(picture)
        colours = np.minimum(colours * light[..., None], 255).astype(np.uint8)
    return colours


def mesh_picture(vertices: FloatArray, faces: IntArray, side: int) -> NDArray[np.uint8]:
    """A mesh seen along its thinnest axis, as Surface first shows it, and lit from the eye.

    A page makes these by the dozen, so they are painted by Pillow and not by Matplotlib.
    """
    axes, signs = _VIEWS[np.argmin(np.ptp(vertices, axis=0))]
    places = vertices[:, axes] * np.array(signs, float)
    places -= (places.min(axis=0) + places.max(axis=0)) / 2
    # It is drawn twice as large, and reduced, for smooth edges.
    corners = side * (1 + 0.95 * places[faces] / (np.abs(places).max() or 1))
    corners = corners[np.argsort(corners[..., 2].sum(axis=1))]  # the farthest first
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = np.abs(normals[:, 2]) / np.linalg.norm(normals, axis=1).clip(1e-12)
    greys = np.nan_to_num(60 + 180 * facing**2).astype(int)
    picture = Image.new("L", (2 * side, 2 * side), 20)
    pen = ImageDraw.Draw(picture)
    for triangle, grey in zip(corners[..., :2].reshape(-1, 6), greys, strict=True):
        pen.polygon(triangle.tolist(), int(grey))
    return np.asarray(picture.reduce(2))


def grey_levels(picture: NDArray, low: float, high: float) -> NDArray[np.uint8]:
    """Black at ``low`` and where a pixel is NaN; white at ``high``."""
    levels = np.subtract(picture, low, dtype=float)
    levels *= 255 / (high - low or 1)
    np.minimum(np.fmax(levels, 0, out=levels), 255, out=levels)
    return np.rint(levels, out=levels).astype(np.uint8)


def full_window(values: FloatArray) -> tuple[float, float]:
    low, high = np.quantile(values, [_CLIPPED, 1 - _CLIPPED])
    return low, high


def palette(name: str) -> NDArray[np.uint8]:
    from matplotlib import colormaps

    if name not in colormaps:
        raise InputError(
            f'There is no colour map called "{name}". Try viridis, magma, terrain or copper, '
            "or any other of Matplotlib's."
        )
    return colormaps[name](np.linspace(0, 1, 256), bytes=True)[:, :3]


def as_png(pixels: NDArray[np.uint8]) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "PNG")
    return buffer.getvalue()
