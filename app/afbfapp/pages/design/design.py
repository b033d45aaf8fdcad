"""All that decides the picture, as one immutable value. Undo steps through a list of these."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from afbfapp.pages.design import presets
from afbfcore import Acquisition, Field, InputError, Ripple, Simulator, Swirl
from afbfcore._types import FloatArray, IntArray, Shape
from afbfcore.model.checks import whole_number
from afbfcore.simulation.painting import MapKind, stretched
from afbfcore.simulation.simulator import Method

SKETCH, PAINT, PATCHWORK, WARP, MORPH = MODES = ("Sketch", "Paint", "Patchwork", "Warp", "Morph")
PATCH_NAMES = "ABCD"
SIDES = (32, 4096)


@dataclass(frozen=True)
class Look:
    """How the picture is shown. It changes no value."""

    colours: str = "gray"
    style: str = "Levels"
    light: int = 135
    steepness: float = 1.0
    cover: float = 0.5
    laplacian: float = 3.0
    tiled: bool = False


@dataclass(frozen=True)
class Warp:
    """Angles are in degrees, and lengths in pixels."""

    kind: str = "Swirl"
    twist: int = 120
    radius: int = 200
    amplitude: int = 14
    wavelength: int = 170
    stretch: float = 2.0
    shear: float = 0.5

    def mapping(self) -> Swirl | Ripple | list[list[float]]:
        if self.kind == "Swirl":
            return Swirl(float(np.radians(self.twist)), self.radius)
        if self.kind == "Ripple":
            return Ripple(self.amplitude, self.wavelength)
        return [[1 / self.stretch, -self.shear / self.stretch], [0, 1]]


@dataclass(frozen=True, eq=False)
class Design:
    """A patchwork uses all the ``fields``, a morph the first two, and other modes the selected."""

    fields: tuple[Field, ...] = presets.PATCH_MODELS
    selected: int = 0
    rotation: int = 0  # where the slider stands, in degrees: the fields are turned already
    acquisition: Acquisition = dataclasses.field(default_factory=Acquisition)
    mode: str = SKETCH
    width: int = 512
    height: int = 512
    seed: int = 1
    method: Method = "auto"
    seamless: bool = False
    look: Look = Look()
    warp: Warp = Warp()
    maps: Mapping[str, FloatArray] = dataclasses.field(
        default_factory=lambda: presets.maps("Vortex")
    )
    map_scale: float = 16.0
    map_outer_scale: float = 24.0
    labels: IntArray = dataclasses.field(default_factory=presets.patches)
    blend: int = 2
    frames: int = 30
    frame: int = 0

    def __post_init__(self) -> None:
        # Refused here, a bad setting never enters the history.
        for name, side in (("width", self.width), ("height", self.height)):
            whole_number(side, f"The picture's {name}", least=SIDES[0], most=SIDES[1])
        whole_number(self.frames, "The number of frames", least=2, most=120)
        Simulator(self.shape, seed=self.seed, method=self.method, seamless=self.seamless)
        Field(0.5, scale=self.map_scale, outer_scale=self.map_outer_scale or None)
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

    def full_maps(self) -> dict[str, Any]:
        """What was painted in this mode, at the picture's size."""
        if self.mode == PATCHWORK:
            return {"labels": stretched(self.labels, self.shape, kind="labels")}
        kinds: dict[str, MapKind]
        kinds = {"hurst": "values", "orientation": "orientations", "strength": "values"}
        return {key: stretched(self.maps[key], self.shape, kind=kinds[key]) for key in kinds}

    def with_(self, path: str, value: Any) -> Design:
        """A copy with one setting changed, such as "seed" or "field.scale"."""
        name, _, part = path.partition(".")
        if part:
            value = replace(getattr(self, name), **{part: value})
        if name == "field":
            fields = (value if k == self.selected else old for k, old in enumerate(self.fields))
            # A morph jumps to the end that was changed, or the change might not show.
            return replace(self, fields=tuple(fields), frame=self._end_frame(self.selected))
        return replace(self, **{name: value})

    def with_model(self, field: Field, acquisition: Acquisition | None = None) -> Design:
        """A fresh start from this model, in a mode that shows it."""
        mode = SKETCH if self.mode == PAINT else self.mode
        fresh = replace(self, mode=mode, rotation=0, acquisition=acquisition or Acquisition())
        return fresh.with_("field", field)

    def in_mode(self, mode: str) -> Design:
        if mode == MORPH:
            return replace(self, mode=mode).selecting(min(self.selected, 1))
        return replace(self, mode=mode)

    def selecting(self, index: int) -> Design:
        """Edit another field."""
        return replace(self, selected=index, rotation=0, frame=self._end_frame(index))

    def _end_frame(self, index: int) -> int:
        return self.frames - 1 if index else 0
