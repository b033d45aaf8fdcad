"""A worker's part of a batch: open a file, and measure a region or a mesh into a row."""

from __future__ import annotations

import functools
from typing import Any

from afbfcore import surfaces
from afbfcore._types import FloatArray, IntArray
from afbfcore.caution_cells import note_cells, warning_cells
from afbfcore.collection.batches.breast import breast_orientation
from afbfcore.collection.batches.comparators import grey_levels
from afbfcore.collection.batches.contents import Content, unchanged
from afbfcore.collection.batches.entries import Entry, RowTask
from afbfcore.collection.batches.given_box import given_box
from afbfcore.collection.batches.lighting import settings_for
from afbfcore.collection.batches.opening import Opened, image_of, open_entry
from afbfcore.collection.batches.settings import BatchSettings
from afbfcore.collection.jobs.runner import task_progress
from afbfcore.errors import Caution, InputError, Note
from afbfcore.io import read_mesh
from afbfcore.outline import Outline
from afbfcore.quantities import cells_of
from afbfcore.region import Box
from afbfcore.study import evenly_cut, measure, placement
from afbfcore.surfaces.paper import bin_count

_NO_POSITION = Caution(
    "The region is not placed on this film's lesion, so it need not hold it.", "no-position"
)


def needs_survey(settings: BatchSettings, task: RowTask) -> bool:
    """Whether the file must be opened before its rows can be laid out."""
    if task.entry.is_mesh:
        return settings.band is None or settings.break_point == "auto"
    is_spread = settings.region in ("tiles", "random")
    has_several = is_spread or bool(settings._squares and settings.count > 1)
    return has_several and not (task.entry.box or task.entry.centre)


def survey(settings: BatchSettings, task: RowTask) -> list[Any]:
    """An image's squares, each for `read_square`; or a mesh's own band, and its vertex count."""
    if task.entry.is_mesh:
        # Counted after repair, because STL repeats its vertices.
        count = len(surfaces.repair_mesh(*_mesh(task)).vertices)
        return [*surfaces.default_band(count, method=settings.surface_method), count]
    image = _opened(task, settings).image
    size = settings._side_at(image.spacing)
    if settings.region == "tiles":
        with image.admitting_guess():
            return [list(box) for box in placement.tiles(image, size)]
    if settings._squares == "densest":  # with no mask, they keep to no tissue, as one does not
        image = image.with_mask(image.usable())
    if settings.region == "random":
        with image.admitting_guess():
            placed = placement.at_random(image, size, settings.count)
    else:
        placed = placement.squares(image, settings._squares, size, settings.count)
    return [
        [*box, *([str(one), one.code, isinstance(one, Note)] for one in cautions)]
        for box, cautions in placed
    ]


def read_square(stored: list[Any]) -> placement.Placed:
    """From a journal, which holds its box and then its cautions."""
    cautions = ((Note if is_note else Caution)(text, code) for text, code, is_note in stored[4:])
    return Box(*stored[:4]), tuple(cautions)


def analyze(settings: BatchSettings, task: RowTask) -> dict[str, Any]:
    return (analyze_mesh if task.entry.is_mesh else analyze_region)(settings, task)


def analyze_mesh(settings: BatchSettings, task: RowTask) -> dict[str, Any]:
    found = surfaces.estimate_with(
        settings._surface, *_mesh(task), refittable=False, progress=task_progress
    )
    row = {"region": "mesh", **found.to_row(), **warning_cells(found.warnings)}
    if size := found.bin_size:
        kept = settings.break_point and bin_count(found.band, size)
        row |= {"bin_size": size, "break_point": kept, "flow_steps": found.flow_steps}
    return row


def analyze_region(settings: BatchSettings, task: RowTask) -> dict[str, Any]:
    """The row of one region. If the estimators refuse it, the row says where it was and why."""
    opened = _opened(task, settings)
    image, row = opened.image, dict(opened.cells)
    try:
        with image.admitting_guess():
            kind, box, warnings = _place(task, opened, settings)
        row |= {"region": kind, **box._asdict(), "frame": image.frame}
        if task.entry.is_lesion and kind != "lesion" and not settings._squares:
            warnings += (_NO_POSITION,)
        own = settings_for(task.entry, settings)
        found = measure(image, Outline(box), own, warnings=warnings, progress=task_progress)
    except InputError as error:
        return row | {"error": str(error)}
    row |= found.estimates_at(settings.topothesy_scale)
    row["breast_faces"] = opened.faces
    row |= cells_of("breast", breast_orientation(found.analysis.fit, opened.faces))
    if settings.comparators:
        row |= cells_of("comparators", grey_levels(*evenly_cut(image, Outline(box), own)))
    return row | warning_cells(found.warnings) | note_cells(found.notes)


def forget_images() -> None:
    """Free the image that is kept for the next region of the same file."""
    _open.cache_clear()


def _mesh(task: RowTask) -> tuple[FloatArray, IntArray]:
    assert task.entry.path
    with unchanged(task.contents):
        return read_mesh(task.entry.path)


def _opened(task: RowTask, settings: BatchSettings) -> Opened:
    return _open(image_of(task.entry), settings, task.contents)


@functools.lru_cache(maxsize=1)
def _open(file: Entry, settings: BatchSettings, contents: tuple[Content, ...]) -> Opened:
    forget_images()  # before the next one takes its memory
    with unchanged(contents):
        return open_entry(file, settings)


def _place(
    task: RowTask, opened: Opened, settings: BatchSettings
) -> tuple[str, Box, tuple[Caution, ...]]:
    entry, image = task.entry, opened.image
    if task.tile:
        return "tile" if settings.region == "tiles" else settings.region, task.tile, task.cautions
    if entry.box:
        box, said = given_box(entry, image.require_pixels(), opened.shape)
        return "given", opened.box(box), said
    if entry.centre:
        centre = opened.point(entry.centre)
        return "lesion", *placement.about_lesion(image, centre, settings._side_at(image.spacing))
    if settings.region == "nipple":
        return "nipple", *placement.squares(image, "nipple", settings._side_at(image.spacing))[0]
    if settings.region == "densest" or (settings.region == "auto" and image.automatic_mask):
        size = settings._side_at(image.spacing)
        return "densest", *placement.densest(image, size, in_tissue=False)
    if entry.mask or settings.region == "tissue":
        return "mask" if entry.mask else "tissue", placement.around_mask(image), ()
    return "whole", placement.whole(image), ()
