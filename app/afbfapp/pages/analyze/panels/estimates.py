"""The estimates of the selected region: figures, warnings, plots, and the fit's details."""

from __future__ import annotations

from functools import partial
from html import escape

import ipywidgets
import numpy as np

from afbfapp.pages.analyze.panels.cards import Cell, ChartCell, TwinCells
from afbfapp.pages.analyze.session import Part, Session
from afbfapp.pages.worker import Activity
from afbfapp.plots.overlays import residual_overlay
from afbfapp.report import summary
from afbfapp.widgets import Picture, Stat, button, column, note, row, set_class, set_visible, switch
from afbfapp.wording import cautions_html
from afbfcore import Blur, InputError
from afbfcore.charts import theme
from afbfcore.estimation import charts
from afbfcore.estimation.settings import LARGEST_SCALE


class Headline(Part):
    """The figures, and under them whatever must be known before trusting them."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        colours = {"hurst_index": theme.HURST, "hurst_range": theme.HURST}
        colours["topothesy_index"] = theme.TOPOTHESY
        self.stats = {
            one: Stat(one.label, help=one.help, colour=colours.get(one.column))
            for one in summary.QUANTITIES
        }
        self.notices = ipywidgets.HTML(_dom_classes=["afbf-notices"])
        self._resume = button("Resume", self.estimates.resume, help="Finish what was cancelled")
        activities = row(*map(Activity, session.workers), classes="afbf-activities")
        self.widget = column(
            row(*self.stats.values(), classes="afbf-figures"),
            row(self.notices, self._resume, activities),
            classes="afbf-card",
        )

    def _draw(self) -> None:
        estimates, entry = self.estimates, self.estimates.entry
        saved = entry.row if entry and entry.task.image.pixels is None else None
        for quantity, stat in self.stats.items():
            shown = estimates.quick if quantity in summary.QUICK else estimates.full
            stat.show(*quantity.figure(shown.row if shown else saved))
            set_class(stat, "afbf-stale", bool(shown) and not estimates.is_current(shown))
        set_visible(self._resume, estimates.is_stopped)
        self.notices.value = f'<div tabindex="0" role="status">{self._notices()}</div>'

    def _notices(self) -> str:
        estimates, entry = self.estimates, self.estimates.entry
        if entry is None:
            return "<p>Draw a region: choose a shape above the image and drag, or type its box.</p>"
        name = f'<b style="border-color:{entry.region.colour}">{escape(entry.region.name)}</b>'
        error = estimates.preview_error if self.state.dragging else entry.error
        if error:
            return f'<p>{name}No estimate.</p><p class="afbf-refusal">{escape(error)}</p>'
        if entry.task.image.pixels is None:
            return f"<p>{name}As saved with the study.</p>{cautions_html(entry.warnings)}"
        full = estimates.full
        if full is None or not estimates.is_current(full):
            return f"<p>{name}{'Cancelled.' if estimates.is_stopped else 'Estimating…'}</p>"
        warnings: list[str] = list(full.result.warnings)
        if estimates.results.has_changed(entry):
            warnings.append("Computed afresh, these estimates differ from those that were saved.")
        count = f"{len(warnings) or 'No'} warning{'s' * (len(warnings) != 1)}."
        count += " Point here to read them all." * (len(warnings) > 1)
        status = "Preview: release for the final fit." if full.preview else count
        scales = f"Fitted over {summary.scale_range(full.result.analysis.fit)}."
        novelty = "".join(f'<p class="afbf-novelty">{escape(one)}</p>' for one in full.novelty[:1])
        warnings += full.novelty[1:]
        return f"<p>{name}{scales} {status}</p>{novelty}{cautions_html(warnings)}"


class EstimatesPanel(Part):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        frames = charts.HURST, charts.TOPOTHESY, charts.ASYMPTOTIC
        self._fitted = [*map(ChartCell, frames), ChartCell(charts.VARIOGRAM, grow=1.12)]
        regression = ChartCell(charts.REGRESSION, grow=1.12, on_span=self._action(self._set_scales))
        self._quick = [ChartCell(charts.INTERCEPTS), regression]
        self.twins = TwinCells(grow=1.12)
        hurst, topothesy, asymptotic, variogram = self._fitted
        self.widget = column(
            row(hurst, topothesy, *self.twins.cells, grow=1),
            row(self._quick[0], asymptotic, self._quick[1], variogram, grow=1),
            note(
                "Angles on the plots are directions of variation, and stripes run across them: "
                "a lobe at 0° ↔ means vertical stripes ∣∣∣. Bands are 95 % intervals."
            ),
            grow=1,
        )

    def _set_scales(self, low: float, high: float) -> None:
        shortest = None if low <= 1.1 else round(low, 1)
        self.state.configure(min_scale=shortest, max_scale=min(round(high, 1), LARGEST_SCALE))

    def _draw(self) -> None:
        quick, full = self.estimates.quick, self.estimates.full
        if self._is_new("quick", quick):
            plots = charts.of_variations(quick.variations) if quick else []
            for index, cell in enumerate(self._quick):
                cell.show(plots[index] if plots else None)
        if self._is_new("full", full):
            self.twins.show(full.twins if full else None)
            plots = charts.of_fit(full.result.analysis) if full else []
            for index, cell in enumerate(self._fitted):
                cell.show(plots[index] if plots else None)
        for cells, shown in ((self._quick, quick), ([*self._fitted, *self.twins.cells], full)):
            for one in cells:
                set_class(one, "afbf-stale", not self.estimates.is_current(shown))


_TERMS = {
    "noise": ("Noise", "The variance of white noise added after the blur. 0 for none."),
    "grain": ("Grain", "The variance of white noise that passed through the blur. 0 for none."),
    "blur": ("Blur (px)", "The standard deviation of a Gaussian blur. 0 for none."),
    "outer_scale": (
        "Outer scale (px)",
        "The length at which the texture levels off. inf for none.",
    ),
}


class FitPanel(Part):
    """The scales and the acquisition terms of the fit, and where it misses."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._spectrum = ChartCell(charts.SPECTRUM, grow=2, on_span=self._action(self._set_range))
        self._residuals, self._twins = Picture(label="Residual map"), TwinCells()
        key = residual_overlay(np.zeros((1, 1)))
        ticks = "".join(f"<span>{tick}</span>" for tick in key.ticks())
        legend = ipywidgets.HTML(
            f'<i style="background:linear-gradient(to right,{key.css_stops()})"></i>{ticks}',
            _dom_classes=["afbf-colour-bar"],
        )
        residual_help = (
            "Measured less fitted power, by direction and frequency: coarse waves near the "
            "centre, fine ones at the rim. Dark patches are where the model misses."
        )
        residuals = Cell("Residual map", residual_help, self._residuals, legend)
        residuals.set_caption("coarse at the centre")
        self._shown = [self._spectrum, residuals, *self._twins.cells]
        self.widget = column(
            row(self._spectrum, residuals, grow=1),
            row(self._form(), *self._twins.cells, grow=1),
            grow=1,
        )

    def _form(self) -> ipywidgets.VBox:
        self._ends = {
            (end, unit): self._bind_optional(
                label if unit == "px" else "",
                partial(self._end, end, unit),
                partial(self._set_end, end, unit),
                help=f"The {label.lower()} that the fit uses, in {unit}",
            )
            for end, label in enumerate(["Finest scale", "Coarsest scale"])
            for unit in ("px", "mm")
        }
        self._millimetres = [row(self._ends[end, "mm"], note("mm")) for end in (0, 1)]
        rows = [row(self._ends[end, "px"], note("px"), self._millimetres[end]) for end in (0, 1)]
        self._found = {name: note() for name in _TERMS}
        for name, (label, help) in _TERMS.items():
            read, write = partial(self._term, name), partial(self._fix_term, name)
            rows.append(row(self._bind_optional(label, read, write, help=help), self._found[name]))
        matching = switch("Match the histogram", help="Give the resynthesis the region's greys")
        rows.append(self._bind_view(matching, "match_histogram"))
        return column(*rows, width=310, classes="afbf-terms afbf-scroll")

    def _unit(self, unit: str) -> float:
        """The length of a pixel."""
        spacing = self.state.image and self.state.image.spacing
        return spacing[1] if spacing and unit == "mm" else 1.0

    def _end(self, end: int, unit: str) -> float | None:
        ends = self.state.settings.scale_range
        return ends[end] * self._unit(unit) if ends else None

    def _set_end(self, end: int, unit: str, value: float | None) -> None:
        full = self.estimates.full
        current = self.state.settings.scale_range or (full and full.result.analysis.fit.scale_range)
        if value is None:
            return self.state.configure(scale_range=None)
        if not current:
            raise InputError("The scale range can be set once a region has been fitted.")
        ends = list(current)
        ends[end] = value / self._unit(unit)
        return self.state.configure(scale_range=tuple(ends))

    def _set_range(self, low: float, high: float) -> None:
        self.state.configure(scale_range=(round(low, 1), round(high, 1)))

    def _term(self, name: str) -> float | None:
        value = getattr(self.state.settings, name)
        return value.sigma if isinstance(value, Blur) else value

    def _fix_term(self, name: str, value: float | None) -> None:
        self.state.configure(**{name: value})

    def _draw(self) -> None:
        full = self.estimates.full
        fit = full.result.analysis.fit if full else None
        for box in self._millimetres:
            set_visible(box, self.state.image and self.state.image.spacing)
        for cell in self._shown:
            set_class(cell, "afbf-stale", not self.estimates.is_current(full))
        if not self._is_new("full", full):
            return
        chart = charts.spectrum(fit) if fit else None
        self._spectrum.show(chart)
        spectrum = fit and fit.spectrum
        self._residuals.show(residual_overlay(spectrum.residuals).rgba() if spectrum else None)
        self._twins.show(full.twins if full else None)
        for name, found in self._found.items():
            found.value = summary.acquisition(fit)[name] if fit else ""
        for (end, unit), box in self._ends.items():
            box.placeholder = f"{fit.scale_range[end] * self._unit(unit):.3g}" if fit else "auto"
