"""Design's messages speak of what is on the page."""

import re
from dataclasses import replace

import pytest

import afbfcore as afbf
from afbfapp.pages.design.drawing import Drawer
from afbfapp.pages.design.fitting import fit_texture
from afbfapp.pages.design.state import Design
from afbfapp.widgets import Box
from tests.app.design.designer import (
    pick,
)
from tests.app.visitor import tell

ELSEWHERE = re.compile(r"region|residual|scan|mask|callable|python|radian|scale range|`", re.I)


def test_no_warning_of_the_fit_is_shown_in_its_own_words():
    found = fit_texture(Drawer().draw(Design(width=96, height=96), bool), "spectral", bool)
    codes = ["poor-fit", "poor-fit", "levels-off", "vague", "periodic", "scale-range", "sharpened"]
    codes += ["specks", "banding", "unheard-of"]
    given = tuple(afbf.Caution("See the region's residual map.", code) for code in codes)
    warnings = replace(found, fit=replace(found.fit, warnings=given)).warnings
    assert [warning.code for warning in warnings] == codes[1:]
    assert not ELSEWHERE.search(" ".join(warnings))


def test_a_picture_that_cannot_be_fitted_says_what_to_change():
    design = Design(width=32, height=32).with_model(afbf.Field([0.5] * 64, 1e-300))
    with pytest.raises(afbf.InputError, match="under Picture") as refusal:
        fit_texture(Drawer().draw(design, bool), "variogram", bool)
    assert not ELSEWHERE.search(str(refusal.value))


def test_refusals_name_the_pages_own_controls(user):
    pick(user, "Twill")
    user.type("Fine waves (px)", 50)
    assert "fine waves must be shorter" in user.message
    user.choose("Turning bands")
    user.switch("Seamless tile")
    assert "another engine" in user.message
    pick(user, "Silk")
    user.press("Give all directions equal variance")
    assert "only while β is below 1" in user.message
    pick(user, "Rain")
    tell(user.all(Box, "Ease")[0], {"id": "", "text": "2"})
    assert user.message.startswith("The ease must be")
