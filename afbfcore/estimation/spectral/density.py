"""The power that a model predicts in each bin, and its derivatives.

    power = sharpening(w) · (blur(w) · (bend(w) · Σₖ f(w + 2πk) + grain) + noise)
    f = G(θ) ((|w|² + κ²) / (ρ₀² + κ²))^(−β(θ)−1)

smeared by the window. A model is one vector: β and log G of each step, then the `terms`.
"""

from __future__ import annotations

import copy
from functools import cached_property

import numpy as np

from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.spectral import calibration
from afbfcore.estimation.spectral.periodogram import FrequencyBins
from afbfcore.estimation.spectral.response import Seen, response
from afbfcore.estimation.spectral.terms import (
    BEND,
    BLUR,
    GRAIN,
    HALO,
    NOISE,
    OUTER,
    REACH,
    SHARPENING,
    SHEAR,
    STRETCH,
)
from afbfcore.estimation.spectral.window import Leakage

# ρ₀, in rad/px: near the middle of the scales, where β and log G are least correlated.
REFERENCE_FREQUENCY = 0.4

_NO_HALO = 1e-5


class Density:
    """What is needed to predict the power of some bins."""

    def __init__(self, bins: FrequencyBins, leakage: Leakage, steps: int, aspect: float) -> None:
        self.bins, self.steps = bins, steps
        self.response = response(bins.radius, bins.angle, bins.spread, leakage, steps, aspect)
        self.lowest = float(bins.radius.min())
        """κ₀: the outer scale starts to show when κ reaches it."""
        self.empty = np.zeros(steps, bool)
        """The steps where τ is zero, whatever the model says."""
        self._bend_at(_middle(bins))

    @property
    def grid_radius(self) -> FloatArray:
        """The bins' frequencies per pixel, whatever the pixels' shape."""
        return np.sqrt(self.response.quadratics[0])

    def within(self, chosen: BoolArray) -> Density:
        """The same prediction for fewer bins."""
        if chosen.all():
            return self
        part = copy.copy(self)
        part.bins, part.response = self.bins[chosen], self.response.within(chosen)
        part._bend_at(_middle(part.bins))
        return part

    def muting(self, empty: BoolArray) -> Density:
        """The same prediction with τ = 0 in these steps, and only these."""
        muted = copy.copy(self)
        muted.empty = empty
        return muted

    def about(self, middle: float) -> Density:
        """The same prediction, with its bend at this frequency."""
        moved = copy.copy(self)
        moved._bend_at(middle)
        return moved

    def _bend_at(self, middle: float) -> None:
        self.middle = middle
        """The frequency at which a bent spectrum has the slope that β states."""
        # A hyperbola in logs: the slope changes about the middle, and settles on either side.
        # Bent the other way it is shading, and β is the slope of the fine side.
        width, place = calibration.BEND_WIDTH, np.log(self.bins.radius / middle)
        hyperbola = np.hypot(place, width)
        self.bend, self.shading = 2 * (hyperbola - width), 2 * (hyperbola - place)


class Prediction:
    """The power of each bin under a model. A fit makes hundreds, so absent terms cost nothing."""

    def __init__(self, density: Density, model: FloatArray) -> None:
        self.density, self.model = density, model
        response, steps = density.response, density.steps
        beta, levels = model[:steps, None], model[steps : 2 * steps, None]
        self._kappa2 = density.lowest**2 * np.expm1(model[OUTER])
        self._reference = REFERENCE_FREQUENCY**2 + self._kappa2

        # f along each step, at the response's radii. Its last value is the far aliases' integral.
        self._logs = np.empty((steps, len(response.squares) + 1))
        self._logs[:, :-1] = np.log((response.squares + self._kappa2) / self._reference)
        self._logs[:, -1] = np.log(response.tail_squares / self._reference)
        profiles = np.exp(levels - (beta + 1) * self._logs)
        profiles[:, -1] *= response.tail_weights / beta[:, 0]
        self._field = Seen(response, profiles, density.empty)

        self._bend = density.bend if model[BEND] >= 0 else density.shading
        self._blur: FloatArray | float = 1.0
        if model[BLUR]:
            self._oval = np.array([1, model[STRETCH], model[SHEAR]]) @ response.quadratics
            self._loss = _blur_loss(model[BLUR] * self._oval, model[HALO])
            self._blur = np.exp(-np.minimum(self._loss, 60))  # A wild step must not underflow.
        self._bent = self._blur * np.exp(-model[BEND] * self._bend) if model[BEND] else self._blur
        self._texture = self._bent * np.abs(self._field.total)
        self._blurred = self._texture + self._blur * model[GRAIN] * response.white
        self.power = self._unsharpened = self._blurred + model[NOISE] * response.white + 1e-30
        if model[SHARPENING]:
            self._smoothed = np.exp(-model[REACH] / 2 * response.quadratics[0])
            self._gain = 1 + model[SHARPENING] * (1 - self._smoothed)
            self.power = self.power * self._gain**2

    def step_shares(self) -> FloatArray:
        """The share of each bin's power that each step gives."""
        return self._field.by_step() * (self._bent / self._unsharpened)

    @cached_property
    def slopes(self) -> FloatArray:
        """The derivative of log power by each parameter (rows).

        It is left at 0 for a blur, an outer scale or sharpening that the model does not have.
        """
        model, response, steps = self.model, self.density.response, self.density.steps
        beta, share = model[:steps], 1 / self._unsharpened
        passed, field = self._bent * share, self._field
        slopes = np.empty((len(model), len(share)))
        slopes[BLUR:] = 0

        rates = -self._logs
        rates[:, -1] -= 1 / beta
        np.multiply(field.rate(rates), passed, out=slopes[:steps])
        np.multiply(field.by_step(), passed, out=slopes[steps : 2 * steps])
        slopes[NOISE] = response.white * share
        slopes[GRAIN] = slopes[NOISE] * self._blur
        slopes[BEND] = -self._bend * self._texture * share
        if model[OUTER]:
            nearness = np.append(1 / (response.squares + self._kappa2), 0) - 1 / self._reference
            rates = np.outer(-(beta + 1) * (self.density.lowest**2 + self._kappa2), nearness)
            slopes[OUTER] = field.rate(rates).sum(axis=0) * passed
        if model[BLUR]:
            by_exponent, by_halo = _blur_rates(model[BLUR] * self._oval, model[HALO], self._loss)
            lost = -self._blurred * share
            by_exponent *= lost
            slopes[BLUR], slopes[HALO] = self._oval * by_exponent, by_halo * lost
            slopes[STRETCH:HALO] = response.quadratics[1:] * (model[BLUR] * by_exponent)
        if model[SHARPENING]:
            slopes[SHARPENING] = 2 * (1 - self._smoothed) / self._gain
            slopes[REACH] = model[SHARPENING] * response.quadratics[0] * self._smoothed / self._gain
        return slopes


def _middle(bins: FrequencyBins) -> float:
    low, high = bins.radius.min(), bins.radius.max()
    return float(min(calibration.BEND_MIDDLE * low, np.sqrt(low * high)))


def _blur_loss(q: FloatArray, halo: float) -> FloatArray:
    """Minus the log of a blur's gain.

    A Gaussian blur loses q. One with a halo, such as a lens or a film, has the slower gain
    (1 + halo·q)^(−1/halo). A negative halo falls faster, as the mean over an aperture does.
    """
    return q - halo / 2 * q**2 if halo < _NO_HALO else np.log1p(halo * q) / halo


def _blur_rates(q: FloatArray, halo: float, loss: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The derivatives of that ``loss`` by ``q`` and by ``halo``."""
    if halo < _NO_HALO:
        return 1 - halo * q, q**2 / -2
    by_q = 1 / (1 + halo * q)
    return by_q, (q * by_q - loss) / halo
