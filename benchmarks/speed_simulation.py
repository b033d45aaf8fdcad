"""The simulators beside PyAFBF, and the memory of a large picture."""

from __future__ import annotations

import tempfile
import time

import numpy as np

import afbfcore as afbf
from afbfcore.collection import Dataset, write_dataset
from benchmarks.harness import median_seconds, peak_gigabytes, print_table, pyafbf_seconds

_LARGE = "import afbfcore as a; a.simulate(a.random_field(seed=1, steps=16), 4096, method={!r})"


def run(full: bool) -> None:
    field = afbf.random_field(seed=1, steps=16)
    simulator = afbf.Simulator(512, seed=1)
    y, x = np.mgrid[-1:1:512j, -1:1:512j]
    cases = [
        ("A new picture", 100, lambda: afbf.simulate(field, 512)),
        ("A redraw with kept noise", 200, lambda: simulator.draw(field)),
        ("Turning bands", 5, lambda: afbf.simulate(field, 512, method="turning-bands")),
        ("Varying Hurst index", 10, lambda: afbf.simulate_multifractional(0.5 + 0.45 * x)),
        (
            "Varying orientation",
            10,
            lambda: afbf.simulate_multifractional(0.5, orientation=np.arctan2(y, x), strength=1),
        ),
    ]
    timed = [(f"{name}, 512²", 512, least, median_seconds(work)) for name, least, work in cases]
    timed.append(("A data set's picture, 256², written", 256, 60, _dataset_seconds()))
    print_table(
        ["Case", "Ours, ms", "PyAFBF, ms", "Times faster", "Target"],
        (
            (name, f"{1e3 * ours:.1f}", f"{1e3 * theirs:.0f}", f"{theirs / ours:.0f}", least)
            for name, size, least, ours in timed
            for theirs in [pyafbf_seconds(size)]
        ),
    )
    methods = ["spectral", "turning-bands"] if full else ["spectral"]
    print_table(
        ["4096² picture", "Peak memory, GB", "Target"],
        ((name, f"{peak_gigabytes(_LARGE.format(name)):.2f}", "under 2") for name in methods),
    )


def _dataset_seconds(count: int = 500) -> float:
    """With one worker, its start included."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        write_dataset(Dataset(count, 256, models=afbf.RandomFields(steps=16)), folder, workers=1)
        return (time.perf_counter() - start) / count
