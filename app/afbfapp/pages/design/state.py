"""What the Design page knows and does, with no widget."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Hashable

import traitlets

from afbfapp.pages.design.design import SKETCH, Design
from afbfapp.pages.design.drawing import Drawer, Texture
from afbfapp.pages.design.recovery import Recovery, recover
from afbfapp.pages.worker import Worker, describe_error
from afbfcore._types import Progress

UNDO_STEPS = 100
_PAUSE_SECONDS = 0.3  # side work waits this long for the hand to stop, and leaves the drag the CPU
_BRISK_SECONDS = 0.4
_TOO_SLOW_TO_FOLLOW_SECONDS = 0.8  # then a drag shows only where it stops, and shows that sooner


def pause(progress: Progress) -> None:
    """Begin a job with this, and a newer request will replace it before it costs anything."""
    time.sleep(_PAUSE_SECONDS)
    progress(0)


class DesignState(traitlets.HasTraits):
    """The design with its history, the texture drawn from it, and what is recovered from that."""

    design = traitlets.Instance(Design)
    texture = traitlets.Instance(Texture)
    recovering = traitlets.Bool(False)
    estimator = traitlets.Enum(["spectral", "variogram"], "spectral")
    recovery = traitlets.Instance(Recovery, allow_none=True)
    brisk = traitlets.Bool(False, help="Pictures are keeping up with a drag.")
    error = traitlets.Unicode("")
    refusals = traitlets.Int(0, help="Counts refused edits, after which controls must go back.")

    def __init__(self, design: Design) -> None:
        super().__init__(design=design)
        self.drawing, self.fitting = Worker(self._fail), Worker(self._fail)
        self._drawer = Drawer()
        self._past: deque[Design] = deque(maxlen=UNDO_STEPS)
        self._future: list[Design] = []
        self.gesture: Hashable = None
        self._undone: Hashable = None
        self._draw_seconds = 0.0
        self.texture = self._drawer.draw(design, lambda _: None)
        self.observe(self._recover, ["texture", "recovering", "estimator"])

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def edit(
        self,
        change: Callable[[Design], Design],
        *,
        gesture: Hashable = None,
        dragging: bool = False,
    ) -> None:
        """Apply a change; if it raises, say why and keep the design.

        Edits in a row with one ``gesture`` are one step to undo: each starts again from the design
        as it was before the first.
        """
        if gesture is not None and gesture == self._undone:
            return  # the end of a stroke can arrive after the undo that followed it
        continued = gesture is not None and gesture == self.gesture
        try:
            design = change(self._past[-1] if continued else self.design)
        except Exception as error:
            self._fail(describe_error(error))
            self.refusals += 1
            return
        if not continued:
            self._past.append(self.design)
        self._future.clear()
        self.gesture = gesture
        self._adopt(design, dragging)

    def undo(self) -> None:
        if self._past:
            self._future.append(self.design)
            self._undone, self.gesture = self.gesture, None
            self._adopt(self._past.pop())

    def redo(self) -> None:
        if self._future:
            self._past.append(self.design)
            self._adopt(self._future.pop())

    def wait(self) -> None:
        """Block until the texture, and what is recovered from it, are up to date."""
        self.drawing.wait()
        self.fitting.wait()

    def _adopt(self, design: Design, dragging: bool = False) -> None:
        def draw(progress: Progress) -> Texture:
            start = time.perf_counter()
            texture = self._drawer.draw(design, progress, dragging=dragging)
            self._draw_seconds = time.perf_counter() - start
            return texture

        self.error = ""
        self.brisk = dragging and self._draw_seconds < _BRISK_SECONDS
        self.fitting.cancel()
        self.drawing.submit(
            draw,
            lambda texture: setattr(self, "texture", texture),
            label="Drawing",
            interrupt=not dragging or self._draw_seconds > _TOO_SLOW_TO_FOLLOW_SECONDS,
        )
        self.design = design

    def _recover(self, _: object) -> None:
        texture, estimator = self.texture, self.estimator
        if not self.recovering or texture.design.mode != SKETCH:
            self.fitting.cancel()
            self.recovery = None
            return

        def job(progress: Progress) -> Recovery:
            pause(progress)
            return recover(texture, estimator, progress)

        def show(recovery: Recovery) -> None:
            if self.recovering:
                self.recovery = recovery

        self.fitting.submit(job, show, label="Estimating")

    def _fail(self, text: str) -> None:
        self.error = ""  # the same mistake twice is reported twice
        self.error = text
