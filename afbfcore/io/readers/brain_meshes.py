"""GIFTI and FreeSurfer surfaces, through nibabel. What a header claims is checked first."""

from __future__ import annotations

import base64
import io
import math
import struct
import tempfile
import warnings
from pathlib import Path
from xml.parsers import expat

import numpy as np

from afbfcore._types import FloatArray, IntArray
from afbfcore.errors import InputError
from afbfcore.io import limits

_TRIANGLES, _QUADS, _FLOAT_QUADS = b"\xff\xff\xfe", b"\xff\xff\xff", b"\xff\xff\xfd"
_VALUES_ONLY = "It holds values for the vertices of a surface, but not the surface itself."
_WIDEST_ITEM = 8


def is_gifti(content: bytes) -> bool:
    return b"<GIFTI" in content[:4096]


def read_gifti(content: bytes) -> tuple[FloatArray, IntArray]:
    from nibabel.gifti import GiftiImage

    _check_gifti_arrays(content)
    with warnings.catch_warnings(action="ignore"):  # about a wrong count of arrays: no harm
        image = GiftiImage.from_bytes(content)
    points, triangles = map(image.get_arrays_from_intent, ("pointset", "triangle"))
    if not points:
        raise InputError(_VALUES_ONLY)
    if len(points) > 1 or len(triangles) > 1:
        raise InputError("It holds several surfaces. Save each in a file of its own.")
    return points[0].data, triangles[0].data if triangles else np.empty((0, 3), dtype=int)


def _check_gifti_arrays(content: bytes) -> None:
    """Refuse arrays past the limits: nibabel unpacks each whole, whatever size it comes to."""
    attributes: dict[str, str] = {}
    text: list[str] = []
    claimed = total = 0

    def begin(tag: str, found: dict[str, str]) -> None:
        nonlocal attributes, claimed, total
        text.clear()
        if tag != "DataArray":
            return
        attributes = found
        sizes = [int(size) for key, size in found.items() if key[:3] == "Dim" and key[3:].isdigit()]
        if found.get("Intent") == "NIFTI_INTENT_POINTSET":
            limits.check_mesh(sizes[0], 0)
        if found.get("Intent") == "NIFTI_INTENT_TRIANGLE":
            limits.check_mesh(0, sizes[0])
        if found.get("Encoding") == "ExternalFileBinary":
            raise InputError("Its data are in another file. Save it with the data inside.")
        if int(found.get("Dimensionality", 0)) > len(sizes) or min(sizes, default=0) < 0:
            raise ValueError("The dimensions do not match.")
        claimed = math.prod(sizes) * _WIDEST_ITEM
        total += claimed
        limits.check_bytes(total, limits.MAX_UNPACKED_BYTES, "Once unpacked, it")

    def end(tag: str) -> None:
        # nibabel knows several spellings of this encoding.
        packed = tag == "Data" and "gz" in attributes.get("Encoding", "").lower()
        if packed and limits.inflates_past(io.BytesIO(base64.b64decode("".join(text))), claimed):
            raise InputError("One of its arrays unpacks to more than its header says.")

    def refuse_entity(*_: object) -> None:
        raise InputError("It defines XML entities, which GIFTI does not use.")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = begin, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = text.append, refuse_entity
    parser.Parse(content, True)


def encode_gifti(points: FloatArray, triangles: IntArray, values: FloatArray | None) -> bytes:
    from nibabel.gifti import GiftiDataArray, GiftiImage

    arrays = [
        GiftiDataArray(points.astype(np.float32), "pointset"),
        GiftiDataArray(triangles.astype(np.int32), "triangle"),
    ]
    if values is not None:
        arrays.append(GiftiDataArray(values.astype(np.float32), "shape"))
    return GiftiImage(darrays=arrays).to_bytes()


def is_freesurfer(content: bytes) -> bool:
    return content[:3] in (_TRIANGLES, _QUADS, _FLOAT_QUADS)


def read_freesurfer(content: bytes) -> tuple[FloatArray, IntArray]:
    from nibabel.freesurfer import read_geometry

    if content.startswith(_TRIANGLES):
        start = content.index(b"\n", content.index(b"\n") + 1) + 1
        vertices, faces = struct.unpack_from(">II", content, start)
        size = start + 8 + 12 * (vertices + faces)
    elif content.startswith(_QUADS) and len(content) == 15 + 4 * int.from_bytes(content[3:7]):
        raise InputError(_VALUES_ONLY)  # lh.curv and lh.thickness begin as old surfaces do
    else:
        vertices, faces = int.from_bytes(content[3:6]), 2 * int.from_bytes(content[6:9])
        size = 9 + (6 if content.startswith(_QUADS) else 12) * vertices + 6 * faces
    limits.check_mesh(vertices, faces)
    if len(content) < size:
        raise EOFError
    with tempfile.TemporaryDirectory() as folder, np.errstate(invalid="ignore"):
        path = Path(folder, "surface")  # nibabel reads these from a path only
        path.write_bytes(content)
        return read_geometry(path)


def encode_freesurfer(points: FloatArray, triangles: IntArray) -> bytes:
    from nibabel.freesurfer import write_geometry

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "surface")
        write_geometry(path, points, triangles, create_stamp="created by AFBF Studio")
        return path.read_bytes()
