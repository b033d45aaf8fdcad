"""A chart of curves, described once for a page and for paper to draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._types import FloatArray
from afbfcore.charts import theme

T = TypeVar("T")

UNLABELLED = " "
"""The label of an axis that is shown without one."""


class Labelled(NamedTuple, Generic[T]):
    """One of several things to lay over one another."""

    label: str
    colour: str
    value: T


@dataclass(frozen=True)
class Frame:
    """A title and axis labels. With no ``axes`` it is polar; an axis with no label is hidden."""

    title: str
    help: str = ""
    axes: tuple[str, str] | None = None
    log: bool = False


@dataclass(frozen=True, eq=False)
class Series:
    """One curve, with a band from ``low`` to ``high`` if they are given.

    On a polar chart ``x`` is the angle in radians, over half a turn. NaN breaks a line. A series
    with a ``label`` appears in the legend. A "shape" is a closed outline, filled like a band.
    """

    x: ArrayLike
    y: ArrayLike
    colour: str = theme.INK
    label: str = ""
    style: Literal["line", "dashed", "dots", "shape"] = "line"
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    width: float = 2
    opacity: float = 1

    @property
    def area(self) -> tuple[ArrayLike, ArrayLike] | None:
        """The outline of what is filled."""
        if self.low is None or self.high is None:
            return (self.x, self.y) if self.style == "shape" else None
        return np.r_[self.x, np.flip(self.x)], np.r_[self.low, np.flip(self.high)]


@dataclass(frozen=True, eq=False)
class Chart:
    """Curves in a frame. An axis with no range fits them, and ``span`` is a range of x to shade.

    On a polar chart ``y_range`` holds the values at the centre and at the rim. Where x is a length,
    ``pixel`` is that of one pixel. Where it is a group, ``x_names`` share its range equally.
    """

    frame: Frame
    series: Sequence[Series] = ()
    y_range: tuple[float, float] | None = None
    x_range: tuple[float, float] | None = None
    span: tuple[float, float] | None = None
    caption: str = ""
    pixel: float = 1.0
    x_names: Sequence[str] = ()
    is_to_scale: bool = False
    """Whether, on paper, a unit is as long across as it is up."""
    stated_at: float | None = None
    """Of a topothesy: its scale in pixels. Curves of different scales do not compare."""

    def in_millimetres(self, pixel_mm: float | None) -> Chart:
        """A chart whose x is in pixels, on an axis in millimetres if a pixel's width is known."""
        if pixel_mm is None or self.frame.axes is None:
            return self

        def scaled(ends: tuple[float, float] | None) -> tuple[float, float] | None:
            return ends and (pixel_mm * ends[0], pixel_mm * ends[1])

        across, up = self.frame.axes
        return replace(
            self,
            frame=replace(self.frame, axes=(across.replace("(px)", "(mm)"), up)),
            series=[replace(one, x=np.multiply(one.x, pixel_mm)) for one in self.series],
            x_range=scaled(self.x_range),
            span=scaled(self.span),
            pixel=pixel_mm,
        )

    def heights(self) -> FloatArray:
        """Every finite value of the curves and their bands."""
        parts = (part for one in self.series for part in (one.y, one.low, one.high))
        values = np.concatenate([[], *(np.ravel(part) for part in parts if part is not None)])
        return values[np.isfinite(values)]

    def unrolled(self) -> Chart:
        """A polar chart along an axis of degrees."""
        frame = replace(self.frame, axes=("Direction of variation (°)", UNLABELLED))
        series = [replace(one, x=np.degrees(one.x)) for one in self.series]
        limits = self.y_range if self.y_range and self.y_range[0] >= 0 else None
        return replace(self, frame=frame, series=series, x_range=(-90, 90), y_range=limits)

    def full_turn(self) -> Chart:
        """A polar chart as it is drawn: closed curves, cut to a ``y_range`` that is always set."""
        values = np.r_[0, self.heights()]
        least, spread = values.min(), np.ptp(values) or 1
        limits = self.y_range or (least - 0.3 * spread if least < 0 else 0, least + 1.05 * spread)
        return replace(self, series=[_mirrored(one, limits) for one in self.series], y_range=limits)


def _mirrored(series: Series, limits: tuple[float, float]) -> Series:
    order = np.argsort(series.x, kind="stable")
    places = np.r_[order, order, order[: 0 if series.style == "dots" else 1]]
    half_turns = np.arange(len(places)) // max(len(order), 1)
    parts = {name: getattr(series, name) for name in ("y", "low", "high")}
    cut = {name: np.clip(part, *limits)[places] for name, part in parts.items() if part is not None}
    return replace(series, x=np.asarray(series.x)[places] + np.pi * half_turns, **cut)


def bin_edges(values: FloatArray) -> FloatArray:
    known = values[np.isfinite(values)]
    return np.histogram_bin_edges(known, int(np.clip(2 * np.sqrt(len(known)), 8, 50)))


def histogram(
    values: FloatArray, edges: FloatArray, colour: str, label: str = "", *, filled: bool = True
) -> Series:
    """The outline of the counts between ``edges``."""
    counts = np.histogram(values[np.isfinite(values)], edges)[0]
    x, y = np.repeat(edges, 2), np.r_[0, np.repeat(counts, 2), 0]
    band = {"low": 0 * y, "high": y} if filled else {}
    return Series(x, y, colour, label, width=1.5, **band)


def histograms(frame: Frame, series: Sequence[Series]) -> Chart:
    """A chart of counts: from zero, and high enough for the ticks to be whole numbers."""
    return Chart(frame, series, (0, max([4.2, *(1.08 * float(np.max(one.y)) for one in series)])))
