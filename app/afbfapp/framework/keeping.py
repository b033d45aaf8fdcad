"""A page's work, kept over a reload or a dead kernel: its state in the browser, its files here."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, Protocol

import anywidget
import traitlets

from afbfapp import lockers
from afbfapp.framework import page_thread
from afbfapp.framework.form import Form
from afbfapp.framework.job import Job
from afbfapp.framework.kept_files import KeptFiles, find_kept
from afbfapp.framework.sealing import is_on_hub, seal, unseal
from afbfapp.framework.store import State
from afbfapp.framework.worker import Worker
from afbfapp.widgets import Fold, button, column, note, script
from afbfcore import InputError
from afbfcore.io import Document, library_error
from afbfcore.schema import Switch

_SWITCH = Switch("Keep my work in this browser", help="Off erases what was kept, on every page")
# A browser gives a site 5 MB in all. Larger work goes to the locker, and the browser has its path.
_MOST_IN_BROWSER = 500_000
_ZIP_IN_BASE_64 = "UEsD"
_BACK = "Your work is back. To start afresh, press the bookmark beside Redo."


class _Kept(Document):
    kind = "kept"

    work: dict[str, Any] | None = None
    file: str | None = None


@dataclass(frozen=True)
class Restored(Generic[State]):
    """A state that was kept, and a sentence for each part of it that did not come back."""

    state: State
    losses: tuple[str, ...] = ()


class Keeping(Protocol[State]):
    """How a page's state is kept. What `encode` gives is a stored format: see docs/formats.md."""

    def select(self, state: State) -> Any:
        """What is worth keeping, as a `Job`'s key: None if nothing."""

    def encode(self, selected: Any, files: KeptFiles) -> dict[str, Any]:
        """In JSON's types. It runs in the background."""

    def decode(self, work: dict[str, Any]) -> Restored[State]:
        """In the background. A visitor could have written ``work``, so its paths are vetted."""


class Keeper(anywidget.AnyWidget):
    """An invisible widget that keeps a page's work under a ``name`` in the browser's storage.

    What it finds there comes back at once if ``unasked``, and is otherwise offered. While
    ``at_risk``, the browser asks before it leaves the page. Kept work that gives way to other work
    is set aside among the ``earlier``.
    """

    _esm = script(Path(__file__).parent / "static" / "keeper.js")

    name = traitlets.Unicode().tag(sync=True)
    enabled = traitlets.Bool(True).tag(sync=True)
    kept = traitlets.Unicode(None, allow_none=True, help="None until known.").tag(sync=True)
    edited = traitlets.Bool(help="Since it came back, or the page opened.").tag(sync=True)
    earlier = traitlets.List(traitlets.Dict()).tag(sync=True)
    at_risk = traitlets.Bool().tag(sync=True)
    on_hub = traitlets.Bool().tag(sync=True)

    def __init__(
        self, form: Form[State], name: str, keeping: Keeping[State], *, unasked: bool
    ) -> None:
        super().__init__(name=name, on_hub=is_on_hub())
        self._form, self._store, self._banner = form, form.store, form.banner
        self._keeping, self._unasked, self._secret = keeping, unasked, None
        opening, self._restoring = form.store.value, Worker(form.store)
        self.start_afresh: Callable[[], object] = lambda: form.store.edit(lambda _: opening)
        self._is_mounted, self._unedited = False, opening
        self._sparing: Any = None  # until this state is edited, the browser keeps what it has
        self._found, self._displaced = "", ""  # what the browser had; and that, once it gives way
        form.store.on_arrival = self._arrived
        # What cannot be kept leaves the job stale, and so the work at risk.
        self._job = Job(form.store, key=self._wanted, run=self._encode, on_error=bool)
        form.follow(self._show)
        self.on_msg(self._receive)
        self.observe(self._switched, "enabled")
        self.observe(lambda _: form.store.notify(), "earlier")

    @property
    def is_restoring(self) -> bool:
        return self._restoring.busy

    def menu(self) -> Fold:
        def build(form: Form[Any]) -> list[Any]:
            afresh = button("Start afresh", form.action(self.start_afresh), help="Undo goes back")
            earlier = column()

            def show(entries: list[dict[str, str]]) -> None:
                back = form.action(self._bring_back)
                earlier.children = [
                    button(f"Earlier work: {one['at']}", partial(back, one["kept"]))
                    for one in entries
                ]

            form.watch(lambda _: self.earlier, show)
            return [*self._controls(form), afresh, earlier]

        menu = self._form.menu("", build, help="What is kept over a reload", opens_right=True)
        menu.toggle.icon = "bookmark"
        menu.toggle.add_class("afbf-icon-only")
        return menu

    def _controls(self, form: Form[Any]) -> list[Any]:
        def turn(state: State, enabled: bool) -> State:
            self.enabled = enabled
            return state

        uploads = (
            f"Uploads, paintings and the rows of a run stay on the server, for this browser "
            f"alone, until {_time(lockers.days())} after their last use."
            if lockers.days()
            else "This server keeps no upload."
        )
        words = f"Settings, regions and notes stay in this browser, and pixels never. {uploads}"
        switch = form.control_for(_SWITCH, lambda _: self.enabled, turn)
        return [switch, note(f"{words} Turn it off to erase both.")]

    def _switched(self, _: object) -> None:
        with page_thread.lock:
            lockers.attach(self._secret if self.enabled else None)
            if self._is_mounted and not self.enabled:
                lockers.erase()
                self._banner.info("What was kept for this browser is erased, with its uploads.")
            self._store.notify()

    # From the page to the browser

    def _wanted(self, state: Any) -> list[Any] | None:
        is_ready = self._is_mounted and not self.is_restoring and state is not self._sparing
        if is_ready and self.enabled and not self._store.dragging:
            return [self._keeping.select(state), self._secret]
        return None

    def _encode(self, selected: list[Any], _: object) -> tuple[str, bool]:
        if selected[0] is None:
            return "", True
        files = KeptFiles(f"work-{self.model_id}")
        text = _Kept.of(work=self._keeping.encode(selected[0], files)).encode()
        if len(text) > _MOST_IN_BROWSER and (file := files.rewrite("work.json", text)):
            text = _Kept.of(file=file).encode()
        return seal(text), files.is_whole

    def _show(self, state: Any) -> None:
        store, job = self._store, self._job
        is_behind = job.stale or store.dragging or bool(job.value and not job.value[1])
        is_lost = not self.enabled and self._keeping.select(state) is not None
        # What was asked for once, such as a download, would not be taken up again.
        is_serving = sum(one.busy for one in store.workers) > sum(one.busy for one in store.jobs)
        if job.value and self._displaced:
            self.send({"set_aside": self._displaced})
            self._displaced = ""
        with self.hold_sync():
            self.at_risk = (is_behind or is_lost or is_serving) and not self.is_restoring
            self.edited = state is not self._unedited
            if job.value or not self.enabled:
                self.kept = job.value[0] if job.value else ""

    # From the browser to the page

    def _receive(self, _: object, message: dict[str, Any], __: object) -> None:
        with page_thread.lock:
            if message["event"] == "refused":
                self._banner.warn("This browser cannot keep your work over a reload. Save it.")
                return
            self._secret = message.get("secret")
            lockers.attach(self._secret if self.enabled else None)
            if not self._is_mounted:
                self._mount(message["kept"])
            self._store.notify()

    def _mount(self, kept: str | None) -> None:
        self._is_mounted, self._found = True, kept or ""
        if kept and self._unasked:
            self._restore(kept)
            return
        self._store.arrivals = None
        if kept:
            self._spare()
            back = {"Bring it back": self._form.action(partial(self._bring_back, kept))}
            self._banner.ask("This browser has kept earlier work for this page.", back)

    def _spare(self) -> None:
        self._sparing, self._displaced = self._store.value, self._found

    def _arrived(self, before: Any) -> None:
        """What has just come back may now be only under Undo, which a reload forgets."""
        if self._found and before is self._unedited is not self._store.value:
            self._displaced = self._found
            if self._banner.text == _BACK:
                self._banner.warn("What this browser had kept is under Undo, and the bookmark.")

    def _bring_back(self, kept: str) -> None:
        self._displaced = self.kept or self._displaced
        self._restore(kept)

    def _restore(self, kept: str) -> None:
        def fail(error: str) -> None:
            if self._store.arrivals is not None:
                self._store.arrivals = None
                self._spare()
            self._banner.warn(
                f"The work that this browser kept cannot come back. {error} "
                "To try again, reload, or look under the bookmark beside Redo."
            )

        self._restoring.submit(lambda _: self._decode(kept), self._adopt, failed=fail)

    def _decode(self, kept: str) -> Restored[Any]:
        if kept.startswith(_ZIP_IN_BASE_64):  # the first release kept a bare study
            return self._keeping.decode({"study": kept})
        document = _Kept.parse(unseal(kept))
        if document.file:
            document = _Kept.parse(find_kept(document.file, "It").read_bytes())
        try:
            return self._keeping.decode(document.work or {})
        except InputError:
            raise
        except (KeyError, TypeError, AttributeError, ValueError, zlib.error) as error:
            raise library_error(error) or InputError("It is damaged.") from None

    def _adopt(self, restored: Restored[Any]) -> None:
        store = self._store
        arrivals, store.arrivals = store.arrivals, None
        store.edit(lambda _: restored.state)
        if arrivals is not None:
            self._unedited = store.value
            store.forget_history()  # what stood in for it while the page loaded is no step
        if restored.losses:
            self._banner.warn(" ".join(["Not all of your work is back.", *restored.losses]))
        else:
            self._banner.info(_BACK)
        for arrive in arrivals or ():
            store.attempt(arrive)


def _time(days: float) -> str:
    return "1 day" if days == 1 else f"{days:g} days"
