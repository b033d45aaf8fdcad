"""The spectral fit on simulated fields that bear traces of processing.

A fit is wrong when the true mean β lies outside its interval by more than a trifle, or when an
isotropic field is called anisotropic. The full run also counts the warnings on the mini-MIAS films
of the folder that the environment variable AFBF_MIAS names.
"""

from __future__ import annotations

import io
import os
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

import afbfcore as afbf
from afbfcore._types import FloatArray
from benchmarks.accuracy_fit import Rng, quarter_masked
from benchmarks.harness import print_table

SEED = 1618
SIDES = (128, 256, 512, 256)

Spoil = Callable[[FloatArray, Rng], FloatArray]

_TRIFLE = 0.01

# Clean fields reach this p once in a hundred, so nearly all that do were misled.
_ANISOTROPIC = 0.01

# Filters and the JPEG grid are applied to a larger picture, whose border is then cut off.
_MARGIN = 12

_MIAS_SIDE = 200
_OF_PIXELS = ("specks", "banding", "jpeg", "uneven", "fading", "clipped", "few-levels")


def grain_of(image: FloatArray) -> float:
    """The deviation of the difference between neighbours, in which strengths are stated."""
    return float(np.sqrt(np.mean([np.diff(image, axis=axis).var() for axis in (0, 1)])))


def specks(image: FloatArray, rng: Rng, height: float, count: int, sigma: float) -> FloatArray:
    """Gaussian spots, ``count`` in 256² pixels: all bright, all dark, or of either kind."""
    count = max(round(count * image.size / 256**2), 1)
    spots = np.zeros(image.shape)
    signs = rng.choice([-1, 1], rng.choice([1, 1, count]))
    spots.flat[rng.choice(image.size, count, replace=False)] = signs
    if sigma:
        spots = 2 * np.pi * sigma**2 * ndimage.gaussian_filter(spots, sigma)
    return image + height * grain_of(image) * spots


def dust(image: FloatArray, rng: Rng, height: float) -> FloatArray:
    """Sharp discs from 1 to 7 px wide, of unequal contrast."""
    y, x = np.indices(image.shape)
    marks = np.zeros(image.shape)
    for row, column in rng.uniform(0, len(image), (max(image.size // 2000, 1), 2)):
        marks[np.hypot(y - row, x - column) < rng.uniform(0.7, 3.5)] = -rng.uniform(0.5, 1.5)
    return image + height * grain_of(image) * marks


def scratches(image: FloatArray, rng: Rng, height: float, bend: float = 0.0) -> FloatArray:
    """One to three lines at any angle, 1 to 2 px wide. Hairs turn by up to ``bend`` radians."""
    marks, side = np.zeros(image.shape), len(image)
    for _ in range(rng.integers(1, 4)):
        count = int(4 * side * rng.uniform(0.3, 1))
        angles = rng.uniform(0, np.pi) + rng.uniform(-bend, bend) * np.linspace(0, 1, count)
        path = np.cumsum(np.exp(1j * angles)) / 4
        path += side * complex(*rng.uniform(0.25, 0.75, 2)) - path.mean()
        line = np.histogram2d(path.real, path.imag, side, [(0, side)] * 2)[0] / 4
        sigma = rng.uniform(0.4, 0.8)
        marks += rng.choice([-1, 1]) * 2.5 * sigma * ndimage.gaussian_filter(line, sigma)
    return image + height * grain_of(image) * marks


def bands(image: FloatArray, rng: Rng, height: float, sigma: float = 0.0) -> FloatArray:
    """A random offset for each row or each column, smoothed over ``sigma`` of them."""
    offsets = ndimage.gaussian_filter(rng.normal(size=len(image)), sigma)
    return image + _either_way(height * grain_of(image) * offsets[:, None] / offsets.std(), rng)


def gain_bands(image: FloatArray, rng: Rng, share: float) -> FloatArray:
    """A random gain for each row or each column, on a picture whose darkest pixel is black."""
    return (image - image.min()) * (1 + _either_way(rng.normal(0, share, (len(image), 1)), rng))


def raised_line(image: FloatArray, rng: Rng, height: float) -> FloatArray:
    line = np.arange(len(image))[:, None] == int(len(image) * rng.uniform(0.2, 0.8))
    return image + _either_way(height * grain_of(image) * line, rng)


def partial_lines(image: FloatArray, rng: Rng, height: float) -> FloatArray:
    """One to twelve rows or columns, each raised or lowered over a part of its length."""
    marks, side = np.zeros(image.shape), len(image)
    for row in rng.integers(side, size=rng.integers(1, 13)):
        start = rng.integers(3 * side // 4)
        marks[row, start : start + rng.integers(side // 5, side)] = rng.choice([-1, 1])
    return image + _either_way(height * grain_of(image) * marks, rng)


def jpeg(image: FloatArray, rng: Rng, quality: int) -> FloatArray:
    """Eight bits, of which the picture fills a half to all, and a grid at any offset."""
    levels = (image - image.min()) / np.ptp(image) * rng.uniform(128, 255)
    file = io.BytesIO()
    Image.fromarray(levels.round().astype(np.uint8)).save(file, "JPEG", quality=quality)
    return np.roll(np.asarray(Image.open(file), float), rng.integers(8, size=2), (0, 1))


def sharpened(image: FloatArray, rng: Rng, sigma: float, amount: float) -> FloatArray:
    return image + amount * (image - ndimage.gaussian_filter(image, sigma))


def _either_way(rows: FloatArray, rng: Rng) -> FloatArray:
    return rows.T if rng.integers(2) else rows


def _graded(spoil: Callable[..., FloatArray], name: str, *values: float, **fixed: float) -> dict:
    return {value: partial(spoil, **{name: value}, **fixed) for value in values}


KINDS: dict[str, dict[float, Spoil]] = {
    "None": {0: lambda image, rng: image},
    "30 specks of one pixel": _graded(specks, "height", 2, 4, 10, 50, count=30, sigma=0),
    "30 specks, σ 1.2 px": _graded(specks, "height", 2, 4, 10, 50, count=30, sigma=1.2),
    "300 specks, σ 1.2 px": _graded(specks, "height", 2, 4, 10, 50, count=300, sigma=1.2),
    "30 specks, σ 2.5 px": _graded(specks, "height", 2, 4, 10, 50, count=30, sigma=2.5),
    "Dust": _graded(dust, "height", 2, 4, 10, 50),
    "Scratches": _graded(scratches, "height", 1, 2, 4, 20),
    "Hairs": _graded(scratches, "height", 1, 2, 4, 20, bend=5),
    "Bands": _graded(bands, "height", 0.05, 0.2, 1, 5),
    "Bands, smooth over 4 px": _graded(bands, "height", 0.3, 1, 4, 20, sigma=4),
    "Gain bands": _graded(gain_bands, "share", 0.003, 0.01, 0.03, 0.1),
    "One raised line": _graded(raised_line, "height", 0.5, 1.5, 5, 50),
    "Partial lines": _graded(partial_lines, "height", 0.5, 1.5, 5, 50),
    "JPEG, by quality": _graded(jpeg, "quality", 98, 90, 75, 30),
    **{
        f"Unsharp mask, σ {sigma} px": _graded(sharpened, "amount", 0.25, 0.5, 1, 2, sigma=sigma)
        for sigma in (1, 2)
    },
}


def pictures(
    spoil: Spoil, count: int, seed: int = SEED
) -> Iterator[tuple[float, bool, FloatArray]]:
    """Each field's mean β, whether it is isotropic, and its spoiled picture.

    Half are isotropic. A third are blurred and noisy, a third noisy, and a fifth partly masked.
    """
    for index in range(count):
        rng = np.random.default_rng([seed, index])
        hurst, isotropic = rng.uniform(0.2, 0.8), bool(index // len(SIDES) % 2 == index % 2)
        wave = np.cos(np.pi * np.arange(8) / 4 + rng.uniform(0, 2 * np.pi)) * (not isotropic)
        field = afbf.Field(hurst + 0.1 * wave, np.exp(np.roll(wave, rng.integers(8))), scale=8)
        side = SIDES[index % len(SIDES)] + 2 * _MARGIN
        image = afbf.simulate(field, side, seed=int(rng.integers(2**31))).astype(float)
        if index % 3 == 2:
            image = ndimage.gaussian_filter(image, rng.uniform(0.6, 1.2))
        if index % 3:
            image += rng.normal(0, rng.uniform(0.1, 0.5) * grain_of(image), image.shape)
        image = spoil(image, rng)[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
        yield hurst, isotropic, quarter_masked(image, rng) if index % 5 == 4 else image


def judge(hurst: float, isotropic: bool, image: FloatArray) -> tuple[bool, bool]:
    """Whether a figure is wrong, and whether a wrong one lacks a warning that concerns it."""
    result = afbf.fit(image)
    low, high = result.mean_hurst_interval()
    wrong = {
        "mean_hurst": not low - _TRIFLE <= hurst <= high + _TRIFLE,
        "isotropy_p_value": isotropic and (result.isotropy_p_value or 0) < _ANISOTROPIC,
    }
    unwarned = [
        all(one.about and column not in one.about for one in result.warnings)
        for column in wrong
        if wrong[column]
    ]
    return bool(unwarned), any(unwarned)


def _row(kind: str, count: int) -> list[str]:
    wrong, unwarned = np.transpose(
        [
            np.sum([judge(*case) for case in pictures(spoil, count)], 0)
            for spoil in KINDS[kind].values()
        ]
    )
    return [kind, *(", ".join(map(str, cells)) for cells in (KINDS[kind], wrong, unwarned))]


def _mias(folder: Path) -> None:
    counts: Counter[str] = Counter()
    for path in sorted(folder.glob("mdb*.pgm")):
        pixels = afbf.read_image(path).pixels
        box = afbf.densest_box(pixels, size=_MIAS_SIDE)
        if box.width == _MIAS_SIDE:
            found = afbf.fit(pixels[box.slices(pixels.shape)])
            codes = {one.code for one in found.warnings} & set(_OF_PIXELS)
            counts.update(["regions", *codes, *(["any"] if codes else [])])
    columns = ["regions", *_OF_PIXELS, "any"]
    print_table(["mini-MIAS", *columns], [["Warnings", *(counts[name] for name in columns)]])


def run(full: bool) -> None:
    count = 30 if full else 4
    print(f"Of {count} fits at each strength.\n")
    print_table(
        ["Trace", "Strengths", "Wrong", "Wrong with no warning"],
        (_row(kind, count) for kind in KINDS),
    )
    if full and (folder := os.environ.get("AFBF_MIAS")):
        _mias(Path(folder))
