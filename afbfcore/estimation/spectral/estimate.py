"""The spectral fit, from checked pixels to a model with its uncertainty."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from afbfcore._types import BoolArray, FloatArray, Progress, Spacing
from afbfcore.errors import InputError
from afbfcore.estimation.fit_result import Estimate, Start
from afbfcore.estimation.inputs import pixel_aspect
from afbfcore.estimation.spectral import directions, warnings
from afbfcore.estimation.spectral.density import BLUR, OUTER, Density
from afbfcore.estimation.spectral.empty_directions import drop_empty_steps, faintest_visible
from afbfcore.estimation.spectral.measurement import Measurement, measure
from afbfcore.estimation.spectral.periodogram import FrequencyBins
from afbfcore.estimation.spectral.posterior import Mixture, posterior
from afbfcore.estimation.spectral.scoring import HURST_BOUNDS, Solution, minimise
from afbfcore.estimation.spectral.selection import (
    Constraints,
    as_gaussian,
    most_noise,
    resume,
    select,
    unneeded_terms,
    with_late_outer_scale,
)
from afbfcore.estimation.spectral.units import Units
from afbfcore.estimation.spectral.view import view_spectrum
from afbfcore.estimation.uncertainty import Uncertainty
from afbfcore.model import Acquisition, Field
from afbfcore.model.angular import equal_edges, midpoints

if TYPE_CHECKING:
    from afbfcore.estimation.settings import Settings

# A bin that leakage makes this many times too strong says more of the window than of the texture.
_MOST_LEAKAGE = 2.0

# With fewer steps than this, a blur could stand in for the directions that they cannot follow.
_STEPS_TO_CHOOSE_TERMS = 8

# A slope needs this many rings of bins, which span about half an octave.
_FEWEST_RINGS = 3

# The Gaussian approximation and the bins' independence are a little optimistic: at every size,
# errors on simulated fields are this many times what the posterior says.
_WIDENING = 1.07

# Enough for the ends of a 95 % interval to be right to a fiftieth of its width.
_DRAWS = 2000


def estimate(
    pixels: FloatArray,
    mask: BoolArray,
    spacing: Spacing | None,
    settings: Settings,
    start: Start | None,
    progress: Progress,
) -> Estimate:
    """Fit a region. With a ``start``, keep its terms and skip the slower checks."""
    aspect = pixel_aspect(spacing)
    found = measure(pixels, mask, aspect, settings.steps, progress)
    bins = found.bins
    everything = Density(bins, found.plane.window.leakage, settings.steps, aspect)
    density = everything.within(_in_range(everything, settings.scale_range))
    units = Units(found.unit, density.lowest, aspect)
    progress(0.6)

    selected = _select(density, found, units, settings, start)
    progress(0.8)
    mode, mixture = posterior(drop_empty_steps(selected))
    final = _at_posterior_mean(mode, mixture)
    if final.model[BLUR] and not final.model[OUTER] and settings.outer_scale is None:
        final = with_late_outer_scale(final)
    progress(0.9)

    used, empty = final.problem.density.bins, final.problem.density.empty
    finest, coarsest = (float(2 * np.pi / f(used.radius)) for f in (np.max, np.min))
    if settings.scale_range:
        finest, coarsest = _as_asked((finest, coarsest), settings.scale_range, bins)
    field = units.field(final.model, empty, scale=max(round(np.sqrt(finest * coarsest)), 1))
    orientation, noise = directions.orientation(found.plane, found.power, field.scale)
    uncertainty = Uncertainty(
        _WIDENING * np.sqrt(np.diag(mixture.covariance))[: settings.steps],
        *_draws(mixture, final, units, field),
        empty,
        orientation_noise=noise * _overdispersion(final, field.scale),
        isotropy_p_value=directions.isotropy_p_value(mode),
    )
    deviations, blurred = uncertainty.hurst_deviations, bool(mode.model[BLUR])
    level = list(warnings.levelling(mode, field, deviations, coarsest))
    raised = [
        *(level or warnings.vagueness(deviations[~empty], blurred=blurred, pixels=mask.sum())),
        *warnings.gaps(found.filled),
        *found.cautions,
        *warnings.periodic(found.waves, aspect),
        *warnings.misfit(final),
        *warnings.meaningless_steps(mode),
        # Of a texture that levels off, it would only say the same again.
        *(() if start or level else warnings.range_dependence(mode)),
    ]
    return Estimate(
        field,
        units.acquisition(as_gaussian(final, density.muting(empty))),
        (finest, coarsest),
        orientation,
        tuple(raised),
        view_spectrum(bins, everything.muting(empty).predict(final.model)[0], final, units.power),
        uncertainty,
        found.waves,
        (units.field(mode.model, empty, field.scale), units.acquisition(mode.model)),
    )


def _in_range(density: Density, scale_range: tuple[float, float] | None) -> BoolArray:
    wavelengths = 2 * np.pi / density.bins.radius
    sound = density.leaked < _MOST_LEAKAGE
    finest, coarsest = scale_range or (0, np.inf)
    chosen = sound & (wavelengths >= finest * (1 - 1e-9)) & (wavelengths <= coarsest * (1 + 1e-9))
    if len(np.unique(density.bins.ring[chosen])) >= _FEWEST_RINGS:
        return chosen
    if scale_range is None or not sound.any():
        raise InputError("The region is too small or too ragged to hold a range of scales.")
    raise InputError(
        f"The scale range, {finest:g} to {coarsest:g} px, holds too few of this region's scales, "
        f"which run from {wavelengths[sound].min():.2g} to {wavelengths[sound].max():.0f} px. "
        "Widen it."
    )


def _as_asked(
    used: tuple[float, float], asked: tuple[float, float], bins: FrequencyBins
) -> tuple[float, float]:
    """The range that was asked for, where the region has scales beyond it."""
    wavelengths = 2 * np.pi / bins.radius
    return (
        asked[0] if wavelengths.min() < asked[0] else used[0],
        asked[1] if wavelengths.max() > asked[1] else used[1],
    )


def _select(
    density: Density, found: Measurement, units: Units, settings: Settings, start: Start | None
) -> Solution:
    blur = None if settings.blur is None else Acquisition(blur=settings.blur).blur
    fixed = units.terms(settings.noise, settings.grain, blur, settings.outer_scale)
    constraints = Constraints(fixed, most_noise(found.bins), settings.scale_range is None)
    if start:
        model = units.model(*start, midpoints(equal_edges(density.steps)))
        return resume(density, replace(constraints, fixed=unneeded_terms(model) | fixed), model)
    if density.steps < _STEPS_TO_CHOOSE_TERMS:
        steps = density.steps * -(-_STEPS_TO_CHOOSE_TERMS // density.steps)
        finer = Density(density.bins, found.plane.window.leakage, steps, units.aspect)
        unneeded = unneeded_terms(select(finer, constraints).model)
        constraints = replace(constraints, fixed=unneeded | fixed)
    return select(density, constraints)


def _at_posterior_mean(mode: Solution, mixture: Mixture) -> Solution:
    """The mean of β errs less than its mode. The rest is refitted to go with it."""
    steps = mode.problem.density.steps
    model = mode.model.copy()
    model[: 2 * steps] = mixture.mean
    model[:steps] = model[:steps].clip(*HURST_BOUNDS)
    return minimise(mode.problem.holding(range(steps)), model)


def _draws(
    mixture: Mixture, final: Solution, units: Units, field: Field
) -> tuple[FloatArray, FloatArray]:
    """Plausible values of β and of log τ, centred on the reported model."""
    draws = _WIDENING * (mixture.draw(_DRAWS) - mixture.mean) + final.model[: len(mixture.mean)]
    beta, log_g = np.hsplit(draws, 2)
    beta, empty = beta.clip(*HURST_BOUNDS), final.problem.density.empty
    lengths = field.scale, field.outer_scale
    log_tau = units.log_topothesy(beta, log_g, *lengths)
    if empty.any():
        # There β may be anything, and τ anything too faint to be seen.
        rng = np.random.default_rng(0)
        faint = faintest_visible(final) + np.log(np.abs(rng.standard_normal(beta.shape)))
        unseen = units.log_topothesy(final.model[: len(empty)], faint, *lengths)
        return np.where(empty, rng.random(beta.shape), beta), np.where(empty, unseen, log_tau)
    return beta, log_tau


def _overdispersion(solution: Solution, wavelength: float) -> float:
    """How many times more than a Gaussian field's the power near a wavelength scatters."""
    bins = solution.problem.density.bins
    nearness = np.exp(-2 * np.log(bins.radius * wavelength / (2 * np.pi)) ** 2)
    size = np.average(bins.weight, weights=nearness * bins.weight)
    return float(np.sqrt(1 + solution.problem.scatter * size))
