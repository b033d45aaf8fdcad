"""The linear model of one quantity: its rows, groups and covariates, checked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from afbfcore._types import FloatArray, IntArray
from afbfcore.collection.statistics.arrays import as_vectors, means_by, numbered, turn
from afbfcore.collection.statistics.clustered import ClusteredFit
from afbfcore.collection.statistics.cohort import (
    FEW_VALUES,
    FEWEST_SUBJECTS,
    Cohort,
    check_levels,
    check_varies,
    is_axial,
    listed,
    title_of,
)
from afbfcore.errors import Caution, InputError

MOST_GROUPS = 20

_SPARE_SUBJECTS = 2  # beyond the model's terms


@dataclass(frozen=True, eq=False)
class Question:
    """What is asked of every quantity. With no ``groups``, ``by`` is continuous.

    ``places`` holds each row's group, counted from 0, or its value of ``by``; NaN if it has none.
    """

    cohort: Cohort
    by: str
    groups: tuple[str, ...]
    places: FloatArray
    subject: str | None
    subjects: IntArray
    covariates: tuple[str, ...]
    axial: bool | None
    warnings: tuple[Caution, ...]


def ask(
    cohort: Cohort,
    by: str,
    subject: str | None,
    covariates: Sequence[str],
    chosen: Sequence[str] | Mapping[str, str] | None,
    continuous: bool | None,
    axial: bool | None,
) -> Question:
    by, covariates = cohort.column(by), [cohort.column(name) for name in covariates]
    if subject is None and any(cohort.words_if_any("patient")):
        subject = "patient"
    subject = cohort.column(subject) if subject else None
    if by == subject:
        raise InputError(
            f'"{by}" is both the group and the subject, so each group has one subject.'
        )
    for name, role in (by, "group"), (subject, "subject"):
        if name in covariates:
            raise InputError(f'The covariate "{name}" is the {role} itself. Take it out.')
    subjects, warnings = cohort.subjects([subject] if subject else [])
    words, groups = cohort.words(by), cohort.categories(by) if chosen is None else cohort.levels(by)
    check_levels(by, groups, "there is nothing to compare")
    if chosen is not None:
        names = _named(by, groups, chosen)
        words, groups = np.array([names.get(word, "") for word in words]), listed([*names.values()])
        if continuous or len(groups) < 2:
            raise InputError(
                f'Name at least two groups of "{by}", and do not take it as continuous.'
            )
    elif continuous is None:
        continuous = cohort.is_numeric(by) and len(groups) > FEW_VALUES
    if continuous and is_axial(by):
        raise InputError(f"{title_of(by)} is a direction. Take it as the quantity instead.")
    if continuous:
        groups, places = [], cohort.numbers(by)
    else:
        groups, left_out = _large_enough(by, groups, words, subjects)
        warnings += left_out
        order = {name: place for place, name in enumerate(groups)}
        places = np.array([order.get(word, np.nan) for word in words], float)
    asked = subject, subjects, tuple(covariates), axial, tuple(warnings)
    return Question(cohort, by, tuple(groups), places, *asked)


def _named(by: str, levels: list[str], chosen: Sequence[str] | Mapping[str, str]) -> dict[str, str]:
    """The name to show for each chosen level. Letter case is forgiven."""
    asked = chosen if isinstance(chosen, Mapping) else {one: one for one in listed(chosen)}
    spelt = {level.casefold(): level for level in levels} | {level: level for level in levels}
    names = {}
    for level, name in asked.items():
        if not (found := spelt.get(str(level)) or spelt.get(str(level).casefold())):
            held = ", ".join(levels[:MOST_GROUPS])
            raise InputError(f'There is no group "{level}" in "{by}". It has: {held}.')
        names[found] = str(name)
    return names


def _large_enough(
    by: str, groups: list[str], words: np.ndarray, subjects: IntArray
) -> tuple[list[str], list[Caution]]:
    firsts = np.unique(numbered(words, subjects), return_index=True)[1]
    counts = dict(zip(*np.unique(words[firsts], return_counts=True), strict=True))
    kept = [name for name in groups if counts[name] >= FEWEST_SUBJECTS]
    small = [f'"{name}" has {counts[name]}' for name in groups if counts[name] < FEWEST_SUBJECTS]
    named = ", ".join(small[:4]) + (f", and {len(small) - 4:,} more" if len(small) > 4 else "")
    if len(kept) < 2:
        raise InputError(
            f'There are too few subjects: two groups of "{by}" need at least {FEWEST_SUBJECTS} '
            f"each, but {named}."
        )
    if len(kept) > MOST_GROUPS:
        raise InputError(f'"{by}" makes {len(kept):,} groups. The limit is {MOST_GROUPS}.')
    text = f"Groups of fewer than {FEWEST_SUBJECTS} subjects are left out: {named}."
    return kept, [Caution(text, "small-groups")] if small else []


class Design:
    """A subject's regions in one group are averaged into one *unit*, and the units are fitted.

    The model's columns are the groups, or a constant and ``by``; then the covariates, centred, so
    that a group's coefficient is its mean at the average covariates. Those of ``optional`` are
    covariates too, but passed over if they bring nothing new.
    """

    def __init__(self, question: Question, quantity: str, optional: Sequence[str] = ()) -> None:
        self.question, self.quantity, cohort = question, quantity, question.cohort
        self.axial = is_axial(quantity) if question.axial is None else question.axial
        self.title = title_of(quantity)
        if quantity in (question.by, *question.covariates):
            role = "grouping column" if quantity == question.by else "covariate"
            raise InputError(f"{self.title} cannot be both the quantity and a {role}.")
        values = cohort.numbers(quantity)
        terms = {name: _terms(cohort, name) for name in (*question.covariates, *optional)}
        is_whole = np.isfinite(np.column_stack([values, question.places, *terms.values()]))
        self.rows = rows = np.flatnonzero(is_whole.all(axis=1))
        self.values, self.places = values[rows], question.places[rows]
        self.subjects = numbered(question.subjects[rows])
        self.units = numbered(self.subjects, self.places)
        firsts = np.unique(self.units, return_index=True)[1]
        self.unit_subjects, self.unit_places = self.subjects[firsts], self.places[firsts]
        self._check_size()
        self.response = means_by(self.units, as_vectors(self.values, self.axial))
        self.matrix = self._first_columns()
        for name, columns in terms.items():
            self._add(name, columns[rows], is_optional=name in optional)
        if self.count < self.matrix.shape[1] - self.tested.shape[0] + _SPARE_SUBJECTS:
            raise InputError(f"There are too few subjects ({self.count}) for so many covariates.")
        check_varies(self.values, self.axial, self.title)

    @cached_property
    def count(self) -> int:
        """The number of subjects."""
        return len(set(self.unit_subjects.tolist()))

    @cached_property
    def weights(self) -> FloatArray:
        """Of the regions, so that each unit counts once."""
        return 1 / np.bincount(self.units)[self.units]

    @cached_property
    def fit(self) -> ClusteredFit:
        return ClusteredFit(self.matrix, self.response, self.unit_subjects)

    @cached_property
    def fit_to_test(self) -> ClusteredFit:
        """Directions are tested by their ranks, spread evenly round the circle (Mardia, 1967).

        The cosines of close directions are so skewed that a test on them rejects too often.
        """
        if not self.axial:
            return self.fit
        even = 180 * scipy.stats.rankdata(turn(self.values)) / len(self.values)
        return ClusteredFit(
            self.matrix, means_by(self.units, as_vectors(even, True)), self.unit_subjects
        )

    def coefficient(self, place: int) -> FloatArray:
        return np.eye(self.matrix.shape[1])[place]

    @property
    def tested(self) -> FloatArray:
        """The contrasts that are all zero if ``by`` makes no difference."""
        if not (groups := len(self.question.groups)):
            return self.coefficient(1)[None]
        return np.diff(np.eye(self.matrix.shape[1])[:groups], axis=0)

    @property
    def explained(self) -> float:
        """Partial η²: the share that ``by`` explains of what the covariates leave."""
        others = np.column_stack([np.ones(len(self.matrix)), self._covariates])
        fit = self.fit_to_test
        left = fit.response - others @ np.linalg.lstsq(others, fit.response)[0]
        return float(1 - np.square(fit.residuals).sum() / np.square(left).sum())

    @property
    def _covariates(self) -> FloatArray:
        return self.matrix[:, len(self.question.groups) or 2 :]

    def _check_size(self) -> None:
        question = self.question
        needs = " and ".join([self.title, *question.covariates])
        counts = {
            f' in "{name}"': np.sum(self.unit_places == place)
            for place, name in enumerate(question.groups)
        }
        for where, count in (counts or {f" with {question.by}": self.count}).items():
            if count < FEWEST_SUBJECTS:
                raise InputError(
                    f"There are too few subjects: {count}{where} {'has' if count == 1 else 'have'} "
                    f"{needs}, and {FEWEST_SUBJECTS} are needed."
                )

    def _first_columns(self) -> FloatArray:
        if groups := len(self.question.groups):
            return np.eye(groups)[self.unit_places.astype(int)]
        if not np.ptp(self.unit_places):
            raise InputError(
                f'"{self.question.by}" is constant in the rows that have {self.title}.'
            )
        return np.column_stack(
            [np.ones(len(self.unit_places)), self.unit_places - self.unit_places.mean()]
        )

    def _add(self, name: str, of_regions: FloatArray, *, is_optional: bool) -> None:
        columns = _varying(means_by(self.units, of_regions))
        if not columns.size and _varying(of_regions).size:
            return  # it is balanced, as the side is where every subject has both
        columns = (columns - columns.mean(axis=0)) / columns.std(axis=0)
        new = _independent(self._covariates, columns)
        is_confounded = _independent(self.matrix, new).shape != new.shape
        if is_optional and (is_confounded or not new.size):
            return
        if not columns.size:
            raise InputError(f'The covariate "{name}" is constant, so it explains nothing.')
        if not new.size:
            raise InputError(f'The covariate "{name}" says only what the other covariates say.')
        if is_confounded:
            raise InputError(
                f'The covariate "{name}" gives away the group "{self.question.by}", so their '
                "effects cannot be told apart. Take it out."
            )
        self.matrix = np.column_stack([self.matrix, new])


def _varying(columns: FloatArray) -> FloatArray:
    return columns[:, np.ptp(columns, axis=0) > 1e-12 * np.abs(columns).max(axis=0)]


def _independent(known: FloatArray, columns: FloatArray) -> FloatArray:
    """Those columns, of variance 1, that the known ones and the earlier of them do not give."""
    matrix = known
    for column in columns.T:
        if np.std(column - matrix @ np.linalg.lstsq(matrix, column)[0]) > 1e-7:
            matrix = np.column_stack([matrix, column])
    return matrix[:, known.shape[1] :]


def _terms(cohort: Cohort, name: str) -> FloatArray:
    """A covariate as columns of numbers, NaN where it is missing."""
    if cohort.is_numeric(name):
        return as_vectors(cohort.numbers(name), is_axial(name))
    words, levels = cohort.words(name)[:, None], cohort.categories(name)
    if len(levels) > MOST_GROUPS:
        raise InputError(
            f'The covariate "{name}" holds {len(levels):,} different texts. It needs numbers '
            f"alone, or at most {MOST_GROUPS} categories."
        )
    return np.where(words == "", np.nan, words == (levels or [""]))
