"""The settings of a batch run, as a form with presets."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable

import ipywidgets

from afbfapp import access
from afbfapp.widgets import Fold, button, dropdown, note, number, switch
from afbfcore import Settings
from afbfcore.collection import BatchSettings

GENERAL = "Explore"
PRESETS = {
    GENERAL: BatchSettings(),
    "Left and right": BatchSettings(analysis=Settings(steps=16)),
    "Lesions": BatchSettings(
        analysis=Settings(order=1, min_scale=math.sqrt(2), max_scale=40, detrend=True), size=100
    ),
    "Papers": BatchSettings(region="tiles", size=256),
}
"""By view. The second and third are the protocols of the published studies."""

_REGIONS = [
    ("Automatic", "auto"),
    ("Densest square", "densest"),
    ("Tiles", "tiles"),
    ("All the tissue", "tissue"),
    ("Whole image", "whole"),
]


class SettingsForm(Fold):
    """Zero stands for automatic. Settings that have no field keep the value that was shown."""

    def __init__(self, run: Callable[[], object]) -> None:
        self.preset = dropdown("Preset", [("Choose…", ""), *((name, name) for name in PRESETS)])
        self.region = dropdown("Regions", _REGIONS, help="Where a table gives no region")
        self.size = number("Side (px)", 0, step=16, help="Of squares and tiles")
        self.spacing = number("Pixel size (mm)", 0.0, help="In place of what the files say")
        self.steps = number("Steps", 8, help="Of the fitted Hurst function and topothesy")
        self.order = number("Order", 2, help="Of the differences in the quadratic variations")
        self.min_scale = number("Shortest lag (px)", 0.0, help="Of the quadratic variations")
        self.max_scale = number("Longest lag (px)", 0.0, help="Of the quadratic variations")
        self.detrend = switch("Subtract a plane first")
        self.output = ipywidgets.Text(
            description="Keep results in",
            placeholder="results.csv",
            tooltip="A table on this computer. With one, a run resumes even after a restart.",
        )
        self._fields = (
            *(self.region, self.size, self.spacing, self.steps),
            *(self.order, self.min_scale, self.max_scale, self.detrend),
        )
        super().__init__(
            "Settings",
            self.preset,
            *self._fields,
            *[self.output] * (not access.is_shared()),
            note("0 is automatic. A run does only what is new or changed."),
            button("Run", run, icon="play", primary=True),
            floating=True,
        )
        self.is_edited = False
        self.show(PRESETS[GENERAL])
        self.preset.observe(self._apply_preset, "value")
        for field in self._fields:
            field.observe(lambda _: setattr(self, "is_edited", True), "value")

    def show(self, settings: BatchSettings) -> None:
        edited, self._shown = self.is_edited, settings
        for field, value in zip(self._fields, _values(settings), strict=True):
            field.value = value
        self.is_edited = edited

    def read(self) -> BatchSettings:
        names = ("region", "size", "spacing", "steps", "order", "min_scale", "max_scale", "detrend")
        zero = {
            "size": None,
            "spacing": None,
            "min_scale": None,
            "order": "auto",
            "max_scale": "auto",
        }
        changed = {
            name: field.value or zero.get(name, field.value)
            for name, field, shown in zip(names, self._fields, _values(self._shown), strict=True)
            if field.value != shown
        }
        outer = {name: changed.pop(name) for name in names[:3] if name in changed}
        analysis = dataclasses.replace(self._shown.analysis, **changed)
        return dataclasses.replace(self._shown, analysis=analysis, **outer)

    def _apply_preset(self, _: object) -> None:
        if self.preset.value:
            self.show(
                dataclasses.replace(PRESETS[self.preset.value], spacing=self.spacing.value or None)
            )
            self.is_edited = True


def _values(settings: BatchSettings) -> tuple[object, ...]:
    analysis = settings.analysis
    order, longest = (
        0 if one in ("auto", None) else one for one in (analysis.order, analysis.max_scale)
    )
    spacing = settings.spacing[1] if isinstance(settings.spacing, tuple) else 0.0
    return (
        *(settings.region, settings.size or 0, spacing, analysis.steps),
        *(order, round(analysis.min_scale or 0.0, 3), longest, bool(analysis.detrend)),
    )
