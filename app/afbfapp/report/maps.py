"""The map or the segmentation that a view asks for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import afbfcore as afbf
from afbfapp.plots.overlays import Overlay, label_overlay, map_overlay
from afbfapp.report.images import require_pixels
from afbfapp.report.view import View
from afbfcore._types import IntArray, Progress
from afbfcore.study.study import Study, StudyImage


@dataclass(frozen=True, eq=False)
class Mapped:
    """The local maps of an image, or its labels, with what they were computed from."""

    image: StudyImage
    view: View
    found: afbf.LocalMaps | IntArray

    def serves(self, image: StudyImage, view: View) -> bool:
        return map_inputs(image, view) == map_inputs(self.image, self.view)

    @property
    def warnings(self) -> tuple[afbf.Caution, ...]:
        return () if isinstance(self.found, np.ndarray) else self.found.warnings

    def overlay(self, image: StudyImage, view: View) -> Overlay:
        if isinstance(self.found, np.ndarray):
            return label_overlay(self.found, view.classes)
        return map_overlay(self.found, view.map, strokes=view.strokes, mirrored=image.mirrored)

    def values(self, name: str) -> np.ndarray:
        """As it is saved: NaN where masked, with angles in degrees; or labels from 1, 0 there."""
        if isinstance(self.found, np.ndarray):
            return self.found + 1
        values = getattr(self.found, name)
        return np.degrees(values) if name == "orientation" else values


def compute_map(image: StudyImage, view: View, progress: Progress | None = None) -> Mapped:
    options = {"mask": image.applied_mask, "window": view.map_window, "spacing": image.spacing}
    compute: Callable[..., afbf.LocalMaps | IntArray] = afbf.local_maps
    if view.map == "segments":
        compute = partial(afbf.segment, classes=view.classes)
    return Mapped(image, view, compute(require_pixels(image), **options, progress=progress))


def overlays(study: Study, view: View, maps: Mapping[int, Mapped]) -> dict[int, Overlay]:
    """The maps of several images, by index, on one colour scale so that they can be compared."""
    own = {index: mapped.overlay(study.images[index], view) for index, mapped in maps.items()}
    ends = [end for overlay in own.values() for end in overlay.limits]
    return {index: replace(one, limits=(min(ends), max(ends))) for index, one in own.items()}


def map_inputs(image: StudyImage, view: View) -> tuple[object, ...]:
    """Equal where one computation serves both. A mask is never edited, only replaced."""
    classes = view.classes if view.map == "segments" else None
    return image.checksum, id(image.applied_mask), image.spacing, view.map_window, classes
