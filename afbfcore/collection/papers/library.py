"""A library of reference papers: distances, affinities, clusters and nearest references."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._shown import Tabled
from afbfcore._types import FloatArray, IntArray, Progress, Spacing
from afbfcore.collection.conditions import Conditions, conform, light_warnings
from afbfcore.collection.papers import affinity
from afbfcore.collection.papers.closeness import Closeness
from afbfcore.collection.papers.comparing import Likeness, likeness
from afbfcore.collection.papers.mapping import classical_scaling
from afbfcore.collection.papers.reference import (
    METRICS,
    SPECTRAL,
    Compared,
    Metric,
    Reference,
    distances_between,
    measure_reference,
    spectra_of,
    spectrum_of,
)
from afbfcore.errors import Caution, InputError
from afbfcore.estimation.opening import opened
from afbfcore.io import ImageLike, MaskLike
from afbfcore.io.sources import Source
from afbfcore.model.checks import one_of, whole_number

# Their pictures then fill a document, and their distances take seconds.
MOST_REFERENCES = 3000
MISSING_PICTURES = "no-pictures"
"""The code of the warning about references whose images were not found."""

# A large unknown is judged by the median of up to this many regions.
_MOST_REGIONS = 9


@dataclass(frozen=True)
class SheetMatch(Tabled):
    """A sheet beside an unknown, with its nearest region."""

    reference: Reference
    """The region of this sheet that is nearest to the unknown."""
    distance: float
    limit: float
    """The greatest distance that counts as close to this sheet."""
    affinity: str
    """The distance as one of five levels, from "perfect" to "very poor"."""
    zoom: float = 1.0
    """How many times larger the unknown seems to show a close sheet, by its spectrum."""
    turn: float = 0.0
    """How far it seems to be turned, in radians counter-clockwise, if any rotation is allowed."""

    @property
    def is_close(self) -> bool:
        return self.distance <= self.limit


@dataclass(frozen=True)
class SheetRanking(Tabled):
    """The sheets nearest to an unknown, the nearest first. ``str()`` gives the finding."""

    nearest: tuple[SheetMatch, ...]
    warnings: tuple[Caution, ...]

    @property
    def sheet(self) -> str | None:
        """The nearest sheet, or None if there is no close match."""
        return self.nearest[0].reference.sheet if self.nearest[0].is_close else None

    @property
    def verdict(self) -> str:
        return "No close match" if self.sheet is None else f"Closest match: {self.sheet}"

    @property
    def explanation(self) -> str:
        first, *others = self.nearest
        rivals = ", ".join(other.reference.sheet for other in others if other.is_close)
        return (
            f"The distance to {first.reference.sheet} is {first.distance:.3f}, and for that sheet "
            f"close means under {first.limit:.3f}."
        ) + (f" Also close: {rivals}." if rivals and first.is_close else "")

    def __str__(self) -> str:
        return f"{self.verdict}. {self.explanation}"


@dataclass(frozen=True, eq=False)
class Library(Tabled):
    """Regions of known sheets, all measured alike. `build_library` makes one.

    A ``metric`` is "spectrum" (the measured one with its peaks, allowing for the lamp, the focus
    and a zoom of 15 %), "fit" (the fitted spectrum), either with "-any-rotation" after it, or
    "indices" (the paper's distance in the plane of H and I). With none named it is `best_metric`.
    """

    references: tuple[Reference, ...] = field(repr=False)
    conditions: Conditions
    thresholds: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """Of affinity, for the metrics that are not to use the default ones."""
    warnings: tuple[Caution, ...] = ()

    def __post_init__(self) -> None:
        if not 1 <= len(self.references) <= MOST_REFERENCES:
            raise InputError(
                f"A library holds from 1 to {MOST_REFERENCES:,} regions, "
                f"not {len(self.references):,}."
            )
        for metric, bounds in self.thresholds.items():
            one_of(metric, "The metric", METRICS)
            affinity.check_thresholds(bounds)

    @cached_property
    def sheets(self) -> np.ndarray:
        """The sheet of each reference."""
        return np.array([reference.sheet for reference in self.references])

    @cached_property
    def best_metric(self) -> Metric:
        """ "spectrum" if every reference holds its measured spectrum, and else "fit"."""
        return "spectrum" if all(one._spectrum for one in self.references) else "fit"

    def distances(self, metric: Metric | None = None) -> FloatArray:
        """The distance between every two references."""
        return self._closeness(metric).distances

    def thresholds_for(self, metric: Metric | None = None) -> FloatArray:
        """The thresholds of affinity: those set, or multiples of the distance within a sheet."""
        if (metric := metric or self.best_metric) in self.thresholds:
            return np.array(self.thresholds[metric], dtype=float)
        return self._closeness(metric).thresholds.copy()

    def with_thresholds(
        self, thresholds: ArrayLike | None, metric: Metric | None = None
    ) -> Library:
        """The same library with these four thresholds of affinity, or with the default ones."""
        metric = metric or self.best_metric
        chosen = {name: bounds for name, bounds in self.thresholds.items() if name != metric}
        if thresholds is not None:
            chosen[metric] = tuple(affinity.check_thresholds(thresholds).tolist())
        library = replace(self, thresholds=chosen)
        vars(library)["_by_metric"] = self._by_metric
        return library

    def affinities(self, metric: Metric | None = None) -> IntArray:
        """The level of every pair, from 1 (very poor) to 5 (perfect)."""
        return affinity.affinity_levels(self.distances(metric), self.thresholds_for(metric))

    def read_affinities(self, source: Source, *, name: str | None = None) -> IntArray:
        """A person's matrix, from CSV or Excel, in the order of the references. 0 is unrated."""
        names = [(one.name, one.file, one.sheet) for one in self.references]
        return affinity.read_affinities(source, names, name=name)

    def clusters(self, metric: Metric | None = None, *, count: int | None = None) -> IntArray:
        """Each reference's cluster, from 1. By default, those of good affinity on average."""
        return cluster_library(self, metric, count)[0]

    def coordinates(self, metric: Metric | None = None) -> FloatArray:
        """Each reference's place on a flat map that keeps the distances, by classical scaling."""
        return classical_scaling(self.distances(metric))

    def same_sheet_share(self, metric: Metric | None = None) -> float | None:
        """How often a region's nearest neighbour is of its sheet. None if that cannot be tested."""
        own = self._closeness(metric)
        if not own.is_calibrated or own.same_sheet.all():
            return None
        strangers = np.where(own.same_sheet, np.inf, own.distances).min(axis=1)
        return float(np.mean((own.gaps < strangers)[np.isfinite(own.gaps)]))

    def match(
        self,
        image: ImageLike,
        *,
        mask: MaskLike | None = None,
        spacing: float | Spacing | None = None,
        light: float | None = None,
        metric: Metric | None = None,
        count: int = 5,
        progress: Progress | None = None,
    ) -> SheetRanking:
        """Find the ``count`` sheets nearest to an unknown picture: an array, a path or a `Scan`.

        It is resampled to the library's spacing and cut into regions of the library's size.
        ``light`` is where its light came from, in radians counter-clockwise from the right.
        """
        metric = self._usable(metric)
        given = opened(image, mask, spacing)
        regions, warnings = measure_unknown(
            self.conditions._lit_from(light),
            given.pixels,
            given.mask,
            given.spacing,
            progress,
            fits=0 if metric in SPECTRAL else None,
        )
        warnings += lamp_warnings(self.conditions, light, metric)
        return rank_sheets(self, regions, [*given.cautions, *warnings], metric, count)

    def _usable(self, metric: Metric | None) -> Metric:
        if metric is None:
            return self.best_metric
        one_of(metric, "The metric", METRICS)
        if metric in SPECTRAL and self.best_metric not in SPECTRAL:
            lacking = len(self.references) - len(spectra_of(self.references))
            raise InputError(
                f'The metric "{metric}" needs measured spectra, and {lacking:,} of the '
                f"{len(self.references):,} references hold none. Build the library again with "
                'its images at hand, or use "fit".'
            )
        return metric

    @cached_property
    def _by_metric(self) -> dict[str, Closeness]:
        return {}

    def _closeness(self, metric: Metric | None) -> Closeness:
        if (metric := self._usable(metric)) not in self._by_metric:
            square = np.triu(distances_between(self.references, self.references, metric), 1)
            square = square + square.T
            square.flags.writeable = False
            numbers = np.unique(self.sheets, return_inverse=True)[1]
            self._by_metric[metric] = Closeness(square, numbers, metric, min(self.conditions.shape))
        return self._by_metric[metric]


def cluster_library(
    library: Library, metric: Metric | None, count: int | None
) -> tuple[IntArray, IntArray]:
    """Each reference's cluster, and an order that keeps them together."""
    distances, thresholds = library.distances(metric), library.thresholds_for(metric)
    clusters, order = affinity.cluster(distances, thresholds, count)
    if count is None and library._usable(metric) in SPECTRAL:
        clusters = affinity.with_strays_joined(clusters, distances, thresholds)
        order = order[np.argsort(clusters[order], kind="stable")]
    return clusters, order


def lamp_warnings(conditions: Conditions, light: float | None, metric: Metric) -> list[Caution]:
    """What another lamp means for this metric."""
    return light_warnings(conditions, light, is_allowed_for=metric in SPECTRAL)


def measure_unknown(
    conditions: Conditions,
    image: ArrayLike,
    mask: ArrayLike | None,
    spacing: float | Spacing | None,
    progress: Progress | None = None,
    *,
    fits: int | None = None,
) -> tuple[list[Compared], list[Caution]]:
    """The regions of an unknown, the middle one first. A blank region is passed over.

    Only so many get ``fits``, which are slow; by default all do.
    """
    patches, warnings = conform(conditions, image, mask, spacing, most=_MOST_REGIONS)
    regions: list[Compared] = []
    errors = []
    for done, patch in enumerate(patches):
        if progress:
            progress(done / len(patches))
        try:
            if fits is None or len(regions) < fits:
                regions.append(measure_reference(patch, conditions, spacing))
            else:
                regions.append(spectrum_of(patch, conditions.spacing or spacing))
        except InputError as error:
            errors.append(error)
    if not regions:
        raise errors[0]
    return regions, warnings


def rank_sheets(
    library: Library,
    regions: Sequence[Compared],
    warnings: Sequence[Caution],
    metric: Metric,
    count: int,
) -> SheetRanking:
    """The sheets by their distance from the regions of one unknown. None matches itself."""
    whole_number(count, "The number of matches", least=1)
    others = np.array([all(one is not region for region in regions) for one in library.references])
    if not others.any():
        raise InputError("The library holds no other region to compare this one with.")
    closeness, thresholds = library._closeness(metric), library.thresholds_for(metric)
    distances = distances_between(regions, library.references, metric)
    sheets = [
        np.flatnonzero((closeness.sheets == sheet) & others)
        for sheet in np.unique(closeness.sheets[others])
    ]

    apart = np.array([np.median(distances[:, members].min(axis=1)) for members in sheets])

    def match_with(sheet: int) -> SheetMatch:
        members, distance = sheets[sheet], float(apart[sheet])
        nearest = library.references[members[distances[:, members].mean(axis=0).argmin()]]
        level = affinity.LEVELS[int(affinity.affinity_levels(distance, thresholds)) - 1]
        if metric not in SPECTRAL:
            return SheetMatch(nearest, distance, closeness.limit(members), level)
        *ours, theirs = spectra_of([*regions, nearest])
        pairs = [likeness(one, theirs, metric != "spectrum") for one in ours]
        pair = Likeness(*np.median(pairs, axis=0).tolist())
        limit = closeness.spectral_limit(members, pair, np.delete(apart, sheet))
        if distance > limit:  # between two different sheets a zoom and a turn mean nothing
            return SheetMatch(nearest, distance, limit, level)
        return SheetMatch(nearest, distance, limit, level, pair.zoom, pairs[0].turn)

    if not closeness.is_calibrated:
        text = (
            "No sheet has two regions in this library, so what counts as close is a rule of "
            "thumb. Build it from tiles to have that measured."
        )
        warnings = [*warnings, Caution(text, "uncalibrated")]
    nearest = np.argsort(apart, kind="stable")[:count]
    return SheetRanking(tuple(map(match_with, nearest)), tuple(warnings))
