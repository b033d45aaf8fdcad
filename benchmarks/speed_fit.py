"""The spectral fit's time beside PyAFBF's drawing time, and its growth with the pixels."""

from __future__ import annotations

from collections.abc import Iterator

import afbfcore as afbf
from afbfapp.samples import FOLDER
from benchmarks.accuracy_fit_real import PAPERS, tissue_regions
from benchmarks.harness import median_seconds, peak_gigabytes, print_table, pyafbf_seconds

_FIT = """
import numpy as np
import afbfcore as afbf
afbf.fit(np.random.default_rng(0).normal(size=({0}, {0})).cumsum(axis=1), steps=16)
"""


def run(full: bool) -> None:
    yardstick = pyafbf_seconds()
    print(f"PyAFBF draws 512² with 16 steps in {yardstick:.2f} s. The target is 0.167 of that.\n")
    print_table(
        ["512², 16 steps", "fit and twin (s)", "times PyAFBF's", "preview and twin (s)"],
        _real_rows(yardstick, 7 if full else 3),
    )
    print_table(["side", "fit (s)", "µs a pixel", "peak (GB)"], _growth_rows())


def _real_rows(yardstick: float, repeats: int) -> Iterator[list[str]]:
    regions = {
        name: next(tissue_regions(FOLDER / name, 512, 1))
        for name in ("mammogram-cc.dcm", "mammogram-mlo.png")
    }
    for name in (f"paper-{paper}.png" for paper in PAPERS):
        regions[name] = afbf.read_image(FOLDER / name).pixels[:512, :512]
    for name, region in regions.items():
        nearby = afbf.fit(region[16:, 16:], steps=16)
        fresh, preview = (
            median_seconds(
                lambda: afbf.fit(region, steps=16, start=start).resynthesize(seed=1),  # noqa: B023
                repeats,
            )
            for start in (None, nearby)
        )
        yield [name, f"{fresh:.3f}", f"{fresh / yardstick:.3f}", f"{preview:.3f}"]


def _growth_rows() -> Iterator[list[str]]:
    whole = afbf.simulate(afbf.Field([0.3, 0.5, 0.7, 0.5], scale=8), 4096, seed=1)
    for side in 512, 1024, 2048, 4096:
        seconds = median_seconds(lambda: afbf.fit(whole[:side, :side], steps=16), 1)  # noqa: B023
        peak = peak_gigabytes(_FIT.format(side))
        yield [str(side), f"{seconds:.2f}", f"{1e6 * seconds / side**2:.2f}", f"{peak:.2f}"]
