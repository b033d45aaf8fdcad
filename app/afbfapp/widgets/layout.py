"""Rows, columns, cards and folds.

``grow`` is a box's share of the free space along its parent; ``width`` fixes it, in pixels.
"""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

import ipywidgets
from ipywidgets import Widget


def _sized(grow: float, width: int | None) -> dict[str, str]:
    if width is not None:
        return {"flex": "0 0 auto", "width": f"{width}px"}
    return {"flex": f"{grow} 1 0px" if grow else "0 0 auto"}


def row(
    *children: Widget, grow: float = 0, width: int | None = None, classes: str = ""
) -> ipywidgets.HBox:
    names = ["afbf-row", *(["afbf-fill"] if grow else []), *classes.split()]
    return ipywidgets.HBox(children, layout=_sized(grow, width), _dom_classes=names)


def column(
    *children: Widget, grow: float = 0, width: int | None = None, classes: str = ""
) -> ipywidgets.VBox:
    names = ["afbf-column", *classes.split()]
    return ipywidgets.VBox(children, layout=_sized(grow, width), _dom_classes=names)


def spacer() -> ipywidgets.Box:
    """Pushes what follows it to the far end."""
    return ipywidgets.Box(layout={"flex": "1 1 0px"})


def set_class(widget: ipywidgets.DOMWidget, name: str, present: object) -> None:
    (widget.add_class if present else widget.remove_class)(name)


def set_visible(widget: ipywidgets.DOMWidget, visible: object) -> None:
    widget.layout.display = None if visible else "none"


def note(text: str = "") -> ipywidgets.HTML:
    """A line of quiet help. Its ``value`` is HTML: escape what you put there later."""
    return ipywidgets.HTML(escape(text), _dom_classes=["afbf-note"])


def card(
    title: str,
    *children: Widget,
    hint: str = "",
    colour: str | None = None,
    actions: Sequence[Widget] = (),
    grow: float = 0,
    width: int | None = None,
    classes: str = "",
) -> ipywidgets.VBox:
    """A white panel. Its heading has a dot of ``colour``, a ``hint``, and ``actions`` at right."""
    dot = f'<i style="background:{colour}"></i>' if colour else ""
    heading = ipywidgets.HTML(
        f'<h2>{dot}{escape(title)}</h2><span title="{escape(hint)}">{escape(hint)}</span>',
        _dom_classes=["afbf-heading"],
    )
    header = [row(heading, *actions, classes="afbf-card-header")] if title or actions else []
    return column(*header, *children, grow=grow, width=width, classes=f"afbf-card {classes}")


class Fold(ipywidgets.VBox):
    """A button that opens a ``body`` of settings below it, over the page."""

    def __init__(self, title: str) -> None:
        self.toggle = ipywidgets.ToggleButton(description=title)
        self.body = column(classes="afbf-fold-body")
        super().__init__([self.toggle], _dom_classes=["afbf-floating"])
        self.toggle.observe(self._show, "value")

    def _show(self, _: object) -> None:
        self.children = [self.toggle, self.body] if self.toggle.value else [self.toggle]
