"""One step's share of a ``progress`` callback."""

from __future__ import annotations

from collections.abc import Iterator

from afbfcore._types import Progress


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
