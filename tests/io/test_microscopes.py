"""Pictures from microscopes: their pixel size, data bar, previews, false colours and stacks."""

import io
import struct

import matplotlib as mpl
import numpy as np
import pytest
import scipy.ndimage
import tifffile
from PIL import Image, ImageDraw, ImageOps, PngImagePlugin

from afbfcore import InputError, encode_image, read_image
from afbfcore.io.images import with_document

RANDOM = np.random.default_rng(0)
LUMA = [0.299, 0.587, 0.114]


def texture(shape=(96, 128)):
    noise = RANDOM.normal(size=shape)
    field = scipy.ndimage.gaussian_filter(noise, 3) + noise / 40
    return np.rint((field - field.min()) / np.ptp(field) * 255).astype(np.uint8)


GREY = texture()
DEEP = RANDOM.integers(0, 60_000, (5, 24, 40), np.uint16)


def saved(write, *arguments, **options):
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


def tiff(values=GREY, tags=None, **options):
    extra = [
        (
            code,
            "s" if isinstance(v, str) else "B" if isinstance(v, bytes) else "d",
            len(v) if isinstance(v, bytes) else 1,
            v,
            True,
        )
        for code, v in (tags or {}).items()
    ]
    return saved(tifffile.imwrite, values, extratags=extra, **options)


def pages(*written):
    buffer = io.BytesIO()
    with tifffile.TiffWriter(buffer) as file:
        for values, options in written:
            file.write(values, metadata=None, **options)
    return buffer.getvalue()


def pillow(values, kind, **options):
    return saved(Image.fromarray(values).save, kind, **options)


def codes(scan):
    return [warning.code for warning in scan.warnings]


def with_bar(ground=0):
    picture = Image.new("L", (128, 112), ground)
    picture.paste(Image.fromarray(GREY))
    ImageDraw.Draw(picture).text((3, 98), "15.0kV x5,000 WD 8mm", fill=255 - ground)
    return np.asarray(picture)


def table(name):
    return mpl.colormaps[name](np.arange(256), bytes=True)[:, :3]


FEI = "[Scan]\r\nPixelWidth=2e-006\r\nPixelHeight=3e-006\r\n[Image]\r\nResolutionX=128\r\n"
ZEISS = "0\r\n0\r\n0\r\n2.5e-007\r\nAP_PIXEL_SIZE\r\nPixel Size = 250.0 nm\r\n"
PHENOM = '<FeiImage><pixelWidth unit="nm">2000</pixelWidth><pixelHeight unit="um">3</pixelHeight>'
ELECTRON = {
    "FEI": ({34682: FEI + "ResolutionY=96\r\n"}, (0.003, 0.002)),
    "FEI, older": ({34680: FEI + "[PrivateFei]\r\nDatabarHeight=16\r\n"}, (0.003, 0.002)),
    "FEI, resized": ({34682: FEI.replace("128", "256") + "ResolutionY=192\r\n"}, None),
    "Phenom": ({34683: PHENOM + "<databarHeight>16</databarHeight></FeiImage>"}, (0.003, 0.002)),
    "Zeiss": (
        {34118: ZEISS + "AP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 2.000 µm\r\n"},
        (0.002,) * 2,
    ),
    "Zeiss, by its width": ({34118: ZEISS + "AP_WIDTH\r\nWidth = 256.0 µm\r\n"}, (0.002, 0.002)),
    "Zeiss, for a screen of 1024": ({34118: ZEISS}, (0.002, 0.002)),
    "Tescan": (
        {50431: b"\xff\x4f\0\1ImageStripSize=16\r\nPixelSizeX=2.0e-6\r\nPixelSizeY=3.0e-6\r\n"},
        (0.003, 0.002),
    ),
    "Hitachi": (
        {40092: "[SemImageFile]\r\nDataSize=128x96\r\nPixelSize=2000\r\n".encode("utf-16-le")},
        (0.002, 0.002),
    ),
    "JEOL": (
        {40092: b"$CM_FULL_SIZE 128 96\n$$SM_MICRON_BAR 50\n$$SM_MICRON_MARKER 100um\n"},
        (0.002, 0.002),
    ),
    "JEOL, with no scale": ({271: "JEOL Ltd."}, None),
}


@pytest.mark.parametrize("maker", ELECTRON)
@pytest.mark.parametrize("ground", [0, 255])
def test_an_electron_microscope_gives_its_pixel_size_and_loses_its_bar(maker, ground):
    tags, spacing = ELECTRON[maker]
    tags = {code: v.encode("cp1252") if code == 34118 else v for code, v in tags.items()}
    scan = read_image(tiff(with_bar(ground), tags, resolution=(300, 300)))
    assert scan.spacing == spacing and bool(scan.spacing_source) == bool(spacing)
    assert scan.mask[:96].all() and not scan.mask[96:].any() and codes(scan) == ["data-bar"]


def test_a_picture_saved_without_its_bar_keeps_every_row():
    told = read_image(tiff(GREY, {34682: FEI + "ResolutionY=96\n[PrivateFei]\nDatabarHeight=16"}))
    untold = read_image(tiff(GREY, {34118: ZEISS}))
    assert told.mask.all() and told.warnings == ()
    assert untold.mask.all() and "No data bar" in untold.warnings[0]


def test_a_bar_in_a_picture_of_unknown_origin_is_warned_of_and_a_plain_margin_is_not():
    scan = read_image(pillow(with_bar(), "PNG"))
    assert scan.mask.all() and "bottom 16 rows" in scan.warnings[0]
    assert read_image(pillow(np.pad(GREY, 16), "PNG")).warnings == ()


def ome(**sizes):
    return tiff(ome=True, metadata=sizes)


def imagej(unit, dots=(2, 4), **more):
    return tiff(imagej=True, resolution=dots, metadata={"unit": unit, **more})


@pytest.mark.parametrize(
    ("content", "spacing"),
    [
        (ome(PhysicalSizeX=0.5, PhysicalSizeY=0.25), (0.00025, 0.0005)),
        (
            ome(PhysicalSizeX=5, PhysicalSizeXUnit="nm", PhysicalSizeY=2, PhysicalSizeYUnit="Å"),
            (2e-7, 5e-6),
        ),
        (ome(PhysicalSizeX=1, PhysicalSizeXUnit="pixel", PhysicalSizeY=1), None),
        (ome(), None),
        (imagej("\\u00B5m"), (0.00025, 0.0005)),
        (imagej("nm", yunit="\\u00C5"), (2.5e-8, 5e-7)),
        (imagej("1/nm"), None),
        (imagej("inch", (96, 96)), None),
        (imagej("inch", (254, 508)), (0.05, 0.1)),
        (tiff(tags={65003: "nm", 65004: "nm", 65009: 2.0, 65010: 3.0}), (3e-6, 2e-6)),
        (tiff(resolution=(600, 300)), (25.4 / 300, 25.4 / 600)),
        (tiff(resolution=(100, 100)), (0.254, 0.254)),
        (tiff(resolution=(64, 64)), None),
        (tiff(tags={272: "AxioCam MRc"}, resolution=(150, 150)), None),
        (tiff(tags={271: "Leica"}, resolution=(20_000,) * 2, resolutionunit=3), (0.0005,) * 2),
        (pillow(GREY, "JPEG", dpi=(1200, 1200)), (25.4 / 1200,) * 2),
        (pillow(GREY, "PNG", dpi=(300, 300)), (25.4 / 300,) * 2),
        *((pillow(GREY, "PNG", dpi=(d, d)), None) for d in (72, 90, 96, 100, 120, 144, 192)),
        (pillow(GREY, "BMP"), None),
    ],
    ids=lambda _: "",
)
def test_the_pixel_size_is_the_true_one_or_none(content, spacing):
    assert read_image(content).spacing == (spacing and pytest.approx(spacing, rel=1e-4))


def test_a_plot_has_no_pixel_size_at_any_dpi():
    told = PngImagePlugin.PngInfo()
    told.add_text("Software", "Matplotlib version3.9.0, https://matplotlib.org/")
    assert read_image(pillow(GREY, "PNG", dpi=(300, 300), pnginfo=told)).spacing is None


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize("dpi", [72, 96, 100, 144, 2.54e7])
def test_a_spacing_that_we_write_comes_back_though_it_looks_nominal(suffix, dpi):
    content = encode_image(GREY, suffix, spacing=25.4 / dpi)
    for kept in (content, with_document(content, b"{}")):
        assert read_image(kept).spacing == pytest.approx((25.4 / dpi,) * 2, rel=2e-4)


def test_each_image_of_an_ome_tiff_has_its_own_pixel_size():
    buffer = io.BytesIO()
    with tifffile.TiffWriter(buffer, ome=True) as file:
        for size in (1, 2):
            file.write(
                DEEP[:2], metadata={"axes": "CYX", "PhysicalSizeX": size, "PhysicalSizeY": size}
            )
    sizes = [read_image(buffer.getvalue(), frame=frame).spacing[0] for frame in range(4)]
    assert sizes == [0.001, 0.001, 0.002, 0.002]


def test_a_slide_s_label_is_no_page_and_its_levels_are_to_scale():
    about = {"description": "Aperio Image Library v12\r\n128x96|AppMag = 20|MPP = 0.5"}
    label = {"description": "Aperio Image Library v12\r\nlabel 40x24"}
    content = pages((GREY, about), (GREY[::4, ::4], about), (GREY[:24, :40], label))
    assert read_image(content).frames == 2
    assert [read_image(content, frame=n).spacing[0] for n in (0, 1)] == [0.0005, 0.002]


def park(heights, header):
    return tiff(GREY[:8, :8], {50432: 1.0, 50434: heights[::-1].tobytes(), 50435: bytes(header)})


@pytest.mark.parametrize(("code", "sample"), [(0, "<i2"), (1, "<i4"), (2, "<f4")])
def test_a_park_file_gives_its_measurement_or_says_that_it_shows_a_preview(code, sample):
    header, heights = bytearray(580), (DEEP[0] // 2).astype(sample)
    with pytest.raises(InputError, match=r"Park.*only a preview"):
        read_image(park(heights, header))
    struct.pack_into("<2I", header, 100, 40, 24)
    struct.pack_into("<2d", header, 140, 10, 12)
    struct.pack_into("<3d", header, 220, -0.5, 1, 0)
    struct.pack_into("<I", header, 348, code)
    scan = read_image(park(heights, header))
    np.testing.assert_array_equal(scan.pixels, -0.5 * heights)
    assert scan.spacing == (0.0005, 0.00025)


def test_a_preview_is_passed_over_or_warned_of():
    for measured in (GREY.astype(np.int32) * 1000, texture((192, 256))):
        scan = read_image(pages((GREY, {}), (measured, {})))
        np.testing.assert_array_equal(scan.pixels, measured)
        assert scan.frame == 1 and "preview" in scan.warnings[0]
    for content in (
        tiff(tags={51234: GREY.astype("f4").tobytes()}),
        tiff(subfiletype=1),
        tiff(software="NanoScope Analysis"),
    ):
        assert codes(read_image(content)) == ["preview"]
    assert read_image(tiff(iccprofile=bytes(50_000))).warnings == ()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (pages((GREY, {"subfiletype": 1, "subifds": 1}), (DEEP[0], {"photometric": "cfa"})), "raw"),
        (tiff(tags={50706: b"\1\4\0\0"}), "raw"),
        (tiff(tags={0x8000: "1.0", 0x8042: 1e-6}), "JPK"),
        (pages((GREY, {}), (DEEP[0], {"description": "<TiffTagDescData >"})), "LEXT"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_tiff_whose_measurement_is_not_read_is_refused_by_name(content, name):
    with pytest.raises(InputError, match=f"{name}.*preview"):
        read_image(content)


@pytest.mark.parametrize("name", ["jet", "viridis", "afmhot", "bone", "hsv"])
@pytest.mark.parametrize("kind", ["TIFF", "PNG", "BMP", "GIF"])
def test_a_channel_under_a_look_up_table_is_read_as_it_is_stored(name, kind):
    picture = Image.fromarray(GREY)
    picture.putpalette(table(name).tobytes())
    scan = read_image(saved(picture.save, kind, optimize=False))
    np.testing.assert_array_equal(scan.pixels, GREY)
    assert codes(scan) == ["palette"]


def test_imagej_s_tables_may_jump_and_a_table_may_be_transparent():
    jumping = RANDOM.integers(0, 256, (3, 256), np.uint16) * 256
    np.testing.assert_array_equal(read_image(tiff(imagej=True, colormap=jumping)).pixels, GREY)
    picture = Image.fromarray(GREY)
    picture.putpalette(table("jet").tobytes())
    scan = read_image(saved(picture.save, "PNG", transparency=100))
    assert np.array_equal(scan.pixels, GREY) and np.array_equal(scan.mask, GREY != 100)


def photographs():
    grey = Image.fromarray(GREY)
    yield Image.fromarray(np.dstack([GREY, texture(), texture()]) // 2 + GREY[..., None] // 2)
    yield Image.fromarray((GREY[..., None] * [1.35, 1.2, 0.94]).clip(0, 255).astype(np.uint8))
    yield ImageOps.colorize(grey, "black", "white", mid=(162, 128, 101))
    yield ImageOps.colorize(grey, (150, 120, 70), (250, 240, 210))


@pytest.mark.parametrize(
    "photograph", [*photographs()], ids=["colour", "sepia", "duotone", "paper"]
)
def test_a_photograph_is_read_as_its_brightness_with_no_warning(photograph):
    for picture in (photograph, photograph.quantize(128), photograph.quantize(32)):
        scan = read_image(saved(picture.save, "PNG"))
        np.testing.assert_allclose(scan.pixels, np.asarray(picture.convert("RGB")) @ LUMA)
        assert scan.warnings == ()


@pytest.mark.parametrize("name", ["jet", "viridis", "afmhot", "coolwarm"])
def test_a_colour_map_in_rgb_is_warned_of(name):
    figure = np.pad(table(name)[GREY], [(20, 20), (20, 20), (0, 0)], constant_values=255)
    for content in (
        pillow(figure, "PNG"),
        tiff(figure * np.uint16(257)),
        saved(np.save, figure / 255),
    ):
        assert codes(read_image(content)) == ["false-colour"]


def test_a_rainbow_is_known_through_jpeg():
    assert "false-colour" in codes(read_image(pillow(table("jet")[GREY], "JPEG")))


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "metadata": {"axes": "CYX", "mode": "composite"}},
        {"ome": True, "photometric": "minisblack", "metadata": {"axes": "CYX"}},
        {"photometric": "rgb", "planarconfig": "separate", "metadata": {"axes": "CYX"}},
        {
            "photometric": "rgb",
            "planarconfig": "separate",
            "metadata": None,
            "description": '{"axes": "CYX", "shape": [3, 24, 40]}',  # as tifffile once wrote it
        },
        {
            "photometric": "rgb",
            "planarconfig": "separate",
            "metadata": None,
            "description": "ImageJ=1.54f\nimages=3\nchannels=3\n",
        },
    ],
)
def test_three_channels_are_not_red_green_and_blue(options):
    content = tiff(DEEP[:3], **options)
    assert codes(read_image(content)) == ["frames"]
    np.testing.assert_array_equal([read_image(content, frame=n).pixels for n in range(3)], DEEP[:3])


def plain_pgm(values):
    return f"P2\n# P2 in a comment\n40 24\n65535\n{' '.join(map(str, values.flat))}\n".encode()


@pytest.mark.parametrize(
    "content",
    [
        tiff(DEEP, imagej=True, truncate=True, byteorder=">"),
        tiff(DEEP, truncate=True),
        b"".join(pillow(values, "PPM") for values in DEEP),
        b"\n".join(pillow(values, "PPM") for values in DEEP) + b"\n",
        b"".join(map(plain_pgm, DEEP)),
    ],
    ids=["ImageJ", "tifffile", "PGM", "PGM with new lines", "plain PGM"],
)
def test_images_that_simply_follow_the_first_are_told_of_and_reached(content):
    assert "holds 5" in read_image(content).warnings[0]
    np.testing.assert_array_equal([read_image(content, frame=n).pixels for n in range(5)], DEEP)
    with pytest.raises(InputError, match="cut off"):
        read_image(content[:-900], frame=4)


def test_one_image_that_kept_a_stack_s_description_is_one():
    assert read_image(pillow(GREY, "TIFF", description="ImageJ=1.54f\nimages=9\n")).frames == 1


def test_an_lsm_file_s_channels_and_metamorph_s_calibration():
    told = bytearray(512)
    struct.pack_into("<2I5i", told, 0, 0x0400494C, 512, 40, 24, 1, 3, 1)
    struct.pack_into("<3d", told, 40, 2e-6, 3e-6, 1e-6)
    planar = {"photometric": "rgb", "planarconfig": "separate"}
    content = pages(
        (DEEP[:3], {**planar, "extratags": [(34412, "B", 512, bytes(told), True)]}),
        (np.stack([GREY[:8, :8]] * 3), {**planar, "subfiletype": 1}),
    )
    scan = read_image(content, frame=1)
    assert np.array_equal(scan.pixels, DEEP[1]) and scan.spacing == (0.003, 0.002)
    facts = [
        ("state", "bool", "on"),
        ("x", "float", 2),
        ("y", "float", 3),
        ("units", "string", "um"),
    ]
    plane = "".join(
        f'<prop id="spatial-calibration-{k}" type="{t}" value="{v}"/>' for k, t, v in facts
    )
    about = f"<MetaData><PlaneInfo>{plane}</PlaneInfo></MetaData>"
    content = tiff(description=about, software="MetaSeries", metadata=None)
    assert read_image(content).spacing == (0.003, 0.002)
