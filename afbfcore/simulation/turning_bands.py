"""Turning bands: a sum of independent one-dimensional paths, each smeared across its band."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import as_strided

from afbfcore._types import FloatArray, Progress, Shape
from afbfcore.model.field import Field
from afbfcore.simulation.bands import Band, choose_bands
from afbfcore.simulation.paths import draw_path

_MOST_SAMPLES = 1 << 17  # along a band, for scattered points
_PATHS_AT_ONCE = 16  # enough to keep two threads busy, and few enough to hold in memory


def draw_on_grid(field: Field, shape: Shape, seed: int, progress: Progress | None) -> FloatArray:
    """Exact along each band, since pixels project on whole multiples of 1/|(p, q)|."""
    rows, columns = shape
    # In order of length, so that bands in a row can use the same FFT plan.
    bands = sorted(choose_bands(field, max(shape)), key=lambda band: band.p + abs(band.q))
    # Adding a band is fastest along the axis on which its samples are nearest each other.
    upright, sideways = np.zeros((rows, columns)), np.zeros((columns, rows))

    def path_of(band: Band) -> FloatArray:
        samples = band.p * (columns - 1) + abs(band.q) * (rows - 1) + 1
        return draw_path(field, band, samples, 1 / np.hypot(band.p, band.q), seed)

    for band, path in _with_paths(bands, path_of, progress):
        p, q = band.p, band.q
        top_left = path[max(q, 0) * (rows - 1) :]
        smeared = as_strided(top_left, shape, (-q * path.itemsize, p * path.itemsize))
        if p <= abs(q):
            upright += smeared
        else:
            sideways += smeared.T
    upright += sideways.T
    return upright


def draw_at_points(
    field: Field, x: FloatArray, y: FloatArray, step: float, seed: int, progress: Progress | None
) -> FloatArray:
    """At any points, with y up. Their projections on each band are rounded to about ``step``."""
    x, y = x - (x.min() + x.max()) / 2, y - (y.min() + y.max()) / 2
    radius = max(float(np.hypot(x, y).max()), step)
    step = max(step, 2 * radius / (_MOST_SAMPLES - 4))
    origin = int(radius / step) + 1
    x, y = x / step, y / step
    bands = choose_bands(field, 2 * radius)
    values = np.zeros(x.shape)
    path_of = partial(draw_path, field, samples=2 * origin + 2, step=step, seed=seed)
    for band, path in _with_paths(bands, path_of, progress):
        theta = (band.start + band.stop) / 2
        values += path.take(
            (x * np.cos(theta) + (y * np.sin(theta) + origin + 0.5)).astype(np.intp)
        )
    return values


def _with_paths(
    bands: list[Band], path_of: Callable[[Band], FloatArray], progress: Progress | None
) -> Iterator[tuple[Band, FloatArray]]:
    """Each band with its path, in order. Paths are most of the work, so two threads draw them."""
    with ThreadPoolExecutor(2) as threads:
        for first in range(0, len(bands), _PATHS_AT_ONCE):
            if progress:
                progress(first / len(bands))
            some = bands[first : first + _PATHS_AT_ONCE]
            yield from zip(some, threads.map(path_of, some), strict=True)
