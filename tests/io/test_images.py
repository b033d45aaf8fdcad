import io
import pickle

import h5py
import imagecodecs
import numpy as np
import pandas as pd
import pytest
import scipy.io
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image, ImageOps

from afbfcore import InputError, encode_image, read_image, read_mask, write_image

DEEP = np.random.default_rng(0).integers(0, 2**16, (24, 40)).astype(np.uint16)
GREY = (DEEP >> 8).astype(np.uint8)
FLOATS = (DEEP / 7 - 1000).astype(np.float32)
COLOURS = np.dstack([GREY, GREY[::-1], GREY[:, ::-1]])
LUMA = [0.299, 0.587, 0.114]
quickly = settings(derandomize=True, deadline=None, max_examples=80)


def saved(write, *arguments, **options):
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


def pillow(values, kind, mode=None, **options):
    picture = Image.fromarray(values)
    return saved((picture.convert(mode) if mode else picture).save, kind, **options)


def tiff(values, **options):
    return saved(tifffile.imwrite, values, **options)


def shuffled_palette(kind):
    order = np.random.default_rng(1).permutation(256).astype(np.uint8)
    picture = Image.fromarray(np.argsort(order).astype(np.uint8)[GREY])
    picture.putpalette(np.repeat(order, 3).tobytes())
    return saved(picture.save, kind)


def behind_a_thumbnail(buffer):
    with tifffile.TiffWriter(buffer) as file:
        file.write(COLOURS[::8, ::8], subfiletype=1, subifds=1, metadata=None)
        file.write(DEEP, metadata=None)


def matlab_73(**variables):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=512) as file:
        for name, values in variables.items():
            file[name] = values.T
            file[name].attrs["MATLAB_class"] = np.bytes_("single")
    return b"MATLAB 7.3 MAT-file".ljust(128) + buffer.getvalue()[128:]


def text(values, separator, decimal=".", title=""):
    rows = (separator.join(str(v).replace(".", decimal) for v in row) for row in values.tolist())
    return title + "\r\n".join(rows) + "\r\n"


BINARY = {
    "PNG 16": (pillow(DEEP, "PNG"), DEEP),
    "PNG 16 RGB": (imagecodecs.png_encode(np.dstack([DEEP] * 3)), DEEP),
    "PNG RGB": (pillow(COLOURS, "PNG"), COLOURS @ LUMA),
    "PNG palette": (shuffled_palette("PNG"), GREY),
    "PGM 16": (b"P5\n# made here\n40 24\n65535\n" + DEEP.astype(">u2").tobytes(), DEEP),
    "PGM 12": (b"P5 40 24 4095\r\n" + (DEEP >> 4).astype(">u2").tobytes(), DEEP >> 4),
    "PGM little-endian": (b"P5 40 24 4095\n" + (DEEP >> 4).astype("<u2").tobytes(), DEEP >> 4),
    "PGM plain": (text(DEEP, " ", title="P2\n40 24\n65535\n").encode(), DEEP),
    "PPM": (pillow(COLOURS, "PPM"), COLOURS @ LUMA),
    "PBM": (pillow(GREY > 99, "PPM"), GREY > 99),
    "BMP": (pillow(GREY, "BMP"), GREY),
    "BMP palette": (shuffled_palette("BMP"), GREY),
    "GIF": (shuffled_palette("GIF"), GREY),
    "WebP": (pillow(COLOURS, "WEBP", lossless=True), COLOURS @ LUMA),
    "JPEG 2000": (imagecodecs.jpeg2k_encode(DEEP, reversible=True), DEEP),
    "JPEG 2000 CMYK": (pillow(COLOURS, "JPEG2000", "CMYK"), COLOURS @ LUMA),
    "TIFF JPEG 2000": (
        tiff(DEEP, compression="jpeg2000", compressionargs={"reversible": True}),
        DEEP,
    ),
    "TIFF WebP": (
        tiff(COLOURS, compression="webp", compressionargs={"lossless": True}),
        COLOURS @ LUMA,
    ),
    "TIFF with a thumbnail": (saved(behind_a_thumbnail), DEEP),
    "TIFF float": (tiff(FLOATS, compression="zlib", predictor=3), FLOATS),
    "TIFF tiled LZW": (tiff(DEEP, tile=(16, 16), compression="lzw", byteorder=">"), DEEP),
    "TIFF big": (tiff(DEEP, bigtiff=True), DEEP),
    "TIFF white is zero": (tiff(~DEEP, photometric="miniswhite"), DEEP),
    "TIFF bilevel": (tiff(GREY < 99, photometric="miniswhite"), GREY >= 99),
    "TIFF planes": (
        tiff(np.moveaxis(COLOURS, -1, 0), photometric="rgb", planarconfig="separate"),
        COLOURS @ LUMA,
    ),
    "TIFF palette": (shuffled_palette("TIFF"), GREY),
    "TIFF CMYK": (pillow(COLOURS, "TIFF", "CMYK"), COLOURS @ LUMA),
    "TIFF black ink": (pillow(GREY, "TIFF", "CMYK"), GREY),
    "NumPy": (saved(np.save, np.asfortranarray(FLOATS.astype(">f8"))), FLOATS),
    "NumPy colour": (saved(np.save, COLOURS[None]), COLOURS @ LUMA),
    "NumPy archive": (saved(np.savez_compressed, size=3, image=FLOATS), FLOATS),
    "MATLAB": (saved(scipy.io.savemat, {"note": "x", "I": DEEP}, do_compression=True), DEEP),
    "MATLAB plain": (saved(scipy.io.savemat, {"n": 3, "photograph": COLOURS}), COLOURS @ LUMA),
    "MATLAB 4": (saved(scipy.io.savemat, {"I": FLOATS}, format="4"), FLOATS),
    "MATLAB 7.3": (matlab_73(image=FLOATS), FLOATS),
}
TEXT = {
    "commas": text(FLOATS, ",").encode("utf-8-sig"),
    "commas and spaces": text(FLOATS, ", ").encode(),
    "semicolons": text(FLOATS, ";", ",", "Épreuve n° 12;;\n\n").encode("cp1252"),
    "tabs": text(FLOATS, "\t", ",", "Scan 12 2024\n").encode("utf-16"),
    "spaces": text(FLOATS, "   ", ",", "# note\n").encode(),
    "quoted": "\n".join(f'"{r}"' for r in text(FLOATS, '","', ",").split()).encode(),
    "margins": "\n".join(f";{row};" for row in text(FLOATS, ";").split()).encode(),
    "pandas": pd.DataFrame(FLOATS.astype(float)).to_csv().encode(),
    "pandas, no index": pd.DataFrame(FLOATS.astype(float)).to_csv(index=False).encode(),
    "pandas, cropped": pd.DataFrame(FLOATS.astype(float), range(7, 31), range(100, 140))
    .to_csv()
    .encode(),
    "coordinates": pd.DataFrame(
        FLOATS.astype(float), np.arange(24, 0, -1) / 20, (np.arange(40) / 30).round(3)
    )
    .to_csv()
    .encode(),
    "double-spaced": text(FLOATS, ";").replace("\n", "\n" + ";" * 39 + "\n").encode(),
    "named": pd.DataFrame(FLOATS.astype(float))
    .add_prefix("V")
    .add_prefix("r", 0)
    .to_csv()
    .encode(),
}


@pytest.mark.parametrize("kind", BINARY)
def test_one_picture_gives_one_result_whatever_its_name(kind, tmp_path):
    content, expected = BINARY[kind]
    path = tmp_path / "épreuve n° 1.JPG"
    path.write_bytes(content)
    scan = read_image(path)
    np.testing.assert_allclose(scan.pixels, expected, rtol=1e-13)
    assert scan.mask.all() and scan.warnings == () and scan.spacing is None


@pytest.mark.parametrize("kind", BINARY)
def test_a_file_that_is_cut_off_says_so(kind):
    content = BINARY[kind][0]
    for share in (0.3, 0.6, 0.9):
        with pytest.raises(InputError, match=r"^Cannot read a\.bin\. .*cut off"):
            read_image(content[: int(share * len(content))], name="a.bin")


@pytest.mark.parametrize("kind", TEXT)
def test_a_matrix_as_text(kind):
    np.testing.assert_array_equal(read_image(TEXT[kind]).pixels, FLOATS)


def test_missing_values_move_no_pixel_of_a_matrix():
    values = FLOATS.astype(float)
    values[12, 0] = np.nan
    for content in (text(values, " ", ","), text(values, ";", ",").replace("nan", "#NV")):
        np.testing.assert_array_equal(read_image(content.encode()).pixels, values)
    values[5:7] = np.nan
    for header in (False, True):
        content = pd.DataFrame(values).to_csv(index=False, header=header).encode()
        np.testing.assert_array_equal(read_image(content).pixels, values)


def test_a_ramp_is_no_heading():
    ramp = np.add.outer(np.arange(8), np.arange(9) / 2)
    np.testing.assert_array_equal(read_image(text(ramp, ",").encode()).pixels, ramp)


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "WEBP", "JPEG"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_picture_is_turned_as_it_is_shown(kind, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    content = pillow(GREY, kind, exif=exif, lossless=True, dpi=(254, 508))
    shown = ImageOps.exif_transpose(Image.open(io.BytesIO(content))).convert("L")
    scan = read_image(content)
    np.testing.assert_array_equal(scan.pixels, shown)
    if kind != "WEBP":
        assert scan.spacing == pytest.approx((0.05, 0.1) if orientation < 5 else (0.1, 0.05))


def test_resolution():
    assert read_image(tiff(DEEP, resolution=(100, 50), resolutionunit=3)).spacing == (0.2, 0.1)
    microscope = tiff(DEEP, imagej=True, resolution=(2, 2), metadata={"unit": "um"})
    assert read_image(microscope).spacing == (0.0005, 0.0005)
    assert read_image(pillow(GREY, "PNG", dpi=(72, 72))).spacing is None
    camera = Image.Exif()
    camera.get_ifd(34665)[37386] = 50.0
    assert read_image(pillow(GREY, "JPEG", dpi=(300, 300), exif=camera)).spacing is None
    camera[34665] = 0
    assert read_image(pillow(GREY, "TIFF", dpi=(300, 300), exif=camera)).spacing is None


def test_transparent_and_missing_pixels_are_masked():
    seen = GREY > 60
    rgba = np.dstack([COLOURS, seen * np.uint8(255)])
    for content in (
        pillow(rgba, "PNG"),
        pillow(rgba, "PNG", "LA"),
        pillow(rgba, "TIFF"),
        pillow(rgba, "WEBP", lossless=True),
        pillow(GREY * seen, "PNG", transparency=0),
        tiff(np.where(seen, FLOATS, np.inf)),
        tiff(np.where(seen, FLOATS, -9999), extratags=[(42113, "s", 0, "-9999")]),
        text(np.where(seen, FLOATS, np.nan), ",").replace("nan", "").encode(),
        text(np.where(seen, FLOATS, np.nan), ";").replace("nan", "#DIV/0!").encode(),
    ):
        np.testing.assert_array_equal(read_image(content).mask, seen)


def test_lossy_pictures_are_flagged():
    for content in (
        pillow(GREY, "JPEG", quality=100),
        pillow(GREY, "JPEG", "CMYK", quality=100),
        pillow(GREY, "WEBP", quality=100),
        tiff(np.dstack([GREY] * 3), compression="jpeg", compressionargs={"level": 100}),
        imagecodecs.jpeg2k_encode(GREY, 50, reversible=False),
        tiff(GREY, compression="jpeg2000", compressionargs={"level": 50, "reversible": False}),
        tiff(
            np.dstack([GREY] * 3),
            compression="webp",
            compressionargs={"level": 100, "lossless": False},
        ),
        tiff(GREY, compression="jpegxl", compressionargs={"level": 99}),
    ):
        scan = read_image(content)
        assert [warning.code for warning in scan.warnings] == ["lossy"]
        assert np.abs(scan.pixels - GREY).mean() < 2


def test_a_page_is_chosen():
    pages = np.stack([DEEP // n for n in range(1, 6)])
    for content in (
        tiff(pages),
        saved(np.save, pages),
        saved(scipy.io.savemat, {"stack": np.moveaxis(pages, 0, -1)}),
        saved(np.savez, *pages),
    ):
        assert "holds 5" in read_image(content).warnings[0]
        np.testing.assert_array_equal(read_image(content, frame=3).pixels, pages[3])
    four = saved(scipy.io.savemat, {"stack": np.moveaxis(pages[:4], 0, -1)})
    np.testing.assert_array_equal(read_image(four, frame=3).pixels, pages[3])


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was opened",)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (pickle.dumps(Trap()), "pickle"),
        (saved(np.save, np.array([[Trap()] * 2] * 2)), "pickled"),
        (saved(np.savez, np.array([[Trap()] * 2] * 2)), "pickled"),
        (saved(np.save, np.arange(9)), r"no 2-D matrix.*\(9,\)"),
        (saved(np.save, FLOATS * 1j), "complex"),
        (saved(np.save, FLOATS * np.nan), "None of its pixels"),
        (imagecodecs.apng_encode(np.stack([DEEP, ~DEEP]), photometric="gray"), "animation of 16"),
        (b"# name: A\n1 2\n3 4\n\n# name: B\n5 6\n7 8\n", 'Line 5, "# name: B", stands between'),
        (b"%PDF-1.7", "PDF"),
        (bytes(range(256)), "none of the formats"),
        (b"Dear colleague,\nhere is the scan.\n", "not a matrix"),
        (b"1,2,3\n4,x,6\n7,8,9", 'line 2 holds "x"'),
        (b"1,2,3\n4,5,6\n7,8", "cut off: line 3"),
        (b"987\t1,234\n1,500\t12", "decimal or thousands"),
        (b"987;1.234\n1.500;12,5", "decimal or thousands"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_cause_is_named(content, cause):
    with pytest.raises(InputError, match=cause):
        read_image(content)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match=r"gone\.png.*no such file"):
        read_image(tmp_path / "gone.png")
    with pytest.raises(InputError, match="folder"):
        read_image(tmp_path)


def test_masks():
    disc = np.hypot(*np.mgrid[-32:32, -40:40]) < 25
    labels = (disc * (1 + (np.arange(80) > 40))).astype(np.uint8)
    painted = Image.fromarray(labels)
    painted.putpalette([0, 0, 0, 255, 0, 0, 0, 255, 0])
    layer = np.dstack([np.zeros((64, 80, 3), np.uint8), disc * np.uint8(255)])
    for content in (
        encode_image(disc, ".png"),
        encode_image(disc, ".npy"),
        encode_image(labels, ".tif"),
        pillow(disc * np.uint8(255), "JPEG"),
        pillow(layer, "PNG"),
        saved(painted.save, "PNG"),
    ):
        np.testing.assert_array_equal(read_mask(content, shape=(64, 80)), disc)
    for kind in ("PNG", "TIFF", "BMP", "GIF"):
        np.testing.assert_array_equal(read_mask(saved(painted.save, kind), label=2), labels == 2)
    painted.putpalette([0, 0, 0, 2, 2, 2, 1, 1, 1])
    np.testing.assert_array_equal(read_mask(saved(painted.save, "PNG"), label=2), labels == 1)
    cells = np.kron(np.arange(100, dtype=np.uint8).reshape(10, 10), np.ones((4, 4), np.uint8))
    np.testing.assert_array_equal(read_mask(pillow(cells, "PNG")), cells > 0)
    for content, options, cause in [
        (encode_image(disc, ".png"), {"shape": (80, 64)}, "is 80 × 64 pixels, but"),
        (encode_image(labels, ".png"), {"label": 7}, "label 7"),
        (encode_image(0 * labels, ".png"), {}, "keeps no pixel"),
        (pillow(GREY, "PNG"), {}, "looks like a picture"),
        (pillow(GREY // 2, "PNG"), {}, "looks like a picture"),
        (pillow(GREY // 8, "PNG"), {}, "looks like a picture"),
        (tiff(np.stack([labels] * 5)), {}, "holds 5 slices"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_mask(content, **options)


def test_what_is_written_opens_in_other_programs(tmp_path):
    write_image(tmp_path / "a.PNG", FLOATS, spacing=(0.05, 0.1))
    with Image.open(tmp_path / "a.PNG") as picture:
        assert picture.mode == "I;16" and picture.info["dpi"] == pytest.approx((254, 508))
        stretched = (FLOATS - FLOATS.min()) / np.ptp(FLOATS) * 65535
        np.testing.assert_allclose(picture, stretched, atol=0.51)
    write_image(tmp_path / "a.tif", FLOATS)
    with Image.open(tmp_path / "a.tif") as picture:
        np.testing.assert_array_equal(picture, FLOATS)
    with pytest.raises(InputError, match=r"\.png \(16 bits\)"):
        write_image(tmp_path / "a.jpg", FLOATS)


@quickly
@given(
    arrays(
        np.float32,
        array_shapes(min_dims=2, max_dims=2, min_side=2, max_side=5),
        elements=st.floats(width=32, allow_nan=False, allow_infinity=False),
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", "."), (" ", ","), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
)
def test_any_matrix_round_trips(values, dialect, encoding):
    for content in (
        encode_image(values, ".npy"),
        encode_image(values, ".tif"),
        text(values, *dialect).encode(encoding),
    ):
        np.testing.assert_array_equal(read_image(content).pixels, values)


@quickly
@given(arrays(np.uint16, array_shapes(min_dims=2, max_dims=2, max_side=6)))
def test_any_sixteen_bits_round_trip(values):
    header = f"P5 {values.shape[1]} {values.shape[0]} 65535\n".encode()
    for content in (encode_image(values, ".png"), header + values.astype(">u2").tobytes()):
        np.testing.assert_array_equal(read_image(content).pixels, values)


@settings(quickly, max_examples=500)
@given(
    st.sampled_from([*BINARY, *TEXT]),
    st.dictionaries(st.integers(0, 400), st.integers(0, 255), min_size=1, max_size=4),
)
def test_damage_gives_an_image_or_a_message(kind, changes):
    content = bytearray(TEXT.get(kind) or BINARY[kind][0])
    for place, byte in changes.items():
        content[place % len(content)] = byte
    try:
        scan = read_image(content)
    except InputError as error:
        assert str(error).startswith("Cannot read the file. ")
    else:
        assert scan.pixels.shape == scan.mask.shape and np.isfinite(scan.pixels[scan.mask]).all()


def test_a_deep_jpeg_is_told_from_a_damaged_one():
    deep = imagecodecs.jpeg8_encode(np.arange(1024, dtype="u2").reshape(32, 32), bitspersample=12)
    with pytest.raises(InputError, match="more than 8 bits"):
        read_image(deep)
    with pytest.raises(InputError, match="cut off or damaged"):
        read_image(pillow(COLOURS, "JPEG")[:100])
