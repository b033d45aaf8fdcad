"""Random models."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from afbfcore._shown import Shown
from afbfcore._types import FloatArray
from afbfcore.errors import InputError
from afbfcore.model.angular import (
    KINDS,
    AngularFunction,
    Fourier,
    Ridges,
    SmoothSteps,
    Steps,
    equal_edges,
    midpoints,
)
from afbfcore.model.checks import finite_list, one_of, positive_number, whole_number
from afbfcore.model.field import Field

Seed: TypeAlias = int | np.random.Generator | None

ValueLaw: TypeAlias = Literal["uniform", "uniform-minimum", "uniform-maximum", "uniform-range"]
VALUE_LAWS = get_args(ValueLaw)
EdgeLaw: TypeAlias = Literal["equal", "random"]
EDGE_LAWS = get_args(EdgeLaw)
_MOST_STEPS = 1024


def generator(seed: Seed) -> np.random.Generator:
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(whole_number(seed, "The seed", least=0))


@dataclass(frozen=True, kw_only=True)
class RandomFields(Shown):
    """A law on fields. Impossible settings are refused here, before anything is drawn.

    Parameters
    ----------
    kind, steps
        "steps", "smooth-steps", "ridges" or "fourier", and how many steps, ridges or terms.
    hurst, topothesy
        The bounds of β and of τ.
    values
        "uniform" draws each value of β on its own, which makes most models rough. With
        "uniform-minimum", "uniform-maximum" or "uniform-range", that feature is uniform instead.
    edges, least_width
        "equal" or "random", and the least width of a random step, in radians.
    scale
        The length at which τ is stated.

    Examples
    --------
    >>> law = RandomFields(kind="ridges", steps=3, hurst=(0.3, 0.7), values="uniform-minimum")
    >>> 0.3 <= law.draw(seed=1).hurst_index <= 0.7
    True
    """

    kind: Literal["steps", "smooth-steps", "ridges", "fourier"] = "steps"
    steps: int = 8
    hurst: tuple[float, float] = (0.05, 0.95)
    topothesy: tuple[float, float] = (0.1, 1.0)
    values: ValueLaw = "uniform"
    edges: EdgeLaw = "equal"
    least_width: float = 0.0
    scale: float = 16.0

    def __post_init__(self) -> None:
        one_of(self.kind, "kind", tuple(KINDS))
        one_of(self.values, "values", VALUE_LAWS)
        one_of(self.edges, "edges", EDGE_LAWS)
        whole_number(self.steps, "The number of steps", least=1, most=_MOST_STEPS)
        positive_number(self.scale, "The scale")
        hurst, topothesy = _bounds(self.hurst, "β"), _bounds(self.topothesy, "τ")
        vars(self).update(hurst=hurst, topothesy=topothesy)
        Field(hurst, topothesy)
        width = positive_number(self.least_width, "The least width", or_zero=True)
        if width * self._arcs > np.pi * (1 + 1e-9):
            raise InputError(
                f"{self._arcs} arcs of at least {np.degrees(width):g}° do not fit in 180°: "
                "ask for fewer steps or a smaller least width."
            )
        if self.values == "uniform-range" and self.steps == 1 and "steps" in self.kind:
            raise InputError("One step has no range: ask for two or more.")

    def draw(self, *, seed: Seed = None) -> Field:
        """One field. The same seed gives the same field."""
        rng = generator(seed)
        edges = self._draw_edges(rng)
        hurst = self._draw_function(rng, edges, self.hurst, self.values)
        return Field(hurst, self._draw_function(rng, edges, self.topothesy, "uniform"), self.scale)

    @property
    def _arcs(self) -> int:
        """Ridges alternate with the gaps between them."""
        return 2 * self.steps if self.kind == "ridges" else self.steps

    def _draw_edges(self, rng: np.random.Generator) -> FloatArray:
        if self.edges == "equal":
            return equal_edges(self._arcs)
        spare = max(np.pi - self._arcs * self.least_width, 0)
        widths = self.least_width + spare * rng.dirichlet(np.ones(self._arcs))
        return rng.uniform(-np.pi / 2, np.pi / 2) + np.append(0, np.cumsum(widths))

    def _draw_function(
        self,
        rng: np.random.Generator,
        edges: FloatArray,
        bounds: tuple[float, float],
        law: ValueLaw,
    ) -> AngularFunction:
        if self.kind == "fourier":
            coefficients = rng.normal(size=(2, self.steps)) / np.arange(1, self.steps + 1)
            wave = Fourier(0, *coefficients)
            samples = wave(midpoints(wave._cuts()))
            low, high = np.sort(_draw_values(rng, 2, bounds, law))
            gain = (high - low) / np.ptp(samples)
            return Fourier(low - gain * samples.min(), *(gain * coefficients))
        if self.kind == "ridges":
            base, *values = _draw_values(rng, self.steps + 1, bounds, law)
            return Ridges(midpoints(edges)[::2], np.diff(edges)[::2], values, base=base)
        kind = Steps if self.kind == "steps" else SmoothSteps
        return kind(_draw_values(rng, self.steps, bounds, law), edges)


def random_field(*, seed: Seed = None, **law: Any) -> Field:
    """One field, drawn at random.

    Parameters
    ----------
    seed
        The same seed gives the same field.
    **law
        The options of `RandomFields`.

    Returns
    -------
    Field

    Examples
    --------
    >>> field = random_field(seed=1, steps=4, hurst=(0.3, 0.5))
    >>> field.hurst.values.size, 0.3 <= field.hurst_index <= 0.5
    (4, True)
    """
    return RandomFields(**law).draw(seed=seed)


def _bounds(pair: tuple[float, float], name: str) -> tuple[float, float]:
    bounds = finite_list(pair, f"The bounds of {name}").tolist()
    if len(bounds) != 2 or bounds[0] > bounds[1]:
        raise InputError(f"The bounds of {name} must be a lower and an upper one, not {bounds}.")
    return bounds[0], bounds[1]


def _draw_values(
    rng: np.random.Generator, count: int, bounds: tuple[float, float], law: ValueLaw
) -> FloatArray:
    low, high = bounds
    if law == "uniform-minimum":
        low = rng.uniform(low, high)
        pinned = [low]
    elif law == "uniform-maximum":
        high = rng.uniform(low, high)
        pinned = [high]
    elif law == "uniform-range":
        spread = rng.uniform(0, high - low)
        low = rng.uniform(low, high - spread)
        high = low + spread
        pinned = [low, high]
    else:
        pinned = []
    return rng.permutation(np.append(pinned, rng.uniform(low, high, count - len(pinned))))
