"""Work done in the background, one piece at a time, and delivered on the page's thread."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from afbfapp.framework import page_thread
from afbfapp.framework.store import Store
from afbfapp.widgets.feedback import describe_error
from afbfcore import Cancelled

Result = TypeVar("Result")

# More reports of progress would only flood the connection.
_REPORT_SECONDS = 0.3


@dataclass(eq=False)
class Work:
    """One piece of work. It is its own ``progress`` callback, which raises once it is dropped."""

    run: Callable[[Work], Any]
    done: Callable[[Any], object]
    failed: Callable[[str], object]
    shown: Callable[[Any], object]
    label: str
    post: Callable[[Callable[[], object]], None]
    share: float = 0.0
    dropped: threading.Event = field(default_factory=threading.Event)
    _reported_at: float = field(default_factory=time.monotonic)

    @classmethod
    def unwatched(cls) -> Work:
        """A callback for work that nobody waits on a bar for."""
        return cls(bool, bool, bool, bool, "", lambda call: None)

    def __call__(self, share: float) -> None:
        if self.dropped.is_set():
            raise Cancelled
        if time.monotonic() - self._reported_at > _REPORT_SECONDS:
            self._reported_at = time.monotonic()
            self.post(partial(setattr, self, "share", float(share)))

    def show(self, value: Any) -> None:
        """Deliver what there is so far."""
        self.post(partial(self.shown, value))


class Worker:
    """A queue of work that is asked for once, such as opening or saving a file.

    For what must follow the state, use a `Job`. Work with no ``label`` is quiet: the page neither
    shows it nor cancels it.
    """

    def __init__(self, store: Store[Any]) -> None:
        self.running: Work | None = None
        self._store = store
        self._waiting: deque[Work] = deque()
        store.workers.append(self)

    @property
    def busy(self) -> bool:
        return self.running is not None

    @property
    def newest(self) -> Work | None:
        return self._waiting[-1] if self._waiting else self.running

    def submit(
        self,
        run: Callable[[Work], Result],
        done: Callable[[Result], object] = lambda result: None,
        *,
        label: str = "",
        failed: Callable[[str], object] | None = None,
        shown: Callable[[Any], object] = lambda value: None,
    ) -> None:
        """Call ``run`` in the background, where it must touch no widget and edit no store.

        On the page's thread, ``done`` then gets its result, or ``failed`` its error in words.
        """
        with page_thread.lock:
            on_error = failed or self._store.on_error
            self._waiting.append(Work(run, done, on_error, shown, label, self._post))
            if not self.running:
                self._start_next()
            self._store.notify()

    def cancel(self, *, interrupt: bool = True) -> None:
        """Drop what waits. The running work stops at its next call of ``progress``, if need be."""
        with page_thread.lock:
            self._waiting.clear()
            if self.running and interrupt:
                self.running.dropped.set()

    def _start_next(self) -> None:
        self.running = self._waiting.popleft() if self._waiting else None
        if self.running:
            threading.Thread(target=self._run, args=[self.running], daemon=True).start()

    def _run(self, work: Work) -> None:
        outcome: Callable[[], object] | None = None
        try:
            outcome = partial(work.done, work.run(work))
        except Cancelled:
            pass
        except BaseException as error:
            outcome = partial(work.failed, describe_error(error))

        def finish() -> None:
            self._start_next()
            if outcome and not work.dropped.is_set():
                outcome()

        self._post(finish, is_news=not work.dropped.is_set())

    def _post(self, call: Callable[[], object], *, is_news: bool = True) -> None:
        def deliver() -> None:
            self._store.awaits_preview &= not is_news
            self._store.attempt(call)
            self._store.notify()

        page_thread.post(deliver)
