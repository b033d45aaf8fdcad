"""The cards on which β and τ are edited."""

from __future__ import annotations

from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from typing import Any, Literal

import ipywidgets
import numpy as np

from afbfapp.framework import Form, replaced
from afbfapp.pages.design.fitting import TextureFit
from afbfapp.pages.design.formula import NAMES, Formula
from afbfapp.pages.design.jobs import Jobs
from afbfapp.pages.design.reference import Reference
from afbfapp.pages.design.state import Design
from afbfapp.widgets import card, dropdown, note
from afbfapp.widgets.function_editor import FunctionEditor, Stroke
from afbfcore import Fourier, Ridges, SmoothSteps, Steps
from afbfcore.charts import Series, theme
from afbfcore.model import AngularFunction, Custom, sketch
from afbfcore.schema import Choice, Number, Setting, Text, Whole, worded

_KINDS = {"Steps": Steps, "Smooth steps": SmoothSteps, "Ridges": Ridges, "Fourier": Fourier}
_USUAL_COUNT = {Steps: 8, SmoothSteps: 8, Ridges: 1, Fourier: 3}
_HURST_MARGIN = 0.01  # a drag stops this short of the values that β may not take

_KIND = Choice("", worded(["Constant", *_KINDS, "Formula"]), help="The kind of function")
_COUNT = Whole("", help="The number of steps, ridges or Fourier terms", noun="The number")
_EASE = Number("Ease", help="The share of each step taken by its joins", above=0, most=1, step=0.1)
_FORMULA = Text("", help=f"In t (radians), with {', '.join(NAMES)}")


def _kind_of(function: AngularFunction) -> str:
    if isinstance(function, Steps) and function.values.size == 1:
        return "Constant"
    return next((name for name, kind in _KINDS.items() if type(function) is kind), "Formula")


@dataclass(frozen=True)
class Sketched:
    """One of a design's two functions. The topothesy's card also edits a modulation's gains."""

    name: Literal["hurst", "topothesy"]
    symbol: str
    title: str
    hint: str
    colour: str
    formula: str

    def parts(self, design: Design) -> list[tuple[str, int]]:
        modulation = design.field.modulation if self.name == "topothesy" else None
        lengths = enumerate(modulation.wavelengths if modulation else ())
        return [(self.symbol, -1), *((f"Gain at {length:g} px", k) for k, length in lengths)]

    def part(self, design: Design) -> int:
        return design.view.gain if design.view.gain < len(self.parts(design)) - 1 else -1

    def read(self, design: Design) -> AngularFunction:
        if (modulation := design.field.modulation) and (part := self.part(design)) >= 0:
            return modulation.gains[part]
        return getattr(design.field, self.name)

    def write(self, design: Design, function: AngularFunction) -> Design:
        if (modulation := design.field.modulation) and (part := self.part(design)) >= 0:
            gains = tuple(function if k == part else old for k, old in enumerate(modulation.gains))
            return design.with_field(modulation=replace(modulation, gains=gains))
        return design.with_field(replaced(design.field, self.name, function))

    def bounds(self, design: Design) -> sketch.Bounds:
        if self.name == "hurst":
            return _HURST_MARGIN, design.field.order + 1 - _HURST_MARGIN
        return 0.0, np.inf

    def of_kind(self, function: AngularFunction, name: str, bounds: sketch.Bounds) -> Any:
        if name == "Formula":
            return Custom(Formula(self.formula))
        kind = _KINDS.get(name, Steps)
        count = 1 if name == "Constant" else _USUAL_COUNT[kind]
        if {name, _kind_of(function)} == {"Steps", "Smooth steps"}:
            count = min(sketch.count(function), sketch.MOST_STEPS)
        return sketch.converted(function, kind, count, bounds)


_HINTS = "drag it: lower is rougher", "energy by direction"
FUNCTIONS = (
    Sketched("hurst", "β", "Hurst function", _HINTS[0], theme.HURST, "0.5 + 0.3 * cos(2 * t)"),
    Sketched("topothesy", "τ", "Topothesy", _HINTS[1], theme.TOPOTHESY, "exp(2 * sin(2 * t))"),
)


def function_card(form: Form[Design], jobs: Jobs, sketched: Sketched) -> ipywidgets.Widget:
    def draw(stroke: Stroke) -> None:
        def change(d: Design) -> Design:
            return sketched.write(d, stroke.applied(sketched.read(d), sketched.bounds(d)))

        form.store.edit(change, gesture=stroke.gesture, dragging=not stroke.done)

    editor = FunctionEditor(sketched.symbol, sketched.colour, form.action(draw))
    form.watch(lambda d: (sketched.read(d), sketched.bounds(d)), lambda shown: editor.show(*shown))

    def found(design: Design) -> TextureFit | None:
        return jobs.fit.value if design.is_recovering and sketched.part(design) < 0 else None

    def real(design: Design) -> tuple[Reference | None, float]:
        return design.shown_reference if sketched.part(design) < 0 else None, design.field.scale

    def real_curve(reference: Reference | None, scale: float) -> Series | None:
        return reference.curve(sketched.name, scale) if reference else None

    form.watch(found, lambda fit: editor.lay_over(*getattr(fit, sketched.name, ())))
    form.watch(real, lambda shown: editor.aim_at(real_curve(*shown)))
    form.follow(lambda design: setattr(editor, "overlay_stale", not jobs.current_fit(design)))
    return card(
        f"{sketched.title} {sketched.symbol}",
        editor,
        hint=sketched.hint,
        colour=sketched.colour,
        actions=_controls(form, sketched),
        grow=1,
        classes=f"afbf-{sketched.name}",
    )


def _controls(form: Form[Design], sketched: Sketched) -> list[ipywidgets.Widget]:
    def control(
        setting: Setting,
        kinds: Container[str],
        read: Callable[[Any], Any],
        change: Callable[[Any, Any, sketch.Bounds], AngularFunction],
    ) -> ipywidgets.Widget:
        widget = form.control_for(
            setting,
            lambda design: read(sketched.read(design)),
            lambda d, new: sketched.write(d, change(sketched.read(d), new, sketched.bounds(d))),
        )
        return form.shown_if(lambda design: _kind_of(sketched.read(design)) in kinds, widget)

    part = form.bind(
        dropdown("", help="Edit τ itself, or its gain at a wavelength"),
        sketched.part,
        lambda design, gain: replaced(design, "view.gain", gain),
        options=sketched.parts,
        undoable=False,
    )
    ease = control(
        _EASE,
        ["Smooth steps"],
        lambda function: getattr(function, "transition", None),
        lambda function, share, _: replace(function, transition=share),
    )
    formula = control(
        _FORMULA,
        ["Formula"],
        lambda function: getattr(getattr(function, "function", None), "text", ""),
        lambda _, text, __: Custom(Formula(text)),
    )
    count = control(
        _COUNT, _KINDS, sketch.count, lambda f, n, bounds: sketch.converted(f, type(f), n, bounds)
    )
    scale = note().add_class("afbf-stated")
    form.watch(lambda d: d.field.scale, lambda px: setattr(scale, "value", f"at ℓ = {px:.4g} px"))
    return [
        *([scale] if sketched.name == "topothesy" else []),
        form.shown_if(lambda design: len(sketched.parts(design)) > 1, part),
        ease.add_class("afbf-narrow"),
        formula.add_class("afbf-wide"),
        count.add_class("afbf-narrow"),
        control(_KIND, _KIND.options, _kind_of, sketched.of_kind),
    ]
