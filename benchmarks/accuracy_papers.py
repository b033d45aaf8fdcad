"""Does a second photograph find its sheet, and does it get "no close match" when that is absent?

Set AFBF_KTH to a folder of KTH-TIPS's grey pictures, with a subfolder for each material. Set
AFBF_PAPERS to a folder of photographs of paper, 600 pixels a side or more, to join the samples.
Everything goes through `run_batch`, `build_library` and `Library.match`.
"""

from __future__ import annotations

import dataclasses
import itertools
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
from scipy import ndimage

import afbfcore as afbf
from afbfapp.samples import FOLDER
from afbfcore._types import BoolArray, FloatArray
from afbfcore.collection import BatchSettings, Library, build_library, read_results, run_batch
from afbfcore.collection.papers.reference import Metric
from benchmarks.harness import print_table

_CROP, _SCALES = 160, (3, 4, 5)
_SHARES = ["Nearest is right", "Right and close", "Rejected when absent"]
# KTH-TIPS's pictures 1 to 9 are three poses, each under three lamps.
_CHANGES: dict[str, Callable[[int, int], bool]] = {
    "pose": lambda first, second: first != second and first % 3 == second % 3,
    "lamp": lambda first, second: first != second and first // 3 == second // 3,
}
Unknowns = Iterable[tuple[str, FloatArray]]


def run(full: bool) -> None:
    if folder := os.environ.get("AFBF_KTH"):
        second_photographs(Path(folder), _SCALES if full else _SCALES[1:2])
    paths = sorted(FOLDER.glob("paper-*"))
    paths += sorted(Path(folder).iterdir()) if (folder := os.environ.get("AFBF_PAPERS")) else []
    sheets = {path.stem: afbf.read_image(path).pixels for path in paths}
    for side in (256, 128) if full else (256,):
        one_scan(sheets, side)


def second_photographs(folder: Path, scales: Iterable[int]) -> None:
    pictures = {}
    for path in sorted(folder.glob("*/*scale_*_im_*")):
        scale, number = map(int, re.findall(r"(?:scale|im)_(\d)", path.name))
        if scale in scales:
            pictures[path.parent.name, scale, number - 1] = afbf.read_image(path).pixels
    crops = {key: _middle(pixels, _CROP) for key, pixels in pictures.items()}
    whole = _library({f"{m}/{scale}-{n}": crop for (m, scale, n), crop in crops.items()})
    materials, distances = sorted(set(whole.sheets)), whole.distances
    place = {one.file.replace("\\", "/"): at for at, one in enumerate(whole.references)}
    halves = {"chosen on": np.s_[::2], "the others": np.s_[1::2], "all": np.s_[:]}
    rows, earlier = [], []
    for change, is_pair in _CHANGES.items():
        outcomes = []
        by_metric: dict[Metric, list[BoolArray]] = {"fit": [], "indices": []}
        for scale, first in itertools.product(scales, range(9)):
            ours = [place[f"{m}/{scale}-{first}.npy"] for m in materials]
            library = dataclasses.replace(
                whole, references=tuple(whole.references[k] for k in ours)
            )
            for second in (n for n in range(9) if is_pair(first, n)):
                outcomes.append(
                    _outcomes(library, ((m, crops[m, scale, second]) for m in materials))
                )
                theirs = [place[f"{m}/{scale}-{second}.npy"] for m in materials]
                for metric, right in by_metric.items():
                    nearest = distances(metric)[np.ix_(theirs, ours)].argmin(axis=1)
                    right.append(nearest == np.arange(len(materials)))
        rows += [[change, h, *_shares(np.array(outcomes)[:, some])] for h, some in halves.items()]
        earlier += [[change, name, f"{np.mean(right):.1%}"] for name, right in by_metric.items()]
    print(f"KTH-TIPS, one reference a material. Chosen on {', '.join(materials[::2])}.\n")
    print_table(["Another", "Unknowns", *_SHARES], rows)
    print_table(["Another", "Distance", _SHARES[0]], earlier)


def one_scan(sheets: Mapping[str, FloatArray], side: int) -> None:
    """References are tiles of each sheet's top, and unknowns are changed crops of the rest."""
    tiled = _library({f"{name}/top": pixels[:256, :768] for name, pixels in sheets.items()}, side)
    firsts = {one.sheet: one for one in reversed(tiled.references)}
    single = dataclasses.replace(tiled, references=tuple(firsts.values()))
    rng = np.random.default_rng(0)
    changes: dict[str, Callable[[FloatArray], FloatArray]] = {
        "as they are": lambda pixels: pixels,
        "defocused by 0.7 px": lambda pixels: ndimage.gaussian_filter(pixels, 0.7),
        "zoomed by +15 %": lambda pixels: ndimage.zoom(pixels, 1.15),
        "zoomed by −15 %": lambda pixels: ndimage.zoom(pixels, 0.85),
        "turned, any rotation": lambda pixels: _turned(pixels, rng.uniform(10, 80)),
        "with laid lines": lambda pixels: _laid(pixels, rng.uniform(4, 16), rng.uniform(0, np.pi)),
    }
    rows = []
    for change, changed in changes.items():
        unknowns = [
            (name, crop)
            for name, pixels in sheets.items()
            for part in _parts(pixels[256:], round(1.25 * side))
            if min((crop := _middle(changed(part), side)).shape) == side
        ]
        metric: Metric = "spectrum-any-rotation" if "rotation" in change else "spectrum"
        found = (_shares(_outcomes(one, unknowns, metric)) for one in (tiled, single))
        rows.append([change, len(unknowns), *itertools.chain(*found)])
    print(f"{len(sheets)} papers in tiles of {side}²: {tiled.clusters().max()} clusters.")
    print("Each share is given for a library of tiles, then for one region a sheet.\n")
    print_table(["Unknowns", "Count", *_SHARES, *_SHARES], rows)


def _library(pictures: Mapping[str, FloatArray], side: int | None = None) -> Library:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, pixels in pictures.items():
            (folder / file).parent.mkdir(exist_ok=True)
            afbf.write_image(folder / f"{file}.npy", pixels)
        settings = (
            BatchSettings(region="tiles", size=side) if side else BatchSettings(region="whole")
        )
        run_batch(folder, folder / "results.csv", settings=settings, workers=0)
        return build_library(read_results(folder / "results.csv"), sheet="subfolder")


def _outcomes(library: Library, unknowns: Unknowns, metric: Metric | None = None) -> BoolArray:
    without = {
        sheet: dataclasses.replace(
            library, references=tuple(one for one in library.references if one.sheet != sheet)
        )
        for sheet in set(library.sheets)
    }
    outcomes = []
    for sheet, crop in unknowns:
        found, absent = (
            one.match(crop, metric=metric, count=1) for one in (library, without[sheet])
        )
        nearest = found.nearest[0].reference.sheet
        outcomes.append([nearest == sheet, found.sheet == sheet, absent.sheet is None])
    return np.array(outcomes)


def _shares(outcomes: BoolArray) -> list[str]:
    return [f"{share:.1%}" for share in outcomes.reshape(-1, len(_SHARES)).mean(axis=0)]


def _middle(pixels: FloatArray, side: int) -> FloatArray:
    top, left = (max((length - side) // 2, 0) for length in pixels.shape)
    return pixels[top : top + side, left : left + side]


def _parts(pixels: FloatArray, side: int) -> Iterator[FloatArray]:
    """Four squares along a strip. Large ones overlap."""
    for left in np.linspace(0, pixels.shape[1] - side, 4).astype(int):
        yield pixels[:side, left : left + side]


def _turned(pixels: FloatArray, degrees: float) -> FloatArray:
    return ndimage.rotate(pixels, degrees, reshape=False, order=5, mode="reflect")


def _laid(pixels: FloatArray, pitch: float, angle: float) -> FloatArray:
    """Lines that hold 4 % of the variance."""
    down, across = np.indices(pixels.shape)
    phase = 2 * np.pi * (across * np.cos(angle) + down * np.sin(angle)) / pitch
    return pixels + 0.3 * pixels.std() * np.sin(phase)
