"""Groups of subjects compared, or a quantity set against a continuous column."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from afbfcore._shown import Tabled
from afbfcore._threads import one_blas_thread
from afbfcore._types import FloatArray
from afbfcore.charts import counted, plot_charts
from afbfcore.charts.numbers import joined
from afbfcore.collection.batches.results import Results
from afbfcore.collection.statistics import added, cautions, charts, tables
from afbfcore.collection.statistics.cohort import Cohort, each_that_serves, listed, title_of
from afbfcore.collection.statistics.design import Design, Question, ask
from afbfcore.collection.statistics.methods import methods_of
from afbfcore.collection.statistics.wording import p_text
from afbfcore.errors import Caution, InputError
from afbfcore.model.checks import one_of
from afbfcore.quantities import COMPARATORS, SIGNIFICANCE

if TYPE_CHECKING:
    from pandas import DataFrame

# With fewer degrees of freedom, a test leans on the values being normal.
_FEW_DEGREES = 5
_BANDS = ("hurst", "topothesy")


@dataclass(frozen=True, eq=False, repr=False)
class GroupComparison(Tabled):
    """Some quantities by group, as pandas tables.

    In each, ``_low`` and ``_high`` end the columns of a 95 % interval, and ``p_corrected`` is
    Holm's correction over all the table's rows. The intervals are not corrected.

    Attributes
    ----------
    p_value
        Of the test that the groups do not differ. With several quantities it is the least of their
        corrected values, and so tests that they differ in none.
    tests
        That test for each quantity, with its subjects and regions, and partial η².
    """

    p_value: float
    tests: DataFrame
    warnings: tuple[Caution, ...]
    _question: Question
    _designs: Mapping[str, Design]

    @cached_property
    def means(self) -> DataFrame:
        """Each group's subjects, regions, mean at the average covariates, and deviation.

        For directions, ``alignment`` runs from 0, scattered, to 1, and the interval is NaN if any
        direction may be right.
        """
        return _frame(row for design in self._designs.values() for row in tables.means(design))

    @cached_property
    def differences(self) -> DataFrame:
        """For each pair, ``group`` less ``versus``, Hedges' g, and the AUC of a single region.

        The AUC is at least 0.5: ``higher`` names the group with the higher values. Against a
        continuous column, the table holds the slope and the partial correlation instead.
        """
        designs = self._designs.values()
        if not self._question.groups:
            return _frame(map(tables.slope, designs))
        return _frame(row for design in designs for row in tables.differences(design))

    @cached_property
    @one_blas_thread
    def added(self) -> DataFrame:
        """Each of our quantities beside the table's comparators, and what it adds to them.

        ``auc_comparators`` is of all of them together, on subjects that were held out, and
        ``auc_together`` is with ours as well. ``p_value`` is with the comparators as covariates.
        If only comparators were asked for, mean β stands beside them. A quantity has no rows if
        too few subjects have it and all the comparators.
        """
        question = self._question
        comparators = [
            name for name in added.comparators_in(question.cohort) if name != question.by
        ]
        ours = [name for name in self._designs if name not in COMPARATORS] or ["mean_hurst"]
        if not (comparators and question.cohort.has(ours[0])):
            return _frame([])
        rows: list[tables.Row] = []
        for name in ours:
            with contextlib.suppress(InputError):  # too few subjects have all the comparators
                rows += list(added.added(question, name, comparators))
        return _frame(rows)

    @property
    def methods(self) -> str:
        """A paragraph for a paper, with settings, versions and exclusions; then its references."""
        return str(methods_of(self))

    def plot(
        self,
        ax: Any = None,
        *,
        label: str | None = None,
        color: Any = None,
        only: Literal["points", "hurst", "topothesy"] | None = None,
    ) -> Any:
        """The first quantity by group, then β and τ if the table has them; or ``only`` one.

        The other arguments are those of every result's ``plot``. In a new figure, each chart has
        the width of a journal's column.
        """
        if isinstance(ax, str):  # as in plot("points")
            ax, only = None, ax
        if only is not None:
            one_of(only, "only", ("points", *_BANDS))
        if only is None:
            shown = [charts.distributions(self), *charts.polar_bands(self)]
        elif only == "points":
            shown = [charts.distributions(self)]
        else:
            shown = [charts.polar_band(self, _BANDS.index(only))]
        return plot_charts(shown, ax, label, color, for_journal=True)

    def __repr__(self) -> str:
        sentences = "\n".join(map(self._sentence, self.tests.to_dict("records")))
        if len(self.tests) > 1 or len(self._question.groups) < 3 or self.p_value < SIGNIFICANCE:
            return sentences
        # A small group takes much power from the overall test, and little from two large ones.
        pair = self.differences.sort_values("p_corrected").iloc[0]
        apart = f"{pair['group']} and {pair['versus']} differ"
        yet = f" Yet {apart}: {p_text(pair['p_corrected'], 'corrected p')}."
        return sentences + yet * bool(pair["p_corrected"] < SIGNIFICANCE)

    def _sentence(self, test: Mapping[Any, Any]) -> str:
        question, is_clear = self._question, test["p_corrected"] < SIGNIFICANCE
        if question.groups:
            finding = "differs" if is_clear else "shows no clear difference"
            finding += f" between {joined(question.groups)}"
        else:
            finding = (
                f"{'changes' if is_clear else 'shows no clear change'} with {title_of(question.by)}"
            )
        if self._designs[test["quantity"]].axial:
            finding += ", in direction or in alignment"
        if question.covariates:
            finding += f", allowing for {joined([*map(title_of, question.covariates)])}"
        p_value = p_text(test["p_corrected"], "corrected p" if len(self.tests) > 1 else "p")
        return (
            f"{self._designs[test['quantity']].title} {finding}: {p_value}, from "
            f"{counted(test['subjects'], 'subject')} and {counted(test['regions'], 'region')}."
        )


@one_blas_thread
def compare_groups(
    table: DataFrame | Results,
    quantity: str | Sequence[str] | None = None,
    *,
    by: str,
    subject: str | None = None,
    covariates: str | Sequence[str] = (),
    groups: Sequence[str] | Mapping[str, str] | None = None,
    continuous: bool | None = None,
    axial: bool | None = None,
) -> GroupComparison:
    """Means, differences, effect sizes, AUCs and tests between groups, clustered by subject.

    A subject counts once in each group that it is in, by the mean of its regions there. Groups
    need not have equal variances.

    Parameters
    ----------
    table
        A batch's results, or any DataFrame with a row for each region. Rows that failed or are
        excluded take no part.
    quantity
        A column, or several, whose tests are then corrected. By default, our usual figures and the
        comparators.
    by
        The column of groups, or a continuous one such as age.
    subject
        The column that tells which rows are of one person or object. By default "patient"; with no
        such column, each file or row is a subject, and a warning says so.
    covariates
        Columns to allow for. Numbers enter linearly, and text as categories.
    groups
        The values of ``by`` to compare, in their order; or a mapping from them to names, such as
        ``{"F": "fatty", "D": "dense"}``. Values of one name make one group. By default, all.
    continuous
        Whether ``by`` is a measurement. By default, if it holds more than six different numbers.
    axial
        Whether the values are directions in degrees. By default, if the name ends in "_degrees".

    Returns
    -------
    GroupComparison

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"patient": list("aabbccddeeff"), "tissue": 6 * ["F"] + 6 * ["D"]})
    >>> table["mean_hurst"] = [0.3, 0.32, 0.35, 0.33, 0.28, 0.3, 0.45, 0.47, 0.4, 0.44, 0.5, 0.46]
    >>> compare_groups(table, "mean_hurst", by="tissue", subject="patient")
    Mean β differs between D and F: p = 0.004, from 6 subjects and 12 regions.

    References
    ----------
    J. E. Pustejovsky and E. Tipton, Journal of Business and Economic Statistics 36, 672–683, 2018.
    """
    cohort = Cohort(table)
    question = ask(cohort, by, subject, listed(covariates), groups, continuous, axial)

    def tested(name: str) -> tuple[Design, tables.Row]:
        design = Design(question, name)
        return design, tables.overall_test(design)

    names = cohort.quantities(quantity)
    if quantity is None:
        names = [name for name in names if name not in (question.by, *question.covariates)] or names
    found, left_out = each_that_serves(names, tested)
    designs = {name: design for name, (design, _) in found.items()}
    tests = _frame(test for _, test in found.values())
    warnings = [
        *cautions.of_table(cohort, question.by, *question.covariates),
        *cautions.of_bands(cohort),
        *question.warnings,
        *left_out,
    ]
    warnings += [one for design in designs.values() for one in cautions.of_design(design)]
    if tests["df_error"].min() < _FEW_DEGREES:
        text = "With so few subjects, the tests and intervals need normally distributed values."
        warnings.append(Caution(text, "few-subjects"))
    p_value = float(tests["p_corrected"].min())
    return GroupComparison(p_value, tests, tuple(warnings), question, designs)


def _frame(rows: Iterable[tables.Row]) -> DataFrame:
    import pandas as pd

    table = pd.DataFrame(list(rows))
    if "p_value" in table:
        table["p_corrected"] = _holm(table["p_value"].to_numpy(dtype=float))
    return table


def _holm(p_values: FloatArray) -> FloatArray:
    """statsmodels' own collects all garbage at each call, which takes longer than a comparison."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    corrected = p_values.copy()
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return corrected.clip(max=1)
