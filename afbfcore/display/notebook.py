"""What `Shown` calls. Importing it registers every result's view, charts and frame."""

from __future__ import annotations

from typing import Any

from afbfcore.charts import plot_charts
from afbfcore.display import (  # noqa: F401
    of_batches,
    of_cohorts,
    of_fits,
    of_images,
    of_models,
    of_papers,
    of_sheets,
    of_surfaces,
    of_variations,
)
from afbfcore.display.view import charts_of, frame_of, view_of

__all__ = ["frame_of", "plot", "view_of"]


def plot(result: Any, ax: Any, label: str | None, colour: Any) -> Any:
    return plot_charts(charts_of(result), ax, label, colour)
