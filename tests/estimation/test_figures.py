"""The figures that lead an analysis, its notes, and why its apparent H differs from mean β."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import afbfcore as afbf
from afbfcore import Acquisition, Box, Caution, Field, Outline, Settings
from afbfcore.display import summary
from afbfcore.errors import Note
from afbfcore.estimation.disagreement import _interpolated
from afbfcore.study import MaskedImage, TwinLook, measure
from afbfcore.study.twins import twins

STEPS = Settings(steps=4)


@pytest.fixture(scope="module")
def image():
    return afbf.simulate(Field(0.6), 192, seed=11)


@pytest.fixture(scope="module")
def analysis(image):
    return afbf.analyze(image, spacing=0.2, settings=STEPS)


def test_a_row_leads_with_the_three_figures_of_one_power_law(analysis):
    row, document = analysis.to_row(), json.loads(json.dumps(analysis.to_dict(), allow_nan=False))
    truths = {"mean_hurst": 0.6, "fractal_dimension": 2.4, "spectral_exponent": 3.2}
    assert list(row)[:9:3] == list(truths)
    for name, truth in truths.items():
        low, high = row[f"{name}_low"], row[f"{name}_high"]
        assert low < row[name] < high and abs(row[name] - truth) < high - low < 0.5
        assert (document[name], document[f"{name}_interval"]) == (row[name], [low, high])
    assert (row["exponent_finest_mm"], row["exponent_coarsest_mm"]) == pytest.approx((1, 10))
    assert row["coarsest_scale_mm"] == pytest.approx(0.2 * row["coarsest_scale"])


def test_a_band_that_the_region_cannot_hold_costs_only_the_exponent(image):
    for band in {"exponent_band": (200, 400)}, {"exponent_band_mm": (1, 10)}:
        found = afbf.analyze(image[:48, :48], settings=Settings(steps=1, **band))
        assert found.exponent is found.to_row()["spectral_exponent"] is None
        assert "no-exponent" in found.to_dict()["note_codes"]


def test_an_analysis_is_still_made_of_four_parts(analysis):
    plain = afbf.Analysis(analysis.variations, analysis.topothesy, analysis.fit, STEPS)
    assert list(plain.to_row()) == list(analysis.to_row())


def test_a_mammogram_keeps_its_band_in_a_region_too_small_for_it(image):
    scan, outline = MaskedImage(pixels=image, spacing=(0.1, 0.1)), Outline(Box(0, 0, 96, 96))
    other, breast = (
        measure(replace(scan, is_mammogram=known), outline, Settings(steps=1))
        for known in (False, True)
    )
    assert other.estimates["exponent_finest"] == 5
    assert breast.estimates["exponent_finest_mm"] == pytest.approx(1)
    assert "band-reduced" in [one.code for one in breast.warnings + breast.notes]


def test_each_remark_names_its_figures_and_a_note_makes_no_comparison_doubtful(analysis):
    fit = replace(analysis.fit, warnings=(), notes=(Note("Tissue.", "tissue"),))
    variations = replace(analysis.variations, warnings=(Caution("Few.", "vague"),))
    found = pickle.loads(pickle.dumps(replace(analysis, fit=fit, variations=variations).warnings))
    assert "a2" in found[0].about and "mean_hurst" not in found[0].about
    assert "mean_hurst" in replace(analysis, fit=fit).notes[0].about
    assert afbf.compare_fits(fit, fit).warnings == ()
    stuck = replace(fit, warnings=(Caution("Stuck.", "at-bound", ("hurst_index",)),))
    assert afbf.compare_fits(fit, stuck).warnings[0].about == ("hurst_index",)


@pytest.mark.parametrize(
    ("field", "acquisition", "side", "cause"),
    [
        (Field(0.5), None, None, None),
        (Field(0.7, scale=8), Acquisition(noise=0.1), "below", "noise"),
        (Field(0.3), Acquisition(blur=1), "above", "a blur of"),
        (Field(0.7, outer_scale=3), None, "below", "levels off"),
        (Field([0.15, 0.8, 0.8, 0.8], scale=8), None, "below", "rougher directions"),
    ],
)
def test_the_gap_to_the_apparent_h_is_laid_to_its_true_cause(field, acquisition, side, cause):
    picture = afbf.simulate(field, 256, seed=12, acquisition=acquisition)
    notes = afbf.analyze(picture, settings=STEPS).notes
    said = "".join(one for one in notes if one.code == "apparent-h-differs")
    assert (f"is {side} mean β" in said and cause in said.split(", and")[0]) if cause else not said


def test_the_gap_is_laid_to_what_the_fit_removed_and_white_noise_has_none(image):
    def said(picture):
        notes = afbf.analyze(picture, settings=STEPS).notes
        return "".join(one for one in notes if one.code == "apparent-h-differs")

    rng, step = np.random.default_rng(1), np.diff(image).std()
    assert "the bands that the fit leaves out" in said(image + step * rng.normal(size=(192, 1)))
    assert "the specks that" in said(image + 20 * step * (rng.random(image.shape) < 0.001))
    assert not said(rng.normal(size=(64, 64)))


def test_the_gap_of_two_power_laws_is_laid_to_the_scales():
    picture = sum(afbf.simulate(Field(h, scale=8), 256, seed=s) for s, h in enumerate([0.1, 0.95]))
    terms = {"noise": 0, "grain": 0, "blur": 0, "sharpening": 0, "outer_scale": np.inf}
    settings = Settings(steps=1, scale_range=(24, 100), **terms)
    note = afbf.analyze(picture, spacing=0.1, settings=settings).notes[0]
    assert "lags of 0.1 to 1.5 mm the region is rougher" in note


@pytest.mark.parametrize("degrees", [0, 45, -90, -45])
def test_the_sentence_says_which_way_the_streaks_run(degrees):
    picture = afbf.simulate(Field.oriented(0.3, np.radians(degrees), 0.5), 96, seed=13)
    said = summary.sentence(afbf.analyze(picture, settings=STEPS).to_row(), ())
    way = {0: "horizontal", 45: "up to the right", -90: "vertical", -45: "up to the left"}
    assert way[degrees] in said and said.count(". ") == 0


def test_a_verdict_does_not_contradict_the_interval_of_mean_beta(analysis):
    same = afbf.compare_fits(analysis.fit, analysis.fit)
    assert summary.verdict(same).startswith("Chance can explain")
    lower = replace(same, mean_hurst=afbf.Difference(-0.1, -0.19, -0.01))
    assert summary.verdict(lower).startswith("Mean β differs")


def test_the_middle_of_a_large_masked_region_keeps_its_own_waves(monkeypatch, image):
    monkeypatch.setattr("afbfcore.study.twins.TWIN_SIZE", 64)
    mask = np.tri(192, k=-20, dtype=bool)
    scan, outline = (
        MaskedImage(pixels=image, mask=mask, mirrored=True),
        Outline(Box(8, 0, 180, 190)),
    )
    shown = twins(scan, outline, measure(scan, outline, STEPS).analysis, TwinLook(keep_above=6))
    used = np.isfinite(shown.original)
    assert shown.cropped and np.array_equal(used, np.isfinite(shown.twin))
    assert np.std((shown.twin - shown.original)[used]) < 0.5 * shown.original[used].std()


@pytest.mark.parametrize("outer_scale", [None, 3.0])
def test_the_semivariogram_behind_a_gaps_causes_is_the_fields(outer_scale):
    field = Field([0.3, 0.7, 0.5], afbf.Steps([1, 3, 2]), outer_scale=outer_scale)
    dx, dy = np.mgrid[-24:25:3, -4:29:4].astype(float)
    found = _interpolated(field, 1, 36)(dx, dy)
    assert found == pytest.approx(field.semivariogram(dx, dy), rel=0.02)
