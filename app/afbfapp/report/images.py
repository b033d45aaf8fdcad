"""Bring images into a study, and find them again."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from pathlib import Path, PureWindowsPath

import numpy as np
from numpy.typing import ArrayLike

import afbfcore as afbf
from afbfapp import samples
from afbfcore._types import BoolArray, FloatArray
from afbfcore.charts import theme
from afbfcore.io.scan import grey_and_mask, known_pixels
from afbfcore.outline import Outline, centred_box
from afbfcore.region import Box
from afbfcore.study.study import Region, Study, StudyImage, checksum

REGION_SIZE = 512
"""Of a region that is placed for the user: the papers' size for mammograms."""

_NAMELESS = "Image"


def open_image(path: Path, *, frame: int | None = None) -> StudyImage:
    """Read a file. A mammogram gets its tissue mask."""
    scan = afbf.read_image(path, frame=frame)
    titles = {sample.path: sample.title for sample in samples.SAMPLES}
    side_and_view = f"{scan.side.title()} {scan.view or 'side'}" if scan.side else None
    image = _from_scan(scan, titles.get(path.resolve()) or side_and_view or _NAMELESS)
    return replace(image, path=str(path.resolve()))


def image_from_array(values: ArrayLike) -> StudyImage:
    array = np.asarray(values)
    if array.ndim != 2 or array.size == 0:
        raise afbf.InputError(f"An image is a 2-D array, not one of shape {array.shape}.")
    return _from_scan(afbf.Scan(*grey_and_mask(array), is_mammogram=False), _NAMELESS)


def _from_scan(scan: afbf.Scan, alias: str) -> StudyImage:
    pixels = known_pixels(scan)  # so no brush stroke or switch can bring padding into an estimate
    mammogram = scan.is_mammogram
    if mammogram is None:
        mammogram = afbf.looks_like_mammogram(pixels)
    mask = afbf.tissue_mask(pixels) if mammogram else None
    return StudyImage(
        alias,
        checksum(pixels),
        (len(pixels), pixels.shape[1]),
        frame=scan.frame,
        frames=scan.frames,
        pixels=pixels,
        spacing=scan.spacing,
        mask=mask,
        automatic_mask=mask is not None,
        window=scan.window or _window(pixels, mask),
        warnings=scan.warnings,
    )


def _window(pixels: FloatArray, mask: BoolArray | None) -> tuple[float, float]:
    sparse = (slice(None, None, max(1, min(pixels.shape) // 500)),) * 2
    values = pixels[sparse] if mask is None else pixels[sparse][mask[sparse]]
    values = values[np.isfinite(values)]
    black, white = np.percentile(values, [0.2, 99.8]) if values.size else (0, 1)
    return float(black), float(white if white > black else black + max(abs(black), 1))


def with_mask(image: StudyImage, mask: BoolArray | None, *, automatic: bool = False) -> StudyImage:
    return replace(image, mask=mask, use_mask=True, automatic_mask=automatic)


def with_tissue_mask(image: StudyImage) -> StudyImage:
    if image.automatic_mask:
        return image
    return with_mask(image, afbf.tissue_mask(require_pixels(image)), automatic=True)


def mask_for(image: StudyImage, source: Path | ArrayLike) -> BoolArray:
    if isinstance(source, Path):
        return afbf.read_mask(source, shape=image.shape)
    mask = np.asarray(source) != 0
    if mask.shape != image.shape:
        raise afbf.InputError(f"The mask's shape is {mask.shape}, and the image's {image.shape}.")
    return mask


def first_box(image: StudyImage) -> Box:
    """Where to start: in the densest tissue of a mammogram, else in the middle."""
    if image.mask is not None:
        try:
            return afbf.densest_box(require_pixels(image), image.mask, size=REGION_SIZE)
        except afbf.InputError:
            pass  # too little tissue for any square; the estimate will say so
    return centred_box(image.shape[1] / 2, image.shape[0] / 2, REGION_SIZE, image.shape)


def with_region(study: Study, image: StudyImage, outline: Outline) -> StudyImage:
    """The image with one more region, whose name and colour are new to the study."""
    outline.box.slices(image.shape)
    taken = [region for one in (*study.images, image) for region in one.regions]
    names, colours = [one.name for one in taken], [one.colour for one in taken]
    first = 1 + len(image.regions)
    name = next(name for n in count(first) if (name := f"Region {n}") not in names)
    # Ink would be lost on a dark picture.
    colour = min((one for one in theme.CATEGORIES if one != theme.INK), key=colours.count)
    return replace(image, regions=(*image.regions, Region(outline, name, colour)))


def require_pixels(image: StudyImage) -> FloatArray:
    if image.pixels is None:
        raise afbf.InputError(f"The pixels of “{image.alias}” are missing. Point to its file.")
    return image.pixels


def file_name(image: StudyImage) -> str:
    # A Windows path splits at both kinds of slash, wherever the study was saved.
    return PureWindowsPath(image.path or "").name


def find_again(
    image: StudyImage, folder: Path | None, resolve: Callable[[str | Path], Path] = Path
) -> tuple[StudyImage, str]:
    """The image with its pixels; or as it was, and the reason.

    It is sought where it was, in ``folder`` (the study's), and among the samples. ``resolve``
    raises `InputError` for a place that is out of reach.
    """
    if image.pixels is not None:
        return image, ""
    name = file_name(image)
    if not image.path or not name:
        return image, "Its pixels were not kept."
    reason = f"Its file, {name}, is no longer where it was."
    if image.path == name:
        reason = f"It was uploaded, and uploads are not kept. Choose {name} again."
    # Merely looking at a network share would contact a machine that the file has chosen.
    recorded = [] if image.path.replace("\\", "/").startswith("//") else [Path(image.path)]
    for place in *recorded, *(one / name for one in (folder, samples.FOLDER) if one):
        try:
            path = resolve(place)
            pixels = known_pixels(afbf.read_image(path, frame=image.frame))
        except afbf.InputError:
            continue
        if pixels.shape == image.shape and checksum(pixels) == image.checksum:
            return replace(image, pixels=pixels, path=str(path)), ""
        reason = f"Its file, {name}, has changed since the study was saved."
    return image, reason
