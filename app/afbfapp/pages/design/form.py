"""Ties controls to the design, in both directions."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Sequence
from operator import attrgetter
from typing import Any, TypeVar

import ipywidgets

from afbfapp.pages.design.design import Design
from afbfapp.pages.design.state import DesignState
from afbfapp.widgets import Fold, set_visible

Control = TypeVar("Control", bound=ipywidgets.Widget)

_GESTURE_GAP_SECONDS = 1.0  # a slider reports no release, so a rest this long stands for one


def shortened(value: float) -> float:
    """A fitted value as a box should show it. The design keeps all its digits."""
    return float(f"{value:.4g}")


class Form:
    def __init__(self, state: DesignState) -> None:
        self.state = state
        self._followers: list[Callable[[Design], object]] = []
        self._refreshing = False
        self._last_move = 0.0
        state.observe(self.refresh, ["design", "refusals"])

    def follow(self, show: Callable[[Design], object]) -> None:
        """Call ``show`` now, and after every edit, made or refused."""
        self._followers.append(show)
        self._quietly([show])

    def bind(
        self,
        control: Control,
        read: Callable[[Design], Any],
        write: Callable[[Design, Any], Design],
    ) -> Control:
        sliding = isinstance(control, ipywidgets.IntSlider | ipywidgets.FloatSlider)

        def edit(change: dict[str, Any]) -> None:
            if not self._refreshing:
                gesture = self._slide(control) if sliding else None
                self.state.edit(
                    lambda design: write(design, change["new"]), gesture=gesture, dragging=sliding
                )

        self.follow(lambda design: setattr(control, "value", read(design)))
        control.observe(edit, "value")
        return control

    def setting(self, control: Control, path: str) -> Control:
        """Bind a control to one setting, such as "look.colours"."""

        def read(design: Design) -> Any:
            value = attrgetter(path)(design)
            return shortened(value) if isinstance(value, float) else value

        return self.bind(control, read, lambda design, new: design.with_(path, new))

    def shown_if(self, test: Callable[[Design], object], control: Control) -> Control:
        self.follow(lambda design: set_visible(control, test(design)))
        return control

    def _slide(self, slider: ipywidgets.Widget) -> Hashable:
        """The gesture that this move of a slider belongs to."""
        before, self._last_move = self._last_move, time.monotonic()
        current = self.state.gesture
        same = isinstance(current, tuple) and current[0] is slider
        return (
            current
            if same and self._last_move - before < _GESTURE_GAP_SECONDS
            else (slider, object())
        )

    def refresh(self, _: object = None) -> None:
        self._quietly(list(self._followers))

    def _quietly(self, followers: Sequence[Callable[[Design], object]]) -> None:
        was, self._refreshing = self._refreshing, True
        try:
            for show in followers:
                show(self.state.design)
        finally:
            self._refreshing = was


def menu(title: str, build: Callable[[], Sequence[ipywidgets.Widget]], *, help: str) -> Fold:
    """A floating fold. Its controls are made when it first opens, so the page loads sooner."""
    fold = Fold(title, floating=True)
    fold.toggle.tooltip = help

    def fill(_: object) -> None:
        fold.body.children = fold.body.children or build()

    fold.toggle.observe(fill, "value")
    return fold
