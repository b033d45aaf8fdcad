"""Masks from files."""

from __future__ import annotations

import numpy as np

from afbfcore._types import BoolArray, Shape
from afbfcore.errors import InputError
from afbfcore.io.images import read_image
from afbfcore.io.readers.pictures import palette_indices
from afbfcore.io.scan import LOSSY, Scan
from afbfcore.io.sources import Source, decoding, open_source

# A mask with soft edges has nearly all its pixels this close to its two ends.
_END_WIDTH = 0.1
_LEAST_SHARE_AT_ENDS = 0.85
# More values than this are shades of grey, not labels.
_MOST_LABELS = 64


def read_mask(
    source: Source, *, shape: Shape | None = None, label: int | None = None, name: str | None = None
) -> BoolArray:
    """Read a mask of 0 and 1, of 0 and 255, or of labels. True means "use this pixel".

    Parameters
    ----------
    source
        A path, or the bytes of a file, in any format that `read_image` reads.
    shape
        The rows and columns of the image, which the mask must match.
    label
        The one label to keep. By default, everything but 0.
    name
        What to call the file in messages.

    Examples
    --------
    >>> read_mask(b"0 1 2\\n2 2 0", label=2).tolist()
    [[False, False, True], [True, True, False]]
    """
    scan = read_image(source, name=name)
    with open_source(source, name) as stream, decoding(scan.format):
        if shape is not None and scan.pixels.shape != tuple(shape):
            rows, columns = scan.pixels.shape
            raise InputError(
                f"The mask is {columns} × {rows} pixels, but the image is {shape[1]} × {shape[0]}."
            )
        if label is None:
            mask = _everything_marked(scan)
        else:
            indices = palette_indices(stream) if scan.format == "PNG" else None
            mask = scan.mask & ((scan.pixels if indices is None else indices) == label)
        if not mask.any():
            raise InputError(
                "The mask keeps no pixel: it is 0 everywhere."
                if label is None
                else f"No pixel of the mask has the label {label}."
            )
    return mask


def _everything_marked(scan: Scan) -> BoolArray:
    values, counts = np.unique(scan.pixels[scan.mask], return_counts=True)
    if len(values) == 1 and not scan.mask.all():
        return scan.mask  # painted in one colour on a transparent layer
    low, high = values[0], values[-1]
    if len(values) == 2 and 0 not in values and high >= 255:
        return scan.mask & (scan.pixels == high)  # white on a black that is not quite 0
    are_whole = np.array_equal(values, np.rint(values))
    are_numbered = are_whole and high - low < 2 * len(values) and high < 255
    if LOSSY not in scan.warnings and (len(values) <= _MOST_LABELS or are_numbered):
        soft_edged = len(values) > 8 and not are_numbered
        if not (soft_edged and _is_two_toned(values, counts)):
            return scan.mask & (scan.pixels != 0)
    if len(values) == 1:
        return scan.mask & (scan.pixels != 0)
    if not _is_two_toned(values, counts):
        raise InputError(
            f"It has {len(values):,} grey levels, so it looks like a picture, not a mask. "
            "A mask holds 0 and 1, 0 and 255, or labels."
        )
    return scan.mask & (scan.pixels > (low + high) / 2)


def _is_two_toned(values: np.ndarray, counts: np.ndarray) -> bool:
    position = (values - values[0]) / (values[-1] - values[0])
    at_ends = np.minimum(position, 1 - position) < _END_WIDTH
    return bool(counts[at_ends].sum() >= _LEAST_SHARE_AT_ENDS * counts.sum())
