"""The page itself: it lays the parts out, and shows the state."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import ipywidgets
import numpy as np
import traitlets

import afbfcore as afbf
from afbfapp.pages.design import exports, presets
from afbfapp.pages.design.brush import Brush, Paint
from afbfapp.pages.design.design import MODES, PAINT, PATCHWORK, SKETCH, WARP, Design, Look
from afbfapp.pages.design.drawing import Texture, appearance
from afbfapp.pages.design.form import Form, menu
from afbfapp.pages.design.panels import menus
from afbfapp.pages.design.panels.functions import FunctionCard
from afbfapp.pages.design.panels.maps import MapsPanel
from afbfapp.pages.design.panels.motion import morph_panel, warp_panel
from afbfapp.pages.design.panels.patchwork import PatchworkPanel
from afbfapp.pages.design.panels.readouts import Readouts
from afbfapp.pages.design.state import DesignState
from afbfapp.pages.page import Page
from afbfapp.pages.worker import Activity, SaveMenu, dim_while_stale
from afbfapp.widgets import (
    CopyPython,
    FilePicker,
    button,
    card,
    column,
    note,
    row,
    segmented,
    set_class,
    spacer,
    switch,
)
from afbfapp.widgets.gallery import Gallery

if TYPE_CHECKING:
    from afbfapp.studio import Studio

_LARGEST_SHOWN = 1400  # pixels a side; no screen shows more of the picture


class _Mode(NamedTuple):
    """What stands beside the picture in one mode, what its brush does, and its own presets."""

    cards: list[ipywidgets.Widget]
    paint: Paint | None = None
    presets: Gallery | None = None


@functools.cache
def _thumbnails() -> dict[str, np.ndarray]:
    simulator = afbf.Simulator((72, 96), seed=1, method="spectral")
    return {
        name: appearance(simulator.draw(field), Look()) for name, field in presets.MODELS.items()
    }


def _caption(texture: Texture) -> str:
    """It names the folded settings that are in force, lest they act unseen."""
    design, scanner = texture.design, texture.design.acquisition
    facts = {
        f"{design.width} × {design.height} px": True,
        f"seed {design.seed}": True,
        "turning bands": texture.method == "turning-bands",
        "seamless where the maps join" if design.mode == PAINT else "seamless": design.seamless,
        f"outer scale {design.field.outer_scale or 0:.3g} px": design.mode == SKETCH
        and design.field.outer_scale,
        **{
            name: design.mode == SKETCH and getattr(scanner, name)
            for name in ("grain", "blur", "noise")
        },
    }
    return " · ".join(fact for fact, holds in facts.items() if holds)


class DesignPage(Page):
    """Sketch a Hurst function and a topothesy, and watch the texture follow.

    ``field`` and ``image`` give the model and the picture back to a notebook.
    """

    def __init__(
        self,
        field: afbf.Field | None = None,
        acquisition: afbf.Acquisition | None = None,
        *,
        studio: Studio | None = None,
    ) -> None:
        super().__init__(studio)
        design = Design().with_model(field or presets.PATCH_MODELS[0], acquisition)
        self._state = state = DesignState(design)
        self._form = Form(state)
        self._brush = Brush(self._form, self.banner)
        self._hurst, self._topothesy = (FunctionCard(self._form, n) for n in ("hurst", "topothesy"))
        self._readouts = Readouts(state, self.banner.error)
        self._saver = self._make_saver()
        self._status = note()
        self._side = column(grow=1.08)
        self._presets, self._strip = self._preset_gallery(), column()
        self._modes: dict[str, _Mode] = {}
        self._lay_out(self._toolbar(), [self._texture_card(), self._side])

        self._form.follow(self._show_mode)
        state.observe(lambda change: self.banner.error(change["new"]), "error")
        state.observe(self._show_texture, "texture")
        state.observe(self._show_recovery, ["recovery", "design"])
        self._show_texture()

    @property
    def field(self) -> afbf.Field:
        return self._state.design.field

    @property
    def image(self) -> np.ndarray:
        return self._finished().pixels

    def load(
        self, model: afbf.Field | Path | str, acquisition: afbf.Acquisition | None = None
    ) -> None:
        """Start from a field, or from a model file. Undo brings the previous one back."""
        if not isinstance(model, afbf.Field):
            model, acquisition = afbf.load_model(model)
        self._state.edit(lambda design: design.in_mode(SKETCH).with_model(model, acquisition))

    def _open_file(self, path: Path) -> None:
        """The mode is kept, so that a file can be a patch or one end of a morph."""
        self._state.edit(lambda design: design.with_model(*afbf.load_model(path)))

    def _finished(self) -> Texture:
        self._state.drawing.wait(None)
        return self._state.texture

    def _make_saver(self) -> SaveMenu:
        def values(suffix: str) -> Callable[[], exports.File]:
            return lambda: exports.values_file(self._finished(), suffix)

        makers = {
            "Model (JSON)": lambda: exports.model_file(self._state.design),
            "Image, 16-bit PNG": values(".png"),
            "Image, float TIFF": values(".tif"),
            "Image, NumPy": values(".npy"),
            "Picture as shown (PNG)": lambda: exports.shown_file(self._finished()),
            "Plots (PNG)": lambda: exports.plots_file(self._finished(), "png"),
            "Plots (SVG)": lambda: exports.plots_file(self._finished(), "svg"),
        }
        return SaveMenu(makers, self.banner)

    def _toolbar(self) -> list[ipywidgets.Widget]:
        state, form = self._state, self._form
        undo = button("", state.undo, icon="undo", help="Undo (Ctrl+Z)")
        redo = button("", state.redo, icon="redo", help="Redo (Ctrl+Y)")
        form.follow(lambda _: setattr(undo, "disabled", not state.can_undo))
        form.follow(lambda _: setattr(redo, "disabled", not state.can_redo))
        recover = switch(
            "Recover", help="Lay what the estimators find in this picture over the sketch"
        )
        traitlets.link((state, "recovering"), (recover, "value"))
        named = menu("Named field", lambda: menus.named_fields(form), help="The classic models")
        random = menus.RandomModels(form)
        model = menu("Model", lambda: menus.model_settings(form), help="Scales, order, noise, blur")
        return [
            FilePicker(
                self._open_file, self.banner, label="Open model…", accept=".json", placeholder=""
            ),
            named.add_class("afbf-opens-right"),
            row(random.button, random.menu.add_class("afbf-opens-right"), classes="afbf-joined"),
            row(undo, redo, classes="afbf-joined"),
            spacer(),
            form.shown_if(lambda d: d.mode != PAINT, row(*menus.rotation_controls(form))),
            form.shown_if(lambda design: design.mode == SKETCH, recover),
            form.shown_if(lambda design: design.mode != PAINT, model),
            self._saver,
            CopyPython(lambda: exports.as_python(self._finished()), self.banner),
        ]

    def _texture_card(self) -> ipywidgets.Widget:
        state, form = self._state, self._form
        modes = form.bind(segmented(MODES), lambda design: design.mode, Design.in_mode)
        picture = menu("Picture", lambda: menus.picture_settings(form), help="Size, seed, tiles")
        look = menu("Look", lambda: menus.look_settings(form), help="Colours, relief, patterns")
        header = row(
            modes.add_class("afbf-tabs"),
            spacer(),
            button(
                "New seed",
                lambda: state.edit(lambda design: design.with_("seed", menus.new_seed())),
                help="Another picture of the same model",
            ),
            # Opening to the right, they leave the picture in sight.
            picture.add_class("afbf-opens-right"),
            look.add_class("afbf-opens-right"),
            classes="afbf-card-header afbf-wrap",
        )
        analyze = button("Analyze this", self._analyze, icon="arrow-right").add_class("afbf-link")
        status = row(
            self._status,
            spacer(),
            Activity(state.drawing).add_class("afbf-drawing"),
            Activity(state.fitting).add_class("afbf-drawing"),
            *([analyze] if self.studio else []),
            classes="afbf-status",
        )
        dim_while_stale(state.drawing, self._brush.picture)
        panel = card("", header, self._brush.picture, status, self._strip, grow=1)
        state.observe(lambda change: set_class(panel, "afbf-brisk", change["new"]), "brisk")
        return panel

    def _preset_gallery(self) -> Gallery:
        def pick(name: str) -> None:
            self._state.edit(lambda design: design.with_model(presets.MODELS[name]))

        gallery = Gallery("Presets", pick)
        gallery.show(_thumbnails())
        names = {id(field): name for name, field in presets.MODELS.items()}
        self._form.follow(
            lambda design: setattr(gallery, "selected", names.get(id(design.field), ""))
        )
        return gallery

    def _build_mode(self, mode: str) -> _Mode:
        editors = [self._hurst.widget, self._topothesy.widget]
        if mode == SKETCH:
            return _Mode([*editors, self._readouts.widget])
        if mode == PAINT:
            maps = MapsPanel(self._form, self._brush, self.banner)
            return _Mode(maps.cards, maps.paint, maps.presets)
        if mode == PATCHWORK:
            patches = PatchworkPanel(self._form, self._brush, self.banner)
            return _Mode([*editors, patches.widget], patches.paint)
        if mode == WARP:
            return _Mode([*editors, warp_panel(self._form)])
        return _Mode([*editors, morph_panel(self._form, self._saver, self.banner.error)])

    def _show_mode(self, design: Design) -> None:
        if design.mode not in self._modes:
            self._modes[design.mode] = self._build_mode(design.mode)
        mode = self._modes[design.mode]
        self._side.children, self._strip.children = mode.cards, [mode.presets or self._presets]
        self._brush.use(mode.paint)
        left_out = {SKETCH: (), PAINT: ("Model", "Plots")}.get(design.mode, ("Plots",))
        self._saver.entries = [name for name in self._saver.makers if not name.startswith(left_out)]

    def _show_texture(self, _: object = None) -> None:
        texture = self._state.texture
        shown = appearance(texture.pixels, texture.design.look)
        stride = -(-max(shown.shape[:2]) // _LARGEST_SHOWN)
        self._brush.picture.show(shown[::stride, ::stride])
        self._status.value = _caption(texture)

    def _show_recovery(self, _: object) -> None:
        found = self._state.recovery
        for part, name in ((self._hurst, "hurst"), (self._topothesy, "topothesy")):
            part.editor.lay_over(*getattr(found, name, ()))
            part.editor.overlay_stale = bool(
                found and found.texture.design is not self._state.design
            )

    def _analyze(self) -> None:
        assert self.studio
        with self.banner.catching():
            texture = self._finished()
            self.studio.open_in_analyze(texture.pixels, name=f"Design, seed {texture.design.seed}")
