"""Work on a second thread: to use a second core, or to stay cancellable inside a library's call."""

from __future__ import annotations

import atexit
import contextlib
import contextvars
import functools
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from typing import Any, TypeVar, cast

import numpy as np

from afbfcore._threads import one_blas_thread
from afbfcore._types import Progress

Value = TypeVar("Value")
Estimator = TypeVar("Estimator", bound=Callable[..., Any])

_REPORT_SECONDS = 0.1

# From this many pixels, one call of a library may keep a cancelled estimator waiting.
_MANY_PIXELS = 2**20

# Each thread at work, and what tells it to stop.
_working: dict[threading.Thread, threading.Event] = {}


@contextlib.contextmanager
def aside(
    work: Callable[[Progress], Value], *, only_if: object = True, lingers: bool = False
) -> Iterator[Callable[[Progress], Value]]:
    """Start ``work``, and give a function that waits for its value while it reports progress.

    Progress is heard on the waiting thread alone. Once the block is left, the work stops at its
    next report. Without ``only_if``, nothing starts, and the function is ``work`` itself.
    Python's exit waits for the work to stop, unless it ``lingers`` on purpose.

    >>> with aside(lambda progress: 6 * 7) as finished:
    ...     finished(lambda share: None)
    42
    """
    if not only_if:
        yield work
        return
    future: Future[Value] = Future()
    done, dropped = 0.0, threading.Event()

    def note(share: float) -> None:
        nonlocal done
        if dropped.is_set():
            raise CancelledError
        done = share

    def run() -> None:
        try:
            future.set_result(work(note))
        except BaseException as error:
            future.set_exception(error)
        finally:
            _working.pop(thread, None)

    def finished(progress: Progress) -> Value:
        while not wait([future], _REPORT_SECONDS).done:
            progress(done)
        value = future.result()
        progress(done)
        return value

    with one_blas_thread:
        thread = threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True)
        if not lingers:
            _working[thread] = dropped
        try:
            thread.start()
            yield finished
        finally:
            dropped.set()


@atexit.register
def _stop_all() -> None:
    """A thread that is inside one of SciPy's transforms as Python ends would abort the process."""
    while alive := [pair for pair in _working.copy().items() if pair[0].is_alive()]:
        for _, dropped in alive:
            dropped.set()
        for thread, _ in alive:
            thread.join()


def promptly_cancelled(estimator: Estimator) -> Estimator:
    """For ``estimator(image, *, progress, …)``: on a large image it works aside."""

    @functools.wraps(estimator)
    def run(image: Any, *, progress: Progress | None = None, **options: Any) -> Any:
        if progress is None or not isinstance(image, np.ndarray) or image.size < _MANY_PIXELS:
            return estimator(image, progress=progress, **options)
        with aside(lambda report: estimator(image, progress=report, **options)) as finished:
            return finished(progress)

    return cast(Estimator, run)
