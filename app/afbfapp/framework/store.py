"""A page's state: one frozen value, and its history."""

from __future__ import annotations

import dataclasses
from collections import deque
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from afbfapp import outbox
from afbfapp.framework import page_thread
from afbfapp.widgets.feedback import describe_error

if TYPE_CHECKING:
    from afbfapp.framework.job import Job
    from afbfapp.framework.worker import Worker

State = TypeVar("State")

# With no browser nothing ever comes back, and each arrival may hold an image.
_MOST_ARRIVALS = 4


def replaced(state: State, path: str, value: Any) -> State:
    """A copy of a frozen dataclass with one field changed, such as "seed" or "look.style"."""
    name, _, inner = path.partition(".")
    if inner:
        value = replaced(getattr(state, name), inner, value)
    return dataclasses.replace(state, **{name: value})  # type: ignore[type-var]


class Store(Generic[State]):
    """One value, replaced whole by each edit, and all that follows it.

    ``on_error`` receives, as a sentence, whatever goes wrong in its work in the background.
    """

    def __init__(
        self, value: State, on_error: Callable[[str], object], *, depth: int = 100
    ) -> None:
        self.value, self.on_error = value, on_error
        self.dragging = False
        self.awaits_preview = False
        self.workers: list[Worker] = []
        self.jobs: list[Job[Any, Any]] = []
        self.arrivals: deque[Callable[[], object]] | None = deque(maxlen=_MOST_ARRIVALS)
        self.on_arrival: Callable[[State], object] = lambda before: None
        self._listeners: list[Callable[[], object]] = []
        self._past: deque[State] = deque(maxlen=depth)
        self._future: list[State] = []
        self._gesture: Hashable = None
        self._undone_gesture: Hashable = None
        self._is_notifying = self._is_due = False

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def edit(
        self,
        change: Callable[[State], State],
        *,
        gesture: Hashable = None,
        dragging: bool = False,
        undoable: bool = True,
    ) -> None:
        """Replace the value by ``change(value)``. If that raises, nothing changes.

        Edits in a row with one ``gesture`` are one step to undo, and each starts again from the
        value before the first. ``dragging`` says that more of them are to come. What only changes
        the view, such as a selection, is not ``undoable``. An equal value is no edit.
        """
        with page_thread.lock:
            if gesture is not None and gesture == self._undone_gesture:
                return  # the end of a stroke can arrive after the undo that followed it
            continues = gesture is not None and gesture == self._gesture and self.can_undo
            if gesture is not None:
                self.dragging = dragging and undoable  # it ends even if its last move is refused
            value = change(self._past[-1] if continues else self.value)
            if continues and not dragging and value == self._past[-1]:
                self.value, self._gesture = self._past.pop(), None  # it came back to its start
            elif value != self.value:
                if undoable and not continues:
                    self._past.append(self.value)
                    self._future.clear()
                self.value, self._gesture = value, gesture if undoable else None
                self.dragging = dragging and undoable
            elif gesture is None:
                return
            self.awaits_preview = self.dragging
            self.notify()

    def arrive(self, adopt: Callable[..., object], *brought: Any) -> None:
        """Call ``adopt(*brought)``, which edits in a file or another page's work.

        If work that the browser kept is still to come back, it is called again on top of that.
        """
        with page_thread.lock:
            before = self.value
            adopt(*brought)
            self.on_arrival(before)
            if self.arrivals is not None:
                self.arrivals.append(lambda: self.arrive(adopt, *brought))

    def undo(self) -> None:
        self._travel(self._past, self._future)

    def redo(self) -> None:
        self._travel(self._future, self._past)

    def withdraw(self, back_to: State) -> None:
        """Take back an edit that turns out to be refused, if it is the only one since a state."""
        if self._past and self._past[-1] is back_to:
            self._travel(self._past, [])

    def forget_history(self) -> None:
        with page_thread.lock:
            self._past.clear()
            self._future.clear()
            self.notify()

    def subscribe(self, listener: Callable[[], object]) -> None:
        self._listeners.append(listener)

    def notify(self) -> None:
        """Have the jobs catch up, then the listeners. A call from one of them waits its turn.

        A drag's move is shown and answered along with its preview. The browser sends no other
        meanwhile, so none piles up, or takes the processor from the work on the last.
        """
        with page_thread.lock, outbox.together():
            self._is_due = True
            if self._is_notifying:
                return
            self._is_notifying = True
            try:
                while self._is_due:
                    for job in self.jobs:
                        self.attempt(job.follow)
                    self._is_due = False
                    is_held = self.awaits_preview and any(job.is_previewing for job in self.jobs)
                    outbox.hold(is_held)
                    for listener in () if is_held else self._listeners:
                        self.attempt(listener)
            finally:
                self._is_notifying = False

    def attempt(self, call: Callable[..., object], *arguments: object) -> None:
        """Make a call whose failure is reported, and keeps nothing else from following."""
        try:
            call(*arguments)
        except Exception as error:
            self.on_error(describe_error(error))

    def wait(self, timeout: float | None = None) -> None:
        """Block until no work is left."""
        page_thread.wait_until(lambda: not any(one.busy for one in self.workers), timeout)

    def _travel(self, source: deque[State] | list[State], to: deque[State] | list[State]) -> None:
        with page_thread.lock:
            if source:
                to.append(self.value)
                self.value, self.dragging = source.pop(), False
                self._undone_gesture, self._gesture = self._gesture, None
                self.notify()
