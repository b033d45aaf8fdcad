"""Repeated measurements of one quantity: the intraclass correlation and the limits of agreement."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from afbfcore._types import FloatArray, IntArray
from afbfcore.collection.statistics.arrays import as_vectors, direction_of, means_by, turn

_Z = 1.96
_TAILS = np.array([0.975, 0.025])


@dataclass(frozen=True, eq=False)
class Repeats:
    """Values sorted by subject. With ``levels``, each subject has one for each, in their order."""

    values: FloatArray
    subjects: IntArray
    axial: bool
    levels: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return int(self.subjects.max() + 1)

    @cached_property
    def _vectors(self) -> FloatArray:
        vectors = as_vectors(self.values, self.axial)
        return vectors - vectors.mean(axis=0)

    @cached_property
    def _mean_squares(self) -> tuple[float, float]:
        """Between subjects and within them."""
        own = means_by(self.subjects, self._vectors)[self.subjects]
        between = np.square(own).sum() / (self.count - 1)
        within = np.square(self._vectors - own).sum() / (len(own) - self.count)
        return between, max(within, 1e-30 * between)

    def icc(self) -> tuple[float, float, float]:
        """Of a single measurement, with its 95 % interval (McGraw and Wong, 1996)."""
        icc, low, high = map(float, self._absolute_agreement() if self.levels else self._one_way())
        return icc, min(low, icc), max(high, icc)

    def _one_way(self) -> FloatArray:
        (between, within), sizes = self._mean_squares, np.bincount(self.subjects)
        typical = (sizes.sum() - sizes @ sizes / sizes.sum()) / (self.count - 1)
        quantiles = special.fdtri(self.count - 1, sizes.sum() - self.count, _TAILS)
        ratios = between / within / np.r_[1, quantiles]
        return (ratios - 1) / (ratios + typical - 1)

    def _absolute_agreement(self) -> FloatArray:
        n, k, (rows, within) = self.count, len(self.levels), self._mean_squares
        columns = n * np.square(self._vectors.reshape(n, k, -1).mean(axis=0)).sum() / (k - 1)
        error = max((n * within - columns) / (n - 1), 1e-30 * (rows + columns))
        icc = (rows - error) / (rows + (k - 1) * error + k * (columns - error) / n)
        # Satterthwaite's degrees of freedom. A negative estimate would give a negative weight.
        share = max(icc, 0)
        parts = np.array([k * share * columns, (n * (1 - share) + k * share * (n - 1)) * error])
        freedom = parts.sum() ** 2 / (parts**2 @ [1 / (k - 1), 1 / ((n - 1) * (k - 1))])
        scaled = rows / special.fdtri(n - 1, freedom, _TAILS)
        ends = n * (scaled - error) / (k * columns + (k * n - k - n) * error + n * scaled)
        return np.r_[icc, ends]

    def within_deviation(self) -> tuple[float, float, float]:
        """The standard deviation within a subject, with its 95 % interval."""
        own = means_by(self.subjects, as_vectors(self.values, self.axial))[self.subjects]
        gaps = turn(self.values - direction_of(own)) if self.axial else self.values - own[:, 0]
        freedom = len(gaps) - self.count
        deviation, low, high = np.sqrt(
            gaps @ gaps / np.r_[freedom, special.chdtri(freedom, 1 - _TAILS)]
        ).tolist()
        return deviation, low, high

    def pairs(self) -> tuple[FloatArray, FloatArray]:
        """Means and differences: of the first two levels, or of each region and the next."""
        firsts = np.flatnonzero(np.diff(self.subjects) == 0)
        firsts = firsts[:: len(self.levels) - 1] if self.levels else firsts
        gaps = self.values[firsts] - self.values[firsts + 1]
        if not self.axial:
            return self.values[firsts] - gaps / 2, gaps
        # About their own mean direction, or those near a right angle would fall at both ends.
        middle = float(direction_of(as_vectors(gaps, True).mean(axis=0))) if self.levels else 0
        centred = middle + turn(gaps - middle)
        return turn(self.values[firsts] - centred / 2), centred

    def bias(self) -> tuple[float, float, float]:
        """The mean difference, with its interval. Regions in no order have none."""
        if not self.levels:
            return np.nan, np.nan, np.nan
        gaps = self.pairs()[1]
        margin = special.stdtrit(len(gaps) - 1, 0.975) * gaps.std(ddof=1) / np.sqrt(len(gaps))
        return float(gaps.mean()), float(gaps.mean() - margin), float(gaps.mean() + margin)

    def limits(self) -> tuple[float, float]:
        """Between which 95 % of the differences lie (Bland and Altman, 1986)."""
        gaps = self.pairs()[1]
        middle, spread = 0, np.sqrt(2) * self.within_deviation()[0]
        if self.levels:
            middle, spread = gaps.mean(), gaps.std(ddof=1)
        reach = min(_Z * spread, 90 if self.axial else np.inf)
        return float(middle - reach), float(middle + reach)
