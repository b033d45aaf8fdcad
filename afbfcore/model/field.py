"""The anisotropic fractional Brownian field."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from afbfcore._shown import Tabled
from afbfcore._types import FloatArray
from afbfcore.errors import InputError
from afbfcore.model.angular import (
    AngularFunction,
    AngularLike,
    Ridges,
    Steps,
    as_angular,
    common_edges,
    equal_edges,
    midpoints,
)
from afbfcore.model.checks import finite_list, finite_number, positive_number, whole_number
from afbfcore.model.closed_forms import density_factor, unit_topothesy
from afbfcore.model.features import (
    FieldFeatures,
    asymptotic_intercepts,
    lp_norm,
    roughest,
    summarise,
)
from afbfcore.model.modulation import Modulation
from afbfcore.model.pieces import Pieces, filtered_semivariogram

# Beyond this a picture's fine detail is lost in the rounding of its large shapes.
HIGHEST_ORDER = 2
# The concentration of an oriented field at full strength: fibres within about ±12°.
FULL_CONCENTRATION = 6.0
_ORIENTED_STEPS = 64


@dataclass(frozen=True, init=False)
class Field(Tabled):
    """An anisotropic fractional Brownian field, given by its semi-variogram

        v(h) = ½ E (Z(x + h) − Z(x))² = ½ ∫ τ(θ) |⟨h, u(θ)⟩ / ℓ|^(2β(θ)) dθ    over [−π/2, π/2).

    θ is the direction in which the field varies: energy at θ = 0 looks like vertical stripes.

    Parameters
    ----------
    hurst, topothesy
        β and τ: angular functions, callables, lists of equal steps, or numbers for constants.
    scale
        ℓ, the length in pixels at which τ is stated.
    outer_scale
        The length in pixels beyond which the texture levels off, if it does.
    order
        k > 0 makes an intrinsic field of order k, whose β may reach up to k + 1. Then v(h) is the
        mean square of its (k + 1)-th difference along h, divided by C(2k + 2, k + 1).
    modulation
        Makes the topothesy depend on frequency.

    Examples
    --------
    >>> field = Field(Steps([0.2, 0.4, 0.8, 0.5]), Steps([1, 2, 0.5, 0]), scale=8)
    >>> round(float(field.semivariogram(5, -3)), 4), field.hurst_index
    (0.9565, 0.2)

    References
    ----------
    Bonami and Estrade, "Anisotropic analysis of some Gaussian models", 2003.
    """

    hurst: AngularFunction
    topothesy: AngularFunction
    scale: float
    outer_scale: float | None
    order: int
    modulation: Modulation | None

    def __init__(
        self,
        hurst: AngularLike,
        topothesy: AngularLike = 1.0,
        scale: float = 1.0,
        *,
        outer_scale: float | None = None,
        order: int = 0,
        modulation: Modulation | None = None,
    ) -> None:
        if outer_scale is not None:
            outer_scale = positive_number(outer_scale, "The outer scale")
        if not isinstance(modulation, Modulation | None):
            raise InputError("modulation must be a Modulation(wavelengths, gains), or None.")
        vars(self).update(
            hurst=as_angular(hurst),
            topothesy=as_angular(topothesy),
            scale=positive_number(scale, "The scale"),
            outer_scale=outer_scale,
            order=whole_number(order, "The order", least=0, most=HIGHEST_ORDER),
            modulation=modulation,
        )
        _check_ranges(self._pieces, self.order)
        if not self._finest_pieces.tau.any():
            raise InputError("The modulation is zero wherever τ is not: the field would be flat.")

    @classmethod
    def fractional_brownian(cls, hurst: float, *, scale: float = 1.0) -> Self:
        """The isotropic field with v(h) = (|h|/ℓ)^(2H)."""
        return cls(hurst, unit_topothesy(cls(hurst).hurst_index), scale)

    @classmethod
    def unit_variance(cls, hurst: AngularLike, *, scale: float = 1.0) -> Self:
        """The field with τ = 1/B(½, β + ½), in which every direction adds the same variance.

        An increment of length ℓ then has variance 1, averaged over its direction.
        """
        beta = cls(hurst).hurst
        edges = beta.edges if isinstance(beta, Steps) else common_edges(beta)
        return cls(beta, Steps(unit_topothesy(beta(midpoints(edges))) / 2, edges), scale)

    @classmethod
    def elementary(
        cls, hurst: float, arc: float, direction: float = 0.0, *, scale: float = 1.0
    ) -> Self:
        """Constant β, with τ = 1 on an ``arc`` centred on ``direction`` and 0 elsewhere."""
        return cls(hurst, Ridges([direction], arc), scale)

    @classmethod
    def oriented(
        cls, hurst: float, orientation: float, strength: float, *, scale: float = 1.0
    ) -> Self:
        """Constant β, with fibres along ``orientation``. ``strength`` runs from 0 (none) to 1.

        τ is proportional to exp(−6 strength cos 2(θ − orientation)), and v(ℓ) averages 1.
        """
        if not 0 <= finite_number(strength, "The strength") <= 1:
            raise InputError(f"The strength of anisotropy must be from 0 to 1, not {strength:g}.")
        isotropic = cls.fractional_brownian(hurst, scale=scale)
        if strength == 0:
            return isotropic
        kappa = FULL_CONCENTRATION * strength
        theta = midpoints(equal_edges(_ORIENTED_STEPS))
        shape = np.exp(-kappa * np.cos(2 * (theta - finite_number(orientation, "The orientation"))))
        return cls(hurst, isotropic.topothesy(0.0) * shape / special.i0(kappa), scale)

    def semivariogram(self, dx: ArrayLike, dy: ArrayLike) -> FloatArray:
        """v at the lags (``dx`` to the right, ``dy`` up), in pixels. The arguments broadcast."""
        x, y = np.broadcast_arrays(np.asarray(dx, dtype=float), np.asarray(dy, dtype=float))
        shape, x, y = x.shape, x.ravel(), y.ravel()
        if self._is_power_law:
            values = self._pieces.semivariogram(np.hypot(x, y) / self.scale, np.arctan2(y, x))
        else:
            values = filtered_semivariogram(
                self._pieces, self._gain, x, y, scale=self.scale, order=self.order
            )
        return values.reshape(shape)[()]

    def spectral_density(self, wx: ArrayLike, wy: ArrayLike) -> FloatArray:
        """f at frequencies in radians per pixel, with v(h) = ∫ (1 − cos⟨h, w⟩) f(w) dw.

        f(w) = τ ℓ^(−2β) Γ(2β + 1) sin(πβ) / 2π · (|w|² + 1/outer_scale²)^(−β−1).
        """
        theta, frequency = np.arctan2(wy, wx), np.hypot(wx, wy)
        beta = self.hurst(theta)
        level = self._density_level(beta, self.topothesy(theta))
        if self.modulation:
            level = level * self.modulation(frequency, theta)
        with np.errstate(divide="ignore", invalid="ignore"):
            density = level * (frequency**2 + self._corner**2) ** (-beta - 1)
        return np.where(level > 0, density, 0.0)[()]

    def at_scale(self, scale: float) -> Self:
        """The same field, with τ stated at another length: τ · (ℓ′/ℓ)^(2β)."""
        ratio = positive_number(scale, "The scale") / self.scale
        return replace(self, topothesy=self._topothesy_times(ratio, 1.0), scale=scale)

    def normalized(self) -> Self:
        """The field scaled so that an increment of length ℓ has variance 1, over all directions."""
        theta = midpoints(equal_edges(180))
        lags = self.scale * np.cos(theta), self.scale * np.sin(theta)
        variance = 2 * float(self.semivariogram(*lags).mean())
        return replace(self, topothesy=self._topothesy_times(1.0, 1 / variance))

    def rotated(self, angle: float) -> Self:
        """The field turned counter-clockwise by ``angle`` radians."""
        return replace(
            self,
            hurst=self.hurst.shifted(angle),
            topothesy=self.topothesy.shifted(angle),
            modulation=self.modulation and self.modulation.shifted(angle),
        )

    @property
    def hurst_index(self) -> float:
        """The least β where τ > 0."""
        return float(self._pieces.beta[self._pieces.tau > 0].min())

    @property
    def hurst_range(self) -> float:
        """The greatest β less the least, where τ > 0."""
        return float(np.ptp(self._pieces.beta[self._pieces.tau > 0]))

    def asymptotic_topothesy(self, theta: ArrayLike) -> FloatArray:
        """τ*: τ where β is least and zero elsewhere, scaled to mean 1."""
        rough = roughest(self._finest_pieces)
        return Steps(rough.tau * np.pi / (rough.tau @ rough.widths), rough.edges)(theta)

    def anisotropy(self, p: float = 2) -> float:
        """The theoretical index A_p, which depends on τ* and the Hurst index alone."""
        return float(lp_norm(*asymptotic_intercepts(self._finest_pieces), p))

    def features(self) -> FieldFeatures:
        """All the summaries of the field."""
        return summarise(self._finest_pieces)

    @cached_property
    def _pieces(self) -> Pieces:
        gains = self.modulation.gains if self.modulation else ()
        edges = common_edges(self.hurst, self.topothesy, *gains)
        centres = midpoints(edges)
        return Pieces(
            edges,
            finite_list(self.hurst(centres), "The Hurst function"),
            finite_list(self.topothesy(centres), "The topothesy"),
        )

    @property
    def _finest_pieces(self) -> Pieces:
        """The pieces as the shortest waves that the field holds see them."""
        pieces = self._pieces
        if not self.modulation:
            return pieces
        modulated = [pieces.tau * gain(pieces.centres) for gain in self.modulation.gains]
        return pieces._replace(tau=next(filter(np.any, modulated), modulated[0]))

    @property
    def _is_power_law(self) -> bool:
        return self.outer_scale is None and self.modulation is None

    @property
    def _corner(self) -> float:
        """The frequency below which the density levels off."""
        return 1 / self.outer_scale if self.outer_scale else 0.0

    def _density_level(self, beta: FloatArray, tau: FloatArray) -> FloatArray:
        """g, the angular part of the spectral density."""
        return tau * self.scale ** (-2 * beta) * density_factor(beta, self.order)

    def _gain(self, frequency: FloatArray, theta: ArrayLike, beta: ArrayLike) -> FloatArray:
        """The spectral density over the pure power law."""
        gain = (frequency**2 / (frequency**2 + self._corner**2)) ** np.add(beta, 1)
        return gain * self.modulation(frequency, theta) if self.modulation else gain

    def _topothesy_times(self, ratio: float, factor: float) -> AngularFunction:
        """τ · factor · ratio^(2β), as a function of the same kind wherever that is possible."""
        beta, tau = self._pieces.beta, self.topothesy
        if ratio == 1 or np.ptp(beta) == 0:
            return tau._times(factor * ratio ** (2 * beta[0]))
        edges = common_edges(self.hurst, tau)
        # Keep the steps as the user cut them, if one function's edges serve for both.
        for function in (tau, self.hurst):
            if isinstance(function, Steps) and common_edges(function).size == edges.size:
                edges = function.edges
                break
        centres = midpoints(edges)
        return Steps(tau(centres) * factor * ratio ** (2 * self.hurst(centres)), edges)


def _check_ranges(pieces: Pieces, order: int) -> None:
    def at(piece: np.intp) -> str:
        return f" at {np.degrees(pieces.centres[piece]):.1f}°" if pieces.beta.size > 1 else ""

    worst = np.argmax(np.abs(pieces.beta - (order + 1) / 2))
    if not 0 < (beta := pieces.beta[worst]) < order + 1:
        advice = f" For a smoother field, raise the order to {int(beta)}."
        raise InputError(
            f"The Hurst function must lie strictly between 0 and {order + 1}, "
            f"but it is {beta:g}{at(worst)}." + (advice if 1 <= beta < HIGHEST_ORDER + 1 else "")
        )
    lowest = np.argmin(pieces.tau)
    if pieces.tau[lowest] < 0:
        raise InputError(
            f"The topothesy cannot be negative, but it is {pieces.tau[lowest]:g}{at(lowest)}."
        )
    if not pieces.tau.any():
        raise InputError("The topothesy is zero in every direction, so the field would be flat.")
