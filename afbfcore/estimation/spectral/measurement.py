"""All that the spectral fit takes from the pixels."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from afbfcore._types import BoolArray, FloatArray, Progress
from afbfcore.errors import Caution, InputError
from afbfcore.estimation.spectral import holes
from afbfcore.estimation.spectral.peaks import Wave, find_peaks
from afbfcore.estimation.spectral.periodogram import FrequencyBins, Plane
from afbfcore.estimation.spectral.window import make_window

# Pixels more oblong than this hold almost no scale in both directions.
_MOST_ASPECT = 10

# With fewer frequencies than this there is no spectrum to fit.
_FEWEST_FREQUENCIES = 24


@dataclass(frozen=True, eq=False)
class Measurement:
    plane: Plane
    power: FloatArray
    """The periodogram, up to a factor."""
    bins: FrequencyBins
    """Without the periodic waves, and with powers near 1 whatever the grey scale."""
    unit: float
    """The bins' unit of power, in grey levels squared."""
    waves: tuple[Wave, ...]
    filled: float
    """The share of the region that was small holes."""
    cautions: tuple[Caution, ...] = ()
    """Of the traces of processing that were found."""


def measure(
    pixels: FloatArray, mask: BoolArray, aspect: float, steps: int, progress: Progress
) -> Measurement:
    if not 1 / _MOST_ASPECT <= aspect <= _MOST_ASPECT:
        raise InputError(
            f"One side of a pixel is {max(aspect, 1 / aspect):.0f} times the other, and the fit "
            f"takes at most {_MOST_ASPECT}. Check the spacing, or bin the finer side."
        )
    gaps = holes.small_holes(mask)
    plane = Plane(make_window(mask | gaps, aspect), steps, aspect)
    if plane.usable.sum() < _FEWEST_FREQUENCIES:
        raise InputError("The region is too small or too thin to hold a range of scales.")
    progress(0.2)
    contrast = float(pixels.std(where=mask))
    power = plane.periodogram(holes.fill(pixels / contrast, mask, gaps))
    progress(0.3)

    highest = plane.highest_frequency(power)
    waves, spoiled = find_peaks(plane, power, highest)
    usable = plane.usable & ~spoiled & (plane.radius < highest)
    if usable.sum() < _FEWEST_FREQUENCIES:
        usable = plane.usable  # It is all pattern, and the fit's warnings will say so.
    progress(0.4)
    bins = holes.calibrate(plane.pool(power, usable), plane, usable, mask, gaps)
    typical = float(np.exp(np.average(np.log(bins.power), weights=bins.weight)))
    return Measurement(
        plane,
        power,
        replace(bins, power=bins.power / typical),
        typical * contrast**2,
        tuple(wave._replace(variance=wave.variance * contrast**2) for wave in waves),
        float(gaps.sum() / (gaps | mask).sum()),
    )
