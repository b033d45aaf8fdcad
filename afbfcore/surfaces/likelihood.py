"""The fit of the power law E c² = C² λ^−(1+H) by maximum likelihood, above any noise."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import chdtrc, logsumexp, softmax

from afbfcore._types import FloatArray
from afbfcore.errors import InputError
from afbfcore.surfaces.lanczos import Lines
from afbfcore.surfaces.noise import NO_NOISE, Noise, find_noise
from afbfcore.surfaces.spectrum import Spectrum

# H is sought far beyond (0, 1), because it is never clipped.
_WIDEST = 200.0
# The power law is tested against a log spectrum that is a polynomial of this degree in log λ.
_TESTED_DEGREE = 3
# One true power law in 200 is called bent.
_BENT_P_VALUE = 0.005
_MOST_STEPS, _SETTLED = 100, 1e-10


class PowerLaw(NamedTuple):
    hurst: float
    hurst_error: float
    amplitude: float
    log_amplitude_error: float
    p_value: float
    """The chance of a spectrum at least this bent, if it is a power law."""

    @property
    def is_bent(self) -> bool:
        return self.p_value < _BENT_P_VALUE


def fit_with_noise(
    spectrum: Spectrum, band: tuple[int, int], sideways: float
) -> tuple[PowerLaw, Noise]:
    """The law, above a floor if there is reason for one. See `noise.sideways_scatter`."""
    plain = fit_likelihood(spectrum, band)
    too_flat = plain.hurst + 2 * plain.hurst_error < 0  # for any Brownian surface
    noise = find_noise(spectrum, band, sideways, suspected=too_flat)
    if not noise.floor:
        return plain, noise
    law = fit_likelihood(spectrum, band, noise)
    # Past the shoulder that folds raise, the rest of a law looks like a floor.
    return (plain, NO_NOISE) if law.is_bent and noise.exceeds(sideways) else (law, noise)


def fit_likelihood(spectrum: Spectrum, band: tuple[int, int], noise: Noise = NO_NOISE) -> PowerLaw:
    """Solve Σ x c² exp((1 + H) x) = 0 over the band, where x is log λ less its mean.

    The smoothing has weighted each c² by its transmission. The modes are counted with the same
    weights, so the equation stays unbiased and nothing is divided by a small gain. Above a floor
    of noise, each mode counts by the share of its variance that is the law's.
    """
    power, counts = spectrum.within(band)
    centre = np.average(np.log(counts.eigenvalues), weights=counts.weights)
    x, x_modes = np.log(power.eigenvalues) - centre, np.log(counts.eigenvalues) - centre
    law = _without_noise(x, power.weights, counts.weights.sum(), band)

    def scores_and_slopes(law: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The scores of the powers of x; the log variance's slopes by them, and by the floor."""

        def parts(lines: Lines, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
            waves, gain = np.exp(law[0] + law[1] * x), spectrum.noise_gain(lines.eigenvalues)
            mean = waves + noise.floor * gain
            slopes = (waves / mean)[:, None] * np.vander(x, _TESTED_DEGREE + 1, increasing=True)
            return mean, slopes, gain / mean

        mean, on_power, _ = parts(power, x)
        _, on_modes, by_floor = parts(counts, x_modes)
        return power.weights / mean @ on_power - counts.weights @ on_modes, on_modes, by_floor

    for _ in range(_MOST_STEPS):
        scores, slopes, by_floor = scores_and_slopes(law)
        weighted = counts.weights * slopes[:, :2].T
        inverse = np.linalg.pinv(weighted @ slopes[:, :2])
        step = inverse @ scores[:2]
        if not noise.floor or np.abs(step).max() < _SETTLED:
            break
        law = law + step.clip(-0.5, 0.5)

    # Polynomials in x, orthonormal over the band: the first after the constant is the slope's.
    to_orthonormal = np.linalg.pinv(np.linalg.qr(np.sqrt(counts.weights)[:, None] * slopes, "r"))
    bends = (scores @ to_orthonormal)[2:]
    # Each c² has twice its squared mean as variance. The weights, at most 1, only lower that.
    variance = 2 * (1 + 1 / spectrum.probes if spectrum.probes else 1)
    moved = inverse @ weighted @ by_floor * noise.error
    covariance = variance * inverse + np.outer(moved, moved)
    to_amplitude = np.array([1, -centre]) / 2
    return PowerLaw(
        hurst=float(-law[1] - 1),
        hurst_error=float(np.sqrt(covariance[1, 1])),
        amplitude=float(np.exp(to_amplitude @ law)),
        log_amplitude_error=float(np.sqrt(to_amplitude @ covariance @ to_amplitude)),
        p_value=float(chdtrc(bends.size, bends @ bends / variance)),
    )


def _without_noise(
    x: FloatArray, power: FloatArray, modes: float, band: tuple[int, int]
) -> FloatArray:
    """The law's logarithm at x = 0, and its slope."""
    log_power = np.log(np.maximum(power, np.finfo(float).tiny))

    def score(fall: float) -> float:
        return float(x @ softmax(log_power + fall * x))

    if x.size < 2 or not score(-_WIDEST) < 0 < score(_WIDEST):
        raise InputError(f"No slope can be fitted to modes {band[0]} to {band[1]}. Widen the band.")
    fall = scipy.optimize.brentq(score, -_WIDEST, _WIDEST, xtol=1e-12)
    return np.array([logsumexp(log_power + fall * x) - np.log(modes), -fall])
