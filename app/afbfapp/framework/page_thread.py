"""The one thread on which results reach the widgets.

In a kernel it is the main thread, which also hears the browser. With no kernel, as in a script,
it is a thread of our own.
"""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from IPython import get_ipython

from afbfapp import outbox

lock = threading.Condition()
"""Held while a page changes, since a script, or JupyterLab's subshell, may act from elsewhere."""

_POLL_SECONDS = 0.02

_calls: deque[Callable[[], object]] = deque()
_own_thread = ThreadPoolExecutor(1, thread_name_prefix="afbf-page")
# Voilà drops what a kernel sends while the browser is still loading the page.
_browser_listens = "VOILA_BASE_URL" not in os.environ


def post(call: Callable[[], object]) -> None:
    """Have ``call`` made on the page's thread, after those that were posted before it."""
    _calls.append(call)
    if not _browser_listens:
        return
    if loop := _kernel_loop():
        loop(_make_calls)
    elif threading.main_thread().is_alive():
        _own_thread.submit(_make_calls)


def browser_listens() -> None:
    """Say that the browser has the page, and send what was held back."""
    global _browser_listens
    _browser_listens = True
    post(lambda: None)


def wait_until(test: Callable[[], object], timeout: float | None = None) -> None:
    """Block until ``test`` holds. Any thread may call this, the page's own too."""
    deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
    is_page_thread = _kernel_loop() and threading.current_thread() is threading.main_thread()
    with lock:
        while True:
            if is_page_thread:
                _make_calls()
            if test():
                return
            if time.monotonic() > deadline:
                raise TimeoutError(f"Still working after {timeout} s.")
            lock.wait(_POLL_SECONDS)


def _kernel_loop() -> Callable[[Callable[[], None]], object] | None:
    loop = getattr(getattr(get_ipython(), "kernel", None), "io_loop", None)
    return loop and loop.add_callback


def _make_calls() -> None:
    with lock, outbox.together():
        # What a kernel sends as it ends fails, with tracebacks in the terminal.
        while _calls and not getattr(get_ipython(), "exit_now", False):
            _calls.popleft()()
        lock.notify_all()
