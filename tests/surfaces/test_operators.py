import numpy as np
import pytest
from lapy import Solver, TriaMesh
from scipy.linalg import eigh

from afbfcore import InputError, surfaces
from afbfcore.surfaces import modes
from afbfcore.surfaces.mesh import enclosed_volume, radius, vertex_normals
from afbfcore.surfaces.operators import laplacian, white_noise
from afbfcore.surfaces.spectrum import spectrum_by_quadrature


def ignore(share):
    pass


@pytest.fixture(scope="module")
def bean():
    """At area 4π, with its modes by LaPy's matrices."""
    vertices, faces = surfaces.bean(subdivisions=3)
    vertices = vertices / radius(vertices, faces)
    solver = Solver(TriaMesh(vertices, faces))
    eigenvalues, vectors = eigh(solver.stiffness.toarray(), solver.mass.toarray())
    return vertices, faces, solver, eigenvalues[1:], vectors[:, 1:]


def test_matrices_are_those_of_lapy(bean):
    vertices, faces, solver, *_ = bean
    stiffness, mass = laplacian(vertices, faces)
    assert np.allclose(stiffness.toarray(), solver.stiffness.toarray(), atol=1e-6)
    assert np.allclose(mass.toarray(), solver.mass.toarray(), atol=1e-8)


def test_a_sphere_has_its_closed_forms():
    vertices, faces = surfaces.sphere(subdivisions=3)
    found = modes.mode_powers(vertices, faces, vertices[:, 2], 15, ignore)
    assert found.eigenvalues[:15] == pytest.approx([2] * 3 + [6] * 5 + [12] * 7, rel=0.02)
    assert found.weights[:3].sum() == pytest.approx(4 * np.pi / 3, rel=0.01)
    assert enclosed_volume(vertices, faces) == pytest.approx(4 * np.pi / 3, rel=0.01)
    assert np.allclose(vertex_normals(vertices, faces), vertices, atol=0.02)


def test_white_noise_has_unit_variance_in_every_mode(bean):
    vertices, faces, solver, _, vectors = bean
    fields = white_noise(laplacian(vertices, faces).mass, np.eye(len(vertices)))
    coefficients = vectors.T @ solver.mass @ fields
    assert np.allclose(coefficients @ coefficients.T, np.eye(len(coefficients)), atol=1e-4)


def test_quadrature_gives_the_band_powers_and_counts_of_the_modes(bean):
    vertices, faces, _, eigenvalues, vectors = bean
    coefficients = np.random.default_rng(1).standard_normal(len(eigenvalues)) / eigenvalues
    spectrum = spectrum_by_quadrature(vertices, faces, 5 + vectors @ coefficients, None, ignore)
    for power in 0, 1, 2:
        found = spectrum.power.weights @ spectrum.power.eigenvalues**power
        assert found == pytest.approx(coefficients**2 @ eigenvalues**power, rel=1e-3)
    indices = np.array([70, 200, 500])
    assert spectrum.eigenvalue_at(indices) == pytest.approx(eigenvalues[indices - 1], rel=0.06)
    assert spectrum.within((70, 300))[1].weights.sum() == pytest.approx(231, abs=1)


@pytest.mark.parametrize("shape", [surfaces.sphere, surfaces.bean])
def test_slices_miss_no_mode_even_where_eigenvalues_are_equal(shape, monkeypatch):
    vertices, faces = shape(subdivisions=3)
    field = np.random.default_rng(2).standard_normal(len(vertices))
    dense = modes.mode_powers(vertices, faces, field, 224, ignore)
    monkeypatch.setattr(modes, "DENSE_LIMIT", 0)
    sliced = modes.mode_powers(vertices, faces, field, 224, ignore)
    assert sliced.eigenvalues[:224] == pytest.approx(dense.eigenvalues[:224])
    assert sliced.weights[:224].sum() == pytest.approx(dense.weights[:224].sum())


def test_slices_reach_the_top_of_the_spectrum(monkeypatch):
    vertices, faces = surfaces.bean(subdivisions=2)
    dense = modes.mode_powers(vertices, faces, vertices[:, 0], 161, ignore)
    monkeypatch.setattr(modes, "DENSE_LIMIT", 0)
    sliced = modes.mode_powers(vertices, faces, vertices[:, 0], 161, ignore)
    assert sliced.eigenvalues == pytest.approx(dense.eigenvalues)


@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.95])
def test_a_simulation_is_the_series_of_the_model(bean, hurst):
    vertices, faces, solver, eigenvalues, vectors = bean
    draws = np.random.default_rng(3).standard_normal(len(vertices))
    xi = vectors.T @ solver.mass @ white_noise(laplacian(vertices, faces).mass, draws)
    series = 0.1 * (vectors - vectors[0]) @ (eigenvalues ** (-(1 + hurst) / 2) * xi)
    rough, _ = surfaces.simulate_surface(7 * vertices, faces, hurst=hurst, amplitude=0.1, seed=3)
    expected = vertices + series[:, None] * vertex_normals(vertices, faces)
    assert np.abs(rough / 7 - expected).max() < 1e-3 * series.std()


@pytest.mark.parametrize("subdivisions", [0, 1])
def test_a_tiny_mesh_can_be_simulated_on(subdivisions):
    rough, _ = surfaces.simulate_surface(
        *surfaces.sphere(subdivisions=subdivisions), hurst=0.5, seed=0
    )
    assert 0 < np.linalg.norm(rough, axis=1).std() < 0.2


@pytest.mark.parametrize(
    "options",
    [{"hurst": 1}, {"hurst": np.nan}, {"hurst": 0.5, "amplitude": -1}, {"hurst": 0.5, "seed": -1}],
)
def test_a_simulation_names_its_bad_option(options):
    with pytest.raises(InputError, match=list(options)[-1]):
        surfaces.simulate_surface(*surfaces.sphere(subdivisions=1), **options)
