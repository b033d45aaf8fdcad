"""The modes that bend a texture in space or change it in time: warps and morphs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import ipywidgets

from afbfapp.pages.design import exports
from afbfapp.pages.design.design import Design
from afbfapp.pages.design.form import Form
from afbfapp.pages.design.panels.patchwork import patch_selector
from afbfapp.pages.worker import Activity, SaveMenu, Worker
from afbfapp.widgets import button, card, note, number, row, segmented, slider, spacer


def warp_panel(form: Form) -> ipywidgets.Widget:
    def for_kind(kind: str, control: ipywidgets.Widget, name: str) -> ipywidgets.Widget:
        form.setting(control, f"warp.{name}")
        return form.shown_if(lambda design: design.warp.kind == kind, control)

    return card(
        "Warp",
        for_kind(
            "Swirl", slider("Twist (°)", 0, -360, 360, help="The turn at the centre"), "twist"
        ),
        for_kind("Swirl", slider("Radius (px)", 200, 20, 1000), "radius"),
        for_kind("Ripple", slider("Amplitude (px)", 0, 0, 60), "amplitude"),
        for_kind("Ripple", slider("Wavelength (px)", 170, 30, 1000), "wavelength"),
        for_kind("Affine", slider("Stretch along x", 1, 0.2, 8, step=0.1), "stretch"),
        for_kind("Affine", slider("Shear", 0, -3, 3, step=0.1), "shear"),
        note("The field is drawn at the moved points themselves, so nothing is interpolated."),
        hint="bend the plane under the field",
        actions=[form.setting(segmented(["Swirl", "Ripple", "Affine"]), "warp.kind")],
        grow=1.05,
        classes="afbf-form",
    )


def _with_frames(design: Design, frames: int) -> Design:
    frame = round(design.frame * (frames - 1) / (design.frames - 1))
    return replace(design, frames=frames, frame=frame)


def morph_panel(
    form: Form, saver: SaveMenu, on_error: Callable[[str], object]
) -> ipywidgets.Widget:
    worker = Worker(on_error)
    frame = slider("Frame", 0, 0, 1, help="From model A to model B")
    form.follow(lambda design: setattr(frame, "max", design.frames - 1))
    form.setting(frame, "frame")
    play = ipywidgets.Play(interval=110, show_repeat=False)
    for trait in ("value", "max"):
        ipywidgets.jslink((frame, trait), (play, trait))
    frame.layout.flex = "1 1 0px"

    def save(label: str, suffix: str) -> ipywidgets.Widget:
        def start() -> None:
            design = form.state.design
            worker.submit(
                lambda progress: exports.animation_file(design, suffix, progress),
                saver.offer,
                label="Animating",
            )

        return button(label, start, icon="download", help="Plays forth and back, in a loop")

    frames = form.bind(number("Frames", 30), lambda design: design.frames, _with_frames)
    return card(
        "Morph",
        row(
            note("Edit model"), patch_selector(form, 2), note("Sketch it above, or pick a preset.")
        ),
        row(play, frame),
        row(frames, spacer(), Activity(worker), save("GIF", ".gif"), save("WebP", ".webp")),
        hint="pass from model A to model B with one noise",
        grow=1.05,
    )
