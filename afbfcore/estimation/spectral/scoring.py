"""Maximum penalised Whittle likelihood, by damped Fisher scoring within bounds."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special
from scipy.linalg import lapack

from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.spectral.calibration import MOST_BLURRED_SHARPENING
from afbfcore.estimation.spectral.density import Density, Prediction
from afbfcore.estimation.spectral.prior import Penalty, Prior, TermLaws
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

    @cached_property
    def bounds(self) -> FloatArray:
        """The least and the greatest value of each parameter, as two rows."""
        steps = self.density.steps
        bounds = np.empty((2, len(self.free)))
        bounds.T[:steps], bounds.T[steps:-TERMS] = HURST_BOUNDS, _LEVEL_BOUNDS
        bounds[:, -TERMS:] = BOUNDS
        bounds[1, NOISE] = self.laws.most_noise
        if self.free[BLUR]:
            bounds[1, SHARPENING] = MOST_BLURRED_SHARPENING
        return bounds

    def holding(self, parameters: Iterable[int]) -> Problem:
        """The same problem, in which these keep their starting values."""
        free = self.free.copy()
        free[list(parameters)] = False
        return replace(self, free=free)


class Solution:
    """A model, and how it meets the bins of a problem. Derivatives wait until they are needed."""

    def __init__(self, problem: Problem, prediction: Prediction) -> None:
        self.problem, self.prediction = problem, prediction
        self.model, self.power = prediction.model, prediction.power
        self.ratios = problem.density.bins.power / self.power
        """Observed over predicted power."""
        self.log_ratios = np.log(self.ratios)
        self._penalty = Penalty(problem.prior, self.model)
        self._scores, self._rates = problem.laws.scores(self.model[-TERMS:], problem.free[-TERMS:])
        misfit = problem.weights @ (self.ratios - 1 - self.log_ratios)
        self.cost = float(misfit + self._penalty.value + self._scores @ self._scores / 2)

    @property
    def slopes(self) -> FloatArray:
        """The derivative of log power by each parameter."""
        return self.prediction.slopes

    @cached_property
    def pull(self) -> FloatArray:
        """The gradient of minus the log prior."""
        pull = self._penalty.gradient()
        pull[-TERMS:] = self._scores * self._rates
        return pull

    @cached_property
    def stiffness(self) -> FloatArray:
        """The curvature of the same."""
        stiffness = self._penalty.curvature()
        np.fill_diagonal(stiffness[-TERMS:, -TERMS:], self._rates**2)
        return stiffness

    @property
    def step_shares(self) -> FloatArray:
        """The share of each bin's power that each step gives."""
        steps = self.problem.density.steps
        return self.slopes[steps : 2 * steps]

    @cached_property
    def score(self) -> FloatArray:
        """The gradient of the log likelihood."""
        return self.slopes @ (self.problem.weights * (self.ratios - 1))

    @cached_property
    def information(self) -> FloatArray:
        """Fisher's."""
        return _information(self.slopes, self.problem.weights)

    def curvature(self) -> FloatArray:
        """The curvature of the cost, among the free parameters."""
        free = self.problem.free
        return (self.information + self.stiffness).compress(free, 0).compress(free, 1)

    def covariance(self) -> FloatArray:
        """The inverse of `curvature`."""
        curvature = self.curvature()
        units = np.sqrt(np.outer(*[np.diag(curvature)] * 2)) + 1e-100
        return np.linalg.inv(curvature / units + 1e-10 * np.eye(len(units))) / units

    def log_evidence(self) -> float:
        """The log marginal likelihood, by Laplace's method, up to what all explanations share.

        It is never above minus the cost.
        """
        problem, free = self.problem, self.problem.free
        steps, clear = problem.density.steps, self.model.copy()
        clear[:steps] = clear[:steps].clip(_CURVED_HURST)
        covariance = (
            evaluate(problem, clear) if (clear != self.model).any() else self
        ).covariance()
        terms = slice(len(covariance) - np.count_nonzero(free[-TERMS:]), None)
        volume = np.linalg.slogdet(covariance[terms, terms])[1] / 2
        density = np.log(self._rates[free[-TERMS:]])

        # A bound cuts off part of the Gaussian: half if the peak is on it, and more if it presses.
        deviations = np.sqrt(np.diag(covariance))
        low, high = np.abs(problem.bounds - self.model)[:, free] / deviations
        push = (self.score - self.pull)[free] * deviations * np.where(low < high, -1, 1)
        room = np.minimum(low, high)
        pressed = np.log(special.erfcx(np.maximum(push, 0) / np.sqrt(2))) * (room < 1e-6)
        return float(volume + density.sum() + (special.log_ndtr(room) + pressed).sum() - self.cost)

    def under(self, laws: TermLaws) -> Solution:
        """The same model at the same cost, to be refitted under other laws."""
        moved = copy.copy(self)
        moved.problem = replace(self.problem, laws=laws)
        return moved

    def refit(self, tolerance: float = 0.05, **changes: Any) -> Solution:
        """Solve a changed problem, starting from here."""
        return minimise(replace(self.problem, **changes), self, tolerance)


def evaluate(problem: Problem, model: FloatArray) -> Solution:
    return Solution(problem, Prediction(problem.density, model))


def minimise(
    problem: Problem, start: FloatArray | Solution, tolerance: float = 0.05, *, goal: float = np.inf
) -> Solution:
    """Descend until a full step promises to gain less than ``tolerance`` in log likelihood.

    A caller who only cares whether the cost can get under ``goal`` is spared a hopeless descent.
    """
    first = start.model if isinstance(start, Solution) else start
    low, high = np.where(problem.free, problem.bounds, first)
    inside, damping = first.clip(low, high), _LEAST_DAMPING
    known = start.prediction if isinstance(start, Solution) else None
    if known and known.density is problem.density and (inside == first).all():
        best = Solution(problem, known)
    else:
        best = evaluate(problem, inside)
    for _ in range(_MOST_STEPS):
        # With these weights a step aims at each bin's log ratio, which is right far from the peak.
        weights = problem.weights * (best.ratios - 1 + 1e-300) / (best.log_ratios + 1e-300)
        curvature = best.stiffness + _information(best.slopes, weights)
        local = _Quadratic(curvature, low - best.model, high - best.model)
        descent = best.score - best.pull
        step = local.step(descent, damping)
        promised = local.gain(descent, step)
        enough = max(tolerance, (best.cost - goal) / _HOPE)
        if promised < enough and (
            damping == _LEAST_DAMPING
            or local.gain(descent, local.step(descent, _LEAST_DAMPING)) < enough
        ):
            break
        while promised > tolerance / 100:
            trial = evaluate(problem, (best.model + step).clip(low, high))
            if best.cost - trial.cost < promised / 2:
                # Blur, grain and noise trade off along a curved valley: bend the step to follow it.
                bend = best.log_ratios - trial.log_ratios - step @ best.slopes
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


def _information(slopes: FloatArray, weights: FloatArray) -> FloatArray:
    weighted = slopes * np.sqrt(weights)
    return weighted @ weighted.T


class _Quadratic:
    """The cost near a model, which may move from ``down`` to ``up``."""

    def __init__(self, curvature: FloatArray, down: FloatArray, up: FloatArray) -> None:
        self.curvature = curvature
        units = np.sqrt(curvature.diagonal())
        self.movable = movable = ((up > down) & (units > 1e-50)).nonzero()[0]
        self.units = units[movable]
        self.scaled = curvature.take(movable, 0).take(movable, 1) / self.units / self.units[:, None]
        self.down, self.up = down[movable] * self.units, up[movable] * self.units

    def gain(self, descent: FloatArray, step: FloatArray) -> float:
        return float(descent @ step - step @ self.curvature @ step / 2)

    def step(self, descent: FloatArray, damping: float) -> FloatArray:
        """Levenberg–Marquardt's step within the bounds, by an active set."""
        size, whole = len(self.units), np.zeros(len(descent))
        system, descent = self.scaled.copy(), descent[self.movable] / self.units
        system.ravel()[:: size + 1] += damping
        step, slope = np.zeros(size), descent
        held = self._pressed(step, slope)
        for _ in range(_MOST_STEPS):
            moving, change = (~held).nonzero()[0], np.zeros(size)
            if moving.size:
                part = system.take(moving, 0).take(moving, 1)
                change[moving] = lapack.dposv(part, slope[moving])[1]
            room = np.where(change > 0, self.up, self.down) - step
            if (beyond := np.abs(change) > np.abs(room)).any():
                shares = room[beyond] / change[beyond]
                share = shares.min()
                beyond[beyond] = shares <= share * (1 + 1e-9)
                step += np.where(beyond, room, share * change)
                slope = descent - system @ step
                held |= beyond
                continue
            step += change
            slope = descent - system @ step
            if moving.size == size or not (released := held & ~self._pressed(step, slope)).any():
                break
            held &= ~released
        whole[self.movable] = step / self.units
        return whole

    def _pressed(self, step: FloatArray, slope: FloatArray) -> BoolArray:
        """What lies on a bound and would go through it."""
        at_low, at_high = step <= self.down + 1e-9, step >= self.up - 1e-9
        return (at_low & (slope < 1e-9)) | (at_high & (slope > -1e-9))
