"""The brush that paints maps and patchworks."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path

import ipywidgets
import numpy as np

from afbfapp.framework import Form, Store, save_menu
from afbfapp.pages.design import exports
from afbfapp.pages.design.jobs import Jobs
from afbfapp.pages.design.maps import MAP_GRID, read_map
from afbfapp.pages.design.settings import slider
from afbfapp.pages.design.state import PAINT, PATCHWORK, Design
from afbfapp.widgets import FilePicker
from afbfapp.widgets.picture import PaintablePicture
from afbfcore.schema import Choice, Schema, Switch, setting
from afbfcore.simulation import BrushStroke

KEYS = "Keyboard: focus the picture, move with the arrows, hold Space to paint."
LAYERS = {"hurst": "Hurst index", "orientation": "Orientation", "strength": "Strength"}


@dataclass(frozen=True)
class Tool(Schema):
    """What the brush is set to. Undo leaves it alone."""

    size: int = slider(20, "Brush size", 2, 60, unit="%", help="As a share of the picture's width")
    layer: str = setting(
        "orientation", Choice("Map", LAYERS, help="The map that the brush paints", segmented=True)
    )
    hurst: float = slider(0.8, "Hurst index", 0.05, 0.95, step=0.01, help="Low is rough")
    orientation: int = slider(45, "Orientation", -90, 90, unit="°", help="The way the fibres run")
    strength: float = slider(0.0, "Strength", 0, 1, step=0.05, help="0 has no direction")
    combs: bool = setting(True, Switch("Comb the fibres along the stroke"))

    @property
    def value(self) -> float:
        value = getattr(self, self.layer)
        return np.radians(value) if self.layer == "orientation" else value

    def painted(self, design: Design, stroke: BrushStroke) -> Design:
        if design.mode == PATCHWORK:
            return design.with_map("labels", stroke.on_labels(design.maps.labels, design.selected))
        old = getattr(design.maps, self.layer)
        if self.layer != "orientation":
            return design.with_map(self.layer, stroke.on_values(old, self.value))
        angle = None if self.combs else self.value
        return design.with_map(self.layer, stroke.on_orientations(old, angle))

    def filled(self, design: Design) -> Design:
        return design.with_map(self.layer, np.full(MAP_GRID, self.value))


class Brush:
    """The tool, the form of its controls, and the pictures that take its paint."""

    def __init__(self, page_form: Form[Design]) -> None:
        self.form = Form(Store(Tool(), page_form.banner.error), page_form.banner)
        self.form.store.subscribe(page_form.store.notify)
        self._page_form = page_form
        self._gesture = ""
        self._strokes: dict[tuple[int, ...], BrushStroke] = {}

    @property
    def tool(self) -> Tool:
        return self.form.store.value

    def picture(self, label: str, *, may_be_tiled: bool = False) -> PaintablePicture:
        def copies(design: Design) -> int:
            return 2 if may_be_tiled and design.look.tiled else 1

        def show(design: Design) -> None:
            picture.radius = self._radius(design) / copies(design)

        picture = PaintablePicture(self._page_form.action(partial(self._move, copies)), label=label)
        self._page_form.follow(show)
        return picture

    def _radius(self, design: Design) -> float:
        return self.tool.size / 200 if design.mode in (PAINT, PATCHWORK) else 0

    def _move(
        self, copies: Callable[[Design], int], gesture: str, points: list[list[float]], done: bool
    ) -> None:
        """Each of the picture's copies, so many a side, takes the stroke as it sees it."""
        store = self._page_form.store
        design = store.value
        if not (radius := self._radius(design) * design.width):
            return
        if gesture != self._gesture:
            self._gesture, self._strokes = gesture, {}
        size = np.array([design.width, design.height])
        for corner in itertools.product(range(copies(design)), repeat=2):
            path = (np.multiply(points, copies(design)) - corner) * size
            if (path.max(axis=0) < -radius).any() or (path.min(axis=0) > size + radius).any():
                continue
            if corner not in self._strokes:
                self._strokes[corner] = BrushStroke(MAP_GRID, design.shape, radius)
            stroke = self._strokes[corner]
            for x, y in path[len(stroke.points) :].tolist():
                stroke.move_to(x, y)
        paint = partial(reduce, self.tool.painted, self._strokes.values())
        store.edit(paint, gesture=gesture, dragging=not done)


def map_files(
    form: Form[Design], jobs: Jobs, label: str, layer: Callable[[], str]
) -> list[ipywidgets.Widget]:
    """The buttons that open an image as the map named by ``layer``, and save the maps."""

    def open_map(path: Path) -> None:
        name = layer()
        use = form.edit(lambda design, values: design.with_map(name, values))
        jobs.opening.submit(lambda _: read_map(path, name), use, label="Opening")

    return [
        FilePicker(open_map, form.banner, label=label, placeholder=""),
        save_menu(form, lambda d: {"Maps": lambda: exports.maps_file(d)}, label="Save maps"),
    ]
