"""Work on a second thread: to use a second core, or to stay cancellable inside a library's call."""

from __future__ import annotations

import contextlib
import contextvars
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from typing import TypeVar

from afbfcore._types import Progress

Value = TypeVar("Value")

_REPORT_SECONDS = 0.1


@contextlib.contextmanager
def aside(
    work: Callable[[Progress], Value], *, only_if: object = True
) -> Iterator[Callable[[Progress], Value]]:
    """Start ``work``, and give a function that waits for its value while it reports progress.

    Progress is heard on the waiting thread alone. Once the block is left, the work stops at its
    next report. Without ``only_if``, nothing starts, and the function is ``work`` itself.

    >>> with aside(lambda progress: 6 * 7) as finished:
    ...     finished(lambda share: None)
    42
    """
    if not only_if:
        yield work
        return
    future: Future[Value] = Future()
    done, is_wanted = 0.0, True

    def note(share: float) -> None:
        nonlocal done
        if not is_wanted:
            raise CancelledError
        done = share

    def run() -> None:
        try:
            future.set_result(work(note))
        except BaseException as error:
            future.set_exception(error)

    def finished(progress: Progress) -> Value:
        while not wait([future], _REPORT_SECONDS).done:
            progress(done)
        return future.result()

    threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True).start()
    try:
        yield finished
    finally:
        is_wanted = False
