"""Small holes in a region: fill them, then undo what the filling does to the spectrum.

A taper can go round a large hole, but scattered missing pixels would leave nothing under it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy
from scipy import fft, ndimage

from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.errors import InputError
from afbfcore.estimation.spectral.periodogram import FrequencyBins, Plane, laplacian

# Holes narrower than this many pixels are filled.
_WIDEST_HOLE = 7

# Holes that make up less of the region than this change no bin's power.
_NEGLIGIBLE_SHARE = 2e-5

# Conjugate gradients on such narrow holes have converged for our purpose after this many steps.
_FILL_STEPS = 40

# The correction is refined at most this often, or until it changes no log power by this much.
_CALIBRATION_ROUNDS, _SETTLED = 6, 0.05

# The correction is itself random and imperfect, which multiplies the loss of information.
_LOSS = 3.5

# It is smoothed over this many rings, and half sectors.
_NEIGHBOURS = (0.7, 2.5)


def small_holes(mask: BoolArray) -> BoolArray:
    """The masked pixels that lie in narrow gaps between usable ones."""
    if mask.all():
        return ~mask
    grown = ndimage.maximum_filter(mask, _WIDEST_HOLE)
    return ndimage.minimum_filter(grown, _WIDEST_HOLE) & ~mask


def fill(pixels: FloatArray, mask: BoolArray, holes: BoolArray) -> FloatArray:
    """Give the holes the values that make the picture's Laplacian least."""
    if not holes.any():
        return pixels
    # Start from the mean of the usable pixels nearby.
    nearby = ndimage.uniform_filter(np.where(mask, pixels, 0), _WIDEST_HOLE)[holes]
    filled = pixels.copy()
    filled[holes] = nearby / ndimage.uniform_filter(mask.astype(float), _WIDEST_HOLE)[holes]
    inner = ndimage.binary_erosion(mask | holes)[1:-1, 1:-1]
    places = np.flatnonzero(holes)
    trial, bent = np.zeros(mask.shape, np.float32), np.zeros(np.add(mask.shape, 2), np.float32)

    def bending(picture: FloatArray) -> FloatArray:
        np.multiply(laplacian(picture), inner, out=bent[2:-2, 2:-2], casting="same_kind")
        return laplacian(bent).take(places).astype(float)

    def response(change: FloatArray) -> FloatArray:
        trial.put(places, change)
        return bending(trial)

    system = scipy.sparse.linalg.LinearOperator((len(places),) * 2, response, dtype=float)
    change, _ = scipy.sparse.linalg.cg(system, -bending(filled), rtol=1e-4, maxiter=_FILL_STEPS)
    filled[holes] += change
    return filled


def fill_few(pixels: FloatArray, inner: BoolArray, places: IntArray) -> FloatArray:
    """The values that `fill` aims at, for a few pixels in holes of any width.

    ``places`` are flat indices, and must lie in ``inner``, where the Laplacian is known.
    """
    stencil, taps = np.array([0, -1, 1, -inner.shape[1], inner.shape[1]]), np.r_[-4.0, 1, 1, 1, 1]
    touched = places[:, None] + stencil
    column, tap = np.nonzero(inner.take(touched))
    rows, row = np.unique(touched[column, tap], return_inverse=True)
    matrix = scipy.sparse.csc_array((taps[tap], (row, column)), (len(rows), len(places)))
    bent = pixels.take(rows[:, None] + stencil) @ taps
    factors = scipy.sparse.linalg.splu(
        (matrix.T @ matrix).tocsc(),
        "MMD_AT_PLUS_A",
        0,
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True},
    )
    return pixels.take(places) - factors.solve(matrix.T @ bent)


def calibrate(
    bins: FrequencyBins, plane: Plane, usable: BoolArray, mask: BoolArray, holes: BoolArray
) -> FrequencyBins:
    """The bins as they would be without the holes.

    A random picture with the same spectrum is measured whole, and with these holes filled. The
    ratio of the two is the correction, and their difference says how much information is lost.
    """
    if holes.mean() < _NEGLIGIBLE_SHARE:
        return bins
    noise = fft.rfft2(np.random.default_rng(0).standard_normal(plane.shape, np.float32))
    rows, columns = mask.shape
    smooth = _smoother(bins, plane.sectors)

    def measured(picture: FloatArray) -> FloatArray:
        return smooth(plane.mean_power(plane.periodogram(picture), usable))

    power = bins.power
    for _ in range(_CALIBRATION_ROUNDS):
        expected = smooth(power * bins.radius**2) / bins.radius**2
        whole = fft.irfft2(noise * np.sqrt(plane.spread_out(bins, expected)), plane.shape)
        whole = whole[:rows, :columns]
        filled = fill(whole, mask, holes)
        before = measured(whole)
        correction = before / measured(filled)
        previous, power = power, bins.power * correction
        if np.abs(np.log(power / previous)).max() < _SETTLED:
            break
    try:
        lost = measured(filled - whole) / before
    except InputError:  # The holes lie where the taper is zero, so they cost nothing.
        return bins
    return replace(bins, power=power, weight=bins.weight / (1 + _LOSS * lost) ** 2)


def _smoother(bins: FrequencyBins, sectors: int) -> Callable[[FloatArray], FloatArray]:
    """A weighted mean of each bin with its neighbours."""

    def blurred(values: FloatArray) -> FloatArray:
        grid = np.zeros((bins.ring.max() + 1, 2 * sectors))
        grid.flat[bins.label] = values
        return ndimage.gaussian_filter(grid, _NEIGHBOURS, mode=("constant", "wrap")).flat[
            bins.label
        ]

    weights = blurred(bins.weight)
    return lambda values: blurred(values * bins.weight) / weights
