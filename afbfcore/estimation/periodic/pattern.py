"""Periodic structure: laid lines, chain lines, or an embossed lattice."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from afbfcore._shown import Tabled, shown_tuple
from afbfcore._types import BoolArray, FloatArray, Spacing
from afbfcore.charts.numbers import joined
from afbfcore.estimation.inputs import length_in_words, pixel_aspect
from afbfcore.estimation.periodic.basis import reduced_basis
from afbfcore.estimation.periodic.repeat import Repeat
from afbfcore.estimation.periodic.search import Periodic
from afbfcore.model.angular import wrap

Lattice = Literal["hexagonal", "square", "rectangular", "oblique"]

# The pitch of thin lines that are called chain lines though no laid lines show. A mould's widest
# gap between chain lines, in millimetres and in pitches of its laid lines.
_LONE_GAP_MM, _WIDEST_GAP_MM, _WIDEST_GAP = (10, 50), 35, 40

# Pitches this near in ratio are equal, and an angle this near in radians is right, but for twice
# their errors. An embossing roll is no more exact, nor a camera more square to the sheet.
_EQUAL, _RIGHT = 0.08, np.radians(4)

# A wave with this share of a lattice's variance is seen as lines.
_RIBBED = 0.6


@shown_tuple
class Lines(NamedTuple):
    """A family of parallel lines, or of a lattice's rows. The errors are standard errors."""

    pitch: float
    """From one to the next, at right angles to them, in pixel widths."""
    direction: float
    """The way they run, in radians counter-clockwise from the horizontal."""
    pitch_error: float
    direction_error: float


@dataclass(frozen=True)
class Pattern(Tabled):
    """The periodic part of a region. As text, it is a phrase that describes it."""

    kind: Literal["lines", "lattice"]
    families: tuple[Lines, ...]
    """One for lines; a lattice's two or three. The strongest is first."""
    share: float
    """Of the region's variance."""
    share_error: float
    chain_lines: Lines | None
    """Those of a laid paper. If they alone show, they are the one family too."""
    spacing: Spacing | None
    lattice: Lattice | None = None
    """One of "hexagonal", "square", "rectangular" or "oblique"; None for lines."""
    too_small_for_chain_lines: bool = False
    """Whether laid lines show in a region that may lie between two chain lines."""
    _periodic: Periodic = field(default=Periodic(), compare=False, repr=False)

    @property
    def pitch_mm(self) -> float | None:
        """Of the first family, where the spacing is known."""
        return self.spacing and self.families[0].pitch * self.spacing[1]

    @property
    def lines_per_cm(self) -> float | None:
        """Of the first family, where the spacing is known."""
        return self.pitch_mm and 10 / self.pitch_mm

    @property
    def chain_pitch_mm(self) -> float | None:
        return self.spacing and self.chain_lines and self.chain_lines.pitch * self.spacing[1]

    @property
    def cell_distances(self) -> tuple[float, ...]:
        """From centre to centre of a lattice's cells along each family's rows, in pixel widths."""
        if self.kind == "lines":
            return ()
        first, second = self.families[:2]
        area = first.pitch * second.pitch / abs(np.sin(first.direction - second.direction))
        return tuple(float(area / rows.pitch) for rows in self.families)

    def __str__(self) -> str:
        first, chains = self.families[0], self.chain_lines
        if self.kind == "lattice":
            return self._of_lattice()
        of_chains = chains and f"chain lines at {in_degrees(chains)}, {self._apart(chains.pitch)}"
        if of_chains and chains == first:
            return of_chains
        lines = (
            f"lines at {in_degrees(first)}, {self._apart(first.pitch)}{self._per_cm(first.pitch)}"
        )
        repeat = self._periodic.repeat
        beneath = ", over a fainter lattice" if repeat and len(repeat.basis) > 1 else ""
        return (f"laid {lines}, with {of_chains}" if chains else lines) + beneath

    def to_dict(self) -> dict[str, Any]:
        """In JSON's types, with angles in degrees and None for what is unknown."""

        def listed(lines: Lines) -> dict[str, float | None]:
            pitch_mm = self.spacing and lines.pitch * self.spacing[1]
            return {
                "pitch": lines.pitch,
                "pitch_error": lines.pitch_error,
                "pitch_mm": pitch_mm,
                "lines_per_cm": pitch_mm and 10 / pitch_mm,
                "direction_degrees": float(np.degrees(lines.direction)),
                "direction_error_degrees": float(np.degrees(lines.direction_error)),
            }

        return {
            "description": str(self),
            "kind": self.kind,
            "lattice": self.lattice,
            "families": [listed(lines) for lines in self.families],
            "cell_distances": list(self.cell_distances),
            "chain_lines": self.chain_lines and listed(self.chain_lines),
            "share": self.share,
            "share_error": self.share_error,
        }

    def _of_lattice(self) -> str:
        pitches, cells = [rows.pitch for rows in self.families], self.cell_distances
        angles = joined([in_degrees(rows) for rows in self.families])
        if self.lattice in ("hexagonal", "square"):
            pitch = float(np.mean(pitches))
            return (
                f"a {self.lattice} lattice of cells {self._apart(float(np.mean(cells)))}, "
                f"in rows at {angles} that are on average {self._apart(pitch)}{self._per_cm(pitch)}"
            )
        name = "a rectangular" if self.lattice == "rectangular" else "an oblique"
        return f"{name} lattice, in rows at {angles} that are {self._apart(*pitches)}" + (
            self._per_cm(*pitches)
        )

    def _apart(self, *lengths: float) -> str:
        return joined([length_in_words(one, self.spacing, 3) for one in lengths]) + " apart"

    def _per_cm(self, *pitches: float) -> str:
        if self.spacing is None:
            return ""
        counts = [f"{float(f'{10 / (one * self.spacing[1]):.3g}'):g}" for one in pitches]
        return f" ({joined(counts)} per cm)"


def periodic_part(pattern: Pattern, pixels: FloatArray, mask: BoolArray) -> FloatArray:
    """The pattern's picture, of mean zero, as it lies in the fitted region or any part of it."""
    return pattern._periodic.picture_in(pixels, mask)


def pattern_of(periodic: Periodic, spacing: Spacing | None) -> Pattern | None:
    repeat, chains = periodic.repeat, periodic.chains
    chain_lines, too_small = None, False
    if chains:
        direction = float(wrap(chains.normal + np.pi / 2))
        chain_lines = Lines(chains.pitch, direction, chains.pitch_error, chains.normal_error)
    if repeat:
        families, lattice = _families(repeat, pixel_aspect(spacing))
        if ribs := _ribs(repeat, families, pixel_aspect(spacing)):
            families, lattice = (ribs,), None
        # Two whole gaps hold two lines wherever they lie.
        needed = 2 * _WIDEST_GAP_MM / spacing[1] / families[0].pitch if spacing else 2 * _WIDEST_GAP
        too_small = not (lattice or chains) and periodic.span < needed
    elif chain_lines:
        families, lattice = (chain_lines,), None
        if spacing and not _LONE_GAP_MM[0] <= chain_lines.pitch * spacing[1] <= _LONE_GAP_MM[1]:
            chain_lines = None
    else:
        return None
    return Pattern(
        "lattice" if lattice else "lines",
        families,
        periodic.share,
        periodic.share_error,
        chain_lines,
        spacing,
        lattice,
        too_small,
        periodic,
    )


def _families(repeat: Repeat, aspect: float) -> tuple[tuple[Lines, ...], Lattice | None]:
    if len(repeat.basis) == 1:
        return (_lines(repeat, np.array([1]), aspect),), None
    short = reduced_basis(repeat.basis, aspect)
    first, second = np.rint(short @ np.linalg.inv(repeat.basis))
    third = max(first + second, first - second, key=lambda one: _lines(repeat, one, aspect).pitch)
    rows = [_lines(repeat, one, aspect) for one in (first, second, third)]

    def equal(one: Lines, other: Lines) -> bool:
        doubt = 2 * np.hypot(one.pitch_error, other.pitch_error)
        return bool(abs(one.pitch - other.pitch) < _EQUAL * one.pitch + doubt)

    askew = np.pi / 2 - abs(wrap(rows[0].direction - rows[1].direction))
    lattice: Lattice = "oblique"
    if askew < _RIGHT + 2 * np.hypot(rows[0].direction_error, rows[1].direction_error):
        lattice = "square" if equal(rows[0], rows[1]) else "rectangular"
    elif equal(rows[0], rows[2]):
        lattice = "hexagonal"
    # The third family of a honeycomb that is stretched, or seen aslant, is as plain as the others.
    count = 3 if lattice in ("hexagonal", "oblique") and rows[2].pitch > 0.8 * rows[1].pitch else 2
    strengths = [
        repeat.variances[repeat.indices @ [one[1], -one[0]] == 0].sum()
        for one in (first, second, third)[:count]
    ]
    return tuple(rows[one] for one in np.argsort(strengths)[::-1]), lattice


def _ribs(repeat: Repeat, families: tuple[Lines, ...], aspect: float) -> Lines | None:
    """Lines that cut across a lattice's rows, and are most of what is seen."""
    strongest = _lines(repeat, repeat.indices[repeat.variances.argmax()], aspect)
    is_rows = any(abs(wrap(strongest.direction - rows.direction)) < 1e-6 for rows in families)
    return (
        None if is_rows or repeat.variances.max() < _RIBBED * repeat.variances.sum() else strongest
    )


def _lines(repeat: Repeat, index: FloatArray, aspect: float) -> Lines:
    frequency = complex(*(index @ repeat.basis / [1, aspect]))
    changes = (index @ repeat.deviations) @ [1, 1j / aspect] / frequency
    pitch = float(2 * np.pi / abs(frequency))
    return Lines(
        pitch,
        float(wrap(np.angle(frequency) + np.pi / 2)),
        pitch * float(np.linalg.norm(changes.real)),
        float(np.linalg.norm(changes.imag)),
    )


def in_degrees(lines: Lines) -> str:
    degrees = round(float(np.degrees(lines.direction)))
    return f"{90 if degrees == -90 else degrees}°"
