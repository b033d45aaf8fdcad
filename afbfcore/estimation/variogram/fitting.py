"""The Hurst function and the topothesy, fitted to a semi-variogram."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal

import numpy as np

from afbfcore._progress import portion
from afbfcore._shown import Tabled
from afbfcore._threads import one_blas_thread
from afbfcore._types import FloatArray, IntArray, Progress, Spacing
from afbfcore.errors import Caution, InputError
from afbfcore.estimation.inputs import (
    check_image,
    crop_to_mask,
    outliers,
    pixel_aspect,
)
from afbfcore.estimation.opening import opened
from afbfcore.estimation.variations.increments import polar, remove_trend
from afbfcore.estimation.variations.sampling import measure_scatter
from afbfcore.estimation.variogram.empirical import DEFAULT_MAX_LAG, masked_variogram
from afbfcore.estimation.variogram.lag_weights import (
    MISFITS,
    CorrelatedErrors,
    LagFunction,
    Weights,
    root_weights,
    sampled_half_disc,
    sparse_half_disc,
)
from afbfcore.estimation.variogram.snlls import HURST_BOUNDS, Problem, Solution
from afbfcore.io import ImageLike, MaskLike
from afbfcore.model import Acquisition, Field, Steps
from afbfcore.model.checks import whole_number

MOST_STEPS = 64
LONGEST_LAG = 128
# A lag needs this share of the pairs of the best one.
_LEAST_SHARE = 0.25
_PILOT_LEVELS = [1, 4]
# The fit is made again, with a new misfit, if that raises the likelihood this much per lag.
_MOST_REFITS, _WORTH_REFITTING = 2, 0.1
# The user is told of a misfit beyond chance of this size, or a plain one of that.
_POOR_FIT, _FAR_OFF = 0.03, 0.15
# A plane that makes this share of the variogram at the longest lags is seldom there by chance.
_STEEP = 0.85
# An image's variogram is not worth fitting to the last digit. An exact one is.
_IMAGE_TOLERANCE, _EXACT_TOLERANCE = 1e-4, 1e-8
# A cost this low is an exact fit.
_MET = 1e-6
# Below this side the error of β on the benchmark models nears 0.1.
_SMALL_SIDE = 128


@dataclass(frozen=True, eq=False)
class VariogramFit(Tabled):
    """A field and white noise whose semi-variogram follows a given one."""

    field: Field
    acquisition: Acquisition
    """It holds the fitted white noise, and no blur."""
    lags: IntArray = dataclasses.field(repr=False)
    """One row ``(dx, dy)`` per lag fitted, in pixels."""
    empirical: FloatArray = dataclasses.field(repr=False)
    """The given semi-variogram at each of the `lags`."""
    fitted: FloatArray = dataclasses.field(repr=False)
    """Noise included."""
    penalty: float
    """The weight that was given to the total variation of β and log τ."""
    evaluations: int
    """How many times the search computed its cost."""
    warnings: tuple[Caution, ...]

    @property
    def misfit(self) -> float:
        """The root mean square of the relative differences between the two variograms."""
        return float(np.sqrt(np.mean((self.fitted / self.empirical - 1) ** 2)))


@one_blas_thread
def fit_variogram(
    image: ImageLike,
    *,
    steps: int = 8,
    mask: MaskLike | None = None,
    spacing: float | Spacing | None = None,
    max_lag: int = DEFAULT_MAX_LAG,
    noise: bool = True,
    multigrid: bool = True,
    penalty: float | Literal["auto"] = "auto",
    weights: Weights = "correlated",
    progress: Progress | None = None,
) -> VariogramFit:
    """β and τ in equal steps, fitted to an image's semi-variogram.

    It minimises the weighted squares of noise + v(h) − empirical(h) over the lags h, with the v of
    `Field`. For each β, the noise and τ are solved for exactly: variable projection.

    Parameters
    ----------
    image, steps, mask, spacing, progress
        As for `fit`.
    max_lag
        The radius of the lags, in pixels. Those that a small region cannot hold are left out.
    noise
        Whether to fit white noise too.
    multigrid
        Whether to start from one step and double, each fit starting from the last.
    penalty
        The weight of the total variation of β and of log τ. ``"auto"`` lets the data choose it
        with correlated weights, and is none with any others.
    weights
        ``"correlated"`` weighs the lags by the inverse of their covariance. ``"uniform"`` is the
        paper's criterion, a plain sum of squares, but not its algorithm, which fits τ and β in
        turn. ``"relative"`` divides each difference by the variogram and the lag's length. A
        function of ``(dx, dy)`` gives the weight of each squared difference.

    Returns
    -------
    VariogramFit

    Examples
    --------
    >>> import afbfcore as afbf
    >>> image = afbf.simulate(afbf.Field(hurst=afbf.Steps([0.3, 0.6]), scale=8), (256, 256), seed=1)
    >>> fit_variogram(image, steps=2).field.hurst.values.round(1)
    array([0.3, 0.6])

    References
    ----------
    The paper under `fit` (Escande and Richard).
    """
    levels = _levels(steps, multigrid)
    max_lag = whole_number(max_lag, "The largest lag", least=4, most=LONGEST_LAG)
    given = opened(image, mask, spacing)
    pixels, usable = crop_to_mask(*check_image(given.pixels, given.mask))
    aspect = pixel_aspect(given.spacing)
    correlated = isinstance(weights, str) and weights == "correlated"

    report = portion(progress)
    report(0.0)
    unit, far = float(np.ptp(pixels)), tuple(outliers(pixels, usable))
    if not 1e-100 < unit < 1e100:
        raise InputError(f"The grey levels span {unit:g}, too extreme to square. Rescale them.")
    pixels = (pixels - pixels.mean()) / unit
    report(0.02)
    level = remove_trend(pixels, usable, 1)
    report(0.04)
    if not np.any((np.abs(level) >= 1e-6) & usable):
        raise InputError("The region is flat but for a slope, so it has no texture.")

    lags = (sampled_half_disc if correlated else sparse_half_disc)(max_lag, aspect)
    variogram = masked_variogram(
        pixels, usable, int(np.abs(lags).max()), portion(progress, 0.05, 0.15)
    )
    counts = variogram.count(*lags.T)
    lags = lags[(counts > _LEAST_SHARE * counts.max()) & (variogram(*lags.T) > 1e-14)]
    _check_enough(lags, steps)
    values, counts = variogram(*lags.T), variogram.count(*lags.T)
    of_level = masked_variogram(level, usable, variogram.max_lag, portion(progress, 0.15, 0.25))
    levelled = of_level(*lags.T).clip(1e-14)
    longest = np.argsort(polar(lags, aspect)[0])[-len(lags) // 4 :]
    tilt = 1 - levelled[longest].sum() / values[longest].sum()

    if correlated:
        problem = _problem(lags, aspect, levelled, "relative", noise, penalty, _IMAGE_TOLERANCE)
        # Errors stated relative to the measured values would share their noise, and pull the fit
        # low. A rough first fit gives smooth values to state them by.
        smooth = _solve(replace(problem, penalty=0.0), _PILOT_LEVELS, None).fitted
        # A plane adds a quadratic form in the lag. Part of it is the field's own, so the fit takes
        # the plane out and then leaves such a form free.
        forms = lags[:, [0, 0, 1]] * lags[:, [0, 1, 1]] / smooth[:, None]
        scatter = measure_scatter(
            level, usable, smoothed=True, progress=portion(progress, 0.25, 0.35)
        )
        covariance = scatter.covariance(lags, 1, counts, portion(progress, 0.35, 0.4))
        covariance += forms @ forms.T / np.mean(forms[longest] ** 2)
        if penalty == "auto":
            problem = replace(problem, penalty=None)
        solution, misfit = _solve_correlated(
            problem, CorrelatedErrors(covariance, smooth), levels, portion(progress, 0.4)
        )
    else:
        problem = _problem(lags, aspect, values, weights, noise, penalty, _IMAGE_TOLERANCE)
        solution = _solve(problem, levels, portion(progress, 0.4))
        misfit = 0.0

    # Long lags stray far by chance, so a plain miss counts at the short ones.
    miss = np.median(np.abs(solution.fitted / problem.values - 1)[problem.lengths <= 1])
    misfit = max(misfit, miss if miss > _FAR_OFF else 0.0)
    found = _report(solution, lags, aspect, values, unit**2)
    warnings = _warnings_about_image(misfit, tilt, correlated, int(np.count_nonzero(usable)))
    report(1.0)
    return given.remarked(replace(found, warnings=(*far, *warnings, *found.warnings)))


@one_blas_thread
def fit_semivariogram(
    semivariogram: LagFunction,
    *,
    steps: int = 8,
    max_lag: int = DEFAULT_MAX_LAG,
    noise: bool = True,
    multigrid: bool = True,
    penalty: float = 0.0,
    weights: Weights = "relative",
    progress: Progress | None = None,
) -> VariogramFit:
    """The fit of `fit_variogram`, to a semi-variogram that is given as a function.

    Parameters
    ----------
    semivariogram
        A function of ``(dx, dy)``, arrays of whole lags. Lags where it is NaN are left out.
    steps, max_lag, noise, multigrid, penalty, weights, progress
        As for `fit_variogram`. With no image there are no ``"correlated"`` weights.

    Returns
    -------
    VariogramFit

    Examples
    --------
    >>> field = Field(hurst=Steps([0.2, 0.4, 0.8, 0.5]), scale=8)
    >>> fit_semivariogram(field.semivariogram, steps=4).field.hurst.values.round(3)
    array([0.2, 0.4, 0.8, 0.5])
    """
    levels = _levels(steps, multigrid)
    if not callable(semivariogram):
        raise InputError("The semi-variogram must be a function of (dx, dy).")
    lags = sparse_half_disc(whole_number(max_lag, "The largest lag", least=4, most=LONGEST_LAG))
    values = np.broadcast_to(np.asarray(semivariogram(*lags.T), dtype=float), len(lags))
    known = ~np.isnan(values)
    lags, values = lags[known], values[known]
    if not np.all((values > 0) & (values < np.inf)):
        raise InputError("The semi-variogram must be positive and finite at every lag.")
    _check_enough(lags, steps)
    unit = float(values.mean())
    problem = _problem(lags, 1.0, values / unit, weights, noise, penalty, _EXACT_TOLERANCE)
    solution = _solve(problem, levels, progress)
    # An exact variogram can be met exactly. If it was not, that was a local minimum.
    if solution.cost > _MET:
        solution = problem.second_opinion(solution)
    portion(progress)(1.0)
    return _report(solution, lags, 1.0, problem.values, unit)


def _levels(steps: int, multigrid: bool) -> list[int]:
    """The numbers of steps to fit in turn."""
    levels = [whole_number(steps, "The number of steps", least=1, most=MOST_STEPS)]
    while multigrid and levels[0] > 1:
        levels.insert(0, (levels[0] + 1) // 2)
    return levels


def _check_enough(lags: IntArray, steps: int) -> None:
    if len(lags) <= 2 * steps + 1:
        raise InputError(
            f"{len(lags)} usable lags are too few for {steps} steps. "
            "Use fewer steps, a larger region or a larger `max_lag`."
        )


def _scale(lengths: FloatArray) -> float:
    """The middle of the range of lengths, where τ and β are least correlated."""
    return round(float(np.sqrt(lengths.min() * lengths.max())), 1)


def _problem(
    lags: IntArray,
    aspect: float,
    values: FloatArray,
    weights: Weights,
    noise: bool,
    penalty: float | str,
    tolerance: float,
) -> Problem:
    if penalty == "auto":
        penalty = 0.0
    if not isinstance(penalty, Real) or not 0 <= float(penalty) < np.inf:
        raise InputError(f'The penalty must be "auto" or a number from 0 up, not {penalty!r}.')
    lengths, angles = polar(lags, aspect)
    whiten = root_weights(weights, lags, lengths, values)
    relative_lengths = lengths / _scale(lengths)
    return Problem(relative_lengths, angles, values, whiten, bool(noise), float(penalty), tolerance)


def _solve(problem: Problem, levels: list[int], progress: Progress | None) -> Solution:
    solution = problem.start()
    for index, steps in enumerate(levels):
        portion(progress)(sum(levels[:index]) / sum(levels))
        solution = problem.refine(solution, steps)
    return solution


def _solve_correlated(
    problem: Problem, errors: CorrelatedErrors, levels: list[int], progress: Progress | None
) -> tuple[Solution, float]:
    """Generalised least squares, fitted again where the model misses by more than chance."""
    misfit, attempts = MISFITS[0], _MOST_REFITS + 1
    for attempt in range(attempts):
        problem = replace(problem, whiten=errors.whitening(misfit))
        report = portion(progress, attempt / attempts, (attempt + 1) / attempts)
        solution = _solve(problem, levels, report)
        report(1.0)
        if attempt == 0:
            solution = problem.second_opinion(solution)
        costs = errors.costs(solution.fitted - problem.values)
        assumed, misfit = misfit, min(costs, key=costs.__getitem__)
        if costs[assumed] - costs[misfit] < _WORTH_REFITTING:
            break
    return solution, misfit


def _report(
    solution: Solution, lags: IntArray, aspect: float, values: FloatArray, unit: float
) -> VariogramFit:
    """The solution in the image's own grey levels."""
    # A field cannot be zero everywhere, so pure noise keeps a trace of one.
    trace = 0.0 if solution.topothesy.any() else 1e-12 * solution.noise
    topothesy = Steps((solution.topothesy + trace) * unit)
    return VariogramFit(
        field=Field(Steps(solution.hurst), topothesy, scale=_scale(polar(lags, aspect)[0])),
        acquisition=Acquisition(noise=solution.noise * unit),
        lags=lags,
        empirical=values * unit,
        fitted=solution.fitted * unit,
        penalty=solution.penalty,
        evaluations=solution.evaluations,
        warnings=tuple(_warnings(solution)),
    )


def _warnings_about_image(
    misfit: float, tilt: float, levelled: bool, pixels: int
) -> Iterator[Caution]:
    if misfit >= _POOR_FIT:
        yield Caution(
            f"The model misses the variogram by about {misfit:.0%}. Blur, a pattern or a texture "
            "that levels off can do that; the spectral fit allows for them.",
            "poor-fit",
        )
    if tilt > _STEEP:
        fate = "The fit leaves it out." if levelled else "With these weights it inflates β."
        yield Caution(f"A slope in brightness makes most of the variogram. {fate}", "slope")
    if pixels < _SMALL_SIDE**2:
        text = "The region is small for a variogram fit: β may be off by 0.1 or more."
        yield Caution(text, "small-region")


def _warnings(solution: Solution) -> Iterator[Caution]:
    steps, empty = len(solution.hurst), solution.topothesy == 0
    low, high = HURST_BOUNDS
    bounded = ~empty & ((solution.hurst < low + 0.005) | (solution.hurst > high - 0.005))
    if solution.noise > 0.9 * np.median(solution.fitted):
        yield Caution("The region is mostly white noise, so β is barely determined.", "noise")
    if bounded.any():
        yield Caution(
            f"β ran to its bound in {bounded.sum()} of {steps} steps: there it is not a finding.",
            "at-bound",
        )
    if empty.any():
        yield Caution(
            f"τ is zero in {empty.sum()} of {steps} steps, so β means nothing there.", "empty-steps"
        )
    if not solution.converged:
        yield Caution("The search stopped before it had settled.", "not-converged")
