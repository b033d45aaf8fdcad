"""A rectangle of pixels."""

from __future__ import annotations

from typing import NamedTuple

from afbfcore.errors import InputError

# Below this side no estimator has two scales to compare.
SMALLEST_SIDE = 16


class Box(NamedTuple):
    """Columns from ``x`` and rows from ``y``, counted from the top left corner."""

    x: int
    y: int
    width: int
    height: int

    def slices(self, shape: tuple[int, ...]) -> tuple[slice, slice]:
        """The index of this box in an image of that shape, which must hold all of it."""
        rows, columns = shape[:2]
        if self.width < 1 or self.height < 1:
            raise InputError(f"The region is empty: it is {self.width} × {self.height} pixels.")
        if min(self.x, self.y) < 0 or self.x + self.width > columns or self.y + self.height > rows:
            raise InputError(
                f"The region ({self.width} × {self.height} pixels at x = {self.x}, y = {self.y}) "
                f"runs off the image, which is {columns} wide and {rows} high."
            )
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)
