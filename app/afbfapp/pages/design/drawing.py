"""From a design to its pixels, and from pixels to what the screen shows."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

import afbfcore as afbf
from afbfapp.looks import full_window, render
from afbfapp.pages.design.reference import middle
from afbfapp.pages.design.settings import Look, finite_length
from afbfapp.pages.design.state import MORPH, PAINT, PATCHWORK, SKETCH, WARP, Design
from afbfcore._types import FloatArray, Progress
from afbfcore.simulation import Method, MultifractionalSimulator, morph_field


@dataclass(frozen=True, eq=False)
class Texture:
    design: Design
    pixels: FloatArray
    method: Method


def engine(design: Design, kept: Method | None = None) -> Method:
    """The method that draws a design. An automatic choice gives way to ``kept``."""
    if design.mode != SKETCH or design.seamless:
        return "turning-bands" if design.mode == WARP else "spectral"
    if design.method != "auto":
        return design.method
    return kept or afbf.choose_method(design.field, design.shape)


class Drawer:
    """Keeps the noise from one picture to the next, which is what makes a redraw quick."""

    def __init__(self) -> None:
        self._simulator = functools.lru_cache(maxsize=1)(afbf.Simulator)
        self._painter = functools.lru_cache(maxsize=1)(MultifractionalSimulator)
        self._last: Texture | None = None

    def draw(self, design: Design, progress: Progress, *, dragging: bool = False) -> Texture:
        """The engines give different pictures, so during a drag the last one is kept."""
        last = self._last
        method = engine(design, last.method if last and dragging else None)
        if not last or (last.design, last.method) != (design, method):
            last = self._last = Texture(design, self._pixels(design, method, progress), method)
        return last

    def _pixels(self, design: Design, method: Method, progress: Progress) -> FloatArray:
        shape, seed = design.shape, design.seed
        if design.mode == PAINT:
            scales = {
                "scale": design.map_scale,
                "outer_scale": finite_length(design.map_outer_scale),
            }
            painter = self._painter(shape, seed=seed, seamless=design.seamless, **scales)
            return painter.draw(**design.full_maps(), progress=progress)
        self._painter.cache_clear()
        if design.mode == PATCHWORK:
            labels, fields = design.full_maps()["labels"], design.fields
            return afbf.simulate_patchwork(
                labels, fields, seed=seed, blend=design.blend, method=method, progress=progress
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


def morph_frames(design: Design, progress: Progress) -> Iterator[NDArray[np.uint8]]:
    ends, count = design.morph_ends, design.frames
    frames = afbf.morph(
        *ends, design.shape, frames=count, seed=design.seed, seamless=design.seamless
    )
    for done, pixels in enumerate(frames):
        progress(done / count)
        yield appearance(pixels, design.look)


def side_by_side(
    drawn: FloatArray, real: FloatArray, look: Look, *, same_greys: bool
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """Equal parts of a drawn and a real texture. The real one is clear where it has no pixel."""
    drawn = middle(np.tile(drawn, (2, 2)) if look.tiled else drawn, real.shape)
    real, look = middle(real, drawn.shape), replace(look, tiled=False)
    known = ~np.isnan(real)
    drawn, real = drawn - drawn.mean(where=known), real - real.mean(where=known)
    window = full_window(real[known])
    shown = appearance(np.nan_to_num(real), look, window)
    colours = np.broadcast_to(np.atleast_3d(shown), (*real.shape, 3))
    clear = np.dstack([colours, known * np.uint8(255)])
    return appearance(drawn, look, window if same_greys else None), clear


def appearance(
    pixels: FloatArray, look: Look, window: tuple[float, float] | None = None
) -> NDArray[np.uint8]:
    """8-bit grey or RGB. The grey scale moves smoothly with the pixels, so nothing flickers."""
    if look.tiled:
        pixels = np.tile(pixels, (2, 2))
    colours = None if look.colours == "gray" else look.colours
    if look.style in ("Threshold", "Laplacian"):
        width = look.laplacian if look.style == "Laplacian" else None
        pattern = afbf.binary_pattern(pixels, cover=look.cover, laplacian=width)
        return render(pattern.astype(float), colormap=colours, window=(0, 1))
    if look.style != "Relief":
        return render(pixels, colormap=colours, window=window)
    shade = afbf.shaded_relief(pixels, light=np.radians(look.light), steepness=look.steepness)
    if not colours:
        return (255 * shade).astype(np.uint8)
    return (render(pixels, colormap=colours, window=window) * shade[..., None]).astype(np.uint8)
