"""The share of pixels that `segment` gets right, on simulated and real mosaics of 512²."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from importlib.resources import files

import numpy as np
from scipy import ndimage, optimize

import afbfcore as afbf
from afbfcore._types import FloatArray, IntArray
from benchmarks.figures import mean_and_error
from benchmarks.harness import print_table

SIDE = 512
PAPERS = ("fibrous", "ribbed", "rough", "streaked")

Textures = Callable[[np.random.Generator], list[FloatArray]]


def run(full: bool) -> None:
    count = 12 if full else 4
    print(f"{count} mosaics each. All textures have the same contrast between neighbours.\n")
    print_table(
        ["textures", "pixels right (%)", "worst mosaic (%)"],
        (
            [name, mean_and_error(scores), f"{min(scores):.1f}"]
            for name, textures in CASES.items()
            for scores in [[100 * _trial(textures, seed) for seed in range(count)]]
        ),
    )


def agreement(labels: IntArray, truth: IntArray) -> float:
    """The share of pixels that agree, under the best matching of the labels."""
    classes = max(labels.max(), truth.max()) + 1
    table = np.bincount((truth * classes + labels).ravel(), minlength=classes**2)
    table = table.reshape(classes, classes)
    return table[optimize.linear_sum_assignment(table, maximize=True)].sum() / truth.size


def mosaic(textures: Textures, seed: int) -> tuple[FloatArray, IntArray]:
    """Independent textures, cut along a layout, so that the seams also jump in brightness."""
    rng = np.random.default_rng(seed)
    pieces = [piece - piece.mean() for piece in textures(rng)]
    pieces = [p / np.hypot(np.diff(p, axis=0).std(), np.diff(p, axis=1).std()) for p in pieces]
    truth = _layout(len(pieces), seed % 3, rng)
    return np.choose(truth, pieces), truth


def _trial(textures: Textures, seed: int) -> float:
    image, truth = mosaic(textures, seed)
    return agreement(afbf.segment(image, classes=int(truth.max()) + 1), truth)


def _layout(classes: int, kind: int, rng: np.random.Generator) -> IntArray:
    """Sectors, a disc among sectors, or winding blobs."""
    y, x = np.mgrid[:SIDE, :SIDE] - SIDE * rng.uniform(0.4, 0.6, (2, 1, 1))
    turn = (np.arctan2(y, x) / (2 * np.pi) + rng.uniform()) % 1
    if kind == 0:
        return (turn * classes).astype(int)
    if kind == 1:
        return np.where(np.hypot(x, y) < SIDE / 4, 0, 1 + turn * (classes - 1)).astype(int)
    hills = ndimage.gaussian_filter(rng.normal(size=(classes, SIDE, SIDE)), SIDE / 9, axes=(1, 2))
    return (hills - hills.mean(axis=(1, 2), keepdims=True)).argmax(axis=0)


def _simulated(
    kinds: Sequence[tuple[float, float, float]], rng: np.random.Generator
) -> list[FloatArray]:
    """A texture for each H, orientation in degrees and strength, all turned by a random angle."""
    turn = rng.uniform(0, np.pi)
    fields = [afbf.Field.oriented(h, np.radians(angle) + turn, power) for h, angle, power in kinds]
    return [afbf.simulate(field, (SIDE, SIDE), seed=int(rng.integers(2**31))) for field in fields]


def _papers(count: int, rng: np.random.Generator) -> list[FloatArray]:
    pieces = []
    for name in rng.permutation(PAPERS)[:count]:
        sample = files("afbfapp") / "samples" / f"paper-{name}.png"
        pixels = afbf.read_image(sample.read_bytes(), name=sample.name).pixels
        down, across = (rng.integers(side) + np.arange(SIDE) for side in pixels.shape)
        pieces.append(pixels.take(down, 0, mode="wrap").take(across, 1, mode="wrap"))  # they tile
    return pieces


CASES: dict[str, Textures] = {
    "H 0.3 and 0.55": partial(_simulated, [(0.3, 0, 0), (0.55, 0, 0)]),
    "two directions, 90° apart": partial(_simulated, [(0.4, 0, 0.2), (0.4, 90, 0.2)]),
    "two directions, 30° apart": partial(_simulated, [(0.4, 0, 0.2), (0.4, 30, 0.2)]),
    "H 0.2, 0.45 and 0.7": partial(_simulated, [(0.2, 0, 0), (0.45, 0, 0), (0.7, 0, 0)]),
    "four directions": partial(_simulated, [(0.4, angle, 0.3) for angle in (0, 45, 90, 135)]),
    "H 0.3, H 0.55 and two directions": partial(
        _simulated, [(0.3, 0, 0), (0.55, 0, 0), (0.4, 0, 0.5), (0.4, 90, 0.5)]
    ),
    **{f"{count} paper samples": partial(_papers, count) for count in (2, 3, 4)},
}
