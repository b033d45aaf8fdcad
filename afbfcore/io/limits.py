"""How large an input may be. Readers check a header against these before they take memory."""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from typing import BinaryIO

from afbfcore.errors import InputError

MEGABYTE = 1_000_000

# Each is well above what people bring, and within reach of a computer with 16 GB.
MAX_PIXELS = 200_000_000
MAX_SAMPLES_PER_PIXEL = 5  # CMYK and transparency
MAX_FRAMES = 100_000  # slices, pages, arrays or selections in one file
MAX_FILE_BYTES = 4000 * MEGABYTE  # a tomosynthesis volume, of which one slice is decoded
MAX_UNPACKED_BYTES = 2000 * MEGABYTE  # what an archive or a deflated file may swell to
MAX_UPLOAD_BYTES = 400 * MEGABYTE
MAX_TEXT_BYTES = 500 * MEGABYTE  # a matrix or a table written as text
MAX_DOCUMENT_BYTES = 64 * MEGABYTE  # JSON takes many times its size once parsed
MAX_VERTICES = 1_000_000
MAX_FACES = 2 * MAX_VERTICES + 100_000
MAX_TABLE_ROWS = 1_000_000
MAX_TABLE_CELLS = 50_000_000


def check_count(count: int, limit: int, what: str) -> None:
    """Refuse more than ``limit`` of something, such as "vertices"."""
    if count > limit:
        raise InputError(f"It has {count:,} {what}, and the limit is {limit:,}.")


def check_bytes(size: int, limit: int, what: str = "It") -> None:
    """Refuse a size in bytes. ``what`` is the subject of the sentence."""
    if size > limit:
        raise InputError(
            f"{what} is too large: {math.ceil(size / MEGABYTE):,} MB, "
            f"and the limit is {limit // MEGABYTE:,} MB."
        )


def check_pixels(rows: int, columns: int, samples: int = 1) -> None:
    """Refuse an image with no pixels or too many."""
    if min(rows, columns, samples) < 1:
        raise InputError(f"It holds no pixels: its size is {columns} × {rows}.")
    if int(rows) * int(columns) > MAX_PIXELS:
        raise InputError(
            f"It is too large: {columns:,} × {rows:,} pixels, and the limit is "
            f"{MAX_PIXELS // 10**6} megapixels. Crop it or scale it down first."
        )
    check_count(samples, MAX_SAMPLES_PER_PIXEL, "values in each pixel")


def check_mesh(vertices: int, faces: int) -> None:
    check_count(vertices, MAX_VERTICES, "vertices")
    check_count(faces, MAX_FACES, "triangles")


def inflates_past(stream: BinaryIO, limit: int) -> bool:
    """Whether zlib or gzip data swell past ``limit``. Nothing is kept."""
    inflater, size = zlib.decompressobj(zlib.MAX_WBITS | 32), 0
    while size <= limit and not inflater.eof and (piece := stream.read(1 << 14)):
        size += len(inflater.decompress(piece))  # 16 MB at most
    return size > limit


def check_unpacked(size: int) -> None:
    """Refuse data that have swollen to ``size`` bytes so far."""
    if size > MAX_UNPACKED_BYTES:
        most = MAX_UNPACKED_BYTES // MEGABYTE
        raise InputError(f"It is too large once unpacked: the limit is {most:,} MB.")


def check_array(shape: Sequence[int], item_bytes: int) -> None:
    """Refuse an array that would have to be unpacked whole and is too large for that."""
    check_bytes(math.prod(map(int, shape)) * item_bytes, MAX_UNPACKED_BYTES, "Once unpacked, it")
