"""A worker's part of a batch: open a file, choose its regions, and analyse one into a row."""

from __future__ import annotations

import dataclasses
import functools
from pathlib import Path
from typing import Any

import numpy as np

from afbfcore._types import BoolArray, FloatArray
from afbfcore.collection.batches.entries import RowTask
from afbfcore.collection.batches.settings import DEFAULT_SIZE, BatchSettings
from afbfcore.errors import Caution, InputError
from afbfcore.estimation import analyze
from afbfcore.estimation.inputs import bounding_box
from afbfcore.io import Scan, read_image, read_mask
from afbfcore.io.scan import known_pixels
from afbfcore.io.sources import ReadError
from afbfcore.mammography import densest_box, looks_like_mammogram, tissue_mask
from afbfcore.region import Box

# A tile on the skin line is mostly the thinning of the breast, not its texture.
_LEAST_TILE_SHARE = 0.9

_NO_POSITION = Caution(
    "The region is not placed on this film's lesion, so it need not hold it.", "no-position"
)


def default_region(scan: Scan) -> tuple[FloatArray, BoolArray]:
    """The pixels and mask that "auto" takes: a mammogram's densest square, or else everything."""
    pixels = known_pixels(scan)
    if not is_mammogram(scan):
        return pixels, scan.mask
    mask = tissue_mask(pixels)
    region = densest_box(pixels, mask, size=DEFAULT_SIZE).slices(mask.shape)
    return pixels[region], mask[region]


def is_mammogram(scan: Scan) -> bool:
    """By its header or, where that is silent, by its look. Pages and batch runs share this rule."""
    known = scan.is_mammogram
    return looks_like_mammogram(known_pixels(scan)) if known is None else known


def find_tiles(settings: BatchSettings, job: RowTask) -> list[Box]:
    """A grid of squares, centred on the usable pixels, without those that leave them."""
    _, mask, _ = _opened(job, settings)
    size, bounds = settings.size or DEFAULT_SIZE, _bounds(mask)
    lefts, tops = (
        range(start + length % size // 2, start + length - size + 1, size)
        for start, length in ((bounds.x, bounds.width), (bounds.y, bounds.height))
    )
    grid = (Box(x, y, size, size) for y in tops for x in lefts)
    tiles = [box for box in grid if mask[box.slices(mask.shape)].mean() >= _LEAST_TILE_SHARE]
    if not tiles:
        raise InputError(f"No tile of {size} × {size} pixels fits in it. Choose a smaller size.")
    return tiles


def analyze_region(settings: BatchSettings, job: RowTask) -> dict[str, Any]:
    """The row of one region. If the estimators refuse it, the row says where it was and why."""
    scan, mask, is_breast = _opened(job, settings)
    spacing = job.entry.spacing or settings.spacing or scan.spacing
    row: dict[str, Any] = {"side": scan.side, "view": scan.view, "patient": scan.patient}
    row["spacing_row"], row["spacing_column"] = np.broadcast_to(np.array(spacing, float), 2)
    try:
        kind, box, cautions = _choose(job, scan, mask, is_breast, settings)
        row |= {"region": kind, **box._asdict(), "frame": scan.frame}
        pixels, used = scan.pixels[box.slices(mask.shape)], mask[box.slices(mask.shape)]
        analysis = analyze(pixels, mask=used, spacing=spacing, settings=settings.analysis)
    except InputError as error:
        return row | {"error": str(error)}
    if job.entry.is_lesion and kind != "lesion":
        cautions += (_NO_POSITION,)
    cautions = scan.warnings + cautions + analysis.warnings
    return row | {
        "mean_grey": pixels.mean(where=used),
        "used_share": used.mean(),
        **analysis.to_row(scale=settings.topothesy_scale),
        "warnings": " | ".join(cautions),
        "warning_codes": " ".join(caution.code for caution in cautions),
    }


def forget_images() -> None:
    """Free the image that is kept for the next region of the same file."""
    _open.cache_clear()


def _opened(job: RowTask, settings: BatchSettings) -> tuple[Scan, BoolArray, bool]:
    entry = job.entry
    where = entry.path, entry.frame, entry.mask, entry.mask_label
    return _open(*where, entry.is_mammogram, settings.region, job.content)


@functools.lru_cache(maxsize=1)
def _open(
    path: Path,
    frame: int | None,
    mask_path: Path | None,
    label: int | None,
    listed_as_mammogram: bool | None,
    region: str,
    _content: str,
) -> tuple[Scan, BoolArray, bool]:
    forget_images()  # before the next one takes its memory
    scan = read_image(path, frame=frame)
    scan = dataclasses.replace(scan, pixels=known_pixels(scan))
    if mask_path:
        try:
            mask = read_mask(mask_path, shape=scan.pixels.shape, label=label)
        except ReadError as error:
            raise InputError(f"Its mask, {error.name}, cannot be used. {error.reason}") from None
        return scan, scan.mask & mask, False
    is_breast = region != "whole" and (listed_as_mammogram or is_mammogram(scan))
    has_tissue = is_breast or region == "tissue"
    return scan, tissue_mask(scan.pixels) if has_tissue else scan.mask, is_breast


def _bounds(mask: BoolArray) -> Box:
    if not mask.any():
        raise InputError("The region is empty: every pixel is masked.")
    rows, columns = bounding_box(mask)
    top, bottom, left, right = map(int, (rows.start, rows.stop, columns.start, columns.stop))
    return Box(left, top, right - left, bottom - top)


def _choose(
    job: RowTask, scan: Scan, mask: BoolArray, is_breast: bool, settings: BatchSettings
) -> tuple[str, Box, tuple[Caution, ...]]:
    entry, size = job.entry, settings.size or DEFAULT_SIZE
    rows, columns = mask.shape
    if job.tile:
        return "tile", job.tile, ()
    if entry.box:
        return "given", entry.box, ()
    if entry.centre:
        x, y = (middle - size // 2 for middle in entry.centre)
        box = Box(max(min(x, columns - size), 0), max(min(y, rows - size), 0), size, size)
        text = "The square about this lesion ran off the image, and was moved inside it."
        return "lesion", box, (Caution(text, "moved"),) if box[:2] != (x, y) else ()
    if settings.region == "densest" or (settings.region == "auto" and is_breast):
        box = densest_box(scan.pixels, mask, size=size)
        text = f"No square of {size} pixels fits in the tissue, so this one has {box.width}."
        return "densest", box, (Caution(text, "smaller"),) if box.width < size else ()
    if entry.mask or settings.region == "tissue":
        return "mask" if entry.mask else "tissue", _bounds(mask), ()
    return "whole", Box(0, 0, columns, rows), ()
