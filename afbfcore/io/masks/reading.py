"""The one reader of masks."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import BinaryIO

from afbfcore._types import BoolArray, Shape
from afbfcore.errors import Caution, InputError, warn_of
from afbfcore.io.grid import Grid
from afbfcore.io.images import HEAD_BYTES, image_format, recognise
from afbfcore.io.masks import dicom, pictures, selections, volumes
from afbfcore.io.masks.placing import laid
from afbfcore.io.masks.stack import Request, Stack
from afbfcore.io.readers import imagej_rois
from afbfcore.io.scan import Scan
from afbfcore.io.sources import Source, decoding, open_source, source_name

_SELECTION = "ImageJ selection"
_OPENERS = {
    "DICOM": dicom.open_stack,
    "NIfTI": volumes.open_nifti,
    "NRRD": volumes.open_nrrd,
    _SELECTION: selections.open_stack,
}


def read_mask(
    source: Source,
    *,
    shape: Shape | None = None,
    label: int | None = None,
    name: str | None = None,
    frame: int | None = None,
    image: Scan | None = None,
) -> BoolArray:
    """Read a mask: a picture or a volume of labels, a DICOM segmentation, or ImageJ's selections.

    Parameters
    ----------
    source, name
        As for `read_image`.
    label
        The one label, segment or selection to keep. By default, everything but 0.
    image
        The scan that it is for. The mask is laid on that slice, by position if both have one.
    shape, frame
        In place of ``image``: its rows and columns, and its slice, from 0.

    Returns
    -------
    ndarray of bool
        True for the pixels to use. If the mask was stretched, or its place is in doubt, a
        `UserWarning` says so.

    Examples
    --------
    >>> read_mask(b"0 1 2\\n2 2 0", label=2).tolist()
    [[False, False, True], [True, True, False]]
    """
    size = None if shape is None else tuple(map(int, shape))
    if size is not None and len(size) != 2:
        raise InputError(f"The shape of an image is its rows and columns, not {size}.")
    if image is None:
        request = Request((size[0], size[1]) if size else None, frame, label=label)
    elif not isinstance(image, Scan):
        raise InputError("image= takes what read_image gives. For an array, give shape=.")
    elif frame not in (None, image.frame) or size not in (None, image.pixels.shape):
        raise InputError("The image has another shape or slice than the one given. Give it alone.")
    else:
        request = _request(image, label)
    mask, cautions = _read(source, name, request)
    warn_of(cautions, stacklevel=2)
    return mask


def mask_for(
    scan: Scan, source: Source, *, label: int | None = None
) -> tuple[BoolArray, tuple[Caution, ...]]:
    """The mask that a file holds for this scan. The codes of its cautions begin with "mask-"."""
    return _read(source, None, _request(scan, label))


def _request(scan: Scan, label: int | None) -> Request:
    rows, columns = scan.pixels.shape
    return Request((rows, columns), scan.frame, scan.frames, scan._grid or Grid(), label)


def _read(
    source: Source, name: str | None, request: Request
) -> tuple[BoolArray, tuple[Caution, ...]]:
    with open_source(source, name, kinds=["image"]) as stream:
        head = stream.read(HEAD_BYTES)
        stream.seek(0)
        kind = image_format(head) or (_SELECTION if imagej_rois.matches(head) else "text")
        # pydicom warns about values that break the standard, and quotes them, names included.
        with decoding(kind), warnings.catch_warnings(action="ignore"):
            if kind in _OPENERS:
                stack = _OPENERS[kind](stream, request)
            else:
                stack = _picture(stream, head, source_name(source, name), request)
            if request.shape is None and stack.uncropped:
                request = replace(request, shape=(stack.uncropped[1], stack.uncropped[2]))
            return laid(stack, request), tuple(dict.fromkeys(request.said))


def _picture(stream: BinaryIO, head: bytes, name: str, request: Request) -> Stack:
    kind, read = recognise(head, name)

    def read_frame(frame: int) -> Scan:
        stream.seek(0)
        return replace(read(stream, frame), format=kind)

    return pictures.open_stack(stream, read_frame, request)
