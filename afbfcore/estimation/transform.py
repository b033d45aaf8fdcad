"""The Fourier transform of a picture, in steps between which it can be cancelled."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft

from afbfcore._progress import blocks, portion
from afbfcore._types import FloatArray, Progress

_AT_ONCE = 2**21


def rfft2(pixels: FloatArray, shape: Sequence[int], progress: Progress | None) -> np.ndarray:
    """As SciPy's, for a ``shape`` no smaller than that of the pixels."""
    rows, columns = shape
    if rows * columns <= _AT_ONCE:
        return fft.rfft2(pixels, shape)
    spectrum = np.zeros((rows, columns // 2 + 1), np.result_type(pixels, np.complex64))
    for block in blocks(len(pixels), columns, portion(progress, 0, 0.5)):
        spectrum[block] = fft.rfft(pixels[block], columns)
    for block in blocks(spectrum.shape[1], rows, portion(progress, 0.5, 1)):
        spectrum[:, block] = fft.fft(spectrum[:, block], axis=0)
    return spectrum


def irfft2(spectrum: np.ndarray, shape: Sequence[int], progress: Progress | None) -> FloatArray:
    """The way back. It overwrites the spectrum."""
    rows, columns = shape
    pixels = np.empty(shape, spectrum.real.dtype)
    for block in blocks(spectrum.shape[1], rows, portion(progress, 0, 0.5)):
        spectrum[:, block] = fft.ifft(spectrum[:, block], axis=0)
    for block in blocks(rows, columns, portion(progress, 0.5, 1)):
        pixels[block] = fft.irfft(spectrum[block], columns)
    return pixels
