"""A map as it is laid over its image, the same on the page and in a figure."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from afbfcore import LocalMaps
from afbfcore._types import FloatArray, IntArray
from afbfcore.estimation import charts
from afbfcore.study import MAPS, Mapped, Study, StudyImage, View

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

CLASS_COLOURS = (
    "#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#f0e442", "#0072b2", "#d55e00", "#bbbbbb",
)  # fmt: skip
"""Okabe and Ito's, which colour-blind eyes tell apart."""

MAX_CELLS = 1_000_000
"""No screen or printed figure shows more of a map than this."""

CELLS_PER_WINDOW = 4
"""A local estimate changes little over a quarter of its window."""


@dataclass(frozen=True, eq=False)
class Overlay:
    """Values on cells of ``step`` pixels, NaN where there is none.

    ``angles`` (radians, y up) and ``strengths`` (0 to 1) give the strokes along the fibres.
    ``classes`` is the number of labels of a segmentation, and 0 for any other map.
    """

    values: FloatArray
    step: int
    label: str
    limits: tuple[float, float]
    palette: str = "viridis"
    classes: int = 0
    unit: str = ""
    angles: FloatArray | None = None
    strengths: FloatArray | None = None

    def colormap(self) -> Colormap:
        from matplotlib import colormaps, colors

        if self.classes:
            return colors.ListedColormap(np.resize(CLASS_COLOURS, self.classes).tolist())
        return colormaps[self.palette]

    def rgba(self) -> NDArray[np.uint8]:
        low, high = self.limits
        return self.colormap()((self.values - low) / (high - low), bytes=True)

    def css_stops(self) -> str:
        """The colour bar, as the stops of a CSS gradient."""
        count = self.classes or 32
        colours = self.colormap()((np.arange(count) + 0.5) / count, bytes=True)
        return ",".join(
            f"rgb({red} {green} {blue}) {index / count:.1%} {(index + 1) / count:.1%}"
            for index, (red, green, blue, _) in enumerate(colours)
        )

    def ticks(self) -> list[str]:
        if self.classes:
            return ["1 roughest", f"{self.classes} smoothest"]
        return [f"{value:.3g}{self.unit}" for value in np.linspace(*self.limits, 3)]


def overlay_of(mapped: Mapped, image: StudyImage, view: View) -> Overlay:
    if isinstance(mapped.found, np.ndarray):
        return _label_overlay(mapped.found, view.classes)
    return _map_overlay(mapped.found, view.map, view.strokes, image.mirrored)


def overlays(study: Study, maps: Mapping[int, Mapped]) -> dict[int, Overlay]:
    """The maps of several images, by index, on one colour scale so that they can be compared."""
    own = {index: overlay_of(one, study.images[index], study.view) for index, one in maps.items()}
    ends = [end for overlay in own.values() for end in overlay.limits]
    return {index: replace(one, limits=(min(ends), max(ends))) for index, one in own.items()}


def _map_overlay(maps: LocalMaps, name: str, strokes: bool, mirrored: bool) -> Overlay:
    """One of the local maps, named as in `MAPS`.

    It lies on the image as stored. ``mirrored`` only gives the orientation's values as shown.
    """
    step = max(maps.window // CELLS_PER_WINDOW, step_for(maps.hurst.shape))
    cells = (slice(step // 2, None, step),) * 2
    anisotropy, orientation = maps.anisotropy[cells], maps.orientation[cells]
    degrees = np.degrees(-orientation if mirrored else orientation)
    strong = _bulk(anisotropy)[1]
    values, limits, palette, unit = {
        "hurst": (maps.hurst[cells], _bulk(maps.hurst[cells]), "viridis", ""),
        "anisotropy": (anisotropy, (0.0, strong), "magma", ""),
        "orientation": ((degrees + 90) % 180 - 90, (-90, 90), "twilight", "°"),
    }[name]
    angles, strengths = (
        (orientation, np.minimum(anisotropy / strong, 1)) if strokes else (None,) * 2
    )
    return Overlay(values, step, MAPS[name], limits, palette, 0, unit, angles, strengths)


def _label_overlay(labels: IntArray, classes: int) -> Overlay:
    """A segmentation, whose labels are negative where it is masked."""
    step = step_for(labels.shape)
    cells = labels[step // 2 :: step, step // 2 :: step]
    values = np.where(cells < 0, np.nan, cells + 1)
    return Overlay(values, step, f"{classes} textures", (0.5, classes + 0.5), classes=classes)


def residual_overlay(residuals: FloatArray) -> Overlay:
    limits, palette = charts.RESIDUAL_LIMITS, charts.RESIDUAL_PALETTE
    return Overlay(residuals, 1, "Residuals", limits, palette, unit="σ")


def step_for(shape: tuple[int, ...], cells: int = MAX_CELLS) -> int:
    """The least binning that leaves about that many cells."""
    return max(1, math.ceil(math.sqrt(shape[0] * shape[1] / cells)))


def _bulk(values: FloatArray) -> tuple[float, float]:
    """Round limits that hold all but the most extreme values."""
    if np.isnan(values).all():
        return 0.0, 1.0
    low, high = np.nanpercentile(values, [2, 98])
    return math.floor(low * 50) / 50, (math.floor(high * 50) + 1) / 50
