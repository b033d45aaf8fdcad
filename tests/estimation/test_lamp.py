"""The fit under a raking light, against reliefs whose fibres and lamp are known."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import afbfcore as afbf
from afbfcore.model.angular import wrap
from benchmarks.reliefs import LIGHTINGS, oval_relief, photographed, slope

LIGHT, FIBRES = np.radians(110), np.radians(-25)


@cache
def relief(strength=0.2, side=256, seed=1, fibres=FIBRES):
    return afbf.simulate(afbf.Field.oriented(0.5, fibres, strength), side, seed=seed)


@cache
def photograph(strength=0.2):
    return afbf.shaded_relief(relief(strength), light=LIGHT, steepness=0.2)


def apart(one, other):
    return np.degrees(abs(wrap(one - other)))


def remarks(result):
    return {one.code: one for one in (*result.warnings, *result.notes)}


# Hypothesis also draws the constants of whichever modules are loaded, so it would not repeat.
@pytest.mark.parametrize("seed", range(10))
def test_fibres_are_found_under_any_lamp(seed):
    light, fibres = np.random.default_rng(seed).uniform(0, [2 * np.pi, np.pi])
    lighting, is_given = [*LIGHTINGS][seed % 4], seed // 4 % 2
    picture = LIGHTINGS[lighting](relief(fibres=fibres), light, np.random.default_rng(0))
    result = afbf.fit(picture, light=light if is_given else "auto")
    assert apart(result.orientation, fibres) < 5
    assert apart(result.light, light) < 3
    assert result.isotropy_p_value < 0.01


def test_oval_grains_are_found_under_a_lamp():
    rng = np.random.default_rng(0)
    picture = slope(oval_relief(256, 2, 4, FIBRES, rng), LIGHT, rng)
    assert apart(afbf.fit(picture, light=LIGHT).orientation, FIBRES) < 3


def test_the_topothesy_of_oval_grains_peaks_across_them():
    rng = np.random.default_rng(1)
    result = afbf.fit(slope(oval_relief(384, 2, 4, FIBRES, rng), LIGHT, rng), light=LIGHT)
    theta = result.field.hurst.centres
    peak = np.angle(result.field.topothesy(theta) @ np.exp(2j * theta)) / 2
    assert apart(peak, FIBRES + np.pi / 2) < 15


def test_isotropic_reliefs_are_seldom_called_anisotropic():
    rng = np.random.default_rng(3)
    called = 0
    for seed in range(20):
        light = rng.uniform(0, 2 * np.pi)
        picture = [*LIGHTINGS.values()][seed % 3](relief(0, 160, seed), light, rng)
        called += afbf.fit(picture, light=light).isotropy_p_value < 0.05
    assert called <= 2


@pytest.mark.parametrize("steps", [4, 12])
def test_the_field_is_the_reliefs(steps):
    result = afbf.fit(photograph(), light=LIGHT, steps=steps)
    theta = result.field.hurst.centres
    within = theta + np.linspace(-0.5, 0.5, 21)[:, None] * np.pi / steps
    truth = afbf.Field.oriented(0.5, FIBRES, 0.2).topothesy(within).mean(axis=0)
    assert np.std(np.log(result.field.topothesy(theta) / truth)) < 0.2
    assert result.mean_hurst == pytest.approx(0.5, abs=0.06)


def test_a_lamp_set_a_little_wrong_makes_no_fibres():
    result = afbf.fit(photograph(0), light=LIGHT + np.radians(6))
    assert result.isotropy_p_value > 0.05
    assert result.light == pytest.approx(LIGHT + np.radians(6))
    assert "doubtful-lamp" not in remarks(result)


def test_a_lamp_that_is_not_given_is_warned_of():
    result = afbf.fit(photograph(0))
    assert result.light is None
    assert result.has_light_signature
    assert apart(result.orientation, LIGHT + np.pi / 2) < 5
    warning = next(one for one in result.warnings if one.code == "lamp")
    assert re.search(r"from 11[01]° \(or 29[01]°\)", warning)
    assert "orientation_degrees" in warning.about


@pytest.mark.parametrize("strength", [0, 0.15, 0.3, 0.6])
@pytest.mark.parametrize("outer_scale", [None, 5.0])
def test_fibres_alone_are_no_lamp(strength, outer_scale):
    field = replace(afbf.Field.oriented(0.35, FIBRES, strength), outer_scale=outer_scale)
    assert "lamp" not in remarks(afbf.fit(afbf.simulate(field, 192, seed=2)))


def test_auto_leaves_an_unlit_picture_as_it_is():
    plain, automatic = afbf.fit(relief()), afbf.fit(relief(), light="auto")
    assert automatic.light is None
    assert automatic.mean_hurst == pytest.approx(plain.mean_hurst, abs=0.01)
    assert "no-lamp" in remarks(automatic)


def test_a_wrong_lamp_is_named():
    wrong = afbf.fit(photograph(0), light=LIGHT - np.radians(60))
    assert "It looks lit from 11" in remarks(wrong)["doubtful-lamp"]
    assert "doubtful-lamp" in remarks(afbf.fit(relief(0), light=LIGHT))


def test_what_the_lamp_hides_is_said_and_less_sure():
    picture = photographed(relief(0), np.radians(101), np.random.default_rng(0))
    result = afbf.fit(picture, light=np.radians(101))
    assert "cast almost no shade" in remarks(result)["along-the-light"]
    assert result.spectrum.residuals.shape == afbf.fit(picture).spectrum.residuals.shape
    hidden = afbf.fit(afbf.shaded_relief(relief(fibres=LIGHT), light=LIGHT), light=LIGHT)
    assert "and so are these fibres" in remarks(hidden)["along-the-light"]


def test_the_twin_is_lit_as_the_picture_was():
    result = afbf.fit(photograph(), light=LIGHT)
    twin = result.resynthesize(seed=1)
    again = afbf.fit(twin, light="auto")
    assert apart(again.light, LIGHT) < 2
    assert apart(again.orientation, FIBRES) < 5
    assert twin.std() == pytest.approx(photograph().std(), rel=0.08)
    assert twin.mean() == pytest.approx(photograph().mean(), rel=1e-3)
    curves = result.variogram()
    np.testing.assert_allclose(curves.fitted, curves.empirical, rtol=0.12)


def test_mirrors_masks_and_grey_scales_change_nothing_else():
    result = afbf.fit(photograph(), light=LIGHT)
    mirrored = afbf.fit(1e4 * photograph()[:, ::-1], light=np.pi - LIGHT)
    assert apart(mirrored.orientation, -result.orientation) < 0.5
    disc = np.hypot(*np.ogrid[-128:128, -128:128]) < 120
    assert apart(afbf.fit(photograph(), mask=disc, light="auto").orientation, FIBRES) < 5


def test_angles_are_those_on_the_object():
    rng = np.random.default_rng(0)
    picture = slope(oval_relief(384, 2.5, 4, FIBRES, rng), LIGHT, rng)[::2]
    result = afbf.fit(picture, spacing=(0.02, 0.01), light="auto")
    assert apart(result.light, LIGHT) < 3
    assert apart(result.orientation, FIBRES) < 5


@cache
def fit_of_square(start, stop, light):
    return afbf.fit(photograph()[start:stop, start:stop], light=light)


@pytest.mark.parametrize("before", [None, "auto", LIGHT, LIGHT + 0.4])
@pytest.mark.parametrize("after", [None, "auto", LIGHT])
def test_a_preview_follows_any_change_of_lamp(before, after):
    start, final = fit_of_square(0, 200, before), fit_of_square(20, 230, after)
    preview = afbf.fit(photograph()[20:230, 20:230], light=after, start=start)
    assert apart(preview.orientation, final.orientation) < 2
    assert (preview.light is None) == (after is None)


@pytest.mark.parametrize("shape", [(32, 32), (24, 200), (48, 40)])
@pytest.mark.parametrize("light", ["auto", LIGHT])
def test_small_regions_give_finite_figures(shape, light):
    result = afbf.fit(photograph()[: shape[0], : shape[1]], light=light)
    assert np.isfinite([result.orientation, *result.mean_hurst_interval()]).all()
    assert np.isfinite(result.resynthesize(seed=1)).all()
