"""Bands of modes. Mode 1 is the first that varies, and both ends of a band are included."""

from __future__ import annotations

from typing import Literal, TypeAlias, get_args

from afbfcore.errors import InputError
from afbfcore.model.checks import one_of, whole_number
from afbfcore.surfaces.modes import DENSE_LIMIT

Method: TypeAlias = Literal["likelihood", "paper"]
METHODS = get_args(Method)

LEAST_VERTICES = 100
LEAST_MODES = 10

# Below this mode the smoothing has taken part of the power, and the shape has left some of its own.
_FIRST_CLEAR_MODE = 70
# The paper uses 1,600 modes of 2,562. A band stops short of that by the width of its edge, which
# is soft for the quadrature and sharp for exact modes, and takes the same share of a smaller mesh.
_PAPER_VERTICES = 2562
_LAST_MODE, _LAST_EXACT_MODE = 1400, 1590


def default_band(
    vertex_count: int, *, method: Method = "likelihood", reference_known: bool = False
) -> tuple[int, int]:
    """The first and last mode that `estimate_hurst` fits unless it is told otherwise.

    To compare meshes of different sizes, give them all the band of the smallest.

    Parameters
    ----------
    vertex_count, method, reference_known
        Of the repaired mesh; as for `estimate_hurst`; and whether that is given a ``reference``.

    Returns
    -------
    first, last
        Counted from 1, and both included.

    Examples
    --------
    >>> default_band(2562), default_band(160_000), default_band(930)
    ((70, 1400), (70, 1400), (70, 508))
    """
    one_of(method, "method", METHODS)
    count = whole_number(vertex_count, "The number of vertices", least=LEAST_VERTICES)
    exact = method == "paper" or (reference_known and count <= DENSE_LIMIT)
    last = (_LAST_EXACT_MODE if exact else _LAST_MODE) * min(count, _PAPER_VERTICES)
    last //= _PAPER_VERTICES
    if method == "paper" or reference_known:
        return 1, last
    return min(_FIRST_CLEAR_MODE, last // 2), last


def check_vertex_count(count: int) -> int:
    if count < LEAST_VERTICES:
        raise InputError(f"The mesh has {count} vertices. An estimate needs {LEAST_VERTICES}.")
    return count


def check_band(band: object, highest: int) -> tuple[int, int]:
    try:
        first, last = band  # type: ignore[misc]
    except (TypeError, ValueError):
        raise InputError(f"band must be a first and a last mode, not {band!r:.60}.") from None
    first = whole_number(first, "The band's first mode", least=1)  # type: ignore[has-type]
    last = whole_number(last, "The band's last mode", least=1)  # type: ignore[has-type]
    if last > highest:
        raise InputError(f"The band ends at mode {last:,}, but there are only {highest:,} modes.")
    if last - first + 1 < LEAST_MODES:
        raise InputError(f"A band must hold at least {LEAST_MODES} modes: not {first} to {last}.")
    return first, last


def halves(band: tuple[int, int]) -> tuple[tuple[int, int], tuple[int, int]]:
    """The coarse and the fine half of a band, on a log scale but never very few modes."""
    first, last = band
    middle = max(round((first * last) ** 0.5), first + (last - first) // 8)
    return (first, middle), (middle + 1, last)
