"""The figures, the spectrum with its band, and how H depends on the settings."""

from __future__ import annotations

from html import escape

import ipywidgets

from afbfapp.pages.surface.state import Result, SurfaceState
from afbfapp.pages.worker import Activity, dim_while_stale
from afbfapp.widgets import (
    ChartView,
    Stat,
    button,
    card,
    column,
    note,
    number,
    row,
    set_visible,
    spacer,
)
from afbfapp.wording import cautions_html
from afbfcore.charts import signed, theme
from afbfcore.surfaces import charts


def _figure(value: float, digits: int = 3) -> str:
    return signed(value, ",.0f" if 10**digits <= abs(value) < 1e7 else f".{digits}g")


class ResultsPanel:
    """``panel`` is the page's right-hand column."""

    def __init__(self, state: SurfaceState) -> None:
        self._state = state
        self._showing = False
        figures, spectrum, dependence = self._figures(), self._spectrum(), self._dependence()
        self.panel = column(figures, spectrum, dependence, grow=2)
        dim_while_stale(state.fitting, figures, self.spectrum, self.dependence)
        state.observe(self._show, ["result", "refusals"])
        state.observe(self._show_dependence, ["result", "dependence"])
        state.varying.observe(self._offer_to_vary, "busy")
        self._show()
        self._show_dependence()

    def _figures(self) -> ipywidgets.Widget:
        self.hurst = Stat(
            "Hurst index H",
            help="From 0, rough, to 1, smooth, with its 95 % interval. It holds for this band and "
            "this smoothing, and is never clipped.",
            colour=theme.HURST,
        )
        self.amplitude = Stat(
            "Amplitude C", help="The level of the power law at area 4π, with its 95 % interval."
        )
        self.area = Stat("Area", help="Of the observed surface, before any rescaling.")
        self.volume = Stat("Volume", help="Inside the observed surface, before any rescaling.")
        self.hurst.layout.flex = self.amplitude.layout.flex = "1.4 1 0px"
        self.notes = ipywidgets.HTML(_dom_classes=["afbf-surface-notes"])
        return card("", row(self.hurst, self.amplitude, self.area, self.volume), self.notes)

    def _spectrum(self) -> ipywidgets.Widget:
        self.spectrum = ChartView(charts.SPECTRUM, on_span=self._drag_band)
        self.first = number("Modes", 1, help="The first mode of the band")
        self.last = number("to", 1, help="The last mode of the band")
        for box in self.first, self.last:
            box.observe(self._type_band, "value")
        self.scales = note()
        self.break_point = button(
            "Break point",
            self._state.find_break_point,
            help="End the band where the spectrum bends",
        )
        default = button(
            "", lambda: self._state.set_band(None), icon="undo", help="Use the default band"
        )
        band = row(
            self.first, self.last, default, self.break_point, spacer(), self.scales,
            classes="afbf-surface-band afbf-card-header",
        )  # fmt: skip
        return card(charts.SPECTRUM.title, self.spectrum, band, hint=charts.SPECTRUM.help, grow=3)

    def _dependence(self) -> ipywidgets.Widget:
        self.dependence = ChartView(charts.DEPENDENCE)
        self.vary = button("Compute", self._state.vary, help="Estimate at three other smoothings")
        varying = Activity(self._state.varying).add_class("afbf-surface-unlabelled")
        frame = charts.DEPENDENCE
        return card(
            frame.title, self.dependence, hint=frame.help, actions=[varying, self.vary], grow=2.2
        )

    def _drag_band(self, low: float, high: float) -> None:
        if result := self._state.result:
            self._state.set_band(
                (max(round(low), 1), min(round(high), result.estimate.highest_mode))
            )

    def _type_band(self, _: object) -> None:
        if not self._showing:
            self._state.set_band((self.first.value, self.last.value))

    def _show(self, _: object = None) -> None:
        result = self._state.result
        self._show_figures(result)
        self.spectrum.show(charts.spectrum(result.estimate) if result else None)
        by_paper = result is not None and result.estimate.method == "paper"
        set_visible(self.break_point, by_paper)
        self.scales.value = ""
        if result:
            self.scales.value = "Wavelengths {} to {}".format(
                *map(_figure, result.estimate.wavelengths)
            )
            self._showing = True
            self.first.value, self.last.value = result.estimate.band
            self._showing = False

    def _show_figures(self, result: Result | None) -> None:
        if result is None:
            for stat in self.hurst, self.amplitude, self.area, self.volume:
                stat.show(None)
            set_visible(self.notes, False)
            return
        recipe, estimate = result.recipe, result.estimate
        hurst_spread = amplitude_spread = "no interval"
        if estimate.method != "paper":
            hurst_spread = " to ".join(signed(end, ".2f") for end in estimate.hurst_interval())
            amplitude_spread = " to ".join(_figure(end, 2) for end in estimate.amplitude_interval())
        self.hurst.show(
            signed(estimate.hurst, ".2f"),
            hurst_spread,
            unit=f" true {recipe.hurst:.2f}" * recipe.simulating,
        )
        self.amplitude.show(
            _figure(estimate.amplitude, 2),
            amplitude_spread,
            unit=f" true {recipe.amplitude:g}" * recipe.simulating,
        )
        self.area.show(_figure(estimate.area), "mesh units²")
        self.volume.show(_figure(estimate.volume), "mesh units³")
        notes = cautions_html(estimate.warnings)
        if estimate.repairs:
            notes += f'<p class="afbf-surface-repair">{escape(" ".join(estimate.repairs))}</p>'
        self.notes.value = notes
        set_visible(self.notes, notes)

    def _show_dependence(self, _: object = None) -> None:
        result, varied = self._state.result, self._state.dependence
        chart = charts.dependence(varied, result.estimate) if result and varied else None
        self.dependence.show(chart)
        self._offer_to_vary()

    def _offer_to_vary(self, _: object = None) -> None:
        state = self._state
        is_wanted = state.result and not state.dependence and not state.varying.busy
        set_visible(self.vary, is_wanted)
