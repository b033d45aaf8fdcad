"""Model files: a field and its acquisition as versioned JSON, with angles in degrees."""

from __future__ import annotations

import dataclasses
import inspect
import os
from typing import Any, NamedTuple

import numpy as np

from afbfcore.errors import InputError
from afbfcore.io import limits
from afbfcore.io.atomic import write_file
from afbfcore.io.documents import check_document, check_keys, dump_document, parse_json
from afbfcore.io.sources import Source, open_source
from afbfcore.io.text import may_be_grouped, parse_number
from afbfcore.model import Acquisition, Blur, Field, Modulation
from afbfcore.model.angular import ANGLE_ARGUMENTS, KINDS, AngularFunction, Steps
from afbfcore.model.checks import finite_array, one_of

FORMAT, VERSION = "afbf-model", 1
_FIELD_KEYS = [field.name for field in dataclasses.fields(Field)]
_KIND_NAMES = {kind: name for name, kind in KINDS.items()}


class Model(NamedTuple):
    """What a model file holds. An acquisition that changes nothing stands for none."""

    field: Field
    acquisition: Acquisition


def save_model(
    path: str | os.PathLike[str], field: Field, *, acquisition: Acquisition | None = None
) -> None:
    """Write a model file, whole or not at all.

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
    """Read a model file, from its path or its bytes, as ``.field`` and ``.acquisition``.

    A result saved by ``afbf analyze --json`` will do too: its fitted model is read.
    """
    with open_source(source, name, limit=limits.MAX_DOCUMENT_BYTES) as stream:
        document = parse_json(stream.read())
        if isinstance(document, dict) and isinstance(document.get("model"), dict):
            document = document["model"]
        return model_from_dict(document)


def encode_model(field: Field, acquisition: Acquisition | None = None) -> str:
    return dump_document(FORMAT, VERSION, model_to_dict(field, acquisition))


def model_to_dict(field: Field, acquisition: Acquisition | None = None) -> dict[str, Any]:
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "hurst": _function_to_dict(field.hurst),
        "topothesy": _function_to_dict(field.topothesy),
        "scale": field.scale,
    }
    if field.outer_scale:
        document["outer_scale"] = field.outer_scale
    if field.order:
        document["order"] = field.order
    if field.modulation:
        document["modulation"] = {
            "wavelengths": list(field.modulation.wavelengths),
            "gains": [_function_to_dict(gain) for gain in field.modulation.gains],
        }
    if acquisition:
        document["acquisition"] = dataclasses.asdict(acquisition)
    return document


def model_from_dict(document: Any) -> Model:
    entries = _entries(
        check_document(document, FORMAT, VERSION),
        ["format", "version", "acquisition", *_FIELD_KEYS],
        "the model",
        required=["hurst"],
    )
    arguments = {key: value for key, value in entries.items() if key in _FIELD_KEYS}
    for key, value in arguments.items():
        if key in ("hurst", "topothesy"):
            arguments[key] = _function_from(value, key)
        elif key == "modulation":
            arguments[key] = _modulation_from(value)
        else:
            number = _numbers(value, key)
            arguments[key] = int(number) if key == "order" and number in (0, 1, 2) else number
    return Model(Field(**arguments), _acquisition_from(entries.get("acquisition", {})))


def _function_to_dict(function: AngularFunction) -> dict[str, Any]:
    if type(function) not in _KIND_NAMES:
        raise InputError(
            "A Python callable cannot be saved. Sample it first, as in Steps(function(angles))."
        )
    arguments = function._arguments()
    for key in ANGLE_ARGUMENTS & arguments.keys():
        arguments[key] = np.degrees(arguments[key]).round(12).tolist()
    return {"kind": _KIND_NAMES[type(function)], **arguments}


def _function_from(value: Any, where: str) -> AngularFunction:
    if not isinstance(value, dict):  # shorthand: a constant, or equal steps
        return Steps(_numbers(value, where))
    name = next((item for key, item in value.items() if key.strip().lower() == "kind"), "steps")
    name = str(name).strip().lower()
    one_of(name, f'The kind of "{where}"', tuple(KINDS))
    parameters = inspect.signature(KINDS[name]).parameters
    required = [key for key, item in parameters.items() if item.default is item.empty]
    entries = _entries(value, ["kind", *parameters], f'"{where}"', required=required)
    arguments = {key: _numbers(item, key) for key, item in entries.items() if key != "kind"}
    for key in ANGLE_ARGUMENTS & arguments.keys():
        arguments[key] = np.radians(finite_array(arguments[key], f'"{key}"'))
    return KINDS[name](**arguments)


def _modulation_from(value: Any) -> Modulation:
    keys = ["wavelengths", "gains"]
    entries = _entries(value, keys, '"modulation"', required=keys)
    if not isinstance(entries["gains"], list):
        raise InputError('"gains" must be a list, with one function for each wavelength.')
    gains = [_function_from(gain, "gains") for gain in entries["gains"]]
    return Modulation(_numbers(entries["wavelengths"], "wavelengths"), gains)


def _acquisition_from(value: Any) -> Acquisition:
    entries = _entries(value, ["noise", "grain", "blur"], '"acquisition"')
    blur = entries.pop("blur", 0.0)
    if isinstance(blur, dict):
        moments = _entries(blur, ["xx", "yy", "xy"], '"blur"')
        blur = Blur(**{key: _numbers(item, key) for key, item in moments.items()})
    else:
        blur = _numbers(blur, "blur")
    return Acquisition(blur=blur, **{key: _numbers(item, key) for key, item in entries.items()})


def _entries(
    value: Any, known: list[str], where: str, *, required: list[str] | None = None
) -> dict[str, Any]:
    """The checked entries of an object, where null stands for a key left out."""
    given = {key: item for key, item in check_keys(value, known, where).items() if item is not None}
    return check_keys(given, known, where, required=required or ())


def _numbers(value: Any, key: str, *, nested: bool = False) -> Any:
    """A number or a list of them, which a person may have typed as text, with a decimal comma."""
    if isinstance(value, list) and not nested:
        return [_numbers(item, key, nested=True) for item in value]
    if isinstance(value, str) and "," in value and may_be_grouped(value):
        raise InputError(f'"{value}" in "{key}" is ambiguous: write it with a point, or no comma.')
    number = parse_number(value) if isinstance(value, str) else value
    if type(number) not in (int, float):
        raise InputError(f'"{key}" must hold numbers, not {value!r:.60}.')
    return number
