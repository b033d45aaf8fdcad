"""The terms that shape a spectrum besides β and τ, by their places from the end of a model."""

from __future__ import annotations

import numpy as np

# BLUR is the kernel's mean variance; STRETCH and SHEAR are the rest of its covariance, relative to
# that. HALO is its departure from a Gaussian. OUTER is log(1 + κ²/κ₀²), κ being 1 / outer scale.
# BEND is what β gains at the finest scales and loses at the coarsest; if negative, β gains twice as
# much at the coarsest. SHARPENING is an unsharp mask's amount, and REACH its kernel's variance.
TERMS = 10
NOISE, GRAIN, BLUR, STRETCH, SHEAR, HALO, OUTER, BEND, SHARPENING, REACH = range(-TERMS, 0)

# The least and the greatest value of a term that is fitted, as two rows.
BOUNDS = np.transpose(
    [
        (0, np.inf),
        (0, np.inf),
        (1e-3, 400),
        (-0.7, 0.7),  # This and the next keep the kernel's covariance positive.
        (-0.7, 0.7),
        (-1, 2),
        (1e-2, 18),
        (-0.55, 1),
        (1e-2, 5),
        (0.25, 25),
    ]
)

# The terms whose law is log-normal. One that is present is then never quite zero.
LOGGED = np.isin(range(-TERMS, 0), [BLUR, OUTER, SHARPENING, REACH])

# What has a meaning only together with a term. Without a blur, grain is noise.
COMPANIONS = {BLUR: (GRAIN, STRETCH, SHEAR, HALO), OUTER: (), BEND: (), SHARPENING: (REACH,)}

Laws = dict[int, tuple[float, float]]
"""Gaussian laws for terms or their logs: a centre, in the term's own unit, and a deviation."""
