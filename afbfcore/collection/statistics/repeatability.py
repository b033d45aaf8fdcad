"""How well quantities repeat within a subject: over regions, two views or two sides."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from afbfcore._shown import Tabled
from afbfcore._types import FloatArray, IntArray
from afbfcore.charts import counted, plot_charts, signed
from afbfcore.charts.numbers import joined
from afbfcore.collection.batches.results import Results
from afbfcore.collection.statistics import cautions, charts
from afbfcore.collection.statistics.agreement import Repeats
from afbfcore.collection.statistics.arrays import as_vectors, direction_of, means_by, numbered
from afbfcore.collection.statistics.cohort import (
    FEWEST_SUBJECTS,
    Cohort,
    check_levels,
    check_varies,
    each_that_serves,
    is_axial,
    listed,
    title_of,
)
from afbfcore.collection.statistics.methods import methods_of
from afbfcore.collection.statistics.tables import with_ends
from afbfcore.collection.statistics.wording import verdict_on_icc
from afbfcore.errors import Caution, InputError, Note

if TYPE_CHECKING:
    from pandas import DataFrame

_FEW_SUBJECTS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Repeatability(Tabled):
    """How well some quantities repeat. The single figures are those of the first, ``quantity``.

    Attributes
    ----------
    icc, icc_interval
        The intraclass correlation of one measurement: the share of its variance that lies between
        subjects. Under 0.5 is poor, and from 0.75 it is good.
    within_sd
        The standard deviation within a subject, in the quantity's unit.
    bias, limits
        The mean of the first level of ``across`` less the second (NaN without ``across``), and the
        95 % limits of agreement.
    subjects, regions
        How many took part.
    """

    quantity: str
    icc: float
    icc_interval: tuple[float, float]
    within_sd: float
    bias: float
    limits: tuple[float, float]
    subjects: int
    regions: int
    warnings: tuple[Caution, ...]
    _repeats: Mapping[str, tuple[Repeats, IntArray]] = field(repr=False)
    _cohort: Cohort = field(repr=False)
    _subject: tuple[str, ...] = field(repr=False)
    _across: str | None = field(repr=False)
    _people: IntArray = field(repr=False)

    @cached_property
    def ranking(self) -> DataFrame:
        """A row for each quantity, the one that repeats best first."""
        import pandas as pd

        table = pd.DataFrame(
            _row(name, repeats, self._people[rows])
            for name, (repeats, rows) in self._repeats.items()
        )
        return table.sort_values("icc", ascending=False, kind="stable", ignore_index=True)

    @property
    def methods(self) -> str:
        """A paragraph for a paper, then its references."""
        return str(methods_of(repeatability=self))

    def plot(self, ax: Any = None, *, label: str | None = None, color: Any = None) -> Any:
        """The Bland–Altman plot, in given axes or in a new figure as wide as a journal's column."""
        return plot_charts([charts.bland_altman(self)], ax, label, color, for_journal=True)

    def __repr__(self) -> str:
        icc, low, high = (signed(value, ".2f") for value in (self.icc, *self.icc_interval))
        return (
            f"The repeatability of {title_of(self.quantity)} {self._over} is "
            f"{verdict_on_icc(self.icc)}: ICC {icc} ({low} to {high}), from "
            f"{counted(self.subjects, 'subject')} and {counted(self.regions, 'region')}."
        )

    @property
    def _over(self) -> str:
        if levels := self._repeats[self.quantity][0].levels:
            return f"between {joined(levels)}"
        return f"over the regions of one {joined(self._subject)}"


def repeatability(
    table: DataFrame | Results,
    quantity: str | Sequence[str] | None = None,
    *,
    subject: str | Sequence[str] | None = None,
    across: str | None = None,
    axial: bool | None = None,
) -> Repeatability:
    """The intraclass correlation, the deviation within a subject, and the limits of agreement.

    Parameters
    ----------
    table
        A batch's results, or any DataFrame with a row for each region. Rows that failed or are
        excluded take no part, nor do subjects that were measured once.
    quantity
        A column, or several to rank. By default, our usual figures and the comparators.
    subject
        The column, or the columns together, that name what was measured more than once. By default
        "file", or with ``across`` "patient".
    across
        A column such as "side" or "view" whose levels are the repeats. Regions of one level are
        averaged, and the correlation is two-way, of absolute agreement: ICC(A,1). Views are paired
        within a side, and sides within a view. With none, a subject's rows are taken as
        interchangeable, and it is one-way: ICC(1).
    axial
        Whether the values are directions in degrees. By default, if the name ends in "_degrees".

    Returns
    -------
    Repeatability

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"file": list("aabbccdd"), "a2": [1, 2, 4, 4, 6, 7, 9, 8]})
    >>> round(repeatability(table, "a2", subject="file").icc, 3)
    0.96

    References
    ----------
    K. O. McGraw and S. P. Wong, Psychological Methods 1, 30–46, 1996.
    J. M. Bland and D. G. Altman, The Lancet 327, 307–310, 1986.
    """
    cohort = Cohort(table)
    if subject is None:
        subject = "patient" if across and cohort.has("patient") else "file"
    if not (named := [cohort.column(name) for name in listed(subject)]):
        raise InputError("Name the subject's column: what was measured more than once.")
    if (across := across and cohort.column(across)) in named:
        raise InputError(f'"{across}" cannot both name the subject and tell its repeats apart.')
    people, warnings = cohort.subjects(named)
    within = {"view": "side", "side": "view"}.get(str(across).casefold(), "")
    if cohort.has(within) and len(cohort.levels(within)) > 1:
        named = listed([*named, cohort.column(within)])
    subjects = cohort.subjects(named)[0]
    levels, rare = _common_levels(cohort, across, subjects) if across else ([], [])

    def gather(name: str) -> tuple[Repeats, IntArray]:
        values, is_angle = cohort.numbers(name), is_axial(name) if axial is None else axial
        if across:
            found = _by_level(values, subjects, cohort.words(across), levels, is_angle)
        else:
            found = _by_region(values, subjects, is_angle)
        _check(found[0], title_of(name), named)
        return found

    repeats, left_out = each_that_serves(cohort.quantities(quantity), gather)
    name, (first, rows) = next(iter(repeats.items()))
    warnings += rare + cautions.of_table(cohort, across)
    warnings += cautions.of_overlaps(cohort, rows) + left_out
    if len(rows) > len(first.values):
        text = (
            f"Each value is the mean of its regions ({len(rows) / len(first.values):.2g} on "
            "average), and a mean repeats better than a single region."
        )
        warnings.append(Note(text, "averaged"))
    if (count := len(set(people[rows].tolist()))) < first.count:
        text = (
            f"The {count:,} subjects give {first.count:,} sets of repeats, one for each {within}. "
            "The intervals take them as independent, and so are somewhat narrow."
        )
        warnings.append(Note(text, "several-pairs"))
    warnings += [
        one for key in repeats for one in cautions.of_quantity(cohort, key, repeats[key][1])
    ]
    if first.count < _FEW_SUBJECTS:
        text = f"With {first.count} subjects the correlation is very uncertain. Read its interval."
        warnings.append(Caution(text, "few-subjects"))
    icc, low, high = first.icc()
    return Repeatability(
        quantity=name,
        icc=icc,
        icc_interval=(low, high),
        within_sd=first.within_deviation()[0],
        bias=first.bias()[0],
        limits=first.limits(),
        subjects=count,
        regions=len(rows),
        warnings=tuple(warnings),
        _repeats=repeats,
        _cohort=cohort,
        _subject=tuple(named),
        _across=across,
        _people=people,
    )


def _row(name: str, repeats: Repeats, people: IntArray) -> dict[str, Any]:
    icc, (low, high) = repeats.icc(), repeats.limits()
    return {
        "quantity": name,
        "subjects": len(set(people.tolist())),
        "regions": len(people),
        **with_ends("icc", icc),
        "verdict": verdict_on_icc(icc[0]),
        **with_ends("within_sd", repeats.within_deviation()),
        **with_ends("bias", repeats.bias()),
        "limit_low": low,
        "limit_high": high,
    }


def _common_levels(
    cohort: Cohort, across: str, subjects: IntArray
) -> tuple[list[str], list[Caution]]:
    """A subject needs every level, so a rare one, such as an extra view, would leave few."""
    words, levels = cohort.words(across), cohort.levels(across)
    check_levels(across, levels, "nothing is repeated across it")
    counts = {level: len(set(subjects[words == level].tolist())) for level in levels}
    second = sorted(counts.values())[-2]
    rare = [level for level in levels if counts[level] < second / 2]
    text = f"Few subjects have {joined(rare)} as their {across}, so those rows are left out."
    return [one for one in levels if one not in rare], [Caution(text, "rare")] if rare else []


def _by_region(values: FloatArray, subjects: IntArray, axial: bool) -> tuple[Repeats, IntArray]:
    is_known = np.isfinite(values)
    rows = np.flatnonzero(is_known & (np.bincount(subjects, is_known)[subjects] > 1))
    rows = rows[np.argsort(subjects[rows], kind="stable")]
    return Repeats(values[rows], numbered(subjects[rows]), axial), rows


def _by_level(
    values: FloatArray, subjects: IntArray, words: np.ndarray, levels: list[str], axial: bool
) -> tuple[Repeats, IntArray]:
    has_level = (words[:, None] == levels) & np.isfinite(values)[:, None]
    is_complete = np.all([np.bincount(subjects, one) > 0 for one in has_level.T], axis=0)
    rows = np.flatnonzero(has_level.any(axis=1) & is_complete[subjects])
    means = values[rows]
    if len(rows):
        units = numbered(subjects[rows], has_level[rows].argmax(axis=1))
        vectors = means_by(units, as_vectors(values[rows], axial))
        means = direction_of(vectors) if axial else vectors[:, 0]
    return Repeats(means, np.arange(len(means)) // len(levels), axial, tuple(levels)), rows


def _check(repeats: Repeats, title: str, subject: Sequence[str]) -> None:
    if (count := len(set(repeats.subjects.tolist()))) < FEWEST_SUBJECTS:
        need = f"for {joined(repeats.levels)}" if repeats.levels else "in two or more regions"
        advice = "" if repeats.levels else " A batch can place several squares in each image."
        raise InputError(
            f"There are too few subjects: by {joined(subject)}, {count} "
            f"{'has' if count == 1 else 'have'} {title} {need}, and {FEWEST_SUBJECTS} are needed."
            + advice
        )
    check_varies(repeats.values, repeats.axial, title)
