"""The one reader of meshes, and the writer. Both deal in plain vertices and triangles."""

from __future__ import annotations

import io
import os
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._types import FloatArray, IntArray
from afbfcore.errors import InputError
from afbfcore.io import limits
from afbfcore.io.atomic import write_file
from afbfcore.io.readers import brain_meshes, model_meshes
from afbfcore.io.sources import Source, decoding, open_source

MESH_SUFFIXES = (".gii", ".ply", ".obj", ".off", ".stl", ".surf")
"""Those that can be written. FreeSurfer has none of its own, so ".surf" stands for it."""

FREESURFER_SUFFIXES = (".pial", ".white", ".smoothwm", ".orig", ".inflated", ".sphere")

MAX_MESH_BYTES = 800 * limits.MEGABYTE  # the most vertices allowed, as ASCII STL

_Reader = Callable[[bytes], tuple[ArrayLike, ArrayLike]]

# Binary STL is first, because its 80 bytes of header may hold anything, even "solid" or "ply".
_FAMILIES: tuple[tuple[str, Callable[[bytes], bool], _Reader], ...] = (
    ("STL", model_meshes.is_whole_binary_stl, model_meshes.read_stl),
    ("GIFTI", brain_meshes.is_gifti, brain_meshes.read_gifti),
    ("FreeSurfer", brain_meshes.is_freesurfer, brain_meshes.read_freesurfer),
    ("PLY", model_meshes.is_ply, model_meshes.read_ply),
    ("OFF", model_meshes.is_off, model_meshes.read_off),
    ("STL", model_meshes.is_text_stl, model_meshes.read_stl),
    ("OBJ", model_meshes.is_obj, model_meshes.read_obj),
    ("STL", model_meshes.is_like_binary_stl, model_meshes.read_stl),
)


def has_mesh_name(path: str | os.PathLike[str]) -> bool:
    """Whether a file is named as meshes are, such as lh.pial or left.surf.gii.gz."""
    name = Path(path).name.lower().removesuffix(".gz")
    holds_values = name.endswith((".shape.gii", ".func.gii", ".label.gii", ".time.gii"))
    return name.endswith(MESH_SUFFIXES + FREESURFER_SUFFIXES) and not holds_values


def has_mesh_signature(head: bytes) -> bool:
    """Whether a file begins as a mesh does. Binary STL and gzipped meshes show no sign of it."""
    return any(matches(head) for _, matches, _ in _FAMILIES[1:-1])


def read_mesh(source: Source, *, name: str | None = None) -> tuple[FloatArray, IntArray]:
    """Read GIFTI, FreeSurfer, PLY, OBJ, OFF or STL, gzipped or not, whatever the file's name.

    Parameters
    ----------
    source, name
        A path or the bytes of a file, and what to call it in messages.

    Returns
    -------
    vertices, faces
        As the file has them, with larger polygons cut into triangles. Nothing is repaired.

    Examples
    --------
    >>> vertices, faces = read_mesh(b"v 0 0 0\\nv 1 0 0\\nv 1 1 0\\nv 0 1 0\\nf 1 2 3 4\\n")
    >>> vertices.shape, faces.tolist()
    ((4, 3), [[0, 1, 2], [2, 3, 0]])
    """
    with open_source(source, name, limit=MAX_MESH_BYTES, kinds=["mesh"]) as stream:
        content = _unpacked(stream.read())
        for kind, matches, read in _FAMILIES:
            if matches(content):
                with decoding(kind):
                    return _checked(*read(content))
        known = ", ".join(sorted({kind for kind, _, _ in _FAMILIES}))
        raise InputError(f"It is damaged, or in none of the mesh formats that are read: {known}.")


def encode_mesh(
    vertices: ArrayLike, faces: ArrayLike, suffix: str, *, values: ArrayLike | None = None
) -> bytes:
    """The content of a mesh file.

    Parameters
    ----------
    vertices, faces, suffix, values
        As for `write_mesh`, with the suffix alone in place of the path.

    Returns
    -------
    bytes

    Examples
    --------
    >>> encode_mesh(np.eye(3), [[0, 1, 2]], ".off").decode().splitlines()[:2]
    ['OFF', '3 1 0']
    """
    points, triangles = _checked(vertices, faces)
    kind = "." + suffix.lower().lstrip(".")
    heights = None if values is None else np.asarray(values, dtype=float)
    if kind not in MESH_SUFFIXES + FREESURFER_SUFFIXES:
        raise InputError(
            f'Cannot write a mesh as "{suffix}". End its name with {", ".join(MESH_SUFFIXES)}.'
        )
    if heights is not None and kind not in (".gii", ".ply"):
        raise InputError(f'A "{kind}" file cannot hold a value for each vertex. Use .gii or .ply.')
    if heights is not None and heights.shape != (len(points),):
        raise InputError(f"values must hold one number for each of the {len(points):,} vertices.")
    if kind == ".gii":
        return brain_meshes.encode_gifti(points, triangles, heights)
    if kind in (".surf", *FREESURFER_SUFFIXES):
        return brain_meshes.encode_freesurfer(points, triangles)
    return model_meshes.encode(points, triangles, kind, heights)


def write_mesh(
    path: str | os.PathLike[str],
    vertices: ArrayLike,
    faces: ArrayLike,
    *,
    values: ArrayLike | None = None,
) -> None:
    """Write a mesh, whole or not at all.

    Parameters
    ----------
    path
        Its suffix names the format: .gii, .ply, .obj, .off, .stl, or .surf for FreeSurfer.
    vertices, faces, values
        The mesh, and a number for each vertex if wanted. GIFTI keeps those as a shape array, and
        PLY as the property "quality", which mesh viewers show as colour.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "triangle.gii"
    >>> write_mesh(path, np.eye(3), [[0, 1, 2]], values=[0.5, 0, 1])
    >>> read_mesh(path)[1].tolist()
    [[0, 1, 2]]
    """
    write_file(path, encode_mesh(vertices, faces, Path(path).suffix, values=values))


def _unpacked(content: bytes) -> bytes:
    if not content.startswith(b"\x1f\x8b\x08"):
        return content
    with decoding("gzip"):
        if limits.inflates_past(io.BytesIO(content), MAX_MESH_BYTES):
            raise InputError(
                f"Once unpacked, it is over the limit of {MAX_MESH_BYTES // limits.MEGABYTE} MB."
            )
        return zlib.decompress(content, wbits=zlib.MAX_WBITS | 16)


def _checked(vertices: ArrayLike, faces: ArrayLike) -> tuple[FloatArray, IntArray]:
    with np.errstate(invalid="ignore"):  # damage can leave signalling NaNs
        points, triangles = np.array(vertices, dtype=float), np.array(faces, dtype=float)
    if not triangles.size or not points.size:
        raise InputError("It holds no triangles. A cloud of points is not a surface.")
    # Some programs store the corners in floating point.
    if (
        points.shape[1:] != (3,)
        or triangles.shape[1:] != (3,)
        or (triangles != np.floor(triangles)).any()
    ):
        raise InputError("A mesh has 3 coordinates to a vertex and 3 whole numbers to a triangle.")
    limits.check_count(len(triangles), limits.MAX_FACES, "triangles")
    if triangles.min() < 0 or triangles.max() >= len(points):
        raise InputError(f"A triangle names a vertex that is not among its {len(points):,}.")
    if not np.isfinite(points[triangles.astype(np.int64)]).all():
        raise InputError("A vertex has a coordinate that is no number.")
    return points, triangles.astype(np.int64)
