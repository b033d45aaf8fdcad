"""From a design to its pixels, and from pixels to what the screen shows."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import afbfcore as afbf
from afbfapp.looks import render
from afbfapp.pages.design.design import MORPH, PAINT, PATCHWORK, SKETCH, WARP, Design, Look
from afbfcore._types import FloatArray, Progress
from afbfcore.simulation.effects import morph_field
from afbfcore.simulation.heterogeneous import MultifractionalSimulator
from afbfcore.simulation.simulator import Method

COLOUR_MAPS = ("gray", "bone", "copper", "pink", "cividis", "viridis", "magma", "terrain", "ocean")
STYLES = ("Levels", "Relief", "Threshold", "Laplacian")


@dataclass(frozen=True, eq=False)
class Texture:
    design: Design
    pixels: FloatArray
    method: Method


class Drawer:
    """Keeps the noise from one picture to the next, which is what makes a redraw quick."""

    def __init__(self) -> None:
        self._simulator = functools.lru_cache(maxsize=1)(afbf.Simulator)
        self._painter = functools.lru_cache(maxsize=1)(MultifractionalSimulator)
        self._last: Texture | None = None

    def draw(self, design: Design, progress: Progress, *, dragging: bool = False) -> Texture:
        """The engines give different pictures, so during a drag the last one is kept."""
        last = self._last
        if design.mode != SKETCH or design.seamless:
            method: Method = "turning-bands" if design.mode == WARP else "spectral"
        elif design.method != "auto":
            method = design.method
        elif dragging and last:
            method = last.method
        else:
            method = afbf.choose_method(design.field, design.shape)
        if last and last.method == method and _same_values(last.design, design):
            pixels = last.pixels
        else:
            pixels = self._pixels(design, method, progress)
        self._last = Texture(design, pixels, method)
        return self._last

    def _pixels(self, design: Design, method: Method, progress: Progress) -> FloatArray:
        shape, seed = design.shape, design.seed
        if design.mode == PAINT:
            painter = self._painter(
                shape,
                seed=seed,
                scale=design.map_scale,
                outer_scale=design.map_outer_scale or None,
                seamless=design.seamless,
            )
            return painter.draw(**design.full_maps(), progress=progress)
        self._painter.cache_clear()
        if design.mode == PATCHWORK:
            labels = design.full_maps()["labels"]
            return afbf.simulate_patchwork(
                labels,
                design.fields,
                seed=seed,
                blend=design.blend,
                method=method,
                progress=progress,
            )
        if design.mode == WARP:
            warp = design.warp.mapping()
            return afbf.simulate_warped(design.field, shape, warp, seed=seed, progress=progress)
        simulator = self._simulator(shape, seed=seed, method=method, seamless=design.seamless)
        if design.mode == MORPH:
            share = design.frame / (design.frames - 1)
            pixels = simulator.draw(morph_field(*design.morph_ends, share))
            return (pixels - pixels.mean()) / pixels.std()
        return simulator.draw(design.field, acquisition=design.acquisition, progress=progress)


def _same_values(first: Design, second: Design) -> bool:
    return all(
        value is getattr(second, name) for name, value in vars(first).items() if name != "look"
    )


def morph_frames(design: Design, progress: Progress) -> Iterator[NDArray[np.uint8]]:
    pictures = afbf.morph(
        *design.morph_ends,
        design.shape,
        frames=design.frames,
        seed=design.seed,
        seamless=design.seamless,
    )
    for done, pixels in enumerate(pictures):
        progress(done / design.frames)
        yield appearance(pixels, design.look)


def appearance(pixels: FloatArray, look: Look) -> NDArray[np.uint8]:
    """8-bit grey or RGB. The grey scale moves smoothly with the pixels, so nothing flickers."""
    if look.tiled:
        pixels = np.tile(pixels, (2, 2))
    colours = None if look.colours == "gray" else look.colours
    if look.style in ("Threshold", "Laplacian"):
        width = look.laplacian if look.style == "Laplacian" else None
        pattern = afbf.binary_pattern(pixels, cover=look.cover, laplacian=width)
        return render(pattern.astype(float), colormap=colours, window=(0, 1))
    if look.style != "Relief":
        return render(pixels, colormap=colours)
    shade = afbf.shaded_relief(pixels, light=np.radians(look.light), steepness=look.steepness)
    lit = render(pixels, colormap=colours) * shade[..., None] if colours else 255 * shade
    return lit.astype(np.uint8)
