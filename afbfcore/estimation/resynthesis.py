"""A twin of a picture: a new draw of its fitted model, in its grey levels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from afbfcore._types import BoolArray, FloatArray, Shape
from afbfcore.estimation.spectral.peaks import Wave
from afbfcore.model import Acquisition, Field, Steps
from afbfcore.model.angular import common_edges, midpoints
from afbfcore.simulation import Simulator

_QUANTILES = 1024

# A stretched field's τ is no longer constant within a step, so steps are cut this narrow.
_STRETCHED_STEPS = 96

_PHASE_STREAM = 3


@dataclass(frozen=True, eq=False, repr=False)
class Appearance:
    """What a picture shows besides its texture."""

    shape: Shape
    mean: float
    tilt: FloatArray
    """The slope of its best plane, per row and per column."""
    quantiles: FloatArray
    waves: tuple[Wave, ...]


def describe(
    pixels: FloatArray, mask: BoolArray, values: FloatArray, shape: Shape, waves: tuple[Wave, ...]
) -> Appearance:
    """``values`` are the usable pixels in ascending order, and ``shape`` is the uncropped size."""
    ranks = ((np.arange(_QUANTILES) + 0.5) * len(values) / _QUANTILES).astype(int)
    return Appearance(shape, float(values.mean()), _tilt(pixels, mask), values[ranks], waves)


def draw_twin(
    simulator: Simulator,
    field: Field,
    acquisition: Acquisition,
    appearance: Appearance,
    match_histogram: bool,
) -> FloatArray:
    twin = simulator.draw(field, acquisition=acquisition).astype(float, copy=False)
    y, x = (np.arange(side) - (side - 1) / 2 for side in twin.shape)
    # Waves longer than the region were never fitted, and with β near 1 they would tilt the twin
    # steeply at random. It takes the original's tilt, spread thinner if it is larger.
    wanted = appearance.tilt * np.minimum(np.divide(appearance.shape, twin.shape), 1)
    by_row, by_column = wanted - _tilt(twin, np.ones(twin.shape, bool))
    twin += (appearance.mean - twin.mean() + by_row * y)[:, None] + by_column * x
    if appearance.waves:
        wx, wy, variances, _ = np.transpose(appearance.waves)
        phases = np.random.default_rng([simulator.seed, _PHASE_STREAM]).random(len(wx))
        amplitudes = np.sqrt(2 * variances) * np.exp(2j * np.pi * phases)
        twin += (np.exp(-1j * np.outer(y, wy)) * amplitudes @ np.exp(1j * np.outer(wx, x))).real
    if match_histogram:
        ranks = np.linspace(-0.5, _QUANTILES - 0.5, twin.size)
        twin.flat[np.argsort(twin, axis=None)] = appearance.quantiles[
            np.rint(ranks).clip(0, _QUANTILES - 1).astype(int)
        ]
    return twin


def on_grid(field: Field, aspect: float) -> Field:
    """The field as pixels ``aspect`` times as high as wide see it, counting rows and columns.

    ⟨(dx, aspect·dy), u(θ)⟩ = m ⟨(dx, dy), u(θ′)⟩ with m u(θ′) = (cos θ, aspect·sin θ), so the
    result is again such a field. Only an outer scale, which would turn oval, stays round.
    """
    if aspect == 1:
        return field
    edges = common_edges(field.hurst, Steps(np.ones(_STRETCHED_STEPS)))
    theta = midpoints(edges)
    beta = field.hurst(theta)
    stretch = np.hypot(np.cos(theta), aspect * np.sin(theta))
    turned = np.unwrap(np.arctan2(aspect * np.sin(edges), np.cos(edges)))
    tau = field.topothesy(theta) * stretch ** (2 * beta) * np.diff(edges) / np.diff(turned)
    outer = field.outer_scale and field.outer_scale / np.sqrt(aspect)
    return Field(Steps(beta, turned), Steps(tau, turned), field.scale, outer_scale=outer)


def _tilt(pixels: FloatArray, mask: BoolArray) -> FloatArray:
    rows, columns = mask.sum(axis=1), mask.sum(axis=0)
    y, x = (np.arange(len(n)) - n @ np.arange(len(n)) / n.sum() for n in (rows, columns))
    values = np.where(mask, pixels, 0)
    cross = y @ (mask @ x)
    moments = [[rows @ y**2, cross], [cross, columns @ x**2]]
    return np.linalg.lstsq(moments, [y @ values.sum(axis=1), x @ values.sum(axis=0)])[0]
