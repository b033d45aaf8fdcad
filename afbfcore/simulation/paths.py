"""Fractional Brownian motion along one band, drawn exactly by circulant embedding."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy import fft, special

from afbfcore._types import FloatArray
from afbfcore.model.angular import midpoints
from afbfcore.model.closed_forms import density_factor, difference_weights, off_integers
from afbfcore.model.field import Field
from afbfcore.simulation.bands import Band
from afbfcore.simulation.noise import fill_complex_normal, stream

# From this lag on a series gives the covariance: the exact differences would cancel to nothing.
_SERIES_FROM = 48
_LONGEST_CACHED = 1 << 16


def draw_path(field: Field, band: Band, samples: int, step: float, seed: int) -> FloatArray:
    """The band's share of the field at ``samples`` points, ``step`` pixels apart."""
    beta = float(off_integers(band.beta))
    order = int(beta)  # the fewest differences that make the path stationary, less one
    size = embedding_size(samples)
    spectrum = (_cached_spectrum if size <= _LONGEST_CACHED else _last_spectrum)(beta, size)
    if not field._is_power_law:
        spectrum = spectrum * _gains(field, band, np.pi / (size * step), size)

    noise = np.empty(spectrum.size, np.complex64)
    fill_complex_normal(stream(seed, *band.key), noise)
    noise[[0, -1]] *= np.sqrt(2)  # only their real parts count
    noise *= np.sqrt(spectrum, dtype=np.float32)
    path = fft.irfft(noise, norm="ortho")[:samples].astype(float)
    for _ in range(order + 1):
        np.cumsum(path, out=path)

    variance = band.weight * (step / field.scale) ** (2 * beta)
    if field.order:
        variance *= density_factor(beta, field.order) / density_factor(beta, order)
        path = _without_trend(path, field.order)
    path -= path.mean()
    path *= np.sqrt(variance)
    return path


def embedding_size(samples: int) -> int:
    """Few distinct sizes, so that bands share their spectra and their FFT plans."""
    unit = 1 << max(samples.bit_length() - 2, 2)
    return -(-samples // unit) * unit


def _spectrum(beta: float, size: int) -> FloatArray:
    """Eigenvalues of the circulant covariance of the differences of a path with v = ½ t^(2β)."""
    weights = difference_weights(int(beta))
    m = weights.size - 1
    offsets = np.arange(-m, m + 1)
    normaliser = weights[0] / (4 * weights[1:] @ offsets[m + 1 :] ** (2 * beta))
    lags = np.arange(size + 1.0)
    near, far = lags[:_SERIES_FROM], lags[_SERIES_FROM:]
    exact = np.abs(near[:, None] + offsets) ** (2 * beta) @ weights[np.abs(offsets)]
    power = 2 * (beta - m)
    derivative = (-1) ** m * special.poch(power + 1, 2 * m) * far**power
    series = derivative * (1 + m / 12 * power * (power - 1) / far**2)
    return np.maximum(fft.dct(normaliser * np.concatenate([exact, series]), type=1), 0)


_cached_spectrum = lru_cache(maxsize=64)(_spectrum)
_last_spectrum = lru_cache(maxsize=2)(_spectrum)  # one for each thread


def _gains(field: Field, band: Band, spacing: float, size: int) -> FloatArray:
    """The field's departure from a power law, at frequencies ``spacing`` apart from zero."""
    theta = (band.start + band.stop) / 2
    gains = field._gain(spacing * np.arange(size + 1).clip(1), theta, band.beta)
    # The constant term stands for every longer wavelength, and for most of a smooth path.
    exponent = 1 / (2 - 2 * (band.beta % 1))
    quantiles = spacing / 2 * midpoints(np.linspace(0, 1, 33)) ** exponent
    gains[0] = field._gain(np.maximum(quantiles, 1e-100), theta, band.beta).mean()
    return gains


def _without_trend(path: FloatArray, degree: int) -> FloatArray:
    basis = legendre.legvander(np.linspace(-1, 1, path.size), degree)
    return path - basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ path)[0]
