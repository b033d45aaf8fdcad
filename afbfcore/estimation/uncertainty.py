"""What a fit knows of its own errors, and the intervals that follow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from afbfcore._shown import shown_tuple
from afbfcore._types import BoolArray, FloatArray
from afbfcore.errors import InputError
from afbfcore.model.checks import finite_number

# A range of β that may be less than this may as well be none.
_NO_RANGE = 0.02


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty:
    """The posterior law of a spectral fit. Draws have one row each and one column a step."""

    hurst_deviations: FloatArray
    hurst_draws: FloatArray
    log_topothesy_draws: FloatArray
    """At the field's own scale."""
    empty: BoolArray
    """The steps where τ is zero."""
    orientation_noise: float
    """The sideways standard deviation of the mean direction's resultant, over its length."""
    isotropy_p_value: float

    @property
    def nonempty_draws(self) -> FloatArray:
        """The draws of β where τ is not zero."""
        return self.hurst_draws[:, ~self.empty]


@shown_tuple
class Difference(NamedTuple):
    """The second fit's value less the first's, and its 95 % interval if both fits have them."""

    value: float
    low: float | None = None
    high: float | None = None


def normal_quantile(level: float) -> float:
    """The half width of a normal interval at this confidence, in standard deviations."""
    if not 0 < finite_number(level, "The confidence level") < 1:
        raise InputError(f"The confidence level must lie between 0 and 1, as 0.95 does: {level!r}.")
    return float(special.ndtri((1 + level) / 2))


def central_interval(draws: FloatArray, level: float) -> FloatArray:
    """The low and the high end, along the first axis, of what holds ``level`` of the draws."""
    tail = special.ndtr(-normal_quantile(level))
    return _quantiles(draws, np.array([tail, 1 - tail]))


def interval_around(value: float, draws: FloatArray, level: float) -> tuple[float, float]:
    """The central interval of the draws, stretched if need be to hold the reported value."""
    low, high = central_interval(draws, level)
    return float(min(low, value)), float(max(high, value))


def index_interval(beta: FloatArray, draws: FloatArray, level: float) -> tuple[float, float]:
    """The interval for the least of the steps ``beta``, given their plausible values.

    Where many steps share the least value, the least estimate lies below it, and so does the
    least of a draw. The top of the interval therefore allows for the worst error among the steps
    that may be least (the intersection bound of Chernozhukov, Lee and Rosen, 2013).
    """
    low, high = interval_around(beta.min(), draws.min(axis=1), level)
    return low, float(np.clip(_highest_minimum(beta, draws - beta, level), high, 1))


def range_interval(beta: FloatArray, draws: FloatArray, level: float) -> tuple[float, float]:
    """The interval for the range of the steps, whose estimate is too large for the same reason."""
    low, high = interval_around(float(np.ptp(beta)), np.ptp(draws, axis=1), level)
    errors = draws - beta
    errors -= errors.mean(axis=1, keepdims=True)  # What all steps share leaves the range alone.
    low = min(low, -_highest_minimum(-beta, -errors, level) - _highest_minimum(beta, errors, level))
    return (0.0 if low < _NO_RANGE else low), high


def _quantiles(draws: FloatArray, shares: FloatArray) -> FloatArray:
    """As `np.quantile` along the first axis, which takes several times as long."""
    ordered, places = np.sort(draws.T), shares * (len(draws) - 1)
    below = np.minimum(places.astype(int), len(draws) - 2)
    low, high = ordered[..., below], ordered[..., below + 1]
    return (low + (high - low) * (places - below)).T


def _highest_minimum(values: FloatArray, errors: FloatArray, level: float) -> float:
    deviations = errors.std(axis=0) + 1e-12
    contenders = values - 2 * deviations <= (values + 2 * deviations).min()
    worst = _quantiles((errors / deviations)[:, contenders].max(axis=1), np.array(level))
    return float((values + worst * deviations).min())


def angle_half_width(noise: float, level: float) -> float:
    """Half the interval of an axis (Fieller's). A quarter turn says that any axis may be right."""
    sine = normal_quantile(level) * noise
    return float(np.arcsin(sine) / 2 if sine < 1 else np.pi / 2)
