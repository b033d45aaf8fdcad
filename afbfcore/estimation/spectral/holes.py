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
from afbfcore.estimation.spectral.periodogram import FrequencyBins, Plane
from afbfcore.estimation.spectral.window import eroded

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


def small_holes(mask: BoolArray, side: int = _WIDEST_HOLE) -> BoolArray:
    """The masked pixels that lie between usable ones, in gaps narrower than this odd ``side``."""
    if mask.all():
        return ~mask
    return ~_grown(~_grown(mask, side), side) & ~mask


def _grown(mask: BoolArray, side: int) -> BoolArray:
    mask = mask.copy()
    for view in mask, mask.T:
        for _ in range(side // 2):
            view[1:] |= view[:-1]
            view[:-1] |= view[1:]
    return mask


def fill(pixels: FloatArray, mask: BoolArray, holes: BoolArray) -> FloatArray:
    """Give the holes the values that make the picture's Laplacian least."""
    if not holes.any():
        return pixels
    reach = _WIDEST_HOLE // 2
    values, usable = np.pad(pixels, reach, "symmetric"), np.pad(mask, reach, "symmetric")
    places, width = np.flatnonzero(np.pad(holes, reach)), values.shape[1]
    # Start from the mean of the usable pixels nearby.
    sums, counts = np.zeros((2, len(places)))
    for down, right in np.ndindex(_WIDEST_HOLE, _WIDEST_HOLE):
        nearby = places + (down - reach) * width + right - reach
        found = usable.take(nearby)
        sums += values.take(nearby) * found
        counts += found
    values.put(places, sums / counts)
    inner = eroded(np.pad(mask | holes, reach))
    around, rows = _stencils(places, inner)
    to_rows, to_places = _numbered(rows, places, inner.size), _numbered(around, rows[0], inner.size)

    def spread(bent: FloatArray) -> FloatArray:
        return _laplacian_of(np.append(bent, 0).astype(np.float32)[to_places]).astype(float)

    def response(change: FloatArray) -> FloatArray:
        return spread(_laplacian_of(np.append(change, 0).astype(np.float32)[to_rows]))

    system = scipy.sparse.linalg.LinearOperator((len(places),) * 2, response, dtype=float)
    wanted = -spread(_laplacian_of(values.take(rows)))
    change, _ = scipy.sparse.linalg.cg(system, wanted, rtol=1e-4, maxiter=_FILL_STEPS)
    filled = pixels.copy()
    filled[holes] = values.take(places) + change
    return filled


def _stencils(places: IntArray, inner: BoolArray) -> tuple[IntArray, IntArray]:
    """Flat indices of five-point stencils, as columns: at the places, and the inner ones near."""
    stencil = np.array([0, -inner.shape[1], inner.shape[1], -1, 1])[:, None]
    touched = np.zeros(inner.shape, bool)
    touched.put(places + stencil, True)
    return places + stencil, np.flatnonzero(touched & inner) + stencil


def _numbered(indices: IntArray, among: IntArray, size: int) -> IntArray:
    """Where each index stands ``among`` some, and one past their end if it does not."""
    numbers = np.full(size, len(among), np.int32)
    numbers[among] = np.arange(len(among))
    return numbers[indices]


def _laplacian_of(stencils: FloatArray) -> FloatArray:
    return stencils[1] + stencils[2] + stencils[3] + stencils[4] - 4 * stencils[0]


def fill_few(pixels: FloatArray, inner: BoolArray, places: IntArray) -> FloatArray:
    """The values that `fill` aims at, for a few pixels in holes of any width.

    ``places`` are flat indices, and must lie in ``inner``, where the Laplacian is known.
    """
    rows = _stencils(places, inner)[1]
    columns, taps = _numbered(rows, places, inner.size), np.r_[-4.0, 1, 1, 1, 1]
    tap, row = np.nonzero(columns < len(places))
    shape = rows.shape[1], len(places)
    matrix = scipy.sparse.csc_array((taps[tap], (row, columns[tap, row])), shape)
    bent = _laplacian_of(pixels.take(rows))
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
