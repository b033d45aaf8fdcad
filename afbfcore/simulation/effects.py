"""Other ways to use a picture: as a pattern, as a landscape, as a frame of a morph."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from afbfcore._types import BoolArray, FloatArray, Shape
from afbfcore.errors import InputError
from afbfcore.model.angular import Steps, common_edges, midpoints
from afbfcore.model.checks import finite_array, finite_number, positive_number, whole_number
from afbfcore.model.field import Field
from afbfcore.model.modulation import Modulation
from afbfcore.model.random import Seed
from afbfcore.simulation.simulator import Simulator, check_field


def binary_pattern(
    picture: ArrayLike, *, cover: float = 0.5, laplacian: float | None = None
) -> BoolArray:
    """A pattern in two colours, cut from a picture at one level.

    Parameters
    ----------
    picture, cover
        A 2-D array, and the share of it to mark.
    laplacian
        The width in pixels of a Gaussian. Minus the smoothed Laplacian is then cut instead, which
        gives spots and stripes of about that size.

    Returns
    -------
    ndarray of bool
        True on the highest pixels.

    Examples
    --------
    >>> binary_pattern([[1, 2], [3, 4]], cover=0.25).tolist()
    [[False, False], [False, True]]
    """
    heights = _checked_picture(picture)
    if not 0 < finite_number(cover, "The cover") < 1:
        raise InputError(f"The cover is a share strictly between 0 and 1, not {cover:g}.")
    if laplacian is not None:
        width = positive_number(laplacian, "The Laplacian's width")
        heights = -ndimage.laplace(ndimage.gaussian_filter(heights, width))
    return heights > np.quantile(heights, 1 - cover)


def shaded_relief(
    picture: ArrayLike, *, light: float = 3 * np.pi / 4, steepness: float = 0.5
) -> FloatArray:
    """The picture as a matt landscape: the cosine between its normal and the light.

    Parameters
    ----------
    picture, steepness
        The heights, and the root mean square slope that they are scaled to.
    light
        Where it comes from, in radians: by default the top left. It is 45° above the horizon.

    Returns
    -------
    ndarray
        The brightness, from 0 to 1.

    Examples
    --------
    >>> facing_left = np.tile(np.arange(3.0), (3, 1))
    >>> float(shaded_relief(facing_left, light=np.pi, steepness=1).round(6)[1, 1])
    1.0
    """
    down, across = np.gradient(_checked_picture(picture))
    gain = positive_number(steepness, "The steepness") / (
        np.sqrt(np.mean(down**2 + across**2)) or 1
    )
    light = finite_number(light, "The light's direction")
    towards_light = gain * (across * np.cos(light) - down * np.sin(light))
    return np.clip((1 - towards_light) / np.sqrt(2 + 2 * gain**2 * (down**2 + across**2)), 0, 1)


def morph(
    start: Field,
    end: Field,
    shape: Shape | int = 256,
    *,
    frames: int = 30,
    seed: Seed = None,
    seamless: bool = False,
) -> Iterator[FloatArray]:
    """Pictures that pass from one field to the other, with one noise.

    Parameters
    ----------
    start, end, frames
        Two fields of one order, and the number of pictures, both ends included.
    shape, seed, seamless
        As for `Simulator`.

    Yields
    ------
    ndarray
        Each has mean 0 and variance 1, so that the contrast holds still.

    Examples
    --------
    >>> rough, halfway, smooth = morph(Field(0.2), Field(0.8), 32, frames=3, seed=1)
    >>> bool(np.diff(rough).var() > np.diff(halfway).var() > np.diff(smooth).var())
    True
    """
    check_field(start)
    check_field(end)
    frames = whole_number(frames, "The number of frames", least=2)
    if start.order != end.order:
        raise InputError(f"Fields of orders {start.order} and {end.order} cannot be morphed.")
    # Bands are placed by the model, and would flicker as it moves; the split's noise stays put.
    simulator = Simulator(shape, seed=seed, method="spectral", seamless=seamless)
    pictures = (simulator.draw(morph_field(start, end, t)) for t in np.linspace(0, 1, frames))
    return ((picture - picture.mean()) / (picture.std() or 1) for picture in pictures)


def morph_field(start: Field, end: Field, share: float) -> Field:
    """The field a ``share`` of the way between two, each brought to unit variance."""
    start, end = start.normalized(), end.at_scale(start.scale).normalized()

    def mixed(first: ArrayLike, last: ArrayLike) -> FloatArray:
        return (1 - share) * np.asarray(first) + share * np.asarray(last)

    modulations = [field.modulation for field in (start, end) if field.modulation]
    gains = [gain for modulation in modulations for gain in modulation.gains]
    edges = common_edges(start.hurst, start.topothesy, end.hurst, end.topothesy, *gains)
    theta = midpoints(edges)

    def gain_at(wavelength: float) -> Steps:
        first, last = (
            field.modulation(2 * np.pi / wavelength, theta) if field.modulation else 1.0
            for field in (start, end)
        )
        return Steps(mixed(first, last), edges)

    wavelengths = sorted({length for each in modulations for length in each.wavelengths})
    corner = float(mixed(start._corner, end._corner))
    return Field(
        Steps(mixed(start.hurst(theta), end.hurst(theta)), edges),
        Steps(mixed(start.topothesy(theta), end.topothesy(theta)), edges),
        start.scale,
        outer_scale=1 / corner if corner else None,
        order=start.order,
        modulation=Modulation(wavelengths, [*map(gain_at, wavelengths)]) if modulations else None,
    )


def _checked_picture(picture: ArrayLike) -> FloatArray:
    heights = finite_array(picture, "The picture")
    if heights.ndim != 2 or min(heights.shape) < 2:
        raise InputError(
            f"A picture is a 2-D array of 2 × 2 or more, not of shape {heights.shape}."
        )
    return heights
