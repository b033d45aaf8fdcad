import numpy as np
import pytest

import afbfcore as afbf
from afbfcore.model.angular import wrap

SHAPE = (301, 403)
Y, X = np.mgrid[: SHAPE[0], : SHAPE[1]]
FIELD = afbf.Field.oriented(0.4, 0.6, 0.4)
IMAGE = afbf.simulate(FIELD, SHAPE, seed=1)


def turn_between(first, second):
    return np.degrees(np.abs(wrap(first - second)))


def test_a_painted_hurst_index_comes_back():
    painted = np.where(np.hypot(X - 130, Y - 110) < 80, 0.75, 0.2 + 0.3 * X / X.max())
    maps = afbf.local_maps(afbf.simulate_multifractional(painted, seed=1), window=40)
    assert np.median(np.abs(maps.hurst - painted)) < 0.035
    assert maps.hurst[70:150, 90:170].mean() == pytest.approx(0.75, abs=0.04)


def test_a_painted_orientation_comes_back():
    rings = np.arctan2(150 - Y, X - 200) + np.pi / 2
    image = afbf.simulate_multifractional(
        np.full(SHAPE, 0.4), orientation=rings, strength=0.7, seed=2
    )
    assert np.median(turn_between(afbf.local_maps(image, window=32).orientation, rings)) < 3


def test_a_painted_strength_comes_back():
    strength = np.clip((X - 100) / 200, 0, 1)
    image = afbf.simulate_multifractional(
        np.full(SHAPE, 0.4), orientation=1, strength=strength, seed=3
    )
    found = afbf.local_maps(image, window=48).anisotropy.mean(axis=0)
    for column in 40, 150, 200, 360:
        expected = afbf.Field.oriented(0.4, 1, strength[0, column]).anisotropy(2)
        assert found[column] == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize("painted", [False, True])
def test_a_constant_map_is_the_homogeneous_field(painted):
    constant = np.full(SHAPE, 0.4)
    image = afbf.simulate_multifractional(constant, orientation=0.6, strength=0.4, seed=4)
    maps = afbf.local_maps(image if painted else IMAGE, window=32)
    assert maps.hurst.mean() == pytest.approx(0.4, abs=0.015)
    assert maps.anisotropy.mean() == pytest.approx(FIELD.anisotropy(2), abs=0.03)
    assert turn_between(np.median(maps.orientation), 0.6) < 1.5
    assert np.std((maps.hurst - 0.4) / maps.hurst_error) == pytest.approx(1, abs=0.2)
    assert not maps.warnings


@pytest.mark.parametrize("period", [4, 9, 25])
def test_stripes_at_30_degrees_on_a_ramp(period):
    stripes = np.sin(2 * np.pi / period * (X * np.sin(np.pi / 6) + Y * np.cos(np.pi / 6)))
    maps = afbf.local_maps(stripes + X)
    assert turn_between(maps.orientation, np.pi / 6).mean() < 1


def test_nothing_under_the_mask_gets_in():
    mask = (np.hypot(X - 250, Y - 150) < 120) & (np.abs(X - 250) > 10)
    maps = afbf.local_maps(np.where(mask, IMAGE, 1e6), mask=mask)
    same = afbf.local_maps(np.where(mask, IMAGE, np.nan))
    for name in "hurst", "hurst_error", "anisotropy", "orientation":
        assert np.array_equal(np.isfinite(getattr(maps, name)), mask)
        assert np.array_equal(getattr(maps, name), getattr(same, name), equal_nan=True)
    assert np.nanmax(np.abs(maps.hurst - 0.4)) < 0.15
    assert maps.hurst_error[150, 368] > 1.15 * maps.hurst_error[150, 315]


def test_scattered_holes_and_oblong_pixels_keep_the_orientation():
    speckled = afbf.local_maps(IMAGE, mask=np.random.default_rng(0).random(SHAPE) > 0.1)
    oblong = afbf.local_maps(IMAGE[::2], spacing=(2, 1))
    for maps in speckled, oblong:
        assert turn_between(np.nanmedian(maps.orientation), 0.6) < 4
        assert np.nanmean(maps.hurst) == pytest.approx(0.4, abs=0.03)


def test_a_flat_background_is_blank_and_says_so():
    maps = afbf.local_maps(np.where(X < 200, IMAGE, 0), window=32)
    assert np.isnan(maps.hurst[:, 220:]).all()
    assert np.isfinite(maps.hurst[:, :200]).all()
    assert [caution.code for caution in maps.warnings] == ["blank"]


def test_scales_are_the_users():
    maps = afbf.local_maps(IMAGE, min_scale=3, max_scale=20)
    assert (maps.min_scale, maps.max_scale) == (3, 20)
    with pytest.raises(afbf.InputError, match="window"):
        afbf.local_maps(IMAGE, window=3)


def test_progress_rises_to_one_and_can_cancel():
    shares = []
    afbf.local_maps(IMAGE, progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1

    def cancel(share):
        if share > 0.3:
            raise afbf.Cancelled

    with pytest.raises(afbf.Cancelled):
        afbf.local_maps(IMAGE, progress=cancel)
