"""The Design page."""

from __future__ import annotations

from typing import TYPE_CHECKING

import afbfcore as afbf
from afbfapp.pages.page import Page
from afbfapp.widgets import Picture, button, card

if TYPE_CHECKING:
    from afbfapp.studio import Studio


class DesignPage(Page):
    def __init__(self, studio: Studio | None = None) -> None:
        super().__init__(studio)
        self._picture = Picture()
        surprise = button("Random", lambda: self.load(afbf.random_field()), icon="dice")
        self._lay_out([surprise], [card("Texture", self._picture, grow=1)])
        self.load(afbf.Field(0.5))

    def load(self, field: afbf.Field, acquisition: afbf.Acquisition | None = None) -> None:
        self._picture.show(afbf.simulate(field, (512, 512), seed=1, acquisition=acquisition))
