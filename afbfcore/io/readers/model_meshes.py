"""PLY, OBJ, OFF and STL, mostly through trimesh.

Sizes are checked first, and text is brought into the one dialect that trimesh reads faithfully.
"""

from __future__ import annotations

import contextlib
import io
import re
from typing import Any

import numpy as np

from afbfcore._types import FloatArray, IntArray
from afbfcore.errors import InputError
from afbfcore.io import limits
from afbfcore.io.text import decode_head, decode_text, looks_like_text

_HEAD = 1 << 16
_STL_HEADER, _STL_TRIANGLE = 84, 50
_COMMENT = re.compile(r"#.*")
_OFF_START = re.compile(r"\s*(?:ST)?C?N?OFF")
_OBJ_VERTEX = re.compile(r"^[ \t]*v[ \t]+[-+.\d]", re.MULTILINE)
_OBJ_LINE = re.compile(r"^[ \t]*([vf])[ \t]+([^#\n]*)", re.MULTILINE)
_OBJ_CORNER_EXTRAS = re.compile(r"/\S*")
_PLY_ELEMENT = re.compile(rb"^element\s+(\S+)\s+(\d+)", re.MULTILINE)

_PLY_POLYGONS_LAST = re.compile(
    rb"element\s+face\s+\d+\s+property\s+list(?!.*\nelement)", re.DOTALL
)
# A smaller mesh may be typed by hand, open and with no line end.
_MOST_TYPED_FACES = 20

_NOTHING = np.empty((0, 3)), np.empty((0, 3), dtype=int)


def is_ply(content: bytes) -> bool:
    return content[:4].lower() in (b"ply\n", b"ply\r")


def read_ply(content: bytes) -> tuple[FloatArray, IntArray]:
    from trimesh.geometry import triangulate_quads

    header = content[: content.index(b"end_header")]
    counts = {name: int(count) for name, count in _PLY_ELEMENT.findall(header)}
    vertices, faces = counts.get(b"vertex", 0), counts.get(b"face", 0)
    limits.check_mesh(vertices, faces)
    if not vertices or not faces:
        return _NOTHING
    is_text = b"format ascii" in header.lower()
    if is_text:
        content = re.sub(rb"\n\s*\n", b"\n", content).rstrip().replace(b",", b".")
        lines = content.count(b"\n", content.index(b"end_header"))
        limits.check_count(lines, 2 * (limits.MAX_VERTICES + limits.MAX_FACES), "lines")
        if lines < sum(counts.values()):
            raise EOFError
        if _PLY_POLYGONS_LAST.search(header) and lines == sum(counts.values()):
            _polygon(content[content.rindex(b"\n") :].decode())  # trimesh would drop a short one
    loaded = _load_ply(content) if is_text else _load_binary_ply(content)
    return loaded["vertices"], triangulate_quads(loaded["faces"])


def _load_ply(content: bytes) -> dict[str, Any]:
    from trimesh.exchange.ply import load_ply

    return load_ply(io.BytesIO(content), fix_texture=False, skip_materials=True)


def _load_binary_ply(content: bytes) -> dict[str, Any]:
    # trimesh wants the exact length, and some writers close the file with a line end.
    for ending in (b"", b"\n", b"\r\n"):
        if content.endswith(ending):
            with contextlib.suppress(ValueError):
                return _load_ply(content.removesuffix(ending))
    raise InputError(
        "This PLY file is cut off or damaged, or it mixes triangles with larger polygons, "
        "which is read from ASCII PLY only."
    )


def _polygon(line: str) -> list[int]:
    """The corners on a line that begins with their number, and may go on with a colour."""
    count, *words = line.split()
    if len(words) < int(count):
        raise EOFError
    return [int(word) for word in words[: int(count)]]


def is_off(content: bytes) -> bool:
    return bool(_OFF_START.match(_COMMENT.sub("", decode_head(content[:_HEAD]))))


def read_off(content: bytes) -> tuple[FloatArray, IntArray]:
    """OFF, by hand: trimesh drops a polygon that is cut short, and fails on five corners."""
    from trimesh.geometry import triangulate_quads

    body = _OFF_START.sub("", _COMMENT.sub("", decode_text(content)), count=1).strip()
    vertices, faces = map(int, body[:200].split()[:2])
    limits.check_mesh(vertices, faces)
    body = re.sub(r"\n\s*\n", "\n", body)
    limits.check_count(body.count("\n"), 2 * (limits.MAX_VERTICES + limits.MAX_FACES), "lines")
    if body.count("\n") < vertices + faces:
        raise EOFError
    lines = body.replace(",", ".").split("\n")[1:]
    points = np.array([line.split()[:3] for line in lines[:vertices]], dtype=np.float64)
    return points, triangulate_quads([_polygon(line) for line in lines[vertices:][:faces]])


def is_obj(content: bytes) -> bool:
    return bool(_OBJ_VERTEX.search(decode_head(content[:_HEAD])))


def read_obj(content: bytes) -> tuple[FloatArray, IntArray]:
    """OBJ's positions and corners alone: textures and groups would cut the mesh into parts."""
    from trimesh.exchange.obj import load_obj
    from trimesh.geometry import triangulate_quads

    vertices: list[str] = []
    faces: list[str] = []
    source = decode_text(content)
    stops_midway = bool(source[source.rfind("\n") + 1 :].strip())
    for line in _OBJ_LINE.finditer(_COMMENT.sub("", source).replace("\\\n", " ")):
        if line[1] == "v":
            x, y, z = line[2].replace(",", ".").split()[:3]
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
    if not faces and stops_midway:
        raise InputError("It holds no triangles: it is cut off, or it is a cloud of points.")
    if not faces:
        return _NOTHING
    text = io.StringIO("".join(vertices + faces))
    (loaded,) = load_obj(text, skip_materials=True, maintain_order=True)["geometry"].values()
    points, triangles = loaded["vertices"], triangulate_quads(loaded["faces"])
    # OBJ states no counts, so only the two signs together tell.
    if stops_midway and len(faces) > _MOST_TYPED_FACES and _is_open(points, triangles):
        raise InputError(
            "It seems to be cut off: its last line has no line end, and its surface is open."
        )
    return points, triangles


def _is_open(points: FloatArray, triangles: IntArray) -> bool:
    """Whether an edge has an odd number of triangles, once vertices in one place are merged."""
    corners = np.unique(points, axis=0, return_inverse=True)[1].ravel()[triangles]
    following = np.roll(corners, 1, axis=1)
    edges = np.minimum(corners, following) * len(points) + np.maximum(corners, following)
    return bool((np.unique(edges[corners != following], return_counts=True)[1] % 2).any())


def is_whole_binary_stl(content: bytes) -> bool:
    return len(content) == _STL_HEADER + _STL_TRIANGLE * _stl_count(content)


def is_text_stl(content: bytes) -> bool:
    return decode_head(content[:_HEAD]).lstrip()[:5].lower() == "solid"


def is_like_binary_stl(content: bytes) -> bool:
    """The format has no signature, so look for text or zeros and then binary data."""
    header = content[:80].replace(b"\0", b" ")
    is_plain = header.isascii() and looks_like_text(header)
    return len(content) >= _STL_HEADER and is_plain and not looks_like_text(content)


def read_stl(content: bytes) -> tuple[FloatArray, IntArray]:
    """STL, in which each triangle has its own three vertices."""
    from trimesh.exchange.stl import load_stl_ascii, load_stl_binary

    if is_whole_binary_stl(content) or not is_text_stl(content):
        limits.check_mesh(0, _stl_count(content))
        # Some writers pad the file after the last triangle.
        size = _STL_HEADER + _STL_TRIANGLE * _stl_count(content)
        loaded = load_stl_binary(io.BytesIO(content[:size]))
    else:
        text = decode_text(content).lower().replace(",", ".")
        limits.check_mesh(0, text.count("endloop"))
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
    return f"{content.rstrip()}\n".encode() if isinstance(content, str) else bytes(content)


def _stl_count(content: bytes) -> int:
    return int.from_bytes(content[80:_STL_HEADER], "little")
