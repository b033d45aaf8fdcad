"""The page's state, which decides the picture, and the edits that several panels make."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np

from afbfapp.framework import replaced
from afbfapp.pages.design import presets
from afbfapp.pages.design.settings import MAP_OUTER_SCALE, MAP_SCALE, Look, View, Warp, segments
from afbfcore import Acquisition, Field, InputError, Simulator
from afbfcore._types import Shape
from afbfcore.model import whole_number
from afbfcore.schema import Choice, Schema, Switch, Whole, setting
from afbfcore.simulation import MapKind, Method, stretched

Mode = Literal["Sketch", "Paint", "Patchwork", "Warp", "Morph"]
SKETCH, PAINT, PATCHWORK, WARP, MORPH = get_args(Mode)
PATCH_NAMES = "ABCD"

_ENGINES = {"auto": "Automatic", "spectral": "Spectral split", "turning-bands": "Turning bands"}
_side = partial(Whole, unit="px", least=32, most=4096, step=64)
_slider = partial(Whole, least=0, slider=True)


@dataclass(frozen=True)
class Design(Schema):
    """A field to draw, and how.

    A patchwork uses all the ``fields``, a morph the first two, and other modes the selected.
    ``rotation`` is only where its slider stands: the fields are turned already.
    """

    fields: tuple[Field, ...] = presets.PATCH_MODELS
    selected: int = 0
    acquisition: Acquisition = Acquisition()  # noqa: RUF009
    maps: presets.Maps = presets.maps("Vortex")  # noqa: RUF009
    look: Look = Look()  # noqa: RUF009
    warp: Warp = Warp()  # noqa: RUF009
    view: View = View()  # noqa: RUF009
    mode: Mode = setting(SKETCH, segments("Mode", Mode))
    rotation: int = setting(
        0, _slider("", help="Degrees, counter-clockwise", noun="The angle", least=-90, most=90)
    )
    width: int = setting(512, _side("Width", noun="The picture's width"))
    height: int = setting(512, _side("Height", noun="The picture's height"))
    seed: int = setting(1, Whole("Seed", help="The same seed gives the same picture", least=0))
    method: Method = setting(
        "auto",
        Choice("Engine", _ENGINES, help="Automatic takes turning bands for very narrow steps"),
    )
    seamless: bool = setting(False, Switch("Seamless tile", help="Opposite edges join"))
    map_scale: float = setting(16.0, MAP_SCALE)
    map_outer_scale: float = setting(24.0, MAP_OUTER_SCALE)
    blend: int = setting(2, _slider("Seams", unit="px", help="How far patches blend", most=20))
    frames: int = setting(30, Whole("Frames", noun="The number of frames", least=2, most=120))
    frame: int = setting(0, _slider("Frame", help="From model A to model B", most=119))

    def __post_init__(self) -> None:
        # Refused here, a bad setting never enters the history.
        super().__post_init__()
        whole_number(self.frame, "The frame", least=0, most=self.frames - 1)
        Simulator(self.shape, seed=self.seed, method=self.method, seamless=self.seamless)
        if self.seamless and self.mode in (PATCHWORK, WARP):
            raise InputError(f"A {self.mode.lower()} cannot be seamless: turn that off in Picture.")

    @property
    def shape(self) -> Shape:
        return self.height, self.width

    @property
    def field(self) -> Field:
        """The one being edited."""
        return self.fields[self.selected]

    @property
    def morph_ends(self) -> tuple[Field, Field]:
        start, end = self.fields[:2]
        order = max(start.order, end.order)
        return replace(start, order=order), replace(end, order=order)

    @property
    def is_recovering(self) -> bool:
        return self.view.recovering and self.mode == SKETCH

    def bare(self) -> Design:
        """Without what changes no pixel."""
        return replace(self, look=Design.look, view=Design.view)

    def full_maps(self) -> dict[str, Any]:
        """What was painted in this mode, at the picture's size."""
        kinds: dict[str, MapKind]
        kinds = {"hurst": "values", "orientation": "orientations", "strength": "values"}
        if self.mode == PATCHWORK:
            kinds = {"labels": "labels"}
        return {k: stretched(getattr(self.maps, k), self.shape, kind=kinds[k]) for k in kinds}

    def with_field(self, field: Field | None = None, **changes: Any) -> Design:
        """With another field in place of the one being edited, or with changes to that one."""
        new = field or replace(self.field, **changes)
        fields = tuple(new if k == self.selected else old for k, old in enumerate(self.fields))
        # A morph jumps to the end that was changed, or the change might not show.
        return replace(self, fields=fields, frame=self._end_frame(self.selected))

    def with_model(self, field: Field, acquisition: Acquisition | None = None) -> Design:
        """A fresh start from this model, in a mode that shows it."""
        mode = SKETCH if self.mode == PAINT else self.mode
        fresh = replace(self, mode=mode, rotation=0, acquisition=acquisition or Acquisition())
        return fresh.with_field(field)

    def with_map(self, name: str, values: np.ndarray) -> Design:
        return replaced(self, f"maps.{name}", values.astype(getattr(self.maps, name).dtype))

    def with_frames(self, frames: int) -> Design:
        frame = round(self.frame * (frames - 1) / (self.frames - 1))
        return replace(self, frames=frames, frame=frame)

    def turned(self, degrees: int) -> Design:
        angle, part = np.radians(degrees - self.rotation), self.view.turned
        design = replace(self, rotation=degrees)
        if part == "field":
            return design.with_field(self.field.rotated(angle))
        return design.with_field(**{part: getattr(self.field, part).shifted(angle)})

    def in_mode(self, mode: Mode) -> Design:
        design = replace(self, mode=mode)
        return design.selecting(min(self.selected, 1)) if mode == MORPH else design

    def selecting(self, index: int) -> Design:
        """Edit another field."""
        return replace(self, selected=index, rotation=0, frame=self._end_frame(index))

    def _end_frame(self, index: int) -> int:
        return self.frames - 1 if index else 0
