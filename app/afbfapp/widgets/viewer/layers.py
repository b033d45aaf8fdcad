"""Pack pictures, masks and maps into what the viewer's script draws."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from afbfapp.plots.overlays import Overlay, step_for
from afbfcore import Box
from afbfcore._types import BoolArray, FloatArray

Layer: TypeAlias = dict[str, Any]

LEVELS = 65535
MASK_CELLS = 4_000_000
"""A mask is shown no finer than this: the browser holds four bytes for each cell."""

OUTLIER_REACH = 8
"""Values further out than this many times the bulk's spread are clipped for display, so that a
few wild pixels of a float image do not squeeze the rest into one of the 16-bit levels."""


def value_range(pixels: FloatArray) -> tuple[float, float]:
    """The values that the first and last of the 16-bit levels stand for."""
    step = step_for(pixels.shape, 250_000)
    sample = pixels[::step, ::step]
    sample = sample[np.isfinite(sample)]
    if sample.size == 0:
        return 0.0, 1.0
    low, high = np.percentile(sample, [0.5, 99.5])
    reach = OUTLIER_REACH * (high - low) or np.inf
    first, last = max(sample.min(), low - reach), min(sample.max(), high + reach)
    return float(first), float(last if last > first else first + 1)


def grey_layer(pixels: FloatArray, box: Box, step: int, limits: tuple[float, float]) -> Layer:
    """A part of the picture, averaged over squares of ``step`` pixels."""
    part = pixels[box.slices(pixels.shape)]
    for axis in (0, 1) if step > 1 else ():
        starts = np.arange(0, part.shape[axis], step)
        counts = np.diff(starts, append=part.shape[axis])
        part = np.add.reduceat(part, starts, axis, float) / np.expand_dims(counts, 1 - axis)
    first, last = limits
    levels = np.nan_to_num(np.clip((part - first) / (last - first), 0, 1)) * LEVELS
    return _layer(levels.round().astype("<u2").tobytes(), part.shape, box.x, box.y, step)


def mask_layer(mask: BoolArray) -> Layer:
    step = step_for(mask.shape, MASK_CELLS)
    cells = mask[::step, ::step]
    return _layer(np.packbits(cells).tobytes(), cells.shape, 0, 0, step)


def overlay_layer(overlay: Overlay) -> Layer:
    layer = _layer(overlay.rgba().tobytes(), overlay.values.shape, 0, 0, overlay.step)
    arrays = {"values": overlay.values, "angles": overlay.angles, "strengths": overlay.strengths}
    layer |= {name: a.astype("<f4").tobytes() for name, a in arrays.items() if a is not None}
    legend = {"label": overlay.label, "colours": overlay.css_stops(), "ticks": overlay.ticks()}
    return layer | legend | {"smooth": not overlay.classes}


def _layer(data: bytes, shape: tuple[int, ...], x: float, y: float, step: float) -> Layer:
    rows, columns = shape
    extent = {"x": x, "y": y, "width": columns * step, "height": rows * step}
    return {"data": data, "rows": rows, "columns": columns, **extent}
