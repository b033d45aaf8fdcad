"""Table 1 and figure 4 of Rabiei, Coulon, Lefèvre and Richard: bias and rMSE on Brownian spheres.

The paper's method needs all the modes of each surface's own reference, which takes seconds, so it
gets the fewest surfaces. It runs twice: to its own stopping rule, which reads too low, and for the
number of steps that matches the table.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from afbfcore import surfaces
from afbfcore._types import FloatArray
from afbfcore.surfaces.paper import MATCHING_STEPS
from benchmarks.figures import plot_means, save_figure
from benchmarks.harness import print_table
from benchmarks.surfaces import PaperModel, bias_and_rmse

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BIN_SIZES = (50, 40, 30, 20, 10)
PUBLISHED = (
    "-0.011 / 0.065",
    "-0.009 / 0.065",
    "-0.007 / 0.065",
    "-0.004 / 0.064",
    "-0.000 / 0.064",
)
BREAK_POINT = 20  # that of the paper's fetal brains
GROUPS = np.linspace(0.1, 0.9, 9)  # the middles of ranges of H that are 0.1 wide


def errors(model: PaperModel, per_group: int, **options: Any) -> FloatArray:
    """By draw, group of H and bin size, then the break point. All get the same surfaces."""
    rng = np.random.default_rng(2020)
    found = np.empty((per_group, len(GROUPS), len(BIN_SIZES) + 1))
    for draw, group in np.ndindex(found.shape[:2]):
        hurst = float(GROUPS[group]) + rng.uniform(-0.05, 0.05)
        estimate = surfaces.estimate_hurst(model.draw(hurst, rng), model.faces, **options)
        fits = [estimate]
        if estimate.bin_size:
            fits = [dataclasses.replace(estimate, bin_size=size) for size in BIN_SIZES]
            fits.append(estimate.refit(break_point=BREAK_POINT))
        found[draw, group] = [one.hurst - hurst for one in fits]
    return found


def run(full: bool) -> None:
    model = PaperModel(surfaces.sphere())
    few, some, many = (3, 10, 111) if full else (1, 2, 10)
    runs = {
        "Paper's method": errors(model, few, method="paper"),
        f"Paper's, {MATCHING_STEPS} flow steps": errors(
            model, some, method="paper", flow_steps=MATCHING_STEPS
        ),
        "Paper's, reference known": errors(model, many, method="paper", reference=model.reference),
        "Our default": errors(model, some),
    }
    table: list[list[object]] = [["Published", 1000, *PUBLISHED, ""]]
    for name, found in runs.items():
        columns = found.reshape(-1, found.shape[-1]).T
        table.append([name, columns.shape[1], *(" / ".join(bias_and_rmse(c)) for c in columns)])
    table[-1][-1] = ""  # our default has no break point
    fits = *(f"Bins of {size}" for size in BIN_SIZES), f"Break point {BREAK_POINT}"
    print_table(("Bias / rMSE", "Surfaces", *fits), table)

    tens = {name: found[..., BIN_SIZES.index(10)] for name, found in runs.items()}
    print_table(
        ("Bias / rMSE at H", *(f"{middle:.1f}" for middle in GROUPS)),
        (
            [
                name,
                *(f"{group.mean():+.2f} / {np.sqrt(np.mean(group**2)):.2f}" for group in found.T),
            ]
            for name, found in tens.items()
        ),
    )

    def draw(panels: Sequence[Axes]) -> None:
        for name, found in tens.items():
            plot_means(panels[0], GROUPS, found, name)
            panels[1].plot(GROUPS, np.sqrt(np.mean(found**2, axis=0)), marker="o", markersize=3)
        panels[0].set(xlabel="H", ylabel="Bias", ylim=(-0.38, None))  # room for the legend
        panels[1].set(xlabel="H", ylabel="rMSE", ylim=(0, None))

    if full:
        save_figure("paper-surfaces", 2, draw)
