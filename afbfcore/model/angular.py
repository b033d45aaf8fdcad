"""Functions of direction, of period π: the Hurst function and the topothesy are both of this kind.

Angles are in radians, counter-clockwise from the horizontal.
"""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._shown import Tabled
from afbfcore._types import FloatArray
from afbfcore.errors import InputError
from afbfcore.model.checks import finite_list, finite_number, positive_number

# Smooth functions are integrated as this many steps: the variogram is then right to about 1e-4.
SMOOTH_PIECES = 256
# Edges that differ by less are the same edge: files hold them in degrees, which rounds.
SAME_ANGLE = 1e-9
ANGLE_ARGUMENTS = frozenset({"edges", "centres", "widths"})


def wrap(theta: ArrayLike, start: float = -np.pi / 2) -> FloatArray:
    """The same directions, in [start, start + π)."""
    return (np.asarray(theta, dtype=float) - start) % np.pi + start


def equal_edges(steps: int) -> FloatArray:
    return np.linspace(-np.pi / 2, np.pi / 2, steps + 1)


def midpoints(edges: FloatArray) -> FloatArray:
    return (edges[:-1] + edges[1:]) / 2


def _same_angles(first: list[float], second: list[float]) -> bool:
    return len(first) == len(second) and np.allclose(first, second, rtol=0, atol=SAME_ANGLE)


class AngularFunction(Tabled, ABC):
    """An immutable function of direction. Call it on an angle or an array of angles."""

    @abstractmethod
    def __call__(self, theta: ArrayLike) -> FloatArray: ...

    @abstractmethod
    def shifted(self, angle: float) -> Self:
        """The function turned counter-clockwise by ``angle``."""

    @abstractmethod
    def _times(self, factor: float) -> Self:
        """The function multiplied by a constant."""

    def _cuts(self) -> FloatArray:
        """Directions between which the function can be taken as constant."""
        return equal_edges(SMOOTH_PIECES)

    def _arguments(self) -> dict[str, Any]:
        """What builds this function again, as plain numbers and lists."""
        names = (field.name for field in dataclasses.fields(self))  # type: ignore[arg-type]
        return {name: np.asarray(getattr(self, name)).tolist() for name in names}

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({arguments})"

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return False
        ours, theirs = self._arguments(), other._arguments()
        return ours.keys() == theirs.keys() and all(
            _same_angles(value, theirs[name]) if name in ANGLE_ARGUMENTS else value == theirs[name]
            for name, value in ours.items()
        )

    def __hash__(self) -> int:
        return hash(type(self))


@dataclass(frozen=True, init=False, repr=False, eq=False)
class _Stepwise(AngularFunction):
    values: FloatArray
    edges: FloatArray

    def __init__(self, values: ArrayLike, edges: ArrayLike | None = None) -> None:
        values = finite_list(values, "The step values")
        if not values.size:
            raise InputError("A step function needs at least one value.")
        vars(self).update(values=values, edges=_checked_edges(edges, values.size))

    @property
    def centres(self) -> FloatArray:
        """The middle of each step."""
        return midpoints(self.edges)

    def _times(self, factor: float) -> Self:
        return dataclasses.replace(self, values=self.values * factor)

    def shifted(self, angle: float) -> Self:
        start = wrap(self.edges[0] + finite_number(angle, "The angle"))
        return dataclasses.replace(self, edges=self.edges - self.edges[0] + start)

    def _arguments(self) -> dict[str, Any]:
        arguments = super()._arguments()
        if np.array_equal(self.edges, equal_edges(self.values.size)):
            del arguments["edges"]
        return arguments


def _checked_edges(edges: ArrayLike | None, steps: int) -> FloatArray:
    equal = equal_edges(steps)
    given = equal if edges is None else finite_list(edges, "The step edges")
    if given.size not in (steps, steps + 1):
        raise InputError(
            f"{steps} steps need {steps + 1} edges (or the {steps} left ones), not {given.size}."
        )
    if given.size > steps and abs(given[-1] - given[0] - np.pi) > 1e-6:
        raise InputError(
            f"The step edges must span half a turn (π radians), not {given[-1] - given[0]:g}."
        )
    closed = np.append(given[:steps], given[0] + np.pi)
    if (np.diff(closed) <= 0).any():
        raise InputError("The step edges must increase, and stay within half a turn (π radians).")
    return finite_list(equal if np.abs(closed - equal).max() < SAME_ANGLE else closed, "The edges")


class Steps(_Stepwise):
    """A step function. Each step is closed on its left.

    Parameters
    ----------
    values
        One value for each of the J steps.
    edges
        J + 1 increasing angles that span π, or the J left ones. By default the steps are equal and
        start at −π/2.

    Examples
    --------
    >>> float(Steps([0.2, 0.4, 0.8, 0.5])(0.0))
    0.8
    """

    def __call__(self, theta: ArrayLike) -> FloatArray:
        # The nudge keeps a step closed on its left whatever the rounding of the edge.
        inside = wrap(np.asarray(theta, dtype=float) + 1e-12, self.edges[0])
        return self.values[np.searchsorted(self.edges[1:-1], inside, side="right")]

    def shifted(self, angle: float) -> Self:
        return self if self.values.size == 1 else super().shifted(angle)

    def _cuts(self) -> FloatArray:
        return self.edges if self.values.size > 1 else np.empty(0)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class SmoothSteps(_Stepwise):
    """Steps joined by half cosines.

    ``transition``, from 0 to 1, is the share of each step that its two joins take. At 1 the curve
    runs through the middle of each step with no flat part. It never leaves the range of ``values``.
    """

    transition: float

    def __init__(
        self, values: ArrayLike, edges: ArrayLike | None = None, *, transition: float = 0.5
    ) -> None:
        super().__init__(values, edges)
        transition = positive_number(transition, "The transition")
        if transition > 1:
            raise InputError(f"The transition is a share of a step: at most 1, not {transition:g}.")
        vars(self).update(transition=transition)

    def __call__(self, theta: ArrayLike) -> FloatArray:
        # A position that is a whole number on each flat part and runs to the next across a join.
        flat = np.repeat(np.arange(self.values.size + 1), 2)
        corners = self._corners()
        corners = np.append(corners, corners[:2] + np.pi)
        position = np.interp(wrap(theta, corners[0]), corners, flat)
        step = np.floor(position).astype(int)
        before, after = self.values.take(step, mode="wrap"), self.values.take(step + 1, mode="wrap")
        return before + (after - before) * (1 - np.cos(np.pi * (position - step))) / 2

    def _corners(self) -> FloatArray:
        """Where each flat part starts and ends."""
        half = (1 - self.transition) * np.diff(self.edges) / 2
        return np.column_stack([self.centres - half, self.centres + half]).ravel()

    def _cuts(self) -> FloatArray:
        return np.concatenate([super()._cuts(), self._corners()])


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Ridges(AngularFunction):
    """``values`` on arcs of the given ``centres`` and ``widths``, and ``base`` elsewhere.

    Where two ridges overlap, the later one shows.

    Examples
    --------
    >>> Ridges([0.0], widths=0.2, values=3.0, base=1.0)([0.05, 0.5]).tolist()
    [3.0, 1.0]
    """

    centres: FloatArray
    widths: FloatArray
    values: FloatArray
    base: float

    def __init__(
        self, centres: ArrayLike, widths: ArrayLike, values: ArrayLike = 1.0, *, base: float = 0.0
    ) -> None:
        centres = finite_list(centres, "The ridge centres")

        def one_each(numbers: ArrayLike, name: str) -> FloatArray:
            numbers = finite_list(numbers, name)
            if numbers.size not in (1, centres.size):
                raise InputError(f"{name} number {numbers.size}, for {centres.size} centres.")
            return np.broadcast_to(numbers, centres.shape)

        widths = one_each(widths, "The ridge widths")
        if ((widths <= 0) | (widths > np.pi + SAME_ANGLE)).any():
            raise InputError("A ridge's width must be above 0 and at most half a turn (π radians).")
        vars(self).update(
            centres=centres,
            widths=widths,
            values=one_each(values, "The ridge values"),
            base=finite_number(base, "The base of the ridges"),
        )

    def __call__(self, theta: ArrayLike) -> FloatArray:
        result = np.full(np.shape(theta), self.base)
        for centre, width, value in zip(self.centres, self.widths, self.values, strict=True):
            result[wrap(np.subtract(theta, centre - width / 2) + 1e-12, 0) < width] = value
        return result[()]

    def shifted(self, angle: float) -> Self:
        return type(self)(wrap(self.centres + angle), self.widths, self.values, base=self.base)

    def _times(self, factor: float) -> Self:
        return dataclasses.replace(self, values=self.values * factor, base=self.base * factor)

    def _cuts(self) -> FloatArray:
        return np.concatenate([self.centres - self.widths / 2, self.centres + self.widths / 2])


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Fourier(AngularFunction):
    """mean + Σ cosines[m − 1] cos 2mθ + sines[m − 1] sin 2mθ, for m = 1, 2, …

    Examples
    --------
    >>> float(Fourier(0.5, cosines=[0.25])(0.0))
    0.75
    """

    mean: float
    cosines: FloatArray
    sines: FloatArray

    def __init__(self, mean: float, cosines: ArrayLike = (), sines: ArrayLike = ()) -> None:
        cosines = finite_list(cosines, "The cosine coefficients")
        sines = finite_list(sines, "The sine coefficients")
        terms = max(cosines.size, sines.size)
        vars(self).update(
            mean=finite_number(mean, "The mean"),
            cosines=finite_list(np.pad(cosines, (0, terms - cosines.size)), "The coefficients"),
            sines=finite_list(np.pad(sines, (0, terms - sines.size)), "The coefficients"),
        )

    def __call__(self, theta: ArrayLike) -> FloatArray:
        phases = self._phases(theta)
        return self.mean + np.cos(phases) @ self.cosines + np.sin(phases) @ self.sines

    def shifted(self, angle: float) -> Self:
        turned = (self.cosines + 1j * self.sines) * np.exp(1j * self._phases(angle))
        return type(self)(self.mean, turned.real, turned.imag)

    def _times(self, factor: float) -> Self:
        return type(self)(self.mean * factor, self.cosines * factor, self.sines * factor)

    def _phases(self, theta: ArrayLike) -> FloatArray:
        return np.multiply.outer(theta, 2.0 * np.arange(1, self.cosines.size + 1))

    def _cuts(self) -> FloatArray:
        # At least eight pieces to a period of the fastest term.
        return equal_edges(SMOOTH_PIECES * max(1, -(-8 * self.cosines.size // SMOOTH_PIECES)))


@dataclass(frozen=True, repr=False, eq=False)
class Custom(AngularFunction):
    """Any Python callable, read on [−π/2, π/2) and repeated. It cannot be saved."""

    function: Callable[[Any], Any]
    shift: float = 0.0
    factor: float = 1.0

    def __call__(self, theta: ArrayLike) -> FloatArray:
        angles = wrap(np.subtract(theta, self.shift))
        try:
            values = np.asarray(self.function(angles), dtype=float)
        except (TypeError, ValueError):  # written for one angle at a time
            values = np.vectorize(self.function, otypes=[float])(angles)
        return self.factor * np.broadcast_to(values, angles.shape)

    def shifted(self, angle: float) -> Self:
        return dataclasses.replace(self, shift=self.shift + angle)

    def _times(self, factor: float) -> Self:
        return dataclasses.replace(self, factor=self.factor * factor)

    def _cuts(self) -> FloatArray:
        return super()._cuts() + self.shift

    def __repr__(self) -> str:
        # This class is private, so copied code must get its like from a field.
        code = repr(self.function)
        if self.factor != 1:
            code = f"lambda t: {float(self.factor)!r} * ({code})(t)"
        if self.shift:
            code = f"Field(0.5, {code}).topothesy.shifted({float(self.shift)!r})"
        return code


KINDS: dict[str, type[AngularFunction]] = {
    "steps": Steps,
    "smooth-steps": SmoothSteps,
    "ridges": Ridges,
    "fourier": Fourier,
}

AngularLike: TypeAlias = AngularFunction | Callable[[Any], Any] | ArrayLike


def as_angular(function: AngularLike) -> AngularFunction:
    """A number is a constant, a list is equal steps, and a callable is taken as it is."""
    if isinstance(function, AngularFunction):
        return function
    return Custom(function) if callable(function) else Steps(function)


def common_edges(*functions: AngularFunction) -> FloatArray:
    """Edges from −π/2 to π/2 between which all these functions can be taken as constant."""
    cuts = np.sort(wrap(np.concatenate([function._cuts() for function in functions])))
    distinct = (np.diff(cuts, prepend=-np.pi / 2) > SAME_ANGLE) & (cuts < np.pi / 2 - SAME_ANGLE)
    return np.concatenate([[-np.pi / 2], cuts[distinct], [np.pi / 2]])
