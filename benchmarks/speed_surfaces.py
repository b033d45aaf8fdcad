"""The whole default estimate of a surface beside LaPy's solver for 1,000 modes, on one thread.

LaPy takes about a minute at 10,000 vertices and several at 40,000, so that size and the memory at
160,000 are measured only in the full run.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator

from threadpoolctl import threadpool_limits

from afbfcore import surfaces
from benchmarks.harness import peak_gigabytes, print_table

_LARGE = """
from afbfcore import surfaces
mesh = surfaces.simulate_surface(*surfaces.ellipsoid(subdivisions=7), hurst=0.7, seed=1)
surfaces.estimate_hurst(*mesh)
"""


def cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def lapy_modes(mesh: surfaces.Mesh) -> None:
    from lapy import Solver, TriaMesh

    Solver(TriaMesh(*mesh)).eigs(k=1000)


def rows(full: bool) -> Iterator[list[str]]:
    for subdivisions in [5, 6][: 1 + full]:
        reference = surfaces.ellipsoid(subdivisions=subdivisions)
        mesh = surfaces.simulate_surface(*reference, hurst=0.7, seed=1)
        ours, theirs = (
            cpu_seconds(surfaces.estimate_hurst, *mesh),
            cpu_seconds(lapy_modes, reference),
        )
        figures = f"{ours:.1f}", f"{theirs:.0f}", f"{theirs / ours:.0f} ×"
        yield [f"{len(mesh.vertices):,}", *figures]


def run(full: bool) -> None:
    with threadpool_limits(1):
        header = "Vertices", "Our estimate (CPU s)", "LaPy, 1,000 modes (CPU s)", "Ratio"
        print_table(header, rows(full))
    if full:
        print_table(
            ("Vertices", "Peak memory (GB)"),
            [("163,842", f"{peak_gigabytes(_LARGE):.2f}")],
        )
