"""Richard (2016), figures 2 and 3 and table 1: the anisotropy indices of elementary fields."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

import afbfcore as afbf
from afbfcore._types import FloatArray
from afbfcore.estimation.variations.regress import paired_lags
from afbfcore.estimation.variations.result import Regression
from afbfcore.estimation.variations.squares import mean_squares
from benchmarks.figures import mean_and_error, plot_means, save_figure
from benchmarks.harness import print_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIDE = 200
NORMS = {"A1": 1.0, "A2": 2.0, "A∞": np.inf}
SCALES = (3, 5, 7, 10, 15, 20, 25, 30, 42)
# Table 1: the range of each parameter, and the paper's error of A2 in each fifth of it.
PUBLISHED = {
    "H": (0.05, 0.95, (0.3, 1.0, 1.7, 2.2, 3.1)),
    "size of the direction": (0.0, np.pi / 2, (2.0, 1.4, 1.3, 1.5, 2.1)),
    "half the arc": (0.0, np.pi / 2, (5.1, 1.4, 0.7, 0.6, 0.7)),
}


def run(full: bool) -> None:
    print("Figure 2: the theoretical indices at H = 0.2, for the arcs of figure 1.\n")
    print_table(
        ["arc", "paper's A2", *NORMS],
        (
            [arc, published, *(f"{index:.4f}" for index in _indices(0.2, arc))]
            for arc, published in ((2.75, 0.03), (1.37, 0.17), (0.34, 0.30))
        ),
    )

    count, rng = 1000 if full else 100, np.random.default_rng(2016)
    parameters = rng.uniform([0.05, -np.pi / 2, 0.02], [0.95, np.pi / 2, np.pi], (count, 3))
    truth, by_scale, sampled, default, automatic, covered = map(
        np.array, zip(*(_trial(seed, *row) for seed, row in enumerate(parameters)), strict=True)
    )

    def percent(estimate: FloatArray, target: FloatArray = truth) -> FloatArray:
        return 100 * (estimate - target) ** 2 / truth.var(axis=0)

    errors = percent(by_scale, truth[:, None])
    print(f"Figure 3: mean square error in % of the index's variance, {count} fields of {SIDE}².\n")
    rows = {f"largest scale {scale}": errors[:, i] for i, scale in enumerate(SCALES)}
    rows |= {"default": percent(default), "automatic settings": percent(automatic)}
    print_table(
        ["settings", *NORMS],
        ([name, *(mean_and_error(column, 2) for column in row.T)] for name, row in rows.items()),
    )

    print("Table 1: the error of A2 at scale 15, from the few directions and from chance.\n")
    at_15 = SCALES.index(15)
    parts = percent(sampled), percent(by_scale[:, at_15], sampled), errors[:, at_15]
    table = []
    sizes = np.abs(parameters.T) / [[1], [1], [2]]
    for (name, (low, high, published)), values in zip(PUBLISHED.items(), sizes, strict=True):
        edges = np.linspace(low, high, 6)
        for start, stop, figure in zip(edges[:-1], edges[1:], published, strict=True):
            among = (start <= values) & (values < stop)
            cells = [mean_and_error(part[among, 1]) for part in parts]
            table.append([f"{name} {start:.2f} to {stop:.2f}", among.sum(), *cells, figure])
    print_table(["range", "fields", "directions", "chance", "total", "paper's total"], table)
    print_table(
        ["within 1.96 standard errors of the truth", "H", *NORMS],
        [["% of fields", *(mean_and_error(100 * column) for column in covered.T)]],
    )

    def draw(panels: Sequence[Axes]) -> None:
        arcs = np.linspace(0.02, np.pi, 40)
        for hurst in 0.1, 0.3, 0.5, 0.7, 0.9:
            curves = np.array([_indices(hurst, arc) for arc in arcs])
            for panel, curve, name in zip(panels[:2], curves.T, NORMS, strict=False):
                panel.plot(arcs, curve, label=f"H = {hurst}")
                panel.set(xlabel="arc (radians)", ylabel=name, title=f"Figure 2: {name}")
        for index, name in enumerate(NORMS):
            plot_means(panels[2], SCALES, errors[..., index], name)
        panels[2].set(xlabel="largest scale (px)", ylabel="error (% of variance)", yscale="log")
        panels[2].set_title("Figure 3")

    save_figure("paper-indices", 3, draw)


def _indices(hurst: float, arc: float) -> list[float]:
    return [afbf.Field.elementary(hurst, arc).anisotropy(p) for p in NORMS.values()]


def _trial(seed: int, hurst: float, direction: float, arc: float) -> tuple[object, ...]:
    """The true indices, and their estimates from one picture."""
    field = afbf.Field.elementary(hurst, arc, direction)
    image, truth = afbf.simulate(field, (SIDE, SIDE), seed=seed), _indices(hurst, arc)

    # One measurement serves every largest scale. The paper leaves that scale itself out.
    lags = paired_lags(0, max(SCALES))
    logs = np.log(mean_squares(image, np.ones(image.shape, bool), lags, 2)[0])
    by_lag = dict(zip(map(tuple, lags), logs, strict=True))
    by_scale = []
    for scale in SCALES:
        chosen = paired_lags(0, scale - 1e-6)
        regression = Regression.along(chosen, 1.0)
        intercepts = regression.to_intercepts @ [by_lag[tuple(lag)] for lag in chosen]
        by_scale.append([regression.norm(intercepts, p) for p in NORMS.values()])
        if scale == 15:
            exact = regression.to_intercepts @ np.log(field.semivariogram(*chosen.T))
            sampled = [regression.norm(exact, p) for p in NORMS.values()]

    default = afbf.regress_variations(image)
    automatic = afbf.regress_variations(image, order="auto", max_scale="auto")
    estimates = [[found.anisotropy(p) for p in NORMS.values()] for found in (default, automatic)]
    misses = np.abs(np.subtract([default.hurst, *estimates[0]], [hurst, *truth]))
    errors = np.array([default.hurst_error, *map(default.anisotropy_error, NORMS.values())])
    return truth, by_scale, sampled, *estimates, misses < 1.96 * errors
