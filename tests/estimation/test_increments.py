"""The fast sums against their definitions, pixel by pixel."""

from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afbfcore as afbf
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
    squares = sum(terms) ** 2
    return squares[np.isfinite(squares)]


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
        squares = squared_differences(np.where(mask, image, np.nan), *lag, order)
        assert count == squares.size
        assert mean * count == pytest.approx(squares.sum(), rel=1e-9)


@quick
@given(sides, sides, st.integers(-12, 12), st.integers(-12, 12), st.sampled_from([0, 0.4]))
def test_empirical_variogram(rows, columns, dx, dy, hidden):
    image, mask = picture(rows, columns, hidden)
    variogram = afbf.empirical_variogram(image, mask=mask, max_lag=12)
    squares = squared_differences(np.where(mask, image, np.nan), dx, dy, 1)
    assert variogram.count(dx, dy) == squares.size
    assert variogram(dx, dy) == pytest.approx(squares.mean() / 2)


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
