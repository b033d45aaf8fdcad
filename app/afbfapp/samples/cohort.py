"""A simulated cohort, whose truth is known: for the studies of Collection, and for a lesson.

The samples hold one patient and no labels, which is too little for any study. No number here is
meant to be true of breasts.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import afbfcore as afbf
from afbfcore.collection import BatchSettings
from afbfcore.collection.cohorts import STUDY_STEPS
from afbfcore.io import write_table


class Tissue(NamedTuple):
    """A group's mean age, and its H and brightness at `USUAL_AGE`."""

    age: float
    hurst: float
    brightness: float


TISSUES = {
    "fatty": Tissue(age=60, hurst=0.31, brightness=130),
    "glandular": Tissue(age=55, hurst=0.36, brightness=145),
    "dense": Tissue(age=50, hurst=0.41, brightness=160),
}
USUAL_AGE, HURST_PER_YEAR = 55, -0.002

SETTINGS = BatchSettings(
    analysis=afbf.Settings(
        steps=STUDY_STEPS, noise=0, grain=0, blur=0, sharpening=0, outer_scale=np.inf
    ),
    comparators=True,
)
"""No scanner made these squares, and to search them for its traces would only cost precision."""

_PATIENTS, _SIDE = 36, 80
# All patients' fibres are as strong, so A₂ differs by chance alone, and cannot repeat.
_STRENGTH = 0.25
_ODD = {1: ("smoother", 0.16, _STRENGTH), 3: ("less aligned", 0, 0.12)}
_COLUMNS = dict.fromkeys(("file", "label", "patient", "side", "tissue"), str) | {"age": int}


def write_cohort(folder: Path) -> Path:
    """Write two squares for each patient, an odd one for every second, and their table."""
    rows: list[dict[str, Any]] = []
    for row, field, brightness in _regions(np.random.default_rng(0)):
        texture = afbf.simulate(field, _SIDE, seed=len(rows))
        afbf.write_image(folder / row["file"], brightness + 3 * (texture - texture.mean()))
        rows.append(row)
    write_table(folder / "simulated-cohort.csv", _COLUMNS, rows)
    return folder / "simulated-cohort.csv"


def _regions(rng: np.random.Generator) -> Iterator[tuple[dict[str, Any], afbf.Field, float]]:
    for patient in range(1, _PATIENTS + 1):
        name, tissue = list(TISSUES.items())[(patient - 1) % len(TISSUES)]
        age = round(rng.normal(tissue.age, 8))
        hurst = rng.normal(tissue.hurst + HURST_PER_YEAR * (age - USUAL_AGE), 0.035)
        brightness = rng.normal(tissue.brightness, 15)
        # Near the vertical, where angles wrap about, and their plain mean misleads.
        degrees = rng.normal(80, 25)
        regions: list[tuple[str, str, float, float]] = [
            (side, "normal", 0, _STRENGTH) for side in ("left", "right")
        ]
        if patient % 4 in _ODD:
            regions.append(("", *_ODD[patient % 4]))
        for side, label, shift, strength in regions:
            file = f"simulated-{patient:02}-{side or 'odd'}.tif"
            cells = file, label, f"simulated {patient}", side, name, age
            field = afbf.Field.oriented(
                rng.normal(hurst + shift, 0.015), np.radians(rng.normal(degrees, 6)), strength
            )
            yield dict(zip(_COLUMNS, cells, strict=True)), field, rng.normal(brightness, 4)
