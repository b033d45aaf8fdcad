"""Does an unknown crop find its own sheet, and does it get "no close match" when that is absent?

The references are tiles of the top half of each sheet, and the unknowns come from the bottom half.
The sheets are the four paper samples and three textures of scikit-image, on which the distance and
its limit were chosen. Set AFBF_SHEETS to a folder of further sheets, 512 pixels a side or more.
"""

from __future__ import annotations

import dataclasses
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import data

import afbfcore as afbf
from afbfapp.samples import FOLDER
from afbfcore._types import FloatArray
from afbfcore.collection import BatchSettings, Library, build_library, read_results, run_batch
from afbfcore.collection.papers.library import measure_unknown, rank_sheets
from afbfcore.collection.papers.reference import METRICS, Metric, Reference
from benchmarks.harness import print_table

_SHEET, _SIDE = 512, 128
Unknowns = list[tuple[str, list[Reference]]]


def run(full: bool) -> None:
    tuned = {path.stem: afbf.read_image(path).pixels for path in sorted(FOLDER.glob("paper-*"))}
    tuned |= {name: getattr(data, name)().astype(float) for name in ("brick", "grass", "gravel")}
    others = sorted(Path(folder).iterdir()) if (folder := os.environ.get("AFBF_SHEETS")) else []
    fresh = {path.stem: afbf.read_image(path).pixels for path in others}
    sheets = {name: pixels[:_SHEET, :_SHEET] for name, pixels in (tuned | fresh).items()}
    library = _library(sheets)
    print(f"{len(sheets)} sheets, {len(library.references)} references of {_SIDE}² pixels.\n")

    changes: dict[str, Callable[[FloatArray], Iterator[FloatArray]]] = {
        "as they are": _tiles,
        "turned by 30°": _turned,
    }
    for change in changes if full else ["as they are"]:
        unknowns = [
            (f"{name}.npy", measure_unknown(library.conditions, crop, None, None)[0])
            for name, sheet in sheets.items()
            for crop in changes[change](sheet[_SHEET // 2 :])
        ]
        groups = {"all": unknowns, "further": [u for u in unknowns if u[0][:-4] in fresh]}
        print(f"Unknowns {change}.\n")
        print_table(
            ["Sheets", "Distance", "Nearest is right", "Right and close", "Left out: no match"],
            (
                [group, metric, *_shares(library, some, metric)]
                for group, some in groups.items()
                for metric in METRICS
                if some
            ),
        )


def _library(sheets: dict[str, FloatArray]) -> Library:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for sheet, pixels in sheets.items():
            afbf.write_image(folder / f"{sheet}.npy", pixels[: _SHEET // 2])
        settings = BatchSettings(region="tiles", size=_SIDE)
        run_batch(folder, folder / "results.csv", settings=settings, workers=0)
        return build_library(read_results(folder / "results.csv"), pictures=False)


def _tiles(half: FloatArray) -> Iterator[FloatArray]:
    for band in np.split(half, len(half) // _SIDE):
        yield from np.split(band, band.shape[1] // _SIDE, axis=1)


def _turned(half: FloatArray) -> Iterator[FloatArray]:
    middle = slice(_SIDE // 2, 3 * _SIDE // 2)
    for square in np.split(half, 2, axis=1):
        yield ndimage.rotate(square, 30, reshape=False, order=5)[middle, middle]


def _shares(library: Library, unknowns: Unknowns, metric: Metric) -> list[str]:
    without = {
        sheet: dataclasses.replace(
            library, references=tuple(one for one in library.references if one.sheet != sheet)
        )
        for sheet, _ in unknowns
    }
    outcomes = []
    for sheet, regions in unknowns:
        found, absent = (
            rank_sheets(one, regions, [], metric, 1) for one in (library, without[sheet])
        )
        nearest = found.nearest[0].reference.sheet
        outcomes.append([nearest == sheet, found.sheet == sheet, absent.sheet is None])
    return [
        f"{np.mean(column):.1%} ({sum(column)}/{len(column)})" for column in np.transpose(outcomes)
    ]
