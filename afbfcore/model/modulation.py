"""A topothesy that depends on frequency."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._shown import Tabled
from afbfcore._types import FloatArray
from afbfcore.errors import InputError
from afbfcore.model.angular import AngularFunction, AngularLike, as_angular, common_edges, midpoints
from afbfcore.model.checks import finite_list


@dataclass(frozen=True, init=False)
class Modulation(Tabled):
    """A gain on the topothesy that changes with the wavelength.

    The gain is ``gains[k]``, a function of direction, at ``wavelengths[k]`` pixels. Between two of
    them it eases from one to the other on a logarithmic axis, and beyond the ends it is constant.

    Examples
    --------
    Fine detail that varies along x, over coarse shapes that vary along y:

    >>> from afbfcore import Fourier
    >>> crossed = Modulation([6, 40], [Fourier(1, [0.95]), Fourier(1, [-0.95])])
    >>> float(crossed(2 * np.pi / 6, 0.0))
    1.95
    """

    wavelengths: tuple[float, ...]
    gains: tuple[AngularFunction, ...]

    def __init__(self, wavelengths: ArrayLike, gains: Sequence[AngularLike]) -> None:
        lengths = finite_list(wavelengths, "The wavelengths")
        if lengths.size < 2 or lengths[0] <= 0 or (np.diff(lengths) <= 0).any():
            raise InputError("A modulation needs two or more positive wavelengths that increase.")
        if len(gains) != lengths.size:
            raise InputError(f"{lengths.size} wavelengths need as many gains, not {len(gains)}.")
        functions = tuple(map(as_angular, gains))
        directions = midpoints(common_edges(*functions))
        values = finite_list(np.ravel([gain(directions) for gain in functions]), "The gains")
        if values.min() < 0 or values.max() == 0:
            raise InputError("A modulation's gains cannot be negative, nor zero everywhere.")
        vars(self).update(wavelengths=tuple(lengths.tolist()), gains=functions)

    def __call__(self, frequency: ArrayLike, theta: ArrayLike) -> FloatArray:
        """The gain at a ``frequency`` in radians per pixel and a direction. They broadcast."""
        shares = self._shares(frequency)
        return np.sum([s * gain(theta) for s, gain in zip(shares, self.gains, strict=True)], axis=0)

    def shifted(self, angle: float) -> Self:
        """The modulation turned counter-clockwise by ``angle``."""
        return type(self)(self.wavelengths, [gain.shifted(angle) for gain in self.gains])

    def _shares(self, frequency: ArrayLike) -> list[FloatArray]:
        """How much of each gain is felt at these frequencies. The shares add up to 1."""
        knots = np.arange(len(self.wavelengths))
        with np.errstate(divide="ignore"):
            log_wavelength = np.log(2 * np.pi) - np.log(frequency)
        position = np.interp(log_wavelength, np.log(self.wavelengths), knots)
        nearness = (np.maximum(1 - np.abs(position - knot), 0) for knot in knots)
        return [near * near * (3 - 2 * near) for near in nearness]
