"""Grain size, contrast and skewness against closed forms, and two sheets compared."""

import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afbfcore as afbf
from afbfapp import samples
from afbfcore.display import summary
from afbfcore.estimation.grain.figures import grain_of
from afbfcore.quantities import OF_GRAIN
from benchmarks.sheets import Sheet

SIDE, FIBROUS = 192, Sheet(6, 3)
WHOLE = np.ones((SIDE, SIDE), bool)


@cache
def analysed(sheet, seed=0, pitch=None, millimetres=1.0):
    picture = sheet.picture(SIDE, seed)
    if pitch:
        picture += 12 * np.cos(2 * np.pi * np.arange(SIDE) / pitch)
    light = None if sheet.light is None else np.radians(sheet.light)
    spacing = sheet.aspect * millimetres, millimetres
    return afbf.analyze(picture, spacing=spacing, settings=afbf.Settings(steps=4, light=light))


def sentence(first, second, **options):
    return str(afbf.compare_fits(first, second, **options).grain)


@pytest.mark.parametrize(
    "sheet",
    [
        FIBROUS,
        Sheet(6, 3, noise=0.5),
        Sheet(5, 3, power=1),
        Sheet(4, 3, spread=0.35),
        Sheet(7, 4, aspect=1.5),
        Sheet(4, 4, light=70, noise=0.1),
        Sheet(6, 3, light=120, noise=0.1),
    ],
)
def test_the_figures_are_those_of_the_closed_forms(sheet):
    grain = analysed(sheet).grain
    for name, truth in sheet.truth.items():
        low, high = grain.interval(name, level=0.999)
        assert low < truth < high, name
        assert high - low < (0.9 if name == "skewness" else 0.5 * truth), name


def test_the_intervals_hold_the_truth_about_as_often_as_they_say():
    fit = analysed(FIBROUS).fit
    grains = [grain_of(FIBROUS.picture(SIDE, seed), WHOLE, fit) for seed in range(60)]
    for name, truth in FIBROUS.truth.items():
        low, high = np.transpose([one.interval(name) for one in grains])
        assert np.mean((low < truth) & (truth < high)) >= 0.88, name
        assert np.mean(high - low) < 2 * 3.92 * np.std([getattr(one, name) for one in grains])


@pytest.mark.parametrize("light", [0, 30, 75, 120, 300])
def test_a_relief_has_one_grain_size_under_any_lamp(light):
    sheet = Sheet(6, 3, light=light, noise=0.1)
    fit = replace(analysed(FIBROUS).fit, light=np.radians(light), orientation=np.radians(30))
    grain = grain_of(sheet.picture(SIDE, 1), WHOLE, fit)
    truth = sheet.truth
    assert (grain.along, grain.across) == pytest.approx((truth["along"], truth["across"]), rel=0.1)


def test_a_mask_hides_what_is_under_it_and_leaves_the_size():
    y, x = np.indices(WHOLE.shape) - SIDE / 2
    mask = (np.hypot(y, x) < SIDE / 2) & (np.random.default_rng(0).random(y.shape) > 0.2)
    mask[60:90, 40:120] = False
    whole = analysed(FIBROUS)
    grain = grain_of(np.where(mask, FIBROUS.picture(SIDE, 0), 1e4), mask, whole.fit)
    for name in "along", "across", "contrast":
        assert getattr(grain, name) == pytest.approx(getattr(whole.grain, name), rel=0.08)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(-60, 60), st.floats(-20, 20), st.floats(0, 20), st.booleans())
def test_the_grey_scale_and_shading_change_no_size(power, tilt, vignette, is_negative):
    found, x = analysed(FIBROUS), np.linspace(-1, 1, SIDE)
    gain = (-1 if is_negative else 1) * 10.0**power
    picture = gain * (FIBROUS.picture(SIDE, 0) + tilt * x - vignette * (x**2 + x[:, None] ** 2))
    noise = afbf.Acquisition(noise=found.fit.acquisition.noise * gain**2)
    grain, plain = grain_of(picture, WHOLE, replace(found.fit, acquisition=noise)), found.grain
    assert (grain.along, grain.across) == pytest.approx((plain.along, plain.across), rel=0.01)
    assert grain.skewness == pytest.approx(np.sign(gain) * plain.skewness, abs=0.01)
    assert grain.deviation == pytest.approx(abs(gain) * plain.deviation, rel=0.01)
    assert (grain.contrast is None) == is_negative


def test_laid_lines_are_no_part_of_the_grain_and_have_their_own_columns():
    plain, laid = analysed(FIBROUS), analysed(FIBROUS, pitch=9, millimetres=0.1)
    assert laid.grain.across == pytest.approx(plain.grain.across, rel=0.06)
    row = laid.to_row()
    assert row["pattern_kind"] == "lines" and row["pattern_2_pitch"] is None
    assert row["pattern_pitch_mm"] == pytest.approx(0.9, rel=0.01)
    assert (
        row["pattern_lines_per_cm_low"] < row["pattern_lines_per_cm"] == pytest.approx(11.1, 0.01)
    )
    assert abs(row["pattern_degrees"]) == pytest.approx(90, abs=1)
    assert row["pattern_share"] == pytest.approx(100 * 72 / (72 + 101), abs=5)
    assert row["grain_size_along_mm_low"] == pytest.approx(row["grain_size_along_low"] / 10)
    document = json.loads(json.dumps(laid.to_dict(), allow_nan=False))
    assert document["grain"]["along_mm"] == pytest.approx(row["grain_size_along_mm"])
    assert document["pattern"]["kind"] == "lines"


def test_heights_have_a_deviation_and_no_contrast():
    found = afbf.analyze(FIBROUS.picture(128, 0) - 100, settings=afbf.Settings(steps=2))
    assert found.grain.contrast is found.grain.interval("contrast") is None
    assert found.grain.deviation == pytest.approx(10, rel=0.1)
    assert "no-contrast" in [one.code for one in found.notes]
    with pytest.raises(afbf.InputError, match="along, across"):
        found.grain.interval("size")


def test_power_laws_and_white_noise_have_no_grain():
    fit = replace(analysed(FIBROUS).fit, acquisition=afbf.Acquisition())
    fields = [afbf.Field(hurst) for hurst in (0.1, 0.3, 0.8, [0.2, 0.6])]
    pictures = [afbf.simulate(field, SIDE, seed=seed) for field in fields for seed in range(3)]
    pictures.append(np.random.default_rng(0).random(WHOLE.shape))
    assert not any(grain_of(picture, WHOLE, fit) for picture in pictures)


def test_a_preview_levels_off_if_its_start_did():
    sheet, rough = FIBROUS.picture(SIDE, 0), afbf.simulate(afbf.Field(0.4), SIDE, seed=0)
    start = analysed(FIBROUS)
    options = {"settings": start.settings, "spacing": 1}
    preview = afbf.analyze(sheet, start=start, **options)
    assert preview.grain.along == pytest.approx(start.grain.along, rel=0.1)
    assert afbf.analyze(rough, start=start, **options).grain
    assert afbf.analyze(sheet, start=replace(start, grain=None), **options).grain is None


def test_a_warning_about_beta_is_not_about_the_grain_but_one_about_the_pixels_is():
    paper = Sheet(3, 2, power=1).picture(SIDE, 0)
    found = afbf.analyze(paper.clip(max=np.quantile(paper, 0.97)), settings=afbf.Settings(steps=4))
    about = {one.code: set(one.about) for one in found.warnings}
    assert "mean_hurst" in about["levels-off"] and not about["levels-off"] & set(OF_GRAIN)
    assert about["clipped"] >= set(OF_GRAIN)
    assert "a grain whose size is in doubt" in summary.sentence(found.to_row(), found.warnings)


def test_the_sentence_names_a_relief_and_claims_no_fibres_under_a_stray_lamp():
    sheet = Sheet(6, 3, light=120, noise=0.1)
    lit = analysed(sheet)
    said = summary.sentence(lit.to_row(), lit.warnings)
    assert said.startswith("Lit from 120°, this relief has a grain of") and "fibres running" in said
    stray = afbf.Caution("", "lamp", ("orientation_degrees", "grain_size_along"))
    said = summary.sentence(analysed(FIBROUS).to_row(), [stray])
    assert "a grain of about" in said and "running" not in said


@pytest.mark.parametrize(
    ("other", "phrase"),
    [
        ({"sheet": Sheet(9, 4.5)}, r"a grain [456]\d % coarser"),
        ({"sheet": Sheet(6, 3, spread=0.05)}, r"[45]\d % less contrast"),
        ({"sheet": Sheet(6, 3, angle=70)}, r"fibres turned [34]\d° counter-clockwise"),
        ({"sheet": FIBROUS, "pitch": 9}, r"a periodic pattern \(lines\)"),
        ({"sheet": FIBROUS, "millimetres": 0.5}, r"has a grain [45]\d % finer"),
    ],
)
def test_two_sheets_get_a_sentence_on_how_they_differ(other, phrase):
    assert re.search(phrase, sentence(analysed(FIBROUS), analysed(seed=1, **other)))


def test_pits_bumps_and_pitch_are_named():
    picture = Sheet(4, 3, spread=0.25).picture(SIDE, 0)
    bumps, pits = (afbf.analyze(one) for one in (picture, 400 - picture))
    assert "dark pits instead of bright bumps" in sentence(bumps, pits)
    laid = analysed(FIBROUS, pitch=9, millimetres=0.1)
    assert "pitch is 25 % wider" in sentence(laid, analysed(FIBROUS, 1, 11.25, 0.1))
    assert "no lines" in sentence(laid, analysed(FIBROUS))


def test_one_sheet_does_not_differ_from_itself_in_other_pixels_or_in_a_mirror():
    first = analysed(FIBROUS)
    finer = analysed(Sheet(9, 4.5), seed=1, millimetres=2 / 3)
    mirrored = analysed(Sheet(6, 3, angle=-30), seed=1)
    assert sentence(first, finer).startswith("There is no clear difference")
    assert sentence(first, mirrored, mirror=True).startswith("There is no clear difference")
    assert afbf.compare_fits(first.fit, finer.fit).grain is None


@pytest.mark.parametrize("factor", [2, 3])
def test_a_real_sheet_does_not_differ_from_itself_binned(factor):
    paper = afbf.read_image(samples.FOLDER / "paper-rough.png").pixels[:288, :288]
    coarse = paper.reshape(288 // factor, factor, -1, factor).mean(axis=(1, 3))
    options = {"settings": afbf.Settings(steps=2)}
    pair = (
        afbf.analyze(paper, spacing=1, **options),
        afbf.analyze(coarse, spacing=factor, **options),
    )
    assert pair[1].grain.across_mm > 1.25 * pair[0].grain.across_mm
    for found in afbf.compare_fits(*pair).grain, afbf.compare_fits(*pair[::-1]).grain:
        assert not found.findings and abs(found.across.value) < 0.1


def test_a_relief_is_not_compared_in_size_with_a_picture():
    found = afbf.compare_fits(analysed(FIBROUS), analysed(Sheet(4, 4, light=70, noise=0.1)))
    assert "different-light" in [one.code for one in found.warnings]
    assert not any("grain" in one for one in found.grain.findings)
