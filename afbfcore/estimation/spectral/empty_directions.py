"""Directions in which the topothesy is zero."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from afbfcore._types import FloatArray
from afbfcore.estimation.spectral.density import Prediction
from afbfcore.estimation.spectral.scoring import Solution, minimise

# A step may be empty if it gives no bin more than this share of its power. The stricter figure
# is tried when the first takes in too many.
_FAINT_SHARES = (0.6, 0.35)

# Emptying steps must gain this much in log posterior, and this much more for each step.
_GAIN, _GAIN_PER_STEP = 2.0, 0.25

# With fewer independent values than this, noise can hide a step by chance, so more is asked.
_FEW_VALUES, _GAIN_IF_FEW = 4000, 3.5


def drop_empty_steps(solution: Solution) -> Solution:
    """Give τ = 0 to the steps that are better explained by none than by a very small one.

    Their parameters stay in the model, where the prior alone makes them follow their neighbours.
    """
    density = solution.problem.density
    gain = _GAIN_IF_FEW if solution.problem.weights.sum() < _FEW_VALUES else _GAIN
    for threshold in _FAINT_SHARES:
        empty = solution.step_shares.max(axis=1) < threshold
        if not empty.any():
            break
        if not empty.all():
            problem = replace(solution.problem, density=density.muting(empty))
            goal = solution.cost - gain - _GAIN_PER_STEP * empty.sum()
            muted = minimise(problem, solution.model, goal=goal)
            if muted.cost < goal:
                return muted
    return solution


def faintest_visible(solution: Solution) -> FloatArray:
    """For each step, the log G whose power would be one standard error from none."""
    density, model = solution.problem.density, solution.model
    full = Prediction(density.muting(np.zeros(density.steps, bool)), model)
    levels = slice(density.steps, 2 * density.steps)
    information = (full.step_shares() * full.power / solution.power) ** 2 @ solution.problem.weights
    return model[levels] - np.log(information) / 2
