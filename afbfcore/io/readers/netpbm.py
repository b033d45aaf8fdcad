"""PBM, PGM and PPM, read by hand: Pillow would rescale their grey levels to 8 or 16 bits."""

from __future__ import annotations

import math
import re
from typing import BinaryIO

import numpy as np

from afbfcore.io import limits
from afbfcore.io.scan import Scan, choose_frame, grey_and_mask

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d{1,20})"
_HEADER = re.compile(rb"P([14])" + 2 * _NUMBER + rb"\s|P([2356])" + 3 * _NUMBER + rb"\s")


def matches(head: bytes) -> bool:
    return bool(re.match(rb"P[1-6]\s+[#\d]", head))


def read(stream: BinaryIO, frame: int | None) -> Scan:
    choose_frame(frame, 1, "frame")
    header = _HEADER.match(stream.read(limits.MEGABYTE))
    if header is None:
        raise EOFError
    kind, columns, rows, *top = (int(group) for group in header.groups() if group)
    shape = (rows, columns, 3 if kind in (3, 6) else 1)
    limits.check_pixels(*shape)
    stream.seek(header.end())
    content = stream.read()
    count = math.prod(shape)
    samples: np.ndarray
    if kind == 4:
        packed = np.frombuffer(content, np.uint8, rows * -(-columns // 8)).reshape(rows, -1)
        samples = np.unpackbits(packed, axis=1, count=columns)
    elif kind in (5, 6):
        sample = np.dtype(">u2" if top[0] > 255 else "u1")
        # Some Windows programs end the header with two characters.
        has_crlf = header[0][-1:] + content[:1] == b"\r\n"
        skipped = int(has_crlf and len(content) > count * sample.itemsize)
        samples = np.frombuffer(content, sample, count, skipped)
        # A dump of a PC's memory has its bytes the wrong way round, which shows in the range.
        if samples.max() > top[0] >= samples.byteswap().max():
            samples = samples.byteswap()
    else:
        content = re.sub(rb"#[^\r\n]*", b"", content)
        words = re.findall(rb"[01]", content) if kind == 1 else content.split()
        samples = np.array(words[:count], dtype=np.int32)
    if kind in (1, 4):
        samples = samples == 0  # in a bitmap, 1 is ink
    return Scan(*grey_and_mask(samples.reshape(shape)))
