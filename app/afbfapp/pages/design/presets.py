"""Models and maps to start from."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from afbfcore import Field, Fourier, Modulation, Ridges, SmoothSteps, Steps
from afbfcore._types import FloatArray, IntArray

MAP_GRID = (512, 512)  # maps keep this size whatever the picture's, so that undo stays light

MODELS = {
    "Drift": Field(
        Steps([0.45, 0.55, 0.7, 0.6, 0.4, 0.22, 0.18, 0.3]),
        Steps([0.5, 0.25, 0.2, 0.3, 0.8, 2.0, 2.6, 1.2]),
        8,
    ),
    "Clouds": Field(Steps([0.6] * 8), Steps([1.0] * 8), 8),
    "Sand": Field(Steps([0.08] * 8), Steps([1.0] * 8), 8),
    "Wood": Field(0.3, Ridges([0.0], np.pi / 8, 4.0, base=0.03), 8),
    "Linen": Field(0.12, Ridges([-np.pi / 2, 0.0], np.radians(10), 5.0, base=0.08), 8),
    "Rain": Field(
        SmoothSteps([0.8, 0.8, 0.15, 0.1, 0.8, 0.8, 0.8, 0.8]),
        SmoothSteps([0.1, 0.1, 0.5, 3.0, 0.1, 0.1, 0.1, 0.1]),
        16,
    ),
    "Lattice": Field(0.25, Fourier(1.0, [0, 0, -0.98]), 8, outer_scale=12),
    "Tissue": Field(
        Fourier(0.62, [0.05], [0.12]), Fourier(1.0, [-0.2], [-0.45]), 8, outer_scale=40
    ),
    "Silk": Field(1.3, Fourier(1.0, [-0.9], [0.35]), 8, order=1, outer_scale=10),
    "Twill": Field(
        0.3,
        1.0,
        8,
        modulation=Modulation(
            [8, 32],
            [Ridges([np.pi / 4], 0.5, 6.0, base=0.05), Ridges([-np.pi / 4], 0.5, 6.0, base=0.05)],
        ),
    ),
}

PATCH_MODELS = tuple(MODELS[name] for name in ("Drift", "Linen", "Clouds", "Wood"))


def _plane() -> np.ndarray:
    """x + iy, from −1 to 1, with y up."""
    rows, columns = (np.linspace(-1, 1, side, dtype=np.float32) for side in MAP_GRID)
    return columns - 1j * rows[:, None]


MAP_NAMES = ("Vortex", "Rays", "Waves", "Gradient", "Island", "Plain")


@dataclass(frozen=True, eq=False)
class Maps:
    """All that can be painted: three maps of one field, and which model each patch takes."""

    hurst: FloatArray
    orientation: FloatArray
    strength: FloatArray
    labels: IntArray


@functools.cache
def maps(name: str) -> Maps:
    """The patches are always a disc of the second model on the first."""
    z = _plane()
    layers = {
        "Vortex": (0.3, np.angle(z) + 1.3, 0.6),
        "Rays": (0.3, np.angle(z), 0.6),
        "Waves": (0.3, 0.7 * np.sin(5 * z.real), 0.6),
        "Gradient": (0.5 + 0.4 * z.real, 0, 0),
        "Island": (0.15 + 0.7 * np.exp(-((np.abs(z) / 0.55) ** 4)), 0, 0),
        "Plain": (0.3, 0, 0.6),
    }[name]
    hurst, orientation, strength = (np.full(MAP_GRID, layer, np.float32) for layer in layers)
    return Maps(hurst, orientation, strength, (np.abs(z) < 0.55).astype(np.uint8))
