"""A field's spectral density at many fixed frequencies, fast enough to follow a drag."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from afbfcore._types import FloatArray, IntArray
from afbfcore.model.angular import wrap
from afbfcore.model.field import Field

# Directions are looked up in a table. Most numbers of equal steps divide this one exactly.
_BINS = 15360


class Points(NamedTuple):
    """Frequencies, ready for any model."""

    squared: FloatArray
    bins: IntArray

    @classmethod
    def at(cls, wx: FloatArray, wy: FloatArray) -> Points:
        bins = (wrap(np.arctan2(wy, wx)) / np.pi + 0.5) * _BINS
        squared = np.maximum(wx**2 + wy**2, 1e-12).astype(np.float32)
        return cls(squared, np.minimum(bins, _BINS - 1).astype(np.uint16))


class Density:
    """A field's spectral density in single precision, divided by ``unit`` to stay in range."""

    def __init__(self, field: Field) -> None:
        self.field, pieces = field, field._pieces
        level = field._density_level(pieces.beta, pieces.tau)
        self.unit = float(level.max())
        counts = np.diff(np.round((pieces.edges / np.pi + 0.5) * _BINS).astype(int))

        def table(values: FloatArray) -> FloatArray:
            return np.repeat(values.astype(np.float32), counts)

        self._level, self._exponent = table(level / self.unit), table(-pieces.beta - 1)
        self._corner = np.float32(field._corner**2)
        self._modulation = field.modulation
        if field.modulation:
            self._gains = [table(gain(pieces.centres)) for gain in field.modulation.gains]

    def __call__(self, points: Points) -> FloatArray:
        bins = points.bins.astype(np.intp)
        density = np.log(points.squared + self._corner)
        density *= self._exponent.take(bins, mode="clip")
        np.exp(density, out=density)
        density *= self._level.take(bins, mode="clip")
        if self._modulation:
            shares = self._modulation._shares(np.sqrt(points.squared))
            density *= sum(s * gain[bins] for s, gain in zip(shares, self._gains, strict=True))
        return density
