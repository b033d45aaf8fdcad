"""Which turning bands stand for a field."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from afbfcore._types import FloatArray, IntArray
from afbfcore.model.angular import SAME_ANGLE
from afbfcore.model.field import Field

_ARCS = 512  # over the half circle
# The least number of bands for a step that holds all the variance, as a narrow one may.
# A hair-thin step near an axis needs very long lattice vectors, so it makes do with fewer.
_BANDS_PER_SHARE = (96, 32, 12)
_AFFORDABLE = 100_000  # the sum of |p| + |q| over the bands: six times an ordinary field's
_FINEST_SPLIT = 20  # halvings of an arc
# How far from the middle of its arc a band may lie, in arcs. Short vectors lie to one side, which
# would add up over a narrow step: there the leeway is less.
_LEEWAY = 0.4
_LONGEST_PATH = 1 << 22  # samples along one band


class Band(NamedTuple):
    """A band along (p, q), with p ≥ 0 and y up, that stands for the arc from start to stop."""

    p: int
    q: int
    start: float
    stop: float
    beta: float
    weight: float  # the arc's length times τ
    key: tuple[int, ...]  # names its random stream, and holds while the model's values move


def choose_bands(field: Field, extent: float) -> list[Band]:
    """Bands for a picture up to ``extent`` pixels across. No arc crosses a step's edge."""
    shares = variance_by_piece(field, np.geomspace(1, extent, 4)).max(axis=0)
    for per_share in _BANDS_PER_SHARE:
        bands = _place_bands(field, extent, per_share * shares)
        if sum(band.p + abs(band.q) for band in bands) <= _AFFORDABLE:
            break
    return bands


def _place_bands(field: Field, extent: float, wanted: FloatArray) -> list[Band]:
    pieces = field._pieces
    largest_sum = int(np.clip(_LONGEST_PATH / extent, 1, _AFFORDABLE / 8))
    bands = []
    for piece in np.flatnonzero(pieces.tau > 0):
        left, right = pieces.edges[piece : piece + 2]
        density = wanted[piece] / (right - left) * np.pi / _ARCS
        halvings = min(math.ceil(math.log2(max(density, 1))), _FINEST_SPLIT)
        arc = np.pi / (_ARCS << halvings)
        leeway = _LEEWAY / (1 + halvings)
        first = math.floor((left + np.pi / 2 + SAME_ANGLE / 4) / arc)
        last = math.ceil((right + np.pi / 2 - SAME_ANGLE / 4) / arc)
        for cell in range(first, last):
            border = cell * arc - np.pi / 2
            start, stop = max(left, border), min(right, border + arc)
            # Steps that share a cell need streams of their own.
            rank = int(piece - np.searchsorted(pieces.edges, border + SAME_ANGLE / 2) + 1)
            bands.append(
                Band(
                    *_simplest_direction((start + stop) / 2, leeway * (stop - start), largest_sum),
                    start,
                    stop,
                    float(pieces.beta[piece]),
                    (stop - start) * pieces.tau[piece],
                    (halvings, cell, rank),
                )
            )
    return bands


def variance_by_piece(field: Field, lengths: FloatArray) -> FloatArray:
    """Each piece's share of the variance at lags of these lengths, one row a length."""
    pieces, lengths = field._pieces, lengths[:, None]
    variances = pieces.tau * pieces.widths * (lengths / field.scale) ** (2 * pieces.beta)
    if field.modulation:
        # A lag still feels the other wavelengths a little, so no share vanishes.
        gains = field.modulation(1 / lengths, pieces.centres)
        variances *= gains + 1e-3 * (gains.max() or 1)
    return variances / variances.sum(axis=1, keepdims=True)


def bands_semivariogram(field: Field, extent: float, dx: IntArray, dy: IntArray) -> FloatArray:
    """What the bands of a pure power law have in expectation, at flat arrays of lags."""
    p, q, _, _, beta, weight = np.array([band[:6] for band in choose_bands(field, extent)]).T
    along = np.abs(np.outer(dx, p) + np.outer(dy, q)) / np.hypot(p, q) / field.scale
    return along ** (2 * beta) @ weight / 2


@lru_cache(maxsize=4096)
def _simplest_direction(middle: float, leeway: float, largest_sum: int) -> tuple[int, int]:
    """The shortest lattice vector within ``leeway`` of an angle, by the Stern–Brocot tree."""
    if abs(middle) <= leeway:
        return 1, 0
    low, high = math.tan(abs(middle) - leeway), math.tan(abs(middle) + leeway)
    slope = _simplest_between(low, high)
    if slope.numerator + slope.denominator > largest_sum:
        steep = abs(middle) > np.pi / 4
        gentle = Fraction(math.tan(np.pi / 2 - abs(middle) if steep else abs(middle)))
        rise, run = gentle.limit_denominator(max(1, largest_sum // 2)).as_integer_ratio()
        p, q = (rise, run) if steep else (run, rise)
    else:
        q, p = slope.as_integer_ratio()
    return p, q if middle > 0 else -q


def _simplest_between(low: float, high: float) -> Fraction:
    if math.ceil(low) <= high:
        return Fraction(math.ceil(low))
    whole = math.floor(low)
    return whole + 1 / _simplest_between(1 / (high - whole), 1 / (low - whole))
