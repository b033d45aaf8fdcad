"""A preview takes shortcuts, yet stays within its interval of the fit that replaces it."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afbfcore as afbf
from afbfcore.estimation.reduction import reduced, reduction_factor, tiles

FIELD = afbf.Field([0.3, 0.45, 0.6, 0.4], [1, 2, 1, 0.5], scale=8)
FIGURES = "mean_hurst", "spectral_exponent", "orientation_degrees", "hurst_3", "topothesy_6"


def assert_no_jump(preview, final):
    shown, kept = preview.to_row(scale=8), final.to_row(scale=8)
    for name in FIGURES:
        assert shown[f"{name}_low"] <= kept[name] <= shown[f"{name}_high"], name
    for name in "apparent_h", "a2":
        assert abs(shown[name] - kept[name]) < 2 * shown[f"{name}_error"], name


def dragged(picture, side, places, **options):
    """The last preview of a drag, and the analysis on its release."""
    found = None
    for x in places:
        found = afbf.analyze(picture[:side, x : x + side], start=found, **options)
    return found, afbf.analyze(picture[:side, x : x + side], **options)


@pytest.mark.parametrize("side", [96, 320, 760])
@pytest.mark.parametrize("masked", [False, True])
def test_a_preview_holds_the_final_figures(side, masked):
    scanner = afbf.Acquisition(noise=1e-3, blur=0.6)
    picture = afbf.simulate(FIELD, (side, 2 * side), seed=side, acquisition=scanner)
    y, x = np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    mask = x**2 + y**2 < 1 if masked else None
    assert_no_jump(*dragged(picture, side, range(0, side, side // 8), mask=mask))


def test_dust_in_the_mask_leaves_a_large_region_its_tiles():
    picture = afbf.simulate(FIELD, (760, 800), seed=6)
    picture[np.random.default_rng(6).random(picture.shape) < 0.002] = np.nan
    assert len(tiles(np.isfinite(picture), 200)) >= 6
    assert_no_jump(*dragged(picture, 760, (0, 20, 40)))


def test_the_explanations_follow_a_drag_into_a_blurred_part():
    sharp, blurred = (
        afbf.simulate(FIELD, 160, seed=1, acquisition=afbf.Acquisition(noise=1e-3, blur=blur))
        for blur in (0, 1.2)
    )
    preview, final = dragged(np.hstack([sharp, blurred]), 160, range(0, 161, 20))
    assert_no_jump(preview, final)
    assert preview.fit.acquisition.blur.xx == pytest.approx(1.2**2, rel=0.2)


def test_specks_that_come_into_the_region_are_filled_in_its_preview_too():
    picture, rng = afbf.simulate(FIELD, (320, 360), seed=2), np.random.default_rng(2)
    for y, x in rng.integers([40, 322], [280, 335], (25, 2)):
        picture[y : y + 3, x : x + 3] += 15
    preview, final = dragged(picture, 320, range(0, 41, 10))
    assert "specks" in {one.code for one in final.warnings + final.notes}
    assert_no_jump(preview, final)


@pytest.mark.parametrize("side", [320, 760])
def test_a_pattern_stays_out_of_a_preview_and_in_its_twin(side):
    picture = afbf.simulate(FIELD, (side, side + 30), seed=3) + np.sin(0.9 * np.arange(side + 30))
    preview, final = dragged(picture, side, (0, 15, 30))
    assert preview.fit.mean_hurst == pytest.approx(final.fit.mean_hurst, abs=0.03)
    power = np.abs(np.fft.rfft(np.diff(preview.fit.resynthesize(seed=1)))).mean(axis=0)
    assert 2 * np.pi * power.argmax() / (side - 1) == pytest.approx(0.9, abs=0.02)


def test_a_region_can_grow_from_small_to_large_and_change_its_steps_and_method():
    picture, found = afbf.simulate(FIELD, 900, seed=4), None
    for side in 40, 200, 500, 700, 800, 900:
        found = afbf.analyze(picture[:side, :side], start=found)
    final = afbf.analyze(picture)
    assert_no_jump(found, final)
    assert (found.exponent.band, found.exponent.warnings) == (final.exponent.band, ())
    difference = afbf.compare_fits(found.fit, final.fit).mean_hurst
    assert difference.low < 0 < difference.high
    for changed in {"steps": 2}, {"steps": 20}, {"method": "variogram"}, {"blur": 0}:
        found = afbf.analyze(picture, settings=afbf.Settings(**changed), start=found)
        assert found.fit.mean_hurst == pytest.approx(0.44, abs=0.06)


def test_what_a_preview_puts_off_is_there_when_asked_for():
    picture = afbf.simulate(FIELD, 96, seed=5)
    final = afbf.fit(picture)
    preview = afbf.fit(picture, start=afbf.fit(picture[8:]))
    picture[:] = 0
    preview = pickle.loads(pickle.dumps(preview))
    assert preview.variogram().empirical == pytest.approx(final.variogram().empirical)
    assert np.corrcoef(*(fit.resynthesize(seed=1).ravel() for fit in (preview, final)))[0, 1] > 0.98


@pytest.mark.parametrize("factor", [2, 4, 8])
def test_reducing_passes_a_wave_with_the_gain_of_a_triangle(factor):
    frequency, x = 0.7 / factor, np.arange(40 * factor)
    wave = np.tile(np.cos(frequency * x), (4 * factor, 1))
    means, _ = reduced(wave, np.ones(wave.shape, bool), factor)
    middles = factor * (np.arange(means.shape[1]) + 1) - 0.5
    gain = np.sinc(0.7 / (2 * np.pi)) ** 2
    assert means[0] == pytest.approx(gain * np.cos(frequency * middles), abs=0.01)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(16, 3000), st.integers(16, 3000), st.integers(64, 512), st.floats(0, 1))
def test_tiles_lie_in_the_mask_and_a_reduced_copy_is_wide_enough(height, width, side, cut):
    mask = np.ones((height, width), bool)
    mask[: int(cut * height), : width // 2] = False
    assert all(mask[tile].sum() > 0.95 * side**2 for tile in tiles(mask, side))
    assert min(mask.shape) // reduction_factor(mask.shape) >= min(48, *mask.shape)
