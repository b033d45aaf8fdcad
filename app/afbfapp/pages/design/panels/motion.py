"""The modes that bend a texture in space or change it in time: warps and morphs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import ipywidgets

from afbfapp.framework import Form, Work, Worker
from afbfapp.pages.design import exports
from afbfapp.pages.design.jobs import Jobs
from afbfapp.pages.design.panels.patchwork import patch_selector
from afbfapp.pages.design.settings import Warp
from afbfapp.pages.design.state import Design
from afbfapp.widgets import button, card, note, row, spacer
from afbfapp.widgets.transfer import File
from afbfcore.schema import declared

_FRAME_SECONDS = 0.11


def warp_card(form: Form[Design]) -> ipywidgets.Widget:
    def slider(name: str, kind: str) -> ipywidgets.Widget:
        return form.shown_if(lambda design: design.warp.kind == kind, form.control(f"warp.{name}"))

    return card(
        "Warp",
        *(slider(name, one.group) for name, one in declared(Warp).items() if one.group),
        note("The field is drawn at the moved points themselves, so nothing is interpolated."),
        hint="bend the plane under the field",
        actions=[form.control("warp.kind")],
        grow=1.05,
        classes="afbf-form",
    )


def _player(form: Form[Design], jobs: Jobs) -> ipywidgets.Widget:
    """Play and Stop. A frame waits for the picture before it, and any other edit ends the run."""
    store, worker = form.store, Worker(form.store)

    def go_to(frame: int) -> None:
        store.edit(lambda design: replace(design, frame=frame), undoable=False)

    def linger(work: Work) -> None:
        work.dropped.wait(_FRAME_SECONDS)
        jobs.finished()

    def play_from(frame: int) -> None:
        go_to(frame)
        shown = store.value
        if frame + 1 < shown.frames:
            worker.submit(linger, lambda _: play_from(frame + 1) if store.value is shown else None)

    def toggle() -> None:
        if worker.busy:
            worker.cancel()
        else:
            play_from(store.value.frame % (store.value.frames - 1))

    def stop() -> None:
        worker.cancel()
        go_to(0)

    def show(_: Design) -> None:
        play.tooltip = "Pause" if worker.busy else "Play"  # first: a new icon takes it as its name
        play.icon = play.tooltip.lower()

    play = button("", form.action(toggle))
    form.follow(show)
    return row(play, button("", form.action(stop), icon="stop", help="Stop"))


def morph_card(form: Form[Design], jobs: Jobs, offer: Callable[[File], None]) -> ipywidgets.Widget:
    animating, frame = Worker(form.store), form.control("frame")
    frame.layout.flex = "1 1 0px"
    form.follow(lambda design: frame.end_slider_at(design.frames - 1))

    def save(label: str, suffix: str) -> ipywidgets.Widget:
        def start() -> None:
            animate = partial(exports.animation_file, form.store.value, suffix)
            animating.submit(animate, offer, label="Animating")

        help = "Plays forth and back, in a loop"
        return button(label, form.action(start), icon="download", help=help)

    frames = form.control("frames", Design.with_frames)
    advice = note("Sketch it above, or pick a preset.")
    return card(
        "Morph",
        row(note("Edit model"), patch_selector(form, 2), advice),
        row(_player(form, jobs), frame),
        row(frames, spacer(), save("GIF", ".gif"), save("WebP", ".webp")),
        hint="pass from model A to model B with one noise",
        grow=1.05,
    )
