"""A picture as a scanner gives it: grain, blur, then noise."""

from __future__ import annotations

import numpy as np
from scipy import fft

from afbfcore._kept import kept
from afbfcore._progress import blocks, portion
from afbfcore._types import FloatArray, Progress
from afbfcore.model.acquisition import Acquisition, Blur
from afbfcore.simulation.noise import stream

_LARGEST_KEPT = 2**20  # pixels of white noise


def acquire(
    picture: FloatArray,
    acquisition: Acquisition,
    seed: int,
    seamless: bool = False,
    progress: Progress | None = None,
) -> FloatArray:
    """It works in the picture's own precision, and overwrites it."""
    if acquisition.grain:
        _add_white(picture, acquisition.grain, seed, 0, portion(progress, 0, 0.25))
    if acquisition.blur:
        _blur(picture, acquisition.blur, seamless, portion(progress, 0.25, 0.75))
    if acquisition.noise:
        _add_white(picture, acquisition.noise, seed, 1, portion(progress, 0.75, 1))
    return picture


def _add_white(
    picture: FloatArray, variance: float, seed: int, key: int, progress: Progress
) -> None:
    deviation = float(np.sqrt(variance))
    if picture.size <= _LARGEST_KEPT:
        picture += deviation * _white(picture.shape, picture.dtype, seed, key)
        return
    rng = stream(seed, key)
    for rows in blocks(len(picture), picture.shape[1], progress):
        picture[rows] += deviation * rng.standard_normal(picture[rows].shape)


@kept
def _white(shape: tuple[int, ...], kind: np.dtype, seed: int, key: int) -> FloatArray:
    return stream(seed, key).standard_normal(shape).astype(kind, copy=False)


def _blur(picture: FloatArray, blur: Blur, seamless: bool, progress: Progress) -> None:
    # The kernel comes from the blur's gain, which a sampled Gaussian misses below a pixel's width.
    # Its tails are then long, hence the spare width.
    reach = int(4 * np.sqrt(max(blur.xx, blur.yy))) + 12
    size = 2 * reach + 1
    gain = blur.power_gain(2 * np.pi * fft.rfftfreq(size), -2 * np.pi * fft.fftfreq(size)[:, None])
    kernel = fft.fftshift(fft.irfft2(np.sqrt(gain), (size, size)), axes=1)[: reach + 1]

    # Strips of rows are blurred one by one, each with its margins, between reports.
    rows, columns = picture.shape
    strips = -(-picture.size // max(2**21, 8 * reach * columns))
    height = -(-rows // strips)
    torus = [fft.next_fast_len(side + 2 * reach, True) for side in (height, columns)]
    below, right = (strips - 1) * height + torus[0] - rows - reach, torus[1] - columns - reach
    padded = np.pad(picture, [(reach, below), (reach, right)], "wrap" if seamless else "symmetric")
    response = _response(kernel.astype(picture.dtype), *torus)
    for strip in blocks(rows, 1, progress, height):
        spectrum = fft.rfft2(padded[strip.start : strip.start + torus[0]])
        spectrum *= response
        spectrum = fft.ifft(spectrum, axis=0, overwrite_x=True)[reach:][: strip.stop - strip.start]
        picture[strip] = fft.irfft(spectrum, torus[1])[:, reach : reach + columns]


def _response(kernel: FloatArray, rows: int, columns: int) -> FloatArray:
    """The half spectrum of an even kernel, given by its rows from the middle one down."""
    reach = len(kernel) - 1
    lines = np.zeros((reach + 1, columns), kernel.dtype)
    lines[:, np.arange(-reach, reach + 1)] = kernel
    across = fft.rfft(lines)
    across[1:] *= 2
    return _turns(rows, reach, kernel.dtype) @ np.vstack([across.real, across.imag])


@kept
def _turns(rows: int, reach: int, kind: np.dtype) -> FloatArray:
    phases = np.outer(2 * np.pi * fft.fftfreq(rows), np.arange(reach + 1))
    return np.hstack([np.cos(phases), np.sin(phases)]).astype(kind)
