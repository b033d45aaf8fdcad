"""The study file: a zip archive of ``study.json`` and the arrays that it announces.

An archive is read in memory, by member names that we compute, and is never unpacked. So it can
write nowhere, and as it holds only JSON and plain arrays it can run nothing.
"""

from __future__ import annotations

import io
import math
import os
import re
import zipfile
from typing import Any

import numpy as np

from afbfcore._types import BoolArray, FloatArray, Shape
from afbfcore._version import __version__
from afbfcore.errors import Caution, InputError
from afbfcore.estimation import Settings
from afbfcore.io import limits
from afbfcore.io.atomic import write_file
from afbfcore.io.documents import Document, check_keys
from afbfcore.io.readers.arrays import load_npy
from afbfcore.io.scan import valid_spacing
from afbfcore.io.sources import Source, decoding, open_source, stream_size
from afbfcore.outline import Outline
from afbfcore.quantities import warning_cells
from afbfcore.study.study import Region, SavedResult, Study, StudyImage
from afbfcore.study.view import View

SUFFIX = ".afbf"

MAX_IMAGES = 64
MAX_REGIONS = 200
"""For each image."""
MAX_STUDY_PIXELS = 2 * limits.MAX_PIXELS

# Scans deflate to a half or a tenth. Past this size, an archive that swells more is refused.
_HARMLESS_BYTES, _MOST_SWELLING = 32 * limits.MEGABYTE, 50

_MANIFEST = "study.json"
_NOTHING = type(None)
_IMAGE_KEYS = {
    "alias": str, "checksum": str, "shape": list, "path": (str, _NOTHING), "frame": int,
    "frames": int, "embedded": bool, "spacing": (list, _NOTHING), "masked": bool,
    "use_mask": bool, "automatic_mask": bool, "mirrored": bool, "window": list, "warnings": list,
    "regions": list,
}  # fmt: skip
_OPTIONAL_KEYS = {"automatic_mask"}
_REGION_KEYS = {
    "outline": dict, "name": str, "colour": str, "notes": str, "result": (dict, _NOTHING),
}  # fmt: skip


class _StudyFile(Document):
    kind = "study"

    written_by: str
    title: str
    notes: str
    settings: dict[str, Any]
    view: dict[str, Any]
    images: list[Any]


def encode_study(study: Study) -> bytes:
    """The bytes of a study file. An image that has its pixels is embedded.

    >>> read_study(encode_study(Study(title="Left and right"))).title
    'Left and right'
    """
    body = {
        "written_by": __version__,
        **{key: getattr(study, key) for key in ("title", "notes")},
        **{key: getattr(study, key).to_dict() for key in ("settings", "view")},
        "images": [_describe(image) for image in study.images],
    }
    members = {_MANIFEST: _StudyFile.of(**body).encode().encode()}
    _check_counts([image.shape for image in study.images])
    for index, image in enumerate(study.images):
        if image.pixels is not None:
            members[_member("pixels", index)] = _npy(_narrowed(image.pixels))
        if image.mask is not None:
            members[_member("mask", index)] = _npy(np.packbits(image.mask))
    packed = _zip(members, zipfile.ZIP_DEFLATED)
    if _swells(sum(map(len, members.values())), len(packed)):
        return _zip(members, zipfile.ZIP_STORED)  # a nearly blank scan, which must open again
    return packed


def write_study(path: str | os.PathLike[str], study: Study) -> None:
    """Write a study whole or not at all."""
    write_file(path, encode_study(study))


def read_study(source: Source, *, name: str | None = None) -> Study:
    """Read a study from a path or from bytes. Images that it only refers to have no pixels."""
    with open_source(source, name, kinds=["study"]) as stream, decoding("study"):
        if stream.read(2) != b"PK":
            raise InputError("It is not a study file.")
        size = stream_size(stream)
        with zipfile.ZipFile(stream) as archive:
            _check_archive(archive, size)
            with archive.open(_MANIFEST) as manifest:
                text = manifest.read(archive.getinfo(_MANIFEST).file_size)
            stored = _StudyFile.parse(text).given()
            entries = [_checked(entry, _IMAGE_KEYS, "an image") for entry in stored["images"]]
            _check_counts([_shape(entry["shape"]) for entry in entries])
            images = tuple(_image(entry, archive, index) for index, entry in enumerate(entries))
        settings, view = Settings.from_dict(stored["settings"]), View.from_dict(stored["view"])
    return Study(images, stored["title"], stored["notes"], settings, view)


def _describe(image: StudyImage) -> dict[str, Any]:
    limits.check_count(len(image.regions), MAX_REGIONS, "regions on one image")
    derived = {
        "embedded": image.pixels is not None,
        "masked": image.mask is not None,
        "warnings": [{"text": str(one), "code": one.code} for one in image.warnings],
        "regions": [
            vars(one)
            | {
                "outline": one.outline.to_dict(),
                "result": one.result and {**one.result.row, **warning_cells(one.result.warnings)},
            }
            for one in image.regions
        ],
    }
    return {key: derived[key] if key in derived else getattr(image, key) for key in _IMAGE_KEYS}


def _member(kind: str, index: int) -> str:
    return f"{kind}/{index}.npy"


def _narrowed(pixels: FloatArray) -> np.ndarray:
    """The pixels in the smallest type that holds them exactly."""
    with np.errstate(invalid="ignore", over="ignore"):
        for dtype in ("u1", "<u2", "<i2", "<f4"):
            narrow = pixels.astype(dtype)
            if np.array_equal(narrow, pixels, equal_nan=dtype == "<f4"):
                return narrow
    return pixels


def _npy(array: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def _zip(members: dict[str, bytes], method: int) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            # A bare ZipInfo has no date, so the same study always gives the same bytes.
            archive.writestr(zipfile.ZipInfo(name), content, method, compresslevel=1)
    return buffer.getvalue()


def _swells(unpacked: int, packed: int) -> bool:
    return unpacked > max(_HARMLESS_BYTES, _MOST_SWELLING * packed)


def _check_archive(archive: zipfile.ZipFile, size: int) -> None:
    members = archive.infolist()
    if _MANIFEST not in archive.namelist():
        raise InputError(f"It is a zip archive, but not a study: it has no {_MANIFEST}.")
    # The other methods cannot be stopped at the size that a member declares.
    if any(one.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for one in members):
        raise InputError("It was packed again with a method other than deflate.")
    unpacked = sum(member.file_size for member in members)
    limits.check_bytes(unpacked, limits.MAX_UNPACKED_BYTES, "Once unpacked, it")
    limits.check_bytes(archive.getinfo(_MANIFEST).file_size, limits.MAX_DOCUMENT_BYTES, _MANIFEST)
    if _swells(unpacked, size):
        raise InputError(f"It would swell to {unpacked // size} times its size, as no study does.")


def _check_counts(shapes: list[Shape]) -> None:
    limits.check_count(len(shapes), MAX_IMAGES, "images")
    limits.check_count(sum(map(math.prod, shapes)), MAX_STUDY_PIXELS, "pixels in all")


def _checked(entries: Any, types: dict[str, Any], where: str) -> dict[str, Any]:
    entries = check_keys(entries, types, where)
    if missing := sorted(types.keys() - entries.keys() - _OPTIONAL_KEYS):
        raise InputError(f'The key "{missing[0]}" is missing from {where}.')
    for key, value in entries.items():
        if not isinstance(value, types[key]):
            raise InputError(f'The "{key}" of {where} cannot be {value!r:.60}.')
    return entries


def _shape(stored: list[Any]) -> Shape:
    if len(stored) != 2 or any(type(length) is not int for length in stored):
        raise InputError(f'The "shape" of an image cannot be {stored!r:.60}.')
    limits.check_pixels(*stored)
    return stored[0], stored[1]


def _image(entry: dict[str, Any], archive: zipfile.ZipFile, index: int) -> StudyImage:
    shape = _shape(entry["shape"])
    black, white = map(float, entry["window"])
    if not -math.inf < black < white < math.inf:
        raise InputError(f'The "window" of an image cannot be {entry["window"]!r:.60}.')
    limits.check_count(len(entry["regions"]), MAX_REGIONS, "regions on one image")
    embedded, masked = entry.pop("embedded"), entry.pop("masked")
    parsed: dict[str, Any] = {
        "shape": shape,
        "window": (black, white),
        "spacing": valid_spacing(entry["spacing"]),
        "warnings": tuple(Caution(str(one["text"]), str(one["code"])) for one in entry["warnings"]),
        "regions": tuple(_region(region, shape) for region in entry["regions"]),
        "pixels": _pixels(archive, index, shape) if embedded else None,
        "mask": _mask(archive, index, shape) if masked else None,
    }
    return StudyImage(**entry | parsed)


def _region(entry: Any, shape: Shape) -> Region:
    entry = _checked(entry, _REGION_KEYS, "a region")
    # Colours are written into style attributes.
    if not re.fullmatch("#[0-9a-fA-F]{6}", entry["colour"]):
        raise InputError(f"A region's colour must be like #009e73, not {entry['colour']!r:.60}.")
    outline = Outline.from_dict(entry["outline"])
    outline.box.slices(shape)
    if row := entry["result"]:
        texts, codes = row.pop("warnings", "").split(" | "), row.pop("warning_codes", "").split()
        entry["result"] = SavedResult(row, tuple(map(Caution, texts, codes)))
    return Region(**entry | {"outline": outline})


def _array(archive: zipfile.ZipFile, name: str, shape: tuple[int, ...], kinds: str) -> np.ndarray:
    if name not in archive.namelist():
        raise InputError(f"Its part {name} is missing.")
    with archive.open(name) as content:
        array = load_npy(content, archive.getinfo(name).file_size)
    if array.shape != shape or array.dtype.kind not in kinds:
        raise InputError(f"Its part {name} does not fit the image that it belongs to.")
    return array


def _pixels(archive: zipfile.ZipFile, index: int, shape: Shape) -> FloatArray:
    return _array(archive, _member("pixels", index), shape, "iuf").astype(float)


def _mask(archive: zipfile.ZipFile, index: int, shape: Shape) -> BoolArray:
    count = math.prod(shape)
    bits = _array(archive, _member("mask", index), (math.ceil(count / 8),), "u")
    return np.unpackbits(bits, count=count).view(bool).reshape(shape)
