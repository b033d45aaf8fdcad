"""The maps that are painted, the patterns that they start from, and maps read from images."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from afbfcore import InputError, read_image
from afbfcore._types import FloatArray
from afbfcore.io import images
from afbfcore.simulation import MapKind, stretched

MAP_GRID = (512, 512)  # maps keep this size whatever the picture's, so that undo stays light
PATCH_NAMES = "ABCD"
KINDS: dict[str, MapKind] = {
    "hurst": "values",
    "orientation": "orientations",
    "strength": "values",
    "labels": "labels",
}
_NOUNS = {name: f"{name} map" for name in KINDS} | {"hurst": "Hurst map", "labels": "labels"}
_RANGES = {"hurst": (0.05, 0.95), "orientation": (-np.pi / 2, np.pi / 2), "strength": (0.0, 1.0)}

# Functions of x + iy, each from −1 to 1. Design files name them: add to these, and change none.
PATTERNS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "flat": lambda z: np.zeros(z.shape),
    "angle": np.angle,
    "ramp": np.real,
    "waves": lambda z: np.sin(5 * z.real),
    "island": lambda z: np.exp(-((np.abs(z) / 0.55) ** 4)),
    "disc": lambda z: np.abs(z) < 0.55,
}


class Ground(NamedTuple):
    """A map before any paint: ``base`` plus ``gain`` times a pattern."""

    base: float
    gain: float = 0.0
    pattern: str = "flat"

    def values(self) -> FloatArray:
        rows, columns = (np.linspace(-1, 1, side) for side in MAP_GRID)
        pattern = PATTERNS[self.pattern](columns - 1j * rows[:, None])
        return (self.base + self.gain * pattern).astype(np.float32)


class ComparedByValue:
    """For a frozen dataclass of arrays, whose own ``==`` would compare them element by element."""

    def __eq__(self, other: object) -> bool:
        def same(ours: Any, theirs: Any) -> bool:
            return ours is theirs or np.array_equal(ours, theirs, not isinstance(ours, str))

        pairs = vars(self).values(), getattr(other, "__dict__", {}).values()
        return type(other) is type(self) and all(map(same, *pairs))

    def __hash__(self) -> int:
        return hash(type(self))


@dataclass(frozen=True, eq=False)
class Maps(ComparedByValue):
    """All that can be painted: three maps of one field, and which model each patch takes."""

    hurst: FloatArray
    orientation: FloatArray
    strength: FloatArray
    labels: np.ndarray

    def __post_init__(self) -> None:
        if not (self.hurst.min() > 0 and self.hurst.max() < 1):
            raise InputError("The Hurst map must lie strictly between 0 and 1.")
        if not np.isfinite(self.orientation).all():
            raise InputError("The orientation map must be finite.")
        if not (self.strength.min() >= 0 and self.strength.max() <= 1):
            raise InputError("The strength map must lie between 0 and 1.")
        if not _are_labels(self.labels):
            raise InputError(f"The labels must be whole numbers from 0 to {len(PATCH_NAMES) - 1}.")
        vars(self)["labels"] = self.labels.astype(np.uint8, copy=False)


def read_map(path: Path, name: str) -> FloatArray:
    """The map of that name in a file from "Save maps", or one made of any image."""
    if saved := images.read_arrays(path, KINDS):
        values = saved.get(name, np.empty(0))
        if values.ndim != 2 or not values.size or values.dtype.kind not in "biuf":
            mode = "Patchwork" if name == "labels" else "Paint"
            raise InputError(f"{path.name} holds no {_NOUNS[name]}. Open one saved in {mode}.")
        return stretched(values.astype(np.float32), MAP_GRID, kind=KINDS[name])
    pixels = read_image(path).pixels
    if name == "labels":
        return stretched(_labels(np.nan_to_num(pixels), path.name), MAP_GRID, kind="labels")
    known = pixels[np.isfinite(pixels)]
    if not known.size or known.min() == known.max():
        raise InputError(f"{path.name} is flat, so it makes no map.")
    levels = known.min(), known.max()
    values = np.interp(np.nan_to_num(pixels, nan=levels[0]), levels, _RANGES[name])
    return stretched(values, MAP_GRID)


def _are_labels(values: np.ndarray) -> bool:
    is_within = values.min() >= 0 and values.max() < len(PATCH_NAMES)
    return bool(is_within and (values.dtype.kind != "f" or not (values % 1).any()))


def _labels(pixels: FloatArray, name: str) -> np.ndarray:
    """0 to 3 stay as they are. Other grey levels are numbered from dark to light."""
    levels = np.unique(pixels)
    if levels.size > len(PATCH_NAMES):
        raise InputError(
            f"{name} has {levels.size} grey levels, and a label image here has at most "
            f"{len(PATCH_NAMES)}: one for each model."
        )
    return pixels if _are_labels(levels) else np.searchsorted(levels, pixels)
