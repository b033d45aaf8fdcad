import errno
import io
import json
import os
import struct
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pyarrow
import pytest
import scipy.io
import tifffile
from PIL import Image
from pyarrow import parquet

from afbfcore import InputError, write_image
from afbfcore.io import limits
from afbfcore.io.atomic import atomic_write, check_writable

SMALL = np.arange(64 * 48).reshape(48, 64).astype(np.uint8)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")

READ_UNDER_A_CAP = """
import json, pathlib, resource, sys
import h5py, imagecodecs, openpyxl, PIL.Image, pyarrow.parquet, pydicom, scipy.io, tifffile
import afbfcore
from afbfcore.io.tables import read_rows
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 150_000_000,) * 2)
messages = {}
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        (read_rows if path.stem == "table" else afbfcore.read_image)(path)
    except afbfcore.InputError as error:
        messages[path.name] = str(error)
print(json.dumps(messages))
"""


def saved(write, *arguments, **options):
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


def patched(content, after, skip, form, *values):
    content = bytearray(content)
    struct.pack_into(form, content, content.index(after) + len(after) + skip, *values)
    return bytes(content)


def dicom(syntax, body):
    return bytes(128) + b"DICM\2\0\x10\0UI" + struct.pack("<H", len(syntax)) + syntax + body


def claiming(side):
    """Small files whose headers say that they are ``side`` pixels square."""
    picture = Image.fromarray(SMALL)
    png = patched(saved(picture.save, "PNG"), b"IHDR", 0, ">II", side, side)
    png = patched(png, b"IHDR", 13, ">I", zlib.crc32(png[12:29]))
    tiff = saved(tifffile.imwrite, SMALL, compression="zlib", metadata=None)
    for tag in (256, 257, 278):
        tiff = patched(tiff, struct.pack("<HHI", tag, 4, 1), 0, "<I", side)
    header = {"descr": "<f8", "fortran_order": False, "shape": (side, side)}
    npy = saved(np.lib.format.write_array_header_1_0, header) + bytes(99)
    with zipfile.ZipFile(npz := io.BytesIO(), "w") as archive:
        archive.writestr("a.npy", npy)
    words = {0x10: side, 0x11: side, 0x100: 16}
    elements = b"".join(struct.pack("<HH2sHH", 0x28, n, b"US", 2, v) for n, v in words.items())
    pixels = struct.pack("<HH2sHI", 0x7FE0, 0x10, b"OW", 0, 4_000_000_000) + bytes(99)
    j2k = imagecodecs.jpeg2k_encode(SMALL, codecformat="j2k")
    mat = saved(scipy.io.savemat, {"a": SMALL})
    return {
        "png": png,
        "tif": tiff,
        "npy": npy,
        "npz": npz.getvalue(),
        "pgm": f"P5 {side} {side} 65535\n".encode() + bytes(99),
        "dcm": dicom(b"1.2.840.10008.1.2.1\0", elements + pixels),
        "jpg": patched(saved(picture.save, "JPEG"), b"\xff\xc0", 3, ">HH", side, side),
        "bmp": patched(saved(picture.save, "BMP"), b"BM", 16, "<ii", side, side),
        "gif": patched(saved(picture.save, "GIF"), b"GIF8", 2, "<HH", side, side),
        "j2k": patched(j2k, b"\xff\x51", 4, ">II", side, side),
        "mat": patched(mat, struct.pack("<II", 5, 8), 0, "<ii", side, side),
    }


@on_linux
def test_what_is_huge_or_claims_to_be_is_refused_under_a_cap_on_memory(tmp_path):
    causes = {}

    def add(name, content, cause):
        (tmp_path / name).write_bytes(content)
        causes[name] = cause

    for suffix, content in claiming(60_000).items():
        add(f"huge.{suffix}", content, "too large")
    for suffix, content in claiming(14_000).items():
        if suffix not in ("gif", "j2k"):  # these can hold a blank picture in next to nothing
            add(f"within-the-limit.{suffix}", content, "cut off")

    packer = zlib.compressobj(wbits=-zlib.MAX_WBITS)
    megabyte = packer.compress(bytes(limits.MEGABYTE)) + packer.flush(zlib.Z_FULL_FLUSH)
    swelling = megabyte * (limits.MAX_UNPACKED_BYTES // limits.MEGABYTE + 1)
    add("swelling.dcm", dicom(b"1.2.840.10008.1.2.1.99", swelling), "too large once unpacked")
    with zipfile.ZipFile(book := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    add("table.xlsx", patched(book.getvalue(), b"PK\1\2", 20, "<I", 3_000_000_000), "too large")
    add("table.csv", b"file\n" + b"a\n" * (limits.MAX_TABLE_ROWS + 100), "1,000,000 rows")
    rows = pyarrow.table({"file": np.zeros(limits.MAX_TABLE_ROWS + 1, dtype=bool)})
    add("table.parquet", saved(lambda file: parquet.write_table(rows, file)), "1,000,000 rows")
    add("sparse.dcm", b"", "the limit is 4,000 MB")
    os.truncate(tmp_path / "sparse.dcm", limits.MAX_FILE_BYTES + 1)
    blank = imagecodecs.png_encode(np.zeros((6000, 6000), np.uint8), level=1)
    add("real.png", blank, "more memory than this computer has")

    command = [sys.executable, "-c", READ_UNDER_A_CAP, tmp_path]
    messages = json.loads(subprocess.check_output(command, timeout=120))
    assert {n: messages.get(n) for n in causes if causes[n] not in messages.get(n, "")} == {}


def test_the_limits_lie_above_what_people_bring():
    limits.check_pixels(10_000, 12_000, 4)
    limits.check_array((10_000, 12_000), 8)
    limits.check_bytes(200 * 2**20, limits.MAX_UPLOAD_BYTES)
    limits.check_count(330_000, limits.MAX_VERTICES, "vertices")
    limits.check_count(100_000 * 250, limits.MAX_TABLE_CELLS, "cells")


@pytest.mark.parametrize(
    ("owner", "call", "code", "cause"),
    [(os, "fsync", errno.ENOSPC, "disk is full"), (Path, "open", errno.EROFS, "read-only")],
)
def test_a_failed_write_spoils_nothing(tmp_path, monkeypatch, owner, call, code, cause):
    path = tmp_path / "a.png"
    path.write_bytes(b"earlier")

    def fail(*_):
        raise OSError(code, os.strerror(code))

    with monkeypatch.context() as patch, pytest.raises(InputError, match=rf"a\.png: .*{cause}"):
        patch.setattr(owner, call, fail)
        write_image(path, SMALL)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"earlier"


def test_a_write_goes_through_a_link_and_keeps_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    with atomic_write(link) as stream:
        stream.write(b"new")
        assert target.read_bytes() == b""
    assert link.is_symlink() and target.read_bytes() == b"new"
    assert target.stat().st_mode & 0o777 == 0o600
    with pytest.raises(InputError, match="is a folder"):
        check_writable(tmp_path)


@on_linux
def test_a_batch_that_runs_out_of_room_keeps_its_table_and_resumes(tmp_path):
    script = """
import pathlib, resource, sys
import numpy as np
import afbfcore as afbf
from afbfcore.collection import BatchSettings, run_batch
folder = pathlib.Path(sys.argv[1])
settings = BatchSettings(analysis=afbf.Settings(steps=1, blur=0, outer_scale=np.inf))
def run(count, room=resource.RLIM_INFINITY):
    for seed in range(count):
        np.save(folder / f"{seed}.npy", np.random.default_rng(seed).normal(size=(32, 32)))
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    return run_batch(folder, folder / "r.csv", settings=settings, workers=0)
run(2)
earlier = (folder / "r.csv").read_bytes()
try:
    run(12, room=100_000)
except afbf.InputError as error:
    print(error)
assert (folder / "r.csv").read_bytes().startswith(earlier)
summary = run(12)
assert summary.rows == 12 and summary.reused >= 2 and not summary.failed
"""
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "disk is full" in done.stdout
