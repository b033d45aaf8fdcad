"""What the page's four views have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import ipywidgets

from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.state import State
from afbfapp.pages.collection.widgets import Words
from afbfapp.pages.worker import Worker
from afbfapp.widgets import Banner, card
from afbfapp.widgets.transfer import File


class View(ipywidgets.VBox):
    """Draws the state's table, or else says what it lacks."""

    shows_partial_tables = False

    def __init__(self, state: State, banner: Banner, worker: Worker) -> None:
        super().__init__(layout={"flex": "1 1 0px"}, _dom_classes=["afbf-column"])
        self.state, self.banner, self.worker = state, banner, worker
        self.plots: list[ipywidgets.Widget] = []
        self.lack = Words()
        self._is_filling = False
        self._drawn: Columns | None = None
        self._waiting = self._empty_card()

    @property
    def stands_alone(self) -> bool:
        """Whether what it shows owes nothing to the table."""
        return False

    def follow(self) -> None:
        """Catch up with the state. Only the view in front is asked to."""
        columns = self.state.columns
        if self.stands_alone:
            return
        if columns is not None and (self.state.complete or self.shows_partial_tables):
            if columns is not self._drawn:
                self._drawn = columns
                self.refresh()
        elif not self.shows_partial_tables:
            self.lack.show("Analysing the images", "Explore shows the rows as they come.")
            self.children, self._drawn = [self._waiting], None

    def refresh(self) -> None:
        raise NotImplementedError

    def files(self) -> dict[str, Callable[[], File]]:
        """What this view adds to the Save menu."""
        return {}

    def code(self) -> list[str]:
        """The lines of Python that go from ``results`` to what is shown."""
        raise NotImplementedError

    def _on_change(self, action: Callable[[], object], *controls: ipywidgets.Widget) -> None:
        def changed(_: object) -> None:
            if not self._is_filling and (self._drawn or self.stands_alone):
                with self.banner.catching():
                    action()

        for control in controls:
            control.observe(changed, "value")

    @contextmanager
    def _filling(self) -> Iterator[None]:
        """Controls that are set in this block set nothing off."""
        before, self._is_filling = self._is_filling, True
        try:
            yield
        finally:
            self._is_filling = before

    def _offer(self, menu: Any, options: Sequence[tuple[str, Any]], *wanted: Any) -> None:
        """Fill a menu, and choose the first ``wanted`` value that it has."""
        values = [value for _, value in options]
        with self._filling():
            if tuple(options) != tuple(menu.options):
                menu.options = options
            menu.value = next((value for value in (*wanted, *values) if value in values), None)

    def _empty_card(self, *buttons: ipywidgets.Widget) -> ipywidgets.Widget:
        return card("", self.lack, *buttons, grow=1, classes="afbf-empty")
