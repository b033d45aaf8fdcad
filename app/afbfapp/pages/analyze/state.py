"""The study on the Analyze page, and every edit that can be made to it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from afbfcore import Box, InputError, Outline, Scanner, Settings
from afbfcore._types import BoolArray
from afbfcore.estimation import TERMS, MethodName
from afbfcore.outline import brushed, centred_box
from afbfcore.schema import declared, with_values
from afbfcore.study import (
    MAX_IMAGES,
    MAX_REGIONS,
    SPACING,
    TYPED_IN,
    Lighting,
    Place,
    Region,
    Study,
    StudyImage,
    View,
    placement,
    without_lighting,
)

if TYPE_CHECKING:
    from afbfcore.collection import NoveltyModel


@dataclass(frozen=True, eq=False)
class MaskFile:
    """The last mask file that was opened for an image, and the ``mask`` that its ``label`` gave."""

    path: Path
    label: int | None = None
    mask: BoolArray | None = None

    def serves(self, image: StudyImage) -> bool:
        """Whether the image's mask, or its lack of one, is still as this file left it."""
        return self.mask is image.own_mask


@dataclass(frozen=True)
class Review:
    """A study, and what the page knows of it besides. A refused edit raises `InputError`.

    Attributes
    ----------
    passing, brought
        An image that gives way to the next unless it is worked on, and the settings it came with.
    other_methods
        The settings that were last used with each other method.
    missing, mask_files
        Why an image has no pixels, and its mask's file: by the image's checksum.
    candidate
        The checksum of a missing image, and a different image that was offered for it.
    identity
        What tells this study from a new or an opened one, through all its edits.
    """

    study: Study = field(default_factory=Study)
    novelty: NoveltyModel | None = None
    passing: StudyImage | None = None
    brought: Settings | None = None
    other_methods: Mapping[MethodName, Settings] = field(default_factory=dict)
    missing: Mapping[str, str] = field(default_factory=dict)
    mask_files: Mapping[str, MaskFile] = field(default_factory=dict)
    candidate: tuple[str, StudyImage] | None = None
    identity: object = field(default_factory=object, compare=False)

    def __post_init__(self) -> None:
        if len(self.study.images) > MAX_IMAGES:
            raise InputError(f"A study holds at most {MAX_IMAGES} images. Remove one.")

    @property
    def view(self) -> View:
        return self.study.view

    @property
    def image(self) -> StudyImage | None:
        return self.study.images[self.view.image] if self.study.images else None

    @property
    def region(self) -> Region | None:
        return self.image.regions[self.view.region] if self.image and self.image.regions else None

    @property
    def pixel_mm(self) -> float | None:
        """The width of the shown image's pixels."""
        return self.image.spacing[1] if self.image and self.image.spacing else None

    @property
    def lighting(self) -> Lighting:
        """The shown image's, as it is shown."""
        return self.image.lighting.mirrored(self.image.mirrored) if self.image else Lighting()

    @property
    def shares(self) -> bool:
        """Whether the shown image takes a shared acquisition."""
        return bool(self.image and self.image.suited(self.study.settings).acquisition)

    @property
    def mask_file(self) -> MaskFile | None:
        return self.mask_files.get(self.image.checksum) if self.image else None

    @property
    def holds_work(self) -> bool:
        """Whether the study is more than an image in passing."""
        study = self.study
        has_images = any(image is not self.passing for image in study.images)
        has_settings = study.settings not in (self.brought, Settings())
        return bool(has_images or has_settings or study.title or study.notes)

    def require_image(self) -> StudyImage:
        if self.image is None:
            raise InputError("Open an image first.")
        return self.image

    def require_region(self) -> Region:
        if self.region is None:
            raise InputError("Draw a region first.")
        return self.region

    # The study as a whole, and the view

    def with_study(self, **changes: Any) -> Review:
        return replace(self, study=replace(self.study, **changes))

    def with_view(self, **changes: Any) -> Review:
        return self.with_study(view=replace(self.view, **changes))

    def with_settings(self, **changes: Any) -> Review:
        return self.with_study(settings=with_values(self.study.settings, **changes))

    def sharing(self, scanner: Scanner | None) -> Review:
        return self.with_settings(acquisition=scanner)

    def with_method(self, method: MethodName) -> Review:
        """Each method keeps its own scale range and fixed terms."""
        now, earlier = self.study.settings, self.other_methods.get(method, Settings())
        terms = {name: getattr(earlier, name) for name in declared(Settings, TERMS)}
        kept = replace(self, other_methods={**self.other_methods, now.method: now})
        return kept.with_settings(method=method, **terms)

    def selecting(self, place: Place) -> Review:
        """Choosing the other image on screen, or the compared region, swaps the two roles."""
        view = self.view
        beside = view.image if place.image == view.beside else view.beside
        compared = view.selected if place == view.compared else view.compared
        return self.with_view(**place._asdict(), beside=beside, compared=compared)

    def showing(self, index: int) -> Review:
        return self if index == self.view.image else self.selecting(Place(index, 0))

    def showing_beside(self, index: int) -> Review:
        compared = Place(index, 0) if index >= 0 else self.view.compared
        return self.with_view(beside=index, compared=compared)

    # Images

    def with_new_image(
        self, image: StudyImage, box: Box, *, passing: bool, insist: bool, settings: Settings | None
    ) -> Review:
        """An image that the study has already is shown again, with ``box`` only if we insist."""
        kept = [one for one in self.study.images if one is not self.passing]
        lighting = image.lighting
        known, is_alone = [one.checksum for one in kept], not kept
        index = known.index(image.checksum) if image.checksum in known else len(kept)
        if is_new := index == len(kept):
            image = replace(image, alias=_unique(image.alias, [one.alias for one in kept]))
        else:
            image = _reopened(kept[index], image)
        if settings:  # its lamp stays with it, and the next image does not inherit that
            image = replace(image, lighting=lighting.taking(settings))
            settings = without_lighting(settings)
        elif lighting.flat_field:
            image = image.with_lighting(flat_field=lighting.flat_field)
        outline, outlines = Outline(box), [region.outline for region in image.regions]
        if (insist or is_new) and outline not in outlines:
            image = image.with_region(outline, tuple(kept))
            outlines.append(outline)
        kept[index : index + 1] = [image]
        view = replace(self.view, image=index, region=outlines.index(outline) if insist else 0)
        brought, own = settings or self.brought, self.study.settings
        if not (settings or passing) and is_alone and own == brought:
            brought, own = None, Settings()  # they leave with the image that brought them
        added = replace(
            self, passing=image if passing and is_new else None, brought=brought, candidate=None
        )
        settings = settings or own
        return added.with_study(images=tuple(kept), view=view, settings=settings)

    def with_image_changed(self, checksum: str, edit: Callable[[StudyImage], StudyImage]) -> Review:
        """Edit an image wherever it now stands: the study may change while a file is read."""
        images = (edit(one) if one.checksum == checksum else one for one in self.study.images)
        return self.with_study(images=tuple(images))

    def with_image(self, **changes: Any) -> Review:
        """Edit the image that is shown."""
        return self._with_shown(replace(self.require_image(), **changes))

    def with_window(self, black: float, white: float) -> Review:
        """Contrast is a way of looking, and no work on an image in passing."""
        edited = self.with_image(window=(black, white))
        return replace(edited, passing=edited.image) if self.image is self.passing else edited

    def with_lighting(self, **changes: Any) -> Review:
        image = self.require_image()
        lit = image.with_lighting(**changes)
        return self if lit.lighting == image.lighting else self._with_shown(lit)

    def as_photograph(self) -> Review:
        """For one that was taken for a mammogram. A mask of the user's own stays."""
        return self.as_mammogram(False).with_lighting(light="auto")

    def as_mammogram(self, is_mammogram: bool) -> Review:
        return self._with_shown(self.require_image().as_mammogram(is_mammogram))

    def with_spacing(self, axis: int, millimetres: float | None) -> Review:
        """Per row (0) or per column (1). Square pixels stay square when their width is set."""
        old = self.require_image().spacing
        if millimetres is None or old is None or (axis == 1 and old[0] == old[1]):
            spacing = SPACING.check(millimetres)
        else:
            spacing = (old[0], millimetres) if axis else (millimetres, old[1])
        if spacing == old:
            return self
        return self.with_image(spacing=spacing, spacing_source=TYPED_IN if spacing else None)

    def with_pixels_of(self, checksum: str, new: StudyImage) -> Review:
        """Put other pixels under the regions of an image, and under a mask of the user's own."""

        def exchanged(old: StudyImage) -> StudyImage:
            for region in old.regions:
                region.outline.box.slices(new.shape)
            image = new.taken_like(old)
            if old.own_mask is not None and old.shape == new.shape:
                made_on = old.frame if old.mask_frame is None else old.mask_frame
                image = replace(image.with_mask_of(old), mask_frame=made_on)
            own = {
                name: getattr(old, name) for name in ("alias", "regions", "mirrored", "use_mask")
            }
            flat = old.lighting.flat_field if old.shape == new.shape else None
            own["lighting"] = replace(old.lighting, flat_field=flat)
            # A missing file's header gives way to the new file's. Slices share their spacing.
            is_outdated = old.pixels is None and old.spacing_source not in (None, TYPED_IN)
            if old.spacing and not (is_outdated and new.spacing):
                own |= {"spacing": old.spacing, "spacing_source": old.spacing_source}
            return replace(image, **own)

        return replace(self.with_image_changed(checksum, exchanged), candidate=None)

    def without_image(self) -> Review:
        kept = tuple(image for image in self.study.images if image is not self.image)
        return self.with_study(images=kept, view=replace(self.view, beside=-1, compared=None))

    def _with_shown(self, image: StudyImage) -> Review:
        images = (image if one is self.image else one for one in self.study.images)
        return self.with_study(images=tuple(images))

    # Masks

    def with_mask(self, mask: BoolArray | None) -> Review:
        return self._with_shown(self.require_image().with_mask(mask))

    def with_mask_file(self, checksum: str, file: MaskFile) -> Review:
        return replace(self, mask_files={**self.mask_files, checksum: file})

    def brushed(self, points: Sequence[Sequence[float]], radius: float, keep: bool) -> Review:
        mask = brushed(self._mask_or_all(), points, radius, keep=keep)
        return self.with_mask(mask).with_view(show_mask=True)

    def with_region_masked(self, *, keep: bool) -> Review:
        """What the brush does, over all of the selected region."""
        mask, outline = self._mask_or_all().copy(), self.require_region().outline
        mask[outline.box.slices(mask.shape)][outline.inside()] = keep
        return self.with_mask(mask)

    def _mask_or_all(self) -> BoolArray:
        image = self.require_image()
        return np.ones(image.shape, bool) if image.mask is None else image.mask

    # Regions

    def with_new_region(self, outline: Outline) -> Review:
        image = self.require_image()
        if len(image.regions) >= MAX_REGIONS:
            raise InputError(f"An image holds at most {MAX_REGIONS} regions.")
        added = self._with_shown(image.with_region(outline, self.study.images))
        return added.with_view(region=len(image.regions))

    def with_region_at(self, x: float, y: float) -> Review:
        """A square twice as wide as the map's window, which is as small as a sound fit can be."""
        box = centred_box(x, y, 2 * self.view.map_window, self.require_image().shape)
        return self.with_new_region(Outline(box))

    def with_region(self, **changes: Any) -> Review:
        """Edit the selected region."""
        image, edited = self.require_image(), replace(self.require_region(), **changes)
        if edited == self.region:
            return self
        edited.outline.box.slices(image.shape)
        if not edited.name.strip():
            raise InputError("A region needs a name.")
        regions = (edited if one is self.region else one for one in image.regions)
        return self.with_image(regions=tuple(regions))

    def with_box(self, box: Box) -> Review:
        """Move the selected region, or make one if the image has none."""
        if self.region is None:
            return self.with_new_region(Outline(box))
        return self.with_region(outline=replace(self.region.outline, box=box))

    def with_side(self, axis: int, millimetres: float) -> Review:
        """The selected region's height (0) or width (1). It gives way at the image's edge."""
        image, box = self.require_image(), self.require_region().outline.box
        if image.spacing is None:
            raise InputError("Give the pixel size first, under Settings.")
        pixel, room = image.spacing[axis], image.shape[axis]
        start, side = ("x", "width") if axis else ("y", "height")
        if not 0.5 < millimetres / pixel < room + 0.5:
            raise InputError(
                f"The {side} must be from {pixel:.3g} to {room * pixel:.4g} mm on this image, "
                f"not {millimetres:g}."
            )
        length = round(millimetres / pixel)
        moved = min(getattr(box, start), room - length)
        return self.with_box(box._replace(**{start: moved, side: length}))

    def square(self, where: str) -> placement.Placed:
        """A square as large as the selected region: the "densest", or behind the "nipple"."""
        size = max(self.region.outline.box[2:]) if self.region else placement.SIZE
        return placement.squares(self.require_image(), where, size)[0]

    def in_densest(self) -> Review:
        return self.with_box(self.square("densest")[0])

    def covering_image(self) -> Review:
        rows, columns = self.require_image().shape
        return self.with_box(Box(0, 0, columns, rows))

    def without_region(self) -> Review:
        gone, compared = self.require_region(), self.view.compared
        index, number = self.view.selected
        if compared and compared.image == index and compared.region > number:
            compared = Place(index, compared.region - 1)
        regions = tuple(one for one in self.require_image().regions if one is not gone)
        return self.with_image(regions=regions).with_view(compared=compared)


def _reopened(old: StudyImage, new: StudyImage) -> StudyImage:
    """The same pixels, as the new file describes them, with all that the user did to them."""
    if new.is_guess:  # which overrules neither a header nor the user
        new = new.taken_like(old)
    was_cleared = old.is_mammogram and old.mask is None and new.automatic_mask
    if old.own_mask is not None or was_cleared:
        new = new.with_mask_of(old)
    own = ["alias", "regions", "window", "mirrored", "lighting"]
    if old.mask is not None:
        own.append("use_mask")
    # An older study does not say where its spacing is from, so that may have been typed too.
    is_typed = old.spacing_source == TYPED_IN or not (old.spacing_source or new.spacing)
    if is_typed and new.spacing_source != TYPED_IN:
        own += ["spacing", "spacing_source"]
    return replace(new, **{name: getattr(old, name) for name in own})


def _unique(alias: str, taken: list[str]) -> str:
    numbered = (f"{alias} {n}" for n in range(2, len(taken) + 2))
    return next(one for one in (alias, *numbered) if one not in taken)
