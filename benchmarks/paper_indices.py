"""Richard (2016), figures 2 and 3 and table 1: the anisotropy indices of elementary fields."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import afbfcore as afbf
from afbfcore._types import BoolArray, FloatArray
from afbfcore.estimation.variations.positions import shared_positions, squares_at
from afbfcore.estimation.variations.regress import paired_lags
from afbfcore.estimation.variations.result import Regression
from benchmarks.figures import mean_and_error, plot_means, save_figure
from benchmarks.harness import print_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIDE = 200
NORMS = {"A1": 1.0, "A2": 2.0, "A∞": np.inf}
SCALES = (3, 5, 7, 10, 12, 15, 20, 25, 30, 42)
PARTS = "bias", "variance", "total"
# Table 1: the range of each parameter, and the three errors of A2 in each fifth of it.
PUBLISHED = {
    "H": (0.05, 0.95, ("0 0.3 0.3", "0.1 0.9 1.0", "0.1 1.6 1.7", "0.2 2.1 2.2", "0.3 2.7 3.1")),
    "size of the direction": (
        0.0,
        np.pi / 2,
        ("0.2 1.7 2.0", "0 1.4 1.4", "0.1 1.3 1.3", "0.1 1.5 1.5", "0.3 1.8 2.1"),
    ),
    "half the arc": (
        0.0,
        np.pi / 2,
        ("0.6 4.3 5.1", "0 1.3 1.4", "0 0.7 0.7", "0 0.6 0.6", "0 0.7 0.7"),
    ),
}
# The paper leaves the largest scale itself out.
JUST_UNDER = 1 - 1e-6
SETTINGS: dict[str, dict[str, Any]] = {
    "paper's method": {"regression": "paper", "max_scale": 15 * JUST_UNDER},
    "default": {},
    "automatic settings": {"order": "auto", "max_scale": "auto"},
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

    count, rng = 2000 if full else 100, np.random.default_rng(2016)
    parameters = rng.uniform([0.05, -np.pi / 2, 0.02], [0.95, np.pi / 2, np.pi], (count, 3))
    trials = [_trial(seed, *row) for seed, row in enumerate(parameters)]
    truth, splits, by_scale, covered = map(np.array, zip(*trials, strict=True))
    # Their last two axes are the parts of the error and the indices.
    splits, by_scale = (100 * errors / truth.var(axis=0) for errors in (splits, by_scale))

    print(f"Mean square errors in % of the index's variance, {count} fields of {SIDE}².\n")
    columns = [f"{name} {part}" for name in NORMS for part in PARTS]
    rows = {name: splits[:, i] for i, name in enumerate(SETTINGS)}
    rows |= {f"figure 3, scales under {scale}": by_scale[:, i] for i, scale in enumerate(SCALES)}
    rows[f"under 15, at the positions of {max(SCALES)}"] = by_scale[:, -1]
    print_table(
        ["settings", *columns],
        (
            [name, *(mean_and_error(column, 2) for column in row.T.reshape(len(columns), -1))]
            for name, row in rows.items()
        ),
    )
    best = np.take(SCALES, by_scale[:, :-1, -1].mean(axis=0).argmin(axis=0))
    print_table(["best largest scale", *NORMS], [["paper", 15, 15, 25], ["its method", *best]])

    print("Table 1: the errors of A2 by the paper's method, with scales under 15.\n")
    table = []
    sizes = np.abs(parameters.T) / [[1], [1], [2]]
    for (name, (low, high, published)), values in zip(PUBLISHED.items(), sizes, strict=True):
        edges = np.linspace(low, high, 6)
        for start, stop, figures in zip(edges[:-1], edges[1:], published, strict=True):
            among = (start <= values) & (values < stop)
            cells = [mean_and_error(part, 2) for part in splits[among, 0, :, 1].T]
            default = mean_and_error(splits[among, 1, -1, 1], 2)
            span = f"{name} {start:.2f} to {stop:.2f}"
            table.append([span, among.sum(), *cells, figures.replace(" ", ", "), default])
    print_table(["range", "fields", *PARTS, "the paper's three", "our default's total"], table)
    print_table(
        ["% within 1.96 standard errors of the truth", "H", *NORMS],
        (
            [name, *(mean_and_error(100 * column) for column in covered[:, i].T)]
            for i, name in enumerate(SETTINGS)
        ),
    )

    def draw(panels: Sequence[Axes]) -> None:
        for index, (panel, name) in enumerate(zip(panels, NORMS, strict=True)):
            for number, part in enumerate(PARTS):
                plot_means(panel, SCALES, by_scale[:, :-1, number, index], part)
            panel.set(xlabel="largest scale (px)", ylabel="error (% of variance)", yscale="log")
            panel.set(ylim=(0.01, 100), title=f"Figure 3: {name}")

    save_figure("paper-indices", len(NORMS), draw)


def _indices(hurst: float, arc: float) -> list[float]:
    return [afbf.Field.elementary(hurst, arc).anisotropy(p) for p in NORMS.values()]


def _trial(seed: int, hurst: float, direction: float, arc: float) -> tuple[object, ...]:
    """The true indices; one picture's errors by settings and by scale; and which intervals hold."""
    field = afbf.Field.elementary(hurst, arc, direction)
    image = afbf.simulate(field, (SIDE, SIDE), seed=seed).astype(float)
    truth = np.array([field.anisotropy(p) for p in NORMS.values()])

    def split(regression: Regression, logs: FloatArray) -> FloatArray:
        """`Variations.error_split`, without the standard errors, which are slow at long lags."""
        both = np.array([regression.exact_intercepts(field), regression.intercepts(logs)])
        exact, estimate = np.transpose([regression.norm(both, p) for p in NORMS.values()])
        return np.square([exact - truth, estimate - exact, estimate - truth])

    by_scale = []
    # The paper may also have kept the positions of its longest lags for the shorter ones.
    for scale, sharing in [*zip(SCALES, SCALES, strict=True), (15, max(SCALES))]:
        lags = paired_lags(0, scale * JUST_UNDER)
        logs = np.log(squares_at(image, _positions(sharing), lags, 2))
        by_scale.append(split(Regression.along(lags, 1.0, "paper"), logs))

    splits, covered = [], []
    for settings in SETTINGS.values():
        found = afbf.regress_variations(image, **settings)
        splits.append(split(found._regression, found.log_variations))
        misses = [abs(found.hurst - hurst), *np.sqrt(splits[-1][-1])]
        errors = np.array([found.hurst_error, *map(found.anisotropy_error, NORMS.values())])
        covered.append(misses < 1.96 * errors)
    return truth, splits, by_scale, covered


@functools.cache
def _positions(scale: int) -> BoolArray:
    whole = np.ones((SIDE, SIDE), bool)
    return shared_positions(whole, paired_lags(0, scale * JUST_UNDER), 2, 1.0)[0]
