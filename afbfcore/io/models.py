"""Model files: a field and its acquisition as versioned JSON, with angles in degrees."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import os
from typing import Annotated, Any, NamedTuple

import numpy as np
import pydantic

from afbfcore._shown import shown_tuple
from afbfcore.errors import InputError
from afbfcore.io import limits
from afbfcore.io.atomic import write_file
from afbfcore.io.documents import (
    Converted,
    Document,
    Number,
    Numbers,
    Part,
    Whole,
    check_header,
    number,
    numbers,
    parse_json,
)
from afbfcore.io.sources import Source, open_source
from afbfcore.io.text import folded_key
from afbfcore.model import Acquisition, Blur, Field, Modulation
from afbfcore.model.angular import ANGLE_ARGUMENTS, KINDS, AngularFunction, Steps
from afbfcore.model.checks import one_of

_KIND_NAMES = {kind: name for name, kind in KINDS.items()}


@shown_tuple
class Model(NamedTuple):
    """What a model file holds. An acquisition that changes nothing stands for none."""

    field: Field
    acquisition: Acquisition


def save_model(
    path: str | os.PathLike[str], field: Field, *, acquisition: Acquisition | None = None
) -> None:
    """Write a model file, whole or not at all.

    Parameters
    ----------
    path
        The JSON file to write.
    field, acquisition
        The field, whose functions cannot be Python callables, and its noise, grain and blur.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "model.json"
    >>> save_model(path, Field([0.2, 0.6]), acquisition=Acquisition(noise=0.1))
    >>> model = load_model(path)
    >>> model.field.hurst_index, model.acquisition.noise
    (0.2, 0.1)
    """
    write_file(path, encode_model(field, acquisition))


def load_model(source: Source, *, name: str | None = None) -> Model:
    """Read a model file, or the fitted model in a result that ``afbf analyze --json`` saved.

    Parameters
    ----------
    source, name
        A path or the bytes of a file, and what to call it in messages.

    Returns
    -------
    Model
        Its ``field`` and ``acquisition``.

    Examples
    --------
    >>> load_model(b'{"format": "afbf-model", "version": 1, "hurst": 0.3}').field == Field(0.3)
    True
    """
    limit = limits.MAX_DOCUMENT_BYTES
    with open_source(source, name, limit=limit, kinds=["model", "analysis"]) as stream:
        document = parse_json(stream.read())
        if isinstance(document, dict) and isinstance(document.get("model"), dict):
            if "format" in document:
                check_header(document, "analysis")
            document = document["model"]
        return model_from_dict(document)


def encode_model(field: Field, acquisition: Acquisition | None = None) -> str:
    return _document(field, acquisition).encode()


def model_to_dict(field: Field, acquisition: Acquisition | None = None) -> dict[str, Any]:
    return _document(field, acquisition).to_dict()


def model_from_dict(document: Any) -> Model:
    stored = _ModelFile.from_dict(document, "the model")
    arguments = stored.given("format", "version", "acquisition")
    if stored.modulation:
        arguments["modulation"] = Modulation(**stored.modulation.given())
    seen = stored.acquisition.given() if stored.acquisition else {}
    return Model(Field(**arguments), Acquisition(**seen))


def _document(field: Field, acquisition: Acquisition | None) -> _ModelFile:
    modulation = field.modulation
    gains = list(modulation.gains) if modulation else []
    for function in field.hurst, field.topothesy, *gains:
        if type(function) not in _KIND_NAMES:
            raise InputError(
                "A Python callable cannot be saved. Sample it first, as in Steps(function(angles))."
            )
    return _ModelFile.of(
        hurst=field.hurst,
        topothesy=field.topothesy,
        scale=field.scale,
        outer_scale=field.outer_scale or None,
        order=field.order or None,
        modulation=modulation and _Modulation(wavelengths=modulation.wavelengths, gains=gains),
        acquisition=dataclasses.asdict(acquisition) if acquisition else None,
    )


def _function_to_dict(function: AngularFunction) -> dict[str, Any]:
    arguments = function._arguments()
    for key in ANGLE_ARGUMENTS & arguments.keys():
        arguments[key] = np.degrees(arguments[key]).round(12).tolist()
    return {"kind": _KIND_NAMES[type(function)], **arguments}


def _function_from(value: Any) -> AngularFunction:
    if not isinstance(value, dict):  # shorthand: a constant, or equal steps
        return Steps(numbers(value))
    name = next((item for key, item in value.items() if folded_key(key) == "kind"), "steps")
    name = str(name).strip().lower()
    one_of(name, "The kind", tuple(KINDS))
    arguments = _declaration(name).model_validate(value).given("kind")
    for key in ANGLE_ARGUMENTS & arguments.keys():
        arguments[key] = np.radians(arguments[key])
    return KINDS[name](**arguments)


@functools.cache
def _declaration(kind: str) -> type[Part]:
    """The keys of a kind of function, which are the arguments of its class."""
    keys: dict[str, Any] = {
        key: (Numbers, ... if parameter.default is parameter.empty else None)
        for key, parameter in inspect.signature(KINDS[kind]).parameters.items()
    }
    return pydantic.create_model(kind, __base__=_Typed, kind=(str, kind), **keys)


def _blur_from(value: Any) -> Blur:
    if not isinstance(value, dict):  # shorthand: a standard deviation
        return Acquisition(blur=number(value)).blur
    return Blur(**_Blur.model_validate(value).given())


_Function = Annotated[AngularFunction, Converted(_function_from, _function_to_dict)]


class _Typed(Part):
    """Part of a file that people type. What they leave out takes the default of its class."""

    null_is_absent = True


class _Modulation(_Typed):
    wavelengths: Numbers
    gains: list[_Function]


class _Blur(_Typed):
    xx: Number | None = None
    yy: Number | None = None
    xy: Number | None = None


class StoredAcquisition(_Typed):
    noise: Number | None = None
    grain: Number | None = None
    blur: Annotated[Blur, Converted(_blur_from, dataclasses.asdict)] | None = None


class _ModelFile(Document, _Typed):
    kind = "model"

    hurst: _Function
    topothesy: _Function | None = None
    scale: Number | None = None
    outer_scale: Number | None = None
    order: Whole | None = None
    modulation: _Modulation | None = None
    acquisition: StoredAcquisition | None = None
