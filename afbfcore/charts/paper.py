"""The renderer for paper: any chart, drawn by Matplotlib."""

from __future__ import annotations

import io
import textwrap
import threading
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from afbfcore.charts import theme
from afbfcore.charts.curves import Chart, Series
from afbfcore.charts.pictures import Raster, Solid
from afbfcore.charts.points import Cloud, LevelMatrix

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

AnyChart = Chart | Cloud | LevelMatrix | Raster | Solid
_Key = dict[tuple[str, str], "Artist"]  # what a legend lists, by label and colour

_DOTS_PER_INCH = 130
COLUMN_INCHES = 3.5  # 89 mm, one column of most journals
_RASTER_SIDE = 1400  # pixels: as fine as a printed page shows
_LETTER_INCHES, _SLANTED_LETTERS = 0.07, 18
_LITERAL: dict[str, Any] = {"parse_math": False}  # a name with dollar signs is no formula
# Matplotlib's caches of fonts are shared, and a page saves from several threads.
_ONE_AT_A_TIME = threading.Lock()


def encode_figure(figure: Figure, kind: str) -> bytes:
    """The figure as a file of a kind that Matplotlib writes, such as "png", "svg" or "pdf"."""
    from matplotlib import rc_context

    buffer = io.BytesIO()
    # Publishers refuse Matplotlib's usual Type 3 fonts.
    with _ONE_AT_A_TIME, rc_context({"pdf.fonttype": 42}):
        figure.savefig(buffer, format=kind, dpi=_DOTS_PER_INCH)
    return buffer.getvalue()


def charts_figure(
    charts: Sequence[AnyChart],
    *,
    columns: int | None = None,
    size: tuple[float, float] = (3.125, 3.125),
    shared_legend: bool = False,
    in_pyplot: bool = False,
) -> Figure:
    """A figure of charts, each ``size`` inches, in one row or in rows of ``columns``."""
    from matplotlib.figure import Figure

    columns = columns or len(charts)
    rows = -(-len(charts) // columns)
    new = _pyplot_figure if in_pyplot else Figure
    figure = new(figsize=(columns * size[0], rows * size[1]), layout="constrained")
    cells = figure.add_gridspec(rows, columns)
    key: _Key = {}
    for place, chart in enumerate(charts):
        if shared_legend:
            key |= _draw(_add_axes(figure, cells[place], chart), chart)
        else:
            add_chart(figure, cells[place], chart)
    longest = max((len(label) for label, _ in key), default=0)
    across = figure.get_figwidth() // (0.6 + _LETTER_INCHES * longest)
    _legend(figure, key, loc="outside lower center", ncols=int(np.clip(across, 1, 3)))
    return figure


def journal_figure(chart: AnyChart) -> Figure:
    """One chart at the width of a journal's column, with its legend under it."""
    return charts_figure([chart], size=(COLUMN_INCHES, COLUMN_INCHES), shared_legend=True)


def add_chart(figure: Figure, cell: Any, chart: AnyChart) -> None:
    """Draw a chart, with its legend, in a cell of a figure's grid."""
    axes = _add_axes(figure, cell, chart)
    _legend_of_axes(axes, _draw(axes, chart))


def draw_over(axes: Axes, chart: AnyChart) -> None:
    """Draw a chart in a user's axes. What they hold stays in sight, and in the legend."""
    earlier = (axes.get_xlim(), axes.get_ylim()) if axes.has_data() else None
    title = axes.get_title()
    drawn = _draw(axes, chart)
    for (label, _), artist in drawn.items():
        if label:
            artist.set_label(label)
    if title:
        axes.title.set_text(title)
    if earlier and isinstance(chart, Chart):
        across, up = np.c_[earlier, (axes.get_xlim(), axes.get_ylim())]
        axes.set_ylim(up.min(), up.max())
        if chart.frame.axes and not chart.x_range:
            axes.set_xlim(across.min(), across.max())
    handles, labels = axes.get_legend_handles_labels()
    key = {(label, ""): one for one, label in zip(handles, labels, strict=True)}
    key |= {(label, ""): one for (label, _), one in drawn.items() if label.startswith("_")}
    _legend_of_axes(axes, key)


def draw_solid(axes: Axes, solid: Solid) -> None:
    """Paint a mesh's front faces, lit from the upper left."""
    from matplotlib import colormaps
    from matplotlib.collections import PolyCollection

    vertices = solid.vertices
    faces = solid.faces[np.argsort(vertices[solid.faces, 2].sum(axis=1))]  # the nearest comes last
    corners = vertices[faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    light = normals @ [-0.45, 0.55, 0.7] / np.linalg.norm(normals, axis=1).clip(1e-300)
    tint = np.array([0.93, 0.88, 0.8])
    if solid.values is not None:
        levels = solid.values[faces].mean(axis=1)
        tint = colormaps["RdBu_r"](0.5 + 0.45 * levels / (np.abs(levels).max() or 1))[:, :3]
    colours, front = tint * (0.35 + 0.65 * light.clip(0, 1))[:, None], normals[:, 2] > 0
    triangles = list(corners[front, :, :2])
    axes.add_collection(PolyCollection(triangles, color=colours[front], lw=0.4, clip_on=False))
    axes.autoscale_view()
    axes.set_aspect(1)
    axes.set_axis_off()


def hex_colour(colour: Any) -> str:
    """Any colour that Matplotlib knows."""
    from matplotlib.colors import to_hex

    return to_hex(colour)


def mark_directions(axes: Any, rings: int) -> None:
    """Label polar axes with angles as on the picture, and with at most so many rings."""
    from matplotlib import ticker

    axes.set_thetagrids([0, 45, 90, 270, 315], ["0°", "45°", "90°", "−90°", "−45°"])
    axes.set(xlim=(0, 2 * np.pi), rlabel_position=150)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(rings, prune="lower"))
    axes.tick_params(labelsize=9, pad=1)


def make_logarithmic(axes: Axes) -> None:
    """Make both axes logarithmic, with ticks that suit the curves already drawn."""
    from matplotlib import ticker

    axes.set(xscale="log", yscale="log")
    for axis in axes.xaxis, axes.yaxis:
        low, high = axis.get_view_interval()
        if high < 150 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        if (low > 1e-3 and high < 1e4) or high < 150 * low:
            axis.set_major_formatter("{x:g}")
    axes.minorticks_off()


def _pyplot_figure(**options: Any) -> Figure:
    from matplotlib import pyplot

    figure = pyplot.figure(**options)
    if "inline" in pyplot.get_backend():
        # A notebook shows a cell's value and then every open figure: this one would come twice.
        vars(figure)["_repr_mimebundle_"] = partial(_close, figure)
    return figure


def _close(figure: Figure, **_: object) -> None:
    from matplotlib import pyplot

    pyplot.close(figure)


def _add_axes(figure: Figure, cell: Any, chart: AnyChart) -> Axes:
    return figure.add_subplot(cell, polar=isinstance(chart, Chart) and not chart.frame.axes)


def _legend_of_axes(axes: Axes, key: _Key) -> None:
    """A polar plot has no free corner, so its legend stands under it if a layout makes room."""
    is_under = axes.name == "polar" and axes.figure.canvas.figure.get_layout_engine()
    under = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.09), "ncols": 2}
    _legend(axes, key, handlelength=1, **(under if is_under else {"loc": "best"}))


def _legend(owner: Axes | Figure, key: _Key, **place: Any) -> None:
    if named := [(artist, label) for (label, _), artist in key.items() if label]:
        # Matplotlib before 3.10 would drop a label that begins with an underscore.
        artists, labels = zip(*named, strict=True)
        legend = owner.legend(artists, ["-"] * len(named), frameon=False, fontsize=9, **place)
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, **_LITERAL)


def _draw(axes: Axes, chart: AnyChart) -> _Key:
    caption = chart.caption if isinstance(chart, Chart) else ""
    axes.set_title(f"{chart.frame.title} {caption}".strip(), fontsize=10.5, **_LITERAL)
    axes.spines[:].set_color(theme.FAINT)
    axes.tick_params(labelsize=9, colors=theme.MUTED, pad=1)
    if isinstance(chart, LevelMatrix):
        return _draw_matrix(axes, chart)
    if isinstance(chart, Raster):
        _draw_raster(axes, chart)
        return {}
    if isinstance(chart, Solid):
        draw_solid(axes, chart)
        return {}
    axes.grid(color=theme.GRID)
    axes.set_axisbelow(bool(chart.frame.axes) or "line")
    for axis, label in zip((axes.xaxis, axes.yaxis), chart.frame.axes or (), strict=False):
        axis.set_label_text(label.strip(), **_LITERAL)
        axis.set_visible(bool(label))
        axes.spines[["top", "right"]].set_visible(False)
    return _draw_cloud(axes, chart) if isinstance(chart, Cloud) else _draw_curves(axes, chart)


def _draw_curves(axes: Axes, chart: Chart) -> _Key:
    if not chart.frame.axes:
        chart = chart.full_turn()
        mark_directions(axes, rings=4)
    key = {(one.label, one.colour): _draw_series(axes, one) for one in chart.series}
    for limit, bounds in (axes.set_xlim, chart.x_range), (axes.set_ylim, chart.y_range):
        if bounds:
            limit(bounds)
    if names := chart.x_names:
        width = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
        room = max(int(width / len(names) / _LETTER_INCHES), 1)
        is_tight = max(len(word) for name in names for word in ["", *name.split()]) > room
        slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if is_tight else {}
        lines = [textwrap.fill(name, _SLANTED_LETTERS if is_tight else room) for name in names]
        axes.set_xticks(range(len(names)), lines, **slant, **_LITERAL)
        axes.grid(False, axis="x")
    if chart.x_range == (-90, 90):
        axes.set_xticks(range(-90, 91, 45))
    if chart.is_to_scale:
        axes.set_aspect(1)
    if chart.frame.log:
        make_logarithmic(axes)
    if chart.span:
        axes.axvspan(*chart.span, color=theme.HIGHLIGHT, alpha=theme.SPAN_OPACITY, linewidth=0)
    return key


def _draw_series(axes: Axes, series: Series) -> Artist:
    fill: dict[str, Any] = {"color": series.colour, "alpha": theme.BAND_OPACITY, "linewidth": 0}
    if series.low is not None and series.high is not None:
        axes.fill_between(series.x, series.low, series.high, **fill)
    elif series.style == "shape":
        axes.fill(series.x, series.y, **fill)
    return axes.plot(
        series.x,
        series.y,
        {"dashed": "--", "dots": "o"}.get(series.style, "-"),
        color=series.colour,
        linewidth=0.8 * series.width,
        markersize=1.8 * series.width,
        alpha=series.opacity,
    )[0]


def _draw_cloud(axes: Axes, cloud: Cloud) -> _Key:
    shading, size = cloud.shading, np.clip(4000 / max(len(cloud.x), 1), 4, 30)
    key: _Key = {}
    for shade, colour in enumerate(shading.colours):
        chosen = shading.shades == shade
        if cloud.bars:
            low, high = (end[chosen] for end in cloud.bars)
            axes.vlines(cloud.x[chosen], low, high, colour, linewidth=1, alpha=0.45)
        dots = axes.scatter(cloud.x[chosen], cloud.y[chosen], size, colour, linewidths=0)
        if shade < len(shading.names):
            key[shading.names[shade], colour] = dots
    if shading.ramp:
        _colour_bar(axes, shading.colours[:-1], [0, 1], shading.ramp)
    if cloud.diagonal and len(known := cloud.x[np.isfinite(cloud.x)]):
        axes.axline((known[0], known[0]), slope=1, color=theme.FAINT, linewidth=1)
    if cloud.marker:
        key["unknown", "white"] = axes.plot(*cloud.marker, "D", color="white", mec=theme.INK)[0]
    return key


def _draw_raster(axes: Axes, raster: Raster) -> None:
    rows, columns = raster.values.shape
    step = -(-max(rows, columns) // _RASTER_SIDE)
    values = raster.values[::step, ::step]
    known = values[np.isfinite(values)]
    low, high = raster.limits or (np.percentile(known, [0.5, 99.5]) if known.size else (0, 1))
    extent = raster.extent or (0, columns, rows, 0)
    shown = axes.imshow(
        values, raster.palette, vmin=low, vmax=high, extent=extent, aspect=raster.aspect
    )
    axes.grid(False)
    if raster.frame.axes:
        axes.set(xlabel=raster.frame.axes[0], ylabel=raster.frame.axes[1])
    else:
        axes.set_axis_off()
    if raster.palette != "gray":
        bar = axes.figure.colorbar(shown, cax=axes.inset_axes((1.04, 0.1, 0.05, 0.8)))
        bar.ax.tick_params(labelsize=9)


def _draw_matrix(axes: Axes, matrix: LevelMatrix) -> _Key:
    middles = np.linspace(0.1, 0.9, 5).tolist()
    colours = _colour_bar(axes, theme.LEVELS[1:], middles, matrix.words)
    levels = np.ma.masked_equal(matrix.levels, 0)
    axes.imshow(levels, cmap=colours, vmin=0.5, vmax=5.5, interpolation="nearest")
    names, counts = (np.array(part) for part in zip(*matrix.bands, strict=True))
    tall = counts >= counts.sum() / 30
    axes.set_xticks([])
    axes.set_yticks((counts.cumsum() - (counts + 1) / 2)[tall], names[tall], **_LITERAL)
    return {}


def _colour_bar(axes: Axes, colours: Sequence[str], at: list[float], words: Sequence[str]) -> Any:
    """Add a bar from 0 to 1 beside the axes, and return its colour map."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap

    bar = axes.figure.colorbar(ScalarMappable(cmap=ListedColormap(list(colours))), ax=axes)
    bar.set_ticks(at, labels=words, fontsize=9, **_LITERAL)
    return bar.cmap
