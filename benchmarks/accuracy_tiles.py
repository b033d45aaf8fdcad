"""Whether the errors of the variations, the inversion and the spectral exponent are true.

Tiles of one sheet should differ beyond their 95 % errors in 5 % of pairs, and on simulated fields
the truth should lie within them 95 times in 100. AFBF_PAPERS may name a folder of more sheets, such
as the photographs in `examples/data` of `ipchyale/LML_texture`.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import afbfcore as afbf
from afbfapp.samples import FOLDER
from afbfcore._types import FloatArray
from benchmarks.harness import print_table

FIGURES = "Apparent H", "A₂", "Index I", "Spectral exponent"
_MOST_TILES = 24


def readings(image: FloatArray) -> list[tuple[float, float]]:
    """Each of `FIGURES`, with its standard error."""
    variations, exponent = afbf.regress_variations(image), afbf.spectral_exponent(image)
    topothesy = afbf.invert_topothesy(variations)
    return [
        (variations.hurst, variations.hurst_error),
        (variations.anisotropy(2), variations.anisotropy_error(2)),
        (topothesy.index, topothesy.index_error),
        (exponent.value, exponent.error),
    ]


def tiles(sheet: FloatArray, side: int) -> list[FloatArray]:
    """A grid in the middle of the sheet, thinned evenly if it is large."""
    rows, columns = (range(n % side // 2, n - side + 1, side) for n in sheet.shape)
    found = [sheet[y : y + side, x : x + side] for y in rows for x in columns]
    return found[:: -(-len(found) // _MOST_TILES) or 1]


def share_beyond(pictures: list[FloatArray]) -> FloatArray:
    """For each figure, the share of pairs that differ by more than their 95 % errors."""
    values, errors = np.moveaxis(np.array([readings(picture) for picture in pictures]), -1, 0)
    i, j = np.triu_indices(len(pictures), 1)
    return np.mean(np.abs(values[i] - values[j]) > 1.96 * np.hypot(errors[i], errors[j]), axis=0)


def _sheets() -> Iterator[tuple[str, list[FloatArray]]]:
    from skimage import data

    yield "Paper samples", [afbf.read_image(p).pixels for p in sorted(FOLDER.glob("paper-*"))]
    yield "Gravel and grass", [data.gravel().astype(float), data.grass().astype(float)]
    if folder := os.environ.get("AFBF_PAPERS"):
        yield "AFBF_PAPERS", [afbf.read_image(p).pixels for p in sorted(Path(folder).glob("*.tif"))]


def _real_rows(sides: tuple[int, ...]) -> Iterator[list[object]]:
    for name, sheets in _sheets():
        for side in sides:
            shares = [share_beyond(cut) for one in sheets if len(cut := tiles(one, side)) > 1]
            yield [name, f"{side}²", *(f"{100 * share:.0f}" for share in np.mean(shares, axis=0))]


def _simulated_row(side: int, count: int) -> list[object]:
    rng, trials = np.random.default_rng([14, side]), []
    for seed in rng.integers(2**31, size=count):
        hurst = rng.uniform(0.1, 0.9)
        field = afbf.Field(hurst, afbf.Steps(rng.uniform(0.1, 1, 4)))
        index = field.asymptotic_topothesy(np.linspace(0, np.pi, 720, endpoint=False)).std()
        truth = hurst, field.anisotropy(2), index, 2 * hurst + 2
        values, errors = np.transpose(readings(afbf.simulate(field, side, seed=int(seed))))
        trials.append((values - truth) / errors)
    held, sizes = np.mean(np.abs(trials) <= 1.96, axis=0), np.mean(np.square(trials), axis=0) ** 0.5
    cells = (f"{100 * share:.0f} ({size:.2f})" for share, size in zip(held, sizes, strict=True))
    return [f"{side}²", count, *cells]


def run(full: bool) -> None:
    print("Pairs of tiles that differ beyond their 95 % errors (%), averaged over the sheets.\n")
    print_table(
        ["Sheets", "Tiles", *FIGURES], _real_rows((64, 96, 128, 192, 256) if full else (256,))
    )
    print("Simulated fields whose truth lies within 1.96 errors (%). In brackets, the root mean")
    print("square of miss over error, which is under 1 if the errors are too wide.\n")
    rows = (_simulated_row(side, 200 if full else 20) for side in (64, 128, 256))
    print_table(["Size", "Fields", *FIGURES], rows)
