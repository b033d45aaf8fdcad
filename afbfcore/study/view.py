"""What the page shows of a study. It is saved with it, and the report follows it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from afbfcore._types import Spacing
from afbfcore.quantities import QUANTITIES
from afbfcore.schema import Choice, Number, Numbers, Schema, Switch, Whole, in_millimetres, setting

MAPS = {
    name: QUANTITIES[column].label
    for name, column in [
        ("hurst", "apparent_h"),
        ("anisotropy", "a2"),
        ("orientation", "orientation_degrees"),
    ]
}
"""The labels of the local maps, by their names in `LocalMaps`."""

_WINDOW = Whole(
    "Window",
    unit="px",
    help="The side of the square behind each value. Larger is steadier, and coarser",
    step=8,
)


SHORTEST_KEPT = 2.0
"""Pixels. A picture holds no shorter wave along its rows."""

_KEPT = Number(
    "Keep waves above",
    unit="px",
    help="The twin takes the region's own waves that are longer than this, and so its layout",
    noun="The length above which waves are kept",
    automatic=None,
    blank="none",
    least=SHORTEST_KEPT,
)


class TwinLook(NamedTuple):
    """What a twin takes from its region, as `FitResult.resynthesize` names it."""

    match_histogram: bool = False
    keep_above: float | None = None


class Place(NamedTuple):
    """A region, by the index of its image in the study and its own in that image."""

    image: int
    region: int


@dataclass(frozen=True)
class View(Schema):
    """Images and regions are named by their indices in the study."""

    image: int = setting(0, Whole("Image"))
    region: int = setting(0, Whole("Region"))
    beside: int = setting(-1, Whole("Other image", help="On screen; negative for none"))
    compared: Place | None = setting(
        None, Numbers("Compared region", (Whole("Image"), Whole("Region")), automatic=None)
    )
    match_histogram: bool = setting(
        False, Switch("Match the histogram", help="Give the resynthesis the region's grey levels")
    )
    show_mask: bool = setting(True, Switch("Tint what it leaves out"))
    map: str = setting("", Choice("Map", {"": "None", **MAPS, "segments": "Segmentation"}))
    window: int = setting(64, _WINDOW)
    segment_window: int = setting(32, _WINDOW)
    classes: int = setting(2, Whole("Textures", help="How many to tell apart"))
    opacity: float = setting(0.55, Number("Opacity", least=0, most=1, step=0.05, slider=True))
    strokes: bool = setting(True, Switch("Strokes along the fibres"))
    keep_above: float | None = setting(None, _KEPT)
    keep_above_mm: float | None = in_millimetres(_KEPT)

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["compared"] = self.compared and Place(*self.compared)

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

    def twin_look(self, spacing: Spacing | None) -> TwinLook:
        """For an image of this spacing. Without one, a length in millimetres keeps nothing."""
        if spacing and self.keep_above_mm:
            return TwinLook(
                self.match_histogram, max(self.keep_above_mm / spacing[1], SHORTEST_KEPT)
            )
        return TwinLook(self.match_histogram, self.keep_above)

    def within(self, counts: Sequence[int]) -> View:
        """The nearest view of a study whose images have these numbers of regions."""
        image = max(min(self.image, len(counts) - 1), 0)
        selected = Place(image, max(min(self.region, counts[image] - 1), 0) if counts else 0)
        beside = self.beside if 0 <= self.beside < len(counts) and self.beside != image else -1
        places = (Place(index, n) for index, count in enumerate(counts) for n in range(count))
        compared = min(
            (place for place in places if place != selected),
            key=lambda place: (place != self.compared, place.image not in (beside, image)),
            default=None,
        )
        return replace(self, image=image, region=selected.region, beside=beside, compared=compared)
