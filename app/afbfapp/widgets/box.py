"""A box for text or a number, with a slider if its setting asks for one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import anywidget
import traitlets

from afbfapp.widgets.assets import script
from afbfcore.schema import Number, Setting, Text


class Box(anywidget.AnyWidget):
    """A box that the kernel cannot disturb.

    The standard boxes and sliders echo what the kernel sets, and overwrite what is being typed.
    Here ``value`` only goes to the browser, which shows it once the typing is over. What is
    entered comes back apart, as ``on_enter(text, gesture, dragging)``.
    """

    _esm = script("box.js")

    description = traitlets.Unicode().tag(sync=True)
    value = traitlets.Unicode().tag(sync=True)
    placeholder = traitlets.Unicode().tag(sync=True)
    disabled = traitlets.Bool().tag(sync=True)
    _kind = traitlets.Dict().tag(sync=True)

    def __init__(self, setting: Setting, on_enter: Callable[..., object]) -> None:
        kind: dict[str, Any] = {"lines": setting.lines if isinstance(setting, Text) else 1}
        if isinstance(setting, Number):
            kind |= {"numeric": True, "step": setting.step}
            if setting.slider:
                kind["range"] = {"min": setting.least, "max": setting.most, "step": setting.step}
        super().__init__(description=setting.title, tooltip=setting.help, _kind=kind)
        self._on_enter = on_enter
        self.on_msg(self._receive)

    def end_slider_at(self, most: float) -> None:
        """For a slider whose reach depends on the state, such as one over frames."""
        self._kind = self._kind | {"range": self._kind["range"] | {"max": most}}

    def _receive(self, _: object, message: dict[str, Any], __: object) -> None:
        try:
            self._on_enter(message["text"], message.get("gesture"), message.get("dragging", False))
        finally:
            self.send({"id": message["id"]})
