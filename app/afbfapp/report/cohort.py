"""The report of a cohort's study."""

from __future__ import annotations

from collections.abc import Sequence

from afbfapp.report.rendering import inline, render
from afbfcore.charts import Chart, journal_figure
from afbfcore.collection import GroupComparison, Repeatability, Results
from afbfcore.collection.batches import exclusion_reasons, rows
from afbfcore.collection.statistics import charts, methods_of
from afbfcore.display import Cell, Table
from afbfcore.display import cohort_tables as tables

_MOST_PAIRS = 6


def cohort_report(
    title: str,
    results: Results,
    comparisons: Sequence[GroupComparison],
    repeatability: Repeatability | None,
    lacks: Sequence[str],
) -> str:
    """``comparisons`` are of one quantity, then of all. ``lacks`` say why a part is missing."""
    first, overview = comparisons or (None, None)
    warnings = [
        one for found in (*comparisons[:1], repeatability) if found for one in found.warnings
    ]
    chosen = first.tests["quantity"].iloc[0] if first else repeatability and repeatability.quantity
    pairs = tables.pairs_of(overview) if overview else []
    return render(
        "cohort.html",
        title=title,
        findings=[str(found) for found in (first, repeatability) if found],
        warnings=list(dict.fromkeys([*tables.warnings_of(warnings, str(chosen)), *lacks])),
        groups=first
        and {
            "pictures": _pictures(charts.distributions(first), *charts.polar_bands(first)),
            "tables": tables.of_one_quantity(first),
        },
        overview=overview
        and {
            "tables": [tables.all_quantities(overview, pair) for pair in pairs[:_MOST_PAIRS]],
            "more_pairs": len(pairs[_MOST_PAIRS:]),
            "warnings": [one for one in overview.warnings if one not in warnings],
        },
        repeats=repeatability
        and {
            "pictures": _pictures(charts.bland_altman(repeatability)),
            "tables": [tables.agreement(repeatability), tables.ranking(repeatability)],
        },
        left_out=_left_out(results),
        methods=methods_of(*comparisons, repeatability=repeatability),
    )


def _pictures(*shown: Chart) -> list[tuple[str, str]]:
    return [
        (inline(journal_figure(one), "svg"), one.frame.title or " by ".join(one.frame.axes or ()))
        for one in shown
    ]


def _left_out(results: Results) -> Table:
    files, errors = (rows.words(results.table, name) for name in ("file", "error"))
    lines = []
    for row, reason in enumerate(exclusion_reasons(results.table)):
        if reason or errors[row]:
            box = rows.box_of(results, row)
            why = reason or f"Not measured: {errors[row]}"
            lines.append([Cell(files[row], f"at {box.x}, {box.y}" if box else ""), Cell(why)])
    return Table("Rows left out", ("File", "Reason"), lines)
