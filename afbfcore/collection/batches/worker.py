"""A worker's part of a batch: open a file, and measure a region or a mesh into a row."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

from afbfcore import surfaces
from afbfcore.collection.batches.contents import Content, unchanged
from afbfcore.collection.batches.entries import Entry, RowTask
from afbfcore.collection.batches.settings import BatchSettings
from afbfcore.errors import Caution, InputError
from afbfcore.io import read_image, read_mesh
from afbfcore.io.sources import ReadError
from afbfcore.outline import Outline
from afbfcore.quantities import note_cells, warning_cells
from afbfcore.region import Box
from afbfcore.study import MaskedImage, measure, placement, prepare

_NO_POSITION = Caution(
    "The region is not placed on this film's lesion, so it need not hold it.", "no-position"
)
_MASKS = {"whole": "none", "tissue": "tissue"}


def needs_survey(settings: BatchSettings, task: RowTask) -> bool:
    """Whether the file must be opened before its rows can be laid out."""
    if task.entry.is_mesh:
        return settings.band is None
    return settings.region == "tiles" and not (task.entry.box or task.entry.centre)


def survey(settings: BatchSettings, task: RowTask) -> list[Box] | tuple[int, int]:
    """The tiles of an image, or the band that a mesh would get on its own."""
    if task.entry.path and task.entry.is_mesh:
        with unchanged(task.contents):
            mesh = read_mesh(task.entry.path)
        # Counted after repair, because STL repeats its vertices.
        vertices = surfaces.repair_mesh(*mesh).vertices
        return surfaces.default_band(len(vertices))
    return placement.tiles(_opened(task, settings)[0], settings.size or placement.SIZE)


def analyze(settings: BatchSettings, task: RowTask) -> dict[str, Any]:
    if task.entry.path and task.entry.is_mesh:
        with unchanged(task.contents):
            mesh = read_mesh(task.entry.path)
        found = surfaces.estimate_hurst(*mesh, band=settings.band, smoothing=settings.smoothing)
        return {"region": "mesh", **found.to_row(), **warning_cells(found.warnings)}
    return analyze_region(settings, task)


def analyze_region(settings: BatchSettings, task: RowTask) -> dict[str, Any]:
    """The row of one region. If the estimators refuse it, the row says where it was and why."""
    image, subject = _opened(task, settings)
    image = dataclasses.replace(image, spacing=task.entry.spacing or image.spacing)
    per_row, per_column = image.spacing or (None, None)
    row = subject | {"spacing_row": per_row, "spacing_column": per_column}
    try:
        kind, box, warnings = _place(task, image, settings)
        row |= {"region": kind, **box._asdict(), "frame": image.frame}
        if task.entry.is_lesion and kind != "lesion":
            warnings += (_NO_POSITION,)
        found = measure(image, Outline(box), settings.analysis, warnings=warnings)
    except InputError as error:
        return row | {"error": str(error)}
    row |= found.estimates_at(settings.topothesy_scale)
    return row | warning_cells(found.warnings) | note_cells(found.notes)


def forget_images() -> None:
    """Free the image that is kept for the next region of the same file."""
    _open.cache_clear()


def _opened(task: RowTask, settings: BatchSettings) -> tuple[MaskedImage, dict[str, Any]]:
    names = "path", "frame", "mask", "mask_label", "is_mammogram"
    file = Entry("", **{name: getattr(task.entry, name) for name in names})
    return _open(file, settings, task.contents)


@functools.lru_cache(maxsize=1)
def _open(
    file: Entry, settings: BatchSettings, contents: tuple[Content, ...]
) -> tuple[MaskedImage, dict[str, Any]]:
    """The image, and whose it is."""
    forget_images()  # before the next one takes its memory
    assert file.path
    mask = file.mask or _MASKS.get(settings.region, "auto")
    spacing: Any = settings.spacing  # a pair, once checked
    with unchanged(contents):
        scan = read_image(file.path, frame=file.frame)
        scan = dataclasses.replace(scan, is_mammogram=file.is_mammogram or scan.is_mammogram)
        try:
            image = prepare(scan, mask=mask, label=file.mask_label, spacing=spacing)
        except ReadError as error:
            reason = f"Its mask, {error.name}, cannot be used. {error.reason}"
            raise ReadError(file.path.name, reason, error.may_pass) from None
    return image, {"side": scan.side, "view": scan.view, "patient": scan.patient}


def _place(
    task: RowTask, image: MaskedImage, settings: BatchSettings
) -> tuple[str, Box, tuple[Caution, ...]]:
    entry, size = task.entry, settings.size or placement.SIZE
    if task.tile:
        return "tile", task.tile, ()
    if entry.box:
        return "given", entry.box, ()
    if entry.centre:
        return "lesion", *placement.about_lesion(image, entry.centre, size)
    if settings.region == "densest" or (settings.region == "auto" and image.automatic_mask):
        return "densest", *placement.densest(image, size, in_tissue=False)
    if entry.mask or settings.region == "tissue":
        return "mask" if entry.mask else "tissue", placement.around_mask(image), ()
    return "whole", placement.whole(image), ()
