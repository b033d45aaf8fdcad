"""Work done off the kernel's main thread, where the newest request wins."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import anywidget
import ipywidgets
import traitlets

from afbfapp.widgets import Banner, button, script, set_class
from afbfapp.widgets.feedback import describe_error
from afbfapp.widgets.transfer import File
from afbfcore._types import Progress
from afbfcore.errors import Cancelled

Result = TypeVar("Result")

# Finer reports, or any about a quick job, would only flood the connection.
_PROGRESS_STEP = 0.02
_QUICK_SECONDS = 0.3


@dataclass
class _Request:
    job: Callable[[Progress], Any]
    done: Callable[[Any], object] | None
    dropped: bool = False


class Worker(traitlets.HasTraits):
    """Runs one job at a time, and of those that wait keeps only the newest.

    An exception in a thread shows nowhere, so ``on_error`` receives it as a sentence.
    """

    busy = traitlets.Bool(False)
    stale = traitlets.Bool(False, help="The last request has not delivered, or never will.")
    stopping = traitlets.Bool(False, help="The user has cancelled, and the job has yet to notice.")
    progress = traitlets.Float(0.0)
    label = traitlets.Unicode("")

    def __init__(self, on_error: Callable[[str], object]) -> None:
        super().__init__()
        self._on_error = on_error
        self._changed = threading.Condition()
        self._running: _Request | None = None
        self._waiting: _Request | None = None

    def submit(
        self,
        job: Callable[[Progress], Result],
        done: Callable[[Result], object] | None = None,
        *,
        label: str = "",
        interrupt: bool = True,
    ) -> None:
        """Call ``done(job(progress))`` in the background.

        The job under way is stopped at its next call of ``progress``, and its result dropped. Pass
        ``interrupt=False`` during a drag: it then finishes and shows, or nothing ever would.
        """
        with self._changed:
            if interrupt and self._running:
                self._running.dropped = True
            self._waiting = _Request(job, done)
            self.label, self.stale, self.stopping = label, True, False
            if not self.busy:
                self.busy = True
                threading.Thread(target=self._drain, name="afbf-worker", daemon=True).start()

    def cancel(self) -> None:
        with self._changed:
            self._waiting = None
            if self._running:
                self._running.dropped = True

    def stop(self) -> None:
        """`cancel` at the user's request, which the page must acknowledge."""
        with self._changed:
            self.cancel()
            self.stopping = self.busy

    def wait(self, timeout: float | None = 120) -> None:
        """Block until nothing is left to do: for scripts and tests."""
        with self._changed:
            if not self._changed.wait_for(lambda: not self.busy, timeout):
                raise TimeoutError(f"Still working after {timeout} s.")

    def _drain(self) -> None:
        delivered = False
        while True:
            with self._changed:
                request = self._running = self._waiting
                self._waiting, self.progress = None, 0.0
                if request is None:
                    self.stale, self.busy = not delivered, False
                    self.stopping = False
                    self._changed.notify_all()
                    return
            delivered = self._run(request)

    def _run(self, request: _Request) -> bool:
        quiet_until = time.monotonic() + _QUICK_SECONDS

        def report(share: float) -> None:
            if request.dropped:
                raise Cancelled
            if abs(share - self.progress) >= _PROGRESS_STEP and time.monotonic() > quiet_until:
                self.progress = float(share)

        try:
            result = request.job(report)
            if request.dropped:
                return False
            if request.done:
                request.done(result)
        except Cancelled:
            return False
        except Exception as error:
            if not request.dropped:
                self._on_error(describe_error(error))
            return False
        return True


class Activity(ipywidgets.HBox):
    """A worker's label, progress bar and Cancel. It appears only when the work takes a while."""

    def __init__(self, worker: Worker) -> None:
        label, bar = ipywidgets.Label(), ipywidgets.FloatProgress(max=1)
        cancel = button("Cancel", worker.stop)
        super().__init__([label, bar, cancel])
        self.add_class("afbf-activity")
        traitlets.dlink((worker, "label"), (label, "value"))
        traitlets.dlink((worker, "progress"), (bar, "value"))
        traitlets.dlink((worker, "stopping"), (cancel, "disabled"))
        traitlets.dlink(
            (worker, "stopping"),
            (cancel, "description"),
            lambda stopping: "Cancelling…" if stopping else "Cancel",
        )
        _follow(worker, "busy", self, "afbf-busy")


def dim_while_stale(worker: Worker, *widgets: ipywidgets.DOMWidget) -> None:
    """Make these widgets look out of date until the worker's newest request has delivered."""
    for widget in widgets:
        _follow(worker, "stale", widget, "afbf-stale")


def _follow(worker: Worker, flag: str, widget: ipywidgets.DOMWidget, css_class: str) -> None:
    def update(_: object = None) -> None:
        set_class(widget, css_class, getattr(worker, flag))

    worker.observe(update, flag)
    update()


class SaveMenu(anywidget.AnyWidget):
    """A menu of downloads, or a plain button if there is only one.

    Each entry is a function that returns a file's name and content. It runs in the background.
    """

    _esm = script("save_menu.js")

    label = traitlets.Unicode().tag(sync=True)
    entries = traitlets.List(traitlets.Unicode()).tag(sync=True)
    busy = traitlets.Bool(False).tag(sync=True)

    def __init__(
        self, makers: Mapping[str, Callable[[], File]], banner: Banner, *, label: str = "Save"
    ) -> None:
        super().__init__(label=label, entries=list(makers))
        self.makers = makers
        self._worker = Worker(banner.error)
        traitlets.dlink((self._worker, "busy"), (self, "busy"))
        self.on_msg(self._receive)

    def offer(self, file: File) -> None:
        """Have the browser save this file now."""
        name, content = file
        self.send({"name": name}, [content.encode() if isinstance(content, str) else content])

    def _receive(self, _: object, message: dict[str, Any], __: object) -> None:
        make = self.makers[message["entry"]]
        self._worker.submit(lambda _: make(), self.offer, interrupt=False)
