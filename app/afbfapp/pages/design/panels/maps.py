"""The Paint mode: maps of the Hurst index, the orientation and the strength of anisotropy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

import afbfcore as afbf
from afbfapp.looks import render
from afbfapp.pages.design import presets
from afbfapp.pages.design.brush import Brush
from afbfapp.pages.design.design import PAINT, Design
from afbfapp.pages.design.form import Form
from afbfapp.widgets import (
    Banner,
    FilePicker,
    button,
    card,
    column,
    note,
    number,
    row,
    segmented,
    set_visible,
    slider,
    switch,
)
from afbfapp.widgets.gallery import Gallery
from afbfcore._types import FloatArray, Shape
from afbfcore.charts import theme
from afbfcore.simulation.heterogeneous import MultifractionalSimulator
from afbfcore.simulation.painting import BrushStroke, stretched

_LAYERS = [("Hurst index", "hurst"), ("Orientation", "orientation"), ("Strength", "strength")]
_RANGES = {"hurst": (0.05, 0.95), "orientation": (-np.pi / 2, np.pi / 2), "strength": (0.0, 1.0)}
_NEEDLE_GAP = 28  # pixels of the chart
_KEY = (
    "Colour is the Hurst index, from pale (rough) to dark (smooth).",
    "Needles lie along the fibres, and are longer where the anisotropy is stronger.",
    "Paint here or on the texture.",
)


def _chart(maps: Mapping[str, FloatArray], shape: Shape) -> np.ndarray:
    """All three maps in one picture. It is drawn at twice its size, to shrink smoothly."""
    height, width = (max(1, round(side * 392 / max(shape))) for side in shape)
    ground = render(maps["hurst"][::2, ::2], colormap="Blues", window=(0, 1.35))
    image = Image.fromarray(ground).resize((2 * width, 2 * height), Image.Resampling.NEAREST)
    pen = ImageDraw.Draw(image)
    rows, columns = presets.MAP_GRID
    for y in range(_NEEDLE_GAP, 2 * height, 2 * _NEEDLE_GAP):
        for x in range(_NEEDLE_GAP, 2 * width, 2 * _NEEDLE_GAP):
            node = y * rows // (2 * height), x * columns // (2 * width)
            half = (2 + 0.9 * _NEEDLE_GAP * maps["strength"][node]) * np.exp(
                -1j * maps["orientation"][node]
            )
            pen.line([x - half.real, y - half.imag, x + half.real, y + half.imag], theme.INK, 4)
    return np.asarray(image.reduce(2))


def _preset_thumbnails() -> dict[str, np.ndarray]:
    side = 96
    painter = MultifractionalSimulator(side, seed=1, scale=4, outer_scale=4)
    designs = {n: Design(width=side, height=side, maps=presets.maps(n)) for n in presets.MAP_NAMES}
    return {name: render(painter.draw(**design.full_maps())) for name, design in designs.items()}


class MapsPanel:
    def __init__(self, form: Form, brush: Brush, banner: Banner) -> None:
        self._state, self._brush = form.state, brush
        self._layer = segmented(_LAYERS, "orientation", help="The map that the brush paints")
        self._values = {
            "hurst": slider("Hurst index", 0.8, 0.05, 0.95, step=0.01, help="Low is rough"),
            "orientation": slider("Orientation (°)", 45, -90, 90, help="The way the fibres run"),
            "strength": slider("Strength", 0.0, 0, 1, step=0.05, help="0 has no direction"),
        }
        self._comb = switch("Comb the fibres along the stroke", True)
        self._values["orientation"].observe(lambda _: setattr(self._comb, "value", False), "value")
        self._layer.observe(self._show_controls, "value")
        self._show_controls()
        form.follow(self._show)

        scale = number("Scale ℓ (px)", 16.0, help="The length at which the contrast is even")
        outer = number(
            "Outer scale (px)",
            0.0,
            help="A short one keeps a jump in a map from showing in brightness",
        )
        beside = column(
            *map(note, _KEY),
            form.setting(scale, "map_scale"),
            form.setting(outer, "map_outer_scale"),
            width=210,
            classes="afbf-form afbf-centred",
        )
        opener = FilePicker(self._open, banner, label="Open map…", placeholder="")
        fill = button("Fill the map", lambda: self._state.edit(self._filled), icon="fill-drip")
        self.cards = [
            card("Maps", row(brush.map, beside, grow=1), actions=[opener, brush.saver], grow=1),
            card(
                "Brush",
                *self._values.values(),
                brush.size,
                row(fill, self._comb),
                brush.keys,
                actions=[self._layer],
                classes="afbf-form",
            ),
        ]
        self.presets = Gallery("Preset maps", self._start_from)
        self.presets.show(_preset_thumbnails())

    @property
    def _key(self) -> str:
        return self._layer.value

    def paint(self, design: Design, stroke: BrushStroke) -> Design:
        old, value = design.maps[self._key], self._values[self._key].value
        if self._key != "orientation":
            return self._with_map(design, stroke.on_values(old, value))
        angle = None if self._comb.value else np.radians(value)
        return self._with_map(design, stroke.on_orientations(old, angle))

    def _show_controls(self, _: object = None) -> None:
        for key, control in (*self._values.items(), ("orientation", self._comb)):
            set_visible(control, key == self._key)

    def _with_map(self, design: Design, values: np.ndarray) -> Design:
        return replace(design, maps={**design.maps, self._key: values.astype(np.float32)})

    def _filled(self, design: Design) -> Design:
        value = self._values[self._key].value
        value = np.radians(value) if self._key == "orientation" else value
        return self._with_map(design, np.full(presets.MAP_GRID, value))

    def _start_from(self, name: str) -> None:
        self._state.edit(lambda design: replace(design, maps=presets.maps(name)))

    def _open(self, path: Path) -> None:
        """Black to white in any image becomes the whole range of the chosen map."""
        pixels = afbf.read_image(path).pixels
        known = pixels[np.isfinite(pixels)]
        if not known.size or known.min() == known.max():
            raise afbf.InputError(f"{path.name} is flat, so it makes no map.")
        values = np.interp(
            np.nan_to_num(pixels, nan=known.min()), [known.min(), known.max()], _RANGES[self._key]
        )
        self._state.edit(lambda design: self._with_map(design, stretched(values, presets.MAP_GRID)))

    def _show(self, design: Design) -> None:
        if design.mode == PAINT:
            self._brush.map.show(_chart(design.maps, design.shape))
