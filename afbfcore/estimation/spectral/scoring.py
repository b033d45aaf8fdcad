"""Maximum penalised Whittle likelihood, by damped Fisher scoring within bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.spectral.density import TERMS, Density
from afbfcore.estimation.spectral.prior import Prior

HURST_BOUNDS = (0.01, 0.99)

# Noise, grain, blur, its stretch and shear (which keep the kernel's covariance positive), outer.
_TERM_BOUNDS = np.array([[0, 0, 0, -0.7, -0.7, 0], [np.inf, np.inf, 400, 0.7, 0.7, 18]])

# log G is relative to the picture's own power, so this range is never reached in earnest.
_LEVEL_BOUNDS = (-60.0, 60.0)

_MOST_STEPS = 60


@dataclass(frozen=True, eq=False)
class Problem:
    """What is minimised: Σ weight · (log S + I/S) over the cells, plus the prior's penalty."""

    density: Density
    weights: FloatArray
    prior: Prior
    free: BoolArray


@dataclass(frozen=True, eq=False)
class Solution:
    """A model, and how it meets the cells of a problem."""

    problem: Problem
    model: FloatArray
    cost: float
    power: FloatArray
    slopes: FloatArray
    """The derivative of log power by each parameter."""

    @property
    def ratios(self) -> FloatArray:
        """Observed over predicted power."""
        return self.problem.density.cells.power / self.power

    def score(self) -> tuple[FloatArray, FloatArray]:
        """The gradient of the log likelihood, and Fisher's information."""
        weighted = self.slopes * self.problem.weights
        return weighted @ (self.ratios - 1), weighted @ self.slopes.T

    def refit(self, tolerance: float = 0.05, **changes: Any) -> Solution:
        """Solve a changed problem, starting from here."""
        return minimise(replace(self.problem, **changes), self.model, tolerance)


def bounds(steps: int) -> FloatArray:
    """The least and the greatest value of each parameter, as two rows."""
    per_step = np.repeat(np.transpose([HURST_BOUNDS, _LEVEL_BOUNDS]), steps, axis=1)
    return np.hstack([per_step, _TERM_BOUNDS])


def evaluate(problem: Problem, model: FloatArray) -> Solution:
    power, slopes = problem.density.predict(model)
    ratios = problem.density.cells.power / power
    cost = problem.weights @ (ratios - 1 - np.log(ratios)) + problem.prior.penalty(model)[0]
    return Solution(problem, model, float(cost), power, slopes)


def minimise(problem: Problem, start: FloatArray, tolerance: float = 0.05) -> Solution:
    """Descend until a full step promises to gain less than ``tolerance`` in log likelihood."""
    low, high = bounds((len(start) - TERMS) // 2)
    low, high = np.where(problem.free, [low, high], start)
    best, damping = evaluate(problem, start.clip(low, high)), 1e-6
    for _ in range(_MOST_STEPS):
        score, information = best.score()
        _, pull, curvature = problem.prior.penalty(best.model)
        descent, curvature = score - pull, curvature + information
        room = low - best.model, high - best.model
        while True:
            step = _bounded_step(curvature, descent, damping, problem.free, *room)
            promised = descent @ step - step @ curvature @ step / 2
            if 0 <= promised < tolerance or damping > 1e6:
                return best
            if promised > 0:
                trial = evaluate(problem, np.clip(best.model + step, low, high))
                if trial.cost < best.cost:
                    break
            damping = max(8 * damping, 1e-4)
        kept = (best.cost - trial.cost) / promised
        damping *= 0.15 if kept > 0.6 else 0.5 if kept > 0.25 else 2
        best = trial
    return best


def _bounded_step(
    curvature: FloatArray,
    descent: FloatArray,
    damping: float,
    free: BoolArray,
    down: FloatArray,
    up: FloatArray,
) -> FloatArray:
    """Levenberg–Marquardt's step. What would cross a bound stops on it, and the rest adapts."""
    units = np.sqrt(np.diag(curvature))
    moving = free & (units > 0) & ~((down >= 0) & (descent < 0)) & ~((up <= 0) & (descent > 0))
    step = np.zeros(len(descent))
    while moving.any():
        step[moving] = 0
        unit = units[moving]
        system = curvature[moving][:, moving] / np.outer(unit, unit)
        system.flat[:: len(unit) + 1] += damping + 1e-10
        step[moving] = np.linalg.solve(system, (descent - curvature @ step)[moving] / unit) / unit
        crossing = (step < down) | (step > up)
        if not (crossing & moving).any():
            break
        step = np.clip(step, down, up)
        moving &= ~crossing
    return step
