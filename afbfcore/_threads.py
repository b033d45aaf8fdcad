"""Keep linear algebra on one thread while the core works.

Our matrices are small. On them more threads gain nothing, and on a busy machine, as beside a
browser, they wait for each other and make the work many times slower.
"""

from __future__ import annotations

import contextlib
import contextvars
import functools
import threading
from collections.abc import Iterator
from typing import Any


@functools.cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401 (SciPy has a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def _in_control() -> Iterator[None]:
    """threadpoolctl 3.8 ignores every thread but the first to set a limit, until that lets go."""

    def let_go() -> None:
        for library in _libraries().lib_controllers:
            if hasattr(library, "clear_controlling_thread"):
                library.clear_controlling_thread(force=True)

    let_go()
    yield
    let_go()


class _OneThread(contextlib.ContextDecorator):
    """The setting is the whole process's, so the last call to end is the one that restores it.

    Only the outermost call of a context counts. Work that it put aside may outlive it when it is
    cancelled, and must not change the setting after its caller has returned.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._calls = 0
        self._depth = contextvars.ContextVar("depth", default=0)

    def __enter__(self) -> None:
        if not (depth := self._depth.get()):
            with self._lock:
                if not self._calls:
                    with _in_control():
                        self._limit = _libraries().limit(limits=1)
                self._calls += 1
        self._depth.set(depth + 1)

    def __exit__(self, *_: object) -> None:
        self._depth.set(depth := self._depth.get() - 1)
        if not depth:
            with self._lock:
                self._calls -= 1
                if not self._calls:
                    with _in_control():
                        self._limit.restore_original_limits()


one_blas_thread = _OneThread()
