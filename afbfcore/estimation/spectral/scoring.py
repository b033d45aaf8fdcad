"""Maximum penalised Whittle likelihood, by damped Fisher scoring within bounds."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special
from scipy.linalg import lapack

from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.spectral.calibration import MOST_BLURRED_SHARPENING
from afbfcore.estimation.spectral.density import Density
from afbfcore.estimation.spectral.prior import Prior, TermLaws
from afbfcore.estimation.spectral.terms import BLUR, BOUNDS, NOISE, SHARPENING, TERMS

HURST_BOUNDS = (0.01, 0.99)

# log G is relative to the picture's own power, so this range is never reached in earnest.
_LEVEL_BOUNDS = (-60.0, 60.0)

# Under this β the aliases grow so fast that a Gaussian would overstate the room left to the terms.
_CURVED_HURST = 0.06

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
    laws: TermLaws
    free: BoolArray

    @property
    def bounds(self) -> FloatArray:
        """The least and the greatest value of each parameter, as two rows."""
        per_step = np.repeat(np.transpose([HURST_BOUNDS, _LEVEL_BOUNDS]), self.density.steps, 1)
        bounds = np.hstack([per_step, BOUNDS])
        bounds[1, NOISE] = self.laws.most_noise
        if self.free[BLUR]:
            bounds[1, SHARPENING] = MOST_BLURRED_SHARPENING
        return bounds

    def penalty(self, model: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """Minus the log prior of all the parameters, its gradient and its curvature."""
        value, gradient, curvature = self.prior.penalty(model)
        scores, slopes = self.laws.scores(model[-TERMS:], self.free[-TERMS:])
        gradient[-TERMS:], curvature[-TERMS:, -TERMS:] = scores * slopes, np.diag(slopes**2)
        return value + float(scores @ scores) / 2, gradient, curvature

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
    pull: FloatArray
    stiffness: FloatArray
    """The gradient and the curvature of the prior's penalty."""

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
        """The gradient of the log likelihood, and Fisher's information."""
        score = self.slopes @ (self.problem.weights * (self.ratios - 1))
        weighted = self.slopes * np.sqrt(self.problem.weights if weights is None else weights)
        return score, weighted @ weighted.T

    def curvature(self) -> FloatArray:
        """The curvature of the cost, among the free parameters."""
        total = self.score()[1] + self.stiffness
        return total[np.ix_(self.problem.free, self.problem.free)]

    def covariance(self) -> FloatArray:
        """The inverse of `curvature`."""
        curvature = self.curvature()
        units = np.sqrt(np.outer(*[np.diag(curvature)] * 2)) + 1e-100
        return np.linalg.inv(curvature / units + 1e-10 * np.eye(len(units))) / units

    def log_evidence(self) -> float:
        """The log marginal likelihood, by Laplace's method, up to what all explanations share."""
        problem, free = self.problem, self.problem.free
        steps, clear = problem.density.steps, self.model.copy()
        clear[:steps] = clear[:steps].clip(_CURVED_HURST)
        covariance = (
            evaluate(problem, clear) if (clear != self.model).any() else self
        ).covariance()
        terms = slice(len(covariance) - np.count_nonzero(free[-TERMS:]), None)
        volume = np.linalg.slogdet(covariance[terms, terms])[1] / 2
        density = np.log(problem.laws.scores(self.model[-TERMS:], free[-TERMS:])[1][free[-TERMS:]])

        # A bound cuts off part of the Gaussian: half if the peak is on it, and more if it presses.
        deviations = np.sqrt(np.diag(covariance))
        low, high = np.abs(problem.bounds - self.model)[:, free] / deviations
        push = (self.score()[0] - self.pull)[free] * deviations * np.where(low < high, -1, 1)
        room = np.minimum(low, high)
        pressed = np.log(special.erfcx(np.maximum(push, 0) / np.sqrt(2))) * (room < 1e-6)
        return float(volume + density.sum() + (special.log_ndtr(room) + pressed).sum() - self.cost)

    def refit(self, tolerance: float = 0.05, **changes: Any) -> Solution:
        """Solve a changed problem, starting from here."""
        return minimise(replace(self.problem, **changes), self.model, tolerance)


def evaluate(problem: Problem, model: FloatArray) -> Solution:
    power, slopes = problem.density.predict(model)
    ratios = problem.density.bins.power / power
    penalty, pull, stiffness = problem.penalty(model)
    cost = problem.weights @ (ratios - 1 - np.log(ratios)) + penalty
    return Solution(problem, model, float(cost), power, slopes, pull, stiffness)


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
        local = _Quadratic(best.stiffness + information, low - best.model, high - best.model)
        descent = score - best.pull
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
