"""The menus: named and random models, the model's lengths, the picture and its look."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ipywidgets import Widget

import afbfcore as afbf
from afbfapp.framework import Form, Store, replaced
from afbfapp.law import Law
from afbfapp.pages.design.settings import RESTATED_SCALE, SCALE, NamedField, finite_length, term
from afbfapp.pages.design.state import SKETCH, Design
from afbfapp.widgets import note, row
from afbfcore.model import sketch
from afbfcore.schema import Choice, Number, Setting, Switch, declared

_ORDER = Choice("Order", {k: f"{k}: β below {k + 1}" for k in range(3)})
_MODULATED = Switch("τ depends on the wavelength", help="Fine and coarse detail get their own gain")
_CROSSED = afbf.Modulation([6, 40], [afbf.Fourier(1, [0.95]), afbf.Fourier(1, [-0.95])])


def named_fields(form: Form[Design]) -> list[Widget]:
    def use(design: Design) -> Design:
        return design.with_model(design.view.named.field())

    def control(name: str) -> Widget:
        path = f"view.named.{name}"
        return form.control(path, lambda design, new: use(replaced(design, path, new)))

    def enable(design: Design) -> None:
        kind = design.view.named.kind
        arc.disabled, strength.disabled = kind != "Elementary", kind != "Oriented"
        direction.disabled = kind == "Fractional Brownian"

    *_, arc, direction, strength = controls = [control(name) for name in declared(NamedField)]
    form.follow(enable)
    return [*controls, form.button("Use this field", use, primary=True)]


def random_models(form: Form[Design]) -> Widget:
    """A button that draws a model, and a menu for the law that it draws from."""
    draft = Form(Store(Law(least_width=5.0), form.banner.error), form.banner)

    def draw(design: Design) -> Design:
        law = draft.store.value
        law = law if law.edges == "random" else replace(law, least_width=0)
        return design.with_model(law.fields().draw())

    def build(_: Form[Design]) -> list[Widget]:
        return [*map(draft.control, declared(Law)), form.button("Draw a model", draw, primary=True)]

    return row(
        form.button("Random", draw, icon="dice", help="Draw a random model"),
        form.menu("", build, help="The law of random models", opens_right=True),
        classes="afbf-joined",
    )


def _with_blur(design: Design, sigma: float) -> Design:
    """A fitted blur may be oval: it keeps its shape."""
    if not (blur := design.acquisition.blur):
        return replaced(design, "acquisition.blur", sigma)
    gain = (sigma / blur.sigma) ** 2
    wider = afbf.Blur(gain * blur.xx, gain * blur.yy, gain * blur.xy)
    return replaced(design, "acquisition.blur", wider)


def _with_even_topothesy(design: Design) -> Design:
    if design.field.features().hurst_maximum >= 1:
        raise afbf.InputError("Directions can be given equal variance only while β is below 1.")
    return design.with_field(topothesy=afbf.Field.unit_variance(design.field.hurst).topothesy)


def _wavelength(form: Form[Design], label: str, end: int) -> Widget:
    def read(design: Design) -> float | None:
        return design.field.modulation.wavelengths[end] if design.field.modulation else None

    def write(design: Design, length: float) -> Design:
        modulation = design.field.modulation or _CROSSED
        lengths = list(modulation.wavelengths)
        lengths[end] = length
        if lengths != sorted(set(lengths)):
            raise afbf.InputError("The fine waves must be shorter than the coarse ones.")
        return design.with_field(modulation=replace(modulation, wavelengths=tuple(lengths)))

    length = Number(
        label, unit="px", help="Choose its gain on the topothesy's card", above=0, step=1
    )
    return form.shown_if(read, form.control_for(length, read, write))


def _variance(form: Form[Design], name: str) -> Widget:
    return form.control_for(
        term(name, step=0.01),
        lambda design: getattr(design.acquisition, name),
        lambda design, new: replaced(design, f"acquisition.{name}", new),
    )


def _restating(form: Form[Design]) -> Widget:
    def restate(design: Design, scale: float) -> Design:
        old, new = design.field, design.field.at_scale(scale)
        before, after = ((type(one.topothesy), sketch.count(one.topothesy)) for one in (old, new))
        if before != after:
            form.banner.info(
                f"τ is now {after[1]} steps, because restating multiplies it by a power that "
                "follows β. Undo brings its shape back."
            )
        return design.with_field(new)

    return form.control_for(RESTATED_SCALE, lambda design: design.field.scale, restate)


def model_settings(form: Form[Design]) -> list[Widget]:
    def of_field(name: str, one: Setting, held: Callable = lambda v: v, none: Any = None) -> Widget:
        """``held`` gives what the field holds for an entry, and ``none`` stands for its None."""
        return form.control_for(
            one,
            lambda design: none if (value := getattr(design.field, name)) is None else value,
            lambda design, new: design.with_field(**{name: held(new)}),
        )

    sketching = [
        note("Acquisition").add_class("afbf-subheading"),
        _variance(form, "noise"),
        _variance(form, "grain"),
        form.control_for(term("blur", step=0.1), lambda d: d.acquisition.blur.sigma, _with_blur),
        note("Recovery").add_class("afbf-subheading"),
        form.control("view.method"),
    ]
    return [
        _restating(form),
        of_field("scale", SCALE),
        note("Restating keeps the texture. Changing ℓ alone makes another."),
        of_field("outer_scale", term("outer_scale"), finite_length, none=math.inf),
        of_field("order", _ORDER),
        form.button(
            "Scale τ to unit variance",
            lambda design: design.with_field(design.field.normalized()),
            help="An increment of length ℓ then has variance 1",
        ),
        form.button(
            "Give all directions equal variance",
            _with_even_topothesy,
            help="Replace τ by the one that suits β: the normalised model of PyAFBF",
        ),
        of_field("modulation", _MODULATED, lambda wanted: _CROSSED if wanted else None),
        _wavelength(form, "Fine waves", 0),
        _wavelength(form, "Coarse waves", -1),
        *(form.shown_if(lambda design: design.mode == SKETCH, control) for control in sketching),
    ]


def picture_settings(form: Form[Design]) -> list[Widget]:
    return [
        *map(form.control, ["width", "height", "seed"]),
        form.shown_if(lambda design: design.mode == SKETCH, form.control("method")),
        *map(form.control, ["seamless", "look.tiled"]),
    ]


def look_settings(form: Form[Design]) -> list[Widget]:
    def control(name: str, *styles: str) -> Widget:
        return form.shown_if(lambda d: d.look.style in styles, form.control(f"look.{name}"))

    return [
        *map(form.control, ["look.style", "look.colours"]),
        control("light", "Relief"),
        control("steepness", "Relief"),
        control("cover", "Threshold", "Laplacian"),
        control("laplacian", "Laplacian"),
    ]
