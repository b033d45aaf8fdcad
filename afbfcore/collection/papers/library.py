"""A library of reference papers: distances, affinities, clusters and nearest references."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._types import FloatArray, IntArray, Progress, Spacing
from afbfcore.collection.conditions import Conditions, conform, light_warnings
from afbfcore.collection.papers import affinity
from afbfcore.collection.papers.reference import (
    METRICS,
    Metric,
    Reference,
    distances_between,
    measure_reference,
)
from afbfcore.errors import Caution, InputError
from afbfcore.io.sources import Source
from afbfcore.model.checks import one_of, whole_number

# Their pictures then fill a document, and their distances take seconds.
MOST_REFERENCES = 3000
MISSING_PICTURES = "no-pictures"
"""The code of the warning about references whose images were not found."""

# A large unknown is judged by the median of up to this many regions.
_MOST_REGIONS = 9
# A match is close within this many times the usual gap between two regions of its sheet.
_CLOSE = 2.2
# A sheet's own gap is drawn towards the library's, which counts as this many regions.
_PRIOR_REGIONS = 2
# That gap for paper, in regions of 128 pixels or more: used where no sheet has two regions.
_USUAL_GAPS = {"indices": 0.025, "fit": 0.1, "fit-any-rotation": 0.09}
_USUAL_SIDE = 128
# The default thresholds of affinity, in usual gaps.
_LEVEL_GAPS = np.array([2, 3, 4.5, 7])
# A gap this small is one picture listed twice.
_DUPLICATE = 1e-6


@dataclass(frozen=True)
class SheetMatch:
    """A sheet beside an unknown, with its nearest region."""

    reference: Reference
    distance: float
    limit: float
    """The greatest distance that counts as close to this sheet."""
    affinity: str

    @property
    def is_close(self) -> bool:
        return self.distance <= self.limit


@dataclass(frozen=True)
class SheetRanking:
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
class Library:
    """Regions of known sheets, all measured alike. `build_library` makes one.

    A ``metric`` is "fit" (the whole fitted spectrum), "fit-any-rotation", or "indices" (the
    paper's distance in the plane of H and I).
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

    def distances(self, metric: Metric = "fit") -> FloatArray:
        """The distance between every two references."""
        one_of(metric, "The metric", METRICS)
        if metric not in self._distances:
            square = np.triu(distances_between(self.references, self.references, metric), 1)
            self._distances[metric] = square + square.T
            self._distances[metric].flags.writeable = False
        return self._distances[metric]

    def thresholds_for(self, metric: Metric = "fit") -> FloatArray:
        """The thresholds of affinity: those set, or multiples of the usual gap within a sheet."""
        if metric in self.thresholds:
            return np.array(self.thresholds[metric], dtype=float)
        return _LEVEL_GAPS * self._usual_gap(self._gaps(metric), metric)

    def with_thresholds(self, thresholds: ArrayLike | None, metric: Metric = "fit") -> Library:
        """The same library with these four thresholds of affinity, or with the default ones."""
        chosen = {name: bounds for name, bounds in self.thresholds.items() if name != metric}
        if thresholds is not None:
            chosen[metric] = tuple(affinity.check_thresholds(thresholds).tolist())
        library = replace(self, thresholds=chosen)
        vars(library)["_distances"] = self._distances
        return library

    def affinities(self, metric: Metric = "fit") -> IntArray:
        """The level of every pair, from 1 (very poor) to 5 (perfect)."""
        return affinity.affinity_levels(self.distances(metric), self.thresholds_for(metric))

    def read_affinities(self, source: Source, *, name: str | None = None) -> IntArray:
        """A person's matrix, from CSV or Excel, in the order of the references. 0 is unrated."""
        names = [(one.name, one.file, one.sheet) for one in self.references]
        return affinity.read_affinities(source, names, name=name)

    def clusters(self, metric: Metric = "fit", *, count: int | None = None) -> IntArray:
        """Each reference's cluster, from 1. By default, those of good affinity on average."""
        return affinity.cluster(self.distances(metric), self.thresholds_for(metric), count)[0]

    def same_sheet_share(self, metric: Metric = "fit") -> float | None:
        """How often a region's nearest neighbour is of its sheet. None if that cannot be tested."""
        gaps = self._gaps(metric)
        testable = np.isfinite(gaps)
        if not testable.any() or self._same_sheet.all():
            return None
        strangers = np.where(self._same_sheet, np.inf, self.distances(metric)).min(axis=1)
        return float(np.mean((gaps < strangers)[testable]))

    def match(
        self,
        image: ArrayLike,
        *,
        mask: ArrayLike | None = None,
        spacing: float | Spacing | None = None,
        light: float | None = None,
        metric: Metric = "fit",
        count: int = 5,
        progress: Progress | None = None,
    ) -> SheetRanking:
        """Find the ``count`` sheets nearest to an unknown picture.

        It is resampled to the library's spacing and cut into regions of the library's size.
        ``light`` is where its light came from, in radians counter-clockwise from the right.
        """
        one_of(metric, "The metric", METRICS)
        regions, warnings = measure_unknown(self.conditions, image, mask, spacing, progress)
        warnings += light_warnings(self.conditions, light)
        return rank_sheets(self, regions, warnings, metric, count)

    @cached_property
    def _distances(self) -> dict[str, FloatArray]:
        return {}

    @cached_property
    def _same_sheet(self) -> np.ndarray:
        numbers = np.unique(self.sheets, return_inverse=True)[1]
        return numbers[:, None] == numbers

    def _gaps(self, metric: Metric) -> FloatArray:
        """From each region to the nearest other one of its sheet; infinite if it is alone."""
        distances = self.distances(metric)
        return np.where(self._same_sheet & (distances > _DUPLICATE), distances, np.inf).min(axis=1)

    def _usual_gap(self, gaps: FloatArray, metric: Metric) -> float:
        if np.isfinite(gaps).any():
            return float(np.median(gaps[np.isfinite(gaps)]))
        return _USUAL_GAPS[metric] * max(_USUAL_SIDE / min(self.conditions.shape), 1)


def measure_unknown(
    conditions: Conditions,
    image: ArrayLike,
    mask: ArrayLike | None,
    spacing: float | Spacing | None,
    progress: Progress | None = None,
) -> tuple[list[Reference], list[Caution]]:
    """The regions of an unknown, the middle one first. A blank region is passed over."""
    patches, warnings = conform(conditions, image, mask, spacing, most=_MOST_REGIONS)
    regions, errors = [], []
    for done, patch in enumerate(patches):
        if progress:
            progress(done / len(patches))
        try:
            regions.append(measure_reference(patch, conditions, spacing))
        except InputError as error:
            errors.append(error)
    if not regions:
        raise errors[0]
    return regions, warnings


def rank_sheets(
    library: Library,
    regions: Sequence[Reference],
    warnings: Sequence[Caution],
    metric: Metric,
    count: int,
) -> SheetRanking:
    """The sheets by their distance from the regions of one unknown. None matches itself."""
    whole_number(count, "The number of matches", least=1)
    others = np.array([all(one is not region for region in regions) for one in library.references])
    if not others.any():
        raise InputError("The library holds no other region to compare this one with.")
    distances = distances_between(regions, library.references, metric)
    gaps, thresholds = library._gaps(metric), library.thresholds_for(metric)
    usual = library._usual_gap(gaps, metric)
    matches = []
    for sheet in np.unique(library.sheets[others]):
        members = np.flatnonzero((library.sheets == sheet) & others)
        distance = float(np.median(distances[:, members].min(axis=1)))
        own = gaps[members][np.isfinite(gaps[members])]
        trust = len(own) / (len(own) + _PRIOR_REGIONS)
        gap = usual * (np.median(own) / usual) ** trust if len(own) else usual
        matches.append(
            SheetMatch(
                library.references[members[distances[:, members].mean(axis=0).argmin()]],
                distance,
                float(_CLOSE * gap),
                affinity.LEVELS[int(affinity.affinity_levels(distance, thresholds)) - 1],
            )
        )
    if not np.isfinite(gaps).any():
        text = (
            "No sheet has two regions in this library, so what counts as close is a rule of "
            "thumb. Build it from tiles to have that measured."
        )
        warnings = [*warnings, Caution(text, "uncalibrated")]
    return SheetRanking(
        tuple(sorted(matches, key=lambda one: one.distance)[:count]), tuple(warnings)
    )
