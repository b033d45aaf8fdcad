"""Richard (2018), figure 2 and table 1: the error of the asymptotic topothesy.

The error is the squared distance between the true and the estimated Fourier coefficients, in per
cent of the true ones' squared norm, both functions having mean 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

import afbfcore as afbf
from afbfcore._types import FloatArray
from benchmarks.figures import mean_and_error, plot_means, save_figure
from benchmarks.harness import print_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIDE = 800
TRUE_HARMONICS = 47
HARMONICS = (1, 2, 3, 5, 7, 11, 15, 19, 23, 27, 31, 39, 47)
# Table 1, at 19 harmonics, by the lower end of the range of H.
PUBLISHED = {0.05: 0.93, 0.2: 1.0, 0.35: 1.34, 0.5: 1.82, 0.65: 2.5, 0.8: 2.9}


def run(full: bool) -> None:
    count, rng = 600 if full else 24, np.random.default_rng(2018)
    hurst = rng.uniform(0.05, 0.95, count)
    trials = [_trial(value, rng) for value in hurst]
    results = {name: np.array([trial[name] for trial in trials]) for name in trials[0]}

    print(f"Figure 2: error in % against the number of harmonics, {count} fields of {SIDE}².\n")
    curves = {name: results[name] for name in ("paper's λ*", "no penalty")}
    print_table(
        ["harmonics", *curves, *(f"{name}, median" for name in curves)],
        (
            [harmonics, *(mean_and_error(curve[:, i], 2) for curve in curves.values())]
            + [f"{np.median(curve[:, i]):.2f}" for curve in curves.values()]
            for i, harmonics in enumerate(HARMONICS)
        ),
    )

    print("Table 1: error in % against H, with the median over all fields.\n")
    columns = {"paper's λ*, 19 harmonics": results["paper's λ*"][:, HARMONICS.index(19)]}
    columns |= {name: results[name] for name in ("default", "default, scale 15", "a constant")}
    ranges = {
        f"{low} to {low + 0.15:.2f}": ((low <= hurst) & (hurst < low + 0.15), figure)
        for low, figure in PUBLISHED.items()
    } | {"all": (hurst > 0, 1.5)}
    rows = [
        [name, among.sum(), figure, *(mean_and_error(c[among], 2) for c in columns.values())]
        for name, (among, figure) in ranges.items()
    ]
    rows.append(["median", count, "", *(f"{np.median(c):.2f}" for c in columns.values())])
    print_table(["H", "fields", "paper", *columns], rows)
    extras = "95 % intervals that hold the truth (%)", "true I", "estimated I"
    print_table(extras, [[mean_and_error(results[name], 3) for name in extras]])

    def draw(panels: Sequence[Axes]) -> None:
        for name, curve in curves.items():
            plot_means(panels[0], HARMONICS, curve, name)
        for name, style in ("default", "-"), ("a constant", ":"):
            panels[0].axhline(results[name].mean(), color="black", linestyle=style, label=name)
        panels[0].set(xlabel="harmonics", ylabel="error (%)", yscale="log", ylim=(0.1, 100))
        panels[0].set_title("Figure 2")
        centres, groups = np.add(list(PUBLISHED), 0.075), list(ranges.values())[:-1]
        panels[1].plot(centres, list(PUBLISHED.values()), "k--", label="published")
        for name, column in list(columns.items())[:2]:
            means = [column[among].mean() if among.any() else np.nan for among, _ in groups]
            panels[1].plot(centres, means, "o-", markersize=3, label=name)
        panels[1].set(xlabel="H", ylabel="error (%)", ylim=(0, None), title="Table 1")

    save_figure("paper-topothesy", 2, draw)


def _trial(hurst: float, rng: np.random.Generator) -> dict[str, object]:
    """The errors of every method on one random field."""
    m = np.arange(1, TRUE_HARMONICS + 1)
    waves = rng.normal(size=(TRUE_HARMONICS, 2)) / np.sqrt(1 + m**2)[:, None]
    waves /= np.abs(waves).sum()
    truth, coefficients = afbf.Fourier(1, *waves.T), np.r_[1, waves.ravel()]
    image = afbf.simulate(afbf.Field(hurst, truth), (SIDE, SIDE), seed=int(rng.integers(2**31)))
    variations = afbf.regress_variations(image, max_scale=20)

    def error(estimate: FloatArray) -> float:
        padded = np.pad(estimate, (0, len(coefficients) - len(estimate)))
        return 100 * np.sum((padded - coefficients) ** 2) / np.sum(coefficients**2)

    def as_published(penalty: float | None) -> list[float]:
        inversions = (
            afbf.invert_topothesy(variations, method="paper", harmonics=harmonics, penalty=penalty)
            for harmonics in HARMONICS
        )
        return [error(inversion.coefficients) for inversion in inversions]

    default = afbf.invert_topothesy(variations)
    shorter = afbf.invert_topothesy(afbf.regress_variations(image))
    theta = np.linspace(0, np.pi, 180, endpoint=False)
    low, high = default.interval(theta)
    held = (low <= truth(theta)) & (truth(theta) <= high)
    return {
        "no penalty": as_published(0.0),
        "paper's λ*": as_published(None),
        "default": error(default.coefficients),
        "default, scale 15": error(shorter.coefficients),
        "a constant": error(np.ones(1)),
        "95 % intervals that hold the truth (%)": 100 * held.mean(),
        "true I": truth(theta).std(),
        "estimated I": default.index,
    }
