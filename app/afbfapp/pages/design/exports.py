"""A design as files, and as the Python that draws it again."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from functools import partial

import numpy as np

from afbfapp.framework import Lacking
from afbfapp.looks import as_png
from afbfapp.pages.design.charts import model_charts
from afbfapp.pages.design.drawing import engine, morph_frames
from afbfapp.pages.design.file import encode_design, with_design
from afbfapp.pages.design.jobs import Jobs
from afbfapp.pages.design.maps import PATCH_NAMES
from afbfapp.pages.design.settings import Look, finite_length
from afbfapp.pages.design.state import MORPH, PAINT, PATCHWORK, SKETCH, WARP, Design
from afbfapp.widgets.transfer import File
from afbfcore import Field, InputError, encode_image
from afbfcore._types import Progress
from afbfcore.charts import charts_figure, encode_figure
from afbfcore.io import encode_animation, encode_model
from afbfcore.model import Custom

MAPS_FILE = "maps.npz"
_MOST_ANIMATED_PIXELS = 200e6
_CLASSES = r"\b(Acquisition|Blur|Field|Fourier|Modulation|Ridges|Ripple|SmoothSteps|Steps|Swirl)\("


def files(jobs: Jobs, design: Design) -> dict[str, Callable[[], File | Lacking]]:
    """The entries of the Save menu."""

    def picture(name: str, content: bytes) -> File | Lacking:
        try:
            return name, with_design(content, design)
        except InputError as error:
            return Lacking((name, content), f"The picture is saved without its design. {error}")

    def values(suffix: str) -> File | Lacking:
        content = encode_image(jobs.drawing_of(design).texture.pixels, suffix)
        return (
            ("texture.npy", content) if suffix == ".npy" else picture(f"texture{suffix}", content)
        )

    def as_shown() -> File | Lacking:
        return picture("texture-as-shown.png", as_png(jobs.drawing_of(design).shown))

    def plots(kind: str) -> File:
        figure = charts_figure(model_charts(jobs.drawing_of(design).texture), shared_legend=True)
        return f"model.{kind}", encode_figure(figure, kind)

    entries: dict[str, Callable[[], File | Lacking]] = {
        "Design, whole (JSON)": lambda: ("design.json", encode_design(design)),
        "Image, 16-bit PNG": partial(values, ".png"),
        "Image, float TIFF": partial(values, ".tif"),
        "Image, NumPy": partial(values, ".npy"),
        "Picture as shown (PNG)": as_shown,
    }
    if design.mode != PAINT:
        which = f" {PATCH_NAMES[design.selected]}" if design.model_count > 1 else ""
        entries[f"Model{which} alone, no seed (JSON)"] = partial(_model_file, design)
    if design.mode == SKETCH:
        entries |= {f"Plots ({kind.upper()})": partial(plots, kind) for kind in ("png", "svg")}
    return entries


def _model_file(design: Design) -> File:
    field = design.field
    gains = field.modulation.gains if field.modulation else ()
    if any(isinstance(one, Custom) for one in (field.hurst, field.topothesy, *gains)):
        raise InputError(
            "A model file cannot hold a formula. Save the whole design, or choose Steps on the "
            "formula's card."
        )
    return "model.json", encode_model(field, None if design.selected else design.acquisition)


def maps_file(design: Design) -> File:
    buffer = io.BytesIO()
    # NumPy 2.0 has no `allow_pickle` here, and would store it as one more map.
    np.savez_compressed(buffer, **design.full_maps())
    return MAPS_FILE, buffer.getvalue()


def animation_file(design: Design, suffix: str, progress: Progress) -> File:
    if design.frames * design.width * design.height * 4**design.look.tiled > _MOST_ANIMATED_PIXELS:
        raise InputError("That animation would be too large: use fewer frames or fewer pixels.")
    return f"morph{suffix}", encode_animation(morph_frames(design, progress), suffix)


def as_python(design: Design) -> str:
    lines = _drawing_lines(design) + _look_lines(design.look)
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


def _drawing_lines(design: Design) -> list[str]:
    seed = f"seed={design.seed}" + (", seamless=True" if design.seamless else "")
    maps = f'maps = np.load("{MAPS_FILE}")  # from “Save maps”'
    if design.mode == PAINT:
        scales = f"scale={design.map_scale}, outer_scale={finite_length(design.map_outer_scale)}"
        return [maps, f"image = afbf.simulate_multifractional(**maps, {scales}, {seed})"]
    if design.mode == PATCHWORK:
        fields = zip("abcd", design.fields, strict=True)
        options = f'blend={design.blend}, method="{engine(design)}", {seed}'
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
    options = f'{seed}, method="{engine(design)}"'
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
