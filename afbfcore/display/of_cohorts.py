"""How the studies of a cohort, and a model of normal tissue, are shown."""

from __future__ import annotations

from typing import Any

import numpy as np

from afbfcore.charts import AnyChart, counted
from afbfcore.collection import (
    GroupComparison,
    LesionStudy,
    NoveltyModel,
    Repeatability,
    RocCurve,
    SideComparison,
    Unusualness,
)
from afbfcore.collection.cohorts import ALL, SIDES, charts
from afbfcore.collection.statistics import title_of
from afbfcore.display import cohort_tables
from afbfcore.display.entries import COUNT, entry
from afbfcore.display.summary import DISCLAIMER
from afbfcore.display.view import View, charts_of, frame_of, view_of


@view_of.register
def _groups_view(found: GroupComparison) -> View:
    if len(found.tests) > 1:
        tables = [cohort_tables.all_quantities(found, cohort_tables.pairs_of(found)[0])]
        return View("Groups compared", tables=tables, cautions=found.warnings)
    tables = cohort_tables.of_one_quantity(found)
    return View("Groups compared", str(found), tables=tables, cautions=found.warnings)


frame_of.register(GroupComparison, lambda found: found.differences.copy())


@view_of.register
def _repeatability_view(found: Repeatability) -> View:
    tables = [cohort_tables.agreement(found)]
    if len(found.ranking) > 1:
        tables.append(cohort_tables.ranking(found))
    return View("Repeatability", str(found), tables=tables, cautions=found.warnings)


frame_of.register(Repeatability, lambda found: found.ranking.copy())


@view_of.register
def _sides_view(found: SideComparison) -> View:
    mean, *ends = found.difference or (None, None, None)
    entries = [
        entry(
            side, f"Mean of {counted(len(values), f'{side} breast')}", values.mean(), format=".3f"
        )
        for side, values in zip(SIDES, (found.left, found.right), strict=True)
    ]
    entries += [
        entry("difference", "Left less right, within a patient", mean, ends, format="+z.3f"),
        entry("correlation", "Correlation of the sides", found.correlation, format=".2f"),
        entry("patients", "Patients with both sides", len(found.pairs), format=COUNT),
    ]
    finding = "" if found.difference else "A difference needs 3 patients with both sides."
    title = f"{title_of(found._feature)}, left against right"
    return View(title, finding, entries, cautions=found.warnings)


charts_of.register(SideComparison, lambda found: charts.sides(title_of(found._feature), found))


@view_of.register
def _lesions_view(study: LesionStudy) -> View:
    normal = counted(int(np.sum(~study.is_lesion)), "normal region")
    lesions = counted(int(np.sum(study.is_lesion)), "lesion")
    finding = f"{normal} and {lesions}, of {study.model.conditions}. {DISCLAIMER}"
    tables = [cohort_tables.areas(study)]
    return View("Lesions against normal tissue", finding, tables=tables, cautions=study.warnings)


@charts_of.register
def _lesions_charts(study: LesionStudy) -> list[AnyChart]:
    return [*([charts.roc_curves(study, ALL)] if study.curves else []), *charts_of(study.model)]


@frame_of.register
def _lesions_frame(study: LesionStudy) -> Any:
    import pandas as pd

    rows = [
        (method, kind, curve.lesions, curve.auc, *curve.interval)
        for method, by_kind in study.curves.items()
        for kind, curve in by_kind.items()
    ]
    return pd.DataFrame(rows, columns=["method", "type", "lesions", "auc", "auc_low", "auc_high"])


@view_of.register
def _roc_view(curve: RocCurve) -> View:
    area = entry("auc", "Area under the curve", curve.auc, curve.interval, format=".2f")
    return View("ROC curve", f"Of {counted(curve.lesions, 'lesion')}. 0.5 is chance.", [area])


charts_of.register(RocCurve, lambda curve: [charts.roc({"novelty": curve}, named=False)])


@frame_of.register
def _roc_frame(curve: RocCurve) -> Any:
    import pandas as pd

    return pd.DataFrame(
        {name: getattr(curve, name) for name in ("false_positives", "true_positives")}
    )


@view_of.register
def _novelty_view(model: NoveltyModel) -> View:
    law = model.law
    entries = [
        entry("mean", "Mean of the apparent H", law.mean, format=".3f"),
        entry("deviation", "Its standard deviation", law.deviation, format=".3f"),
    ]
    if model.index:
        entries.append(
            entry(model.index, f"{title_of(model.index)} at that mean", np.exp(law.level))
        )
    regions = counted(len(model.normal_scores), "normal region")
    return View(
        "Model of normal tissue", f"From {regions} of {model.conditions}. {DISCLAIMER}", entries
    )


charts_of.register(NoveltyModel, lambda model: [charts.normal_tissue(model)])


@view_of.register
def _unusualness_view(found: Unusualness) -> View:
    entries = [
        entry("share", "Chance that a normal region is as unusual", found.share, format=".2g"),
        entry("apparent_h", "Apparent H", found.hurst, format=".3f"),
    ]
    if index := found._model.index:
        entries.append(entry(index, title_of(index), found.anisotropy, format=".3f"))
    return View(found.verdict, found.explanation, entries, cautions=found.warnings)


@charts_of.register
def _unusualness_charts(found: Unusualness) -> list[AnyChart]:
    return [charts.normal_tissue(found._model, (found.hurst, found.anisotropy))]
