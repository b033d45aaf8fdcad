"""One step's share of a ``progress`` callback."""

from __future__ import annotations

from afbfcore._types import Progress


def portion(progress: Progress | None, start: float = 0.0, stop: float = 1.0) -> Progress:
    """The callback for a step that takes the work from ``start`` to ``stop``. None is silent.

    >>> portion(print, 0.2, 0.6)(0.5)
    0.4
    """
    if progress is None:
        return lambda share: None
    return lambda share: progress(start + (stop - start) * share)
