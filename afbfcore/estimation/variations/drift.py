"""How much more the variations differ across a region than chance would have them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from afbfcore._types import BoolArray, FloatArray, IntArray, Progress
from afbfcore.estimation.variations.increments import STAR, difference_strips
from afbfcore.estimation.variations.sampling import Scatter

# A region's quarters are compared at these multiples of the shortest lags, where each quarter
# holds this many differences.
_DRIFT_MULTIPLES = (1, 2, 4)
_LEAST_IN_QUARTER = 16
# This share of each variance stands for what the covariance gets wrong, as at the quarters' edges.
_SLACK = 0.01


def with_drift(
    scatter: Scatter,
    pixels: FloatArray,
    mask: BoolArray,
    order: int,
    shortest: float,
    progress: Progress,
) -> Scatter:
    """Allow for a texture that changes from place to place, as nearly every real one does.

    Fine lags are measured so precisely that they show a drift of focus or of fibres within one
    region, where H itself would not. Their dispersion between the quarters is Pearson's χ² per
    degree of freedom, as in quasi-likelihood. Contrast alone does not count: it moves no figure.
    """
    step, holed = max(int(shortest), 1), None if mask.all() else mask
    lags = np.vstack([STAR * step * multiple for multiple in _DRIFT_MULTIPLES])
    middle = [_median_place(mask.sum(axis=axis, dtype=np.int32)) for axis in (1, 0)]
    sums, counts = np.zeros((2, len(lags), 4))
    for index, lag in enumerate(lags):
        progress(index / len(lags))
        row, column = np.maximum(middle - order * np.abs(lag[::-1]) // 2, 0).tolist()
        for half, rows in enumerate((slice(row), slice(row, None))):
            for steps, usable in difference_strips(pixels, holed, lag, order, rows):
                for quarter, side in enumerate((np.s_[:, :column], np.s_[:, column:]), 2 * half):
                    part = steps[side]
                    sums[index, quarter] += np.vecdot(part, part).sum()
                    counts[index, quarter] += (
                        part.size if usable is None else np.count_nonzero(usable[side])
                    )

    quarters = counts.max(axis=0) >= counts.max() / 4
    kept = ((counts >= _LEAST_IN_QUARTER) & (sums > 0))[:, quarters].all(axis=1)
    if quarters.sum() < 2 or kept.sum() < 2:
        return scatter
    sums, counts = sums[kept][:, quarters], counts[kept][:, quarters]
    covariance = scatter.covariance(lags[kept], order, counts.sum(axis=1))
    covariance += _SLACK * np.diag(np.diag(covariance))
    contrasts = np.diff(np.eye(len(sums)), axis=0)
    logs, shares = contrasts @ np.log(sums / counts), counts.sum(axis=0) / counts.sum()
    logs -= (logs @ shares)[:, None]
    squares = logs * np.linalg.solve(contrasts @ covariance @ contrasts.T, logs)
    dispersion = squares.mean(axis=0) @ shares / (len(shares) - 1)
    return replace(scatter, drift=max(float(dispersion), 1.0))


def _median_place(counts: IntArray) -> int:
    return int(np.searchsorted(np.cumsum(counts), counts.sum() / 2, side="right"))
