"""The asymptotic topothesy, by deconvolving the quadratic variations.

In each direction the variations are τ* convolved with |cos|^2H. That kernel is smooth, so
undoing it needs a penalty.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import linalg, special

from afbfcore._kept import kept
from afbfcore._shown import Tabled
from afbfcore._threads import one_blas_thread
from afbfcore._types import FloatArray, IntArray
from afbfcore.errors import Caution, InputError, Note, warnings_and_notes
from afbfcore.estimation.inputs import pixel_aspect
from afbfcore.estimation.variations.gains import row_blocks
from afbfcore.estimation.variations.increments import polar
from afbfcore.estimation.variations.result import Variations, draw_errors
from afbfcore.model.checks import one_of, positive_number, whole_number

# The kernel is flat at H = 0 and a single wave at H = 1: neither can be inverted.
_HURST_LIMITS = (0.02, 0.98)
# Above this H the kernel keeps under a twentieth of the second harmonic, relative to the first.
_SMOOTH = 0.85
# As many as the truths of Richard (2018) have. τ* is solved for on twice as many directions.
_MOST_HARMONICS = 47
# The likelihood weighs these strengths of the prior.
_PENALTIES = np.geomspace(0.3, 1e5, 60)
# A real texture is no exact power law, and its misfit must not be read as fine detail of τ*.
_LEAST_MISFIT = 1e-4
# The χ² of a bend, on two degrees of freedom, that chance passes once in a hundred times.
_CHANCE_BEND = 9.2


@dataclass(frozen=True, eq=False)
class AsymptoticTopothesy(Tabled):
    """An estimate of τ*, with mean 1. Call it with directions in radians."""

    coefficients: FloatArray = field(repr=False)
    """Of 1, cos 2θ, sin 2θ, cos 4θ, sin 4θ and so on."""
    covariance: FloatArray = field(repr=False)
    """Of the coefficients."""
    method: Literal["posterior", "paper"]
    penalty: float
    """The weight λ of the penalty that smooths the estimate."""
    warnings: tuple[Caution, ...]
    notes: tuple[Note, ...] = ()
    """Remarks that, unlike ``warnings``, leave the figures fit to use."""

    def __call__(self, theta: ArrayLike) -> FloatArray:
        return self._clipped(_waves(theta, self.harmonics) @ self.coefficients)

    @property
    def harmonics(self) -> int:
        """How many pairs of a cosine and a sine follow the constant."""
        return len(self.coefficients) // 2

    @property
    def index(self) -> float:
        """The anisotropy index I: the standard deviation of τ* over the half circle."""
        return float(np.sqrt(np.sum(self.coefficients[1:] ** 2) / 2))

    @property
    def index_error(self) -> float:
        """One standard error of `index`. The default's covers the detail that it smooths away."""
        drawn = (self.coefficients + draw_errors(self.covariance))[:, 1:]
        indices = np.sqrt(np.sum(drawn**2, axis=1) / 2)
        centre = indices.mean() if self.method == "paper" else self.index
        return float(np.sqrt(np.mean((indices - centre) ** 2)))

    def interval(self, theta: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """The 95 % interval in each direction. The paper's leaves out its penalty's bias."""
        waves = _waves(theta, self.harmonics)
        margin = 1.96 * np.sqrt(np.sum(waves @ self.covariance * waves, axis=-1).clip(0))
        return self._clipped(self(theta) - margin), self(theta) + margin

    def _clipped(self, values: FloatArray) -> FloatArray:
        return values if self.method == "paper" else np.maximum(values, 0)


@one_blas_thread
def invert_topothesy(
    variations: Variations,
    *,
    method: Literal["posterior", "paper"] = "posterior",
    harmonics: int | None = None,
    penalty: float | None = None,
) -> AsymptoticTopothesy:
    """An estimate of the asymptotic topothesy τ*, normalised to mean 1.

    The variations' level in the direction φ is proportional to ∫ τ*(θ) |cos(θ − φ)|^(2H) dθ.
    τ* is sought as 1 + Σ aₘ cos 2mθ + bₘ sin 2mθ, with the penalty λ Σ (1 + m²)(aₘ² + bₘ²).

    Parameters
    ----------
    variations
        From `regress_variations`.
    method
        ``"posterior"`` weighs all the variations by their covariance, chooses λ by marginal
        likelihood, and is never negative. ``"paper"`` is least squares on the intercepts with the
        paper's λ*, and may be negative.
    harmonics
        The largest m. By default half the number of directions, or the paper's quarter.
    penalty
        λ, in place of the automatic one. The two methods' scales differ. The paper's own λ is
        (n/π)² times this one, for n directions.

    Returns
    -------
    AsymptoticTopothesy

    Examples
    --------
    >>> import afbfcore as afbf
    >>> field = afbf.Field(hurst=0.3, topothesy=afbf.Steps([1, 3]))
    >>> image = afbf.simulate(field, (256, 256), seed=1)
    >>> topothesy = invert_topothesy(afbf.regress_variations(image))
    >>> bool(topothesy(np.pi / 4) > 1 > topothesy(-np.pi / 4))
    True

    References
    ----------
    F. J. P. Richard, "Anisotropy of Hölder Gaussian random fields: characterization, estimation,
    and application to image textures", Statistics and Computing 28, 1155–1168, 2018.
    """
    if not isinstance(variations, Variations):
        raise InputError("`invert_topothesy` takes the result of `regress_variations`.")
    one_of(method, "The inversion's method", ("posterior", "paper"))
    if penalty is not None:
        penalty = positive_number(penalty, "The penalty", or_zero=True)
    most = (len(variations.directions) - 1) // 2
    if most < 1:
        raise InputError("The inversion needs three directions or more: raise the largest scale.")
    if harmonics is None:
        harmonics = max(most // 2, 1) if method == "paper" else min(most, _MOST_HARMONICS)
    harmonics = whole_number(
        harmonics, "With these scales, the number of harmonics", least=1, most=most
    )

    solve = _solve_as_published if method == "paper" else _solve_posterior
    coefficients, covariance, penalty = solve(variations, harmonics, penalty)
    # Dividing by the mean fixes the first coefficient, and passes its error to the others.
    mean, coefficients = coefficients[0], coefficients / coefficients[0]
    jacobian = np.eye(len(coefficients))
    jacobian[:, 0] -= coefficients
    covariance = jacobian @ covariance @ jacobian.T / mean**2
    cautions = warnings_and_notes(_warnings(variations))
    return AsymptoticTopothesy(coefficients, covariance, method, float(penalty), *cautions)


def kernel_factors(hurst: float, harmonics: int) -> FloatArray:
    """What convolving with |cos|^2H multiplies each coefficient by."""
    m = _frequencies(harmonics)
    factors = special.rgamma(hurst + m + 1) * special.rgamma(hurst - m + 1)
    return np.pi * special.gamma(2 * hurst + 1) / 4**hurst * factors


def _frequencies(harmonics: int) -> FloatArray:
    """The m of each coefficient: 0, 1, 1, 2, 2 and so on."""
    return np.ceil(np.arange(2 * harmonics + 1) / 2)


def _waves(theta: ArrayLike, harmonics: int) -> FloatArray:
    phases = 2 * np.asarray(theta, dtype=float)[..., None] * _frequencies(harmonics)
    phases[..., 2::2] -= np.pi / 2
    return np.cos(phases)


_kept_waves = kept(_waves)


def roughness_of(harmonics: int) -> FloatArray:
    m = _frequencies(harmonics)
    return np.where(m > 0, 1 + m**2, 0)


def _blurred_waves(theta: FloatArray, hurst: float, harmonics: int) -> FloatArray:
    return _kept_waves(theta, harmonics) * kernel_factors(np.clip(hurst, *_HURST_LIMITS), harmonics)


def _solve_as_published(
    variations: Variations, harmonics: int, penalty: float | None
) -> tuple[FloatArray, FloatArray, float]:
    """Equations 30 and 34 of the paper."""
    levels = np.exp(variations.intercepts)
    level_covariance = variations._intercept_covariance * np.outer(levels, levels)
    design = _blurred_waves(variations.directions, variations.hurst, harmonics)
    if penalty is None:
        # The variances that an ordinary regression reports, from its residuals.
        residuals = variations.levelled - variations.line(variations.scales)
        variance = residuals @ residuals / (len(residuals) - len(levels) - 1)
        variances = variance * np.sum(variations._regression.to_intercepts**2, axis=1)
        noise = variances @ levels**2 / (levels @ levels)
        optimal = np.linalg.cond(design) ** 2 * noise / (1 + harmonics**2)
        # The paper's design holds the kernel's discrete Fourier transform: a sum over n directions,
        # π/n apart, where ours holds the integral. λ* is the same for both, but LᵀL is not.
        penalty = optimal * (np.pi / len(levels)) ** 2
    inverse = np.linalg.solve(
        design.T @ design + np.diag(penalty * roughness_of(harmonics)), design.T
    )
    return inverse @ levels, inverse @ level_covariance @ inverse.T, penalty


def linear_system(
    variations: Variations, harmonics: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A row for each lag: the model over the measurement, the log scale, and the likely misfits."""
    lengths, angles = polar(variations.lags, pixel_aspect(variations.spacing))
    levels = np.exp(variations.log_variations - variations.line(lengths))
    levels /= variations._regression.shares @ np.exp(variations.intercepts)
    log_scales = np.log(lengths) - np.log(lengths).mean()
    blurred = _blurred_waves(angles, variations.hurst, harmonics)
    # A misfit is partly smooth: a bent log-log plot, or a slope that varies with direction.
    departures = np.column_stack(
        [log_scales**2, log_scales**3, log_scales[:, None] * _kept_waves(angles, 2)[:, 1:]]
    )
    return blurred / (blurred[0, 0] * levels[:, None]), log_scales, departures


def _solve_posterior(
    variations: Variations, harmonics: int, penalty: float | None
) -> tuple[FloatArray, FloatArray, float]:
    """The most probable τ* that is nowhere negative."""
    # All the ratios should be alike. The mean of τ* is held at 1: were it free, a model of nothing
    # would fit best wherever the power law fits badly.
    ratios, log_scales, departures = linear_system(variations, harmonics)
    misfit = _misfit(variations)
    departures *= 5 * misfit
    covariance = linalg.blas.dsyrk(1, departures, 1, variations.covariance.T, lower=True).T
    covariance[np.diag_indices(len(ratios))] += misfit**2
    # The common ratio is unknown, and so is the error of H.
    columns = np.column_stack([np.ones(len(ratios)), log_scales, ratios])
    whitened = _whitened(covariance, columns)
    free = np.linalg.qr(whitened[:, :2])[0]
    whitened = whitened[:, 2:] - free @ (free.T @ whitened[:, 2:])

    deviations = roughness_of(harmonics)[1:] ** -0.5
    left, gains, axes = np.linalg.svd(whitened[:, 1:] * deviations, full_matrices=False)
    strengths, projections = gains**2, -gains * (whitened[:, 0] @ left)
    penalty = _likely_penalty(strengths, projections) if penalty is None else penalty
    precisions = strengths + max(penalty, 1e-9)
    axes = np.vstack([np.zeros(len(axes)), axes.T * deviations[:, None]])
    coefficients, spread = axes @ (projections / precisions), axes / np.sqrt(precisions)
    coefficients[0] = 1
    return nowhere_negative(coefficients, spread), spread @ spread.T, penalty


def _misfit(variations: Variations) -> float:
    """How far the log variations stray from their lines, less the share that is chance."""
    regression = variations._regression
    # The steps from each lag to the next in its direction are free of the intercepts.
    ordered = np.argsort(regression.members, kind="stable")
    follows = np.diff(regression.members[ordered]) == 0
    near, far = ordered[:-1][follows], ordered[1:][follows]
    chance = _steps_covariance(variations.covariance, near, far)
    columns = np.column_stack(
        [regression.log_scales[:, None] ** [1, 2, 3], variations.log_variations]
    )
    whitened = _whitened(chance, columns[far] - columns[near])
    # The last column's parts: along the slope, along the two bends, and the rest.
    parts = np.asarray(np.linalg.qr(whitened, "r"))[:, -1]
    bend, freedom = parts[1:3], len(near) - 1
    residuals = variations.levelled - variations.line(variations.scales)
    # On a small region even a strong bend is lost among the other residuals, so it is tested apart.
    excess = max(parts[1:] @ parts[1:] / freedom, bend @ bend / _CHANCE_BEND, 1)
    scatter = np.sqrt(residuals @ residuals / freedom)
    return float(np.hypot(_LEAST_MISFIT, scatter * (1 - 1 / excess)))


def _steps_covariance(covariance: FloatArray, near: IntArray, far: IntArray) -> FloatArray:
    """Of the log variations at ``far`` less those at ``near``, each with the least misfit."""
    steps = np.empty((len(near), len(near)))
    for block in row_blocks(len(near)):
        rows, places = covariance[far[block]] - covariance[near[block]], np.arange(len(near[block]))
        rows[places, far[block]] += _LEAST_MISFIT**2
        rows[places, near[block]] -= _LEAST_MISFIT**2
        np.subtract(rows.take(far, axis=1), rows.take(near, axis=1), out=steps[block])
    return steps


def _whitened(covariance: FloatArray, columns: FloatArray) -> FloatArray:
    """The columns as they would be with independent errors. The covariance is overwritten."""
    root, _ = linalg.cho_factor(covariance.T, lower=True, overwrite_a=True, check_finite=False)
    return linalg.solve_triangular(root, columns, lower=True, check_finite=False)


def _likely_penalty(strengths: FloatArray, projections: FloatArray) -> float:
    """The penalty, averaged by its marginal likelihood. Every spread of τ* starts out as likely.

    The single likeliest would jump from tile to tile, and call weak evidence exact isotropy.
    """
    penalties = _PENALTIES[:, None]
    costs = np.log1p(strengths / penalties) - projections**2 / (strengths + penalties)
    weights = special.softmax(-(costs.sum(axis=1) + np.log(_PENALTIES)) / 2)
    return float((weights @ _PENALTIES**-0.5) ** -2)


def nowhere_negative(coefficients: FloatArray, spread: FloatArray) -> FloatArray:
    """The nearest series that is not negative, given the covariance ``spread @ spread.T``."""
    harmonics = len(coefficients) // 2
    waves = _kept_waves(np.linspace(0, np.pi, 6 * len(coefficients), endpoint=False), harmonics)
    if (waves @ coefficients).min() < 0:
        # Least distance programming: Lawson and Hanson turn it into non-negative least squares.
        system = np.vstack([(waves @ spread).T, -waves @ coefficients])
        aim = np.eye(len(system))[-1]
        residual = system @ scipy.optimize.nnls(system, aim, maxiter=30 * len(waves))[0] - aim
        # On pure stripes no such series is within reach, and the residual is rounding alone.
        if residual[-1] < -1e-12:
            coefficients = coefficients - spread @ residual[:-1] / residual[-1]
    # Lift it over the dips between those directions.
    halves = np.r_[coefficients[0], (coefficients[1::2] - 1j * coefficients[2::2]) / 2]
    dip = min(np.fft.irfft(halves, 8192, norm="forward").min(), 0)
    return np.r_[coefficients[0] - dip, coefficients[1:]]


def _warnings(variations: Variations) -> Iterator[Caution]:
    if variations.hurst > _SMOOTH:
        yield Note(
            f"With an apparent H of {variations.hurst:.2f}, the variations keep little of the "
            "asymptotic topothesy's detail: trust only its broad shape.",
            "inversion-smooth",
            ("topothesy_index",),
        )
    if variations.hurst < _HURST_LIMITS[0]:
        yield Caution(
            "With an apparent H near 0, the variations hardly depend on direction, so the "
            "asymptotic topothesy is barely determined.",
            "inversion-rough",
            ("topothesy_index",),
        )
