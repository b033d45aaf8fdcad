"""The page's work in the background: the picture, what its model implies, and its fit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

import numpy as np

from afbfapp.framework import Job, Store, Worker
from afbfapp.pages.design.charts import Implied
from afbfapp.pages.design.drawing import Drawer, Texture, appearance
from afbfapp.pages.design.fitting import TextureFit, fit_texture
from afbfapp.pages.design.settings import Look
from afbfapp.pages.design.state import SKETCH, Design
from afbfcore._types import Progress

_PAUSE_SECONDS = 0.3


@dataclass(frozen=True, eq=False)
class Drawing:
    """A texture, and its 8-bit picture. A new look keeps the very same texture."""

    texture: Texture
    shown: np.ndarray


class Jobs:
    """The drawing, and the side work that waits for it."""

    def __init__(self, store: Store[Design]) -> None:
        self._drawer = Drawer()
        self.opening = Worker(store)
        self.drawing = Job(
            store,
            key=lambda design: (design.bare(), design.look, store.dragging),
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

    def current_fit(self, design: Design) -> TextureFit | None:
        """The fit, if it is of this design. It stays so while only the look is redrawn."""
        found = self.fit.value if design.is_recovering else None
        is_of = found and (found.texture.design, found.fit.method)
        return found if is_of == (design.bare(), design.view.method) else None

    def _draw(self, inputs: tuple[Design, Look, bool], progress: Progress) -> Drawing:
        design, look, dragging = inputs
        texture = self._drawer.draw(design, progress, dragging=dragging)
        return Drawing(texture, appearance(texture.pixels, look))
