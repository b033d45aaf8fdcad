"""Labels that balance a cost per block against the length of the boundaries between them."""

from __future__ import annotations

import numpy as np

from afbfcore._progress import pulse
from afbfcore._types import FloatArray, IntArray

# Enough for a boundary to travel some twenty blocks.
_ITERATIONS = 120
# The squared norm of the discrete gradient is 8, so the product of the two steps must be 1/8.
_STEP = 8**-0.5


def smooth_labels(costs: FloatArray, boundary: float, start: IntArray) -> IntArray:
    """Minimise Σ ``costs[label, row, column]`` + ``boundary`` × the length of the boundaries.

    This is the Potts model, relaxed to shares of each label that sum to 1 and solved by Chambolle
    and Pock's primal-dual method. The relaxed problem is convex: ``start`` only saves time.
    """
    if boundary == 0:
        return costs.argmin(axis=0)
    # Every boundary has two sides, each of which pays a unit of total variation.
    pull = (_STEP * 2 / boundary * costs).astype(np.float32)
    shares = (np.arange(len(costs))[:, None, None] == start).astype(np.float32)
    ahead, down, right = shares, np.zeros_like(shares), np.zeros_like(shares)
    for _ in range(_ITERATIONS):
        pulse()
        down[:, :-1] += _STEP * (ahead[:, 1:] - ahead[:, :-1])
        right[:, :, :-1] += _STEP * (ahead[:, :, 1:] - ahead[:, :, :-1])
        length = np.sqrt(np.maximum(down**2 + right**2, 1))
        down /= length
        right /= length
        divergence = down + right
        divergence[:, 1:] -= down[:, :-1]
        divergence[:, :, 1:] -= right[:, :, :-1]
        moved = _onto_simplex(shares + _STEP * divergence - pull)
        ahead, shares = 2 * moved - shares, moved
    return shares.argmax(axis=0)


def boundary_length(labels: IntArray) -> float:
    """In blocks. A staircase counts √2 a step."""
    corner = labels[:-1, :-1]
    return float(np.hypot(corner != labels[1:, :-1], corner != labels[:-1, 1:], dtype=float).sum())


def _onto_simplex(values: FloatArray) -> FloatArray:
    """The nearest shares that are not negative and sum to 1 along the first axis (Michelot)."""
    level = (values.sum(axis=0) - 1) / len(values)
    for _ in range(len(values) - 1):
        above = (values > level).astype(np.float32)
        level = ((values * above).sum(axis=0) - 1) / above.sum(axis=0)
    return np.maximum(values - level, 0)
