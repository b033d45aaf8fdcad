"""Edges across the top left corner of a picture, and how its brightness falls over them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Edge:
    """Points of one edge or of many, and the normal there that leads away from the corner."""

    rows: FloatArray
    columns: FloatArray
    down: FloatArray
    right: FloatArray

    @classmethod
    def arcs(
        cls, width: ArrayLike, height: ArrayLike, along: ArrayLike, bend: ArrayLike = 0
    ) -> Edge:
        """Parabolas from the top to the left side, which bulge outwards where ``bend`` > 0.

        ``along`` goes from 0 at the top to 1 at the side. The arguments are broadcast.
        """
        w, h, t, b = map(np.asarray, (width, height, along, bend))
        return cls(h * t, w * (1 - t) * (1 + b * t), w * (1 - b + 2 * b * t), h)

    @classmethod
    def through(cls, columns: FloatArray) -> Edge:
        """Edges that have a column in every row. The rows are the last axis."""
        rows = np.arange(columns.shape[-1], dtype=float)
        return cls(rows, columns, -np.gradient(columns, axis=-1), np.ones(1))

    def pixels(self, shape: tuple[int, ...]) -> tuple[IntArray, IntArray]:
        rows, columns = np.broadcast_arrays(
            self.rows.astype(int).clip(0, shape[0] - 1),
            self.columns.astype(int).clip(0, shape[1] - 1),
        )
        return rows, columns

    def fall(self, down: FloatArray, right: FloatArray) -> FloatArray:
        """How fast the brightness falls away from the corner, from its gradient at the points."""
        return -(right * self.right + down * self.down) / np.hypot(self.down, self.right)
