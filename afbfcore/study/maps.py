"""The map or the segmentation that a view asks for."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from afbfcore._types import IntArray, Progress
from afbfcore.errors import Caution
from afbfcore.estimation import LocalMaps, local_maps, segment
from afbfcore.study.study import StudyImage
from afbfcore.study.view import View


@dataclass(frozen=True)
class MapRequest:
    """A map to compute. Two are equal where one computation serves both."""

    image: StudyImage = field(compare=False)
    view: View = field(compare=False)
    _inputs: tuple[object, ...] = field(init=False)

    def __post_init__(self) -> None:
        image, view = self.image, self.view
        classes = view.classes if view.map == "segments" else None
        mask = id(image.applied_mask)  # a mask is never edited, only replaced
        vars(self)["_inputs"] = image.checksum, mask, image.spacing, view.map_window, classes

    def compute(self, progress: Progress | None = None) -> Mapped:
        image, view, pixels = self.image, self.view, self.image.require_pixels()
        mask, window, spacing = image.applied_mask, view.map_window, image.spacing
        if view.map == "segments":
            labels = segment(
                pixels, view.classes, mask=mask, window=window, spacing=spacing, progress=progress
            )
            return Mapped(self, labels)
        maps = local_maps(pixels, mask=mask, window=window, spacing=spacing, progress=progress)
        return Mapped(self, maps)


@dataclass(frozen=True, eq=False)
class Mapped:
    """The local maps of an image, or its labels."""

    request: MapRequest
    found: LocalMaps | IntArray

    @property
    def warnings(self) -> tuple[Caution, ...]:
        return () if isinstance(self.found, np.ndarray) else self.found.warnings

    def values(self, name: str) -> np.ndarray:
        """As it is saved: NaN where masked, with angles in degrees; or labels from 1, 0 there."""
        if isinstance(self.found, np.ndarray):
            return self.found + 1
        values = getattr(self.found, name)
        return np.degrees(values) if name == "orientation" else values
