"""The Paint mode: maps of the Hurst index, the orientation and the strength of anisotropy."""

from __future__ import annotations

from dataclasses import replace

import ipywidgets
import numpy as np
from PIL import Image, ImageDraw

from afbfapp.framework import Form
from afbfapp.looks import render
from afbfapp.pages.design.jobs import Jobs
from afbfapp.pages.design.maps import MAP_GRID, Maps
from afbfapp.pages.design.panels.brush import KEYS, Brush, map_files
from afbfapp.pages.design.state import Design
from afbfapp.widgets import card, column, note, row
from afbfcore._types import Shape
from afbfcore.charts import theme

_NEEDLE_GAP = 28  # pixels of the chart
_KEY = (
    "Colour is the Hurst index, from pale (rough) to dark (smooth).",
    "Needles lie along the fibres, and are longer where the anisotropy is stronger.",
    "Paint here or on the texture.",
)


def _chart(maps: Maps, shape: Shape) -> np.ndarray:
    """All three maps in one picture. It is drawn at twice its size, to shrink smoothly."""
    height, width = (max(1, round(side * 392 / max(shape))) for side in shape)
    ground = render(maps.hurst[::2, ::2], colormap="Blues", window=(0, 1.35))
    image = Image.fromarray(ground).resize((2 * width, 2 * height), Image.Resampling.NEAREST)
    pen = ImageDraw.Draw(image)
    rows, columns = MAP_GRID
    for y in range(_NEEDLE_GAP, 2 * height, 2 * _NEEDLE_GAP):
        for x in range(_NEEDLE_GAP, 2 * width, 2 * _NEEDLE_GAP):
            node = y * rows // (2 * height), x * columns // (2 * width)
            half = (2 + 0.9 * _NEEDLE_GAP * maps.strength[node]) * np.exp(
                -1j * maps.orientation[node]
            )
            pen.line([x - half.real, y - half.imag, x + half.real, y + half.imag], theme.INK, 4)
    return np.asarray(image.reduce(2))


def maps_card(form: Form[Design], jobs: Jobs, brush: Brush) -> ipywidgets.Widget:
    picture = brush.picture("The map")
    form.watch(lambda d: (d.maps, d.shape), lambda shown: picture.show(_chart(*shown)))
    scales = form.control("map_scale"), form.control("map_outer_scale")
    beside = column(*map(note, _KEY), *scales, width=210, classes="afbf-form afbf-centred")
    files = map_files(form, jobs, "Open map…", lambda: brush.tool.layer)
    return card("Maps", row(picture, beside, grow=1), actions=files, grow=1)


def brush_card(form: Form[Design], brush: Brush) -> ipywidgets.Widget:
    tools = brush.form

    def for_layer(layer: str, control: ipywidgets.Widget) -> ipywidgets.Widget:
        return tools.shown_if(lambda tool: tool.layer == layer, control)

    angle = tools.control("orientation", lambda t, new: replace(t, orientation=new, combs=False))
    fill = form.button("Fill the map", lambda design: brush.tool.filled(design), icon="fill-drip")
    return card(
        "Brush",
        for_layer("hurst", tools.control("hurst")),
        for_layer("orientation", angle),
        for_layer("strength", tools.control("strength")),
        tools.control("size"),
        row(fill, for_layer("orientation", tools.control("combs"))),
        note(KEYS),
        actions=[tools.control("layer")],
        classes="afbf-form",
    )
