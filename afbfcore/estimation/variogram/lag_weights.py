"""Which lags a variogram fit uses, and how much each counts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from afbfcore._types import FloatArray, IntArray
from afbfcore.errors import InputError
from afbfcore.estimation.variations.increments import half_disc, polar

LagFunction: TypeAlias = Callable[[IntArray, IntArray], ArrayLike]
Weights: TypeAlias = Literal["correlated", "relative", "uniform"] | LagFunction

# Long lags repeat one another, so correlated weights take all the short ones and a sample of those.
_DENSE_RADIUS, _LONG_LAGS = 12, 200
# The relative misfit of the model, on top of sampling error, is chosen from these by likelihood.
MISFITS = (1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3)


def sparse_half_disc(radius: float, aspect: float = 1.0) -> IntArray:
    """The paper's lags: odd multiples in one direction, and even ones at right angles to it."""
    lags = half_disc(radius, aspect)
    return lags[(np.gcd(*lags.T) % 2 == 1) == (lags[:, 1] >= 0)]


def sampled_half_disc(radius: float, aspect: float) -> IntArray:
    """The lags for correlated weights."""
    sparse = sparse_half_disc(radius, aspect)
    long = sparse[polar(sparse, aspect)[0] > _DENSE_RADIUS]
    picks = np.linspace(0, len(long), min(_LONG_LAGS, len(long)), endpoint=False).astype(int)
    return np.vstack([half_disc(min(radius, _DENSE_RADIUS), aspect), long[picks]])


def root_weights(
    weights: Weights, lags: IntArray, lengths: FloatArray, values: FloatArray
) -> FloatArray:
    """What each lag's difference is multiplied by before it is squared."""
    if callable(weights):
        squares = np.broadcast_to(np.asarray(weights(*lags.T), dtype=float), len(lags))
        if not (np.all((squares >= 0) & (squares < np.inf)) and squares.any()):
            raise InputError("The weights must be finite, not negative, and not all zero.")
        roots = np.sqrt(squares)
    elif isinstance(weights, str) and weights in ("relative", "uniform"):
        roots = 1 / (values * lengths) if weights == "relative" else np.ones(len(lags))
    else:
        raise InputError(
            'The weights must be "correlated" (for an image), "relative", "uniform" or a '
            f"function of (dx, dy), not {weights!r}."
        )
    # So that a penalty means the same at any contrast: missing every lag by 0.1 % costs ½.
    return 1000 * roots / np.linalg.norm(roots * values)


class CorrelatedErrors:
    """A variogram's sampling error plus a misfit of unknown size, both relative to ``sizes``."""

    def __init__(self, covariance: FloatArray, sizes: FloatArray) -> None:
        self._identity = np.eye(len(covariance))
        self._roots = {
            misfit: sizes[:, None]
            * linalg.cholesky(covariance + misfit**2 * self._identity, lower=True)
            for misfit in MISFITS
        }

    def whitening(self, misfit: float) -> FloatArray:
        """The matrix that makes them independent, with variance 1."""
        return linalg.solve_triangular(self._roots[misfit], self._identity, lower=True)

    def costs(self, errors: FloatArray) -> dict[float, float]:
        """For each misfit, −2 log likelihood of these errors, per lag."""
        return {
            misfit: np.mean(
                linalg.solve_triangular(root, errors, lower=True) ** 2 + 2 * np.log(np.diag(root))
            )
            for misfit, root in self._roots.items()
        }
