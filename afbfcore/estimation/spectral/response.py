"""How the bins see a spectrum: through the window's leakage, and with the grid's aliases.

It depends on the region's shape and not on its pixels. A spectrum is given as each step's profile,
at the radii of `Response.squares`, with a last value for the aliases beyond those.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from afbfcore._kept import kept
from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.estimation.spectral.window import Leakage
from afbfcore.model.angular import equal_edges, wrap

# Aliases are summed this many periods each way; the rest are integrated.
_PERIODS = 2

# A power law over the aliases' two octaves and a half is a polynomial through this many radii.
_ALIAS_RADII = 5

# The spacing of the log radii at which each step's radial profile is smeared.
_PROFILE_SPACING = 0.1


@dataclass(frozen=True, eq=False)
class Response:
    """Tables are indexed by step first and bin last."""

    squares: FloatArray
    """The squared radii of a profile: those that leak into the bins, then the aliases'."""
    tail_squares: FloatArray
    """Step by step, the squared radius beyond which aliases are integrated."""
    tail_weights: FloatArray
    """That integral is this much of the profile there, over β."""
    smear: FloatArray
    below: IntArray
    rest: FloatArray
    """Where each bin lies among the smeared radii."""
    shares: FloatArray
    aliases: FloatArray
    white: FloatArray
    """The power of white noise of unit variance."""
    leaked: FloatArray
    """How many times too strong leakage makes each bin of a Brownian texture."""
    quadratics: FloatArray
    """wx² + wy², wx² − wy² and 2·wx·wy, on the grid."""

    def within(self, chosen: BoolArray) -> Response:
        of_bins = "below", "rest", "shares", "aliases", "white", "leaked", "quadratics"
        return replace(self, **{name: vars(self)[name].compress(chosen, -1) for name in of_bins})


class Seen:
    """The power that the steps' profiles give each bin. The ``empty`` steps give none."""

    def __init__(self, response: Response, profiles: FloatArray, empty: BoolArray) -> None:
        self._response, near = response, len(response.smear)
        self._near, self._far = profiles[:, :near], profiles[:, near:] * ~empty[:, None]
        self._smeared = self._near @ response.smear
        # Power laws are straight in logs, so that is where the profiles are interpolated.
        self._direct = _between(np.log(self._smeared), response.below, response.rest)
        np.exp(self._direct, out=self._direct)
        self._direct *= response.shares
        self._direct[empty] = 0
        self.total = self._far.ravel() @ response.aliases.reshape(self._far.size, -1)
        self.total += self._direct.sum(axis=0)

    def by_step(self) -> FloatArray:
        return self._aliased(self._far) + self._direct

    def rate(self, rates: FloatArray) -> FloatArray:
        """The derivative of `by_step`, given that of the log profiles."""
        response, near = self._response, self._near.shape[1]
        smeared = (self._near * rates[:, :near]) @ response.smear / self._smeared
        total = _between(smeared, response.below, response.rest)
        total *= self._direct
        total += self._aliased(self._far * rates[:, near:])
        return total

    def _aliased(self, far: FloatArray) -> FloatArray:
        return (far[:, None] @ self._response.aliases)[:, 0]


@kept
def response(
    radius: FloatArray,
    angle: FloatArray,
    spread: FloatArray,
    leakage: Leakage,
    steps: int,
    aspect: float,
) -> Response:
    """Of the bins that have these entries in their `FrequencyBins`."""
    places, edges = (radius, angle, spread), equal_edges(steps)
    start, stop = np.log(radius.min() / 8), np.log(radius.max() * 2)
    log_radii = np.arange(start, stop, _PROFILE_SPACING)
    radii = np.exp(log_radii)
    position = (np.log(radius) - start) / _PROFILE_SPACING
    reached = slice(int(position.min()), int(position.max()) + 2)
    below, rest = position.astype(int) - reached.start, position % 1
    # It is the Laplacian's spectrum that leaks, and the Laplacian's gain is divided out after.
    gain = np.minimum(radii, 2.5) ** 4
    smear = (leakage.between_radii(log_radii) * gain / gain[:, None])[reached]
    white = _between(smear.sum(axis=1), below, rest)
    alias_radii, aliases = _alias_table(*places, steps, aspect)
    tail_squares = _tail_radii(edges, aspect) ** 2
    wx, wy = radius * np.cos(angle), radius * np.sin(angle) * aspect
    return Response(
        squares=np.r_[radii, alias_radii] ** 2,
        tail_squares=tail_squares,
        tail_weights=tail_squares * aspect / (4 * np.pi * steps),
        smear=smear.T,
        below=below,
        rest=rest,
        shares=_step_shares(*places, leakage, edges),
        aliases=aliases * white,
        white=white,
        leaked=_between(smear @ radii**-3 * radii[reached] ** 3, below, rest),
        quadratics=np.array([wx**2 + wy**2, wx**2 - wy**2, 2 * wx * wy]),
    )


def _between(table: FloatArray, below: IntArray, rest: FloatArray) -> FloatArray:
    """Interpolate along the last axis."""
    values = (table[..., 1:] - table[..., :-1]).take(below, axis=-1, mode="clip")
    values *= rest
    values += table.take(below, axis=-1, mode="clip")
    return values


def _step_shares(
    radius: FloatArray, angle: FloatArray, spread: FloatArray, leakage: Leakage, edges: FloatArray
) -> FloatArray:
    """How much of each bin's power comes from each step: long waves blur the steps' edges."""
    ahead = wrap(edges[:-1, None] - angle)
    half_width = np.sqrt(3) * spread * radius
    below = leakage.below(edges[:-1], radius * np.sin(ahead), half_width)
    # At right angles to a bin "ahead" turns into "behind", so what crosses a line fades out there.
    fade = np.minimum(2 - np.abs(ahead) / (np.pi / 4), 1)
    below = (ahead > 0) + (below - (ahead > 0)) * fade
    wraps = np.roll(ahead, -1, axis=0) <= ahead
    shares = np.maximum(np.roll(below, -1, axis=0) - below + wraps, 0)
    return shares / shares.sum(axis=0)


@kept
def _alias_table(
    radius: FloatArray, angle: FloatArray, spread: FloatArray, steps: int, aspect: float
) -> tuple[FloatArray, FloatArray]:
    """Radii, and weights [step, radius, bin] that turn f at those radii into the sum of aliases.

    A last row of ones carries the aliases that are too far to be summed.
    """
    periods = 2 * np.pi * np.arange(-_PERIODS, _PERIODS + 1)
    kx, ky = (k.reshape(-1, 1, 1) for k in np.meshgrid(periods, periods / aspect))
    others = (kx != 0).ravel() | (ky != 0).ravel()
    # Two points a bin, so that an alias on a step's edge is shared by both sides.
    angles = angle + np.array([[-1], [1]]) * spread
    wx, wy = kx[others] + radius * np.cos(angles), ky[others] + radius * np.sin(angles)
    step = np.floor((np.arctan2(wy, wx) / np.pi + 0.5) * steps).astype(int) % steps
    slots = (step * len(radius) + np.arange(len(radius))).ravel()
    logs = np.log(wx**2 + wy**2).ravel() / 2

    # Interpolate f·ρ³, which is level at β = ½: sum the powers of log ρ, then change basis.
    centre, half = (logs.max() + logs.min()) / 2, np.ptp(logs) / 2
    nodes = np.cos((np.arange(_ALIAS_RADII) + 0.5) * np.pi / _ALIAS_RADII)
    radii = np.exp(centre + half * nodes)
    term, position = np.exp(-3 * logs) / 2, (logs - centre) / half
    moments = np.empty((_ALIAS_RADII, steps * len(radius)))
    for moment in moments:
        moment[:] = np.bincount(slots, term, len(moment))
        term *= position
    weights = np.linalg.inv(np.vander(nodes, increasing=True)).T * radii[:, None] ** 3 @ moments
    table = np.vstack([weights, np.ones(weights.shape[1])]).reshape(-1, steps, len(radius))
    return radii, np.ascontiguousarray(table.swapaxes(0, 1))


def _tail_radii(edges: FloatArray, aspect: float) -> FloatArray:
    """Step by step, the mean distance to the rectangle outside which aliases are integrated."""
    angles = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(16) + 0.5) / 16
    reach = np.maximum(np.abs(np.cos(angles)), aspect * np.abs(np.sin(angles)))
    return (2 * _PERIODS + 1) * np.pi * np.exp(-np.log(reach).mean(axis=1))
