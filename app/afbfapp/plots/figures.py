"""Draw results with Matplotlib."""

from __future__ import annotations

import io
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, patches, patheffects, ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import afbfcore as afbf
from afbfapp import theme
from afbfapp.plots import charts
from afbfapp.plots.overlays import RESIDUAL_LIMIT, RESIDUAL_PALETTE, Overlay
from afbfapp.plots.series import Series
from afbfcore._types import FloatArray
from afbfcore.study.study import Region, StudyImage

PANEL_INCHES = 2.5
DOTS_PER_INCH = 130

_PICTURE_SIDE = 1400  # pixels: as fine as a printed page shows
_STROKES_ACROSS = 48
_GREY = colormaps["gray"].with_extremes(bad="black")
_MASK_EDGE = "#de466e"
_HALO = [patheffects.withStroke(linewidth=2.6, foreground="#000a")]
_LITERAL: dict[str, Any] = {"parse_math": False}  # a name with dollar signs is no formula

# Matplotlib's caches of fonts are shared, and a page saves from several threads.
_ONE_AT_A_TIME = threading.Lock()


def encode(figure: Figure, kind: str) -> bytes:
    """The figure as a file of this kind: "png", "svg", "pdf" or "jpg"."""
    buffer = io.BytesIO()
    with _ONE_AT_A_TIME:
        figure.savefig(buffer, format=kind, dpi=DOTS_PER_INCH)
    return buffer.getvalue()


def analysis_figure(
    analysis: afbf.Analysis,
    original: FloatArray,
    twin: FloatArray,
    window: tuple[float, float],
    *,
    title: str = "",
) -> Figure:
    """Every plot of one region, and the region beside its twin on the grey scale ``window``."""
    hurst, topothesy, asymptotic, variogram = charts.of_fit(analysis)
    intercepts, regression = charts.of_variations(analysis.variations)
    figure = _figure(4, 3.4, title)
    cells = figure.add_gridspec(3, 4, height_ratios=[1, 1, 1.6])
    for column, chart in enumerate([hurst, topothesy, asymptotic, intercepts]):
        _draw_chart(figure, cells[0, column], chart)
    if (spectrum := analysis.fit.spectrum) is None:
        _draw_chart(figure, cells[1, :2], regression)
        _draw_chart(figure, cells[1, 2:], variogram)
    else:
        for column, chart in enumerate([regression, variogram, charts.spectrum(analysis.fit)]):
            _draw_chart(figure, cells[1, column], chart)
        _draw_residuals(figure.add_subplot(cells[1, 3]), spectrum.residuals)
    pictures = (cells[2, :2], "Region", original), (cells[2, 2:], "Resynthesis", twin)
    for cell, name, pixels in pictures:
        axes = _picture_axes(figure.add_subplot(cell), name)
        axes.imshow(pixels, _GREY, vmin=window[0], vmax=window[1], aspect=_aspect(analysis.fit))
    return figure


def charts_figure(plots: Sequence[charts.Chart]) -> Figure:
    """Plots in a row, over one legend."""
    figure = _figure(1.25 * len(plots), 1.25)
    cells = figure.add_gridspec(1, len(plots))
    drawn = [_draw_chart(figure, cells[k], chart, legend=False) for k, chart in enumerate(plots)]
    _legend(figure, drawn[0], plots[0], loc="outside lower center", ncols=3)
    return figure


def image_figure(
    image: StudyImage, overlay: Overlay | None = None, *, opacity: float = 0.55
) -> Figure:
    """An image as the page shows it, with its regions and a map.

    What the mask leaves out is blanked: on a film, that is where names are written.
    """
    assert image.pixels is not None
    rows, columns = image.shape
    aspect = _aspect(image)
    width = np.clip(5.4 * columns / (rows * aspect), 1.5, 8)
    height = max(width * rows * aspect / columns, 1)
    figure = Figure((width + (1.0 if overlay else 0.1), min(height, 6) + 0.1), layout="constrained")
    axes = _picture_axes(figure.add_subplot())
    step = -(-max(rows, columns) // _PICTURE_SIDE)
    black, white = image.window
    extent = (0, columns, rows, 0)
    shown = image.pixels[::step, ::step]
    if image.applied_mask is not None:
        shown = np.where(image.applied_mask[::step, ::step], shown, np.nan)
    axes.imshow(shown, _GREY, vmin=black, vmax=white, extent=extent)
    if image.applied_mask is not None and min(image.shape) > 2 * step:
        cells = image.applied_mask[::step, ::step]
        if cells.any() and not cells.all():
            x, y = np.arange(0, columns, step), np.arange(0, rows, step)
            axes.contour(x, y, cells, [0.5], colors=_MASK_EDGE, linewidths=0.8)
    if overlay:
        _draw_overlay(figure, axes, overlay, opacity, aspect)
    for region in image.regions:
        _draw_region(axes, region, image.mirrored)
    axes.set(xlim=(columns, 0) if image.mirrored else (0, columns), ylim=(rows, 0), aspect=aspect)
    return figure


def _aspect(source: StudyImage | afbf.FitResult) -> float:
    return source.spacing[0] / source.spacing[1] if source.spacing else 1.0


def _figure(columns: float, rows: float, title: str = "") -> Figure:
    figure = Figure((columns * PANEL_INCHES, rows * PANEL_INCHES), layout="constrained")
    if title:
        figure.suptitle(title, color=theme.INK, **_LITERAL)
    return figure


def _picture_axes(axes: Axes, title: str = "") -> Axes:
    axes.set_axis_off()
    axes.set_title(title, fontsize=11, color=theme.INK)
    return axes


def _draw_chart(figure: Figure, cell: Any, chart: charts.Chart, *, legend: bool = True) -> Axes:
    frame = chart.frame
    axes: Any = figure.add_subplot(cell, polar=frame.axes is None)
    for series in chart.series:
        _draw_series(axes, series if frame.axes else _full_turn(series, chart.y_range))
    if frame.axes:
        scale = "log" if frame.log else "linear"
        axes.set(xlabel=frame.axes[0], ylabel=frame.axes[1], xscale=scale, yscale=scale)
        axes.set_xlim(chart.x_range)
        axes.spines[["top", "right"]].set_visible(False)
        for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
            if frame.log and high / low < 100:
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            if frame.log and high / low < 10_000:
                axis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    else:
        axes.set_thetagrids([0, 45, 90, 270, 315], ["0°", "45°", "90°", "−90°", "−45°"])
        axes.yaxis.set_major_locator(ticker.MaxNLocator(4, prune="lower"))
        axes.set_rlabel_position(150)
    axes.set_ylim(chart.y_range)
    if chart.span:
        axes.axvspan(*chart.span, color=theme.HIGHLIGHT, alpha=0.13, linewidth=0)
    axes.set_title(f"{frame.title} {chart.caption}".strip(), fontsize=10.5)
    axes.grid(color=theme.GRID)
    axes.spines[:].set_color(theme.FAINT)
    axes.tick_params(labelsize=9, colors=theme.MUTED, pad=1)
    if legend:
        _legend(axes, axes, chart, loc="best", handlelength=1)
    return axes


def _legend(owner: Any, axes: Axes, chart: charts.Chart, **place: Any) -> None:
    named = [pair for pair in zip(axes.lines, chart.series, strict=True) if pair[1].label]
    if named:
        lines, labels = [line for line, _ in named], [series.label for _, series in named]
        for text in owner.legend(lines, labels, frameon=False, fontsize=9, **place).get_texts():
            text.set_parse_math(False)


def _full_turn(series: Series, limits: tuple[float, float] | None) -> Series:
    def twice(values: Any) -> Any:
        return None if values is None else np.clip(np.r_[values, values, values[0]], *limits or ())

    theta = np.asarray(series.x)
    turn = {name: twice(getattr(series, name)) for name in ("y", "low", "high")}
    return Series(**vars(series) | turn | {"x": np.r_[theta, theta + np.pi, theta[0] + 2 * np.pi]})


def _draw_series(axes: Axes, series: Series) -> None:
    if series.low is not None and series.high is not None:
        axes.fill_between(series.x, series.low, series.high, color=series.colour, alpha=0.18, lw=0)
    axes.plot(
        series.x,
        series.y,
        {"line": "-", "dashed": "--", "dots": "o"}[series.style],
        color=series.colour,
        linewidth=0.8 * series.width,
        markersize=1.8 * series.width,
        alpha=series.opacity,
    )


def _draw_residuals(axes: Axes, residuals: FloatArray) -> None:
    _picture_axes(axes, "Residuals (σ)")
    shown = axes.imshow(residuals, RESIDUAL_PALETTE, vmin=-RESIDUAL_LIMIT, vmax=RESIDUAL_LIMIT)
    axes.figure.colorbar(shown, ax=axes, shrink=0.7).ax.tick_params(labelsize=9)


def _draw_overlay(
    figure: Figure, axes: Axes, overlay: Overlay, opacity: float, aspect: float
) -> None:
    rows, columns = overlay.values.shape
    low, high = overlay.limits
    extent = (0, columns * overlay.step, rows * overlay.step, 0)
    shown = axes.imshow(
        overlay.values,
        overlay.colormap(),
        vmin=low,
        vmax=high,
        alpha=opacity,
        extent=extent,
        interpolation="nearest" if overlay.classes else "bilinear",
    )
    ticks = range(1, overlay.classes + 1) if overlay.classes else None
    label = overlay.label + (f" ({overlay.unit})" if overlay.unit else "")
    figure.colorbar(shown, ax=axes, shrink=0.6, ticks=ticks, label=label)
    if overlay.angles is None or overlay.strengths is None:
        return
    stride = -(-max(rows, columns) // _STROKES_ACROSS)
    cells = (slice(stride // 2, None, stride),) * 2
    y, x = (np.indices((rows, columns))[(slice(None), *cells)] + 0.5) * overlay.step
    angles = overlay.angles[cells]
    half = 0.48 * stride * overlay.step * overlay.strengths[cells]
    centres = np.dstack([x, y])
    arms = np.dstack([half * np.cos(angles), -half * np.sin(angles) / aspect])
    strokes = np.stack([centres - arms, centres + arms], axis=2)[np.isfinite(half + angles)]
    axes.add_collection(LineCollection(list(strokes), colors="white", linewidths=0.7))


def _draw_region(axes: Axes, region: Region, mirrored: bool) -> None:
    x, y, width, height = region.outline.box
    shape: patches.Patch
    if region.outline.kind == "ellipse":
        shape = patches.Ellipse((x + width / 2, y + height / 2), width, height)
    elif region.outline.kind == "free":
        shape = patches.Polygon(np.multiply(region.outline.corners, (width, height)) + np.r_[x, y])
    else:
        shape = patches.Rectangle((x, y), width, height)
    shape.set(fill=False, edgecolor=region.colour, linewidth=1.4, path_effects=_HALO)
    axes.add_patch(shape)
    backing = {"facecolor": "#000b", "linewidth": 0, "pad": 1.5}
    style: dict[str, Any] = {"color": "white", "fontsize": 10, "bbox": backing, "va": "bottom"}
    corner = (x + width if mirrored else x, y)
    axes.annotate(region.name, corner, (2, 4), textcoords="offset points", **style, **_LITERAL)
