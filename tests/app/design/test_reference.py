"""Restating τ, and sketching against a fitted region."""

from dataclasses import replace

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp.pages.design import presets
from afbfapp.pages.design.reference import Reference, encode_reference, read_reference
from tests.app.design.designer import (
    editor,
    frame,
    pick,
    sketch,
)

TRUE = afbf.Field([0.3, 0.6], [200.0, 900.0], 8)
PIXELS = afbf.simulate(TRUE, (192, 256), seed=1) + 5000
USED = np.ones(PIXELS.shape, bool)
RESTATE = "Restate τ at ℓ (px)"


@pytest.fixture(scope="module")
def fit():
    return afbf.fit(PIXELS, steps=2)


def bring(user, fit, pixels=PIXELS, used=USED):
    user.page._sketch_against(fit, pixels, used, "Left <upper>")
    user.wait()


def target(user, symbol):
    (curve,) = editor(user, symbol).get_state()["_target"]
    return np.radians(curve["x"]), curve["y"], (curve["low"], curve["high"])


@pytest.mark.parametrize("name", presets.MODELS)
def test_restating_keeps_the_texture_and_changing_the_scale_does_not(user, name):
    pick(user, name)
    field, image = user.page.field, user.page.image
    user.type(RESTATE, 50)
    assert user.page.field.scale == 50 and "at ℓ = 50 px" in user.text
    np.testing.assert_allclose(user.page.image, image, atol=1e-5 * image.std())
    assert ("steps" in user.message) == (
        type(user.page.field.topothesy) is not type(field.topothesy)
    )
    user.undo()
    user.type("Change ℓ alone (px)", 50)
    assert user.page.field.topothesy == field.topothesy and user.page.image.std() < image.std()
    user.page.banner.clear()


def test_a_fit_comes_back_at_the_sketchs_scale(user, fit):
    before = user.page.field
    bring(user, fit)
    assert fit.field.scale != user.page.field.scale == 8 and "ℓ = 8 px" in user.message
    np.testing.assert_allclose(user.page.field.topothesy.values, TRUE.topothesy.values, rtol=0.15)
    user.undo()
    assert user.page.field is before and not user.sees("The real texture")


@pytest.mark.parametrize("control", [RESTATE, "Change ℓ alone (px)"])
def test_the_intervals_follow_the_scale(user, fit, control):
    bring(user, fit)
    for scale in 8, 0.3, 11, 37.5, 900:
        user.type(control, scale)
        theta, values, ends = target(user, "τ")
        inside = np.abs(np.sin(2 * theta)) > 1e-3
        restated = fit.at_scale(scale)
        expected = [restated.field.topothesy(theta), *restated.topothesy_interval(theta)]
        np.testing.assert_allclose(
            np.array([values, *ends])[:, inside], np.array(expected)[:, inside], rtol=3e-3
        )
    np.testing.assert_allclose(target(user, "β")[2][0][0], fit.hurst_interval(-1)[0], rtol=1e-5)


def test_a_fit_with_no_intervals_brings_its_curves(user):
    bring(user, afbf.fit(PIXELS, steps=2, method="variogram"))
    assert target(user, "τ")[2] == (None, None)


def test_the_two_textures_share_their_pixel_and_grey_scales(user, fit):
    user.page.load(TRUE)
    own = user.page.image[4:44, 7:57]
    used = np.ones(own.shape, bool)
    used[:5] = False
    bring(user, fit, own + 5000, used)
    user.page._form.edit(lambda design: design.with_model(TRUE))()
    user.wait()
    drawn, real = frame(user)[..., 0].astype(int), frame(user, "The real texture")
    assert "Left <upper>" in user.text and "50 × 40 px of each" in user.text
    assert np.abs(drawn - real[..., 0])[used].max() <= 1
    np.testing.assert_array_equal(real[..., 3] > 0, used)
    sketch(user, "τ", [50.0, 225.0], "fainter")
    assert frame(user).std() == pytest.approx(drawn.std() / 2, rel=0.1)
    user.switch("Same grey scale", False)
    assert frame(user).std() == pytest.approx(drawn.std(), rel=0.15)


def test_it_shows_in_sketch_until_it_is_dismissed(user, fit):
    bring(user, fit)
    user.choose("Warp")
    assert not user.sees("The real texture") and not editor(user, "β").get_state()["_target"]
    user.choose("Sketch")
    field = user.page.field
    user.press("Dismiss")
    assert not user.sees("The real texture") and not editor(user, "β").get_state()["_target"]
    assert user.page.field is field
    user.undo()
    assert user.sees("The real texture")


def test_nothing_of_the_region_is_saved(user, fit):
    def everything():
        entries = [entry for entry in user.entries if not entry.startswith("Plots")]
        return [user.save(entry) for entry in entries], user.python()

    bring(user, fit)
    beside = everything()
    user.press("Dismiss")
    assert everything() == beside


def test_oblong_pixels_are_made_square_and_a_large_region_is_cropped_where_it_is(fit):
    tall = Reference.of(replace(fit, spacing=(0.2, 0.1)), PIXELS, USED, "")
    assert tall.pixels.shape == (384, 256)
    used = np.zeros((40, 3000), bool)
    used[:, :200] = True
    shown = Reference.of(fit, np.ones(used.shape), used, "").pixels
    assert shown.shape == (40, 1024) and np.isfinite(shown).sum() == used.sum()


def test_a_reference_is_kept_whole(fit, tmp_path):
    reference = Reference.of(fit, PIXELS, PIXELS > 4990, "Région 1")
    (tmp_path / "kept").write_bytes(encode_reference(reference))
    assert read_reference(tmp_path / "kept") == reference != replace(reference, name="2")
    np.savez(tmp_path / "other.npz", pixels=PIXELS)
    for bad in tmp_path / "other.npz", encode_reference(reference)[:999], b"words":
        with pytest.raises(afbf.InputError):
            read_reference(bad)
