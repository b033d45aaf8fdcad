"""The numeric arrays of a MAT-file of version 5 to 7, read by hand.

SciPy's reader crashes the interpreter on some damaged files, and unpacks whatever a file claims.
"""

from __future__ import annotations

import math
import struct
import zlib
from dataclasses import dataclass

import numpy as np

from afbfcore.errors import InputError
from afbfcore.io import limits

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
# A variable's flags, lengths and name fit in this.
_DESCRIPTION_BYTES = 1024


@dataclass(frozen=True)
class Variable:
    """An array that is not unpacked yet. Its values begin at ``start`` in the unpacked element."""

    shape: tuple[int, ...]
    is_complex: bool
    element: memoryview
    is_compressed: bool
    start: int
    order: str

    def load(self) -> np.ndarray:
        if self.is_complex:
            raise InputError("It holds complex numbers, and an image needs real ones.")
        head = _unpacked(self.element, self.is_compressed, self.start + 8)
        kind, size, start = _tag(head, self.start, self.order)
        sample = np.dtype(self.order + _TYPES[kind])  # doubles may be stored as small integers
        limits.check_array(self.shape, sample.itemsize)
        if size != math.prod(self.shape) * sample.itemsize:
            raise EOFError
        # Reading past the values and their padding makes zlib verify its checksum.
        content = _unpacked(self.element, self.is_compressed, start + size + 16)
        values = np.frombuffer(content, sample, math.prod(self.shape), start)
        return values.reshape(self.shape, order="F")


def list_variables(content: bytes) -> dict[str, Variable]:
    order = {b"IM": "<", b"MI": ">"}[content[_HEADER_BYTES - 2 : _HEADER_BYTES]]
    variables, position = {}, _HEADER_BYTES
    while position < len(content):
        kind, size, start = _tag(content, position, order)
        if start + size > len(content) or kind not in (_MATRIX, _COMPRESSED):
            raise EOFError
        is_compressed = kind == _COMPRESSED
        element = memoryview(content)[start if is_compressed else position : start + size]
        position = start + size
        head = _unpacked(element, is_compressed, _DESCRIPTION_BYTES)
        (flags,) = struct.unpack_from(order + "I", head, 16)
        if flags & 0xFF not in _NUMERIC_CLASSES:
            continue
        lengths, after = _part(head, 24, order)
        name, after = _part(head, after, order)
        shape = tuple(np.frombuffer(lengths, order + "u4").tolist())
        if name:  # MATLAB's own bookkeeping has none
            variables[name.decode("latin-1")] = Variable(
                shape, bool(flags & _COMPLEX_FLAG), element, is_compressed, after, order
            )
    return variables


def _unpacked(element: memoryview, is_compressed: bool, most: int) -> bytes | memoryview:
    return zlib.decompressobj().decompress(element, most) if is_compressed else element[:most]


def _tag(content: bytes | memoryview, position: int, order: str) -> tuple[int, int, int]:
    """The type, size and start of an element's data. Up to four bytes share the tag's own room."""
    kind, size = struct.unpack_from(order + "II", content, position)
    return (kind & 0xFFFF, kind >> 16, position + 4) if kind >> 16 else (kind, size, position + 8)


def _part(content: bytes | memoryview, position: int, order: str) -> tuple[bytes, int]:
    """An element's data, and where the next element begins."""
    _, size, start = _tag(content, position, order)
    return bytes(content[start : start + size]), 8 * math.ceil((start + size) / 8)
