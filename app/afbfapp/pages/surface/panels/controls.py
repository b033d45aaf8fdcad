"""The controls that edit the recipe."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import ipywidgets

from afbfapp.pages.surface.recipe import OWN_MESH, SHAPES, Recipe
from afbfapp.pages.surface.state import SurfaceState
from afbfapp.widgets import (
    Fold,
    button,
    dropdown,
    note,
    number,
    row,
    segmented,
    set_visible,
    slider,
    switch,
)
from afbfcore.surfaces.paper import DEFAULT_TIME_STEP
from afbfcore.surfaces.reference import DEFAULT_SMOOTHING

_SIZES = [(f"{10 * 4**cuts + 2:,}", cuts) for cuts in (3, 4, 5, 6)]
_FORMATS = [
    ("GIFTI", ".gii"),
    ("FreeSurfer", ".surf"),
    *((suffix[1:].upper(), suffix) for suffix in (".ply", ".obj", ".off", ".stl")),
]


def _smoothing(recipe: Recipe) -> float:
    default = DEFAULT_TIME_STEP if recipe.method == "paper" else DEFAULT_SMOOTHING
    return default if recipe.smoothing is None else recipe.smoothing


class Controls:
    """Each control follows the recipe, and shows only where it has an effect."""

    def __init__(self, state: SurfaceState) -> None:
        self._state = state
        self._followers: list[Callable[[Recipe], object]] = [self._list_shapes]
        self._refreshing = False
        self.shape = self._bind(dropdown("Shape", [(s.capitalize(), s) for s in SHAPES]), "shape")
        self.mode = self._bind(
            segmented(
                [("As it is", False), ("Simulate on it", True)],
                help="Measure your mesh, or use it as the reference of a Brownian surface.",
            ),
            "simulating",
            shown=lambda recipe: recipe.own_file,
        )
        self.method = self._bind(
            segmented(
                [("Likelihood", "likelihood"), ("Paper", "paper")],
                help="Maximum likelihood, or the paper's flow and binned regression.",
            ),
            "method",
        )
        self.sliders = self._sliders()
        self.mesh_format = dropdown("Save meshes as", _FORMATS)
        self.settings = Fold("Settings", *self._settings(), self.mesh_format, floating=True)
        state.observe(self._refresh, "recipe")
        self._refresh()

    def _sliders(self) -> ipywidgets.Widget:
        self.hurst = slider("H", 0.5, 0.01, 0.99, step=0.01, help="Lower is rougher.")
        self.amplitude = slider(
            "Amplitude C", 0.07, 0.005, 0.3, step=0.005, help="How far the surface is pushed."
        )
        self.seed = number("Seed", 1, help="The same seed gives the same surface.")
        sliders = row(
            self._bind(self.hurst, "hurst"),
            self._bind(self.amplitude, "amplitude"),
            self._bind(self.seed, "seed"),
            button(
                "",
                lambda: self._state.edit(seed=secrets.randbelow(10**4)),
                icon="dice",
                help="Draw another surface",
            ),
            classes="afbf-surface-sliders",
        )
        return self._show_if(sliders, lambda recipe: recipe.simulating)

    def _settings(self) -> list[ipywidgets.Widget]:
        def by_paper(recipe: Recipe) -> bool:
            return recipe.method == "paper"

        self.smoothing = number(
            "Smoothing",
            DEFAULT_SMOOTHING,
            step=0.005,
            help="The diffusion time that parts shape from roughness, at area 4π.",
        )
        self.use_truth = switch("Use the true reference", help="Skip its recovery.")
        self.axes = [number("", 1.0, step=0.1, help=f"Half-length along {axis}") for axis in "xyz"]
        for index, box in enumerate(self.axes):
            self._bind(
                box,
                "axes",
                read=lambda recipe, k=index: recipe.axes[k],  # type: ignore[misc]
                write=lambda _: tuple(box.value for box in self.axes),
            )
        return [
            self._bind(
                self.smoothing,
                "smoothing",
                read=_smoothing,
                shown=lambda recipe: not recipe.reference_known,
            ),
            self._bind(self.use_truth, "use_truth", shown=lambda recipe: recipe.simulating),
            self._bind(number("Modes in a bin", 10), "bin_size", shown=by_paper),
            self._bind(
                number("Flow steps", 0, help="0 stops the flow once it lies inside the surface."),
                "flow_steps",
                shown=lambda recipe: by_paper(recipe) and not recipe.reference_known,
            ),
            self._bind(
                dropdown("Vertices", _SIZES),
                "subdivisions",
                shown=lambda recipe: not recipe.own_file,
            ),
            self._show_if(
                row(note("Axes"), *self.axes, classes="afbf-surface-axes"),
                lambda recipe: recipe.shape == "ellipsoid",
            ),
        ]

    def _bind(
        self,
        control: Any,
        name: str,
        *,
        read: Callable[[Recipe], Any] | None = None,
        write: Callable[[Any], Any] = lambda value: value,
        shown: Callable[[Recipe], object] | None = None,
    ) -> Any:
        def edit(change: dict[str, Any]) -> None:
            if not self._refreshing:
                self._state.edit(**{name: write(change["new"])}, **_implied(name, change["new"]))

        value_of = read or attrgetter(name)
        self._followers.append(lambda recipe: setattr(control, "value", value_of(recipe)))
        control.observe(edit, "value")
        return self._show_if(control, shown) if shown else control

    def _show_if(self, widget: Any, shown: Callable[[Recipe], object]) -> Any:
        self._followers.append(lambda recipe: set_visible(widget, shown(recipe)))
        return widget

    def _list_shapes(self, recipe: Recipe) -> None:
        own = ((recipe.file.name, OWN_MESH),) if recipe.file else ()
        options = self.shape.options[: len(SHAPES)] + own
        if options != self.shape.options:
            self.shape.options = options

    def _refresh(self, _: object = None) -> None:
        was, self._refreshing = self._refreshing, True
        try:
            for follow in self._followers:
                follow(self._state.recipe)
        finally:
            self._refreshing = was


def _implied(name: str, value: Any) -> dict[str, Any]:
    """What else changes with a setting."""
    if name == "method":
        return {"smoothing": None, "band": None}  # each method means its own thing by these
    if name == "shape":
        return {"simulating": value != OWN_MESH}  # a bare ellipsoid has nothing to measure
    return {}
