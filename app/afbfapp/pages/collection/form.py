"""The settings of a batch run, as a form with presets."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets

from afbfapp import access
from afbfapp.widgets import Fold, button, dropdown, note, number, switch
from afbfcore import Settings
from afbfcore.collection import BatchSettings
from afbfcore.collection.cohorts.sides import STUDY_STEPS

GENERAL = "Explore"
PRESETS = {
    GENERAL: BatchSettings(),
    "Left and right": BatchSettings(analysis=Settings(steps=STUDY_STEPS), region="densest"),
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
# What a field's zero stands for.
_AUTOMATIC = {
    "size": None,
    "spacing": None,
    "min_scale": None,
    "order": "auto",
    "max_scale": "auto",
}


class SettingsForm(Fold):
    """Settings that have no field keep the value that they were shown with."""

    def __init__(self, run: Callable[[], object]) -> None:
        self.preset = dropdown("Preset", [("Choose…", ""), *((name, name) for name in PRESETS)])
        self.fields = {
            "region": dropdown("Regions", _REGIONS, help="Where a table gives no region"),
            "size": number("Side (px)", 0, step=16, help="Of squares and tiles"),
            "spacing": number("Pixel size (mm)", 0.0, help="In place of what the files say"),
            "steps": number("Steps", 8, help="Of the fitted Hurst function and topothesy"),
            "order": number("Order", 2, help="Of the differences in the quadratic variations"),
            "min_scale": number("Shortest lag (px)", 0.0, help="Of the quadratic variations"),
            "max_scale": number("Longest lag (px)", 0.0, help="Of the quadratic variations"),
            "detrend": switch("Subtract a plane first"),
        }
        self.output = ipywidgets.Text(
            description="Keep results in",
            placeholder="no file",
            tooltip="A CSV file on this computer. With one, a run resumes even after a restart.",
        )
        super().__init__(
            "Settings",
            self.preset,
            *self.fields.values(),
            *([] if access.is_shared() else [self.output]),
            note("0 is automatic. A run does only what is new or changed."),
            button("Run", run, icon="play", primary=True),
            floating=True,
        )
        self._edited: set[str] = set()
        self.show(PRESETS[GENERAL])
        self.preset.observe(self._apply_preset, "value")
        for name, field in self.fields.items():
            field.observe(lambda _, name=name: self._edited.add(name), "value")

    def show(self, settings: BatchSettings) -> None:
        edited, self._shown = set(self._edited), settings
        for name, field in self.fields.items():
            field.value = _field_value(settings, name)
        self._edited = edited

    def propose(self, **values: object) -> None:
        """Fill fields for this collection alone: the next one does not inherit them."""
        for name, value in values.items():
            self.fields[name].value = value
        self._edited -= values.keys()

    def read(self) -> BatchSettings:
        return self._laid_over(self._shown, self.fields)

    def read_over(self, preset: str) -> BatchSettings:
        """That preset, but for what the user has chosen."""
        return self._laid_over(PRESETS[self.preset.value or preset], self._edited)

    def _laid_over(self, settings: BatchSettings, names: Iterable[str]) -> BatchSettings:
        changes: dict[str, Any] = {
            name: value or _AUTOMATIC.get(name, value)
            for name in names
            if (value := self.fields[name].value) != _field_value(settings, name)
        }
        inner = {name: changes.pop(name) for name in list(changes) if hasattr(Settings, name)}
        analysis = dataclasses.replace(settings.analysis, **inner)
        return dataclasses.replace(settings, analysis=analysis, **changes)

    def _apply_preset(self, _: object) -> None:
        if self.preset.value:
            self._edited &= {"spacing"}  # which belongs to the images, not to a study
            spacing = max(self.fields["spacing"].value, 0) or None
            self.show(dataclasses.replace(PRESETS[self.preset.value], spacing=spacing))


def _field_value(settings: BatchSettings, name: str) -> Any:
    value = getattr(settings.analysis if hasattr(Settings, name) else settings, name)
    if name in _AUTOMATIC and value in (None, "auto"):
        return 0
    if name == "min_scale":
        return round(value, 3)
    return value[1] if name == "spacing" else bool(value) if name == "detrend" else value
