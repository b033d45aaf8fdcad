"""Figures, and titled plots and pictures."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape

import ipywidgets

from afbfapp.framework import Form
from afbfapp.pages.analyze.jobs import Jobs
from afbfapp.pages.analyze.state import Review
from afbfapp.widgets import ChartView, Picture, Stat, row
from afbfcore.charts import Chart, Frame
from afbfcore.display import sheets, summary
from afbfcore.quantities import Quantity
from afbfcore.study import Region, Twins


class Card(ipywidgets.VBox):
    """Something under a title, whose help shows on hovering."""

    def __init__(self, title: str, help: str, *content: ipywidgets.Widget, grow: float = 1) -> None:
        self._title, self._help, self._heading = title, help, ipywidgets.HTML()
        layout = {"flex": f"{grow} 1 0px"}
        super().__init__([self._heading, *content], layout=layout, _dom_classes=["afbf-cell"])
        self.set_caption("")

    def set_caption(self, caption: str) -> None:
        self._heading.value = (
            f'<h3 title="{escape(self._help)}">{escape(self._title)} '
            f"<span>{escape(caption)}</span></h3>"
        )


class ChartCard(Card):
    def __init__(
        self,
        frame: Frame,
        *,
        grow: float = 1,
        on_span: Callable[[float, float], object] | None = None,
    ) -> None:
        self.plot = ChartView(frame, on_span=on_span)
        super().__init__(frame.title, frame.help, self.plot, grow=grow)

    def show(self, chart: Chart | None) -> None:
        self.set_caption(chart.caption if chart else "")
        self.plot.show(chart)


class TwinCards:
    """The region and its resynthesis, on one grey scale."""

    def __init__(self, grow: float = 1) -> None:
        self.original, self.twin = Picture(label="Region"), Picture(label="Resynthesis")
        twin_help = "A random picture from the fitted model, on the region's grey scale."
        self.cards = (
            Card("Region", "The pixels that were analysed.", self.original, grow=grow),
            Card("Resynthesis", twin_help, self.twin, grow=grow),
        )

    def show(self, twins: Twins | None) -> None:
        window = twins.window if twins else None
        self.original.show(twins.original if twins else None, window=window)
        self.twin.show(twins.twin if twins else None, window=window)
        self.cards[0].set_caption("middle part" if twins and twins.cropped else "")
        self.cards[1].set_caption((twins.caption or "a simulated twin") if twins else "")


def figure_cards(form: Form[Review], jobs: Jobs, figures: Sequence[Quantity]) -> ipywidgets.Widget:
    """A row of the selected region's figures, each marked with its warnings and notes."""

    def show(_: Review) -> None:
        shown = jobs.figures
        for one, cautions in zip(figures, summary.beside(figures, shown.cautions), strict=True):
            scope = summary.band(one, shown.row)
            stats[one].show(*one.reading(shown.row), scope=scope, cautions=cautions)

    stats = {one: Stat.of(one) for one in figures}
    quick = [stat for one, stat in stats.items() if one.subject == "variations"]
    form.follow(show)
    form.dim_if(lambda: jobs.variations_look_stale, *quick)
    form.dim_if(lambda: jobs.fit_looks_stale, *(one for one in stats.values() if one not in quick))
    return row(*stats.values(), classes="afbf-figures")


def sheet_test(jobs: Jobs) -> Callable[[object], bool]:
    """Whether the selected region levels off. While it has no figures, the last answer stands."""
    last = False

    def test(_: object) -> bool:
        nonlocal last
        if "mean_hurst" in (row := jobs.figures.row):
            last = sheets.levels_off(row)
        return last

    return test


def show_charts(cards: Sequence[ChartCard], charts: Sequence[Chart] | None) -> None:
    for index, card in enumerate(cards):
        card.show(charts[index] if charts else None)


def tagged(region: Region) -> str:
    """A region's name in HTML, after a bar of its colour."""
    return f'<b style="border-color:{region.colour}">{escape(region.name)}</b>'
