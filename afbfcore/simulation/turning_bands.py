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
from afbfcore.simulation.paths import draw_path, embedding_size
from afbfcore.simulation.spectral import is_strip

_MOST_SAMPLES = 1 << 17  # along a band, for scattered points
# Enough to keep two threads busy, and few enough to hold in memory or to wait for after a Cancel.
_PATHS_AT_ONCE, _SAMPLES_AT_ONCE = 16, 1 << 21


def draw_on_grid(field: Field, shape: Shape, seed: int, progress: Progress | None) -> FloatArray:
    """Exact along each band, since pixels project on whole multiples of 1/|(p, q)|."""
    rows, columns = shape
    # A single line meets only every p-th or q-th sample, and a power law needs none between them.
    is_line = min(shape) == 1 and is_strip(shape) and field._is_power_law

    def strides(band: Band) -> tuple[int, int, int]:
        """In samples, to the right and up; and the multiples of 1/|(p, q)| in a sample."""
        skip = (band.p if rows == 1 else abs(band.q)) if is_line else 1
        return band.p // (skip or 1), band.q // (skip or 1), skip or 1

    def samples(band: Band) -> int:
        p, q, _ = strides(band)
        return p * (columns - 1) + abs(q) * (rows - 1) + 1

    def path_of(band: Band) -> FloatArray:
        step = strides(band)[2] / np.hypot(band.p, band.q)
        return draw_path(field, band, samples(band), step, seed)

    # In order of length, so that bands in a row can use the same spectrum and FFT plan.
    bands = choose_bands(field, max(shape))
    bands.sort(key=lambda band: (embedding_size(samples(band)), band.beta))
    # Adding a band is fastest along the axis on which its samples are nearest each other,
    # or along a strip.
    upright, sideways = np.zeros((rows, columns)), np.zeros((columns, rows))
    for band, path in _with_paths(bands, path_of, samples, progress):
        p, q, _ = strides(band)
        top_left = path[max(q, 0) * (rows - 1) :]
        smeared = as_strided(top_left, shape, (-q * path.itemsize, p * path.itemsize))
        if columns > rows if is_strip(shape) else p <= abs(q):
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
    for band, path in _with_paths(bands, path_of, lambda _: 2 * origin, progress):
        theta = (band.start + band.stop) / 2
        values += path.take(
            (x * np.cos(theta) + (y * np.sin(theta) + origin + 0.5)).astype(np.intp)
        )
    return values


def _with_paths(
    bands: list[Band],
    path_of: Callable[[Band], FloatArray],
    samples: Callable[[Band], int],
    progress: Progress | None,
) -> Iterator[tuple[Band, FloatArray]]:
    """Each band with its path, in order. Paths are most of the work, so two threads draw them."""
    done = 0
    with ThreadPoolExecutor(2) as threads:
        while done < len(bands):
            longest = samples(bands[done : done + _PATHS_AT_ONCE][-1])
            some = bands[done : done + int(np.clip(_SAMPLES_AT_ONCE // longest, 2, _PATHS_AT_ONCE))]
            for pair in zip(some, threads.map(path_of, some), strict=True):
                if progress:
                    progress(done / len(bands))
                yield pair
                done += 1
