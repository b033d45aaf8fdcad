import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from afbfcore import Cancelled, InputError, surfaces
from afbfcore.surfaces import estimate_hurst
from afbfcore.surfaces.guard import Guard
from afbfcore.surfaces.lanczos import Lines
from afbfcore.surfaces.likelihood import fit_likelihood
from afbfcore.surfaces.mesh import area_vectors, dots, face_areas, units, vertex_normals
from afbfcore.surfaces.paper import find_break_point, regress_bins
from afbfcore.surfaces.spectrum import Spectrum
from benchmarks.surfaces import PaperModel

SMALL = surfaces.bean(subdivisions=3)
ROUGH = surfaces.simulate_surface(*SMALL, hurst=0.4, seed=5)


def codes(estimate):
    return {warning.code for warning in estimate.warnings}


def exact_spectrum(power):
    eigenvalues = np.arange(1.0, len(power) + 1)
    return Spectrum(Lines(eigenvalues, power), Lines(eigenvalues, np.ones(len(power))))


@pytest.fixture(scope="module")
def estimate():
    return estimate_hurst(*ROUGH)


@pytest.mark.parametrize("hurst", [-0.4, 0.3, 1.7])
def test_an_exact_power_law_is_fitted_exactly_and_never_clipped(hurst):
    spectrum = exact_spectrum(0.07**2 * np.arange(1.0, 501) ** -(1 + hurst))
    law = fit_likelihood(spectrum, (20, 400))
    assert (law.hurst, law.amplitude, law.p_value) == pytest.approx((hurst, 0.07, 1))
    assert regress_bins(spectrum, (20, 400), 10).hurst == pytest.approx(hurst)


@pytest.mark.parametrize("fit", [fit_likelihood, lambda *arguments: regress_bins(*arguments, 10)])
def test_errors_and_p_values_match_the_scatter_of_the_fits(fit):
    rng = np.random.default_rng(0)
    mean = 0.07**2 * np.arange(1.0, 801) ** -1.5
    laws = [fit(exact_spectrum(mean * rng.chisquare(1, 800)), (30, 800)) for _ in range(500)]
    hurst, error, amplitude, log_error, p_value = np.transpose(laws)
    for scores in (hurst - 0.5) / error, np.log(amplitude / 0.07) / log_error:
        assert abs(scores.mean()) < 0.15
        assert scores.std() == pytest.approx(1, abs=0.1)
    assert 0.02 < np.mean(p_value < 0.05) < 0.09


def test_a_bent_spectrum_is_detected_and_its_break_point_found():
    index = np.arange(1.0, 801)
    spectrum = exact_spectrum(np.maximum(index**-1.8, 200**-1.8))
    assert fit_likelihood(spectrum, (1, 800)).p_value < 1e-6
    assert find_break_point(spectrum, (1, 800), 10) == 20


@pytest.mark.parametrize(
    "reference", [surfaces.sphere(), surfaces.ellipsoid((2, 1, 0.5)), surfaces.bean()], ids=range(3)
)
def test_the_shape_is_not_taken_for_roughness(reference):
    """A smooth field on a sharp rim is the hard case: a plain filter gives H too high by 0.5."""
    errors = []
    for seed, hurst in enumerate([0.1, 0.5, 0.9, 0.9]):
        found = estimate_hurst(*surfaces.simulate_surface(*reference, hurst=hurst, seed=seed))
        errors.append(found.hurst - hurst)
        assert codes(found) <= {"hurst-out-of-range"}
    assert np.abs(errors).max() < 0.2  # four standard errors
    assert abs(np.mean(errors)) < 0.075


def test_a_known_reference_reaches_the_cramer_rao_bound():
    model, rng = PaperModel(SMALL, modes=400), np.random.default_rng(1)
    found = [
        estimate_hurst(model.draw(0.6, rng), model.faces, reference=model.reference)
        for _ in range(120)
    ]
    bound = np.sqrt(2 / (399 * np.log(model.eigenvalues).var()))
    errors = np.array([one.hurst - 0.6 for one in found])
    assert abs(errors.mean()) < 0.02
    assert errors.std() == pytest.approx(bound, rel=0.2)
    assert found[0].hurst_error == pytest.approx(bound, rel=0.02)
    assert np.median([one.amplitude for one in found]) == pytest.approx(0.07, rel=0.1)


@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.floats(-6, 6), st.booleans())
def test_pose_size_numbering_and_mirror_change_nothing(estimate, seed, log_size, mirrored):
    rng, size = np.random.default_rng(seed), 10**log_size
    turn = Rotation.random(random_state=seed).as_matrix() * (-1 if mirrored else 1)
    order = rng.permutation(len(ROUGH.vertices))
    vertices = size * (ROUGH.vertices @ turn + rng.normal(0, 50, 3))[order]
    faces = np.roll(rng.permutation(np.argsort(order)[ROUGH.faces]), seed, axis=1)
    moved = estimate_hurst(vertices, faces)
    assert (moved.hurst, moved.amplitude) == pytest.approx(
        (estimate.hurst, estimate.amplitude), abs=1e-6
    )
    assert moved.area / size**2 == pytest.approx(estimate.area)
    assert moved.volume / size**3 == pytest.approx(estimate.volume)
    assert np.allclose(moved.displacement / size, estimate.displacement[order], atol=1e-8)


def test_the_papers_method_is_invariant_too_and_has_no_interval():
    found = estimate_hurst(*ROUGH, method="paper")
    order = np.random.default_rng(0).permutation(len(ROUGH.vertices))
    moved = estimate_hurst(
        3 + 40 * ROUGH.vertices[order][:, [1, 2, 0]], np.argsort(order)[ROUGH.faces], method="paper"
    )
    assert moved.hurst == pytest.approx(found.hurst, abs=1e-6)
    assert (
        dots(ROUGH.vertices - found.reference, vertex_normals(found.reference, found.faces)).min()
        > 0
    )
    assert found.refit(break_point=20).band == (1, 200)
    assert found.to_row()["hurst_low"] is None
    with pytest.raises(InputError, match="no interval"):
        found.hurst_interval()


def test_another_band_gives_what_a_new_estimate_would(estimate):
    assert estimate.refit(band=(90, 500)).hurst == estimate_hurst(*ROUGH, band=(90, 500)).hurst
    assert "band-in-shape" in codes(estimate.refit(band=(5, 300)))
    assert "few-modes" in codes(estimate.refit(band=(100, 130)))


def folded_surface(subdivisions):
    """Deep folds, twisted until they overhang as those of a cortex do."""
    vertices, faces = surfaces.sphere(subdivisions=subdivisions)
    waves = 3 * subdivisions * units(np.random.default_rng(0).normal(size=(3, 8)).T)
    heights = 1 + 0.06 * np.cos(vertices @ waves.T).sum(axis=1, keepdims=True)
    return Rotation.from_rotvec(3 * heights * [0, 0, 1]).apply(heights * vertices), faces


def flipped(vertices, faces):
    normals = vertex_normals(vertices, faces)[faces]
    return (dots(area_vectors(vertices, faces)[:, None], normals).min(axis=1) <= 0).sum()


@pytest.mark.parametrize(("method", "subdivisions"), [("likelihood", 4), ("paper", 3)])
def test_folds_leave_no_flipped_or_collapsed_triangle(method, subdivisions):
    vertices, faces = folded_surface(subdivisions)
    found = estimate_hurst(vertices, faces, method=method)
    assert flipped(found.reference, faces) == 0
    after, before = face_areas(found.reference, faces), face_areas(vertices, faces)
    assert (after / after.sum() > 0.02 * before / before.sum()).all()
    assert ("overhangs" in codes(found)) == (method == "likelihood")


def test_those_folds_do_need_the_guard(monkeypatch):
    monkeypatch.setattr(Guard, "mended", lambda self, vertices: vertices)
    monkeypatch.setattr(Guard, "allowed_share", lambda self, vertices, move: np.ones(len(move)))
    found = estimate_hurst(*folded_surface(4))
    assert flipped(found.reference, found.faces) > 0
    assert "damaged-reference" in codes(found)


def test_smooth_noisy_and_spiked_surfaces_are_doubted():
    vertices, faces = surfaces.sphere()
    assert "smooth-surface" in codes(estimate_hurst(vertices, faces))
    noisy = estimate_hurst(
        vertices + np.random.default_rng(0).normal(0, 0.005, vertices.shape), faces
    )
    assert noisy.hurst < -0.5  # noise has an almost flat spectrum, and a flat one has H = −1
    assert "hurst-out-of-range" in codes(noisy)
    spiked = ROUGH.vertices.copy()
    spiked[100] += 0.4 * vertex_normals(*SMALL)[100]
    assert "uneven-roughness" in codes(estimate_hurst(spiked, ROUGH.faces))


def test_the_dependence_holds_the_estimate_itself(estimate):
    table = surfaces.vary_smoothing(estimate).table(estimate.band)
    assert table[estimate.band][1] == estimate.hurst
    assert table[estimate.band][2] == estimate_hurst(*ROUGH, smoothing=0.06).hurst


@pytest.mark.parametrize("method", ["likelihood", "paper"])
def test_progress_rises_to_one_and_can_cancel(method):
    shares = []
    estimate_hurst(*ROUGH, method=method, progress=shares.append)
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == pytest.approx((0, 1))

    def cancel(share):
        if share > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        estimate_hurst(*ROUGH, method=method, progress=cancel)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "method must be"),
        ({"band": (300, 70)}, "at least 10 modes"),
        ({"band": (70, 5000)}, "only 641 modes"),
        ({"band": 70}, "first and a last"),
        ({"band": (0.5, 100)}, "whole number"),
        ({"smoothing": 0}, "smoothing must be"),
        ({"smoothing": 50}, "smoothing must be"),
        ({"bin_size": 5}, "belongs to"),
        ({"method": "paper", "bin_size": 300}, "needs 3 bins"),
        ({"method": "paper", "break_point": "soon"}, "break point must be"),
        ({"reference": SMALL.vertices[1:]}, "a vertex for each"),
        ({"reference": 0 * SMALL.vertices}, "collapsed"),
        ({"reference": ROUGH.vertices}, "nothing to fit"),
        ({"reference": SMALL.vertices, "smoothing": 0.1}, "one or the other"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        estimate_hurst(*ROUGH, **options)


def test_a_mesh_can_be_too_small():
    with pytest.raises(InputError, match="42 vertices"):
        estimate_hurst(*surfaces.sphere(subdivisions=1))
