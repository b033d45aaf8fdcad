"""The Design page: its toolbar, and the cards that each mode shows."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import ipywidgets
import numpy as np

import afbfcore as afbf
from afbfapp.framework import Form, Page, Worker, save_menu
from afbfapp.pages.design import exports, presets
from afbfapp.pages.design.file import read_design
from afbfapp.pages.design.jobs import Drawing, Jobs
from afbfapp.pages.design.keeping import DesignKeeping
from afbfapp.pages.design.panels import maps, menus, motion
from afbfapp.pages.design.panels.brush import Brush
from afbfapp.pages.design.panels.functions import FUNCTIONS, function_card
from afbfapp.pages.design.panels.patchwork import patches_card
from afbfapp.pages.design.panels.readouts import readouts
from afbfapp.pages.design.panels.texture import texture_card
from afbfapp.pages.design.reference import Reference
from afbfapp.pages.design.settings import ANGLE
from afbfapp.pages.design.state import PAINT, PATCHWORK, SKETCH, WARP, Design, Mode
from afbfapp.routes import kind_for
from afbfapp.widgets import CopyPython, FilePicker, button, row
from afbfcore._types import BoolArray, FloatArray
from afbfcore.io import Model, identify

if TYPE_CHECKING:
    from afbfapp.studio import Studio


class DesignPage(Page[Design]):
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
        super().__init__(Design().with_model(field or presets.PATCH_MODELS[0], acquisition), studio)
        form, jobs = self._form, Jobs(self._store)
        self._jobs, self._brush = jobs, Brush(form)
        self._keep("design", DesignKeeping())
        self._saver = save_menu(form, partial(exports.files, jobs))
        actions = [self._activity, self._analyze_button(studio)] if studio else [self._activity]
        texture = texture_card(form, jobs, self._brush, *actions)
        self._editors = [function_card(form, jobs, function) for function in FUNCTIONS]
        side = form.one_of(lambda design: design.mode, self._cards, grow=1.08)
        self._lay_out(self._inputs(), self._outputs(), [texture, side])

    @property
    def field(self) -> afbf.Field:
        return self._store.value.field

    @property
    def image(self) -> np.ndarray:
        return self._jobs.finished().texture.pixels

    def load(
        self, model: afbf.Field | Path | str, acquisition: afbf.Acquisition | None = None
    ) -> None:
        """Start from a field, or from a file: a design, a picture that carries one, or a model.

        Undo brings the previous design back.
        """
        found = (model, acquisition) if isinstance(model, afbf.Field) else _read(model)

        def start(design: Design) -> Design:
            if isinstance(found, Design):
                return found
            return replace(design, mode=SKETCH, reference=None).with_model(*found)

        self._store.arrive(self._form.edit(start))

    def _sketch_against(
        self, fit: afbf.FitResult, pixels: FloatArray, used: BoolArray, name: str
    ) -> None:
        """Start from a region's fit, with its intervals and its pixels beside the sketch."""

        def start() -> None:
            reference = Reference.of(fit, pixels, used, name)
            design = replace(self._store.value, mode=SKETCH, reference=reference)
            scale = design.field.scale
            self._store.edit(
                lambda _: design.with_model(fit.field.at_scale(scale), fit.acquisition)
            )
            self.banner.info(
                f"The fit's τ is restated at the sketch's ℓ = {scale:.4g} px. "
                "Undo brings the sketch back."
            )

        self._store.arrive(self._form.action(start))

    def _open(self, path: Path) -> None:
        def read(_: object) -> Design | Model:
            if identify(path) != "image":
                kind_for("Design", path)
            return _read(path)

        def use(found: Design | Model) -> None:
            if isinstance(found, Design):
                self._store.edit(lambda _: found)
                return
            # The mode is kept, so that a model can be a patch or one end of a morph.
            self._store.edit(lambda design: design.with_model(*found))
            self.banner.info(
                f"{path.name} holds a model alone, so the seed, size and look stay as they were."
            )

        self._jobs.opening.submit(
            read, partial(self._store.arrive, self._form.action(use)), label="Opening"
        )

    def _inputs(self) -> list[ipywidgets.Widget]:
        form = self._form
        return [
            FilePicker(self._open, self.banner, accept=".json,.png,.tif,.tiff", placeholder=""),
            form.menu(
                "Named field", menus.named_fields, help="The classic models", opens_right=True
            ),
            menus.random_models(form),
        ]

    def _outputs(self) -> list[ipywidgets.Widget]:
        form = self._form
        angle = form.control_for(ANGLE, lambda design: design.angle, Design.turned)
        turn = form.control("view.turned", undoable=False), angle
        model = form.menu("Model", menus.model_settings, help="Scales, order, noise, blur")
        return [
            form.shown_if(lambda design: design.mode != PAINT, row(*turn)),
            form.shown_if(lambda design: design.mode == SKETCH, form.control("view.recovering")),
            form.shown_if(lambda design: design.mode != PAINT, model),
            self._saver,
            CopyPython(lambda: exports.as_python(self._store.value), self.banner),
        ]

    def _cards(self, mode: Mode, form: Form[Design]) -> list[ipywidgets.Widget]:
        jobs, brush = self._jobs, self._brush
        if mode == SKETCH:
            return [*self._editors, readouts(form, jobs)]
        if mode == PAINT:
            return [maps.maps_card(form, jobs, brush), maps.brush_card(form, brush)]
        if mode == PATCHWORK:
            return [*self._editors, patches_card(form, jobs, brush)]
        if mode == WARP:
            return [*self._editors, motion.warp_card(form)]
        return [*self._editors, motion.morph_card(form, jobs, self._saver.offer)]

    def _analyze_button(self, studio: Studio) -> ipywidgets.Widget:
        def hand_over(drawing: Drawing) -> None:
            texture = drawing.texture
            studio.open_in_analyze(texture.pixels, name=f"Design, seed {texture.design.seed}")

        start = partial(Worker(self._store).submit, lambda _: self._jobs.finished(), hand_over)
        link = button("Analyze this", self._form.action(start), icon="arrow-right")
        return link.add_class("afbf-link")


def _read(source: Path | str) -> Design | Model:
    is_design = identify(source) in ("design", "image")
    return read_design(source) if is_design else afbf.load_model(source)
