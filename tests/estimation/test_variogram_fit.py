import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import afbfcore as afbf
from afbfcore.estimation.variogram.lag_weights import sparse_half_disc
from benchmarks.models import benchmark_model

THETA = (np.arange(320) + 0.5) * np.pi / 320
FIELD = afbf.Field([0.25, 0.4, 0.7, 0.5], [1, 2, 0.5, 1], scale=8)
IMAGE = afbf.simulate(FIELD, (320, 320), seed=1, acquisition=afbf.Acquisition(noise=0.2))


def error(found, truth=FIELD):
    return np.abs(found.field.hurst(THETA) - truth.hurst(THETA)).mean()


def codes(result):
    return {caution.code for caution in result.warnings}


def test_no_two_lags_are_at_right_angles_and_of_one_length():
    lags = {tuple(lag) for lag in sparse_half_disc(40).tolist()}
    assert len(lags) == 1256
    assert not any((-dy, dx) in lags or (dy, -dx) in lags for dx, dy in lags)


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.integers(0, 999), st.sampled_from([1, 3, 7, 8, 8, 8, 12]), st.booleans(), st.booleans())
def test_an_exact_variogram_gives_the_model_back(seed, steps, independent, multigrid):
    field, acquisition = benchmark_model(np.random.default_rng(seed), steps, independent)
    found = afbf.fit_semivariogram(
        lambda dx, dy: field.semivariogram(dx, dy) + acquisition.noise,
        steps=steps,
        multigrid=multigrid,
    )
    assert error(found, field) < 1e-4
    expected = field.at_scale(found.field.scale).topothesy.values
    assert found.field.topothesy.values == pytest.approx(expected, rel=1e-2)
    assert found.acquisition.noise == pytest.approx(acquisition.noise, rel=1e-2)


@pytest.mark.parametrize("steps", [4, 20, 64])
def test_a_picture_gives_the_model_back(steps):
    found = afbf.fit_variogram(IMAGE, steps=steps)
    assert len(found.field.hurst.values) == steps
    assert error(found) < (0.05 if steps == 4 else 0.1)
    assert found.acquisition.noise == pytest.approx(0.2, abs=0.05)
    model = found.field.semivariogram(*found.lags.T) + found.acquisition.noise
    assert found.fitted == pytest.approx(model, rel=1e-5)
    assert not found.warnings


@pytest.mark.parametrize("weights", ["uniform", "relative"])
def test_plain_weights_follow_the_variogram_closely(weights):
    found = afbf.fit_variogram(IMAGE, steps=4, weights=weights)
    assert found.misfit < 0.03
    assert error(found) < 0.2


def test_a_lag_of_no_weight_has_no_say():
    def spoilt(dx, dy):
        return FIELD.semivariogram(dx, dy) * np.where(dx > 20, 3, 1)

    assert error(afbf.fit_semivariogram(spoilt, steps=4, weights=lambda dx, dy: dx <= 20)) < 1e-4


def test_the_penalty_flattens_and_noise_can_be_left_out():
    fits = [afbf.fit_variogram(IMAGE, penalty=penalty) for penalty in (0, 30, 1e5)]
    variations = [np.abs(np.diff(found.field.hurst.values)).sum() for found in fits]
    assert variations[0] > variations[1] > 0.1 > variations[2]
    assert afbf.fit_variogram(IMAGE, steps=2, noise=False).acquisition.noise == 0


def test_grey_levels_and_a_slope_change_only_the_units():
    plain = afbf.fit_variogram(IMAGE, steps=4)
    found = afbf.fit_variogram(1e4 * (IMAGE + np.arange(320.0)), steps=4)
    assert error(found, plain.field) < 1e-3
    expected = 1e8 * plain.field.topothesy.values
    assert found.field.topothesy.values == pytest.approx(expected, rel=0.01)
    assert codes(found) == {"slope"}


def test_masks_and_oblong_pixels():
    y, x = np.mgrid[:320, :320]
    assert error(afbf.fit_variogram(np.where(np.hypot(x - 90, y) > 150, IMAGE, np.nan))) < 0.1
    squashed = afbf.simulate(FIELD, (640, 320), seed=2)[::2]
    assert error(afbf.fit_variogram(squashed, steps=4, spacing=(0.2, 0.1))) < 0.05


def test_doubts():
    noise = np.random.default_rng(0).normal(size=(100, 100))
    assert {"noise", "small-region"} <= codes(afbf.fit_variogram(noise, steps=2))
    assert "poor-fit" in codes(afbf.fit_variogram(ndimage.gaussian_filter(noise, 2), steps=2))


def test_progress_rises_to_one_and_can_cancel():
    shares = []
    afbf.fit_variogram(IMAGE, steps=4, progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1

    def cancel(share):
        raise afbf.Cancelled

    with pytest.raises(afbf.Cancelled):
        afbf.fit_variogram(IMAGE, progress=cancel)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"steps": 65}, "steps"),
        ({"steps": 32, "max_lag": 4}, "too few"),
        ({"penalty": -1}, "penalty"),
        ({"weights": "heavy"}, "weights"),
        ({"weights": lambda dx, dy: dy}, "weights"),
    ],
)
def test_bad_settings(options, cause):
    with pytest.raises(afbf.InputError, match=cause):
        afbf.fit_variogram(IMAGE[:64, :64], **options)
