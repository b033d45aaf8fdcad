"""The page's state: what is open, how it is analysed, and what each view is asked to show."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike

from afbfapp import access
from afbfapp.framework import replaced
from afbfapp.pages.collection.columns import Columns, Selection
from afbfapp.pages.collection.edits import Edits
from afbfapp.pages.collection.examples import SAMPLE_PAPERS
from afbfapp.pages.collection.groups import Groups
from afbfapp.pages.collection.offers import Offer, offer, segments
from afbfapp.pages.collection.source import SAMPLES, Origin, Run
from afbfcore import InputError, Scanner, Settings
from afbfcore._types import FloatArray, IntArray
from afbfcore.collection import BatchSettings, Library
from afbfcore.collection.batches import BY_PAPER, FRAMES
from afbfcore.collection.cohorts import MOST_LABELS, STUDY_STEPS, guess_normal
from afbfcore.collection.papers import Metric, check_thresholds
from afbfcore.quantities import INDICES
from afbfcore.schema import (
    Choice,
    Number,
    Schema,
    Switch,
    Text,
    Whole,
    declared,
    setting,
    with_values,
)

EXPLORE, SIDES, LESIONS, PAPERS = "Explore", "Left and right", "Lesions", "Papers"
REVIEW, GROUPS = "Review", "Groups"
VIEWS = EXPLORE, REVIEW, GROUPS, SIDES, LESIONS, PAPERS
PRESETS = {
    EXPLORE: BatchSettings(),
    GROUPS: BatchSettings(comparators=True),
    SIDES: BatchSettings(analysis=Settings(steps=STUDY_STEPS), region="densest"),
    LESIONS: BatchSettings(
        analysis=Settings(order=1, min_scale=math.sqrt(2), max_scale=40, detrend=True), size=100
    ),
    PAPERS: BatchSettings(region="tiles", size=256),
}
"""By view; any other takes Explore's. Those of sides and lesions are published protocols."""
FILMS = {"region": "densest", "size": 192, "comparators": True}
"""How Groups takes mini-MIAS: by film and not by lesion, at a side that nearly all films hold."""
_OF_MIAS: dict[str, dict[str, Any]] = {GROUPS: FILMS, LESIONS: {"region": "random", "count": 2}}

QUERY_HELP = 'Text to look for, or clauses such as "A2 > 0.2 and side = left". Press Enter.'
METRICS: dict[Metric, str] = {
    "spectrum": "Spectrum",
    "spectrum-any-rotation": "Spectrum, any rotation",
    "fit": "Whole fit",
    "fit-any-rotation": "Fit, any rotation",
    "indices": "H and I",
}
_WITHOUT_SPECTRA: dict[Metric, Metric] = {
    "spectrum": "fit",
    "spectrum-any-rotation": "fit-any-rotation",
}
_NOT_SETTINGS = ("preset", "keep_in")
# These belong to the images, not to a study, and so outlast a change of preset.
_OF_THE_IMAGES = frozenset(
    {"spacing", "common_spacing", "acquisition", "light", "flatten", "flat_field"}
)
_KEEP_HELP = "A CSV file on this computer. With one, a run resumes even after a restart."

Light = float | Literal[""]
"""Where a raking light comes from, in degrees; or nothing if that is not known."""
Named = tuple[str, float]
"""A reference by its name and its H, which a library that is built again still has."""


@dataclass(frozen=True)
class Explore(Schema):
    x: str | None = None
    y: str | None = None
    colour: str | None = None
    counted: str = segments({"x": "Across", "y": "Up"}, "Which axis's feature to count")
    only_selected: bool = setting(False, Switch("Selected only"))
    intervals: bool = setting(False, Switch("Intervals", help="Draw each point's 95 % interval"))

    def bars(self, table: Columns) -> tuple[FloatArray, FloatArray] | None:
        return table.interval(self.offers(table)["y"].chosen) if self.intervals else None

    def offers(self, table: Columns) -> dict[str, Offer]:
        """No colour is the empty name. It is the default, unless a column holds a few groups."""
        own = {*table.carried, "subfolder"} - {"patient", "mask"}
        named = (name for name in table.categories if name in own)
        groupings = (name for name in named if 1 < len(table.distinct(name)) <= MOST_LABELS)
        return {
            "x": offer(table.features, self.x),
            "y": offer(table.features, self.y, "a2", *table.features[1:2]),
            "colour": offer(["", *table.categories, *table.features], self.colour, *groupings),
        }


@dataclass(frozen=True)
class Sheet(Schema):
    only: str = segments(
        {name: name.title() for name in ("all", "selected", "warned", "excluded", "moved")},
        "Which rows the sheet shows",
    )
    by_image: bool = segments({False: "Rows", True: "Images"}, "What each picture stands for")


@dataclass(frozen=True)
class Lesions:
    label: str | None = None
    normal: str | None = None
    patient: str | None = None
    index: str = "a2"
    kind: str | None = None

    def offers(self, table: Columns) -> dict[str, Offer]:
        """By the arguments of `study_lesions`."""
        own = [name for name in table.carried if name not in ("side", "view", "patient")]
        labels = [name for name in own if len(table.distinct(name)) <= MOST_LABELS]
        likely = (name for name in labels if guess_normal(table.distinct(name)))
        label = offer(labels, self.label, "label", *likely)
        words: Any = table.distinct(label.chosen) if label.chosen else []
        return {
            "label": label,
            "normal": offer(["", *filter(None, words)], self.normal, guess_normal(words)),
            "patient": offer(["patient", *own], self.patient),
            "index": offer(list(INDICES), self.index),
        }


@dataclass(frozen=True, eq=False)
class SavedLibrary:
    path: Path
    library: Library


@dataclass(frozen=True, eq=False)
class UnknownFile:
    """One opening of a file. Each is measured afresh, as the sheet may have been scanned again."""

    path: Path


@dataclass(frozen=True, eq=False)
class Ratings:
    """The user's own matrix of affinities, for references of these names."""

    names: list[str]
    levels: IntArray


@dataclass(frozen=True)
class Papers(Schema):
    """A ``saved`` library stands in for the one that is built from the table."""

    saved: SavedLibrary | None = None
    only: str = setting("", Text("Only", help=QUERY_HELP, blank="every region"))
    sheet: str | None = None
    light: Light = ""
    metric: Metric = setting("spectrum", Choice("Distance", METRICS))
    count: int | None = setting(
        None,
        Whole(
            "Clusters",
            help="How many. Automatic joins regions of good affinity.",
            automatic=None,
            least=1,
        ),
    )
    by_cluster: bool = segments(
        {False: "Sheets", True: "Clusters"}, "The colours and the matrix's order"
    )
    thresholds: Mapping[str, Sequence[float]] = field(default_factory=dict)
    ratings: Ratings | None = None
    shows_ratings: bool = segments({False: "Computed", True: "Yours"}, "Whose matrix is shown")
    unknown: UnknownFile | Named | None = None
    beside: str | None = None
    """The sheet that is set beside the unknown, if not the nearest."""
    unknown_light: Light = ""
    unknown_spacing: float | None = setting(
        None, Number("Pixel size", unit="mm", help="Of the unknown", automatic=None, above=0)
    )

    def offers(self, table: Columns) -> dict[str, Offer]:
        own = [name for name in table.carried if name not in ("side", "view")]
        names = [*own, *(name for name in ("subfolder", "file") if name in table.categories)]
        sheets = (name for name in own if name.casefold() == "sheet")
        return {"sheet": offer(list(dict.fromkeys(names)), self.sheet, *sheets, "file")}

    def metric_for(self, library: Library) -> Metric:
        """The one chosen, or its like if this library holds no measured spectra."""
        if library.best_metric == "spectrum":
            return self.metric
        return _WITHOUT_SPECTRA.get(self.metric, self.metric)

    def rows(self, table: Columns) -> IntArray | None:
        """The rows that the library is made of, unless it is all of them."""
        return table.find(self.only) if self.only.strip() else None

    def of_library(self, saved: SavedLibrary | None) -> Papers:
        """With the light and the thresholds of a saved library, or of none."""
        light = saved.library.conditions.light if saved else None
        degrees: Light = "" if light is None else round(math.degrees(light), 6) % 360
        thresholds = saved.library.thresholds if saved else {}
        return replace(self, saved=saved, light=degrees, thresholds=thresholds)


@dataclass(frozen=True)
class State(Schema):
    """``draft`` is what the next run takes.

    ``edited`` names what the user has set since the last run began. Only that passes to the next
    collection: what has served one, such as its pixel size, stays with it.

    ``choice`` is a table under columns that are not run yet: the open one, or one that was refused.
    """

    run: Run = field(default_factory=lambda: Run(SAMPLES, PRESETS[EXPLORE]))
    draft: BatchSettings = PRESETS[EXPLORE]
    edited: frozenset[str] = frozenset()
    choice: Origin | None = None
    preset: str = setting("", Choice("Preset", {"": "Choose…"} | {name: name for name in PRESETS}))
    keep_in: str = setting("", Text("Keep results in", help=_KEEP_HELP, blank="no file"))
    view: str = segments({name: name for name in VIEWS}, "What to see of the collection")
    selection: Selection = Selection()  # noqa: RUF009
    edits: Edits = Edits()  # noqa: RUF009
    sheet: Sheet = field(default_factory=Sheet)
    explore: Explore = field(default_factory=Explore)
    groups: Groups = field(default_factory=Groups)
    lesions: Lesions = field(default_factory=Lesions)
    papers: Papers = field(default_factory=lambda: Papers(only=SAMPLE_PAPERS))

    @property
    def saved_library(self) -> SavedLibrary | None:
        """The library on show, if it owes nothing to the table."""
        return self.papers.saved if self.view == PAPERS else None

    @property
    def choosing(self) -> Origin:
        """What the menu of columns shows."""
        return self.choice or self.run.origin

    def with_column(self, role: str, heading: str) -> State:
        rivals = FRAMES if heading and role in FRAMES else ()
        kept = {one: name for one, name in self.choosing.columns.items() if one not in rivals}
        return replace(self, choice=self.choosing.with_columns(kept | {role: heading or None}))

    def with_usual_columns(self) -> State:
        if not self.choosing.columns:
            return self
        return replace(self, choice=replace(self.choosing, columns={}))

    def without_choice(self) -> State:
        return replace(self, choice=None)

    def with_choice_run(self) -> State:
        """The table under the chosen columns. One that is open already keeps its settings."""
        origin = self.choosing
        if origin.problem:
            raise InputError(f"Cannot read {origin.path.name}. {origin.problem}")
        if origin.table is not self.run.origin.table:
            return self.opened(origin, self.view)
        return replace(self, run=Run(origin, self.run.settings, self.run.kept), choice=None)

    def with_setting(self, name: str, value: Any) -> State:
        changes, of_paper = {name: value}, declared(BatchSettings, BY_PAPER)
        if name in of_paper:  # it cannot pass to the next collection without its method
            changes["surface_method"] = self.draft.surface_method
        elif name == "surface_method" and value != self.draft.surface_method:
            # Each method means its own thing by a smoothing and a band.
            changes |= dict.fromkeys(("band", "smoothing", *of_paper))
        draft = laid_over(self.draft, changes)
        return replace(self, draft=draft, edited=self.edited.union(changes))

    def sharing(self, scanner: Scanner | None) -> State:
        return self.with_setting("acquisition", scanner)

    def with_keep_in(self, typed: str) -> State:
        return replace(self, keep_in=typed, edited=self.edited | {"keep_in"})

    def with_preset(self, name: str) -> State:
        if not name:
            return replace(self, preset=name, edited=self.edited - {"preset"})
        draft = laid_over(PRESETS[name], self._drafted(_OF_THE_IMAGES))
        edited = self.edited & (_OF_THE_IMAGES | {"keep_in"}) | {"preset"}
        return replace(self, preset=name, draft=draft, edited=edited)

    def opened(self, origin: Origin, view: str) -> State:
        """A collection of the user's takes that view's preset, but for what they have just set."""
        is_same = origin.path == self.run.origin.path
        carried = self.edited | (_OF_THE_IMAGES | {"keep_in"} if is_same else set())
        preset, keep_in = (getattr(self, one) if one in carried else "" for one in _NOT_SETTINGS)
        usual = preset_for(preset or view, origin)
        settings = origin.settings or laid_over(usual, self._drafted(carried))
        only = SAMPLE_PAPERS if origin is SAMPLES else ""
        papers = replace(self.papers.of_library(None), only=only, sheet=None, count=None)
        state = replace(
            self,
            preset=preset,
            choice=origin.unread,
            edits=self.edits if is_same else Edits(),
            keep_in="" if origin.settings else keep_in,
            papers=replace(papers, ratings=None),
            groups=self.groups if is_same else self.groups.of_another_collection(),
            lesions=Lesions(index=self.lesions.index),
        )
        return state._running(origin, settings)

    def rerun(self, **changes: Any) -> State:
        """The same files under the draft, with these changes."""
        return self._running(self.require_files(), laid_over(self.draft, changes))

    def require_files(self) -> Origin:
        if self.run.origin.results:
            raise InputError(
                "These results were saved earlier. To analyse their images again, "
                "open the folder or the table of files that they came from."
            )
        return self.run.origin

    def resuming(self, origin: Origin) -> State:
        """The files of the unfinished results on show, to be finished in their own table."""
        table = self.run.origin.path
        is_own = not (access.is_shared() or access.is_upload(table))
        return replace(self, keep_in=str(table) if is_own else "")._running(
            origin, self.run.settings
        )

    def with_library(self, saved: SavedLibrary) -> State:
        return replace(self, view=PAPERS, papers=self.papers.of_library(saved))

    def with_thresholds(self, bounds: ArrayLike | None, metric: Metric) -> State:
        """None gives the default ones."""
        thresholds = dict(self.papers.thresholds)
        thresholds.pop(metric, None)
        if bounds is not None:
            thresholds[metric] = tuple(check_thresholds(bounds).tolist())
        return replaced(self, "papers.thresholds", thresholds)

    def _drafted(self, names: frozenset[str]) -> dict[str, Any]:
        own = vars(self.draft) | vars(self.draft.analysis)
        return {name: own[name] for name in names if name in own}

    def _running(self, origin: Origin, settings: BatchSettings) -> State:
        is_kept = self.keep_in.strip() and not origin.results
        kept = access.resolve_path(self.keep_in, write=True) if is_kept else None
        papers = self.papers.of_library(None) if self.papers.saved else self.papers
        run = Run(origin, settings, kept)
        return replace(self, run=run, draft=settings, papers=papers, edited=frozenset())


def preset_for(view: str, origin: Origin) -> BatchSettings:
    """The view's preset, with the regions that its study takes of mini-MIAS's list."""
    usual = PRESETS.get(view, PRESETS[EXPLORE])
    return laid_over(usual, _OF_MIAS.get(view, {})) if origin.lists_lesions else usual


def laid_over(settings: BatchSettings, changes: Mapping[str, Any]) -> BatchSettings:
    """These settings with some changed, be they the batch's own or those of its analysis."""
    inner = {name: value for name, value in changes.items() if name in declared(Settings)}
    outer = {name: value for name, value in changes.items() if name not in inner}
    return with_values(settings, analysis=with_values(settings.analysis, **inner), **outer)


def radians(light: Light) -> float | None:
    return None if light == "" else math.radians(light)
