"""The posterior law: all the plausible models around the best one.

Near its peak the likelihood is Gaussian, so each pair of candidate laws has its evidence and its
posterior in closed form. The posterior is their mixture, cut off at the parameters' bounds.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from afbfcore._kept import kept
from afbfcore._types import FloatArray, IntArray, Progress
from afbfcore.estimation.spectral.calibration import LOOSE_SHARE
from afbfcore.estimation.spectral.explanations import Explanations, Traits
from afbfcore.estimation.spectral.prior import (
    LEVEL_SCALES,
    Penalty,
    Prior,
    candidate_laws,
    level_offset,
    loose_prior,
)
from afbfcore.estimation.spectral.scoring import Solution, minimise
from afbfcore.estimation.spectral.terms import BLUR, NOISE, TERMS

# The mixture is represented by this many evenly spaced quantiles of its components.
_FEWEST_COMPONENTS, _COMPONENTS = 6, 26

# Gaussian laws for the noise, as a share of the spectrum's floor: mean, deviation and odds. Between
# them the bands make up an even law; where one Gaussian will do, a single wide one stands for them.
_NO_NOISE = (0.0, 1e-3, 0.1)
_ANY_NOISE = ((0.5, 0.5, 0.9),)
_NOISE_BANDS = ((0.97, 0.07, 0.2), (0.8, 0.1, 0.2), (0.52, 0.15, 0.25), (0.18, 0.18, 0.25))

# The bands are needed with fewer independent values than this, or a mean β below that.
_FEW_VALUES, _NOISE_LIKE_HURST = 4000, 0.15

# A level of noise with less of the posterior than this is left out.
_NEGLIGIBLE = 0.03

_ROUGH = 0.1
_TRUNCATION_ROUNDS = 8

_PREVIEW_ROUNDS, _PREVIEW_TOLERANCE = 4, 0.5


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture of Gaussian laws for β and log G, stacked along the first axis."""

    weights: FloatArray
    means: FloatArray
    covariances: FloatArray

    @property
    def mean(self) -> FloatArray:
        return self.weights @ self.means

    @property
    def covariance(self) -> FloatArray:
        offsets = self.means - self.mean
        return np.tensordot(self.weights, self.covariances, 1) + offsets.T * self.weights @ offsets

    def errors(self, count: int) -> FloatArray:
        """Random models less the mean, as rows. A fit repeats them exactly."""
        size = self.means.shape[1]
        noise = _noise(count // 2, size)
        ends = np.rint(np.cumsum(self.weights) * len(noise)).astype(int)[:-1]
        roots = np.linalg.cholesky(self.covariances + 1e-10 * np.eye(size))
        parts = zip(self.means - self.mean, roots, np.split(noise, ends), strict=True)
        return np.vstack([mean + np.vstack([z, -z]) @ root.T for mean, root, z in parts])


class Posterior(NamedTuple):
    modes: dict[Traits, Solution]
    """Each explanation's likeliest model, under the priors that it favours."""
    law: Mixture


def posterior(found: Explanations, progress: Progress) -> Posterior:
    modes: dict[Traits, Solution] = {}
    parts: list[tuple[float, Mixture]] = []
    for traits, share in found.shares.items():
        fit = found.fits[traits]
        for level_share, level in _noise_levels(fit):
            progress(sum(weight for weight, _ in parts))
            mode = level.refit(prior=_average_prior(level))
            weight = share * level_share
            components = _FEWEST_COMPONENTS + int(_COMPONENTS * weight)
            priors = _favoured_priors(mode, components)
            parts.append((weight, _local_posterior(mode, priors, _TRUNCATION_ROUNDS)))
            if traits not in modes:
                modes[traits] = mode.under(fit.problem.laws)
    return Posterior(modes, _mixed(parts))


def rough_posterior(found: Explanations, earlier: dict[Traits, FloatArray]) -> Posterior:
    """For a preview: from the ``earlier`` modes, at one noise level and under one prior."""
    prior, modes, parts = _average_prior(found.likeliest), {}, []
    for traits, share in found.shares.items():
        fit = found.fits[traits]
        problem, start = replace(fit.problem, prior=prior), fit.model
        if traits in earlier and len(earlier[traits]) == len(start):
            start = np.where(problem.free, earlier[traits], start)
        modes[traits] = mode = minimise(problem, start, _PREVIEW_TOLERANCE)
        parts.append((share, _local_posterior(mode, {prior: 1.0}, _PREVIEW_ROUNDS)))
    return Posterior(modes, _mixed(parts))


def _mixed(parts: list[tuple[float, Mixture]]) -> Mixture:
    weighed = ((share * part.weights, part.means, part.covariances) for share, part in parts)
    return Mixture(*map(np.concatenate, zip(*weighed, strict=True)))


@kept
def _noise(count: int, size: int) -> FloatArray:
    return np.random.default_rng(0).standard_normal((count, size))


def _noise_levels(solution: Solution) -> list[tuple[float, Solution]]:
    """Fits at plausible levels of noise, each with its share, the likeliest first.

    Noise and a β near 0 look alike, and in a small picture the valley between them is too long and
    too bent for one Gaussian.
    """
    if solution.model[BLUR] or not solution.problem.free[NOISE]:
        return [(1.0, solution)]
    floor = _floor(solution)
    vague = solution.problem.weights.sum() < _FEW_VALUES or solution.model[NOISE] > 0.8 * floor
    vague |= solution.model[: solution.problem.density.steps].mean() < _NOISE_LIKE_HURST
    fits, log_odds, part = [], [], solution
    for mean, deviation, odds in (*(_NOISE_BANDS if vague else _ANY_NOISE), _NO_NOISE):
        laws = solution.problem.laws.having(NOISE, mean * floor, deviation * floor)
        part = part.refit(_ROUGH, laws=laws)
        fits.append(part)
        log_odds.append(
            np.log(odds / deviation) - part.cost - np.linalg.slogdet(part.curvature())[1] / 2
        )
    shares = special.softmax(log_odds)
    likely = [index for index in np.argsort(-shares) if shares[index] > _NEGLIGIBLE]
    return [(shares[index] / shares[likely].sum(), fits[index]) for index in likely]


def _weigh_priors(solution: Solution) -> FloatArray:
    """Each candidate prior's share, by marginal likelihood: [scale, law of level, law of β]."""
    steps = solution.problem.density.steps
    hurst_laws, level_laws = candidate_laws(steps)
    score, information = _without_terms(solution)
    beta, log_g = solution.model[:steps], solution.model[steps : 2 * steps]

    # Change variables to (β − ½, level), in which every law is centred on zero.
    offsets, slopes = np.swapaxes([level_offset(beta, scale) for scale in LEVEL_SCALES], 0, 1)
    change = np.tile(np.eye(2 * steps), (len(LEVEL_SCALES), 1, 1))
    change[:, steps:, :steps] = -slopes[:, None] * np.eye(steps)
    centre = np.hstack([np.broadcast_to(beta - 0.5, offsets.shape), log_g + offsets])
    curvature = change.mT @ information @ change
    pushed = (curvature @ centre[..., None])[..., 0]
    linear = score @ change + pushed
    constant = -np.vecdot(linear - pushed / 2, centre)

    # Integrate the level out under each of its laws, then β under each of its own.
    of_level = curvature[:, None, steps:, steps:] + level_laws.precisions
    coupling = np.dstack([curvature[:, steps:, :steps], linear[:, steps:]])[:, None]
    explained = coupling.mT @ np.linalg.solve(of_level, coupling)
    partial = level_laws.log_odds + (explained[..., -1, -1] - np.linalg.slogdet(of_level)[1]) / 2
    of_hurst = curvature[:, None, :steps, :steps] - explained[..., :-1, :-1]
    remaining = linear[:, None, :steps] - explained[..., :-1, -1]
    log_evidence = constant[:, None, None] + partial[..., None] + hurst_laws.log_odds
    for evidence, precisions, pulls in zip(log_evidence, of_hurst, remaining, strict=True):
        evidence += _log_integral(precisions[:, None] + hurst_laws.precisions, pulls[:, None])
    return special.softmax(log_evidence)


def _average_prior(solution: Solution) -> Prior:
    odds = _weigh_priors(solution)
    hurst_laws, level_laws = candidate_laws(solution.problem.density.steps)
    return Prior(
        np.linalg.inv(np.tensordot(odds.sum(axis=(0, 1)), hurst_laws.covariances, 1)),
        np.linalg.inv(np.tensordot(odds.sum(axis=(0, 2)), level_laws.covariances, 1)),
        float(np.exp(odds.sum(axis=(1, 2)) @ np.log(LEVEL_SCALES))),
    )


def _favoured_priors(solution: Solution, components: int) -> dict[Prior, float]:
    """Those at evenly spaced quantiles of their odds, and the share of each."""
    hurst_laws, level_laws = candidate_laws(solution.problem.density.steps)
    odds = _weigh_priors(solution)
    quantiles = np.searchsorted(odds.cumsum(), (np.arange(components) + 0.5) / components)
    chosen, counts = np.unique(quantiles, return_counts=True)
    return {
        Prior(hurst_laws.precisions[h], level_laws.precisions[a], LEVEL_SCALES[s]): n / components
        for s, a, h, n in zip(*np.unravel_index(chosen, odds.shape), counts, strict=True)
    }


def _local_posterior(solution: Solution, priors: dict[Prior, float], rounds: int) -> Mixture:
    """One Gaussian around the solution for each prior, at its share."""
    model, steps = solution.model, solution.problem.density.steps
    penalties, shares = [Penalty(prior, model) for prior in priors], np.array([*priors.values()])
    penalties.append(Penalty(loose_prior(steps), model))
    free = np.flatnonzero(solution.problem.free)
    score, information = _with_term_laws(solution)
    precisions = np.array([information + penalty.curvature() for penalty in penalties])[:, free][
        :, :, free
    ]
    pulls = np.array([score - penalty.gradient() for penalty in penalties])[:, free]

    # From here on, parameters are offsets from the solution in units of equal curvature.
    units = np.diagonal(precisions, axis1=1, axis2=2).min(axis=0) ** -0.5
    precisions, pulls = precisions * np.outer(units, units), pulls * units
    low, high = (solution.problem.bounds - model)[:, free] / units
    means, covariances = _truncate(precisions, pulls, low, high, rounds)

    # A tight prior can win by a coincidence, and then hides its own bias. So the loose one, which
    # is the last, widens the law to reach its own answer, though it does not move the mean.
    mean = shares @ means[:-1]
    covariances[-1] += np.outer(means[-1] - mean, means[-1] - mean)
    means[-1] = mean
    field = slice(2 * steps)
    return Mixture(
        np.append((1 - LOOSE_SHARE) * shares, LOOSE_SHARE),
        model[field] + means[:, field] * units[field],
        covariances[:, field, field] * np.outer(units[field], units[field]),
    )


def _floor(solution: Solution) -> float:
    """The power of the weakest bins, which the noise cannot exceed."""
    return float(np.quantile(solution.power, 0.02))


def _with_term_laws(solution: Solution) -> tuple[FloatArray, FloatArray]:
    """The score and the information, with the prior on the terms but not that on β and τ."""
    score, information = solution.score.copy(), solution.information.copy()
    score[-TERMS:] -= solution.pull[-TERMS:]
    information[-TERMS:, -TERMS:] += solution.stiffness[-TERMS:, -TERMS:]
    return score, information


def _without_terms(solution: Solution) -> tuple[FloatArray, FloatArray]:
    """The score and the information of β and log G, with the other free terms integrated out."""
    score, information = _with_term_laws(solution)
    size = len(score) - TERMS
    inside = ~np.isclose(solution.model, solution.problem.bounds, rtol=1e-9, atol=1e-12).any(axis=0)
    terms: IntArray = size + np.flatnonzero((solution.problem.free & inside)[size:])
    through = np.linalg.solve(information[np.ix_(terms, terms)], information[terms, :size]).T
    return (
        score[:size] - through @ score[terms],
        information[:size, :size] - through @ information[terms, :size],
    )


def _log_integral(precisions: FloatArray, linear: FloatArray) -> FloatArray:
    """log ∫ exp(⟨linear, x⟩ − ½ ⟨x, precision x⟩) dx, up to a constant, for stacks of both."""
    # One Cholesky factor of the bordered matrix gives the determinant and the quadratic form.
    size = precisions.shape[-1]
    bordered = np.empty((*precisions.shape[:-2], size + 1, size + 1))
    bordered[..., :size, :size] = precisions
    bordered[..., size, :size] = bordered[..., :size, size] = linear
    bordered[..., size, size] = 1e100
    root = np.linalg.cholesky(bordered)
    diagonal = np.diagonal(root, axis1=-2, axis2=-1)[..., :size]
    return (root[..., size, :size] ** 2).sum(axis=-1) / 2 - np.log(diagonal).sum(axis=-1)


def _truncate(
    precisions: FloatArray,
    pulls: FloatArray,
    low: FloatArray,
    high: FloatArray,
    rounds: int = _TRUNCATION_ROUNDS,
) -> tuple[FloatArray, FloatArray]:
    """The means and covariances of Gaussians confined to a box, by expectation propagation."""
    site_precisions, site_pulls = np.zeros_like(pulls), np.zeros_like(pulls)
    identity = np.eye(pulls.shape[1])
    for remaining in reversed(range(rounds + 1)):
        covariances = np.linalg.inv(precisions + site_precisions[:, None] * identity)
        means = (covariances @ (pulls + site_pulls)[..., None])[..., 0]
        variances = np.diagonal(covariances, axis1=1, axis2=2)
        clear = np.minimum(means - low, high - means) > 3.5 * np.sqrt(variances)
        if not remaining or clear.all():
            break
        cavity = np.maximum(1 / variances - site_precisions, 1e-6 / variances)
        centre = (means / variances - site_pulls) / cavity
        shift, narrowing = _truncated_normal(*(np.sqrt(cavity) * (b - centre) for b in (low, high)))
        wanted = centre + shift / np.sqrt(cavity)
        # All sites move at once, which treats the steps alike. Those that say the same thing share
        # one move between them, or they would overshoot.
        alike = covariances**2 / variances[:, None] / variances[..., None]
        pace = 0.8 / np.maximum((alike @ ~clear[..., None])[..., 0], 1)
        site_pulls += pace * (cavity * (wanted / narrowing - centre) - site_pulls)
        site_precisions += pace * (cavity * (1 / narrowing - 1) - site_precisions)
    return means, (covariances + covariances.swapaxes(1, 2)) / 2


def _truncated_normal(low: FloatArray, high: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean and the variance of a standard normal variable between two bounds."""
    # Reflect so that the interval lies mostly in the lower tail, where log_ndtr is precise.
    sign = np.where(low + high > 0, -1.0, 1.0)
    low, high = np.sort([sign * low, sign * high], axis=0)
    low = np.maximum(low, np.minimum(high, 0) - 40)
    upper = special.log_ndtr(high)
    log_mass = upper + np.log1p(-np.exp(np.minimum(special.log_ndtr(low) - upper, -1e-12)))
    at_low, at_high = (np.exp(-(z**2 + np.log(2 * np.pi)) / 2 - log_mass) for z in (low, high))
    mean = at_low - at_high
    return sign * mean, np.clip(1 + low * at_low - high * at_high - mean**2, 1e-3, 1)
