"""Charts that are pictures: values on a grid, and a lit mesh."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from afbfcore._types import FloatArray, IntArray
from afbfcore.charts.curves import Frame


@dataclass(frozen=True, eq=False)
class Raster:
    """Values with row 0 on top, blank where they are NaN. All palettes but grey get a key.

    ``extent`` holds the left, right, bottom and top edges, and ``aspect`` is the height of a unit
    of y over the width of one of x.
    """

    frame: Frame
    values: np.ndarray
    palette: str = "gray"
    limits: tuple[float, float] | None = None
    extent: tuple[float, float, float, float] | None = None
    aspect: float = 1.0


@dataclass(frozen=True, eq=False)
class Solid:
    """A mesh from above: red where the ``values`` at its vertices are high, and blue where low."""

    frame: Frame
    vertices: FloatArray
    faces: IntArray
    values: FloatArray | None = None
