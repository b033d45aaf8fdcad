"""Files in and out of the page's study: images, studies, and images that went missing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from numpy.typing import ArrayLike

import afbfcore as afbf
from afbfapp import access, samples
from afbfapp.pages.analyze.estimates import Estimates
from afbfapp.pages.analyze.state import AnalyzeState
from afbfapp.pages.worker import Worker
from afbfapp.report import images
from afbfapp.report.results import Entry, with_rows
from afbfapp.report.settings import setting_changes
from afbfapp.report.view import View
from afbfapp.widgets import Banner
from afbfcore._types import Spacing
from afbfcore.io.meshes import MESH_SUFFIXES
from afbfcore.outline import Outline
from afbfcore.region import Box
from afbfcore.study.file import is_study, read_study
from afbfcore.study.study import Study, StudyImage

Opened = tuple[Study, View, dict[str, str]]
"""A study, its view, and why each missing image is missing, by checksum."""


class Library:
    """Everything here reads in the background, and leaves the study as it was if that fails."""

    def __init__(self, state: AnalyzeState, estimates: Estimates, banner: Banner) -> None:
        self.worker, self.keeper = Worker(banner.error), Worker(banner.error)
        self.reasons: dict[str, str] = {}
        self.candidate: tuple[str, StudyImage] | None = None
        """The checksum of a missing image, and a different one that was offered for it."""
        self._state, self._estimates, self._banner = state, estimates, banner
        self._asked_settings: afbf.Settings | None = None
        self._passing: StudyImage | None = None
        self._first_sample: StudyImage | None = None
        self._untouched = state.study
        self.is_restoring = False

    @property
    def is_untouched(self) -> bool:
        """Whether the study is only an image in passing, and so holds no work."""
        return self._state.study is self._untouched

    def open_first_sample(self) -> None:
        image = images.open_image(samples.SAMPLES[0].path)
        self._add(image, images.first_box(image), passing=True)
        self._first_sample = self._passing

    def open(
        self,
        source: Path | ArrayLike,
        *,
        name: str | None = None,
        box: Box | None = None,
        frame: int | None = None,
        spacing: Spacing | None = None,
        mask: Path | ArrayLike | None = None,
        settings: afbf.Settings | None = None,
        passing: bool = False,
    ) -> None:
        """Add an image, or open a study in place of this one.

        A ``passing`` image gives way to the next one that is opened, unless it was worked on.
        """
        self._banner.clear()
        if isinstance(source, Path):
            _check_belongs_here(source)
        if isinstance(source, Path) and is_study(source):
            self.worker.submit(lambda _: _read(source), self._adopt, label="Opening the study")
            return

        if isinstance(source, Path) and source.suffix.lower() == ".json":
            self.open_novelty(source)
            return

        def read(_: object) -> tuple[StudyImage, Box]:
            if isinstance(source, Path):
                image = images.open_image(source, frame=frame)
            else:
                image = images.image_from_array(source)
            image = replace(image, alias=name or image.alias, spacing=spacing or image.spacing)
            if mask is not None:
                image = images.with_mask(image, images.mask_for(image, mask))
            return image, box or images.first_box(image)

        def add(found: tuple[StudyImage, Box]) -> None:
            self._add(*found, passing=passing, insist=box is not None, settings=settings)

        self.worker.submit(read, add, label="Opening", interrupt=False)

    def _add(
        self,
        image: StudyImage,
        box: Box,
        *,
        passing: bool,
        insist: bool = False,
        settings: afbf.Settings | None = None,
    ) -> None:
        """An image that the study has already is shown again, with ``box`` only if we insist.

        ``settings`` come in the same step of the history, so one Undo takes back both.
        """
        with self._state.lock:
            kept = [one for one in self._state.study.images if one is not self._passing]
            study = replace(self._state.study, images=tuple(kept))
            earlier, before = sum(len(one.regions) for one in kept), self._state.settings
            known = [one.checksum for one in kept]
            index = known.index(image.checksum) if image.checksum in known else len(kept)
            is_new = index == len(kept)
            if is_new:
                image = replace(image, alias=_unique(image.alias, [one.alias for one in kept]))
            else:
                image = replace(kept[index], pixels=image.pixels, path=image.path)
            outline, outlines = Outline(box), [region.outline for region in image.regions]
            if (insist or is_new) and outline not in outlines:
                image = images.with_region(study, image, outline)
                outlines.append(outline)
            region = outlines.index(outline) if insist else 0
            kept[index : index + 1] = [image]
            view = replace(self._state.view, image=index, region=region)
            study = replace(study, images=tuple(kept), settings=(settings or before).to_dict())
            self._passing = image if passing and is_new else None
            self._asked_settings, self.candidate = settings, None
            if passing and self.is_untouched:
                self._untouched = study
            self._state.commit(study, view)
            self._announce(setting_changes(before, settings or before), earlier)

    def _announce(self, changes: list[str], earlier_regions: int) -> None:
        text = f"This image brought its own settings: {', '.join(changes)}."
        if changes and earlier_regions:
            count = (
                "earlier region" if earlier_regions == 1 else f"{earlier_regions} earlier regions"
            )
            self._banner.warn(
                f"{text} They now hold for the study's {count} too. Undo goes back to how it was."
            )
        elif changes:
            self._banner.info(text)

    def reset_settings(self) -> None:
        with self._state.lock:
            study = replace(self._state.study, settings=afbf.Settings().to_dict())
            if self.is_untouched:
                self._untouched = study
            self._state.commit(study)

    def open_novelty(self, path: Path) -> None:
        from afbfcore.collection.cohorts.novelty import load_novelty

        self._state.use_novelty(load_novelty(path))

    def choose_frame(self, frame: int) -> None:
        old = self._state.require_image()
        if old.path is None:
            raise afbf.InputError("The study holds only this slice. Open the file for the others.")
        path = access.resolve_path(old.path)
        self.worker.submit(
            lambda _: _in_place_of(old, path, frame),
            lambda new: self._exchange(old.checksum, new),
            label="Opening",
        )

    def _exchange(self, checksum: str, new: StudyImage) -> None:
        """Put other pixels under the regions of an image, and under a mask of the user's own."""

        def exchanged(old: StudyImage) -> StudyImage:
            for region in old.regions:
                region.outline.box.slices(new.shape)
            own = {
                name: getattr(old, name) for name in ("alias", "regions", "mirrored", "use_mask")
            }
            if old.mask is not None and not old.automatic_mask and old.shape == new.shape:
                own |= {"mask": old.mask, "automatic_mask": False}
                self._banner.info("Your own mask is kept. To replace it: Mask, Find the tissue.")
            return replace(new, **own, spacing=old.spacing or new.spacing)

        self._state.change_image(checksum, exchanged)

    # Missing images

    def point_to(self, path: Path) -> None:
        """Take the shown image's pixels from this file, or from a study that embeds them."""
        missing, self.candidate = self._state.require_image(), None
        self._state.notify()

        def read(_: object) -> StudyImage:
            if not is_study(path):
                return _in_place_of(missing, path, missing.frame if missing.frames > 1 else None)
            for image in _read(path)[0].images:
                if image.checksum == missing.checksum and image.pixels is not None:
                    return image
            raise afbf.InputError(f"That study does not hold the pixels of “{missing.alias}”.")

        def take(found: StudyImage) -> None:
            if found.checksum == missing.checksum:
                self._state.change_image(
                    missing.checksum, lambda old: replace(old, pixels=found.pixels, path=found.path)
                )
            else:
                self.candidate = missing.checksum, found
                self._state.notify()

        self.worker.submit(read, take, label="Opening")

    def accept_candidate(self) -> None:
        if self.candidate:
            self._exchange(*self.candidate)
            self.candidate = None

    # Studies

    def to_save(self, entries: list[Entry], *, embed: bool | None) -> Study:
        """``embed`` keeps all pixels or none; None keeps those that have no other home."""

        def stored(image: StudyImage) -> StudyImage:
            fleeting = image.path is None or access.is_upload(Path(image.path))
            if image.pixels is not None and (fleeting if embed is None else embed):
                return replace(image, path=None)
            return replace(image, pixels=None, path=_saved_path(image))

        study = with_rows(self._state.study, entries)
        view = self._state.view.to_dict()
        kept = study.images
        if embed is False and self._passing and self._passing.path is None:
            # A texture that was only looked at, and could not be found again.
            kept = tuple(
                new
                for new, old in zip(kept, self._state.study.images, strict=True)
                if old is not self._passing
            )
        return replace(study, images=tuple(map(stored, kept)), view=view)

    def restore(self, content: bytes, done: Callable[[], object]) -> None:
        """Bring back what a browser kept, beside any image that was asked for meanwhile."""

        def merge(opened: Opened) -> None:
            with self._state.lock:
                asked = self._state.image
                self.is_restoring = False
                # What stood in for it while the page loaded is no state to go back to.
                self._state.forget_history()
                self._adopt(opened, undoable=False)
                done()
                if asked and asked.regions and asked is not self._first_sample:
                    box = asked.regions[0].outline.box
                    insist = box != images.first_box(asked)
                    bare = replace(asked, regions=())
                    self._add(bare, box, passing=True, insist=insist, settings=self._asked_settings)

        def read(_: object) -> Opened:
            try:
                return _read(content)
            except Exception:
                self.is_restoring = False
                raise

        self.is_restoring = True
        self.keeper.submit(read, merge, label="Restoring")

    def _adopt(self, opened: Opened, *, undoable: bool = True) -> None:
        study, view, reasons = opened
        with self._state.lock:
            self.reasons |= reasons
            self.candidate = None
            self._estimates.results.remember(study, afbf.Settings.from_dict(dict(study.settings)))
            self._state.commit(study, view, undoable=undoable)

    def start_afresh(self) -> None:
        self.candidate = None
        self._untouched = Study(settings=afbf.Settings().to_dict())
        self._state.commit(self._untouched, View())
        self.open_first_sample()


def _check_belongs_here(path: Path) -> None:
    if path.is_dir():
        raise afbf.InputError(f"{path.name} is a folder. Open it on the Collection page.")
    if path.suffix.lower() in MESH_SUFFIXES:
        raise afbf.InputError(f"{path.name} is a mesh, not an image. Open it on the Surface page.")


def _in_place_of(old: StudyImage, path: Path, frame: int | None) -> StudyImage:
    """Read other pixels for an image. If its mask was found by itself, theirs is too."""
    new = images.open_image(path, frame=frame)
    return images.with_tissue_mask(new) if old.automatic_mask else new


def _read(source: Path | bytes) -> Opened:
    study = read_study(source, name=None if isinstance(source, Path) else "the kept study")
    afbf.Settings.from_dict(dict(study.settings))
    folder = source.parent if isinstance(source, Path) else None
    found = [images.find_again(image, folder, access.resolve_path) for image in study.images]
    reasons = {image.checksum: reason for image, reason in found if reason}
    study = replace(study, images=tuple(image for image, _ in found))
    return study, View.from_dict(study.view), reasons


def _saved_path(image: StudyImage) -> str | None:
    """An upload goes with its kernel, so only its name is worth keeping."""
    fleeting = image.path and access.is_upload(Path(image.path))
    return images.file_name(image) if fleeting else image.path


def _unique(alias: str, taken: list[str]) -> str:
    numbered = (f"{alias} {n}" for n in range(2, len(taken) + 2))
    return next(one for one in (alias, *numbered) if one not in taken)
