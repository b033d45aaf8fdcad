"""What the Groups view saves, and the Python that repeats it."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from afbfapp.framework import Job
from afbfapp.pages.collection.downloads import Document, Download, Figure, Table, result_of
from afbfapp.pages.collection.jobs import Jobs
from afbfapp.pages.collection.state import State
from afbfapp.widgets.transfer import File
from afbfcore import InputError
from afbfcore.caution_cells import warning_cells
from afbfcore.charts import Chart
from afbfcore.collection.statistics import charts
from afbfcore.display import cohort_tables

if TYPE_CHECKING:
    from pandas import DataFrame

_BANDS_CODE = (
    'groups.plot("hurst").savefig("beta-by-group.pdf")',
    'groups.plot("topothesy").savefig("tau-by-group.pdf")',
)


def downloads(state: State, jobs: Jobs) -> list[Download]:
    def polar(which: int) -> Chart:
        return charts.polar_band(result_of(jobs.groups), which)

    def report() -> File:
        from afbfapp.report.cohort import cohort_report

        found, lacks = {}, {}
        for job, part in (
            (jobs.groups, "Groups"),
            (jobs.overview, "Groups"),
            (jobs.repeats, "Repeats"),
        ):
            try:
                found[job] = result_of(job)
            except InputError as error:
                if not job.error:  # it was cancelled, or is still to come
                    raise
                lacks[part] = f"{part} are not in this report. {error}"
        compared = [] if "Groups" in lacks else [found[jobs.groups], found[jobs.overview]]
        if not (compared or jobs.repeats in found):
            raise InputError(f"There is no study to report. {jobs.groups.error}")
        title, results = f"Study of {state.run.origin.title}", jobs.table_to_save().results
        text = cohort_report(title, results, compared, found.get(jobs.repeats), [*lacks.values()])
        return "cohort-report.html", text.encode()

    # Without one of its two halves, the view still saves the other.
    offered: list[Download] = [Document("Report of the study", report, "HTML")]
    if not jobs.groups.error:
        offered += [
            Table("Means", partial(_with_warnings, jobs.overview, "means")),
            Table("Differences", partial(_with_warnings, jobs.groups, "differences")),
            Table("What it adds", partial(_with_warnings, jobs.groups, "added")),
            Table("Tests of all quantities", partial(_with_warnings, jobs.overview, "tests")),
            Table("Differences in all", partial(_with_warnings, jobs.overview, "differences")),
            Table("What each of ours adds", partial(_with_warnings, jobs.overview, "added")),
            Figure("Groups", lambda: charts.distributions(result_of(jobs.groups))),
        ]
        if jobs.groups.value is None or "hurst_1" in jobs.table.features:
            offered += [
                Figure(f"{name} by group", partial(polar, k)) for k, name in enumerate("βτ")
            ]
    if not jobs.repeats.error:
        offered += [
            Table("Repeatability", partial(_with_warnings, jobs.repeats, "ranking")),
            Figure("Bland–Altman", lambda: charts.bland_altman(result_of(jobs.repeats))),
        ]
    return offered


def _with_warnings(job: Job[Any, Any], name: str) -> DataFrame:
    found = result_of(job)
    if (table := getattr(found, name)).empty:
        raise InputError("Too few of these subjects have comparators.")
    own = (cohort_tables.warnings_of(found.warnings, quantity) for quantity in table["quantity"])
    return table.assign(warnings=[warning_cells(some)["warnings"] for some in own])


def code(state: State, jobs: Jobs) -> list[str]:
    table, groups, lines = jobs.table, state.groups, []
    if not jobs.groups.error:
        lines += [
            f"groups = {groups.comparison(table).code()}",
            'print(groups, *groups.warnings, groups.methods, sep="\\n")',
            "for table in groups.means, groups.differences, groups.added:",
            "    print(table.to_string())",
            'groups.plot("points").savefig("groups.pdf")',
            *(_BANDS_CODE if "hurst_1" in table.features else ()),
            f"overview = {groups.overview(table).code()}",
            'overview.tests.to_csv("tests.csv", index=False)',
        ]
    if not jobs.repeats.error:
        lines += [
            f"repeats = {groups.repeats(table).code()}",
            'print(repeats, repeats.ranking.to_string(), sep="\\n")',
            'repeats.plot().savefig("bland-altman.pdf")',
        ]
    return lines
