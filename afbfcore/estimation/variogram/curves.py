"""A picture's semi-variogram beside its fitted model's, along the rows, columns and diagonals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from afbfcore._shown import Tabled
from afbfcore._types import BoolArray, FloatArray, IntArray, Progress
from afbfcore.estimation.lamp.drawing import LitRelief
from afbfcore.estimation.sharpening import Sharpening
from afbfcore.estimation.spectral.peaks import Wave
from afbfcore.estimation.variations.squares import mean_squares
from afbfcore.model import Acquisition, Blur, Field

Semivariogram = Callable[[FloatArray, FloatArray], FloatArray]
"""Of lags to the right and up, on the object."""

_DIRECTIONS = np.array([[1, 0], [1, 1], [0, 1], [1, -1]])
_MULTIPLES = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32])

# Entries of a blur's kernel below this share of the largest change no value by a percent.
_FAINT = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class VariogramCurves(Tabled):
    """Semi-variograms with one row per direction."""

    directions: FloatArray
    """In radians."""
    lags: FloatArray
    """Their lengths, in pixels."""
    empirical: FloatArray
    """NaN where no two usable pixels lie that far apart."""
    fitted: FloatArray
    """With the noise, grain, blur, sharpening and periodic pattern."""


def measure(pixels: FloatArray, mask: BoolArray, progress: Progress | None = None) -> FloatArray:
    """The empirical semi-variogram, by direction and multiple, up to half the shorter side."""
    dx, dy = _lags(int(np.sum(min(mask.shape) / 2 >= _MULTIPLES)))
    squares, counts = mean_squares(
        pixels, mask, np.column_stack([dx.ravel(), dy.ravel()]), 1, progress
    )
    return np.where(counts > 0, squares / 2, np.nan).reshape(dx.shape)


def curves(
    empirical: FloatArray,
    field: Field,
    acquisition: Acquisition,
    sharpening: Sharpening,
    waves: tuple[Wave, ...],
    aspect: float,
    lit: LitRelief | None,
) -> VariogramCurves:
    dx, dy = _lags(empirical.shape[1])
    if lit:
        fitted = lit.semivariogram(dx, dy) + _of_pattern(waves, dx, dy)
    else:
        parts = modelled(field.semivariogram, acquisition, sharpening, waves, aspect, dx, dy)
        fitted = parts.sum(axis=0)
    return VariogramCurves(
        np.arctan2(dy[:, 0] * aspect, dx[:, 0]), np.hypot(dx, dy * aspect), empirical, fitted
    )


def modelled(
    semivariogram: Semivariogram,
    acquisition: Acquisition,
    sharpening: Sharpening,
    waves: tuple[Wave, ...],
    aspect: float,
    dx: IntArray,
    dy: IntArray,
) -> FloatArray:
    """What the texture, noise and grain, sharpening, and the waves each add to a semi-variogram.

    The lags are whole pixels, and none is zero.
    """

    def through(blur: Blur, sharpening: Sharpening) -> FloatArray:
        """The texture's, and unit white noise's: the mean about each lag, less that about zero."""
        x, y, weights = _kernel(blur, sharpening)
        right, up = np.append(dx, 0), np.append(dy, 0)
        reach = int(np.abs([right, up]).max() + np.abs([x, y]).max())
        side = 2 * reach + 1
        # Each lag is worked out once, in a square table. Its opposite has the same value.
        places = np.abs((right * side + up)[:, None] + (x * side + y))
        needed = np.flatnonzero(np.bincount(places.ravel()))
        across, along = np.divmod(needed + reach, side)
        table = np.zeros(needed[-1] + 1)
        table[needed] = semivariogram(across * 1.0, (along - reach) * aspect)
        means = np.array([table.take(places) @ weights, (places != 0) @ weights])
        return (means[:, :-1] - means[:, -1:]).reshape(2, *dx.shape)

    texture, grain = through(acquisition.blur, Sharpening())
    white, sharpened = acquisition.grain * grain + acquisition.noise, np.zeros(dx.shape)
    if sharpening.amount:
        sharpened = np.tensordot([1, acquisition.grain], through(acquisition.blur, sharpening), 1)
        sharpened += acquisition.noise * through(Blur(), sharpening)[1] - texture - white
    return np.array([texture, white, sharpened, _of_pattern(waves, dx, dy)])


def _of_pattern(waves: tuple[Wave, ...], dx: IntArray, dy: IntArray) -> FloatArray:
    parts = (wave.variance * (1 - np.cos(wave.wx * dx + wave.wy * dy)) for wave in waves)
    return sum(parts, np.zeros(dx.shape))


def _lags(count: int) -> IntArray:
    return _DIRECTIONS.T[:, :, None] * _MULTIPLES[:count]


def _kernel(blur: Blur, sharpening: Sharpening) -> tuple[IntArray, IntArray, FloatArray]:
    """The offsets and the weights of the two filters, each applied twice."""
    reach = int(7 * np.sqrt(max(blur.xx, blur.yy) + sharpening.sigma**2)) + 6
    wx = 2 * np.pi * fft.fftfreq(2 * reach + 1)
    gain = blur.power_gain(wx, wx[:, None]) * sharpening.gain(wx**2 + wx[:, None] ** 2) ** 2
    kernel = fft.fftshift(fft.ifft2(gain).real)
    y, x = np.nonzero(np.abs(kernel) > _FAINT * kernel.max() / (1 + sharpening.amount) ** 4)
    return x - reach, y - reach, kernel[y, x] / kernel[y, x].sum()
