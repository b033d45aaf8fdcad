"""How quadratic variations, their inversion and semi-variograms are shown."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from afbfcore.charts import AnyChart, Chart, Frame, Raster, Series, counted, signed, theme
from afbfcore.display.entries import entries_chart, entries_of, entry
from afbfcore.display.of_models import SAMPLED, SAMPLED_NAMES
from afbfcore.display.tables import Cell, Table
from afbfcore.display.view import View, cautions_of, charts_of, frame_of, view_of
from afbfcore.estimation import (
    AsymptoticTopothesy,
    EmpiricalVariogram,
    ErrorSplit,
    Variations,
    VariogramCurves,
    VariogramFit,
    charts,
)
from afbfcore.estimation.inputs import length_in_words
from afbfcore.io import Model
from afbfcore.quantities import INDICES

_WAYS = {"0°": (1, 0), "45°": (1, 1), "90°": (0, 1), "−45°": (1, -1)}
_EVERY_FIVE_DEGREES = np.arange(-90.0, 90, 5)
_LAGS = ("Lag (px)", "Value")
_MOST_LISTED = 6


@view_of.register
def _variations_view(variations: Variations) -> View:
    angle, error = np.degrees([variations.orientation, variations.direction_error])
    margin = min(1.96 * error, 90)
    ends = angle - margin, angle + margin
    way = entry("orientation_degrees", "Orientation", angle, ends, unit="°", format="axis")
    chance = variations.anisotropy_threshold(2)
    verdict = "more than" if variations.anisotropy(2) > chance else "no more than"
    lags = (
        length_in_words(one, variations.spacing)
        for one in (variations.min_scale, variations.max_scale)
    )
    return View(
        "Quadratic variations",
        "Of order {}, over lags of {} to {}.".format(variations.order, *lags)
        + f" A₂ is {verdict} chance alone would give ({chance:.3f}).",
        [*entries_of(variations, ["apparent_h", *INDICES]), way],
        cautions=cautions_of(variations),
    )


charts_of.register(Variations, charts.of_variations)


@view_of.register
def _split_view(split: ErrorSplit) -> View:
    entries = [entry(name, name.title(), value) for name, value in split._asdict().items()]
    return View("Squared errors of an anisotropy index", entries=entries)


@charts_of.register
def _split_charts(split: ErrorSplit) -> list[AnyChart]:
    return [entries_chart("", "Squared error", view_of(split).entries, 0)]


@view_of.register
def _topothesy_view(estimate: AsymptoticTopothesy) -> View:
    index = entry(
        "topothesy_index", "Index I", estimate.index, error=estimate.index_error, format=".3f"
    )
    rows = [
        [
            Cell(name),
            Cell(signed(value, "z.2f")),
            Cell(f"{signed(low, 'z.2f')} to {signed(high, 'z.2f')}"),
        ]
        for name, value, low, high in zip(
            SAMPLED_NAMES, estimate(SAMPLED), *estimate.interval(SAMPLED), strict=True
        )
    ]
    return View(
        "Asymptotic topothesy τ*",
        "The contrast by direction at the finest scales, with mean 1.",
        [index],
        [Table("", ("Direction of variation", "τ*", "95 % interval"), rows)],
        cautions=cautions_of(estimate),
    )


charts_of.register(AsymptoticTopothesy, lambda estimate: [charts.asymptotic(estimate)])


@frame_of.register
def _topothesy_frame(estimate: AsymptoticTopothesy) -> Any:
    import pandas as pd

    theta = np.radians(_EVERY_FIVE_DEGREES)
    low, high = estimate.interval(theta)
    values = {"value": estimate(theta), "low": low, "high": high}
    return pd.DataFrame({"degrees": _EVERY_FIVE_DEGREES} | values)


@view_of.register
def _empirical_view(variogram: EmpiricalVariogram) -> View:
    steps = 2 ** np.arange(variogram.max_lag.bit_length())
    columns = [variogram(right * steps, up * steps) for right, up in _WAYS.values()]
    rows = [
        [Cell(str(step)), *(Cell(f"{one:.3g}" if np.isfinite(one) else "") for one in values)]
        for step, *values in zip(steps, *columns, strict=True)
    ]
    finding = f"Half the mean square difference between pixels, up to {variogram.max_lag} apart."
    return View("Semi-variogram", finding, tables=[Table("", ("Pixels apart", *_WAYS), rows)])


@charts_of.register
def _empirical_charts(variogram: EmpiricalVariogram) -> list[AnyChart]:
    steps, edge = np.arange(1, variogram.max_lag + 1), variogram.max_lag + 0.5
    series = [
        Series(np.hypot(right, up) * steps, variogram(right * steps, up * steps), colour, name)
        for (name, (right, up)), colour in zip(_WAYS.items(), theme.CATEGORIES, strict=False)
    ]
    plane = Frame("At every lag", axes=("To the right (px)", "Up (px)"))
    return [
        Chart(Frame("Semi-variogram", axes=_LAGS, log=True), series),
        Raster(plane, variogram.values, "viridis", extent=(-edge, edge, -edge, edge)),
    ]


@frame_of.register
def _empirical_frame(variogram: EmpiricalVariogram) -> Any:
    import pandas as pd

    reach = variogram.max_lag
    dy, dx = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    values = {"value": variogram(dx, dy), "pairs": variogram.count(dx, dy)}
    return pd.DataFrame({"dx": dx, "dy": dy} | values)


@view_of.register
def _curves_view(curves: VariogramCurves) -> View:
    places = np.unique(np.geomspace(1, curves.lags.shape[1], _MOST_LISTED).round().astype(int) - 1)
    rows = [
        [
            Cell(signed(np.degrees(angle), "z.0f") + "°"),
            *(Cell(f"{seen[at]:.3g} / {fitted[at]:.3g}", f"{lags[at]:.3g} px") for at in places),
        ]
        for angle, lags, seen, fitted in zip(*vars(curves).values(), strict=True)
    ]
    table = Table("", [""] * (len(places) + 1), rows)
    return View("Semi-variograms", "Measured / fitted, by direction and lag.", tables=[table])


charts_of.register(VariogramCurves, lambda curves: [charts.variogram_curves(curves)])


@frame_of.register
def _curves_frame(curves: VariogramCurves) -> Any:
    import pandas as pd

    degrees = np.repeat(np.degrees(curves.directions), curves.lags.shape[1])
    values = {name: getattr(curves, name).ravel() for name in ("empirical", "fitted")}
    return pd.DataFrame({"degrees": degrees, "lag": curves.lags.ravel()} | values)


@view_of.register
def _variogram_fit_view(fit: VariogramFit) -> View:
    view = view_of(Model(fit.field, fit.acquisition))
    misfit = entry("misfit", "Misfit", 100 * fit.misfit, unit="%", format=".2g")
    return replace(
        view,
        title="Variogram fit",
        finding=f"Over {counted(len(fit.lags), 'lag')}. It gives no intervals. {view.finding}",
        entries=[*view.entries, misfit],
        cautions=fit.warnings,
    )


@charts_of.register
def _variogram_fit_charts(fit: VariogramFit) -> list[AnyChart]:
    lengths = np.hypot(*fit.lags.T)
    series = [
        Series(lengths, fit.empirical, theme.ACCENT, "Measured", "dots", width=1.6),
        Series(lengths, fit.fitted, theme.INK, "Fitted", "dots", width=0.6),
    ]
    return [*charts_of(fit.field), Chart(Frame("Semi-variogram", axes=_LAGS, log=True), series)]


frame_of.register(VariogramFit, lambda fit: frame_of(fit.field))
