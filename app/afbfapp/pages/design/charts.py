"""What a drawn model implies, as charts and pictures."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from afbfapp.pages.design.drawing import Texture
from afbfcore import Field, empirical_variogram
from afbfcore.charts import Chart, Frame, Series, theme
from afbfcore.estimation import charts
from afbfcore.model import sketch

VARIOGRAM = Frame("Semi-variogram", axes=("Lag (px)", "Value"), log=True)
_LAG_DIRECTIONS = {"0°": (1, 0), "45°": (1, 1), "90°": (0, 1), "−45°": (1, -1)}
_LAG_STEPS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])
_LARGEST_MEASURED = 1024  # pixels a side: more adds nothing to the dots


class Implied:
    """All that the readouts show of a texture's model."""

    def __init__(self, texture: Texture) -> None:
        self.features = texture.design.field.features()
        self.variogram = _variogram_chart(texture)
        self.spectrum = _log_spectrum(texture.design.field)


def _variogram_chart(texture: Texture) -> Chart:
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
    if measured:
        # The curves are the field's alone, so the dots leave them at short lags.
        label = "With noise and blur" if texture.design.acquisition else "This picture"
        series.append(Series([], [], theme.MUTED, label, "dots"))
    return Chart(VARIOGRAM, series)


def _log_spectrum(field: Field) -> np.ndarray:
    frequencies = np.linspace(-np.pi, np.pi, 200)
    density = field.spectral_density(frequencies, -frequencies[:, None])
    floor = density[density > 0].min() / 3 if density.any() else 1
    return np.log(np.maximum(density, floor))


def model_charts(texture: Texture) -> list[Chart]:
    """The semi-variogram, β and τ, for a slide."""
    field = texture.design.field
    theta = sketch.outline(field.hurst, field.topothesy)
    hurst = Series(theta, field.hurst(theta), theme.HURST)
    topothesy = Series(theta, field.topothesy(theta), theme.TOPOTHESY)
    return [
        _variogram_chart(texture),
        Chart(charts.HURST, [hurst], (0, field.order + 1)),
        Chart(charts.TOPOTHESY, [topothesy], (0, 1.1 * np.max(topothesy.y))),
    ]
