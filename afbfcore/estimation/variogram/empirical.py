"""The empirical semi-variogram of a masked image, at all lags at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from afbfcore._shown import Tabled
from afbfcore._types import BoolArray, FloatArray, IntArray, Progress
from afbfcore.errors import InputError
from afbfcore.estimation.inputs import check_image, crop_to_mask
from afbfcore.estimation.opening import opened
from afbfcore.estimation.variations.increments import overlapping_strips
from afbfcore.io import ImageLike, MaskLike
from afbfcore.model.checks import whole_number

# The radius of the lags in Richard (2024), in pixels.
DEFAULT_MAX_LAG = 40


@dataclass(frozen=True, eq=False)
class EmpiricalVariogram(Tabled):
    """Half the mean square difference between pixels, by lag.

    Call it with whole lags ``(dx, dy)``, ``dy`` up. The arrays are laid out as a picture of the
    lags with (0, 0) at the centre.
    """

    values: FloatArray
    """NaN where no two usable pixels lie that far apart."""
    pairs: IntArray
    """The number of pairs of pixels behind each value."""

    @property
    def max_lag(self) -> int:
        return len(self.values) // 2

    def __call__(self, dx: ArrayLike, dy: ArrayLike) -> FloatArray:
        return self.values[self._index(dx, dy)]

    def count(self, dx: ArrayLike, dy: ArrayLike) -> IntArray:
        """The number of pairs at these lags."""
        return self.pairs[self._index(dx, dy)]

    def _index(self, dx: ArrayLike, dy: ArrayLike) -> tuple[IntArray, IntArray]:
        lags = np.array(np.broadcast_arrays(dx, dy))
        if np.any(lags != np.round(lags)) or np.any(np.abs(lags) > self.max_lag):
            raise InputError(f"Lags must be whole numbers of pixels, up to {self.max_lag}.")
        right, up = lags.astype(int)
        return self.max_lag - up, self.max_lag + right


def empirical_variogram(
    image: ImageLike, *, mask: MaskLike | None = None, max_lag: int = DEFAULT_MAX_LAG
) -> EmpiricalVariogram:
    """The semi-variogram of an image, at every lag up to a longest one.

        v(h) = Σ (Z(x + h) − Z(x))² / 2N(h), over the N(h) pairs of usable pixels.

    Parameters
    ----------
    image, mask
        As for `fit`. A pair counts only if both its pixels are usable.
    max_lag
        In pixels, each way.

    Returns
    -------
    EmpiricalVariogram

    Examples
    --------
    >>> ramp = np.tile(np.arange(32.0), (32, 1))
    >>> empirical_variogram(ramp, max_lag=4)([2, 0], [0, 2]).round(6)
    array([2., 0.])
    """
    max_lag = whole_number(max_lag, "The largest lag", least=1, most=4096)
    given = opened(image, mask).warn()
    return masked_variogram(*crop_to_mask(*check_image(given.pixels, given.mask)), max_lag)


def masked_variogram(
    pixels: FloatArray, mask: BoolArray, max_lag: int, progress: Progress | None = None
) -> EmpiricalVariogram:
    """`empirical_variogram` of pixels that have been checked."""
    sums, pairs = np.zeros((2, 2 * max_lag + 1, 2 * max_lag + 1))
    for sign, rows, _ in overlapping_strips(mask.shape, max_lag, progress):
        if mask[rows].any():
            found = _sums_and_pairs(pixels[rows], mask[rows], max_lag)
            sums += sign * found[0]
            pairs += sign * found[1]
    sums[max_lag, max_lag] = 0
    halves = np.divide(sums.clip(0), pairs, out=np.full(sums.shape, np.nan), where=pairs > 0)
    return EmpiricalVariogram(halves, pairs.astype(np.int64))


def _sums_and_pairs(
    pixels: FloatArray, mask: BoolArray, max_lag: int
) -> tuple[FloatArray, FloatArray]:
    # Σ m(x) m(x+h) (z(x+h) − z(x))² expands into correlations, and the padding keeps them from
    # wrapping round. Removing the mean keeps their difference from cancelling.
    centred = np.where(mask, pixels - pixels.mean(where=mask), 0.0)
    padded = [fft.next_fast_len(side + max_lag, real=True) for side in mask.shape]
    ones, values, squares = (
        fft.rfft2(layer, padded) for layer in (mask.astype(float), centred, centred**2)
    )
    lags = np.arange(-max_lag, max_lag + 1)

    def at_lags(spectrum: FloatArray) -> FloatArray:
        rows = fft.ifft(spectrum, axis=0)[lags % padded[0]]
        return fft.irfft(rows, padded[1], axis=1)[:, lags % padded[1]]

    sums = at_lags((ones.conj() * squares).real - np.abs(values) ** 2)
    return sums, np.rint(at_lags(np.abs(ones) ** 2))
