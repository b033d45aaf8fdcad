"""Laid lines, chain lines and lattices, laid over paper; and false patterns.

AFBF_PAPERS may name the folder of LML_texture's four photographs, and AFBF_MIAS that of mini-MIAS.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

import afbfcore as afbf
from afbfcore._types import FloatArray
from afbfcore.estimation.periodic.pattern import Pattern, pattern_of
from afbfcore.estimation.periodic.search import part
from afbfcore.estimation.spectral.glance import glance
from afbfcore.model.angular import wrap
from benchmarks.harness import print_table
from benchmarks.moulds import Mould, domes

SIDE = 512
SHAPE = SIDE, SIDE
PAPERS = os.environ.get("AFBF_PAPERS")


def found_in(picture: FloatArray) -> Pattern | None:
    """`fit(picture).pattern`, without the cost of the fit."""
    mask = np.ones(picture.shape, bool)
    return pattern_of(part(glance(picture, mask, 8, 1), mask, None).periodic, None)


@cache
def _read(path: object) -> FloatArray:
    return afbf.read_image(str(path)).pixels.astype(float)


def _crop(picture: FloatArray, side: int, rng: np.random.Generator) -> FloatArray:
    top, left = (rng.integers(length - side + 1) for length in picture.shape)
    return picture[top : top + side, left : left + side]


def _paper(rng: np.random.Generator, side: int = SIDE) -> FloatArray:
    """A crop of a plain paper, with unit variance."""
    paths = [files("afbfapp.samples") / f"paper-{name}.png" for name in ("rough", "streaked")]
    paths += [Path(PAPERS, f"image0{number}.tif") for number in (3, 4)] if PAPERS else []
    crop = np.rot90(
        _crop(_read(str(paths[rng.integers(len(paths))])), side, rng), int(rng.integers(4))
    )
    return (crop - crop.mean()) / crop.std()


def _mould(rng: np.random.Generator, wander: float) -> Mould:
    pitch, on_axis = rng.uniform(5, 11), rng.random() < 0.3
    degrees = 90.0 * rng.integers(2) if on_axis else rng.uniform(-90, 90)
    chain_pitch = min(pitch * rng.uniform(15, 35), SIDE / 2.3)
    return Mould(pitch, degrees, rng.uniform(0.3, 6), wander, chain_pitch, rng.uniform(0.2, 0.5))


def _lit(relief: FloatArray, degrees: float) -> FloatArray:
    shaded = afbf.shaded_relief(relief, light=np.radians(degrees), steepness=0.2)
    return shaded - shaded.mean()


def _percent(values: ArrayLike) -> str:
    return f"{np.mean(np.asarray(values)):.0%}" if np.size(values) else "–"


def _laid_row(share: float, wander: float, count: int) -> list[object]:
    rng, rows = np.random.default_rng(1), []
    for _ in range(count):
        mould = _mould(rng, wander)
        lines = mould.laid(SHAPE, rng)
        if rng.random() < 0.5:
            lines = _lit(lines, mould.degrees + rng.uniform(30, 150))
        found = found_in(_paper(rng) + lines / lines.std() * np.sqrt(share / (1 - share)))
        if (
            found
            and found.kind == "lines"
            and abs(found.families[0].pitch / mould.pitch - 1) < 0.05
        ):
            pitch, direction, *errors = found.families[0]
            turn = float(wrap(direction - np.radians(mould.degrees)))
            misses = np.abs([pitch - mould.pitch, turn, found.share - share])
            held = misses < 1.96 * np.array([*errors, found.share_error])
            rows.append([misses[0] / pitch, np.degrees(misses[1]), found.share, *held])
    table = np.reshape(rows, (-1, 6))
    pitch, angle, seen = np.median(table[:, :3], axis=0) if rows else np.full(3, np.nan)
    cells = [f"{len(rows) / count:.0%}", f"{pitch:.3%}", f"{angle:.3f}°", f"{seen:.1%}"]
    return [f"{share:.0%}", wander, *cells, *map(_percent, table[:, 3:].T)]


def _chain_row(light: str, depth: float, count: int) -> list[object]:
    rng, misses, held = np.random.default_rng(2), [], []
    for _ in range(count):
        mould = _mould(rng, 0.1)
        if light == "along the laid lines":  # It takes three chain lines if no laid lines show.
            mould = replace(mould, chain_pitch=min(mould.chain_pitch, SIDE / 3.3))
        laid, chains = mould.laid(SHAPE, rng), mould.chains(SHAPE, rng)
        if light == "transmitted":
            marks = laid + depth * rng.choice([-1, 1]) * chains
        else:
            lamp = mould.degrees + (45 if light == "raking" else 0)
            lit_chains = _lit(chains, lamp)
            scale = np.abs(lit_chains).max()
            marks = depth * lit_chains / scale
            if light == "raking":
                marks += _lit(laid, lamp) / np.ptp(_lit(laid, lamp))
        found = found_in(_paper(rng) + marks)
        lines = found and found.chain_lines
        if lines and (not depth or abs(lines.pitch / mould.chain_pitch - 1) < 0.15):
            misses.append(abs(lines.pitch / mould.chain_pitch - 1))
            held.append(abs(lines.pitch - mould.chain_pitch) < 1.96 * lines.pitch_error)
    measured = [f"{np.median(misses):.1%}", _percent(held)] if depth and misses else ["–", "–"]
    return [light, depth, f"{len(misses)} of {count}", *measured]


def _lattice_row(name: str, second: complex, count: int) -> list[object]:
    rng, named, shares = np.random.default_rng(3), [], []
    for _ in range(count):
        first = rng.uniform(12, 30) * np.exp(2j * np.pi * rng.random())
        relief = domes((256, 256), first, first * second, 0.55 * abs(first))
        lit = _lit(relief, rng.uniform(0, 360))
        found = found_in(lit / lit.std() + _paper(rng, 256))
        cell = found and found.kind == "lattice" and min(found.cell_distances)
        named.append(bool(found and found.lattice == name and abs(cell / abs(first) - 1) < 0.02))
        shares.append(found.share if found else 0)
    return [name, _percent(named), f"{np.median(shares):.1%}"]


def _honeycomb_rows(count: int) -> Iterator[list[object]]:
    whole, rng = _read(Path(PAPERS or "", "image01.tif")), np.random.default_rng(4)
    for side in 64, 96, 128, 256, 448:
        found = []
        for _ in range(count):
            turned = ndimage.rotate(
                _crop(whole, int(1.42 * side), rng), rng.uniform(0, 180), order=3
            )
            start = (len(turned) - side) // 2
            found.append(found_in(turned[start : start + side, start : start + side]))
        right = [one for one in found if one and one.lattice == "hexagonal"]
        cells = [float(np.mean(one.cell_distances)) for one in right] or [np.nan]
        share = np.median([one.share for one in right] or [np.nan])
        spread = f"{min(cells):.1f} to {max(cells):.1f}"
        yield [f"{side}²", f"{len(right)} of {count}", spread, f"{share:.0%}"]


def _plain_rows(count: int) -> Iterator[list[object]]:
    rng = np.random.default_rng(5)
    fields = (
        afbf.Field.oriented(rng.uniform(0.2, 0.8), rng.uniform(0, 3), 0.5) for _ in range(count)
    )
    sets = {
        "Plain papers": (_paper(rng, rng.choice([128, 256, 512])) for _ in range(count)),
        "Simulated fields": (afbf.simulate(one, 256, seed=n) for n, one in enumerate(fields)),
    }
    if folder := os.environ.get("AFBF_MIAS"):
        films = (
            afbf.read_image(path).pixels for path in sorted(Path(folder).glob("*.pgm"))[:count]
        )
        boxes = ((film, afbf.densest_box(film, size=256)) for film in films)
        sets["mini-MIAS"] = (film[box.slices(film.shape)].astype(float) for film, box in boxes)
    for name, pictures in sets.items():
        found = [found_in(picture) is not None for picture in pictures]
        yield [name, f"{sum(found)} of {len(found)}"]


def run(full: bool) -> None:
    count = 60 if full else 20
    print_table(
        ["Share", "Wander", "Found", "Pitch off", "Angle off", "Share found"]
        + [f"{name} coverage" for name in ("Pitch", "Angle", "Share")],
        [_laid_row(share, wander, count) for share in (0.02, 0.2) for wander in (0, 0.15, 0.4)],
    )
    lights = "transmitted", "raking", "along the laid lines"
    print_table(
        ["Light", "Height", "Found", "Pitch off", "Pitch coverage"],
        [_chain_row(light, depth, count) for light in lights for depth in (0, 0.5, 1, 2)],
    )
    lattices = {"hexagonal": np.exp(1j * np.pi / 3), "square": 1j, "rectangular": 1.5j}
    print_table(
        ["Lattice", "Named and measured", "Share found, of 50%"],
        [_lattice_row(*one, count) for one in (lattices | {"oblique": 0.35 + 1.4j}).items()],
    )
    print_table(["Pictures", "With a pattern"], _plain_rows(322 if full else 60))
    if PAPERS:
        print_table(["Crop", "Hexagonal", "Cells apart, px", "Share"], _honeycomb_rows(count // 2))
