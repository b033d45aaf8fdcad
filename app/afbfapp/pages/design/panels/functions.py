"""The cards on which β and τ are edited."""

from __future__ import annotations

from dataclasses import replace

import ipywidgets
import numpy as np

from afbfapp.pages.design.design import Design
from afbfapp.pages.design.form import Form
from afbfapp.pages.design.formula import NAMES, Formula
from afbfapp.widgets import card, dropdown, number
from afbfapp.widgets.function_editor import FunctionEditor, Stroke
from afbfcore import Fourier, Ridges, SmoothSteps, Steps
from afbfcore.charts import theme
from afbfcore.model import sketch
from afbfcore.model.angular import AngularFunction, Custom

_KINDS = {"Steps": Steps, "Smooth steps": SmoothSteps, "Ridges": Ridges, "Fourier": Fourier}
_USUAL_COUNT = {Steps: 8, SmoothSteps: 8, Ridges: 1, Fourier: 3}
_HURST_MARGIN = 0.01  # a drag stops this short of the values that β may not take


def _kind_of(function: AngularFunction) -> str:
    if isinstance(function, Steps) and function.values.size == 1:
        return "Constant"
    return next((name for name, kind in _KINDS.items() if type(function) is kind), "Formula")


class FunctionCard:
    """``name`` is "hurst" or "topothesy". The latter also edits the gains of a modulation."""

    def __init__(self, form: Form, name: str) -> None:
        self._state, self._name = form.state, name
        hurst = name == "hurst"
        colour = theme.HURST if hurst else theme.TOPOTHESY
        self.editor = FunctionEditor("β" if hurst else "τ", colour, self._stroke)
        self._part = dropdown("", [("τ", -1)], help="Edit τ itself, or its gain at a wavelength")
        self._part.observe(form.refresh, "value")
        form.follow(self._show)
        self.widget = card(
            "Hurst function β" if hurst else "Topothesy τ",
            self.editor,
            hint="low is rough, high is smooth"
            if hurst
            else "energy by direction; stripes run across it",
            colour=colour,
            actions=self._controls(form),
            grow=1,
            classes=f"afbf-{name}",
        )

    def _controls(self, form: Form) -> list[ipywidgets.Widget]:
        def of_kind(kinds: set[str], control: ipywidgets.Widget) -> ipywidgets.Widget:
            return form.shown_if(lambda design: _kind_of(self._read(design)) in kinds, control)

        kind = dropdown("", ["Constant", *_KINDS, "Formula"], help="The kind of function")
        count = number("", 8, help="The number of steps, ridges or Fourier terms")
        ease = number("Ease", 0.5, step=0.1, help="The share of each step taken by its joins")
        formula = ipywidgets.Text(
            continuous_update=False, tooltip=f"In t (radians), with {', '.join(NAMES)}"
        )
        form.bind(kind, lambda design: _kind_of(self._read(design)), self._with_kind)
        form.bind(count, lambda design: sketch.count(self._read(design)), self._with_count)
        form.bind(
            ease,
            lambda design: getattr(self._read(design), "transition", 0.5),
            lambda design, new: self._write(design, replace(self._read(design), transition=new)),  # type: ignore[type-var]
        )
        form.bind(
            formula,
            lambda design: getattr(getattr(self._read(design), "function", None), "text", ""),
            lambda design, text: self._write(design, Custom(Formula(text))),
        )
        return [
            form.shown_if(lambda _: len(self._part.options) > 1, self._part),
            of_kind({"Smooth steps"}, ease.add_class("afbf-narrow")),
            of_kind({"Formula"}, formula.add_class("afbf-wide")),
            of_kind(set(_KINDS), count.add_class("afbf-narrow")),
            kind,
        ]

    def _show(self, design: Design) -> None:
        modulation = design.field.modulation if self._name == "topothesy" else None
        lengths = modulation.wavelengths if modulation else ()
        parts = (("τ", -1), *((f"Gain at {length:g} px", k) for k, length in enumerate(lengths)))
        if parts != tuple(self._part.options):
            self._part.options = parts
        self.editor.show(self._read(design), self._bounds(design))

    def _read(self, design: Design) -> AngularFunction:
        modulation = design.field.modulation
        if modulation and self._part.value in range(len(modulation.gains)):
            return modulation.gains[self._part.value]
        return getattr(design.field, self._name)

    def _write(self, design: Design, function: AngularFunction) -> Design:
        modulation = design.field.modulation
        if modulation and self._part.value >= 0:
            gains = [
                function if k == self._part.value else g for k, g in enumerate(modulation.gains)
            ]
            return design.with_("field.modulation", replace(modulation, gains=tuple(gains)))
        return design.with_(f"field.{self._name}", function)

    def _bounds(self, design: Design) -> sketch.Bounds:
        if self._name == "hurst":
            return _HURST_MARGIN, design.field.order + 1 - _HURST_MARGIN
        return 0.0, np.inf

    def _stroke(self, stroke: Stroke) -> None:
        self._state.edit(
            lambda design: self._write(
                design, stroke.applied(self._read(design), self._bounds(design))
            ),
            gesture=stroke.gesture,
            dragging=not stroke.done,
        )

    def _with_kind(self, design: Design, name: str) -> Design:
        function = self._read(design)
        if name == "Formula":
            text = "0.5 + 0.3 * cos(2 * t)" if self._name == "hurst" else "exp(2 * sin(2 * t))"
            return self._write(design, Custom(Formula(text)))
        kind = _KINDS.get(name, Steps)
        count = 1 if name == "Constant" else _USUAL_COUNT[kind]
        if {name, _kind_of(function)} == {"Steps", "Smooth steps"}:
            count = min(sketch.count(function), sketch.MOST_STEPS)
        return self._write(design, sketch.converted(function, kind, count, self._bounds(design)))

    def _with_count(self, design: Design, count: int) -> Design:
        function = self._read(design)
        changed = sketch.converted(function, type(function), count, self._bounds(design))
        return self._write(design, changed)
