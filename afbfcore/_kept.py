"""Keep the tables that depend on a shape or on settings alone, since a drag asks for them again.

One budget of bytes serves the whole process, so that a few large regions cannot fill the memory.
"""

from __future__ import annotations

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_BUDGET_BYTES = 96 * 2**20

# Even a value with no array in it counts for this much, which bounds the number of entries.
_ENTRY_BYTES = 2**16

_values: OrderedDict[Hashable, tuple[object, int]] = OrderedDict()
_lock = threading.Lock()


def kept(make: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Remember a pure function of hashable arguments. The arrays in its value become read-only."""

    @functools.wraps(make)
    def recall(*arguments: Arguments.args, **named: Arguments.kwargs) -> Value:
        key = make, arguments, tuple(named.items())
        with _lock:
            if key in _values:
                _values.move_to_end(key)
                return _values[key][0]  # type: ignore[return-value]
        value = make(*arguments, **named)
        size = _ENTRY_BYTES + _freeze(value, set())
        if size <= _BUDGET_BYTES / 2:
            with _lock:
                _values[key] = value, size
                while sum(size for _, size in _values.values()) > _BUDGET_BYTES:
                    _values.popitem(last=False)
        return value

    return recall


def forget() -> None:
    """Start afresh, as a benchmark of a first call must."""
    with _lock:
        _values.clear()


def _freeze(value: object, seen: set[int]) -> int:
    """Make the arrays in a value read-only, and count their bytes."""
    if id(value) in seen or callable(value):
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
        return value.nbytes
    parts = value if isinstance(value, tuple | list) else getattr(value, "__dict__", {}).values()
    return sum(_freeze(part, seen) for part in parts)
