"""A scanner's acquisition, from tiles of images whose acquisition is known."""

from dataclasses import astuple

import numpy as np
import pytest

import afbfcore as afbf

TRUTH = afbf.Acquisition(noise=0.002, blur=afbf.Blur(0.9, 0.6, 0.1))


def scan(hurst, shape, seed):
    return afbf.simulate(afbf.Field(hurst, scale=8), shape, seed=seed, acquisition=TRUTH)


def assert_is_true(found):
    assert astuple(found.blur) == pytest.approx((0.9, 0.6, 0.1), abs=0.15)
    assert found.noise == pytest.approx(TRUTH.noise, rel=0.3)


def test_from_images_of_different_textures_one_of_them_blank():
    images = [scan(0.3, 256, 1), np.zeros((256, 256)), scan(0.6, 256, 2)]
    assert_is_true(afbf.estimate_acquisition(dict(enumerate(images)).values()))


def test_what_is_masked_has_no_say():
    image = scan(0.4, (256, 600), 3)
    image[:, 300:] = np.random.default_rng(0).normal(size=(256, 300))
    assert_is_true(afbf.estimate_acquisition(image, mask=np.indices(image.shape)[1] < 300))


def test_small_regions_that_share_it_come_closer_to_the_truth():
    regions = np.hsplit(scan(0.4, (64, 8 * 64), 4), 8)
    own, shared = ([afbf.fit(r, steps=2, acquisition=a) for r in regions] for a in (None, TRUTH))
    errors = [np.mean([abs(found.mean_hurst - 0.4) for found in fits]) for fits in (own, shared)]
    assert errors[1] < 0.8 * errors[0]
    assert shared[0].acquisition.blur.xx == pytest.approx(0.9)


def test_another_scanners_acquisition_is_named_as_the_cause():
    found = afbf.fit(scan(0.4, 96, 5), steps=2, acquisition=afbf.Acquisition(noise=30, blur=0.5))
    (warning,) = found.warnings
    assert "given or shared" in warning


def test_a_term_that_is_given_overrides_the_shared_one():
    found = afbf.fit(scan(0.4, 64, 5), steps=2, acquisition=TRUTH, noise=0.01)
    assert (found.acquisition.noise, found.acquisition.blur.yy) == pytest.approx((0.01, 0.6))


@pytest.mark.parametrize(
    ("images", "mask", "cause"),
    [
        ([], None, "no image"),
        (np.ones((64, 64)), None, "no texture"),
        ([np.eye(64)] * 2, np.ones((64, 64), bool), "one image"),
    ],
)
def test_bad_input_is_named(images, mask, cause):
    with pytest.raises(afbf.InputError, match=cause):
        afbf.estimate_acquisition(images, mask=mask)
