"""One figure of a result, as a line of its view and as a row of its frame."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from afbfcore.charts import UNLABELLED, Chart, Frame, Series, theme
from afbfcore.display.tables import Cell
from afbfcore.errors import Caution, Note
from afbfcore.estimation import Difference
from afbfcore.quantities import QUANTITIES, Quantity, Reading

if TYPE_CHECKING:
    from pandas import DataFrame

COUNT = ",.0f"
STANDARD_ERROR = " (standard error)"
_NUMBERS = {"value": "", "low": "_low", "high": "_high", "error": "_error"}


class Entry(NamedTuple):
    """A quantity, and a ``row`` that holds its columns."""

    quantity: Quantity
    row: Mapping[str, Any]

    @property
    def is_known(self) -> bool:
        return self.quantity.reading(self.row).value is not None

    def number(self, name: str = "value") -> float:
        """Its "value", "low", "high" or "error", or NaN."""
        cell = self.row.get(self.quantity.column + _NUMBERS[name])
        return math.nan if cell is None else float(cell)

    def warnings(self, cautions: Iterable[Caution]) -> list[Caution]:
        concerned = filter(self.quantity.is_concerned, cautions)
        return [one for one in concerned if not isinstance(one, Note)]

    def cells(self, cautions: Iterable[Caution]) -> list[Cell]:
        """Its name, its value and its uncertainty."""
        quantity, (value, spread) = self.quantity, self.quantity.reading(self.row)
        if quantity.format == "test":
            value, spread = f"{value} ({spread})", ""
        elif quantity.unit and quantity.format != "axis":
            value = f"{value} {quantity.unit}".replace(" °", "°")
        if spread.startswith("±") and quantity.format != "axis":
            spread += STANDARD_ERROR
        warnings = self.warnings(cautions)
        return [Cell(quantity.label), Cell(value or "", warnings=warnings), Cell(spread)]


class Change(NamedTuple):
    """How much a quantity differs between two regions. It is shown times ``factor``."""

    quantity: Quantity
    difference: Difference | None
    factor: float = 1
    format: str = "+z.2f"
    unit: str = ""

    def entry(self) -> Entry:
        parts = self.difference or (None, None, None)
        value, *ends = (None if part is None else self.factor * part for part in parts)
        named = self.quantity.column, self.quantity.label
        return entry(*named, value, ends, unit=self.unit, format=self.format)

    def reading(self) -> Reading:
        own = self.entry()
        value, spread = own.quantity.reading(own.row)
        if self.unit == "°" and value:
            return Reading(f"{value}°", spread and spread.replace(" to", "° to") + "°")
        return Reading(value and f"{value} {self.unit}".strip(), spread)


def entry(
    column: str,
    label: str,
    value: float | None,
    interval: Sequence[float | None] | None = None,
    *,
    error: float | None = None,
    unit: str = "",
    format: str = ".3g",
) -> Entry:
    """A figure that no table of results holds."""
    numbers = value, *(interval or (None, None)), error
    cells = zip(_NUMBERS.values(), numbers, strict=True)
    row = {column + end: float(number) for end, number in cells if number is not None}
    return Entry(Quantity(column, label, "", "analysis", float, unit=unit, format=format), row)


def entries_of(result: Any, columns: Iterable[str]) -> list[Entry]:
    """These rows of the table of quantities, read from a result; a length in both its units."""
    names = (name for one in columns for name in (one, f"{one}_mm") if name in QUANTITIES)
    return [Entry(QUANTITIES[name], QUANTITIES[name].cells(result)) for name in names]


def entries_frame(entries: Iterable[Entry], cautions: Sequence[Caution]) -> DataFrame:
    """A row for each number, under the name of its column in a table of results."""
    import pandas as pd

    rows = {
        one.quantity.column: {
            "label": one.quantity.label,
            **{name: one.number(name) for name in _NUMBERS},
            "unit": one.quantity.unit,
            "warnings": " | ".join(one.warnings(cautions)),
        }
        for one in entries
        if one.is_known and one.quantity.format != "word"
    }
    frame = pd.DataFrame(list(rows.values()), columns=["label", *_NUMBERS, "unit", "warnings"])
    return frame.set_axis(pd.Index(list(rows), name="quantity"))


def entries_chart(
    title: str, axis: str, entries: Iterable[Entry], level: float | None = None
) -> Chart:
    """Figures of one unit side by side, each with its interval, and a line at some ``level``."""
    known = [one for one in entries if one.is_known]
    reach = -0.5, max(len(known), 1) - 0.5
    values = [one.number() for one in known]
    series = [Series(np.arange(len(known)), values, theme.HURST, style="dots", width=4)]
    series += [
        Series([place] * 2, [one.number("low"), one.number("high")], theme.HURST)
        for place, one in enumerate(known)
    ]
    if level is not None:
        series.append(Series(reach, [level] * 2, theme.MUTED, style="dashed", width=1))
    names = [one.quantity.label for one in known]
    return Chart(Frame(title, axes=(UNLABELLED, axis)), series, x_range=reach, x_names=names)
