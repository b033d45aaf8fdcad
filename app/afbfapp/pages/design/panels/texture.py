"""The card of the picture, with its modes, its caption and the presets under it."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from html import escape

import ipywidgets
import numpy as np

import afbfcore as afbf
from afbfapp.framework import Form
from afbfapp.looks import render
from afbfapp.pages.design import presets
from afbfapp.pages.design.drawing import Texture
from afbfapp.pages.design.jobs import Drawing, Jobs
from afbfapp.pages.design.panels import menus
from afbfapp.pages.design.panels.brush import Brush
from afbfapp.pages.design.state import PAINT, SKETCH, Design
from afbfapp.widgets import Picture, card, column, note, row, set_class, set_visible, spacer
from afbfapp.widgets.picture import Gallery, Thumbnail
from afbfcore.simulation import MultifractionalSimulator

_LARGEST_SHOWN = 1400  # pixels a side; no screen shows more of the picture


def _caption(texture: Texture) -> str:
    """It names the folded settings that are in force, lest they act unseen."""
    design = texture.design
    facts = [f"{design.width} × {design.height} px", f"seed {design.seed}"]
    if texture.method == "turning-bands":
        facts.append("turning bands")
    if design.seamless:
        facts.append("seamless where the maps join" if design.mode == PAINT else "seamless")
    if design.mode == SKETCH:
        if design.field.outer_scale:
            facts.append(f"outer scale {design.field.outer_scale:.3g} px")
        facts += [name for name in ("grain", "blur", "noise") if getattr(design.acquisition, name)]
    return " · ".join(facts)


@cache
def _thumbnails() -> dict[str, np.ndarray]:
    simulator = afbf.Simulator((72, 96), seed=1, method="spectral")
    return {name: render(simulator.draw(field)) for name, field in presets.MODELS.items()}


def _gallery(
    form: Form[Design], label: str, pictures: dict[str, np.ndarray], pick: Callable[..., Design]
) -> Gallery:
    gallery, edit = Gallery(label, form.action, "afbf-presets"), form.edit(pick)
    gallery.show([Thumbnail(one, n, on_click=partial(edit, n)) for n, one in pictures.items()])
    return gallery


def _preset_models(form: Form[Design]) -> Gallery:
    def show(field: afbf.Field) -> None:
        gallery.selected = next((name for name, one in presets.MODELS.items() if one == field), "")

    gallery = _gallery(form, "Presets", _thumbnails(), lambda d, n: d.with_model(presets.MODELS[n]))
    form.watch(lambda design: design.field, show)
    return gallery


def _preset_maps(form: Form[Design]) -> Gallery:
    def pick(design: Design, name: str) -> Design:
        return replace(design, maps=replace(presets.maps(name), labels=design.maps.labels))

    small = Design(width=96, height=96)
    painter = MultifractionalSimulator(small.shape, seed=1, scale=4, outer_scale=4)
    thumbnails = {n: render(painter.draw(**pick(small, n).full_maps())) for n in presets.GROUNDS}
    return _gallery(form, "Preset maps", thumbnails, pick)


def _pictures(form: Form[Design], jobs: Jobs, brush: Brush) -> ipywidgets.Widget:
    """The texture and, if there is one, the real texture beside it at the same scale."""
    picture = brush.picture("The texture", may_be_tiled=True)
    real, name, size = Picture(label="The real texture"), note(), note()
    dismiss = form.button(
        "Dismiss",
        lambda design: replace(design, reference=None),
        icon="times",
        help="Put away the real texture and its intervals",
    )
    titles = row(note("Drawn"), name, classes="afbf-pair-titles")
    greys = form.control("view.same_greys", undoable=False)
    controls = row(size, spacer(), greys, dismiss, classes="afbf-card-header")
    box = column(titles, row(picture, real, grow=1), controls, grow=1)

    def show(drawing: Drawing) -> None:
        stride = -(-max(drawing.shown.shape[:2]) // _LARGEST_SHOWN)
        drawn, other = drawing.pair or (drawing.shown[::stride, ::stride], None)
        picture.show(drawn)
        real.show(other)
        name.value = f"Real: {escape(drawing.reference.name)}" if drawing.reference else ""
        size.value = f"{drawn.shape[1]} × {len(drawn)} px of each" if drawing.pair else ""
        set_class(box, "afbf-pair", drawing.pair)
        for widget in titles, real, controls:
            set_visible(widget, drawing.pair)

    form.watch(lambda _: jobs.latest, show)
    form.dim_while_stale(jobs.drawing, picture)
    return box


def texture_card(
    form: Form[Design], jobs: Jobs, brush: Brush, *actions: ipywidgets.Widget
) -> ipywidgets.Widget:
    """``actions`` stand at the right of the caption."""
    caption = note()
    form.watch(lambda _: jobs.latest.texture, lambda one: setattr(caption, "value", _caption(one)))
    header = row(
        form.control("mode", Design.in_mode).add_class("afbf-tabs"),
        spacer(),
        form.button(
            "New seed",
            lambda design: replace(design, seed=secrets.randbelow(100_000)),
            help="Another picture of the same model",
        ),
        # Opening to the right, they leave the picture in sight.
        form.menu("Picture", menus.picture_settings, help="Size, seed, tiles", opens_right=True),
        form.menu("Look", menus.look_settings, help="Colours, relief, patterns", opens_right=True),
        classes="afbf-card-header afbf-wrap",
    )
    status = row(caption, spacer(), *actions, classes="afbf-status")
    strip = form.one_of(
        lambda design: design.mode == PAINT,
        lambda paints, part: [(_preset_maps if paints else _preset_models)(part)],
    )
    return card("", header, _pictures(form, jobs, brush), status, strip, grow=1)
