"""Share one progress callback between the stages of a long computation."""

from __future__ import annotations

from afbfcore._types import Progress


def stage(progress: Progress | None, start: float = 0.0, stop: float = 1.0) -> Progress:
    """A callback whose 0 to 1 is the stretch from ``start`` to ``stop`` of ``progress``."""
    if progress is None:
        return lambda share: None
    return lambda share: progress(start + (stop - start) * share)
