"""A library that fails to load is named, and the file is not blamed."""

import dataclasses
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import nibabel
import numpy as np
import pytest
from pydicom import uid

import afbfcore as afbf
from afbfcore.collection import read_results
from afbfcore.collection.batches import worker
from afbfcore.io import Document, formats
from afbfcore.io.documents import checked
from afbfcore.io.tables import read_rows
from afbfcore.study.sources import find_again, open_image
from tests.collection.batching import batch, scans
from tests.io.test_dicom import dicom
from tests.io.test_images import GREY, matlab_73, pillow, tiff
from tests.io.test_masks import box

FORMATS = Path(__file__).parents[1] / "formats"
TRIANGLE = np.eye(3), [[0, 1, 2]]
FAULTS = {
    "ModuleNotFoundError": "import its_own_dependency",
    "ValueError": "raise ValueError('numpy.dtype size changed, may indicate incompatibility')",
    "OSError": "raise OSError('/home/someone/lib/libz.so: cannot open shared object file')",
    "SyntaxError": "print 'for another Python'",
    "RuntimeError": "raise RuntimeError('this processor is not supported')",
}


@pytest.fixture
def broken(tmp_path, monkeypatch):
    """Put a package with this source in the place of a library, until `monkeypatch.undo`."""

    def put(library, source=FAULTS["ValueError"]):
        (package := tmp_path / "libraries" / library).mkdir(parents=True)
        (package / "__init__.py").write_text(source)
        monkeypatch.syspath_prepend(package.parent)
        for name in [name for name in sys.modules if name.partition(".")[0] == library]:
            monkeypatch.delitem(sys.modules, name)

    return put


def nifti():
    return nibabel.Nifti1Image(GREY, np.eye(4)).to_bytes()


def nrrd():
    return b"NRRD0004\ntype: uchar\ndimension: 2\nsizes: 2 2\nencoding: raw\n\n1234"


def mask(source):
    return afbf.read_mask(source, shape=(64, 64))


def table(source):
    return read_rows(source, is_header=any)


def names(said, library):
    return f" {library} cannot be loaded" in said and "damaged" not in said


@pytest.mark.parametrize(
    ("module", "library", "read", "make"),
    [
        ("h5py", "h5py", afbf.read_image, lambda: matlab_73(a=GREY)),
        ("PIL", "pillow", afbf.read_image, lambda: pillow(GREY, "JPEG")),
        ("pydicom", "pydicom", afbf.read_image, dicom),
        ("nibabel", "nibabel", afbf.read_image, nifti),
        ("nrrd", "pynrrd", afbf.read_image, nrrd),
        ("pydicom", "pydicom", mask, dicom),
        ("roifile", "roifile", mask, lambda: box().tobytes()),
        ("trimesh", "trimesh", afbf.read_mesh, lambda: afbf.encode_mesh(*TRIANGLE, ".obj")),
        ("trimesh", "trimesh", afbf.read_mesh, lambda: afbf.encode_mesh(*TRIANGLE, ".ply")),
        ("nibabel", "nibabel", afbf.read_mesh, lambda: afbf.encode_mesh(*TRIANGLE, ".gii")),
        ("openpyxl", "openpyxl", table, lambda: FORMATS / "results-1.xlsx"),
        ("xlrd", "xlrd", table, lambda: formats.XLS + bytes(600)),
        ("pyarrow", "pyarrow", table, lambda: FORMATS / "results-1.parquet"),
        ("pyarrow", "pyarrow", read_results, lambda: FORMATS / "results-1.parquet"),
    ],
)
def test_every_reader_names_its_library(broken, module, library, read, make):
    source = make()
    broken(module)
    with pytest.raises(afbf.InputError) as refusal:
        read(source)
    assert names(str(refusal.value), library)
    assert f"pip install --upgrade --force-reinstall --no-deps {library}" in str(refusal.value)


@pytest.mark.parametrize("kind", FAULTS)
def test_an_import_may_fail_in_any_way(broken, kind):
    content = matlab_73(a=GREY)
    broken("h5py", FAULTS[kind])
    with pytest.raises(afbf.InputError, match=rf"h5py cannot be loaded \({kind}: ") as refusal:
        afbf.read_image(content)
    assert "someone" not in str(refusal.value)


@pytest.mark.parametrize("ending", ["", " from error", " from None"])
def test_a_library_may_import_late_and_raise_an_error_of_its_own(broken, ending):
    content = matlab_73(a=GREY)
    broken("inner")
    broken(
        "h5py",
        "def File(*_):\n"
        "    try: __import__('importlib').import_module('inner')\n"
        f"    except Exception as error: raise KeyError('no driver'){ending}",
    )
    with pytest.raises(afbf.InputError, match=r"h5py cannot be loaded \(ValueError: numpy"):
        afbf.read_image(content)
    del sys.modules["h5py"]


def test_a_stored_document_is_not_blamed_for_the_library_that_checks_it(broken):
    class Checked(Document):
        kind = "model"
        hurst: Annotated[float, checked(lambda _: __import__("inner"), "be in range")]

    broken("inner")
    with (
        pytest.raises(afbf.InputError, match=r"cannot be loaded \(ValueError: numpy"),
        Checked.reading(b'{"format": "afbf-model", "version": 1, "hurst": 0.5}'),
    ):
        pass


def test_damage_is_still_damage_while_the_caller_handles_an_import_error():
    try:
        import something_optional  # noqa: F401
    except ImportError:
        with pytest.raises(afbf.InputError, match="cut off or damaged"):
            afbf.read_image(matlab_73(a=GREY)[:700])


def test_a_codec_that_no_installation_has_is_not_said_to_be_broken():
    plain = b"\x03\x01\x03\0\1\0\0\0\1\0"  # the tag of compression, and its value
    content = tiff(GREY).replace(plain, plain[:-2] + (48124).to_bytes(2, "little"))
    with pytest.raises(afbf.InputError, match="JETRAW, is not read"):
        afbf.read_image(content)


_WITHOUT_CODECS = """
import re, sys
class Refusing:
    def find_spec(name, *_):
        if re.match(r"imagecodecs\\._(?!shared)|PIL\\._webp", name):
            raise ImportError(name)
sys.meta_path.insert(0, Refusing)
import afbfcore
for path in sys.argv[1:]:
    try:
        print(afbfcore.read_image(path).format)
    except afbfcore.InputError as error:
        print(error)
"""


def test_codecs_whose_failure_their_library_hides(tmp_path):
    files = {
        "a.webp": pillow(GREY, "WEBP"),
        "a.png": pillow(GREY, "PNG"),
        "lzw.tif": tiff(GREY, compression="lzw"),
        "jpeg.tif": tiff(GREY, compression="jpeg"),
        "lossless.dcm": dicom(syntax=uid.JPEGLosslessSV1),
        "ls.dcm": dicom(syntax=uid.JPEGLSLossless),
        "2000.dcm": dicom(syntax=uid.JPEG2000Lossless),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    words = [sys.executable, "-c", _WITHOUT_CODECS, *(tmp_path / name for name in files)]
    webp, *others = subprocess.check_output(words, text=True).splitlines()
    assert names(webp, "pillow")
    assert [said for said in others if not names(said, "imagecodecs")] == []


def test_a_batch_says_so_in_the_row_and_tries_again_once_it_is_mended(
    broken, monkeypatch, tmp_path
):
    (folder := tmp_path / "images").mkdir()
    pixels = afbf.simulate(afbf.Field(0.4), 40, seed=1)
    (folder / "a.mat").write_bytes(matlab_73(a=pixels))
    broken("h5py")
    batch(folder, tmp_path / "out.csv")
    assert names(read_results(tmp_path / "out.csv").table["error"][0], "h5py")
    monkeypatch.undo()
    batch(folder, tmp_path / "out.csv")
    assert read_results(tmp_path / "out.csv").table["apparent_h"].notna().all()


def test_a_row_names_a_library_that_only_the_analysis_needs(broken, monkeypatch, tmp_path):
    broken("inner")
    monkeypatch.setattr(worker, "measure", lambda *_, **__: __import__("inner"))
    batch(scans(tmp_path / "images", "a"), tmp_path / "out.csv")
    assert "cannot be loaded (ValueError" in read_results(tmp_path / "out.csv").table["error"][0]


def test_a_linked_image_is_not_said_to_have_gone(broken, tmp_path):
    (tmp_path / "a.mat").write_bytes(matlab_73(a=GREY))
    linked = dataclasses.replace(open_image(tmp_path / "a.mat"), pixels=None)
    broken("h5py")
    assert names(find_again(linked, [])[1], "h5py")
