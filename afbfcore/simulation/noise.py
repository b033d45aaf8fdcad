"""Random streams."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray


def stream(seed: int, *key: int) -> np.random.Generator:
    """A generator that is independent of those with another seed or key."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def fill_complex_normal(rng: np.random.Generator, out: NDArray[np.complex64]) -> None:
    """Circular normal values with E|z|² = 1."""
    # Box and Muller's method runs on vector instructions: twice as fast as rng.standard_normal.
    radius, phase = rng.random((2, *out.shape), np.float32)
    radius = np.sqrt(-np.log(1 - radius))
    phase *= 2 * np.pi
    np.multiply(radius, np.cos(phase), out=out.real)
    np.multiply(radius, np.sin(phase), out=out.imag)
