"""The brush that paints maps and patchworks."""

from __future__ import annotations

from collections.abc import Callable

from afbfapp.pages.design import exports, presets
from afbfapp.pages.design.design import Design
from afbfapp.pages.design.form import Form
from afbfapp.pages.worker import SaveMenu
from afbfapp.widgets import Banner, note, slider
from afbfapp.widgets.brush import PaintablePicture
from afbfcore.simulation.painting import BrushStroke

Paint = Callable[[Design, BrushStroke], Design]


class Brush:
    """The texture and the map, either of which takes paint. The mode in use says what it does."""

    def __init__(self, form: Form, banner: Banner) -> None:
        self._state = state = form.state
        self.picture = PaintablePicture(self._move, label="The texture")
        self.map = PaintablePicture(self._move, label="The map")
        self.size = slider("Brush size (%)", 20, 2, 60, help="As a share of the picture's width")
        self.size.observe(lambda _: self.use(self._paint), "value")
        self.keys = note("Keyboard: focus the picture, move with the arrows, hold Space to paint.")
        self.saver = SaveMenu(
            {"Maps": lambda: exports.maps_file(state.design)}, banner, label="Save maps"
        )
        self._paint: Paint | None = None
        self._strokes: dict[str, BrushStroke] = {}

    def use(self, paint: Paint | None) -> None:
        self._paint = paint
        self.map.radius = self.size.value / 200 if paint else 0
        self.picture.radius = 0 if self._state.design.look.tiled else self.map.radius

    def _move(self, gesture: str, points: list[list[float]], done: bool) -> None:
        design, paint = self._state.design, self._paint
        if paint is None:
            return
        if gesture not in self._strokes:
            radius = self.map.radius * design.width
            self._strokes = {gesture: BrushStroke(presets.MAP_GRID, design.shape, radius)}
        stroke = self._strokes[gesture]
        for x, y in points[len(stroke.points) :]:
            stroke.move_to(x * design.width, y * design.height)
        self._state.edit(lambda start: paint(start, stroke), gesture=gesture, dragging=not done)
