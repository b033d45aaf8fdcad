"""PLY, OBJ, OFF and STL, through trimesh.

Sizes are checked first, and text is brought into the one dialect that trimesh reads faithfully.
"""

from __future__ import annotations

import io
import re

import numpy as np

from afbfcore._types import FloatArray, IntArray
from afbfcore.errors import InputError
from afbfcore.io import limits
from afbfcore.io.text import decode_text, looks_like_text

_HEAD = 1 << 16
_STL_HEADER, _STL_TRIANGLE = 84, 50
_COMMENT = re.compile(r"#.*")
_OFF_START = re.compile(r"\s*(?:ST)?C?N?OFF")
_OBJ_VERTEX = re.compile(r"^[ \t]*v[ \t]+[-+.\d]", re.MULTILINE)
_OBJ_LINE = re.compile(r"^[ \t]*([vf])[ \t]+([^#\n]*)", re.MULTILINE)
_OBJ_CORNER_EXTRAS = re.compile(r"/\S*")
_PLY_ELEMENT = re.compile(rb"^element\s+(\S+)\s+(\d+)", re.MULTILINE)

_NOTHING = np.empty((0, 3)), np.empty((0, 3), dtype=int)


def is_ply(content: bytes) -> bool:
    return content[:4].lower() in (b"ply\n", b"ply\r")


def read_ply(content: bytes) -> tuple[FloatArray, IntArray]:
    from trimesh.exchange.ply import load_ply
    from trimesh.geometry import triangulate_quads

    header = content[: content.index(b"end_header")]
    counts = {name: int(count) for name, count in _PLY_ELEMENT.findall(header)}
    vertices, faces = counts.get(b"vertex", 0), counts.get(b"face", 0)
    _check_counts(vertices, faces)
    if not vertices or not faces:
        return _NOTHING
    is_text = b"format ascii" in header.lower()
    if is_text:
        content = re.sub(rb"\n\s*\n", b"\n", content).rstrip()
        lines = content.count(b"\n", content.index(b"end_header"))
        limits.check_count(lines, 2 * (limits.MAX_VERTICES + limits.MAX_FACES), "lines")
        if lines < sum(counts.values()):
            raise EOFError
    try:
        loaded = load_ply(io.BytesIO(content), fix_texture=False, skip_materials=True)
    except ValueError as error:
        if is_text:
            raise
        raise InputError(
            "This PLY file is cut off or damaged, or it mixes triangles with larger polygons, "
            "which is read from ASCII PLY only."
        ) from error
    return loaded["vertices"], triangulate_quads(loaded["faces"])


def is_off(content: bytes) -> bool:
    return bool(_OFF_START.match(_COMMENT.sub("", _head_text(content))))


def read_off(content: bytes) -> tuple[FloatArray, IntArray]:
    from trimesh.exchange.off import load_off

    body = _OFF_START.sub("", _COMMENT.sub("", decode_text(content)), count=1).strip()
    vertices, faces = map(int, body[:200].split()[:2])
    _check_counts(vertices, faces)
    body = re.sub(r"\n\s*\n", "\n", body)
    limits.check_count(body.count("\n"), 2 * (limits.MAX_VERTICES + limits.MAX_FACES), "lines")
    if body.count("\n") < vertices + faces:
        raise EOFError
    loaded = load_off(io.StringIO(f"OFF\n{body}"))
    return loaded["vertices"], loaded["faces"]


def is_obj(content: bytes) -> bool:
    return bool(_OBJ_VERTEX.search(_head_text(content)))


def read_obj(content: bytes) -> tuple[FloatArray, IntArray]:
    """Only positions and corners are kept: textures and groups would cut the mesh into parts."""
    from trimesh.exchange.obj import load_obj
    from trimesh.geometry import triangulate_quads

    vertices: list[str] = []
    faces: list[str] = []
    for line in _OBJ_LINE.finditer(decode_text(content).replace("\\\n", " ")):
        if line[1] == "v":
            x, y, z = line[2].split()[:3]
            vertices.append(f"v {x} {y} {z}\n")
        else:
            corners = [int(word) for word in _OBJ_CORNER_EXTRAS.sub("", line[2]).split()]
            # A negative index counts back from the last vertex so far.
            corners = [corner + len(vertices) + 1 if corner < 0 else corner for corner in corners]
            if len(corners) < 3 or min(corners) < 1:
                raise ValueError("OBJ counts the vertices of a polygon from 1.")
            faces.append(f"f {' '.join(map(str, corners))}\n")
        if len(vertices) > limits.MAX_VERTICES or len(faces) > limits.MAX_FACES:
            raise InputError(
                f"It is past the limit of {limits.MAX_VERTICES:,} vertices "
                f"and {limits.MAX_FACES:,} triangles."
            )
    if not faces:
        return _NOTHING
    text = io.StringIO("".join(vertices + faces))
    (loaded,) = load_obj(text, skip_materials=True, maintain_order=True)["geometry"].values()
    return loaded["vertices"], triangulate_quads(loaded["faces"])


def is_whole_binary_stl(content: bytes) -> bool:
    return len(content) == _STL_HEADER + _STL_TRIANGLE * _stl_count(content)


def is_text_stl(content: bytes) -> bool:
    return _head_text(content).lstrip()[:5].lower() == "solid"


def is_like_binary_stl(content: bytes) -> bool:
    """The format has no signature, so look for text or zeros and then binary data."""
    header = content[:80].replace(b"\0", b" ")
    is_plain = header.isascii() and looks_like_text(header)
    return len(content) >= _STL_HEADER and is_plain and not looks_like_text(content)


def read_stl(content: bytes) -> tuple[FloatArray, IntArray]:
    """Each triangle has its own three vertices."""
    from trimesh.exchange.stl import load_stl_ascii, load_stl_binary

    if is_whole_binary_stl(content) or not is_text_stl(content):
        _check_counts(0, _stl_count(content))
        # Some writers pad the file after the last triangle.
        size = _STL_HEADER + _STL_TRIANGLE * _stl_count(content)
        loaded = load_stl_binary(io.BytesIO(content[:size]))
    else:
        text = decode_text(content).lower()
        _check_counts(0, text.count("endloop"))
        if "endsolid" not in text[-1000:]:
            raise EOFError
        # A solid's name may hold the words that trimesh looks for.
        text = re.sub(r"(?m)^[ \t]*(end)?solid.*", "", text)
        loaded = load_stl_ascii(io.BytesIO(f"solid\n{text}\nendsolid".encode()))
    return (loaded["vertices"], loaded["faces"]) if "vertices" in loaded else _NOTHING


def encode(
    points: FloatArray, triangles: IntArray, suffix: str, values: FloatArray | None
) -> bytes:
    from trimesh import Trimesh

    mesh = Trimesh(points, triangles, process=False)
    if values is not None:
        mesh.vertex_attributes["quality"] = values.astype(np.float32)
    # trimesh counts digits after the point, and a mesh in metres may have none before it.
    digits = max(12 - int(np.log10(np.nanmax(np.abs(points)) or 1)), 1)
    options = {".obj": {"digits": digits, "header": None}, ".off": {"digits": digits}}
    content = mesh.export(file_type=suffix[1:], **options.get(suffix, {}))  # type: ignore[arg-type]
    return content.encode() if isinstance(content, str) else bytes(content)


def _head_text(content: bytes) -> str:
    head = content[:_HEAD]
    return decode_text(head) if looks_like_text(head) else ""


def _stl_count(content: bytes) -> int:
    return int.from_bytes(content[80:_STL_HEADER], "little")


def _check_counts(vertices: int, faces: int) -> None:
    limits.check_count(vertices, limits.MAX_VERTICES, "vertices")
    limits.check_count(faces, limits.MAX_FACES, "triangles")
