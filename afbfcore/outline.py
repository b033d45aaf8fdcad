"""The outline of a region: a rectangle, an ellipse or a free shape, and brush strokes on masks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, get_args

import numpy as np

from afbfcore._types import BoolArray, FloatArray
from afbfcore.errors import InputError
from afbfcore.region import Box

Kind = Literal["rectangle", "ellipse", "free"]
KINDS = get_args(Kind)

MAX_CORNERS = 2000
"""Far more than a hand draws; it bounds the work that a file can ask for."""


@dataclass(frozen=True)
class Outline:
    """A shape that fills a box. It holds the pixels whose centres it encloses.

    The ``corners`` of a free shape are (x, y) fractions of the box, so the shape moves and
    stretches with it.

    >>> Outline(Box(10, 20, 4, 4), "ellipse").inside().astype(int)
    array([[0, 1, 1, 0],
           [1, 1, 1, 1],
           [1, 1, 1, 1],
           [0, 1, 1, 0]])
    """

    box: Box
    kind: Kind = "rectangle"
    corners: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"Unknown shape {self.kind!r}: use one of {', '.join(KINDS)}.")
        if len(self.corners) > MAX_CORNERS or (self.kind == "free" and len(self.corners) < 3):
            raise InputError(f"A free shape needs from 3 to {MAX_CORNERS} corners.")
        if not all(0 <= fraction <= 1 for corner in self.corners for fraction in corner):
            raise InputError("The corners of a free shape must lie within its box.")

    def inside(self) -> BoolArray:
        """Which pixels of the box the shape holds."""
        return self._holds(slice(None), slice(None))

    def _holds(self, rows: slice, columns: slice) -> BoolArray:
        """`inside`, for these rows and columns of the box alone."""
        u = (np.arange(self.box.width)[columns] + 0.5) / self.box.width
        v = (np.arange(self.box.height)[rows] + 0.5) / self.box.height
        height, width = len(v), len(u)
        if self.kind == "ellipse":
            return np.hypot(u - 0.5, v[:, None] - 0.5) <= 0.5
        if self.kind == "rectangle":
            return np.ones((height, width), bool)
        # The winding number, by which the browser also fills a path that crosses itself.
        turns = np.zeros((height, width + 1), np.int16)
        for (u0, v0), (u1, v1) in pairwise((*self.corners, self.corners[0])):
            crossed = np.flatnonzero((v0 <= v) != (v1 <= v))
            if crossed.size:
                crossings = u0 + (u1 - u0) * (v[crossed] - v0) / (v1 - v0)
                turns[crossed, np.searchsorted(u, crossings)] += 1 if v1 > v0 else -1
        return turns.cumsum(axis=1, dtype=np.int16)[:, :width] != 0

    def cut(
        self, pixels: FloatArray, mask: BoolArray | None = None
    ) -> tuple[FloatArray, BoolArray | None]:
        """The pixels of the box, and which of them to use: None if all."""
        window = self.box.slices(pixels.shape)
        used = self.inside() if mask is None else self.inside() & mask[window]
        return pixels[window], None if used.all() else used

    def overlaps(self, other: Outline) -> bool:
        """Whether the two hold a pixel in common."""
        one, two = self.box, other.box
        left, top = max(one.x, two.x), max(one.y, two.y)
        width = min(one.x + one.width, two.x + two.width) - left
        height = min(one.y + one.height, two.y + two.height) - top
        if min(width, height) <= 0:
            return False
        mine = self.inside()[top - one.y :, left - one.x :][:height, :width]
        theirs = other.inside()[top - two.y :, left - two.x :][:height, :width]
        return bool((mine & theirs).any())

    def to_dict(self) -> dict[str, Any]:
        corners = {"corners": [list(corner) for corner in self.corners]} if self.corners else {}
        return {"kind": self.kind, **self.box._asdict(), **corners}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Outline:
        box = Box(*(int(stored[name]) for name in Box._fields))
        corners = tuple((float(u), float(v)) for u, v in stored.get("corners", ()))
        return cls(box, stored["kind"], corners)


def centred_box(x: float, y: float, size: int, shape: tuple[int, ...]) -> Box:
    """The square of that size nearest to being centred on (x, y) that the image holds.

    >>> centred_box(5, 50, 20, (100, 100))
    Box(x=0, y=40, width=20, height=20)
    """
    rows, columns = shape
    width, height = min(size, columns), min(size, rows)
    left = min(max(round(x - width / 2), 0), columns - width)
    top = min(max(round(y - height / 2), 0), rows - height)
    return Box(left, top, width, height)


def brushed(
    mask: BoolArray, points: Sequence[Sequence[float]], radius: float, *, keep: bool
) -> BoolArray:
    """A copy of the mask, set to ``keep`` within ``radius`` of the line through (x, y) points."""
    mask = mask.copy()
    path = np.array([points[0], *points], float)
    for start, stop in pairwise(path):
        left, top = np.maximum(np.minimum(start, stop) - radius, 0).astype(int)
        right, bottom = np.maximum(np.maximum(start, stop) + radius + 1, 0).astype(int)
        patch = mask[top:bottom, left:right]
        x = left + 0.5 + np.arange(patch.shape[1]) - start[0]
        y = top + 0.5 + np.arange(patch.shape[0])[:, None] - start[1]
        dx, dy = stop - start
        along = np.clip((x * dx + y * dy) / (dx**2 + dy**2 or 1), 0, 1)
        patch[np.hypot(x - along * dx, y - along * dy) <= radius] = keep
    return mask
