"""The analyses of a study's regions, each kept under everything that it depends on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import ndimage

import afbfcore as afbf
from afbfapp.report.images import require_pixels
from afbfcore._types import BoolArray, FloatArray, Progress
from afbfcore.charts import Labelled
from afbfcore.estimation.variations.regress import variations_under
from afbfcore.outline import Outline, centred_box
from afbfcore.study.study import Region, Study, StudyImage

if TYPE_CHECKING:
    from afbfcore.collection.cohorts.novelty import NoveltyModel

TWIN_SIZE = 512
"""A larger region is shown by its middle: reduced to fit, it would show no texture."""

TWIN_SEED = 7919
"""None that a user would pick: a texture simulated with this seed would be its own twin."""

_BETWEEN_WARNINGS = " | "

_SAME_RESULT = 1e-3
"""ResultCache from two computers may differ by this much; by more, the method has changed."""


class Place(NamedTuple):
    """A region, by the index of its image in the study and its own in that image."""

    image: int
    region: int


def places(study: Study) -> list[Place]:
    return [
        Place(index, number)
        for index, image in enumerate(study.images)
        for number in range(len(image.regions))
    ]


@dataclass(frozen=True, eq=False)
class Task:
    """One region to analyse."""

    image: StudyImage
    outline: Outline
    settings: afbf.Settings

    @cached_property
    def key(self) -> tuple[object, ...]:
        """Equal for two tasks that give the same result."""
        image, mask = self.image, self.image.applied_mask
        under = None if mask is None else mask[self.outline.box.slices(image.shape)]
        masked = None if under is None or under.all() else hash(np.packbits(under).tobytes())
        settings = repr(self.settings.to_dict())
        return image.checksum, image.mirrored, image.spacing, self.outline, masked, settings

    def cut(self) -> tuple[FloatArray, BoolArray | None]:
        """The region's pixels and mask, as they are shown."""
        pixels, mask = self.outline.cut(require_pixels(self.image), self.image.applied_mask)
        if mask is not None and not mask.any():
            raise afbf.InputError(
                "The region lies wholly outside the mask. Move it, or turn the mask off."
            )
        if self.image.mirrored:
            return pixels[:, ::-1], None if mask is None else mask[:, ::-1]
        return pixels, mask

    def variations(self, progress: Progress | None = None) -> afbf.Variations:
        """The quick part of `analyze`, alone."""
        return variations_under(self.settings, *self.cut(), self.image.spacing, progress)

    def analyze(
        self, progress: Progress | None = None, *, start: afbf.Analysis | None = None
    ) -> Result:
        pixels, mask = self.cut()
        analysis = afbf.analyze(
            pixels,
            mask=mask,
            spacing=self.image.spacing,
            settings=self.settings,
            start=start,
            progress=progress,
        )
        warnings = self.image.warnings + analysis.warnings
        row = analysis.to_row()
        row["warnings"] = _BETWEEN_WARNINGS.join(warnings)
        row["warning_codes"] = " ".join(warning.code for warning in warnings)
        return Result(analysis, warnings, row)

    def unusualness(self, model: NoveltyModel | None) -> tuple[str, ...]:
        """What a novelty model says of the region, then its doubts. Empty with no model."""
        if model is None:
            return ()
        pixels, mask = self.cut()
        try:
            found = model.assess(pixels, mask=mask, spacing=self.image.spacing)
        except afbf.InputError as error:
            return "The novelty model cannot judge this region.", str(error)
        return f"{found.verdict}. {found.explanation}", *found.warnings

    def twins(self, fit: afbf.FitResult, *, match_histogram: bool) -> Twins:
        pixels, mask = self.cut()
        used = np.isfinite(pixels) if mask is None else np.isfinite(pixels) & mask
        step = max(1, min(used.shape) // TWIN_SIZE)
        y, x = step * np.nan_to_num(ndimage.center_of_mass(used[::step, ::step]))
        middle = centred_box(x, y, TWIN_SIZE, used.shape).slices(used.shape)
        original = np.where(used[middle], pixels[middle], np.nan)
        twin = fit.resynthesize(original.shape, seed=TWIN_SEED, match_histogram=match_histogram)
        twin = np.where(used[middle], twin, np.nan)
        black, white = np.nanpercentile(original, [0.2, 99.8]) if used[middle].any() else (0, 1)
        return Twins(original, twin, (float(black), float(white)), original.shape != used.shape)


@dataclass(frozen=True, eq=False)
class Result:
    """An analysis. ``warnings`` and ``row`` also hold those about the image's file."""

    analysis: afbf.Analysis
    warnings: tuple[afbf.Caution, ...]
    row: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Twins:
    """A region and its resynthesis, with the one grey scale on which to show them."""

    original: FloatArray
    twin: FloatArray
    window: tuple[float, float]
    cropped: bool


@dataclass(frozen=True, eq=False)
class Entry:
    """A region and what is known of it: a result, the reason for none, or only a saved row."""

    place: Place
    region: Region
    task: Task
    result: Result | None
    error: str
    row: Mapping[str, Any] | None

    @property
    def pending(self) -> bool:
        return self.result is None and not self.error and self.task.image.pixels is not None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Or the reason why there is no result."""
        if self.result:
            return self.result.warnings
        saved = str((self.row or {}).get("warnings") or "")
        return tuple(filter(None, [self.error, *saved.split(_BETWEEN_WARNINGS)]))

    @property
    def label(self) -> str:
        return f"{self.region.name} · {self.task.image.alias}"


class ResultCache:
    """So that an edit recomputes only the regions that it touches, and undoing it none."""

    _SPARE = 16  # results of earlier edits that are kept

    def __init__(self) -> None:
        self._outcomes: dict[object, Result | str] = {}
        self._saved: dict[object, Mapping[str, Any]] = {}

    def entries(self, study: Study, settings: afbf.Settings) -> Iterator[Entry]:
        for place in places(study):
            image = study.images[place.image]
            region = image.regions[place.region]
            task = Task(image, region.outline, settings)
            outcome = self._outcomes.get(task.key, "")
            if isinstance(outcome, str):
                yield Entry(place, region, task, None, outcome, self._saved.get(task.key))
            else:
                yield Entry(place, region, task, outcome, "", outcome.row)

    def remember(self, study: Study, settings: afbf.Settings) -> None:
        """Take in the rows that were saved with a study, to stand until they are recomputed."""
        for entry in self.entries(study, settings):
            if entry.region.result:
                self._saved[entry.task.key] = entry.region.result

    def knows(self, task: Task) -> bool:
        return task.key in self._outcomes

    def compute(self, task: Task, progress: Progress | None = None) -> Result | str:
        """A region that cannot be analysed gets its reason, and does not stop the others."""
        outcome = self._outcomes.get(task.key)
        try:
            outcome = outcome or task.analyze(progress)
        except afbf.InputError as error:
            outcome = str(error)
        self._outcomes[task.key] = outcome
        return outcome

    def has_changed(self, entry: Entry) -> bool:
        """Whether the result differs from the one that was saved with the study."""
        saved, row = self._saved.get(entry.task.key, {}), entry.row or {}
        return any(
            isinstance(saved.get(name), float) and abs(saved[name] - row[name]) > _SAME_RESULT
            for name in ("apparent_h", "a2", "mean_hurst", "hurst_index")
        )

    def forget_others(self, entries: list[Entry]) -> None:
        current = {entry.task.key for entry in entries}
        for key in [key for key in list(self._outcomes) if key not in current][: -self._SPARE]:
            del self._outcomes[key]


def with_rows(study: Study, entries: list[Entry]) -> Study:
    """The study with each region's result written in."""
    rows = {entry.task.key: entry.row for entry in entries}
    settings = afbf.Settings.from_dict(dict(study.settings))

    def filled(image: StudyImage) -> StudyImage:
        found = (rows.get(Task(image, one.outline, settings).key) for one in image.regions)
        regions = (replace(one, result=row) for one, row in zip(image.regions, found, strict=True))
        return replace(image, regions=tuple(regions))

    return replace(study, images=tuple(map(filled, study.images)))


def coloured(entries: Sequence[Entry]) -> list[Labelled[afbf.Analysis]]:
    """The label, colour and analysis of each region that has one."""
    return [
        Labelled(one.label, one.region.colour, one.result.analysis) for one in entries if one.result
    ]


@dataclass(frozen=True, eq=False)
class Pair:
    """Two regions compared."""

    first: Entry
    second: Entry
    fits: list[Labelled[afbf.FitResult]]
    comparison: afbf.Comparison

    @property
    def warnings(self) -> tuple[afbf.Caution, ...]:
        one, other = self.first.task, self.second.task
        shared = one.image.checksum == other.image.checksum and one.outline.overlaps(other.outline)
        text = "The two regions overlap, so the intervals are wider than they need be."
        return self.comparison.warnings + ((afbf.Caution(text, "overlap"),) if shared else ())


def compare(entries: Sequence[Entry], first: Place, second: Place | None) -> Pair | None:
    """None until both have a result. The earlier in the study is first, whichever is selected.

    A mirrored image needs no more care: it was analysed as it is shown.
    """
    two = [one for one in entries if one.place in (first, second)]
    fits = [Labelled(label, colour, analysis.fit) for label, colour, analysis in coloured(two)]
    if len(fits) < 2:
        return None
    return Pair(two[0], two[1], fits, afbf.compare_fits(fits[0].value, fits[1].value))
