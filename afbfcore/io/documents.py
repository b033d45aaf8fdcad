"""Stored documents: versioned JSON, declared as classes from which reading and writing follow."""

from __future__ import annotations

import contextlib
import difflib
import json
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self, TypeVar

import numpy as np
import pydantic
from pydantic_core import ErrorDetails, core_schema

from afbfcore._version import __version__
from afbfcore.errors import InputError
from afbfcore.io import limits
from afbfcore.io.formats import NOUNS, VERSIONS, StoredKind, format_name, header
from afbfcore.io.sources import Source, open_source
from afbfcore.io.text import decode_text, folded_key, may_be_grouped, parse_number

_T = TypeVar("_T")
_WHERE = "{where}"
# What was wanted, by the type of pydantic's error.
_WANTED = {
    "string_type": "be text",
    "bool_type": "be true or false",
    "dict_type": "hold keys and values",
    "list_type": "be a list",
    "tuple_type": "be a list",
    "too_long": "hold {max_length} values",
}


class Misfit(InputError):
    """A value that does not fit its declaration. Its place will stand for "{where}" in the text."""

    @classmethod
    def of(cls, value: Any, wanted: str) -> Self:
        return cls(f"{_WHERE} must {wanted}, not {value!r:.60}.")


class Part(pydantic.BaseModel):
    """A JSON object with declared keys.

    In a key, letter case does not matter, nor does a space or a hyphen in place of an underscore.
    """

    model_config = pydantic.ConfigDict(defer_build=True, frozen=True)
    null_is_absent: ClassVar[bool] = False

    @pydantic.model_validator(mode="before")
    @classmethod
    def _as_declared(cls, stored: Any) -> dict[str, Any]:
        return {
            key: value.tolist() if isinstance(value, np.generic) else value
            for key, value in _spelled(stored, cls.model_fields).items()
            if not (value is None and cls.null_is_absent)
        }

    @classmethod
    def from_dict(cls, stored: Any, whole: str = "the file") -> Self:
        """Check parsed JSON. The first thing wrong is raised, with its place in the ``whole``."""
        try:
            return cls.model_validate(stored)
        except pydantic.ValidationError as error:
            first = error.errors()[0]
            raise InputError(_sentence(first, whole)) from first.get("ctx", {}).get("error")

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, in JSON's types."""
        return plain(self.model_dump(exclude_unset=True))

    def given(self, *but: str) -> dict[str, Any]:
        """The keys that were given, ``but`` for some, with their checked values."""
        return {key: value for key, value in self if key in self.model_fields_set - set(but)}


class Document(Part):
    """A stored format: a part that begins with the name and version that `formats` gives it.

    ``migrations`` turn the parsed JSON of each version, from 1, into that of the next.

    >>> class Note(Document):
    ...     kind = "model"
    ...     line_width: Number
    >>> Note.parse('{"format": "afbf-model", "version": 1, "Line width": "0,5"}').line_width
    0.5
    >>> Note.of(line_width=2).to_dict()
    {'format': 'afbf-model', 'version': 1, 'line_width': 2.0}
    """

    kind: ClassVar[StoredKind]
    migrations: ClassVar[Sequence[Callable[[dict[str, Any]], dict[str, Any]]]] = ()
    format: str
    version: int

    @pydantic.model_validator(mode="before")  # it runs before the one that it inherits
    @classmethod
    def _updated(cls, stored: Any) -> Any:
        for version in range(check_header(stored, cls.kind), VERSIONS[cls.kind]):
            stored = cls.migrations[version - 1](stored)
        return _spelled(stored, cls.model_fields) | header(cls.kind)

    @classmethod
    def of(cls, **fields: Any) -> Self:
        """A document to be written. It is checked, so that what is written opens again."""
        return cls.from_dict(header(cls.kind) | fields)

    @classmethod
    def parse(cls, data: bytes | str) -> Self:
        return cls.from_dict(parse_json(data))

    @classmethod
    @contextlib.contextmanager
    def reading(cls, source: Source, name: str | None = None) -> Iterator[Self]:
        """The document in a file. Errors in the block name the file too."""
        with open_source(source, name, limit=limits.MAX_DOCUMENT_BYTES, kinds=[cls.kind]) as stream:
            yield cls.parse(stream.read())

    def encode(self) -> str:
        """Strict JSON, within the size that is read."""
        text = json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"
        limits.check_bytes(len(text), limits.MAX_DOCUMENT_BYTES, f"As {NOUNS[self.kind]}, it")
        return text


@dataclass(frozen=True)
class Converted:
    """The annotation of a field that is stored in another form than it is held in.

    By default the class of the field converts it, with ``from_dict`` and ``to_dict``.
    """

    load: Callable[[Any], Any] | None = None
    dump: Callable[[Any], Any] = lambda value: value.to_dict()

    def __get_pydantic_core_schema__(self, held: Any, _: object) -> core_schema.CoreSchema:
        def load(value: Any) -> Any:
            if isinstance(value, held):
                return value
            return self.load(value) if self.load else _from_dict(held, value)

        dump = core_schema.plain_serializer_function_ser_schema(self.dump)
        return core_schema.no_info_plain_validator_function(load, serialization=dump)


def _from_dict(held: Any, value: Any) -> Any:
    if not isinstance(value, dict):
        raise Misfit.of(value, _WANTED["dict_type"])
    try:
        return held.from_dict(value)
    except KeyError as error:
        raise Misfit(f'The key "{error.args[0]}" is missing from {_WHERE}.') from None
    except (TypeError, OverflowError):
        raise Misfit(f"{_WHERE} cannot be {value!r:.60}.") from None


def number(value: Any) -> float:
    """A finite number, which a person may have typed as text, with a decimal comma."""
    if isinstance(value, str) and "," in value and may_be_grouped(value):
        raise Misfit(f'"{value}" in {_WHERE} is ambiguous: write it with a point, or no comma.')
    parsed: Any = parse_number(value) if isinstance(value, str) else value
    with contextlib.suppress(TypeError, OverflowError):
        # JSON has no infinity, and the null that would be written for it means "automatic".
        if not isinstance(parsed, bool) and math.isfinite(parsed):
            return float(parsed)
    raise Misfit.of(value, "hold finite numbers")


def numbers(value: Any) -> float | list[float]:
    is_list = isinstance(value, list | tuple | np.ndarray)
    return [number(item) for item in value] if is_list else number(value)


def _whole(value: Any) -> int:
    if not number(value).is_integer():
        raise Misfit.of(value, "be a whole number")
    return int(number(value))


def checked(is_fit: Callable[[Any], object], wanted: str) -> pydantic.AfterValidator:
    """The annotation of a field that must do what is ``wanted``, as in "be positive"."""

    def check(value: Any) -> Any:
        if not is_fit(value):
            raise Misfit.of(value, wanted)
        return value

    return pydantic.AfterValidator(check)


def at_most(limit: int, what: str) -> pydantic.BeforeValidator:
    """The annotation of a list that is counted before its items are read."""

    def check(items: Any) -> Any:
        limits.check_count(len(items) if isinstance(items, list | tuple) else 0, limit, what)
        return items

    return pydantic.BeforeValidator(check)


def keys_among(known: Collection[str]) -> pydantic.BeforeValidator:
    """The annotation of a dict whose keys are spelled as freely as a part's."""
    return pydantic.BeforeValidator(lambda entries: _spelled(entries, known))


Number = Annotated[float, pydantic.BeforeValidator(number)]
Numbers = Annotated[Any, pydantic.BeforeValidator(numbers)]
Whole = Annotated[int, pydantic.BeforeValidator(_whole)]
POSITIVE = checked(lambda value: value > 0, "be positive")
Stored = Annotated[_T, Converted()]
"""``Stored[Settings]`` is a field of any class that has ``to_dict`` and ``from_dict``."""


def _sentence(error: ErrorDetails, whole: str) -> str:
    """One of pydantic's errors in our own words."""
    path, context = error["loc"], error.get("ctx", {})
    steps = [f"item {step + 1}" if isinstance(step, int) else f'"{step:.60}"' for step in path]
    where = " of ".join(reversed(steps)) or whole
    cause = context.get("error")
    if error["type"] == "missing":
        what = f"The key {steps[-1]}" if isinstance(path[-1], str) else steps[-1]
        text = f"{what} is missing from {' of '.join(reversed(steps[:-1])) or whole}."
    elif isinstance(cause, Misfit):
        text = str(cause).replace(_WHERE, where)
    elif isinstance(cause, InputError):
        text = f"In {where}: {cause}" if path else str(cause)
    elif wanted := _WANTED.get(error["type"]):
        text = f"{where} must {wanted.format_map(context)}, not {error['input']!r:.60}."
    else:
        text = f"{where} cannot be {error['input']!r:.60}."
    return text[0].upper() + text[1:]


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
        has_comma = re.search(r"\d,\d", around)
        hint = " Write numbers with a decimal point, not a comma." if has_comma else ""
        raise InputError(
            f"It is not valid JSON: line {error.lineno}, column {error.colno}: {error.msg}.{hint}"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("It is nested too deeply, or holds a number that is too long.") from None


def check_header(document: Any, kind: StoredKind) -> int:
    """The version of a parsed document, if it is in this format and not from a later release."""
    name = format_name(kind)
    if not isinstance(document, dict):
        raise InputError(f'It is not an "{name}" file: it does not hold a JSON object.')
    stated = {folded_key(key): value for key, value in document.items()}
    if "format" not in stated:
        raise InputError(f'It is not an "{name}" file: it has no "format" key.')
    if folded_key(stated["format"]) != folded_key(name):
        raise InputError(f'Its format is "{stated["format"]!s:.60}", but "{name}" is needed.')
    version = 0
    with contextlib.suppress(Misfit):
        version = _whole(stated.get("version"))
    if version < 1:
        raise InputError(
            f'Its "version" must be a whole number from 1, not {stated.get("version")!r:.60}.'
        )
    if version > VERSIONS[kind]:
        raise InputError(
            f'It is version {version} of the "{name}" format, and AFBF Studio {__version__} reads '
            f"up to version {VERSIONS[kind]}. Update AFBF Studio to open it."
        )
    return version


def _spelled(entries: Any, known: Collection[str]) -> dict[str, Any]:
    """The entries under their ``known`` spelling. An unknown key is named."""
    if not isinstance(entries, Mapping):
        raise Misfit(f"Expected keys and values for {_WHERE}, but found {entries!r:.60}.")
    spelling = {folded_key(key): key for key in known}
    found = {}
    for key, value in entries.items():
        if not (name := spelling.get(folded_key(key))):
            advice = f"The keys are {', '.join(known)}."
            if close := difflib.get_close_matches(folded_key(key), spelling, n=1):
                advice = f'Did you mean "{spelling[close[0]]}"?'
            raise Misfit(f'Unknown key "{key!s:.60}" in {_WHERE}. {advice}')
        if name in found:
            raise Misfit(f'The key "{key}" appears twice in {_WHERE}.')
        found[name] = value
    return found


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise InputError(f'The key "{key:.60}" appears twice.')
        entries[key] = value
    return entries
