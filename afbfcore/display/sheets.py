"""The figures that lead where a texture levels off, as a sheet of paper's does."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from afbfcore.display.entries import Change
from afbfcore.estimation import GrainComparison
from afbfcore.quantities import OF_GRAIN_SIZE, QUANTITIES, Quantity, Reading

Row = Mapping[str, Any]


def levels_off(row: Row | None) -> bool:
    return isinstance((row or {}).get("grain_size_along"), int | float)


@dataclass(frozen=True, kw_only=True)
class _Card(Quantity):
    """A figure that is read from whichever of several columns a row has."""

    read: Callable[[Row], Reading]

    def reading(self, row: Row | None) -> Reading:
        return self.read(row or {})


def in_best_unit(column: str, row: Row) -> tuple[str, str]:
    """The column of a length in millimetres if the row has it, else in pixels; and that unit."""
    return (f"{column}_mm", "mm") if row.get(f"{column}_mm") is not None else (column, "px")


def digits(value: float, count: int = 3) -> str:
    """So many significant ones, and never a power of ten."""
    exponent = int(f"{value:.{count - 1}e}".partition("e")[2])
    return f"{value:.{max(count - 1 - exponent, 0)}f}"


def _with_unit(column: str, unit: str, row: Row) -> Reading:
    value, low, high = (row.get(column + end) for end in ("", "_low", "_high"))
    if value is None:
        return Reading(None)
    places = len(digits(value).partition(".")[2])
    ends = "" if low is None or high is None else f"{low:.{places}f} to {high:.{places}f}"
    return Reading(f"{value:.{places}f} {unit}".strip(), ends)


def _length(column: str, row: Row) -> Reading:
    return _with_unit(*in_best_unit(column, row), row)


def _contrast(row: Row) -> Reading:
    if row.get("texture_contrast") is None:
        return _with_unit("texture_deviation", "", row)
    return _with_unit("texture_contrast", "%", row)


def _pattern(row: Row) -> Reading:
    if not (kind := row.get("pattern_kind")):
        return Reading("None" if "pattern_kind" in row else None)
    column, unit = in_best_unit("pattern_pitch", row)
    margin = (row[f"{column}_high"] - row[f"{column}_low"]) / 2
    places = len(digits(row[column]).partition(".")[2])
    pitch = f"{row[column]:.{places}f} ± {max(margin, 10**-places):.{places}f} {unit}"
    return Reading(kind.capitalize(), pitch)


def _card(column: str, read: Callable[[Row], Reading], **changes: Any) -> _Card:
    return _Card(**vars(replace(QUANTITIES[column], **changes)), read=read)


HEADLINE = (
    *(_card(column, partial(_length, column)) for column in OF_GRAIN_SIZE),
    _card("texture_contrast", _contrast),
    QUANTITIES["texture_skewness"],
    QUANTITIES["orientation_degrees"],
    _card(
        "pattern_kind",
        _pattern,
        help="The periodic part: lines, such as laid lines, or a lattice, such as an embossing. "
        "Under it is the distance between its lines or rows, with its 95 % interval.",
    ),
)

COMPARED = (*HEADLINE[:-1], QUANTITIES["pattern_pitch"])


def changes(grain: GrainComparison) -> list[Change]:
    """The figures of `COMPARED`, but for the orientation."""
    along, across, contrast, skewness, _, pitch = COMPARED
    return [
        Change(along, grain.along, 100, "+z.0f", "%"),
        Change(across, grain.across, 100, "+z.0f", "%"),
        Change(contrast, grain.contrast, 100, "+z.0f", "%"),
        Change(skewness, grain.skewness),
        Change(pitch, grain.pitch, 100, "+z.1f", "%"),
    ]
