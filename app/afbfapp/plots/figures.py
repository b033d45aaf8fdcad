"""Figures of pictures: an image with its regions and map, and a region's charts and twin."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps, patches, patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

import afbfcore as afbf
from afbfapp.plots.overlays import Overlay
from afbfcore._types import Spacing
from afbfcore.charts import add_chart, theme
from afbfcore.estimation import charts
from afbfcore.study import Region, StudyImage, Twins

_PICTURE_SIDE = 1400  # pixels: as fine as a printed page shows
_STROKES_ACROSS = 48
_GREY = colormaps["gray"].with_extremes(bad="black")
_MASK_EDGE = "#de466e"
_HALO = [patheffects.withStroke(linewidth=2.6, foreground="#000a")]
_LITERAL: dict[str, Any] = {"parse_math": False}  # a name with dollar signs is no formula


def analysis_figure(analysis: afbf.Analysis, twins: Twins, *, title: str = "") -> Figure:
    """Every plot of one region, and the region beside its twin."""
    hurst, topothesy, asymptotic, variogram = charts.of_fit(analysis)
    intercepts, regression = charts.of_variations(analysis.variations)
    figure = Figure((10, 8.5), layout="constrained")
    if title:
        figure.suptitle(title, color=theme.INK, **_LITERAL)
    cells = figure.add_gridspec(3, 4, height_ratios=[1, 1, 1.6])
    for column, chart in enumerate([hurst, topothesy, asymptotic, intercepts]):
        add_chart(figure, cells[0, column], chart)
    if (spectrum := analysis.fit.spectrum) is None:
        add_chart(figure, cells[1, :2], regression)
        add_chart(figure, cells[1, 2:], variogram)
    else:
        for column, chart in enumerate([regression, variogram, charts.spectrum(analysis.fit)]):
            add_chart(figure, cells[1, column], chart)
        add_chart(figure, cells[1, 3], charts.residuals(spectrum))
    pictures = (
        (cells[2, :2], "Region", twins.original),
        (cells[2, 2:], f"Resynthesis {twins.caption}".strip(), twins.twin),
    )
    black, white = twins.window
    for cell, name, pixels in pictures:
        axes = _picture_axes(figure.add_subplot(cell), name)
        axes.imshow(pixels, _GREY, vmin=black, vmax=white, aspect=_aspect(analysis.fit))
        _draw_scale_bar(axes, pixels.shape[1], analysis.fit.spacing)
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
    _draw_scale_bar(axes, columns, image.spacing)
    return figure


def _aspect(source: StudyImage | afbf.FitResult) -> float:
    return source.spacing[0] / source.spacing[1] if source.spacing else 1.0


def _picture_axes(axes: Axes, title: str = "") -> Axes:
    axes.set_axis_off()
    axes.set_title(title, fontsize=11, color=theme.INK)
    return axes


def _draw_scale_bar(axes: Axes, columns: int, spacing: Spacing | None) -> None:
    """A round length of at most a quarter of the picture: in pixels, if they have no known size."""
    pixel, unit = (spacing[1], "mm") if spacing else (1, "px")
    most = pixel * columns / 4
    decade = 10.0 ** np.floor(np.log10(most))
    length = decade * max(factor for factor in (1, 2, 5) if factor <= most / decade + 1e-9)
    bar = AnchoredSizeBar(
        axes.transData,
        length / pixel,
        f"{length:g} {unit}",
        "lower left",
        pad=0.35,
        borderpad=0.4,
        color="white",
        label_top=True,
        fontproperties=FontProperties(size=9),
    )
    bar.size_bar.get_children()[0].set(linewidth=2.5, capstyle="butt", joinstyle="bevel")
    bar.patch.set(facecolor="#000a", linewidth=0)
    axes.add_artist(bar)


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
