"""The modes that use the brush: painted maps, and patchworks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import ipywidgets
import numpy as np

import afbfcore as afbf
from afbfapp import theme
from afbfapp.looks import palette, render
from afbfapp.pages.design import export, presets
from afbfapp.pages.design.design import PATCH_NAMES, PATCHWORK, Design
from afbfapp.pages.design.form import Form
from afbfapp.widgets import (
    Banner,
    FilePicker,
    Picture,
    SaveMenu,
    button,
    card,
    column,
    note,
    number,
    row,
    segmented,
    slider,
    switch,
)
from afbfapp.widgets.brush import PaintablePicture
from afbfapp.widgets.gallery import Gallery
from afbfcore.simulation.heterogeneous import MultifractionalSimulator
from afbfcore.simulation.painting import BrushStroke, stretched

Paint = Callable[[Design, BrushStroke], Design]

_LAYERS = {"Hurst index": "hurst", "Orientation": "orientation", "Strength": "strength"}
_RANGES = {"hurst": (0.05, 0.95), "orientation": (-np.pi / 2, np.pi / 2), "strength": (0.0, 1.0)}
_KEY = "Pale to dark is a Hurst index of 0.05 to 0.95, and a strength of 0 to 1."
_KEYBOARD = "With the keyboard: focus the picture, move with the arrows, and hold Space to paint."


class Brush:
    """The picture, and the stroke being made on it. The mode in use sets ``paint``."""

    def __init__(self, form: Form) -> None:
        self._state = form.state
        self.picture = PaintablePicture(self._move, label="The texture")
        self.paint: Paint | None = None
        self.size = slider(
            "Brush size (%)", 20, 2, 60, help="Its width, as a share of the picture's"
        )
        self.size.observe(lambda _: self.use(self.paint), "value")
        self._strokes: dict[str, BrushStroke] = {}

    def use(self, paint: Paint | None) -> None:
        self.paint = paint
        self.picture.radius = self.size.value / 200 if paint else 0

    def _move(self, gesture: str, points: list[list[float]], done: bool) -> None:
        design, paint = self._state.design, self.paint
        if paint is None:
            return
        if gesture not in self._strokes:
            radius = self.picture.radius * design.width
            self._strokes = {gesture: BrushStroke(presets.MAP_GRID, design.shape, radius)}
        stroke = self._strokes[gesture]
        for x, y in points[len(stroke.points) :]:
            stroke.move_to(x * design.width, y * design.height)
        self._state.edit(lambda start: paint(start, stroke), gesture=gesture, dragging=not done)


def _map_thumbnail(key: str, values: np.ndarray) -> np.ndarray:
    low, high = _RANGES[key]
    shares = (values[::3, ::3] - low) / (high - low)
    if key != "orientation":
        colours = palette("Blues" if key == "hurst" else "Oranges")
        return colours[(255 * shares.clip(0, 1)).astype(np.uint8)]
    from PIL import Image, ImageDraw

    # Needles say more than a wheel of colours would. They are drawn large, to shrink smoothly.
    image = Image.new("RGB", presets.MAP_GRID, theme.GRID)
    for y in range(16, len(values), 32):
        for x in range(16, len(values), 32):
            dx, dy = 13 * np.cos(values[y, x]), -13 * np.sin(values[y, x])
            ImageDraw.Draw(image).line([x - dx, y - dy, x + dx, y + dy], theme.INK, 4)
    return np.asarray(image.reduce(2))


def _preset_thumbnails() -> dict[str, np.ndarray]:
    side = 96
    painter = MultifractionalSimulator(side, seed=1, scale=4, outer_scale=4)
    designs = {n: Design(width=side, height=side, maps=presets.maps(n)) for n in presets.MAP_NAMES}
    return {name: render(painter.draw(**design.full_maps())) for name, design in designs.items()}


class MapsPanel:
    """Paint the Hurst index, the orientation and the strength of anisotropy."""

    def __init__(self, form: Form, brush: Brush, banner: Banner) -> None:
        self._state = form.state
        self._layers = Gallery("Map to paint", self._choose).add_class("afbf-large-thumbnails")
        self._thumbnails: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._values = {
            "hurst": slider("Hurst index", 0.8, 0.05, 0.95, step=0.01, help="Low is rough"),
            "orientation": slider("Orientation (°)", 45, -90, 90, help="The way the fibres run"),
            "strength": slider("Strength", 0.0, 0, 1, step=0.05, help="0 has no direction"),
        }
        self._comb = switch("Comb the fibres along the stroke", True)
        self._choose("Orientation")
        form.follow(self._show)
        actions = [
            FilePicker(self._open, banner, label="Open map…", placeholder=""),
            SaveMenu(
                {"Maps": lambda: export.maps_file(self._state.design)}, banner, label="Save maps"
            ),
        ]
        scale = number("Scale ℓ (px)", 16.0, help="The length at which contrast is even")
        outer = number("Outer scale (px)", 0.0, help="Where the texture levels off; 0 for nowhere")
        fill = button("Fill the map", lambda: self._state.edit(self._filled), icon="fill-drip")
        self.widget = column(
            card(
                "Maps",
                self._layers,
                note(_KEY),
                hint="choose one, then paint on the texture",
                actions=actions,
            ),
            card(
                "Brush",
                *self._values.values(),
                brush.size,
                row(fill, self._comb),
                note(_KEYBOARD),
                classes="afbf-form",
            ),
            card(
                "Lengths",
                row(form.setting(scale, "map_scale"), form.setting(outer, "map_outer_scale")),
                hint="a short outer scale keeps a jump in a map from showing as one in brightness",
                grow=1,
            ),
            grow=1,
        )
        self.presets = Gallery("Preset maps", self._start_from)
        self.presets.show(_preset_thumbnails())

    @property
    def _key(self) -> str:
        return _LAYERS[self._layers.selected]

    def paint(self, design: Design, stroke: BrushStroke) -> Design:
        old, value = design.maps[self._key], self._values[self._key].value
        if self._key != "orientation":
            return self._with_map(design, stroke.on_values(old, value))
        angle = None if self._comb.value else np.radians(value)
        return self._with_map(design, stroke.on_orientations(old, angle))

    def _choose(self, title: str) -> None:
        self._layers.selected = title
        for key, control in (*self._values.items(), ("orientation", self._comb)):
            control.layout.display = None if key == self._key else "none"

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
        changed = [
            title
            for title, key in _LAYERS.items()
            if title not in self._thumbnails or self._thumbnails[title][0] is not design.maps[key]
        ]
        for title in changed:
            values = design.maps[_LAYERS[title]]
            self._thumbnails[title] = values, _map_thumbnail(_LAYERS[title], values)
        if changed:
            self._layers.show({title: small for title, (_, small) in self._thumbnails.items()})


def patch_selector(form: Form, count: int) -> ipywidgets.Widget:
    """Which field the editors show."""
    options = [(name, index) for index, name in enumerate(PATCH_NAMES[:count])]
    control = segmented(options, help="The model that the editors above show")
    return form.bind(control, lambda design: min(design.selected, count - 1), Design.selecting)


class PatchworkPanel:
    """Paint where each of four models goes."""

    def __init__(self, form: Form, brush: Brush, banner: Banner) -> None:
        self._state = form.state
        self._map = Picture(label="The patches")
        form.follow(self._show)
        key = " ".join(
            f'<b style="color:{colour}">■</b> {name}'
            for name, colour in zip(PATCH_NAMES, theme.CATEGORIES, strict=False)
        )
        controls = column(
            row(
                note("Paint with model"),
                patch_selector(form, len(PATCH_NAMES)),
                ipywidgets.HTML(key),
            ),
            brush.size,
            form.setting(slider("Seams (px)", 2, 0, 20, help="How far patches blend"), "blend"),
            note(_KEYBOARD),
            grow=2.6,
            classes="afbf-form",
        )
        actions = [
            FilePicker(self._open, banner, label="Open labels…", placeholder=""),
            SaveMenu(
                {"Maps": lambda: export.maps_file(self._state.design)}, banner, label="Save maps"
            ),
        ]
        self.widget = card(
            "Patches",
            row(self._map, controls, grow=1),
            hint="paint on the texture",
            actions=actions,
            grow=1.05,
        )

    def paint(self, design: Design, stroke: BrushStroke) -> Design:
        return replace(design, labels=stroke.on_labels(design.labels, design.selected))

    def _open(self, path: Path) -> None:
        """The grey levels, from dark to light, are the patches."""
        pixels = np.nan_to_num(afbf.read_image(path).pixels)
        levels, labels = np.unique(
            stretched(pixels, presets.MAP_GRID, kind="labels"), return_inverse=True
        )
        if levels.size > len(PATCH_NAMES):
            raise afbf.InputError(
                f"{path.name} has {levels.size} grey levels, and a label image here has at most "
                f"{len(PATCH_NAMES)}: one for each model."
            )
        self._state.edit(lambda design: replace(design, labels=labels.astype(np.uint8)))

    def _show(self, design: Design) -> None:
        if design.mode == PATCHWORK:
            colours = [list(bytes.fromhex(colour[1:])) for colour in theme.CATEGORIES]
            self._map.show(np.array(colours, np.uint8)[design.labels[::3, ::3]])
