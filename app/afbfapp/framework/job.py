"""A value that is computed from a page's state, in the background, and follows it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from afbfapp.framework import page_thread
from afbfapp.framework.store import State, Store
from afbfapp.framework.worker import Work, Worker
from afbfcore import InputError

Inputs = TypeVar("Inputs")
Value = TypeVar("Value")

# Work that takes longer than this cannot follow a drag, and shows only where the drag stops.
_SLOWEST_PREVIEW_SECONDS = 0.8

_UNKNOWN: Any = object()


class Job(Generic[Inputs, Value]):
    """``value`` is ``run(key(state), progress)``, for the newest state that it has caught up with.

    Parameters
    ----------
    key
        All that the value depends on, to be compared with ``==``; or None if none is wanted. It is
        called at every change, so it must be quick. An array goes in an object that is compared
        by identity.
    run
        Reads its inputs and nothing else of the page. ``progress.show(value)`` delivers a part.
    label
        What the page says meanwhile. A job with none is quiet, and is never cancelled.
    after
        Jobs whose values ``key`` reads. This one waits until they are up to date.
    pause
        Seconds to wait first during a drag, so that side work leaves the hand the processor.
    at_once
        Compute the first value now, for a page to open with.
    withdraws
        If it fails, take back the edit that led to that, unless others have followed it.
    on_error
        Receives ``error``, in place of the page's banner.
    """

    def __init__(
        self,
        store: Store[State],
        *,
        key: Callable[[State], Inputs | None],
        run: Callable[[Inputs, Work], Value],
        label: str | Callable[[Inputs], str] = "",
        after: Sequence[Job[Any, Any]] = (),
        pause: float = 0.0,
        at_once: bool = False,
        withdraws: bool = False,
        on_error: Callable[[str], object] | None = None,
    ) -> None:
        self.value: Value | None = None
        self.error = ""
        self.cancelled = False
        self._store, self._worker = store, Worker(store)
        self._key, self._run, self.label = key, run, label
        self._after, self._pause, self._on_error = after, pause, on_error or store.on_error
        self._withdraws, self._last_served = withdraws, store.value
        self._asked: Any = None
        self._answered: Any = None
        self._partly_answered: Any = None
        self._preview_began, self._preview_seconds = math.inf, 0.0
        self._is_following_drag = self._is_ending_drag = self._shows_preview = False
        self._was_dragged = False
        if at_once and (inputs := key(store.value)) is not None:
            self._asked = self._answered = inputs
            self.value = run(inputs, Work.unwatched())
        store.jobs.append(self)
        store.notify()

    @property
    def busy(self) -> bool:
        return self._worker.busy

    @property
    def stale(self) -> bool:
        """Whether ``value`` is not yet, or never will be, that of the state."""
        return self._asked is _UNKNOWN or self._asked is not self._answered

    @property
    def looks_stale(self) -> bool:
        """As `stale`, but a value that keeps up with a drag counts as current, to its end."""
        lags = self.error or self._pause or any(job.looks_stale for job in self._after)
        is_late = time.monotonic() - self._preview_began > _SLOWEST_PREVIEW_SECONDS
        keeps_up = self._is_ending_drag or (self._is_following_drag and not is_late)
        return self.stale and bool(lags or not keeps_up)

    @property
    def is_previewing(self) -> bool:
        """Whether work is under way that is quick enough to follow the drag."""
        return self.busy and self._is_following_drag and self._store.dragging and not self._pause

    @property
    def has_part(self) -> bool:
        """Whether ``value``, though stale, is a part of the one that is awaited."""
        return self.stale and self._partly_answered is self._asked

    def result(self) -> Value | None:
        """The value that is current, once it is. What is out of date cannot be had this way."""
        with page_thread.lock:
            page_thread.wait_until(lambda: not self.stale or self._why_stopped)
            if self.stale:
                raise InputError(self._why_stopped)
            return self.value

    def cancel(self) -> None:
        if self.label and self.stale and self.busy:
            self._worker.cancel()
            self.cancelled = True
            self._is_following_drag = self._is_ending_drag = False

    def resume(self) -> None:
        """Take up what was cancelled."""
        if self.cancelled:
            self.restart()

    def restart(self) -> None:
        """Run again with the same inputs: for work on files, which may have changed."""
        with page_thread.lock:
            self._asked = self._answered = _UNKNOWN
            self.cancelled = False
            self._store.notify()

    def follow(self) -> None:
        """Catch up with the state. The store calls this."""
        waits = any(job.stale for job in self._after)
        inputs: Any = _UNKNOWN if waits else self._key(self._store.value)
        is_preview = self._store.dragging and self._preview_seconds < _SLOWEST_PREVIEW_SECONDS
        # However slow it was, a preview of the place where the drag ends is not out of date.
        kept_up = self._is_following_drag or (self._was_dragged and not self.stale)
        ends_drag = kept_up and self._shows_preview and not self._store.dragging
        self._was_dragged = self._store.dragging
        # A preview that is under way must finish and show, or none ever would.
        lets_finish, self._is_following_drag = self._is_following_drag and is_preview, is_preview
        if inputs is self._asked or inputs == self._asked:
            self._is_ending_drag |= ends_drag
            self._last_served = self._last_served if self.stale else self._store.value
            return
        is_known = inputs is None or waits or inputs == self._answered
        self._worker.cancel(interrupt=is_known or not lets_finish)
        self._asked, self.cancelled, self._is_ending_drag = inputs, False, ends_drag
        if not lets_finish:
            self.error = ""
        if not is_known:
            self._submit(inputs)
        elif not waits:
            self._answer(inputs, None if inputs is None else self.value)
            self._last_served = self._store.value

    @property
    def _why_stopped(self) -> str:
        if self.cancelled:
            return "The work was cancelled. Press Resume first."
        earlier = (job._why_stopped for job in self._after if job.stale)
        return next(filter(None, earlier), "" if self.busy else self.error)

    def _submit(self, inputs: Inputs) -> None:
        is_dragged = self._store.dragging

        def run(work: Work) -> Value:
            work.dropped.wait(self._pause if is_dragged else 0)
            work(0.0)
            # Other work may take much longer, and says nothing of the next drag.
            self._preview_began = began = time.monotonic() if is_dragged else math.inf
            try:
                value = self._run(inputs, work)
            finally:
                self._preview_began = math.inf
            self._preview_seconds = max(0, time.monotonic() - began)
            return value

        def show(part: Value) -> None:
            if inputs is self._asked:
                self.value, self._answered, self._partly_answered = part, _UNKNOWN, inputs

        def fail(error: str) -> None:
            self.error = error
            if self._withdraws:
                self._store.withdraw(self._last_served)
            self._on_error(error)

        label = self.label if isinstance(self.label, str) else self.label(inputs)
        self._worker.submit(
            run, lambda value: self._answer(inputs, value), label=label, failed=fail, shown=show
        )

    def _answer(self, inputs: Any, value: Value | None) -> None:
        self.value, self._answered, self.error = value, inputs, ""
        self._shows_preview = self._store.dragging
