"""The fast sums against their definitions, pixel by pixel."""

from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afbfcore as afbf
from afbfcore.estimation import transform
from afbfcore.estimation.variations import increments, squares
from afbfcore.estimation.variations.gains import shared_spread
from afbfcore.estimation.variations.increments import half_disc, remove_trend
from afbfcore.estimation.variations.squares import mean_squares

quick = settings(derandomize=True, deadline=None, max_examples=25)
sides = st.integers(16, 30)


def squared_differences(image, dx, dy, order):
    reach = order * max(abs(dx), abs(dy))
    padded = np.pad(image, reach, constant_values=np.nan)
    terms = (
        (-1) ** k * comb(order, k) * np.roll(padded, (k * dy, -k * dx), (0, 1))
        for k in range(order + 1)
    )
    found = sum(terms) ** 2
    return found[np.isfinite(found)]


def picture(rows, columns, hidden):
    rng = np.random.default_rng([rows, columns])
    image = 1000 + rng.normal(size=(rows, columns)).cumsum(axis=0)
    return image, rng.random(image.shape) >= hidden


@quick
@given(sides, sides, st.integers(1, 4), st.sampled_from([0, 0.1]))
def test_mean_squares(rows, columns, order, hidden):
    image, mask = picture(rows, columns, hidden)
    lags = half_disc(5)
    for lag, mean, count in zip(lags, *mean_squares(image, mask, lags, order), strict=True):
        found = squared_differences(np.where(mask, image, np.nan), *lag, order)
        assert count == found.size
        assert mean * count == pytest.approx(found.sum(), rel=1e-9)


@quick
@given(sides, sides, st.integers(-12, 12), st.integers(-12, 12), st.sampled_from([0, 0.4]))
def test_empirical_variogram(rows, columns, dx, dy, hidden):
    image, mask = picture(rows, columns, hidden)
    variogram = afbf.empirical_variogram(image, mask=mask, max_lag=12)
    found = squared_differences(np.where(mask, image, np.nan), dx, dy, 1)
    assert variogram.count(dx, dy) == found.size
    assert variogram(dx, dy) == pytest.approx(found.mean() / 2)


def test_lags_beyond_the_image_are_nan_and_beyond_the_table_an_error():
    variogram = afbf.empirical_variogram(picture(16, 16, 0)[0], max_lag=20)
    assert np.isnan(variogram(16, 0))
    with pytest.raises(afbf.InputError, match="up to 20"):
        variogram(21, 0)


def test_a_polynomial_is_removed_whatever_lies_under_the_mask():
    y, x = np.mgrid[:20, :30]
    mask = x + y > 12
    image = np.where(mask, 3 + x * y - 0.5 * x**2, 99)
    assert np.abs(remove_trend(image, mask, 2)[mask]).max() < 1e-9
    assert np.abs(remove_trend(image, mask, 1)[mask]).max() > 10


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("radius", [60, np.inf])
def test_strips_and_a_masks_edge_leave_the_sums_as_they_are(order, radius, monkeypatch):
    monkeypatch.setattr(increments, "_LARGE_STRIP", 1)
    monkeypatch.setattr(squares, "_FEW_AT_EDGE", np.inf)
    image = picture(149, 53, 0)[0]
    mask = np.hypot(*np.indices(image.shape) - 40) < radius
    lags = half_disc(9)
    for lag, mean, count in zip(lags, *mean_squares(image, mask, lags, order), strict=True):
        expected = squared_differences(np.where(mask, image, np.nan), *lag, order)
        assert (mean, count) == (pytest.approx(expected.mean(), rel=1e-9), expected.size)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("radius", [4, 18])
def test_gains_in_pairs_against_their_definition(order, radius):
    rng, lags = np.random.default_rng(order), half_disc(radius)
    lengths = np.geomspace(1e-3, 3, 300)
    waves = lengths * np.exp(1j * rng.uniform(0, 2 * np.pi, len(lengths)))
    frequencies, power = np.column_stack([waves.real, waves.imag]), lengths**-1.8
    gains = np.sin(lags @ frequencies.T / 2) ** (2 * order)
    pairs, totals = shared_spread(lags, order, frequencies, power, power / 2, lambda _: None)
    assert totals == pytest.approx(gains @ power, rel=1e-5)
    assert np.allclose(pairs, (gains * power**2 / 4) @ gains.T, rtol=1e-5, atol=0)


def test_a_transform_in_steps_is_the_whole_one(monkeypatch):
    monkeypatch.setattr(transform, "_AT_ONCE", 0)
    image, shape = picture(1100, 990, 0)[0], (1125, 1000)
    spectrum = transform.rfft2(image, shape, None)
    assert np.allclose(spectrum, np.fft.rfft2(image, shape), atol=1e-5)
    assert np.allclose(transform.irfft2(spectrum, shape, None)[:1100, :990], image)
