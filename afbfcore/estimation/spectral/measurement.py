"""All that the spectral fit takes from the pixels."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from afbfcore._types import BoolArray, FloatArray, Progress
from afbfcore.errors import Caution, InputError
from afbfcore.estimation import diagnostics
from afbfcore.estimation.spectral import holes, processing
from afbfcore.estimation.spectral.peaks import Wave, find_peaks
from afbfcore.estimation.spectral.periodogram import FrequencyBins, Plane
from afbfcore.estimation.spectral.window import make_window

# Pixels more oblong than this hold almost no scale in both directions.
_MOST_ASPECT = 10

# With fewer frequencies than this there is no spectrum to fit.
_FEWEST_FREQUENCIES = 24

# A frequency with less weight than this is left out.
_NO_TRUST = 0.01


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
    """Of uneven contrast, and of the traces of processing that were found."""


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
    pixels = holes.fill(pixels / contrast, mask, gaps)
    cleaned = processing.clean(pixels, mask | gaps, plane.window.taper)
    power = plane.periodogram(cleaned.pixels)
    progress(0.3)

    highest = plane.highest_frequency(power)
    # A pattern along the rows or columns went with the bands, but it is to be named and redrawn.
    uncleaned = power if cleaned.pixels is pixels else plane.periodogram(pixels)
    waves, spoiled = find_peaks(plane, uncleaned, highest)
    trust = cleaned.trust(plane)
    usable = plane.usable & ~spoiled & (plane.radius < highest) & (trust > _NO_TRUST)
    if usable.sum() < _FEWEST_FREQUENCIES:
        # It is all pattern, and the fit's warnings will say so.
        usable, trust = plane.usable, 1.0
    progress(0.4)
    bins = holes.calibrate(plane.pool(power, usable, trust), plane, usable, mask, gaps)
    bins = cleaned.restore(bins, plane)
    typical = float(np.exp(np.average(np.log(bins.power), weights=bins.weight)))
    return Measurement(
        plane,
        power,
        replace(bins, power=bins.power / typical),
        typical * contrast**2,
        tuple(wave._replace(variance=wave.variance * contrast**2) for wave in waves),
        float(gaps.sum() / (gaps | mask).sum()),
        (
            *diagnostics.unevenness(cleaned.to_judge(pixels), mask),
            *cleaned.cautions(plane, uncleaned, power, spoiled),
        ),
    )
