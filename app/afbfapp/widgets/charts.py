"""The live renderer: a chart of curves on bqplot, redrawn in place."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from html import escape
from typing import Any

import bqplot
import ipywidgets
import numpy as np
from numpy.typing import ArrayLike

from afbfcore._types import FloatArray
from afbfcore.charts import Chart, Frame, Series, signed, theme

OnSpan = Callable[[float, float], object]


class ChartView(ipywidgets.VBox):
    """A chart on a page, filling the room that its parent gives it.

    ``frame`` decides for good whether it is polar, linear or logarithmic; the axes' labels follow
    each chart. With ``on_span`` the span's ends can be dragged, and a release calls it with both:
    in pixels, even on an axis in millimetres.
    """

    def __init__(self, frame: Frame, *, on_span: OnSpan | None = None) -> None:
        self.frame = frame
        self.chart: Chart | None = None
        self._axes = _Rectangular(frame, on_span) if frame.axes else _Polar()
        self.figure = self._axes.figure
        self._legend = ipywidgets.HTML(_dom_classes=["afbf-legend"])
        # Marks are kept and refilled: making new ones would flicker, and leak in the browser.
        self._bands: list[bqplot.Lines] = []
        self._lines: list[bqplot.Lines] = []
        classes = ["afbf-plot"] if frame.axes else ["afbf-plot", "afbf-polar"]
        super().__init__([self._axes.box, self._legend], _dom_classes=classes)
        self.show(None)

    def show(self, chart: Chart | None) -> None:
        """Draw this chart, or empty axes. Only what differs is sent to the browser."""
        self.chart, self.frame = chart, chart.frame if chart else self.frame
        series = self._axes.fit(chart or Chart(self.frame))
        filled = [(one, area) for one in series if (area := one.area)]
        for mark, (one, area) in zip(self._pool(self._bands, len(filled)), filled, strict=True):
            x, y = self._axes.project(*area)
            known = np.isfinite(x + y)
            fill = {"fill": "inside", "fill_colors": [one.colour], "stroke_width": 0}
            _assign(mark, x=x[known], y=y[known], fill_opacities=[theme.BAND_OPACITY], **fill)
        for mark, one in zip(self._pool(self._lines, len(series)), series, strict=True):
            dots = one.style == "dots"
            x, y = self._axes.project(one.x, one.y)
            known = np.isfinite(x + y)
            # NaN makes a gap. None may come last: bqplot puts a hidden label on the last point.
            drawn = known if dots else np.logical_or.accumulate(known[::-1])[::-1]
            _assign(
                mark,
                x=x[drawn],
                y=y[drawn],
                colors=[one.colour],
                opacities=[one.opacity],
                stroke_width=0 if dots else one.width,
                line_style="dashed" if one.style == "dashed" else "solid",
                marker="circle" if dots else None,
                marker_size=round(9 * one.width),
            )
        marks = [*self._axes.below, *self._bands, *self._lines]
        _assign(self.figure, marks=marks)
        self._show_names(chart.x_names if chart else ())
        self._legend.value = "".join(
            f'<span><i class="afbf-{one.style}" style="color:{one.colour}"></i>'
            f"{escape(one.label)}</span>"
            for one in series
            if one.label
        )

    def _show_names(self, names: Sequence[str]) -> None:
        """bqplot's own labels do not wrap, and keep their old text when the scale changes too."""
        _assign(self, children=(self._axes.box, *([self._names] if names else []), self._legend))
        if names:
            spans = (f'<span title="{name}">{name}</span>' for name in map(escape, names))
            self._names.value = "".join(spans)

    @cached_property
    def _names(self) -> ipywidgets.HTML:
        return ipywidgets.HTML(_dom_classes=["afbf-x-names"])

    def _pool(self, marks: list[bqplot.Lines], count: int) -> list[bqplot.Lines]:
        marks.extend(bqplot.Lines(scales=self._axes.scales) for _ in range(count - len(marks)))
        for spare in marks[count:]:
            _assign(spare, x=[], y=[])
        return marks[:count]


class _Rectangular:
    """Linear or logarithmic axes, and the shaded span with its ends."""

    def __init__(self, frame: Frame, on_span: OnSpan | None) -> None:
        self._log, self._on_span = frame.log, on_span
        kind, low, high = (bqplot.LogScale, 1, 10) if frame.log else (bqplot.LinearScale, 0, 1)
        self.scales = {name: kind(min=low, max=high, allow_padding=False) for name in "xy"}
        axes = [
            bqplot.Axis(scale=self.scales[name], side=side, label_offset=gap, grid_color=theme.GRID)
            for name, side, gap in [("x", "bottom", "30px"), ("y", "left", "40px")]
        ]
        room = {"margin": "8px 12px 36px 54px", "width": "auto", "overflow": "visible"}
        self.box = self.figure = _figure(axes=axes, layout=room)
        scales = self.scales | {"y": bqplot.LinearScale(min=0, max=1, allow_padding=False)}
        self._shade = bqplot.Lines(
            scales=scales,
            fill="inside",
            fill_colors=[theme.HIGHLIGHT],
            fill_opacities=[theme.SPAN_OPACITY],
            stroke_width=0,
        )
        self.below: list[bqplot.Mark] = [self._shade]
        if on_span:
            self._ends = bqplot.Scatter(
                scales=scales,
                colors=[theme.HIGHLIGHT],
                stroke=theme.INK,
                default_size=150,
                enable_move=True,
                restrict_x=True,
                apply_clip=False,
            )
            self._ends.on_drag_end(self._release)
            self.below.append(self._ends)

    def fit(self, chart: Chart) -> Sequence[Series]:
        across, up = self.figure.axes
        x_label, y_label = chart.frame.axes or ("", "")
        places = np.concatenate([[], *(np.ravel(one.x) for one in chart.series)])
        self._fit_axis(across, "" if chart.x_names else x_label, places, chart.x_range)
        self._fit_axis(up, y_label, chart.heights(), chart.y_range)
        self._show_span(list(chart.span or ()))
        self._pixel = chart.pixel
        return chart.series

    def project(self, x: ArrayLike, y: ArrayLike) -> tuple[FloatArray, FloatArray]:
        return self._drawable(x), self._drawable(y)

    def _drawable(self, values: ArrayLike) -> FloatArray:
        array = np.asarray(values, dtype=float)
        return np.where(np.isfinite(array) & (array > (0 if self._log else -np.inf)), array, np.nan)

    def _fit_axis(
        self, axis: bqplot.Axis, label: str, values: FloatArray, bounds: tuple[float, float] | None
    ) -> None:
        _assign(axis, label=label, visible=bool(label))
        if bounds is None:
            values = values[np.isfinite(self._drawable(values))]
            if not values.size:
                return
            values = np.log(values) if self._log else values
            room = 0.04 * np.ptp(values) if np.ptp(values) > 1e-9 * abs(values).max() else 0.5
            ends = np.array([values.min() - room, values.max() + room])
            bounds = tuple(np.exp(ends) if self._log else ends)
        _assign(axis.scale, min=float(bounds[0]), max=float(bounds[1]))
        # Plots are wider than they are high, and the left margin has room for few digits.
        most, digits = (5, ".4~g") if axis.side == "left" else (8, ".6~g")
        ticks = _log_ticks(*bounds, most) if self._log else _round_ticks(*bounds)
        is_tiny = self._log and bounds[0] < 1e-4
        _assign(axis, tick_values=ticks, tick_format=".2~e" if is_tiny else digits)

    def _show_span(self, ends: list[float]) -> None:
        self._span = ends
        _assign(self._shade, x=sorted(2 * ends), y=[0, 1, 1, 0] if ends else [])
        if self._on_span:
            _assign(self._ends, x=ends, y=[0.08] * len(ends))

    def _release(self, _: object, event: dict) -> None:
        if self._on_span and self._span:  # the chart may have gone during the drag
            ends = sorted([self._span[1 - event["index"]], float(event["point"]["x"])])
            self._show_span(ends)
            self._on_span(*(end / self._pixel for end in ends))


class _Polar:
    """Rings and spokes on the unit circle, with angles as on the picture."""

    _REACH = 1.24  # to leave room for the angles' labels

    def __init__(self) -> None:
        reach = {"min": -self._REACH, "max": self._REACH, "allow_padding": False}
        self.scales = {name: bqplot.LinearScale(**reach) for name in "xy"}
        self.figure = _figure(min_aspect_ratio=1, max_aspect_ratio=1)
        self._range = (0.0, 1.0)
        self._grid = ipywidgets.HTML(self._grid_html())
        self.box = ipywidgets.Box([self._grid, self.figure], _dom_classes=["afbf-dial"])
        self.below: list[bqplot.Mark] = []

    def fit(self, chart: Chart) -> Sequence[Series]:
        chart = chart.full_turn()
        self._range = chart.y_range or self._range
        self._grid.value = self._grid_html()
        return chart.series

    def _grid_html(self) -> str:
        """It changes at each move of a drag, where bqplot's labels cost more than the curves."""

        def at(place: complex, end: str = "") -> str:
            x, y = 50 + 50 * place.real / self._REACH, 50 - 50 * place.imag / self._REACH
            return f'x{end}="{x:.2f}%" y{end}="{y:.2f}%"'

        ticks = _round_ticks(*self._range, count=4)
        ticks = ticks[self._radius(ticks) > 0.15]
        radii, degrees = self._radius(ticks).tolist(), range(-90, 91, 45)
        ways = [1j ** (angle / 90) for angle in degrees]
        lines = [
            f'<circle cx="50%" cy="50%" r="{50 * radius / self._REACH:.2f}%"/>'
            for radius in (*radii, 1)
        ]
        lines += [f"<line {at(way, '1')} {at(-way, '2')}/>" for way in ways[1:]]
        places = [1.13 * way for way in ways] + [radius * 1j**1.25 for radius in radii]
        words = [f"{signed(angle)}°" for angle in degrees] + [signed(one, ".3g") for one in ticks]
        texts = [f"<text {at(z)}>{word}</text>" for z, word in zip(places, words, strict=True)]
        return "".join(f'<svg aria-hidden="true">{"".join(part)}</svg>' for part in (lines, texts))

    def project(self, x: ArrayLike, y: ArrayLike) -> tuple[FloatArray, FloatArray]:
        return self._radius(y) * np.cos(x), self._radius(y) * np.sin(x)

    def _radius(self, values: ArrayLike) -> FloatArray:
        centre, rim = self._range
        return (np.asarray(values, dtype=float) - centre) / (rim - centre)


def _figure(**options: Any) -> bqplot.Figure:
    """Margins are left to CSS: with bqplot's, a figure born out of sight has a negative size."""
    margin = dict.fromkeys(("top", "right", "bottom", "left"), 0)
    return bqplot.Figure(fig_margin=margin, padding_y=0, display_toolbar=False, **options)


def _assign(widget: ipywidgets.Widget, **traits: Any) -> None:
    """Set the traits that differ, in one message. Checking the others again would be slow."""
    if new := {name: one for name, one in traits.items() if _differ(getattr(widget, name), one)}:
        with widget.hold_sync():
            for name, value in new.items():
                setattr(widget, name, value)


def _differ(old: Any, new: Any) -> bool:
    if not (isinstance(old, np.ndarray) or isinstance(new, np.ndarray)):
        return bool(old != new)
    return np.shape(old) != np.shape(new) or np.asarray(old).tobytes() != np.asarray(new).tobytes()


def _round_ticks(low: float, high: float, count: int = 5) -> FloatArray:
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
    return ticks[:: -(-len(ticks) // most)] if len(ticks) > 1 else _round_ticks(low, high, 3)
