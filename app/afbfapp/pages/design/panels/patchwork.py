"""The Patchwork mode: several models, each where it is painted."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import ipywidgets
import numpy as np

import afbfcore as afbf
from afbfapp.pages.design import presets
from afbfapp.pages.design.brush import Brush
from afbfapp.pages.design.design import PATCH_NAMES, PATCHWORK, Design
from afbfapp.pages.design.form import Form
from afbfapp.widgets import Banner, FilePicker, card, column, note, row, segmented, slider
from afbfcore.charts import theme
from afbfcore.simulation.painting import BrushStroke, stretched


def patch_selector(form: Form, count: int) -> ipywidgets.Widget:
    """Which field the editors show."""
    options = [(name, index) for index, name in enumerate(PATCH_NAMES[:count])]
    control = segmented(options, help="The model that the editors above show")
    return form.bind(control, lambda design: min(design.selected, count - 1), Design.selecting)


class PatchworkPanel:
    def __init__(self, form: Form, brush: Brush, banner: Banner) -> None:
        self._state = form.state
        self._map = brush.map
        form.follow(self._show)
        key = " ".join(
            f'<b style="color:{colour}">■</b> {name}'
            for name, colour in zip(PATCH_NAMES, theme.CATEGORIES, strict=False)
        )
        controls = column(
            row(
                note("Paint with model"),
                patch_selector(form, len(PATCH_NAMES)),
                ipywidgets.HTML(key),
            ),
            brush.size,
            form.setting(slider("Seams (px)", 2, 0, 20, help="How far patches blend"), "blend"),
            brush.keys,
            grow=2.6,
            classes="afbf-form",
        )
        actions = [
            FilePicker(self._open, banner, label="Open labels…", placeholder=""),
            brush.saver,
        ]
        self.widget = card(
            "Patches",
            row(self._map, controls, grow=1),
            hint="paint here or on the texture",
            actions=actions,
            grow=1.05,
        )

    def paint(self, design: Design, stroke: BrushStroke) -> Design:
        return replace(design, labels=stroke.on_labels(design.labels, design.selected))

    def _open(self, path: Path) -> None:
        """The grey levels, from dark to light, are the patches."""
        pixels = np.nan_to_num(afbf.read_image(path).pixels)
        levels, labels = np.unique(
            stretched(pixels, presets.MAP_GRID, kind="labels"), return_inverse=True
        )
        if levels.size > len(PATCH_NAMES):
            raise afbf.InputError(
                f"{path.name} has {levels.size} grey levels, and a label image here has at most "
                f"{len(PATCH_NAMES)}: one for each model."
            )
        self._state.edit(lambda design: replace(design, labels=labels.astype(np.uint8)))

    def _show(self, design: Design) -> None:
        if design.mode == PATCHWORK:
            colours = [list(bytes.fromhex(colour[1:])) for colour in theme.CATEGORIES]
            height, width = (max(1, side * 200 // max(design.shape)) for side in design.shape)
            labels = stretched(design.labels, (height, width), kind="labels")
            self._map.show(np.array(colours, np.uint8)[labels])
