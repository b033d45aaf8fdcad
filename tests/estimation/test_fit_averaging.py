"""The average over explanations: it is continuous, it spans them, and it undoes sharpening."""

import numpy as np
import pytest
from scipy import ndimage

import afbfcore as afbf
from afbfapp.pages.design.presets import MODELS
from benchmarks import accuracy_steadiness as steadiness
from benchmarks.accuracy_fit_real import tissue_regions


def unsharp(picture, amount, sigma):
    return (picture + amount * (picture - ndimage.gaussian_filter(picture, sigma)))[8:-8, 8:-8]


def holds(interval, truth):
    return interval[0] <= truth <= interval[1]


@pytest.mark.parametrize("path", steadiness.SAMPLES, ids=lambda path: path.stem)
def test_a_region_slides_over_tissue_without_a_jump(path):
    changes, shares_of_the_half_interval = steadiness.slide(next(tissue_regions(path, 198, 1))).T
    assert changes.max() < 0.05
    assert shares_of_the_half_interval.max() < 1


def test_a_blur_that_grows_from_nothing_makes_no_jump():
    sharp = afbf.simulate(afbf.Field(0.4), 144, seed=1)
    blurred = ndimage.gaussian_filter(sharp, 0.8)
    mixes = [(sharp + share * (blurred - sharp))[8:-8, 8:-8] for share in np.linspace(0, 1, 9)]
    fits = [afbf.fit(mix, steps=2) for mix in mixes]
    assert not fits[0].acquisition.blur
    assert fits[-1].acquisition.blur.sigma == pytest.approx(0.8, abs=0.15)
    assert np.abs(np.diff([found.mean_hurst for found in fits])).max() < 0.1


@pytest.mark.parametrize(("amount", "sigma"), [(0.5, 1), (3, 1), (1.5, 2)])
def test_sharpening_is_measured_and_undone(amount, sigma):
    picture = unsharp(afbf.simulate(afbf.Field(0.6), 400, seed=2), amount, sigma)
    found, blind = afbf.fit(picture), afbf.fit(picture, sharpening=0)
    assert holds(found.mean_hurst_interval(), 0.6)
    assert abs(found.mean_hurst - 0.6) < min(0.06, abs(blind.mean_hurst - 0.6))
    assert (found.sharpening, found.sharpening_radius) == pytest.approx((amount, sigma), rel=0.35)
    (warning,) = found.warnings
    assert warning.code == "sharpened"
    assert "apparent_h" in warning.about
    assert "mean_hurst" not in warning.about

    lags = [1, 0, 3, 8], [0, 1, 3, 0]
    twin, original = (afbf.empirical_variogram(p) for p in (found.resynthesize(seed=1), picture))
    assert twin(*lags) == pytest.approx(original(*lags), rel=0.15)
    assert found.variogram().fitted[:, :4] == pytest.approx(
        found.variogram().empirical[:, :4], rel=0.1
    )


def test_a_start_with_other_fixed_terms_is_set_aside():
    picture = afbf.simulate(afbf.Field(0.4), 96, seed=1)
    start = afbf.fit(picture, steps=2, sharpening=0.5)
    assert "is set as sharpened" in start.warnings[0]
    assert afbf.fit(picture, steps=2, start=start).field == afbf.fit(picture, steps=2).field


def test_a_blur_that_is_turned_off_does_not_favour_a_bend():
    fits = [afbf.fit(afbf.simulate(afbf.Field(0.5), 64, seed=seed), blur=0) for seed in range(6)]
    assert not any(found.notes for found in fits)


def test_shading_is_named_and_leaves_beta_to_the_texture():
    texture = afbf.simulate(afbf.Field(0.4), 256, seed=0)
    light = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(256, 256)), 20)
    found = afbf.fit(texture + 3 * texture.std() / light.std() * light)
    assert [warning.code for warning in found.warnings] == ["scale-range"]
    assert found.mean_hurst == pytest.approx(0.4, abs=0.1)


def test_a_weak_step_between_strong_ones_is_held():
    """Drift's levels happen to agree at 150 px, which draws the tight priors to a biased β."""
    field, theta = MODELS["Drift"], np.radians(-56)
    fits = [afbf.fit(afbf.simulate(field, 512, seed=seed)) for seed in range(8)]
    assert sum(holds(found.hurst_interval(theta), field.hurst(theta)) for found in fits) >= 7
    assert sum(holds(found.hurst_range_interval(), field.hurst_range) for found in fits) >= 7


def test_white_noise_has_no_beta():
    found = afbf.fit(np.random.default_rng(0).normal(size=(128, 128)))
    (warning,) = found.warnings
    assert "white noise" in warning
