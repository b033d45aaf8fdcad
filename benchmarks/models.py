"""The random models on which the fits are judged."""

from __future__ import annotations

import numpy as np

from afbfcore import Acquisition, Field
from afbfcore._types import FloatArray
from afbfcore.model.angular import equal_edges, midpoints
from afbfcore.model.closed_forms import unit_topothesy

SCALE = 40.0


def benchmark_model(
    rng: np.random.Generator, steps: int, independent: bool = False
) -> tuple[Field, Acquisition]:
    """β is a random smooth wave (or independent steps), τ follows another, and noise is added."""
    if independent:
        beta = rng.uniform(0.05, 0.95, steps)
    else:
        wave, spread = _wave(rng, steps), rng.uniform(0, 0.9)
        shape = (wave - wave.min()) / (np.ptp(wave) or 1)
        beta = 0.05 + rng.uniform() * (0.9 - spread) + spread * shape
    wave = _wave(rng, steps)
    field = Field(beta, unit_topothesy(beta) * np.exp(wave / np.abs(wave).max() / 2), SCALE)
    return field, Acquisition(noise=rng.uniform() * field.semivariogram([1, 0], [0, 1]).min())


def _wave(rng: np.random.Generator, steps: int) -> FloatArray:
    m = np.array([1, 2])
    phases = 2 * np.outer(midpoints(equal_edges(steps)), m) + rng.uniform(0, 2 * np.pi, 2)
    return np.cos(phases) @ (rng.normal(size=2) / m)
