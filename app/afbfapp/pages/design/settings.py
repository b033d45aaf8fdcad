"""The groups of settings that a design holds."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np

from afbfcore import Field, Ripple, Settings, Swirl
from afbfcore.estimation import MethodName
from afbfcore.schema import Choice, Number, Schema, Switch, Whole, declared, setting, worded

Style = Literal["Levels", "Relief", "Threshold", "Laplacian"]
WarpKind = Literal["Swirl", "Ripple", "Affine"]
NamedKind = Literal["Fractional Brownian", "Elementary", "Oriented"]

_COLOUR_MAPS = ("gray", "bone", "copper", "pink", "cividis", "viridis", "magma", "terrain", "ocean")
_TURNED = {"field": "Rotate (°)", "hurst": "Shift β (°)", "topothesy": "Shift τ (°)"}
_FIT: dict[str, Any] = declared(Settings)


def term(name: str, **options: Any) -> Number:
    """A term of the fit, under the same words. In a design none is automatic, and 0 is none."""
    words = {key: getattr(_FIT[name], key) for key in ("label", "unit", "help", "may_be_infinite")}
    return Number(**words | options, least=0)


def finite_length(length: float) -> float | None:
    return length if 0 < length < math.inf else None


def slider(default: float, label: str, least: float, most: float, **options: Any) -> Any:
    """A setting with a slider. It holds whole numbers unless it has a ``step``."""
    kind = Number if "step" in options else Whole
    return setting(default, kind(label, least=least, most=most, slider=True, **options))


def segments(label: str, literal: Any) -> Choice:
    return Choice(label, {name: name for name in get_args(literal)}, segmented=True)


ANGLE = Whole(
    "", help="Degrees, counter-clockwise", noun="The angle", least=-90, most=90, slider=True
)
_scale = partial(Number, unit="px", noun="The scale", above=0)
RESTATED_SCALE = _scale("Restate τ at ℓ", help="The same texture, with τ stated at another length")
SCALE = _scale("Change ℓ alone", help="Another texture: the same numbers at another length")
MAP_SCALE = _scale("Scale ℓ", help="The length at which the contrast is even")
MAP_OUTER_SCALE = term(
    "outer_scale", help="A short one keeps a jump in a map from showing in brightness; inf for none"
)


@dataclass(frozen=True)
class Look(Schema):
    """How the picture is shown. It changes no value."""

    colours: str = setting("gray", Choice("Colour map", worded(_COLOUR_MAPS)))
    style: Style = setting("Levels", segments("Style", Style))
    light: int = slider(135, "Light from", 0, 360, unit="°", noun="The light's direction")
    steepness: float = slider(1.0, "Steepness", 0.1, 3, step=0.1)
    cover: float = slider(0.5, "Cover", 0.02, 0.98, step=0.01, help="The share that is white")
    laplacian: float = slider(3.0, "Spot size", 0.5, 16, step=0.5, unit="px")
    tiled: bool = setting(False, Switch("Show 2 × 2 copies", help="To check the joins"))


@dataclass(frozen=True)
class Warp(Schema):
    """A map of the plane. Each kind's settings are a group."""

    kind: WarpKind = setting("Swirl", segments("Kind", WarpKind))
    twist: int = slider(
        120, "Twist", -360, 360, unit="°", help="The turn at the centre", group="Swirl"
    )
    radius: int = slider(200, "Radius", 20, 1000, unit="px", group="Swirl")
    amplitude: int = slider(14, "Amplitude", 0, 60, unit="px", group="Ripple")
    wavelength: int = slider(170, "Wavelength", 30, 1000, unit="px", group="Ripple")
    stretch: float = slider(2.0, "Stretch along x", 0.2, 8, step=0.1, group="Affine")
    shear: float = slider(0.5, "Shear", -3, 3, step=0.1, group="Affine")

    def mapping(self) -> Swirl | Ripple | list[list[float]]:
        if self.kind == "Swirl":
            return Swirl(float(np.radians(self.twist)), self.radius)
        if self.kind == "Ripple":
            return Ripple(self.amplitude, self.wavelength)
        return [[1 / self.stretch, -self.shear / self.stretch], [0, 1]]


@dataclass(frozen=True)
class Turn(Schema):
    """Where the sliders that turn a model stand. The model itself is turned already."""

    field: int = setting(0, ANGLE)
    hurst: int = setting(0, ANGLE)
    topothesy: int = setting(0, ANGLE)


@dataclass(frozen=True)
class NamedField(Schema):
    """One of the classic models."""

    kind: NamedKind = setting("Fractional Brownian", segments("Kind", NamedKind))
    hurst: float = setting(
        0.5,
        Number(
            "Hurst index", help="Between 0 (rough) and 1 (smooth)", above=0, most=0.99, step=0.05
        ),
    )
    arc: float = setting(
        45.0,
        Number(
            "Arc", unit="°", help="The width of the arc on which τ is 1", above=0, most=180, step=5
        ),
    )
    direction: float = setting(
        0.0, Number("Direction", unit="°", help="Where it varies most; stripes run across", step=5)
    )
    strength: float = setting(
        0.6, Number("Strength", help="Of the anisotropy, from 0 to 1", step=0.1)
    )

    def field(self) -> Field:
        angle = np.radians(self.direction)
        if self.kind == "Elementary":
            return Field.elementary(self.hurst, np.radians(self.arc), angle, scale=8)
        if self.kind == "Oriented":
            return Field.oriented(self.hurst, angle + np.pi / 2, self.strength, scale=8)
        return Field.fractional_brownian(self.hurst, scale=8)


@dataclass(frozen=True)
class View(Schema):
    """What the panels are set to. It changes no picture.

    ``gain`` is the gain of a modulation that the topothesy's card edits, or −1 for τ itself.
    """

    gain: int = setting(-1, Whole("Gain", least=-1))
    named: NamedField = NamedField()
    turned: str = setting(
        "field", Choice("", _TURNED, help="Turn the whole field, or one function alone")
    )
    recovering: bool = setting(
        False,
        Switch("Recover", help="Lay what the estimators find in this picture over the sketch"),
    )
    method: MethodName = setting(Settings().method, replace(_FIT["method"], segmented=False))
    same_greys: bool = setting(
        True, Switch("Same grey scale", help="Off, each of the two pictures fills the grey scale")
    )
