"""The algorithm of Escande and Richard (2024), figure 2: τ and β are fitted in turn.

`fit_variogram` has the same criterion with ``weights="uniform"``, but solves for τ anew at every
trial β. Here τ is held while β moves. The search then zigzags, and where it stops depends on the
start, on the tolerance, and on the length at which τ is stated.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize

from afbfcore import Field, Steps
from afbfcore._types import FloatArray, IntArray
from afbfcore.estimation.variations.increments import polar
from afbfcore.estimation.variogram.step_basis import StepBasis

# The paper's η and T.
TOLERANCE, MOST_ROUNDS = 1e-3, 10_000


class State(NamedTuple):
    hurst: FloatArray
    topothesy: FloatArray
    noise: float
    cost: float


class Alternation(NamedTuple):
    field: Field
    noise: float
    costs: dict[int, list[float]]
    """By number of steps: the criterion at the start, and after each round."""


class Criterion:
    """Equation 3.7, for one number of steps, with τ stated at ``scale`` pixels."""

    def __init__(self, lags: IntArray, values: FloatArray, steps: int, scale: float) -> None:
        lengths, angles = polar(lags)
        self._values, self._basis = values, StepBasis(lengths / scale, angles, steps)
        self._hurst = np.full(steps, np.nan)

    def fit_topothesy(self, hurst: FloatArray) -> State:
        """The best τ and noise for this β, neither negative."""
        system = np.column_stack([self._columns(hurst), np.ones(len(self._values)), self._values])
        # The triangle has the same sums of squares as the system, in far fewer rows.
        triangle = np.asarray(np.linalg.qr(system, mode="r"))
        problem = triangle[:, :-1], triangle[:, -1], (0, np.inf)
        found = optimize.lsq_linear(*problem, method="trf")
        # The paper's solver can run out of iterations far from the minimum. The cost would then
        # rise, and that would end the search.
        if not found.success:
            found = optimize.lsq_linear(*problem, method="bvls")
        return State(hurst, found.x[:-1].clip(0), max(float(found.x[-1]), 0.0), float(found.cost))

    def move_hurst(self, state: State, tolerance: float) -> State:
        """Damped Gauss-Newton steps of β within (0, 1), with τ and the noise held.

        The paper takes "a few". We go on until one gains less than ``tolerance`` of the cost: a
        fixed number of trials can all be rejected, which would end the whole search.
        """
        found = optimize.least_squares(
            lambda hurst: self._columns(hurst) @ state.topothesy + state.noise - self._values,
            state.hurst,
            lambda hurst: self._columns(hurst) * self._basis.log_slopes(hurst) * state.topothesy,
            bounds=(0, 1),
            method="trf",
            ftol=tolerance,
            # A bound on the gradient would make the result depend on the picture's contrast.
            gtol=None,
        )
        return state._replace(hurst=found.x, cost=float(found.cost))

    def _columns(self, hurst: FloatArray) -> FloatArray:
        if not np.array_equal(hurst, self._hurst):
            self._hurst, self._last_columns = hurst.copy(), self._basis.columns(hurst)
        return self._last_columns


def alternate(
    lags: IntArray,
    values: FloatArray,
    steps: int,
    scale: float,
    *,
    multigrid: bool = True,
    start: FloatArray | None = None,
    tolerance: float = TOLERANCE,
    most_rounds: int = MOST_ROUNDS,
) -> Alternation:
    """Fit a power of two of ``steps`` to the semi-variogram ``values`` at these ``lags``.

    The paper divides the lags by the picture's side: that is ``scale``. β starts from the best of
    nine constants, unless ``start`` gives its steps.
    """
    if steps < 1 or steps & (steps - 1):
        raise ValueError(f"The number of steps must be a power of two, not {steps}.")
    starts = np.arange(1, 10)[:, None] / 10 if start is None else start[None]
    level = starts.shape[1]
    criterion = Criterion(lags, values, level, scale)
    state = min(map(criterion.fit_topothesy, starts), key=lambda trial: trial.cost)
    level, costs = level if multigrid else steps, {}
    while level <= steps:
        criterion = Criterion(lags, values, level, scale)
        # Cutting the steps in two leaves the model as it is, and so its cost.
        state = state._replace(hurst=np.repeat(state.hurst, level // len(state.hurst)))
        history = costs[level] = [state.cost]
        for _ in range(most_rounds):
            state = criterion.move_hurst(criterion.fit_topothesy(state.hurst), tolerance)
            history.append(state.cost)
            if history[-2] - history[-1] <= tolerance * history[-2]:
                break
        level *= 2
    field = Field(Steps(state.hurst), Steps(state.topothesy), scale)
    return Alternation(field, state.noise, costs)
