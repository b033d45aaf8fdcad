"""The spectral exponent on simulated fields, and on mini-MIAS if AFBF_MIAS names its folder."""

from __future__ import annotations

import os
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import stats

import afbfcore as afbf
from afbfcore.io.mias import SPACING, read_mias
from benchmarks.harness import median_seconds, print_table

SIDE, SHIFT = 200, 8


def _simulated_row(hurst: float, count: int) -> list[object]:
    cells: list[object] = [hurst]
    for side in 128, 256:
        images = (afbf.simulate(afbf.Field(hurst), side, seed=5000 + n) for n in range(count))
        found = [afbf.spectral_exponent(image) for image in images]
        misses = np.array([one.value for one in found]) - (2 * hurst + 2)
        held = np.abs(misses) <= [1.96 * one.error for one in found]
        cells += [f"{misses.mean():+.2f}", f"{misses.std():.2f}", f"{held.mean():.0%}"]
    return cells


def _mias(folder: Path) -> None:
    tissues = {row.name: row.tissue for row in read_mias(folder / "Info.txt")}
    values, moves, unwarned, warned = {}, [], 0.0, 0
    codes: Counter[str] = Counter()
    for name in tissues:
        pixels = afbf.read_image(folder / f"{name}.pgm").pixels
        box = afbf.densest_box(pixels, size=SIDE)
        if box.width < SIDE:
            continue
        region = pixels[box.slices(pixels.shape)]
        moved = np.roll(pixels, (-SHIFT, -SHIFT), (0, 1))[box.slices(pixels.shape)]
        exponent = afbf.spectral_exponent(region, spacing=SPACING)
        values[name] = exponent.value
        later = afbf.spectral_exponent(moved, spacing=SPACING)
        moves.append(abs(later.value - exponent.value))
        if not exponent.warnings + later.warnings:
            unwarned = max(unwarned, moves[-1])
        variations = afbf.regress_variations(region)
        results = exponent, variations, afbf.invert_topothesy(variations)
        found = {warning.code for result in results for warning in result.warnings}
        codes.update(found)
        warned += bool(found)

    names = list(tissues)
    pairs = [
        (values[left], values[right])
        for left, right in zip(names[::2], names[1::2], strict=True)
        if left in values and right in values
    ]
    dense, fatty = ([values[name] for name in values if tissues[name] == kind] for kind in "DF")
    auc = stats.mannwhitneyu(dense, fatty).statistic / len(dense) / len(fatty)
    print(f"The densest {SIDE}² square of {len(values)} films, from 1 to 10 mm.\n")
    print_table(
        ["Mean", "Spread", "Left against right, r", "Dense against fatty, AUC", "Move in 8 px"],
        [
            [
                f"{np.mean(list(values.values())):.2f}",
                f"{np.std(list(values.values())):.2f}",
                f"{np.corrcoef(np.transpose(pairs))[0, 1]:.2f}",
                f"{auc:.2f}",
                f"{np.median(moves):.2f}, at worst {max(moves):.2f}; unwarned, {unwarned:.2f}",
            ]
        ],
    )
    print(f"{warned} have a warning of the exponent, variations or inversion: {dict(codes)}\n")


def run(full: bool) -> None:
    count = 100 if full else 10
    print(f"Against 2β + 2 on {count} isotropic fields, from 5 to 50 px.\n")
    columns = [f"{what}, {side}²" for side in (128, 256) for what in ("Bias", "SD", "Coverage")]
    print_table(["β", *columns], (_simulated_row(b, count) for b in (0.1, 0.3, 0.5, 0.7, 0.9)))
    image = afbf.simulate(afbf.Field(0.5), 512, seed=1)
    print(f"512²: {1000 * median_seconds(lambda: afbf.spectral_exponent(image)):.0f} ms\n")
    if full and (folder := os.environ.get("AFBF_MIAS")):
        _mias(Path(folder))
