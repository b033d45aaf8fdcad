"""Separable nonlinear least squares for a semi-variogram of equal steps.

The model is linear in the noise and in τ. For each β those are solved for exactly, and the search
is over β alone: variable projection.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from afbfcore._types import FloatArray
from afbfcore.estimation.variogram.step_basis import StepBasis
from afbfcore.model.angular import Steps, equal_edges, midpoints

HURST_BOUNDS = (0.01, 0.99)

# Total variation is minimised as a series of weighted sums of squares. Its corner is rounded over
# a jump of this size, so that no weight is infinite.
_CORNER = 0.02
_REWEIGHTINGS = 3
# Log τ swings about this many times further than β, so its jumps are charged that much less.
_TOPOTHESY_SWING = 3.0
# The range of a penalty that the data choose. The top is per step.
_LEAST_PENALTY, _MOST_PENALTY = 0.3, 3.0
# Enough values of β that a blend of two neighbours stands in for any between them.
_RELAXED_VALUES = 15
_MOST_EVALUATIONS = 200


class Solution(NamedTuple):
    hurst: FloatArray
    topothesy: FloatArray
    noise: float
    fitted: FloatArray
    penalty: float
    cost: float
    """Without the penalty."""
    evaluations: int
    converged: bool

    def score(self, chosen_penalty: bool) -> float:
        """The cost with the penalty on β, to compare two minima by.

        Where the data choose the penalty, it is integrated out under a prior that has no scale.
        """
        variation = np.hypot(self.hurst - np.roll(self.hurst, 1), _CORNER).sum()
        if chosen_penalty:
            return self.cost + (len(self.hurst) - 1) * np.log(variation)
        return self.cost + self.penalty * variation


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise ½ |whiten · (noise + v − values)|² + penalty · total variation."""

    lengths: FloatArray
    """Of the lags, over the scale ℓ."""
    angles: FloatArray
    values: FloatArray
    whiten: FloatArray
    """A matrix, or its diagonal."""
    noise: bool
    penalty: float | None
    """None lets the data choose it, which needs `whiten` to make the errors' variances 1."""
    tolerance: float
    """The search stops when a step lowers the cost by less than this share."""

    def start(self) -> Solution:
        """The best of nine isotropic fields."""
        level = _Level(self, np.zeros(1), np.ones(1), 0.0)
        hurst = min(
            np.linspace(0.1, 0.9, 9)[:, None], key=lambda h: np.sum(level.residuals(h) ** 2)
        )
        return level.solution(hurst, evaluations=9, converged=False)

    def refine(self, last: Solution, steps: int) -> Solution:
        """The nearest minimum with this many steps."""
        centres = midpoints(equal_edges(steps))
        hurst, topothesy = Steps(last.hurst)(centres), Steps(last.topothesy)(centres)
        # A step that has just been cut in two shows no jump yet, and must be free to make one.
        corners = np.geomspace(10 * _CORNER, _CORNER, _REWEIGHTINGS)
        penalty = steps / 4 if self.penalty is None else self.penalty
        for corner in corners if penalty and steps > 1 else corners[-1:]:
            level = _Level(self, hurst, topothesy, penalty, corner)
            found = scipy.optimize.least_squares(
                level.residuals,
                hurst,
                level.jacobian,
                bounds=HURST_BOUNDS,
                ftol=self.tolerance,
                max_nfev=_MOST_EVALUATIONS,
            )
            last = level.solution(found.x, last.evaluations + found.nfev, found.status > 0)
            hurst, topothesy = last.hurst, last.topothesy
            if self.penalty is None:
                penalty = level.likelier_penalty(found.x, found.jac)
        return last

    def second_opinion(self, first: Solution) -> Solution:
        """The better of ``first`` and the minimum that is nearest to a relaxed start."""
        second = self.refine(self._relax(len(first.hurst)), len(first.hurst))
        best = min(first, second, key=lambda found: found.score(self.penalty is None))
        return best._replace(evaluations=first.evaluations + second.evaluations)

    def _relax(self, steps: int) -> Solution:
        """A start that knows no local minima.

        Let each step hold waves of every β at once: the problem is then linear. Their mean β is
        the start.
        """
        level = _Level(self, np.zeros(steps), np.ones(steps), 0.0)
        grid = np.linspace(*HURST_BOUNDS, _RELAXED_VALUES)
        columns = [level.basis.columns(np.full(steps, hurst)) for hurst in grid]
        design = self.weighed(np.column_stack([*columns, level.constant]))
        amounts = scipy.optimize.nnls(design, level.target, maxiter=100 * design.shape[1])[0]
        amounts = amounts[:-1].reshape(len(grid), steps) + np.finfo(float).tiny
        hurst = (grid @ amounts / amounts.sum(axis=0)).clip(*HURST_BOUNDS)
        return level.solution(hurst, evaluations=1, converged=False)

    def weighed(self, columns: FloatArray) -> FloatArray:
        return self.whiten @ columns if self.whiten.ndim == 2 else (columns.T * self.whiten).T


class _Level:
    """The problem at one number of steps, with its penalty as squares about a first guess."""

    def __init__(
        self,
        problem: Problem,
        hurst: FloatArray,
        topothesy: FloatArray,
        penalty: float,
        corner: float = _CORNER,
    ) -> None:
        self.problem, self.penalty, steps = problem, penalty, len(hurst)
        self.constant = np.full(len(problem.values), float(problem.noise))
        self.basis = StepBasis(problem.lengths, problem.angles, steps)

        jumps = np.roll(np.eye(steps), 1, axis=1) - np.eye(steps)
        jumps = jumps[: steps if penalty else 0]
        # A jump of τ counts relative to its two sides, like a jump of log τ.
        sides = np.abs(jumps) @ topothesy / 2 + 0.1 * topothesy.mean() + 1e-6 * problem.values.min()
        relative_jumps = jumps / (_TOPOTHESY_SWING * sides[:, None])
        self.hurst_rows, self.topothesy_rows = (
            rows * np.sqrt(penalty / np.hypot(rows @ guess, corner))[:, None]
            for rows, guess in ((jumps, hurst), (relative_jumps, topothesy))
        )
        self.target = np.r_[problem.weighed(problem.values), np.zeros(len(jumps))]
        self.hurst = np.full(steps, np.nan)

    def residuals(self, hurst: FloatArray) -> FloatArray:
        self._project(hurst)
        return np.r_[self.design @ self.linear - self.target, self.hurst_rows @ hurst]

    def jacobian(self, hurst: FloatArray) -> FloatArray:
        """Kaufman's: the part of the derivative that no change of τ can make up for."""
        self._project(hurst)
        log_slopes = self.basis.log_slopes(hurst)
        slopes = self.problem.weighed(self.columns * log_slopes * self.linear[:-1])
        slopes = np.vstack([slopes, np.zeros_like(self.topothesy_rows)])
        free = np.linalg.qr(self.design[:, self.linear > 0])[0]
        return np.vstack([slopes - free @ (free.T @ slopes), self.hurst_rows])

    def solution(self, hurst: FloatArray, evaluations: int, converged: bool) -> Solution:
        self._project(hurst)
        topothesy, noise = self.linear[:-1], float(self.linear[-1])
        fitted = self.columns @ topothesy + noise
        cost = float(np.sum(self.problem.weighed(fitted - self.problem.values) ** 2) / 2)
        return Solution(hurst, topothesy, noise, fitted, self.penalty, cost, evaluations, converged)

    def likelier_penalty(self, hurst: FloatArray, jacobian: FloatArray) -> float:
        """MacKay's update: the penalty paid should equal the number of jumps that the data fix."""
        steps, rows = len(hurst), self.hurst_rows
        unfixed = np.trace(rows @ np.linalg.pinv(jacobian.T @ jacobian, hermitian=True) @ rows.T)
        ratio = (steps - 1 - unfixed) / (np.sum((rows @ hurst) ** 2) + 1e-9)
        return float(np.clip(self.penalty * ratio, _LEAST_PENALTY, _MOST_PENALTY * steps))

    def _project(self, hurst: FloatArray) -> None:
        """Solve for τ and the noise, neither negative."""
        if np.array_equal(hurst, self.hurst):
            return
        self.hurst = hurst.copy()
        self.columns = self.basis.columns(hurst)
        self.design = np.vstack(
            [
                self.problem.weighed(np.column_stack([self.columns, self.constant])),
                np.pad(self.topothesy_rows, ((0, 0), (0, 1))),
            ]
        )
        triangle = np.asarray(np.linalg.qr(np.column_stack([self.design, self.target]), mode="r"))
        self.linear = scipy.optimize.nnls(
            triangle[:, :-1], triangle[:, -1], maxiter=100 * len(triangle)
        )[0]
