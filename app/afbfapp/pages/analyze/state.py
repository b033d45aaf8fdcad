"""The study on the Analyze page, and every edit that can be made to it."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

import afbfcore as afbf
from afbfapp.report import images
from afbfapp.report.results import Place
from afbfapp.report.view import View
from afbfcore._types import BoolArray
from afbfcore.estimation.inputs import check_spacing
from afbfcore.outline import Outline, brushed, centred_box
from afbfcore.region import Box
from afbfcore.study.file import MAX_IMAGES, MAX_REGIONS
from afbfcore.study.study import Region, Study, StudyImage

if TYPE_CHECKING:
    from afbfcore.collection.cohorts.novelty import NoveltyModel

UNDO_DEPTH = 20
"""Each step may hold a mask of its own, of a byte a pixel."""

_OWN_TO_A_METHOD = ("scale_range", "noise", "grain", "blur", "outer_scale")


class AnalyzeState:
    """An immutable study and view, replaced whole by each edit.

    An edit that is refused raises `InputError` and changes nothing. Edits and notifications hold
    ``lock``, because results arrive from other threads.
    """

    def __init__(self) -> None:
        self.study = Study(settings=afbf.Settings().to_dict())
        self.view = View()
        self.novelty: NoveltyModel | None = None
        self.dragging = False
        self.lock = threading.RLock()
        self._listeners: list[Callable[[], object]] = []
        self._past: deque[tuple[Study, View]] = deque(maxlen=UNDO_DEPTH)
        self._future: list[tuple[Study, View]] = []
        self._other_method: dict[str, Any] = dict.fromkeys(_OWN_TO_A_METHOD)

    def subscribe(self, listener: Callable[[], object]) -> None:
        self._listeners.append(listener)

    def notify(self) -> None:
        with self.lock:
            for listener in self._listeners:
                listener()

    @property
    def settings(self) -> afbf.Settings:
        return afbf.Settings.from_dict(dict(self.study.settings))

    @property
    def image(self) -> StudyImage | None:
        return self.study.images[self.view.image] if self.study.images else None

    @property
    def region(self) -> Region | None:
        return self.image.regions[self.view.region] if self.image and self.image.regions else None

    def require_image(self) -> StudyImage:
        if self.image is None:
            raise afbf.InputError("Open an image first.")
        return self.image

    # History

    def commit(self, study: Study, view: View | None = None, *, undoable: bool = True) -> None:
        with self.lock:
            if len(study.images) > MAX_IMAGES:
                raise afbf.InputError(f"A study holds at most {MAX_IMAGES} images. Remove one.")
            if undoable and self.study.images:
                self._past.append((self.study, self.view))
                self._future.clear()
            self.study, self.view = study, (view or self.view).within(study)
            self.notify()

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def forget_history(self) -> None:
        with self.lock:
            self._past.clear()
            self._future.clear()

    def undo(self) -> None:
        self._travel(self._past, self._future)

    def redo(self) -> None:
        self._travel(self._future, self._past)

    def _travel(self, source: Any, destination: Any) -> None:
        with self.lock:
            if source:
                destination.append((self.study, self.view))
                self.commit(*source.pop(), undoable=False)

    # The view and the study as a whole

    def look(self, **changes: Any) -> None:
        """Change the view."""
        with self.lock:
            self.commit(self.study, replace(self.view, **changes), undoable=False)

    def select(self, place: Place) -> None:
        """Choosing the other image on screen, or the compared region, swaps the two roles."""
        view = self.view
        beside = view.image if place.image == view.beside else view.beside
        compared = view.selected if place == view.compared else view.compared
        self.look(image=place.image, region=place.region, beside=beside, compared=compared)

    def show_image(self, index: int) -> None:
        if index != self.view.image:
            self.select(Place(index, 0))

    def show_beside(self, index: int) -> None:
        self.look(beside=index, compared=Place(index, 0) if index >= 0 else self.view.compared)

    def describe(self, **texts: str) -> None:
        """Set the study's title or notes."""
        with self.lock:
            self.commit(replace(self.study, **texts))  # type: ignore[arg-type]

    def use_novelty(self, model: NoveltyModel | None) -> None:
        self.novelty = model
        self.notify()

    def configure(self, **changes: Any) -> None:
        """Change settings. Each method keeps its own scale range and fixed terms."""
        with self.lock:
            old = self.settings
            switched = changes.get("method", old.method) != old.method
            new = replace(old, **(self._other_method if switched else {}) | changes)
            if switched:
                self._other_method = {name: getattr(old, name) for name in _OWN_TO_A_METHOD}
            self.commit(replace(self.study, settings=new.to_dict()))

    # Images

    def put_image(
        self, index: int, image: StudyImage, view: View | None = None, *, undoable: bool = True
    ) -> None:
        with self.lock:
            others = self.study.images
            study = replace(self.study, images=(*others[:index], image, *others[index + 1 :]))
            self.commit(study, view, undoable=undoable)

    def edit_image(self, **changes: Any) -> None:
        with self.lock:
            self.put_image(self.view.image, replace(self.require_image(), **changes))

    def change_image(self, checksum: str, edit: Callable[[StudyImage], StudyImage]) -> None:
        """Edit an image wherever it now stands: the study may change while a file is read."""
        with self.lock:
            for index, image in enumerate(self.study.images):
                if image.checksum == checksum:
                    self.put_image(index, edit(image))

    def set_window(self, index: int, window: Sequence[float]) -> None:
        with self.lock:
            image = replace(self.study.images[index], window=(window[0], window[1]))
            self.put_image(index, image, undoable=False)

    def set_spacing(self, axis: int, millimetres: float | None) -> None:
        """Per row (0) or per column (1). Square pixels stay square when their width is set."""
        spacing = self.require_image().spacing
        if millimetres is None:
            return self.edit_image(spacing=None)
        square = spacing is None or (axis == 1 and spacing[0] == spacing[1])
        lengths = [millimetres] * 2 if square or spacing is None else list(spacing)
        lengths[axis] = millimetres
        return self.edit_image(spacing=check_spacing((lengths[0], lengths[1])))

    def remove_image(self) -> None:
        with self.lock:
            kept = tuple(image for image in self.study.images if image is not self.image)
            view = replace(self.view, beside=-1, compared=None)
            self.commit(replace(self.study, images=kept), view)

    # Masks

    def set_mask(self, mask: BoolArray | None) -> None:
        with self.lock:
            self.put_image(self.view.image, images.with_mask(self.require_image(), mask))

    def brush(self, points: Sequence[Sequence[float]], radius: float, keep: bool) -> None:
        with self.lock:
            self.view = replace(self.view, show_mask=True)
            self.set_mask(brushed(self._mask_or_all(), points, radius, keep=keep))

    def mask_region(self, *, keep: bool) -> None:
        """What the brush does, over all of the selected region."""
        mask, outline = self._mask_or_all().copy(), self._require_region().outline
        mask[outline.box.slices(mask.shape)][outline.inside()] = keep
        self.set_mask(mask)

    def _mask_or_all(self) -> BoolArray:
        image = self.require_image()
        return np.ones(image.shape, bool) if image.mask is None else image.mask

    # Regions

    def add_region(self, outline: Outline) -> None:
        with self.lock:
            image = self.require_image()
            if len(image.regions) >= MAX_REGIONS:
                raise afbf.InputError(f"An image holds at most {MAX_REGIONS} regions.")
            view = replace(self.view, region=len(image.regions))
            self.put_image(self.view.image, images.with_region(self.study, image, outline), view)

    def add_region_at(self, x: float, y: float) -> None:
        """A square twice as wide as the map's window, which is as small as a sound fit can be."""
        size = 2 * self.view.map_window
        self.add_region(Outline(centred_box(x, y, size, self.require_image().shape)))

    def edit_region(self, *, undoable: bool = True, **changes: Any) -> None:
        with self.lock:
            image, regions = self.require_image(), list(self.require_image().regions)
            regions[self.view.region] = edited = replace(self._require_region(), **changes)
            edited.outline.box.slices(image.shape)
            image = replace(image, regions=tuple(regions))
            self.put_image(self.view.image, image, undoable=undoable)

    def set_box(self, box: Box) -> None:
        """Move the selected region, or make one if the image has none."""
        if self.region is None:
            self.add_region(Outline(box))
        else:
            self.edit_region(outline=replace(self.region.outline, box=box))

    def drag(self, outline: Outline, *, released: bool) -> None:
        """Follow the selected region. A whole drag is one step of the history."""
        with self.lock:
            outline.box.slices(self.require_image().shape)
            first, self.dragging = not self.dragging, not released
            self.edit_region(outline=outline, undoable=first)

    def place_in_densest(self) -> None:
        image = self.require_image()
        size = max(self.region.outline.box[2:]) if self.region else images.REGION_SIZE
        pixels = images.require_pixels(image)
        self.set_box(afbf.densest_box(pixels, image.applied_mask, size=size))

    def cover_image(self) -> None:
        rows, columns = self.require_image().shape
        self.set_box(Box(0, 0, columns, rows))

    def remove_region(self) -> None:
        with self.lock:
            regions, index = self.require_image().regions, self.view.region
            self._require_region()
            compared = self.view.compared
            if compared and compared.image == self.view.image and compared.region > index:
                self.view = replace(self.view, compared=Place(compared.image, compared.region - 1))
            self.edit_image(regions=regions[:index] + regions[index + 1 :])

    def _require_region(self) -> Region:
        if self.region is None:
            raise afbf.InputError("Draw a region first.")
        return self.region
