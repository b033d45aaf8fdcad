"""Left and right: the Hurst index and range of the two breasts of a cohort."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from afbfapp.pages.collection.columns import label_of
from afbfapp.pages.collection.exports import csv_file
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.source import Source
from afbfapp.pages.collection.state import State
from afbfapp.pages.collection.widgets import Scatter, Words
from afbfapp.pages.worker import Worker
from afbfapp.widgets import Banner, ChartView, Stat, button, card, row, set_visible
from afbfapp.widgets.transfer import File
from afbfcore.charts import Cloud, Frame, Shading, bin_edges, histogram, histograms, signed, theme
from afbfcore.collection import compare_sides
from afbfcore.collection.cohorts.sides import SIDES, STUDY_STEPS, SideComparison, departures
from afbfcore.errors import InputError

_FEATURES = ("hurst_index", "hurst_range")
_COLOURS = theme.CATEGORIES[:2]


class _Panel:
    """One feature: its figures, its histograms, and each patient's left against right."""

    def __init__(self, feature: str, state: State, banner: Banner) -> None:
        self._feature, self._state = feature, state
        self.found: SideComparison | None = None
        self.stats = [
            *(Stat(side.title(), help=f"The mean over the {side} breasts.") for side in SIDES),
            Stat(
                "Left less right",
                help="The mean difference within a patient, with its 95 % interval.",
            ),
            Stat("Correlation", help="Between a patient's left and right: 1 if they always agree."),
        ]
        self.histograms = ChartView(Frame(label_of(feature), axes=(label_of(feature), "Breasts")))
        self.scatter = Scatter(banner, describe=self._describe, on_open=self._open)
        plots = row(self.histograms, self.scatter, grow=1, classes="afbf-halves")
        hint = "each point is a patient: click to open her left breast"
        self.card = card(
            label_of(feature), row(*self.stats), plots, hint=hint, colour=theme.HURST, grow=1
        )

    def draw(self) -> None:
        found = self.found = compare_sides(self._state.table.results, self._feature)
        edges, series = bin_edges(np.r_[found.left, found.right]), []
        for side, colour, stat in zip(SIDES, _COLOURS, self.stats, strict=False):
            values = getattr(found, side)
            spread = f"SD {values.std(ddof=1):.3f}, " if len(values) > 1 else ""
            stat.show(f"{values.mean():.3f}", f"{spread}n = {len(values)}")
            series.append(histogram(values, edges, colour, side))
        self.histograms.show(histograms(self.histograms.frame, series))
        pairs = f"{len(found.pairs)} patients with both sides"
        if found.difference:
            mean, low, high = (signed(end, "+.3f") for end in found.difference)
            self.stats[2].show(mean, f"{low} to {high}")
        else:
            self.stats[2].show(None, "needs 3 patients with both sides")
        self.stats[3].show(
            None if found.correlation is None else signed(found.correlation, ".2f"),
            pairs,
        )
        shading = Shading(np.zeros(len(found.pairs), int), [theme.HURST])
        left, right = found.pairs.T
        frame = Frame(f"{label_of(self._feature)}, by patient", axes=("Left", "Right"))
        self.scatter.show(Cloud(frame, left, right, shading, diagonal=True))

    def _describe(self, pair: int) -> str:
        assert self.found
        patient = self._state.table.words("patient")[self.found.pair_rows[pair, 0]]
        return "{}\nLeft: {:.3f}\nRight: {:.3f}".format(patient, *self.found.pairs[pair])

    def _open(self, pair: int) -> None:
        assert self.found
        self._state.open(int(self.found.pair_rows[pair, 0]))


class SidesView(View):
    def __init__(self, state: State, banner: Banner, worker: Worker, source: Source) -> None:
        super().__init__(state, banner, worker)
        self.panels = {feature: _Panel(feature, state, banner) for feature in _FEATURES}
        for panel in self.panels.values():
            self.plots += [panel.histograms, panel.scatter]
        self.departures = Words()
        self.departures.layout.flex = "0 1 auto"
        self.rerun = button(
            "Run as published",
            lambda: source.run_with(region="densest", size=0, steps=STUDY_STEPS),
            help=f"The densest square of each image, at {STUDY_STEPS} steps",
        )
        self._advice = row(self.departures, self.rerun)
        self._empty = self._empty_card(button("Try a simulated cohort", source.open_simulated))

    def refresh(self) -> None:
        try:
            for panel in self.panels.values():
                panel.draw()
        except InputError as error:
            self.lack.show("Left against right", str(error))
            self.children = [self._empty]
            return
        cautions = departures(self.state.table.results)
        self.departures.show(cautions=cautions)
        # A region that the table gives stays, whatever the settings.
        movable = not set(self.state.table.words("region")) <= {"given", ""}
        codes = {caution.code for caution in cautions}
        set_visible(self.rerun, "other-steps" in codes or ("other-regions" in codes and movable))
        cards = [panel.card for panel in self.panels.values()]
        self.children = [self._advice, *cards] if cautions else cards

    def files(self) -> dict[str, Callable[[], File]]:
        return {"Left and right by patient (CSV)": self._pairs_file}

    def code(self) -> list[str]:
        return [f"{name} = collection.compare_sides(results, {name!r})" for name in _FEATURES]

    def _pairs_file(self) -> File:
        table, rows = self.state.table, []
        for feature in _FEATURES:
            found = compare_sides(table.results, feature)
            patients = table.words("patient")[found.pair_rows[:, 0]]
            rows += [[who, feature, *pair] for who, pair in zip(patients, found.pairs, strict=True)]
        return csv_file("left-and-right", ["patient", "feature", *SIDES], rows)
