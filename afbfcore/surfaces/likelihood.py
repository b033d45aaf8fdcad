"""The fit of the power law E c² = C² λ^−(1+H) by maximum likelihood."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import chdtrc, softmax

from afbfcore.errors import InputError
from afbfcore.surfaces.spectrum import Spectrum

# H is sought far beyond (0, 1), because it is never clipped.
_WIDEST = 200.0
# The power law is tested against a log spectrum that is a polynomial of this degree in log λ.
_TESTED_DEGREE = 3


class PowerLaw(NamedTuple):
    hurst: float
    hurst_error: float
    amplitude: float
    log_amplitude_error: float
    p_value: float
    """The chance of a spectrum at least this bent, if it is a power law."""


def fit_likelihood(spectrum: Spectrum, band: tuple[int, int]) -> PowerLaw:
    """Solve Σ x c² exp((1 + H) x) = 0 over the band, where x is log λ less its mean.

    The smoothing has weighted each c² by its transmission. The modes are counted with the same
    weights, so the equation stays unbiased and nothing is divided by a small gain.
    """
    power, counts = spectrum.within(band)
    total = counts.weights.sum()
    centre = np.log(counts.eigenvalues) @ counts.weights / total
    x, x_modes = np.log(power.eigenvalues) - centre, np.log(counts.eigenvalues) - centre
    log_power = np.log(np.maximum(power.weights, np.finfo(float).tiny))

    def score(slope: float) -> float:
        return float(x @ softmax(log_power + slope * x))

    if x.size < 2 or not score(-_WIDEST) < 0 < score(_WIDEST):
        raise InputError(f"No slope can be fitted to modes {band[0]} to {band[1]}. Widen the band.")
    slope = scipy.optimize.brentq(score, -_WIDEST, _WIDEST, xtol=1e-12)
    whitened = np.exp(log_power + slope * x)
    level = whitened.sum() / total

    # Polynomials in x, orthonormal over the band: the first after the constant is the slope's.
    on_modes = np.vander(x_modes, _TESTED_DEGREE + 1, increasing=True)
    to_orthonormal = np.linalg.pinv(np.linalg.qr(np.sqrt(counts.weights)[:, None] * on_modes, "r"))
    scores = whitened / level @ np.vander(x, _TESTED_DEGREE + 1, increasing=True)
    bends = ((scores - counts.weights @ on_modes) @ to_orthonormal)[2:]
    # Each c² has twice its squared mean as variance. The weights, at most 1, only lower that.
    variance = 2 * (1 + 1 / spectrum.probes if spectrum.probes else 1)
    slope_variance = variance / (counts.weights @ x_modes**2)
    return PowerLaw(
        hurst=slope - 1,
        hurst_error=float(np.sqrt(slope_variance)),
        amplitude=float(np.sqrt(level) * np.exp(slope * centre / 2)),
        log_amplitude_error=float(np.sqrt(variance / total + centre**2 * slope_variance) / 2),
        p_value=float(chdtrc(bends.size, bends @ bends / variance)),
    )
