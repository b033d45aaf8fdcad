"""The classical estimators' time, as a share of what PyAFBF takes to draw one 512² picture."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

import afbfcore as afbf
from afbfcore.estimation.variogram import step_basis
from benchmarks.harness import as_ratio, median_seconds, peak_gigabytes, print_table, pyafbf_seconds
from benchmarks.models import benchmark_model

# As large as a scanned mammogram. The time does not depend on the texture.
_WHOLE_IMAGE = """
import numpy as np
import afbfcore as afbf
afbf.local_maps(np.random.default_rng(0).normal(size=(4600, 2700)).cumsum(axis=1))
"""


def run(full: bool) -> None:
    print(f"PyAFBF draws 512² with 16 steps in {pyafbf_seconds():.2f} s.\n")
    print_table(
        ["Work", "Time"],
        (
            [name, as_ratio(median_seconds(work, 3 * repeats if full else repeats))]
            for name, work, repeats in _cases()
        ),
    )
    print(f"Maps of 4600 × 2700 peak at {peak_gigabytes(_WHOLE_IMAGE):.2f} GB.")


def _cases() -> Iterator[tuple[str, Callable[[], object], int]]:
    rng = np.random.default_rng(0)
    field, acquisition = benchmark_model(rng, 16)
    image = afbf.simulate(field, (512, 512), seed=0, acquisition=acquisition)
    disc = np.hypot(*np.mgrid[-256:256, -256:256]) < 256

    def variations(mask: np.ndarray | None = None) -> object:
        found = afbf.regress_variations(image, mask=mask)
        return found.hurst_error, found.anisotropy_error(), afbf.invert_topothesy(found).index

    def lesion_square() -> object:
        found = afbf.regress_variations(
            image[:100, :100], order=1, min_scale=2**0.5, max_scale=40, detrend=True
        )
        return found.hurst_error, afbf.invert_topothesy(found).index

    def first_fit() -> object:
        step_basis._log_arc_series.cache_clear()
        return afbf.fit_variogram(image, steps=16)

    yield "variations, their errors and the inversion, 512²", variations, 7
    yield "the same inside a disc", lambda: variations(disc), 3
    yield "variations and inversion, 100², the lesion study's settings", lesion_square, 7
    yield "spectral exponent, 512²", lambda: afbf.spectral_exponent(image), 7
    yield "variogram fit, 512², 16 steps, nothing cached", first_fit, 3
    yield "segmentation, 512², 2 classes", lambda: afbf.segment(image), 1
    whole = rng.normal(size=(4600, 2700)).cumsum(axis=1)
    yield "maps, 4600 × 2700", lambda: afbf.local_maps(whole), 1
