"""Files in and out of the page's study: images, studies, and images that went missing."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

import afbfcore as afbf
from afbfapp import access, lockers, samples
from afbfapp.framework import Form, Worker
from afbfapp.pages.analyze.masks import UNUSED, under_mask_file
from afbfapp.pages.analyze.stamps import is_in_its_file, stamped
from afbfapp.pages.analyze.state import MaskFile, Review
from afbfapp.routes import kind_for
from afbfcore import Box, InputError, Scanner, Settings, load_acquisition
from afbfcore.display import summary
from afbfcore.io import spacing_in_words
from afbfcore.schema import declared, in_force, twins
from afbfcore.study import (
    FlatField,
    MaskedImage,
    ResultCache,
    Study,
    StudyImage,
    as_flat_field,
    find_again,
    open_image,
    placement,
    read_study,
)

if TYPE_CHECKING:
    from afbfcore.collection import NoveltyModel

Opened = tuple[Study, dict[str, str]]
"""A study, and why each missing image is missing, by checksum."""


class Files:
    """Everything here reads in the background, and leaves the study as it was if that fails."""

    def __init__(self, form: Form[Review], results: ResultCache) -> None:
        self._store, self._banner, self._results = form.store, form.banner, results
        self._action = form.action
        self._worker, self._slices = Worker(form.store), Worker(form.store)
        self.start_afresh()
        self._store.forget_history()

    def start_afresh(self) -> None:
        image = self._first_sample = _open(samples.SAMPLES[0].path)
        box, fresh = placement.first_look(image), Review(novelty=self._store.value.novelty)
        fresh = fresh.with_new_image(image, box, passing=True, insist=False, settings=None)
        self._store.edit(lambda _: fresh)

    def shows_first_sample(self, review: Review) -> bool:
        return [one.checksum for one in review.study.images] == [self._first_sample.checksum]

    def open(
        self,
        source: Path | MaskedImage | ArrayLike,
        *,
        box: Box | None = None,
        settings: Settings | None = None,
        passing: bool = False,
        **options: Any,
    ) -> None:
        """Add an image, with the ``options`` of `open_image`; or open a study in place of this one.

        A ``passing`` image gives way to the next one that is opened, unless it was worked on.
        """
        self._banner.clear()
        kind = kind_for("Analyze", source) if isinstance(source, Path) else "image"
        if isinstance(source, Path) and kind == "study":
            adopt = partial(self._store.arrive, self._adopt)
            self._worker.submit(lambda _: read_opened(source), adopt, label="Opening the study")
        elif isinstance(source, Path) and kind == "novelty":
            self.open_novelty(source)
        elif isinstance(source, Path) and kind == "acquisition":
            self._store.arrive(self._share, load_acquisition(source))
        else:

            def read(_: object) -> tuple[StudyImage, Box]:
                image = _open(source, **options)
                return image, box or placement.first_look(image)

            how: dict[str, Any] = {"insist": box is not None, "settings": settings}
            add = partial(self._add, mask=options.get("mask"), passing=passing, **how)
            self._worker.submit(
                read, lambda found: self._store.arrive(add, *found), label="Opening"
            )

    def open_novelty(self, path: Path) -> None:
        self.use_novelty(afbf.collection.load_novelty(path))

    def use_novelty(self, model: NoveltyModel | None) -> None:
        self._store.arrive(self._store.edit, partial(replace, novelty=model))

    def _share(self, scanner: Scanner) -> None:
        self._store.edit(lambda review: review.sharing(scanner))
        self._banner.info(f"The regions now share this acquisition: {scanner}.")
        if not self._store.value.shares:
            self._question_settings()

    def _question_settings(self) -> None:
        """Say if the shown image may not suit what was set for others, and offer to unset it."""
        review = self._store.value
        settings, image = review.study.settings, review.image
        if image is None:
            return
        in_mm = [name for name in twins(settings).values() if getattr(settings, name)]
        unset = dict.fromkeys(["acquisition"])
        if in_mm and image.spacing is None:
            what = " and the ".join(declared(settings)[name].label.lower() for name in in_mm)
            text = (
                f"This image's pixel size is unknown, so it cannot take the {what} in mm. "
                "Give its pixel size under Settings."
            )
            answer, unset = "Let the data choose", dict.fromkeys(in_mm)
        elif review.shares:
            text = "The shared acquisition holds for this image too. Is it from the same scanner?"
            answer = "No, stop sharing"
        elif settings.acquisition:
            own, shared = map(spacing_in_words, (image.spacing, settings.acquisition.spacing))
            text = (
                f"This image has pixels of {own}, so it does without the shared acquisition, "
                f"which is for {shared}."
            )
            answer = "Stop sharing it"
        else:
            return

        def agree() -> None:
            self._store.edit(lambda now: now.with_settings(**unset))
            self._question_settings()

        self._banner.ask(text, {answer: self._action(agree)})

    def _add(self, image: StudyImage, box: Box, mask: object, **how: Any) -> None:
        """Its settings come in the same step of the history, so one Undo takes back both."""

        def added(review: Review) -> Review:
            review = review.with_new_image(image, box, **how)
            if isinstance(mask, Path) and review.require_image().mask is image.mask:
                return review.with_mask_file(image.checksum, MaskFile(mask, mask=image.mask))
            return review

        before = self._store.value
        self._store.edit(added)
        after = self._store.value
        earlier = [one for one in before.study.images if one is not before.passing]
        if old := next((one for one in earlier if one.checksum == image.checksum), None):
            self._say_reopened(old, image, after.require_image())
        changes = _changes(before.study.settings, after.study.settings)
        if not how["settings"]:
            if changes:
                self._banner.info(f"The last image's settings have left with it: {changes}.")
            elif (
                not old
                and after.study.settings == after.brought
                and (changes := _changes(Settings(), after.study.settings))
            ):
                self._banner.warn(f"An earlier image's settings hold for this one too: {changes}.")
            self._question_settings()
            return
        text = f"This image brought its own settings: {changes}."
        count = sum(len(one.regions) for one in earlier)
        if changes and count:
            regions = "earlier region" if count == 1 else f"{count} earlier regions"
            self._banner.warn(
                f"{text} They now hold for the study's {regions} too. Undo goes back to how it was."
            )
        elif changes:
            self._banner.info(text)

    def _say_reopened(self, old: StudyImage, opened: StudyImage, now: StudyImage) -> None:
        said = []
        if now.spacing != old.spacing:
            said.append(f"It now has {summary.pixel_size(now) or 'no pixel size'}.")
        elif opened.spacing and now.spacing != opened.spacing:
            said.append("The pixel size that you typed is kept.")
        if opened.own_mask is not None and now.mask is not opened.mask:
            said.append("The mask that it had is kept.")
        if said:
            self._banner.info(
                " ".join([f"These pixels were open already, as “{old.alias}”.", *said])
            )

    # Other pixels for an image

    def choose_frame(self, frame: int) -> None:
        """A mask that is still as its file gave it is read again, for the new slice."""
        old, file = self._store.value.require_image(), self._store.value.mask_file
        if old.path is None:
            raise InputError("The study holds only this slice. Open the file for the others.")
        path = access.resolve_path(old.path)
        if file and not file.serves(old):
            file = None

        def read(_: object) -> StudyImage:
            new = _in_place_of(old, path, frame)
            return under_mask_file(new, file) if file else new

        take = partial(self.exchange, old.checksum, file=file)
        self._slices.cancel()  # only the last of a run of slices is worth reading
        self._slices.submit(read, take, label="Opening")

    def point_to(self, path: Path) -> None:
        """Take the shown image's pixels from this file, or from a study that embeds them."""
        missing = self._store.value.require_image()
        self._store.edit(partial(replace, candidate=None), undoable=False)

        def read(_: object) -> StudyImage:
            if kind_for("Analyze", path) != "study":
                found, lack = find_again(replace(missing, path=str(path.resolve())), [])
                if not lack:
                    return stamped(found)
                return _in_place_of(missing, path, missing.frame if missing.frames > 1 else None)
            for image in read_opened(path)[0].images:
                if image.checksum == missing.checksum and image.pixels is not None:
                    return image
            raise InputError(f"That study does not hold the pixels of “{missing.alias}”.")

        def take(found: StudyImage) -> None:
            if found.checksum == missing.checksum:
                said = found.warnings if found.is_read_otherwise else missing.warnings
                filled = partial(replace, pixels=found.pixels, path=found.path, warnings=said)
                self._store.edit(lambda review: review.with_image_changed(found.checksum, filled))
            else:
                offer = partial(replace, candidate=(missing.checksum, found))
                self._store.edit(offer, undoable=False)

        self._worker.submit(read, take, label="Opening")

    def exchange(self, checksum: str, new: StudyImage, file: MaskFile | None = None) -> None:
        """With a ``file``, the new image has been given its mask from it."""

        def exchanged(review: Review) -> Review:
            old = next((one for one in review.study.images if one.checksum == checksum), None)
            if old is None:
                return review
            if file and file.serves(old):
                review = review.with_image_changed(checksum, partial(replace, mask=None))
            if known := review.mask_files.get(checksum):
                known = replace(file, mask=new.own_mask) if file else known
                review = review.with_mask_file(new.checksum, known)
            return review.with_pixels_of(checksum, new)

        self._store.edit(exchanged)
        images = self._store.value.study.images
        if unused := [one for one in new.warnings if one.code == UNUSED]:
            self._banner.warn(unused[0])
        elif any(one.pixels is new.pixels and one.own_mask is not new.own_mask for one in images):
            self._banner.info("Your own mask is kept. To replace it: Mask, Find the tissue.")

    def open_flat_field(self, path: Path) -> None:
        image = self._store.value.require_image()

        def take(flat: FlatField) -> None:
            divided = partial(StudyImage.with_lighting, flat_field=flat)
            self._store.edit(lambda now: now.with_image_changed(image.checksum, divided))

        self._worker.submit(
            lambda _: as_flat_field(path, image.shape), take, label="Opening the flat field"
        )

    # Studies

    def to_save(self, review: Review, *, embed: bool) -> Study:
        """With ``embed`` it has all its pixels, and otherwise those that have no other home."""

        def stored(image: StudyImage) -> StudyImage:
            has_home = is_in_its_file(image) and not access.is_upload(Path(image.path or ""))
            if image.pixels is not None and (embed or not has_home):
                return replace(image, path=None)
            return replace(image, pixels=None)

        study = self._results.written_into(review.study)
        return replace(study, images=tuple(map(stored, study.images)))

    def _adopt(self, opened: Opened) -> None:
        study, missing = opened
        self._results.remember(study)
        self._store.edit(lambda review: Review(study, review.novelty, missing=missing))


def _changes(before: Settings, after: Settings) -> str:
    def worded(settings: Settings) -> dict[str, str]:
        """By label, which a length keeps in either unit."""
        held = ((one, getattr(settings, name)) for name, one in in_force(settings).items())
        return {
            one.label: f"{one.words(value)} {'' if one.is_automatic(value) else one.unit}".strip()
            for one, value in held
        }

    old, new = worded(before), worded(after)
    changed = (label for label in new if new[label] != old[label])
    return "; ".join(f"{label.lower()} from {old[label]} to {new[label]}" for label in changed)


def _open(
    source: Path | MaskedImage | ArrayLike, alias: str | None = None, **options: Any
) -> StudyImage:
    sample = samples.sample_at(source) if isinstance(source, Path) else None
    alias = alias or (sample.title if sample else None)
    return stamped(open_image(source, alias=alias, **options))


def _in_place_of(old: StudyImage, path: Path, frame: int | None) -> StudyImage:
    """Read other pixels for an image. If its mask was found by itself, theirs is too."""
    return stamped(open_image(path, frame=frame, mask="tissue" if old.automatic_mask else "auto"))


def read_opened(source: Path | bytes) -> Opened:
    """A study from its file, or as a browser kept it, with the images that can be found."""
    is_file = isinstance(source, Path)
    study = read_study(source, name=None if is_file else "the kept study")
    folders = [source.parent, samples.FOLDER] if isinstance(source, Path) else [samples.FOLDER]

    def find(image: StudyImage) -> tuple[StudyImage, str]:
        if image.pixels is not None:
            return image, ""
        image, reason = find_again(image, folders, access.resolve_path)
        if reason and Path(image.path or "").is_relative_to(lockers.root()):
            return find_again(replace(image, path=image.file_name), [])
        return image if reason else stamped(image), reason

    found = [find(image) for image in study.images]
    reasons = {image.checksum: reason for image, reason in found if reason}
    return replace(study, images=tuple(image for image, _ in found)), reasons
