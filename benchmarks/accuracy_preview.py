"""How far the figures jump when a drag is released, as a share of the preview's half interval.

The full run adds the whole mammogram and the folder of mini-MIAS that the environment variables
AFBF_MAMMOGRAM and AFBF_MIAS name.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import afbfcore as afbf
from afbfapp.samples import FOLDER
from afbfcore._types import FloatArray
from benchmarks.accuracy_fit_real import PAPERS, tissue_regions
from benchmarks.accuracy_steadiness import SAMPLES
from benchmarks.harness import print_table

_MOVES = 12
_FIGURES = "Mean β", "β, by step", "τ, by step", "Exponent", "Apparent H", "A₂"


def jumps(patch: FloatArray, side: int) -> list[FloatArray]:
    """For each figure, after a drag down the patch's diagonal."""
    preview = None
    for at in np.linspace(0, min(patch.shape) - side, _MOVES + 1).astype(int):
        region = patch[at : at + side, at : at + side]
        preview = afbf.analyze(region, start=preview)
    assert preview
    shown, final = (one.to_row(scale=8) for one in (preview, afbf.analyze(region)))

    def jump(name: str) -> float:
        if f"{name}_error" in shown:
            return abs(final[name] - shown[name]) / (1.96 * shown[f"{name}_error"])
        end = shown[f"{name}_high" if final[name] > shown[name] else f"{name}_low"]
        return abs(final[name] - shown[name]) / (abs(end - shown[name]) + 1e-12)

    by_step = ([f"{name}_{step}" for step in range(1, 9)] for name in ("hurst", "topothesy"))
    columns = ["mean_hurst"], *by_step, ["spectral_exponent"], ["apparent_h"], ["a2"]
    return [np.array([jump(name) for name in names]) for names in columns]


def _row(name: str, patches: Iterable[FloatArray], side: int) -> list[object]:
    found = [jumps(np.rot90(patch, turn), side) for turn, patch in enumerate(patches)]
    shares = (np.concatenate(figure) for figure in zip(*found, strict=True))
    return [name, len(found), *(f"{np.median(one):.2f}; {np.mean(one > 1):.0%}" for one in shares)]


def _tissue(paths: Iterable[Path], side: int, each: int) -> Iterable[FloatArray]:
    return (patch for path in paths for patch in tissue_regions(path, side, each))


def run(full: bool) -> None:
    each = 6 if full else 2
    papers = [afbf.read_image(FOLDER / f"paper-{name}.png").pixels for name in PAPERS]
    fields = [afbf.random_field(seed=seed, steps=8) for seed in range(100, 100 + 2 * each)]
    cases = [
        ("Sample mammograms, 128²", _tissue(SAMPLES, 256, each), 128),
        ("Sample mammograms, 384²", _tissue(SAMPLES, 512, each), 384),
        ("Sample papers, 384²", (one for one in papers for _ in range(each // 2)), 384),
        ("Simulated, 384²", (afbf.simulate(one, 600, seed=1) for one in fields), 384),
        ("Simulated, 1200²", (afbf.simulate(one, 1600, seed=1) for one in fields), 1200),
    ]
    if full and (film := os.environ.get("AFBF_MAMMOGRAM")):
        cases.append(("A whole mammogram, 800²", _tissue([Path(film)], 1100, each), 800))
    if full and (folder := os.environ.get("AFBF_MIAS")):
        films = sorted(Path(folder).glob("*.pgm"))[5::8]
        cases.append(("mini-MIAS, 128²", _tissue(films, 224, 1), 128))
    print("The median jump, and the share of jumps beyond the interval.\n")
    print_table(["Regions", "Drags", *_FIGURES], (_row(*case) for case in cases))
