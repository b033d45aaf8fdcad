"""A range on a line plot's horizontal axis, with ends that can be dragged."""

from __future__ import annotations

from collections.abc import Callable

import bqplot

from afbfapp import theme
from afbfapp.widgets.charts import LinePlot


class RangeHandles:
    """Shades the range, and calls ``on_move(low, high)`` when an end is released."""

    def __init__(self, plot: LinePlot, on_move: Callable[[float, float], object]) -> None:
        height = bqplot.LinearScale(min=0, max=1, allow_padding=False)
        scales = {"x": plot.scales["x"], "y": height}
        self._shade = bqplot.Lines(
            scales=scales,
            fill="inside",
            fill_colors=[theme.HIGHLIGHT],
            fill_opacities=[0.13],
            stroke_width=0,
        )
        self._ends = bqplot.Scatter(
            scales=scales,
            colors=[theme.HIGHLIGHT],
            stroke=theme.INK,
            default_size=150,
            enable_move=True,
            restrict_x=True,
            apply_clip=False,
        )
        self._on_move = on_move
        self._ends.on_drag_end(self._release)
        plot.add_mark(self._shade)
        plot.add_mark(self._ends)

    def show(self, bounds: tuple[float, float] | None) -> None:
        self._bounds = list(bounds or ())
        with self._shade.hold_sync(), self._ends.hold_sync():
            self._shade.x = sorted(2 * self._bounds)
            self._shade.y = [0, 1, 1, 0] if bounds else []
            self._ends.x, self._ends.y = self._bounds, [0.08] * len(self._bounds)

    def _release(self, _: object, event: dict) -> None:
        self._bounds[event["index"]] = float(event["point"]["x"])
        low, high = sorted(self._bounds)
        self.show((low, high))
        self._on_move(low, high)
