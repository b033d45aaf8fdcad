"""Regions of mini-MIAS (Suckling et al., 1994): its lesions, and normal ones chosen four ways."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

import afbfcore as afbf
from afbfcore._types import BoolArray, FloatArray
from afbfcore.io.mias import read_mias
from afbfcore.region import Box
from afbfcore.study import MaskedImage, placement, prepare

SIDE = 100
SAMPLINGS = {
    "random": "at random",
    "densest": "the densest square",
    "matched": "as bright as a lesion",
    "blob": "on the strongest bright blob",
}
_PER_FILM = 2
# As in `placement.at_random`: normal regions may touch the skin, as lesions do.
_LEAST_TISSUE = 0.9
_BRIGHTNESS_TOLERANCE = 2.0
# In pixels: 4 mm, which answers best to a mass about a centimetre across.
_BLOB_SIGMA = 20
_COARSE = 4


@dataclass(frozen=True)
class Film:
    path: Path
    patient: str
    is_normal: bool
    lesions: tuple[tuple[str, tuple[int, int]], ...]
    """The type and the centre of those that have a position, calcifications aside."""


@dataclass(frozen=True)
class Region:
    kind: str
    """A lesion's type, or one of `SAMPLINGS`."""
    draw: int
    """Of the random regions. Draw 0 is that of `afbf batch --region random`."""
    pixels: FloatArray
    mask: BoolArray


def list_films(folder: Path) -> list[Film]:
    films = []
    for name, group in itertools.groupby(read_mias(folder / "Info.txt"), lambda row: row.name):
        rows = list(group)
        lesions = tuple(
            (row.label, (row.x, row.y))
            for row in rows
            if row.x is not None and row.y is not None and row.label != "CALC"
        )
        films.append(
            Film(folder / f"{name}.pgm", rows[0].patient, rows[0].label == "NORM", lesions)
        )
    return films


def lesion_regions(film: Film) -> Iterator[Region]:
    image = _open(film)
    for kind, centre in film.lesions:
        yield _cut(image, placement.about_lesion(image, centre, SIDE)[0], kind)


def normal_regions(film: Film, draws: int, brightness: list[float]) -> Iterator[Region]:
    """Of each sampling. ``brightness`` holds the lesions' mean grey levels."""
    image = _open(film)
    for draw in range(draws):
        for box, _ in placement.at_random(image, SIDE, _PER_FILM, seed=draw):
            yield _cut(image, box, "random", draw)
    yield _cut(image, placement.densest(image, SIDE)[0], "densest")
    rng = np.random.default_rng(int(film.path.stem[3:]))
    for kind, centre in _like_lesions(image.require_pixels(), image.usable(), brightness, rng):
        yield _cut(image, placement.about_lesion(image, centre, SIDE)[0], kind)


def _open(film: Film) -> MaskedImage:
    return prepare(afbf.read_image(film.path), mask="tissue")


def _cut(image: MaskedImage, box: Box, kind: str, draw: int = 0) -> Region:
    pixels = image.require_pixels()
    inside = box.slices(pixels.shape)
    return Region(kind, draw, pixels[inside], image.usable()[inside])


def _like_lesions(
    pixels: FloatArray, tissue: BoolArray, brightness: list[float], rng: np.random.Generator
) -> Iterator[tuple[str, tuple[int, int]]]:
    """The centres of squares that are as bright as a lesion, and of one that holds a blob."""
    share = ndimage.uniform_filter(tissue.astype(float), SIDE, mode="constant")
    rows, columns = np.nonzero(share > _LEAST_TISSUE)
    means = ndimage.uniform_filter(pixels * tissue, SIDE, mode="constant")[rows, columns]
    means /= share[rows, columns]
    for _ in range(_PER_FILM):
        misses = np.abs(means - rng.choice(brightness))
        at = rng.choice(np.flatnonzero(misses < misses.min() + _BRIGHTNESS_TOLERANCE))
        yield "matched", (int(columns[at]), int(rows[at]))

    # The lesser curvature is large on a round blob, and nil along the edge of the muscle.
    light, weight = (
        ndimage.gaussian_filter(part[::_COARSE, ::_COARSE], _BLOB_SIGMA / _COARSE, mode="constant")
        for part in (pixels * tissue, tissue.astype(float))
    )
    (yy, xy), (_, xx) = map(np.gradient, np.gradient(light / weight.clip(1e-9)))
    roundness = -(xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)
    # The breast also rounds off towards its skin, where it is dark.
    inner = (share[rows, columns] > 0.999) & (means >= np.quantile(means, 1 / 3))
    at = np.argmax(roundness[rows // _COARSE, columns // _COARSE] * inner)
    yield "blob", (int(columns[at]), int(rows[at]))
