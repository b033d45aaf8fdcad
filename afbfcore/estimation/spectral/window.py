"""The taper that fades a region out at its edges, and how it smears the spectrum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from afbfcore._kept import kept
from afbfcore._types import BoolArray, FloatArray
from afbfcore.errors import InputError

# The share of each side over which the taper rises. A longer ramp wastes pixels; a shorter one
# smears more power than `Leakage` can account for.
RAMP_SHARE = 0.12

# A shorter ramp, in pixels, is no better than a sharp edge.
_SHORTEST_RAMP = 3.0

# With fewer pixels than this under the taper, a spectrum has no slope to speak of.
_FEWEST_PIXELS = 60

# A rough window's grid has at least this many cells each way.
_ROUGH_GRID = 120


@dataclass(frozen=True, eq=False)
class Leakage:
    """Where the power of one frequency lands: offsets in rad/px, and the share of each.

    The offsets cover a half plane; the other half is their mirror image through the origin.
    """

    wx: FloatArray
    wy: FloatArray
    shares: FloatArray
    resolution: float
    """The finest offset that is told from zero."""

    @kept
    def finer(self, factor: int) -> Leakage:
        """The same window's, on pixels that are this many times smaller."""
        return Leakage(self.wx / factor, self.wy / factor, self.shares, self.resolution / factor)

    def below(self, edges: FloatArray, distance: FloatArray, spread: FloatArray) -> FloatArray:
        """The share of a bin's power that comes from clockwise of each line through the origin.

        ``distance[line, bin]`` is how far clockwise of the line the bin lies, and ``spread`` is
        the bin's half width.
        """
        spread = np.maximum(spread, self.resolution)
        knots = np.r_[0, self.resolution * np.geomspace(0.5, 1000, 60)]
        shares = np.empty_like(distance)
        for line, angle in enumerate(edges):
            across = np.abs(self.wy * np.cos(angle) - self.wx * np.sin(angle))
            mass = _deposit(
                np.interp(across, knots, np.arange(len(knots))), self.shares, len(knots)
            )
            # E(offset − s)₊, whose difference across a bin is the mean tail of the offsets.
            excess = np.maximum(knots - knots[:, None], 0) @ mass / 2
            ends = distance[line] + np.array([[-1], [1]]) * spread
            integral = np.maximum(ends, 0) + np.interp(np.abs(ends), knots, excess)
            shares[line] = (integral[1] - integral[0]) / (2 * spread)
        return shares

    def between_radii(self, log_radii: FloatArray) -> FloatArray:
        """The matrix that smears a function of the radius, given at evenly spaced log radii."""
        lengths = np.hypot(self.wx, self.wy)
        rings = np.rint(6 * np.log2(1 + lengths / self.resolution)).astype(int)
        mass = np.bincount(rings, self.shares)
        length = np.sqrt(np.bincount(rings, self.shares * lengths**2)[mass > 0] / mass[mass > 0])
        cosines = np.cos((np.arange(8) + 0.5) * np.pi / 8)[:, None]
        radii = np.exp(log_radii)[:, None, None]
        sources = np.log(radii**2 + length**2 + 2 * radii * length * cosines) / 2
        count = len(log_radii)
        position = np.interp(sources, log_radii, np.arange(count))
        position += count * np.arange(count)[:, None, None]
        weights = np.broadcast_to(mass[mass > 0] / len(cosines), position.shape)
        return _deposit(position.ravel(), weights.ravel(), count**2).reshape(count, count)


@dataclass(frozen=True, eq=False)
class Window:
    """A taper that is zero wherever the Laplacian would touch an unusable pixel."""

    taper: FloatArray
    energy: float
    """The sum of the taper's squares."""
    pixels: float
    """The number of untapered pixels that would tell as much."""
    extent: FloatArray
    """The 2 × 2 matrix of squared sides, x then y, of a rectangle as wide as the taper."""
    leakage: Leakage

    def cycles(self, wx: FloatArray, wy: FloatArray) -> FloatArray:
        """How many times these waves repeat across the region."""
        (xx, xy), (_, yy) = self.extent
        return np.sqrt(np.abs(xx * wx**2 + yy * wy**2 + 2 * xy * wx * wy)) / (2 * np.pi)


@kept
def make_window(mask: BoolArray, aspect: float, roughly: bool) -> Window:
    """The window of a region. Its leakage is in frequencies on the object, not on the grid.

    ``roughly``, it measures the depth inside a mask on a coarser grid.
    """
    ramps = [max(RAMP_SHARE * side, _SHORTEST_RAMP) for side in mask.shape]
    rows, columns = (
        _rise(np.minimum(np.arange(side), np.arange(side)[::-1]) / ramp)
        for side, ramp in zip(mask.shape, ramps, strict=True)
    )
    taper = np.outer(rows, columns)
    if not mask.all():
        inner, step = eroded(mask), min(mask.shape) // _ROUGH_GRID if roughly else 1
        rise, ramp = _rise_inside(inner, min(ramps), max(step, 1))
        taper *= rise
        ramps = [ramp, ramp]

    squares = taper**2
    energy = float(squares.sum(dtype=float))
    pixels = energy**2 / float((squares**2).sum(dtype=float)) if energy else 0.0
    if pixels < _FEWEST_PIXELS:
        raise InputError(
            "The region is too small or too thin for the spectral fit: almost every usable pixel "
            "lies at an edge. Choose a wider region."
        )
    return Window(taper, energy, pixels, _extent(squares), _leakage(taper, ramps, aspect))


def grade(value: ArrayLike, low: float, high: float) -> FloatArray:
    """0 up to ``low``, 1 from ``high``, and straight between: a threshold that makes no jump."""
    return np.clip((np.asarray(value) - low) / (high - low), 0, 1)


def eroded(mask: BoolArray) -> BoolArray:
    """The usable pixels that have no unusable neighbour in their row or column."""
    inner = mask.copy()
    for kept_part, whole in (inner, mask), (inner.T, mask.T):
        kept_part[1:] &= whole[:-1]
        kept_part[:-1] &= whole[1:]
    return inner


def _rise_inside(inner: BoolArray, longest: float, step: int) -> tuple[FloatArray, float]:
    """A taper that rises from the mask's edge, and the length of its ramp."""
    sampled = inner
    for _ in range(2 if step > 1 else 0):
        sampled = np.logical_and.reduceat(sampled, np.arange(0, len(sampled), step)).T
    depth = step * ndimage.distance_transform_edt(sampled).astype(np.float32)
    typical = float(np.median(depth[sampled])) if sampled.any() else 0.0
    ramp = max(min(longest, typical), _SHORTEST_RAMP)
    if step == 1:
        return _rise(depth / ramp), ramp
    rows, columns = (
        hats(side, count - 1) for side, count in zip(inner.shape, depth.shape, strict=True)
    )
    return rows.T @ _rise(depth / ramp) @ columns * inner, ramp


@kept
def hats(length: int, gaps: int) -> FloatArray:
    """Rows of triangles that add up to 1, placed alike from either end with ``gaps`` between."""
    position = np.linspace(0, gaps, length, dtype=np.float32)
    return np.maximum(1 - np.abs(position - np.arange(gaps + 1, dtype=np.float32)[:, None]), 0)


def _rise(depth: FloatArray) -> FloatArray:
    return (np.sin(np.pi / 2 * np.minimum(depth, 1)) ** 2).astype(np.float32)


def _extent(squares: FloatArray) -> FloatArray:
    by_row, by_column = squares.sum(axis=1, dtype=float), squares.sum(axis=0, dtype=float)
    y, x = -np.arange(len(by_row), dtype=float), np.arange(len(by_column), dtype=float)
    y, x = y - np.average(y, weights=by_row), x - np.average(x, weights=by_column)
    xy = y @ (squares @ x.astype(np.float32))
    return 12 * np.array([[by_column @ x**2, xy], [xy, by_row @ y**2]]) / by_row.sum()


def _leakage(taper: FloatArray, ramps: list[float], aspect: float) -> Leakage:
    # A few samples a ramp describe the taper, and padding resolves its transform's main lobe.
    coarse, frequencies = taper, []
    for axis, (side, ramp) in enumerate(zip(taper.shape, ramps, strict=True)):
        count = min(side, int(np.ceil(5 * side / ramp)), 512)
        places = (np.arange(count) + 0.5) * side / count - 0.5
        below, rest = np.minimum(places.astype(int), side - 2), places
        rest = np.expand_dims(rest - below, 1 - axis)
        coarse = coarse.take(below, axis) * (1 - rest) + coarse.take(below + 1, axis) * rest
        frequencies.append(2 * np.pi * fft.fftfreq(3 * count | 1, side / count))
    power = np.abs(fft.rfft2(coarse, [len(axis) for axis in frequencies])) ** 2
    power[:, 1:] *= 2
    wy, wx = np.meshgrid(-frequencies[0] / aspect, frequencies[1][: power.shape[1]], indexing="ij")
    # The faintest offsets are most of them, and carry nothing.
    kept = power > 1e-9 * power.max()
    resolution = min(frequencies[0][1] / aspect, frequencies[1][1]) / 2
    return Leakage(wx[kept], wy[kept], power[kept] / power[kept].sum(), resolution)


def _deposit(positions: FloatArray, weights: FloatArray, count: int) -> FloatArray:
    """Share each weight between the two whole positions around it."""
    below = positions.astype(int)
    upper = weights * (positions - below)
    total = np.bincount(below, weights - upper, count + 1) + np.bincount(
        below + 1, upper, count + 1
    )
    return total[:count].astype(float)
