"""Keep the tables that depend on a shape or on settings alone, since a drag asks for them again.

One budget of bytes serves the whole process, so that a few large regions cannot fill the memory.
"""

from __future__ import annotations

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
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
    """Remember a pure function of hashable values and arrays. Its arrays become read-only.

    A value that will take more memory as it is used says how much in ``later_bytes``.
    """

    @functools.wraps(make)
    def recall(*arguments: Arguments.args, **named: Arguments.kwargs) -> Value:
        key = make, tuple(named), *map(_hashable, (*arguments, *named.values()))
        with _lock:
            if key in _values:
                _values.move_to_end(key)
                return _values[key][0]  # type: ignore[return-value]
        value = make(*arguments, **named)
        size = _ENTRY_BYTES + sum(part.nbytes for part in _arrays((key, value), set()))
        size += getattr(value, "later_bytes", 0)
        for array in _arrays(value, set()):
            array.flags.writeable = False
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


def _hashable(argument: object) -> Hashable:
    if not isinstance(argument, np.ndarray):
        return argument
    content = np.packbits(argument) if argument.dtype == bool else argument
    return argument.shape, argument.dtype, content.tobytes()


def _arrays(value: object, seen: set[int]) -> Iterator[np.ndarray]:
    """Those that a value keeps alive."""
    if id(value) in seen or callable(value):
        return
    seen.add(id(value))
    if isinstance(value, np.ndarray | bytes):
        yield np.frombuffer(value, np.uint8) if isinstance(value, bytes) else value
        return
    parts = value if isinstance(value, tuple | list) else getattr(value, "__dict__", {}).values()
    for part in parts:
        yield from _arrays(part, seen)
