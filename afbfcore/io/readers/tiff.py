"""TIFF of any depth, layout and compression."""

from __future__ import annotations

import io
import logging
import math
import re
from typing import Any, BinaryIO

import numpy as np
import tifffile

from afbfcore._types import Spacing
from afbfcore.errors import Caution, InputError
from afbfcore.io import limits
from afbfcore.io.readers import jpeg2000, park, tiff_instruments, tiff_pages
from afbfcore.io.readers.data_bar import without_data_bar
from afbfcore.io.readers.false_colour import through_palette
from afbfcore.io.readers.pictures import is_lossy_webp, picture_scan, rgb_from_cmyk, upright
from afbfcore.io.readers.pixel_size import OUR_SOFTWARE
from afbfcore.io.scan import LOSSY, Scan, choose_frame, grey_and_mask
from afbfcore.io.sources import stream_size

_LOSSY_COMPRESSIONS = ("JPEG", "OJPEG", "ALT_JPEG", "JPEG_LOSSY", "JPEG_2000_LOSSY")
_MAYBE_LOSSY = Caution(
    "The image is compressed in a way that may be lossy, which alters the finest texture.", "lossy"
)
# What each compression makes of a blank picture, rounded up.
_BEST_RATIOS = {"NONE": 1, "PACKBITS": 64, "LZW": 2600, "DEFLATE": 1040, "ADOBE_DEFLATE": 1040}

# Unless the user has set up logging, tifffile's remarks on a damaged file would bury our message.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def read(stream: BinaryIO, frame: int | None) -> Scan:
    size = stream_size(stream)
    with tifffile.TiffFile(stream, name="image.tif") as file:
        planes = _planes(file)
        if park.matches(file.pages.first):
            return park.read(file.pages.first, frame)
        frame, warnings = _choose_plane(file, planes, frame)
        page, plane = planes[frame]
        _check_size(page, size)
        told = tiff_instruments.calibration(file, page)
        samples, notes = _shown_samples(page, plane, is_scientific=bool(told or file.is_imagej))
        warnings += notes + _lossy_warning(page, stream) + tiff_pages.preview_warning(file, page)
        told = told or tiff_instruments.resolution(file, page)
        orientation = page.tags.valueof("Orientation")
    scan = picture_scan(
        samples,
        orientation,
        told.spacing,
        told.source,
        warnings=warnings,
        may_have_caption=told.bar_rows == 0,
        frame=frame,
        frames=len(planes),
    )
    return without_data_bar(scan, told.bar_rows)


def read_as_before(stream: BinaryIO, frame: int) -> Scan:
    """With its data bar; a palette, and channels that pass for RGB, as their brightness."""
    size = stream_size(stream)
    with tifffile.TiffFile(stream, name="image.tif") as file:
        page, plane, width = [
            (page, plane, width)
            for page in tiff_pages.pages_as_before(file)
            for width in [page.samplesperpixel if _has_channels(page) else 1]
            for plane in range(0, _count_planes(page), width)
        ][frame]
        _check_size(page, size)
        if _has_channels(page):
            alpha = [width - len(page.extrasamples)] if _has_alpha(page) else []
            channels = [*range(min(width, 3)), *alpha]
            samples = np.dstack([_stored_samples(page, plane + n) for n in channels])
        elif page.photometric == tifffile.PHOTOMETRIC.PALETTE:
            stored = _stored_samples(page, plane)
            samples = _with_alpha(page, _palette(page.colormap)[stored[..., 0].astype(int)], stored)
        else:
            samples = _shown_samples(page, plane, is_scientific=False)[0]
        return Scan(*grey_and_mask(upright(samples, page.tags.valueof("Orientation"))))


def stored_values(stream: BinaryIO, frame: int) -> np.ndarray | None:
    with tifffile.TiffFile(stream, name="image.tif") as file:
        page, plane = _planes(file)[frame]
        if page.photometric not in (0, 3) or park.matches(page):
            return None
        return upright(_stored_samples(page, plane)[..., 0], page.tags.valueof("Orientation"))


def encode(samples: np.ndarray, spacing: Spacing | None) -> bytes:
    buffer = io.BytesIO()
    resolution: dict[str, Any] = {}
    if spacing:
        resolution = {"resolution": (10 / spacing[1], 10 / spacing[0]), "resolutionunit": 3}
        resolution["software"] = OUR_SOFTWARE  # which tells a reader that 96 dpi, say, is meant
    tifffile.imwrite(buffer, samples, photometric="minisblack", metadata=None, **resolution)
    return buffer.getvalue()


def with_text(content: bytes, text: bytes) -> bytes:
    """A file from `encode`, with this text as its description."""
    buffer = io.BytesIO()
    with tifffile.TiffFile(io.BytesIO(content)) as file:
        page = file.pages.first
        names = ("photometric", "resolution", "resolutionunit", "software")
        kept: dict[str, Any] = {name: getattr(page, name) for name in names}
        tifffile.imwrite(buffer, page.asarray(), description=text, metadata=None, **kept)
    return buffer.getvalue()


def read_text(stream: BinaryIO) -> bytes:
    stream.seek(0)
    with tifffile.TiffFile(stream, name="image.tif") as file:
        return file.pages.first.description.encode()


def _planes(file: Any) -> list[tuple[Any, int]]:
    """A page may hold several grey planes: the channels of a microscope, or a small stack."""
    pages = tiff_pages.measured_pages(file)
    return [(page, plane) for page in pages for plane in range(_count_planes(page))]


def _choose_plane(
    file: Any, planes: list[tuple[Any, int]], frame: int | None
) -> tuple[int, tuple[Caution, ...]]:
    """By default the first, unless that is a preview of another."""
    measured = (
        n for n, (page, _) in enumerate(planes) if tiff_pages.is_preview_of(planes[0][0], page)
    )
    frame, warnings = choose_frame(frame, len(planes), "page", default=next(measured, 0))
    if warnings and frame:
        return frame, (Caution(f"{warnings[0]} Page 0 looks like its preview.", "frames"),)
    if warnings and (channels := tiff_pages.count_channels(file)) > 1:
        text = f"{warnings[0]} Each page is one of its {channels} channels."
        return frame, (Caution(text, "frames"),)
    return frame, warnings


def _lossy_warning(page: Any, stream: BinaryIO) -> tuple[Caution, ...]:
    name = getattr(page.compression, "name", "")
    if name in _LOSSY_COMPRESSIONS:
        return (LOSSY,)
    if name.startswith(("JPEGXL", "JPEGXR")):
        return (_MAYBE_LOSSY,)
    if not name.startswith(("WEBP", "JPEG2000", "APERIO_JP2000")):
        return ()
    size, start = max(zip(page.databytecounts, page.dataoffsets, strict=True))
    stream.seek(start)
    strip = stream.read(size)
    is_lossy = (
        is_lossy_webp(io.BytesIO(strip)) if "WEBP" in name else jpeg2000.is_irreversible(strip)
    )
    return (LOSSY,) if is_lossy else ()


def _has_alpha(page: Any) -> bool:
    return bool(page.extrasamples) and page.extrasamples[0] in (1, 2)


def _count_planes(page: Any) -> int:
    limits.check_count(page.imagedepth * page.samplesperpixel, limits.MAX_FRAMES, "planes")
    return page.imagedepth * (page.samplesperpixel if _is_grey(page) else 1)


def _is_grey(page: Any) -> bool:
    """Whether each sample is a plane of its own."""
    return (page.photometric in (0, 1) and not _has_alpha(page)) or _has_channels(page)


def _has_channels(page: Any) -> bool:
    """Microscopes' software calls any three channels red, green and blue."""
    file, count = page.parent, page.samplesperpixel
    if page.photometric != tifffile.PHOTOMETRIC.RGB or page.compression in (6, 7):
        return False
    if file.is_lsm or count < 3 or count > 4:
        return True
    axes = re.search(r'^{(?=.*"shape":).*"axes": "(\w*)"', file.pages.first.description)
    is_planar = page.planarconfig == tifffile.PLANARCONFIG.SEPARATE
    is_named = bool(axes and "S" not in axes[1])
    return is_planar and (is_named or (file.imagej_metadata or {}).get("channels") == count)


def _check_size(page: Any, file_size: int) -> None:
    limits.check_pixels(page.imagelength, page.imagewidth)
    if page.dtype is None:
        raise InputError(f"Its samples of {page.bitspersample} bits are of an unknown kind.")
    samples = 1 if _is_grey(page) else page.samplesperpixel
    limits.check_array((page.imagelength, page.imagewidth, samples), page.dtype.itemsize)
    limits.check_array(page.chunks, page.dtype.itemsize)
    # tifffile would fill the strips that are missing with zeros.
    ends = [start + n for start, n in zip(page.dataoffsets, page.databytecounts, strict=True)]
    if len(ends) < math.prod(page.chunked) or max(ends) > file_size or not any(page.databytecounts):
        raise EOFError
    best = _BEST_RATIOS.get(getattr(page.compression, "name", ""))
    room = best and all(page.databytecounts) and 8 * best * sum(page.databytecounts)
    if room and page.imagelength * page.imagewidth > room:
        raise EOFError


def _shown_samples(
    page: Any, plane: int, *, is_scientific: bool
) -> tuple[np.ndarray, tuple[Caution, ...]]:
    """Grey or RGB, with alpha last if there is one; and what is to be said of a palette."""
    name = getattr(page.compression, "name", page.compression)
    unread = InputError(f"Its compression, {name}, is not read. Save it with LZW or with none.")
    if name == "JETRAW":  # imagecodecs comes without this codec, which is sold
        raise unread
    try:
        tifffile.TIFF.DECOMPRESSORS[page.compression]
    except KeyError as error:  # its cause tells whether a codec failed to load
        raise unread from error
    samples = _stored_samples(page, plane)
    is_float = samples.dtype.kind == "f"
    top = 1.0 if is_float else 2 ** int(np.max(page.bitspersample)) - 1
    kind = getattr(page.photometric, "name", str(page.photometric))
    notes: tuple[Caution, ...] = ()
    if _has_channels(page):
        return samples, notes
    if kind == "MINISBLACK":
        shown = samples[..., :1]
    elif kind == "MINISWHITE":
        white = -1 if samples.dtype.kind == "i" else top
        shown = white - samples[..., :1].astype(np.float64)
    elif kind == "PALETTE":
        shown, notes = through_palette(
            samples[..., 0], _palette(page.colormap), is_scientific=is_scientific
        )
    elif kind == "RGB" or (kind == "YCBCR" and page.compression in (6, 7)):
        shown = samples[..., :3]  # the JPEG decoder gives RGB
    elif kind == "YCBCR":
        shown = samples[..., :1]
    elif kind == "SEPARATED" and samples.shape[-1] >= 4:
        shown = rgb_from_cmyk(samples, top)
    else:
        raise InputError(f"Its colour model, {kind}, is not read. Save it as grey or RGB.")
    if kind == "MINISBLACK" and "GDAL_NODATA" in page.tags:  # as height maps mark their gaps
        gap = float(page.tags["GDAL_NODATA"].value.replace(",", "."))
        with np.errstate(over="ignore"):
            shown = np.where(shown == gap, np.nan, shown)
    return _with_alpha(page, shown, samples), notes


def _with_alpha(page: Any, shown: np.ndarray, stored: np.ndarray) -> np.ndarray:
    return np.dstack([shown, stored[..., -len(page.extrasamples)]]) if _has_alpha(page) else shown


def _stored_samples(page: Any, plane: int) -> np.ndarray:
    """By row, column and sample. Of several planes, only the strips or tiles of one are decoded."""
    _, _, rows, columns, interleaved = page.shaped  # the first two are separate samples and depth
    if _count_planes(page) == 1:
        stored = page.asarray(squeeze=False, maxworkers=1)
        return np.moveaxis(stored[:, 0], 0, -1).reshape(rows, columns, -1)
    depth, channel = divmod(plane, _count_planes(page) // page.imagedepth)
    count, file = 1 if _is_grey(page) else page.samplesperpixel, page.parent.filehandle
    samples = np.full((rows, columns, count), page.nodata, page.dtype)
    for index in range(math.prod(page.chunked)):
        _, (separate, front, top, left, _), shape = page.decode(None, index)
        is_wanted = interleaved > 1 or 0 <= separate - channel < count
        if is_wanted and front <= depth < front + shape[0] and page.databytecounts[index]:
            file.seek(page.dataoffsets[index])
            content = file.read(page.databytecounts[index])
            part = page.decode(content, index, jpegtables=page.jpegtables)[0]
            part = part[depth - front, : rows - top, : columns - left]
            place = samples[top : top + len(part), left : left + part.shape[1]]
            if interleaved > 1:
                place[:] = part[..., channel : channel + count]
            else:
                place[..., separate - channel] = part[..., 0]
    return samples


def _palette(colormap: np.ndarray) -> np.ndarray:
    """TIFF keeps colours in 16 bits, even those that were made in 8."""
    for factor in (257, 256):
        if not (colormap % factor).any():
            return colormap.T // factor
    return colormap.T
