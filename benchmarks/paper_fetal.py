"""Figure 7 of Rabiei, Coulon, Lefèvre and Richard on a fetal atlas: H against age and volume.

The paper's own brains are private. Set AFBF_FETAL to the atlas that `benchmarks.fetal` describes.
The figures come from `afbf batch`. Two more tables ask how much of H is the meshing's.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import scipy

from afbfcore import surfaces
from afbfcore._types import BoolArray
from benchmarks import fetal
from benchmarks.figures import save_figure
from benchmarks.harness import print_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS = {
    "Our default": [],
    "The paper's method": ["--surface-method", "paper", "--break-point", "20"],
}
LAST_PUBLISHED_WEEK = 34
COARSE_BAND = (70, 313)
BLURS = (0, 1, 2)
BLUR_TITLES = [f"Blur of {blur} voxels" for blur in BLURS]
# As at week 27: the radius of a sphere with the reference's area, and the power at mode 300.
RADIUS_IN_VOXELS, POWER_AT_300 = 34, 1e-5


def run(full: bool) -> None:
    if not (atlas := os.environ.get("AFBF_FETAL")):
        print("Set AFBF_FETAL to the folder of the fetal atlas, which cannot be shipped.")
        return
    hemispheres = list(fetal.hemispheres(Path(atlas)))
    with tempfile.TemporaryDirectory() as folder:
        table = fetal.write_meshes(hemispheres if full else hemispheres[::5], Path(folder))
        results = {name: _batch(table, flags) for name, flags in METHODS.items()}
    _report_trends(results)
    if full:
        save_figure("paper-fetal", 2, lambda panels: _draw(panels, results))

    print(f"H over the default band / over modes {COARSE_BAND[0]} to {COARSE_BAND[1]}\n")
    weeks = (21, 24, 27, 30, 33, 38) if full else (21,)
    chosen = (one for one in hemispheres if one.side == "left" and one.week in weeks)
    print_table(("Week", *BLUR_TITLES), ([one.week, *_by_blur(one.inside)] for one in chosen))
    print_table(("Brownian sphere", "Itself", *BLUR_TITLES), _spheres(full))


def _batch(table: Path, flags: list[str]) -> pd.DataFrame:
    output = table.with_name(f"results-{len(flags)}.csv")
    command = [sys.executable, "-m", "afbfapp", "batch", str(table), "-o", str(output), *flags]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return pd.read_csv(output)


def _report_trends(results: dict[str, pd.DataFrame]) -> None:
    def row(name: str, table: pd.DataFrame) -> list[object]:
        early, ages = table[table.weeks <= LAST_PUBLISHED_WEEK], table.groupby("weeks").hurst
        pairs = (early, "weeks"), (table, "weeks"), (table, "volume")
        codes = table.warning_codes.fillna("")
        return [
            name,
            table.hurst.count(),
            f"{ages.mean().iloc[0]:.2f} to {ages.mean().iloc[-1]:.2f}",
            *(f"{part.hurst.corr(part[column], 'spearman'):+.2f}" for part, column in pairs),
            f"{(ages.max() - ages.min()).median():.2f}",
            codes.str.contains("damaged-reference").sum(),
        ]

    correlations = f"ρ with age, to week {LAST_PUBLISHED_WEEK}", "ρ with age", "ρ with volume"
    header = "Method", "Hemispheres", "H, first to last week", *correlations
    print_table(
        (*header, "Median gap of the sides", "Damaged references"),
        (row(name, table) for name, table in results.items()),
    )


def _draw(panels: Sequence[Axes], results: dict[str, pd.DataFrame]) -> None:
    for name, table in results.items():
        panels[0].plot(table.weeks, table.hurst, "o", markersize=4, label=name)
        panels[1].plot(table.volume / 1000, table.hurst, "o", markersize=4)
    panels[0].set(xlabel="Gestational age (weeks)", ylabel="H", xticks=range(22, 39, 4))
    panels[1].set(xlabel="Volume of the hemisphere (ml)", ylabel="H")


def _both_bands(mesh: surfaces.Mesh) -> str:
    estimate = surfaces.estimate_hurst(*mesh)
    return f"{estimate.hurst:.2f} / {estimate.refit(band=COARSE_BAND).hurst:.2f}"


def _by_blur(inside: BoolArray) -> list[str]:
    return [_both_bands(fetal.mesh_of(inside, 1, blur=blur, step=1)) for blur in BLURS]


def _spheres(full: bool) -> Iterator[list[object]]:
    """Surfaces of known H, turned into voxels and meshed as the atlas is."""
    sphere = surfaces.sphere(subdivisions=6)
    simulator = surfaces.SurfaceSimulator(*sphere, seed=27)
    reach = 2 * RADIUS_IN_VOXELS
    voxels = np.moveaxis(np.indices((2 * reach,) * 3) - reach + 0.5, 0, -1) / RADIUS_IN_VOXELS
    distances = np.linalg.norm(voxels, axis=-1)
    beneath = scipy.spatial.KDTree(sphere.vertices).query(voxels / distances[..., None])[1]
    for hurst in (0.3, 0.6, 0.9) if full else (0.6,):
        amplitude = np.sqrt(POWER_AT_300 * 300 ** (1 + hurst))
        heights = simulator.displacement(hurst, amplitude=amplitude)
        radii = 1 + heights - heights.mean()
        itself = surfaces.Mesh(sphere.vertices * radii[:, None], sphere.faces)
        yield [f"H = {hurst}", _both_bands(itself), *_by_blur(distances < radii[beneath])]
