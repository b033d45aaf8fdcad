"""Masks that take time to make: the tissue's, and those of files."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import afbfcore as afbf
from afbfapp.pages.analyze.state import AnalyzeState
from afbfapp.pages.worker import Worker
from afbfapp.report import images
from afbfcore._types import BoolArray


class MaskFile(NamedTuple):
    path: Path
    label: int | None = None


class Masks:
    def __init__(self, state: AnalyzeState, worker: Worker) -> None:
        self._state, self._worker = state, worker
        self._last_files: dict[str, MaskFile] = {}  # by the checksum of the image
        self._origins: dict[int, MaskFile] = {}  # by the id of the mask, so that Undo is followed

    @property
    def file(self) -> MaskFile | None:
        """Where the shown image's mask came from, or else the last file that was opened for it."""
        if (image := self._state.image) is None:
            return None
        return self._origins.get(id(image.mask), self._last_files.get(image.checksum))

    def find_tissue(self) -> None:
        pixels = images.require_pixels(self._state.require_image())
        self._apply(lambda: afbf.tissue_mask(pixels), "Finding the tissue", automatic=True)

    def open(self, path: Path, label: int | None = None) -> None:
        image = self._state.require_image()
        # A file that is refused as a whole may yet serve with one label.
        self._last_files.setdefault(image.checksum, MaskFile(path))
        self._state.notify()

        def read() -> BoolArray:
            mask = afbf.read_mask(path, shape=image.shape, label=label)
            self._last_files[image.checksum] = MaskFile(path)
            self._origins[id(mask)] = MaskFile(path, label)
            weakref.finalize(mask, self._origins.pop, id(mask))
            return mask

        self._apply(read, "Opening the mask")

    def choose_label(self, label: int | None) -> None:
        """Read the mask's file again, for one label or for all."""
        if (file := self.file) is None:
            raise afbf.InputError("Open a mask first.")
        self.open(file.path, label)

    def _apply(self, make: Callable[[], BoolArray], label: str, automatic: bool = False) -> None:
        checksum = self._state.require_image().checksum

        def apply(mask: BoolArray) -> None:
            self._state.change_image(
                checksum, lambda image: images.with_mask(image, mask, automatic=automatic)
            )

        self._worker.submit(lambda _: make(), apply, label=label, interrupt=False)
