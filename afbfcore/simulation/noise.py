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
    # These are the values of rng.random in single precision, which makes them one by one.
    bits = rng.bit_generator.random_raw(out.size).astype("<u8", copy=False).view("<u4")
    bits >>= 8
    radius, phase = bits.view("<i4").astype(np.float32).reshape(2, *out.shape)
    radius *= -(2.0**-24)
    radius += 1
    np.sqrt(np.negative(np.log(radius, out=radius), out=radius), out=radius)
    phase *= 2 * np.pi * 2.0**-24
    np.multiply(radius, np.cos(phase), out=out.real)
    np.multiply(radius, np.sin(phase), out=out.imag)
