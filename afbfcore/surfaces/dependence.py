"""How H moves with the smoothing and the band. On a real cortex it moves a lot."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from afbfcore._progress import portion, pulsing
from afbfcore._shown import Tabled
from afbfcore._types import FloatArray, Progress
from afbfcore.errors import InputError
from afbfcore.surfaces.bands import halves
from afbfcore.surfaces.estimate import estimate_hurst
from afbfcore.surfaces.result import SurfaceEstimate
from afbfcore.surfaces.settings import SMOOTHING

# With less smoothing than half, the default band begins in the shape.
_FACTORS = (0.5, 1, 2, 4)


@dataclass(frozen=True, eq=False)
class Dependence(Tabled):
    """One surface, estimated at several smoothings."""

    estimates: tuple[SurfaceEstimate, ...]
    _given: int = 0
    """Which of them the others were varied from."""

    def table(self, band: tuple[int, int]) -> dict[tuple[int, int], FloatArray]:
        """H at each smoothing, for a band and for its coarse and fine half. NaN if too narrow."""
        return {
            part: np.array([_hurst_or_nan(estimate, part) for estimate in self.estimates])
            for part in (band, *halves(band))
        }

    def to_rows(self, band: tuple[int, int]) -> list[dict[str, Any]]:
        """The same as flat rows."""
        return [
            {"smoothing": smoothing, "first_mode": first, "last_mode": last, "hurst": float(hurst)}
            for (first, last), values in self.table(band).items()
            for smoothing, hurst in zip(self.smoothings, values, strict=True)
            if np.isfinite(hurst)
        ]

    @property
    def smoothings(self) -> list[float | None]:
        return [estimate.smoothing for estimate in self.estimates]


@pulsing
def vary_smoothing(estimate: SurfaceEstimate, *, progress: Progress | None = None) -> Dependence:
    """The same surface, estimated again with half, twice and four times the smoothing.

    Parameters
    ----------
    estimate
        From `estimate_hurst`. With a known reference there is no smoothing to vary.
    progress
        As for `estimate_hurst`.

    Returns
    -------
    Dependence

    Examples
    --------
    >>> from afbfcore import surfaces
    >>> mesh = surfaces.simulate_surface(*surfaces.sphere(subdivisions=3), hurst=0.5, seed=1)
    >>> dependence = vary_smoothing(surfaces.estimate_hurst(*mesh))
    >>> dependence.smoothings, list(dependence.table((50, 450)))
    ([0.015, 0.03, 0.06, 0.12], [(50, 450), (50, 150), (151, 450)])
    """
    if estimate.smoothing is None:
        return Dependence((estimate,))
    wanted = np.multiply(_FACTORS, estimate.smoothing)
    smoothings = np.unique(wanted.clip(SMOOTHING.least, SMOOTHING.most))
    estimates = [
        estimate
        if smoothing == estimate.smoothing
        else estimate_hurst(
            estimate.vertices,
            estimate._uncut_faces,
            method=estimate.method,
            band=estimate.band,
            smoothing=smoothing,
            bin_size=estimate.bin_size,
            flow_steps=estimate.flow_steps,
            progress=portion(progress, index / len(smoothings), (index + 1) / len(smoothings)),
        )
        for index, smoothing in enumerate(smoothings)
    ]
    return Dependence(tuple(estimates), estimates.index(estimate))


def _hurst_or_nan(estimate: SurfaceEstimate, band: tuple[int, int]) -> float:
    try:
        return estimate.refit(band=band).hurst
    except InputError:
        return np.nan
