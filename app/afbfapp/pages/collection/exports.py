"""What the page saves: tables, and its plots redrawn with Matplotlib."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from afbfapp import access, theme
from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.widgets import LEVEL_COLOURS, Cloud, Matrix, Scatter
from afbfapp.widgets import LinePlot
from afbfapp.widgets.transfer import File
from afbfcore._types import IntArray
from afbfcore.collection.papers.affinity import LEVELS
from afbfcore.errors import InputError
from afbfcore.io.table_writing import encode_csv, write_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PANEL_INCHES = (5.6, 4.2)
_KINDS = {"f": float, "i": int}


def csv_file(name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> File:
    return f"{name}.csv", encode_csv(header, (dict(zip(header, row, strict=True)) for row in rows))


def table_file(columns: Columns, suffix: str, rows: IntArray | None = None) -> File:
    """The results, or some of their rows, in a table that opens here again."""
    if rows is not None and not len(rows):
        raise InputError("Select some rows first.")
    table = columns.results.table if rows is None else columns.results.table.iloc[rows]
    kinds: dict[str, type] = {name: _KINDS.get(table[name].dtype.kind, str) for name in table}
    path = access.scratch_folder() / f"{'results' if rows is None else 'selection'}{suffix}"
    records = (dict(zip(kinds, cells, strict=True)) for cells in table.itertuples(index=False))
    write_table(path, kinds, records)
    content = path.read_bytes()
    path.unlink()
    return path.name, content


def figure_file(plots: Mapping[str, Any], suffix: str) -> File:
    from matplotlib.figure import Figure

    from afbfapp.plots.figures import encode

    rows = -(-len(plots) // 2)
    figure = Figure(figsize=(2 * _PANEL_INCHES[0], rows * _PANEL_INCHES[1]), layout="constrained")
    for place, (title, plot) in enumerate(plots.items(), start=1):
        axes = figure.add_subplot(rows, 2, place)
        axes.set_title(title, loc="left")
        axes.spines[["top", "right"]].set_visible(False)
        if isinstance(plot, Scatter) and plot.cloud:
            _draw_cloud(axes, plot.cloud)
        elif isinstance(plot, Matrix) and plot.bands:
            _draw_matrix(axes, plot)
        elif isinstance(plot, LinePlot) and plot.series:
            _draw_lines(axes, plot)
        else:
            raise InputError("There is no plot to save in this view.")
        if axes.get_legend_handles_labels()[1]:
            axes.legend(frameon=False, fontsize="small")
    return f"collection{suffix}", encode(figure, suffix[1:])


def _literal(text: str) -> str:
    """Matplotlib reads what stands between dollars as mathematics."""
    return text.replace("$", r"\$")


def _draw_cloud(axes: Axes, cloud: Cloud) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap

    shading = cloud.shading
    for shade, colour in enumerate(shading.colours):
        chosen = shading.shades == shade
        name = _literal(shading.names[shade]) if shade < len(shading.names) else None
        size = np.clip(4000 / max(len(cloud.x), 1), 4, 30)
        axes.scatter(cloud.x[chosen], cloud.y[chosen], size, colour, linewidths=0, label=name)
    if shading.ramp:
        ramp = ScalarMappable(cmap=ListedColormap(list(shading.colours[:-1])))
        axes.figure.colorbar(ramp, ax=axes).set_ticks([0, 1], labels=shading.ramp)
    if cloud.diagonal and len(cloud.x):
        axes.axline((cloud.x[0], cloud.x[0]), slope=1, color=theme.FAINT, linewidth=1)
    if cloud.marker:
        axes.plot(*cloud.marker, "D", color="white", mec=theme.INK, label="unknown")
    axes.set(xlabel=_literal(cloud.x_label), ylabel=_literal(cloud.y_label))


def _draw_lines(axes: Axes, plot: LinePlot) -> None:
    for one in plot.series:
        dashes = "--" if one.style == "dashed" else "-"
        axes.plot(
            one.x, one.y, dashes, color=one.colour, alpha=one.opacity, label=one.label or None
        )
        if one.low is not None and one.high is not None:
            axes.fill_between(one.x, one.low, one.high, color=one.colour, alpha=0.18, linewidth=0)
    axes.set(xlabel=_literal(plot.x_axis.label), ylabel=plot.y_axis.label)


def _draw_matrix(axes: Axes, matrix: Matrix) -> None:
    from matplotlib.colors import ListedColormap

    levels, colours = np.ma.masked_equal(matrix.levels, 0), ListedColormap(LEVEL_COLOURS[1:])
    image = axes.imshow(levels, cmap=colours, vmin=0.5, vmax=5.5, interpolation="nearest")
    axes.figure.colorbar(image, ax=axes).set_ticks(range(1, 6), labels=LEVELS)
    names, counts = (np.array(part) for part in zip(*matrix.bands, strict=True))
    tall = counts >= counts.sum() / 30
    middles = (counts.cumsum() - (counts + 1) / 2)[tall]
    axes.set(xticks=[], yticks=middles, yticklabels=[_literal(name) for name in names[tall]])
