"""Models and features from pictures."""

from afbfcore.estimation.variogram import empirical_variogram

__all__ = [
    "empirical_variogram",
]
