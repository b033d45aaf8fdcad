"""The settings of a batch run: all that decides its numbers."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from afbfcore._types import Spacing
from afbfcore.errors import InputError
from afbfcore.estimation import Settings
from afbfcore.io.limits import MAX_VERTICES
from afbfcore.region import SMALLEST_SIDE
from afbfcore.schema import (
    Choice,
    Number,
    Schema,
    Setting,
    Switch,
    Whole,
    declared,
    in_millimetres,
    length_in_pixels,
    setting,
)
from afbfcore.study import FLAT_FIELD, SPACING, TOPOTHESY_SCALE, placement
from afbfcore.surfaces import paper
from afbfcore.surfaces.bands import Method, check_band, default_band
from afbfcore.surfaces.settings import BAND, SMOOTHING, SurfaceSettings

REGIONS, LENGTHS, MESHES = "Regions, where a table gives none", SPACING.group, "Meshes"
COLUMNS, BY_PAPER = "More columns", "Meshes, by the paper's method"
DEFAULT_SIZE = placement.SIZE
MOST_SQUARES = 16
MIAS_SIZE = 100  # the side of the regions in the paper on anisotropy indices

_SIZE = Whole(
    "Side",
    unit="px",
    help=f"Of squares and tiles: {DEFAULT_SIZE}, or {MIAS_SIZE} on the lesions of mini-MIAS",
    group=REGIONS,
    noun="The size of the squares",
    automatic=None,
    least=SMALLEST_SIDE,
    most=10**5,
    step=16,
)


def _of_surfaces(name: str, **changes: Any) -> Setting:
    return replace(declared(SurfaceSettings)[name], **changes)


@dataclass(frozen=True, kw_only=True)
class BatchSettings(Schema):
    """What to analyse in each file, and how.

    Attributes
    ----------
    analysis
        The options of `afbfcore.analyze`.
    region
        What to take where the table gives no region: the "densest" square, the square behind the
        "nipple", "tiles", all the "tissue", or the "whole" image with no tissue mask. "random"
        draws squares anywhere in the tissue, the same ones in every run. "auto" takes
        the densest square of a mammogram that has no mask file, and all of anything else. With
        mini-MIAS's list, "densest" and "nipple" go by film, in place of the squares on its lesions.
    size, size_mm
        The side of squares and tiles, in pixels or in millimetres: by default 512 pixels, or 100
        beside mini-MIAS's lesions.
    count
        How many "densest", "nipple" or "random" squares to place in each image. They do not
        overlap, and an image gets fewer if no more fit. With more than one, "auto" is "densest".
    without_muscle
        Leave the pectoral muscle out of each mammogram's mask.
    comparators
        Add first-order statistics of the grey levels, and co-occurrence contrast, correlation and
        homogeneity.
    spacing
        Millimetres per pixel, in place of what the files say. A table's own column goes first.
    common_spacing
        Millimetres per pixel to which every image is resampled, with its mask and its given
        regions. An image of larger pixels, or of unknown spacing, gets an error in its row.
    flat_field
        The path of a photograph of a blank card, by which every image is divided. A table's own
        column goes first, as its column "light" goes before ``analysis.light``.
    topothesy_scale
        The length in pixels at which every row states τ.
    surface_method, band, smoothing
        For meshes, as ``method``, ``band`` and ``smoothing`` of `afbfcore.surfaces.estimate_hurst`.
        By default all meshes get the band of the smallest.
    bin_size, break_point, flow_steps
        The same, for ``surface_method="paper"`` alone. An "auto" break point is found on the mesh
        with the fewest vertices, and then holds for all.

    Examples
    --------
    >>> settings = BatchSettings(analysis=Settings(steps=16), region="tiles", size=256)
    >>> BatchSettings.from_dict(settings.to_dict()) == settings
    True
    """

    analysis: Settings = field(default_factory=Settings)
    region: Literal["auto", "densest", "nipple", "random", "tiles", "tissue", "whole"] = setting(
        "auto",
        Choice(
            "Regions",
            {
                "auto": "Automatic",
                "densest": "Densest square",
                "nipple": "Behind the nipple",
                "random": "At random",
                "tiles": "Tiles",
                "tissue": "All the tissue",
                "whole": "Whole image",
            },
            help="Automatic is the densest square of a mammogram, and all of anything else. "
            "With the list of mini-MIAS, densest and nipple give a square for each film, in place "
            "of those on its lesions",
            group=REGIONS,
            noun="The region",
        ),
    )
    size: int | None = setting(None, _SIZE)
    size_mm: float | None = in_millimetres(_SIZE)
    count: int = setting(
        1,
        Whole(
            "Squares in each",
            help="How many squares to place in each image: densest, behind the nipple or at "
            "random. They do not overlap. Several show which quantities repeat within a breast",
            group=REGIONS,
            noun="The number of squares",
            least=1,
            most=MOST_SQUARES,
        ),
    )
    without_muscle: bool = setting(
        False,
        Switch(
            "Without the muscle",
            help="Leave the pectoral muscle out of each mammogram's mask",
            group=REGIONS,
            noun="without_muscle",
        ),
    )
    comparators: bool = setting(
        False,
        Switch(
            "Comparators",
            help="Add the grey levels' deviation, skewness, kurtosis and entropy, and "
            "co-occurrence contrast, correlation and homogeneity",
            group=COLUMNS,
            noun="comparators",
        ),
    )
    spacing: float | Spacing | None = setting(None, SPACING)
    common_spacing: float | None = setting(
        None,
        Number(
            "Common spacing",
            unit="mm",
            help="Resample images of smaller pixels to this size, so that their rows compare",
            group=LENGTHS,
            automatic=None,
            blank="none",
            above=0,
        ),
    )
    topothesy_scale: float = setting(
        TOPOTHESY_SCALE,
        Number(
            "Scale of τ",
            unit="px",
            help="The length at which every row states τ",
            group=LENGTHS,
            above=0,
        ),
    )
    flat_field: str | os.PathLike[str] | None = setting(None, FLAT_FIELD)
    surface_method: Method = setting(
        SurfaceSettings.method,
        _of_surfaces("method", label="Surface method", group=MESHES, segmented=False),
    )
    band: tuple[int, int] | None = setting(
        None, replace(BAND, help="The modes to fit; by default the smallest mesh's", group=MESHES)
    )
    # Stored results may hold any positive smoothing. One out of range fails each mesh's row.
    smoothing: float | None = setting(
        None, replace(SMOOTHING, group=MESHES, least=-math.inf, above=0, most=math.inf)
    )
    bin_size: int | None = setting(None, _of_surfaces("bin_size", group=BY_PAPER))
    break_point: int | Literal["auto"] | None = setting(
        None,
        _of_surfaces(
            "break_point",
            help="How many bins to keep, or auto to end where the smallest mesh's spectrum bends",
            group=BY_PAPER,
        ),
    )
    flow_steps: int | None = setting(None, _of_surfaces("flow_steps", group=BY_PAPER))

    def __post_init__(self) -> None:
        if not isinstance(self.analysis, Settings):
            raise InputError("analysis must be an afbfcore.Settings.")
        super().__post_init__()
        if self.band:
            check_band(self.band, MAX_VERTICES)
        # What would fail in every row is refused at once.
        if self.surface_method == "paper":
            widest = self._up_to_break(self.band or default_band(MAX_VERTICES, method="paper"))
            check_band(widest, MAX_VERTICES)
            paper.check_bins(widest, self._bin_size, to_break=self.break_point == "auto")
        elif given := [name for name in declared(self, BY_PAPER) if getattr(self, name)]:
            raise InputError(f'{given[0]} belongs to surface_method="paper".')
        if common := self.common_spacing:
            self._side_at((common, common))
            if self.analysis.acquisition:
                self.analysis.acquisition._check((common, common))

    @property
    def _surface(self) -> SurfaceSettings:
        names = "band", "smoothing", *declared(self, BY_PAPER)
        return SurfaceSettings(method=self.surface_method, **{n: getattr(self, n) for n in names})

    @property
    def _bin_size(self) -> int:
        return self.bin_size or paper.DEFAULT_BIN_SIZE

    def _up_to_break(self, band: tuple[int, int]) -> tuple[int, int]:
        if isinstance(self.break_point, int):
            return paper.up_to_break(band, self._bin_size, self.break_point)
        return band

    def _may_settle_as(self, found: BatchSettings) -> bool:
        """Whether a table's settings are these, once its meshes decided what was left to them."""
        asked: dict[str, Any] = {} if self.band else {"band": None}
        if self.break_point == "auto" and found.break_point:
            asked["break_point"] = "auto"
        return vars(self) == vars(found) | asked

    @property
    def _squares(self) -> str:
        """Where every image gets its squares, if it does: "densest" or "nipple"."""
        return self.region if self.region in ("densest", "nipple") else ""

    def _side_at(self, spacing: Spacing | None) -> int:
        """The side of squares and tiles, in pixels of an image that has this spacing."""
        if self.size_mm is None:
            return self.size or DEFAULT_SIZE
        return length_in_pixels(self, "size", spacing[1] if spacing else None)
