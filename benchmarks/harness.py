"""What the benchmarks share: clocks, peak memory, tables, and PyAFBF as the yardstick."""

from __future__ import annotations

import functools
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

# PyAFBF is under the GPL, so it is installed apart and only ever runs in a process of its own.
PEER_FOLDER = Path(os.environ.get("AFBF_PEER_FOLDER", Path(sys.prefix) / "peers"))

_TIME_PYAFBF = """
import statistics, sys, time
import afbf
size, steps = map(int, sys.argv[1:])
field = afbf.tbfield("peer", afbf.perfunction("step", steps), afbf.perfunction("step", steps))
grid = afbf.coordinates(size)
seconds = []
for _ in range(3):
    start = time.perf_counter()
    field.Simulate(grid)
    seconds.append(time.perf_counter() - start)
print(statistics.median(seconds))
"""


def run_pyafbf(script: str, *arguments: object) -> str:
    """Run a script that imports PyAFBF 0.2.9, and return what it printed."""
    if not (PEER_FOLDER / "afbf").exists():
        # Its metadata asks for a package that does not exist, hence --no-deps.
        install = ["install", "--quiet", "--no-deps", "--target", str(PEER_FOLDER), "PyAFBF==0.2.9"]
        subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(PEER_FOLDER), "MPLBACKEND": "Agg"},
        check=True,
        stdout=subprocess.PIPE,
        text=True,
    ).stdout


@functools.cache
def pyafbf_seconds(size: int = 512, steps: int = 16) -> float:
    """The time that PyAFBF takes to draw one square picture, its set-up excluded."""
    return float(run_pyafbf(_TIME_PYAFBF, size, steps).split()[-1])


def median_seconds(work: Callable[[], object], repeats: int = 7) -> float:
    """The median time of ``work``, after one call to warm it up."""
    work()
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def peak_gigabytes(script: str) -> float:
    """The peak resident memory of a new interpreter that runs ``script``. Linux only."""
    # ru_maxrss would start from this process's own peak.
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    finished = subprocess.run(
        [sys.executable, "-c", script + report], check=True, stdout=subprocess.PIPE, text=True
    )
    return int(finished.stdout.split()[-1]) * 1024 / 1e9


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row as soon as it is ready."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def share_of_p(seconds: float) -> str:
    """P is the time that PyAFBF takes to draw a 512² picture."""
    share = seconds / pyafbf_seconds()
    return f"{share:.2f} P" if share > 0.25 else f"P/{1 / share:.0f}"


def as_ratio(seconds: float) -> str:
    """A time, and its `share_of_p`."""
    shown = f"{1e3 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.2f} s"
    return f"{shown}, {share_of_p(seconds)}"
