"""An angular function as a few handles that can be moved, and changes from one kind to another."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._types import FloatArray, IntArray
from afbfcore.errors import InputError
from afbfcore.model.angular import (
    SAME_ANGLE,
    AngularFunction,
    Fourier,
    Ridges,
    SmoothSteps,
    Steps,
    common_edges,
    equal_edges,
    midpoints,
    wrap,
)
from afbfcore.model.checks import whole_number

Bounds = tuple[float, float]

MOST_STEPS = 128  # more cannot be told apart on a screen
MOST_TERMS = 16  # of a Fourier series, or ridges
_HANDLES_OF_A_CALLABLE = 32
_SAMPLES_PER_STEP = 64
_RIDGE_SHARE = 0.3  # of the room that each new ridge has


def handles(function: AngularFunction) -> Steps:
    """The arcs on which the function can be raised or lowered, with its value on each."""
    if isinstance(function, Steps | SmoothSteps):
        return Steps(function.values, function.edges)
    if isinstance(function, Fourier):
        edges = equal_edges(2 * function.cosines.size + 1)
    elif isinstance(function, Ridges):
        cuts = np.sort(wrap(function._cuts() + SAME_ANGLE) - SAME_ANGLE)
        cuts = cuts[np.diff(cuts, prepend=-np.inf) > SAME_ANGLE] if cuts.size else np.zeros(1)
        edges = np.append(cuts, cuts[0] + np.pi)
    else:
        edges = equal_edges(_HANDLES_OF_A_CALLABLE)
    return Steps(function(midpoints(edges)), edges)


def with_values(function: AngularFunction, values: ArrayLike, bounds: Bounds) -> AngularFunction:
    """The function after its handles have moved to ``values``. A callable becomes steps.

    A Fourier series that would swing out of ``bounds`` between its handles is flattened to fit.
    """
    before, values = handles(function), np.asarray(values, dtype=float)
    if isinstance(function, Steps | SmoothSteps):
        return replace(function, values=values)
    if isinstance(function, Fourier):
        series = _series(before.centres, values, function.cosines.size)
        # A handle that is itself out of bounds is the user's mistake, for the field to name.
        return _within(series, bounds) if _holds(bounds, values) else series
    if isinstance(function, Ridges):
        levels = np.append(function.values, function.base)
        moved = values != before.values
        levels[_ridge_at(function, before.centres)[moved]] = values[moved]
        return replace(function, values=levels[:-1], base=levels[-1])
    return Steps(values, before.edges)


def with_edge(function: AngularFunction, index: int, angle: float) -> AngularFunction:
    """The function after the left edge of handle ``index`` has moved to ``angle``."""
    edges = handles(function).edges[:-1].copy()
    around = np.concatenate([edges[-1:] - np.pi, edges, edges[:1] + np.pi])
    low, old, high = around[index : index + 3]
    edges[index] = angle = float(wrap(angle, low))
    if not low + SAME_ANGLE < angle < high - SAME_ANGLE:
        first, last = np.degrees(wrap([low, high]))
        raise InputError(f"That edge must stay between its neighbours, {first:g}° and {last:g}°.")
    if isinstance(function, Ridges):
        ends = function._cuts().reshape(2, -1)
        ends = ends + (angle - old) * (np.abs(wrap(ends - old)) < 2 * SAME_ANGLE)
        return replace(function, centres=wrap(ends.mean(axis=0)), widths=ends[1] - ends[0])
    if isinstance(function, Steps | SmoothSteps):
        return replace(function, edges=edges)
    raise InputError("Only steps and ridges have edges that move.")


def count(function: AngularFunction) -> int:
    """How many steps, ridges or Fourier terms it has."""
    if isinstance(function, Fourier):
        return function.cosines.size
    return function.centres.size if isinstance(function, Ridges) else handles(function).values.size


def converted(
    function: AngularFunction, kind: type, number: int, bounds: Bounds
) -> AngularFunction:
    """A like function of that ``kind``, with ``number`` steps, ridges or terms."""
    if kind in (Steps, SmoothSteps):
        edges = equal_edges(whole_number(number, "The number of steps", least=1, most=MOST_STEPS))
        if isinstance(function, Steps | SmoothSteps) and number > 1:
            own = function.edges
            edges = own if number == function.values.size else edges - edges[0] + own[0]
        values = _means(function, edges)
        if isinstance(function, SmoothSteps) and number == function.values.size:
            values = function.values
        if isinstance(function, SmoothSteps) and kind is SmoothSteps:
            return SmoothSteps(values, edges, transition=function.transition)
        return kind(values, edges)
    name = "The number of ridges" if kind is Ridges else "The number of Fourier terms"
    number = whole_number(number, name, least=1, most=MOST_TERMS)
    theta = midpoints(equal_edges(_SAMPLES_PER_STEP * MOST_TERMS))
    samples = function(theta)
    if kind is Fourier:
        return _within(_series(theta, samples, number), bounds)
    peak = theta[samples == samples.max()]
    centres = wrap(peak[peak.size // 2] + np.pi * np.arange(number) / number)
    return Ridges(centres, _RIDGE_SHARE * np.pi / number, function(centres), base=samples.min())


def outline(*functions: AngularFunction) -> FloatArray:
    """Directions from −π/2 to π/2 at which to draw these, with both sides of each jump."""
    edges = common_edges(*functions)
    sides = np.concatenate([edges[:-1] + 1e-6, edges[1:] - 1e-6])
    return np.sort(np.concatenate([sides, midpoints(equal_edges(90))]))


def _means(function: AngularFunction, edges: FloatArray) -> FloatArray:
    shares = (np.arange(_SAMPLES_PER_STEP) + 0.5) / _SAMPLES_PER_STEP
    samples = function(edges[:-1, None] + np.diff(edges)[:, None] * shares)
    # Rounding must not disturb a step that was only cut in two.
    return np.clip(samples.mean(axis=1), samples.min(axis=1), samples.max(axis=1))


def _series(theta: FloatArray, values: FloatArray, terms: int) -> Fourier:
    """The least-squares series through values at equally spaced directions."""
    waves = np.exp(2j * np.outer(np.arange(1, terms + 1), theta))
    coefficients = 2 * waves @ values / values.size
    return Fourier(values.mean(), coefficients.real, coefficients.imag)


def _holds(bounds: Bounds, values: FloatArray) -> bool:
    return bool(bounds[0] - 1e-9 <= values.min() and values.max() <= bounds[1] + 1e-9)


def _within(series: Fourier, bounds: Bounds) -> Fourier:
    swing = series(midpoints(equal_edges(4096))) - series.mean
    if _holds((bounds[0] + 2e-9, bounds[1]), series.mean + swing) or not swing.any():
        return series
    room = min((bounds[0] - series.mean) / swing.min(), (bounds[1] - series.mean) / swing.max())
    gain = 0.999 * max(room, 0)  # the extremes fall between the samples
    return Fourier(series.mean, gain * series.cosines, gain * series.sines)


def _ridge_at(ridges: Ridges, theta: FloatArray) -> IntArray:
    """Which ridge shows in each direction; −1 for the base."""
    numbered = replace(ridges, values=np.arange(ridges.centres.size, dtype=float), base=-1)
    return numbered(theta).astype(int)
