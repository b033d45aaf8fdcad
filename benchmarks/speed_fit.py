"""What Analyze computes for a region, during a drag and on release, and its growth with size."""

from __future__ import annotations

import statistics
import time
from collections.abc import Iterator

import numpy as np

import afbfcore as afbf
from afbfapp.pages.collection.state import LESIONS, PRESETS
from afbfapp.samples import SAMPLES
from afbfcore.outline import Kind, Outline
from afbfcore.study import MaskedImage, TwinLook, prepare
from afbfcore.study.measuring import measure
from afbfcore.study.twins import twins
from benchmarks.harness import as_ratio, peak_gigabytes, print_table

_FIT = """
import numpy as np
import afbfcore as afbf
afbf.analyze(np.random.default_rng(0).normal(size=({0}, {0})).cumsum(axis=1))
"""

_MOVE = 4


def run(full: bool) -> None:
    moves, releases = (40, 7) if full else (15, 3)
    images = {sample.title: prepare(afbf.read_image(sample.path)) for sample in SAMPLES}
    print_table(
        ["512², with its figures and twin", "Preview", "Final"],
        ([name, *_drag(image, 512, moves, releases)] for name, image in images.items()),
    )
    first, lesions = next(iter(images.values())), PRESETS[LESIONS].analysis
    print_table(
        ["On the first sample", "Preview", "Final"],
        [
            ["16 steps", *_drag(first, 512, moves, releases, afbf.Settings(steps=16))],
            ["An ellipse", *_drag(first, 512, moves, releases, shape="ellipse")],
            ["While it is resized", *_drag(first, 512, moves, releases, growth=-_MOVE // 2)],
            ["100²", *_drag(first, 100, moves, releases)],
            ["100², the lesion study's settings", *_drag(first, 100, moves, releases, lesions)],
        ],
    )
    print_table(["Side", "Preview", "Final", "Peak, GB"], _growth_rows())


def _growth_rows() -> Iterator[list[str]]:
    field = afbf.Field([0.3, 0.5, 0.7, 0.5], scale=8)
    image = MaskedImage(pixels=afbf.simulate(field, (4096, 4200), seed=1))
    for side in 1024, 2048, 4096:
        peak = peak_gigabytes(_FIT.format(side))
        yield [f"{side}²", *_drag(image, side, 5, 1), f"{peak:.2f}"]


def _drag(
    image: MaskedImage,
    side: int,
    moves: int,
    releases: int,
    settings: afbf.Settings = afbf.Settings(),  # noqa: B008 (it is frozen)
    *,
    shape: Kind = "rectangle",
    growth: int = 0,
) -> list[str]:
    """The median times of the previews along a drag, and of final fits at its last places."""
    pixels, look = image.require_pixels(), TwinLook()
    x, y = afbf.densest_box(pixels, size=side)[:2] if image.is_mammogram else (0, 0)
    room = np.subtract(pixels.shape[1], side)
    # To and fro, where the picture leaves little room.
    lefts = room - np.abs((x + _MOVE * np.arange(moves + 1)) % (2 * room or 1) - room)

    def timed(move: int, start: afbf.Analysis | None) -> tuple[afbf.Analysis, float]:
        width = side + growth * move
        outline = Outline(afbf.Box(int(lefts[move]), y, width, width), shape)
        began = time.perf_counter()
        result = measure(image, outline, settings, start=start)
        twins(image, outline, result.analysis, look, resizing=bool(growth and start))
        _ = result.estimates
        return result.analysis, time.perf_counter() - began

    found, previews = timed(0, None)[0], []
    for move in range(1, moves + 1):
        found, seconds = timed(move, found)
        previews.append(seconds)
    finals = [timed(moves - back, None)[1] for back in range(releases)]
    return [as_ratio(statistics.median(seconds)) for seconds in (previews, finals)]
