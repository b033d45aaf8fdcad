"""Regions of mini-MIAS (Suckling et al., 1994): its lesions, and normal ones chosen three ways."""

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

SIDE = 100
SAMPLINGS = {
    "random": "anywhere in the breast",
    "matched": "as bright as a lesion",
    "blob": "on the film's strongest bright blob",
}
_FILM_SIDE = 1024
_PER_FILM = 2
# Normal regions may touch the skin as lesions do, so that an edge gives neither away.
_LEAST_TISSUE = 0.9
_BRIGHTNESS_TOLERANCE = 2.0
# In pixels: 4 mm, which answers best to a mass about a centimetre across.
_BLOB_SIGMA = 20
_COARSE = 4


@dataclass(frozen=True)
class Film:
    path: Path
    patient: int
    is_normal: bool
    lesions: tuple[tuple[str, Box], ...]
    """Those that have a position, calcifications aside."""


@dataclass(frozen=True)
class Region:
    kind: str
    """A lesion's type, or one of `SAMPLINGS`."""
    pixels: FloatArray
    mask: BoolArray


def list_films(folder: Path) -> list[Film]:
    films = []
    for name, group in itertools.groupby(read_mias(folder / "Info.txt"), lambda row: row.name):
        rows = list(group)
        lesions = tuple(
            (row.label, _box_at(row.x, row.y))
            for row in rows
            if row.x is not None and row.y is not None and row.label != "CALC"
        )
        patient = int(rows[0].patient[-3:])
        films.append(Film(folder / f"{name}.pgm", patient, rows[0].label == "NORM", lesions))
    return films


def lesion_brightness(films: list[Film]) -> list[float]:
    return [
        float(region.pixels[region.mask].mean())
        for film in films
        if film.lesions
        for region in cut_regions(film, [])
    ]


def cut_regions(film: Film, brightness: list[float]) -> Iterator[Region]:
    """A film's lesions or, if it is normal, regions of each sampling. Background is masked."""
    pixels = afbf.read_image(film.path).pixels
    tissue = afbf.tissue_mask(pixels)
    boxes = _normal_boxes(film, pixels, tissue, brightness) if film.is_normal else film.lesions
    for kind, box in boxes:
        inside = box.slices(pixels.shape)
        yield Region(kind, pixels[inside], tissue[inside])


def _normal_boxes(
    film: Film, pixels: FloatArray, tissue: BoolArray, brightness: list[float]
) -> Iterator[tuple[str, Box]]:
    rng = np.random.default_rng(int(film.path.stem[3:]))
    share = ndimage.uniform_filter(tissue.astype(float), SIDE, mode="constant")
    rows, columns = np.nonzero(share > _LEAST_TISSUE)
    means = ndimage.uniform_filter(pixels * tissue, SIDE, mode="constant")[rows, columns]
    means /= share[rows, columns]
    for _ in range(_PER_FILM):
        at = rng.integers(len(rows))
        yield "random", _box_at(columns[at], rows[at])
        misses = np.abs(means - rng.choice(brightness))
        at = rng.choice(np.flatnonzero(misses < misses.min() + _BRIGHTNESS_TOLERANCE))
        yield "matched", _box_at(columns[at], rows[at])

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
    yield "blob", _box_at(columns[at], rows[at])


def _box_at(column: float, row: float) -> Box:
    """The square about a point, moved in if it would run off the film."""
    x, y = np.clip([int(column) - SIDE // 2, int(row) - SIDE // 2], 0, _FILM_SIDE - SIDE)
    return Box(int(x), int(y), SIDE, SIDE)
