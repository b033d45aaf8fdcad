"""The usual measures of a region's grey levels, which reviewers ask to see beside ours."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from afbfcore._types import BoolArray, FloatArray
from afbfcore.quantities import BINNED_PERCENTILES, GREY_BINS

_ANGLES = np.radians([0, 45, 90, 135])


class GreyLevels(NamedTuple):
    """First-order statistics, then those of the co-occurrence matrix. NaN where undefined."""

    sd: float
    skewness: float
    kurtosis: float
    entropy: float
    contrast: float
    correlation: float
    homogeneity: float


def grey_levels(pixels: FloatArray, used: BoolArray) -> GreyLevels:
    """Of the pixels that are ``used``, binned as `quantities.BINNING` says."""
    from skimage.measure import shannon_entropy

    bins = binned(pixels, used)
    entropy = float(shannon_entropy(bins[used]))
    return GreyLevels(*_moments(pixels[used]), entropy, *co_occurrence(bins, GREY_BINS))


def binned(pixels: FloatArray, used: BoolArray) -> NDArray[np.uint8]:
    """Each pixel's bin, from 0. One that is not used gets the bin after the last.

    A fixed number of bins suits grey levels of any unit, and percentiles keep a few specks from
    squeezing the tissue into one of them.
    """
    values = pixels[used].astype(float)
    low, high = np.percentile(values, BINNED_PERCENTILES)
    if low == high:
        low, high = values.min(), values.max()
    bins = np.full(pixels.shape, GREY_BINS, np.uint8)
    # Whole grey levels lie on the edges of bins, and a change of unit must not tip them over.
    places = (values - low) / ((high - low) or 1) * GREY_BINS + 1e-9
    bins[used] = places.clip(0, GREY_BINS - 1)
    return bins


def co_occurrence(bins: NDArray[np.uint8], levels: int) -> tuple[float, float, float]:
    """Contrast, correlation and homogeneity. Pixels of the value ``levels`` are in no pair."""
    from skimage.feature import graycomatrix, graycoprops

    pairs = graycomatrix(bins, [1], _ANGLES, levels + 1, symmetric=True)[:levels, :levels]
    pairs = pairs[..., pairs.any(axis=(0, 1, 2))]
    contrast, correlation, homogeneity = (
        float(graycoprops(pairs, name).mean()) if pairs.size else math.nan
        for name in ("contrast", "correlation", "homogeneity")
    )
    return contrast, correlation, homogeneity


def _moments(values: FloatArray) -> tuple[float, float, float]:
    if not np.ptp(values):
        return 0.0, math.nan, math.nan
    scores = values - values.mean(dtype=float)
    largest = np.abs(scores).max()  # so that no power overflows, whatever the unit
    scores /= largest
    squares = scores**2
    variance = squares.mean()
    skewness, kurtosis = (
        (squares * scores).mean() / variance**1.5,
        (squares**2).mean() / variance**2,
    )
    return float(largest * np.sqrt(variance)), float(skewness), float(kurtosis - 3)
