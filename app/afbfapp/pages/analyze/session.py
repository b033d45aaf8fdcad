"""What the parts of the page share, and how their controls are tied to the state."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets

from afbfapp.pages.analyze.estimates import Estimates, Maps
from afbfapp.pages.analyze.library import Library
from afbfapp.pages.analyze.masks import Masks
from afbfapp.pages.analyze.state import AnalyzeState
from afbfapp.widgets import Banner
from afbfcore import InputError
from afbfcore.io.text import parse_number


class Session:
    """The state, and what works on it in the background."""

    def __init__(self, banner: Banner) -> None:
        self.banner = banner
        self.state = AnalyzeState()
        self.estimates = Estimates(self.state, banner.error)
        self.maps = Maps(self.state, banner.error)
        self.library = Library(self.state, self.estimates, banner)
        self.masks = Masks(self.state, self.library.worker)
        self.workers = (
            self.library.keeper,
            self.library.worker,
            self.maps.worker,
            self.estimates.worker,
        )
        for worker in self.maps.worker, self.estimates.worker:
            worker.observe(self._after_work, "busy")

    def _after_work(self, change: dict[str, Any]) -> None:
        """Work that was cancelled or failed changes no state, yet the page must show it."""
        if not change["new"] and change["owner"].stale:
            # The worker holds its own lock here, so the state's is taken on another thread.
            threading.Thread(target=self.state.notify, daemon=True).start()

    def wait(self) -> None:
        while any(worker.busy for worker in self.workers):
            for worker in self.workers:
                worker.wait()


class Part:
    """A piece of the page. ``refresh`` makes it show the state, and is cheap if it already does."""

    widget: ipywidgets.DOMWidget

    def __init__(self, session: Session) -> None:
        self.session, self.state, self.estimates = session, session.state, session.estimates
        self._updates: list[Callable[[], None]] = []
        self._drawn: dict[str, tuple[object, ...]] = {}
        self._refreshing = False

    def refresh(self) -> None:
        self._refreshing = True
        try:
            for update in self._updates:
                update()
            self._draw()
        finally:
            self._refreshing = False

    def _draw(self) -> None:
        """Update what is not a bound control."""

    def _is_new(self, name: str, *sources: object) -> bool:
        """Whether ``name`` was last drawn from something else."""
        is_new, self._drawn[name] = self._drawn.get(name) != sources, sources
        return is_new

    def _action(self, act: Callable[..., object]) -> Callable[..., None]:
        """A handler for what the user does. If it is refused, the banner says why."""

        def handle(*arguments: Any) -> None:
            with self.state.lock, self.session.banner.catching():
                if self._refreshing:
                    return
                if self.session.banner.kind == "error":
                    self.session.banner.clear()
                try:
                    act(*arguments)
                finally:
                    self.refresh()

        return handle

    def _bind(
        self,
        control: Any,
        read: Callable[[], Any],
        write: Callable[[Any], object],
        options: Callable[[], Sequence[Any]] | None = None,
    ) -> Any:
        """Keep a control equal to ``read()``, and pass what the user enters to ``write``."""

        def update() -> None:
            with control.hold_sync():
                if options and control.options != (offered := tuple(options())):
                    control.options = offered
                control.value = read()

        handle = self._action(write)
        control.observe(lambda change: handle(change["new"]), "value")
        self._updates.append(update)
        return control

    def _bind_view(self, control: Any, name: str) -> Any:
        return self._bind(
            control,
            lambda: getattr(self.state.view, name),
            lambda value: self.state.look(**{name: value}),
        )

    def _bind_optional(
        self,
        label: str,
        read: Callable[[], object],
        write: Callable[[float | None], object],
        *,
        help: str,
        empty: str = "auto",
    ) -> ipywidgets.Text:
        """A box for a number that may be left empty."""

        def parse(typed: str) -> float | None:
            if typed.strip().lower() in ("", empty):
                return None
            value = float("inf") if typed.strip().lower() in ("inf", "∞") else parse_number(typed)
            if value is None or value != value:
                raise InputError(f"{label} must be a number, or empty for {empty}, not “{typed}”.")
            return value

        return self._bind(
            text(label, help=help, placeholder=empty).add_class("afbf-short"),
            lambda: f"{value:.5g}" if isinstance(value := read(), int | float) else "",
            lambda typed: write(parse(typed)),
        )


def text(label: str, *, help: str = "", placeholder: str = "", lines: int = 1) -> Any:
    kind = ipywidgets.Text if lines == 1 else ipywidgets.Textarea
    box = kind(description=label, tooltip=help, placeholder=placeholder, continuous_update=False)
    if lines > 1:
        box.rows = lines
    return box
