"""Brush strokes on the maps of a heterogeneous field."""

from __future__ import annotations

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from afbfcore._types import FloatArray, IntArray, Shape

MapKind: TypeAlias = Literal["values", "orientations", "labels"]

_SOLID_CORE = 0.4  # of the brush's radius; beyond it the paint thins out


class BrushStroke:
    """The mark that a round, soft brush leaves on a map as it moves.

    The map has shape ``grid`` and is stretched over a ``picture`` of another shape. Points and the
    ``radius`` are in the picture's pixels, with x the column and y the row.
    """

    def __init__(self, grid: Shape, picture: Shape, radius: float) -> None:
        self._y, self._x = (
            ((np.arange(nodes) + 0.5) * side / nodes).astype(np.float32)
            for nodes, side in zip(grid, picture, strict=True)
        )
        self._radius = radius
        self.points: list[complex] = []
        self.coverage = np.zeros(grid, np.float32)
        # Orientations are averaged as doubled angles, since 0 and π are the same one.
        self._heading = np.zeros(grid, np.complex64)

    def move_to(self, x: float, y: float) -> None:
        end = complex(x, y)
        start = self.points[-1] if self.points else end
        self.points.append(end)
        travel = end - start
        offset = self._x - start.real + 1j * (self._y[:, None] - start.imag)
        along = np.clip((offset / travel).real, 0, 1) if travel else 0
        inside = (1 - np.abs(offset - along * travel) / self._radius) / (1 - _SOLID_CORE)
        inside = np.clip(inside, 0, 1)
        paint = inside * inside * (3 - 2 * inside)
        np.maximum(self.coverage, paint, out=self.coverage)
        if travel:
            self._heading += paint * (travel.conjugate() ** 2 / abs(travel))

    def on_values(self, values: FloatArray, value: float) -> FloatArray:
        return values + self.coverage * (np.float32(value) - values)

    def on_orientations(self, angles: FloatArray, angle: float | None) -> FloatArray:
        """With no ``angle``, the fibres are combed along the stroke."""
        new = np.angle(self._heading) / 2 if angle is None else angle
        share = self.coverage * (self._heading != 0 if angle is None else 1)
        turn = (new - angles + np.pi / 2) % np.pi - np.pi / 2
        return (angles + share * turn).astype(np.float32)

    def on_labels(self, labels: IntArray, label: int) -> IntArray:
        return np.where(self.coverage > 0.02, label, labels).astype(labels.dtype)


def stretched(values: ArrayLike, shape: Shape, *, kind: MapKind = "values") -> np.ndarray:
    """A map at another shape."""
    values = np.asarray(values)
    if values.shape == shape:
        return values
    if kind == "orientations":
        return np.arctan2(*(stretched(part(2 * values), shape) for part in (np.sin, np.cos))) / 2
    zoom = np.divide(shape, values.shape)
    return ndimage.zoom(values, zoom, order=int(kind != "labels"), mode="nearest", grid_mode=True)
