"""The predicted bins, against closed forms and against the mean of many periodograms."""

import numpy as np
import pytest
from scipy import stats

import afbfcore as afbf
from afbfcore.estimation.spectral.density import Density, Prediction
from afbfcore.estimation.spectral.periodogram import Plane
from afbfcore.estimation.spectral.posterior import _truncate, _truncated_normal
from afbfcore.estimation.spectral.prior import Penalty, loose_prior
from afbfcore.estimation.spectral.terms import BEND, HALO, REACH, SHARPENING, TERMS
from afbfcore.estimation.spectral.units import Units
from afbfcore.estimation.spectral.window import make_window

FIELD = afbf.Field([0.2, 0.4, 0.8, 0.5], [1, 2, 0.5, 0.1], scale=8)


def prediction(mask, power, field, acquisition, aspect=1.0):
    plane = Plane(make_window(mask, aspect, False), 4, aspect)
    bins = plane.pool(power(plane), plane.usable)
    density = Density(bins, plane.window.leakage, 4, aspect)
    units, beta = Units(1.0, density.lowest, aspect), field.hurst.values
    at_unit_level = units.log_topothesy(beta, 0 * beta, field.scale, field.outer_scale)
    model = np.r_[beta, np.log(field.topothesy.values) - at_unit_level, np.zeros(TERMS)]
    terms = units.given(afbf.Settings(**vars(acquisition), outer_scale=field.outer_scale))
    model[list(terms)] = list(terms.values())
    return density, model


@pytest.mark.parametrize("aspect", [1.0, 2.0])
def test_prediction_is_the_sum_of_the_aliases(aspect):
    field = afbf.Field([0.5, 0.6, 0.8, 0.55], [1, 2, 0.5, 1], scale=8, outer_scale=20)
    acquisition = afbf.Acquisition(0.001, 0.02, afbf.Blur(0.3, 0.2, 0.1))

    def brute_force(plane):
        periods = 2 * np.pi * np.arange(-12, 13)
        folded = sum(
            field.spectral_density(plane.wx + kx, (plane.wy + ky) / aspect)
            for kx in periods
            for ky in periods
        )
        sharp = 4 * np.pi**2 * folded / aspect + acquisition.grain
        return sharp * acquisition.blur.power_gain(plane.wx, plane.wy) + acquisition.noise

    density, model = prediction(np.ones((128, 128), bool), brute_force, field, acquisition, aspect)
    misses = np.log(density.bins.power / Prediction(density, model).power)[density.bins.radius > 1]
    assert np.median(np.abs(misses)) < 0.015


@pytest.mark.parametrize("masked", [False, True])
def test_prediction_allows_for_the_window(masked):
    """At 48 pixels the longest waves are far from the density itself."""
    y, x = np.indices((48, 56))
    mask = (x + y > 24) | (not masked)
    noise = afbf.Acquisition(noise=0.05)

    def mean_periodogram(plane):
        pictures = (afbf.simulate(FIELD, mask.shape, seed=s, acquisition=noise) for s in range(300))
        return np.mean([plane.periodogram(picture) for picture in pictures], axis=0)

    density, model = prediction(mask, mean_periodogram, FIELD, noise)
    misses = np.log(density.bins.power / Prediction(density, model).power)
    long = density.bins.radius < 0.6
    assert abs(misses.mean()) < 0.02
    assert abs(misses[long].mean()) < 0.05
    assert misses[long].std() < 0.15


@pytest.mark.parametrize("halo", [-0.2, 0.3])
def test_derivatives_match_differences(halo):
    field = afbf.Field(FIELD.hurst, FIELD.topothesy, 8, outer_scale=6)
    acquisition = afbf.Acquisition(0.01, 0.1, afbf.Blur(0.4, 0.3, 0.05))
    density, model = prediction(np.ones((40, 40), bool), lambda p: p.radius, field, acquisition)
    model[[HALO, BEND, SHARPENING, REACH]] = halo, 0.2, 0.5, 1.5
    prior = loose_prior(4)
    for index, step in enumerate(1e-6 * np.eye(len(model))):
        change = np.log(
            Prediction(density, model + step).power / Prediction(density, model - step).power
        )
        assert change / 2e-6 == pytest.approx(Prediction(density, model).slopes[index], abs=1e-4)
        change = Penalty(prior, model + step).value - Penalty(prior, model - step).value
        assert change / 2e-6 == pytest.approx(
            Penalty(prior, model).gradient()[index], rel=1e-3, abs=1e-3
        )


def test_truncated_moments():
    low, high = np.array([[-1, 0.5, -np.inf, 6, -9], [2, np.inf, -3, 9, 9]])
    assert np.allclose(_truncated_normal(low, high), stats.truncnorm.stats(low, high), atol=1e-8)


def test_a_correlated_gaussian_in_a_box_matches_rejection_sampling():
    covariance, centre = 0.9 + 0.1 * np.eye(6), np.full(6, 0.8)
    precision = np.linalg.inv(covariance)
    draws = np.random.default_rng(0).multivariate_normal(centre, covariance, 100_000)
    inside = draws[(draws < 0).all(axis=1)]
    mean, found = _truncate(precision[None], precision[None] @ centre, np.full(6, -9), np.zeros(6))
    assert mean[0] == pytest.approx(inside.mean(axis=0), abs=0.1)
    assert np.sqrt(np.diag(found[0])) == pytest.approx(inside.std(axis=0), rel=0.25)
