"""Lesions: the novelty model, with its ROC curves and AUC by type."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets
import numpy as np

from afbfapp.pages.collection.columns import choices, label_of
from afbfapp.pages.collection.exports import csv_file
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.source import Source
from afbfapp.pages.collection.state import State
from afbfapp.pages.collection.widgets import Scatter, Words
from afbfapp.pages.worker import Worker, dim_while_stale
from afbfapp.widgets import Banner, ChartView, button, card, column, dropdown, row, spacer
from afbfapp.widgets.transfer import File
from afbfcore._types import Progress
from afbfcore.charts import Chart, Cloud, Frame, Series, Shading, theme
from afbfcore.collection import study_lesions
from afbfcore.collection.cohorts.lesions import ALL, MOST_LABELS, LesionStudy, guess_normal
from afbfcore.collection.cohorts.novelty import encode_novelty
from afbfcore.errors import InputError
from afbfcore.quantities import INDICES

_METHODS = {
    "brightness": ("Brightness alone", theme.FAINT),
    "hurst": ("Novelty of H", theme.CATEGORIES[3]),
    "novelty": ("Novelty of H and A", theme.INK),
    "classifier": ("Classifier on H and A", theme.CATEGORIES[2]),
}
_ROC = Frame("ROC", axes=("Share of normal regions flagged", "Share of lesions flagged"))
_NO_LABELS = (
    'Open a table of files with a column "label" that says "normal" or a type of lesion, and a '
    'column "patient". mini-MIAS\'s Info.txt is read as it is.'
)


class LesionsView(View):
    def __init__(self, state: State, banner: Banner, worker: Worker, source: Source) -> None:
        super().__init__(state, banner, worker)
        self.label = dropdown(
            "Labels", [], help="The column that tells lesions from normal regions"
        )
        self.normal = dropdown("Normal", [], help="Every other label is a type of lesion")
        self.patient = dropdown("Patients", [], help="Folds and intervals keep each patient whole")
        self.index = dropdown("A", choices(list(INDICES)), "a2", help="The anisotropy index")
        self.kind = dropdown("Lesions", [], help="The type of lesion whose curves are drawn")
        self.scatter = Scatter(
            banner, describe=self._describe, on_open=state.open, on_select=state.select
        )
        self.curves = ChartView(_ROC)
        self.areas, self.doubts = ipywidgets.HTML(), Words()
        self.plots = [self.scatter, self.curves]
        self.study: LesionStudy | None = None

        use = button("Use in Analyze", banner.catching()(self._use), icon="arrow-right")
        use.tooltip = "See how unusual any region is under this model"
        controls = [self.label, self.normal, self.patient, self.index, spacer()]
        self._controls = row(*controls, *[use] * bool(state.studio), classes="afbf-wrap")
        self._results = row(
            column(
                card("Regions", self.scatter, hint="click a point to open it", grow=1),
                self.doubts,
                grow=1,
            ),
            column(
                card("ROC", self.curves, hint="on patients not seen", actions=[self.kind], grow=1),
                card(
                    "Area under the curve",
                    column(self.areas, classes="afbf-scroll afbf-areas"),
                    hint="0.5 is chance; 95 % intervals; for research, not diagnosis",
                ),
                grow=1,
            ),
            grow=1,
        )
        self._empty = self._empty_card(button("Try a simulated cohort", source.open_simulated))
        dim_while_stale(worker, self._results)
        self._on_change(self._offer_labels, self.label)
        self._on_change(self._compute, self.normal, self.patient, self.index)
        self._on_change(self._draw_curves, self.kind)
        state.observe(lambda _: self.scatter.highlight(state.selection), "selection")

    def refresh(self) -> None:
        table = self.state.table
        own = [name for name in table.carried if name not in ("side", "view", "patient")]
        labels = [name for name in own if len(set(table.words(name))) <= MOST_LABELS]
        likely = [name for name in labels if guess_normal(table.words(name))]
        self._offer(self.label, choices(labels), "label", *likely)
        self._offer(self.patient, choices(["patient", *own]))
        self._offer_labels()

    def files(self) -> dict[str, Callable[[], File]]:
        return {
            "Novelty model (JSON)": lambda: ("novelty.json", encode_novelty(self._done().model)),
            "Areas under the curve (CSV)": self._areas_file,
        }

    def code(self) -> list[str]:
        options = ", ".join(f"{name}={value!r}" for name, value in self._options().items())
        return [
            f"study = collection.study_lesions(results, {options})",
            'collection.save_novelty("novelty.json", study.model)',
        ]

    def _options(self) -> dict[str, Any]:
        return {name: getattr(self, name).value for name in ("label", "normal", "patient", "index")}

    def _offer_labels(self) -> None:
        words = self.state.table.words(self.label.value) if self.label.value else np.array([])
        options = [("Choose…", ""), *((word, word) for word in sorted(set(words) - {""}))]
        self._offer(self.normal, options, guess_normal(words))
        self._compute()

    def _compute(self) -> None:
        results, options = self.state.table.results, self._options()

        def compute(progress: Progress) -> LesionStudy | str:
            if not options["normal"]:
                return (
                    f"{_NO_LABELS} Or say above which label means normal."
                    if options["label"]
                    else _NO_LABELS
                )
            try:
                return study_lesions(results, **options, progress=progress)
            except InputError as error:
                return str(error)

        self.worker.submit(compute, self._show, label="Judging the models")

    def _show(self, study: LesionStudy | str) -> None:
        if isinstance(study, str):
            self.study = None
            self.lack.show("Lesion detection", study)
            self.children = [*[self._controls] * bool(self.label.value), self._empty]
            return
        self.study, table, index = study, self.state.table, self.index.value
        hurst = np.full(len(table), np.nan)
        hurst[study.rows] = table.numbers("apparent_h")[study.rows]
        labels = table.words(self.label.value)
        shading = Shading.by_group(labels, grey=self.normal.value)
        frame = Frame("Regions", axes=("Apparent H", label_of(index)))
        self.scatter.show(Cloud(frame, hurst, table.numbers(index), shading))
        self.scatter.highlight(self.state.selection)
        kinds = list(study.curves.get("novelty", [ALL]))
        self._offer(self.kind, [(kind, kind) for kind in kinds], self.kind.value)
        self.areas.value = _areas_table(study)
        learnt = f"The model is fitted on {np.sum(~study.is_lesion):,} normal regions of"
        self.doubts.show(text=f"{learnt} {study.model.conditions}.", cautions=study.warnings)
        self._draw_curves()
        self.children = [self._controls, self._results]

    def _draw_curves(self) -> None:
        series = [Series([0, 1], [0, 1], theme.FAINT, style="dashed", width=1)]
        for method, by_kind in self._done().curves.items():
            roc, (name, colour) = by_kind[self.kind.value], _METHODS[method]
            series.append(Series(roc.false_positives, roc.true_positives, colour, name))
        self.curves.show(Chart(_ROC, series, x_range=(-0.005, 1), y_range=(0, 1.01)))

    def _describe(self, one: int) -> str:
        return self.state.table.describe(one, "apparent_h", self.index.value, self.label.value)

    def _done(self) -> LesionStudy:
        if self.study is None:
            raise InputError("There is no model yet: it needs regions that are labelled normal.")
        return self.study

    def _use(self) -> None:
        model = self._done().model
        if self.state.studio:
            self.state.studio.show("Analyze").use_novelty(model)

    def _areas_file(self) -> File:
        rows = [
            [_METHODS[method][0], kind, roc.lesions, roc.auc, *roc.interval]
            for method, by_kind in self._done().curves.items()
            for kind, roc in by_kind.items()
        ]
        return csv_file("auc", ["method", "type", "lesions", "auc", "auc_low", "auc_high"], rows)


def _areas_table(study: LesionStudy) -> str:
    if not study.curves:
        return "<p>Every region is normal, so there is a model to save but nothing to judge.</p>"
    head = "".join(f"<th>{_METHODS[method][0]}</th>" for method in study.curves)
    lines = []
    for kind, first in study.curves["novelty"].items():
        cells = "".join(
            "<td>{:.2f} <small>{:.2f}–{:.2f}</small></td>".format(
                rocs[kind].auc, *rocs[kind].interval
            )
            for rocs in study.curves.values()
        )
        lines.append(f"<tr><td>{escape(kind)} <small>n = {first.lesions}</small></td>{cells}</tr>")
    return (
        f'<table class="afbf-table afbf-auc"><tr><th>Type</th>{head}</tr>{"".join(lines)}</table>'
    )
