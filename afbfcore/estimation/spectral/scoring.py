"""Maximum penalised Whittle likelihood, by damped Fisher scoring within bounds."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special
from scipy.linalg import lapack

from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.spectral.density import NOISE, Density
from afbfcore.estimation.spectral.prior import Prior

HURST_BOUNDS = (0.01, 0.99)

# Noise, grain, blur, its stretch and shear (which keep the kernel's covariance positive), halo
# and outer scale.
_TERM_BOUNDS = np.array([[0, 0, 0, -0.7, -0.7, -1, 0], [np.inf, np.inf, 400, 0.7, 0.7, 2, 18]])

# log G is relative to the picture's own power, so this range is never reached in earnest.
_LEVEL_BOUNDS = (-60.0, 60.0)

_MOST_STEPS = 40
_LEAST_DAMPING = 1e-8

# A descent seldom gains more than this many times what its next step promises.
_HOPE = 4


@dataclass(frozen=True, eq=False)
class Problem:
    """What is minimised: Σ weight · (log S + I/S) over the bins, plus the prior's penalty."""

    density: Density
    weights: FloatArray
    prior: Prior
    free: BoolArray
    most_noise: float = np.inf
    noise_law: tuple[float, float] = (0.0, np.inf)
    """The mean and the standard deviation of a Gaussian prior on the noise."""
    scatter: float = 0.0
    """The variance of log(I/S), beyond a Gaussian field's, that the weights allow for."""

    @property
    def bounds(self) -> FloatArray:
        """The least and the greatest value of each parameter, as two rows."""
        per_step = np.repeat(np.transpose([HURST_BOUNDS, _LEVEL_BOUNDS]), self.density.steps, 1)
        bounds = np.hstack([per_step, _TERM_BOUNDS])
        bounds[1, NOISE] = self.most_noise
        return bounds

    def holding(self, parameters: Iterable[int]) -> Problem:
        """The same problem, in which these keep their starting values."""
        free = self.free.copy()
        free[list(parameters)] = False
        return replace(self, free=free)


@dataclass(frozen=True, eq=False)
class Solution:
    """A model, and how it meets the bins of a problem."""

    problem: Problem
    model: FloatArray
    cost: float
    power: FloatArray
    slopes: FloatArray
    """The derivative of log power by each parameter."""

    @property
    def ratios(self) -> FloatArray:
        """Observed over predicted power."""
        return self.problem.density.bins.power / self.power

    @property
    def step_shares(self) -> FloatArray:
        """The share of each bin's power that each step gives."""
        steps = self.problem.density.steps
        return self.slopes[steps : 2 * steps]

    def score(self, weights: FloatArray | None = None) -> tuple[FloatArray, FloatArray]:
        """The gradient of the log likelihood, and Fisher's information, with the noise's law."""
        score = self.slopes @ (self.problem.weights * (self.ratios - 1))
        weighted = self.slopes * np.sqrt(self.problem.weights if weights is None else weights)
        information = weighted @ weighted.T
        mean, deviation = self.problem.noise_law
        score[NOISE] += (mean - self.model[NOISE]) / deviation**2
        information[NOISE, NOISE] += deviation**-2
        return score, information

    def curvature(self) -> FloatArray:
        """The curvature of the cost, among the free parameters."""
        total = self.score()[1] + self.problem.prior.penalty(self.model)[2]
        return total[np.ix_(self.problem.free, self.problem.free)]

    def refit(self, tolerance: float = 0.05, **changes: Any) -> Solution:
        """Solve a changed problem, starting from here."""
        return minimise(replace(self.problem, **changes), self.model, tolerance)


def evaluate(problem: Problem, model: FloatArray) -> Solution:
    power, slopes = problem.density.predict(model)
    ratios = problem.density.bins.power / power
    cost = problem.weights @ (ratios - 1 - np.log(ratios)) + problem.prior.penalty(model)[0]
    cost += ((model[NOISE] - problem.noise_law[0]) / problem.noise_law[1]) ** 2 / 2
    return Solution(problem, model, float(cost), power, slopes)


def minimise(
    problem: Problem, start: FloatArray, tolerance: float = 0.05, *, goal: float = np.inf
) -> Solution:
    """Descend until a full step promises to gain less than ``tolerance`` in log likelihood.

    A caller who only cares whether the cost can get under ``goal`` is spared a hopeless descent.
    """
    low, high = np.where(problem.free, problem.bounds, start)
    best, damping = evaluate(problem, start.clip(low, high)), _LEAST_DAMPING
    for _ in range(_MOST_STEPS):
        # With these weights a step aims at each bin's log ratio, which is right far from the peak.
        weights = problem.weights * special.exprel(np.log(best.ratios))
        score, information = best.score(weights)
        _, pull, curvature = problem.prior.penalty(best.model)
        local = _Quadratic(curvature + information, low - best.model, high - best.model)
        descent = score - pull
        step = local.step(descent, damping)
        promised = local.gain(descent, step)
        enough = max(tolerance, (best.cost - goal) / _HOPE)
        if promised < enough > local.gain(descent, local.step(descent, _LEAST_DAMPING)):
            break
        while promised > tolerance / 100:
            trial = evaluate(problem, (best.model + step).clip(low, high))
            if best.cost - trial.cost < promised / 2:
                # Blur, grain and noise trade off along a curved valley: bend the step to follow it.
                bend = np.log(trial.power / best.power) - step @ best.slopes
                step = local.step(descent - best.slopes @ (weights * bend), damping)
                bent = evaluate(problem, (best.model + step).clip(low, high))
                trial = min(trial, bent, key=lambda solution: solution.cost)
            if trial.cost < best.cost:
                break
            damping = max(10 * damping, 1e-5)
            step = local.step(descent, damping)
            promised = local.gain(descent, step)
        else:
            break
        if best.cost - trial.cost < enough / 2:
            return trial
        kept = (best.cost - trial.cost) / promised
        damping = max(damping * (0.1 if kept > 0.5 else 1 if kept > 0.2 else 4), _LEAST_DAMPING)
        best = trial
    return best


class _Quadratic:
    """The cost near a model, which may move from ``down`` to ``up``."""

    def __init__(self, curvature: FloatArray, down: FloatArray, up: FloatArray) -> None:
        self.curvature = curvature
        self.units = np.sqrt(np.diag(curvature)) + 1e-100
        self.scaled = curvature / self.units / self.units[:, None]
        self.down, self.up = down * self.units, up * self.units
        self.movable = (up > down) & (self.units > 1e-50)

    def gain(self, descent: FloatArray, step: FloatArray) -> float:
        return float(descent @ step - step @ self.curvature @ step / 2)

    def step(self, descent: FloatArray, damping: float) -> FloatArray:
        """Levenberg–Marquardt's step within the bounds, by an active set."""
        system, descent = self.scaled + damping * np.eye(len(descent)), descent / self.units
        step, slope = np.zeros(len(descent)), descent
        held = ~self.movable | self._pressed(step, slope)
        for _ in range(_MOST_STEPS):
            moving = np.flatnonzero(~held)
            change = np.zeros(len(step))
            if moving.size:
                change[moving] = lapack.dposv(system[moving][:, moving], slope[moving])[1]
            room = np.where(change > 0, self.up, self.down) - step
            shares = np.divide(room, change, out=np.ones(len(step)), where=change != 0)
            share = min(shares.min(), 1)
            blocked = (shares <= share * (1 + 1e-9)) & (share < 1)
            step += np.where(blocked, room, share * change)
            slope = descent - system @ step
            if share < 1:
                held |= blocked
            elif (released := held & self.movable & ~self._pressed(step, slope)).any():
                held &= ~released
            else:
                break
        return step / self.units

    def _pressed(self, step: FloatArray, slope: FloatArray) -> BoolArray:
        """What lies on a bound and would go through it."""
        at_low, at_high = step <= self.down + 1e-9, step >= self.up - 1e-9
        return (at_low & (slope < 1e-9)) | (at_high & (slope > -1e-9))
