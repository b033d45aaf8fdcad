"""The library on show, and an unknown's place in it. Each function is the work of one job."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from afbfapp import access
from afbfapp.pages.collection.columns import Columns, label_of
from afbfapp.pages.collection.offers import chosen
from afbfapp.pages.collection.state import Named, Papers, Ratings, SavedLibrary, UnknownFile
from afbfcore import Caution, read_image
from afbfcore._types import IntArray, Progress
from afbfcore.charts import Cloud, Frame, LevelMatrix, Shading
from afbfcore.collection import Conditions, Library, Reference, SheetRanking, build_library
from afbfcore.collection.papers import (
    LEVELS,
    Metric,
    cluster,
    light_warnings,
    measure_unknown,
    rank_sheets,
    reference_rows,
)

_NEAREST = 5
_MOST_IN_MATRIX = 600  # about a pixel each


@dataclass(frozen=True, eq=False)
class References:
    """A library and, unless it was opened from a file, the ``rows`` that it was built from."""

    library: Library
    table: Columns | None
    rows: IntArray


@dataclass(frozen=True, eq=False)
class LibraryView(References):
    """A library under the choices that every panel of the Papers view goes by."""

    metric: Metric
    clusters: IntArray
    groups: np.ndarray
    """The name of each reference's sheet, or else of its cluster."""
    in_matrix: IntArray
    """The references that the matrix shows, with each group together."""

    @property
    def names(self) -> list[str]:
        return [one.name for one in self.library.references]

    def expected(self, ratings: Ratings | None) -> IntArray | None:
        """The user's levels, if they are about these references."""
        return ratings.levels if ratings and ratings.names == self.names else None

    def plane(self, finding: Finding | None) -> Cloud:
        hurst, index = np.array([(one.hurst, one.index) for one in self.library.references]).T
        marker = (finding.region.hurst, finding.region.index) if finding else None
        frame = Frame("H and I", axes=(label_of("apparent_h"), label_of("topothesy_index")))
        return Cloud(frame, hurst, index, Shading.by_group(self.groups), marker=marker)

    def matrix(self, papers: Papers) -> LevelMatrix:
        levels = self.expected(papers.ratings) if papers.shows_ratings else None
        levels = self.library.affinities(self.metric) if levels is None else levels
        shown = self.in_matrix
        bands = [(str(name), len(list(run))) for name, run in itertools.groupby(self.groups[shown])]
        return LevelMatrix(Frame("Affinity"), levels[np.ix_(shown, shown)], LEVELS, bands)


@dataclass(frozen=True, eq=False)
class Finding:
    """The unknown is a ``file``, or else one of the references, set against all the others."""

    library_view: LibraryView
    file: UnknownFile | None
    region: Reference
    ranking: SheetRanking
    pictures: dict[Reference, NDArray[np.uint8] | None]


@dataclass(frozen=True, eq=False)
class Measured:
    file: UnknownFile
    regions: list[Reference]
    warnings: list[Caution]


def gather(
    source: Columns | SavedLibrary, papers: Papers, progress: Progress, *, pictures: bool = False
) -> References:
    if isinstance(source, SavedLibrary):
        return References(source.library, None, np.array([], int))
    rows, sheet = papers.rows(source), chosen(papers, source)["sheet"]
    library = build_library(
        source.results,
        rows=rows,
        sheet=sheet,
        pictures=pictures,
        progress=progress,
        resolve=access.resolve_path,
    )
    return References(library, source, reference_rows(source.results, rows, sheet)[0])


def arrange(
    references: References,
    metric: Metric,
    thresholds: Mapping[str, Sequence[float]],
    count: int | None,
    by_cluster: bool,
    _: Progress,
) -> LibraryView:
    library = references.library
    for name in {*library.thresholds, *thresholds}:  # unlike `replace`, this keeps the distances
        library = library.with_thresholds(thresholds.get(name), name)  # type: ignore[arg-type]
    clusters, order = cluster(library.distances(metric), library.thresholds_for(metric), count)
    if by_cluster:
        groups = np.array([f"cluster {number}" for number in clusters])
    else:
        groups, order = library.sheets, np.argsort(library.sheets, kind="stable")
    shown = order[:: -(-len(order) // _MOST_IN_MATRIX)]
    return LibraryView(library, references.table, references.rows, metric, clusters, groups, shown)


def measure(
    file: UnknownFile, conditions: Conditions, spacing: float | None, progress: Progress
) -> Measured:
    scan = read_image(file.path)
    spaced = spacing or scan.spacing
    regions, warnings = measure_unknown(conditions, scan.pixels, scan.mask, spaced, progress)
    return Measured(file, regions, [*scan.warnings, *warnings])


def rank(
    view: LibraryView,
    unknown: Measured | Named | None,
    library_light: float | None,
    light: float | None,
    _: Progress,
) -> Finding:
    library, references = view.library, view.library.references
    if isinstance(unknown, Measured):
        file, regions = unknown.file, unknown.regions
        lit = replace(library.conditions, light=library_light)
        warnings = unknown.warnings + light_warnings(lit, light)
    else:
        named = (one for one in references if (one.name, one.hurst) == unknown)
        file, regions, warnings = None, [next(named, references[0])], []
    ranking = rank_sheets(library, regions, warnings, view.metric, _NEAREST)
    pictures = {
        one: view.table.picture(view.rows[references.index(one)], whole=False)
        if view.table and one in references
        else one.picture
        for one in (regions[0], *(match.reference for match in ranking.nearest))
    }
    return Finding(view, file, regions[0], ranking, pictures)
