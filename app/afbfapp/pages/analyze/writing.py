"""Writing the study to a path on this computer, over no other work unless the user says so."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from functools import partial
from pathlib import Path

import ipywidgets

from afbfapp import access
from afbfapp.framework import Form, Worker
from afbfapp.pages.analyze.exports import Exports, lacking_pixels
from afbfapp.pages.analyze.state import Review
from afbfapp.widgets import button, row
from afbfcore import InputError
from afbfcore.io import set_aside, stamp_of, write_file
from afbfcore.schema import Text
from afbfcore.study import SUFFIX, Study, StudyImage, encode_study, read_study

_PATH = Text("", help="Where to write it", blank="or write it to a path")


class Writer:
    """A box for a path, and the button that writes there."""

    def __init__(self, form: Form[Review], exports: Exports) -> None:
        self._form, self._exports, self._worker = form, exports, Worker(form.store)
        self._typed = ""
        self._last: tuple[object, set[str]] = None, set()

    def controls(self) -> ipywidgets.Widget:
        def remember(review: Review, text: str) -> Review:
            self._typed = text
            return review

        box = self._form.control_for(_PATH, lambda _: self._typed, remember)
        box.on_submit = ask = self._form.action(self._ask)
        return row(box.add_class("afbf-wide"), button("Write", ask))

    def _ask(self) -> None:
        path = access.resolve_path(self._typed, write=True)
        path = path if path.suffix == SUFFIX else path.with_name(path.name + SUFFIX)
        review, (stamp, images) = self._form.store.value, self._last
        # Only what this very study wrote, and has taken no image out of since, is its own.
        if not path.exists() or (stamp == _stamp(path, review) and images <= _images(review.study)):
            self._write(path, keep_both=False)
            return
        write = self._form.action(partial(self._write, path))
        answers = {"Keep both": partial(write, keep_both=True)}
        answers["Replace it"] = partial(write, keep_both=False)
        self._form.banner.ask(f"{path.name} exists already.", answers)

    def _write(self, path: Path, *, keep_both: bool) -> None:
        review = self._form.store.value

        def write(_: object) -> tuple[Study, Path | None]:
            study = _with_pixels_from(path, self._exports.study(review))
            content = encode_study(study)
            earlier = set_aside(path, bool) if keep_both and path.exists() else None
            write_file(path, content)
            return study, earlier

        def report(written: tuple[Study, Path | None]) -> None:
            study, earlier = written
            self._last = _stamp(path, review), _images(study)
            aside = f" The earlier file is now {earlier.name}." if earlier else ""
            lack = lacking_pixels(review, study)
            say = self._form.banner.warn if aside or lack else self._form.banner.info
            say(f"The study is saved as {path}.{aside} {lack}".strip())

        self._worker.submit(write, report, label="Saving")


def _stamp(path: Path, review: Review) -> tuple[object, ...]:
    return path, stamp_of(path), review.identity


def _images(study: Study) -> set[str]:
    return {image.checksum for image in study.images}


def _with_pixels_from(path: Path, study: Study) -> Study:
    """The file that is written over may hold the only copy of an image."""
    embedded = {}
    with contextlib.suppress(InputError):
        embedded = {one.checksum: one for one in read_study(path).images if one.pixels is not None}

    def filled(image: StudyImage) -> StudyImage:
        earlier = embedded.get(image.checksum)
        return replace(image, pixels=earlier.pixels) if earlier and image.pixels is None else image

    return replace(study, images=tuple(map(filled, study.images)))
