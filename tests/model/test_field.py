import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

from afbfcore import (
    Acquisition,
    Blur,
    Field,
    Fourier,
    InputError,
    Modulation,
    Steps,
    random_field,
)

FIELD = Field(Steps([0.2, 0.4, 0.8, 0.5]), Steps([1, 2, 0.5, 0]), scale=8)
DX, DY = np.array([1, 0, 1, 1, 5, 40]), np.array([0, 1, 1, -1, -3, 10])
random_fields = st.builds(
    random_field,
    seed=st.integers(0, 999),
    steps=st.integers(1, 9),
    kind=st.sampled_from(["steps", "smooth-steps", "ridges", "fourier"]),
    edges=st.sampled_from(["equal", "random"]),
)


def test_semivariogram_matches_the_reference_table():
    expected = [0.2516652, 0.2309068, 0.2220558, 0.3713567, 0.9565383, 5.3303168]
    assert FIELD.semivariogram(DX, DY) == pytest.approx(expected, abs=1e-7)
    assert FIELD.semivariogram(0, 0) == 0
    assert FIELD.semivariogram(DX[:, None], DY).shape == (6, 6)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(random_fields, st.floats(-30, 30), st.floats(1, 30))
def test_semivariogram_matches_quadrature(field, dx, dy):
    theta = (np.arange(200_000) + 0.5) * np.pi / 200_000
    along = np.abs(dx * np.cos(theta) + dy * np.sin(theta)) / field.scale
    expected = np.mean(field.topothesy(theta) * along ** (2 * field.hurst(theta))) * np.pi / 2
    assert field.semivariogram(dx, dy) == pytest.approx(expected, rel=2e-3)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(random_fields, st.floats(-3, 3), st.floats(0.5, 500))
def test_turning_and_restating_the_scale_keep_the_field(field, angle, scale):
    expected = field.semivariogram(DX, DY)
    turned = (DX + 1j * DY) * np.exp(1j * angle)
    assert field.rotated(angle).semivariogram(turned.real, turned.imag) == pytest.approx(
        expected, rel=5e-3
    )
    assert field.at_scale(scale).semivariogram(DX, DY) == pytest.approx(expected, rel=1e-9)


def test_restating_the_scale_keeps_the_steps():
    restated = FIELD.at_scale(16).topothesy
    assert restated.values == pytest.approx(FIELD.topothesy.values * 4**FIELD.hurst.values)


def test_named_fields():
    brownian = Field.fractional_brownian(0.3, scale=4)
    assert brownian.semivariogram(DX, DY) == pytest.approx((np.hypot(DX, DY) / 4) ** 0.6)
    circle = 8 * np.exp(1j * np.linspace(0, np.pi, 50, endpoint=False))
    unit = FIELD.normalized().semivariogram(circle.real, circle.imag)
    assert 2 * unit.mean() == pytest.approx(1, rel=1e-3)
    unit = Field.unit_variance(FIELD.hurst, scale=8).semivariogram(circle.real, circle.imag)
    assert 2 * unit.mean() == pytest.approx(1, rel=1e-3)
    fibres = Field.oriented(0.5, np.radians(30), 1, scale=8)
    values = fibres.semivariogram(circle.real, circle.imag)
    assert np.degrees(np.angle(circle[values.argmin()])) == pytest.approx(30, abs=2)
    assert values.mean() == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    "field",
    [
        FIELD,
        replace(FIELD, outer_scale=5),
        replace(FIELD, modulation=Modulation([4, 30], [Steps([1, 0, 2, 1]), 0.2])),
        Field([0.3, 1.0, 1.7, 1.2], [1, 2, 0.5, 1], 8, order=1),
        Field([0.3, 2.0, 2.6, 1.2], [1, 2, 0.5, 1], 8, order=2, outer_scale=9),
    ],
)
def test_the_density_integrates_to_the_semivariogram(field):
    """v(h) = ∫ (2 sin(⟨h, w⟩/2))^(2k+2) f(w) dw / C(2k+2, k+1), summed by brute force."""
    dx, dy, m = 5, -3, field.order + 1
    theta = -np.pi / 2 + (np.arange(400) + 0.5) * np.pi / 400
    along = np.abs(dx * np.cos(theta) + dy * np.sin(theta))
    log_phase = np.arange(-25, 45, 0.01)
    phase = np.exp(log_phase)[:, None]
    faded = -np.expm1(-((phase / 60) ** 8))  # beyond, the sine only averages out
    response = (1 - faded) * (2 * np.sin(phase / 2)) ** (2 * m) / special.comb(2 * m, m) + faded
    rho = phase / along
    density = field.spectral_density(rho * np.cos(theta), rho * np.sin(theta))
    total = 2 * np.pi * integrate.trapezoid(response * density * rho**2, log_phase, axis=0).mean()
    assert field.semivariogram(dx, dy) == pytest.approx(total, rel=2e-3)


@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.95])
def test_an_outer_scale_gives_the_matern_variogram(hurst):
    field = Field(hurst, outer_scale=10)
    r = np.array([0.5, 3, 10, 80, 2000])
    sill = np.pi * field.spectral_density(0, 0) / (10**2 * hurst)
    correlation = 2 * (r / 20) ** hurst * special.kv(hurst, r / 10) / special.gamma(hurst)
    assert field.semivariogram(0.6 * r, 0.8 * r) == pytest.approx(
        sill * (1 - correlation), rel=2e-3
    )


@pytest.mark.parametrize(
    ("hurst", "arc", "indices"),
    [
        (0.2, 2.75, [0.0292, 0.0346, 0.0739]),
        (0.2, 1.37, [0.1599, 0.1740, 0.2598]),
        (0.2, 0.34, [0.2401, 0.3018, 0.7800]),
        (0.5, 1.37, [0.3306, 0.3670, 0.5955]),
        (0.5, np.pi, [0, 0, 0]),
    ],
)
def test_anisotropy_matches_the_reference_table(hurst, arc, indices):
    field = Field.elementary(hurst, arc, direction=1.3)
    assert [field.anisotropy(p) for p in (1, 2, np.inf)] == pytest.approx(indices, abs=1e-4)


def test_features_ignore_directions_with_no_energy():
    field = Field([0.3, 0.1, 0.7, 0.3], [1, 0, 2, 3])
    features = field.features()
    assert (field.hurst_index, features.hurst_maximum) == (0.3, 0.7)
    assert field.hurst_range == features.hurst_range == pytest.approx(0.4)
    assert features.roughest_length == pytest.approx(np.pi / 2)
    assert abs(features.roughest_centre) == pytest.approx(np.pi / 2)
    assert features.hurst_spread == pytest.approx(np.std([0.3, 0.7, 0.3]))
    assert features.hurst_variation == pytest.approx(0.8)
    assert features.topothesy_spread == pytest.approx(np.std([1, 0, 2, 3]))
    assert features.topothesy_variation == pytest.approx(6)
    assert field.asymptotic_topothesy(field.hurst.centres) == pytest.approx([1, 0, 0, 3])
    assert np.isnan(Field(0.5).features().roughest_centre)


def test_features_of_a_smooth_function():
    features = Field(Fourier(0.5, [0.3]).shifted(0.4)).features()
    assert features.hurst_index == pytest.approx(0.2, abs=1e-4)
    assert features.hurst_spread == pytest.approx(0.3 / np.sqrt(2))
    assert features.roughest_centre == pytest.approx(0.4 - np.pi / 2, abs=0.01)


def test_fields_are_values():
    assert pickle.loads(pickle.dumps(FIELD)) == FIELD != FIELD.at_scale(2)
    assert len({FIELD, replace(FIELD)}) == 1


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Field(0), "strictly between 0 and 1"),
        (lambda: Field([0.5, 1.2]), "1.2 at 45.0°.*order"),
        (lambda: Field(2, order=1), "between 0 and 2"),
        (lambda: Field(Fourier(0.5, [0.6])), "strictly between"),
        (lambda: Field(lambda theta: theta * np.nan), "finite"),
        (lambda: Field(0.5, [1, -2]), "topothesy cannot be negative"),
        (lambda: Field(0.5, 0), "zero in every direction"),
        (lambda: Field(0.5, scale=0), "scale must be positive"),
        (lambda: Field(0.5, outer_scale=-1), "outer scale"),
        (lambda: Field(0.5, order=0.5), "whole number"),
        (lambda: Field(0.5, [1, 0], modulation=Modulation([2, 4], [[0, 1], [0, 1]])), "flat"),
        (lambda: Field(0.5).anisotropy(0), "positive"),
        (lambda: Modulation([4, 2], [1, 1]), "increase"),
        (lambda: Modulation([2, 4], [1, -1]), "negative"),
        (lambda: Acquisition(noise=-1), "noise"),
        (lambda: Acquisition(blur=1e308), "at most"),
        (lambda: Blur(1, 1, 2), "xy"),
    ],
)
def test_bad_models_name_the_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
