"""Each slice of a volume, read on its own."""

import numpy as np
import pytest

from afbfcore import InputError, read_image
from benchmarks.volumes import WRITERS

VOLUME = np.random.default_rng(0).integers(0, 4096, (7, 37, 45), np.uint16)


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr("afbfcore.io.readers.parts._CHUNK_BYTES", 1000)
    monkeypatch.setattr("afbfcore.io.readers.parts._PACKED_BYTES", 300)


@pytest.mark.parametrize("name", WRITERS)
def test_every_slice_is_the_one_that_was_written(tmp_path, name):
    WRITERS[name](tmp_path / name, VOLUME)
    scans = [read_image(tmp_path / name, frame=frame) for frame in range(len(VOLUME))]
    assert np.array_equal([scan.pixels for scan in scans], VOLUME)
    assert {scan.frames for scan in scans} == {len(VOLUME)}


@pytest.mark.parametrize("name", WRITERS)
def test_a_slice_that_is_cut_off_is_refused(tmp_path, name):
    WRITERS[name](tmp_path / name, VOLUME)
    with pytest.raises(InputError):
        read_image((tmp_path / name).read_bytes()[:-2000], frame=len(VOLUME) - 1)


@pytest.mark.parametrize("name", ["deflated.npz", "deflated.mat"])
def test_a_checksum_is_verified_though_only_the_first_slice_is_read(tmp_path, name):
    WRITERS[name](tmp_path / name, VOLUME)
    content = bytearray((tmp_path / name).read_bytes())
    content[-1000] ^= 1
    with pytest.raises(InputError, match="damaged"):
        read_image(content, frame=0)
