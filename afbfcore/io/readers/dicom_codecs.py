"""Decode one frame of DICOM pixels. The JPEG family goes through imagecodecs."""

from __future__ import annotations

import struct
from typing import TYPE_CHECKING, Any

import numpy as np

from afbfcore.errors import InputError
from afbfcore.io.readers.pictures import jpeg2000_shape

if TYPE_CHECKING:
    from pydicom import Dataset

_JPEG_FAMILY = "1.2.840.10008.1.2.4."
_JPEG, _JPEG_LOSSLESS, _JPEG_LS = ("50", "51"), ("57", "70"), ("80", "81")
_JPEG_2000 = ("90", "91", "201", "202", "203")
_RLE = "1.2.840.10008.1.2.5"
_START_OF_FRAME = {0xC0, 0xC1, 0xC2, 0xC3, 0xF7}
_CUT_OFF = "It is cut off: it holds fewer pixels than its header says."
# Two bytes of run-length code stand for at most 128.
_BEST_RLE_RATIO = 64


def decode_frame(dataset: Dataset, frame: int) -> tuple[np.ndarray, str]:
    """The stored values of a frame, and the photometric interpretation that they are in."""
    syntax = dataset.file_meta.TransferSyntaxUID
    code = syntax.removeprefix(_JPEG_FAMILY)
    dataset.SamplesPerPixel = dataset.get("SamplesPerPixel") or 1
    photometric = str(dataset.get("PhotometricInterpretation") or "MONOCHROME2").strip().upper()
    dataset.PhotometricInterpretation = photometric
    if code in (*_JPEG, *_JPEG_LOSSLESS, *_JPEG_LS, *_JPEG_2000):
        stored, photometric = _decode_jpeg_family(dataset, frame, code)
    elif syntax == _RLE or (syntax.is_transfer_syntax and not syntax.is_compressed):
        stored = _decode_with_pydicom(dataset, frame)
    else:
        name = syntax.name if syntax.is_transfer_syntax else "a private transfer syntax"
        raise InputError(f"It is compressed as {name}, which is not read. Export it uncompressed.")
    if stored.ndim != (2 if photometric.startswith(("MONO", "PALETTE")) else 3):
        raise InputError("Its header contradicts itself about whether it is in colour.")
    return stored, photometric


def _decode_with_pydicom(dataset: Dataset, frame: int) -> np.ndarray:
    from pydicom.pixels import get_decoder
    from pydicom.pixels.utils import get_expected_length

    syntax = dataset.file_meta.TransferSyntaxUID
    if "PixelData" in dataset:
        dataset.BitsStored = dataset.get("BitsStored") or dataset.BitsAllocated
        dataset.PixelRepresentation = dataset.get("PixelRepresentation") or 0
        room = len(dataset.PixelData or b"") * (_BEST_RLE_RATIO if syntax == _RLE else 1)
        excess = room - get_expected_length(dataset)
        if excess < 0:
            raise InputError(_CUT_OFF)
        # A little padding is harmless. Whole columns or frames too many would shear the picture.
        row = dataset.Columns * dataset.BitsAllocated // 8
        if syntax != _RLE and excess > row + 1 and excess % dataset.Rows == 0:
            raise InputError("It holds more pixels than its header says, so the header is wrong.")
    options: dict[str, Any] = {"raw": True, "correct_unused_bits": False}
    stored, _ = get_decoder(syntax).as_array(dataset, index=frame, **options)
    if stored.dtype.kind == "f" or dataset.BitsAllocated == 1:
        return stored
    high_bit = dataset.get("HighBit")
    is_usable = high_bit is not None and dataset.BitsStored - 1 <= high_bit < dataset.BitsAllocated
    return _stored_bits(dataset, stored, high_bit + 1 - dataset.BitsStored if is_usable else 0)


def _stored_bits(dataset: Dataset, words: np.ndarray, shift: int = 0) -> np.ndarray:
    """Keep the bits that hold the value, and give it its sign. Old files hide overlays there."""
    size = words.dtype.itemsize
    spare = max(8 * size - int(dataset.get("BitsStored") or dataset.BitsAllocated), 0)
    at_top = words.astype(f"u{size}") << (spare - shift)
    is_signed = dataset.get("PixelRepresentation") == 1
    return at_top.view(f"{'i' if is_signed else 'u'}{size}") >> spare


def _decode_jpeg_family(dataset: Dataset, frame: int, code: str) -> tuple[np.ndarray, str]:
    import imagecodecs
    from pydicom.encaps import get_frame

    frames = max(int(dataset.get("NumberOfFrames") or 1), 1)
    content = get_frame(dataset.PixelData, frame, number_of_frames=frames)
    # These decoders paint the rest of a picture grey when its data stop short.
    if b"\xff\xd9" not in content[-64:] and not content.rstrip(b"\0\xff").endswith(b"\xff\xd9"):
        raise InputError(_CUT_OFF)
    shape = jpeg2000_shape(content) if code in _JPEG_2000 else _jpeg_shape(content)
    if shape != (dataset.Rows, dataset.Columns, dataset.SamplesPerPixel):
        raise InputError("Its compressed picture is not of the size that its header says.")
    photometric = dataset.PhotometricInterpretation
    if code in _JPEG_2000:
        stored = imagecodecs.jpeg2k_decode(content)
        photometric = "RGB" if photometric in ("YBR_RCT", "YBR_ICT") else photometric
    elif code in _JPEG_LS:
        stored = imagecodecs.jpegls_decode(content)
        if stored.shape == (shape[2], *shape[:2]) != shape:
            stored = np.moveaxis(stored, 0, -1)
    else:
        # The header, not the stream, says what the colours are: ask for no conversion.
        space = None if shape[2] == 1 else "RGB" if code in _JPEG_LOSSLESS else "YCbCr"
        if shape[2] > 1 and code in _JPEG and b"JFIF\0" in content[:16]:
            photometric = "YBR_FULL"
        try:
            stored = imagecodecs.jpeg8_decode(content, colorspace=space, outcolorspace=space)
        except imagecodecs.Jpeg8Error:
            if code not in _JPEG_LOSSLESS:
                raise
            stored = imagecodecs.jpegsof3_decode(content)  # lenient with old encoders' tables
    if stored.dtype.itemsize * 8 < dataset.BitsAllocated:
        stored = stored.astype(f"{stored.dtype.kind}{dataset.BitsAllocated // 8}")
    # The stream outranks the header: bits beyond those "stored" are no overlay here, but pixels.
    if stored.max() >= 2 ** int(dataset.get("BitsStored") or dataset.BitsAllocated):
        dataset.BitsStored = 8 * stored.dtype.itemsize
    return _stored_bits(dataset, stored), photometric


def _jpeg_shape(content: bytes) -> tuple[int, int, int]:
    position = 2
    while (marker := content[position + 1]) not in _START_OF_FRAME:
        is_fill = marker == 0xFF
        position += 1 if is_fill else 2 + struct.unpack_from(">H", content, position + 2)[0]
    return struct.unpack_from(">HHB", content, position + 5)
