"""Arithmetic on columns: directions as vectors, and rows gathered by a number."""

from __future__ import annotations

import numpy as np

from afbfcore._types import FloatArray, IntArray


def as_vectors(values: FloatArray, axial: bool) -> FloatArray:
    """One column, or for directions the cosine and the sine of the doubled angle."""
    doubled = 2 * np.radians(values)
    return np.column_stack([np.cos(doubled), np.sin(doubled)] if axial else [values])


def direction_of(vectors: FloatArray) -> FloatArray:
    return np.degrees(np.arctan2(vectors[..., 1], vectors[..., 0])) / 2


def turn(degrees: FloatArray) -> FloatArray:
    """A difference of two directions, the short way round."""
    return (degrees + 90) % 180 - 90


def numbered(*columns: np.ndarray) -> IntArray:
    """A number from 0 for each distinct combination of these columns."""
    codes = np.zeros(len(columns[0]), int)
    for column in columns:
        names, own = np.unique(column, return_inverse=True)
        codes = np.unique(codes * len(names) + own, return_inverse=True)[1]
    return codes


def means_by(codes: IntArray, values: FloatArray) -> FloatArray:
    """The mean of each column of ``values`` over the rows of each number."""
    return sums_by(codes, values) / np.bincount(codes)[:, None]


def rank_correlation(x: FloatArray, y: FloatArray) -> float:
    """Spearman's, over the pairs that are known. NaN for under three, or if either is constant.

    It is hand-written because importing scipy.stats would delay a page by half a second.
    """
    known, ranks = np.isfinite(x + y), []
    for values in x[known], y[known]:
        _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
        if len(counts) < 2 or len(values) < 3:
            return np.nan
        ranks.append((counts.cumsum() - counts / 2)[places])  # ties share their mean rank
    return float(np.corrcoef(ranks)[0, 1])


def sums_by(codes: IntArray, values: FloatArray) -> FloatArray:
    sums = np.zeros((codes.max() + 1, *values.shape[1:]))
    np.add.at(sums, codes, values)
    return sums
