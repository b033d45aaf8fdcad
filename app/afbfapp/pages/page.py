"""What every page has: the theme, a banner for messages, and a toolbar over its columns."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import ipywidgets

from afbfapp.widgets import Banner, Theme, row

if TYPE_CHECKING:
    from afbfapp.studio import Studio


def _widgets_in(value: object, seen: set[int]) -> Iterator[ipywidgets.Widget]:
    if isinstance(value, ipywidgets.Widget) and id(value) not in seen:
        seen.add(id(value))
        yield value
        yield from _widgets_in([getattr(value, key) for key in value.keys], seen)
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _widgets_in(item, seen)


class Page(ipywidgets.VBox):
    """``studio`` is None when the page stands alone in a notebook."""

    def __init__(self, studio: Studio | None = None) -> None:
        super().__init__(_dom_classes=["afbf", "afbf-page"])
        self.studio = studio
        self.banner = Banner()

    def _lay_out(
        self, toolbar: Sequence[ipywidgets.Widget], columns: Sequence[ipywidgets.Widget]
    ) -> None:
        """Fill the page. The columns share the height that the toolbar leaves."""
        self.children = [
            *([] if self.studio else [self._own_theme()]),
            row(*toolbar, classes="afbf-toolbar"),
            row(*columns, grow=1, classes="afbf-columns"),
            self.banner,
        ]

    def _own_theme(self) -> Theme:
        theme = Theme()
        if "VOILA_BASE_URL" in os.environ:
            theme.on_msg(self._send_again)
        return theme

    def _send_again(self, *_: object) -> None:
        """Voilà drops what a worker sends while the browser loads the page, so repeat it after."""
        for widget in _widgets_in(self, set()):
            widget.send_state([key for key in widget.keys if key not in ("_esm", "_css")])
