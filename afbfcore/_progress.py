"""One step's share of a ``progress`` callback."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

from afbfcore._types import Progress

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_repeat: ContextVar[Callable[[], None]] = ContextVar("repeat", default=lambda: None)


def portion(progress: Progress | None, start: float = 0.0, stop: float = 1.0) -> Progress:
    """The callback for a step that takes the work from ``start`` to ``stop``. None is silent.

    >>> portion(print, 0.2, 0.6)(0.5)
    0.4
    """
    if progress is None:
        return lambda share: None
    return lambda share: progress(start + (stop - start) * share)


def blocks(
    count: int, each: int, progress: Progress | None, values: int = 2**20
) -> Iterator[slice]:
    """``count`` lines of ``each`` values, about ``values`` at a time, with a report before each.

    >>> [(block.start, block.stop) for block in blocks(5, 10, None, 20)]
    [(0, 2), (2, 4), (4, 5)]
    """
    step = max(1, values // max(each, 1))
    for first in range(0, count, step):
        if progress:
            progress(first / count)
        yield slice(first, min(first + step, count))


def pulsing(work: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Let `pulse` reach the ``progress`` that this function is given by name.

    >>> @pulsing
    ... def work(*, progress):
    ...     progress(0.4)
    ...     pulse()
    >>> work(progress=print), pulse()
    0.4
    0.4
    (None, None)
    """

    @functools.wraps(work)
    def watched(*arguments: Arguments.args, **named: Arguments.kwargs) -> Value:
        progress, last = named.get("progress"), 0.0
        if not callable(progress):
            return work(*arguments, **named)

        def report(share: float) -> None:
            nonlocal last
            last = share
            progress(share)

        named["progress"] = report
        token = _repeat.set(lambda: progress(last))
        try:
            return work(*arguments, **named)
        finally:
            _repeat.reset(token)

    return watched


def pulse(_: float = 0.0) -> None:
    """Repeat the last report: a chance to cancel, from a helper that has no share of its own."""
    _repeat.get()()
