"""The numeric arrays of a MAT-file of version 5 to 7, read by hand.

SciPy's reader crashes the interpreter on some damaged files, and unpacks whatever a file claims.
"""

from __future__ import annotations

import math
import struct
import zlib
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from afbfcore.errors import InputError
from afbfcore.io import limits
from afbfcore.io.readers.parts import Inflated, Window, read_values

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
    element: Window
    is_compressed: bool
    start: int
    order: str

    def load(self, index: int | None) -> np.ndarray:
        """All of it, or one slice along its last axis."""
        if self.is_complex:
            raise InputError("It holds complex numbers, and an image needs real ones.")
        kind, size, start = _tag(_head(self.element, self.is_compressed), self.start, self.order)
        sample = np.dtype(self.order + _TYPES[kind])  # doubles may be stored as small integers
        if self.is_compressed:
            limits.check_array(self.shape, sample.itemsize)
        content = Inflated(self.element) if self.is_compressed else self.element
        if size != math.prod(self.shape) * sample.itemsize or start + size > content.size:
            raise EOFError
        content.seek(start)
        lengths = [length for length in self.shape[::-1] if length != 1]
        return read_values(content, lengths, sample, index, 0).T


def list_variables(stream: BinaryIO) -> dict[str, Variable]:
    file = Window(stream)
    order = {b"IM": "<", b"MI": ">"}[file.read(_HEADER_BYTES)[_HEADER_BYTES - 2 :]]
    variables = {}
    while (position := file.tell()) < file.size:
        kind, size, start = _tag(file.read(8), 0, order)
        stop = file.seek(position + start + size)
        if stop > file.size or kind not in (_MATRIX, _COMPRESSED):
            raise EOFError
        is_compressed = kind == _COMPRESSED
        first = position + start if is_compressed else position
        element = Window(stream, first, stop - first)
        head = _head(element, is_compressed)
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


def _head(element: Window, is_compressed: bool) -> bytes:
    element.seek(0)
    head = element.read(4 * _DESCRIPTION_BYTES)
    return zlib.decompressobj().decompress(head, _DESCRIPTION_BYTES) if is_compressed else head


def _tag(content: bytes, position: int, order: str) -> tuple[int, int, int]:
    """The type, size and start of an element's data. Up to four bytes share the tag's own room."""
    kind, size = struct.unpack_from(order + "II", content, position)
    return (kind & 0xFFFF, kind >> 16, position + 4) if kind >> 16 else (kind, size, position + 8)


def _part(content: bytes, position: int, order: str) -> tuple[bytes, int]:
    """An element's data, and where the next element begins."""
    _, size, start = _tag(content, position, order)
    return content[start : start + size], 8 * math.ceil((start + size) / 8)
