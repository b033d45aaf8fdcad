"""What every page is: a store, a form and jobs, under a toolbar."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

import anywidget
import ipywidgets
import traitlets

from afbfapp import outbox
from afbfapp.framework import page_thread
from afbfapp.framework.form import Form
from afbfapp.framework.keeping import Keeper, Keeping
from afbfapp.framework.store import State, Store
from afbfapp.framework.worker import Worker
from afbfapp.widgets import Banner, Theme, button, row, script, set_class, set_visible, spacer
from afbfapp.widgets.transfer import File, SaveMenu

if TYPE_CHECKING:
    from afbfapp.studio import Studio


def theme() -> Theme:
    """The style of the pages. Once the browser shows it, results may follow."""
    outbox.install()
    widget = Theme()
    widget.on_msg(lambda *_: page_thread.browser_listens())
    return widget


class Page(ipywidgets.VBox, Generic[State]):
    """``studio`` is None when the page stands alone in a notebook."""

    def __init__(self, state: State, studio: Studio | None, *, undo_depth: int = 100) -> None:
        name = type(self).__name__.removesuffix("Page").lower()
        super().__init__(_dom_classes=["afbf", "afbf-page", f"afbf-{name}"])
        self.studio, self.banner = studio, Banner()
        self._store = Store(state, self._report, depth=undo_depth)
        self._form = Form(self._store, self.banner)
        self._activity = Activity(self._form)
        self._keeping: list[ipywidgets.Widget] = []
        self._store.subscribe(self.banner.review)

    def wait(self, timeout: float | None = None) -> None:
        """Block until the page's work is done. After ``timeout`` seconds, raise `TimeoutError`."""
        self._store.wait(timeout)

    def _report(self, error: str) -> None:
        """A job's error stays on show for as long as the job has it, and no longer."""
        failed = next((job for job in self._store.jobs if job.error == error), None)
        self.banner.error(error, (lambda: failed.error == error) if failed else None)

    def _keep(self, name: str, keeping: Keeping[State], *, unasked: bool = False) -> Keeper:
        """Keep the work from the present state on. Call it before `_lay_out`.

        In a notebook the cell says what the page shows, so kept work is only offered.
        """
        keeper = Keeper(self._form, f"afbf-{name}", keeping, unasked=unasked or bool(self.studio))
        self._keeping = [keeper.menu(), keeper]
        self._form.follow(lambda _: set_class(self, "afbf-restoring", keeper.is_restoring))
        return keeper

    def _lay_out(
        self,
        inputs: Sequence[ipywidgets.Widget],
        outputs: Sequence[ipywidgets.Widget],
        columns: Sequence[ipywidgets.Widget],
    ) -> None:
        """Fill the page. The toolbar has ``inputs``, Undo and Redo, and at right ``outputs``."""
        tools = *inputs, History(self._form), *self._keeping, spacer(), *outputs
        self.children = [
            *([] if self.studio else [theme()]),
            row(*tools, classes="afbf-toolbar"),
            row(*columns, grow=1, classes="afbf-columns"),
            self.banner,
        ]


class Lacking(NamedTuple):
    """A download that may lack something, and the sentence that says what: empty if nothing."""

    file: File
    warning: str


def save_menu(
    form: Form[State],
    makers: Callable[[State], Mapping[str, Callable[[], File | Lacking]]],
    *,
    label: str = "Save",
    compact: bool = False,
) -> SaveMenu:
    """A menu of downloads. Each is made in the background, and asks jobs for their `result`."""
    worker = Worker(form.store)

    def offer(made: File | Lacking) -> None:
        if isinstance(made, Lacking):
            if made.warning:
                form.banner.warn(made.warning)
            made = made.file
        menu.offer(made)

    def save(entry: str) -> None:
        make = makers(form.store.value)[entry]
        worker.submit(lambda _: make(), offer, label="Saving")

    def show(state: State) -> None:
        menu.entries, menu.busy = list(makers(state)), worker.busy

    menu = SaveMenu(label, form.action(save), compact=compact)
    form.follow(show)
    return menu


class History(anywidget.AnyWidget):
    """Undo and Redo, as buttons and as keys."""

    _esm = script(Path(__file__).parent / "static" / "history.js")

    can_undo = traitlets.Bool().tag(sync=True)
    can_redo = traitlets.Bool().tag(sync=True)

    def __init__(self, form: Form[Any]) -> None:
        super().__init__()
        store = form.store

        def travel(_: object, message: dict[str, str], __: object) -> None:
            form.banner.clear()  # it speaks of the state that is left
            (store.undo if message["step"] == "undo" else store.redo)()

        def show(_: object) -> None:
            self.can_undo, self.can_redo = store.can_undo, store.can_redo

        self.on_msg(form.action(travel))
        form.follow(show)


class Activity(ipywidgets.HBox):
    """What a page is working on, with Cancel; or Resume, if that was pressed."""

    def __init__(self, form: Form[Any]) -> None:
        self._store = form.store
        self._label, self._bar = ipywidgets.Label(), ipywidgets.FloatProgress(max=1)
        self._cancel = button("Cancel", form.action(self._cancel_all))
        self._resume = button(
            "Resume", form.action(self._resume_all), icon="play", help="Finish what was cancelled"
        )
        self._working = row(self._label, self._bar, self._cancel, classes="afbf-working")
        super().__init__([self._working, self._resume], _dom_classes=["afbf-activity"])
        form.follow(self._show)

    def _cancel_all(self) -> None:
        for job in self._store.jobs:
            job.cancel()
        for worker in self._store.workers:
            if worker.newest and worker.newest.label:
                worker.cancel()

    def _resume_all(self) -> None:
        for job in self._store.jobs:
            job.resume()

    def _show(self, _: object) -> None:
        store = self._store
        works = [one.newest for one in store.workers if one.newest and one.newest.label]
        work = min(works, key=lambda one: one.dropped.is_set(), default=None)
        is_cancelled = any(job.cancelled for job in store.jobs)
        lags = any(job.label and job.busy and job.looks_stale for job in store.jobs)
        keeps_up = store.dragging and not lags
        set_class(self, "afbf-busy", any(one.busy for one in store.workers))
        set_visible(self._working, work and not keeps_up)
        set_visible(self._resume, is_cancelled and not work)
        if work:
            self._label.value, self._bar.value = work.label, work.share
            self._cancel.disabled = is_stopping = work.dropped.is_set()
            self._cancel.description = "Cancelling…" if is_stopping else "Cancel"
