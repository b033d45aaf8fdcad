"""Fibres, isotropy and the lamp's direction, on simulated reliefs under a raking light.

Two reliefs in three are fields (β from 0.3 to 0.8, with or without an outer scale), and the third
is smoothed noise. Fibres have a strength from 0.1 to 0.5, or grains 1.3 to 3 times as long as wide.
With AFBF_PAPERS naming a folder of photographs lit from the top, and AFBF_MIAS one of mini-MIAS's
films, it also counts the lamp's signature in squares of those.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

import afbfcore as afbf
from afbfcore._types import FloatArray
from afbfcore.model.angular import wrap
from benchmarks.harness import print_table
from benchmarks.reliefs import LIGHTINGS, Rng, oval_relief

SEED = 2718
_SIDES = 256, 512
_HAND = np.radians(3)


def relief(number: int, fibres: float | None, rng: Rng) -> FloatArray:
    side = _SIDES[number % 2]
    if number % 3 == 0:
        across = rng.uniform(1.2, 3)
        along = across * (1 if fibres is None else rng.uniform(1.3, 3))
        return oval_relief(side, across, along, fibres or 0, rng)
    strength = 0 if fibres is None else rng.uniform(0.1, 0.5)
    field = afbf.Field.oriented(rng.uniform(0.3, 0.8), fibres or 0, strength)
    field = replace(field, outer_scale=(None, 4.0, 10.0)[rng.integers(3)])
    return afbf.simulate(field, side, seed=int(rng.integers(2**31)))


def row(name: str, count: int) -> list[str]:
    rng = np.random.default_rng([SEED, list(LIGHTINGS).index(name)])
    errors, covered, called, lamps, warned = [], [], [], [], []
    for number in range(count):
        light, fibres = rng.uniform(0, 2 * np.pi), rng.uniform(0, np.pi)
        lights: list[float | Literal["auto"]] = [light + rng.uniform(-_HAND, _HAND), "auto"]
        fibrous, even = (
            LIGHTINGS[name](relief(number, one, rng), light, rng) for one in (fibres, None)
        )
        fits = [afbf.fit(fibrous, light=one) for one in lights]
        errors.append([abs(wrap(one.orientation - fibres)) for one in fits])
        covered.append(errors[-1][0] < np.ptp(fits[0].orientation_interval()) / 2)
        isotropic = [afbf.fit(even, light=one) for one in lights]
        called.append([(one.isotropy_p_value or 0) < 0.05 for one in isotropic])
        found = fits[1].light, isotropic[1].light
        lamps += [one is not None and abs(wrap(one - light)) < _HAND for one in found]
        warned += [fits[0].has_light_signature, isotropic[0].has_light_signature]
    degrees = np.degrees(errors)
    return [
        name,
        " / ".join(f"{share:.0%}" for share in np.mean(degrees < 5, axis=0)),
        f"{np.median(degrees[:, 0]):.1f}°",
        f"{np.mean(covered):.0%}",
        " / ".join(f"{share:.0%}" for share in np.mean(called, axis=0)),
        f"{np.mean(lamps):.0%}",
        f"{np.mean(warned):.0%}",
    ]


def real_squares(count: int) -> Iterator[tuple[str, FloatArray]]:
    rng = np.random.default_rng(SEED)
    if folder := os.environ.get("AFBF_PAPERS"):
        for path in sorted(Path(folder).iterdir()):
            pixels = afbf.read_image(path).pixels
            for side in rng.choice([128, 256, 512], count // 4):
                top, left = rng.integers(0, np.subtract(pixels.shape, side))
                yield "Photographs of paper", pixels[top : top + side, left : left + side]
    if folder := os.environ.get("AFBF_MIAS"):
        for path in sorted(Path(folder).glob("*.pgm"))[1::2][: 3 * count]:
            pixels = afbf.read_image(path).pixels
            x, y, width, height = afbf.densest_box(pixels, size=192)
            yield "Densest squares of mini-MIAS", pixels[y : y + height, x : x + width]


def run(full: bool) -> None:
    count = 48 if full else 6
    header = ["Lighting", "Fibres within 5°, lamp given / found", "Median error", "Coverage"]
    header += ["Isotropic called anisotropic", "Lamp found within 3°", "Lamp detected"]
    print_table(header, (row(name, count) for name in LIGHTINGS))
    fits: dict[str, list[afbf.FitResult]] = {}
    for name, pixels in real_squares(count):
        fits.setdefault(name, []).append(afbf.fit(pixels, light="auto"))
    for name, found in fits.items():
        seen = np.degrees([one.light or 0 for one in found if one.has_light_signature])
        sides = f", from {seen.min():.0f}° to {seen.max():.0f}°" if len(seen) else ""
        print(f"{name}: a lamp's signature in {len(seen)} of {len(found)}{sides}")
