"""Quadratic variations: the apparent H, the anisotropy indices and the orientation."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from afbfcore._kept import kept
from afbfcore._shown import Tabled, shown_tuple
from afbfcore._types import BoolArray, FloatArray, IntArray, Spacing
from afbfcore.errors import Caution, InputError, Note
from afbfcore.estimation.inputs import pixel_aspect
from afbfcore.estimation.settings import RegressionName
from afbfcore.estimation.variations.increments import polar
from afbfcore.estimation.variations.sampling import Scatter, measure_scatter
from afbfcore.model import Field
from afbfcore.model.angular import wrap
from afbfcore.model.features import lp_norm, roughest

# Draws of the intercepts' errors behind the uncertainty of an index: good to about 2 %.
_DRAWS = 1000


@dataclass(frozen=True, eq=False)
class Regression:
    """Least squares of log variations on log squared scale, with one intercept per direction.

    It is linear in the log variations, so it is kept as the weights that it gives them.

    Equations 26 and 27 of Richard (2016) hold the intercepts' mean at zero, for variations that
    equation 12 has centred with the same shares. Their terms in c₀ then vanish, and this is left.
    """

    log_scales: FloatArray
    """log |u|² of each lag."""
    directions: FloatArray
    members: IntArray
    """The index of each lag's direction."""
    shares: FloatArray
    """The share of the half circle that each direction stands for."""
    to_slope: FloatArray
    _to_means: Any
    """A sparse matrix that averages over each direction's lags."""

    @staticmethod
    def along(lags: IntArray, aspect: float, kind: RegressionName = "symmetric") -> Regression:
        return _regression(lags, aspect, kind)

    @property
    def to_intercepts(self) -> FloatArray:
        """A row per direction."""
        return self.intercepts(np.eye(len(self.members)))

    def intercepts(self, logs: FloatArray) -> FloatArray:
        """Of the log variations along the first axis. They come out centred."""
        levels = self._to_means @ logs
        levels -= np.multiply.outer(self._to_means @ self.log_scales, self.to_slope @ logs)
        return levels - self.shares @ levels

    def exact_intercepts(self, model: Field) -> FloatArray:
        """The model's own at the finest scales, in these directions and centred likewise."""
        rough = roughest(model._finest_pieces)
        levels = rough.semivariogram(np.ones(len(self.directions)), self.directions)
        logs = np.log(levels.clip(1e-300))
        return logs - self.shares @ logs

    def norm(self, intercepts: FloatArray, p: float) -> FloatArray:
        """The Lᵖ norm over the half circle, along the last axis."""
        return lp_norm(intercepts, self.shares, p)


@kept
def _regression(lags: IntArray, aspect: float, kind: RegressionName) -> Regression:
    lengths, angles = polar(lags, aspect)
    log_scales = 2 * np.log(lengths)
    directions, members = np.unique(angles, return_inverse=True)
    gaps = np.diff(directions, append=directions[0] + np.pi)
    before = np.roll(gaps, 1)
    shares = before / np.pi if kind == "paper" else (gaps + before) / (2 * np.pi)
    places = members, np.arange(len(members))
    to_means = scipy.sparse.csr_array((1 / np.bincount(members)[members], places))
    within = log_scales - (to_means @ log_scales)[members]
    return Regression(log_scales, directions, members, shares, within / (within @ within), to_means)


@shown_tuple
class ErrorSplit(NamedTuple):
    """Squared errors of an anisotropy index. Richard (2016) averages each over many pictures."""

    bias: float
    """From the true index to the one that the lags' few directions would give without chance."""
    variance: float
    """From that one to the estimate."""
    total: float
    """From the true index to the estimate. It is the sum of the two only on average, and nearly."""


@dataclass(frozen=True, eq=False)
class Variations(Tabled):
    """Regression of log quadratic variations on log squared scale.

    `regress_variations` makes one. Lengths are in pixel widths and angles in radians. Every
    ``_error`` is one standard error.
    """

    lags: IntArray = field(repr=False)
    """One row ``(dx, dy)`` per variation, in pixels."""
    log_variations: FloatArray = field(repr=False)
    """Natural logarithm of the mean square difference along each lag."""
    order: int
    """The order of the differences. They ignore a polynomial trend of one degree less."""
    spacing: Spacing | None
    warnings: tuple[Caution, ...]
    _counts: IntArray = field(repr=False)
    _scatter: Scatter = field(repr=False)
    covariance: FloatArray = field(repr=False)
    """The covariance of the log variations, from one picture of this texture to the next."""
    notes: tuple[Note, ...] = ()
    """Remarks that, unlike ``warnings``, leave the figures fit to use."""
    _unmeasured: tuple[FloatArray, BoolArray] | None = field(default=None, repr=False)
    """A preview's pixels and mask. Its scatter is its start's, so its direction needs them."""
    regression: RegressionName = "symmetric"
    """One of "symmetric", or "paper" for the positions and weights of Richard (2016)."""

    def __repr__(self) -> str:
        return (
            f"Variations(hurst={self.hurst:.3f} ± {self.hurst_error:.3f}, "
            f"A2={self.anisotropy(2):.3f} ± {self.anisotropy_error(2):.3f}, order={self.order}, "
            f"scales={self.min_scale:.3g} to {self.max_scale:.3g} px, warnings={self.warnings})"
        )

    @property
    def hurst(self) -> float:
        """The apparent H: the slope over the scales used."""
        return float(self._regression.to_slope @ self.log_variations)

    @cached_property
    def hurst_error(self) -> float:
        weights = self._regression.to_slope
        return float(np.sqrt(weights @ self.covariance @ weights))

    @property
    def scales(self) -> FloatArray:
        """The length of each lag."""
        return np.exp(self._regression.log_scales / 2)

    @property
    def min_scale(self) -> float:
        """The length of the shortest lag used."""
        return round(float(self.scales.min()), 9)

    @property
    def max_scale(self) -> float:
        """The length of the longest lag used."""
        return round(float(self.scales.max()), 9)

    @property
    def directions(self) -> FloatArray:
        """The directions of the lags, ascending in [−π/2, π/2)."""
        return self._regression.directions.copy()

    @property
    def intercepts(self) -> FloatArray:
        """One per direction, centred: zero for an isotropic texture."""
        return self._regression.intercepts(self.log_variations)

    @property
    def intercept_errors(self) -> FloatArray:
        return np.sqrt(np.diag(self._intercept_covariance))

    @property
    def levelled(self) -> FloatArray:
        """The log variations less their direction's intercept: points about one `line`."""
        return self.log_variations - self.intercepts[self._regression.members]

    def line(self, scales: ArrayLike) -> FloatArray:
        """The fitted log variation at these scales, averaged over the directions."""
        centre = self._regression.log_scales.mean()
        return self.levelled.mean() + self.hurst * (2 * np.log(scales) - centre)

    def anisotropy(self, p: float = 2) -> float:
        """The index A_p: the Lᵖ norm of the intercepts over the half circle. p may be infinite."""
        return float(self._regression.norm(self.intercepts, p))

    def anisotropy_error(self, p: float = 2) -> float:
        """The standard error of `anisotropy`."""
        return float(self._regression.norm(self.intercepts + self._intercept_noise, p).std())

    def anisotropy_threshold(self, p: float = 2) -> float:
        """The A_p that chance alone stays under, 95 times in 100. Less is no sign of anisotropy."""
        return float(np.quantile(self._regression.norm(self._intercept_noise, p), 0.95))

    def error_split(self, model: Field, p: float = 2) -> ErrorSplit:
        """The squared error of A_p on a picture of a known ``model``: bias, variance and total."""
        if not isinstance(model, Field):
            raise InputError("`error_split` takes the Field that the picture was drawn from.")
        truth, estimate = model.anisotropy(p), self.anisotropy(p)
        exact = float(self._regression.norm(self._regression.exact_intercepts(model), p))
        return ErrorSplit((exact - truth) ** 2, (estimate - exact) ** 2, (estimate - truth) ** 2)

    @property
    def direction_scale(self) -> float:
        """The scale at which `direction` is stated: the middle of those used."""
        return float(np.sqrt(self.min_scale * self.max_scale))

    @property
    def direction(self) -> float:
        """The direction of greatest variation, in [−π/2, π/2)."""
        return self._direction[0]

    @property
    def orientation(self) -> float:
        """The way that the fibres run: a quarter turn from `direction`."""
        return float(wrap(self.direction + np.pi / 2))

    @property
    def direction_error(self) -> float:
        return self._direction[1]

    @cached_property
    def _regression(self) -> Regression:
        return Regression.along(self.lags, pixel_aspect(self.spacing), self.regression)

    @cached_property
    def _direction(self) -> tuple[float, float]:
        scatter = self._scatter
        if self._unmeasured:
            scatter = replace(measure_scatter(*self._unmeasured), drift=scatter.drift)
        return scatter.direction(self.direction_scale, pixel_aspect(self.spacing))

    @cached_property
    def _intercept_covariance(self) -> FloatArray:
        return self._regression.intercepts(self._regression.intercepts(self.covariance).T)

    @cached_property
    def _intercept_noise(self) -> FloatArray:
        return draw_errors(self._intercept_covariance)


def draw_errors(covariance: FloatArray) -> FloatArray:
    """Gaussian vectors, a row each. They are the same on every call, so results repeat."""
    variances, axes = np.linalg.eigh(covariance)
    # Unlike the axes, whose signs are arbitrary, the symmetric root is unique.
    root = (axes * np.sqrt(variances.clip(0))) @ axes.T
    return _normal_draws(len(root)) @ root


@kept
def _normal_draws(size: int) -> FloatArray:
    return np.random.default_rng(0).standard_normal((_DRAWS, size))
