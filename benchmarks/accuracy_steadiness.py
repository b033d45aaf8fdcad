"""How steady mean β is on real tissue: as a region slides, between breasts, and between quarters.

The full run adds the whole mammogram and the folder of mini-MIAS that the environment variables
AFBF_MAMMOGRAM and AFBF_MIAS name.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage, stats

import afbfcore as afbf
from afbfapp.samples import FOLDER
from afbfcore._types import FloatArray
from benchmarks.accuracy_fit_real import tissue_regions
from benchmarks.harness import print_table

SAMPLES = FOLDER / "mammogram-cc.dcm", FOLDER / "mammogram-mlo.png"

_SIDE, _STRIDE, _MOVES = 192, 2, 4
_DENSE_SIDE = 200
_SMALL_SIDE = 96


def slide(patch: FloatArray, side: int = _SIDE) -> FloatArray:
    """For each move of a square down the patch's diagonal: mean β's change, and that over the
    narrower of its two half-intervals."""
    corners = range(0, len(patch) - side + 1, _STRIDE)
    fits = [afbf.fit(patch[at : at + side, at : at + side]) for at in corners]
    changes = np.abs(np.diff([found.mean_hurst for found in fits]))
    halves = np.array([np.ptp(found.mean_hurst_interval()) / 2 for found in fits])
    return np.column_stack([changes, changes / np.minimum(halves[1:], halves[:-1])])


def sliding_row(name: str, paths: list[Path], each: int) -> list[object]:
    patches = (p for path in paths for p in tissue_regions(path, _SIDE + _MOVES * _STRIDE, each))
    moves = np.array([slide(np.rot90(patch, turn)) for turn, patch in enumerate(patches)])
    changes, shares = moves.reshape(-1, 2).T
    figures = np.median(changes), np.quantile(changes, 0.99), changes.max()
    return [name, len(moves), *(f"{value:.3f}" for value in figures), f"{shares.max():.2f}"]


def dense_row(films: list[Path]) -> list[object]:
    """The densest square of each film. A patient's two films are numbered 2n − 1 and 2n."""
    fits = {}
    for path in films:
        pixels = afbf.read_image(path).pixels
        box = afbf.densest_box(pixels, size=_DENSE_SIDE)
        if box.width == _DENSE_SIDE:
            fits[int(path.stem[3:])] = afbf.fit(pixels[box.slices(pixels.shape)])
    odd = [number for number in fits if number % 2 and number + 1 in fits]
    sides = [[fits[number + side].mean_hurst for number in odd] for side in (0, 1)]
    codes = Counter(warning.code for found in fits.values() for warning in found.warnings)
    return [
        len(fits),
        f"{stats.pearsonr(*sides).statistic:.2f}",
        f"{100 * np.mean([bool(found.warnings) for found in fits.values()]):.0f} %",
        ", ".join(f"{code} {count}" for code, count in codes.most_common()),
    ]


def sharing_rows(name: str, paths: list[Path], each: int) -> Iterator[list[object]]:
    """The four quarters of a region, fitted on their own and under a shared acquisition."""

    def tissue(path: Path) -> FloatArray:
        pixels = afbf.read_image(path).pixels
        return np.where(
            ndimage.binary_erosion(afbf.tissue_mask(pixels), iterations=20), pixels, np.nan
        )

    regions = {path: list(tissue_regions(path, 2 * _SMALL_SIDE, each)) for path in paths}
    of_all = afbf.estimate_acquisition(map(tissue, paths))
    ways = {
        "its own": lambda path: None,
        "its image's": lambda path: afbf.estimate_acquisition(tissue(path)),
        "the collection's": lambda path: of_all,
    }
    for way, acquisition_of in ways.items():
        fits = []
        for path in filter(regions.get, paths):
            shared = acquisition_of(path)
            for region in regions[path]:
                quarters = (q for half in np.vsplit(region, 2) for q in np.hsplit(half, 2))
                fits.append([afbf.fit(part, acquisition=shared) for part in (region, *quarters)])
        beta = np.array([[found.mean_hurst for found in five] for five in fits])
        halves = [np.ptp(found.mean_hurst_interval()) / 2 for five in fits for found in five[1:]]
        within = beta[:, 1:].var(axis=1, ddof=1).mean()
        between = beta[:, 1:].mean(axis=1).var(ddof=1) - within / 4
        offset = (beta[:, 1:] - beta[:, :1]).mean()
        figures = np.sqrt(within), between / (between + within), np.mean(halves), offset
        yield [name, len(fits), way, *(f"{value:.2f}" for value in figures)]


def run(full: bool) -> None:
    scans = list(SAMPLES)
    if full and (path := os.environ.get("AFBF_MAMMOGRAM")):
        scans.append(Path(path))
    folder = os.environ.get("AFBF_MIAS") if full else None
    films = sorted(Path(folder).glob("mdb*.pgm")) if folder else []

    sets = [("DDSM", scans, 15 if full else 1), ("mini-MIAS", films[::2] + films[1::16], 1)]
    print_table(
        [
            "Sliding by 2 px",
            "Paths",
            "Median move",
            "99th centile",
            "Worst",
            "Worst ÷ half-interval",
        ],
        (sliding_row(*one) for one in sets if one[1]),
    )
    if films:
        print_table(
            ["Dense regions", "Left against right, r", "Warned", "Codes"], [dense_row(films)]
        )
    sets = [("DDSM", scans, 4 if full else 2), ("mini-MIAS", films[3::18], 1)]
    print_table(
        [
            "Quarters",
            "Regions",
            "Acquisition",
            "Deviation",
            "ICC",
            "Half-interval",
            "Minus the whole",
        ],
        (row for one in sets if one[1] for row in sharing_rows(*one)),
    )
