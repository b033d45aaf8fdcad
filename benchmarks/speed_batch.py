"""Batch runs: what a second core gains, and whether memory grows with the number of regions."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import numpy as np

import afbfcore as afbf
from afbfcore.collection import BatchSettings, run_batch
from benchmarks.harness import peak_gigabytes, print_table

_SHEET_SIDE = 1024

# The work is done in the measured process itself, so that a leak in it would show too.
_RUN_IN_ONE_PROCESS = """
import afbfcore as afbf
from afbfcore.collection import BatchSettings, run_batch
quick = afbf.Settings(steps=2, blur=0, outer_scale=float("inf"), max_scale=4)
summary = run_batch({table!r}, {output!r}, settings=BatchSettings(analysis=quick), workers=0)
assert not summary.failed
"""


def _list_regions(folder: Path, count: int, side: int) -> Path:
    rng = np.random.default_rng(0)
    room = _SHEET_SIDE - side
    corners = (divmod(int(place), room) for place in rng.choice(room**2, count, replace=False))
    table = folder / f"{count}-of-{side}.csv"
    rows = (f"sheet.npy,{x},{y},{side},{side}\n" for x, y in corners)
    table.write_text("file,x,y,width,height\n" + "".join(rows))
    return table


def run(full: bool) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        field = afbf.Field(afbf.Steps([0.3, 0.5, 0.7, 0.4]))
        np.save(folder / "sheet.npy", afbf.simulate(field, (_SHEET_SIDE, _SHEET_SIDE), seed=1))

        count = 200 if full else 60
        table, seconds = _list_regions(folder, count, 512), {}
        for workers in (1, 2):
            start = time.perf_counter()
            run_batch(table, folder / f"{workers}.csv", settings=BatchSettings(), workers=workers)
            seconds[workers] = time.perf_counter() - start
        print_table(
            ["Workers", f"{count} regions of 512², start included", "Speed-up"],
            ([n, f"{took:.1f} s", f"{seconds[1] / took:.2f}"] for n, took in seconds.items()),
        )

        def peak(count: int) -> str:
            table, output = _list_regions(folder, count, 32), folder / f"memory-{count}.csv"
            script = _RUN_IN_ONE_PROCESS.format(table=str(table), output=str(output))
            return f"{1000 * peak_gigabytes(script):.0f} MB"

        counts = (1000, 10_000) if full else (100, 1000)
        print_table(["Regions of 32²", "Peak memory"], ([f"{n:,}", peak(n)] for n in counts))
