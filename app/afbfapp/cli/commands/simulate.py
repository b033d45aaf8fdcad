"""Draw a texture from a model file.

The output's suffix sets its format: .png (16 bits, stretched over the full range), .tif (floating
point) or .npy (exact). With --colormap or --relief it is an 8-bit .png, for the eye. With
--morph-to it is an animation: .gif, .webp or .png. A still .png or .tif of 32 to 4096 pixels a side
carries its model and seed, and so can be opened on the Design page too.
"""

from __future__ import annotations

import argparse
import contextlib
import secrets
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import afbfcore as afbf
from afbfapp.cli.flags import picture_size
from afbfapp.looks import as_png, palette, render
from afbfapp.pages.design.file import with_design
from afbfapp.pages.design.state import Design
from afbfcore._types import FloatArray
from afbfcore.io import check_writable, write_file
from afbfcore.simulation import METHODS

_MORPH_WINDOW = (-2.75, 2.75)  # a morph's frames have variance 1, and share one colour scale


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL.json", help="as saved by Design or by save_model")
    add("-o", "--output", type=Path, required=True, metavar="OUT", help="the file to write")
    add("--size", type=picture_size, default="512", metavar="N", help="or WIDTHxHEIGHT (512)")
    add("--seed", type=int, metavar="N", help="the same seed gives the same picture")
    add("--method", choices=METHODS, default="auto", help="how the field is drawn (auto)")
    add("--seamless", action="store_true", help="make a tile whose opposite edges join")
    add("--clean", action="store_true", help="leave out the model's noise, grain and blur")
    add("--colormap", metavar="NAME", help="one of Matplotlib's, such as magma or terrain")
    add("--relief", action="store_true", help="shade the texture as a landscape")
    add("--morph-to", type=Path, metavar="MODEL.json", help="animate the way to a second model")
    add("--frames", type=int, default=30, metavar="N", help="of the morph (30)")


def run(arguments: argparse.Namespace) -> None:
    check_writable(arguments.output)
    if arguments.colormap:
        palette(arguments.colormap)
    if arguments.seed is None:
        arguments.seed = secrets.randbelow(10**6)
    (_write_morph if arguments.morph_to else _write_picture)(arguments)
    rows, columns = arguments.size
    print(f"Wrote {arguments.output}: {columns} × {rows} pixels, seed {arguments.seed}.")


def _write_picture(arguments: argparse.Namespace) -> None:
    for_the_eye = arguments.colormap or arguments.relief
    if for_the_eye and arguments.output.suffix.lower() != ".png":
        raise afbf.InputError("A colour map or a relief is written as a .png.")
    afbf.encode_image([[0]], arguments.output.suffix)  # refuses a wrong suffix before the work
    field, acquisition = afbf.load_model(arguments.model)
    seen = None if arguments.clean else acquisition
    options = {name: getattr(arguments, name) for name in ("seed", "method", "seamless")}
    picture = afbf.simulate(field, arguments.size, acquisition=seen, **options)
    if for_the_eye:
        content = as_png(_render(picture, arguments))
    else:
        content = afbf.encode_image(picture, arguments.output.suffix)
    with contextlib.suppress(afbf.InputError):  # not every size or model fits the page
        design = Design(height=len(picture), width=picture.shape[1], **options)
        content = with_design(content, design.with_model(field, seen), opens_in="Analyze")
    write_file(arguments.output, content)


def _write_morph(arguments: argparse.Namespace) -> None:
    if arguments.method == "turning-bands":
        raise afbf.InputError("A morph is drawn by the spectral method: leave out --method.")
    frames = afbf.morph(
        afbf.load_model(arguments.model).field,
        afbf.load_model(arguments.morph_to).field,
        arguments.size,
        frames=arguments.frames,
        seed=arguments.seed,
        seamless=arguments.seamless,
    )
    afbf.write_animation(arguments.output, (_render(f, arguments, _MORPH_WINDOW) for f in frames))


def _render(
    picture: FloatArray, arguments: argparse.Namespace, window: tuple[float, float] | None = None
) -> NDArray[np.uint8]:
    return render(picture, colormap=arguments.colormap, relief=arguments.relief, window=window)
