"""The controls of the shape, its roughness and the estimate. Each shows only where it matters."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from operator import attrgetter
from typing import Any

from ipywidgets import Dropdown, Widget

from afbfapp.framework import Form, replaced
from afbfapp.pages.surface.state import SurfaceState
from afbfapp.widgets import row


def shape(form: Form[SurfaceState]) -> list[Widget]:
    def options(state: SurfaceState) -> list[tuple[str, str]]:
        built_in = [(kind.capitalize(), kind) for kind in ("sphere", "ellipsoid", "bean")]
        return [*built_in, (state.shape.file.path.name, "file")] if state.shape.file else built_in

    menu = Dropdown(description="Shape")
    return [
        form.bind(menu, attrgetter("shape.kind"), SurfaceState.with_shape, options=options),
        form.shown_if(lambda state: state.shape.own_file, form.control("simulating")),
    ]


def roughness(form: Form[SurfaceState]) -> Widget:
    def reseed(state: SurfaceState) -> SurfaceState:
        return replaced(state, "roughness.seed", secrets.randbelow(10**4))

    dice = form.button("", reseed, icon="dice", help="Draw another surface")
    sliders = row(*form.controls("roughness"), dice, classes="afbf-surface-sliders")
    return form.shown_if(lambda state: state.simulating, sliders)


def settings(form: Form[SurfaceState]) -> list[Widget]:
    def control(path: str, shown: Callable[[SurfaceState], object], **options: Any) -> Widget:
        return form.shown_if(shown, form.control(path, **options))

    def usual(name: str) -> Callable[[], float | None]:
        store = form.store
        return lambda: getattr(store.value.settings_in_force.completed(reference_known=False), name)

    return [
        control("settings.smoothing", lambda s: not s.reference_known, found=usual("smoothing")),
        control("use_truth", lambda s: s.simulating),
        control("settings.bin_size", lambda s: s.by_paper, found=usual("bin_size")),
        control("settings.flow_steps", lambda s: s.by_paper and not s.reference_known),
        control("shape.subdivisions", lambda s: not s.shape.own_file),
        control("shape.axes", lambda s: s.shape.kind == "ellipsoid"),
        form.control("mesh_format"),
    ]
