"""The design file: all that decides a picture, alone or inside a PNG or a TIFF.

Unlike a model file it keeps angles in radians, since rounding them to degrees could move a pixel.
"""

from __future__ import annotations

import base64
import binascii
import dataclasses
import zlib
from typing import Annotated, Any

import numpy as np

from afbfapp.pages.design import presets
from afbfapp.pages.design.formula import Formula
from afbfapp.pages.design.maps import KINDS, MAP_GRID, PATCH_NAMES, PATTERNS, Ground, Maps
from afbfapp.pages.design.settings import Turn
from afbfapp.pages.design.state import Design
from afbfcore import Acquisition, Blur, Field, InputError, Modulation
from afbfcore._types import FloatArray
from afbfcore.io import documents, identify, images, plain, sources
from afbfcore.model import AngularFunction, Custom, angular

_MOST_BYTES = 16_000_000  # four maps of pure noise take under 6 MB
_MOST_VALUES, _MOST_GAINS = 2048, 16  # far more would take hours to draw
_PAINT = np.dtype("<f4")
_KIND_NAMES = {kind: name for name, kind in angular.KINDS.items()}


def encode_design(design: Design, **notes: str) -> bytes:
    """All of a design but its ``reference``."""
    models = zip(design.fields, design.turns, strict=True)
    document = _DesignFile.of(
        settings=design.to_dict(),
        models=[_stored_model(field, turn) for field, turn in models],
        acquisition=dataclasses.asdict(design.acquisition),
        maps={name: _stored_map(name, getattr(design.maps, name)) for name in KINDS},
        **notes,
    )
    return document.encode().encode()


def read_design(source: sources.Source) -> Design:
    """The design in a design file, or in a picture that carries one."""
    name = sources.source_name(source)
    if identify(source) == "image" and not (source := images.embedded_document(source)):
        raise InputError(
            f"{name} is a picture with no design in it. To sketch from it, open it on the Analyze "
            "page and press “Open in Design”."
        )
    with sources.open_source(source, name, limit=_MOST_BYTES, kinds=["design"]) as stream:
        return _DesignFile.parse(stream.read()).design()


def with_design(picture: bytes, design: Design, **notes: str) -> bytes:
    """A PNG or a TIFF that carries its design. Another kind of image stays as it is."""
    return images.with_document(picture, encode_design(design, **notes))


def _stored_model(field: Field, turn: Turn) -> dict[str, Any]:
    modulation = field.modulation and {
        "wavelengths": field.modulation.wavelengths,
        "gains": [*map(_stored_function, field.modulation.gains)],
    }
    return {
        **{name: _stored_function(getattr(field, name)) for name in ("hurst", "topothesy")},
        **{name: getattr(field, name) for name in ("scale", "outer_scale", "order")},
        "modulation": modulation,
        "turned": turn,
    }


def _stored_function(function: AngularFunction) -> dict[str, Any]:
    if type(function) in _KIND_NAMES:
        return {"kind": _KIND_NAMES[type(function)], "arguments": plain(vars(function))}
    if not (isinstance(function, Custom) and isinstance(function.function, Formula)):
        raise InputError(
            "A function that came from the notebook cannot be saved. On its card, type it as a "
            "formula or choose Steps."
        )
    moved = {"shift": function.shift, "factor": function.factor}
    return {"kind": "formula", "text": function.function.text, "arguments": moved}


def _stored_map(name: str, values: np.ndarray) -> dict[str, Any]:
    """The ground that shows most, and the paint on it, which is NaN where there is none."""
    flat = Ground(float(values[0, 0]))
    showing = {flat: values == flat.base}
    for preset, grounds in presets.GROUNDS.items():
        showing[grounds[name]] = values == getattr(presets.maps(preset), name)
    ground = max(showing, key=lambda one: np.count_nonzero(showing[one]))
    if showing[ground].all():
        return ground._asdict()
    paint = np.where(showing[ground], np.nan, values).astype(_PAINT)
    return ground._asdict() | {"paint": base64.b64encode(zlib.compress(paint.data, 1)).decode()}


def _among(names: Any) -> Any:
    return documents.checked(lambda name: name in names, f"be one of {', '.join(names)}")


_Values = Annotated[documents.Numbers, documents.at_most(_MOST_VALUES, "values in one function")]


class _Function(documents.Part):
    kind: Annotated[str, _among([*angular.KINDS, "formula"])]
    text: str = ""
    arguments: dict[str, _Values]

    def function(self) -> AngularFunction:
        try:
            if self.kind != "formula":
                return angular.KINDS[self.kind](**self.arguments)
            moved = {name: float(value) for name, value in self.arguments.items()}
            return Custom(Formula(self.text), **moved)
        except TypeError:
            given = ", ".join(self.arguments) or "nothing"
            raise InputError(f'A "{self.kind}" function is not made of {given:.60}.') from None


class _Modulation(documents.Part):
    wavelengths: _Values
    gains: Annotated[list[_Function], documents.at_most(_MOST_GAINS, "gains")]


class _Model(documents.Part):
    hurst: _Function
    topothesy: _Function
    scale: documents.Number
    outer_scale: documents.Number | None
    order: documents.Whole
    modulation: _Modulation | None
    turned: documents.Stored[Turn]

    def field(self) -> Field:
        modulation = None
        if stored := self.modulation:
            modulation = Modulation(stored.wavelengths, [one.function() for one in stored.gains])
        functions = self.hurst.function(), self.topothesy.function()
        options: dict[str, Any] = {"outer_scale": self.outer_scale, "order": self.order}
        return Field(*functions, self.scale, modulation=modulation, **options)


class _Blur(documents.Part):
    xx: documents.Number
    yy: documents.Number
    xy: documents.Number


class _Acquisition(documents.Part):
    noise: documents.Number
    grain: documents.Number
    blur: _Blur


class _Map(documents.Part):
    base: documents.Number
    gain: documents.Number
    pattern: Annotated[str, _among(PATTERNS)]
    paint: str = ""

    def values(self) -> FloatArray:
        with np.errstate(over="ignore"):
            ground = Ground(self.base, self.gain, self.pattern).values()
        if not self.paint:
            return ground
        inflater = zlib.decompressobj()
        try:
            content = inflater.decompress(base64.b64decode(self.paint), ground.nbytes + 1)
        except (binascii.Error, zlib.error, ValueError):
            content = b""
        if len(content) != ground.nbytes or not inflater.eof:
            raise InputError("The paint on one of its maps is damaged.")
        paint = np.frombuffer(content, _PAINT).reshape(MAP_GRID)
        return np.where(np.isnan(paint), ground, paint)


class _Maps(documents.Part):
    hurst: _Map
    orientation: _Map
    strength: _Map
    labels: _Map


class _DesignFile(documents.Document):
    kind = "design"

    settings: dict[str, Any]
    models: Annotated[list[_Model], documents.at_most(len(PATCH_NAMES), "models")]
    acquisition: _Acquisition
    maps: _Maps
    opens_in: str = "Design"

    def design(self) -> Design:
        if len(self.models) != len(PATCH_NAMES):
            raise InputError(f"It must hold {len(PATCH_NAMES)} models, not {len(self.models)}.")
        seen = self.acquisition
        return dataclasses.replace(
            Design.from_dict(self.settings),
            fields=tuple(model.field() for model in self.models),
            turns=tuple(model.turned for model in self.models),
            acquisition=Acquisition(seen.noise, seen.grain, Blur(**seen.blur.given())),
            maps=Maps(**{name: stored.values() for name, stored in self.maps}),
        )
