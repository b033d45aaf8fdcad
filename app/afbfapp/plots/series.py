"""A curve described once, for the page and for an exported figure to draw."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from afbfapp import theme


@dataclass(frozen=True)
class Series:
    """One curve, with a band from ``low`` to ``high`` if they are given.

    On a polar plot ``x`` is the angle in radians, over half a turn. NaN breaks a line. A series
    with a ``label`` appears in the legend.
    """

    x: ArrayLike
    y: ArrayLike
    colour: str = theme.INK
    label: str = ""
    style: Literal["line", "dashed", "dots"] = "line"
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    width: float = 2
    opacity: float = 1
