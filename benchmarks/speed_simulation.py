"""The simulators beside PyAFBF, and the memory of a large picture."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import afbfcore as afbf
from afbfcore.collection import Dataset, write_dataset
from afbfcore.study import MaskedImage, TwinLook
from afbfcore.study.twins import twins
from benchmarks.harness import median_seconds, peak_gigabytes, print_table, pyafbf_seconds

_DRAW = "import afbfcore as a; a.simulate(a.random_field(seed=1, steps=16), {}, method={!r})"


def run(full: bool) -> None:
    field = afbf.random_field(seed=1, steps=16)
    simulator = afbf.Simulator(512, seed=1)
    y, x = np.mgrid[-1:1:512j, -1:1:512j]
    cases: list[tuple[str, Callable[[], object]]] = [
        ("A new picture", lambda: afbf.simulate(field, 512)),
        ("A redraw with kept noise", lambda: simulator.draw(field)),
        ("Turning bands", lambda: afbf.simulate(field, 512, method="turning-bands")),
        ("Varying Hurst index", lambda: afbf.simulate_multifractional(0.5 + 0.45 * x)),
        (
            "Varying orientation",
            lambda: afbf.simulate_multifractional(0.5, orientation=np.arctan2(y, x), strength=1),
        ),
    ]
    timed = [(f"{name}, 512²", 512, median_seconds(work)) for name, work in cases + _twins(field)]
    timed.append(("A data set's picture, 256², written", 256, _dataset_seconds()))
    for rows, columns in (16, 16384), (16384, 16), (64, 4096):
        strip = median_seconds(partial(afbf.simulate, field, (rows, columns)))
        timed.append((f"A strip of as many pixels as 512², {columns:,} × {rows:,}", 512, strip))
    print_table(
        ["Case", "Ours, ms", "PyAFBF, ms", "Times faster"],
        (
            (name, f"{1e3 * ours:.1f}", f"{1e3 * theirs:.0f}", f"{theirs / ours:.0f}")
            for name, size, ours in timed
            for theirs in [pyafbf_seconds(size)]
        ),
    )
    pictures: list[tuple[object, str]]
    pictures = [(512, "spectral"), ((16, 16384), "spectral"), (4096, "spectral")]
    pictures += [(4096, "turning-bands")] if full else []
    print_table(
        ["Shape", "Method", "Peak memory, GB"],
        ((*picture, f"{peak_gigabytes(_DRAW.format(*picture)):.2f}") for picture in pictures),
    )


def _twins(field: afbf.Field) -> list[tuple[str, Callable[[], object]]]:
    scanned = afbf.simulate(field, 512, seed=1, acquisition=afbf.Acquisition(0.01, 0.01, 0.7))
    image, outline = MaskedImage(pixels=scanned), afbf.Outline(afbf.Box(0, 0, 512, 512))
    analysis = afbf.analyze(scanned)
    shown = partial(twins, image, outline, analysis)
    return [
        ("The twin on the page", partial(shown, TwinLook())),
        ("The same, with kept waves and histogram", partial(shown, TwinLook(True, 16))),
        ("A saved twin, with a repeated seed", partial(analysis.fit.resynthesize, seed=1)),
    ]


def _dataset_seconds(count: int = 500) -> float:
    """With one worker, its start included."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        write_dataset(Dataset(count, 256, models=afbf.RandomFields(steps=16)), folder, workers=1)
        return (time.perf_counter() - start) / count
