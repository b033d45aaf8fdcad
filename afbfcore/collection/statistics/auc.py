"""The area under a ROC curve, with DeLong's error clustered by subject (Obuchowski, 1997)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from afbfcore._types import BoolArray, FloatArray, IntArray


class Area(NamedTuple):
    """``influences`` are the subjects' shares of its error, and ``sizes`` each group's subjects."""

    value: float
    influences: FloatArray
    sizes: tuple[int, int]

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.influences))

    def with_interval(self) -> tuple[float, float, float]:
        """Newcombe's score interval (2006), which holds near 1, scaled to our own variance."""
        value, (first, second) = round(self.value, 12), self.sizes

        def variance(area: float) -> float:
            more = ((first + second) / 2 - 1) * ((1 - area) / (2 - area) + area / (1 + area))
            return area * (1 - area) * (1 + more) / (first * second)

        # Where few subjects overlap, our own variance is unsure, and the model's takes over.
        overlapping = 4 * value * (1 - value) * min(self.sizes)
        own = self.error**2 / variance(value) if overlapping else 0
        scale = (overlapping * own + 1) / (overlapping + 1)
        reach = special.stdtrit(first + second - 2, 0.975) ** 2 * scale

        def end(limit: float) -> float:
            near = value + 1e-9 * (limit - value)
            if value == limit:
                return limit
            return scipy.optimize.brentq(
                lambda a: (a - value) ** 2 - reach * variance(a), near, limit
            )

        return value, end(0.0), end(1.0)

    def turned(self) -> Area:
        """For the opposite score."""
        return Area(1 - self.value, -self.influences, self.sizes)

    def less(self, other: Area) -> tuple[float, float, float]:
        """The difference from another area of the same regions, with its interval."""
        gain, error = self.value - other.value, np.linalg.norm(self.influences - other.influences)
        margin = (
            float(special.stdtrit(min(self.sizes) - 1, 0.975) * error) if error > 1e-9 else np.nan
        )
        return gain, gain - margin, gain + margin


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
    return Area(value, influences, (int(counts[0]), int(counts[1])))
