"""Where a region goes when nobody has drawn one."""

from __future__ import annotations

import contextlib
import zlib

import numpy as np

from afbfcore.errors import Caution, InputError, Note
from afbfcore.estimation.inputs import bounding_box
from afbfcore.mammography import Anatomy, densest_boxes, nipple_boxes
from afbfcore.mammography.packing import window_sums
from afbfcore.outline import centred_box
from afbfcore.region import Box
from afbfcore.study.images import MaskedImage

SIZE = 512
"""The side of a square that is placed for the user: the papers' size for mammograms."""

# A tile on the skin line is mostly the thinning of the breast, not its texture.
_LEAST_TILE_SHARE = 0.9

Placed = tuple[Box, tuple[Caution, ...]]
"""A box, and how it departs from what was asked for."""


def whole(image: MaskedImage) -> Box:
    rows, columns = image.require_pixels().shape
    return Box(0, 0, columns, rows)


def around_mask(image: MaskedImage) -> Box:
    """The smallest box that holds every usable pixel."""
    if not (usable := image.usable()).any():
        raise InputError("The region is empty: every pixel is masked.")
    rows, columns = bounding_box(usable)
    top, bottom, left, right = map(int, (rows.start, rows.stop, columns.start, columns.stop))
    return Box(left, top, right - left, bottom - top)


def densest(image: MaskedImage, size: int = SIZE, *, in_tissue: bool = True) -> Placed:
    """The densest square within the mask. With none, it keeps ``in_tissue`` all the same."""
    return squares(image if in_tissue else image.with_mask(image.usable()), "densest", size)[0]


def squares(image: MaskedImage, where: str, size: int = SIZE, count: int = 1) -> list[Placed]:
    """Up to ``count`` squares of one size that do not overlap: "densest", or at the "nipple"."""
    mask = image.applied_mask
    if where == "nipple":
        anatomy = Anatomy(pixels := image.require_mammogram("nipple"))
        boxes = nipple_boxes(anatomy, pixels, mask, size=size, count=count)
        notes = anatomy.about_nipple()
    elif where == "densest":
        boxes, notes = densest_boxes(image.require_pixels(), mask, size=size, count=count), ()
    else:
        raise InputError(f'Squares are placed at "densest" or "nipple", not at {where!r}.')
    room = "behind the nipple" if where == "nipple" else "in the tissue"
    return [(box, notes + _shortfall(boxes, size, count, room)) for box in boxes]


def _shortfall(boxes: list[Box], size: int, count: int, room: str) -> tuple[Caution, ...]:
    side, notes = boxes[0].width, []
    if side < size:
        one = f"No square of {size} pixels fits {room}, so this one has {side}."
        several = f"{count} squares of {size} pixels do not fit {room}, so these have {side}."
        notes.append(Note(one if count == 1 else several, "smaller"))
    if len(boxes) < count:
        notes.append(Note(f"There is room {room} for {len(boxes)} of {count} squares.", "fewer"))
    return tuple(notes)


def about_lesion(image: MaskedImage, centre: tuple[int, int], size: int) -> Placed:
    rows, columns = image.require_pixels().shape
    x, y = (middle - size // 2 for middle in centre)
    box = Box(max(min(x, columns - size), 0), max(min(y, rows - size), 0), size, size)
    text = "The square about this lesion ran off the image, and was moved inside it."
    return box, (Caution(text, "moved"),) if box[:2] != (x, y) else ()


def tiles(image: MaskedImage, size: int) -> list[Box]:
    """A grid of squares, centred on the usable pixels, without those that leave them."""
    usable, bounds = image.usable(), around_mask(image)
    lefts, tops = (
        range(start + length % size // 2, start + length - size + 1, size)
        for start, length in ((bounds.x, bounds.width), (bounds.y, bounds.height))
    )
    grid = (Box(x, y, size, size) for y in tops for x in lefts)
    kept = [box for box in grid if usable[box.slices(usable.shape)].mean() >= _LEAST_TILE_SHARE]
    if not kept:
        raise InputError(f"No tile of {size} × {size} pixels fits in it. Choose a smaller size.")
    return kept


def at_random(image: MaskedImage, size: int, count: int = 1, seed: int = 0) -> list[Placed]:
    """Up to ``count`` squares that do not overlap, drawn evenly among those that may be tiles.

    The pixels seed the draw too: each image has places of its own, and the same ones in every run.
    """
    usable = image.usable()
    checksum = zlib.crc32(np.ascontiguousarray(image.require_pixels()).data)
    rng = np.random.default_rng([seed, checksum])
    is_free = window_sums(usable, size) >= _LEAST_TILE_SHARE * size**2
    boxes: list[Box] = []
    while len(boxes) < count and is_free.any():
        y, x = divmod(int(rng.choice(np.flatnonzero(is_free))), is_free.shape[1])
        is_free[max(y - size + 1, 0) : y + size, max(x - size + 1, 0) : x + size] = False
        boxes.append(Box(x, y, size, size))
    if not boxes:
        raise InputError(f"No square of {size} × {size} pixels fits in it. Choose a smaller size.")
    return [(box, _shortfall(boxes, size, count, "left")) for box in boxes]


def first_look(image: MaskedImage) -> Box:
    """Where a person starts: in the densest tissue under a mask, or else in the middle."""
    if image.mask is not None:
        # With too little tissue for any square, the estimate will say so.
        with contextlib.suppress(InputError):
            return densest(image)[0]
    _, _, width, height = whole(image)
    return centred_box(width / 2, height / 2, SIZE, (height, width))
