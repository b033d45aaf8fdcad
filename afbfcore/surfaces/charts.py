"""The charts of a surface's estimate."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from afbfcore.charts import Chart, Frame, Series, theme
from afbfcore.surfaces.dependence import Dependence
from afbfcore.surfaces.result import SurfaceEstimate

SPECTRUM = Frame(
    "Spectrum", "The fit uses the shaded band: drag its ends.", ("Mode", "Power"), log=True
)
DEPENDENCE = Frame(
    "How H depends on the settings", "Flat lines that agree mean a stable H.", ("Smoothing", "H")
)

_HALF_COLOURS = theme.CATEGORIES[2], theme.CATEGORIES[1]


def spectrum(estimate: SurfaceEstimate) -> Chart:
    modes, power = estimate.spectrum
    first, last = estimate.band
    fitted = np.geomspace(first, last, 40)
    line = estimate.fitted_power(fitted)
    series = [
        Series(modes, power, theme.ACCENT, "Measured", "dots"),
        Series(
            fitted,
            line,
            theme.HURST,
            "Fitted law and noise" if estimate._noise.floor else "Fitted power law",
        ),
    ]
    # The band's handles sit at the foot of the plot, so leave them room.
    top, bottom = max(power.max(), line.max()), max(power.min(), power.max() * 1e-12)
    y_range = bottom * (bottom / top) ** 0.15, 2 * top
    x_range = min(modes[0], first) / 1.5, 1.2 * estimate.highest_mode
    return Chart(SPECTRUM, series, y_range, x_range, estimate.band)


def dependence(varied: Dependence, estimate: SurfaceEstimate) -> Chart:
    """A line for the band, with its 95 % interval, and one for each of its halves."""
    table = varied.table(estimate.band)
    # A known reference has no smoothing: its one value is drawn as a level.
    x = np.array(varied.smoothings if estimate.smoothing else [0, 1], dtype=float)
    margin = 0 if estimate.method == "paper" else np.ptp(estimate.hurst_interval()) / 2
    series: list[Series] = []
    for ((first, last), values), colour in zip(
        table.items(), (theme.HURST, *_HALF_COLOURS), strict=True
    ):
        y, label = np.broadcast_to(values, x.shape), f"Modes {first}–{last}"
        if series:
            series.append(Series(x, y, colour, label, "dashed", width=1.5))
        else:
            series.append(Series(x, y, colour, label, low=y - margin, high=y + margin))
    if estimate.smoothing:
        series.append(
            Series([estimate.smoothing], [estimate.hurst], theme.HURST, "", "dots", width=5)
        )
    # The axis always spans (0, 1), so that a steady H looks steady.
    values = np.concatenate([*table.values(), [0, 1]])
    y_range = float(np.nanmin(values)) - 0.1, float(np.nanmax(values)) + 0.1
    frame = DEPENDENCE if estimate.smoothing else replace(DEPENDENCE, axes=("", "H"))
    return Chart(frame, series, y_range)
