"""What every page has: the theme, a banner for messages, and a toolbar over its columns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import ipywidgets

from afbfapp.widgets import Banner, Theme, row

if TYPE_CHECKING:
    from afbfapp.studio import Studio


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
            *([] if self.studio else [Theme()]),
            row(*toolbar, classes="afbf-toolbar"),
            row(*columns, grow=1, classes="afbf-columns"),
            self.banner,
        ]
