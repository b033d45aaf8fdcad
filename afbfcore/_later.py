"""A value that a preview may never need."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar

Value = TypeVar("Value")


class Later(Generic[Value]):
    """``make(*arguments)``, computed when it is first asked for. It then lets go of both."""

    def __init__(self, make: Callable[..., Value], *arguments: object) -> None:
        self._state: tuple[Callable[..., Value] | None, Any] = make, arguments

    @property
    def value(self) -> Value:
        make, held = self._state
        if make:
            held = make(*held)
            self._state = None, held
        return held

    def now_unless(self, may_wait: object) -> Self:
        if not may_wait:
            _ = self.value
        return self
