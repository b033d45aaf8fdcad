"""The one model that stands for the average: what a `Field` and an `Acquisition` can hold."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from afbfcore._types import FloatArray
from afbfcore.estimation.spectral.calibration import BEND_MISS, TRAITS
from afbfcore.estimation.spectral.explanations import Explanations, absent_terms, problem_of
from afbfcore.estimation.spectral.guess import with_fixed
from afbfcore.estimation.spectral.scoring import HURST_BOUNDS, Solution, minimise
from afbfcore.estimation.spectral.terms import (
    BEND,
    BLUR,
    HALO,
    OUTER,
    SHARPENING,
    SHEAR,
    STRETCH,
    TERMS,
    Laws,
)

_LAWS: dict[int, Laws] = {
    BLUR: {BLUR: (0.4, 1.5), STRETCH: (0, 0.3), SHEAR: (0, 0.3)},
    OUTER: TRAITS["outer scale"],
    SHARPENING: TRAITS["sharpening"],
}


def reported_model(
    found: Explanations,
    mode: Solution,
    mean: FloatArray,
    fixed: dict[int, float],
    earlier: FloatArray | None,
) -> Solution:
    """β at its posterior ``mean``, and the rest refitted to go with it.

    It has the terms that are more likely present than not. It is a power law, with a
    Gaussian blur. A preview starts from the ``earlier`` one, if that has the same terms.
    """
    laws: Laws = {}
    for term, of_term in _LAWS.items():
        if found.chance(term) > 0.5:
            laws |= of_term
    held = absent_terms(laws, fixed) | {HALO: 0.0}
    density = mode.problem.density
    # Without its bend the model misses whole rings, so the many fine bins must not set τ alone.
    weights, bins = mode.problem.weights, density.bins
    bend = abs(found.mean(BEND)) + found.halo_bend()
    misses = bend * BEND_MISS * np.sqrt(bins.radius / density.middle)
    weights = weights / (1 + misses**2 * np.bincount(bins.ring, weights)[bins.ring])
    problem = problem_of(density, weights, laws, held)
    problem = replace(problem, prior=mode.problem.prior).holding(range(density.steps))

    nearest = max(found, key=lambda pair: (all(pair[1].model[list(laws)] != 0), pair[0]))[1]
    model = nearest.model.copy()
    model[:-TERMS] = mean
    model[: density.steps] = mean[: density.steps].clip(*HURST_BOUNDS)
    if earlier is not None and len(earlier) == len(model) and earlier[list(laws)].all():
        model[density.steps :] = earlier[density.steps :]
    return minimise(problem, with_fixed(model, held), 0.05 if earlier is None else 0.5)
