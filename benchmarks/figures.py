"""What the reproductions share: means with their errors, and figures saved on request."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from afbfcore.charts import theme

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def mean_and_error(samples: ArrayLike, digits: int = 1) -> str:
    """The mean and its standard error, as text."""
    values = np.asarray(samples, dtype=float)
    if values.size < 2:
        return "–"
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1) / np.sqrt(values.size):.{digits}f}"


def plot_means(axes: Axes, x: ArrayLike, samples: ArrayLike, label: str) -> None:
    """The mean of each column of ``samples``, with a bar of one standard error."""
    values = np.asarray(samples, dtype=float)
    errors = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    axes.errorbar(x, values.mean(axis=0), errors, label=label, marker="o", markersize=3, capsize=2)


def save_figure(name: str, panels: int, draw: Callable[[Sequence[Axes]], None]) -> None:
    """Draw a row of panels into the folder that AFBF_FIGURES names, if it is set."""
    if not (folder := os.environ.get("AFBF_FIGURES")):
        return
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.2 * panels, 3.3), layout="constrained")
    row = list(figure.subplots(1, panels, squeeze=False)[0])
    for axes in row:
        axes.set_prop_cycle(color=theme.CATEGORIES)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color=theme.GRID)
    draw(row)
    for axes in row:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(frameon=False, fontsize="small")
    path = Path(folder, f"{name}.png")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
    print(f"Saved {path}")
