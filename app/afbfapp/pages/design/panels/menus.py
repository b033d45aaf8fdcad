"""The folded settings: named and random models, the model's lengths, the picture and its look."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from ipywidgets import Widget

import afbfcore as afbf
from afbfapp.pages.design.design import SKETCH, Design
from afbfapp.pages.design.drawing import COLOUR_MAPS, STYLES
from afbfapp.pages.design.form import Form, menu, shortened
from afbfapp.widgets import button, dropdown, note, number, segmented, slider, switch
from afbfcore.model.checks import positive_number
from afbfcore.model.random import EDGE_LAWS, KINDS, VALUE_LAWS


def new_seed() -> int:
    return secrets.randbelow(100_000)


def _subheading(text: str) -> Widget:
    return note(text).add_class("afbf-subheading")


def _worded(names: Iterable[str]) -> list[tuple[str, str]]:
    return [(name.replace("-", " ").capitalize(), name) for name in names]


def named_fields(form: Form) -> list[Widget]:
    kind = segmented(["Fractional Brownian", "Elementary", "Oriented"])
    hurst = number("Hurst index", 0.5, step=0.05, help="Between 0 (rough) and 1 (smooth)")
    arc = number("Arc (°)", 45.0, step=5, help="The width of the arc on which τ is 1")
    direction = number(
        "Direction (°)", 0.0, step=5, help="Where it varies most; stripes run across"
    )
    strength = number("Strength", 0.6, step=0.1, help="Of the anisotropy, from 0 to 1")

    def make() -> afbf.Field:
        angle, scale = np.radians(direction.value), 8
        if kind.index == 0:
            return afbf.Field.fractional_brownian(hurst.value, scale=scale)
        if kind.index == 1:
            return afbf.Field.elementary(hurst.value, np.radians(arc.value), angle, scale=scale)
        return afbf.Field.oriented(hurst.value, angle + np.pi / 2, strength.value, scale=scale)

    def use(_: object = None) -> None:
        form.state.edit(lambda design: design.with_model(make()))

    def enable(_: object = None) -> None:
        arc.disabled, strength.disabled = kind.index != 1, kind.index != 2
        direction.disabled = kind.index == 0

    enable()
    kind.observe(enable, "value")
    controls = [kind, hurst, arc, direction, strength]
    for control in controls:
        control.observe(use, "value")
    return [*controls, button("Use this field", use, primary=True)]


class RandomModels:
    """A button that draws a model, and a menu for the law that it draws from."""

    def __init__(self, form: Form) -> None:
        self._state = form.state
        self._law: Callable[[], afbf.RandomFields] = afbf.RandomFields
        self.button = button("Random", self.draw, icon="dice", help="Draw a random model")
        self.menu = menu("", self._controls, help="The law of random models")

    def draw(self) -> None:
        self._state.edit(lambda design: design.with_model(self._law().draw()))

    def _controls(self) -> list[Widget]:
        usual = afbf.RandomFields()
        kind = dropdown("Kind", _worded(KINDS))
        steps = number("Steps or terms", usual.steps)
        values = dropdown("Values of β", _worded(VALUE_LAWS), help="Which feature is uniform")
        low = number("Least β", usual.hurst[0], step=0.05)
        high = number("Greatest β", usual.hurst[1], step=0.05)
        edges = dropdown("Edges", _worded(EDGE_LAWS))
        width = number("Least width (°)", 5.0, step=1, help="Of a step with random edges")
        self._law = lambda: afbf.RandomFields(
            kind=kind.value,
            steps=steps.value,
            values=values.value,
            hurst=(low.value, high.value),
            edges=edges.value,
            least_width=np.radians(width.value) if edges.value == "random" else 0,
        )
        draw = button("Draw a model", self.draw, primary=True)
        return [kind, steps, values, low, high, edges, width, draw]


def _with_blur(design: Design, sigma: float) -> Design:
    """A fitted blur may be oval: it keeps its shape."""
    blur = design.acquisition.blur
    if not blur:
        return design.with_("acquisition.blur", sigma)
    gain = (positive_number(sigma, "The blur", or_zero=True) / blur.sigma) ** 2
    wider = afbf.Blur(gain * blur.xx, gain * blur.yy, gain * blur.xy)
    return design.with_("acquisition.blur", wider)


def _with_even_topothesy(design: Design) -> Design:
    return design.with_("field.topothesy", afbf.Field.unit_variance(design.field.hurst).topothesy)


def _with_modulation(design: Design, wanted: bool) -> Design:
    crossed = [afbf.Fourier(1, [0.95]), afbf.Fourier(1, [-0.95])]
    return design.with_("field.modulation", afbf.Modulation([6, 40], crossed) if wanted else None)


def _wavelength(form: Form, label: str, end: int) -> Widget:
    def read(design: Design) -> float:
        return design.field.modulation.wavelengths[end] if design.field.modulation else 0.0

    def write(design: Design, length: float) -> Design:
        assert design.field.modulation
        lengths = list(design.field.modulation.wavelengths)
        lengths[end] = length
        modulation = replace(design.field.modulation, wavelengths=tuple(lengths))
        return design.with_("field.modulation", modulation)

    control = number(label, 0.0, step=1, help="Choose its gain on the topothesy's card")
    return form.shown_if(lambda design: design.field.modulation, form.bind(control, read, write))


def model_settings(form: Form) -> list[Widget]:
    state = form.state
    scale = number("Scale ℓ (px)", 1.0, help="The length at which τ is stated")
    outer = number("Outer scale (px)", 0.0, help="Where the texture levels off; 0 for nowhere")
    order = dropdown("Order", [(f"{k}: β below {k + 1}", k) for k in range(3)])
    varies = switch("τ depends on the wavelength", help="Fine and coarse detail get their own gain")
    noise = number("Noise variance", 0.0, step=0.01, help="White noise added after the blur")
    grain = number("Grain variance", 0.0, step=0.01, help="White noise that is blurred too")
    blur = number("Blur σ (px)", 0.0, step=0.1, help="The width of a Gaussian blur")
    estimator = dropdown(
        "Method", [("Spectral likelihood", "spectral"), ("Variogram", "variogram")], state.estimator
    )
    estimator.observe(lambda change: setattr(state, "estimator", change["new"]), "value")

    for control, path in (
        (scale, "field.scale"),
        (noise, "acquisition.noise"),
        (grain, "acquisition.grain"),
    ):
        form.setting(control, path)
    form.bind(
        outer,
        lambda design: shortened(design.field.outer_scale or 0),
        lambda design, length: design.with_("field.outer_scale", length or None),
    )
    form.bind(varies, lambda design: bool(design.field.modulation), _with_modulation)
    form.bind(blur, lambda design: shortened(design.acquisition.blur.sigma), _with_blur)
    normalise = button(
        "Scale τ to unit variance",
        lambda: state.edit(lambda design: design.with_("field", design.field.normalized())),
        help="An increment of length ℓ then has variance 1",
    )
    even = button(
        "Give all directions equal variance",
        lambda: state.edit(_with_even_topothesy),
        help="Replace τ by the one that suits β: the normalised model of PyAFBF",
    )
    sketching = [_subheading("Acquisition"), noise, grain, blur, _subheading("Recovery"), estimator]
    return [
        scale,
        outer,
        form.setting(order, "field.order"),
        normalise,
        even,
        varies,
        _wavelength(form, "Fine waves (px)", 0),
        _wavelength(form, "Coarse waves (px)", -1),
        *(form.shown_if(lambda design: design.mode == SKETCH, control) for control in sketching),
    ]


def picture_settings(form: Form) -> list[Widget]:
    engines = [
        ("Automatic", "auto"),
        ("Spectral split", "spectral"),
        ("Turning bands", "turning-bands"),
    ]
    engine = dropdown("Engine", engines, help="Automatic takes turning bands for very narrow steps")
    return [
        form.setting(number("Width (px)", 512, step=64), "width"),
        form.setting(number("Height (px)", 512, step=64), "height"),
        form.setting(number("Seed", 1, help="The same seed gives the same picture"), "seed"),
        form.shown_if(lambda design: design.mode == SKETCH, form.setting(engine, "method")),
        form.setting(switch("Seamless tile", help="Opposite edges join"), "seamless"),
        form.setting(switch("Show 2 × 2 copies", help="To check the joins"), "look.tiled"),
    ]


def look_settings(form: Form) -> list[Widget]:
    def for_styles(styles: set[str], control: Widget, name: str) -> Widget:
        form.setting(control, f"look.{name}")
        return form.shown_if(lambda design: design.look.style in styles, control)

    cover = slider("Cover", 0.5, 0.02, 0.98, step=0.01, help="The share that is white")
    return [
        form.setting(segmented(STYLES), "look.style"),
        form.setting(dropdown("Colour map", _worded(COLOUR_MAPS)), "look.colours"),
        for_styles({"Relief"}, slider("Light from (°)", 135, 0, 360), "light"),
        for_styles({"Relief"}, slider("Steepness", 1, 0.1, 3, step=0.1), "steepness"),
        for_styles({"Threshold", "Laplacian"}, cover, "cover"),
        for_styles({"Laplacian"}, slider("Spot size (px)", 3, 0.5, 16, step=0.5), "laplacian"),
    ]


def rotation_controls(form: Form) -> list[Widget]:
    parts = [("Rotate (°)", "field"), ("Shift β (°)", "hurst"), ("Shift τ (°)", "topothesy")]
    part = dropdown("", parts, help="Turn the whole field, or one function alone")

    def turned(design: Design, degrees: int) -> Design:
        angle, design = np.radians(degrees - design.rotation), replace(design, rotation=degrees)
        if part.value == "field":
            return design.with_("field", design.field.rotated(angle))
        return design.with_(f"field.{part.value}", getattr(design.field, part.value).shifted(angle))

    angle = slider("", 0, -90, 90, help="Degrees, counter-clockwise")
    return [part, form.bind(angle, lambda design: design.rotation, turned)]
