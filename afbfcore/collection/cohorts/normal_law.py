"""The law of normal tissue: a normal law for H, and a Gamma law for A given H."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from afbfcore._types import FloatArray
from afbfcore.errors import InputError

# Two regions for each of the five parameters: fewer say nothing about a tail.
FEWEST_REGIONS = 10
# An index of exactly 0 has no Gamma density. Sampling noise alone gives far more than this.
_LEAST_INDEX = 1e-6
_LARGEST_SHAPE = 1e6


@dataclass(frozen=True)
class NormalLaw:
    """H ~ N(mean, deviation²), and A | H ~ Gamma(shape) with mean exp(level + slope · z).

    z is H in standard units. With no ``shape`` the law is that of H alone.
    """

    mean: float
    deviation: float
    shape: float | None = None
    level: float = 0.0
    slope: float = 0.0

    def surprise(self, hurst: ArrayLike, anisotropy: ArrayLike | None = None) -> FloatArray:
        """Minus the log density: the higher, the less like normal tissue."""
        z = self._standard(hurst)
        surprise = z**2 / 2 + np.log(self.deviation * np.sqrt(2 * np.pi))
        if self.shape is None or anisotropy is None:
            return surprise
        index = np.maximum(anisotropy, _LEAST_INDEX)
        x = self.shape * self._relative(z, index)
        return surprise + x - self.shape * np.log(x) + np.log(index) + special.gammaln(self.shape)

    def one_sided_surprise(
        self, hurst: ArrayLike, anisotropy: ArrayLike | None = None
    ) -> FloatArray:
        """−log [P(H′ > H) · P(A′ < A | H)]: the higher, the smoother and the less anisotropic."""
        z = self._standard(hurst)
        surprise = -special.log_ndtr(-z)
        if self.shape is None or anisotropy is None:
            return surprise
        x = self.shape * self._relative(z, np.maximum(anisotropy, _LEAST_INDEX))
        # Where the tail underflows, the first term of its series still ranks the regions.
        first_term = self.shape * np.log(x) - x - special.gammaln(self.shape + 1)
        with np.errstate(divide="ignore"):
            return surprise - np.maximum(np.log(special.gammainc(self.shape, x)), first_term)

    def quantiles(self, hurst: float, anisotropy: float | None) -> list[float]:
        """The share of the law below this H, then below this index at that H."""
        z = self._standard(hurst)
        shares = [special.ndtr(z)]
        if self.shape is not None and anisotropy is not None:
            shares.append(special.gammainc(self.shape, self.shape * self._relative(z, anisotropy)))
        return [float(share) for share in shares]

    def _standard(self, hurst: ArrayLike) -> FloatArray:
        return (np.asarray(hurst, dtype=float) - self.mean) / self.deviation

    def _relative(self, z: FloatArray, index: ArrayLike) -> FloatArray:
        """The index over its mean at that H. The bounds keep it finite far from the data."""
        return np.asarray(index) * np.exp(np.clip(-self.level - self.slope * z, -200, 200))


def fit_normal_law(hurst: FloatArray, anisotropy: FloatArray | None = None) -> NormalLaw:
    """The law of greatest likelihood."""
    if len(hurst) < FEWEST_REGIONS:
        raise InputError(
            f"A model of normal tissue needs at least {FEWEST_REGIONS} normal regions to learn "
            f"from, and there are {len(hurst)}."
        )
    mean, deviation = float(np.mean(hurst)), float(np.std(hurst))
    if deviation < 1e-9:
        raise InputError("Every normal region has the same H. Is one region listed many times?")
    if anisotropy is None:
        return NormalLaw(mean, deviation)

    z, log_index = (hurst - mean) / deviation, np.log(np.maximum(anisotropy, _LEAST_INDEX))

    # As z has mean 0, the likeliest slope is the one that makes the likeliest level least.
    def level_at(slope: float) -> float:
        return float(special.logsumexp(log_index - slope * z) - np.log(len(z)))

    slope = float(
        scipy.optimize.minimize_scalar(level_at, bounds=(-20, 20), options={"xatol": 1e-9}).x
    )
    level = level_at(slope)
    spread = max(level - log_index.mean(), 1 / _LARGEST_SHAPE)
    shape = scipy.optimize.brentq(
        lambda k: np.log(k) - special.digamma(k) - spread, 1e-3, _LARGEST_SHAPE
    )
    return NormalLaw(mean, deviation, float(shape), level, slope)
