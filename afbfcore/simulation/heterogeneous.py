"""Textures that change from place to place.

Homogeneous pictures drawn from one noise vary smoothly with their model. So each pixel is
interpolated between those of a few fixed models near its own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from afbfcore._progress import blocks, portion, pulse, pulsing
from afbfcore._types import FloatArray, Progress, Shape
from afbfcore.errors import InputError
from afbfcore.model.checks import finite_array, positive_number
from afbfcore.model.field import Field
from afbfcore.model.random import Seed
from afbfcore.simulation.simulator import Method, Simulator, check_field, checked_shape

Map: TypeAlias = ArrayLike | Callable[[FloatArray, FloatArray], ArrayLike]
_Weighted: TypeAlias = Iterator[tuple[float, FloatArray | float]]

# Between neighbours, linear interpolation is off by about 1 % of a wave's amplitude.
_END_NODES = np.array([0.001, 0.005, 0.02, 0.05])  # amplitudes fall like a root towards 0 and 1
_HURST_NODES = np.concatenate([_END_NODES, np.arange(1, 10) / 10, 1 - _END_NODES[::-1]])
_STRENGTH_NODES = np.array([0, 0.15, 0.35, 0.6, 1])
_KEPT_BYTES = 400e6  # of pictures, for the next stroke of the brush


class MultifractionalSimulator:
    """One fixed noise to draw maps with. It keeps its work, so that a redraw is quick.

    The options are those of `simulate_multifractional`.
    """

    def __init__(
        self,
        shape: Shape | int,
        *,
        seed: Seed = None,
        scale: float = 16.0,
        outer_scale: float | None = None,
        seamless: bool = False,
    ) -> None:
        simulator = Simulator(shape, seed=seed, method="spectral", seamless=seamless)
        self.shape, self.seed = simulator.shape, simulator.seed
        Field(0.5, scale=scale, outer_scale=outer_scale)  # refuses bad lengths before any work

        @lru_cache(maxsize=int(_KEPT_BYTES / 4 / np.prod(self.shape)))
        def picture(hurst: float, strength: float, orientation: float) -> FloatArray:
            field = Field.oriented(hurst, orientation, strength, scale=scale)
            field = Field(field.hurst, field.topothesy, scale, outer_scale=outer_scale)
            return simulator.draw(field, progress=pulse).astype(np.float32)

        self._picture = picture

    @pulsing
    def draw(
        self,
        hurst: Map,
        *,
        orientation: Map | None = None,
        strength: Map | None = None,
        progress: Progress | None = None,
    ) -> FloatArray:
        """The picture for these maps."""
        if strength is None:
            strength = 0.0 if orientation is None else 0.6
        hursts = _read_map(hurst, self.shape, "The Hurst map")
        strengths = _read_map(strength, self.shape, "The strength map")
        angles = _read_map(
            0.0 if orientation is None else orientation, self.shape, "The orientation map"
        )
        if not (hursts.min() > 0 and hursts.max() < 1):
            raise InputError(f"The Hurst map must lie strictly between 0 and 1, {_span(hursts)}.")
        if not (strengths.min() >= 0 and strengths.max() <= 1):
            raise InputError(f"The strength map must lie between 0 and 1, {_span(strengths)}.")

        levels = list(_linear_weights(hursts, _HURST_NODES))
        rings = list(_linear_weights(strengths, _STRENGTH_NODES))
        result = np.zeros(self.shape)
        for done, (ring, ring_weight) in enumerate(rings):
            turns = list(_periodic_weights(angles, ring))
            for turned, (angle, angle_weight) in enumerate(turns):
                portion(progress)((done + turned / len(turns)) / len(rings))
                weight = ring_weight * angle_weight
                for level, level_weight in levels:
                    pulse()
                    if np.any(share := weight * level_weight):
                        result += share * self._picture(level, ring, angle)
        return result


def simulate_multifractional(
    hurst: Map,
    *,
    orientation: Map | None = None,
    strength: Map | None = None,
    shape: Shape | int | None = None,
    seed: Seed = None,
    scale: float = 16.0,
    outer_scale: float | None = None,
    seamless: bool = False,
    progress: Progress | None = None,
) -> FloatArray:
    """A texture that near each pixel is ``Field.oriented(hurst, orientation, strength)`` there.

    Parameters
    ----------
    hurst, orientation, strength
        Each is a number, an array of the picture's shape, or a function of ``(x, y)``, the arrays
        of columns and rows. The orientation is that of the fibres, in radians. The strength runs
        from 0 to 1; by default it is 0.6 if an orientation is given, and else 0.
    shape
        Needed when no map is an array.
    scale
        The length in pixels at which the contrast is the same everywhere.
    outer_scale
        Where the texture levels off. A jump in a map shows as a jump in brightness, which an outer
        scale near ``scale`` keeps small.
    seed, seamless, progress
        As for `simulate`.

    Returns
    -------
    picture : ndarray

    Examples
    --------
    >>> picture = simulate_multifractional(np.tile(np.linspace(0.2, 0.8, 64), (48, 1)), seed=1)
    >>> bool(np.diff(picture[:, :16]).var() > 3 * np.diff(picture[:, -16:]).var())
    True
    """
    if shape is None:
        given = (item for item in (hurst, orientation, strength) if item is not None)
        arrays = [finite_array(item, "A map") for item in given if not callable(item)]
        shapes = [array.shape for array in arrays if array.ndim == 2]
        if not shapes:
            raise InputError("Give the picture's shape, or a map that is a 2-D array.")
        shape = checked_shape(shapes[0])
    simulator = MultifractionalSimulator(
        shape, seed=seed, scale=scale, outer_scale=outer_scale, seamless=seamless
    )
    return simulator.draw(hurst, orientation=orientation, strength=strength, progress=progress)


@pulsing
def simulate_patchwork(
    labels: ArrayLike,
    fields: Sequence[Field] | Mapping[int, Field],
    *,
    seed: Seed = None,
    blend: float = 0.0,
    method: Method = "auto",
    progress: Progress | None = None,
) -> FloatArray:
    """A texture made of patches, each of its own field.

    The patches share one noise, so their large shapes carry on across the seams.

    Parameters
    ----------
    labels, fields
        The picture shows ``fields[k]`` wherever the 2-D array ``labels`` is k.
    blend
        Softens the seams, over so many pixels.
    seed, method, progress
        As for `simulate`.

    Returns
    -------
    picture : ndarray

    Examples
    --------
    >>> halves = np.repeat([[0] * 16 + [1] * 16], 24, axis=0)
    >>> picture = simulate_patchwork(halves, [Field(0.2), Field(0.8)], seed=1)
    >>> np.allclose(picture[:, 16:], Simulator((24, 32), seed=1).draw(Field(0.8))[:, 16:])
    True
    """
    labels = finite_array(labels, "The labels")
    if labels.ndim != 2 or (labels % 1).any():
        raise InputError("The labels must be a 2-D array of whole numbers.")
    blend = positive_number(blend, "The blend", or_zero=True)
    by_label = fields if isinstance(fields, Mapping) else dict(enumerate(fields))
    present = np.unique(labels).astype(int).tolist()
    for label in present:
        if label not in by_label:
            raise InputError(f"The labels hold {label}, but no field is given for it.")
        check_field(by_label[label])
    pulse()
    simulator = Simulator(labels.shape, seed=seed, method=method)
    result = np.zeros(labels.shape)
    for done, label in enumerate(present):
        portion(progress)(done / len(present))
        share = (labels == label).astype(float)
        for lines in share.T, share:
            for some in blocks(len(lines), lines.shape[1], pulse):
                lines[some] = ndimage.gaussian_filter(lines[some], blend, axes=1)
        result += share * simulator.draw(by_label[label], progress=pulse)
    return result


def _read_map(source: Map, shape: Shape, name: str) -> FloatArray:
    if callable(source):
        source = source(*np.meshgrid(np.arange(float(shape[1])), np.arange(float(shape[0]))))
    values = finite_array(source, name)
    if values.ndim and values.shape != shape:
        raise InputError(f"{name} has shape {values.shape}, but the picture has {shape}.")
    return values


def _span(values: FloatArray) -> str:
    return f"but it runs from {values.min():g} to {values.max():g}"


def _linear_weights(values: FloatArray, nodes: FloatArray) -> _Weighted:
    if np.ptp(values) == 0:
        yield float(values.flat[0]), 1.0
        return
    pulse()
    position = np.interp(values, nodes, np.arange(nodes.size)).astype(np.float32)
    for index in range(int(position.min()), int(np.ceil(position.max())) + 1):
        pulse()
        yield float(nodes[index]), np.maximum(1 - np.abs(position - index), 0)


def _periodic_weights(angles: FloatArray, strength: float) -> _Weighted:
    """Trigonometric interpolation, with as many harmonics as the root of such a topothesy has."""
    if strength == 0:
        yield 0.0, 1.0
        return
    if np.ptp(angles) == 0:
        yield float(angles.flat[0]), 1.0
        return
    count = 2 * int(np.ceil(1.5 + 3.5 * np.sqrt(strength))) + 1
    turned = (angles % np.pi).astype(np.float32)
    for node in (np.arange(count) * np.pi / count).tolist():
        pulse()
        # Dirichlet's kernel, as a ratio of sincs so that it is 1 and not 0/0 on the node.
        offset = (turned - node) / np.pi
        offset -= np.round(offset)
        yield node, np.sinc(count * offset) / np.sinc(offset)
