"""The power that a model predicts in each bin, and its derivatives.

    power = sharpening(w) · (blur(w) · (bend(w) · Σₖ f(w + 2πk) + grain) + noise)
    f = G(θ) ((|w|² + κ²) / (ρ₀² + κ²))^(−β(θ)−1)

smeared by the window. A model is one vector: β and log G of each step, then the `terms`.
"""

from __future__ import annotations

import copy

import numpy as np

from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.spectral import calibration
from afbfcore.estimation.spectral.periodogram import FrequencyBins
from afbfcore.estimation.spectral.terms import (
    BEND,
    BLUR,
    GRAIN,
    HALO,
    NOISE,
    OUTER,
    REACH,
    SHARPENING,
    SHEAR,
    STRETCH,
)
from afbfcore.estimation.spectral.window import Leakage
from afbfcore.model.angular import equal_edges, wrap

# ρ₀, in rad/px: near the middle of the scales, where β and log G are least correlated.
REFERENCE_FREQUENCY = 0.4

# Aliases are summed this many periods each way; the rest are integrated.
_PERIODS = 2

# A power law over the aliases' two octaves and a half is a polynomial through this many radii.
_ALIAS_RADII = 5

# The spacing of the log radii at which each step's radial profile is smeared.
_PROFILE_SPACING = 0.1


class Density:
    """The predicted power of some bins. Tables are indexed by step first and bin last."""

    def __init__(self, bins: FrequencyBins, leakage: Leakage, steps: int, aspect: float) -> None:
        self.bins, self.steps = bins, steps
        self.lowest = float(bins.radius.min())
        """κ₀: the outer scale starts to show when κ reaches it."""
        self.empty = np.zeros(steps, bool)
        """The steps where τ is zero, whatever the model says."""
        edges = equal_edges(steps)
        self._shares = _step_shares(bins, leakage, edges)
        self._alias_radii, self._aliases = _alias_table(bins, steps, aspect)
        self._tail_radii = _tail_radii(edges, aspect)
        self._tail_factor = aspect / (4 * np.pi * steps)

        start, stop = np.log(self.lowest / 8), np.log(bins.radius.max() * 2)
        log_radii = np.arange(start, stop, _PROFILE_SPACING)
        self._radii = np.exp(log_radii)
        # It is the Laplacian's spectrum that leaks, and the Laplacian's gain is divided out after.
        gain = np.minimum(self._radii, 2.5) ** 4
        smear = leakage.between_radii(log_radii) * gain / gain[:, None]
        self._smear = smear.T
        position = (np.log(bins.radius) - start) / _PROFILE_SPACING
        self._below, self._rest = position.astype(int), position % 1
        self._white = self._at_bins(smear.sum(axis=1))
        self._aliases *= self._white
        self.leaked = self._at_bins(smear @ self._radii**-3 * self._radii**3)
        """How many times too strong leakage makes each bin of a Brownian texture."""

        wx, wy = bins.radius * np.cos(bins.angle), bins.radius * np.sin(bins.angle) * aspect
        self._blur_shapes = np.array([wx**2 + wy**2, wx**2 - wy**2, 2 * wx * wy])
        self.middle = _middle(bins)
        """The frequency at which a bent spectrum has the slope that β states."""

    @property
    def grid_radius(self) -> FloatArray:
        """The bins' frequencies per pixel, whatever the pixels' shape."""
        return np.sqrt(self._blur_shapes[0])

    def within(self, chosen: BoolArray) -> Density:
        """The same prediction for fewer bins."""
        part = copy.copy(self)
        part.bins = self.bins[chosen]
        part.middle = _middle(part.bins)
        for name in ("_shares", "_aliases", "_below", "_rest", "_white", "_blur_shapes", "leaked"):
            setattr(part, name, getattr(self, name).compress(chosen, axis=-1))
        return part

    def muting(self, empty: BoolArray) -> Density:
        """The same prediction with τ = 0 in these steps, and only these."""
        muted = copy.copy(self)
        muted.empty = empty
        return muted

    def about(self, middle: float) -> Density:
        """The same prediction, with its bend at this frequency."""
        moved = copy.copy(self)
        moved.middle = middle
        return moved

    def predict(self, model: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The power of each bin, and the derivative of its log by each parameter (rows)."""
        steps = self.steps
        beta, level = model[:steps, None], np.exp(model[steps : 2 * steps, None])
        kappa2 = self.lowest**2 * np.expm1(model[OUTER])

        # f along each step, with its derivatives by β and by OUTER: [step, 3, radius].
        reference = REFERENCE_FREQUENCY**2 + kappa2
        squares = np.concatenate([self._radii**2, self._alias_radii**2]) + kappa2
        logs, rate = np.log(squares / reference), -(beta + 1) * (self.lowest**2 + kappa2)
        profiles = np.empty((steps, 3, len(squares) + 1))
        profiles[:, 0, :-1] = level * np.exp(-(beta + 1) * logs)
        profiles[:, 1, :-1], profiles[:, 2, :-1] = -logs, rate * (1 / squares - 1 / reference)
        # The last column is the integral of the far aliases.
        logs = np.log(self._tail_radii[:, None] ** 2 / reference)
        profiles[:, 0, -1:] = level * self._tail_factor * reference * np.exp(-beta * logs) / beta
        profiles[:, 1, -1:], profiles[:, 2, -1:] = -logs - 1 / beta, -rate / reference
        profiles[:, 1:] *= profiles[:, :1]

        # Power laws are straight in logs, so that is where the profiles are interpolated.
        smeared = profiles[..., : len(self._radii)] @ self._smear
        smeared[:, 1:] /= smeared[:, :1]
        smeared[:, 0] = np.log(smeared[:, 0])
        direct = self._at_bins(smeared)
        direct[:, 0] = np.exp(direct[:, 0]) * self._shares
        direct[:, 1:] *= direct[:, :1]

        field = profiles[..., len(self._radii) :] @ self._aliases
        field += direct
        field[self.empty] = 0

        shape = np.array([1, model[STRETCH], model[SHEAR]]) @ self._blur_shapes
        loss, by_exponent, by_halo = _blur_loss(model[BLUR] * shape, model[HALO])
        blur = np.exp(-np.minimum(loss, 60))  # A wild trial step must not underflow.
        # A hyperbola in logs: the slope changes about the middle, and settles on either side.
        # Bent the other way it is shading, and β is the slope of the fine side.
        width, place = calibration.BEND_WIDTH, np.log(self.bins.radius / self.middle)
        bend = 2 * (np.hypot(place, width) - (width if model[BEND] >= 0 else place))
        bent = blur * np.exp(-model[BEND] * bend)
        texture = bent * np.abs(field[:, 0].sum(axis=0))
        blurred = texture + blur * model[GRAIN] * self._white
        power = blurred + model[NOISE] * self._white + 1e-30

        slopes = np.empty((len(model), len(power)))
        passed = bent / power
        np.multiply(field[:, 1], passed, out=slopes[:steps])
        np.multiply(field[:, 0], passed, out=slopes[steps : 2 * steps])
        slopes[NOISE] = self._white / power
        slopes[GRAIN] = self._white * blur / power
        slopes[BEND] = -bend * texture / power
        by_exponent *= -blurred / power
        slopes[BLUR] = shape * by_exponent
        slopes[[STRETCH, SHEAR]] = model[BLUR] * self._blur_shapes[1:] * by_exponent
        slopes[HALO] = -by_halo * blurred / power
        slopes[OUTER] = field[:, 2].sum(axis=0) * passed

        kept = np.exp(-model[REACH] / 2 * self._blur_shapes[0])
        gain = 1 + model[SHARPENING] * (1 - kept)
        slopes[SHARPENING] = 2 * (1 - kept) / gain
        slopes[REACH] = model[SHARPENING] * self._blur_shapes[0] * kept / gain
        return power * gain**2, slopes

    def _at_bins(self, table: FloatArray) -> FloatArray:
        """Interpolate what is given at the profile's radii."""
        values = np.diff(table).take(self._below, axis=-1, mode="clip")
        values *= self._rest
        values += table.take(self._below, axis=-1, mode="clip")
        return values


def _middle(bins: FrequencyBins) -> float:
    low, high = bins.radius.min(), bins.radius.max()
    return float(min(calibration.BEND_MIDDLE * low, np.sqrt(low * high)))


def _blur_loss(q: FloatArray, halo: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Minus the log of a blur's gain, and its derivatives by ``q`` and by ``halo``.

    A Gaussian blur loses q. One with a halo, such as a lens or a film, has the slower gain
    (1 + halo·q)^(−1/halo). A negative halo falls faster, as the mean over an aperture does.
    """
    if halo < 1e-5:
        return q - halo * q**2 / 2, 1 - halo * q, -(q**2) / 2
    loss = np.log1p(halo * q) / halo
    return loss, 1 / (1 + halo * q), (q / (1 + halo * q) - loss) / halo


def _step_shares(bins: FrequencyBins, leakage: Leakage, edges: FloatArray) -> FloatArray:
    """How much of each bin's power comes from each step: long waves blur the steps' edges."""
    ahead = wrap(edges[:-1, None] - bins.angle)
    half_width = np.sqrt(3) * bins.spread * bins.radius
    below = leakage.below(edges[:-1], bins.radius * np.sin(ahead), half_width)
    # At right angles to a bin "ahead" turns into "behind", so what crosses a line fades out there.
    fade = np.minimum(2 - np.abs(ahead) / (np.pi / 4), 1)
    below = (ahead > 0) + (below - (ahead > 0)) * fade
    wraps = np.roll(ahead, -1, axis=0) <= ahead
    shares = np.maximum(np.roll(below, -1, axis=0) - below + wraps, 0)
    return shares / shares.sum(axis=0)


def _alias_table(bins: FrequencyBins, steps: int, aspect: float) -> tuple[FloatArray, FloatArray]:
    """Radii, and weights [step, radius, bin] that turn f at those radii into the sum of aliases.

    A last row of ones carries the aliases that are too far to be summed.
    """
    periods = 2 * np.pi * np.arange(-_PERIODS, _PERIODS + 1)
    kx, ky = (k.reshape(-1, 1, 1) for k in np.meshgrid(periods, periods / aspect))
    others = (kx != 0).ravel() | (ky != 0).ravel()
    # Two points a bin, so that an alias on a step's edge is shared by both sides.
    angles = bins.angle + np.array([[-1], [1]]) * bins.spread
    wx, wy = kx[others] + bins.radius * np.cos(angles), ky[others] + bins.radius * np.sin(angles)
    step = np.floor((np.arctan2(wy, wx) / np.pi + 0.5) * steps).astype(int) % steps
    slots = (step * len(bins) + np.arange(len(bins))).ravel()
    logs = np.log(wx**2 + wy**2).ravel() / 2

    # Interpolate f·ρ³, which is level at β = ½: sum the powers of log ρ, then change basis.
    centre, half = (logs.max() + logs.min()) / 2, np.ptp(logs) / 2
    nodes = np.cos((np.arange(_ALIAS_RADII) + 0.5) * np.pi / _ALIAS_RADII)
    radii = np.exp(centre + half * nodes)
    term, position = np.exp(-3 * logs) / 2, (logs - centre) / half
    moments = np.empty((_ALIAS_RADII, steps * len(bins)))
    for moment in moments:
        moment[:] = np.bincount(slots, term, len(moment))
        term *= position
    weights = np.linalg.inv(np.vander(nodes, increasing=True)).T * radii[:, None] ** 3 @ moments
    table = np.vstack([weights, np.ones(weights.shape[1])]).reshape(-1, steps, len(bins))
    return radii, np.ascontiguousarray(table.swapaxes(0, 1))


def _tail_radii(edges: FloatArray, aspect: float) -> FloatArray:
    """Step by step, the mean distance to the rectangle outside which aliases are integrated."""
    angles = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(16) + 0.5) / 16
    reach = np.maximum(np.abs(np.cos(angles)), aspect * np.abs(np.sin(angles)))
    return (2 * _PERIODS + 1) * np.pi * np.exp(-np.log(reach).mean(axis=1))
