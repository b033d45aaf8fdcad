"""The warnings of the spectral fit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from afbfcore._types import BoolArray, FloatArray
from afbfcore.errors import Caution
from afbfcore.estimation.spectral.density import OUTER
from afbfcore.estimation.spectral.peaks import Wave
from afbfcore.estimation.spectral.scoring import HURST_BOUNDS, Solution
from afbfcore.estimation.spectral.selection import mostly_noise, restrict
from afbfcore.model import Field
from afbfcore.model.angular import wrap

# β is "not determined" when its standard deviation exceeds this: an interval of about ±0.15.
_VAGUE = 0.075

# With this standard deviation, little more is known of β than that it lies between 0 and 1.
_UNKNOWN = 0.21

# Under this side, in pixels, the intervals of a fit with a blur are too narrow.
_SMALL_WHEN_BLURRED = 160

# Up to this share of small holes, filling them in leaves the fit sound.
_MANY_HOLES = 0.3

# An outer scale matters when the waves that it flattens span this factor of those used.
_FLAT_SPAN = 2.5

# Most scanners leave a trace of a pattern. With less than this share of its octave, none is seen.
_VISIBLE_PATTERN = 0.02

# β is at its bound within this distance of it.
_NEAR_BOUND = 0.015

# The mean of β may move this much, or this many standard deviations, with the scale range.
_RANGE_SHIFT, _RANGE_DEVIATIONS = 0.1, 3.6

# Real tissue scatters by about 0.1 in log power. Beyond this the model is the wrong one.
_POOR_FIT = 0.35

# One of so many directions is missed when its log power exceeds the model's by this, beyond chance.
# No bin counts for more than a few values, so that the finest scales do not decide alone.
_SECTORS, _MISSED, _MOST_VALUES = 48, 0.2, 10


def periodic(waves: tuple[Wave, ...], aspect: float) -> Iterator[Caution]:
    if seen := [wave for wave in waves if wave.share > _VISIBLE_PATTERN]:
        wx, wy, *_ = max(seen, key=lambda wave: wave.variance)
        period = 2 * np.pi / np.hypot(wx, wy / aspect)
        lines = round(float(np.degrees(wrap(np.arctan2(wy / aspect, wx) + np.pi / 2))))
        yield Caution(
            f"The region holds a periodic pattern: lines at {lines}°, every {period:.1f} px. "
            "It is left out of the fit, so β and τ describe the texture beneath it. If it comes "
            "from the scanner or from compression, try another scan.",
            "periodic",
        )


def levelling(
    solution: Solution, field: Field, deviations: FloatArray, coarsest: float
) -> Iterator[Caution]:
    if mostly_noise(solution):
        yield Caution(
            "The texture levels off at once, as noise or blurred noise does, so β is not "
            "determined. Try a larger region, or a scan with finer pixels and less noise.",
            "levels-off",
        )
    elif (
        solution.model[OUTER]
        and field.outer_scale
        and 2 * np.pi * field.outer_scale * _FLAT_SPAN < coarsest
    ):
        vague = deviations.mean() > _VAGUE or _at_bound(solution).mean() > 0.25
        yield Caution(
            f"The texture levels off beyond about {field.outer_scale:.2g} px (its outer scale), so "
            + (
                "β is not determined: do not report it. The resynthesis still holds. "
                if vague
                else "β is determined by the finest scales alone. "
            )
            + "A scan with finer pixels would tell more.",
            "levels-off",
        )


def vagueness(deviations: FloatArray, *, blurred: bool, pixels: int) -> Iterator[Caution]:
    if deviations.mean() > _UNKNOWN:
        yield Caution(
            "The region holds too few scales to say much of β: its intervals span most of what is "
            "possible. Try a larger region, or a wider scale range.",
            "vague",
        )
    elif blurred and pixels < _SMALL_WHEN_BLURRED**2:
        yield Caution(
            "The region is small for a blurred picture: blur and β are hard to tell apart, so β "
            "may be off by more than its intervals say. Try a larger region.",
            "vague",
        )


def gaps(share: float) -> Iterator[Caution]:
    if share > _MANY_HOLES:
        yield Caution(
            f"{share:.0%} of the region is small holes, which had to be filled in, so β may be off "
            "by more than its intervals say. Try a scale range that starts above the holes' size.",
            "holes",
        )


def meaningless_steps(solution: Solution) -> Iterator[Caution]:
    empty = solution.problem.density.empty
    if empty.any():
        yield Caution(
            f"No texture was found in {empty.sum()} of {len(empty)} steps: τ is zero there, and "
            "β means nothing. A larger region may reveal a faint one.",
            "empty-steps",
        )
    stuck = _at_bound(solution)
    if stuck.any():
        smooth = solution.model[: len(stuck)][stuck].mean() > 0.5
        yield Caution(
            f"β is at its {'upper' if smooth else 'lower'} bound in {stuck.sum()} of {len(stuck)} "
            f"directions: the texture may be {'smoother' if smooth else 'rougher'} there than the "
            "model allows. Read those values as limits, not as findings, and try another scale "
            "range.",
            "at-bound",
        )


def misfit(solution: Solution) -> Iterator[Caution]:
    if (scatter := solution.problem.scatter) > _POOR_FIT**2:
        yield Caution(
            f"The model misses the spectrum by about {np.expm1(scatter**0.5):.0%}, "
            "beyond chance. See the residual map, and try more steps, another scale range or a "
            "more uniform region.",
            "poor-fit",
        )
    elif (angle := _missed_direction(solution)) is not None:
        yield Caution(
            f"The texture changes sharply within the step at {round(float(np.degrees(angle)))}°, "
            "which one value cannot follow, so β there and the Hurst index may be wrong. "
            "Try more steps.",
            "poor-fit",
        )


def range_dependence(solution: Solution) -> Iterator[Caution]:
    """Refit without the finest, then the coarsest, third of the scales (Hausman's test)."""
    logs = np.log(solution.problem.density.bins.radius)
    third = np.ptp(logs) / 3
    whole, variance = _mean_hurst(solution)
    parts = {"finest": logs < logs.max() - third, "coarsest": logs > logs.min() + third}
    for name, chosen in parts.items():
        part, part_variance = _mean_hurst(restrict(solution, chosen))
        allowed = _RANGE_DEVIATIONS * np.sqrt(max(part_variance - variance, part_variance / 4))
        if abs(part - whole) > max(_RANGE_SHIFT, allowed):
            yield Caution(
                f"The result depends on the scale range: β averages {whole:.2f}, but {part:.2f} "
                f"without the {name} scales. Set the scale range by hand, and compare only fits "
                "that share it.",
                "scale-range",
            )
            return


def _missed_direction(solution: Solution) -> float | None:
    """A direction whose bins all stand far above the model, as at the edge of a ridge."""
    bins = solution.problem.density.bins
    bins, ratios = bins[bins.weight > 2], solution.ratios[bins.weight > 2]
    if not len(bins):
        return None
    sector = ((bins.angle / np.pi + 0.5) * _SECTORS).astype(int) % _SECTORS
    weights = np.minimum(bins.weight, _MOST_VALUES)
    counts = np.maximum(np.bincount(sector, weights), 1)
    excess = np.bincount(sector, weights * np.log(ratios)) / counts - 4 / np.sqrt(counts)
    worst = int(excess.argmax())
    return (worst + 0.5) * np.pi / _SECTORS - np.pi / 2 if excess[worst] > _MISSED else None


def _at_bound(solution: Solution) -> BoolArray:
    beta = solution.model[: solution.problem.density.steps]
    near = np.minimum(beta - HURST_BOUNDS[0], HURST_BOUNDS[1] - beta) < _NEAR_BOUND
    return near & ~solution.problem.density.empty


def _mean_hurst(solution: Solution) -> tuple[float, float]:
    """The mean of β over the steps, and its variance."""
    steps, curvature = solution.problem.density.steps, solution.curvature()
    units = np.sqrt(np.diag(curvature)) + 1e-100
    curvature = curvature / np.outer(units, units) + 1e-10 * np.eye(len(units))
    mean = (np.arange(len(units)) < steps) / steps / units
    return float(solution.model[:steps].mean()), float(mean @ np.linalg.solve(curvature, mean))
