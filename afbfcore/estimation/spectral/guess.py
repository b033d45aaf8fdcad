"""A model to start from, found on the mean power of the spectrum's rings."""

from __future__ import annotations

from itertools import product

import numpy as np

from afbfcore._types import FloatArray
from afbfcore.estimation.sharpening import Sharpening
from afbfcore.estimation.spectral.density import REFERENCE_FREQUENCY, Density
from afbfcore.estimation.spectral.terms import (
    BLUR,
    GRAIN,
    NOISE,
    OUTER,
    REACH,
    SHARPENING,
    TERMS,
    Laws,
)

# Every combination of these is tried on the rings' mean power.
_HURSTS = (0.2, 0.4, 0.6, 0.8)
_BLUR_DEVIATIONS = np.arange(-2, 3.6, 0.5)
_OUTER_FREQUENCIES = (0.03, 0.1, 0.2, 0.4, 0.8, 1.6)
# The frequencies at which the grain is as strong as the field.
_CROSSINGS = (0.3, 0.6, 1.2, 2.4, 20.0)

# No ring counts for more values than this, so that the long waves have their say.
_MOST_VALUES = 100


def first_guess(density: Density, laws: Laws, fixed: dict[int, float]) -> FloatArray:
    """The best of a grid of isotropic models, with each step then raised to its own level."""
    bins, steps = density.bins, density.steps
    radius, power = bins.ring_means(bins.radius), bins.ring_means(bins.power)
    weights = np.minimum(bins.ring_weights(), _MOST_VALUES)
    fixed = {term: laws[term][0] for term in laws.keys() - {BLUR, OUTER}} | fixed
    power /= Sharpening(fixed[SHARPENING], np.sqrt(fixed[REACH])).gain(radius**2) ** 2

    blurs = (
        [fixed[BLUR]] if BLUR in fixed else laws[BLUR][0] * np.exp(laws[BLUR][1] * _BLUR_DEVIATIONS)
    )
    outers = (
        [fixed[OUTER]]
        if OUTER in fixed
        else np.log1p(np.square(_OUTER_FREQUENCIES) / density.lowest**2)
    )
    grid = np.array(list(product(_HURSTS, blurs, outers, _CROSSINGS)))
    beta, blur, outer, crossing = grid.T[:, :, None]
    kappa2 = density.lowest**2 * np.expm1(outer)

    def field(frequency: FloatArray) -> FloatArray:
        return ((frequency**2 + kappa2) / (REFERENCE_FREQUENCY**2 + kappa2)) ** (-beta - 1)

    # Aliases add a floor much like grain.
    grain = field(crossing)
    shapes = (field(radius) + grain + field(np.array(2 * np.pi)) * np.pi / beta) * np.exp(
        -np.minimum(blur * radius**2, 40)
    )
    noise = power.min() / 2
    # The level comes from the rings that stand clear of the noise.
    clear = weights * (1 - noise / power) ** 4
    levels = np.exp(np.log((power - noise) / (shapes + 1e-300)) @ clear / clear.sum())
    best = np.argmin(np.log((levels[:, None] * shapes + noise) / power) ** 2 @ weights)

    model = np.zeros(2 * steps + TERMS)
    model[:steps], model[[BLUR, OUTER]] = grid[best, 0], grid[best, 1:3]
    model[steps:-TERMS] = np.log(levels[best])
    model[NOISE], model[GRAIN] = noise, levels[best] * grain[best, 0]
    if not model[BLUR] and GRAIN in fixed:
        model[NOISE] += model[GRAIN]
    model[list(fixed)] = list(fixed.values())

    predicted, slopes = density.predict(model)
    shares = slopes[steps:-TERMS] ** 2 * np.minimum(bins.weight, 1)
    model[steps:-TERMS] += shares @ np.log(bins.power / predicted) / (shares.sum(axis=1) + 1)
    return model


def carried_over(model: FloatArray, density: Density, fixed: dict[int, float]) -> FloatArray:
    """The model of a region much like this one, in these steps and at this level."""
    per_step = model[:-TERMS].reshape(2, -1)
    nearest = ((np.arange(density.steps) + 0.5) / density.steps * per_step.shape[1]).astype(int)
    model = np.concatenate([*per_step[:, nearest], model[-TERMS:]])
    model[list(fixed)] = list(fixed.values())
    gain = np.median(density.bins.power / density.predict(model)[0])
    model[density.steps : -TERMS] += np.log(gain)
    model[[term for term in (NOISE, GRAIN) if term not in fixed]] *= gain
    return model
