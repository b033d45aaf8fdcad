"""Line and polar plots on bqplot, redrawn in place from plain descriptions of their curves."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import Any

import bqplot
import ipywidgets
import numpy as np
from numpy.typing import ArrayLike

from afbfapp import theme
from afbfapp.plots.series import Series
from afbfapp.wording import signed
from afbfcore._types import FloatArray

_BAND_OPACITY = 0.18


def round_ticks(low: float, high: float, count: int = 5) -> FloatArray:
    """At most about ``count`` round values between two bounds."""
    rough = (high - low) / count
    power = 10 ** np.floor(np.log10(rough))
    step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= rough * 0.999)
    return np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1) * step + 0.0


def _log_ticks(low: float, high: float, most: int) -> FloatArray:
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for mantissas in [1, 2, 5], [1, 3], [1]:
        ticks = np.outer(decades, mantissas).ravel()
        ticks = ticks[(ticks >= low) & (ticks <= high)]
        if len(ticks) <= most:
            break
    return ticks[:: -(-len(ticks) // most)] if len(ticks) > 1 else round_ticks(low, high, 3)


def _values(*arrays: ArrayLike | None) -> FloatArray:
    values = np.concatenate([[], *(np.ravel(array) for array in arrays if array is not None)])
    return values[np.isfinite(values)]


def _assign(widget: ipywidgets.Widget, **traits: Any) -> None:
    with widget.hold_sync():
        for name, value in traits.items():
            setattr(widget, name, value)


class _Plot(ipywidgets.VBox):
    """Marks are kept and refilled: making new ones would flicker, and leak in the browser."""

    def __init__(self, x_scale: bqplot.Scale, y_scale: bqplot.Scale, **figure: Any) -> None:
        x_scale.allow_padding = y_scale.allow_padding = False
        self.scales = {"x": x_scale, "y": y_scale}
        self.figure = bqplot.Figure(padding_y=0, display_toolbar=False, **figure)
        self.series: Sequence[Series] = ()
        self._legend = ipywidgets.HTML(_dom_classes=["afbf-legend"])
        self._bands: list[bqplot.Lines] = []
        self._lines: list[bqplot.Lines] = []
        self._extra: list[bqplot.Mark] = []
        self._on_top: list[bqplot.Mark] = []
        super().__init__([self.figure, self._legend], _dom_classes=["afbf-plot"])

    def add_mark(self, mark: bqplot.Mark) -> None:
        """Put a mark of your own, made on ``scales``, under the curves."""
        self._extra.append(mark)
        self._stack()

    def _stack(self) -> None:
        self.figure.marks = [*self._extra, *self._bands, *self._lines, *self._on_top]

    def _project(self, x: ArrayLike, y: ArrayLike, *, closed: bool) -> tuple[Any, Any]:
        raise NotImplementedError

    def _draw(self, series: Sequence[Series]) -> None:
        self.series = series
        banded = [one for one in series if one.low is not None and one.high is not None]
        for mark, one in zip(self._pool(self._bands, len(banded)), banded, strict=True):
            x, low = self._project(one.x, np.asarray(one.low), closed=True)
            back, high = self._project(one.x, np.asarray(one.high), closed=True)
            x, y = np.r_[x, back[::-1]], np.r_[low, high[::-1]]
            known = np.isfinite(x + y)
            fill = {"fill": "inside", "fill_colors": [one.colour], "stroke_width": 0}
            _assign(mark, x=x[known], y=y[known], fill_opacities=[_BAND_OPACITY], **fill)
        for mark, one in zip(self._pool(self._lines, len(series)), series, strict=True):
            dots = one.style == "dots"
            x, y = self._project(one.x, one.y, closed=not dots)
            known = np.isfinite(x + y) if dots else slice(None)
            _assign(
                mark,
                x=x[known],
                y=y[known],
                colors=[one.colour],
                opacities=[one.opacity],
                stroke_width=0 if dots else one.width,
                line_style="dashed" if one.style == "dashed" else "solid",
                marker="circle" if dots else None,
                marker_size=round(9 * one.width),
            )
        self._stack()
        self._legend.value = "".join(
            f'<span><i class="afbf-{one.style}" style="color:{one.colour}"></i>'
            f"{escape(one.label)}</span>"
            for one in series
            if one.label
        )

    def _pool(self, marks: list[bqplot.Lines], count: int) -> list[bqplot.Lines]:
        marks.extend(bqplot.Lines(scales=self.scales) for _ in range(count - len(marks)))
        for spare in marks[count:]:
            _assign(spare, x=[], y=[])
        return marks[:count]


class LinePlot(_Plot):
    """Curves on linear or logarithmic axes. It fills the room that its parent gives it."""

    def __init__(
        self, x_label: str, y_label: str, *, log_x: bool = False, log_y: bool = False
    ) -> None:
        x, y = (
            bqplot.LogScale(min=1, max=10) if log else bqplot.LinearScale(min=0, max=1)
            for log in (log_x, log_y)
        )
        style = {"grid_color": theme.GRID, "tick_format": ".4~g"}
        self.x_axis = bqplot.Axis(scale=x, label=x_label, label_offset="30px", **style)
        self.y_axis = bqplot.Axis(
            scale=y,
            label=y_label,
            label_offset="40px",
            side="left",
            **style,
        )
        margin = {"top": 8, "right": 12, "bottom": 36, "left": 54}
        super().__init__(x, y, axes=[self.x_axis, self.y_axis], fig_margin=margin)

    def draw(
        self,
        *series: Series,
        x_range: tuple[float, float] | None = None,
        y_range: tuple[float, float] | None = None,
    ) -> None:
        """Replace the curves. An axis with no range fits them."""
        self._fit(self.x_axis, _values(*(one.x for one in series)), x_range)
        heights = _values(*(part for one in series for part in (one.y, one.low, one.high)))
        self._fit(self.y_axis, heights, y_range)
        self._draw(series)

    @staticmethod
    def _fit(axis: bqplot.Axis, values: FloatArray, bounds: tuple[float, float] | None) -> None:
        log = isinstance(axis.scale, bqplot.LogScale)
        if bounds is None:
            values = np.log(values[values > 0]) if log else values
            if not values.size:
                return
            room = 0.04 * np.ptp(values) if np.ptp(values) > 1e-9 * abs(values).max() else 0.5
            ends = np.array([values.min() - room, values.max() + room])
            bounds = tuple(np.exp(ends) if log else ends)
        _assign(axis.scale, min=float(bounds[0]), max=float(bounds[1]))
        most = 5 if axis.side == "left" else 8  # plots are wider than they are high
        axis.tick_values = _log_ticks(*bounds, most) if log else round_ticks(*bounds)

    def _project(self, x: ArrayLike, y: ArrayLike, *, closed: bool) -> tuple[Any, Any]:
        def drawable(values: ArrayLike, scale: bqplot.Scale) -> FloatArray:
            array = np.asarray(values, dtype=float)
            floor = 0 if isinstance(scale, bqplot.LogScale) else -np.inf
            return np.where(np.isfinite(array) & (array > floor), array, np.nan)

        return drawable(x, self.scales["x"]), drawable(y, self.scales["y"])


class PolarPlot(_Plot):
    """Functions of direction, mirrored to the whole circle, with angles as on the picture."""

    _REACH = 1.24  # of the unit circle, to leave room for the angles' labels

    def __init__(self) -> None:
        x, y = (bqplot.LinearScale(min=-self._REACH, max=self._REACH) for _ in range(2))
        margin = dict.fromkeys(("top", "right", "bottom", "left"), 0)
        super().__init__(x, y, fig_margin=margin, min_aspect_ratio=1, max_aspect_ratio=1)
        self.add_class("afbf-polar")
        self._range = (0.0, 1.0)
        self._grid = bqplot.Lines(scales=self.scales, colors=[theme.GRID], stroke_width=1)
        self._labels = bqplot.Label(
            scales=self.scales,
            colors=[theme.MUTED],
            default_size=10,
            font_weight="normal",
            align="middle",
        )
        self._on_top.append(self._labels)
        self.add_mark(self._grid)
        self._draw_grid()

    def draw(self, *series: Series, r_range: tuple[float, float] | None = None) -> None:
        """Replace the curves. ``r_range`` gives the values at the centre and at the rim."""
        if r_range is None:
            values = _values([0], *(part for one in series for part in (one.y, one.low, one.high)))
            span = np.ptp(values) or 1
            centre = values.min() - 0.3 * span if values.min() < 0 else 0
            r_range = (centre, values.min() + 1.05 * span)
        if r_range != self._range:
            self._range = r_range
            self._draw_grid()
        self._draw(series)

    def _radius(self, values: ArrayLike) -> FloatArray:
        centre, rim = self._range
        return np.clip((np.asarray(values, dtype=float) - centre) / (rim - centre), 0, 1)

    def _draw_grid(self) -> None:
        ticks = round_ticks(*self._range, count=4)
        ticks = ticks[self._radius(ticks) > 0.15]
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 73))
        rings = [radius * circle for radius in (*self._radius(ticks), 1)]
        spokes = [np.array([-1, 1]) * np.exp(1j * np.pi * k / 4) for k in range(4)]
        path = np.concatenate([np.r_[part, complex(np.nan, np.nan)] for part in rings + spokes])
        _assign(self._grid, x=path.real, y=path.imag)
        degrees = np.array([-90, -45, 0, 45, 90])
        places = np.r_[1.13 * np.exp(1j * np.radians(degrees)), self._radius(ticks) * 1j**1.25]
        texts = [f"{signed(angle)}°" for angle in degrees] + [signed(tick, ".3g") for tick in ticks]
        _assign(self._labels, x=places.real, y=places.imag, text=texts)

    def _project(self, x: ArrayLike, y: ArrayLike, *, closed: bool) -> tuple[Any, Any]:
        order = np.argsort(x, kind="stable")
        half = (self._radius(y) * np.exp(1j * np.asarray(x)))[order]
        points = np.r_[half, -half, half[:1] if closed else []]
        return points.real, points.imag
