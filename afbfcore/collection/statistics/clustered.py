"""Least squares whose tests allow for the rows of one subject being alike.

statsmodels fits the model. Its clustered errors reject too often with few subjects or unequal
groups, so the covariance is Bell and McCaffrey's (CR2), with the degrees of freedom of Pustejovsky
and Tipton (2018). That gives Welch's statistic for two groups of single rows, and the paired t-test
for pairs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from afbfcore._types import FloatArray, IntArray
from afbfcore.collection.statistics.arrays import sums_by

_NEGLIGIBLE = 1e-10


class Contrast(NamedTuple):
    """Some linear functions of the coefficients, and the F-test that all of them are zero."""

    values: FloatArray
    covariance: FloatArray
    statistic: float
    df: int
    df_error: float
    p_value: float

    @property
    def error(self) -> float:
        """The standard error of the first."""
        return float(np.sqrt(self.covariance[0, 0]))

    @property
    def reach(self) -> float:
        """How many standard errors a 95 % interval extends either way."""
        return float(special.stdtrit(self.df_error, 0.975))

    def with_interval(self) -> tuple[float, float, float]:
        value, margin = float(self.values[0]), self.reach * self.error
        return value, value - margin, value + margin


class ClusteredFit:
    """A fit of each column of ``response`` on a ``design`` of full rank."""

    def __init__(self, design: FloatArray, response: FloatArray, subjects: IntArray) -> None:
        from statsmodels.regression.linear_model import OLS

        self.response, self._identity = response, np.eye(response.shape[1])
        basis, triangle = np.linalg.qr(design)
        fits = [OLS(column, design, hasconst=True).fit() for column in response.T]
        self.residuals = np.column_stack([fit.resid for fit in fits])
        self._coefficients = np.concatenate([fit.params for fit in fits])
        self._scale = float(np.abs(response - response.mean(axis=0)).max())
        # In an orthonormal basis, each subject's correction is a matrix of the model's own size.
        self._to_basis = np.linalg.inv(triangle)
        self._shares = sums_by(subjects, basis[:, :, None] * basis[:, None, :])
        leverages, axes = np.linalg.eigh(self._shares)
        left = np.where(leverages < 1 - _NEGLIGIBLE, 1 - leverages, np.inf)
        self._corrections = axes / np.sqrt(left)[:, None, :] @ axes.mT
        pulls = sums_by(subjects, basis[:, :, None] * self.residuals[:, None, :])
        self._scores = (self._corrections @ pulls).mT

    def contrast(self, weights: FloatArray, mixture: ArrayLike | None = None) -> Contrast:
        """A row of ``weights`` on the design's columns, for each response or one ``mixture``."""
        weights = np.atleast_2d(weights)
        mixture = self._identity if mixture is None else np.atleast_2d(mixture)
        values = np.kron(mixture, weights) @ self._coefficients
        in_basis = weights @ self._to_basis
        scores = (mixture @ self._scores @ in_basis.T).reshape(len(self._scores), -1)
        covariance, count = scores.T @ scores, len(values)
        freedom = self._freedom(in_basis, len(mixture))
        df_error = freedom - count + 1
        least = (_NEGLIGIBLE * self._scale) ** 2 * np.square(in_basis).sum()
        if df_error <= 0 or np.linalg.eigvalsh(covariance)[0] <= max(
            least, 1e-14 * covariance.max()
        ):
            return Contrast(values, covariance, np.nan, count, df_error, np.nan)
        statistic = float(values @ np.linalg.solve(covariance, values)) * df_error / freedom / count
        p_value = float(special.fdtrc(count, df_error, statistic))
        return Contrast(values, covariance, statistic, count, df_error, p_value)

    def _freedom(self, weights: FloatArray, responses: int) -> float:
        """That of the Wishart law whose total variance is the estimated covariance's."""
        corrected = np.linalg.qr(weights.T)[0].T @ self._corrections
        shared = corrected @ self._shares
        own, projected = shared @ corrected.mT, shared @ shared.mT

        def moments(blocks: FloatArray) -> FloatArray:
            traces = np.einsum("gss->g", blocks)
            return np.array([np.einsum("gst,gts", blocks, blocks), traces @ traces])

        # Two subjects' scores have the covariance −shared[g] · shared[h], summed with no pairs.
        products = np.tensordot(shared, shared, (0, 0))
        across = np.array([np.einsum("satb,tasb", products, products), np.square(products).sum()])
        of_squares, of_traces = across - moments(projected) + moments(own - projected)
        count = responses * len(weights)
        return float(count * (count + 1) / (responses * of_squares + responses**2 * of_traces))
