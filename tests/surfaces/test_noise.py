import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lapy import Solver, TriaMesh
from scipy.linalg import eigh

from afbfcore import surfaces
from afbfcore.surfaces import estimate_hurst
from afbfcore.surfaces.lanczos import Lines
from afbfcore.surfaces.likelihood import fit_likelihood
from afbfcore.surfaces.mesh import radius, units
from afbfcore.surfaces.noise import find_noise, sideways_scatter
from afbfcore.surfaces.spectrum import Spectrum, spectrum_by_modes, spectrum_by_quadrature

BAND = (70, 1400)
MODES = np.arange(1.0, 2562)
EIGENVALUES = MODES * (1 + (MODES / 2100) ** 1.5)  # as finite elements give them
GAINS = 0.005 / (1 + EIGENVALUES / 1400)


def codes(estimate):
    return {warning.code for warning in estimate.warnings}


def mean_power(hurst, noise, last_wave):
    return 0.07**2 * EIGENVALUES ** -(1 + hurst) * (last_wave >= MODES) + noise**2 * GAINS


def fitted(power, sideways=0.0):
    counts, gains = Lines(EIGENVALUES, np.ones(len(power))), Lines(EIGENVALUES, GAINS)
    spectrum = Spectrum(Lines(EIGENVALUES, power), counts, noise_gains=gains)
    noise = find_noise(spectrum, BAND, sideways, suspected=False)
    return fit_likelihood(spectrum, BAND, noise), noise


def noisy(mesh, noise, seed=0):
    vertices, faces = mesh
    jitter = np.random.default_rng(seed).standard_normal(vertices.shape)
    return vertices + noise * radius(vertices, faces) * jitter, faces


@pytest.mark.parametrize("exact", [True, False])
def test_what_a_mode_gets_from_noise_is_what_another_library_gives(exact):
    vertices, faces = surfaces.ellipsoid(subdivisions=3)
    solver = Solver(TriaMesh(vertices / radius(vertices, faces), faces))
    eigenvalues, modes = eigh(solver.stiffness.toarray(), solver.mass.toarray())
    truth = ((solver.mass @ modes) ** 2).sum(axis=0)
    if exact:
        spectrum = spectrum_by_modes(vertices, faces, vertices[:, 0], 641, float, with_noise=True)
    else:
        spectrum = spectrum_by_quadrature(vertices, faces, vertices[:, 0], None, float)
    for part in np.array_split(np.arange(20, 600), 6):
        found = spectrum.noise_gain(eigenvalues[part]).mean()
        assert found == pytest.approx(truth[part].mean(), rel=0.04)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(0.7, 0.95), st.floats(0.002, 0.004), st.sampled_from([1600, 2100, 2561]))
def test_a_law_and_its_floor_are_parted_wherever_the_law_ends(hurst, noise, last_wave):
    law, found = fitted(mean_power(hurst, noise, last_wave), noise)
    assert law.hurst == pytest.approx(hurst, abs=0.03)
    assert np.sqrt(found.variance) == pytest.approx(noise, rel=0.03)


@pytest.mark.parametrize("last_wave", [1600, 2561])
def test_no_floor_is_found_under_a_law_alone(last_wave):
    law, found = fitted(mean_power(0.7, 0, last_wave))
    assert (law.hurst, found.variance) == pytest.approx((0.7, 0))


def test_the_error_allows_for_the_floor():
    rng, mean = np.random.default_rng(0), mean_power(0.75, 0.003, 1600)
    laws = [fitted(mean * rng.chisquare(1, len(mean)), 0.003)[0] for _ in range(60)]
    scores = np.array([(law.hurst - 0.75) / law.hurst_error for law in laws])
    assert abs(np.median(scores)) < 0.4
    assert 0.5 < np.mean(np.abs(scores) < 1) < 0.85  # 68 % of a normal law
    assert np.mean([law.p_value < 0.05 for law in laws]) < 0.15


def test_noise_does_not_read_as_roughness():
    """With no floor, these read 0.4 too low."""
    errors = []
    for seed in range(4):
        rough = surfaces.simulate_surface(*surfaces.ellipsoid(), hurst=0.75, seed=seed)
        vertices, faces = noisy(rough, 0.003, seed)
        found = estimate_hurst(40 * vertices, faces)
        errors.append(found.hurst - 0.75)
        assert found.to_row()["vertex_noise"] == pytest.approx(0.12 * radius(*rough), rel=0.15)
        assert "noisy-vertices" not in codes(found)
    assert abs(np.mean(errors)) < 0.17  # three standard errors
    modes, power = found.spectrum
    assert found.fitted_power(modes[-3:]) == pytest.approx(power[-3:], rel=0.3)


def test_noise_that_a_rough_surface_hides_is_still_warned_of():
    rough = surfaces.simulate_surface(*surfaces.sphere(), hurst=0.15, seed=3)
    assert "noisy-vertices" not in codes(estimate_hurst(*rough))
    found = estimate_hurst(*noisy(rough, 0.005))
    assert found.noise == 0
    assert "noisy-vertices" in codes(found)


def test_steep_roughness_is_not_taken_for_noise():
    """Errors in the reference level these spectra at the fine end."""
    for seed, hurst in enumerate([0.1, 0.2, 0.3]):
        mesh = surfaces.simulate_surface(*surfaces.sphere(), hurst=hurst, amplitude=0.2, seed=seed)
        assert estimate_hurst(*mesh).noise == 0


def test_the_shoulder_of_folds_is_not_taken_for_a_law_above_noise():
    ball = surfaces.sphere().vertices
    vertices, faces = surfaces.simulate_surface(*surfaces.bean(), hurst=0.5, seed=1)
    waves = 15 * units(np.random.default_rng(0).normal(size=(12, 3)))
    folds = np.cos(ball @ waves.T + np.arange(12)).sum(axis=1, keepdims=True)
    found = estimate_hurst(vertices + 0.008 * folds * ball, faces)
    assert found.noise == 0
    assert "no-power-law" in codes(found)


def test_sideways_scatter_measures_the_noise_and_not_the_heights():
    vertices, faces = surfaces.sphere(subdivisions=5)
    rough = surfaces.simulate_surface(vertices, faces, hurst=0.5, seed=0)
    assert sideways_scatter(rough.vertices, vertices, faces) < 0.001
    found = sideways_scatter(noisy(rough, 0.004)[0], vertices, faces)
    assert found == pytest.approx(0.004 * radius(*rough), rel=0.03)


def test_a_known_reference_has_a_floor_too():
    ball = surfaces.sphere(subdivisions=3)
    rough = noisy(surfaces.simulate_surface(*ball, hurst=0.8, seed=1), 0.005)
    found = estimate_hurst(*rough, reference=ball.vertices)
    assert found.noise == pytest.approx(0.005, rel=0.15)
    assert found.hurst == pytest.approx(0.8, abs=3 * found.hurst_error)


def test_much_noise_and_noise_alone_are_named():
    bean = surfaces.bean()
    rough = surfaces.simulate_surface(*bean, hurst=0.7, seed=2)
    assert estimate_hurst(*rough).noise == 0
    assert "noisy-vertices" in codes(estimate_hurst(*noisy(rough, 0.007)))
    alone = estimate_hurst(*noisy(bean, 0.01))
    assert any("no roughness shows" in str(warning) for warning in alone.warnings)
