"""Five levels of affinity from distances (Richard, 2018, section 5), and clusters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from afbfcore._shown import shown_tuple
from afbfcore._types import FloatArray, IntArray
from afbfcore.errors import InputError
from afbfcore.io.sources import Source, open_source
from afbfcore.io.tables import read_rows
from afbfcore.io.text import parse_number
from afbfcore.model.checks import finite_list, whole_number

LEVELS = ("very poor", "poor", "fair", "good", "perfect")
"""Levels 1 to 5. In a matrix, 0 stands for a pair that has none."""

# The paper also speaks of "excellent", above "good". It has no sixth level for that.
_NUMBERS = {word: number for number, word in enumerate(LEVELS, 1)} | {"excellent": len(LEVELS)}
# A cluster this many times smaller than its nearest is that one's strays.
_STRAYS = 3
_TINY = 1e-9


@shown_tuple
class AffinityAgreement(NamedTuple):
    """The share of rated pairs, each of two different references, whose levels agree."""

    share: float
    baseline: float
    """The share that the commonest level would get, given to every pair."""
    pairs: int


def affinity_levels(distances: ArrayLike, thresholds: ArrayLike) -> IntArray:
    """5 (perfect) up to the first of four thresholds, and so on to 1 (very poor) past the last.

    >>> affinity_levels([0.05, 0.1, 0.25, 0.9], [0.1, 0.2, 0.3, 0.4])
    array([5, 5, 3, 1])
    """
    return len(LEVELS) - np.searchsorted(check_thresholds(thresholds), distances)


def check_thresholds(thresholds: ArrayLike) -> FloatArray:
    bounds = finite_list(thresholds, "The thresholds")
    if len(bounds) != len(LEVELS) - 1 or (np.diff(bounds, prepend=0) < 0).any():
        raise InputError("The thresholds are four distances from 0 up, none less than the last.")
    return bounds


def fit_thresholds(distances: ArrayLike, expected: ArrayLike) -> FloatArray:
    """The thresholds that give the most pairs their expected affinity. The optimum is exact.

    Parameters
    ----------
    distances, expected
        Square matrices. Levels run from 1 (very poor) to 5 (perfect), and 0 leaves a pair unrated.

    Returns
    -------
    ndarray
        The greatest distances that count as perfect, good, fair and poor.

    Examples
    --------
    >>> distances = [[0, 1, 5], [1, 0, 3], [5, 3, 0]]
    >>> expected = [[5, 5, 1], [5, 5, 3], [1, 3, 5]]
    >>> fit_thresholds(distances, expected)
    array([2., 2., 4., 4.])

    References
    ----------
    Section 5 of the paper under `invert_topothesy` (Richard, 2018).
    """
    lengths, levels = _rated_pairs(distances, expected)
    values, place = np.unique(lengths, return_inverse=True)
    # A cut at k puts the k least distances on its near side. best[k] is the most matches that
    # the levels so far can have among those.
    best, lifts = np.zeros(len(values) + 1), []
    for level in range(len(LEVELS), 0, -1):
        hits = np.r_[0, np.bincount(place, levels == level).cumsum()]
        lifts.append(best - hits)
        if values[0] == 0:  # no threshold lies under 0
            lifts[-1][0] = -np.inf
        best = hits + (np.maximum.accumulate(lifts[-1]) if level < len(LEVELS) else 0)
    cuts = [len(values)]
    for lift in lifts[:0:-1]:
        cuts.insert(0, int(np.argmax(lift[: cuts[0] + 1])))
    between = np.r_[values[0] / 2, (values[:-1] + values[1:]) / 2, values[-1] + _TINY]
    return between[cuts[:-1]]


def affinity_agreement(levels: ArrayLike, expected: ArrayLike) -> AffinityAgreement:
    """How often two matrices of levels agree, the diagonal aside.

    Parameters
    ----------
    levels, expected
        Square matrices of levels from 1 to 5. A pair whose expected level is 0 is left out.

    Returns
    -------
    AffinityAgreement

    Examples
    --------
    >>> affinity_agreement([[5, 2], [2, 5]], [[5, 2], [3, 5]])
    AffinityAgreement(share=0.5, baseline=0.5, pairs=2)
    """
    found, wanted = _rated_pairs(levels, expected)
    return AffinityAgreement(
        float(np.mean(found == wanted)), float(np.bincount(wanted).max() / len(wanted)), len(wanted)
    )


def cluster(
    distances: FloatArray, thresholds: FloatArray, count: int | None
) -> tuple[IntArray, IntArray]:
    """Each reference's cluster from 1, by average linkage, and an order that keeps them together.

    With no ``count``, clusters merge while their mean distance is one of good affinity.
    """
    if count is not None:
        whole_number(count, "The number of clusters", least=1, most=len(distances))
    if len(distances) == 1:
        return np.array([1]), np.array([0])
    hierarchy = scipy.cluster.hierarchy
    tree = hierarchy.linkage(scipy.spatial.distance.squareform(distances, checks=False), "average")
    cut = (thresholds[1], "distance") if count is None else (count, "maxclust")
    return hierarchy.fcluster(tree, *cut), hierarchy.leaves_list(tree)


def with_strays_joined(
    clusters: IntArray, distances: FloatArray, thresholds: FloatArray
) -> IntArray:
    """A few regions join a much larger cluster, if it is their nearest and of fair affinity."""
    sizes = np.bincount(clusters - 1)
    shares = scipy.sparse.csr_array((1 / sizes[clusters - 1], (clusters - 1, range(len(clusters)))))
    apart = shares @ (shares @ distances).T
    apart[:, sizes < _STRAYS] = np.inf
    np.fill_diagonal(apart, np.inf)
    nearest, homes = apart.argmin(axis=1), np.arange(len(sizes))
    joins = (apart.min(axis=1) <= thresholds[2]) & (_STRAYS * sizes <= sizes[nearest])
    for stray in np.argsort(-sizes):
        homes[stray] = homes[nearest[stray]] if joins[stray] else stray
    return np.unique(homes, return_inverse=True)[1][clusters - 1] + 1


def read_affinities(
    source: Source, names: Sequence[Sequence[str]], *, name: str | None = None
) -> IntArray:
    """A person's matrix of levels, with a row and a column for each reference.

    ``names`` holds, for each reference, what a heading may call it, the most exact first.
    """
    with open_source(source, name):  # so that every error names the file
        rows = [row.cells for row in read_rows(source, name=name)]
        width = max(map(len, rows))
        cells = [[*row, *[""] * (width - len(row))] for row in rows]
        while 2 < width < len(cells) and not any(cells[0][1:]):
            cells.pop(0)  # a title
        return _matrix_of(cells, names)


def _matrix_of(cells: list[list[str]], names: Sequence[Sequence[str]]) -> IntArray:
    if len(cells) < 2 or len(cells[0]) < 2:
        raise InputError("An affinity matrix needs at least two rows and two columns.")
    corner = _folded(cells[0][0])
    if corner in _NUMBERS or parse_number(corner) is not None:
        if {len(cells), len(cells[0])} != {len(names)}:
            raise InputError(
                f"It has {len(cells)} rows of {len(cells[0])} and no headings, but there are "
                f"{len(names)} references. Name the rows and columns after sheets or files."
            )
        levels = np.array([[_level(cell) for cell in row] for row in cells])
    else:
        body = np.array([[_level(cell) for cell in row[1:]] for row in cells[1:]])
        down, across = _places([row[0] for row in cells[1:]], names), _places(cells[0][1:], names)
        levels = np.pad(body, (0, 1))[np.ix_(down, across)]
    return np.where(levels > 0, levels, levels.T)  # one triangle is enough


def _places(headings: list[str], names: Sequence[Sequence[str]]) -> list[int]:
    """Which heading stands for each reference, or −1."""
    known = {_folded(alias) for aliases in names for alias in aliases}
    places: dict[str, int] = {}
    for place, heading in enumerate(headings):
        if not heading.strip():
            continue
        if _folded(heading) not in known:
            raise InputError(f'"{heading:.60}" is no sheet or file of this library.')
        if places.setdefault(_folded(heading), place) != place:
            raise InputError(f'"{heading:.60}" heads two rows or two columns.')
    return [
        next((places[alias] for alias in map(_folded, aliases) if alias in places), -1)
        for aliases in names
    ]


def _level(cell: str) -> int:
    word = _folded(cell)
    if word in _NUMBERS:
        return _NUMBERS[word]
    if word in ("", "-", "–"):
        return 0
    if (number := parse_number(word)) in range(1, len(LEVELS) + 1):
        return int(number or 0)
    raise InputError(f'"{cell:.40}" is not a level. Use 1 to 5, or {", ".join(_NUMBERS)}.')


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())


def _rated_pairs(values: ArrayLike, expected: ArrayLike) -> tuple[FloatArray, IntArray]:
    values, expected = np.asarray(values, dtype=float), np.asarray(expected)
    if values.ndim != 2 or values.shape != expected.shape or len(values) != values.shape[1]:
        raise InputError(
            f"Two square matrices of one size are needed, not {values.shape} and {expected.shape}."
        )
    if not np.isin(expected, range(len(LEVELS) + 1)).all():
        raise InputError(
            "Levels are whole numbers from 1 (very poor) to 5 (perfect), or 0 for none."
        )
    rated = (expected > 0) & ~np.eye(len(values), dtype=bool)
    if not rated.any():
        raise InputError("The matrix gives no level to any pair of two different references.")
    return values[rated], expected[rated].astype(int)
