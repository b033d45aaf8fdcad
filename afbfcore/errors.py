"""How the core reports trouble: errors, warnings about a result, and cancellation."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Self


class InputError(ValueError):
    """The input cannot be used. The message names the cause and is fit to show to a user."""


class Cancelled(Exception):
    """Raise this from a ``progress`` callback to stop the work that called it."""


class Caution(str):
    """A warning about a result, in plain words: some figure should not be used as it stands.

    ``code`` names its kind for programs. ``about`` holds the columns of the figures that it
    concerns; if it is empty, it concerns all that the result gives.
    """

    code: str
    about: tuple[str, ...]

    def __new__(cls, text: str, code: str, about: tuple[str, ...] = ()) -> Self:
        caution = super().__new__(cls, text)
        caution.code, caution.about = code, about
        return caution

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return str(self), self.code


class Note(Caution):
    """A remark on a result whose figures hold: how the texture is, or what was allowed for."""


def warn_of(cautions: Iterable[Caution], *, stacklevel: int) -> None:
    """Issue them as Python's warnings, for a result that has no place for them."""
    for caution in cautions:
        warnings.warn(str(caution), stacklevel=stacklevel + 1)


def warnings_and_notes(
    cautions: Iterable[Caution],
) -> tuple[tuple[Caution, ...], tuple[Note, ...]]:
    found = tuple(cautions)
    notes = tuple(one for one in found if isinstance(one, Note))
    return tuple(one for one in found if not isinstance(one, Note)), notes
