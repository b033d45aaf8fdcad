"""PNG, JPEG, BMP, GIF and WebP, and what they share with TIFF."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, BinaryIO

import imagecodecs
import numpy as np

from afbfcore._types import Spacing
from afbfcore.errors import Caution, InputError
from afbfcore.io import limits
from afbfcore.io.readers.data_bar import data_bar_warning
from afbfcore.io.readers.false_colour import colour_map_warning, through_palette
from afbfcore.io.readers.pixel_size import FROM_RESOLUTION, OUR_SOFTWARE, spacing_from_dpi
from afbfcore.io.scan import LOSSY, Scan, choose_frame, grey_and_mask, valid_spacing
from afbfcore.io.sources import stream_size

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile

_ORIENTATION, _X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 274, 282, 283, 296
_EXIF_DIRECTORY, _MAKER_TAGS = 34665, (271, 272, 305)
_START_OF_FRAME, _START_OF_SCAN = {0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA, 0xCB, 0xF7}, 0xDA
_JPEG_LS = 0xF7
_PNG_DEPTH, _PNG_HEADER_END = 24, 33
_OUR_TEXT = b"tEXtAFBF Studio\0"  # the kind of chunk, and its keyword
# What a blank picture reaches: deflated bits, a bit for 64 pixels, and runs of 255 in two bytes.
_MOST_PIXELS_PER_BYTE = {"PNG": 8 * 1040, "JPEG": 8 * 64, "BMP": 128}


def upright(samples: np.ndarray, orientation: Any) -> np.ndarray:
    """Turn samples as their EXIF or TIFF orientation, from 1 to 8, says they are shown."""
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    if orientation in (3, 4, 7, 8):
        samples = samples[::-1]
    return samples


def rgb_from_cmyk(inks: np.ndarray, top: float) -> np.ndarray:
    clear = top - inks[..., :4].astype(np.float64)
    return clear[..., :3] * clear[..., 3:] / top


def picture_scan(
    samples: np.ndarray,
    orientation: Any = None,
    spacing: Spacing | None = None,
    source: str = FROM_RESOLUTION,
    *,
    warnings: tuple[Caution, ...] = (),
    may_have_caption: bool = True,
    **facts: Any,
) -> Scan:
    """The scan of samples and their spacing, both as stored."""
    if spacing and orientation in (5, 6, 7, 8):
        spacing = spacing[1], spacing[0]
    pixels, mask = grey_and_mask(upright(samples, orientation))
    warnings += colour_map_warning(samples)
    if may_have_caption:
        warnings += data_bar_warning(pixels)
    told = source if spacing else None
    return Scan(pixels, mask, spacing=spacing, spacing_source=told, warnings=warnings, **facts)


def read(stream: BinaryIO, frame: int | None) -> Scan:
    """Read a format of 8 bits a sample."""
    picture = _open(stream)
    frames = getattr(picture, "n_frames", 1)
    frame, warnings = choose_frame(frame, frames, "frame")
    picture.seek(frame)
    limits.check_pixels(picture.height, picture.width)
    _check_room(picture, stream)
    samples, notes = _samples(picture)
    warnings += notes
    if picture.format == "JPEG" or (picture.format == "WEBP" and is_lossy_webp(stream)):
        warnings += (LOSSY,)
    orientation = picture.getexif().get(_ORIENTATION)
    return picture_scan(
        samples, orientation, _spacing(picture), warnings=warnings, frame=frame, frames=frames
    )


def read_png(stream: BinaryIO, frame: int | None) -> Scan:
    """Read PNG with libpng, since Pillow cuts 16-bit colour down to 8 bits."""
    picture = _open(stream)
    _check_room(picture, stream)
    stream.seek(0)
    if getattr(picture, "n_frames", 1) > 1:
        if stream.read(_PNG_DEPTH + 1)[-1] > 8:
            raise InputError(
                "It is an animation of 16 bits. Save one frame as PNG, or all as TIFF."
            )
        return read(stream, frame)
    content = stream.read()
    chunks = _png_chunks(content)
    choose_frame(frame, 1, "frame")
    has_palette = picture.mode == "P"
    samples, notes = _samples(picture) if has_palette else (imagecodecs.png_decode(content), ())
    if b"eXIf" in chunks:
        picture.info["exif"] = chunks[b"eXIf"]
    exif = _exif_without_decoding(picture)
    return picture_scan(samples, exif.get(_ORIENTATION), _spacing(picture), warnings=notes)


def read_as_before(stream: BinaryIO, frame: int) -> Scan:
    """A palette as its brightness, even if it is a look-up table."""
    picture = _open(stream)
    _check_room(picture, stream)
    picture.seek(frame)
    limits.check_pixels(picture.height, picture.width)
    return Scan(*grey_and_mask(upright(_shown(picture), picture.getexif().get(_ORIENTATION))))


def stored_values(stream: BinaryIO, frame: int) -> np.ndarray | None:
    picture = _open(stream)
    picture.seek(frame)
    if picture.mode != "P":
        return None
    return upright(np.asarray(picture), picture.getexif().get(_ORIENTATION))


def encode_png(samples: np.ndarray, spacing: Spacing | None) -> bytes:
    # Texture hardly compresses, so a higher level would only cost time.
    content = bytes(imagecodecs.png_encode(np.ascontiguousarray(samples), level=1))
    # Our name tells a reader that 100 dpi, say, is meant, or that a mask keeps its white part.
    if spacing or samples.dtype == np.uint8:
        content = _with_chunk(content, b"tEXtSoftware\0" + OUR_SOFTWARE.encode())
    if spacing is None:
        return content
    per_metre = round(1000 / spacing[1]), round(1000 / spacing[0])
    if not all(0 < dots < 2**31 for dots in per_metre):
        raise InputError(f"A PNG cannot hold a spacing of {min(spacing):g} mm. Write a TIFF.")
    return _with_chunk(content, b"pHYs" + struct.pack(">IIB", *per_metre, 1))


def with_text(png: bytes, text: bytes) -> bytes:
    """It is not compressed, because Pillow refuses a picture whose text inflates past 1 MB."""
    return _with_chunk(png, _OUR_TEXT + text)


def read_text(stream: BinaryIO) -> bytes:
    """What `with_text` put in a PNG, if anything. No pixel is read."""
    position = 8
    while True:
        stream.seek(position)
        length, kind = struct.unpack(">I4s", stream.read(8))
        if kind == b"IEND":
            return b""
        if kind + stream.read(len(_OUR_TEXT) - 4) == _OUR_TEXT:
            limits.check_bytes(length, limits.MAX_DOCUMENT_BYTES, "The text in it")
            stream.seek(position + 4)
            body = stream.read(length + 4)
            if struct.pack(">I", zlib.crc32(body)) != stream.read(4):
                raise EOFError
            return body.removeprefix(_OUR_TEXT)
        position += length + 12


def _with_chunk(png: bytes, body: bytes) -> bytes:
    chunk = struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))
    return png[:_PNG_HEADER_END] + chunk + png[_PNG_HEADER_END:]


def jpeg_segments(content: bytes) -> Iterator[tuple[int, bytes]]:
    """The markers of JPEG or JPEG-LS that come before the pixels, each with its content."""
    position = 2
    while (marker := content[position + 1]) != _START_OF_SCAN:
        if marker == 0xFF:  # a fill byte
            position += 1
            continue
        end = position + 2 + struct.unpack_from(">H", content, position + 2)[0]
        yield marker, content[position + 4 : end]
        position = end


def jpeg_frame_header(content: bytes) -> bytes:
    """The segment that holds the bits of a sample, the rows, the columns and the components."""
    return next(body for marker, body in jpeg_segments(content) if marker in _START_OF_FRAME)


def _open(stream: BinaryIO) -> ImageFile:
    """Read the header. Pillow's own ``open`` would apply its limit on size in place of ours."""
    from PIL import BmpImagePlugin, GifImagePlugin, JpegImagePlugin, PngImagePlugin, WebPImagePlugin

    stream.seek(0)
    plugin: Any = {
        b"\x89P": PngImagePlugin.PngImageFile,
        b"\xff\xd8": JpegImagePlugin.JpegImageFile,
        b"BM": BmpImagePlugin.BmpImageFile,
        b"GI": GifImagePlugin.GifImageFile,
        b"RI": WebPImagePlugin.WebPImageFile,
    }[stream.read(2)]
    if plugin is WebPImagePlugin.WebPImageFile and not WebPImagePlugin.SUPPORTED:
        raise ImportError("its decoder of WebP is missing", name="PIL")  # Pillow has hidden that
    stream.seek(0)
    try:
        picture = plugin(stream)
    except SyntaxError:
        stream.seek(0)
        if plugin is JpegImagePlugin.JpegImageFile:
            _refuse_rare_jpeg(stream.read())
        raise
    limits.check_pixels(picture.height, picture.width)
    return picture


def _refuse_rare_jpeg(content: bytes) -> None:
    if any(marker == _JPEG_LS for marker, _ in jpeg_segments(content)):
        raise InputError("JPEG-LS is read only inside DICOM. Save it as PNG or TIFF.")
    if jpeg_frame_header(content)[0] > 8:
        raise InputError("JPEG of more than 8 bits is read only inside DICOM. Save it as TIFF.")


def _shown(picture: ImageFile) -> np.ndarray:
    mode = "RGBA" if picture.has_transparency_data else "L" if picture.mode == "L" else "RGB"
    return np.asarray(picture.convert(mode))


def _samples(picture: ImageFile) -> tuple[np.ndarray, tuple[Caution, ...]]:
    if picture.mode != "P":
        return _shown(picture), ()
    palette = np.zeros((256, 3), np.uint8)
    listed = np.reshape(picture.getpalette() or (), (-1, 3))
    palette[: len(listed)] = listed
    samples, notes = through_palette(np.asarray(picture), palette)
    if picture.has_transparency_data:
        samples = np.dstack([samples, _shown(picture)[..., 3]])
    return samples, notes


def _check_room(picture: ImageFile, stream: BinaryIO) -> None:
    """Fail if the file is too short for the picture that its header announces."""
    best = _MOST_PIXELS_PER_BYTE.get(picture.format or "")
    if best and picture.width * picture.height > best * stream_size(stream):
        raise EOFError


def _exif_without_decoding(picture: ImageFile) -> Any:
    from PIL import Image

    return Image.Image.getexif(picture)  # for PNG, the override decodes all the pixels


def _spacing(picture: ImageFile) -> Spacing | None:
    exif = _exif_without_decoding(picture)
    if "dpi" in picture.info and (picture.format != "JPEG" or picture.info.get("jfif_unit")):
        dpi = picture.info["dpi"]
    else:
        dots = valid_spacing([exif.get(_X_RESOLUTION), exif.get(_Y_RESOLUTION)])
        per_inch = {2: 1, 3: 2.54}.get(exif.get(_RESOLUTION_UNIT, 2))
        dpi = np.multiply(dots, per_inch) if dots and per_inch else None
    maker = str([picture.info.get("Software"), *map(exif.get, _MAKER_TAGS)])
    return spacing_from_dpi(dpi, maker, exif.get_ifd(_EXIF_DIRECTORY), for_screens=True)


def _png_chunks(content: bytes) -> dict[bytes, bytes]:
    """The chunks other than pixels. Fails unless the file runs to its closing chunk."""
    chunks: dict[bytes, bytes] = {}
    position = 8
    while b"IEND" not in chunks:
        length, kind = struct.unpack_from(">I4s", content, position)
        if kind != b"IDAT":
            chunks[kind] = content[position + 8 : position + 8 + length]
        position += length + 12
    return chunks


def is_lossy_webp(stream: BinaryIO) -> bool:
    stream.seek(12)
    while header := stream.read(8):
        kind, length = struct.unpack("<4sI", header)
        if kind in (b"VP8 ", b"VP8L"):
            return kind == b"VP8 "
        # The pixels of an animation lie inside its first frame, after 16 bytes of geometry.
        stream.seek(16 if kind == b"ANMF" else length + length % 2, io.SEEK_CUR)
    return False
