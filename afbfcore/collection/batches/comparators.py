"""The usual measures of a region's grey levels, which reviewers ask to see beside ours."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from afbfcore._types import BoolArray, FloatArray
from afbfcore.quantities import BINNED_DEVIATIONS, GREY_BINS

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
    """Of the pixels that are ``used``, binned as `quantities.BINNING` says.

    Bins that follow the region's own spread suit grey levels of any depth and unit.
    """
    from skimage.measure import shannon_entropy

    values = pixels[used].astype(float)
    if not np.ptp(values):
        return GreyLevels(0.0, math.nan, math.nan, 0.0, 0.0, math.nan, 1.0)
    values -= values.mean()
    largest = np.abs(values).max()  # so that no square overflows or vanishes
    sd = float(largest * (values / largest).std())
    scores = values / sd
    squares = scores**2
    skewness, kurtosis = float((squares * scores).mean()), float((squares**2).mean()) - 3
    bins = np.full(pixels.shape, GREY_BINS, np.uint8)
    bins[used] = ((scores / BINNED_DEVIATIONS + 1) / 2 * GREY_BINS).clip(0, GREY_BINS - 1)
    entropy = float(shannon_entropy(bins[used]))
    return GreyLevels(sd, skewness, kurtosis, entropy, *co_occurrence(bins, GREY_BINS))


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
