"""Escande and Richard (2024), figures 4 and 5: the L1 error of the Hurst function, in per cent."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

import afbfcore as afbf
from afbfcore._types import FloatArray
from benchmarks.figures import mean_and_error, plot_means, save_figure
from benchmarks.harness import print_table
from benchmarks.models import benchmark_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STEPS = (1, 2, 4, 8, 16, 32, 64)
SIDES = (64, 128, 256, 512, 1024)
METHODS: dict[str, Callable[..., afbf.VariogramFit | afbf.FitResult]] = {
    "paper's method": partial(afbf.fit_variogram, weights="uniform"),
    "without multigrid": partial(afbf.fit_variogram, weights="uniform", multigrid=False),
    "our variogram fit": afbf.fit_variogram,
    "our spectral fit": partial(afbf.fit, method="spectral"),
}


def run(full: bool) -> None:
    count = 16 if full else 3
    print(f"Figure 4: against the number of steps, {count} pictures of 1024² each.\n")
    by_steps = _study("steps", {steps: (steps, 1024, False) for steps in STEPS}, count)
    print(f"Figure 5: against the picture's side, {count} pictures each, 8 steps.\n")
    by_side = _study("side", {side: (8, side, False) for side in SIDES}, count)
    print(f"Steps of β drawn independently, {count} pictures each.\n")
    rough = (8, 256, True), (8, 1024, True), (32, 1024, True)
    _study("case", {f"{case[0]} steps, {case[1]}²": case for case in rough}, count)

    print(f"From the exact variogram, 8 steps, {count} models each.\n")
    print_table(
        ["β", "uniform weights", "relative weights"],
        (
            [name, *(mean_and_error(column, 2) for column in _exact(independent, count).T)]
            for name, independent in (("smooth", False), ("independent", True))
        ),
    )

    def draw(panels: Sequence[Axes]) -> None:
        sweeps = (STEPS, by_steps, "steps", "Figure 4"), (SIDES, by_side, "side (px)", "Figure 5")
        for panel, (x, errors, label, title) in zip(panels, sweeps, strict=True):
            for index, name in enumerate(METHODS):
                plot_means(panel, x, errors[..., index].T, name)
            panel.set_xscale("log", base=2)
            panel.set_xticks(x, map(str, x))
            panel.set(xlabel=label, ylabel="L1 error of β (%)", ylim=(0, None), title=title)

    save_figure("paper-inference", 2, draw)


def _study(title: str, cases: dict[object, tuple[int, int, bool]], count: int) -> FloatArray:
    """Print a row per case, and return the errors by case, picture and method."""
    errors = np.array([[_trial(*case, seed) for seed in range(count)] for case in cases.values()])
    print_table(
        [title, *METHODS],
        ([name, *map(mean_and_error, row.T)] for name, row in zip(cases, errors, strict=True)),
    )
    return errors


@cache
def _trial(steps: int, side: int, independent: bool, seed: int) -> list[float]:
    field, acquisition = benchmark_model(np.random.default_rng([2024, seed]), steps, independent)
    image = afbf.simulate(field, (side, side), seed=seed, acquisition=acquisition)
    return [_error(method(image, steps=steps).field, field) for method in METHODS.values()]


def _exact(independent: bool, count: int) -> FloatArray:
    def errors(field: afbf.Field, acquisition: afbf.Acquisition) -> list[float]:
        def noisy(dx: np.ndarray, dy: np.ndarray) -> FloatArray:
            return field.semivariogram(dx, dy) + acquisition.noise

        fits = afbf.fit_semivariogram(noisy, weights="uniform"), afbf.fit_semivariogram(noisy)
        return [_error(found.field, field) for found in fits]

    rng = np.random.default_rng(2024)
    return np.array([errors(*benchmark_model(rng, 8, independent)) for _ in range(count)])


def _error(found: afbf.Field, truth: afbf.Field) -> float:
    theta = (np.arange(640) + 0.5) * np.pi / 640
    return 100 * float(np.abs(found.hurst(theta) - truth.hurst(theta)).mean())
