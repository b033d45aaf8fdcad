"""Buttons, lists and boxes, set up the same way on every page. ``help`` shows on hovering."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import anywidget
import ipywidgets
import traitlets

from afbfapp.widgets.assets import script
from afbfcore.schema import Direction, Number, Setting, Text


def button(
    label: str,
    action: Callable[[], object],
    *,
    icon: str = "",
    help: str = "",
    primary: bool = False,
) -> ipywidgets.Button:
    """``icon`` is a name from Font Awesome 5, which ships with Jupyter.

    With no label, ``help`` is also its name for screen readers.
    """
    widget = ipywidgets.Button(
        description=label, icon=icon, tooltip=help, button_style="primary" if primary else ""
    )
    widget.on_click(lambda _: action())
    return widget if label else widget.add_class("afbf-icon-only")


def dropdown(label: str, options: Sequence[Any] = (), *, help: str = "") -> ipywidgets.Dropdown:
    return ipywidgets.Dropdown(description=label, options=options, tooltip=help)


class Box(anywidget.AnyWidget):
    """A box that the kernel cannot disturb.

    The standard boxes and sliders echo what the kernel sets, and overwrite what is being typed.
    Here ``value`` only goes to the browser, which shows it once the typing is over. What is
    entered comes back apart, as ``on_enter(text)``. A slider adds its ``gesture`` and
    ``dragging``; ``pressing`` says that the box was left by pressing a button. The Enter key
    then calls ``on_submit``.
    """

    _esm = script("box.js")

    description = traitlets.Unicode().tag(sync=True)
    value = traitlets.Unicode().tag(sync=True)
    placeholder = traitlets.Unicode().tag(sync=True)
    disabled = traitlets.Bool().tag(sync=True)
    _kind = traitlets.Dict().tag(sync=True)

    def __init__(self, setting: Setting, on_enter: Callable[..., object]) -> None:
        kind: dict[str, Any] = {"lines": 1}
        if isinstance(setting, Text):
            kind |= {"lines": setting.lines, "live": setting.live}
        # A box for numbers takes no letters: it will do only if an empty one can say "auto".
        if isinstance(setting, Number) and setting.may_be_automatic == setting.is_automatic(None):
            kind |= {"numeric": True, "step": setting.step}
            if setting.slider:
                kind["range"] = {"min": setting.least, "max": setting.most, "step": setting.step}
        if isinstance(setting, Direction):
            kind["numeric"] = True
        super().__init__(description=setting.title, tooltip=setting.help, _kind=kind)
        self._on_enter = on_enter
        self.on_submit: Callable[[], object] = lambda: None
        self.on_msg(self._receive)

    def end_slider_at(self, most: float) -> None:
        """For a slider whose reach depends on the state, such as one over frames."""
        self._kind = self._kind | {"range": self._kind["range"] | {"max": most}}

    def slide_over(self, stops: Sequence[str]) -> None:
        """Give it a slider that moves from one of these entries to the next."""
        places = {"min": 0, "max": len(stops) - 1, "step": 1}
        self._kind = self._kind | {"range": places, "stops": list(stops)}

    def _receive(self, _: object, message: dict[str, Any], __: object) -> None:
        if message.get("submit"):
            self.on_submit()
            return
        try:
            self._on_enter(**{name: value for name, value in message.items() if name != "id"})
        finally:
            self.send({"id": message["id"]})


class Dial(Box):
    """A direction's box, with a dial in place of a slider. ``found`` is in degrees."""

    _esm = script("dial.js", "box.js")

    found = traitlets.Float(None, allow_none=True).tag(sync=True)

    def __init__(self, setting: Setting, on_enter: Callable[..., object]) -> None:
        super().__init__(setting, on_enter)
        self._kind = self._kind | {"dial": True}
