"""Versioned JSON: one object that begins with ``"format"`` and ``"version"``."""

from __future__ import annotations

import difflib
import json
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from afbfcore._version import __version__
from afbfcore.errors import InputError
from afbfcore.io import limits
from afbfcore.io.text import decode_text, parse_number


def plain(value: Any) -> Any:
    """The same value in JSON's own types. NaN and infinities, which JSON lacks, become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def dump_document(kind: str, version: int, body: Mapping[str, Any]) -> str:
    """Strict JSON for ``body``, under the name and version of its format.

    >>> parse_document(dump_document("afbf-note", 1, {"size": np.int64(3)}), "afbf-note", 1)
    {'format': 'afbf-note', 'version': 1, 'size': 3}
    """
    document = {"format": kind, "version": version, **plain(body)}
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def parse_document(data: bytes | str, kind: str, newest_version: int) -> dict[str, Any]:
    """The object in ``data``, ``"format"`` and ``"version"`` included, once both are checked."""
    return check_document(parse_json(data), kind, newest_version)


def parse_json(data: bytes | str) -> Any:
    """JSON in any usual encoding. Errors name the line."""
    limits.check_bytes(len(data), limits.MAX_DOCUMENT_BYTES)
    text = data.lstrip("\ufeff") if isinstance(data, str) else decode_text(bytes(data))
    if not text.strip():
        raise InputError("The file is empty.")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        if error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated"):
            raise InputError(f"It is cut off at line {error.lineno}.") from None
        around = text[max(error.pos - 8, 0) : error.pos + 3]
        has_comma = any(
            a.isdigit() and b == "," and c.isdigit()
            for a, b, c in zip(around, around[1:], around[2:], strict=False)
        )
        hint = " Write numbers with a decimal point, not a comma." if has_comma else ""
        raise InputError(
            f"It is not valid JSON: line {error.lineno}, column {error.colno}: {error.msg}.{hint}"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("It is nested too deeply, or holds a number that is too long.") from None


def check_document(document: Any, kind: str, newest_version: int) -> dict[str, Any]:
    """Check the name and version of a document that is already parsed."""
    if not isinstance(document, dict):
        raise InputError(f'It is not an "{kind}" file: it does not hold a JSON object.')
    header = ("format", "version")
    document = {
        _folded(key) if _folded(key) in header else key: value for key, value in document.items()
    }
    if "format" not in document:
        raise InputError(f'It is not an "{kind}" file: it has no "format" key.')
    if _folded(document["format"]) != _folded(kind):
        raise InputError(f'Its format is "{document["format"]!s:.60}", but "{kind}" is needed.')
    version = document.get("version")
    if isinstance(version, str):
        version = parse_number(version)
    if isinstance(version, float) and version.is_integer():
        version = int(version)
    if type(version) is not int or version < 1:
        raise InputError(
            f'Its "version" must be a whole number from 1, not {document.get("version")!r:.60}.'
        )
    if version > newest_version:
        raise InputError(
            f'It is version {version} of the "{kind}" format, and AFBF Studio {__version__} reads '
            f"up to version {newest_version}. Update AFBF Studio to open it."
        )
    return document | {"format": kind, "version": version}


def check_keys(
    entries: Any, known: Collection[str], where: str, *, required: Collection[str] = ()
) -> dict[str, Any]:
    """The entries under their ``known`` spelling. An unknown or missing key is named.

    Letter case does not matter, nor does a space or a hyphen in place of an underscore.

    >>> check_keys({"Outer scale": 4}, ["scale", "outer_scale"], "the field")
    {'outer_scale': 4}
    """
    if not isinstance(entries, Mapping):
        raise InputError(f"Expected keys and values for {where}, but found {entries!r:.60}.")
    spelling = {_folded(key): key for key in known}
    checked = {}
    for key, value in entries.items():
        if _folded(key) not in spelling:
            close = difflib.get_close_matches(_folded(key), spelling, n=1)
            advice = (
                f'Did you mean "{spelling[close[0]]}"?'
                if close
                else f"The keys are {', '.join(known)}."
            )
            raise InputError(f'Unknown key "{key!s:.60}" in {where}. {advice}')
        if spelling[_folded(key)] in checked:
            raise InputError(f'The key "{key}" appears twice in {where}.')
        checked[spelling[_folded(key)]] = value
    for key in required:
        if key not in checked:
            raise InputError(f'The key "{key}" is missing from {where}.')
    return checked


def _folded(key: object) -> str:
    return str(key).strip().casefold().replace(" ", "_").replace("-", "_")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise InputError(f'The key "{key:.60}" appears twice.')
        entries[key] = value
    return entries
