"""Which of a TIFF's pages hold the measurement, and which only a picture of it."""

from __future__ import annotations

import copy
import math
import re
from typing import Any

from afbfcore.errors import Caution, InputError
from afbfcore.io import limits, unread
from afbfcore.io.readers.tiff_instruments import maker, ome_images

_DNG_VERSION, _SENSOR_DATA = 50706, (32803, 34892)  # a colour filter array, and linear raw
_JPK_TAGS = (0x8000, 0x8001, 0x8040, 0x8042, 0x8043, 0x8050)
# tifffile's description of a stack under one header. Its versions order the keys differently.
_TRUNCATED = r'{(?=.*"truncated": true).*"shape": \[([\d, ]+)\]'
_STK_PLANES, _NDPI_MAGNIFICATION = 33629, 65421
_FIRST_PRIVATE_TAG = 32768
# Long, and no measurement: IPTC, Photoshop, ICC, ImageJ, and the notes of microscopes.
_LONG_TAGS = {33723, 34377, 37724, 34675, 50839, 34118, 34119, 34680, 34682, 34683, 50431, 65027}
_PROBE_SOFTWARE = re.compile(
    r"asylum|nanoscope|\\\*file list|nanosurf|nt-mdt|wsxm|gwyddion|jpk|park systems|\bxei\b"
)


def measured_pages(file: Any) -> list[Any]:
    """The pages, without thumbnails, transparency masks, and a slide's label and overview."""
    if not file.pages:
        raise EOFError
    first = file.pages.first
    pages, below = _parsed(file.pages), _parsed(first.pages or ())
    _refuse_vendors(first, pages + below)
    kept = [page for page in pages if not (page.is_reduced or page.is_mask or _is_label(page))]
    # Cameras and some scanners put a thumbnail first, and the picture in a directory below it.
    hidden = [page for page in below if not (page.is_reduced or page.is_mask)]
    kept += [page for page in hidden if not kept or is_preview_of(first, page)]
    return _unlisted_pages(file) or kept or [first]


def pages_as_before(file: Any) -> list[Any]:
    """With a slide's label and overview, and whatever a vendor's file shows as a picture."""
    first = file.pages.first
    own, below = (
        [page for page in _parsed(pages) if not (page.is_reduced or page.is_mask)]
        for pages in (file.pages, first.pages or ())
    )
    return own or below or [first]


def is_preview_of(picture: Any, other: Any) -> bool:
    """Whether a picture of 8 bits comes with one that is deeper, or several times as large."""
    area, other_area = (page.imagelength * page.imagewidth for page in (picture, other))
    is_deeper = _bytes(other) > 1 and other_area >= area
    return _bytes(picture) == 1 and (is_deeper or other_area >= 4 * area)


def preview_warning(file: Any, page: Any) -> tuple[Caution, ...]:
    """For a page that shows a measurement which lies elsewhere."""
    if _bytes(page) > 1:
        return ()
    hidden = max(
        (
            t.valuebytecount
            for t in page.tags
            if t.code >= _FIRST_PRIVATE_TAG and t.code not in _LONG_TAGS
        ),
        default=0,
    )
    if page.is_reduced:
        why = "The file marks this picture as a reduced copy"
    elif hidden >= max(page.imagelength * page.imagewidth, 8192):
        why = "The file holds more data in a private tag than in its picture"
    elif _PROBE_SOFTWARE.search(f"{maker(file)} {page.description[:2000]}".lower()):
        why = "The picture is in 8 bits, from a scanning probe's software"
    else:
        return ()
    text = (
        f"{why}, so it may be only a preview of the measurement. "
        "Export the values themselves, as a text matrix or a TIFF of 16 bits or more."
    )
    return (Caution(text, "preview"),)


def count_channels(file: Any) -> int:
    """How many channels a microscope's file says that it has."""
    counts = [len(image.findall("{*}Channel")) for image in ome_images(file)]
    counts.append((file.imagej_metadata or {}).get("channels", 1))
    counts.append((file.lsm_metadata or {}).get("DimensionChannels", 1))
    return max(count for count in counts if isinstance(count, int))


def _parsed(pages: Any) -> list[Any]:
    limits.check_count(len(pages), limits.MAX_FRAMES, "pages")
    return [page.aspage() for page in pages]


def _bytes(page: Any) -> int:
    return 1 if page.dtype is None else int(page.dtype.itemsize)


def _refuse_vendors(first: Any, pages: list[Any]) -> None:
    if _DNG_VERSION in first.tags or any(page.photometric in _SENSOR_DATA for page in pages):
        raise InputError(unread.CAMERA_RAW.reason)
    if len({code for code in _JPK_TAGS for page in pages[:2] if code in page.tags}) > 1:
        raise InputError(unread.JPK.reason)
    if any(re.search("<TiffTagDescData|System Name = +OLS", p.description) for p in pages[:9]):
        raise InputError(unread.LEXT.reason)


def _is_label(page: Any) -> bool:
    if page.parent.is_ndpi:
        return bool(page.tags.valueof(_NDPI_MAGNIFICATION, 1) < 0)
    named = r"^Aperio .*\n(label|macro) |^(Label|Macro)([ _]Image)?$|<ImageType>(Label|Overview)<"
    return bool(page.index and re.search(named, page.description))


def _unlisted_pages(file: Any) -> list[Any]:
    """The images of a stack that has one directory, after which their pixels simply follow on.

    ImageJ saves large stacks so, and MetaMorph all of them.
    """
    first = file.pages.first
    if len(file.pages) > 1 or not first.is_contiguous:
        return []
    told = file.imagej_metadata or {}
    count = told.get("images", 1)
    if told.get("channels") == first.samplesperpixel:
        count //= first.samplesperpixel
    if _STK_PLANES in first.tags:
        count = first.tags[_STK_PLANES].count
    elif shape := re.match(_TRUNCATED, first.description):
        count = math.prod(map(int, shape[1].split(","))) // first.size
    # A program that saves one image of a stack may keep the stack's description.
    if count < 2 or first.dataoffsets[0] + 2 * first.nbytes > file.filehandle.size:
        return []
    limits.check_count(count, limits.MAX_FRAMES, "pages")
    pages = [copy.copy(first) for _ in range(count)]
    for index, page in enumerate(pages):
        page.dataoffsets = tuple(start + index * first.nbytes for start in first.dataoffsets)
    return pages
