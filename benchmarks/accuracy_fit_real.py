"""The spectral fit on real images, where there is no truth: invariances, and twins.

The regions lie wholly in tissue. The full run adds the whole mammogram and the folder of mini-MIAS
that the environment variables AFBF_MAMMOGRAM and AFBF_MIAS name.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage

import afbfcore as afbf
from afbfapp.samples import FOLDER
from afbfcore._types import FloatArray
from benchmarks.harness import print_table

PAPERS = ("fibrous", "ribbed", "rough", "streaked")

# Tissue this close to the skin, in pixels, is thinning fast.
_SKIN = 20


def tissue_regions(path: Path, side: int, count: int) -> Iterator[FloatArray]:
    pixels = afbf.read_image(path).pixels
    inside = ndimage.minimum_filter(afbf.tissue_mask(pixels), side + 2 * _SKIN, mode="constant")
    corners = np.argwhere(inside) - side // 2
    if len(corners):
        for row, column in np.random.default_rng(7).choice(corners, count):
            yield pixels[row : row + side, column : column + side]


def binning_shift(region: FloatArray) -> float:
    """The mean change of β, over 8 steps, when the pixels are binned 2 × 2."""
    binned = region.reshape(len(region) // 2, 2, -1, 2).mean(axis=(1, 3))
    return float(np.abs(_hurst(binned) - _hurst(region)).mean())


def turning_shift(region: FloatArray) -> float:
    """The same when the region is turned by 45°. The central parts are compared."""
    cut = int(0.15 * len(region)) + 2
    centre = slice(cut, -cut), slice(cut, -cut)
    turned = ndimage.rotate(region, 45, reshape=False)
    return float(np.abs(_hurst(turned[centre]) - np.roll(_hurst(region[centre]), 2)).mean())


def twin_misfit(region: FloatArray) -> float:
    """The median absolute log ratio of the twin's semi-variogram, at lags of 1 to 16 px."""
    dx, dy = np.mgrid[-16:17, -16:17]
    kept = (np.hypot(dx, dy) >= 1) & (np.hypot(dx, dy) <= 16)
    twin, original = (
        afbf.empirical_variogram(picture, max_lag=16)(dx[kept], dy[kept])
        for picture in (afbf.fit(region, steps=16).resynthesize(seed=1), region)
    )
    return float(np.median(np.abs(np.log(twin / original))))


def _hurst(region: FloatArray) -> FloatArray:
    return np.array(afbf.fit(region).to_dict()["hurst"])


def _mammograms(full: bool) -> Iterator[tuple[str, list[FloatArray]]]:
    samples = [FOLDER / "mammogram-cc.dcm", FOLDER / "mammogram-mlo.png"]
    for side in 512, 256:
        found = [r for path in samples for r in tissue_regions(path, side, 4 if full else 1)]
        yield f"The two samples, {side}²", found
    if full and (path := os.environ.get("AFBF_MAMMOGRAM")):
        yield "A whole DDSM scan, 512²", list(tissue_regions(Path(path), 512, 8))
    if full and (folder := os.environ.get("AFBF_MIAS")):
        paths = sorted(Path(folder).glob("mdb*.pgm"))[7::6]
        yield "mini-MIAS, 256²", [r for path in paths for r in tissue_regions(path, 256, 1)]


def run(full: bool) -> None:
    from skimage import data

    def summary(values: list[float]) -> str:
        return f"{np.mean(values):.3f} ({np.max(values):.3f})"

    print("Mean, and worst in brackets.\n")
    checks = binning_shift, turning_shift, twin_misfit
    print_table(
        ["Tissue", "Regions", "β moves, binned", "β moves, turned", "Twin's misfit"],
        (
            [name, len(regions), *(summary([check(r) for r in regions]) for check in checks)]
            for name, regions in _mammograms(full)
        ),
    )
    others = {name: afbf.read_image(FOLDER / f"paper-{name}.png").pixels for name in PAPERS}
    others |= {name: getattr(data, name)().astype(float) for name in ("gravel", "grass", "brick")}
    misfits = [f"{twin_misfit(pixels[:512, :512]):.2f}" for pixels in others.values()]
    print_table(["512²", *others], [["Twin's misfit", *misfits]])
