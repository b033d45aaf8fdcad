"""A library of references as versioned JSON, pictures included."""

from __future__ import annotations

import base64
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from afbfcore.collection.conditions import Conditions
from afbfcore.collection.papers.library import MOST_REFERENCES, Library
from afbfcore.collection.papers.reference import METRICS, Reference
from afbfcore.errors import Caution, InputError
from afbfcore.io import limits
from afbfcore.io.atomic import write_file
from afbfcore.io.documents import check_keys, dump_document, parse_document
from afbfcore.io.models import model_from_dict, model_to_dict
from afbfcore.io.sources import Source, decoding, open_source
from afbfcore.model.checks import finite_number, whole_number

FORMAT, VERSION = "afbf-library", 1
_NAMES = ("name", "file", "sheet")


def save_library(path: str | os.PathLike[str], library: Library) -> None:
    """Write a library in one file, which needs none of the images that it was built from."""
    write_file(path, encode_library(library))


def encode_library(library: Library) -> str:
    body = {
        "conditions": library.conditions.to_dict(),
        "thresholds": library.thresholds,
        "warnings": {warning.code: str(warning) for warning in library.warnings},
        "references": [_reference_to_dict(reference) for reference in library.references],
    }
    text = dump_document(FORMAT, VERSION, body)
    limits.check_bytes(len(text), limits.MAX_DOCUMENT_BYTES, "The library")
    return text


def load_library(source: Source, *, name: str | None = None) -> Library:
    """Read what `save_library` wrote, from its path or its bytes."""
    needed = ["format", "version", "conditions", "references"]
    with open_source(source, name, limit=limits.MAX_DOCUMENT_BYTES) as stream, decoding("library"):
        document = parse_document(stream.read(), FORMAT, VERSION)
        known = [*needed, "thresholds", "warnings"]
        entries = check_keys(document, known, "the library", required=needed)
        listed, warnings = entries["references"], entries.get("warnings", {})
        if not isinstance(listed, list) or not isinstance(warnings, dict):
            raise InputError('"references" must be a list, and "warnings" keys and values.')
        limits.check_count(len(listed), MOST_REFERENCES, "references")
        return Library(
            tuple(_reference_from(one, f"reference {n}") for n, one in enumerate(listed, 1)),
            Conditions.from_dict(entries["conditions"]),
            check_keys(entries.get("thresholds", {}), METRICS, '"thresholds"'),
            tuple(Caution(str(text), code) for code, text in warnings.items()),
        )


def _reference_to_dict(reference: Reference) -> dict[str, Any]:
    entries = {key: getattr(reference, key) for key in _NAMES} | {
        "apparent_h": reference.hurst,
        "topothesy_index": reference.index,
        "model": model_to_dict(reference.field, reference.acquisition),
    }
    if reference.picture is not None:
        grey = base64.b64encode(reference.picture.tobytes()).decode()
        entries["picture"] = {"width": reference.picture.shape[1], "grey": grey}
    return entries


def _reference_from(document: Any, where: str) -> Reference:
    needed = [*_NAMES, "apparent_h", "topothesy_index", "model"]
    entries = check_keys(document, [*needed, "picture"], where, required=needed)
    if not all(isinstance(entries[key], str) for key in _NAMES):
        raise InputError(f"The name, file and sheet of {where} must be text.")
    return Reference(
        finite_number(entries["apparent_h"], f'"apparent_h" of {where}'),
        finite_number(entries["topothesy_index"], f'"topothesy_index" of {where}'),
        *model_from_dict(entries["model"]),
        **{key: entries[key] for key in _NAMES},
        picture=_picture_from(entries["picture"], where) if "picture" in entries else None,
    )


def _picture_from(document: Any, where: str) -> NDArray[np.uint8]:
    keys = ["width", "grey"]
    entries = check_keys(document, keys, f"the picture of {where}", required=keys)
    width = whole_number(entries["width"], f"The width of the picture of {where}", least=1)
    try:
        grey = np.frombuffer(base64.b64decode(entries["grey"], validate=True), np.uint8)
        return grey.reshape(max(len(grey) // width, 1), width)
    except (TypeError, ValueError):
        raise InputError(f"The picture of {where} is damaged.") from None
