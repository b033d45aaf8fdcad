"""A picture as a scanner gives it: grain, blur, then noise."""

from __future__ import annotations

import numpy as np
from scipy import fft

from afbfcore._types import FloatArray
from afbfcore.model.acquisition import Acquisition, Blur
from afbfcore.simulation.noise import stream


def acquire(
    picture: FloatArray, acquisition: Acquisition, seed: int, *, seamless: bool = False
) -> FloatArray:
    def white(variance: float, key: int) -> FloatArray:
        return np.sqrt(variance) * stream(seed, key).standard_normal(picture.shape)

    if acquisition.grain:
        picture = picture + white(acquisition.grain, 0)
    if acquisition.blur:
        picture = _blurred(picture, acquisition.blur, seamless)
    if acquisition.noise:
        picture = picture + white(acquisition.noise, 1)
    return picture


def _blurred(picture: FloatArray, blur: Blur, seamless: bool) -> FloatArray:
    # The kernel comes from the blur's gain, which a sampled Gaussian misses below a pixel's width.
    # Its tails are then long, hence the spare width.
    reach = int(4 * np.sqrt(max(blur.xx, blur.yy))) + 12
    size = 2 * reach + 1
    gain = blur.power_gain(2 * np.pi * fft.rfftfreq(size), -2 * np.pi * fft.fftfreq(size)[:, None])
    kernel = fft.fftshift(fft.irfft2(np.sqrt(gain), (size, size)))
    padded = np.pad(picture, reach, mode="wrap" if seamless else "symmetric")
    torus = [fft.next_fast_len(side, True) for side in padded.shape]
    spectrum = fft.rfft2(padded, torus)
    spectrum *= fft.rfft2(kernel, torus)
    return fft.irfft2(spectrum, torus)[
        size - 1 : padded.shape[0], size - 1 : padded.shape[1]
    ].copy()
