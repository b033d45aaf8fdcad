from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, ndimage

import afbfcore as afbf
from afbfcore.estimation.variations.inversion import kernel_factors

THETA = np.linspace(-np.pi / 2, np.pi / 2, 720, endpoint=False)
TRUTH = afbf.Fourier(1, cosines=[0.4, 0, 0.2], sines=[-0.2, 0.15])
FIELD = afbf.Field(0.35, TRUTH)
VARIATIONS = afbf.regress_variations(afbf.simulate(FIELD, (512, 512), seed=1))


@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.9])
def test_the_kernel_factors_by_quadrature(hurst):
    expected = [
        integrate.quad(lambda t, m=m: np.cos(t) ** (2 * hurst) * np.cos(2 * m * t), 0, np.pi / 2)[0]
        for m in (0, 1, 1, 2, 2, 3, 3)
    ]
    assert kernel_factors(hurst, 3) == pytest.approx(2 * np.array(expected), abs=1e-7)


def test_exact_variations_invert_exactly():
    exact = replace(VARIATIONS, log_variations=np.log(FIELD.semivariogram(*VARIATIONS.lags.T)))
    found = afbf.invert_topothesy(exact, method="paper", harmonics=5, penalty=0)
    assert found(THETA) == pytest.approx(TRUTH(THETA), abs=2e-3)


def test_the_papers_method_is_its_equations_30_and_34():
    found, hurst = afbf.invert_topothesy(VARIATIONS, method="paper", harmonics=6), VARIATIONS.hurst
    theta, m = VARIATIONS.directions, np.arange(1, 14) // 2
    n, beta = len(theta), np.exp(VARIATIONS.intercepts)
    # The transform of n samples, less its aliasing: that of many more, scaled to n.
    samples = np.abs(np.cos(np.arange(4096 * n) * np.pi / (4096 * n))) ** (2 * hurst)
    mu = np.fft.rfft(samples).real / 4096
    is_sine = (np.arange(13) % 2 == 0) & (m > 0)
    phases = 2 * np.outer(theta, m)
    design = mu[m] * np.where(is_sine, np.sin(phases), np.cos(phases))

    members = np.isclose(np.arctan2(*VARIATIONS.lags.T[::-1])[:, None], theta)
    x = np.log(VARIATIONS.scales**2)
    model = np.column_stack([members, x - x.mean()])
    residual = np.linalg.lstsq(model, VARIATIONS.log_variations)[1][0] / (len(x) - n - 1)
    trace = residual * np.diag(np.linalg.inv(model.T @ model))[:n] @ beta**2
    optimal = np.linalg.cond(design.T @ design) * trace / (beta @ beta) / (1 + 6**2)
    roughness = np.diag(np.where(m > 0, 1 + m**2, 0))
    tau = np.linalg.solve(design.T @ design + optimal * roughness, design.T @ beta)
    # Our intercepts are centred, which takes a few per cent off their variances.
    assert found.penalty * (n / np.pi) ** 2 == pytest.approx(optimal, rel=0.05)
    assert found.coefficients == pytest.approx(tau / tau[0], abs=1e-3)
    again = afbf.invert_topothesy(VARIATIONS, method="paper", harmonics=6, penalty=found.penalty)
    assert again.coefficients == pytest.approx(found.coefficients)


def test_the_papers_error_on_its_protocol_rises_with_h():
    rng = np.random.default_rng(0)

    def error(hurst):
        waves = rng.normal(size=(47, 2)) / np.hypot(1, np.arange(1, 48))[:, None]
        truth = np.r_[1, waves.ravel() / np.abs(waves).sum()]
        field = afbf.Field(hurst, afbf.Fourier(1, truth[1::2], truth[2::2]))
        image = afbf.simulate(field, 800, seed=int(rng.integers(2**31)))
        variations = afbf.regress_variations(image, max_scale=20)
        found = afbf.invert_topothesy(variations, method="paper", harmonics=19).coefficients
        return 100 * np.sum((np.pad(found, (0, 56)) - truth) ** 2) / (truth @ truth)

    errors = [np.mean([error(hurst) for _ in range(5)]) for hurst in (0.275, 0.875)]
    assert errors == pytest.approx([1.0, 2.9], rel=0.35)  # its table 1


def test_the_default_beats_the_paper_which_beats_a_constant():
    default, paper = (afbf.invert_topothesy(VARIATIONS, method=m) for m in ("posterior", "paper"))
    errors = [np.std(guess - TRUTH(THETA)) for guess in (default(THETA), paper(THETA), 1)]
    assert errors == sorted(errors)
    assert errors[0] < 0.07
    low, high = default.interval(THETA)
    assert np.mean((low < TRUTH(THETA)) & (TRUTH(THETA) < high)) > 0.9
    assert np.mean(high - low) < 0.4
    assert abs(default.index - TRUTH(THETA).std()) < 3 * default.index_error < 0.05


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.floats(0.1, 0.9), st.floats(0.2, 1.5), st.floats(-1.5, 1.5))
def test_never_negative_with_mean_one_and_its_mass_on_the_arc(hurst, arc, direction):
    image = afbf.simulate(afbf.Field.elementary(hurst, arc, direction), (160, 160), seed=1)
    found = afbf.invert_topothesy(afbf.regress_variations(image))
    values = found(THETA)
    assert values.min() >= 0
    assert values.mean() == pytest.approx(1, abs=1e-5)
    assert found.index == pytest.approx(values.std(), abs=1e-4)
    assert np.mean(values * (np.cos(2 * (THETA - direction)) > np.cos(arc + 0.5))) > 0.8


@pytest.mark.parametrize("seed", range(4))
def test_pure_stripes_invert_alike_at_any_contrast(seed):
    stripes = np.random.default_rng(seed).normal(size=(24, 1)).cumsum(axis=0) * np.ones(24)
    one, other = (
        afbf.invert_topothesy(afbf.regress_variations(gain * stripes, spacing=(0.3, 0.1)))
        for gain in (1, 7)
    )
    assert one(THETA).min() >= 0
    assert one.index == pytest.approx(other.index, rel=1e-3)


def test_a_smooth_field_says_that_detail_is_lost():
    image = afbf.simulate(afbf.Field(0.96), (256, 256), seed=1)
    found = afbf.invert_topothesy(afbf.regress_variations(image))
    assert [caution.code for caution in found.notes] == ["inversion-smooth"]
    assert not found.warnings + afbf.invert_topothesy(VARIATIONS).notes


@pytest.mark.parametrize("pattern", [0, 30])
def test_a_directional_picture_that_is_no_power_law_keeps_its_direction(pattern):
    image = afbf.simulate(afbf.Field(0.4, afbf.Fourier(1, cosines=[-0.8])), 128, seed=1)
    y, x = np.mgrid[:128, :128]
    honeycomb = np.cos(y / 3) + np.cos(y / 6) * np.cos(x / 6)
    variations = afbf.regress_variations(ndimage.gaussian_filter(image, 1.5) + pattern * honeycomb)
    found = afbf.invert_topothesy(variations)
    assert found.index > max(0.4, found.index_error)
    assert found(np.pi / 2) > 1.5 > 0.7 > found(0.0)


def test_the_error_of_the_index_covers_its_smoothing_and_no_more():
    rng, misses = np.random.default_rng(0), []
    for seed in range(20):
        field = afbf.Field(rng.uniform(0.2, 0.8), afbf.Steps(rng.uniform(0.1, 1, 4)))
        found = afbf.invert_topothesy(afbf.regress_variations(afbf.simulate(field, 128, seed=seed)))
        misses.append((found.index - field.asymptotic_topothesy(THETA).std()) / found.index_error)
    assert 0.6 < np.sqrt(np.mean(np.square(misses))) < 1.4


def test_a_bent_plot_on_a_small_region_is_not_read_as_direction():
    from skimage import data

    tiles = data.gravel()[:256, :384].reshape(4, 64, 6, 64).swapaxes(1, 2).reshape(-1, 64, 64)
    found = [afbf.invert_topothesy(afbf.regress_variations(tile)) for tile in tiles]
    assert max(one.index / one.index_error for one in found) < 3


@pytest.mark.parametrize("options", [{"method": "other"}, {"harmonics": 26}, {"penalty": -1}])
def test_bad_settings(options):
    with pytest.raises(afbf.InputError, match=next(iter(options))):
        afbf.invert_topothesy(VARIATIONS, **options)
