"""A worker's part of a batch: open a file, choose its regions, and analyse one into a row."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import numpy as np

from afbfcore._types import BoolArray
from afbfcore.collection.batch_settings import DEFAULT_SIZE, BatchSettings
from afbfcore.collection.entries import Job
from afbfcore.errors import Caution, InputError
from afbfcore.estimation import analyze, densest_box, looks_like_mammogram, tissue_mask
from afbfcore.io import Scan, read_image, read_mask
from afbfcore.io.sources import ReadError
from afbfcore.region import Box

# A tile on the skin line is mostly the thinning of the breast, not its texture.
_LEAST_TILE_SHARE = 0.9

_NO_POSITION = Caution(
    "The list gives no position for this lesion, so the region need not hold it.", "no-position"
)


def usable_pixels(scan: Scan) -> tuple[BoolArray, bool]:
    """The pixels to use by default, which in a mammogram are its tissue, and whether it is one."""
    is_mammogram = _is_mammogram(scan, None)
    return scan.mask & tissue_mask(scan.pixels) if is_mammogram else scan.mask, is_mammogram


def find_tiles(settings: BatchSettings, job: Job) -> list[Box]:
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


def analyze_region(settings: BatchSettings, job: Job) -> dict[str, Any]:
    """The row of one region. If the estimators refuse it, the row says where it was and why."""
    scan, mask, is_mammogram = _opened(job, settings)
    spacing = job.entry.spacing or settings.spacing or scan.spacing
    row: dict[str, Any] = {"side": scan.side, "view": scan.view, "patient": scan.patient}
    row["spacing_row"], row["spacing_column"] = np.broadcast_to(np.array(spacing, float), 2)
    try:
        kind, box, cautions = _choose(job, scan, mask, is_mammogram, settings)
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


def _is_mammogram(scan: Scan, listed_as: bool | None) -> bool:
    known = listed_as or scan.is_mammogram
    return looks_like_mammogram(scan.pixels) if known is None else known


def _opened(job: Job, settings: BatchSettings) -> tuple[Scan, BoolArray, bool]:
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
    if mask_path:
        try:
            mask = read_mask(mask_path, shape=scan.pixels.shape, label=label)
        except ReadError as error:
            raise InputError(f"Its mask, {error.name}, cannot be used. {error.reason}") from None
        return scan, scan.mask & mask, False
    is_mammogram = region != "whole" and _is_mammogram(scan, listed_as_mammogram)
    has_tissue = is_mammogram or region == "tissue"
    return scan, scan.mask & tissue_mask(scan.pixels) if has_tissue else scan.mask, is_mammogram


def _bounds(mask: BoolArray) -> Box:
    rows, columns = np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
    if not len(rows):
        raise InputError("The region is empty: every pixel is masked.")
    x, y = int(columns[0]), int(rows[0])
    return Box(x, y, int(columns[-1]) + 1 - x, int(rows[-1]) + 1 - y)


def _choose(
    job: Job, scan: Scan, mask: BoolArray, is_mammogram: bool, settings: BatchSettings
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
    if settings.region == "densest" or (settings.region == "auto" and is_mammogram):
        box = densest_box(scan.pixels, mask, size)
        text = f"No square of {size} pixels fits in the tissue, so this one has {box.width}."
        return "densest", box, (Caution(text, "smaller"),) if box.width < size else ()
    if entry.mask or settings.region == "tissue":
        return "mask" if entry.mask else "tissue", _bounds(mask), ()
    return "whole", Box(0, 0, columns, rows), ()
