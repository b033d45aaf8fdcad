"""The page's work in the background: the picture, what its model implies, and its fit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

import numpy as np

from afbfapp.framework import Job, Store, Worker
from afbfapp.pages.design.charts import Implied
from afbfapp.pages.design.drawing import Drawer, Texture, appearance, side_by_side
from afbfapp.pages.design.fitting import TextureFit, fit_texture
from afbfapp.pages.design.reference import Reference
from afbfapp.pages.design.settings import Look
from afbfapp.pages.design.state import SKETCH, Design
from afbfcore._types import Progress

_PAUSE_SECONDS = 0.3


@dataclass(frozen=True, eq=False)
class Drawing:
    """A texture, and its 8-bit picture. A new look keeps the very same texture.

    With a ``reference``, the screen shows the ``pair`` instead: drawn and real.
    """

    texture: Texture
    look: Look
    shown: np.ndarray
    reference: Reference | None = None
    pair: tuple[np.ndarray, np.ndarray] | None = None


class Jobs:
    """The drawing, and the side work that waits for it."""

    def __init__(self, store: Store[Design]) -> None:
        self._drawer = Drawer()
        self.opening = Worker(store)
        self.drawing = Job(
            store,
            key=lambda d: (d.bare(), d.look, d.shown_reference, d.view.same_greys, store.dragging),
            run=self._draw,
            label="Drawing",
            at_once=True,
        )
        self.implied = Job(
            store,
            key=lambda d: self.latest.texture if d.mode == SKETCH else None,
            run=lambda texture, _: Implied(texture),
            after=[self.drawing],
            pause=_PAUSE_SECONDS,
            at_once=True,
        )
        self.fit = Job(
            store,
            key=lambda d: (self.latest.texture, d.view.method) if d.is_recovering else None,
            run=lambda inputs, progress: fit_texture(*inputs, progress),
            label="Estimating",
            after=[self.drawing],
            pause=_PAUSE_SECONDS,
        )

    @property
    def latest(self) -> Drawing:
        """The drawing on screen, which may be out of date."""
        return cast(Drawing, self.drawing.value)

    def finished(self) -> Drawing:
        """The drawing of the design as it stands, once there is one."""
        return cast(Drawing, self.drawing.result())

    def drawing_of(self, design: Design) -> Drawing:
        """As `finished`, but of this design, even if the page has moved on meanwhile."""
        drawing = self.finished()
        if (drawing.texture.design, drawing.look) == (design.bare(), design.look):
            return drawing
        texture = Drawer().draw(design.bare(), lambda _: None)
        return Drawing(texture, design.look, appearance(texture.pixels, design.look))

    def current_fit(self, design: Design) -> TextureFit | None:
        """The fit, if it is of this design. It stays so while only the look is redrawn."""
        found = self.fit.value if design.is_recovering else None
        is_of = found and (found.texture.design, found.fit.method)
        return found if found and is_of == (design.bare(), design.view.method) else None

    def _draw(
        self, inputs: tuple[Design, Look, Reference | None, bool, bool], progress: Progress
    ) -> Drawing:
        design, look, reference, same_greys, dragging = inputs
        texture = self._drawer.draw(design, progress, dragging=dragging)
        pair = None
        if reference:
            pair = side_by_side(texture.pixels, reference.pixels, look, same_greys=same_greys)
        return Drawing(texture, look, appearance(texture.pixels, look), reference, pair)
