import dataclasses
import io
import struct

import imagecodecs
import numpy as np
import pydicom
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from pydicom import Dataset, uid
from pydicom.encaps import encapsulate

from afbfcore import InputError, read_image

LEVELS = np.random.default_rng(0).integers(1, 4095, (24, 40)).astype(np.uint16)
SIGNED = (LEVELS.astype(int) - 2048).astype(np.int16)

ENCODERS = {
    uid.JPEGLosslessSV1: lambda v: imagecodecs.jpeg8_encode(v, lossless=True, bitspersample=12),
    uid.JPEGLossless: lambda v: imagecodecs.jpeg8_encode(
        v, lossless=True, bitspersample=16, predictor=6
    ),
    uid.JPEGLSLossless: imagecodecs.jpegls_encode,
    uid.JPEG2000Lossless: lambda v: imagecodecs.jpeg2k_encode(
        v, codecformat="j2k", reversible=True
    ),
}
NATIVE = [
    uid.ImplicitVRLittleEndian,
    uid.ExplicitVRLittleEndian,
    uid.ExplicitVRBigEndian,
    uid.DeflatedExplicitVRLittleEndian,
]


def item(**elements):
    dataset = Dataset()
    for keyword, value in elements.items():
        setattr(dataset, keyword, value)
    return dataset


def dicom(values=LEVELS, syntax=uid.ExplicitVRLittleEndian, *, frames=None, edit=None, **elements):
    rows, columns = values.shape[:2] if elements.get("SamplesPerPixel") else values.shape[-2:]
    bits = 8 * values.itemsize
    stored = elements.get("BitsStored", min(bits, 12))
    defaults = {
        "SOPClassUID": uid.SecondaryCaptureImageStorage,
        "SOPInstanceUID": "1.2.3",
        "Rows": rows,
        "Columns": columns,
        "SamplesPerPixel": 1,
        "PhotometricInterpretation": "MONOCHROME2",
        "BitsAllocated": bits,
        "BitsStored": stored,
        "HighBit": stored - 1,
        "PixelRepresentation": int(values.dtype.kind == "i"),
    }
    dataset = item(**defaults | elements)
    dataset.file_meta = pydicom.dataset.FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    if frames is None and syntax in ENCODERS:
        # The older codecs know no sign: they are given the stored bits.
        words = values.view(f"u{values.itemsize}") & (2**stored - 1)
        planes = values if syntax == uid.JPEG2000Lossless else words
        frames = [ENCODERS[syntax](plane) for plane in planes.reshape(-1, rows, columns)]
    if frames:
        dataset.add_new("PixelData", "OB", encapsulate(list(map(bytes, frames)), 2))
    elif syntax == uid.RLELossless:
        dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
        dataset.compress(syntax, values)
    else:
        order = "<" if syntax.is_little_endian else ">"
        content = values.astype(values.dtype.newbyteorder(order)).tobytes()
        dataset.add_new("PixelData", "OW" if bits > 8 else "OB", content)
    if edit:
        edit(dataset)
    buffer = io.BytesIO()
    pydicom.dcmwrite(buffer, dataset, enforce_file_format=True)
    return buffer.getvalue()


def codes(scan):
    return [warning.code for warning in scan.warnings]


@pytest.mark.parametrize("values", [LEVELS, SIGNED], ids=["unsigned", "signed"])
@pytest.mark.parametrize("syntax", [*NATIVE, uid.RLELossless, *ENCODERS], ids=lambda s: s.keyword)
def test_every_lossless_syntax_gives_the_stored_values_or_says_that_it_is_cut_off(syntax, values):
    content = dicom(values, syntax)
    scan = read_image(content)
    np.testing.assert_array_equal(scan.pixels, values)
    assert scan.warnings == () and scan.mask.all() and scan.spacing is None
    for length in (140, 400, len(content) // 2, len(content) - 40):
        with pytest.raises(InputError, match="cut off"):
            read_image(content[:length])


@pytest.mark.parametrize("syntax", NATIVE, ids=lambda s: s.keyword)
def test_no_preamble_and_no_file_header(syntax):
    content = dicom(syntax=syntax)
    (meta_length,) = struct.unpack_from("<I", content, 140)
    starts = [128, 132] + [144 + meta_length] * (not syntax.is_deflated)
    for start in starts:
        np.testing.assert_array_equal(read_image(content[start:]).pixels, LEVELS)


def test_bits_outside_the_stored_ones_are_ignored():
    np.testing.assert_array_equal(read_image(dicom(LEVELS | 0xA000)).pixels, LEVELS)
    np.testing.assert_array_equal(read_image(dicom(SIGNED & 0x0FFF)).pixels, SIGNED)
    np.testing.assert_array_equal(read_image(dicom(LEVELS << 4 | 5, HighBit=15)).pixels, LEVELS)


def test_a_high_bit_that_the_values_belie_is_ignored():
    for values in (LEVELS, SIGNED):
        np.testing.assert_array_equal(read_image(dicom(values, HighBit=15)).pixels, values)
    dark = LEVELS // 16
    np.testing.assert_array_equal(read_image(dicom(dark << 4, HighBit=15)).pixels, dark)


def test_dropped_bits_are_flagged_unless_an_overlay_explains_them():
    def overlay(dataset):
        dataset.add_new((0x6000, 0x0102), "US", 15)

    assert codes(read_image(dicom(LEVELS * 16))) == ["bits"]
    assert codes(read_image(dicom(LEVELS | 0x8000, edit=overlay))) == []
    assert codes(read_image(dicom(SIGNED & 0x0FFF))) == []


def test_a_sign_on_which_stream_and_header_disagree_is_flagged():
    narrow = ENCODERS[uid.JPEGLosslessSV1](SIGNED.view("u2") & 0x0FFF)
    for content in (
        dicom(SIGNED, uid.JPEGLosslessSV1, BitsStored=16, frames=[narrow]),
        dicom(SIGNED, uid.JPEG2000Lossless, PixelRepresentation=0),
    ):
        assert codes(read_image(content)) == ["bits"]


def test_a_compressed_stream_outranks_a_header_that_understates_its_depth():
    content = dicom(syntax=uid.JPEG2000Lossless, BitsStored=10)
    np.testing.assert_array_equal(read_image(content).pixels, LEVELS)
    content = dicom(SIGNED // 2, uid.JPEG2000Lossless, BitsStored=10)
    np.testing.assert_array_equal(read_image(content).pixels, SIGNED // 2)


def test_rescale_and_modality_lut():
    scan = read_image(dicom(RescaleSlope=0.5, RescaleIntercept=-1024))
    np.testing.assert_array_equal(scan.pixels, 0.5 * LEVELS - 1024)
    table = (np.arange(3000) ** 2 // 200).astype("<u2")
    for syntax in NATIVE[:2]:
        lut = Dataset()
        lut.add_new("LUTDescriptor", "SS", [3000, -1000, 16])
        lut.add_new("LUTData", "OW", table.tobytes())
        scan = read_image(dicom(SIGNED, syntax, ModalityLUTSequence=[lut]))
        np.testing.assert_array_equal(scan.pixels, table[np.clip(SIGNED + 1000, 0, 2999)])
    angiogram = read_image(dicom(SIGNED, ModalityLUTSequence=[lut], Modality="XA"))
    np.testing.assert_array_equal(angiogram.pixels, SIGNED)


@pytest.mark.parametrize(
    "elements",
    [
        {"PhotometricInterpretation": "MONOCHROME1"},
        {"PresentationLUTShape": "INVERSE"},
        {"PhotometricInterpretation": "MONOCHROME1", "PresentationLUTShape": "INVERSE"},
    ],
)
def test_an_inverse_image_is_inverted_once(elements):
    scan = read_image(dicom(4095 - LEVELS, WindowCenter=1000, WindowWidth=400, **elements))
    np.testing.assert_array_equal(scan.pixels, LEVELS)
    assert scan.window == (2895, 3295)
    np.testing.assert_array_equal(read_image(dicom(-1 - SIGNED, **elements)).pixels, SIGNED)


def test_padding_is_masked_in_stored_values():
    values = SIGNED.copy()
    values[:3] = -2048

    def pad(dataset):
        dataset.add_new("PixelPaddingValue", "US", 2**16 - 2048)  # the wrong sign, as is common

    scan = read_image(dicom(values, edit=pad, RescaleSlope=2, RescaleIntercept=5))
    np.testing.assert_array_equal(scan.mask, values != -2048)
    scan = read_image(dicom(PixelPaddingValue=4095, PixelPaddingRangeLimit=3000))
    np.testing.assert_array_equal(scan.mask, LEVELS < 3000)


def test_windows_are_for_display_only():
    lut = Dataset()
    lut.add_new("LUTDescriptor", "US", [6, 100, 8])
    lut.add_new("LUTData", "US", [0, 0, 10, 200, 255, 255])
    for elements, window in [
        ({"WindowCenter": [500, 9], "WindowWidth": [200, 9]}, (400, 600)),
        ({"VOILUTSequence": [lut]}, (101, 104)),
        ({"WindowCenter": 500, "WindowWidth": None}, None),
    ]:
        scan = read_image(dicom(**elements))
        assert scan.window == window
        np.testing.assert_array_equal(scan.pixels, LEVELS)


MEASURES = [item(PixelMeasuresSequence=[item(PixelSpacing=[0.3, 0.4])])]


@pytest.mark.parametrize(
    ("elements", "spacing", "source"),
    [
        ({"PixelSpacing": [0.1, 0.2], "ImagerPixelSpacing": [1, 1]}, (0.1, 0.2), "PixelSpacing"),
        ({"PixelSpacing": [0, 0], "ImagerPixelSpacing": [1, 2]}, (1, 2), "ImagerPixelSpacing"),
        ({"PixelSpacing": None}, None, None),
        (
            {"SharedFunctionalGroupsSequence": MEASURES},
            (0.3, 0.4),
            "PixelSpacing in the functional groups",
        ),
    ],
)
def test_spacing_says_where_it_is_from(elements, spacing, source):
    scan = read_image(dicom(**elements))
    assert (scan.spacing, scan.spacing_source) == (spacing, source)


@pytest.mark.parametrize("syntax", [NATIVE[0], uid.RLELossless, uid.JPEGLSLossless])
def test_a_slice_is_chosen_with_its_own_rescale(syntax):
    volume = np.stack([LEVELS // n for n in (1, 2, 3)])
    groups = [
        item(PixelValueTransformationSequence=[item(RescaleSlope=n, RescaleIntercept=0)])
        for n in (1, 2, 3)
    ]
    content = dicom(volume, syntax, NumberOfFrames=3, PerFrameFunctionalGroupsSequence=groups)
    middle, last = read_image(content), read_image(content, frame=2)
    assert (middle.frame, middle.frames, codes(middle), codes(last)) == (1, 3, ["frames"], [])
    np.testing.assert_array_equal(last.pixels, 3 * volume[2])
    with pytest.raises(InputError, match="no slice 3: it holds 3"):
        read_image(content, frame=3)


@pytest.mark.parametrize("planar", [0, 1])
def test_colour(planar):
    colours = np.dstack([LEVELS // 16, LEVELS // 32, LEVELS // 64]).astype(np.uint8)
    stored = np.moveaxis(colours, -1, 0).reshape(colours.shape) if planar else colours
    facts = {"SamplesPerPixel": 3, "PhotometricInterpretation": "RGB"}
    scan = read_image(dicom(stored, PlanarConfiguration=planar, **facts))
    np.testing.assert_allclose(scan.pixels, colours @ [0.299, 0.587, 0.114])


@pytest.mark.parametrize("stated", ["RGB", "YBR_FULL"])
def test_a_compressed_stream_outranks_the_header_on_its_colours(stated):
    colours = np.dstack([LEVELS // 64, LEVELS // 32, LEVELS // 64]).astype(np.uint8) + 60

    def jpeg(**options):
        Image.fromarray(colours).save(buffer := io.BytesIO(), "JPEG", quality=100, **options)
        return buffer.getvalue()

    unmarked = jpeg()[:2] + jpeg()[20:]  # subsampled, and with no JFIF segment
    short_adobe = unmarked[:2] + b"\xff\xee\0\x0cAdobe" + bytes(5) + unmarked[2:]
    transformed = imagecodecs.jpeg2k_encode(colours, codecformat="j2k", reversible=True, mct=True)
    facts = {"SamplesPerPixel": 3, "PlanarConfiguration": 0, "PhotometricInterpretation": stated}
    for syntax, frame in [
        *((uid.JPEGBaseline8Bit, f) for f in (jpeg(), jpeg(keep_rgb=True), unmarked, short_adobe)),
        (uid.JPEG2000Lossless, transformed),
    ]:
        scan = read_image(dicom(colours, syntax, frames=[frame], **facts))
        np.testing.assert_allclose(scan.pixels, colours @ [0.299, 0.587, 0.114], atol=2)


def test_lossy_and_unprocessed_images_are_flagged():
    twelve_bits = imagecodecs.jpeg8_encode(LEVELS, 100, bitspersample=12)
    scan = read_image(dicom(syntax=uid.JPEGExtended12Bit, frames=[twelve_bits]))
    assert codes(scan) == ["lossy"] and np.abs(scan.pixels - LEVELS).max() < 4
    wavelets = [imagecodecs.jpeg2k_encode(LEVELS, 40, codecformat="j2k", reversible=False)]
    for declared in ("00", "01"):
        content = dicom(syntax=uid.JPEG2000, frames=wavelets, LossyImageCompression=declared)
        assert codes(read_image(content)) == ["lossy"]
    assert codes(read_image(dicom(LossyImageCompression="01"))) == ["lossy"]
    assert codes(read_image(dicom(PresentationIntentType="FOR PROCESSING"))) == ["for-processing"]
    raw = read_image(dicom(SOPClassUID=uid.DigitalMammographyXRayImageStorageForProcessing))
    assert codes(raw) == ["for-processing"] and raw.is_mammogram
    assert codes(read_image(dicom(PixelAspectRatio=[2, 1]))) == ["aspect"]


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        (uid.MammographyCADSRStorage, "report"),
        (uid.MediaStorageDirectoryStorage, "DICOMDIR"),
        (uid.EncapsulatedPDFStorage, "Encapsulated PDF"),
    ],
)
def test_a_file_with_no_pixels_says_what_it_is(kind, cause):
    with pytest.raises(InputError, match=cause):
        read_image(dicom(SOPClassUID=kind, edit=lambda dataset: dataset.pop("PixelData")))


def test_a_header_that_disagrees_with_its_pixels_is_refused():
    with pytest.raises(InputError, match="MPEG2"):
        read_image(dicom(syntax=uid.MPEG2MPML, frames=[b"film"]))
    with pytest.raises(InputError, match="not of the size"):
        read_image(dicom(syntax=uid.JPEGLSLossless, Rows=12))
    with pytest.raises(InputError, match="more pixels"):
        read_image(dicom(Columns=32))


def test_only_a_pseudonym_leaves_the_header():
    person = {"PatientName": "Secret^Name", "PatientBirthDate": "19510203", "Modality": "MG"}
    oblique = [item(CodeMeaning="medio-lateral oblique")]
    left, right, other = (
        read_image(dicom(PatientID=number, **person, **facts))
        for number, facts in [
            ("4711", {"ImageLaterality": "L", "ViewCodeSequence": oblique}),
            ("4711", {"Laterality": "R", "ViewPosition": "SECRET"}),
            ("4712", {"ViewPosition": "CC"}),
        ]
    )
    assert left.patient == right.patient != other.patient
    assert (left.side, left.view, right.side, other.view) == ("left", "MLO", "right", "CC")
    for scan in (left, right):
        text = str(dataclasses.asdict(scan) | {"pixels": 0}).lower()
        assert not any(word in text for word in ("secret", "4711", "1951"))
    assert read_image(dicom(PatientID="Anonymous")).patient is None


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    bits=st.integers(9, 16),
    is_signed=st.booleans(),
    syntax=st.sampled_from([*NATIVE, uid.RLELossless, uid.JPEGLSLossless]),
    shape=st.tuples(st.integers(2, 9), st.integers(2, 9)),
    seed=st.integers(0, 99),
)
def test_any_depth_and_sign_round_trips(bits, is_signed, syntax, shape, seed):
    values = np.random.default_rng(seed).integers(0, 2**bits, shape) - is_signed * 2 ** (bits - 1)
    content = dicom(values.astype("i2" if is_signed else "u2"), syntax, BitsStored=bits)
    np.testing.assert_array_equal(read_image(content).pixels, values)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    syntax=st.sampled_from([*NATIVE, uid.RLELossless, *ENCODERS]),
    changes=st.dictionaries(st.integers(132, 600), st.integers(0, 255), min_size=1, max_size=4),
)
def test_a_damaged_header_gives_an_image_or_a_message_that_names_nobody(syntax, changes):
    content = bytearray(dicom(syntax=syntax, PatientName="Secret^Name"))
    for place, byte in changes.items():
        content[place] = byte
    try:
        assert read_image(content).pixels.ndim == 2
    except InputError as error:
        assert "Secret" not in str(error)


def test_pixels_that_are_not_square_get_a_warning_unless_their_size_is_given():
    (warning,) = read_image(dicom(PixelAspectRatio=[4, 3])).warnings
    assert (warning.code, "4 high to 3 wide" in warning) == ("aspect", True)
    assert not read_image(dicom(PixelAspectRatio=[4, 3], PixelSpacing=[0.4, 0.3])).warnings
    assert not read_image(dicom(PixelAspectRatio=[2, 2])).warnings
