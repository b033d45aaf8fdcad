"""Which terms a picture calls for, over which frequencies, and how far its bins scatter."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.spectral.density import (
    BLUR,
    GRAIN,
    HALO,
    NOISE,
    OUTER,
    SHEAR,
    STRETCH,
    TERMS,
    Density,
)
from afbfcore.estimation.spectral.guess import first_guess
from afbfcore.estimation.spectral.periodogram import FrequencyBins
from afbfcore.estimation.spectral.prior import loose_prior
from afbfcore.estimation.spectral.scoring import Problem, Solution, evaluate, minimise

# No real blur keeps to a formula up to the pixel. With blur on, the model may miss a bin's log
# power by the first figure anywhere, and by the second at 2 rad/px, growing as the fourth power.
# That also keeps the finest scales, where most bins lie, from deciding β alone.
_BLUR_MISS, _BLUR_MISS_AT_TWO = 0.07, 0.22

# With blur on, the fit stops at the first of these, in rad/px. It falls back on the next while
# the scatter is large and that halves it, as when the blur's gain has a zero.
_BLUR_BANDS = (np.pi, 1.8, 1.3, 0.9, 0.6)
_LARGE_SCATTER, _WRECKED = 0.12**2, 0.5**2

# The log likelihood that terms must gain to be kept. Chance gains that about once in a hundred,
# while a term that is wrongly left out biases β. An outer scale on top of a blur needs more:
# between them they could bend any spectrum into any other.
_BLUR_GAIN, _OUTER_GAIN, _FURTHER_OUTER_GAIN = 4.0, 3.0, 20.0
_LATE_OUTER_GAIN, _BLUR_PREFERENCE = 2.5, 8.0

_USUAL_BLUR = 0.6  # px²: where the search for a hidden one starts

# A cost this many times another is worse, however the bins are weighted.
_CLEARLY = 1.5

BLUR_TERMS = [GRAIN, BLUR, STRETCH, SHEAR, HALO]

# Bins worth fewer values than this are too noisy to show any excess scatter.
_LARGE_BIN = 8

# A bin that misses by more standard deviations than this loses weight.
_OUTLIER = 3.5

# Log likelihoods are compared to within this.
_ROUGH = 0.2


@dataclass(frozen=True)
class Constraints:
    fixed: dict[int, float]
    """The terms that are not to be fitted, by their place in the vector."""
    most_noise: float
    choose_band: bool


def select(density: Density, constraints: Constraints) -> Solution:
    """Start from every term that is not fixed, and drop those that gain too little."""
    both = _first_fit(density, constraints, first_guess(density, constraints.fixed))
    if both.problem.free[BLUR] or not both.model[BLUR]:
        # A scan's blur is mostly so plain that rough fits show it.
        clearly = _CLEARLY * both.cost + _BLUR_GAIN + _FURTHER_OUTER_GAIN
        if _without(both, BLUR_TERMS, clearly).cost < clearly:
            weighed = reweigh(both, blurred=False)
            if rival := _hidden_blur(weighed):
                both = weighed = rival
            if sharp := _best_sharp(weighed):
                return _unless_narrower(reweigh(sharp, blurred=False), both, constraints)
    return _outer_if_needed(_fit_blurred(both, constraints))


def _hidden_blur(both: Solution) -> Solution | None:
    """A better fit, with a blur and no outer scale, if there is one.

    Noise hides the fall that a blur gives to the spectrum. What is left of it passes for a higher β
    with an outer scale, and no descent leads from there to the blur.
    """
    problem = both.problem
    if not problem.free[BLUR]:
        return None
    fixed = _fixed_terms(both.model, problem.free)
    start = first_guess(problem.density, {OUTER: 0.0, BLUR: _USUAL_BLUR} | fixed)
    for held in [OUTER, BLUR], [OUTER]:
        start = minimise(problem.holding(held), start, 1.0).model
    rival = evaluate(problem, start)
    return rival if rival.cost < both.cost else None


def _outer_if_needed(best: Solution) -> Solution:
    goal = best.cost + _FURTHER_OUTER_GAIN
    unbounded = _without(best, [OUTER], goal)
    if mostly_noise(unbounded):
        # Grain has taken the texture's place, so there is no β left for an outer scale to disturb.
        goal = best.cost
    return unbounded if unbounded.cost < goal else best


def _unless_narrower(sharp: Solution, both: Solution, constraints: Constraints) -> Solution:
    """A blur with zeros may wreck every fit of the whole band, and yet fit a narrower one well."""
    if sharp.problem.scatter < _WRECKED or not both.problem.free[BLUR]:
        return sharp
    density = both.problem.density
    below_zeros = density.grid_radius <= _BLUR_BANDS[1]
    if not constraints.choose_band or below_zeros.mean() < 0.25:
        return sharp
    density = density.within(below_zeros)
    first = _first_fit(density, constraints, first_guess(density, constraints.fixed))
    narrower = _fit_blurred(first, constraints)
    if narrower.problem.scatter > _LARGE_SCATTER:
        return sharp
    return _outer_if_needed(narrower)


def _best_sharp(both: Solution) -> Solution | None:
    """The best fit with no blur, unless one with blur is better. ``both`` has every term."""
    with_both = both.cost + _BLUR_GAIN + (_FURTHER_OUTER_GAIN if both.model[OUTER] else 0)
    sharp = _without(both, BLUR_TERMS, with_both)
    if sharp.cost > with_both:
        return None
    cost = sharp.cost + _OUTER_GAIN
    plain = _without(sharp, [OUTER], cost)
    # Where a blur and an outer scale would do equally well, a scan more likely has the blur.
    goal = min(plain.cost - _BLUR_GAIN, sharp.cost + _BLUR_PREFERENCE)
    if plain.cost < cost:
        sharp, cost = plain, plain.cost
    if with_both < cost or (both.cost < goal and _without(both, [OUTER], goal).cost < goal):
        return None
    return sharp


def mostly_noise(solution: Solution) -> bool:
    """Whether grain and noise outweigh the field even in the two coarsest octaves."""
    bins = solution.problem.density.bins
    long = bins.radius < 4 * bins.radius.min()
    shares = solution.step_shares.sum(axis=0)
    return bool(np.average(shares[long], weights=bins.weight[long]) < 0.5)


def unneeded_terms(model: FloatArray) -> dict[int, float]:
    """The blur and the outer scale, as fixed at zero, where this model does without them."""
    return dict.fromkeys(
        ([] if model[BLUR] else BLUR_TERMS) + ([] if model[OUTER] else [OUTER]), 0.0
    )


def resume(density: Density, constraints: Constraints, start: FloatArray) -> Solution:
    """Fit the terms that are not fixed, from the model of a region much like this one."""
    gain = np.median(density.bins.power / density.predict(start)[0])
    start = start.copy()
    start[density.steps : -TERMS] += np.log(gain)
    start[[NOISE, GRAIN]] *= gain
    first = _first_fit(density, constraints, start)
    if first.problem.free[BLUR] or first.model[BLUR]:
        return _fit_blurred(first, constraints)
    return reweigh(first, blurred=False)


def with_late_outer_scale(solution: Solution) -> Solution:
    """Add an outer scale to a blurred fit whose β is settled, if its longest waves are too strong.

    Too weak a case to let it move β may still be enough to spoil a resynthesis.
    """
    free = solution.problem.free.copy()
    free[OUTER] = True
    bounded = solution.refit(_ROUGH, free=free)
    return bounded if bounded.cost + _LATE_OUTER_GAIN < solution.cost else solution


def as_gaussian(solution: Solution, density: Density) -> FloatArray:
    """The same field, with the Gaussian blur, grain and noise that best meet all of ``density``."""
    if not solution.model[HALO]:
        return solution.model
    model = solution.model.copy()
    model[HALO] = 0
    weights = 1 / (1 / density.bins.weight + _BLUR_MISS**2)
    problem = solution.problem.holding([*range(2 * density.steps), HALO, OUTER])
    problem = replace(problem, density=density, weights=weights)
    return minimise(problem, model, _ROUGH).model


def most_noise(bins: FrequencyBins) -> float:
    """The power of the weakest ring, and its error. Noise lies under the whole spectrum."""
    return float(np.min(bins.ring_means(bins.power) * np.exp(4 / np.sqrt(bins.ring_weights()))))


def restrict(solution: Solution, chosen: BoolArray) -> Solution:
    """The fit of some of the bins."""
    problem = solution.problem
    density, weights = problem.density.within(chosen), problem.weights[chosen]
    return solution.refit(_ROUGH, density=density, weights=weights)


def reweigh(solution: Solution, *, blurred: bool) -> Solution:
    """Refit, trusting each bin as far as the misses of this solution warrant."""
    density = solution.problem.density
    counts = _blurred_counts(density) if blurred else density.bins.weight
    scatter = _excess_scatter(counts, solution.ratios)
    weights = 1 / (1 / counts + scatter)
    misses = np.abs(deviations(solution.ratios, np.maximum(weights, 1)))
    weights *= (_OUTLIER / np.maximum(misses, _OUTLIER)) ** 2
    return solution.refit(_ROUGH, weights=weights, scatter=scatter)


def deviations(ratios: FloatArray, counts: FloatArray) -> FloatArray:
    """Means of ``counts`` unit exponentials, as standard normal scores (Wilson and Hilferty)."""
    return (np.cbrt(ratios) - 1 + 1 / (9 * counts)) * 3 * np.sqrt(counts)


def _first_fit(density: Density, constraints: Constraints, start: FloatArray) -> Solution:
    fixed = constraints.fixed
    if fixed.get(BLUR) == 0:
        fixed = {GRAIN: 0.0} | fixed  # Without blur, grain is noise.
    free = np.ones(len(start), bool)
    free[list(fixed)], start[list(fixed)] = False, list(fixed.values())
    # Until the scatter is known, no bin is trusted to better than a tenth.
    weights = 1 / (1 / density.bins.weight + 0.01)
    problem = Problem(density, weights, loose_prior(density.steps), free, constraints.most_noise)
    return minimise(problem, start, len(weights) / 100)


def _without(solution: Solution, terms: list[int], goal: float) -> Solution:
    """The fit with the free ones among ``terms`` set to zero, if it can cost under ``goal``."""
    dropped = [term for term in terms if solution.problem.free[term]]
    if not dropped:
        return solution
    model, problem = solution.model.copy(), solution.problem.holding(dropped)
    model[dropped] = 0
    # If the terms mattered, what is left of the model is no place to start from.
    afresh = first_guess(problem.density, _fixed_terms(model, problem.free))
    start = min(model, afresh, key=lambda start: evaluate(problem, start).cost)
    return minimise(problem, start, _ROUGH, goal=goal)


def _fixed_terms(model: FloatArray, free: BoolArray) -> dict[int, float]:
    return {term: model[term] for term in range(-TERMS, 0) if not free[term]}


def _fit_blurred(solution: Solution, constraints: Constraints) -> Solution:
    def up_to(band: float, start: Solution) -> Solution:
        density = start.problem.density
        density = density.within(density.grid_radius <= band)
        first = start.refit(4.0, density=density, weights=_blurred_counts(density))
        return reweigh(first, blurred=True)

    # A band must leave the fit two octaves.
    lowest = solution.problem.density.grid_radius.min()
    bands = [band for band in _BLUR_BANDS if band > 4 * lowest and constraints.choose_band]
    best = up_to(bands[0] if bands else np.inf, solution)
    for band in bands[1:]:
        if best.problem.scatter < _LARGE_SCATTER:
            break
        narrower = up_to(band, best)
        if narrower.problem.scatter > best.problem.scatter / 2:
            break
        best = narrower
    return best


def _blurred_counts(density: Density) -> FloatArray:
    miss = _BLUR_MISS_AT_TWO * (density.grid_radius / 2) ** 4
    return 1 / (1 / density.bins.weight + _BLUR_MISS**2 + miss**2)


def _excess_scatter(counts: FloatArray, ratios: FloatArray) -> float:
    large = counts > min(_LARGE_BIN, float(np.quantile(counts, 0.75)) * 0.999)
    counts = np.maximum(counts[large], 1)
    logs = np.log(ratios[large]) + np.log(counts) - special.digamma(counts)
    chance = special.polygamma(1, counts)

    def spread(scatter: float) -> float:
        return float(np.minimum(logs**2 / (chance + scatter), _OUTLIER**2).mean())

    # Only what sampling cannot explain counts, so that a Gaussian field keeps its full weights.
    if spread(0) < 1 + 2 * np.sqrt(2 / len(logs)):
        return 0.0
    trials = np.geomspace(1e-5, 10, 25)
    return float(np.exp(np.interp(-1, [-spread(trial) for trial in trials], np.log(trials))))
