"""Which engine is accurate for a field."""

from __future__ import annotations

from typing import Literal

import numpy as np

from afbfcore._threads import one_blas_thread
from afbfcore._types import FloatArray, IntArray, Shape
from afbfcore.model.angular import equal_edges
from afbfcore.model.field import Field
from afbfcore.simulation.bands import variance_by_piece
from afbfcore.simulation.spectral import is_strip, split_for

_TOLERANCE = 0.008  # on the probed lags, so that the others stay within 1 %
_LARGEST_PROBE = 1024  # pixels a side; the errors hardly change beyond
_STRIP_PROBE = 128  # pixels across; a much wider strip is probed at a smaller scale
# Fields whose variance is spread this widely need no probing: the first two are arcs in radians,
# at one pixel and at the picture's size, and the third is a circular variance.
_WIDE_AT_A_PIXEL, _WIDE_AT_LARGE, _SCATTERED = 0.7, 0.19, 0.06


@one_blas_thread
def choose_method(field: Field, shape: Shape | int) -> Literal["spectral", "turning-bands"]:
    """The method that "auto" takes: "spectral" unless its semi-variogram would be 1 % off.

    That happens when the variance lies in a narrow arc of directions.

    Parameters
    ----------
    field, shape
        As for `simulate`.

    Returns
    -------
    "spectral" or "turning-bands"

    Examples
    --------
    >>> choose_method(Field(0.5), (256, 256))
    'spectral'
    >>> choose_method(Field.elementary(0.5, arc=0.05), (256, 256))
    'turning-bands'
    """
    pieces = field._pieces
    shares = variance_by_piece(field, np.array([1.0, np.max(shape)]))
    arcs = 1 / (shares**2 / pieces.widths).sum(axis=1)
    resultants = shares @ (np.exp(2j * pieces.centres) * np.sinc(pieces.widths / np.pi))
    wide = arcs[0] > _WIDE_AT_A_PIXEL and arcs[1] > _WIDE_AT_LARGE
    if wide and 1 - np.abs(resultants).max() > _SCATTERED and not field.order:
        return "spectral"
    rows, columns = (int(side) for side in np.broadcast_to(shape, 2))
    if is_strip((rows, columns)):
        shrink = max(min(rows, columns) // (_STRIP_PROBE + 1), 1)
        rows, columns = rows // shrink, columns // shrink
        extents = [min(rows, columns), max(rows, columns)]
    else:
        rows, columns = min(rows, _LARGEST_PROBE), min(columns, _LARGEST_PROBE)
        extents = [max(rows, columns)]
    dx, dy = _probes(np.divide(extents, field.order + 1), np.angle(resultants) / 2 + np.pi / 2)
    inside = (np.abs(dx) < max(columns, 3)) & (np.abs(dy) < max(rows, 3))
    dx, dy = dx[inside], dy[inside]
    drawn = split_for((rows, columns)).semivariogram(field, dx, dy)
    error = np.abs(drawn / field.semivariogram(dx, dy) - 1).max()
    return "spectral" if error < _TOLERANCE else "turning-bands"


def _probes(extents: FloatArray, along_fibres: FloatArray) -> tuple[IntArray, IntArray]:
    """Lags of all lengths, with those along the fibres, where the split is worst."""
    lengths = np.geomspace(1, np.maximum(0.9 * extents, 1), 6)
    directions = np.concatenate([equal_edges(8)[1:], along_fibres])
    lags = np.outer(lengths, np.exp(1j * directions))
    lags = np.unique(np.round(lags))
    return lags.real.astype(int), lags.imag.astype(int)
