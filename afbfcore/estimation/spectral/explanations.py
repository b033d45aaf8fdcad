"""The explanations of a spectrum, and how likely each is.

An explanation is the field and noise, with some of a blur, a bend, an outer scale and sharpening.
All are fitted to the same bins with the same weights, and each gets a share in proportion to its
odds times its marginal likelihood. None is chosen, so the result moves smoothly with the picture.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from afbfcore._progress import portion
from afbfcore._types import FloatArray, Progress
from afbfcore.estimation.spectral import calibration
from afbfcore.estimation.spectral.density import Density
from afbfcore.estimation.spectral.empty_directions import drop_empty_steps
from afbfcore.estimation.spectral.guess import carried_over, first_guess, with_fixed
from afbfcore.estimation.spectral.prior import TermLaws, loose_prior
from afbfcore.estimation.spectral.scoring import Problem, Solution, evaluate, minimise
from afbfcore.estimation.spectral.terms import BLUR, COMPANIONS, HALO, SHARPENING, TERMS, Laws
from afbfcore.estimation.spectral.trust import Trust
from afbfcore.estimation.spectral.window import grade

Traits = tuple[str, ...]

# This much is taken off every share, so that an unlikely explanation fades out and costs nothing.
_NEGLIGIBLE = 0.025

# A descent is given up if its cost cannot come within this of the best explanation's.
_HOPELESS = 14.0

# One that is this much less likely, in logs, changes no digit of the others' shares.
_NOTHING = 30.0

# The weights follow the fits, and the fits the weights, until the log weights move by this little.
_MOST_ROUNDS, _SETTLED = 4, 0.2

_FIRST_TOLERANCE, _TOLERANCE = 0.5, 0.05

# A preview refits the explanations that may be within the first distance of the likeliest. Of the
# spectrum's movement, no more than the second figure is taken to lead towards any one of them.
_NEAR, _CLOSING = 3.0, 0.5


class Start(NamedTuple):
    """What a fit hands to one much like it."""

    shares: dict[Traits, float]
    models: dict[Traits, FloatArray]
    trust: Trust
    given: dict[int, bool]
    distances: dict[Traits, float]
    """How far each explanation lies behind the likeliest, in standard deviations."""

    def suits(self, fixed: dict[int, float], steps: int) -> bool:
        size = len(next(iter(self.models.values())))
        return self.given == _given_terms(fixed) and size == 2 * steps + TERMS


@dataclass(frozen=True, eq=False)
class Explanations:
    """The fit of each explanation, its share, and the trust that weighed the bins."""

    fits: dict[Traits, Solution]
    shares: dict[Traits, float]
    """Of those that have one, the likeliest first."""
    trust: Trust
    scores: dict[Traits, float]
    """Log odds and evidence. For one that is hopeless, a bound above that."""

    def __iter__(self) -> Iterator[tuple[float, Solution]]:
        return ((share, self.fits[traits]) for traits, share in self.shares.items())

    @property
    def likeliest(self) -> Solution:
        return next(iter(self))[1]

    @cached_property
    def power(self) -> FloatArray:
        return np.sum([share * fit.power for share, fit in self], axis=0)

    def mean(self, term: int) -> float:
        return sum(share * float(fit.model[term]) for share, fit in self)

    def halo_bend(self) -> float:
        """The halo of a very wide blur, which is a bend by another name."""
        wide = grade(self.mean(BLUR), *calibration.BLUR_AS_BEND)
        return float(wide) * max(self.mean(HALO), 0)

    def chance(self, term: int) -> float:
        """That the term is present."""
        return sum(share for share, fit in self if fit.model[term])

    def start(self, fixed: dict[int, float]) -> Start:
        models = {traits: fit.model for traits, fit in self.fits.items()}
        best = max(self.scores.values(), default=0)
        distances = {traits: (2 * (best - score)) ** 0.5 for traits, score in self.scores.items()}
        return Start(self.shares, models, self.trust, _given_terms(fixed), distances)


def explain(
    density: Density, fixed: dict[int, float], area: float, start: Start | None, progress: Progress
) -> Explanations:
    """Fit each explanation that the ``fixed`` terms allow, or a ``start``'s, at its shares.

    ``area`` is the region's, in pixels.
    """
    odds = _allowed(fixed, area)
    trust, kept = (start.trust, start.shares) if start else (Trust.at_first(), None)
    weights = trust.weights(density)
    problems, models = {}, {}
    for traits in kept or odds:
        laws = laws_of(traits)
        held = absent_terms(laws, fixed)
        problems[traits] = problem_of(density, weights, laws, held)
        models[traits] = (
            carried_over(start.models[traits], density, held)
            if start
            else first_guess(density, laws, held)
        )
    found = _fit_all(
        problems, models, odds, kept, trust, _FIRST_TOLERANCE, portion(progress, 0, 0.6)
    )

    for done in range(_MOST_ROUNDS):
        ratios = density.bins.power / found.power
        trust = Trust.measured(density, ratios, found.mean(BLUR))
        before, weights = weights, trust.weights(density, ratios)
        if done and np.average(np.abs(np.log(weights / before)), weights=before) < _SETTLED:
            break
        if not done:
            density = drop_empty_steps(found.likeliest.refit(weights=weights)).problem.density
        order = [*found.shares, *found.fits]
        problems = {
            traits: replace(problems[traits], density=density, weights=weights) for traits in order
        }
        report = portion(portion(progress, 0.6, 1), done / _MOST_ROUNDS, (done + 1) / _MOST_ROUNDS)
        found = _fit_all(problems, found.fits, odds, kept, trust, _TOLERANCE, report)
    return found


def follow(
    density: Density, fixed: dict[int, float], area: float, start: Start
) -> tuple[Explanations, Start]:
    """`explain` for a preview: in one round, and only of the explanations that may have a share.

    None can gain on the likeliest by more than the spectrum has moved, so a distant one waits.
    """

    def problem(traits: Traits) -> Problem:
        laws = laws_of(traits)
        return problem_of(density, weights, laws, absent_terms(laws, fixed))

    def model(traits: Traits) -> FloatArray:
        return with_fixed(start.models[traits], fixed)

    leader, weights = next(iter(start.shares)), start.trust.weights(density)
    before = evaluate(problem(leader), model(leader))
    first = minimise(before.problem, before, _FIRST_TOLERANCE)
    moved = _CLOSING * np.sqrt(2 * max(before.cost - first.cost, 0))
    distances = {traits: distance - moved for traits, distance in start.distances.items()}

    trust = Trust.measured(density, first.ratios, first.model[BLUR], roughly=True)
    weights = trust.weights(density, first.ratios)
    first = drop_empty_steps(first.refit(_FIRST_TOLERANCE, weights=weights))
    density = first.problem.density
    near = [one for one in sorted(distances, key=distances.__getitem__) if distances[one] < _NEAR]
    starts: dict[Traits, FloatArray | Solution] = {one: model(one) for one in (leader, *near)}
    problems = {traits: problem(traits) for traits in starts}
    found = _fit_all(
        problems, starts | {leader: first}, _allowed(fixed, area), None, trust, _FIRST_TOLERANCE
    )
    fresh = found.start(fixed)
    models, distances = start.models | fresh.models, distances | fresh.distances
    return found, fresh._replace(models=models, distances=distances)


def _given_terms(fixed: dict[int, float]) -> dict[int, bool]:
    """Which of the terms that make up explanations are fixed, and whether as present."""
    return {term: bool(fixed[term]) for term in COMPANIONS if term in fixed}


def laws_of(traits: Traits) -> Laws:
    return {term: law for trait in traits for term, law in calibration.TRAITS[trait].items()}


def absent_terms(laws: Laws, fixed: dict[int, float]) -> dict[int, float]:
    """The ``fixed`` terms, and zero for those that have neither a law nor a value."""
    absent = (term for term in COMPANIONS if not fixed.get(term, term in laws))
    return {one: 0.0 for term in absent for one in (term, *COMPANIONS[term])} | fixed


def problem_of(
    density: Density, weights: FloatArray, laws: Laws, held: dict[int, float]
) -> Problem:
    free = np.ones(2 * density.steps + TERMS, bool)
    free[list(held)] = False
    prior = loose_prior(density.steps)
    return Problem(density, weights, prior, TermLaws.of(density.bins, laws), free)


def _allowed(fixed: dict[int, float], area: float) -> dict[Traits, float]:
    """Each explanation's odds, given the terms that are fixed. Those that then agree are one."""
    term_of = {trait: next(iter(laws)) for trait, laws in calibration.TRAITS.items()}
    given = {term: trait for trait, term in term_of.items() if fixed.get(term)}
    odds: dict[Traits, float] = {}
    for traits, prior in calibration.ODDS.items():
        terms = [term_of[trait] for trait in traits]
        if any(fixed.get(term) == 0 for term in terms):
            continue
        if SHARPENING in terms:
            prior *= min(area / calibration.SHARPENING_AREA, 1) ** 2
        key = (*given.values(), *(trait for trait in traits if term_of[trait] not in given))
        odds[key] = odds.get(key, 0) + prior
    return odds


def _fit_all(
    problems: dict[Traits, Problem],
    starts: Mapping[Traits, FloatArray | Solution],
    odds: dict[Traits, float],
    kept: dict[Traits, float] | None,
    trust: Trust,
    tolerance: float,
    progress: Progress | None = None,
) -> Explanations:
    fits: dict[Traits, Solution] = {}
    scores: dict[Traits, float] = {}
    for traits, problem in problems.items():
        portion(progress)(len(fits) / len(problems))
        goal = fits[max(scores, key=scores.__getitem__)].cost + _HOPELESS if scores else np.inf
        fits[traits] = minimise(problem, starts[traits], tolerance, goal=goal)
        if not kept:
            score = np.log(odds[traits]) - fits[traits].cost
            if score > max(scores.values(), default=-np.inf) - _NOTHING:
                score = np.log(odds[traits]) + fits[traits].log_evidence()
            scores[traits] = float(score)
    if kept:
        return Explanations(fits, kept, trust, {})
    shares = np.maximum(special.softmax(list(scores.values())) - _NEGLIGIBLE, 0)
    ranked = sorted(zip(shares / shares.sum(), scores, strict=True), reverse=True)
    likely = {traits: float(share) for share, traits in ranked if share}
    return Explanations(fits, likely, trust, scores)
