"""What `Shown` calls. Importing it registers every result's view, charts and frame."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from afbfcore.charts import plot_charts, scale_shown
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
from afbfcore.estimation import Analysis, FitResult
from afbfcore.model import Field

__all__ = ["frame_of", "plot", "view_of"]


def plot(result: Any, ax: Any, label: str | None, colour: Any) -> Any:
    if scale := scale_shown(ax):
        result = _at_scale(result, scale)
    return plot_charts(charts_of(result), ax, label, colour)


def _at_scale(result: Any, scale: float) -> Any:
    """With its τ restated, so that it compares with one that is drawn already."""
    if isinstance(result, Field | FitResult):
        return result.at_scale(scale)
    if isinstance(result, Analysis):
        return replace(result, fit=result.fit.at_scale(scale))
    return result
