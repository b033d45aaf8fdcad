"""Lesions: the one-sided score of the novelty model, with its ROC curves and AUC by type."""

from __future__ import annotations

import ipywidgets
import numpy as np

from afbfapp.framework import replaced
from afbfapp.pages.collection.charts import Detection
from afbfapp.pages.collection.offers import chosen
from afbfapp.pages.collection.panels.protocol import protocol_notice
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.state import LESIONS, PRESETS
from afbfapp.pages.collection.widgets import Scatter, Words
from afbfapp.widgets import ChartView, button, card, column, dropdown, row, spacer
from afbfcore import Caution, InputError, Settings
from afbfcore.collection import LesionStudy, Results
from afbfcore.collection.batches import MOVED, rows
from afbfcore.collection.cohorts import charts
from afbfcore.display import cohort_tables
from afbfcore.estimation import VARIATIONS
from afbfcore.schema import declared


def lesions_view(view: View) -> ipywidgets.Widget:
    form, jobs, job = view.form, view.jobs, view.jobs.lesions
    curves, areas, warnings = ChartView(charts.ROC), ipywidgets.HTML(), Words()
    shown: Detection

    def describe(one: int) -> str:
        names = "apparent_h", shown.options["index"], shown.options["label"]
        return shown.table.describe(one, names)

    def show(detection: Detection) -> None:
        nonlocal shown
        shown, study = detection, detection.study
        scatter.show(detection.regions())
        areas.value = _areas_table(study)
        learnt = (
            "A region scores high if it is smoother (high H) and less anisotropic (low A) than "
            f"normal. The model is fitted on {np.sum(~study.is_lesion):,} normal regions of"
        )
        warnings.show(text=f"{learnt} {study.model.conditions}.", warnings=study.warnings)

    scatter = Scatter(
        view.banner,
        describe=describe,
        on_open=lambda one: view.open(shown.table, one),
        on_select=view.select,
    )
    view.on_value(job, show)
    form.watch(lambda _: (job.value, jobs.selection), lambda now: scatter.highlight(now[1].rows))
    form.watch(
        lambda state: (job.value, state.lesions.kind),
        lambda now: curves.show(now[0].curves(now[1]) if now[0] else None),
    )
    kind = form.bind(
        dropdown("Lesions", help="The type of lesion whose curves are drawn"),
        lambda state: job.value and job.value.kind(state.lesions.kind),
        lambda state, kind: replaced(state, "lesions.kind", kind),
        options=lambda _: [(kind, kind) for kind in (job.value.kinds if job.value else [])],
        undoable=False,
    )
    regions = card("Regions", scatter, hint="click a point to open it", grow=1)
    roc = card("ROC", curves, hint="on patients not seen", actions=[kind], grow=1)
    table = card(
        "Area under the curve",
        column(areas, classes="afbf-scroll afbf-areas"),
        hint="0.5 is chance; 95 % intervals; for research, not diagnosis",
    )
    results = row(column(regions, warnings, grow=1), column(roc, table, grow=1), grow=1)
    form.dim_while_stale(job, results)
    body = view.or_lack("Lesion detection", [job], [results], view.simulated_button())
    # Its two features come from the variations alone.
    ignoring = [name for name in declared(Settings) if name not in declared(Settings, VARIATIONS)]
    ignoring.append("regression")  # the paper's is no departure, nor is our default
    notice = protocol_notice(view, LESIONS, _departures, ignoring=ignoring)
    head = column(_controls(view), notice)
    form.shown_if(lambda state: chosen(state.lesions, jobs.table)["label"], head)
    return column(head, body, grow=1)


def _departures(results: Results) -> list[Caution]:
    kinds, size = set(rows.words(results.table, "region")), results.settings.size
    preset, region = PRESETS[LESIONS], results.settings.region
    is_on_lesions = region == preset.region or (region == "random" and kinds & {"lesion", "given"})
    if not is_on_lesions and kinds - {"given", MOVED, ""}:
        text = "The published study puts a square on each lesion. These rows hold other regions."
    elif {"lesion", "densest"} <= kinds:
        text = "The published study draws its normal squares at random. These are the densest."
    elif size != preset.size and kinds & {"lesion", "densest", "random"}:
        own = size or f"{results.settings.size_mm:g} mm"
        text = f"The published study takes squares of {preset.size} pixels, and these have {own}."
    else:
        return []
    return [Caution(text, "other-regions")]


def _controls(view: View) -> ipywidgets.Widget:
    job, studio = view.jobs.lesions, view.studio
    controls = [
        view.menu("lesions.label", "Labels", "The column that tells lesions from normal regions"),
        view.menu("lesions.normal", "Normal", "Every other label is a type of lesion"),
        view.menu("lesions.patient", "Patients", "Folds and intervals keep each patient whole"),
        view.menu("lesions.index", "A", "The anisotropy index"),
        spacer(),
    ]

    def use() -> None:
        if job.stale or not (job.value and studio):
            raise InputError("There is no model yet: it needs regions that are labelled normal.")
        studio.show("Analyze").use_novelty(job.value.study.model)

    if studio:
        help = "See how unusual any region is under this model, and which way"
        controls.append(
            button("Use in Analyze", view.form.action(use), icon="arrow-right", help=help)
        )
    return row(*controls, classes="afbf-wrap")


def _areas_table(study: LesionStudy) -> str:
    if not study.curves:
        return "<p>No lesion was measured: there is a model to save, but nothing to judge.</p>"
    return f'<div class="afbf-auc">{cohort_tables.areas(study).bare_html()}</div>'
