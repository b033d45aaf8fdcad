"""The page's state, which decides the picture, and the edits that several panels make."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np

from afbfapp.pages.design import presets
from afbfapp.pages.design.maps import KINDS, PATCH_NAMES, Maps
from afbfapp.pages.design.reference import Reference
from afbfapp.pages.design.settings import (
    MAP_OUTER_SCALE,
    MAP_SCALE,
    Look,
    Turn,
    View,
    Warp,
    segments,
)
from afbfcore import Acquisition, Field, InputError, Simulator
from afbfcore._types import Shape
from afbfcore.model import whole_number
from afbfcore.schema import Choice, Schema, Switch, Whole, setting
from afbfcore.simulation import Method, stretched

Mode = Literal["Sketch", "Paint", "Patchwork", "Warp", "Morph"]
SKETCH, PAINT, PATCHWORK, WARP, MORPH = get_args(Mode)

_ENGINES = {"auto": "Automatic", "spectral": "Spectral split", "turning-bands": "Turning bands"}
_side = partial(Whole, unit="px", least=32, most=4096, step=64)
_slider = partial(Whole, least=0, slider=True)


@dataclass(frozen=True)
class Design(Schema):
    """A field to draw, and how.

    A patchwork uses all the ``fields``, a morph the first two, and other modes the first.
    The ``acquisition`` is the first one's.
    """

    fields: tuple[Field, ...] = presets.PATCH_MODELS
    turns: tuple[Turn, ...] = (Turn(),) * len(PATCH_NAMES)
    reference: Reference | None = None
    acquisition: Acquisition = Acquisition()  # noqa: RUF009
    maps: Maps = presets.maps("Vortex")  # noqa: RUF009
    look: Look = Look()  # noqa: RUF009
    warp: Warp = Warp()  # noqa: RUF009
    view: View = View()  # noqa: RUF009
    mode: Mode = setting(SKETCH, segments("Mode", Mode))
    selected: int = setting(0, Whole("Model", least=0, most=len(PATCH_NAMES) - 1))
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
        vars(self)["selected"] = min(self.selected, self.model_count - 1)
        if self.seamless and self.method == "turning-bands":
            raise InputError(
                "Turning bands cannot make a seamless tile. In Sketch, under Picture, choose "
                "another engine or turn the tile off."
            )
        Simulator(self.shape, seed=self.seed, method=self.method, seamless=self.seamless)
        if self.seamless and self.mode in (PATCHWORK, WARP):
            raise InputError(f"A {self.mode.lower()} cannot be seamless: turn that off in Picture.")

    @property
    def shape(self) -> Shape:
        return self.height, self.width

    @property
    def model_count(self) -> int:
        """How many of the ``fields`` this mode draws."""
        return {PATCHWORK: len(PATCH_NAMES), MORPH: 2}.get(self.mode, 1)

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

    @property
    def shown_reference(self) -> Reference | None:
        return self.reference if self.mode == SKETCH else None

    @property
    def angle(self) -> int:
        """How far the chosen part of the field being edited has been turned, in degrees."""
        return getattr(self.turns[self.selected], self.view.turned)

    def bare(self) -> Design:
        """Without what changes no pixel."""
        return replace(self, look=Design.look, view=Design.view, reference=None)

    def full_maps(self) -> dict[str, Any]:
        """What was painted in this mode, at the picture's size."""
        names = [name for name in KINDS if (name == "labels") == (self.mode == PATCHWORK)]
        return {k: stretched(getattr(self.maps, k), self.shape, kind=KINDS[k]) for k in names}

    def with_field(self, field: Field | None = None, **changes: Any) -> Design:
        """With another field in place of the one being edited, or with changes to that one."""
        new = field or replace(self.field, **changes)
        fields = self._with_selected(self.fields, new)
        # A morph jumps to the end that was changed, or the change might not show.
        return replace(self, fields=fields, frame=self._end_frame(self.selected))

    def with_model(self, field: Field, acquisition: Acquisition | None = None) -> Design:
        """A fresh start from this model, in a mode that shows it."""
        mode = SKETCH if self.mode == PAINT else self.mode
        turns = self._with_selected(self.turns, Turn())
        seen = self.acquisition if self.selected else acquisition or Acquisition()
        return replace(self, mode=mode, turns=turns, acquisition=seen).with_field(field)

    def with_map(self, name: str, values: np.ndarray) -> Design:
        return replace(self, maps=replace(self.maps, **{name: values.astype(np.float32)}))

    def with_frames(self, frames: int) -> Design:
        frame = round(self.frame * (frames - 1) / (self.frames - 1))
        return replace(self, frames=frames, frame=frame)

    def turned(self, degrees: int) -> Design:
        angle, part = np.radians(degrees - self.angle), self.view.turned
        turn = replace(self.turns[self.selected], **{part: degrees})
        design = replace(self, turns=self._with_selected(self.turns, turn))
        if part == "field":
            return design.with_field(self.field.rotated(angle))
        return design.with_field(**{part: getattr(self.field, part).shifted(angle)})

    def in_mode(self, mode: Mode) -> Design:
        design = replace(self, mode=mode)
        return design.selecting(design.selected) if mode == MORPH else design

    def selecting(self, index: int) -> Design:
        """Edit another field."""
        return replace(self, selected=index, frame=self._end_frame(index))

    def _with_selected(self, items: tuple[Any, ...], new: Any) -> tuple[Any, ...]:
        return tuple(new if k == self.selected else old for k, old in enumerate(items))

    def _end_frame(self, index: int) -> int:
        return self.frames - 1 if index else 0
