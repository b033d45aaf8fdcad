"""Both engines against the closed form: exactly in expectation, and on real draws."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from afbfcore import Field, Fourier, Modulation, Ridges, choose_method, random_field, simulate
from afbfcore.simulation.bands import bands_semivariogram
from afbfcore.simulation.spectral import split_for

FIELD = Field([0.2, 0.4, 0.8, 0.5], [1, 2, 0.5, 0], 8)
CROSSED = Modulation([4, 30], [Fourier(1, [0.9]), Fourier(1, [-0.9])])
ORDINARY = [Field(0.02), Field(0.5), Field(0.98), FIELD, random_field(seed=1, steps=64)]
NARROW = [Field.elementary(hurst, np.pi / 64, d) for hurst in (0.1, 0.9) for d in (0, 0.3)]
EXTENDED = [
    replace(FIELD, outer_scale=4),
    replace(FIELD, outer_scale=300),
    replace(FIELD, modulation=CROSSED),
    Field([0.4, 1.0, 1.8, 1.3], [1, 2, 0.5, 1], 8, order=1),
    Field([2.5, 1.6, 2.0], 1, 8, order=2),
]


def lags_within(shape):
    polar = np.outer(np.geomspace(1, np.hypot(*shape), 10), np.exp(1j * np.linspace(0, np.pi, 33)))
    lags = np.unique(np.round(polar))
    lags = lags[(np.abs(lags.real) < shape[1]) & (lags.imag < shape[0])]
    return lags.real.astype(int), lags.imag.astype(int)


def worst_error(field, shape, method):
    dx, dy = lags_within(np.array(shape) // (field.order + 1))
    if method == "spectral":
        expected = split_for(shape).semivariogram(field, dx, dy)
    else:
        expected = bands_semivariogram(field, max(shape), dx, dy)
    return np.abs(expected / field.semivariogram(dx, dy) - 1).max()


@pytest.mark.parametrize("field", ORDINARY + EXTENDED)
@pytest.mark.parametrize("shape", [(128, 128), (33, 77), (12, 400)])
def test_the_split_is_within_one_percent(field, shape):
    assert worst_error(field, shape, "spectral") < 0.01


@pytest.mark.parametrize("field", ORDINARY + EXTENDED)
@pytest.mark.parametrize("shape", [(16, 4000), (2500, 40), (1, 2049)])
def test_the_split_of_a_strip_is_within_one_percent_along_and_across(field, shape):
    reach = np.maximum(np.array(shape) // (field.order + 1), 1)
    down, right = (np.unique(np.geomspace(1, side, 7).astype(int) - 1) for side in reach)
    dx, dy = (lags.ravel()[1:] for lags in np.meshgrid(np.r_[right, -right[1:]], down))
    expected = split_for(shape).semivariogram(field, dx, dy)
    assert expected == pytest.approx(field.semivariogram(dx, dy), rel=0.01)


@pytest.mark.parametrize("field", ORDINARY + NARROW)
def test_turning_bands_are_within_one_percent(field):
    assert worst_error(field, (128, 128), "turning-bands") < 0.01


@settings(derandomize=True, deadline=None, max_examples=30)
@given(
    hurst=st.lists(st.floats(0.05, 0.95), min_size=1, max_size=5),
    centres=st.lists(st.floats(-1.6, 1.6), min_size=1, max_size=3),
    width=st.floats(0.02, 1.5),
    base=st.sampled_from([0, 0.01, 0.3]),
)
def test_auto_takes_an_accurate_engine(hurst, centres, width, base):
    field = Field(hurst, Ridges(centres, width, base=base), 16)
    assert worst_error(field, (96, 96), choose_method(field, (96, 96))) < 0.01


def test_auto_keeps_the_fast_engine_where_it_can():
    assert {choose_method(field, (256, 256)) for field in ORDINARY + EXTENDED} == {"spectral"}
    assert {choose_method(field, (256, 256)) for field in NARROW} == {"turning-bands"}


def mean_squares(picture, dx, dy, order):
    """The generalised variogram of one picture, with y up."""
    for _ in range(order + 1):
        rows, columns = picture.shape
        later = picture[max(-dy, 0) : rows - max(dy, 0), dx:]
        picture = later - picture[max(dy, 0) : rows + min(dy, 0), : columns - dx]
    return np.mean(picture**2) / special.comb(2 * order + 2, order + 1)


@pytest.mark.parametrize("field", [FIELD, *EXTENDED])
@pytest.mark.parametrize(("method", "draws"), [("spectral", 120), ("turning-bands", 10)])
def test_pictures_have_the_semivariogram(field, method, draws):
    lags = [(1, 0), (0, 1), (1, 1), (1, -1), (5, -3), (3, 5), (20, 0)]
    pictures = (simulate(field, (64, 80), seed=seed, method=method) for seed in range(draws))
    measured = [[mean_squares(p, *lag, field.order) for lag in lags] for p in pictures]
    ratios = np.array(measured) / field.semivariogram(*np.transpose(lags))
    assert (np.abs(ratios.mean(axis=0) - 1) < 4 * ratios.std(axis=0) / np.sqrt(draws) + 0.005).all()


@pytest.mark.parametrize("field", [Field([0.5, 0.9, 0.6, 0.7], [1, 1, 0.2, 4]), EXTENDED[3]])
@pytest.mark.parametrize(
    ("shape", "method", "draws"),
    [
        ((24, 2100), "spectral", 80),
        ((2100, 24), "spectral", 80),
        ((1, 2100), "turning-bands", 10),
        ((2100, 1), "turning-bands", 10),
    ],
)
def test_strips_have_the_semivariogram(field, shape, method, draws):
    lags = [(1, 0), (0, 1), (11, 0), (0, 11), (10, 10), (10, -10), (60, 11), (11, -60), (200, 0)]
    lags = [(x, y) for x, y in [*lags, (0, 200)] if 2 * x < shape[1] and 2 * abs(y) < shape[0]]
    pictures = (simulate(field, shape, seed=seed, method=method) for seed in range(draws))
    measured = [[mean_squares(p, *lag, field.order) for lag in lags] for p in pictures]
    ratios = np.array(measured) / field.semivariogram(*np.transpose(lags))
    assert (np.abs(ratios.mean(axis=0) - 1) < 4 * ratios.std(axis=0) / np.sqrt(draws) + 0.005).all()


def test_the_longest_lags_of_a_smooth_field_have_their_variance():
    field = Field([0.95, 0.7])
    corners = np.array([simulate(field, 40, seed=s)[::39, ::39].ravel() for s in range(600)])
    rising, falling = corners[:, 1] - corners[:, 2], corners[:, 3] - corners[:, 0]
    measured = np.mean([rising**2, falling**2], axis=1) / 2
    assert measured == pytest.approx(field.semivariogram(39, [39, -39]), rel=0.18)
