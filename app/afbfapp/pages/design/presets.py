"""Models and maps to start from."""

from __future__ import annotations

import functools

import numpy as np

from afbfapp.pages.design.maps import KINDS, Ground, Maps
from afbfcore import Field, Fourier, Modulation, Ridges, SmoothSteps, Steps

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

_DISC = Ground(0, 1, "disc")  # of the second model on the first
GROUNDS = {
    name: dict(zip(KINDS, (*grounds, _DISC), strict=True))
    for name, grounds in {
        "Vortex": (Ground(0.3), Ground(1.3, 1, "angle"), Ground(0.6)),
        "Rays": (Ground(0.3), Ground(0, 1, "angle"), Ground(0.6)),
        "Waves": (Ground(0.3), Ground(0, 0.7, "waves"), Ground(0.6)),
        "Gradient": (Ground(0.5, 0.4, "ramp"), Ground(0), Ground(0)),
        "Island": (Ground(0.15, 0.7, "island"), Ground(0), Ground(0)),
        "Plain": (Ground(0.3), Ground(0), Ground(0.6)),
    }.items()
}
_values = functools.cache(Ground.values)


@functools.cache
def maps(name: str) -> Maps:
    return Maps(**{layer: _values(ground) for layer, ground in GROUNDS[name].items()})
