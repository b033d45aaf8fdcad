"""The area under a ROC curve, with DeLong's error clustered by subject (Obuchowski, 1997)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from afbfcore._types import BoolArray, FloatArray, IntArray


class Area(NamedTuple):
    """``influences`` are the subjects' shares of its error, and ``fewest`` the smaller group."""

    value: float
    influences: FloatArray
    fewest: int

    @property
    def margin(self) -> float:
        return float(special.stdtrit(self.fewest - 1, 0.975) * np.linalg.norm(self.influences))

    def with_interval(self) -> tuple[float, float, float]:
        """The interval is symmetric in the logit."""
        value = round(self.value, 12)
        if value in (0, 1):
            # So many independent pairs would all be in order less than one time in forty.
            bound = 0.025 ** (1 / self.fewest)
            return (1.0, bound, 1.0) if value else (0.0, 0.0, 1 - bound)
        reach = np.array([-1, 1]) * self.margin / (value * (1 - value))
        low, high = special.expit(special.logit(value) + reach).tolist()
        return value, low, high

    def turned(self) -> Area:
        """For the opposite score."""
        return Area(1 - self.value, -self.influences, self.fewest)

    def less(self, other: Area) -> tuple[float, float, float]:
        """The difference from another area of the same regions, with its interval."""
        gain = Area(self.value - other.value, self.influences - other.influences, self.fewest)
        return gain.value, gain.value - gain.margin, gain.value + gain.margin


def area(scores: FloatArray, is_second: BoolArray, subjects: IntArray, weights: FloatArray) -> Area:
    """The chance that a region of the second group scores above one of the first. Ties count half.

    >>> second = np.array([False, True, False, True])
    >>> area(np.arange(4.0), second, np.arange(4), np.ones(4)).value
    0.75
    """
    ranks = np.unique(scores, return_inverse=True)[1]
    first, second = (weights * side / (weights @ side) for side in (~is_second, is_second))

    def share_below(shares: FloatArray) -> FloatArray:
        at_rank = np.bincount(ranks, shares)
        return (at_rank.cumsum() - at_rank / 2)[ranks]

    wins = np.where(is_second, share_below(first), 1 - share_below(second))
    value, influences, counts = float(second @ wins), np.zeros(subjects.max() + 1), []
    for shares in first, second:
        counts.append(count := np.count_nonzero(np.bincount(subjects, shares)))
        influences += np.bincount(subjects, shares * (wins - value)) * np.sqrt(count / (count - 1))
    return Area(value, influences, int(min(counts)))
