"""The differences between two fits, with their intervals."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._shown import Tabled
from afbfcore._threads import one_blas_thread
from afbfcore._types import FloatArray
from afbfcore.errors import Caution, InputError
from afbfcore.estimation.analysis import Analysis
from afbfcore.estimation.fit_result import FitResult
from afbfcore.estimation.grain.comparison import GrainComparison, compare_grains, unlike
from afbfcore.estimation.uncertainty import (
    Difference,
    angle_half_width,
    central_interval,
    interval_around,
)
from afbfcore.model import Field, Steps
from afbfcore.model.angular import common_edges, midpoints, wrap
from afbfcore.model.checks import positive_number
from afbfcore.quantities import OF_BETA, OF_FIT, OF_GRAIN

_LEVEL = 0.95

# Real textures are no exact power laws, so ranges whose ends differ by more than this factor
# may give different values for one texture.
_LIKE_RANGES = 2.5


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Tabled):
    """Two fits compared: the second less the first. Lengths are in the first's pixels."""

    first: Field
    second: Field
    """Mirrored if that was asked for. Both fields state τ at `scale`."""
    scale: float
    """The length at which both τ are stated."""
    hurst: Steps
    """The difference in β, by direction."""
    log_topothesy: Steps
    """The log of the ratio of the two τ. It means something only if the grey scales agree."""
    mean_hurst: Difference
    """The difference in mean β, with its interval."""
    hurst_index: Difference
    """The difference in the least β."""
    hurst_range: Difference
    """The difference in the greatest β less the least."""
    orientation: Difference
    """The shorter turn from the first to the second, in radians."""
    p_value: float | None
    """How often two pictures with one Hurst function would differ this much, at most."""
    warnings: tuple[Caution, ...]
    _draws: FloatArray | None = None
    grain: GrainComparison | None = None
    """How two sheets differ, if both were given as an `Analysis` and both level off."""

    @property
    def has_intervals(self) -> bool:
        """Whether both fits have intervals, which the variogram method does not give."""
        return self._draws is not None

    def hurst_interval(
        self, theta: ArrayLike, *, level: float = _LEVEL
    ) -> tuple[FloatArray, FloatArray]:
        """The low and the high end for the difference in β, in each direction on its own."""
        return self._interval(0, theta, level)

    def log_topothesy_interval(
        self, theta: ArrayLike, *, level: float = _LEVEL
    ) -> tuple[FloatArray, FloatArray]:
        """The low and the high end for `log_topothesy`, in each direction on its own."""
        return self._interval(1, theta, level)

    def _interval(
        self, function: int, theta: ArrayLike, level: float
    ) -> tuple[FloatArray, FloatArray]:
        if self._draws is None:
            raise InputError('Intervals need both fits to be made with method="spectral".')
        low, high = central_interval(self._draws[function], level)
        return Steps(low, self.hurst.edges)(theta), Steps(high, self.hurst.edges)(theta)


@one_blas_thread
def compare_fits(
    first: FitResult | Analysis,
    second: FitResult | Analysis,
    *,
    mirror: bool = False,
    scale: float | None = None,
) -> Comparison:
    """The differences between the fits of two regions that do not overlap.

    Parameters
    ----------
    first, second
        Their numbers of steps may differ. If both know their spacing, so may their pixels.
        Give two results of `analyze` to have the ``grain`` of two sheets compared as well.
    mirror
        Whether to flip the second from left to right, as for a left and a right breast.
    scale
        The length at which to restate both τ. By default it lies between the fits' own scales.

    Returns
    -------
    Comparison
        The second less the first, with intervals if both fits have them.

    Examples
    --------
    >>> import afbfcore as afbf
    >>> rough, smooth = (afbf.fit(afbf.simulate(afbf.Field(h), 256, seed=s)) for s, h in
    ...                  enumerate([0.3, 0.6]))
    >>> difference = compare_fits(rough, smooth).mean_hurst
    >>> round(difference.value, 1), difference.low > 0
    (0.3, True)
    """
    if not (isinstance(first, FitResult | Analysis) and isinstance(second, FitResult | Analysis)):
        raise InputError("compare_fits takes two results of `fit`, or of `analyze`.")
    one, other = (given.fit if isinstance(given, Analysis) else given for given in (first, second))
    # The width of the second's pixels, in the first's.
    zoom = other.spacing[1] / one.spacing[1] if one.spacing and other.spacing else 1.0
    sign = -1 if mirror else 1
    comparison = _of_fits(one, other, zoom, sign, scale)
    if (
        isinstance(first, Analysis)
        and isinstance(second, Analysis)
        and first.grain
        and second.grain
    ):
        return _with_grain(comparison, (first, second), zoom, sign)
    return comparison


def _with_grain(
    comparison: Comparison, pair: tuple[Analysis, Analysis], zoom: float, sign: int
) -> Comparison:
    of_pair = [
        one if one.code == "unknown-spacing" else Caution(one, one.code, OF_BETA)
        for one in comparison.warnings
        if one.code != "doubtful-fit"
    ]
    of_each, seen_unlike = pair[0].warnings + pair[1].warnings, tuple(unlike(*pair, zoom))
    compared = [one for one in OF_GRAIN + OF_FIT if any(one in said.about for said in of_each)]
    grain = compare_grains(pair, comparison.orientation, zoom, sign, of_each + seen_unlike)
    doubtful = [_doubtful(compared)] if compared else []
    return replace(comparison, grain=grain, warnings=(*seen_unlike, *of_pair, *doubtful))


def _of_fits(
    first: FitResult, second: FitResult, zoom: float, sign: int, scale: float | None
) -> Comparison:
    if scale is None:
        scale = float(np.sqrt(first.field.scale * second.field.scale * zoom))
    scale = positive_number(scale, "The scale")
    one, other = first.field.at_scale(scale), _restated(second.field, scale, zoom, sign)

    edges = common_edges(one.hurst, other.hurst, Steps(np.ones(2)))
    theta, shares = midpoints(edges), np.diff(edges) / np.pi
    hurst = other.hurst(theta) - one.hurst(theta)
    tau = np.array([one.topothesy(theta), other.topothesy(theta)])
    logs = np.log(np.maximum(tau, 1e-12 * tau.max(axis=1, keepdims=True)))
    turn = float(wrap(sign * second.orientation - first.orientation))
    comparison = Comparison(
        one,
        other,
        scale,
        Steps(hurst, edges),
        Steps(logs[1] - logs[0], edges),
        Difference(float(hurst @ shares)),
        Difference(other.hurst_index - one.hurst_index),
        Difference(other.hurst_range - one.hurst_range),
        Difference(turn),
        None,
        tuple(_warnings(first, second, zoom)),
    )
    if not (first.has_intervals and second.has_intervals):
        return comparison

    # Every fit draws with one seed, so the second's draws are shuffled to make them independent.
    before, after = _draws(first, theta, scale), _draws(second, sign * theta, scale / zoom)
    # A preview has fewer, which are then used several times.
    count = max(before.shape[1], after.shape[1])
    each = np.arange(count) * before.shape[1] // count
    order = np.random.default_rng(0).permutation(count) * after.shape[1] // count
    draws = after[:, order] - before[:, each]
    earlier, later = first._known.nonempty_draws[each], second._known.nonempty_draws[order]

    def with_interval(difference: Difference, values: FloatArray) -> Difference:
        return Difference(difference.value, *interval_around(difference.value, values, _LEVEL))

    margins = [angle_half_width(fit._known.orientation_noise, _LEVEL) for fit in (first, second)]
    margin = min(float(np.linalg.norm(margins)), np.pi / 2)
    return replace(
        comparison,
        # Where a τ is zero, all that is known of it is how faint it must be.
        log_topothesy=Steps(np.where(tau.all(0), logs[1] - logs[0], np.median(draws[1], 0)), edges),
        mean_hurst=with_interval(comparison.mean_hurst, draws[0] @ shares),
        hurst_index=with_interval(comparison.hurst_index, later.min(1) - earlier.min(1)),
        hurst_range=with_interval(
            comparison.hurst_range, np.ptp(later, axis=1) - np.ptp(earlier, axis=1)
        ),
        orientation=Difference(turn, turn - margin, turn + margin),
        p_value=_p_value(hurst, draws[0], shares),
        _draws=draws,
    )


def _restated(field: Field, scale: float, zoom: float, sign: int) -> Field:
    """The field in other pixels, mirrored if ``sign`` is −1. A fit's steps are equal."""
    field = field.at_scale(scale / zoom)
    assert isinstance(field.hurst, Steps)
    theta = sign * field.hurst.centres
    outer = field.outer_scale and field.outer_scale * zoom
    return Field(field.hurst(theta), field.topothesy(theta), scale, outer_scale=outer)


def _draws(fit: FitResult, theta: FloatArray, scale: float) -> FloatArray:
    """Plausible β and log τ at ``scale``: [function, draw, direction]."""
    known = fit.at_scale(scale)._known
    step = Steps(np.arange(known.hurst_draws.shape[1]))(theta).astype(int)
    return np.array([known.hurst_draws, known.log_topothesy_draws])[:, :, step]


def _p_value(difference: FloatArray, draws: FloatArray, shares: FloatArray) -> float:
    """The share of errors whose worst direction, or whose mean, is as far out as the difference."""
    errors = np.column_stack([draws, draws @ shares])
    errors -= errors.mean(axis=0)
    deviations = errors.std(axis=0) + 1e-12
    observed = np.abs(np.append(difference, difference @ shares) / deviations).max()
    worst = np.abs(errors / deviations).max(axis=1)
    return float((np.count_nonzero(worst >= observed) + 1) / (len(worst) + 1))


def _warnings(first: FitResult, second: FitResult, zoom: float) -> Iterator[Caution]:
    ratios = np.divide(second.scale_range, first.scale_range) * zoom
    if first.method != second.method:
        yield Caution("The two fits use different methods. Refit with one.", "different-methods")
    elif np.abs(np.log(ratios)).max() > np.log(_LIKE_RANGES):
        yield Caution(
            "The two fits use very different ranges of scales, which alone can move β. "
            "Set one range for both.",
            "different-ranges",
        )
    if (first.spacing is None) != (second.spacing is None):
        yield Caution(
            "Only one of the two spacings is known, so the pixels are taken to be of one size.",
            "unknown-spacing",
        )
    if warnings := first.warnings + second.warnings:
        yield _doubtful(column for one in warnings for column in one.about or OF_FIT)


def _doubtful(columns: Iterable[str]) -> Caution:
    return Caution(
        "At least one of the two fits has a warning, which holds for their difference too.",
        "doubtful-fit",
        tuple(dict.fromkeys(columns)),
    )
