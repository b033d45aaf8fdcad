"""Which terms a picture calls for, over which frequencies, and how far its cells scatter."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.spectral.density import (
    BLUR,
    GRAIN,
    NOISE,
    OUTER,
    REFERENCE_FREQUENCY,
    SHEAR,
    STRETCH,
    TERMS,
    Density,
)
from afbfcore.estimation.spectral.periodogram import Cells
from afbfcore.estimation.spectral.prior import loose_prior
from afbfcore.estimation.spectral.scoring import Problem, Solution, minimise

# No real blur is Gaussian up to the pixel. With blur on, the fit stops at this many rad/px.
BLUR_BAND = 2.0

# The log likelihood that a term must gain to be kept. Chance gains that once in some thousands.
_BLUR_GAIN, _OUTER_GAIN = 7.0, 5.0

_BLUR_TERMS = [GRAIN, BLUR, STRETCH, SHEAR]

# Cells worth fewer values than this are too noisy to show any excess scatter.
_LARGE_CELL = 8

# A cell that misses by more standard deviations than this loses weight.
_OUTLIER = 3.5

# Log likelihoods are compared to within this.
_ROUGH = 0.2


@dataclass(frozen=True, eq=False)
class Selection:
    """The fit of the terms that were kept."""

    solution: Solution
    scatter: float
    """The variance of log(observed / predicted) beyond what a Gaussian field would show."""


def select(density: Density, fixed: dict[int, float], band: float) -> Selection:
    """Start from every term that is not ``fixed``, and drop those that gain too little.

    With blur on, cells beyond ``band`` are left out.
    """
    best = reweigh(_first_fit(density, fixed, _first_guess(density)))
    free = best.solution.problem.free
    if free[BLUR]:
        best = _drop_unless(best, _BLUR_TERMS, _BLUR_GAIN)
    if best.solution.model[BLUR] > 0:
        best = reweigh(restrict(best.solution, density.cells.radius <= band))
    if free[OUTER]:
        best = _drop_unless(best, [OUTER], _OUTER_GAIN)
    return best


def resume(density: Density, fixed: dict[int, float], band: float, start: FloatArray) -> Selection:
    """Fit the terms that are not ``fixed``, from the model of a region much like this one."""
    if fixed.get(BLUR, start[BLUR]) > 0:
        density = density.within(density.cells.radius <= band)
    misses = np.log(density.cells.power / density.predict(start)[0])
    gain = np.average(misses, weights=density.cells.weight)
    start = start.copy()
    start[density.steps : -TERMS] += gain
    start[[NOISE, GRAIN]] *= np.exp(gain)
    return reweigh(_first_fit(density, fixed, start))


def restrict(solution: Solution, chosen: BoolArray, tolerance: float = _ROUGH) -> Solution:
    """The fit of some of the cells."""
    problem = solution.problem
    density, weights = problem.density.within(chosen), problem.weights[chosen]
    return solution.refit(tolerance, density=density, weights=weights)


def reweigh(solution: Solution) -> Selection:
    """Refit, trusting each cell as far as the misses of this solution warrant."""
    cells = solution.problem.density.cells
    scatter = _excess_scatter(cells, solution.ratios)
    weights = 1 / (1 / cells.weight + scatter)
    misses = np.abs(deviations(solution.ratios, np.maximum(weights, 1)))
    weights *= (_OUTLIER / np.maximum(misses, _OUTLIER)) ** 2
    return Selection(solution.refit(_ROUGH, weights=weights), scatter)


def deviations(ratios: FloatArray, counts: FloatArray) -> FloatArray:
    """Means of ``counts`` unit exponentials, as standard normal scores (Wilson and Hilferty)."""
    return (np.cbrt(ratios) - 1 + 1 / (9 * counts)) * 3 * np.sqrt(counts)


def _first_fit(density: Density, fixed: dict[int, float], start: FloatArray) -> Solution:
    if fixed.get(BLUR) == 0:
        fixed = {GRAIN: 0.0} | fixed  # Without blur, grain is noise.
    free = np.ones(len(start), bool)
    free[list(fixed)], start[list(fixed)] = False, list(fixed.values())
    # Until the scatter is known, no cell is trusted to better than a tenth.
    weights = 1 / (1 / density.cells.weight + 0.01)
    return minimise(Problem(density, weights, loose_prior(density.steps), free), start, 2.0)


def _drop_unless(rich: Selection, terms: list[int], gain: float) -> Selection:
    """Set the free ones among ``terms`` to zero, unless that loses more than ``gain``."""
    problem, model = rich.solution.problem, rich.solution.model.copy()
    dropped = [term for term in terms if problem.free[term]]
    free = problem.free.copy()
    if GRAIN in dropped and free[NOISE]:
        model[NOISE] += model[GRAIN] * np.exp(-model[BLUR] * np.pi**2)
    free[dropped], model[dropped] = False, 0
    plain = minimise(replace(problem, free=free), model, _ROUGH)
    return rich if plain.cost > rich.solution.cost + gain else replace(rich, solution=plain)


def _excess_scatter(cells: Cells, ratios: FloatArray) -> float:
    large = cells.weight > min(_LARGE_CELL, np.quantile(cells.weight, 0.75) * 0.999)
    counts = np.maximum(cells.weight[large], 1)
    logs = np.log(ratios[large]) + np.log(counts) - special.digamma(counts)
    chance = special.polygamma(1, counts)

    def spread(scatter: float) -> float:
        return float(np.minimum(logs**2 / (chance + scatter), _OUTLIER**2).mean())

    # Only what sampling cannot explain counts, so that a Gaussian field keeps its full weights.
    if spread(0) < 1 + 2 * np.sqrt(2 / len(logs)):
        return 0.0
    trials = np.geomspace(1e-5, 10, 25)
    return float(np.exp(np.interp(-1, [-spread(trial) for trial in trials], np.log(trials))))


def _first_guess(density: Density) -> FloatArray:
    """Isotropic, with the slope of the long waves and the blur that the short ones suggest."""
    cells, steps = density.cells, density.steps
    logs, weights = np.log(cells.power), np.minimum(cells.weight, _LARGE_CELL) ** 0.5
    terms = np.array([np.ones(len(cells)), np.log(cells.radius / REFERENCE_FREQUENCY)])
    terms = np.vstack([terms, cells.radius**2])
    low = cells.radius <= max(1.5, np.median(cells.radius))
    level, slope, bend = np.linalg.lstsq((terms * weights).T[low], (logs * weights)[low])[0]
    model = np.zeros(2 * steps + TERMS)
    model[:steps], model[steps : 2 * steps] = np.clip(-slope / 2 - 1, 0.2, 0.8), level
    model[NOISE] = model[GRAIN] = np.quantile(cells.power, 0.05) / 2
    model[BLUR] = np.clip(-bend, 0.05, 10)
    return model
