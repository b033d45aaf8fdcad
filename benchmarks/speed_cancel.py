"""How long a Cancel can wait: the longest time in which a long operation reports no progress."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import afbfcore as afbf
from afbfcore import surfaces
from afbfcore._kept import forget
from benchmarks.harness import print_table, share_of_p

Work = Callable[..., Any]
"""It takes ``progress`` by name."""


def cases(side: int) -> Iterator[tuple[str, Work]]:
    field, scanner = afbf.random_field(seed=1, steps=16), afbf.Acquisition(0.01, 0.01, 0.7)
    draw = partial(afbf.simulate, field, seed=1)
    yield "Simulation, spectral, with a scanner", partial(draw, side, acquisition=scanner)
    yield "Simulation, turning bands", partial(draw, side, method="turning-bands")
    yield "Simulation, 16 × 16,384", partial(draw, (16, 16384))
    y, x = np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    radius = np.hypot(x, y)
    yield "Varying Hurst index", partial(afbf.simulate_multifractional, 0.3 + 0.2 * radius)
    yield "Patchwork", partial(afbf.simulate_patchwork, radius < 1, [field, field], blend=8)
    yield "Warp", partial(afbf.simulate_warped, field, side // 2, afbf.Swirl(1, side / 8))

    image = draw(side, acquisition=scanner)
    for suffix, mask in ("", None), (", masked", radius < 1):
        for method in "spectral", "variogram":
            yield f"Fit, {method}{suffix}", partial(afbf.fit, image, mask=mask, method=method)
            analyze = partial(afbf.analyze, settings=afbf.Settings(method=method))
            yield f"Analysis, {method}{suffix}", partial(analyze, image, mask=mask)
        yield f"Maps{suffix}", partial(afbf.local_maps, image, mask=mask)
        yield f"Segmentation{suffix}", partial(afbf.segment, image, 6, mask=mask)
        yield f"Acquisition{suffix}", partial(afbf.estimate_acquisition, image, mask=mask)

    # These two report nothing, so all their time counts.
    breast = (image - image.min()) * (np.hypot(x + 1, y) < 0.9)
    yield "Tissue mask", lambda progress: afbf.tissue_mask(breast)
    fits = afbf.fit(image[:512, :512]), afbf.fit(image[-512:, -512:])
    yield "Comparison", lambda progress: afbf.compare_fits(*fits)

    reference = surfaces.ellipsoid(subdivisions=6 if side < 4096 else 7)
    roughen = partial(surfaces.simulate_surface, *reference, hurst=0.7, seed=1)
    size = f"{len(reference.vertices):,} vertices"
    yield f"Surface, simulation, {size}", roughen
    yield f"Surface, estimate, {size}", partial(surfaces.estimate_hurst, *roughen())


def _row(name: str, work: Work) -> tuple[str, ...]:
    forget()
    times = [time.perf_counter()]
    work(progress=lambda _: times.append(time.perf_counter()))
    gaps = np.diff([*times, time.perf_counter()])
    seconds = gaps.sum(), gaps[0], gaps[-1], gaps.max()
    return name, *(f"{each:.2f}" for each in seconds), share_of_p(gaps.max())


def run(full: bool) -> None:
    side = 4096 if full else 2048
    header = f"At {side}²", "In all, s", "First gap, s", "Last gap, s", "Longest, s", "Longest"
    print_table(header, (_row(*case) for case in cases(side)))
