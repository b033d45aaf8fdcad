"""The error of the local maps, on fields whose H and orientation vary in space."""

from __future__ import annotations

import numpy as np

import afbfcore as afbf
from afbfcore.model.angular import wrap
from benchmarks.figures import mean_and_error
from benchmarks.harness import print_table

SIDE = 512
STRENGTH = 0.5


def run(full: bool) -> None:
    count = 20 if full else 3
    print(f"{count} pictures of {SIDE}², borders included.\n")
    pictures = [_picture(seed) for seed in range(count)]
    print_table(
        [
            "window",
            "H: bias",
            "H: rms error",
            "H: within 1.96 errors (%)",
            "A2: rms error",
            "orientation: mean error (°)",
        ],
        (_row(window, pictures) for window in (16, 32, 64, 128)),
    )


def _picture(seed: int) -> tuple[np.ndarray, ...]:
    """H swings from 0.2 to 0.8 and back across the picture, and the fibres make half a turn."""
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[:SIDE, :SIDE] / SIDE
    first, second, phase = rng.uniform(0, 2 * np.pi, 3)
    hurst = 0.5 + 0.3 * np.sin(2 * np.pi * (x * np.cos(first) + y * np.sin(first)) + phase)
    orientation = np.pi * (x * np.cos(second) + y * np.sin(second)) + phase
    image = afbf.simulate_multifractional(
        hurst, orientation=orientation, strength=STRENGTH, seed=seed
    )
    levels = np.linspace(0.2, 0.8, 13)
    indices = [afbf.Field.oriented(level, 0, STRENGTH).anisotropy(2) for level in levels]
    return image, hurst, np.interp(hurst, levels, indices), orientation


def _row(window: int, pictures: list[tuple[np.ndarray, ...]]) -> list[object]:
    scores = []
    for image, hurst, anisotropy, orientation in pictures:
        maps = afbf.local_maps(image, window=window)
        miss = maps.hurst - hurst
        scores.append(
            [
                np.nanmean(miss),
                np.sqrt(np.nanmean(miss**2)),
                100 * np.mean(np.abs(miss) < 1.96 * maps.hurst_error),
                np.sqrt(np.nanmean((maps.anisotropy - anisotropy) ** 2)),
                np.degrees(np.nanmean(np.abs(wrap(maps.orientation - orientation)))),
            ]
        )
    return [window, *map(mean_and_error, np.transpose(scores), (3, 3, 1, 3, 1))]
