"""The Patchwork mode: several models, each where it is painted."""

from __future__ import annotations

import ipywidgets
import numpy as np

from afbfapp.framework import Form
from afbfapp.pages.design.jobs import Jobs
from afbfapp.pages.design.maps import PATCH_NAMES, Maps
from afbfapp.pages.design.panels.brush import KEYS, Brush, map_files
from afbfapp.pages.design.state import Design
from afbfapp.widgets import card, column, note, row
from afbfcore._types import Shape
from afbfcore.charts import theme
from afbfcore.schema import Choice
from afbfcore.simulation import stretched


def patch_selector(form: Form[Design], count: int) -> ipywidgets.Widget:
    """Which field the editors show."""
    names = dict(enumerate(PATCH_NAMES[:count]))
    model = Choice("Model", names, help="The model that the editors above show", segmented=True)
    return form.control_for(model, lambda design: design.selected, Design.selecting, undoable=False)


def _chart(maps: Maps, shape: Shape) -> np.ndarray:
    colours = [list(bytes.fromhex(colour[1:])) for colour in theme.CATEGORIES]
    height, width = (max(1, side * 200 // max(shape)) for side in shape)
    return np.array(colours, np.uint8)[stretched(maps.labels, (height, width), kind="labels")]


def patches_card(form: Form[Design], jobs: Jobs, brush: Brush) -> ipywidgets.Widget:
    picture = brush.picture("The map")
    form.watch(lambda d: (d.maps, d.shape), lambda shown: picture.show(_chart(*shown)))
    key = " ".join(
        f'<b style="color:{colour}">■</b> {name}'
        for name, colour in zip(PATCH_NAMES, theme.CATEGORIES, strict=False)
    )
    controls = column(
        row(note("Paint with model"), patch_selector(form, len(PATCH_NAMES)), ipywidgets.HTML(key)),
        brush.form.control("size"),
        form.control("blend"),
        note(KEYS),
        grow=2.6,
        classes="afbf-form",
    )
    return card(
        "Patches",
        row(picture, controls, grow=1),
        hint="paint here or on the texture",
        actions=map_files(form, jobs, "Open labels…", lambda: "labels"),
        grow=1.05,
    )
