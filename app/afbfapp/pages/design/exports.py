"""A design as files, and as the Python that draws it again."""

from __future__ import annotations

import io
import re

import numpy as np
from PIL import Image

from afbfapp.pages.design.design import MORPH, PAINT, PATCHWORK, WARP, Design, Look
from afbfapp.pages.design.drawing import Texture, appearance, morph_frames
from afbfapp.pages.design.panels.readouts import VARIOGRAM, variogram_series
from afbfapp.widgets.transfer import File
from afbfcore import Field, InputError
from afbfcore._types import Progress
from afbfcore.charts import Chart, Series, charts_figure, encode_figure, theme
from afbfcore.estimation import charts
from afbfcore.io.animation import encode_animation
from afbfcore.io.images import encode_image
from afbfcore.io.models import encode_model
from afbfcore.model import sketch

MAPS_FILE = "maps.npz"
_MOST_ANIMATED_PIXELS = 200e6
_CLASSES = r"\b(Acquisition|Blur|Field|Fourier|Modulation|Ridges|Ripple|SmoothSteps|Steps|Swirl)\("


def model_file(design: Design) -> File:
    return "model.json", encode_model(design.field, design.acquisition)


def values_file(texture: Texture, suffix: str) -> File:
    return f"texture{suffix}", encode_image(texture.pixels, suffix)


def shown_file(texture: Texture) -> File:
    buffer = io.BytesIO()
    Image.fromarray(appearance(texture.pixels, texture.design.look)).save(buffer, "PNG")
    return "texture-as-shown.png", buffer.getvalue()


def plots_file(texture: Texture, kind: str) -> File:
    """β, τ and the semi-variogram, for a slide."""
    field = texture.design.field
    theta = sketch.outline(field.hurst, field.topothesy)
    hurst = Series(theta, field.hurst(theta), theme.HURST)
    topothesy = Series(theta, field.topothesy(theta), theme.TOPOTHESY)
    plots = [
        Chart(VARIOGRAM, variogram_series(texture)),
        Chart(charts.HURST, [hurst], (0, field.order + 1)),
        Chart(charts.TOPOTHESY, [topothesy], (0, 1.1 * np.max(topothesy.y))),
    ]
    return f"model.{kind}", encode_figure(charts_figure(plots, shared_legend=True), kind)


def maps_file(design: Design) -> File:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **design.full_maps())
    return MAPS_FILE, buffer.getvalue()


def animation_file(design: Design, suffix: str, progress: Progress) -> File:
    if design.frames * design.width * design.height * 4**design.look.tiled > _MOST_ANIMATED_PIXELS:
        raise InputError("That animation would be too large: use fewer frames or fewer pixels.")
    return f"morph{suffix}", encode_animation(morph_frames(design, progress), suffix)


def as_python(texture: Texture) -> str:
    lines = _drawing_lines(texture) + _look_lines(texture.design.look)
    body = re.sub(_CLASSES, r"afbf.\1(", "\n".join(lines))
    imports = {
        "plt.": "import matplotlib.pyplot as plt",
        "np.": "import numpy as np",
        "afbf.": "import afbfcore as afbf",
    }
    return "\n".join([*(line for use, line in imports.items() if use in body), "", body, ""])


def _field_lines(name: str, field: Field) -> list[str]:
    options = ("hurst", "topothesy", "scale", "outer_scale", "order", "modulation")
    given = [f"    {key}={getattr(field, key)!r}," for key in options if getattr(field, key)]
    return [f"{name} = Field(", *given, ")"]


def _drawing_lines(texture: Texture) -> list[str]:
    design = texture.design
    seed = f"seed={design.seed}" + (", seamless=True" if design.seamless else "")
    maps = f'maps = np.load("{MAPS_FILE}")  # from “Save maps”'
    if design.mode == PAINT:
        scales = f"scale={design.map_scale}, outer_scale={design.map_outer_scale or None}"
        return [maps, f"image = afbf.simulate_multifractional(**maps, {scales}, {seed})"]
    if design.mode == PATCHWORK:
        fields = zip("abcd", design.fields, strict=True)
        options = f'blend={design.blend}, method="{texture.method}", {seed}'
        return [
            *(line for name, field in fields for line in _field_lines(name, field)),
            maps,
            f'image = afbf.simulate_patchwork(maps["labels"], [a, b, c, d], {options})',
        ]
    if design.mode == MORPH:
        start, end = design.morph_ends
        return [
            *_field_lines("a", start),
            *_field_lines("b", end),
            f"frames = list(afbf.morph(a, b, {design.shape}, frames={design.frames}, {seed}))",
            f"image = frames[{design.frame}]",
        ]
    lines = _field_lines("field", design.field)
    if design.mode == WARP:
        warp = f"warp = {design.warp.mapping()!r}"
        return [*lines, warp, f"image = afbf.simulate_warped(field, {design.shape}, warp, {seed})"]
    options = f'{seed}, method="{texture.method}"'
    if design.acquisition:
        lines.append(f"acquisition = {design.acquisition!r}")
        options += ", acquisition=acquisition"
    return [*lines, f"image = afbf.simulate(field, {design.shape}, {options})"]


def _look_lines(look: Look) -> list[str]:
    image = "np.tile(image, (2, 2))" if look.tiled else "image"
    lit = f"light=np.radians({look.light}), steepness={look.steepness}"
    cover = f"cover={look.cover}"
    shown = {
        "Levels": image,
        "Relief": f"afbf.shaded_relief({image}, {lit})",
        "Threshold": f"afbf.binary_pattern({image}, {cover})",
        "Laplacian": f"afbf.binary_pattern({image}, {cover}, laplacian={look.laplacian})",
    }[look.style]
    return [f'plt.imshow({shown}, cmap="{look.colours}")']
