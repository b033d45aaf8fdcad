"""What the page shows of a study. It is saved with it, and the report follows it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from afbfapp.plots.overlays import MAP_LABELS
from afbfapp.report.results import Place, places
from afbfcore import InputError
from afbfcore.study.study import Study

MAPS = {"": "None", **MAP_LABELS, "segments": "Segmentation"}

_ALLOWED: dict[str, Callable[[Any], bool]] = {
    "map": lambda name: name in MAPS,
    "opacity": lambda share: 0 <= share <= 1,
}


@dataclass(frozen=True)
class View:
    """Images and regions are named by their indices in the study."""

    image: int = 0
    region: int = 0
    beside: int = -1
    """The other image on screen; negative for none."""
    compared: Place | None = None
    """The region that the selected one is compared with."""
    match_histogram: bool = False
    show_mask: bool = True
    map: str = ""
    window: int = 64
    segment_window: int = 32
    classes: int = 2
    opacity: float = 0.55
    strokes: bool = True

    @property
    def selected(self) -> Place:
        return Place(self.image, self.region)

    @property
    def map_window(self) -> int:
        return self.segment_window if self.map == "segments" else self.window

    @property
    def shown(self) -> list[int]:
        """In the study's order, so that the two keep their sides whichever is active."""
        return sorted({self.image, self.beside} - {-1})

    def within(self, study: Study) -> View:
        """The nearest view that names only what the study has."""
        count = len(study.images)
        image = max(min(self.image, count - 1), 0)
        regions = len(study.images[image].regions) if count else 0
        selected = Place(image, max(min(self.region, regions - 1), 0))
        beside = self.beside if 0 <= self.beside < count and self.beside != image else -1
        others = [place for place in places(study) if place != selected]
        others.sort(key=lambda place: (place != self.compared, place.image not in (beside, image)))
        compared = others[0] if others else None
        return replace(self, image=image, region=selected.region, beside=beside, compared=compared)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> View:
        entries, defaults = dict(stored), asdict(cls())
        compared = entries.pop("compared", None)
        for key, value in entries.items():
            if key not in defaults:
                raise InputError(f'Unknown key "{key:.60}" in the view of the study.')
            kind = (float, int) if key == "opacity" else (type(defaults[key]),)
            if type(value) not in kind or not _ALLOWED.get(key, lambda _: True)(value):
                raise InputError(f'The "{key}" of the study\'s view cannot be {value!r:.60}.')
        paired = isinstance(compared, list) and len(compared) == 2
        return cls(**entries, compared=Place(*compared) if paired else None)
