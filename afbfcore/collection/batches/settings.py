"""The settings of a batch run: all that decides its numbers."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Any, Self

from afbfcore._types import Spacing
from afbfcore.errors import InputError
from afbfcore.estimation import Settings
from afbfcore.estimation.inputs import SMALLEST_SIDE, check_spacing
from afbfcore.io.documents import check_keys, plain
from afbfcore.io.limits import MAX_VERTICES
from afbfcore.model.checks import one_of, positive_number, whole_number

REGIONS = ("auto", "densest", "tiles", "tissue", "whole")
# The sides of the regions in the papers on full inference and on anisotropy indices.
DEFAULT_SIZE, MIAS_SIZE = 512, 100
# Pixels. Near the middle of the scales that a fit uses, where τ depends least on β.
DEFAULT_TOPOTHESY_SCALE = 8.0


@dataclass(frozen=True, kw_only=True)
class BatchSettings:
    """What to analyse in each file, and how.

    Attributes
    ----------
    analysis
        The options of `afbfcore.analyze`.
    region
        What to take where the table gives no region: the "densest" square, "tiles", all the
        "tissue", or the "whole" image with no tissue mask. "auto" takes the densest square of a
        mammogram that has no mask file, and all of anything else. With mini-MIAS's list, "densest"
        takes one square from each film, in place of those about its lesions.
    size
        The side of squares and tiles in pixels: by default 512, or 100 beside mini-MIAS's lesions.
    spacing
        Millimetres per pixel, in place of what the files say. A table's own column goes first.
    topothesy_scale
        The length in pixels at which every row states τ.
    band, smoothing
        For meshes, as in `afbfcore.surfaces.estimate_hurst`. By default all meshes get the band of
        the smallest.

    Examples
    --------
    >>> settings = BatchSettings(analysis=Settings(steps=16), region="tiles", size=256)
    >>> BatchSettings.from_dict(settings.to_dict()) == settings
    True
    """

    analysis: Settings = field(default_factory=Settings)
    region: str = "auto"
    size: int | None = None
    spacing: float | Spacing | None = None
    topothesy_scale: float = DEFAULT_TOPOTHESY_SCALE
    band: tuple[int, int] | None = None
    smoothing: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.analysis, Settings):
            raise InputError("analysis must be an afbfcore.Settings.")
        one_of(self.region, "region", REGIONS)
        if self.size is not None:
            vars(self)["size"] = whole_number(self.size, "size", least=SMALLEST_SIDE, most=10**5)
        if self.band is not None:
            from afbfcore.surfaces.bands import check_band

            vars(self)["band"] = check_band(self.band, MAX_VERTICES)
        if self.smoothing is not None:
            vars(self)["smoothing"] = positive_number(self.smoothing, "smoothing")
        vars(self).update(
            spacing=check_spacing(self.spacing),
            topothesy_scale=positive_number(self.topothesy_scale, "topothesy_scale"),
        )

    def to_dict(self) -> dict[str, Any]:
        """In JSON's types."""
        return plain(vars(self) | {"analysis": self.analysis.to_dict()})

    @classmethod
    def from_dict(cls, entries: dict[str, Any]) -> Self:
        """The reverse of `to_dict`. What is left out takes its default."""
        names = [known.name for known in dataclasses.fields(cls)]
        values = check_keys(entries, names, "the settings")
        values["analysis"] = Settings.from_dict(values.get("analysis", {}))
        return cls(**values)
