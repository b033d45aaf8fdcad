"""Conversions between the vector that is optimised, and its field and acquisition."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.spectral.density import REFERENCE_FREQUENCY
from afbfcore.estimation.spectral.terms import (
    BLUR,
    GRAIN,
    HALO,
    NOISE,
    OUTER,
    SHARPENING,
    SHEAR,
    STRETCH,
    TERMS,
)
from afbfcore.model import Acquisition, Blur, Field
from afbfcore.model.closed_forms import density_factor

if TYPE_CHECKING:
    from afbfcore.estimation.settings import Settings


@dataclass(frozen=True)
class Units:
    """What the vector's numbers are relative to."""

    power: float
    """The bins' power was divided by this."""
    lowest: float
    """The lowest frequency, against which the outer scale is measured."""
    aspect: float

    def log_topothesy(
        self, beta: FloatArray, log_g: FloatArray, scale: float, outer_scale: float | None
    ) -> FloatArray:
        reference = REFERENCE_FREQUENCY**2 + (outer_scale or np.inf) ** -2.0
        constant = self.power * self.aspect * reference / (2 * np.pi) ** 2
        return log_g + np.log(constant / density_factor(beta)) + beta * np.log(reference * scale**2)

    def field(self, model: FloatArray, empty: BoolArray, scale: float) -> Field:
        beta, log_g = model[:-TERMS].reshape(2, -1)
        outer = 1 / (self.lowest * np.sqrt(np.expm1(model[OUTER]))) if model[OUTER] else None
        tau = np.exp(self.log_topothesy(beta, log_g, scale, outer)) * ~empty
        return Field(beta, tau, scale, outer_scale=outer)

    def acquisition(self, model: FloatArray) -> Acquisition:
        blur = model[BLUR] * np.array([1 + model[STRETCH], 1 - model[STRETCH], model[SHEAR]])
        return Acquisition(model[NOISE] * self.power, model[GRAIN] * self.power, Blur(*blur))

    def given(self, settings: Settings) -> dict[int, float]:
        """The entries of the vector that the settings fix."""
        terms = {}
        if settings.noise is not None:
            terms[NOISE] = settings.noise / self.power
        if settings.grain is not None:
            terms[GRAIN] = settings.grain / self.power
        if settings.blur is not None:
            blur = Acquisition(blur=settings.blur).blur
            terms[HALO] = 0.0
            mean = terms[BLUR] = (blur.xx + blur.yy) / 2
            terms[STRETCH], terms[SHEAR] = (blur.xx / mean - 1, blur.xy / mean) if mean else (0, 0)
        if settings.sharpening is not None:
            terms[SHARPENING] = settings.sharpening
        if settings.outer_scale is not None:
            terms[OUTER] = float(np.log1p((settings.outer_scale * self.lowest) ** -2.0))
        return terms
