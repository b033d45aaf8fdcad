"""How the core reports trouble: errors, warnings about a result, and cancellation."""

from __future__ import annotations


class InputError(ValueError):
    """The input cannot be used. The message names the cause and is fit to show to a user."""


class Cancelled(Exception):
    """Raise this from a ``progress`` callback to stop the work that called it."""


class Caution(str):
    """A warning about a result, in plain words. ``code`` names its kind for programs."""

    code: str

    def __new__(cls, text: str, code: str) -> Caution:
        caution = super().__new__(cls, text)
        caution.code = code
        return caution

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return str(self), self.code
