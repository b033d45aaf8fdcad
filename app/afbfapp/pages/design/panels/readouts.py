"""What the model implies: its features, its semi-variogram and its spectrum."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from html import escape

import ipywidgets
import numpy as np

import afbfcore as afbf
from afbfapp.pages.design.design import SKETCH
from afbfapp.pages.design.drawing import Texture
from afbfapp.pages.design.state import DesignState, pause
from afbfapp.pages.worker import Worker, dim_while_stale
from afbfapp.widgets import ChartView, Picture, Stat, Tabs, card, column, note, row, set_visible
from afbfcore._types import Progress
from afbfcore.charts import Chart, Frame, Series, signed, theme
from afbfcore.estimation.variogram.empirical import empirical_variogram
from afbfcore.model.features import FieldFeatures

VARIOGRAM = Frame("Semi-variogram", axes=("Lag (px)", "Value"), log=True)
_LAG_DIRECTIONS = {"0°": (1, 0), "45°": (1, 1), "90°": (0, 1), "−45°": (1, -1)}
_LAG_STEPS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])
_LARGEST_MEASURED = 1024  # pixels a side: more adds nothing to the dots


def _degrees(angle: float) -> str:
    return "none" if np.isnan(angle) else signed(np.degrees(angle), ".1f") + "°"


def _feature_table(features: FieldFeatures) -> str:
    rows = {
        "Least and greatest β": f"{features.hurst_index:.3f}, {features.hurst_maximum:.3f}",
        "Roughest arc: length, centre": (
            f"{_degrees(features.roughest_length)}, {_degrees(features.roughest_centre)}"
        ),
        "β: spread, total variation": (
            f"{features.hurst_spread:.3f}, {features.hurst_variation:.3f}"
        ),
        "τ: spread, total variation": (
            f"{features.topothesy_spread:.3g}, {features.topothesy_variation:.3g}"
        ),
        "Anisotropy A₁, A₂, A∞": (
            f"{features.anisotropy_1:.3f}, {features.anisotropy_2:.3f}, "
            f"{features.anisotropy_max:.3f}"
        ),
    }
    cells = "".join(f"<tr><th>{name}</th><td>{value}</td></tr>" for name, value in rows.items())
    return f'<table class="afbf-table">{cells}</table>'


def variogram_series(texture: Texture) -> list[Series]:
    field, pixels = texture.design.field, texture.pixels[:_LARGEST_MEASURED, :_LARGEST_MEASURED]
    steps = _LAG_STEPS[min(pixels.shape) // 2 >= _LAG_STEPS]
    # At higher orders the model's curve is of higher differences, which the dots are not.
    measured = None if field.order else empirical_variogram(pixels, max_lag=int(steps[-1]))
    series = []
    for (name, (right, up)), colour in zip(_LAG_DIRECTIONS.items(), theme.CATEGORIES, strict=False):
        dx, dy = right * steps, up * steps
        lags = np.hypot(dx, dy)
        curve = Series(lags, field.semivariogram(dx, dy), colour, name, width=1.6)
        # A symmetric model would hide the second diagonal's curve under the first.
        series.append(replace(curve, style="dashed") if up < 0 else curve)
        if measured:
            series.append(Series(lags, measured(dx, dy), colour, style="dots", width=1.3))
    # The curves are the field's alone, so the dots leave them at short lags.
    label = "With noise and blur" if texture.design.acquisition else "This picture"
    return series + ([Series([], [], theme.MUTED, label, "dots")] if measured else [])


def _log_spectrum(field: afbf.Field) -> np.ndarray:
    frequencies = np.linspace(-np.pi, np.pi, 200)
    density = field.spectral_density(frequencies, -frequencies[:, None])
    floor = density[density > 0].min() / 3 if density.any() else 1
    return np.log(np.maximum(density, floor))


class Readouts:
    def __init__(self, state: DesignState, on_error: Callable[[str], object]) -> None:
        self._state = state
        self.worker = Worker(on_error)
        self.index = Stat(
            "Hurst index",
            colour=theme.HURST,
            help="The least β where τ > 0: the roughness at the finest scales.",
        )
        self.range = Stat(
            "Hurst range", colour=theme.HURST, help="The greatest β less the least, where τ > 0."
        )
        self.anisotropy = Stat(
            "Anisotropy A₂",
            help="How much the finest detail depends on direction; 0 if it does not. "
            "A picture has no infinitely fine detail, so what it shows is often less.",
        )
        self.apparent = Stat(
            "Apparent H",
            help="The slope of this picture's quadratic variations, ± one standard error. "
            "It mixes all directions, so it tends to lie above the Hurst index.",
        )
        self._plot = ChartView(VARIOGRAM)
        self._spectrum, self._table = Picture(label="Spectral density"), ipywidgets.HTML()
        legend = note(
            "The model's log spectral density, out to half a cycle per pixel. "
            "Bright directions carry the energy."
        )
        self._tabs = Tabs(
            {
                "Semi-variogram": self._plot,
                "Spectrum": row(self._spectrum, column(legend, width=150), grow=1),
                "Features": column(self._table, grow=1, classes="afbf-scroll"),
            }
        )
        self._cautions = ipywidgets.HTML(_dom_classes=["afbf-brief-holder"])
        stats = card(
            "",
            row(self.index, self.range),
            row(self.anisotropy, self.apparent),
            self._cautions,
            width=240,
            classes="afbf-help-above afbf-spread",
        )
        self.widget = row(stats, self._tabs, grow=1.05)
        dim_while_stale(self.worker, self._tabs, self.anisotropy)
        state.observe(self._update, "texture")
        state.observe(self._show_stats, "recovery")
        self._tabs.selector.observe(self._update, "value")
        self._features = state.design.field.features()
        self._compute(state.texture, self._tabs.selector.value)()

    def _update(self, _: object) -> None:
        texture, tab = self._state.texture, self._tabs.selector.value
        if texture.design.mode != SKETCH:
            return

        def job(progress: Progress) -> Callable[[], None]:
            if self._state.brisk:
                pause(progress)
            return self._compute(texture, tab)

        self._show_stats()
        self.worker.submit(job, lambda show: show())

    def _compute(self, texture: Texture, tab: str) -> Callable[[], None]:
        """Work out the tab in view, and return what puts it on the page."""
        field = texture.design.field
        features = field.features()
        series = variogram_series(texture) if tab == "Semi-variogram" else None
        spectrum = _log_spectrum(field) if tab == "Spectrum" else None

        def show() -> None:
            self._features = features
            self._table.value = _feature_table(features)
            if series:
                self._plot.show(Chart(VARIOGRAM, series))
            if spectrum is not None:
                self._spectrum.show(spectrum)
            self._show_stats()

        return show

    def _show_stats(self, _: object = None) -> None:
        texture, found = self._state.texture, self._state.recovery
        field = texture.design.field
        details, warnings = ["of the model", "of the model", "at infinite zoom"], []
        if found and found.texture is texture:
            fit, variations = found.fit, found.variations
            details = [f"found {fit.field.hurst_index:.2f}", f"found {fit.field.hurst_range:.2f}"]
            if fit.has_intervals:
                intervals = fit.hurst_index_interval(), fit.hurst_range_interval()
                details = [f"found {low:.2f} to {high:.2f}" for low, high in intervals]
            details.append(f"{variations.anisotropy(2):.2f} at pixel scales")
            self.apparent.show(f"{variations.hurst:.2f}", f"± {variations.hurst_error:.3f}")
            warnings = found.warnings
        else:
            self.apparent.show(None, "…" if self._state.recovering else "turn on Recover")
        self.index.show(f"{field.hurst_index:.2f}", details[0])
        self.range.show(f"{field.hurst_range:.2f}", details[1])
        self.anisotropy.show(f"{self._features.anisotropy_2:.2f}", details[2])
        text = escape(" ".join(warnings))
        set_visible(self._cautions, text)
        self._cautions.value = (
            text and f'<p class="afbf-caution afbf-brief" tabindex="0">{text}</p>'
        )
