"""A picture's slow parts: its best plane and its first cosines. All keep its precision."""

from __future__ import annotations

import numpy as np
from scipy import fft

from afbfcore._kept import kept
from afbfcore._types import BoolArray, FloatArray

# Up to this many cosines, a product of matrices is faster than a whole transform.
_FEW = 32


def first_cosines(picture: FloatArray, counts: tuple[int, ...]) -> FloatArray:
    """The top left corner of the orthonormal cosine transform."""
    for count in counts:
        if count <= _FEW:
            picture = (_basis(count, len(picture), picture.dtype) @ picture).T
        else:
            picture = fft.dct(picture, axis=0, norm="ortho")[:count].T
    return picture


def from_cosines(cosines: FloatArray, shape: tuple[int, ...]) -> FloatArray:
    """The picture that has these first cosines and no others."""
    for side in shape[::-1]:
        cosines = cosines.T
        if len(cosines) <= _FEW:
            cosines = _basis(len(cosines), side, cosines.dtype).T @ cosines
        else:
            cosines = fft.idct(cosines, n=side, axis=0, norm="ortho")
    return cosines


def tilt_of(pixels: FloatArray, mask: BoolArray | None = None) -> FloatArray:
    """The slope of the best plane, per row and per column."""
    if mask is None or mask.all():
        y, x = (centred(side) for side in pixels.shape)
        moments = np.diag([len(x) * y @ y, len(y) * x @ x])
    else:
        weights = mask.astype(pixels.dtype)
        rows, columns = _sums(weights)
        y, x = (np.arange(len(n)) - n @ np.arange(len(n)) / n.sum() for n in (rows, columns))
        cross = y @ (weights @ x.astype(pixels.dtype))
        moments = np.array([[rows @ y**2, cross], [cross, columns @ x**2]])
        pixels = np.where(mask, pixels, 0)
    by_row, by_column = _sums(pixels)
    return np.linalg.lstsq(moments, [y @ by_row, x @ by_column])[0]


def add_plane(picture: FloatArray, tilt: FloatArray) -> None:
    """One that is zero in the middle."""
    picture += (tilt[0] * centred(len(picture))).astype(picture.dtype)[:, None]
    picture += (tilt[1] * centred(picture.shape[1])).astype(picture.dtype)


def centred(side: int) -> FloatArray:
    return np.arange(side) - (side - 1) / 2


def _sums(picture: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Of each row and of each column."""
    down, across = (np.ones(side, picture.dtype) for side in picture.shape)
    return (picture @ across).astype(float), (down @ picture).astype(float)


@kept
def _basis(count: int, side: int, kind: np.dtype) -> FloatArray:
    return fft.idct(np.eye(count, side, dtype=kind), norm="ortho")
