"""One volume, by slice, row and column, in each kind of file that can hold it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import h5py
import imagecodecs
import numpy as np
import pydicom
import scipy.io
import tifffile
from pydicom import uid
from pydicom.encaps import encapsulate


def _dicom(path: Path, volume: np.ndarray, syntax: uid.UID) -> None:
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SOPInstanceUID = uid.SecondaryCaptureImageStorage, uid.UID("1.2.3")
    dataset.set_pixel_data(volume, "MONOCHROME2", 16)
    if syntax == uid.RLELossless:
        dataset.compress(syntax)
    elif syntax == uid.JPEGLSLossless:
        dataset.PixelData = encapsulate([bytes(imagecodecs.jpegls_encode(one)) for one in volume])
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(path, enforce_file_format=True)


def _hdf5(path: Path, volume: np.ndarray) -> None:
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("volume", data=volume.transpose(0, 2, 1), chunks=True)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def _mat(path: Path, volume: np.ndarray, compressed: bool) -> None:
    scipy.io.savemat(path, {"volume": np.moveaxis(volume, 0, -1)}, do_compression=compressed)


def _interleaved(path: Path, volume: np.ndarray) -> None:
    _tiff(path, np.moveaxis(volume, 0, -1), planarconfig="contig", rowsperstrip=8)


_tiff = partial(tifffile.imwrite, photometric="minisblack")

WRITERS: dict[str, Callable[[Path, np.ndarray], object]] = {
    "plain.dcm": partial(_dicom, syntax=uid.ExplicitVRLittleEndian),
    "deflated.dcm": partial(_dicom, syntax=uid.DeflatedExplicitVRLittleEndian),
    "run-length.dcm": partial(_dicom, syntax=uid.RLELossless),
    "jpeg-ls.dcm": partial(_dicom, syntax=uid.JPEGLSLossless),
    "pages.tif": _tiff,
    "tiles.tif": partial(_tiff, volumetric=True, tile=(4, 32, 32), compression="zlib"),
    "planes.tif": partial(_tiff, planarconfig="separate"),
    "interleaved.tif": _interleaved,
    "plain.npy": np.save,
    "fortran.npy": lambda path, volume: np.save(path, np.asfortranarray(volume)),
    "deflated.npz": np.savez_compressed,
    "plain.mat": partial(_mat, compressed=False),
    "deflated.mat": partial(_mat, compressed=True),
    "hdf5.mat": _hdf5,
}
"""By the name of the file."""
