"""The tables of a cohort's study, for the page, its report and a notebook."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

from afbfcore.charts import signed
from afbfcore.collection import GroupComparison, LesionStudy, Repeatability, RocCurve
from afbfcore.collection.cohorts import ALL
from afbfcore.collection.cohorts.charts import METHODS
from afbfcore.collection.statistics import is_axial, p_text, title_of
from afbfcore.display.tables import Cell, Table
from afbfcore.errors import Caution
from afbfcore.quantities import COMPARATORS

Pair = tuple[str, str]
"""A group, and the one that it is set against."""

_HELD_OUT = (
    "“Comparators” is all of them in one discriminant, on subjects that it did not see; “gain” is "
    "what it adds to that AUC, and the last p is with the comparators as covariates."
)


def pairs_of(found: GroupComparison) -> list[Pair | None]:
    """The furthest apart in the first quantity come first. A continuous column gives one None."""
    if "group" not in (table := found.differences):
        return [None]
    first = table[table["quantity"] == table["quantity"].iloc[0]].sort_values("p_value")
    return list(zip(first["group"], first["versus"], strict=True))


def warnings_of(warnings: Iterable[Caution], quantity: str) -> list[Caution]:
    """Those of the whole study, and those of this quantity."""
    return [one for one in warnings if not one.about or quantity in one.about]


def of_one_quantity(found: GroupComparison) -> list[Table]:
    return [_means(found), _differences(found), _beside_comparators(found)]


def all_quantities(found: GroupComparison, pair: Pair | None) -> Table:
    """Ours beside the comparators: for one pair of groups, or against a continuous column."""

    def by_quantity(table: Any) -> dict[str, Any]:
        rows = table.itertuples()
        return {row.quantity: row for row in rows if not pair or (row.group, row.versus) == pair}

    gaps, added = by_quantity(found.differences), by_quantity(found.added)
    lines: dict[str, list[list[Cell]]] = {"Ours": [], "Comparators": []}
    for test in found.tests.itertuples():
        name = str(test.quantity)
        gap, more = gaps[name], added.get(name)
        cells = [_name(name, found.warnings), _p(test.p_corrected), _plain(test.eta_squared)]
        if pair:
            cells += [
                _figure(gap, "difference", name),
                _ranged(gap, "hedges_g"),
                _ranged(gap, "auc"),
            ]
            if added:
                cells.append(_ranged(more, "auc_gain", "+.3f") if more else Cell(""))
        else:
            cells += [_figure(gap, "slope", name), _plain(gap.correlation)]
        if added:
            cells.append(_p(more.p_corrected) if more else Cell(""))
        lines["Comparators" if name in COMPARATORS else "Ours"].append(cells)
    rows = [row for own in lines.values() for row in own]
    if all(lines.values()):
        rows = [row for kind, own in lines.items() for row in ([Cell(kind)], *own)]
    beyond = ["p beyond comparators"] if added else []
    key = "Each column of p is corrected over all its quantities, by Holm's method."
    if not pair:
        header = ["Quantity", "p", "η²", "Slope", "Correlation"]
        return Table("All quantities", header + beyond, rows, key)
    header = ["Quantity", "p, all groups", "η²", "Difference", "Hedges' g", "AUC"]
    if added:
        header.append("AUC gain")
        base = next(iter(added.values())).auc_comparators
        key += (
            f" The comparators together have an AUC of {base:.2f} on subjects held out; the "
            "gain is what it adds to that. The last p, corrected over the pairs too, is with the "
            "comparators as covariates."
        )
    title = "All quantities: {} less {}".format(*pair)
    return Table(title, header + beyond, rows, key)


def agreement(found: Repeatability) -> Table:
    name, table = found.quantity, found.ranking
    (row,) = table[table["quantity"] == name].itertuples()
    limits = Cell(" to ".join(in_unit(found.limits, name)))
    cells = [_ranged(row, "icc"), _figure(row, "within_sd", name), _figure(row, "bias", name)]
    header = "ICC", "SD within a subject", "Mean difference", "Limits of agreement"
    return Table(title_of(name), header, [[*cells, limits]])


def ranking(found: Repeatability) -> Table:
    rows = [
        [
            _name(str(row.quantity), found.warnings),
            _ranged(row, "icc"),
            Cell(str(row.verdict)),
            Cell(_figure(row, "within_sd", str(row.quantity)).text),
            Cell(f"{row.subjects:,}"),
        ]
        for row in found.ranking.itertuples()
    ]
    header = "Quantity", "ICC", "Repeats", "SD within", "Subjects"
    key = "An ICC under 0.5 is poor, from 0.75 good, and from 0.9 excellent."
    return Table("Which quantities repeat", header, rows, key)


def areas(study: LesionStudy) -> Table:
    """The AUC of each method, for each type of lesion."""

    def area(curve: RocCurve) -> Cell:
        return Cell(f"{curve.auc:.2f}", "{:.2f}–{:.2f}".format(*curve.interval))

    rows = []
    for kind, first in study.curves.get("novelty", {}).items():
        name = f"{kind} but {', '.join(study.apart)}" if kind == ALL and study.apart else kind
        cells = (area(by_kind[kind]) for by_kind in study.curves.values())
        rows.append([Cell(name, f"n = {first.lesions}"), *cells])
    header = "Type", *(METHODS[method][0] for method in study.curves)
    key = "On patients that the model did not see. 0.5 is chance; small figures are 95 % intervals."
    return Table("Area under the ROC curve", header, rows, key)


def in_unit(values: Sequence[float], quantity: str) -> list[str]:
    """With as many decimals as give their spread, or a lone value, two or three digits."""
    known = [value for value in values if math.isfinite(value)]
    size = (max(known) - min(known) or abs(known[0])) if known else 0
    decimals = max(0, 1 - math.floor(math.log10(size / 2))) if size else 0
    spec = f".{decimals}f" if decimals < 7 and size < 1e7 else ".2e"
    unit = "°" * is_axial(quantity)
    return [signed(value, f"z{spec}") + unit if math.isfinite(value) else "" for value in values]


def _means(found: GroupComparison) -> Table:
    name = found.tests["quantity"].iloc[0]
    spread, label = ("alignment", "Alignment") if is_axial(name) else ("sd", "SD")
    rows = [
        [
            Cell(str(row.group)),
            Cell(f"{row.subjects:,}"),
            Cell(f"{row.regions:,}"),
            _figure(row, "mean", name),
            Cell(_figure(row, spread, "").text),
        ]
        for row in found.means.itertuples()
    ]
    key = "Small figures are 95 % intervals."
    if is_axial(name):
        key += (
            " Alignment runs from 0, scattered, to 1. With no interval, any direction may be right."
        )
    if found._question.covariates:
        key += " Means are at the average covariates."
    return Table("Means", ("Group", "Subjects", "Regions", "Mean", label), rows, key)


def _differences(found: GroupComparison) -> Table:
    name, table = found.tests["quantity"].iloc[0], found.differences
    if "slope" in table:
        (row,) = table.itertuples()
        cells = [Cell(title_of(found._question.by)), _figure(row, "slope", name)]
        header = "Against", "Slope", "Correlation", "p"
        return Table("Trend", header, [[*cells, _plain(row.correlation), _p(row.p_value)]])
    rows = [
        [
            Cell(f"{row.group} − {row.versus}"),
            _figure(row, "difference", name),
            _ranged(row, "hedges_g"),
            _ranged(row, "auc"),
            _p(row.p_corrected),
        ]
        for row in table.itertuples()
    ]
    key = "g and the AUC are of a single region; an AUC of 0.5 is chance."
    if is_axial(name):
        key = "Directions have no g or AUC. p is low if the direction or the alignment differs."
    key += " p is corrected over the pairs." * (len(rows) > 1)
    return Table("Differences", ("Pair", "Difference", "Hedges' g", "AUC", "p"), rows, key)


def _beside_comparators(found: GroupComparison) -> Table:
    if (table := found.added).empty:
        return Table("", (), ())
    ours = title_of(table["quantity"].iloc[0])
    title = f"What {ours} adds to the comparators"
    if "slope" in table:
        (row,) = table.itertuples()
        cells = [Cell(ours), _figure(row, "slope", str(row.quantity)), _plain(row.correlation)]
        key = "With the comparators as covariates."
        return Table(title, ("", "Slope", "Correlation", "p"), [[*cells, _p(row.p_value)]], key)
    rows = [
        [
            Cell(f"{row.group} − {row.versus}"),
            Cell(f"{row.subjects:,}"),
            _plain(row.auc),
            _plain(row.auc_best_comparator)._replace(detail=title_of(str(row.best_comparator))),
            _plain(row.auc_comparators),
            _ranged(row, "auc_gain", "+.3f"),
            _p(row.p_corrected),
        ]
        for row in table.itertuples()
    ]
    header = "Pair", "Subjects", "Its AUC", "Best comparator", "Comparators", "Gain", "p"
    return Table(title, header, rows, _HELD_OUT)


def _name(quantity: str, warnings: Iterable[Caution]) -> Cell:
    """Marked by what concerns it alone. Nearly all have some rows with a warning."""
    own = [one for one in warnings if quantity in one.about and one.code != "warned-rows"]
    return Cell(title_of(quantity), warnings=own)


def _ends(row: Any, column: str) -> list[float]:
    return [getattr(row, column + end, math.nan) for end in ("", "_low", "_high")]


def _cell(value: str, low: str, high: str) -> Cell:
    return Cell(value, f"{low} to {high}" if low and high else "")


def _figure(row: Any, column: str, quantity: str) -> Cell:
    return _cell(*in_unit(_ends(row, column), quantity))


def _ranged(row: Any, column: str, spec: str = ".2f") -> Cell:
    return _cell(*(_plain(value, spec).text for value in _ends(row, column)))


def _plain(value: Any, spec: str = ".2f") -> Cell:
    return Cell(signed(value, spec.replace(".", "z.")) if math.isfinite(value) else "")


def _p(value: Any) -> Cell:
    return Cell(p_text(value))
