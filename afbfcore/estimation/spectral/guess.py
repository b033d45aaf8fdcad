"""A model to start from, found on the mean power of the spectrum's rings."""

from __future__ import annotations

import numpy as np

from afbfcore._types import FloatArray
from afbfcore.estimation.sharpening import Sharpening
from afbfcore.estimation.spectral.density import REFERENCE_FREQUENCY, Density, Prediction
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
    radius, power, weights = bins.rings
    weights = np.minimum(weights, _MOST_VALUES)
    fixed = {term: laws[term][0] for term in laws.keys() - {BLUR, OUTER}} | fixed
    power = power / Sharpening(fixed[SHARPENING], np.sqrt(fixed[REACH])).gain(radius**2) ** 2

    blurs = (
        [fixed[BLUR]] if BLUR in fixed else laws[BLUR][0] * np.exp(laws[BLUR][1] * _BLUR_DEVIATIONS)
    )
    outers = (
        [fixed[OUTER]]
        if OUTER in fixed
        else np.log1p(np.square(_OUTER_FREQUENCIES) / density.lowest**2)
    )
    grid = np.meshgrid(_HURSTS, blurs, outers, _CROSSINGS, indexing="ij", sparse=True)
    beta, blur, outer, crossing = (axis[..., None] for axis in grid)
    kappa2 = density.lowest**2 * np.expm1(outer)

    def field(frequency: FloatArray) -> FloatArray:
        return ((frequency**2 + kappa2) / (REFERENCE_FREQUENCY**2 + kappa2)) ** (-beta - 1)

    # Aliases add a floor much like grain.
    grain = field(crossing)
    logs = np.log(field(radius) + grain + field(np.array(2 * np.pi)) * np.pi / beta)
    logs = logs - np.minimum(blur * radius**2, 40)
    noise = power.min() / 2
    # The level comes from the rings that stand clear of the noise.
    clear = weights * (1 - noise / power) ** 4
    levels = (np.log(power - noise) - logs) @ clear / clear.sum()
    misses = np.log((np.exp(levels[..., None] + logs) + noise) / power) ** 2 @ weights
    best = of_hurst, of_blur, of_outer, of_grain = np.unravel_index(misses.argmin(), misses.shape)

    model = np.zeros(2 * steps + TERMS)
    model[:steps], model[steps:-TERMS] = _HURSTS[of_hurst], levels[best]
    model[BLUR], model[OUTER], model[NOISE] = blurs[of_blur], outers[of_outer], noise
    model[GRAIN] = np.exp(levels[best]) * grain[of_hurst, 0, of_outer, of_grain, 0]
    if not model[BLUR] and GRAIN in fixed:
        model[NOISE] += model[GRAIN]
    model[list(fixed)] = list(fixed.values())

    predicted = Prediction(density, model)
    shares = predicted.step_shares() ** 2 * np.minimum(bins.weight, 1)
    model[steps:-TERMS] += shares @ np.log(bins.power / predicted.power) / (shares.sum(axis=1) + 1)
    return model


def with_fixed(model: FloatArray, fixed: dict[int, float]) -> FloatArray:
    model = model.copy()
    model[list(fixed)] = list(fixed.values())
    return model


def carried_over(model: FloatArray, density: Density, fixed: dict[int, float]) -> FloatArray:
    """A model in other steps, brought to these and to this level."""
    per_step = model[:-TERMS].reshape(2, -1)
    nearest = ((np.arange(density.steps) + 0.5) / density.steps * per_step.shape[1]).astype(int)
    model = with_fixed(np.concatenate([*per_step[:, nearest], model[-TERMS:]]), fixed)
    gain = np.median(density.bins.power / Prediction(density, model).power)
    model[density.steps : -TERMS] += np.log(gain)
    model[[term for term in (NOISE, GRAIN) if term not in fixed]] *= gain
    return model
