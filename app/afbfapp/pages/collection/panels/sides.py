"""Left and right: mean β, and the Hurst index and range, of the two breasts of a cohort."""

from __future__ import annotations

import ipywidgets

from afbfapp.pages.collection import charts, state
from afbfapp.pages.collection.columns import Columns, label_of
from afbfapp.pages.collection.panels.protocol import protocol_notice
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.widgets import Scatter
from afbfapp.widgets import ChartView, Stat, card, column, row
from afbfcore import Caution, Settings
from afbfcore.charts import Frame, counted, signed, theme
from afbfcore.collection import Results, SideComparison
from afbfcore.collection.batches import table_warnings
from afbfcore.collection.cohorts import SIDES, departures
from afbfcore.estimation import VARIATIONS
from afbfcore.schema import declared


def sides_view(view: View) -> ipywidgets.Widget:
    jobs = view.jobs
    # `departures` speaks of the steps, and the fit owes nothing to the variations.
    ignoring = ["steps", *declared(Settings, VARIATIONS)]
    advice = protocol_notice(view, state.SIDES, _departures, ignoring=ignoring)
    cards = [_feature_card(view, feature) for feature in charts.SIDE_FEATURES]
    view.form.dim_while_stale(jobs.sides, *cards)
    content = [advice, row(*cards, grow=1)]
    return view.or_lack("Left against right", [jobs.sides], content, view.simulated_button())


def _departures(results: Results) -> list[Caution]:
    return [*table_warnings(results), *departures(results)]


def _feature_card(view: View, feature: str) -> ipywidgets.Widget:
    """One feature: its figures, its histograms, and each patient's left against right."""
    means = {side: Stat(side.title(), help=f"The mean over the {side} breasts.") for side in SIDES}
    difference = Stat(
        "Left less right", help="The mean difference within a patient, with its 95 % interval."
    )
    correlation = Stat(
        "Correlation", help="Between a patient's left and right: 1 if they always agree."
    )
    table: Columns
    found: SideComparison

    def show(value: tuple[Columns, dict[str, SideComparison]]) -> None:
        nonlocal table, found
        table, found = value[0], value[1][feature]
        for side, stat in means.items():
            values = getattr(found, side)
            spread = f"SD {values.std(ddof=1):.3f}, " if len(values) > 1 else ""
            stat.show(f"{values.mean():.3f}", f"{spread}n = {len(values)}")
        if found.difference:
            mean, low, high = (signed(end, "+.3f") for end in found.difference)
            difference.show(mean, f"{low} to {high}")
        else:
            difference.show(None, "needs 3 patients with both sides")
        figure = None if found.correlation is None else signed(found.correlation, ".2f")
        correlation.show(figure, f"{counted(len(found.pairs), 'patient')} with both sides")
        counts, pairs = charts.sides(feature, found)
        histograms.show(counts)
        scatter.show(pairs)

    def describe(pair: int) -> str:
        patient = table.words("patient")[found.pair_rows[pair, 0]]
        return "{}\nLeft: {:.3f}\nRight: {:.3f}".format(patient, *found.pairs[pair])

    def open_left(pair: int) -> None:
        view.open(table, int(found.pair_rows[pair, 0]))

    label = label_of(feature)
    histograms = ChartView(Frame(label, axes=(label, "Breasts")))
    scatter = Scatter(view.banner, describe=describe, on_open=open_left)
    view.on_value(view.jobs.sides, show)
    figures = row(*means.values(), difference, correlation, classes="afbf-side-figures")
    plots = column(histograms, scatter, grow=1, classes="afbf-halves")
    hint = "click a patient to open her left breast"
    return card(label, figures, plots, hint=hint, colour=theme.HURST, grow=1)
