"""A field off the pixel grid: at scattered points, or seen through a warp."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from afbfcore._progress import pulse, pulsing
from afbfcore._types import FloatArray, Progress, Shape
from afbfcore.errors import InputError
from afbfcore.model.checks import finite_array, finite_number, positive_number
from afbfcore.model.field import Field
from afbfcore.model.random import Seed
from afbfcore.simulation.simulator import check_field, checked_shape, whole_seed
from afbfcore.simulation.turning_bands import draw_at_points

Warp: TypeAlias = Callable[[FloatArray, FloatArray], tuple[FloatArray, FloatArray]]

# Samples of a band to the least distance between points: rounding then costs under 1 % of variance.
_OVERSAMPLING = 32


def simulate_at(
    field: Field, x: ArrayLike, y: ArrayLike, *, seed: Seed = None, progress: Progress | None = None
) -> FloatArray:
    """Values of one field at any points, by turning bands.

    Points that are closer than a 4,000th of their whole spread differ less than they should.

    Parameters
    ----------
    x, y
        Columns and rows, in pixels, as everywhere. They broadcast.
    field, seed, progress
        As for `simulate`.

    Returns
    -------
    ndarray
        A value for each point.

    Examples
    --------
    >>> values = simulate_at(Field.fractional_brownian(0.5), np.arange(400) / 4, 0, seed=1)
    >>> bool(abs(np.diff(values).var() / 2 - 0.25) < 0.05)  # v(h) = |h|
    True
    """
    check_field(field)
    columns, rows = finite_array(x, "x"), finite_array(y, "y")
    try:
        columns, rows = np.broadcast_arrays(columns, rows)
    except ValueError:
        raise InputError(f"x and y differ in shape: {columns.shape} and {rows.shape}.") from None
    points = np.unique(np.column_stack([columns.ravel(), rows.ravel()]), axis=0)
    if len(points) < 2:  # the field has no level of its own, only differences
        return np.zeros(columns.shape)
    nearest = scipy.spatial.KDTree(points).query(points, k=[2])[0].min()
    return draw_at_points(
        field, columns, -rows, nearest / _OVERSAMPLING, whole_seed(seed), progress
    )


@pulsing
def simulate_warped(
    field: Field,
    shape: Shape | int,
    warp: Warp | ArrayLike,
    *,
    seed: Seed = None,
    progress: Progress | None = None,
) -> FloatArray:
    """The picture whose pixel p shows the field at ``warp(p)``, with no interpolation.

    Parameters
    ----------
    warp
        A 2 × 2 matrix, a `Swirl`, a `Ripple`, or any function ``(x, y) -> (x′, y′)`` of arrays. Its
        coordinates are in pixels from the picture's centre, x to the right and y up.
    field, shape, seed, progress
        As for `simulate`.

    Returns
    -------
    picture : ndarray

    Examples
    --------
    >>> stretched = simulate_warped(Field(0.5), (16, 24), [[0.25, 0], [0, 1]], seed=1)
    >>> bool(np.diff(stretched, axis=1).var() < np.diff(stretched, axis=0).var())
    True
    """
    check_field(field)
    rows, columns = checked_shape(shape)
    x, y = np.meshgrid(np.arange(columns) - (columns - 1) / 2, (rows - 1) / 2 - np.arange(rows))
    pulse()
    moved = finite_array(warp(x, y) if callable(warp) else _affine(warp, x, y), "The warp")
    if moved.shape != (2, rows, columns):
        raise InputError("A warp must return two arrays, x′ and y′, of the shape that it is given.")
    pulse()
    gaps = np.concatenate([np.hypot(*np.diff(moved, axis=axis)).ravel() for axis in (1, 2)])
    if not gaps.any():
        raise InputError("The warp sends every pixel to the same point.")
    # A power of two, so that a small change of the warp seldom changes the bands' samples.
    gap = 2 ** np.round(np.log2(np.quantile(gaps[gaps > 0], 0.05)))
    pulse()
    return draw_at_points(
        field, moved[0], moved[1], gap / _OVERSAMPLING, whole_seed(seed), progress
    )


def _affine(matrix: ArrayLike, x: FloatArray, y: FloatArray) -> FloatArray:
    matrix = finite_array(matrix, "The warp's matrix")
    if matrix.shape != (2, 2):
        raise InputError(f"An affine warp is a 2 × 2 matrix, not one of shape {matrix.shape}.")
    return np.tensordot(matrix, [x, y], axes=1)


@dataclass(frozen=True)
class Swirl:
    """A warp that turns the centre by ``angle`` radians, fading out over ``radius`` pixels."""

    angle: float
    radius: float

    def __post_init__(self) -> None:
        finite_number(self.angle, "The swirl's angle")
        positive_number(self.radius, "The swirl's radius")

    def __call__(self, x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        point = x + 1j * y
        turned = point * np.exp(-1j * self.angle * np.exp(-(np.abs(point / self.radius) ** 2)))
        return turned.real, turned.imag


@dataclass(frozen=True)
class Ripple:
    """A warp that makes straight lines wave. Both lengths are in pixels."""

    amplitude: float
    wavelength: float

    def __post_init__(self) -> None:
        finite_number(self.amplitude, "The ripple's amplitude")
        positive_number(self.wavelength, "The ripple's wavelength")

    def __call__(self, x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        # One shear after the other, so that the plane never folds over itself.
        x = x + self.amplitude * np.sin(2 * np.pi * y / self.wavelength)
        return x, y + self.amplitude * np.sin(2 * np.pi * x / self.wavelength)
